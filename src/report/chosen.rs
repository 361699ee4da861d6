//! How often each site is chosen. The page and the terminal both show these counts.

use itertools::Itertools;
use serde::Serialize;

use super::columns::plain_table;
use crate::area::Kind;
use crate::base::text::counted;

const MOST_LISTED: usize = 20;

/// The plans that methods designed for one area, and how many of them make each hospital a major centre and use each
/// base. A run that only scores a plan does not count.
#[derive(Serialize)]
pub struct Chosen {
    pub plans: usize,
    pub hospitals: Vec<usize>,
    pub bases: Vec<usize>,
}

/// A site's name, and its kind or its helicopters today.
pub type SiteToday<'a> = (&'a str, u32);

impl Chosen {
    /// The sites that are chosen most often. Where every plan keeps today's hospitals, or bases, those are left out.
    pub fn table(&self, hospitals: &[Option<SiteToday<'_>>], bases: &[Option<SiteToday<'_>>]) -> Option<String> {
        let kind = |today: u32| ["-", Kind::Intermediate.name(), Kind::Major.name()][today.min(2) as usize].to_owned();
        let fleet = |today: u32| counted(today as usize, "helicopter");
        let sides: [(_, _, _, &dyn Fn(u32) -> String); 2] =
            [(hospitals, &self.hospitals, Kind::Major as u32, &kind), (bases, &self.bases, 1, &fleet)];
        let rows = sides.into_iter().flat_map(|(sites, counts, in_use, show)| {
            let sites = sites.iter().zip(counts).filter_map(|(site, &count)| Some(((*site)?, count))).collect_vec();
            let keeps_all = sites.iter().all(|&((_, today), count)| today < in_use || count == self.plans);
            let listed =
                sites.into_iter().filter(move |&((_, today), count)| count > 0 && !(keeps_all && today >= in_use));
            listed.map(move |((name, today), count)| (std::cmp::Reverse(count), name, show(today)))
        });
        let rows = rows.sorted().take(MOST_LISTED);
        let rows =
            rows.map(|(count, name, today)| vec![name.into(), today, format!("{} of {} plans", count.0, self.plans)]);
        let rows = Some(rows.collect_vec()).filter(|rows| self.plans > 1 && !rows.is_empty())?;
        Some(plain_table(["Site", "Today", "Chosen in"].map(str::to_owned).into(), rows, 2))
    }
}

//! The hospital or base that a job names, by its id or its name, and what to say when it names several or none.

use itertools::Itertools;

use crate::area::{Area, plain_words};
use crate::base::settings::{Key, Keys};
use crate::base::text::{nearest, quoted, some_of};

/// The sites that a message lists: of those that fit, and of the nearest.
const MOST_LISTED: (usize, usize) = (12, 3);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Table {
    Hospitals,
    Bases,
}

impl Table {
    fn file(self) -> &'static str {
        ["hospitals.csv", "bases.csv"][self as usize]
    }

    pub fn named(self, area: &Area, text: &str) -> Vec<usize> {
        if self == Self::Hospitals { area.hospitals_named(text) } else { area.bases_named(text) }
    }

    /// Each site's id, name and city.
    fn sites(self, area: &Area) -> Vec<[&str; 3]> {
        match self {
            Self::Hospitals => {
                area.hospitals.iter().map(|(id, site)| [&**id, &site.name, &site.profile.city]).collect()
            }
            Self::Bases => area.bases.iter().map(|(id, site)| [&**id, &site.name, ""]).collect(),
        }
    }

    /// Notes a fault unless exactly one site fits.
    pub fn site(self, keys: &mut Keys<'_>, key: &str, area: &Area, text: &str) -> Option<usize> {
        match self.named(area, text)[..] {
            [site] => return Some(site),
            [] => refuse_unknown(keys, key, area, text, &[self]),
            ref several => {
                let sites = self.sites(area);
                let listed = some_of(&several.iter().map(|&at| described(sites[at])).collect_vec(), MOST_LISTED.0);
                let cause = format!(
                    "`{key}` names {}, which fits {} sites of {}: {listed}",
                    quoted(text),
                    several.len(),
                    self.file()
                );
                keys.refuse(key, cause, "give more of its name, a hospital's city too, or its id");
            }
        }
        None
    }

    /// The sites that a key lists, in table order.
    pub fn read(self, keys: &mut Keys<'_>, key: &'static Key, area: &Area) -> Option<Vec<usize>> {
        Some(keys.ids(key)?.iter().filter_map(|text| self.site(keys, key, area, text)).sorted().dedup().collect())
    }
}

fn described([id, name, city]: [&str; 3]) -> String {
    let city = if city.is_empty() { String::new() } else { format!("{city}, ") };
    format!("{} ({city}id {})", quoted(name), quoted(id))
}

pub fn refuse_unknown(keys: &mut Keys<'_>, key: &str, area: &Area, text: &str, tables: &[Table]) {
    let (sites, wanted) = (tables.iter().flat_map(|table| table.sites(area)).collect_vec(), plain_words(text));
    let likeness = |[_, name, city]: &[&str; 3]| {
        let words = plain_words(&format!("{name} {city}"));
        let best = |word: &String| {
            words.iter().map(|own| strsim::normalized_damerau_levenshtein(word, own)).fold(0.0, f64::max)
        };
        wanted.iter().map(best).sum::<f64>()
    };
    let named = sites.iter().filter(|[id, name, _]| id != name).map(|site| (likeness(site), *site));
    let names =
        named.sorted_by(|a, b| b.0.total_cmp(&a.0)).take(MOST_LISTED.1).map(|(_, site)| described(site)).join(", ");
    let files = tables.iter().map(|table| table.file()).join(" or ");
    let remedy = match nearest(text, sites.iter().map(|site| site[0])) {
        None => format!("add {files} to the area, or take it out"),
        Some(id)
            if names.is_empty()
                || strsim::normalized_damerau_levenshtein(&text.to_lowercase(), &id.to_lowercase()) >= 0.5 =>
        {
            format!("use an id from its `id` column, or a name; the nearest is {}", quoted(id))
        }
        Some(_) => format!("give an id or a name; the nearest names are {names}"),
    };
    keys.refuse(key, format!("`{key}` names {}, which is not in {files}", quoted(text)), remedy);
}

//! Proofs by counting that no plan meets the limits.

use super::params::Params;
use crate::area::{Area, Kind};
use crate::text::counted;

/// Why there is no plan, if counting centres and patients shows it.
pub fn reason(params: &Params, area: &Area) -> Option<String> {
    let severe: i64 = area.demand.iter().filter(|row| row.severe).map(|row| row.weight as i64).sum();
    let (hospitals, fixed, volumes) = (area.hospitals.len() as i64, &params.fixed, &params.volumes);
    let is_major = |hospital: &&usize| area.hospitals[**hospital].kind == Kind::Major;
    let (kept, forbidden) = (fixed.keep.len() as i64, fixed.forbid.len() as i64);

    // Each limit gives a least or a greatest number of centres.
    let mut least = vec![(kept, format!("keep lists {kept}"))];
    let mut most = vec![
        (hospitals - 1, format!("one of the {} must stay a non-centre", counted(hospitals as usize, "hospital"))),
        (hospitals - forbidden, format!("forbid rules out {forbidden} of {hospitals} hospitals")),
    ];
    most.extend(params.max_centers.map(|limit| (limit as i64, format!("max_centers is {limit}"))));
    if let Some(limit) = fixed.max_changes.map(|limit| limit as i64) {
        let opened = kept - fixed.keep.iter().filter(is_major).count() as i64;
        let closed = fixed.forbid.iter().filter(is_major).count() as i64;
        let spare = limit - opened - closed;
        if spare < 0 {
            return Some(format!(
                "keep and forbid force {} from today, above max_changes {limit}",
                counted((opened + closed) as usize, "change")
            ));
        }
        let today = area.today().of_kind(Kind::Major).count() as i64;
        let why = format!("max_changes is {limit}, and today there are {today}");
        least.push((today + opened - closed - spare, why.clone()));
        most.push((today + opened - closed + spare, why));
    }
    volumes.conflict(severe, least, most)
}

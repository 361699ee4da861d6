//! What the models that choose hospitals share: the rules on what may change, and the limits on volumes.
//!
//! [`Rules`] serves each part of a model from one definition: the evaluator lists its violations, a local search keeps a
//! [`Tally`] of it, and an integer program takes its linear constraints.

mod constraints;
mod costs;
mod feasibility;
mod pinned;
mod rules;
mod spacing;
mod tally;
#[cfg(test)]
mod tests;
mod violations;
mod volumes;

pub use constraints::Columns;
pub use feasibility::Feasibility;
pub use rules::{Rules, Scope};
pub use tally::Tally;
pub use violations::above;
pub use volumes::{VolumeLimits, Volumes};

use super::Request;
use crate::area::{Area, Kind, Leg, Seconds};
use crate::base::settings::{Keys, Range};

/// Notes the fault in a column that this model reads strictly, if it has one.
pub fn require_column(area: &Area, keys: &mut Keys<'_>, column: &str) {
    if let Some(fault) = area.doubts.get(column) {
        keys.note(fault.clone());
    }
}

/// The hospitals that decide the bypass rule for a patient are those up to this drive. With a negative `bypass` the
/// patient is over-triaged when any of them is a centre, and otherwise when all are.
pub fn bypass_limit(nearest: Leg, bypass: Seconds) -> Seconds {
    if bypass < Seconds(0) { nearest.seconds() - bypass - Seconds(1) } else { nearest.seconds() + bypass }
}

/// The severe patients who may be flown: `max_flights`, or else `max_flight_share` of the area's, rounded down.
pub fn read_max_flights(keys: &mut Keys<'_>, area: &Area) -> Option<u64> {
    let share = keys.limit("params.max_flight_share", Range::SHARE);
    let of_share = share.map(|share| (share * area.severe_patients() + 1e-9) as u64);
    keys.whole_limit_or("params.max_flights", of_share, Range::COUNT)
}

/// Notes a fault if the plan to score has no major centre.
pub fn require_a_major_centre(request: &Request<'_>, keys: &mut Keys<'_>) {
    if request.given.is_some_and(|plan| plan.of_kind(Kind::Major).next().is_none()) {
        let key = if keys.given("plan.major").is_some() { "plan.major" } else { "method" };
        let levels = "give them `level` 1 or 2 in hospitals.csv";
        let remedy = match request.method {
            super::IMPACT => format!("`impact` starts from today's centres, so {levels}"),
            _ => format!("list some as `major = [\"id\"]` under [plan], or {levels}"),
        };
        let remedy = request.area.about.unknown_codes().map_or(remedy.clone(), |codes| format!("{codes}; or {remedy}"));
        keys.refuse(key, "the network to score has no major centre", remedy);
    }
}

//! What `transfer` and `surge` share: the chance of arriving on time, transfers between hospitals, constraints on
//! changing the fleet, and totals of patient flows (DuBois and others, 2021).

mod chance;
mod changes;
#[cfg(test)]
pub mod fixtures;
mod links;
mod tally;

pub use chance::{Chances, Timing};
pub use changes::Changes;
pub use links::{Links, Ranges};
pub use tally::Tally;

use super::Request;
use super::siting::require_a_major_centre;
use crate::algorithms::outcome::Violation;
use crate::area::Kind;
use crate::base::settings::{Keys, Range};

pub const HEADLINES: &[(&str, &str)] = &[("direct_share", "Direct"), ("flown_share", "Flown"), ("moved", "Moves")];

#[derive(Clone, Debug)]
pub struct Transport {
    pub timing: Timing,
    pub ranges: Ranges,
    pub changes: Changes,
    /// The least share of patients who go straight to a major centre (ε in the paper). Default 0.
    pub direct_share: f64,
}

impl Transport {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>, can_upgrade: bool) -> Self {
        require_a_major_centre(request, keys);
        if !request.is_scoring() && request.area.today().of_kind(Kind::Major).next().is_none() {
            let remedy = "give some hospitals `level` 1 or 2 in hospitals.csv, or choose them with `coverage` and score \
                          that plan with `method = \"evaluate\"`";
            keys.refuse("area.dir", "the area has no major centre, and every patient must end at one", remedy);
        }
        Self {
            timing: Timing::read(keys),
            ranges: Ranges::read(keys),
            changes: Changes::read(request, keys, can_upgrade),
            direct_share: keys.number("params.direct_share", 0.0, Range::SHARE),
        }
    }

    /// The violation by a plan that can send a share of at most `most` straight to a major centre.
    pub fn direct_share_violation(&self, most: f64) -> Violation {
        let allowed = self.direct_share;
        let message =
            format!("at most {most:.4} of patients can go straight to a major centre, below direct_share {allowed}");
        Violation { limit: "direct_share".into(), site: None, value: most, allowed, message }
    }
}

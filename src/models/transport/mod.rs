//! What `transfer` and `surge` share: the chance of arriving on time, transfers onward, limits on moving the fleet, and
//! the account of where patients went (DuBois and others, 2021).

mod chance;
mod changes;
#[cfg(test)]
pub mod fixtures;
mod onward;
mod tally;

pub use chance::{Chances, Timing};
pub use changes::Changes;
#[cfg(test)]
pub use onward::transfer_bases;
pub use onward::{Onward, Ranges};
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
    /// ε: the least share of patients who go straight to a major centre.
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

    /// `direct_share`, broken by a plan that can send at most `most` of its patients straight to a major centre.
    pub fn broken_direct_share(&self, most: f64) -> Violation {
        let allowed = self.direct_share;
        let message =
            format!("at most {most:.4} of patients can go straight to a major centre, below direct_share {allowed}");
        Violation { limit: "direct_share".into(), site: None, value: most, allowed, message }
    }
}

//! Tornadoes: who lives along a track, the injuries to expect, and seeded draws of tracks and of patients.

mod climate;
mod draw;
mod exposure;
mod regression;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use climate::Climate;
pub use draw::{Arrivals, Casualties, TrackParts};
pub use exposure::Track;
pub use regression::InjuryFit;

use crate::area::Scenario;

/// What a run of `surge` reads beyond the area's own tables.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Emergencies {
    pub climate: Option<Arc<Climate>>,
    pub scenarios: Option<Arc<Vec<Scenario>>>,
    /// Out-of-sample scenarios: a plan is scored on them, but not chosen on them.
    pub fresh: Option<Arc<Vec<Scenario>>>,
}

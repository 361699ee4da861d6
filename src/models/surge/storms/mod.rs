//! Tornadoes: who lives along a track, the injuries to expect, and seeded draws of tracks and of patients.

mod draw;
mod exposure;
mod regression;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use draw::{Arrivals, TrackParts};
pub use exposure::{Census, Track};

use crate::area::{Area, Scenario, Tornado};
use regression::Fit;

/// What a run of `surge` reads beyond the area's own tables.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Emergencies {
    pub climate: Option<Arc<Climate>>,
    pub scenarios: Option<Arc<Vec<Scenario>>>,
    /// Scenarios to judge a plan on, which did not help to choose it.
    pub fresh: Option<Arc<Vec<Scenario>>>,
}

/// An area's tornadoes, and what they say of injuries.
#[derive(Debug, Serialize, Deserialize)]
pub struct Climate {
    pub census: Census,
    pub records: Vec<Tornado>,
    /// `None` where the records have too few injuries to fit.
    pub fit: Option<Fit>,
}

impl Climate {
    pub fn new(area: &Area, records: Vec<Tornado>) -> Self {
        let census = Census::new(area);
        let observed = records.iter().filter_map(|record| {
            // Without an end point, the people around the start stand for those along the whole way.
            let track = Track::of(record, record.end.map_or(0.0, |end| record.start.bearing_to(end)));
            let people = match record.end {
                Some(_) => census.people(&track),
                None => census.people(&Track { length_km: 1.0, ..track }) * track.length_km,
            };
            (people > 0.0).then_some((people, record.strength?, record.injuries))
        });
        let fit = Fit::new(&observed.collect::<Vec<_>>());
        Self { census, records, fit }
    }

    /// The mean injuries of an F5 along a track.
    pub fn mean_injuries(&self, track: &Track) -> Option<f64> {
        Some(self.fit.as_ref()?.mean(self.census.people(track), 5))
    }
}

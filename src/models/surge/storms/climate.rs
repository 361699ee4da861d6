//! An area's tornado records, and the model of injuries that is fitted to them.

use serde::{Deserialize, Serialize};

use super::exposure::{Census, Track};
use super::regression::InjuryFit;
use crate::area::{Area, Tornado};

#[derive(Debug, Serialize, Deserialize)]
pub struct Climate {
    pub census: Census,
    pub records: Vec<Tornado>,
    /// `None` where the records have too few injuries to fit.
    pub fit: Option<InjuryFit>,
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
        let fit = InjuryFit::new(&observed.collect::<Vec<_>>());
        Self { census, records, fit }
    }

    /// The mean injuries of an F5 along a track, which is at most the people in its path. A unit of the census stands
    /// for `people_a_unit` of those.
    pub fn mean_injuries(&self, track: &Track, people_a_unit: f64) -> Option<f64> {
        let exposed = self.census.people(track);
        Some(self.fit.as_ref()?.mean(exposed, 5).min(exposed * people_a_unit))
    }
}

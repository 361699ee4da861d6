//! What is known of mass casualty incidents: past tornadoes, and scenarios of who calls when.

use serde::{Deserialize, Serialize};

use super::{Area, Point, Seconds};

/// One tornado on record.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tornado {
    pub start: Point,
    pub end: Option<Point>,
    pub length_km: f64,
    /// As recorded: the path's mean width before 1995, and its greatest from then on.
    pub width_km: f64,
    pub year: Option<u16>,
    /// On the Fujita scale, where it was rated.
    pub strength: Option<u8>,
    pub injuries: f64,
}

impl Tornado {
    /// In the Storm Prediction Center's records of 1950 to 2022, the mean widths of each rating are 0.38 to 0.54 of its
    /// greatest widths.
    pub const MEAN_OVER_GREATEST: f64 = 0.45;

    pub fn has_greatest_width(&self) -> bool {
        self.year.is_some_and(|year| year >= 1995)
    }

    /// The width of a rectangle with the path's area.
    pub fn mean_width_km(&self) -> f64 {
        if self.has_greatest_width() { Self::MEAN_OVER_GREATEST * self.width_km } else { self.width_km }
    }
}

/// One realisation of an incident.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scenario {
    pub name: String,
    /// The probabilities of a set of scenarios sum to 1.
    pub probability: f64,
    /// Each patient's demand row, and the time of the call after the incident.
    pub calls: Vec<(usize, Seconds)>,
}

/// A scenario as results hold it: with demand ids, and minutes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ScenarioIds {
    pub name: String,
    pub probability: f64,
    pub calls: Vec<(String, f64)>,
}

impl Scenario {
    pub fn ids(&self, area: &Area) -> ScenarioIds {
        let calls = self.calls.iter().map(|&(row, time)| (area.demand_ids[row].clone(), f64::from(time.0) / 60.0));
        ScenarioIds { name: self.name.clone(), probability: self.probability, calls: calls.collect() }
    }
}

//! A hospital: what it is today, and what a plan may make of it.

use serde::{Deserialize, Serialize};

use super::Point;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Not a trauma centre.
    Plain,
    /// Levels 3 to 5.
    Intermediate,
    /// Levels 1 and 2.
    Major,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Plain, Self::Intermediate, Self::Major];

    pub fn of_level(level: u8) -> Self {
        match level {
            1 | 2 => Self::Major,
            3..=5 => Self::Intermediate,
            _ => Self::Plain,
        }
    }

    pub fn name(self) -> &'static str {
        ["plain", "intermediate", "major"][self as usize]
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hospital {
    /// The id, where the table gives no name.
    pub name: String,
    pub point: Point,
    /// Its kind today.
    pub kind: Kind,
    pub capacity: Capacity,
    pub profile: Profile,
}

impl Hospital {
    /// "Name (City, 298 beds, Level III)", with as much of that as is known.
    pub fn describe(&self) -> String {
        let Profile { city, licensed_beds, level, .. } = &self.profile;
        let numeral = ["I", "II", "III", "IV", "V"].get(usize::from(*level).wrapping_sub(1));
        let facts = [
            Some(city.clone()).filter(|city| !city.is_empty()),
            licensed_beds.map(|beds| format!("{beds} beds")),
            Some(numeral.map_or("not a centre today".into(), |numeral| format!("Level {numeral}"))),
        ];
        format!("{} ({})", self.name, facts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}

/// What the rules on change, and a planner, need to know of a hospital.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Profile {
    /// Today's trauma level from 1 to 5, or 0 for none.
    pub level: u8,
    pub licensed_beds: Option<f64>,
    /// The highest kind that it may be raised to. Where this is given, it replaces the rules on size.
    pub eligible: Option<Kind>,
    /// Whether it lies beyond the border. It then takes patients, and no plan changes it.
    pub is_outside: bool,
    /// Its own yearly cost as a major centre, in place of the job's.
    pub cost_major: Option<f64>,
    /// Its own yearly cost as an intermediate centre, in place of the job's.
    pub cost_intermediate: Option<f64>,
    /// What is added to the pull of its kind on patients.
    pub pull: Option<f64>,
    /// The severe patients who were first taken there, over the period of the demand.
    pub observed_volume: Option<f64>,
    /// Empty if it is not known.
    pub city: String,
}

/// A hospital's own capacities, where its row gives them.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Capacity {
    /// Patients that it can take after an incident.
    pub beds: Option<f64>,
    pub per_day: Option<f64>,
    /// Beds in emergency, in intensive care and on the ward.
    pub departments: [Option<f64>; 3],
}

impl Capacity {
    /// Its beds in each department, with the usual number where it gives none.
    pub fn beds_or(&self, usual: [u32; 3]) -> [u32; 3] {
        std::array::from_fn(|at| self.departments[at].map_or(usual[at], |beds| beds.min(1e6) as u32))
    }
}

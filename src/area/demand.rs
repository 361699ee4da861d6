//! Where patients are injured.

use serde::{Deserialize, Serialize};

use super::Point;

/// How a patient's hospital is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Criterion {
    Protocol,
    Choice,
    Closest,
}

impl Criterion {
    pub const ALL: [Self; 3] = [Self::Protocol, Self::Choice, Self::Closest];

    pub fn name(self) -> &'static str {
        ["protocol", "choice", "closest"][self as usize]
    }
}

/// One row of demand: a patient, or several at one place.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Demand {
    pub point: Point,
    /// Patients over the table's `days`.
    pub weight: f64,
    /// Injury severity score above 15.
    pub severe: bool,
    /// Index into the area's `regions`.
    pub region: u32,
    pub criterion: Option<Criterion>,
    /// The hospital that the patient was first taken to.
    pub destination: Option<u16>,
}

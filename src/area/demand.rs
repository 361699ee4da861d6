//! Where patients are injured.

use serde::{Deserialize, Serialize};

use super::Point;
use crate::base::text::{counted, quoted};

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
    /// Whether that was by air, where the table says.
    pub flown: Option<bool>,
}

/// The rows whose `destination` is no hospital of the table.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unmatched {
    pub rows: usize,
    /// The first different ones, of those that cannot be a patient's id or position.
    pub names: Vec<String>,
}

impl std::fmt::Display for Unmatched {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} whose `destination` matches no hospital", counted(self.rows, "demand row"))?;
        let names: Vec<String> = self.names.iter().map(|name| quoted(name)).collect();
        if names.is_empty() { Ok(()) } else { write!(f, ", such as {}", names.join(", ")) }
    }
}

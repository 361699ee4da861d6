//! A ground matrix's file, and what the job says of it.

use std::path::Path;

use crate::area::Area;
use crate::io::input::reading::Reading;

/// Each unit, with its seconds or, if it is a distance, its kilometres. The default is first.
pub const UNITS: [(&str, f64, bool); 6] = [
    ("minutes", 60.0, false),
    ("seconds", 1.0, false),
    ("hours", 3600.0, false),
    ("metres", 0.001, true),
    ("km", 1.0, true),
    ("miles", 1.609_344, true),
];

/// The revision of how a matrix is read and checked. Raising it retires every cached one.
pub const GROUND_READING: u32 = 3;

/// Which parts of a matrix must agree with the positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub enum Scrutiny {
    None,
    AllPatients,
    SeverePatients,
    /// Its rows are hospitals, and it needs the drives from intermediate centres to major ones.
    Transfers,
}

pub struct GroundFile<'a> {
    pub path: &'a Path,
    pub reading: &'a Reading,
    /// The name of one of [`UNITS`], and the seconds of driving that one such unit stands for.
    pub unit: (&'static str, f64),
    /// Whether to hold every pair, or only those given.
    pub is_dense: bool,
    /// The job's other demand tables, whose rows the matrix may have too.
    pub others: Vec<&'a Area>,
    /// Whether every demand row must be in the matrix, even if with no time.
    pub must_cover: bool,
    pub scrutiny: Scrutiny,
}

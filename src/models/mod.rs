//! The registry of models. A model sees an area, its parameters and a team; it opens no file and knows no other model.

#[cfg(any(test, feature = "fuzzing"))]
pub use surge::tables::read_scenarios;

use crate::base::settings::is_word;
use crate::planning::Model;

mod congestion;
mod coverage;
mod median;
mod mistriage;
mod mortality;
mod nested;
mod simulation;
mod surge;
mod transfer;

/// Every model. Adding one takes a folder beside this file, declared above and listed here.
pub const MODELS: &[Model] = &[
    mistriage::MODEL,
    nested::MODEL,
    coverage::MODEL,
    transfer::MODEL,
    surge::MODEL,
    congestion::MODEL,
    simulation::MODEL,
    median::MODEL,
    mortality::MODEL,
];

impl Model {
    pub fn named(name: &str) -> Option<&'static Self> {
        MODELS.iter().find(|model| is_word(name, model.name))
    }
}

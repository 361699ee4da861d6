//! Plans for patients who have not been seen, in any model: smoothing, validation, and one plan for many assumptions.

mod instance;
mod robust;
mod selection;
mod smoothing;
#[cfg(test)]
mod tests;
mod validation;
mod volumes;

pub use instance::{DerivedProblem, Subject};
pub use robust::{Assumption, RobustCriterion, robust_solver};
pub use smoothing::{SmoothedDemand, design};
pub use validation::Validator;
pub use volumes::{add_chances, likely_misses};

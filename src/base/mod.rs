//! What every layer uses: errors, wording, the reading of job keys, deadlines and cancellation.

pub mod cancel;
pub mod deadline;
pub mod error;
pub mod panics;
#[cfg(test)]
pub mod property;
pub mod settings;
pub mod text;

//! What every layer uses: errors, wording, the reading of job keys, deadlines, cancellation and progress.

pub mod cancel;
pub mod deadline;
pub mod error;
pub mod panics;
pub mod progress;
#[cfg(test)]
pub mod property;
pub mod settings;
pub mod text;

//! What every layer uses: errors, wording, the reading of job keys, deadlines, cancellation, progress and the system.

pub mod cancel;
pub mod deadline;
pub mod error;
pub mod panics;
pub mod platform;
pub mod program;
pub mod progress;
#[cfg(test)]
pub mod property;
pub mod settings;
pub mod text;

/// The release, with the commit that it was built from where that is known.
pub const VERSION: &str = env!("GOLDENHOUR_VERSION");

//! The job file, and the settings of each of its runs.

mod file;
mod range;
mod sweep;
#[cfg(test)]
mod tests;

pub use file::JobSource;
pub use sweep::{Job, RunSettings};

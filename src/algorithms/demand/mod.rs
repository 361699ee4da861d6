//! Other tables of demand made from a job's own: resamples of it, and a smooth estimate of its source.

mod resample;
mod smooth;
#[cfg(test)]
mod tests;

pub use resample::{DrawnTable, halves, merged, redraw};
pub use smooth::{Placement, Smoothed, smooth};

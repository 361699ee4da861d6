//! The public interface. Every release must keep all of it working, so its types wrap the internal ones.

mod area;
mod control;
mod evaluator;
mod job;
pub mod params;
mod results;
mod study;

pub use area::{Area, Base, Demand, Hospital};
pub use control::{Control, Progress};
pub use evaluator::{Evaluator, Scores};
pub use job::{CHECKPOINT_SECONDS, Job};
pub use results::{Alternative, Plan, Results, Run};
pub use study::Study;

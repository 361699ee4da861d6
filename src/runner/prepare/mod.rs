//! From a job to its runs: reads and checks the inputs, makes the travel matrices, and lets the job into its folder.

pub mod admission;
pub mod catalogue;
pub mod changes;
pub mod check;
pub mod cost;
pub mod drives;
pub mod given;
pub mod inputs;
pub mod matrices;
pub mod memory;
pub mod periods;
pub mod record;
pub mod recorded;
pub mod resume;
pub mod routing;
pub mod run_list;
pub mod spec;
pub mod stale;
mod start;
pub mod uncertainty;

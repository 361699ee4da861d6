//! Runs a job: checks it, shares its runs among the ranks, saves their work, and publishes the results.
//!
//! Every rank has a worker thread that solves, and a main thread that saves checkpoints and listens for a stop. Rank
//! 0's main thread also hands out the runs, so no rank is set aside for that.

mod admission;
mod check;
mod checkpointer;
pub mod cluster;
mod control;
mod cost;
mod dispatch;
mod drives;
mod given;
mod host;
mod in_memory;
mod inputs;
mod kernels;
mod matrices;
mod memory;
mod messages;
mod periods;
mod pieces;
mod record;
mod recorded;
mod result_writer;
mod resume;
mod routing;
mod run_list;
pub mod scaling;
mod schedule;
mod session;
pub mod slurm;
mod spec;
mod stages;
mod stale;
pub mod status;
mod timing;
mod uncertainty;
mod verdict;
mod worker;

pub use check::check;
pub use host::{Event, Host};
pub use in_memory::solve;
pub use inputs::{Inputs, LoadedArea};
pub use kernels::{time_evaluators, with_evaluators};
pub use record::versions;
pub use result_writer::Published;
pub use run_list::RunList;
pub use session::{Options, run};
pub use timing::time_collective;

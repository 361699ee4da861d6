//! Runs a job: checks it, shares its runs among the ranks, saves their work, and publishes the results.
//!
//! Every rank has a worker thread that solves, and a main thread that saves checkpoints and listens for a stop. Rank
//! 0's main thread also hands out the runs, so no rank is set aside for that.

mod check;
mod checkpointer;
pub mod cluster;
mod control;
mod dispatch;
mod emergencies;
mod given;
mod inputs;
mod kernels;
mod matrices;
mod memory;
mod messages;
mod record;
mod result_writer;
mod resume;
mod run_list;
pub mod scaling;
mod schedule;
mod session;
mod spec;
mod timing;
mod verdict;
mod worker;

use std::path::PathBuf;
use std::time::Duration;

pub use check::check;
pub use control::DISPATCH_POLL;
pub use kernels::{time_evaluators, with_evaluators};
pub use record::versions;
pub use schedule::{Assignment, Schedule};
pub use session::run;
pub use timing::{RankTime, RunProfile, StepProfile, Timing, time_collective};

use crate::io::store::Shard;

/// The exit status of a job in which no run has a plan.
const NO_PLAN: u8 = 3;

/// How to run a job. Nothing here can change an answer.
#[derive(Clone, Debug)]
pub struct Options {
    pub job: PathBuf,
    pub overrides: Vec<String>,
    pub out: PathBuf,
    pub overwrite: bool,
    pub shard: Option<Shard>,
    pub checkpoint_period: Duration,
    pub profile: bool,
}

//! The command's process as one rank of a job: its launch, its cores, its signals and its exit. A library caller's
//! process is never touched by any of this.

mod cores;
mod launch;
mod lifeline;
mod memory;
mod mpi;

use std::time::Duration;

pub use cores::Cores;
pub use launch::{number as variable, slurm_job, turn_off_hdf5_locks};
pub use lifeline::{STOPPED, abort, catch_signals, set_activity, set_stop_grace, stop_requested};
pub use memory::memory_limit;
pub use mpi::{describe as describe_mpi, is_mpich, version as mpi_version};

use crate::algorithms::team::{Group, Local};
use crate::base::error::{Error, Result};
use crate::base::platform;
use crate::io::store::{Lease, start_hdf5};

/// This process as one rank of a job. Without a launcher it is the only one.
pub struct Cluster {
    pub world: Group,
    pub cores: Cores,
}

impl Cluster {
    /// Starts MPI, if there is a launcher, and the rank's threads. Call it before any other thread exists, since it sets variables that MPI
    /// reads.
    pub fn start(threads: Option<usize>) -> Result<Self> {
        lifeline::catch_signals()?;
        launch::prepare_environment();
        // A lone process does without MPI, which may not start at all on a login node or inside a step.
        // So does a launcher's only task, where there is no library to load.
        let (world, node) = if launch::has_launcher() && (launch::tasks() != Some(1) || mpi::is_at_hand()) {
            start_hdf5();
            lifeline::skip_earlier_exit_handlers();
            mpi::start()?
        } else {
            (Group::new(Local::default()), Group::new(Local::default()))
        };
        launch::check_ranks_are_joined(world.size())?;
        lifeline::watch(&world);
        let cores = Cores::share_out(&node, threads);
        rayon::ThreadPoolBuilder::new()
            .num_threads(cores.threads)
            .build_global()
            .map_err(|cause| Error::Failed(format!("cannot start {} threads: {cause}", cores.threads)))?;
        Ok(Self { world, cores })
    }

    /// Ends this rank in step with the others, whatever its other threads are doing.
    pub fn exit(&self, status: u8) -> ! {
        lifeline::exit_within(Duration::from_secs(if stop_requested() { 1 } else { 30 }), status);
        Lease::release_all();
        let Some(library) = mpi::started() else { platform::exit_now(status) };
        library.finalize();
        lifeline::exit_after_mpi(status)
    }
}

/// Whether this process should print what every task of a launch would otherwise repeat.
pub fn is_first_task() -> bool {
    launch::task_number().is_none_or(|task| task == 0)
}

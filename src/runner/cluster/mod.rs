//! Ranks, threads and messages. This is the only user of `mpi` and `bincode`.
//!
//! MPI starts at the "serialized" thread level, which every library offers. Each call is made under one lock and is
//! non-blocking, so a rank can compute on some threads while another serves messages.

mod cores;
mod launch;
mod lifeline;
mod memory;

use std::time::Duration;

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::Communicator;

use crate::algorithms::team::{Group, waiting as wire};
pub use cores::Cores;
pub use lifeline::{STOPPED, abort, catch_signals, set_activity, set_stop_grace, stop_requested};
pub use memory::memory_limit;

use crate::base::error::{Error, Result};

/// This process as one rank of a job. Without a launcher it is the only one.
pub struct Cluster {
    pub world: Group,
    pub cores: Cores,
}

impl Cluster {
    /// Starts MPI and the rank's threads. Call it before any other thread exists, since it sets variables that the MPI
    /// and HDF5 libraries read.
    pub fn start(threads: Option<usize>) -> Result<Self> {
        lifeline::catch_signals()?;
        launch::prepare_environment()?;
        let Some((universe, level)) = mpi::initialize_with_threading(Threading::Serialized) else {
            return Err(Error::Failed("MPI was already started".into()));
        };
        // Dropping the universe would finalise MPI, and wait for ranks that may have failed.
        std::mem::forget(universe);
        if level < Threading::Serialized {
            let message = "this MPI library has no thread support\n  To fix: load one that has MPI_THREAD_SERIALIZED";
            return Err(Error::Failed(message.into()));
        }
        let world = SimpleCommunicator::world();
        launch::check_ranks_are_joined(world.size())?;
        let node = Group::new(world.split_shared(world.rank()));
        let world = Group::new(world);
        lifeline::watch(&world);
        let cores = Cores::share_out(&node, threads);
        rayon::ThreadPoolBuilder::new()
            .num_threads(cores.threads)
            .build_global()
            .map_err(|cause| Error::Failed(format!("cannot start {} threads: {cause}", cores.threads)))?;
        Ok(Self { world, cores })
    }

    pub fn is_root(&self) -> bool {
        self.world.rank() == 0
    }

    /// Ends this rank in step with the others, whatever its other threads are doing.
    pub fn exit(&self, status: u8) -> ! {
        lifeline::exit_within(Duration::from_secs(if stop_requested() { 1 } else { 30 }), status);
        let _lock = wire::lock();
        // SAFETY: this is the thread that started MPI, and the lock, never released, keeps every other thread out.
        unsafe { mpi::ffi::MPI_Finalize() };
        lifeline::exit_now(status)
    }
}

/// The first line of the MPI library's own description.
pub fn mpi_version() -> String {
    let version = mpi::environment::library_version().unwrap_or_default();
    version.split([',', '\n', '\0']).next().unwrap_or_default().trim().to_owned()
}

pub fn host_name() -> String {
    let _lock = wire::lock();
    mpi::environment::processor_name().unwrap_or_default()
}

/// Whether this process should print what every task of a launch would otherwise repeat.
pub fn is_first_task() -> bool {
    launch::task_number().is_none_or(|task| task == 0)
}

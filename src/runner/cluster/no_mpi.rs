//! What stands for `backend.rs` in a build without the `mpi` feature: one rank, with nothing to start or end.

use super::launch::{launched_copies, number};
use crate::algorithms::team::{Group, Local};
use crate::base::error::{Error, Result};

pub fn start() -> Result<(Group, Group)> {
    if launched_copies()
        .or_else(|| number("PMIX_RANK").and(number("SLURM_STEP_NUM_TASKS")))
        .is_some_and(|tasks| tasks > 1)
    {
        let remedy = "start one process, which uses every core, or build goldenhour with its default features";
        return Err(Error::input("mpirun", "this build has no MPI, so each task would solve the whole job", remedy));
    }
    Ok((Group::new(Local::default()), Group::new(Local::default())))
}

pub fn finalize() {}

pub fn abort_all() {}

pub fn version() -> String {
    "none".into()
}

pub fn exchange_heartbeats(_: usize, _: usize) -> Option<bool> {
    None
}

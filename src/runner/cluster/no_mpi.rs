//! What stands for `backend.rs` in a build without the `mpi` feature: one rank, with nothing to start or end.

use super::launch::number;
use crate::algorithms::team::{Group, Local};
use crate::base::error::{Error, Result};

pub fn start() -> Result<(Group, Group)> {
    let tasks = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().find_map(number);
    if tasks.or_else(|| number("PMIX_RANK").and(number("SLURM_STEP_NUM_TASKS"))).is_some_and(|tasks| tasks > 1) {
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

#[derive(Default)]
pub struct Heartbeat {}

impl Heartbeat {
    pub fn exchange(&mut self, _: usize, _: usize) -> Option<bool> {
        None
    }
}

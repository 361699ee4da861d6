//! How this process was launched, as its environment tells.

use std::env;

use crate::base::error::{Error, Result};

pub fn number(variable: &str) -> Option<usize> {
    env::var(variable).ok()?.trim().parse().ok()
}

pub fn task_number() -> Option<usize> {
    ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"].into_iter().find_map(number)
}

fn has_launcher() -> bool {
    let variables =
        ["OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "PMI_FD", "PMI_PORT", "PMI_CONTROL_PORT", "ALPS_APP_PE"];
    variables.into_iter().any(|variable| env::var_os(variable).is_some())
}

/// Gives library settings their defaults. The user's own values stand.
pub fn prepare_environment() -> Result<()> {
    // Every HDF5 file has one writer and is renamed into place, and locks fail on some shared storage.
    let mut defaults = vec![("HDF5_USE_FILE_LOCKING", "FALSE")];
    if !has_launcher() {
        check_ranks_are_joined(1)?;
        // Inside a Slurm step, such as an interactive shell, Open MPI would look for a plugin and fail.
        for variable in ["SLURM_JOBID", "SLURM_NODELIST", "SLURM_STEP_ID"] {
            // SAFETY: no other thread exists yet, so nothing reads the environment meanwhile.
            unsafe { env::remove_var(variable) };
        }
        // A lone rank needs no daemon and no network, which Open MPI takes a third of a second to set up.
        defaults.extend([
            ("OMPI_MCA_ess_singleton_isolated", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self"),
            ("OMPI_MCA_orte_create_session_dirs", "0"),
        ]);
    }
    // Nor do ranks on one node. The two settings work only as a pair.
    let local = [("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self,vader")];
    let is_one_node =
        number("OMPI_COMM_WORLD_SIZE").is_some_and(|size| number("OMPI_COMM_WORLD_LOCAL_SIZE") == Some(size));
    if is_one_node && local.iter().all(|(variable, _)| env::var_os(variable).is_none()) {
        defaults.extend(local);
    }
    for (variable, value) in defaults.into_iter().filter(|(variable, _)| env::var_os(variable).is_none()) {
        // SAFETY: no other thread exists yet, so nothing reads the environment meanwhile.
        unsafe { env::set_var(variable, value) };
    }
    Ok(())
}

/// Refuses an `srun` whose tasks do not know of each other. Each would solve the whole job into the same folder.
pub fn check_ranks_are_joined(ranks: usize) -> Result<()> {
    // A step's tasks need not be this program's: it may have been started by mpirun, or typed into `srun --pty`.
    let is_step_ours =
        ["OMPI_COMM_WORLD_SIZE", "SLURM_PTY_PORT"].iter().all(|variable| env::var_os(variable).is_none());
    match number("SLURM_STEP_NUM_TASKS") {
        Some(tasks) if tasks > 1 && ranks == 1 && is_step_ours => Err(Error::input(
            "srun",
            format!("it started {tasks} tasks without a PMI plugin, so each believes it is rank 0"),
            "use `srun --mpi=pmix` (`srun --mpi=list` shows the plugins), or `mpirun`",
        )),
        _ => Ok(()),
    }
}

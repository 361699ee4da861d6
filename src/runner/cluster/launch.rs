//! How this process was launched, as its environment tells.

use std::env;

use crate::base::error::{Error, Result};

/// What the launchers of Open MPI, and of MPICH and its kin, set. Slurm sets neither.
const MPIRUN: [&str; 2] = ["OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"];

pub fn number(variable: &str) -> Option<usize> {
    env::var(variable).ok()?.trim().parse().ok()
}

fn has_any(variables: &[&str]) -> bool {
    variables.iter().any(|variable| env::var_os(variable).is_some())
}

pub fn task_number() -> Option<usize> {
    ["OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID"].into_iter().find_map(number)
}

/// The copies of this program that an MPI launcher says it started.
fn launched_copies() -> Option<usize> {
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"].into_iter().find_map(number)
}

/// Whether anything started this process as a rank. Call it after [`prepare_environment`].
pub fn has_launcher() -> bool {
    let pmi = ["PMIX_RANK", "PMI_RANK", "PMI_ID", "PMI_FD", "PMI_PORT", "PMI_CONTROL_PORT"];
    has_any(&MPIRUN) || has_any(&pmi) || has_any(&["ALPS_APP_PE", "PALS_RANKID", "MPIRUN_RANK"])
}

/// Whether this was typed into the shell of `srun --pty`, whose task is the shell. An `srun` typed there passes on the
/// shell's variables, but its tasks have no terminal.
fn is_typed_into_a_step() -> bool {
    let is_shell = |task: usize| {
        let input = std::fs::read_link(format!("/proc/{task}/fd/0"));
        task != std::process::id() as usize && input.ok().is_none_or(|input| input.starts_with("/dev/pts"))
    };
    has_any(&["SLURM_PTY_PORT"]) && !has_any(&MPIRUN) && number("SLURM_TASK_PID").is_none_or(is_shell)
}

/// Sets each variable that the user has not. Call it before any other thread exists.
fn set_defaults(defaults: &[(&str, &str)]) {
    for (variable, value) in defaults.iter().filter(|(variable, _)| env::var_os(variable).is_none()) {
        // SAFETY: no other thread exists yet, so nothing reads the environment meanwhile.
        unsafe { env::set_var(variable, value) };
    }
}

/// Removes the variables whose names start so. Call it before any other thread exists.
fn forget(starts: &[&str]) {
    let names = env::vars_os().filter_map(|(name, _)| name.into_string().ok());
    for name in names.filter(|name| starts.iter().any(|start| name.starts_with(start))) {
        // SAFETY: no other thread exists yet, so nothing reads the environment meanwhile.
        unsafe { env::remove_var(name) };
    }
}

/// For releases of HDF5 before 1.10.7, which have no other switch. Call it before any other thread exists.
pub fn turn_off_hdf5_locks() {
    set_defaults(&[("HDF5_USE_FILE_LOCKING", "FALSE")]);
}

/// Gives MPI's settings their defaults. Call it before any other thread exists.
pub fn prepare_environment() {
    // A step's PMI server awaits every task of the step, and serves each only once.
    if is_typed_into_a_step() || (number("SLURM_STEP_NUM_TASKS") == Some(1) && !has_any(&MPIRUN)) {
        forget(&["PMI_", "PMIX_", "SLURM_STEP_NUM_TASKS"]);
    }
    // Ranks on one node need no network, which Open MPI takes a third of a second to set up. The two settings work only
    // as a pair.
    let is_one_node =
        number("OMPI_COMM_WORLD_SIZE").is_some_and(|size| number("OMPI_COMM_WORLD_LOCAL_SIZE") == Some(size));
    if is_one_node && !has_any(&["OMPI_MCA_pml", "OMPI_MCA_btl"]) {
        set_defaults(&[("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self,vader")]);
    }
}

/// Slurm's name for the job or the array's task that this process is part of.
pub fn slurm_job() -> Option<String> {
    let task =
        env::var("SLURM_ARRAY_JOB_ID").and_then(|array| Ok(format!("{array}_{}", env::var("SLURM_ARRAY_TASK_ID")?)));
    task.or_else(|_| env::var("SLURM_JOB_ID")).ok()
}

fn is_by_srun() -> bool {
    has_any(&["SLURM_STEP_NUM_TASKS"]) && !has_any(&MPIRUN)
}

/// The copies of this program that were started together, if a launcher says.
pub fn tasks() -> Option<usize> {
    if is_by_srun() { number("SLURM_STEP_NUM_TASKS") } else { launched_copies() }
}

/// MPI libraries that share a binary interface.
#[cfg(not(feature = "mpi"))]
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Family {
    OpenMpi,
    Mpich,
}

#[cfg(not(feature = "mpi"))]
impl Family {
    /// The wheel's extra that installs it.
    pub fn extra(self) -> &'static str {
        ["openmpi", "mpich"][self as usize]
    }
}

#[cfg(not(feature = "mpi"))]
impl std::fmt::Display for Family {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["Open MPI", "MPICH"][*self as usize])
    }
}

/// The families that can join under this launcher, the likelier first, and what says so.
#[cfg(not(feature = "mpi"))]
pub fn launcher() -> (&'static [Family], &'static str) {
    match () {
        () if has_any(&MPIRUN[..1]) => (&[Family::OpenMpi], "the launcher is Open MPI's"),
        () if has_any(&MPIRUN[1..]) => (&[Family::Mpich], "the launcher is of the MPICH family"),
        () if has_any(&["PMIX_RANK"]) => (&[Family::OpenMpi, Family::Mpich], "the launcher speaks PMIx"),
        () if has_launcher() => (&[Family::Mpich, Family::OpenMpi], "the launcher speaks PMI"),
        () => (&[Family::OpenMpi, Family::Mpich], "no launcher started this"),
    }
}

/// Refuses a launch whose tasks do not know of each other. Each would solve the whole job into the same folder.
pub fn check_ranks_are_joined(ranks: usize) -> Result<()> {
    let Some(tasks) = tasks().filter(|&tasks| tasks > 1 && ranks == 1) else { return Ok(()) };
    Err(if is_by_srun() {
        Error::input(
            "srun",
            format!("it started {tasks} tasks without a PMI plugin that suits this MPI, so each believes it is rank 0"),
            "use `srun --mpi=pmix` or `--mpi=pmi2` (`srun --mpi=list` shows the plugins), or `mpirun`",
        )
    } else {
        Error::input(
            "mpirun",
            format!("another MPI's launcher started {tasks} copies, so each believes it is rank 0"),
            "use the `mpirun` of the MPI that `goldenhour doctor` names",
        )
    })
}

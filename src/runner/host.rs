//! What a job needs from the process that runs it. The command line answers with MPI, signals and exits, and the library
//! with a callback and return values.

use crate::algorithms::solver::SolverProgress;
use crate::algorithms::team::Group;
use crate::base::cancel::Cancel;
use crate::base::error::Error;

pub enum Event<'a> {
    /// This rank has taken up the run with this label, or has none. A crash is to be noted in the file.
    Working(Option<&'a str>, Option<&'a std::path::Path>),
    /// A run that this rank leads has made a step.
    Stepped { run: usize, steps: u64, seconds: f64, progress: SolverProgress },
    /// Whether this rank has work that a stop must save.
    Unsaved(bool),
    /// On rank 0: the job is stopping, and every rank has saved its work. It says whether the folder now holds any.
    Saved(bool),
    /// The job has stopped. The process may exit now, and not wait for the step under way.
    Stopped,
}

pub trait Host: Sync {
    fn world(&self) -> &Group;
    /// The ranks that share this node's memory.
    fn ranks_on_node(&self) -> usize;
    fn stop_requested(&self) -> bool;
    /// The switch that interrupts a step, for a host that outlives the job.
    fn cancel(&self) -> Option<Cancel>;
    /// Takes the error of any of the job's threads. It must end the process, or request a stop.
    fn fail(&self, error: Error);
    fn notify(&self, event: Event<'_>);
}

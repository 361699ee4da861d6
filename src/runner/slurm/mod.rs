//! Jobs on Slurm. `submit` checks a job and queues `slurm/job.sbatch`, whose `batch` starts the ranks and requeues.

mod batch;
mod commands;
mod options;
mod script;
mod submission;
mod submit;

pub use batch::batch;
pub use submission::Submission;
pub use submit::{SubmitRequest, submit};

//! goldenhour plans trauma systems: which hospitals should be trauma centres, and where helicopters should stand.
//!
//! The interface is the command line and its files, which `docs/` describes. `docs/architecture.md` maps the code.

mod algorithms;
mod area;
mod base;
mod cli;
mod io;
mod job;
mod models;
mod numerics;
mod report;
mod runner;

pub use cli::main;

/// For the `kernels` benchmark only: the name of each `mistriage` evaluator, and its seconds for one evaluation.
#[doc(hidden)]
pub fn time_evaluators(job: &std::path::Path, overrides: &[String]) -> Result<Vec<(String, f64)>, String> {
    job::JobSource::read(job, overrides).and_then(runner::time_evaluators).map_err(|error| error.to_string())
}

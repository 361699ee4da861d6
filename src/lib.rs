//! goldenhour plans trauma systems: which hospitals should be trauma centres, and where helicopters should stand.
//!
//! The interface is the command line and its files, which `docs/` describes. `docs/architecture.md` maps the code.

mod algorithms;
mod area;
mod base;
mod cli;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod io;
mod job;
mod models;
mod numerics;
mod report;
mod runner;

pub use cli::main;

/// The name of each `mistriage` evaluator, and its seconds for one evaluation.
#[doc(hidden)]
pub fn time_evaluators(job: &std::path::Path, overrides: &[String]) -> Result<Vec<(String, f64)>, String> {
    job::JobSource::read(job, overrides).and_then(runner::time_evaluators).map_err(|error| error.to_string())
}

/// For the `kernels` benchmark only: lends `visit` each `mistriage` evaluator, ready to run.
#[doc(hidden)]
pub fn with_evaluators<T>(
    job: &std::path::Path,
    overrides: &[String],
    visit: impl FnOnce(Vec<models::Benchmark<'_>>) -> T,
) -> Result<T, String> {
    let source = job::JobSource::read(job, overrides);
    source.and_then(|source| runner::with_evaluators(source, visit)).map_err(|error| error.to_string())
}

//! goldenhour plans trauma systems: which hospitals should be trauma centres, and where helicopters should stand.
//!
//! The interface is the command line and its files, which `docs/` describes. `docs/architecture.md` maps the code.

mod area;
mod benders;
mod cli;
mod cluster;
mod error;
#[cfg(test)]
mod fuzz;
mod import;
mod input;
mod job;
mod method;
mod models;
mod outcome;
mod proof;
mod queueing;
mod random;
mod report;
mod routing;
mod run;
mod scaling;
mod search;
mod settings;
mod simd;
mod solver;
mod statistics;
mod store;
mod storms;
mod synthetic;
mod terminal;
mod text;

pub use cli::main;

/// For the `kernels` benchmark only: the name of each `mistriage` evaluator, and its seconds for one evaluation.
#[doc(hidden)]
pub fn time_evaluators(job: &std::path::Path, overrides: &[String]) -> Result<Vec<(String, f64)>, String> {
    job::JobSource::read(job, overrides).and_then(run::time_evaluators).map_err(|error| error.to_string())
}

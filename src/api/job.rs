//! A job file, run as the command line runs it.

use std::path::Path;
use std::time::Duration;

use super::control::Control;
use super::results::{Results, Run};
use crate::base::error::Result;
use crate::job::JobSource;
use crate::runner::{self, Options, RunList};

/// The usual time between saves of a run under way.
pub const CHECKPOINT_SECONDS: f64 = 15.0;

/// A job file: a model, an area, and any cases and sweep. `docs/jobs.md` defines its keys.
///
/// ```no_run
/// let job = goldenhour::Job::read("ohio/job.toml")?.set("params.access_min=45");
/// let results = job.run("out", &goldenhour::Control::default())?;
/// println!("{:?}", results.runs[0].objective);
/// # Ok::<(), goldenhour::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Job {
    source: JobSource,
    refresh: bool,
}

impl Job {
    /// Reads the file. Its keys are checked when it is used.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { source: JobSource::read(path.as_ref(), &[])?, refresh: false })
    }

    /// Overrides one key, written `KEY=VALUE` as for `--set`.
    pub fn set(mut self, setting: impl Into<String>) -> Self {
        self.source.overrides.push(setting.into());
        self
    }

    /// Makes [`Self::run`] solve stale runs again, as `--refresh` does.
    pub fn refresh(self) -> Self {
        Self { refresh: true, ..self }
    }

    /// Finds every fault in the job and its files. If there is none, describes the job and the time and memory that it needs.
    pub fn check(&self) -> Result<String> {
        runner::check(self.source.clone())
    }

    /// Solves every run, and writes nothing.
    pub fn solve(&self, control: &Control<'_>) -> Result<Results> {
        control.host(|host| runner::solve(host, RunList::read(self.source.clone())?, Run::of)).map(Results::of)
    }

    /// Solves the runs that the folder lacks, and writes the results and the report there. After a stop it resumes, and
    /// so does the command line.
    pub fn run(&self, out: impl AsRef<Path>, control: &Control<'_>) -> Result<Results> {
        let (out, checkpoint_period) = (out.as_ref().to_owned(), Duration::from_secs_f64(CHECKPOINT_SECONDS));
        let options =
            Options { out, overwrite: false, refresh: self.refresh, shard: None, checkpoint_period, profile: false };
        control.host(|host| runner::run(host, || Ok(self.source.clone()), &options))?;
        Results::read(&options.out)
    }
}

//! The job file: its settings, cases and sweep, and the runs that they multiply out to.

mod file;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::settings::{Setting, Settings};

/// A larger sweep is refused.
pub const MOST_RUNS: usize = 1_000_000;

/// A job as the user gave it. Every rank parses the same one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct JobSource {
    pub path: PathBuf,
    pub text: String,
    /// Each `--set KEY=VALUE`.
    pub overrides: Vec<String>,
}

impl JobSource {
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::unreadable(path, cause))?;
        let text = String::from_utf8(bytes)
            .map_err(|_| Error::input(path.display(), "this is not UTF-8 text", "save the job as UTF-8"))?;
        Ok(Self { path: path.to_owned(), text, overrides: overrides.to_vec() })
    }
}

#[derive(Clone, Debug, Default)]
struct Case {
    name: Option<String>,
    settings: Settings,
}

#[derive(Clone, Debug)]
pub struct Job {
    /// The file's path, as messages show it.
    pub name: String,
    dir: PathBuf,
    base: Settings,
    /// Never empty: a job without cases has one with no name.
    cases: Vec<Case>,
    /// The values of each swept key. The first key changes slowest.
    sweep: IndexMap<String, Vec<Setting>>,
}

/// One combination of a case and the sweep's values.
#[derive(Clone, Debug)]
pub struct RunSettings {
    pub case: Option<String>,
    pub settings: Settings,
}

impl Job {
    pub fn parse(source: &JobSource) -> Result<Self> {
        let job = file::parse(source)?;
        let runs = job.sweep.values().fold(job.cases.len() as f64, |runs, values| runs * values.len() as f64);
        if runs > MOST_RUNS as f64 {
            let cause = format!("the cases and sweep make {runs} runs, over the limit of {MOST_RUNS}");
            return Err(Error::input(&job.name, cause, "sweep fewer values, or split the job"));
        }
        Ok(job)
    }

    pub fn run_count(&self) -> usize {
        self.cases.len() * self.sweep.values().map(Vec::len).product::<usize>()
    }

    pub fn swept_keys(&self) -> impl Iterator<Item = &str> {
        self.sweep.keys().map(String::as_str)
    }

    /// The settings of a run, counted from 0. Cases change slowest.
    pub fn run(&self, index: usize) -> RunSettings {
        let mut settings = self.base.clone();
        let mut rest = index;
        for (key, values) in self.sweep.iter().rev() {
            settings.insert(key.clone(), values[rest % values.len()].clone());
            rest /= values.len();
        }
        let case = &self.cases[rest];
        settings.extend(case.settings.clone());
        RunSettings { case: case.name.clone(), settings }
    }

    /// A path in a setting is relative to the job file. One from `--set` that is not found there may be relative to
    /// the working folder.
    pub fn locate(&self, path: &str, setting: Option<&Setting>) -> PathBuf {
        let beside_job = self.dir.join(path);
        let is_typed = setting.is_some_and(Setting::is_from_command_line);
        if is_typed && !beside_job.exists() && Path::new(path).exists() { path.into() } else { beside_job }
    }
}

#[cfg(test)]
mod tests;

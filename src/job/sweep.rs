//! A job's settings, cases and sweep, and the runs that they multiply out to.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use crate::base::settings::{Setting, Settings};

#[derive(Clone, Debug, Default)]
pub(super) struct Case {
    pub name: Option<String>,
    pub settings: Settings,
}

#[derive(Clone, Debug)]
pub struct Job {
    /// The file's path, as messages show it.
    pub name: String,
    pub(super) dir: PathBuf,
    pub(super) base: Settings,
    /// Never empty: a job without cases has one with no name.
    pub(super) cases: Vec<Case>,
    /// The values of each swept key. The first key changes slowest.
    pub(super) sweep: IndexMap<String, Vec<Setting>>,
}

/// One combination of a case and the sweep's values.
#[derive(Clone, Debug)]
pub struct RunSettings {
    pub case: Option<String>,
    /// The case's place in the job, from 0, if the job has several.
    pub case_index: Option<usize>,
    pub settings: Settings,
}

impl Job {
    /// A job of one run that has no file, so that its paths are relative to the working folder.
    pub fn single(name: &str, base: Settings) -> Self {
        Self { name: name.into(), dir: PathBuf::new(), base, cases: vec![Case::default()], sweep: IndexMap::new() }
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
        RunSettings { case: case.name.clone(), case_index: (self.cases.len() > 1).then_some(rest), settings }
    }

    /// A path in a setting is relative to the job file. One from `--set` that is not found there may be relative to
    /// the working folder.
    pub fn locate(&self, path: &str, setting: Option<&Setting>) -> PathBuf {
        let beside_job = self.dir.join(path);
        let is_typed = setting.is_some_and(|setting| setting.is_override);
        if is_typed && !beside_job.exists() && Path::new(path).exists() { path.into() } else { beside_job }
    }
}

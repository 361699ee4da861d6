//! A job's settings, cases and sweep, and the runs that they multiply out to.

use std::ops::Range;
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
    /// The cases that ask for one plan over their whole sweep. Each adds a run, after all the others.
    pub(super) robust: Vec<usize>,
}

/// One combination of a case and the sweep's values.
#[derive(Clone, Debug)]
pub struct RunSettings {
    pub case: Option<String>,
    /// The case's place in the job, from 0, if the job has several.
    pub case_index: Option<usize>,
    pub settings: Settings,
    /// The runs that it seeks one plan for; empty for any other run. Its settings are those of the first.
    pub spans: Range<usize>,
}

impl Job {
    /// A job of one run that has no file, so that its paths are relative to the working folder.
    pub fn single(name: &str, base: Settings) -> Self {
        Self {
            name: name.into(),
            dir: PathBuf::new(),
            base,
            cases: vec![Case::default()],
            sweep: IndexMap::new(),
            robust: Vec::new(),
        }
    }

    /// The combinations of the sweep's values.
    pub(super) fn sweep_size(&self) -> usize {
        self.sweep.values().map(Vec::len).product()
    }

    pub fn run_count(&self) -> usize {
        self.cases.len() * self.sweep_size() + self.robust.len()
    }

    pub fn swept_keys(&self) -> impl Iterator<Item = &str> {
        self.sweep.keys().map(String::as_str)
    }

    /// The settings of a run, counted from 0. Cases change slowest.
    pub fn run(&self, index: usize) -> RunSettings {
        if let Some(&case) = index.checked_sub(self.cases.len() * self.sweep_size()).and_then(|at| self.robust.get(at))
        {
            let spans = case * self.sweep_size()..(case + 1) * self.sweep_size();
            let first = self.run(spans.start);
            let name = first.case.clone().or_else(|| first.case_index.map(|index| format!("case {}", index + 1)));
            let case = Some(name.map_or_else(|| "one plan for all".into(), |name| format!("{name}: one plan for all")));
            return RunSettings { case, spans, ..first };
        }
        let mut settings = self.base.clone();
        let mut rest = index;
        for (key, values) in self.sweep.iter().rev() {
            settings.insert(key.clone(), values[rest % values.len()].clone());
            rest /= values.len();
        }
        let case = &self.cases[rest];
        settings.extend(case.settings.clone());
        RunSettings {
            case: case.name.clone(),
            case_index: (self.cases.len() > 1).then_some(rest),
            settings,
            spans: 0..0,
        }
    }

    /// A path in a setting is relative to the job file. One from `--set` that is not found there may be relative to
    /// the working folder.
    pub fn locate(&self, path: &str, setting: Option<&Setting>) -> PathBuf {
        let beside_job = crate::base::text::joined(&self.dir, path);
        let is_typed = setting.is_some_and(|setting| setting.is_override);
        if is_typed && !beside_job.exists() && Path::new(path).exists() { path.into() } else { beside_job }
    }
}

//! A job's settings, cases and sweep, and the runs that they multiply out to.

use std::ops::Range;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::sample::Design;
use crate::base::settings::{Setting, Settings};
use crate::planning::output::Purpose;

#[derive(Clone, Debug, Default)]
pub(super) struct Case {
    pub name: Option<String>,
    pub settings: Settings,
}

#[derive(Clone, Debug)]
pub struct ParsedJob {
    /// The file's path, as messages show it.
    pub name: String,
    pub(super) dir: PathBuf,
    pub(super) base: Settings,
    /// Never empty: a job without cases has one with no name.
    pub(super) cases: Vec<Case>,
    pub(super) case_keys: Vec<String>,
    /// The values of each swept key. The first key changes slowest.
    pub(super) sweep: IndexMap<String, Vec<Setting>>,
    /// Its runs change faster than the sweep.
    pub sample: Option<Design>,
    /// The values of each key of `[stages]`, one for each period. Periods change faster than the sweep.
    pub(super) stages: IndexMap<String, Vec<Setting>>,
    /// The cases that design their plans, if the job has `[robust]` or `[stages]`. They add runs after all the others:
    /// one for a case's whole sweep, or one for each series of periods.
    pub(super) joint: Vec<usize>,
}

/// One combination of a case and the sweep's values.
#[derive(Clone, Debug)]
pub struct RunSettings {
    pub case: Option<String>,
    /// The case's place in the job, from 0, if the job has several.
    pub case_index: Option<usize>,
    pub settings: Settings,
    /// The runs that it seeks one plan for; empty for any other run. Its settings are those of the first, or in stages
    /// of the last.
    pub spans: Range<usize>,
    /// The job's periods; 0 without `[stages]`.
    pub periods: usize,
}

impl ParsedJob {
    /// A job of one run that has no file, so that its paths are relative to the working folder.
    pub fn single(name: &str, base: Settings) -> Self {
        Self {
            name: name.into(),
            dir: PathBuf::new(),
            base,
            cases: vec![Case::default()],
            case_keys: Vec::new(),
            sweep: IndexMap::new(),
            sample: None,
            stages: IndexMap::new(),
            joint: Vec::new(),
        }
    }

    pub(super) fn periods(&self) -> usize {
        self.stages.values().next().map_or(0, Vec::len)
    }

    pub(super) fn sample_size(&self) -> usize {
        self.sample.as_ref().map_or(1, Design::runs)
    }

    /// The runs that seek no plan for others.
    pub fn ordinary_runs(&self) -> usize {
        self.cases.len() * self.case_size()
    }

    /// The most values that a key may have over the runs.
    pub fn value_count(&self, key: &str) -> usize {
        let sampled = self.sample.iter().filter(|design| design.keys.iter().any(|own| own == key)).map(Design::runs);
        let listed = [&self.sweep, &self.stages].into_iter().filter_map(|all| all.get(key)).map(Vec::len);
        let of_cases = self.cases.iter().filter(|case| case.settings.contains_key(key)).count();
        sampled.chain(listed).chain([of_cases]).fold(1, usize::max)
    }

    /// The runs of one case: each combination of the sweep's values, in each period or at each point of the sample.
    pub(super) fn case_size(&self) -> usize {
        self.sweep.values().map(Vec::len).product::<usize>() * self.periods().max(1) * self.sample_size()
    }

    /// The runs that each joint run spans.
    fn span(&self) -> usize {
        if self.stages.is_empty() { self.case_size() } else { self.periods() }
    }

    pub fn run_count(&self) -> usize {
        self.ordinary_runs() + self.joint.len() * (self.case_size() / self.span())
    }

    /// Whether a key is swept, or set by a case or for each period.
    pub fn varies(&self, key: &str) -> bool {
        self.swept_keys().any(|swept| swept == key) || self.cases.iter().any(|case| case.settings.contains_key(key))
    }

    /// The keys that the cases do not all set alike.
    pub fn case_keys(&self) -> impl Iterator<Item = &str> {
        self.case_keys.iter().map(String::as_str)
    }

    pub fn swept_keys(&self) -> impl Iterator<Item = &str> {
        self.sweep
            .keys()
            .chain(self.stages.keys())
            .chain(self.sample.iter().flat_map(|design| &design.keys))
            .map(String::as_str)
    }

    /// The settings of a run, counted from 0. Cases change slowest.
    pub fn run(&self, index: usize) -> RunSettings {
        let Some(joint) = index.checked_sub(self.ordinary_runs()) else {
            let period = (self.periods() > 0).then(|| format!("period {} alone", index % self.periods() + 1));
            return self.combination(index, period);
        };
        let first = joint * self.span();
        let start = self.joint[first / self.case_size()] * self.case_size() + first % self.case_size();
        let spans = start..start + self.span();
        let (own, role) =
            if self.stages.is_empty() { (start, "one plan for all") } else { (spans.end - 1, "in stages") };
        RunSettings { spans, ..self.combination(own, Some(role.into())) }
    }

    pub fn purpose(&self, index: usize) -> Option<Purpose> {
        let (size, periods) = (self.case_size(), self.periods());
        let ordinary = self.cases.len() * size;
        if index >= ordinary {
            return Some(if periods > 0 { Purpose::InStages } else { Purpose::ForAll { runs: self.run(index).spans } });
        }
        let joint = self.joint.iter().position(|&case| case == index / size);
        (periods > 0)
            .then(|| Purpose::Period { staged_run: joint.map(|at| ordinary + (at * size + index % size) / periods) })
    }

    /// `role` is added to the name of its case.
    fn combination(&self, index: usize, role: Option<String>) -> RunSettings {
        let (mut settings, periods) = (self.base.clone(), self.periods());
        settings.extend(self.stages.iter().map(|(key, values)| (key.clone(), values[index % periods].clone())));
        settings.extend(self.sample.iter().flat_map(|design| design.settings(index % design.runs())));
        let mut rest = index / (periods.max(1) * self.sample_size());
        for (key, values) in self.sweep.iter().rev() {
            settings.insert(key.clone(), values[rest % values.len()].clone());
            rest /= values.len();
        }
        let (case, case_index) = (&self.cases[rest], (self.cases.len() > 1).then_some(rest));
        settings.extend(case.settings.clone());
        let case = role.map_or_else(
            || case.name.clone(),
            |role| {
                let name = case.name.clone().or_else(|| case_index.map(|index| format!("case {}", index + 1)));
                Some(name.map(|name| format!("{name}: {role}")).unwrap_or(role))
            },
        );
        RunSettings { case, case_index, settings, spans: 0..0, periods }
    }

    /// A path in a setting is relative to the job file. One from `--set` that is not found there may be relative to
    /// the working folder.
    pub fn locate(&self, path: &str, setting: Option<&Setting>) -> PathBuf {
        let beside_job = crate::base::text::joined(&self.dir, path);
        let is_typed = setting.is_some_and(|setting| setting.is_override);
        if is_typed && !beside_job.exists() && Path::new(path).exists() { path.into() } else { beside_job }
    }
}

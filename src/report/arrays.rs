//! The columns of `results.h5`: runs, convergence traces, plans, and the metrics' tables.

use std::path::Path;

use indexmap::IndexMap;
use serde_json::Value;

use super::json::Heading;
use crate::base::error::Result;
use crate::io::store::TempFile;
use crate::io::store::arrays::{self, Values};
use crate::models::output::Finished;

/// A table whose rows each belong to a run, and whose columns appear as they are first used.
#[derive(Default)]
struct Frame {
    runs: Vec<u64>,
    numbers: IndexMap<String, Vec<f64>>,
    texts: IndexMap<String, Vec<String>>,
}

fn entry<'m, T: Default>(map: &'m mut IndexMap<String, T>, name: &str) -> &'m mut T {
    let index = map.get_index_of(name).unwrap_or_else(|| map.insert_full(name.into(), T::default()).0);
    &mut map[index]
}

impl Frame {
    fn row(&mut self, run: usize) -> &mut Self {
        self.runs.push(run as u64);
        self
    }

    fn number(&mut self, name: &str, value: impl Into<Option<f64>>) -> &mut Self {
        let column = entry(&mut self.numbers, name);
        column.resize(self.runs.len() - 1, f64::NAN);
        column.push(value.into().unwrap_or(f64::NAN));
        self
    }

    fn text(&mut self, name: &str, value: &str) -> &mut Self {
        let column = entry(&mut self.texts, name);
        column.resize(self.runs.len() - 1, String::new());
        column.push(value.into());
        self
    }

    fn numbers<'v>(&mut self, values: impl IntoIterator<Item = (&'v String, &'v Value)>) {
        for (name, value) in values.into_iter().filter(|(_, value)| value.is_number()) {
            self.number(name, value.as_f64());
        }
    }

    fn columns(self, group: String) -> impl Iterator<Item = (String, Values)> {
        let rows = self.runs.len();
        let numbers = self.numbers.into_iter().map(move |(name, mut values)| {
            values.resize(rows, f64::NAN);
            (name, Values::Real(values))
        });
        let texts = self.texts.into_iter().map(move |(name, mut values)| {
            values.resize(rows, String::new());
            (name, Values::Text(values))
        });
        let all = [("run".to_owned(), Values::Whole(self.runs))].into_iter().chain(numbers).chain(texts);
        all.map(move |(name, values)| (format!("{group}/{name}"), values))
    }
}

#[derive(Default)]
pub struct Arrays(IndexMap<String, Frame>);

impl Arrays {
    pub fn add(&mut self, run: &Finished<'_>) {
        let (outcome, frames) = (&run.outcome, &mut self.0);
        let row = entry(frames, "runs").row(run.run);
        row.text("case", run.case.as_deref().unwrap_or_default())
            .text("method", run.method)
            .text("status", outcome.status.name());
        row.number("objective", outcome.objective).number("bound", outcome.bound).number("gap", outcome.gap);
        row.number("seconds", outcome.seconds).text("pathways", &outcome.pathways);
        entry(frames, "params").row(run.run).numbers(&run.params);
        entry(frames, "metrics").row(run.run).numbers(&outcome.metrics);
        if let Some(found) = &outcome.validation {
            let row = entry(frames, "validation").row(run.run);
            found.figures().into_iter().for_each(|(name, value)| _ = row.number(name, value));
        }
        for point in &outcome.trace {
            let row =
                entry(frames, "trace").row(run.run).number("step", point.step as f64).number("seconds", point.seconds);
            row.number("objective", point.objective).number("bound", point.bound);
        }
        if let Some(plan) = &outcome.plan {
            for (group, ids) in [("major", &plan.major), ("intermediate", &plan.intermediate)] {
                ids.iter().for_each(|id| _ = entry(frames, group).row(run.run).text("id", id));
            }
            for (id, &count) in &plan.helicopters {
                entry(frames, "helicopters").row(run.run).text("id", id).number("count", f64::from(count));
            }
        }
        for (group, table) in outcome.metrics.iter().filter(|(name, _)| name.starts_with("by_")) {
            for (id, values) in table.as_object().into_iter().flatten() {
                entry(frames, group).row(run.run).text("id", id).numbers(values.as_object().into_iter().flatten());
            }
        }
    }

    pub fn write(self, path: &Path, heading: &Heading) -> Result<TempFile> {
        arrays::write(path, &heading.notes, self.0.into_iter().flat_map(|(group, frame)| frame.columns(group)))
    }
}

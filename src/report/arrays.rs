//! The columns of `results.h5`: runs, convergence traces, plans, and the metrics' tables.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::json::Heading;
use crate::base::error::Result;
use crate::io::store::arrays::{self, ColumnPart, ColumnValues};
use crate::io::store::{Spool, Target, TempFile};
use crate::planning::output::Finished;

/// The rows, of all groups together, that are held in memory.
const BLOCK_ROWS: usize = 50_000;

/// A table whose rows each belong to a run, and whose columns appear as they are first used.
#[derive(Default, Serialize, Deserialize)]
pub struct Frame {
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

    fn append(&mut self, more: Self) {
        fn join<T: Clone>(own: &mut IndexMap<String, Vec<T>>, more: IndexMap<String, Vec<T>>, rows: usize, none: &T) {
            for (at, (name, values)) in more.into_iter().enumerate() {
                // Runs mostly have the same columns in the same order.
                let is_in_place = own.get_index(at).is_some_and(|(own, _)| *own == name);
                let column = if is_in_place { &mut own[at] } else { entry(own, &name) };
                column.resize(rows, none.clone());
                column.extend(values);
            }
        }
        join(&mut self.numbers, more.numbers, self.runs.len(), &f64::NAN);
        join(&mut self.texts, more.texts, self.runs.len(), &String::new());
        self.runs.extend(more.runs);
    }

    /// Its rows as parts of every column that its group has.
    fn parts(mut self, group: &str, start: usize, shape: &GroupShape) -> Vec<ColumnPart> {
        let rows = self.runs.len();
        let numbers = shape.numbers.iter().map(|name| {
            let mut values = self.numbers.swap_remove(name).unwrap_or_default();
            values.resize(rows, f64::NAN);
            (name.clone(), ColumnValues::Real(values))
        });
        let texts = shape.texts.iter().map(|name| {
            let mut values = self.texts.swap_remove(name).unwrap_or_default();
            values.resize(rows, String::new());
            // A key may be a number in some runs, and text in others.
            (
                if shape.numbers.contains(name) { format!("{name}_text") } else { name.clone() },
                ColumnValues::Text(values),
            )
        });
        let all = [("run".to_owned(), ColumnValues::Whole(self.runs))].into_iter().chain(numbers).chain(texts);
        all.map(|(name, values)| ColumnPart { name: format!("{group}/{name}"), length: shape.rows, start, values })
            .collect()
    }
}

/// A group's length and its columns.
#[derive(Default)]
struct GroupShape {
    rows: usize,
    numbers: IndexSet<String>,
    texts: IndexSet<String>,
}

pub struct Arrays {
    target: Target,
    /// Each group's latest rows.
    frames: IndexMap<String, Frame>,
    /// The earlier rows in blocks, each with its group and the place of its first row.
    blocks: Spool<(String, usize, Frame)>,
    shapes: IndexMap<String, GroupShape>,
}

impl Arrays {
    pub fn new(target: Target) -> Self {
        Self { frames: IndexMap::new(), blocks: Spool::new(&target.path), shapes: IndexMap::new(), target }
    }

    fn set_aside(&mut self) -> Result<()> {
        for (group, frame) in self.frames.drain(..) {
            let shape = entry(&mut self.shapes, &group);
            shape.numbers.extend(frame.numbers.keys().cloned());
            shape.texts.extend(frame.texts.keys().cloned());
            let start = shape.rows;
            shape.rows += frame.runs.len();
            self.blocks.push(&(group, start, frame))?;
        }
        Ok(())
    }

    pub fn add(&mut self, frames: IndexMap<String, Frame>) -> Result<()> {
        frames.into_iter().for_each(|(group, frame)| entry(&mut self.frames, &group).append(frame));
        if self.frames.values().map(|frame| frame.runs.len()).sum::<usize>() < BLOCK_ROWS {
            Ok(())
        } else {
            self.set_aside()
        }
    }

    pub fn write(mut self, heading: &Heading) -> Result<TempFile> {
        self.set_aside()?;
        self.blocks.read()?.process_results(|blocks| {
            let parts = blocks.flat_map(|(group, start, frame)| frame.parts(&group, start, &self.shapes[&group]));
            arrays::write(&self.target, &heading.notes, heading.complete, parts)
        })?
    }
}

/// A run's rows of each group.
pub fn frames(run: &Finished<'_>) -> IndexMap<String, Frame> {
    let mut all = IndexMap::<String, Frame>::new();
    let (outcome, frames) = (&run.outcome, &mut all);
    let row = entry(frames, "runs").row(run.run);
    row.text("case", run.case.as_deref().unwrap_or_default())
        .text("method", run.method)
        .text("status", outcome.status.name());
    row.number("objective", outcome.objective).number("bound", outcome.bound).number("gap", outcome.gap);
    row.number("seconds", outcome.seconds).text("pathways", &outcome.pathways);
    row.text("id", &run.id).text("model", run.model.name);
    let row = entry(frames, "params").row(run.run);
    row.numbers(&run.params);
    for (name, value) in run.params.iter().filter(|(_, value)| !value.is_number() && !value.is_null()) {
        row.text(name, &value.as_str().map_or_else(|| value.to_string(), str::to_owned));
    }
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
    all
}

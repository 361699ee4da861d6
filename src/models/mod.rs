//! The planning models. A model sees an area, its parameters and a team; it opens no file and knows no other model.

#[cfg(test)]
mod fixtures;
mod mistriage;
mod siting;

use crate::area::{Area, Journey, Plan, Travel};
use crate::cluster::Team;
use crate::error::Result;
use crate::method::Solver;
use crate::outcome::{BrokenLimit, Metrics};
use crate::settings::Keys;
use crate::simd::Isa;

pub use mistriage::time_evaluators;

/// Every model. Adding one takes a folder beside this file and a line here.
pub const MODELS: &[Model] = &[mistriage::MODEL];

/// The method that scores a given plan. Every model has it.
pub const EVALUATE: &str = "evaluate";

pub struct Model {
    pub name: &'static str,
    /// The default first.
    pub methods: &'static [&'static str],
    /// Reads and checks the model's keys, noting faults in `Keys`.
    pub configure: fn(&Request<'_>, &mut Keys<'_>) -> Box<dyn Problem>,
    /// Metrics that the summary shows for each run, with their headings.
    pub headlines: &'static [(&'static str, &'static str)],
}

/// What a run asks of a model.
pub struct Request<'a> {
    pub area: &'a Area,
    pub method: &'static str,
    /// The plan to score, where it is known before solving.
    pub given: Option<&'a Plan>,
    pub budget: Budget,
}

/// The keys of `[solve]` that every method shares.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub time_limit_s: Option<f64>,
    pub max_rounds: Option<u64>,
    pub gap: f64,
}

/// What a run works on.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub area: &'a Area,
    pub travel: &'a Travel,
    pub seed: u64,
    pub isa: Isa,
}

/// A model with its parameters and method.
pub trait Problem {
    /// The matrices that it reads.
    fn journeys(&self) -> &'static [Journey];
    /// Bytes that a rank needs beyond the area and the matrices.
    fn memory(&self, area: &Area, threads: usize) -> usize;
    /// The most tasks in one step. More threads than this would stand idle.
    fn width(&self) -> usize;
    /// The method, ready to step. The runner handles `evaluate` itself.
    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a>;
    /// Scores a plan with the plain evaluator.
    fn score(&self, study: Study<'_>, plan: &Plan, team: &Team) -> Result<Scored>;
}

#[derive(Clone, Debug)]
pub struct Scored {
    pub objective: Option<f64>,
    pub metrics: Metrics,
    pub broken_limits: Vec<BrokenLimit>,
}

/// A rate over no patients is 0.
fn rate(count: f64, total: f64) -> f64 {
    if total > 0.0 { count / total } else { 0.0 }
}

fn metrics(object: serde_json::Value) -> Metrics {
    match object {
        serde_json::Value::Object(metrics) => metrics,
        _ => Metrics::new(),
    }
}

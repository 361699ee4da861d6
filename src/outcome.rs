//! What a run ends with, as results store it.

use serde::{Deserialize, Serialize};

use crate::area::{PlanIds, ScenarioIds};

pub type Metrics = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    /// The gap is proved within `solve.gap`.
    Optimal,
    Feasible,
    /// Proved impossible, or a given plan that breaks a limit.
    Infeasible,
    /// None was found.
    NoPlan,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
            Self::Infeasible => "infeasible",
            Self::NoPlan => "no_plan",
        }
    }
}

/// A limit that a plan breaks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BrokenLimit {
    /// The parameter that sets it.
    pub limit: String,
    /// The hospital or base that breaks it, if it is one site.
    pub site: Option<String>,
    pub value: f64,
    pub allowed: f64,
    pub message: String,
}

/// What a model's objective counts, in words.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Measure {
    pub name: &'static str,
    /// Whether it reads best as a percentage.
    pub is_share: bool,
}

/// What a model's evaluator says of a plan.
#[derive(Clone, Debug, Default)]
pub struct Scored {
    pub objective: Option<f64>,
    pub metrics: Metrics,
    pub broken_limits: Vec<BrokenLimit>,
    /// A letter for each demand row, or nothing.
    pub pathways: String,
    /// For each demand row, the share of its severe patients who are served in time; NaN if it has none.
    pub served: Vec<f32>,
    /// The same for today's plan, where the model has dealt with that itself. It is empty if today was not scored.
    pub today_served: Option<Vec<f32>>,
    /// The scenarios that it was scored on, if they were drawn.
    pub scenarios: Vec<ScenarioIds>,
}

/// The best objective and bound after a step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TracePoint {
    pub step: u64,
    pub seconds: f64,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    pub plan: Option<PlanIds>,
    pub metrics: Metrics,
    pub broken_limits: Vec<BrokenLimit>,
    /// Why there is no plan.
    pub reason: Option<String>,
    /// Whether `solve.time_limit_s` ended the run, so that another machine may give another answer.
    pub cut_off_by_clock: bool,
    pub steps: u64,
    pub seconds: f64,
    /// A point for each step that changed the objective or the bound, and one for the last.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trace: Vec<TracePoint>,
    /// A letter for each demand row, where the model says how each is served.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub pathways: String,
    /// The scenarios that were drawn for it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub scenarios: Vec<ScenarioIds>,
}

/// |objective − bound| / max(|objective|, |bound|), and 0 if both are.
pub fn gap(objective: f64, bound: f64) -> f64 {
    let scale = objective.abs().max(bound.abs());
    if scale == 0.0 { 0.0 } else { (objective - bound).abs() / scale }
}

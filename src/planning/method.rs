//! A method is one way to solve a model. It is a value, and a model lists the methods that it has.

use std::any::Any;

use serde::Serialize;

use super::{Problem, StudyData};
use crate::algorithms::solver::{Known, SolveResult, Solver, solver};
use crate::area::{Area, Plan};
use crate::base::settings::Keys;

/// What a method does with plans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// It chooses a plan.
    Design,
    /// It scores a given plan.
    Score,
    /// It fits the model's thresholds to a given plan, and does that work in scoring it.
    Fit,
    /// It scores each single change to today's plan.
    Survey,
}

impl Role {
    /// Whether the job gives the plan, under `[plan]`.
    pub fn takes_a_plan(self) -> bool {
        matches!(self, Self::Score | Self::Fit)
    }

    /// Whether its result is one plan's score, which can be validated and smoothed.
    pub fn judges_a_plan(self) -> bool {
        matches!(self, Self::Design | Self::Score)
    }
}

/// Each function is given the problem of the model that lists the method. [`own`] gives that its type again.
#[derive(Clone, Copy)]
pub struct Method {
    pub name: &'static str,
    /// What stands for it in a run's identity, where that is not its name. A stored name must always mean one algorithm,
    /// and earlier releases stored `lns` as `bpso`.
    pub stored_as: fn(&dyn Problem) -> Option<&'static str>,
    /// What a planner would call it.
    pub label: &'static str,
    /// Another name that a job may give it.
    pub alias: Option<&'static str>,
    pub role: Role,
    /// Whether it goes on from a heuristic's plan until that is proved optimal, or the budget is spent.
    pub is_exact: bool,
    /// Whether it starts with the model's local search, which can keep to limits on one table while it scores another.
    pub searches_locally: bool,
    /// Whether that search is the particle swarm.
    pub is_swarm: bool,
    /// Notes a fault in any key whose value it cannot work with.
    pub check: fn(&dyn Problem, &mut Keys<'_>),
    /// What a reader of its results must know.
    pub note: fn(&dyn Problem) -> Option<String>,
    /// The most tasks in one step. More threads than this would stand idle.
    pub width: fn(&dyn Problem) -> usize,
    /// Roughly how long it takes on one core, from the sizes alone. It is infinite if only the clock ends it.
    pub core_seconds: fn(&dyn Problem, &Area) -> f64,
    /// The bytes that a rank of some threads needs for it, beyond those for scoring a plan.
    pub memory: fn(&dyn Problem, &Area, usize) -> usize,
    /// Makes it ready to step. A method that takes a plan is stepped by [`Problem::scorer`] instead.
    pub solver: for<'a> fn(&'a dyn Problem, StudyData<'a>) -> Box<dyn Solver + 'a>,
    /// Its proof among all plans but some, if it has one.
    pub proof_without: ProofWithout,
}

type ProofWithout = for<'a> fn(&'a dyn Problem, StudyData<'a>, Exclusion) -> Option<Box<dyn Solver + 'a>>;

/// The plans that a proof must leave out, and the best other that is known.
pub struct Exclusion {
    pub plans: Vec<Plan>,
    pub start: Option<Plan>,
}

impl Exclusion {
    /// That of a run's first proof.
    pub fn none(study: StudyData<'_>) -> Self {
        Self { plans: Vec::new(), start: study.start.cloned() }
    }

    /// What stands for the search before the proof.
    pub fn search(&self) -> Known {
        Known(
            self.start.clone().map_or_else(|| SolveResult::Missing("no other plan is known".into()), SolveResult::Plan),
        )
    }
}

/// Scores a given plan. Every model has it.
pub const EVALUATE: Method = Method {
    name: "evaluate",
    label: "Scoring a given network",
    role: Role::Score,
    width: |problem| problem.scoring_width(),
    core_seconds: |problem, area| problem.scoring_seconds(area),
    ..Method::USUAL
};

impl Method {
    /// The fields that a method may leave out, with `..Method::USUAL`.
    pub const USUAL: Self = Self {
        name: "",
        stored_as: |_| None,
        label: "",
        alias: None,
        role: Role::Design,
        is_exact: false,
        searches_locally: false,
        is_swarm: false,
        check: |_, _| {},
        note: |_| None,
        width: |_| 1,
        core_seconds: |_, _| 0.0,
        memory: |_, _, _| 0,
        solver: |_, _| known(SolveResult::Missing("this method only scores a plan that it is given".into())),
        proof_without: |_, _, _| None,
    };

    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        [self.name].into_iter().chain(self.alias)
    }
}

/// A problem as the type that its model gave it.
pub fn own<P: Problem>(problem: &dyn Problem) -> &P {
    (problem as &dyn Any).downcast_ref().expect("a model lists only methods of its own problem")
}

/// A solver that has its answer before it starts.
pub fn known<'a>(result: SolveResult) -> Box<dyn Solver + 'a> {
    solver(Known(result))
}

/// The solver of a problem whose limits no plan can meet, for some reason.
pub fn impossible<'a>(reason: String) -> Box<dyn Solver + 'a> {
    known(SolveResult::Impossible(reason, None))
}

/// What a problem's method says of it.
impl dyn Problem + '_ {
    pub fn width(&self) -> usize {
        (self.method().width)(self)
    }

    pub fn core_seconds(&self, area: &Area) -> f64 {
        (self.method().core_seconds)(self, area)
    }

    /// The bytes that a rank needs beyond the area and the matrices.
    pub fn memory(&self, area: &Area, threads: usize) -> usize {
        self.scoring_memory(area, threads) + (self.method().memory)(self, area, threads)
    }

    pub fn solver<'a>(&'a self, study: StudyData<'a>) -> Box<dyn Solver + 'a> {
        (self.method().solver)(self, study)
    }
}

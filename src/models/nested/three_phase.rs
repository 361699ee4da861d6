//! The paper's three phases. The first solves for severe patients alone; the second checks that plan's over-triage; if
//! it is too high, the third holds the major centres and chooses the intermediate ones again.
//!
//! The first phase is a relaxation, so its lower bound holds. The third is a restriction, so its bound does not.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::evaluation;
use super::fast::FastNested;
use super::params::NestedParams;
use super::patients::cohorts;
use super::relaxation::NestedRelaxation;
use crate::algorithms::branch_and_cut::{BranchAndCut, Limits};
use crate::algorithms::local_search::{Effort, Lns};
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::error::Result;
use crate::planning::StudyData;

type PhaseProof<'a> = BranchAndCut<'a, Lns<FastNested<'a>>, NestedRelaxation<'a>>;

pub struct ThreePhase<'a> {
    params: &'a NestedParams,
    study: StudyData<'a>,
    effort: Effort,
    limits: Limits,
    first: PhaseProof<'a>,
    third: OnceLock<PhaseProof<'a>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ThreePhaseState<S> {
    first: S,
    /// The second phase's finding, once that phase is done.
    checked: Option<Checked<S>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Checked<S> {
    /// The first phase's plan is feasible, or that phase found no plan.
    Stands,
    /// The first phase's plan, and the state of the third phase.
    Redone(Plan, S),
}

fn phase(params: NestedParams, study: StudyData<'_>, effort: Effort, limits: Limits) -> PhaseProof<'_> {
    let search = Lns::new(FastNested::new(params.clone(), study, &cohorts(&params, study)), study.seed, effort);
    BranchAndCut::new(search, move || NestedRelaxation::new(params, study), limits)
}

impl<'a> ThreePhase<'a> {
    pub fn new(params: &'a NestedParams, study: StudyData<'a>, effort: Effort, limits: Limits) -> Self {
        let limits = Limits { work: limits.work / 2, ..limits };
        let first = phase(NestedParams { max_over_rate: 1.0, ..params.clone() }, study, effort, limits);
        Self { params, study, effort, limits, first, third: OnceLock::new() }
    }

    fn third(&self, first: &Plan) -> &PhaseProof<'a> {
        self.third.get_or_init(|| {
            let mut allowed = self.params.allowed();
            for (allowed, &held) in allowed.iter_mut().zip(&first.kinds) {
                allowed.retain(|&kind| (kind == Kind::Major) == (held == Kind::Major));
            }
            phase(NestedParams { narrowed: Some(allowed), ..self.params.clone() }, self.study, self.effort, self.limits)
        })
    }
}

impl<'a> Algorithm for ThreePhase<'a> {
    type State = ThreePhaseState<<PhaseProof<'a> as Algorithm>::State>;

    fn start(&self) -> Self::State {
        ThreePhaseState { first: self.first.start(), checked: None }
    }

    fn step(&self, state: &mut Self::State, team: &Team) -> Result<()> {
        if let Some(Checked::Redone(first, third)) = &mut state.checked {
            return self.third(first).step(third, team);
        }
        if !self.first.progress(&state.first).is_finished {
            return self.first.step(&mut state.first, team);
        }
        let value =
            |plan: &Plan| evaluation::value(self.params, self.study, &cohorts(self.params, self.study), &plan.kinds);
        state.checked = Some(match self.first.result(&state.first) {
            SolveResult::Plan(plan) if value(&plan)?.is_none() => {
                let third = self.third(&plan).start();
                Checked::Redone(plan, third)
            }
            _ => Checked::Stands,
        });
        Ok(())
    }

    fn progress(&self, state: &Self::State) -> SolverProgress {
        let first = self.first.progress(&state.first);
        match &state.checked {
            None => SolverProgress { objective: None, progress: first.progress / 2.0, is_finished: false, ..first },
            Some(Checked::Stands) => first,
            Some(Checked::Redone(plan, third)) => {
                let third = self.third(plan).progress(third);
                SolverProgress { bound: first.bound, progress: f64::midpoint(1.0, third.progress), ..third }
            }
        }
    }

    fn result(&self, state: &Self::State) -> SolveResult {
        match &state.checked {
            // The plan's over-triage has not been checked. The runner's evaluation does that.
            None => match self.first.result(&state.first) {
                SolveResult::Plan(plan) => SolveResult::Nearest(plan),
                result => result,
            },
            Some(Checked::Stands) => self.first.result(&state.first),
            Some(Checked::Redone(plan, third)) => match self.third(plan).result(third) {
                // Other major centres might still allow a plan.
                SolveResult::Impossible(_, nearest) => SolveResult::Nearest(nearest.unwrap_or_else(|| plan.clone())),
                result => result,
            },
        }
    }
}

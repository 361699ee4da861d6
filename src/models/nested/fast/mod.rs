//! The fast evaluator. It counts over-triage, and all patients who have no choice, exactly. It chooses who is flown by
//! a heuristic, and then finds the least violation of the volume bounds exactly. So a plan that it finds feasible is
//! feasible, and its objective is an upper bound on the reference evaluator's. A plan's score does not depend on the
//! moves that led to it.

mod balance;
mod delta;
mod evaluator;
mod fate;
mod intakes;
mod memo;
mod rationing;
mod tables;

use crate::algorithms::local_search::{DeltaEvaluator, Score, SearchProblem, Space};
use crate::area::{Kind, Plan};
use delta::NestedDelta;
pub use evaluator::FastNested;
pub use tables::{Rule, Tables};

impl FastNested<'_> {
    /// Whether a plan might be feasible with `objective` or better. If not, it needs no exact evaluation.
    pub fn may_reach(&self, kinds: &[Kind], objective: f64) -> bool {
        let lower_bound = NestedDelta::new(self, kinds).lower_bound();
        lower_bound.is_feasible() && lower_bound.objective <= objective
    }
}

impl SearchProblem for FastNested<'_> {
    type Delta<'w>
        = NestedDelta<'w>
    where
        Self: 'w;

    fn space(&self) -> &Space {
        &self.space
    }

    fn score(&self, kinds: &[Kind]) -> Score {
        self.delta_evaluator(kinds).score()
    }

    fn delta_evaluator(&self, kinds: &[Kind]) -> NestedDelta<'_> {
        NestedDelta::new(self, kinds)
    }

    fn plan(&self, kinds: &[Kind]) -> Plan {
        Plan { kinds: kinds.to_vec(), ..self.study.area.today() }
    }
}

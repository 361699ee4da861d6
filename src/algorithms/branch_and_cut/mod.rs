//! Exact methods: branch and cut over a model's LP relaxation, warm-started by a heuristic.
//!
//! HiGHS solves the linear programs, or a first-order method bounds them. The tree is kept here, as plain data, so that
//! it can be saved between rounds and shared among ranks. Every point that the tree accepts is scored by the model's
//! own evaluator, so a relaxation need only be valid, not exact.

mod clusters;
mod excluding;
mod explore;
mod node;
mod node_lp;
mod relaxation;
mod tree;
mod unions;

use std::cell::LazyCell;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use clusters::add_cluster_counts;
pub use excluding::{Excluding, no_good};
pub use node::{BoundChange, Limits, Node, Subtree, SubtreeResult};
pub use relaxation::{LpExplorer, Relaxation};
pub use tree::Tree;
pub use unions::Unions;

use crate::algorithms::outcome::gap;
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::base::error::Result;

/// Runs a heuristic search to its end, and then branch and cut with the search's plan as the incumbent.
pub struct BranchAndCut<'a, M, R> {
    search: M,
    /// It is built when the search ends, so that a run which is cut off before then has not paid for it.
    relaxation: LazyCell<R, Box<dyn FnOnce() -> R + 'a>>,
    limits: Limits,
    /// Whether to report the search's plan, if it has one, even if the tree finds a better one, as `solve.bound` asks.
    pub keeps_plan: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "ciborium::Value", bound(deserialize = "S: DeserializeOwned"))]
pub struct ProofState<S> {
    search: S,
    tree: Option<Tree>,
}

/// A method that had no tree in format 1 stored its search's state alone.
impl<S: DeserializeOwned> TryFrom<ciborium::Value> for ProofState<S> {
    type Error = ciborium::value::Error;

    fn try_from(stored: ciborium::Value) -> Result<Self, Self::Error> {
        let part =
            |name: &str| stored.as_map()?.iter().find(|(key, _)| key.as_text() == Some(name)).map(|(_, part)| part);
        let tree = part("tree").map(ciborium::Value::deserialized).transpose()?.flatten();
        Ok(Self { search: part("search").unwrap_or(&stored).deserialized()?, tree })
    }
}

impl<'a, M, R> BranchAndCut<'a, M, R> {
    pub fn new(search: M, relaxation: impl FnOnce() -> R + 'a, limits: Limits) -> Self {
        Self { search, relaxation: LazyCell::new(Box::new(relaxation)), limits, keeps_plan: false }
    }
}

impl<M: Algorithm, R: Relaxation> Algorithm for BranchAndCut<'_, M, R> {
    type State = ProofState<M::State>;

    fn start(&self) -> Self::State {
        ProofState { search: self.search.start(), tree: None }
    }

    fn step(&self, state: &mut Self::State, team: &Team) -> Result<()> {
        if !self.search.progress(&state.search).is_finished {
            return self.search.step(&mut state.search, team);
        }
        let tree = match &mut state.tree {
            Some(tree) => tree,
            none => {
                let warm_start = match self.search.result(&state.search) {
                    SolveResult::Plan(plan) | SolveResult::Nearest(plan) => Some(self.relaxation.decisions_of(&plan)),
                    _ => None,
                };
                none.insert(Tree::new(&*self.relaxation, warm_start)?)
            }
        };
        tree.grow(&*self.relaxation, self.limits, team)
    }

    fn gather(&self, state: &mut Self::State, team: &Team) {
        self.search.gather(&mut state.search, team);
    }

    fn progress(&self, state: &Self::State) -> SolverProgress {
        let searched = self.search.progress(&state.search);
        let Some(tree) = &state.tree else {
            let left = searched.objective.zip(searched.bound).map(|(objective, bound)| gap(objective, bound));
            let is_finished = searched.is_finished && left.is_some_and(|gap| gap <= self.limits.gap);
            return SolverProgress { progress: 0.2 * searched.progress, is_finished, ..searched };
        };
        let incumbent = tree.incumbent().filter(|_| !self.keeps_plan || searched.objective.is_none());
        let bound = tree.bound().map(|bound| self.relaxation.objective(bound));
        let tighter = if self.relaxation.objective(-1.0) > 0.0 { f64::min } else { f64::max };
        SolverProgress {
            objective: incumbent.map(|(value, _)| self.relaxation.objective(value)).or(searched.objective),
            bound: bound.into_iter().chain(searched.bound).reduce(tighter),
            progress: 0.2 + 0.8 * tree.progress(self.limits),
            is_finished: tree.is_finished(self.limits),
        }
    }

    fn result(&self, state: &Self::State) -> SolveResult {
        let searched = self.search.result(&state.search);
        let Some(tree) = &state.tree else { return searched };
        let reason = "branch and bound proves that no plan meets every limit";
        let infeasible = |nearest| SolveResult::Impossible(reason.into(), nearest);
        match (tree.incumbent(), searched) {
            (Some(_), SolveResult::Plan(plan)) if self.keeps_plan => SolveResult::Plan(plan),
            (Some((_, decisions)), _) => SolveResult::Plan(self.relaxation.plan(decisions)),
            (None, SolveResult::Nearest(plan)) if tree.is_exhausted() => infeasible(Some(plan)),
            (None, _) if tree.is_exhausted() => infeasible(None),
            (_, searched) => searched,
        }
    }
}

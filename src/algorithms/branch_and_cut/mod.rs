//! Exact methods: branch and cut over a model's LP relaxation, warm-started by a heuristic.
//!
//! HiGHS solves the linear programs. The tree is kept here, as plain data, so that it can be saved between rounds and
//! shared among ranks. Every point that the tree accepts is scored by the model's own evaluator, so a relaxation need
//! only be valid, not exact.

mod clusters;
mod explore;
mod node;
mod node_lp;
mod relaxation;
mod tree;

use serde::{Deserialize, Serialize};

pub use clusters::add_cluster_counts;
pub use node::Limits;
pub use relaxation::{Branching, Relaxation};
pub use tree::{Tree, root_bound};

use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::base::error::Result;

/// Runs a heuristic search to its end, and then branch and cut with the search's plan as the incumbent.
pub struct BranchAndCut<M, R> {
    pub search: M,
    pub relaxation: R,
    pub limits: Limits,
    /// Whether to report the search's plan, if it has one, even if the tree finds a better one, as `solve.bound` asks.
    pub keeps_plan: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State<S> {
    search: S,
    tree: Option<Tree>,
}

impl<M: Method, R: Relaxation> Method for BranchAndCut<M, R> {
    type State = State<M::State>;

    fn start(&self) -> Self::State {
        State { search: self.search.start(), tree: None }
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
                none.insert(Tree::new(&self.relaxation, warm_start)?)
            }
        };
        tree.grow(&self.relaxation, self.limits, team)
    }

    fn progress(&self, state: &Self::State) -> Progress {
        let searched = self.search.progress(&state.search);
        let Some(tree) = &state.tree else {
            return Progress { progress: 0.2 * searched.progress, is_finished: false, ..searched };
        };
        let incumbent = tree.incumbent().filter(|_| !self.keeps_plan || searched.objective.is_none());
        let bound = tree.bound().map(|bound| self.relaxation.objective(bound));
        Progress {
            objective: incumbent.map(|(value, _)| self.relaxation.objective(value)).or(searched.objective),
            // Only searches that minimise have a bound of their own.
            bound: bound.into_iter().chain(searched.bound).reduce(f64::max),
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

//! Exact methods: branch and cut over a model's linear relaxation, started from a search's plan.
//!
//! HiGHS solves the linear programs. The tree is kept here, as plain data, so that it can be saved between rounds and
//! dealt out to ranks. Every point that the tree accepts is scored by the model's own evaluator, so a relaxation need
//! only be valid, not exact.

mod clusters;
mod explore;
mod linear;
mod tree;

use serde::{Deserialize, Serialize};

pub use clusters::add_cluster_counts;
pub use tree::{Limits, Tree, root_bound};

use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;
use crate::numerics::lp::{Program, Row};

/// A model as the tree sees it: a minimisation whose first columns are 0 or 1, and decide the plan.
pub trait Relaxation: Sync {
    /// Every plan that meets the limits must have a point here that costs no more than its value, or an equally good
    /// plan must. The tree branches on the integer columns.
    fn program(&self) -> &Program;
    /// How many columns decide the plan.
    fn decisions(&self) -> usize;
    /// Valid rows that a point breaks.
    fn separate(&self, point: &[f64]) -> Vec<Row>;
    /// The value of some decisions by the model's evaluator, or `None` if they break a limit.
    fn value(&self, decisions: &[bool]) -> Result<Option<f64>>;
    /// Splits a node in the model's own way, given every column's bounds, if it can within `most_work`. Whatever it
    /// leaves out must be worth `cutoff` or more, or be no better than a plan that some other node holds.
    fn split(&self, _bounds: &[(f64, f64)], _cutoff: f64, _most_work: f64) -> Option<Split> {
        None
    }
    /// What one call of `value` costs, in the tree's units of work.
    fn work_to_value(&self) -> u64 {
        0
    }
    /// The model's objective for a value: the value times some factor, which is negative for a maximum.
    fn objective(&self, value: f64) -> f64 {
        value
    }
    /// Whether every value is a whole number.
    fn has_whole_values(&self) -> bool {
        false
    }
    fn decisions_of(&self, plan: &Plan) -> Vec<bool>;
    fn plan(&self, decisions: &[bool]) -> Plan;
}

pub struct Split {
    /// Each child's bound, and what it fixes.
    pub children: Vec<(f64, Vec<tree::Bounds>)>,
    /// The least bound of what was left out.
    pub floor: f64,
    pub work: u64,
}

/// A search, and then the tree.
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
            none => none.insert(match self.search.result(&state.search) {
                SolveResult::Plan(plan) | SolveResult::Nearest(plan) => {
                    Tree::new(&self.relaxation, Some(self.relaxation.decisions_of(&plan)))?
                }
                _ => Tree::new(&self.relaxation, None)?,
            }),
        };
        tree.grow(&self.relaxation, self.limits, team)
    }

    fn progress(&self, state: &Self::State) -> Progress {
        let searched = self.search.progress(&state.search);
        let Some(tree) = &state.tree else {
            return Progress { progress: 0.2 * searched.progress, is_finished: false, ..searched };
        };
        let improved = tree
            .best()
            .filter(|_| !self.keeps_plan || searched.objective.is_none())
            .map(|(value, _)| self.relaxation.objective(value));
        Progress {
            objective: improved.or(searched.objective),
            // Only searches that minimise have a bound of their own.
            bound: tree
                .bound()
                .map(|bound| self.relaxation.objective(bound))
                .into_iter()
                .chain(searched.bound)
                .reduce(f64::max),
            progress: 0.2 + 0.8 * tree.progress(self.limits),
            is_finished: tree.is_finished(self.limits),
        }
    }

    fn result(&self, state: &Self::State) -> SolveResult {
        let searched = self.search.result(&state.search);
        let Some(tree) = &state.tree else { return searched };
        match (tree.best(), searched) {
            (Some(_), SolveResult::Plan(plan)) if self.keeps_plan => SolveResult::Plan(plan),
            (Some((_, decisions)), _) => SolveResult::Plan(self.relaxation.plan(decisions)),
            (None, SolveResult::Nearest(plan)) if tree.is_exhausted() => {
                SolveResult::Impossible(EXHAUSTED.into(), Some(plan))
            }
            (None, _) if tree.is_exhausted() => SolveResult::Impossible(EXHAUSTED.into(), None),
            (_, searched) => searched,
        }
    }
}

const EXHAUSTED: &str = "branch and bound proves that no plan meets every limit";

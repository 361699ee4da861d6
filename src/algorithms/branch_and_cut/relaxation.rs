//! What branch and cut needs of a model.

use super::node::{BoundChange, Subtree, SubtreeResult};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;
use crate::numerics::lp::{Program, Row};

/// Explores a subtree by solving a linear program at each node.
pub type LpExplorer<'a> = &'a dyn Fn(Subtree<'_>) -> Result<SubtreeResult>;

/// A model's mixed-integer relaxation, to minimise. Its first columns, the decisions, are binary and define the plan.
pub trait Relaxation: Sync + Sized {
    /// Every feasible plan, or one as good, must have a point in this program that costs no more than the plan's value.
    fn program(&self) -> &Program;
    /// How many columns decide the plan.
    fn decisions(&self) -> usize;
    /// Valid inequalities that a point violates. A violation under `tolerance` may be the solver's own error.
    fn separate(&self, point: &[f64], tolerance: f64, team: &Team) -> Vec<Row>;
    /// Raise this when a release changes the program's columns. A stored tree then restarts, with its plan and its bound.
    fn revision(&self) -> u32 {
        0
    }
    /// Whether to bound the program by the first-order method, which needs finite bounds on every column.
    fn is_first_order(&self) -> bool {
        false
    }
    /// Whether a branch takes hundreds of pivots to show its worth. Strong branching then solves each to the end, and tasks
    /// are longer.
    fn is_degenerate(&self) -> bool {
        false
    }
    /// Whether an integer column decides so much that the others should wait for it.
    fn branches_first(&self, _column: usize) -> bool {
        true
    }
    /// Probing: bounds that every feasible plan within the given ones meets.
    fn probe(&self, _bounds: &[(f64, f64)]) -> Vec<BoundChange> {
        Vec::new()
    }
    /// The value of some decisions by the model's evaluator, or `None` if they are infeasible.
    fn value(&self, decisions: &[bool]) -> Result<Option<f64>>;
    /// A lower bound on every plan's value, before any node is solved.
    fn least(&self) -> f64 {
        let costly = self.program().columns.iter().filter(|column| column.cost != 0.0);
        costly.fold(0.0, |sum, column| sum + column.cost * if column.cost > 0.0 { column.lower } else { column.upper })
    }
    /// Does one task's share of the tree. A model that has a quicker bound than its program's uses that in place of `by_lp`.
    fn explore(&self, task: Subtree<'_>, by_lp: LpExplorer<'_>) -> Result<SubtreeResult> {
        by_lp(task)
    }
    /// What one call of `separate` costs, in the tree's units of work, if that is much.
    fn separation_work(&self) -> u64 {
        0
    }
    /// What one call of `value` costs, in the tree's units of work.
    fn evaluation_work(&self) -> u64 {
        0
    }
    /// The model's objective for a value: the value times some factor, which is negative for a maximum.
    fn objective(&self, value: f64) -> f64 {
        value
    }
    /// Whether every value is an integer, so that lower bounds can be rounded up.
    fn has_integer_objective(&self) -> bool {
        false
    }
    fn decisions_of(&self, plan: &Plan) -> Vec<bool>;
    fn plan(&self, decisions: &[bool]) -> Plan;
}

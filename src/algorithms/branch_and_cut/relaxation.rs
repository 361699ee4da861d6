//! What branch and cut needs of a model.

use crate::area::Plan;
use crate::base::error::Result;
use crate::numerics::lp::{Program, Row};

/// A column, with a lower and an upper bound for it.
pub type BoundChange = (u32, i32, i32);

/// A model's mixed-integer relaxation, to minimise. Its first columns, the decisions, are binary and define the plan.
pub trait Relaxation: Sync {
    /// Every feasible plan, or one as good, must have a point in this program that costs no more than the plan's value.
    fn program(&self) -> &Program;
    /// How many columns decide the plan.
    fn decisions(&self) -> usize;
    /// Valid inequalities that a point violates. A violation under `tolerance` may be the solver's own error.
    fn separate(&self, point: &[f64], tolerance: f64) -> Vec<Row>;
    /// Raise this when a release changes the program's columns. A stored tree then restarts, with its plan and its bound.
    fn revision(&self) -> u32 {
        0
    }
    /// Whether to bound the program by the first-order method, which needs finite bounds on every column.
    fn is_first_order(&self) -> bool {
        false
    }
    /// Probing: bounds that every feasible plan within the given ones meets.
    fn probe(&self, _bounds: &[(f64, f64)]) -> Vec<BoundChange> {
        Vec::new()
    }
    /// The value of some decisions by the model's evaluator, or `None` if they are infeasible.
    fn value(&self, decisions: &[bool]) -> Result<Option<f64>>;
    /// Branches by the model's own rule, given every column's bounds, if it can within `max_work`. Each plan that the
    /// children leave out must have a value of `cutoff` or more, or be no better than a plan in some other node.
    fn branch(&self, _bounds: &[(f64, f64)], _cutoff: f64, _max_work: f64) -> Option<Branching> {
        None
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

pub struct Branching {
    /// Each child's lower bound and bound changes.
    pub children: Vec<(f64, Vec<BoundChange>)>,
    /// A lower bound on the plans that the children leave out.
    pub pruned_bound: f64,
    pub work: u64,
}

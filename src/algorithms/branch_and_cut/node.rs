//! Nodes, and the data that pass between the tree and the tasks that explore it.

use serde::{Deserialize, Serialize};

use crate::base::deadline::Deadline;
use crate::numerics::lp::{Iterate, Row};

/// A column, with a lower and an upper bound for it.
pub type BoundChange = (u32, i32, i32);

/// The stopping criteria.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The relative gap to prove.
    pub gap: f64,
    /// A node limit. Where it is given, it replaces the limit on work.
    pub nodes: Option<u64>,
    /// The limit on work at the usual width. A wider tree may do more, in proportion.
    pub work: u64,
    /// The most tasks in a round.
    pub width: usize,
    /// Whether a time limit ends the tree, which then goes on past its limit on work.
    pub is_timed: bool,
}

impl Limits {
    pub const USUAL_WIDTH: usize = 8;
    /// About a minute and a half on two cores.
    pub const DEFAULT_WORK: u64 = 170_000_000_000;
    /// A few seconds.
    pub const BRIEF_WORK: u64 = 4_000_000_000;

    /// A node whose bound reaches this cannot beat the incumbent by more than the gap.
    pub fn cutoff(self, incumbent: Option<f64>) -> f64 {
        incumbent.map_or(f64::INFINITY, |value| value - (0.999 * self.gap).max(1e-10) * value.abs())
    }

    /// The work that the whole tree may do.
    pub fn total_work(self) -> u64 {
        self.work.saturating_mul(self.width.div_ceil(Self::USUAL_WIDTH) as u64)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    /// A lower bound on the value of every plan in the node.
    pub bound: f64,
    /// The bound changes from the root, in order.
    pub path: Vec<BoundChange>,
    /// For the pseudocosts: whether the last branch went up, and how far it moved its column.
    pub branch: Option<(bool, f64)>,
}

/// For a column's down and up branches: the sum of the observed gains in bound per unit of change, and their count.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Pseudocosts(pub [(f64, u32); 2]);

impl Pseudocosts {
    pub fn add(&mut self, is_up: bool, rate: f64) {
        let (sum, count) = &mut self.0[usize::from(is_up)];
        (*sum, *count) = (*sum + rate, *count + 1);
    }
}

/// What every task starts from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SharedState {
    #[serde(rename = "best")]
    pub incumbent: Option<(f64, Vec<bool>)>,
    /// The cuts that were active at the root.
    pub cuts: Vec<Row>,
    /// Where the first-order method ended at the root.
    #[serde(default)]
    pub iterate: Option<Iterate>,
    /// Reduced-cost fixings from the root, which hold for every plan better than the incumbent.
    pub fixed: Vec<BoundChange>,
    #[serde(rename = "gains")]
    pub pseudocosts: Vec<Pseudocosts>,
}

/// What one task is to explore.
pub struct Subtree<'a> {
    pub shared: &'a SharedState,
    pub limits: Limits,
    pub deadline: &'a Deadline,
    /// Lowest bound first.
    pub nodes: Vec<Node>,
    pub max_nodes: u64,
    pub max_work: u64,
}

/// What one task did.
#[derive(Default, Serialize, Deserialize)]
pub struct SubtreeResult {
    pub open: Vec<Node>,
    pub incumbent: Option<(f64, Vec<bool>)>,
    /// The least lower bound of all that the task pruned.
    pub pruned_bound: Option<f64>,
    /// The root's cuts, iterate and fixings, from the task that solved it.
    pub root: Option<(Vec<Row>, Option<Iterate>, Vec<BoundChange>)>,
    /// Pseudocost observations: the column, whether it went up, and the gain per unit.
    pub observations: Vec<(u32, bool, f64)>,
    pub nodes: u64,
    pub work: u64,
}

impl SubtreeResult {
    /// Notes the lower bound of some plans that are explored no further.
    pub fn prune(&mut self, bound: f64) {
        self.pruned_bound = Some(self.pruned_bound.map_or(bound, |least| least.min(bound)));
    }
}

//! The tree between rounds. A round deals the most promising open nodes to a fixed number of tasks, and merges what
//! they return in task order, so no layout can change it.

use serde::{Deserialize, Serialize};

use super::Relaxation;
use super::explore::Explorer;
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::numerics::lp::Row;

/// Work, in units of about a nanosecond on the machine where the costs were fitted.
const WORK_A_TASK: u64 = 500_000_000;
const NODES_A_TASK: usize = 400;

/// When a tree stops.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The relative gap to prove.
    pub gap: f64,
    /// Where this is given, it replaces the limit on work.
    pub nodes: Option<u64>,
    pub work: u64,
}

impl Limits {
    /// The most tasks in a round.
    pub const TASKS: usize = 8;
    /// About a minute and a half on two cores.
    pub const DEFAULT_WORK: u64 = 170_000_000_000;
}

/// A column's bounds.
pub type Bounds = (u32, i32, i32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    /// No plan in the node has a lower value.
    pub bound: f64,
    /// The branches from the root, in order.
    pub path: Vec<Bounds>,
    /// The last branch, to learn from: whether it went up, and by how much it moved its column.
    pub branch: Option<(bool, f64)>,
}

/// How much branching on a column has raised bounds, down and up: the sum of the rates, and their count.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Pseudocosts(pub [(f64, u32); 2]);

/// What every task starts from.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SharedState {
    pub best: Option<(f64, Vec<bool>)>,
    /// The cuts that mattered at the root.
    pub cuts: Vec<Row>,
    /// Bounds that the root's reduced costs have shown to hold for every better plan.
    pub fixed: Vec<Bounds>,
    pub gains: Vec<Pseudocosts>,
}

/// What one task did.
#[derive(Default, Serialize, Deserialize)]
pub struct SubtreeResult {
    pub open: Vec<Node>,
    pub best: Option<(f64, Vec<bool>)>,
    /// The least bound of all that it set aside.
    pub floor: Option<f64>,
    /// From the task that solved the root.
    pub root: Option<(Vec<Row>, Vec<Bounds>)>,
    pub gains: Vec<(u32, bool, f64)>,
    pub nodes: u64,
    pub work: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tree {
    known: SharedState,
    /// Lowest bound first.
    open: Vec<Node>,
    /// The least bound of all that was set aside as not worth a search.
    floor: f64,
    nodes: u64,
    work: u64,
}

impl Tree {
    pub fn new(relaxation: &impl Relaxation, start: Option<Vec<bool>>) -> Result<Self> {
        let value = start.as_deref().map(|decisions| relaxation.value(decisions)).transpose()?.flatten();
        let program = relaxation.program();
        let cheapest = program
            .columns
            .iter()
            .filter(|column| column.cost != 0.0)
            .map(|column| column.cost * if column.cost > 0.0 { column.lower } else { column.upper });
        let root = Node { bound: cheapest.fold(0.0, |sum, cost| sum + cost), path: Vec::new(), branch: None };
        let known = SharedState {
            best: value.zip(start),
            gains: vec![Pseudocosts::default(); program.columns.len()],
            ..SharedState::default()
        };
        Ok(Self { known, open: vec![root], floor: f64::INFINITY, nodes: 0, work: 0 })
    }

    pub fn best(&self) -> Option<(f64, &[bool])> {
        self.known.best.as_ref().map(|(value, decisions)| (*value, &decisions[..]))
    }

    /// No plan has a lower value.
    pub fn bound(&self) -> Option<f64> {
        let bounds = self.open.first().map(|node| node.bound).into_iter().chain(self.best().map(|(value, _)| value));
        Some(bounds.fold(self.floor, f64::min)).filter(|bound| bound.is_finite())
    }

    pub fn is_exhausted(&self) -> bool {
        self.open.is_empty()
    }

    pub fn progress(&self, limits: Limits) -> f64 {
        limits.nodes.map_or(self.work as f64 / limits.work as f64, |nodes| self.nodes as f64 / nodes as f64).min(1.0)
    }

    pub fn is_finished(&self, limits: Limits) -> bool {
        self.is_exhausted() || self.progress(limits) >= 1.0
    }

    /// Explores alone until finished, for a tree that is one task of another method.
    pub fn finish_alone(&mut self, relaxation: &impl Relaxation, limits: Limits, deadline: Deadline) -> Result<()> {
        let subtree = Explorer::new(relaxation, &self.known, limits, deadline).explore(
            std::mem::take(&mut self.open),
            u64::MAX,
            limits.work,
        )?;
        self.merge(vec![subtree]);
        Ok(())
    }

    /// One round.
    pub fn grow(&mut self, relaxation: &impl Relaxation, limits: Limits, team: &Team) -> Result<()> {
        let nodes_left = limits.nodes.map_or(u64::MAX, |nodes| nodes.saturating_sub(self.nodes).max(1));
        let tasks = Limits::TASKS.min(self.open.len()).min(nodes_left.min(1 << 20) as usize);
        let dealt: Vec<Node> = self.open.drain(..self.open.len().min(tasks * NODES_A_TASK)).collect();
        let (known, deadline) = (&self.known, team.deadline);
        let subtrees = team.map(tasks, |task| {
            let nodes = dealt.iter().skip(task).step_by(tasks).cloned().collect();
            let explored = Explorer::new(relaxation, known, limits, deadline).explore(
                nodes,
                nodes_left / tasks as u64,
                WORK_A_TASK,
            );
            explored.map_err(|error| error.to_string())
        });
        self.merge(subtrees.into_iter().collect::<Result<_, _>>().map_err(Error::Failed)?);
        let cutoff = cutoff(self.best().map(|(value, _)| value), limits.gap);
        let worthwhile = self.open.partition_point(|node| node.bound < cutoff);
        self.floor = self.open.drain(worthwhile..).map(|node| node.bound).fold(self.floor, f64::min);
        Ok(())
    }

    fn merge(&mut self, subtrees: Vec<SubtreeResult>) {
        for subtree in subtrees {
            self.open.extend(subtree.open);
            if let Some(found) = subtree.best.filter(|(value, _)| self.best().is_none_or(|(best, _)| *value < best)) {
                self.known.best = Some(found);
            }
            if let Some((cuts, fixed)) = subtree.root {
                self.known.cuts = cuts;
                self.known.fixed.extend(fixed);
            }
            for (column, is_up, rate) in subtree.gains {
                self.known.gains[column as usize].add(is_up, rate);
            }
            self.floor = self.floor.min(subtree.floor.unwrap_or(f64::INFINITY));
            self.nodes += subtree.nodes;
            self.work += subtree.work;
        }
        self.open.sort_by(|a, b| a.bound.total_cmp(&b.bound));
    }
}

impl Pseudocosts {
    pub fn add(&mut self, is_up: bool, rate: f64) {
        let (sum, count) = &mut self.0[usize::from(is_up)];
        (*sum, *count) = (*sum + rate, *count + 1);
    }
}

/// The bound that a relaxation and its cuts give before any branching, to compare it with another.
pub fn root_bound(relaxation: &impl Relaxation) -> f64 {
    let limits = Limits { gap: 0.0, nodes: Some(1), work: 0 };
    Explorer::new(relaxation, &SharedState::default(), limits, Deadline::default()).root_bound(WORK_A_TASK / 2)
}

/// A node whose bound reaches this cannot beat the best plan by more than the gap.
pub fn cutoff(best: Option<f64>, gap: f64) -> f64 {
    best.map_or(f64::INFINITY, |best| best - (0.999 * gap).max(1e-10) * best.abs())
}

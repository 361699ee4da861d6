//! The search tree between rounds. A round deals the open nodes of lowest bound to the job's number of tasks, and
//! merges their results in task order, so the number of ranks and threads cannot change the tree.
//!
//! Dealing afresh in each round is what balances the load, and it gives every task the latest incumbent and pseudocosts.
//! A wide tree ramps up breadth first: while few of its tasks have a node, rounds are short.

use serde::{Deserialize, Serialize};

use super::Relaxation;
use super::explore::{explore, explore_together};
use super::node::{Limits, Node, Pseudocosts, SharedState, Subtree, SubtreeResult};
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::Result;

/// Work, in units of about a nanosecond on the machine where the costs were fitted.
const WORK_PER_TASK: u64 = 500_000_000;
const NODES_PER_TASK: usize = 400;
/// The least share of its usual work that a task does while the tree ramps up.
const RAMP_UP_SHARE: f64 = 0.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Tree {
    #[serde(rename = "known")]
    shared: SharedState,
    /// Lowest bound first.
    open: Vec<Node>,
    /// The least lower bound of all that was pruned.
    #[serde(rename = "floor")]
    pruned_bound: f64,
    nodes: u64,
    work: u64,
    /// That of the relaxation whose columns the nodes and the cuts name.
    #[serde(default)]
    revision: u32,
}

impl Tree {
    pub fn new(relaxation: &impl Relaxation, start: Option<Vec<bool>>) -> Result<Self> {
        let value = start.as_deref().map(|decisions| relaxation.value(decisions)).transpose()?.flatten();
        let root = Node { bound: relaxation.least(), path: Vec::new(), branch: None };
        let shared = SharedState { incumbent: value.zip(start), ..SharedState::default() };
        Ok(Self {
            shared,
            open: vec![root],
            pruned_bound: f64::INFINITY,
            nodes: 0,
            work: 0,
            revision: relaxation.revision(),
        })
    }

    pub fn incumbent(&self) -> Option<(f64, &[bool])> {
        self.shared.incumbent.as_ref().map(|(value, decisions)| (*value, &decisions[..]))
    }

    /// The global lower bound.
    pub fn bound(&self) -> Option<f64> {
        let bounds =
            self.open.first().map(|node| node.bound).into_iter().chain(self.incumbent().map(|(value, _)| value));
        Some(bounds.fold(self.pruned_bound, f64::min)).filter(|bound| bound.is_finite())
    }

    pub fn is_exhausted(&self) -> bool {
        self.open.is_empty()
    }

    pub fn progress(&self, limits: Limits) -> f64 {
        let by_work = if limits.is_timed { 0.0 } else { self.work as f64 / limits.total_work() as f64 };
        limits.nodes.map_or(by_work, |nodes| self.nodes as f64 / nodes as f64).min(1.0)
    }

    pub fn is_finished(&self, limits: Limits) -> bool {
        self.is_exhausted() || self.progress(limits) >= 1.0
    }

    /// Explores on this thread until finished, for a tree that is one task of another method.
    pub fn solve_serially(&mut self, relaxation: &impl Relaxation, limits: Limits, deadline: &Deadline) -> Result<()> {
        let (shared, nodes, max_work) = (&self.shared, std::mem::take(&mut self.open), limits.work);
        let subtree = explore(relaxation, Subtree { shared, limits, deadline, nodes, max_nodes: u64::MAX, max_work })?;
        self.merge(vec![subtree]);
        Ok(())
    }

    /// Explores for one round, and prunes by the new incumbent.
    pub fn grow(&mut self, relaxation: &impl Relaxation, limits: Limits, team: &Team) -> Result<()> {
        if self.revision != relaxation.revision() {
            let (bound, plan) = (self.bound(), self.shared.incumbent.take().map(|(_, decisions)| decisions));
            *self = Self::new(relaxation, plan)?;
            self.open[0].bound = bound.unwrap_or(self.open[0].bound);
        }
        let nodes_left = limits.nodes.map_or(u64::MAX, |nodes| nodes.saturating_sub(self.nodes).max(1));
        let tasks = limits.width.min(self.open.len()).min(nodes_left.min(1 << 20) as usize);
        let selected: Vec<Node> = self.open.drain(..self.open.len().min(tasks * NODES_PER_TASK)).collect();
        let (shared, deadline) = (&self.shared, &team.deadline);
        let work_left = if limits.nodes.is_some() || limits.is_timed {
            u64::MAX
        } else {
            limits.total_work().saturating_sub(self.work)
        };
        let is_ramping_up = limits.width > Limits::USUAL_WIDTH && self.nodes > 0;
        let share = if is_ramping_up { (tasks as f64 / limits.width as f64).max(RAMP_UP_SHARE) } else { 1.0 };
        let usual =
            WORK_PER_TASK * if relaxation.is_degenerate() { 8 } else { 1 + 2 * u64::from(relaxation.is_first_order()) };
        let work = ((usual as f64 * share) as u64).min(work_left / tasks.max(1) as u64);
        let subtree = |task: usize| {
            let nodes = selected.iter().skip(task).step_by(tasks).cloned().collect();
            Subtree { shared, limits, deadline, nodes, max_nodes: nodes_left / tasks as u64, max_work: work }
        };
        let subtrees = if self.nodes == 0 && tasks == 1 && relaxation.is_first_order() {
            vec![explore_together(relaxation, Subtree { max_nodes: 1, ..subtree(0) }, team)?]
        } else {
            team.try_map(tasks, |task| explore(relaxation, subtree(task)))?
        };
        self.merge(subtrees);
        let cutoff = limits.cutoff(self.incumbent().map(|(value, _)| value));
        let worthwhile = self.open.partition_point(|node| node.bound < cutoff);
        self.pruned_bound = self.open.drain(worthwhile..).map(|node| node.bound).fold(self.pruned_bound, f64::min);
        Ok(())
    }

    fn merge(&mut self, subtrees: Vec<SubtreeResult>) {
        for subtree in subtrees {
            self.open.extend(subtree.open);
            if let Some(found) = subtree.incumbent.filter(|new| self.incumbent().is_none_or(|old| new.0 < old.0)) {
                self.shared.incumbent = Some(found);
            }
            if let Some((cuts, iterate, fixed)) = subtree.root {
                (self.shared.cuts, self.shared.iterate) = (cuts, iterate);
                self.shared.fixed.extend(fixed);
            }
            for (column, is_up, rate) in subtree.observations {
                let pseudocosts = &mut self.shared.pseudocosts;
                pseudocosts.resize(pseudocosts.len().max(column as usize + 1), Pseudocosts::default());
                pseudocosts[column as usize].add(is_up, rate);
            }
            self.pruned_bound = self.pruned_bound.min(subtree.pruned_bound.unwrap_or(f64::INFINITY));
            self.nodes += subtree.nodes;
            self.work += subtree.work;
        }
        self.open.sort_by(|a, b| a.bound.total_cmp(&b.bound));
    }
}

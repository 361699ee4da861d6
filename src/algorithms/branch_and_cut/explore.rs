//! One task's share of the tree: cutting planes, reduced-cost fixing, reliability branching and diving.
//!
//! A large root is no one's task. Every rank runs this code on it, and they share its solves, cuts and strong branches.

use super::Relaxation;
use super::node::{BoundChange, Limits, Node, Pseudocosts, SharedState, Subtree, SubtreeResult};
use super::node_lp::{Branch, LpOutcome, NodeLp, RACERS};
use crate::algorithms::team::Team;
use crate::base::error::Result;
use crate::numerics::lp::Solution;

/// The error in a point's values, from the simplex method and from the first-order one.
const TOLERANCE: (f64, f64) = (1e-6, 5e-3);
/// Rounds of cuts at the root, and at another node whose point is fractional.
const CUT_ROUNDS: (usize, usize) = (200, 20);
/// The share of the gap that a round of cuts must close to earn another.
const CUT_GAIN: f64 = 0.05;
/// The candidates for branching at a node, where their stakes can rank them.
const CANDIDATES: usize = 40;
/// The candidates for strong branching at a node, where pseudocosts are unreliable.
const STRONG_CANDIDATES: usize = 6;
/// A column that the model would branch on first has its turn if it is further than this from an integer.
const IN_DOUBT: f64 = 0.1;
/// A dive goes on while its bound is within this share of the way from the lowest open bound to the cutoff.
const DIVE: f64 = 0.3;

/// Explores some nodes by their linear programs, until they are done or a limit is reached.
pub fn explore(relaxation: &impl Relaxation, task: Subtree<'_>) -> Result<SubtreeResult> {
    let team = Team::serial(task.deadline.clone());
    relaxation.explore(task, &|task| explore_together(relaxation, task, &team))
}

/// The same on all the ranks of a team, which is only for the first-order method.
pub fn explore_together(relaxation: &impl Relaxation, task: Subtree<'_>, team: &Team) -> Result<SubtreeResult> {
    Explorer::new(relaxation, task.shared, task.limits, team).explore(task.nodes, task.max_nodes, task.max_work)
}

struct Explorer<'a, R> {
    relaxation: &'a R,
    lp: NodeLp,
    integers: Vec<usize>,
    pseudocosts: Vec<Pseudocosts>,
    limits: Limits,
    tolerance: f64,
    /// The incumbent's value.
    upper_bound: Option<f64>,
    team: &'a Team,
    subtree: SubtreeResult,
}

impl<'a, R: Relaxation> Explorer<'a, R> {
    fn new(relaxation: &'a R, shared: &SharedState, limits: Limits, team: &'a Team) -> Self {
        let (columns, mut pseudocosts) = (&relaxation.program().columns, shared.pseudocosts.clone());
        pseudocosts.resize(columns.len(), Pseudocosts::default());
        Self {
            relaxation,
            lp: NodeLp::new(relaxation, shared, &team.deadline),
            integers: (0..columns.len()).filter(|&column| columns[column].is_integer).collect(),
            pseudocosts,
            limits,
            tolerance: if relaxation.is_first_order() { TOLERANCE.1 } else { TOLERANCE.0 },
            upper_bound: shared.incumbent.as_ref().map(|(value, _)| *value),
            team,
            subtree: SubtreeResult::default(),
        }
    }

    fn is_late(&self) -> bool {
        self.team.check_clock().is_err()
    }

    /// Whether a node is the root of a wide tree, whose ranks would else stand idle.
    fn has_ranks_to_spare(&self, node: &Node) -> bool {
        node.path.is_empty() && !self.lp.is_exact() && self.limits.width > Limits::USUAL_WIDTH
    }

    fn cutoff(&self) -> f64 {
        let cutoff = self.limits.cutoff(self.upper_bound);
        // With integer values, any bound above the next lower integer rounds up to the cutoff.
        if self.relaxation.has_integer_objective() { cutoff.ceil() - 1.0 + 1e-4 } else { cutoff }
    }

    /// A lower bound, rounded up if every plan's value is an integer.
    fn rounded(&self, bound: f64) -> f64 {
        if self.relaxation.has_integer_objective() { (bound - 5e-5).ceil() } else { bound }
    }

    fn prune(&mut self, bound: f64) {
        self.subtree.prune(self.rounded(bound));
    }

    fn explore(mut self, mut open: Vec<Node>, max_nodes: u64, max_work: u64) -> Result<SubtreeResult> {
        // Highest bound first, so the next is at the end.
        open.reverse();
        let mut diving = None;
        while self.subtree.nodes == 0 || (self.subtree.nodes < max_nodes && self.lp.work < max_work && !self.is_late())
        {
            let Some(node) = diving.take().or_else(|| open.pop()) else { break };
            let lowest = open.last().map_or(f64::INFINITY, |node| node.bound);
            for child in self.visit(node, max_work)? {
                let is_promising = child.bound <= lowest || child.bound - lowest <= DIVE * (self.cutoff() - lowest);
                if diving.is_none() && is_promising {
                    diving = Some(child);
                } else {
                    open.insert(open.partition_point(|other| other.bound >= child.bound), child);
                }
            }
        }
        open.extend(diving);
        for node in open.iter_mut().filter(|node| self.rounded(node.bound) > self.cutoff()) {
            node.bound = self.rounded(node.bound);
        }
        Ok(SubtreeResult { open, work: self.lp.work, ..self.subtree })
    }

    /// Processes a node, and gives its children in the order to explore them.
    fn visit(&mut self, mut node: Node, max_work: u64) -> Result<Vec<Node>> {
        if node.bound >= self.cutoff() {
            self.prune(node.bound);
            return Ok(Vec::new());
        }
        self.subtree.nodes += 1;
        if !self.lp.load_node(&node.path) || !self.probe() {
            return Ok(Vec::new());
        }
        let (is_root, parent_bound) = (node.path.is_empty(), node.bound);
        let solution = self.bound(&mut node, max_work);
        if let (Some((is_up, distance)), Some(&(column, ..))) = (node.branch, node.path.last()) {
            self.update_pseudocost(column as usize, is_up, (node.bound.min(self.cutoff()) - parent_bound) / distance);
        }
        if let Some((_, solution)) = &solution {
            self.lp.drop_idle_cuts(&solution.values);
            self.update_incumbent(&solution.values)?;
        }
        if node.bound >= self.cutoff() {
            self.prune(node.bound);
            return Ok(Vec::new());
        }
        let Some((value, solution)) = solution else { return self.branch_on_any(node, None) };
        let fixed = self.fix_by_reduced_costs(value, &solution);
        if is_root {
            let (cuts, iterate) = self.lp.warm_start();
            self.subtree.root = Some((cuts, iterate, fixed.clone()));
        }
        // With every decision fixed, the node is the plan that was just evaluated.
        if self.lp.bounds[..self.relaxation.decisions()].iter().all(|(lower, upper)| lower == upper) {
            return Ok(Vec::new());
        }
        let (last, tries_all) = (node.path.len(), self.has_ranks_to_spare(&node));
        node.path.extend(fixed);
        let Some((column, bounds)) = self.select_column(value, &solution.values, tries_all) else {
            return self.branch_on_any(node, Some(&solution.values));
        };
        // Many fixings cost more to keep than to find again.
        if is_root || node.path.len() - last > 8 {
            node.path.truncate(last);
        }
        let at = solution.values[column];
        let mut children: Vec<Node> =
            [true, false].map(|is_up| child(&node, column, at, is_up, bounds[usize::from(is_up)])).into();
        if self.estimate(column, at, false) < self.estimate(column, at, true) {
            children.reverse();
        }
        Ok(children)
    }

    /// Tightens the node's bounds by the model's probing, or returns false if that leaves no plan.
    fn probe(&mut self) -> bool {
        loop {
            let before = self.lp.bounds[..self.relaxation.decisions()].to_vec();
            for change @ (column, ..) in self.relaxation.probe(&before) {
                let (lower, upper) = super::node_lp::tightened(&self.lp.bounds, change);
                if lower > upper {
                    return false;
                }
                self.lp.set_bounds(column as usize, (lower, upper));
            }
            if self.lp.bounds.starts_with(&before) {
                return true;
            }
        }
    }

    /// The cutting-plane loop, which raises the node's bound. Gives the last LP optimum and its solution, if any.
    fn bound(&mut self, node: &mut Node, max_work: u64) -> Option<(f64, Solution)> {
        let is_root = node.path.is_empty();
        self.lp.set_cutoff(self.cutoff());
        let mut values = Vec::new();
        loop {
            let racers = if self.has_ranks_to_spare(node) { RACERS.len() } else { 1 };
            let (value, solution) = match self.lp.solve(racers, self.team) {
                LpOutcome::Solved(value, solution) => (value, solution),
                LpOutcome::Bounded(bound) => {
                    node.bound = node.bound.max(bound);
                    return None;
                }
                LpOutcome::Unknown(_) => return None,
            };
            node.bound = node.bound.max(value);
            let rounds = values.len();
            // At the root, cutting goes on until it stalls. Elsewhere it must regain the parent's bound, or close the
            // gap quickly. An integer point always gets cuts, since they are what rules it out.
            let is_improving = if is_root {
                rounds < 10
                    || node.bound - values[rounds - 10] > if self.lp.is_exact() { 1e-4 } else { 1e-3 } * value.abs()
            } else {
                value
                    < node.bound
                        - if self.lp.is_exact() {
                            1e-6 * value.abs()
                        } else {
                            0.02 * (self.cutoff() - value).min(value.abs())
                        }
                    || values.last().is_none_or(|last| value - last > CUT_GAIN * (self.cutoff() - value))
            };
            let is_affordable =
                (is_root || rounds < CUT_ROUNDS.1) && self.lp.work <= max_work.saturating_mul(16).min(self.limits.work);
            let is_integer = self.lp.is_exact() && self.fractional(&solution.values).next().is_none();
            if rounds >= CUT_ROUNDS.0
                || !(is_improving && is_affordable || is_integer)
                || node.bound >= self.cutoff()
                || self.is_late()
            {
                return Some((value, solution));
            }
            let mut cuts = self.lp.pooled_cuts(&solution.values, 10.0 * self.tolerance);
            // Separation is needed only where the pool has little to give.
            if is_root || cuts.len() < 10 {
                cuts.extend(self.relaxation.separate(&solution.values, self.tolerance, self.team));
                self.lp.work += self.relaxation.separation_work();
            }
            if cuts.is_empty() && self.lp.is_exact() {
                return Some((value, solution));
            }
            if is_root || !self.lp.is_exact() {
                self.lp.drop_idle_cuts(&solution.values);
            }
            self.lp.add_cuts(cuts);
            values.push(if is_root { node.bound } else { value });
        }
    }

    fn fractional(&self, point: &[f64]) -> impl Iterator<Item = usize> {
        self.integers
            .iter()
            .copied()
            .filter(move |&column| (point[column] - point[column].round()).abs() > self.tolerance)
    }

    /// Evaluates a point whose decisions are integer, and makes it the incumbent if it is better.
    fn update_incumbent(&mut self, point: &[f64]) -> Result<()> {
        if self.fractional(point).next().is_some_and(|column| column < self.relaxation.decisions()) {
            return Ok(());
        }
        let decisions: Vec<bool> = point[..self.relaxation.decisions()].iter().map(|&value| value > 0.5).collect();
        self.lp.work += self.relaxation.evaluation_work();
        let value = self.relaxation.value(&decisions)?;
        if let Some(value) = value.filter(|&value| self.upper_bound.is_none_or(|bound| value < bound)) {
            (self.upper_bound, self.subtree.incumbent) = (Some(value), Some((value, decisions)));
        }
        Ok(())
    }

    /// Fixes each decision whose other value would take the bound past the cutoff.
    fn fix_by_reduced_costs(&mut self, value: f64, solution: &Solution) -> Vec<BoundChange> {
        let mut fixed = Vec::new();
        for column in 0..self.relaxation.decisions() {
            let (at, cost) = (solution.values[column], solution.reduced_costs[column]);
            let is_at_bound = if cost > 0.0 { at < self.tolerance } else { at > 1.0 - self.tolerance };
            let moved = value + cost.abs() * (1.0 - 1e-6);
            if self.lp.bounds[column] == (0.0, 1.0) && is_at_bound && moved >= self.cutoff() {
                self.prune(moved);
                self.lp.set_bounds(column, (at.round(), at.round()));
                fixed.push((column as u32, at.round() as i32, at.round() as i32));
            }
        }
        fixed
    }

    fn update_pseudocost(&mut self, column: usize, is_up: bool, rate: f64) {
        if rate.is_finite() {
            self.pseudocosts[column].add(is_up, rate.max(0.0));
            self.subtree.observations.push((column as u32, is_up, rate.max(0.0)));
        }
    }

    /// The pseudocost estimate of the gain in bound from a branch.
    fn estimate(&self, column: usize, at: f64, is_up: bool) -> f64 {
        let (sum, count) = self.pseudocosts[column].0[usize::from(is_up)];
        sum / f64::from(count.max(1)) * distance(at, is_up)
    }

    /// The fractional column to branch on, with any bounds that were found for its down and up branches. With
    /// `tries_all`, every candidate gets strong branching, in one batch.
    fn select_column(&mut self, value: f64, point: &[f64], tries_all: bool) -> Option<(usize, [f64; 2])> {
        let mut candidates: Vec<usize> = self.fractional(point).collect();
        let is_in_doubt = |column: usize| distance(point[column], true).min(distance(point[column], false)) > IN_DOUBT;
        if candidates.iter().any(|&column| self.relaxation.branches_first(column) && is_in_doubt(column)) {
            candidates.retain(|&column| self.relaxation.branches_first(column));
        }
        let stakes = self.lp.stakes();
        let fractionality = |column: usize| {
            distance(point[column], true).min(distance(point[column], false))
                * stakes.as_ref().map_or(1.0, |all| all[column])
        };
        candidates.sort_by(|&a, &b| fractionality(b).total_cmp(&fractionality(a)));
        // A branch that is solved to the end need be seen only once.
        let (mut best, mut tries, reliable) = (None, 0, if self.relaxation.is_degenerate() { 1 } else { 2 });
        candidates.truncate(if stakes.is_some() { CANDIDATES } else { usize::MAX });
        let tried = if tries_all { self.strong_branch(&candidates, point, value) } else { Vec::new() };
        for (place, column) in candidates.into_iter().enumerate() {
            let mut bounds = tried.get(place).copied().unwrap_or([f64::NEG_INFINITY; 2]);
            let is_unreliable = self.pseudocosts[column].0.iter().any(|&(_, count)| count < reliable);
            if !tries_all && tries < STRONG_CANDIDATES && is_unreliable {
                tries += 1;
                bounds = self.strong_branch(&[column], point, value)[0];
            }
            if bounds.iter().any(|&bound| bound >= self.cutoff()) {
                return Some((column, bounds));
            }
            let least = 1e-7 * (1.0 + value.abs());
            let score: f64 =
                [false, true].map(|is_up| self.estimate(column, point[column], is_up).max(least)).iter().product();
            if best.is_none_or(|(top, _)| score > top) {
                best = Some((score, (column, bounds)));
            }
        }
        best.map(|(_, choice)| choice)
    }

    /// Solves the down and up branches of some columns for a few iterations, and gives any bounds that this proves for them.
    fn strong_branch(&mut self, columns: &[usize], point: &[f64], value: f64) -> Vec<[f64; 2]> {
        let both = |&column: &usize| -> [Branch; 2] {
            let ((lower, upper), at) = (self.lp.bounds[column], point[column]);
            [(column, (lower, at.floor())), (column, (at.ceil(), upper))]
        };
        let branches: Vec<Branch> = columns.iter().flat_map(both).collect();
        let mut bounds = vec![[f64::NEG_INFINITY; 2]; columns.len()];
        for (branch, outcome) in self.lp.try_branches(&branches, self.team).into_iter().enumerate() {
            let (column, is_up) = (columns[branch / 2], branch % 2 == 1);
            let (estimate, bound) = match outcome {
                LpOutcome::Solved(bound, _) | LpOutcome::Bounded(bound) => (bound, bound),
                LpOutcome::Unknown(estimate) => (estimate, f64::NEG_INFINITY),
            };
            self.update_pseudocost(
                column,
                is_up,
                (estimate.min(self.cutoff()) - value) / distance(point[column], is_up),
            );
            bounds[branch / 2][branch % 2] = bound;
        }
        bounds
    }

    /// Branches on any free decision, when the LP gives no fractional column. With none free, the node is one plan.
    fn branch_on_any(&mut self, node: Node, point: Option<&[f64]>) -> Result<Vec<Node>> {
        if self.is_late() {
            return Ok(vec![Node { branch: None, ..node }]);
        }
        let free = || (0..self.relaxation.decisions()).filter(|&column| self.lp.bounds[column] == (0.0, 1.0));
        let chosen = free().find(|&column| point.is_some_and(|point| point[column] > 0.5));
        let Some(column) = chosen.or_else(|| free().next()) else {
            if point.is_none() {
                self.update_incumbent(&self.lp.bounds.iter().map(|bounds| bounds.0).collect::<Vec<_>>())?;
            }
            return Ok(Vec::new());
        };
        Ok([false, true].map(|is_up| Node { branch: None, ..child(&node, column, 0.5, is_up, node.bound) }).into())
    }
}

fn distance(at: f64, is_up: bool) -> f64 {
    if is_up { at.ceil() - at } else { at - at.floor() }
}

fn descendant(node: &Node, bound: f64, changes: &[BoundChange]) -> Node {
    Node { bound: node.bound.max(bound), path: [&node.path[..], changes].concat(), branch: None }
}

fn child(node: &Node, column: usize, at: f64, is_up: bool, bound: f64) -> Node {
    let (lower, upper) = if is_up { (at.ceil() as i32, i32::MAX) } else { (0, at.floor() as i32) };
    let branch = (bound <= node.bound).then(|| (is_up, distance(at, is_up)));
    Node { branch, ..descendant(node, bound, &[(column as u32, lower, upper)]) }
}

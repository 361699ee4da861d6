//! One task's share of the tree: it bounds nodes with cuts, and branches by what branching has gained before.

use super::Relaxation;
use super::linear::{Linear, Relaxed};
use super::tree::{Bounds, Limits, Node, Pseudocosts, SharedState, SubtreeResult, cutoff};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::lp::Solution;

const WHOLE: f64 = 1e-6;
/// Rounds of cuts at the root, and at another node whose point is fractional.
const CUT_ROUNDS: (usize, usize) = (200, 20);
/// The share of the gap that a round of cuts must close to earn another.
const CUT_GAIN: f64 = 0.05;
/// Columns with no record that are tried at one node, and the iterations for each try.
const TRIES: usize = 6;
const TRY_ITERATIONS: u16 = 60;
/// A model's own split may take all its allowed work at this relative gap or more.
const SPLIT_GAP: f64 = 0.015;
/// A dive goes on while its bound is within this share of the way from the lowest open bound to the cutoff.
const DIVE: f64 = 0.3;

pub struct Explorer<'a, R> {
    relaxation: &'a R,
    linear: Linear,
    integers: Vec<usize>,
    gains: Vec<Pseudocosts>,
    gap: f64,
    split_work: f64,
    best: Option<f64>,
    deadline: Deadline,
    subtree: SubtreeResult,
}

impl<'a, R: Relaxation> Explorer<'a, R> {
    pub fn new(relaxation: &'a R, known: &SharedState, limits: Limits, deadline: Deadline) -> Self {
        let columns = &relaxation.program().columns;
        Self {
            relaxation,
            linear: Linear::new(relaxation, known, deadline),
            integers: (0..columns.len()).filter(|&column| columns[column].is_integer).collect(),
            gains: known.gains.clone(),
            gap: limits.gap,
            split_work: limits.work as f64 / 40.0,
            best: known.best.as_ref().map(|(value, _)| *value),
            deadline,
            subtree: SubtreeResult::default(),
        }
    }

    fn cutoff(&self) -> f64 {
        let cutoff = cutoff(self.best, self.gap);
        // Any bound past the next whole number down rounds up to the cutoff.
        if self.relaxation.has_whole_values() { cutoff.ceil() - 1.0 + 1e-4 } else { cutoff }
    }

    /// A bound, raised to a value that a plan could have.
    fn rounded(&self, bound: f64) -> f64 {
        if self.relaxation.has_whole_values() { (bound - 5e-5).ceil() } else { bound }
    }

    fn set_aside(&mut self, bound: f64) {
        let bound = self.rounded(bound);
        self.subtree.floor = Some(self.subtree.floor.map_or(bound, |floor| floor.min(bound)));
    }

    /// Explores from some nodes until they are done or a limit is reached.
    pub fn explore(mut self, mut open: Vec<Node>, most_nodes: u64, most_work: u64) -> Result<SubtreeResult> {
        // Highest bound first, so the next is at the end.
        open.reverse();
        let mut diving = None;
        while self.subtree.nodes == 0
            || (self.subtree.nodes < most_nodes && self.linear.work < most_work && !self.deadline.has_passed())
        {
            let Some(node) = diving.take().or_else(|| open.pop()) else { break };
            let lowest = open.last().map_or(f64::INFINITY, |node| node.bound);
            for child in self.visit(node, most_work)? {
                if diving.is_none()
                    && (child.bound <= lowest || child.bound - lowest <= DIVE * (self.cutoff() - lowest))
                {
                    diving = Some(child);
                } else {
                    open.insert(open.partition_point(|other| other.bound >= child.bound), child);
                }
            }
        }
        open.extend(diving);
        open.iter_mut().for_each(|node| {
            node.bound = if self.rounded(node.bound) > self.cutoff() { self.rounded(node.bound) } else { node.bound }
        });
        Ok(SubtreeResult { open, work: self.linear.work, ..self.subtree })
    }

    pub fn root_bound(mut self, most_work: u64) -> f64 {
        let mut root = Node { bound: f64::NEG_INFINITY, path: Vec::new(), branch: None };
        self.bound(&mut root, most_work);
        root.bound
    }

    /// Bounds a node, and gives its children, the one to try first in front.
    fn visit(&mut self, mut node: Node, most_work: u64) -> Result<Vec<Node>> {
        if node.bound >= self.cutoff() {
            self.set_aside(node.bound);
            return Ok(Vec::new());
        }
        self.subtree.nodes += 1;
        if !self.linear.go_to(&node.path) {
            return Ok(Vec::new());
        }
        let (is_root, parent_bound) = (node.path.is_empty(), node.bound);
        let solution = self.bound(&mut node, most_work);
        if let (Some((is_up, distance)), Some(&(column, ..))) = (node.branch, node.path.last()) {
            self.learn(column as usize, is_up, (node.bound.min(self.cutoff()) - parent_bound) / distance);
        }
        if let Some((_, solution)) = &solution {
            self.linear.drop_idle_cuts(&solution.values);
            self.offer(&solution.values)?;
        }
        if node.bound >= self.cutoff() {
            self.set_aside(node.bound);
            return Ok(Vec::new());
        }
        let Some((value, solution)) = solution else { return self.split_blindly(node, None) };
        let fixed = self.fix_by_reduced_costs(value, &solution);
        if is_root {
            self.subtree.root = Some((self.linear.live_cuts(), fixed.clone()));
        }
        let last = node.path.len();
        node.path.extend(fixed);
        // The wider the gap, the more branching it would take, and so the more a model's own split may cost.
        let gap = (self.cutoff() - node.bound) / self.cutoff().abs();
        let most_work = self.split_work * (gap / SPLIT_GAP).powi(2).min(1.0);
        if let Some(split) = Some(self.cutoff())
            .filter(|cutoff| cutoff.is_finite())
            .and_then(|cutoff| self.relaxation.split(&self.linear.bounds, cutoff, most_work))
        {
            self.set_aside(split.floor);
            self.linear.work += split.work;
            let child = |(bound, fixed): (f64, Vec<Bounds>)| Node {
                bound: node.bound.max(bound),
                path: [&node.path[..], &fixed].concat(),
                branch: None,
            };
            return Ok(split.children.into_iter().map(child).collect());
        }
        let Some((column, bounds)) = self.choose(value, &solution.values) else {
            return self.split_blindly(node, Some(&solution.values));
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

    /// Solves and cuts, raising the node's bound. Gives the last optimum and its point, unless there is none.
    fn bound(&mut self, node: &mut Node, most_work: u64) -> Option<(f64, Solution)> {
        let is_root = node.path.is_empty();
        self.linear.set_cutoff(self.cutoff());
        let mut values = Vec::new();
        loop {
            let (value, solution) = match self.linear.solve(None) {
                Relaxed::Point(value, solution) => (value, solution),
                Relaxed::Above(bound) => {
                    node.bound = node.bound.max(bound);
                    return None;
                }
                Relaxed::Unknown(_) => return None,
            };
            node.bound = node.bound.max(value);
            let rounds = values.len();
            // At the root, cutting goes on until it stalls. Elsewhere it must regain the parent's bound, or close the gap
            // quickly. A whole point always gets cuts, since they are what rules it out.
            let is_paying = if is_root {
                rounds < 10 || value - values[rounds - 10] > 1e-4 * value.abs()
            } else {
                value < node.bound - 1e-6 * value.abs()
                    || values.last().is_none_or(|last| value - last > CUT_GAIN * (self.cutoff() - value))
            };
            let is_affordable = (is_root || rounds < CUT_ROUNDS.1) && self.linear.work / 16 <= most_work;
            let is_done = rounds >= CUT_ROUNDS.0
                || !(is_paying && is_affordable || self.fractional(&solution.values).next().is_none());
            let cuts =
                if is_done || value >= self.cutoff() { Vec::new() } else { self.relaxation.separate(&solution.values) };
            if cuts.is_empty() {
                return Some((value, solution));
            }
            if is_root {
                self.linear.drop_idle_cuts(&solution.values);
            }
            self.linear.add_cuts(cuts);
            values.push(value);
        }
    }

    fn fractional(&self, point: &[f64]) -> impl Iterator<Item = usize> {
        self.integers.iter().copied().filter(move |&column| (point[column] - point[column].round()).abs() > WHOLE)
    }

    /// Scores a point if it is whole, and keeps it if it is the best.
    fn offer(&mut self, point: &[f64]) -> Result<()> {
        if self.fractional(point).next().is_some_and(|column| column < self.relaxation.decisions()) {
            return Ok(());
        }
        let decisions: Vec<bool> = point[..self.relaxation.decisions()].iter().map(|&value| value > 0.5).collect();
        self.linear.work += self.relaxation.work_to_value();
        if let Some(value) =
            self.relaxation.value(&decisions)?.filter(|&value| self.best.is_none_or(|best| value < best))
        {
            (self.best, self.subtree.best) = (Some(value), Some((value, decisions)));
        }
        Ok(())
    }

    /// Fixes each decision whose other value would take the bound past the cutoff.
    fn fix_by_reduced_costs(&mut self, value: f64, solution: &Solution) -> Vec<Bounds> {
        let mut fixed = Vec::new();
        for column in 0..self.relaxation.decisions() {
            let (at, cost) = (solution.values[column], solution.reduced_costs[column]);
            let is_at_bound = if cost > 0.0 { at < WHOLE } else { at > 1.0 - WHOLE };
            let moved = value + cost.abs() * (1.0 - 1e-6);
            if self.linear.bounds[column] == (0.0, 1.0) && is_at_bound && moved >= self.cutoff() {
                self.set_aside(moved);
                self.linear.set_bounds(column, (at.round(), at.round()));
                fixed.push((column as u32, at.round() as i32, at.round() as i32));
            }
        }
        fixed
    }

    fn learn(&mut self, column: usize, is_up: bool, rate: f64) {
        if rate.is_finite() {
            self.gains[column].add(is_up, rate.max(0.0));
            self.subtree.gains.push((column as u32, is_up, rate.max(0.0)));
        }
    }

    /// The rise in the bound to expect from a branch.
    fn estimate(&self, column: usize, at: f64, is_up: bool) -> f64 {
        let (sum, count) = self.gains[column].0[usize::from(is_up)];
        sum / f64::from(count.max(1)) * distance(at, is_up)
    }

    /// The fractional column to branch on, with any bounds that were found for its down and up branches.
    fn choose(&mut self, value: f64, point: &[f64]) -> Option<(usize, [f64; 2])> {
        let mut candidates: Vec<usize> = self.fractional(point).collect();
        let evenness = |column: usize| distance(point[column], true).min(distance(point[column], false));
        candidates.sort_by(|&a, &b| evenness(b).total_cmp(&evenness(a)));
        let (mut best, mut tries) = (None, 0);
        for column in candidates {
            let mut bounds = [f64::NEG_INFINITY; 2];
            if tries < TRIES && self.gains[column].0.iter().any(|&(_, count)| count < 2) {
                tries += 1;
                bounds = [false, true].map(|is_up| self.try_branch(column, point[column], is_up, value));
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

    /// Solves one branch for a few iterations, and gives any bound that this proves for it.
    fn try_branch(&mut self, column: usize, at: f64, is_up: bool, value: f64) -> f64 {
        let before = self.linear.bounds[column];
        self.linear.set_bounds(column, if is_up { (at.ceil(), before.1) } else { (before.0, at.floor()) });
        let (guess, bound) = match self.linear.solve(Some(TRY_ITERATIONS)) {
            Relaxed::Point(bound, _) | Relaxed::Above(bound) => (bound, bound),
            Relaxed::Unknown(guess) => (guess, f64::NEG_INFINITY),
        };
        self.linear.set_bounds(column, before);
        self.learn(column, is_up, (guess.min(self.cutoff()) - value) / distance(at, is_up));
        bound
    }

    /// Branches on any free decision, where the relaxation has nothing to say. With none left, the node is one plan.
    fn split_blindly(&mut self, node: Node, point: Option<&[f64]>) -> Result<Vec<Node>> {
        if self.deadline.has_passed() {
            return Ok(vec![Node { branch: None, ..node }]);
        }
        let free = || (0..self.relaxation.decisions()).filter(|&column| self.linear.bounds[column] == (0.0, 1.0));
        let Some(column) =
            free().find(|&column| point.is_some_and(|point| point[column] > 0.5)).or_else(|| free().next())
        else {
            if point.is_none() {
                self.offer(&self.linear.bounds.iter().map(|bounds| bounds.0).collect::<Vec<_>>())?;
            }
            return Ok(Vec::new());
        };
        Ok([false, true].map(|is_up| Node { branch: None, ..child(&node, column, 0.5, is_up, node.bound) }).into())
    }
}

fn distance(at: f64, is_up: bool) -> f64 {
    if is_up { at.ceil() - at } else { at - at.floor() }
}

fn child(node: &Node, column: usize, at: f64, is_up: bool, bound: f64) -> Node {
    let bounds =
        if is_up { (column as u32, at.ceil() as i32, i32::MAX) } else { (column as u32, 0, at.floor() as i32) };
    let branch = (bound <= node.bound).then(|| (is_up, distance(at, is_up)));
    Node { bound: node.bound.max(bound), path: [&node.path[..], &[bounds]].concat(), branch }
}

//! Branch and bound over the changes, depth first. A node has some changes made, and others that remain on offer.
//! Its children each make one of those, and give up the ones before it. Lowerings come first, since only raises have a
//! [bound](super::bound).

use std::sync::Arc;

use itertools::Itertools;

use super::blocks::{Level, MAJOR, dot};
use super::bound::{Bounds, slopes};
use super::fast::{Change, FastMortality, State};
use super::knapsack::Knapsack;
use super::params::is_short;
use crate::algorithms::branch_and_cut::{LpExplorer, Node, Relaxation, Subtree, SubtreeResult};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;
use crate::numerics::lp::{Program, Row};

/// A node has at most this many children that make a change, and one more for the rest.
const CHILDREN: usize = 32;
/// The root gets the priced bound if a plan has room for this many raises.
const MANY_RAISES: usize = 16;

/// A plan's value is minus the deaths that it averts. Each decision is one of the fast evaluator's changes.
pub struct MortalityTree<'a> {
    fast: Arc<FastMortality<'a>>,
    slopes: Vec<f64>,
    excluded: Vec<Vec<Level>>,
    /// It is empty, since no node needs one.
    program: Program,
}

struct Explorer<'a> {
    tree: &'a MortalityTree<'a>,
    task: &'a Subtree<'a>,
    state: State,
    /// The incumbent's value.
    best: Option<f64>,
    result: SubtreeResult,
}

fn node(bound: f64, made: impl Iterator<Item = usize>, offered: impl Iterator<Item = usize>) -> Node {
    let path = made.map(|at| (at as u32, 1, 1)).chain(offered.map(|at| (at as u32, 0, 1)));
    Node { bound, path: path.collect(), branch: Some((true, 1.0)) }
}

impl<'a> MortalityTree<'a> {
    pub fn new(fast: Arc<FastMortality<'a>>, excluded: &[Plan]) -> Self {
        let excluded = excluded.iter().filter_map(|plan| fast.levels(plan)).collect();
        Self { slopes: slopes(&fast.blocks), fast, excluded, program: Program::default() }
    }

    fn bounds(&self) -> Bounds<'_> {
        Bounds { fast: &self.fast, slopes: &self.slopes }
    }

    fn levels(&self, made: impl Iterator<Item = usize>) -> Vec<Level> {
        let mut levels = self.fast.origin.clone();
        made.map(|at| self.fast.changes[at]).for_each(|Change { site, level }| levels[site] = level);
        levels
    }

    fn is_feasible(&self, state: &State) -> bool {
        !self.excluded.contains(&state.levels) && self.fast.violation(state) == 0.0
    }
}

impl Explorer<'_> {
    /// The value from which plans are not worth exploring.
    fn cutoff(&self) -> f64 {
        self.task.limits.cutoff(self.best).min(self.best.map_or(f64::INFINITY, |best| best - self.tree.fast.tie))
    }

    /// Whether some plans are not worth exploring, which is then noted.
    fn prunes(&mut self, bound: f64) -> bool {
        let is_pruned = bound >= self.cutoff();
        if is_pruned && self.best.is_some_and(|best| bound < best - self.tree.fast.tie) {
            self.result.prune(bound);
        }
        is_pruned
    }

    /// Takes out the raises that cannot have the patients that they need. It says whether the centres may keep theirs.
    fn may_have_volumes(&mut self, offered: &mut Vec<usize>) -> bool {
        let (fast, bounds, state) = (&*self.tree.fast, self.tree.bounds(), &self.state);
        if !fast.blocks.pulls.is_sorted() {
            return true;
        }
        let may_add = offered.iter().any(|&at| fast.changes[at].site >= fast.blocks.hospitals);
        for &(site, least) in &fast.floors {
            let offer = offered.iter().position(|&at| fast.changes[at] == Change { site, level: MAJOR });
            if offer.is_some() || state.levels[site] == MAJOR {
                self.result.work += 100 * fast.blocks.reached[site].len() as u64;
                if is_short(bounds.most_volume(state, site, may_add) * (1.0 + 1e-9), least) {
                    let Some(offer) = offer else { return false };
                    offered.remove(offer);
                }
            }
        }
        true
    }

    /// A node's children, the first to explore first.
    fn expand(&mut self, Node { bound, path, branch }: Node) -> Vec<Node> {
        let (tree, fast, is_root) = (self.tree, &*self.tree.fast, branch.is_none());
        let of = |least: i32| path.iter().filter(|it| it.1 == least).map(|it| it.0 as usize).collect_vec();
        let (made, mut offered) = (of(1), if is_root { (0..fast.changes.len()).collect() } else { of(0) });
        let levels = tree.levels(made.iter().copied());
        let moved = (0..levels.len()).filter(|&site| levels[site] != self.state.levels[site]);
        self.result.work += 2000 + moved.map(|site| 150 * fast.blocks.reached[site].len() as u64).sum::<u64>();
        fast.go_to(&mut self.state, &levels);
        let value = -self.state.averted;
        if self.best.is_none_or(|best| value < best - fast.tie) && tree.is_feasible(&self.state) {
            let decisions = (0..fast.changes.len()).map(|at| made.contains(&at)).collect();
            (self.best, self.result.incumbent) = (Some(value), Some((value, decisions)));
        }
        let child = |bound: f64, change: usize, later: &[usize]| {
            let elsewhere = later.iter().copied().filter(|&at| fast.changes[at].site != fast.changes[change].site);
            node(bound, made.iter().copied().chain([change]), elsewhere)
        };
        let is_lowering = |&at: &usize| fast.changes[at].level < levels[fast.changes[at].site];
        offered.retain(|at| {
            let slack = || fast.instance.params.rules.slack(&fast.usage_after(&self.state, fast.changes[*at]).tally);
            !is_lowering(at) || slack().closings.min(slack().changes) >= 0
        });
        if let Some(first) = offered.iter().position(is_lowering) {
            let lowering = offered.remove(first);
            self.result.work += 100 * offered.len() as u64;
            return vec![node(bound, made.iter().copied(), offered.iter().copied()), child(bound, lowering, &offered)];
        }
        let changes = |offered: &[usize]| offered.iter().map(|&at| fast.changes[at]).collect_vec();
        let may_fit = self.may_have_volumes(&mut offered);
        let Some((knapsack, kept)) =
            Knapsack::new(fast, &self.state, &changes(&offered)).filter(|it| may_fit && !it.1.is_empty())
        else {
            return Vec::new();
        };
        let offered = kept.into_iter().map(|at| offered[at]).collect_vec();
        let (shares, work) = tree.bounds().shares(&self.state, &changes(&offered), None);
        let mut order = (0..offered.len()).sorted_by(|&a, &b| shares[b].total_cmp(&shares[a])).collect_vec();
        let table = knapsack.table(&order, &shares);
        let mut bound = bound.max(value - table.best());
        self.result.work += work;
        if is_root && bound < self.cutoff() && knapsack.greedy(&shares).len() >= MANY_RAISES {
            let (most, work) = tree.bounds().priced(
                &self.state,
                &changes(&offered),
                &knapsack,
                value - self.cutoff(),
                self.task.deadline,
            );
            (bound, self.result.work) = (bound.max(value - most), self.result.work + work);
        }
        order.retain(|&at| !self.prunes(bound.max(value - shares[at] - table.beside(at))));
        let (named, mut children) = (order.iter().map(|&at| offered[at]).collect_vec(), Vec::new());
        for (rank, &at) in order.iter().enumerate() {
            let rest = knapsack.table(&order[rank + 1..], &shares);
            let (with, without) = (bound.max(value - shares[at] - rest.beside(at)), bound.max(value - rest.best()));
            self.result.work += 5000;
            children.extend((!self.prunes(with)).then(|| child(with, named[rank], &named[rank + 1..])));
            if rank + 1 == order.len() || self.prunes(without) {
                break;
            }
            if children.len() == CHILDREN {
                children.push(node(without, made.iter().copied(), named[rank + 1..].iter().copied()));
                break;
            }
        }
        children
    }
}

impl Relaxation for MortalityTree<'_> {
    fn program(&self) -> &Program {
        &self.program
    }

    fn decisions(&self) -> usize {
        self.fast.changes.len()
    }

    fn separate(&self, _: &[f64], _: f64, _: &Team) -> Vec<Row> {
        Vec::new()
    }

    fn value(&self, decisions: &[bool]) -> Result<Option<f64>> {
        let state = self.fast.state(&self.levels(decisions.iter().positions(|&is_made| is_made)));
        Ok(self.is_feasible(&state).then_some(-state.averted))
    }

    fn least(&self) -> f64 {
        let ceilings = self.bounds().ceilings(&self.fast.today);
        -self.fast.blocks.all.iter().zip(&ceilings).map(|(block, most)| dot(&block.patients, most)).sum::<f64>()
    }

    fn explore(&self, task: Subtree<'_>, _: LpExplorer<'_>) -> Result<SubtreeResult> {
        let (best, state) = (task.shared.incumbent.as_ref().map(|it| it.0), self.fast.today.clone());
        let mut explorer = Explorer { tree: self, task: &task, state, best, result: SubtreeResult::default() };
        let mut open = task.nodes.iter().rev().cloned().collect_vec();
        while let Some(node) = open.pop() {
            if !explorer.prunes(node.bound) {
                open.extend(explorer.expand(node).into_iter().rev());
            }
            explorer.result.nodes += 1;
            if explorer.result.nodes >= task.max_nodes
                || explorer.result.work >= task.max_work
                || task.deadline.has_passed()
            {
                break;
            }
        }
        open.retain(|node| !explorer.prunes(node.bound));
        Ok(SubtreeResult { open, ..explorer.result })
    }

    fn objective(&self, value: f64) -> f64 {
        0.0 - value
    }

    fn decisions_of(&self, plan: &Plan) -> Vec<bool> {
        let levels = self.fast.levels(plan).unwrap_or_else(|| self.fast.origin.clone());
        self.fast.changes.iter().map(|change| levels[change.site] == change.level).collect()
    }

    fn plan(&self, decisions: &[bool]) -> Plan {
        self.fast.plan(&self.levels(decisions.iter().positions(|&is_made| is_made)))
    }
}

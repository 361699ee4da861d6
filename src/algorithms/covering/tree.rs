//! One task's share of a tree whose nodes are bounded by the Lagrangian. It branches on centres first, since the bound is
//! nearly exact once those are fixed. The tree's decisions are the centres and then the depots, and its values are the
//! negatives of the weights covered.

use std::rc::Rc;

use super::dual::{Descent, PricedSites};
use super::group::{CENTRES, DEPOTS};
use super::splits::{SiteStates, SplitCover};
use crate::algorithms::branch_and_cut::{Node, Subtree, SubtreeResult};
use crate::numerics::lp::Iterate;

/// Subgradient steps do not bring a bound nearer to the optimum than about this share.
const PRECISION: f64 = 2e-4;

/// A tree that may do this much work gives up to a third of it to its root.
const LONG_TREE: u64 = 6_000_000_000;

/// Whether a node's bound is so near the incumbent's value that only an exact relaxation can lower it further.
pub fn is_settled(node: &Node, incumbent: Option<f64>) -> bool {
    incumbent.is_some_and(|value| node.bound >= value * (1.0 + PRECISION))
}

pub struct CoverTree<'a> {
    pub root: &'a SplitCover,
    /// Whether every plan covers a whole number.
    pub is_whole: bool,
    /// Where the cover is only an upper bound on a model's objective, the incumbent's cover. No node's bound need fall
    /// below that, and the tree looks for no plans.
    pub floor: Option<f64>,
}

/// A node that has been bounded, as its children need it.
struct Parent {
    cover: SplitCover,
    /// With the sites that reduced costs have fixed.
    states: SiteStates,
    usage: [Vec<f64>; 2],
}

impl CoverTree<'_> {
    /// Explores the nodes of highest cover first. Those that are left open include any that are [settled](is_settled).
    pub fn explore(&self, task: Subtree<'_>) -> SubtreeResult {
        let Subtree { shared, limits, deadline, nodes, max_nodes, max_work } = task;
        let mut root = self.root.clone();
        if let Some(start) = shared.iterate.as_ref().filter(|start| start.dual.len() == root.multipliers.len()) {
            root.multipliers = start.dual.iter().map(|&multiplier| multiplier.into()).collect();
        }
        let usage = root.states.each_ref().map(|states| vec![0.0; states.len()]);
        let root = Rc::new(Parent { states: root.states.clone(), cover: root, usage });
        let centres = root.states[CENTRES].len();
        let mut open: Vec<(Node, Rc<Parent>)> = nodes.into_iter().rev().map(|node| (node, root.clone())).collect();
        let (mut done, mut incumbent) = (SubtreeResult::default(), shared.incumbent.as_ref().map(|(value, _)| *value));
        let rounded = |covered: f64| if self.is_whole { (covered + 1e-6).floor() } else { covered };
        // The most that a node may cover and be pruned.
        let cutoff = |incumbent: Option<f64>| {
            let cutoff = (-limits.cutoff(incumbent)).max(self.floor.map_or(0.0, |floor| floor * (1.0 + PRECISION)));
            if self.is_whole && incumbent.is_some() { cutoff.floor() + 1.0 - 1e-4 } else { cutoff }
        };
        while done.nodes == 0 || (done.nodes < max_nodes && done.work < max_work && !deadline.has_passed()) {
            let Some((mut node, parent)) = open.pop() else { break };
            let mut states = parent.states.clone();
            let mut is_empty = false;
            for &(column, lower, upper) in &node.path {
                let side = usize::from(column as usize >= centres);
                if let Some(state) = states[side].get_mut(column as usize - side * centres) {
                    is_empty |= *state.get_or_insert(lower > 0 && upper > 0) != (lower > 0);
                }
            }
            if is_empty || (incumbent.is_some() && -node.bound <= cutoff(incumbent)) {
                done.prune(if is_empty { f64::INFINITY } else { node.bound });
                continue;
            }
            let (mut cover, mut usage) = (parent.cover.narrowed(states), parent.usage.clone());
            let descent = match Rc::ptr_eq(&parent, &root) {
                true if node.path.is_empty() && limits.work >= LONG_TREE => Descent::thorough(&cover, LONG_TREE / 3),
                true => Descent::COLD,
                false => Descent::WARM,
            };
            let (priced, work) = cover.descend(descent, cutoff(incumbent), &mut usage, deadline);
            (done.nodes, done.work) = (done.nodes + 1, done.work + work + 2 * parent.cover.work());
            node.bound = node.bound.max(-rounded(priced.bound.min(cover.most())));
            if node.path.is_empty() {
                let dual = cover.multipliers.iter().map(|&multiplier| multiplier as f32).collect();
                done.root = Some((Vec::new(), Some(Iterate { primal: Vec::new(), dual }), Vec::new()));
            }
            if let Some((covered, decisions)) = self.floor.is_none().then(|| plan(&cover, &priced)).flatten()
                && incumbent.is_none_or(|value| -covered < value * (1.0 + 1e-12))
            {
                (incumbent, done.incumbent) = (Some(-covered), Some((-covered, decisions)));
            }
            if -node.bound <= cutoff(incumbent) {
                done.prune(node.bound);
                continue;
            }
            let mut states = cover.states.clone();
            done.prune(-rounded(fix_by_reduced_costs(&priced, cutoff(incumbent), &mut states)));
            if is_settled(&node, incumbent) {
                let fixed = states.iter().flatten().zip(root.states.iter().flatten()).zip(0..);
                let fixed = fixed.filter_map(|((state, at_root), column)| Some((column, state.xor(*at_root)?.into())));
                node.path.extend(fixed.map(|(column, value)| (column, value, value)));
                done.open.push(node);
                continue;
            }
            let branch = [CENTRES, DEPOTS].into_iter().find_map(|side| {
                let free = priced.free[side].iter().copied().filter(|&site| states[side][site].is_none());
                let is_full = free.clone().all(|site| !priced.free[side][..priced.chosen[side]].contains(&site));
                let doubt =
                    |&site: &usize| (usage[side][site].min(1.0 - usage[side][site]) + 1e-4) * priced.offers[side][site];
                let site = free.filter(|_| !is_full).max_by(|a, b| doubt(a).total_cmp(&doubt(b)))?;
                Some((side * centres + site) as u32)
            });
            // With no choice left, the node is the plan that its bound chose.
            let Some(column) = branch else {
                let is_open = |side: usize, site: usize| states[side][site] == Some(true);
                done.prune(-rounded(cover.covered(is_open)));
                continue;
            };
            let parent = Rc::new(Parent { cover, states, usage });
            for (lower, upper) in [(0, 0), (1, 1)] {
                let path = [&node.path[..], &[(column, lower, upper)]].concat();
                let place = open.partition_point(|(other, _)| other.bound >= node.bound);
                open.insert(place, (Node { bound: node.bound, path, branch: None }, parent.clone()));
            }
        }
        done.open.extend(open.into_iter().map(|(node, _)| node));
        done
    }
}

/// The plan that a bound chose, with its cover, unless it has no centre.
fn plan(cover: &SplitCover, priced: &PricedSites) -> Option<(f64, Vec<bool>)> {
    let mut is_open =
        cover.states.each_ref().map(|states| states.iter().map(|&it| it == Some(true)).collect::<Vec<_>>());
    for side in [CENTRES, DEPOTS] {
        priced.free[side][..priced.chosen[side]].iter().for_each(|&site| is_open[side][site] = true);
    }
    is_open[CENTRES].contains(&true).then(|| (cover.covered(|side, site| is_open[side][site]), is_open.concat()))
}

/// Fixes each site whose other state would take the bound to the cutoff, and gives the most that those states cover.
fn fix_by_reduced_costs(priced: &PricedSites, cutoff: f64, states: &mut SiteStates) -> f64 {
    let mut pruned = f64::NEG_INFINITY;
    for side in [CENTRES, DEPOTS] {
        let (offers, (chosen, others)) = (&priced.offers[side], priced.free[side].split_at(priced.chosen[side]));
        let last_in = chosen.iter().map(|&site| offers[site]).fold(f64::INFINITY, f64::min);
        // Another site never covers less, so where there is room for all, all open.
        let Some(first_out) = others.first().map(|&site| offers[site]) else {
            chosen.iter().for_each(|&site| states[side][site] = Some(true));
            continue;
        };
        for (sites, is_open, rival) in [(chosen, true, first_out), (others, false, last_in)] {
            for &site in sites {
                let bound = priced.bound - (offers[site] - rival).abs();
                if bound <= cutoff {
                    (states[side][site], pruned) = (Some(is_open), pruned.max(bound));
                }
            }
        }
    }
    pruned
}

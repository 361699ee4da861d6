//! Simulated annealing of some of a plan's sites.

use itertools::Itertools;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::sites::{SiteChange, SiteMoves, Sites};
use crate::algorithms::covering::{CENTRES, DEPOTS};
use crate::algorithms::local_search::{EXPONENTIAL, log_uniform};
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::numerics::random::Generator;

/// An annealing makes this many moves for each centre and helicopter, or as many as about this many nanoseconds allow.
const MOVES_A_SITE: f64 = 300.0;
const MOST_WORK: f64 = 3e8;
/// The first temperature is drawn between these multiples of a typical move's loss: to explore, and to refine.
const TEMPERATURES: [(f64, f64); 2] = [(0.08, 0.4), (0.012, 0.12)];
const COOLING: f64 = 20.0;
/// The moves from which a typical loss is taken.
const SAMPLES: usize = 24;
/// Most moves are to one of this many nearest sites.
const NEIGHBOURS: usize = 24;

pub struct Annealing<'a> {
    pub sites: &'a Sites,
    /// The sites of each side that it works on. One of them may move to a neighbour that is not.
    pub free: [&'a [u16]; 2],
    /// Whether a plan meets the constraints that tie its sites together.
    pub allows: &'a dyn Fn(&Plan) -> bool,
    /// Whether it starts cool, to refine a good plan.
    pub is_fine: bool,
    /// The share of the usual moves that it makes.
    pub share: f64,
}

impl Annealing<'_> {
    /// Moves a centre or a helicopter, mostly to a site nearby, or else adds or takes away one. `placed` lists those that
    /// may go.
    fn propose(&self, moves: &impl SiteMoves, placed: &[(usize, usize)], random: &mut Generator) -> Vec<SiteChange> {
        let (choice, sites) = (random.random_range(0..20), self.sites);
        let from = placed.choose(random).copied().filter(|_| choice > 1);
        // Under a budget, a site that closes may pay for one on the other side.
        let is_either = from.is_none() || (choice == 2 && sites.has_budget);
        let side = from.filter(|_| !is_either).map_or_else(|| random.random_range(0..2), |(side, _)| side);
        let near = from.filter(|_| choice > 6).map(|(_, site)| sites.neighbours(side, site));
        let to = match near.map(|near| &near[..near.len().min(NEIGHBOURS)]) {
            Some(near) => near.get((random.random::<f64>() * random.random::<f64>() * near.len() as f64) as usize),
            None if choice == 3 && sites.is_coupled => None,
            None => self.free[side].choose(random),
        };
        let to = to.map(|&site| (side, usize::from(site))).filter(|&to| Some(to) != from);
        let lowered = from.map(|(side, site)| (side, site, moves.count(side, site) - 1));
        let raised = to.map(|(side, site)| (side, site, moves.count(side, site) + 1));
        let mut changes = lowered.into_iter().chain(raised).collect_vec();
        // The helicopters on the roof of a centre that closes go to that of the one that opens, if it has one.
        let roofs =
            |site: Option<(usize, usize)>| site.filter(|it| it.0 == CENTRES).map_or(&[][..], |it| &sites.roofs[it.1]);
        let mut vacant = roofs(to).iter().filter(|&&base| sites.ranges[DEPOTS][base].1 > 0);
        for &base in roofs(from).iter().filter(|&&base| moves.count(DEPOTS, base) > 0) {
            changes.push((DEPOTS, base, 0));
            changes.extend(vacant.next().map(|&other| (DEPOTS, other, moves.count(DEPOTS, base))));
        }
        changes
    }

    /// The best plan that it meets. `moves` must be at `plan`.
    pub fn run<M: SiteMoves>(&self, mut plan: Plan, mut moves: M, random: &mut Generator, deadline: &Deadline) -> Plan {
        let sites = self.sites;
        let movable = |moves: &M| {
            let free = (0..2).flat_map(|side| self.free[side].iter().map(move |&site| (side, usize::from(site))));
            free.filter(|&(side, site)| moves.count(side, site) > sites.ranges[side][site].0).collect_vec()
        };
        let (mut placed, mut best, first_work) = (movable(&moves), (moves.value(), plan.clone()), moves.work());
        let (heat, mut losses) = (log_uniform(TEMPERATURES[usize::from(self.is_fine)], random), Vec::new());
        for attempt in 0.. {
            let by_moves = f64::from(attempt) / (MOVES_A_SITE * (placed.len() + 1) as f64);
            let progress = by_moves.max((moves.work() - first_work) as f64 / MOST_WORK) / self.share;
            if progress >= 1.0 || deadline.has_passed() {
                break;
            }
            let (changes, before) = (self.propose(&moves, &placed, random), moves.value());
            if !changes.iter().all(|&change| sites.is_in_range(change)) {
                continue;
            }
            changes.iter().for_each(|&change| sites.set(&mut plan, change));
            if (self.allows)(&plan) {
                moves.change(&changes);
                let (loss, typical) =
                    (before - moves.value(), losses.get(SAMPLES / 2).filter(|_| losses.len() == SAMPLES));
                let temperature = typical.map_or(0.0, |typical| heat * typical * COOLING.powf(-progress));
                if losses.len() < SAMPLES && loss > 1e-9 * before.abs() {
                    losses.insert(losses.partition_point(|&other| other < loss), loss);
                }
                if loss <= temperature * f64::from(EXPONENTIAL[random.random_range(0..256)]) + 1e-12 * before.abs() {
                    placed = movable(&moves);
                    if moves.value() > best.0 + 1e-10 * best.0.abs() {
                        best = (moves.value(), plan.clone());
                    }
                    continue;
                }
                moves.undo();
            }
            changes.iter().for_each(|&(side, site, _)| sites.set(&mut plan, (side, site, moves.count(side, site))));
        }
        best.1
    }
}

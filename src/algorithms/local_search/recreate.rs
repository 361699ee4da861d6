//! Ruin and recreate: the local search that a member of a population does in a round. It perturbs one region of the map,
//! anneals that region, and keeps the result if it is no worse.

use rand::RngExt;

use super::anneal::{Region, Scale, log_uniform};
use super::problem::ScoredPlan;
use super::{DeltaEvaluator, Space};
use crate::base::deadline::Deadline;
use crate::numerics::random::Generator;

/// Counted for each perturbation, so that a round ends even where no move is possible.
const WORK_PER_PERTURBATION: u64 = 64;
/// The range of the number of sites in a region.
const REGION_SIZE: (f64, f64) = (16.0, 128.0);
/// The share of perturbations that ruin the middle of the region, and how many sites that closes and makes tabu. It finds
/// plans that no sequence of small moves leads to, such as a city served wholly from its edge.
const RUIN_SHARE: f64 = 0.6;
const RUIN_SIZE: (f64, f64) = (2.0, 32.0);
/// A kick ruins this many sites, and the result is kept even if it is worse.
const KICK_SIZE: (f64, f64) = (8.0, 128.0);

pub struct RegionSearch<'a, D> {
    space: &'a Space,
    pub delta: D,
    /// The plan that it returns to after each perturbation.
    pub best: ScoredPlan,
    pub random: Generator,
    scale: Scale,
    deadline: &'a Deadline,
    first_work: u64,
    perturbations: u64,
}

impl<'a, D: DeltaEvaluator> RegionSearch<'a, D> {
    /// Some site must be free.
    pub fn new(space: &'a Space, mut delta: D, mut random: Generator, deadline: &'a Deadline) -> Self {
        let (best, first_work) = (ScoredPlan::of(&delta), delta.work());
        let scale = Scale::measure(space, &mut delta, &mut random);
        Self { space, delta, best, random, scale, deadline, first_work, perturbations: 0 }
    }

    /// Whether it has done some work, or the deadline has passed.
    pub fn has_spent(&self, work: u64) -> bool {
        let done = self.delta.work() - self.first_work + WORK_PER_PERTURBATION * self.perturbations;
        done >= work || self.deadline.has_passed()
    }

    /// A site and its neighbours, nearest first.
    pub fn region_around(&self, middle: u16, size: usize) -> Vec<u16> {
        [middle].into_iter().chain(self.space.neighbours(middle.into()).iter().copied()).take(size).collect()
    }

    pub fn random_region(&mut self) -> Vec<u16> {
        let middle = self.space.free[self.random.random_range(0..self.space.free.len())];
        let size = log_uniform(REGION_SIZE, &mut self.random) as usize;
        self.region_around(middle, size)
    }

    /// Makes the current plan the one to return to.
    pub fn settle(&mut self) {
        self.best = ScoredPlan::of(&self.delta);
    }

    /// Anneals a region, which also repairs it.
    pub fn recreate(&mut self, sites: &[u16], tabu: &[u16]) {
        let Self { space, delta, best, random, scale, deadline, .. } = self;
        Region::new(space, sites, tabu, delta.kinds()).anneal(delta, *scale, best, random, deadline);
        delta.move_to(&best.kinds);
        self.perturbations += 1;
    }

    /// Recreates a region, most times after closing its middle.
    pub fn ruin_and_recreate(&mut self, sites: &[u16], is_kick: bool) {
        let mut tabu: &[u16] = &[];
        if is_kick || self.random.random_bool(RUIN_SHARE) {
            let size = log_uniform(if is_kick { KICK_SIZE } else { RUIN_SIZE }, &mut self.random) as usize;
            tabu = &sites[..sites.len().min(size)];
            let closings = tabu.iter().map(|&site| (site.into(), self.space.allowed(site.into())[0]));
            self.delta.shift(&closings.collect::<Vec<_>>());
        }
        if is_kick {
            self.settle();
        }
        self.recreate(sites, tabu);
    }
}

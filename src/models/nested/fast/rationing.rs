//! Too few flights for all who could use one: which to give up, and a lower bound on the objective.

use super::fate::{CLASSES, Fates};
use crate::models::nested::params::NestedParams;

/// What giving up a flight of some class adds to its region's count, for one part of a patient.
fn loss(params: &NestedParams, class: usize) -> f64 {
    params.part_cost(CLASSES[class].1) - params.part_cost(CLASSES[class].0)
}

fn cheapest_first(params: &NestedParams) -> [usize; 3] {
    let mut classes = [0, 1, 2];
    classes.sort_by(|&a, &b| loss(params, a).total_cmp(&loss(params, b)));
    classes
}

/// A choice of how many fly, by region and class.
#[derive(Clone, Default)]
pub struct Rationing {
    /// For each region, its patients by the kind of hospital that they go to.
    regions: Vec<[i64; 3]>,
    flights: Vec<[i64; 3]>,
}

impl Rationing {
    pub fn objective(&self, params: &NestedParams) -> f64 {
        params.objective(self.regions.iter().map(|taken| params.count(taken)))
    }

    pub fn worst(&self, params: &NestedParams) -> f64 {
        params.worst(self.regions.iter().map(|taken| params.count(taken)))
    }

    /// The flights of one class that a region can give up before its scaled count passes a level.
    pub fn room(&self, params: &NestedParams, region: usize, class: usize, level: f64) -> i64 {
        let room = level / params.region_scales[region] - params.count(&self.regions[region]);
        if loss(params, class) > 0.0 { (room / loss(params, class) + 1e-6).max(0.0) as i64 } else { i64::MAX }
    }

    pub fn count_grounded(&mut self, region: usize, class: usize, patients: i64) {
        self.regions[region][CLASSES[class].0 as usize] -= patients;
        self.regions[region][CLASSES[class].1 as usize] += patients;
    }

    /// Hands out up to `patients` of the flights that were kept.
    pub fn take_flights(&mut self, region: usize, class: usize, patients: i64) -> i64 {
        let taken = patients.min(self.flights[region][class]);
        self.flights[region][class] -= taken;
        taken
    }

    /// Gives up the flights that are too many, and returns the objective. It spares the worst region first. Where the mean
    /// weighs more, it also tries sparing the flights that gain most first.
    pub fn ration(&mut self, params: &NestedParams, fates: &Fates) -> f64 {
        let classes = cheapest_first(params);
        let mut in_tiers = |is_one_tier: bool| {
            self.regions.clone_from(&fates.regions);
            let mut too_many = fates.flights - params.flights();
            if too_many > 0 {
                self.flights.clone_from(&fates.flown);
                for tier in classes.chunk_by(|&a, &b| is_one_tier || loss(params, a) == loss(params, b)) {
                    too_many = self.give_up(params, tier, too_many);
                }
            }
            self.objective(params)
        };
        if fates.flights <= params.flights() || params.equity_weight >= 0.5 {
            return in_tiers(true);
        }
        let (by_region, by_gain) = (in_tiers(true), in_tiers(false));
        if by_gain <= by_region { by_gain } else { in_tiers(true) }
    }

    /// Gives up flights of some classes, raising the worst region's count as little as it can. Returns how many are
    /// still too many.
    fn give_up(&mut self, params: &NestedParams, classes: &[usize], mut too_many: i64) -> i64 {
        let mut level = self.worst(params);
        loop {
            for (&class, region) in itertools::iproduct!(classes, 0..self.regions.len()) {
                if self.flights[region][class].min(too_many) > 0 {
                    let patients = self.room(params, region, class, level).min(too_many);
                    let patients = self.take_flights(region, class, patients);
                    self.count_grounded(region, class, patients);
                    too_many -= patients;
                }
            }
            // A Newton step on the flights that a level allows, but at least to where one more can be given up.
            let (mut next, mut slope, mut offset) = (f64::INFINITY, 0.0, too_many as f64);
            for (region, &scale) in params.region_scales.iter().enumerate().take_while(|_| too_many > 0) {
                if let Some(&class) = classes.iter().find(|&&class| self.flights[region][class] > 0) {
                    let (count, loss) = (params.count(&self.regions[region]), loss(params, class));
                    (next, slope) = (next.min(scale * (count + loss)), slope + (scale * loss).recip());
                    offset += count / loss;
                }
            }
            if slope == 0.0 {
                return too_many;
            }
            level = next.max(offset / slope).max(level * (1.0 + 1e-12));
        }
    }
}

/// `counts` are the regions' counts if every such patient flew, `flights` those patients by region and class, and
/// `too_many` the flights that must be given up. The worst region and the mean are each bounded on their own.
pub fn with_rationed_flights(params: &NestedParams, counts: &[f64], flights: &[[i64; 3]], too_many: i64) -> f64 {
    let (loss, cheapest_first) = (|class: usize| loss(params, class), cheapest_first(params));
    let (mut sum, mut left) = (counts.iter().sum::<f64>(), too_many.max(0));
    for class in cheapest_first {
        let grounded = left.min(flights.iter().map(|flights| flights[class]).sum());
        (sum, left) = (sum + loss(class) * grounded as f64, left - grounded);
    }

    // The most flights that can be given up with no region's count above a level.
    let most_grounded = |level: f64| {
        let mut grounded = 0.0;
        for ((count, flights), scale) in counts.iter().zip(flights).zip(&params.region_scales) {
            let mut room = level / scale - count;
            for class in cheapest_first {
                let fit = if loss(class) > 0.0 { (room / loss(class)).max(0.0) } else { f64::INFINITY };
                let patients = fit.min(flights[class] as f64);
                (grounded, room) = (grounded + patients, room - patients * loss(class));
            }
        }
        grounded
    };
    let with = |more: f64| params.worst(counts.iter().map(|count| count + more));
    let (mut low, mut high) = (with(0.0), with(too_many.max(0) as f64));
    for _ in 0..40 {
        let middle = f64::midpoint(low, high);
        (low, high) = if most_grounded(middle) + 1e-6 >= too_many as f64 { (low, middle) } else { (middle, high) };
    }
    params.equity_weight * low + (1.0 - params.equity_weight) * sum / counts.len() as f64
}

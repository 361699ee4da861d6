//! Lowers the Lagrangian bound by deflected subgradient steps, of Polyak's length.

use itertools::Itertools;

use super::group::{CENTRES, DEPOTS};
use super::splits::SplitCover;
use crate::algorithms::districts::PricedRows;
use crate::base::deadline::Deadline;

/// A step aims this share below the cutoff.
const UNDERSHOOT: f64 = 0.003;
/// A step's length grows by this factor when it lowers the bound.
const GROWTH: f64 = 1.1;
/// A node's first step is this many times the last that lowered its parent's bound.
const FIRST_STEP: f64 = 4.0;
/// The newest subgradient's share in the direction.
const DEFLECTION: f64 = 0.1;
/// The range of the steps of a thorough descent.
const THOROUGH_STEPS: (u64, u64) = (30, 1500);
/// About the nanoseconds that a bound may take where no tree follows it.
const LONE_WORK: u64 = 300_000_000;

#[derive(Clone, Copy)]
pub(super) struct Descent {
    pub steps: usize,
    /// It stops once this many steps close less than this share of what is left above the cutoff.
    pub stall: (usize, f64),
    /// What a step's length is multiplied by when it does not lower the bound.
    pub decay: f64,
}

impl Descent {
    /// From a parent's multipliers, where branching soon pays better than more steps.
    pub const WARM: Self = Self { steps: 60, stall: (20, 0.25), decay: 0.9 };
    pub const COLD: Self = Self { steps: 200, stall: (40, 0.25), ..Self::WARM };

    /// As many steps as some work allows.
    pub fn thorough(cover: &SplitCover, work: u64) -> Self {
        let steps = (work / cover.work()).clamp(THOROUGH_STEPS.0, THOROUGH_STEPS.1) as usize;
        Self { steps, stall: (steps / 5, 0.01), decay: Self::WARM.decay.powf(200.0 / steps.max(100) as f64).min(0.975) }
    }
}

/// The Lagrangian at some multipliers.
#[derive(Clone, Default)]
pub(super) struct PricedSites {
    pub bound: f64,
    /// The multipliers that each site collects.
    pub offers: [Vec<f64>; 2],
    /// The free sites, of which those that the bound opens come first, and their number.
    pub free: [Vec<usize>; 2],
    pub chosen: [usize; 2],
    /// For each side, about the offer that a site needs to be chosen.
    thresholds: [f64; 2],
}

/// The nearest point whose values are at least 0 and sum to at most `most` (Michelot, 1986).
#[inline(always)]
fn project(values: &mut [f64], most: f64) {
    let mut shift = 0.0;
    loop {
        let above = values.iter().filter(|&&value| value > shift);
        let (sum, count) = above.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        let next = (sum - most) / count;
        if next <= shift || count == 0.0 {
            return values.iter_mut().for_each(|value| *value = (*value - shift).max(0.0));
        }
        shift = next;
    }
}

impl SplitCover {
    /// Adds to what each centre and each depot is offered, and gives what the groups are worth besides.
    #[inline(always)]
    fn collect(&self, multipliers: &[f64], [centres, depots]: [&mut [f64]; 2]) -> f64 {
        let mut worth = self.certain;
        for (weight, splits) in self.groups() {
            let mut sum = 0.0;
            for at in splits.clone() {
                sum += multipliers[at];
                if sum > 0.0 {
                    self.listed(DEPOTS, at..at + 1).iter().for_each(|&site| depots[usize::from(site)] += sum);
                }
            }
            worth += (weight - sum).max(0.0);
            if std::mem::take(&mut sum) > 0.0 {
                for at in splits.rev() {
                    sum += multipliers[at];
                    if sum > 0.0 {
                        self.listed(CENTRES, at..at + 1).iter().for_each(|&site| centres[usize::from(site)] += sum);
                    }
                }
            }
        }
        worth
    }

    /// Moves some multipliers down a direction, as far as their constraints allow.
    #[inline(always)]
    fn advance(&self, multipliers: &mut [f64], direction: &[f64], stride: f64) {
        for (weight, splits) in self.groups() {
            splits.clone().for_each(|at| multipliers[at] -= stride.min(1.0) * weight * direction[at]);
            match &mut multipliers[splits] {
                [only] => *only = only.clamp(0.0, weight),
                own => project(own, weight),
            }
        }
    }

    fn price(&self, multipliers: &[f64], priced: &mut PricedSites) {
        let PricedSites { bound, offers, free, chosen, thresholds } = priced;
        offers.iter_mut().for_each(|offers| offers.fill(0.0));
        *bound = self.collect(multipliers, offers.each_mut().map(|offers| &mut offers[..]));
        // A depot that needs a centre may pass any of its offer to it. This much has the two chosen together, or neither.
        for &(depot, centre) in &self.roofs {
            let surplus = offers[DEPOTS][depot] - thresholds[DEPOTS];
            let passed =
                f64::midpoint(surplus, thresholds[CENTRES] - offers[CENTRES][centre]).min(offers[DEPOTS][depot]);
            if surplus > 0.0 && passed > 0.0 && offers[CENTRES][centre] < thresholds[CENTRES] {
                offers[DEPOTS][depot] -= passed;
                offers[CENTRES][centre] += passed;
            }
        }
        for side in [CENTRES, DEPOTS] {
            let (offers, free) = (&offers[side], &mut free[side]);
            chosen[side] = self.room[side].min(free.len());
            if chosen[side] < free.len() {
                free.select_nth_unstable_by(chosen[side], |&a, &b| offers[b].total_cmp(&offers[a]).then(a.cmp(&b)));
            }
            *bound += free[..chosen[side]].iter().map(|&site| offers[site]).sum::<f64>();
            thresholds[side] = free.get(chosen[side]).map_or(0.0, |&site| offers[site]);
        }
        *bound *= 1.0 + 1e-12;
    }

    /// The same with its multipliers halved for as long as that lowers the bound. Where the sites can cover nearly
    /// everyone, the best multipliers are tiny.
    pub(super) fn with_scaled_multipliers(mut self) -> Self {
        let (mut priced, mut least) = (self.unpriced(), f64::INFINITY);
        let mut trial = self.multipliers.clone();
        for _ in 0..8 {
            self.price(&trial, &mut priced);
            if priced.bound >= least {
                break;
            }
            least = priced.bound;
            self.multipliers.clone_from(&trial);
            trial.iter_mut().for_each(|multiplier| *multiplier *= 0.5);
        }
        self
    }

    fn unpriced(&self) -> PricedSites {
        let offers = self.states.each_ref().map(|states| vec![0.0; states.len()]);
        let free = self.states.each_ref().map(|states| states.iter().positions(Option::is_none).collect());
        PricedSites { bound: f64::INFINITY, offers, free, ..PricedSites::default() }
    }

    /// Mixes the subgradient at some open sites into a direction, and gives the bound's slope along what the
    /// multipliers' constraints leave of it.
    fn deflect(&self, is_open: &[Vec<u8>; 2], multipliers: &[f64], share: f64, direction: &mut [f64]) -> f64 {
        let count = |side: usize, splits| {
            self.listed(side, splits).iter().map(|&site| i32::from(is_open[side][usize::from(site)])).sum::<i32>()
        };
        let mut slope = 0.0;
        for (weight, splits) in self.groups() {
            let mut depots = count(DEPOTS, splits.clone());
            let (mut centres, mut paid, mut sum, mut squares, mut moving) = (0, 0.0, 0.0, 0.0, 0.0);
            for at in splits {
                centres += count(CENTRES, at..at + 1);
                direction[at] += share * (f64::from(centres + depots - 1) - direction[at]);
                depots -= if depots > 0 { count(DEPOTS, at..at + 1) } else { 0 };
                paid += multipliers[at];
                if multipliers[at] > 0.0 || direction[at] < 0.0 {
                    (sum, squares, moving) = (sum + direction[at], squares + direction[at].powi(2), moving + 1.0);
                }
            }
            slope += weight * if paid >= 0.9999 * weight && sum < 0.0 { squares - sum * sum / moving } else { squares };
        }
        slope
    }

    /// Lowers the bound until it is at most `cutoff` or stalls, and keeps the best multipliers. `usage` is a running mean
    /// of whether each site is chosen. Also returns the work done.
    pub(super) fn descend(
        &mut self,
        descent: Descent,
        cutoff: f64,
        usage: &mut [Vec<f64>; 2],
        deadline: &Deadline,
    ) -> (PricedSites, u64) {
        let mut priced = self.unpriced();
        let (mut best, mut bounds) = (priced.clone(), Vec::new());
        let (mut trial, mut direction) = (self.multipliers.clone(), vec![0.0; self.multipliers.len()]);
        let (mut is_open, mut length) =
            (self.states.each_ref().map(|states| vec![0; states.len()]), (FIRST_STEP * self.step_length).min(1.0));
        for step in 0..descent.steps {
            self.price(&trial, &mut priced);
            length = if priced.bound < best.bound { (GROWTH * length).min(2.0) } else { descent.decay * length };
            if priced.bound < best.bound {
                best.clone_from(&priced);
                self.step_length = if step > 0 { length } else { self.step_length / FIRST_STEP };
                self.multipliers.clone_from(&trial);
            }
            bounds.push(best.bound);
            let fall = step.checked_sub(descent.stall.0).map_or(f64::INFINITY, |then| bounds[then] - best.bound);
            if best.bound <= cutoff || fall < descent.stall.1 * (best.bound - cutoff) || deadline.has_passed() {
                break;
            }
            for side in [CENTRES, DEPOTS] {
                for (place, &site) in priced.free[side].iter().enumerate() {
                    is_open[side][site] = u8::from(place < priced.chosen[side]);
                    usage[side][site] += 0.1 * (f64::from(is_open[side][site]) - usage[side][site]);
                }
            }
            let share = DEFLECTION.max(1.0 / (step + 1) as f64);
            let slope = self.deflect(&is_open, &trial, share, &mut direction).max(1e-9 * priced.bound);
            self.advance(&mut trial, &direction, length * (priced.bound - cutoff * (1.0 - UNDERSHOOT)) / slope);
        }
        (best, bounds.len() as u64 * self.work())
    }

    /// An upper bound on the weight that any plan covers. `covered` is that of a known plan. It is brief if a tree will
    /// go on to lower it.
    pub fn upper_bound(&self, covered: f64, is_brief: bool, deadline: &Deadline) -> f64 {
        let mut usage = self.states.each_ref().map(|states| vec![0.0; states.len()]);
        let cutoff = covered * (1.0 + 1e-5);
        if self.most() <= cutoff {
            return self.most();
        }
        let descent =
            if is_brief { Descent { steps: 80, ..Descent::COLD } } else { Descent::thorough(self, LONE_WORK) };
        self.clone().descend(descent, cutoff, &mut usage, deadline).0.bound.min(self.most())
    }
}

/// One district's groups. The sites are the centres and then the depots.
pub struct PricedCover {
    cover: SplitCover,
    multipliers: Vec<f64>,
    direction: Vec<f64>,
}

impl PricedCover {
    pub fn new(cover: SplitCover) -> Self {
        Self { multipliers: cover.multipliers.clone(), direction: vec![0.0; cover.multipliers.len()], cover }
    }
}

impl PricedRows for PricedCover {
    fn price(&mut self, stride: f64, offers: &mut [f64]) -> f64 {
        self.cover.advance(&mut self.multipliers, &self.direction, stride);
        self.cover.collect(&self.multipliers, offers.split_at_mut(self.cover.states[CENTRES].len()).into())
    }

    fn deflect(&mut self, sites: &[f64], share: f64) -> f64 {
        let sides: [&[f64]; 2] = sites.split_at(self.cover.states[CENTRES].len()).into();
        let is_open = sides.map(|sites| sites.iter().map(|&open| u8::from(open > 0.5)).collect());
        self.cover.deflect(&is_open, &self.multipliers, share, &mut self.direction)
    }
}

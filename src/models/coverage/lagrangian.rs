//! A Lagrangian bound for the whole problem, in a fraction of a second.
//!
//! Each split's constraint (see `relaxation`) gets a multiplier, and a group's multipliers sum to at most its weight. No
//! plan covers more than the weights less the multipliers, plus the multipliers that the best sites collect. The volume
//! algorithm (Barahona and Anbil, 2000) lowers that bound. Rules that tie sites together are left out.

use itertools::Itertools;

use super::fast::{FastCoverage, RowGroup};
use super::params::{CENTRES, DEPOTS};
use crate::base::deadline::Deadline;

/// The steps are as many as this work allows, counted in pairs of a group and a site.
const WORK: usize = 250_000_000;
const STEPS: (usize, usize) = (30, 1500);
/// The bound is final once this many steps close less than a share of its gap.
const STALL: (usize, f64) = (60, 0.02);

struct Dual<'a> {
    fast: &'a FastCoverage<'a>,
    /// Each split's numbers of flyable centres and of depots, and where each group's splits start.
    splits: Vec<[usize; 2]>,
    starts: Vec<usize>,
}

/// A group's undominated splits, with ever more centres and ever fewer depots.
fn splits(group: &RowGroup, standard: i32) -> impl Iterator<Item = [usize; 2]> {
    let [centres, depots] = &group.flyable;
    let partners = move |&(_, flight): &(u32, i32)| depots.partition_point(|&(_, other)| flight + other <= standard);
    let all = (0..=centres.len()).map(move |taken| [taken, centres.get(taken).map_or(0, partners)]);
    all.dedup_by(|a, b| a[DEPOTS] == b[DEPOTS])
}

impl Dual<'_> {
    fn groups(&self) -> impl Iterator<Item = (&RowGroup, f64, std::ops::Range<usize>)> {
        let groups = self.fast.groups.iter().zip(&self.fast.weights).zip(self.starts.windows(2));
        groups.map(|((group, &weight), ends)| (group, weight, ends[0]..ends[1]))
    }

    /// The bound at some multipliers, and each side's best sites.
    fn bound(&self, multipliers: &[f64]) -> (f64, [Vec<usize>; 2]) {
        let sides = &self.fast.params.sides;
        let (mut bound, mut offers) = (0.0, sides.each_ref().map(|side| vec![0.0; side.today.len()]));
        for (group, weight, own) in self.groups() {
            let all: f64 = multipliers[own.clone()].iter().sum();
            bound += (weight - all).max(0.0);
            if all == 0.0 {
                continue;
            }
            group.drivable.iter().for_each(|&site| offers[CENTRES][site as usize] += all);
            for (split, &multiplier) in self.splits[own.clone()].iter().zip(&multipliers[own]).filter(|it| *it.1 > 0.0)
            {
                for side in [CENTRES, DEPOTS] {
                    group.flyable[side][..split[side]]
                        .iter()
                        .for_each(|&(site, _)| offers[side][site as usize] += multiplier);
                }
            }
        }
        let chosen = [CENTRES, DEPOTS].map(|side| {
            let (those, offers) =
                (|state| sides[side].fixed.iter().positions(|fixed| *fixed == state).collect_vec(), &offers[side]);
            let (kept, mut free) = (those(Some(true)), those(None));
            let room = sides[side].most().saturating_sub(kept.len());
            if room < free.len() {
                free.select_nth_unstable_by(room, |&a, &b| offers[b].total_cmp(&offers[a]).then(a.cmp(&b)));
                free.truncate(room);
            }
            free.extend(kept);
            bound += free.iter().map(|&site| offers[site]).sum::<f64>();
            free
        });
        (bound, chosen)
    }

    /// How far each split's constraint is from binding, at fractional sites.
    fn slacks(&self, open: &[Vec<f64>; 2], slacks: &mut [f64]) {
        for (group, _, own) in self.groups() {
            let sum = |side: usize, places: std::ops::Range<usize>| {
                group.flyable[side][places].iter().map(|&(site, _)| open[side][site as usize]).sum::<f64>()
            };
            let driven: f64 = group.drivable.iter().map(|&site| open[CENTRES][site as usize]).sum();
            let mut last = self.splits[own.start];
            let mut slack = driven + sum(DEPOTS, 0..last[DEPOTS]) - 1.0;
            for (&split, own) in self.splits[own.clone()].iter().zip(&mut slacks[own]) {
                slack += sum(CENTRES, last[CENTRES]..split[CENTRES]) - sum(DEPOTS, split[DEPOTS]..last[DEPOTS]);
                (*own, last) = (slack, split);
            }
        }
    }
}

/// The nearest point whose values are at least 0 and sum to at most `most` (Michelot, 1986).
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

/// An upper bound on the weight that any plan covers. `covered` is that of a known plan.
pub fn upper_bound(fast: &FastCoverage<'_>, covered: f64, deadline: &Deadline) -> f64 {
    let mut dual = Dual { fast, splits: Vec::new(), starts: vec![0] };
    for group in &fast.groups {
        dual.splits.extend(splits(group, fast.params.standard.0));
        dual.starts.push(dual.splits.len());
    }
    let pairs = |group: &RowGroup| 8 + group.drivable.len() + 3 * group.flyable.iter().map(Vec::len).sum::<usize>();
    let steps = (WORK / fast.groups.iter().map(pairs).sum::<usize>().max(1)).clamp(STEPS.0, STEPS.1);
    let halves = dual.groups().flat_map(|(_, weight, own)| own.clone().map(move |_| 0.5 * weight / own.len() as f64));
    let mut trial = halves.collect_vec();
    let (mut best, mut slacks) = (trial.clone(), vec![0.0; trial.len()]);
    let (all, mut bounds) = (fast.weights.iter().sum::<f64>(), vec![f64::INFINITY]);
    let mut average = fast.params.sides.each_ref().map(|side| vec![0.0; side.today.len()]);
    let (mut step_size, mut misses) = (0.3, 0);
    for step in 0..steps {
        let (least, (bound, chosen)) = (bounds[step], dual.bound(&trial));
        (step_size, misses) = if bound < least { (f64::min(1.1 * step_size, 2.0), 0) } else { (step_size, misses + 1) };
        if bound < least {
            best.clone_from(&trial);
        } else if misses % 20 == 0 {
            step_size *= 0.66;
        }
        let least = least.min(bound);
        bounds.push(least);
        let is_stalled =
            step.checked_sub(STALL.0).is_some_and(|then| bounds[then] - least < STALL.1 * (least - covered));
        if least.min(all) <= covered * (1.0 + 1e-5) || is_stalled || deadline.has_passed() {
            break;
        }
        let share = if step == 0 { 1.0 } else { (4.0 / step as f64).clamp(0.01, 0.1) };
        for (average, chosen) in average.iter_mut().zip(chosen) {
            average.iter_mut().for_each(|open| *open *= 1.0 - share);
            chosen.into_iter().for_each(|site| average[site] += share);
        }
        dual.slacks(&average, &mut slacks);
        let mut move_by = |length: f64| {
            let mut fall = 0.0;
            for (_, weight, own) in dual.groups() {
                own.clone().for_each(|at| trial[at] = best[at] - length * weight * slacks[at]);
                project(&mut trial[own.clone()], weight);
                fall += own.map(|at| (best[at] - trial[at]) * slacks[at]).sum::<f64>();
            }
            fall
        };
        // A short step measures the slope along the projected direction, for Polyak's step length.
        let slope = 1e4 * move_by(1e-4);
        move_by((step_size * (least - 0.98 * covered) / slope.max(1e-9 * all)).min(10.0));
    }
    (bounds[bounds.len() - 1] * (1.0 + 1e-12)).min(all)
}

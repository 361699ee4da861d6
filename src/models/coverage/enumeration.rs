//! Bounds for few sites, where the LP relaxation is weak. Every choice of one side is enumerated. The subproblem that
//! remains is maximal covering, which a few subgradient steps of Lagrangian relaxation nearly always bound well enough.

use itertools::Itertools;

use super::fast::FastCoverage;
use super::params::{CENTRES, DEPOTS};
use crate::algorithms::branch_and_cut::Branching;
use crate::algorithms::local_search::Bitsets;
use crate::numerics::simd::ones;

const STEPS: usize = 80;

/// The state of one side's sites at a node of the tree.
struct Sites {
    first_column: usize,
    open: Vec<usize>,
    free: Vec<usize>,
    /// How many more may open.
    room: usize,
}

impl Sites {
    fn choices(&self) -> f64 {
        (0..self.room).map(|taken| (self.free.len() - taken) as f64 / (taken + 1) as f64).product()
    }
}

/// Splits a node into the choices of one side that might cover more than `cutoff`, if that takes at most `most_work`.
/// Another site never covers less, so only choices that use all the room are listed.
pub fn split(fast: &FastCoverage<'_>, bounds: [&[(f64, f64)]; 2], cutoff: f64, most_work: f64) -> Option<Branching> {
    let sides = [CENTRES, DEPOTS].map(|side| {
        let those =
            |state: (f64, f64)| bounds[side].iter().positions(|&bounds| bounds == state).collect::<Vec<usize>>();
        let (open, free) = (those((1.0, 1.0)), those((0.0, 1.0)));
        let room = fast.params.sides[side].most().saturating_sub(open.len()).min(free.len());
        Sites { first_column: side * bounds[CENTRES].len(), open, free, room }
    });
    let links = |side: usize| fast.links[side].iter().map(Vec::len).sum::<usize>();
    let work_a_choice = |side: usize| (3 * links(1 - side) + 40 * fast.groups.len()) as f64;
    let work = |side: usize| sides[side].choices() * work_a_choice(side);
    // The Lagrangian bound ignores constraints on changes, spacing and costs.
    if sides.iter().any(|sites| sites.free.is_empty())
        || fast.params.rules.is_coupled()
        || fast.params.sides.iter().any(|side| side.max_changes.is_some())
    {
        return None;
    }
    let listable = [CENTRES, DEPOTS].into_iter().filter(|&side| work(side) <= most_work);
    let side = listable.min_by(|&a, &b| work(a).total_cmp(&work(b)))?;
    let (listed, other) = (&sides[side], &sides[1 - side]);

    let mut split = Branching { children: Vec::new(), pruned_bound: f64::INFINITY, work: work(side) as u64 };
    let mut multipliers = fast.weights.clone();
    for chosen in listed.free.iter().copied().combinations(listed.room) {
        let mut open = vec![false; bounds[side].len()];
        listed.open.iter().chain(&chosen).for_each(|&site| open[site] = true);
        let (covers, driven) = fast.covers(1 - side, &open);
        let bound = driven + most_covered(fast, &covers, other, cutoff - driven, &mut multipliers);
        if bound <= cutoff {
            split.pruned_bound = split.pruned_bound.min(-bound);
        } else {
            let fix =
                |&site: &usize| ((listed.first_column + site) as u32, i32::from(open[site]), i32::from(open[site]));
            split.children.push((-bound, listed.free.iter().map(fix).collect()));
        }
    }
    Some(split)
}

/// An upper bound on the weight that the sites can cover, tightened until it is at most `cutoff` or the steps run out.
///
/// For any multipliers from 0 to each group's weight, the cover is at most the weights less the multipliers, plus the
/// multipliers that the best sites collect. They are kept as a warm start, since one subproblem is much like the last.
fn most_covered(fast: &FastCoverage<'_>, covers: &Bitsets, sites: &Sites, cutoff: f64, multipliers: &mut [f64]) -> f64 {
    let union = |sites: &[usize]| {
        let mut union = vec![0; covers.words()];
        covers.union(&sites.iter().map(|&site| site as u16).collect::<Vec<_>>(), &mut union);
        union
    };
    let sure = union(&sites.open);
    let wanted: Vec<u64> = union(&sites.free).into_iter().zip(&sure).map(|(possible, sure)| possible & !sure).collect();
    let certain = fast.weight(sure.into_iter());
    let mut best = certain + fast.weight(wanted.iter().copied().filter(|_| sites.room > 0));
    let members = |site: Option<usize>| {
        let mask = move |word: usize| site.map_or(!0, |site| covers.of(Some(site))[word]);
        let words = wanted.iter().enumerate();
        words.flat_map(move |(word, bits)| ones(bits & mask(word)).map(move |bit| word * 64 + bit))
    };
    let mut hits = vec![0.0; multipliers.len()];
    let mut step_size = 1.5;
    for _ in 0..STEPS {
        if best <= cutoff || sites.room == 0 {
            break;
        }
        let collected = |site: usize| {
            let mut sum = 0.0;
            for (word, (cover, wanted)) in covers.of(Some(site)).iter().zip(&wanted).enumerate() {
                ones(cover & wanted).for_each(|bit| sum += multipliers[word * 64 + bit]);
            }
            sum
        };
        let mut offers: Vec<(f64, usize)> = sites.free.iter().map(|&site| (collected(site), site)).collect();
        offers.select_nth_unstable_by(sites.room - 1, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let unpaid: f64 = members(None).map(|group| fast.weights[group] - multipliers[group]).sum();
        let bound = certain + unpaid + offers[..sites.room].iter().map(|(offer, _)| offer).sum::<f64>();
        step_size *= if bound < best { 1.0 } else { 0.93 };
        best = best.min(bound);

        // `hits` is the subgradient: a group that is covered twice has too high a multiplier, and a missed one too low.
        hits.fill(-1.0);
        offers[..sites.room].iter().flat_map(|&(_, site)| members(Some(site))).for_each(|group| hits[group] += 1.0);
        let can_move = |group: usize| {
            if hits[group] > 0.0 { multipliers[group] > 0.0 } else { multipliers[group] < fast.weights[group] }
        };
        let movable = members(None).filter(|&group| can_move(group));
        let length: f64 = movable.map(|group| fast.weights[group] * hits[group] * hits[group]).sum();
        if length == 0.0 || best <= cutoff {
            break;
        }
        let step = step_size * (bound - 0.995 * cutoff) / length;
        members(None).for_each(|group| {
            multipliers[group] =
                (multipliers[group] - step * hits[group] * fast.weights[group]).clamp(0.0, fast.weights[group])
        });
    }
    best
}

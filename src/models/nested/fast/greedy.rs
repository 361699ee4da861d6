//! A greedy heuristic for the assignment subproblem: the choices that the protocol leaves open.
//!
//! Flights go where they lower the objective most. A group's centres are all of one kind, and so have the same volume
//! bounds; evening out their volumes then serves the minimum and the maximum at once. Where the bounds differ between
//! hospitals, patients move only from or to a centre that violates one. If violations remain, flights are cancelled
//! where that helps.

use super::evaluator::FastNested;
use super::fate::{CLASSES, FateTotals, GroupFate, class};
use super::tables::Rule;
use crate::area::Kind;
use crate::models::nested::params::NestedParams;
use crate::numerics::simd::ones;

/// Passes over the batches, where all centres of a kind have the same volume bounds and where they do not.
const PASSES: (usize, usize) = (4, 10);

/// Patients who go to any of some centres of one kind.
#[derive(Clone, Copy)]
struct PatientBatch {
    group: usize,
    is_flown: bool,
    /// The batch's range in `shares`.
    start: usize,
    end: usize,
}

/// The heuristic's scratch space.
#[derive(Clone, Default)]
pub struct Greedy {
    regions: Vec<[i64; 3]>,
    volumes: Vec<i64>,
    /// Flights, by region and by [`class`].
    flights: Vec<[i64; 3]>,
    batches: Vec<PatientBatch>,
    /// A centre, and a batch's patients there.
    shares: Vec<(usize, i64)>,
}

impl Greedy {
    /// Follows [`Self::ration`]. Returns the objective, and the violation of the volume bounds in parts of patients.
    pub fn assign(
        &mut self,
        fast: &FastNested<'_>,
        kinds: &[Kind],
        fates: &[GroupFate],
        nearest: &[u32],
        tally: &FateTotals,
        work: &mut usize,
    ) -> (f64, i64) {
        let (params, groups) = (&fast.params, &fast.tables.groups);
        self.volumes.clone_from(&tally.volumes);
        self.batches.clear();
        self.shares.clear();
        let open =
            || tally.open.iter().enumerate().flat_map(|(word, &bits)| ones(bits).map(move |bit| word * 64 + bit));
        let is_rationed = tally.flights > params.flights();
        for group in open() {
            let (fate, mut patients) = (fates[group], groups[group].patients);
            if fate.is_flown() && is_rationed {
                let left = &mut self.flights[groups[group].region][class(fate)];
                let grounded = patients - patients.min(*left);
                patients -= grounded;
                *left -= patients;
                self.volumes[usize::from(nearest[group] as u16)] += if fate.kind == Kind::Major { grounded } else { 0 };
                self.place(fast, kinds, group, fate.grounded, false, grounded);
            }
            self.place(fast, kinds, group, fate.kind, fate.is_flown(), patients);
        }
        let mut excess = self.excess(params, kinds);
        *work += 3 * self.batches.len() + kinds.len() / 8;
        let is_uniform = params.volumes.is_uniform();
        for _ in 0..if is_uniform { PASSES.0 } else { PASSES.1 } {
            if excess == 0 || !if is_uniform { self.even_out(params, kinds) } else { self.relieve(params, kinds) } {
                break;
            }
            excess = self.excess(params, kinds);
            *work += self.batches.len() + kinds.len() / 8;
        }
        if excess > 0 {
            excess -= self.ground(fast, kinds, fates, nearest);
        }
        (params.objective(self.regions.iter().map(|taken| params.count(taken))), excess)
    }

    /// Gives up the flights that are too many, each time where the objective rises least. Returns that objective, which
    /// the assignment cannot lower.
    pub fn ration(&mut self, params: &NestedParams, tally: &FateTotals) -> f64 {
        self.regions.clone_from(&tally.regions);
        self.flights.clone_from(&tally.flown);
        let mut too_many = tally.flights - params.flights();
        let mean = (1.0 - params.equity_weight) / self.regions.len() as f64;
        while too_many > 0 {
            let step = 1 + too_many / 8;
            let worst = params.worst(self.regions.iter().map(|taken| params.count(taken)));
            let mut best = (f64::INFINITY, 0.0, 0, 0);
            for (region, flights) in self.flights.iter().enumerate() {
                let scale = params.region_scales[region];
                let count = scale * params.count(&self.regions[region]);
                for (class, (flown, grounded)) in
                    CLASSES.into_iter().enumerate().filter(|&(class, _)| flights[class] > 0)
                {
                    let (loss, patients) =
                        (params.part_cost(grounded) - params.part_cost(flown), step.min(flights[class]) as f64);
                    let rise = mean * loss
                        + params.equity_weight * (count + scale * loss * patients - worst).max(0.0) / patients;
                    best = if (rise, count) < (best.0, best.1) { (rise, count, region, class) } else { best };
                }
            }
            let (.., region, class) = best;
            let (patients, (flown, grounded)) = (step.min(self.flights[region][class]), CLASSES[class]);
            self.flights[region][class] -= patients;
            self.regions[region][flown as usize] -= patients;
            self.regions[region][grounded as usize] += patients;
            too_many -= patients;
        }
        params.objective(self.regions.iter().map(|taken| params.count(taken)))
    }

    /// Puts patients at the emptiest centre of a kind that they can reach.
    #[inline]
    fn place(
        &mut self,
        fast: &FastNested<'_>,
        kinds: &[Kind],
        group: usize,
        kind: Kind,
        is_flown: bool,
        patients: i64,
    ) {
        if patients == 0 || kind == Kind::Plain {
            return;
        }
        let start = self.shares.len();
        let Rule::Protocol(lists) = &fast.tables.groups[group].rule else { return };
        // Each hospital is written, and kept only if it is of the kind, since a branch here cannot be predicted.
        let (list, mut end) = (&lists[usize::from(is_flown)], start);
        self.shares.resize(start + list.len(), (0, 0));
        for &hospital in list {
            self.shares[end].0 = hospital.into();
            end += usize::from(kinds[usize::from(hospital)] == kind);
        }
        self.shares.truncate(end);
        if end > start {
            let (share, centre) = emptiest(&self.shares[start..], &self.volumes);
            self.shares[start + share].1 = patients;
            self.volumes[centre] += patients;
        }
        self.batches.push(PatientBatch { group, is_flown, start, end: self.shares.len() });
    }

    fn excess(&self, params: &NestedParams, kinds: &[Kind]) -> i64 {
        let volumes = kinds.iter().zip(&self.volumes).enumerate();
        volumes.map(|(hospital, (&kind, &volume))| params.volumes.of(hospital, kind).excess(volume)).sum()
    }

    /// Moves patients from fuller centres to emptier ones, and says whether any moved. A move that only passes a
    /// violation on is made too, since the next centre may have a neighbour with room.
    fn even_out(&mut self, params: &NestedParams, kinds: &[Kind]) -> bool {
        let mut has_moved = false;
        for batch in self.batches.iter().filter(|batch| batch.end - batch.start > 1) {
            let shares = &mut self.shares[batch.start..batch.end];
            let bounds = &params.volumes.nominal[kinds[shares[0].0] as usize];
            for from in 0..shares.len() {
                let (fuller, patients) = shares[from];
                if patients == 0 {
                    continue;
                }
                let (to, emptier) = emptiest(shares, &self.volumes);
                let is_violated = (self.volumes[fuller] > bounds.most) | (self.volumes[emptier] < bounds.least);
                let moved = patients.min((self.volumes[fuller] - self.volumes[emptier] + i64::from(is_violated)) >> 1);
                shares[from].1 -= moved;
                shares[to].1 += moved;
                self.volumes[fuller] -= moved;
                self.volumes[emptier] += moved;
                has_moved |= moved > 0;
            }
        }
        has_moved
    }

    /// Moves patients away from centres above their maximum and towards those below their minimum, and says whether
    /// any moved. As in [`Self::even_out`], a move may pass half of a violation on.
    fn relieve(&mut self, params: &NestedParams, kinds: &[Kind]) -> bool {
        let bounds = |centre: usize| params.volumes.of(centre, kinds[centre]);
        let mut has_moved = false;
        for batch in self.batches.iter().filter(|batch| batch.end - batch.start > 1) {
            let shares = &mut self.shares[batch.start..batch.end];
            for from in 0..shares.len() {
                let (giver, patients) = shares[from];
                if patients == 0 {
                    continue;
                }
                let (over, spare) =
                    (self.volumes[giver] - bounds(giver).most, self.volumes[giver] - bounds(giver).least);
                let wanted = |to: usize| {
                    let taker = shares[to].0;
                    let (room, short) =
                        (bounds(taker).most - self.volumes[taker], bounds(taker).least - self.volumes[taker]);
                    let (need, slack) = if over > 0 { (over, room) } else { (short, spare) };
                    (need.min((need + slack + 1) >> 1), slack, to)
                };
                let best = (0..shares.len()).filter(|&to| to != from).map(wanted).max();
                let Some((moved, _, to)) = best.filter(|&(moved, ..)| moved > 0) else { continue };
                let moved = moved.min(patients);
                (shares[from].1, shares[to].1) = (patients - moved, shares[to].1 + moved);
                self.volumes[giver] -= moved;
                self.volumes[shares[to].0] += moved;
                has_moved = true;
            }
        }
        has_moved
    }

    /// Cancels flights wherever that lessens the violation of the volume bounds, and returns the decrease.
    fn ground(&mut self, fast: &FastNested<'_>, kinds: &[Kind], fates: &[GroupFate], nearest: &[u32]) -> i64 {
        let excess =
            |centre: usize, volumes: &[i64]| fast.params.volumes.of(centre, kinds[centre]).excess(volumes[centre]);
        let mut gained = 0;
        for batch in self.batches.iter().filter(|batch| batch.is_flown) {
            let (fate, region) = (fates[batch.group], fast.tables.groups[batch.group].region);
            let stabilisers = fast.tables.groups[batch.group].rule.in_ground_reach().iter().map(|&at| usize::from(at));
            let stabiliser =
                stabilisers.filter(|&at| kinds[at] == Kind::Intermediate).min_by_key(|&at| self.volumes[at]);
            let major = (fate.kind == Kind::Major).then_some(usize::from(nearest[batch.group] as u16));
            for (centre, share) in &mut self.shares[batch.start..batch.end] {
                let mut step = 1;
                while *share > 0 {
                    let patients = step.min(*share);
                    let takers = stabiliser.into_iter().chain(major).map(|centre| (centre, patients));
                    let shifts = || [(*centre, -patients)].into_iter().chain(takers.clone());
                    let mut gain = 0;
                    for (centre, patients) in shifts() {
                        gain += excess(centre, &self.volumes);
                        self.volumes[centre] += patients;
                        gain -= excess(centre, &self.volumes);
                    }
                    if gain < patients {
                        shifts().for_each(|(centre, patients)| self.volumes[centre] -= patients);
                        if step == 1 {
                            break;
                        }
                        step = 1;
                        continue;
                    }
                    self.regions[region][fate.kind as usize] -= patients;
                    self.regions[region][fate.grounded as usize] += patients;
                    (*share, gained, step) = (*share - patients, gained + gain, 2 * step);
                }
            }
        }
        gained
    }
}

/// The first of some shares whose centre is emptiest, and that centre.
#[inline(always)]
fn emptiest(shares: &[(usize, i64)], volumes: &[i64]) -> (usize, usize) {
    let mut best = (i64::MAX, 0);
    for (at, &(centre, _)) in shares.iter().enumerate() {
        best = std::hint::select_unpredictable(volumes[centre] < best.0, (volumes[centre], at), best);
    }
    (best.1, shares[best.1].0)
}

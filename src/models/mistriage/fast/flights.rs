//! Moves flown patients from their nearest centre by ground to their nearest by air.
//!
//! For most rows those are the same centre under every plan. Only the other rows, which are divertible, need any work.
//! Who is flown depends on table order, so these bitsets keep that order.

use itertools::Itertools;

use crate::algorithms::local_search::{Bitsets, Hits, Weights};
use crate::area::Leg;
use crate::models::mistriage::params::MistriageParams;
use crate::numerics::simd::ones;
use crate::planning::StudyData;
use crate::planning::siting::PendingVolumes;

/// A severe row that some plan could fly. Its lists leave out the hospitals in ground reach, since those are all
/// non-centres whenever it is flown.
struct FlyableRow {
    patients: i64,
    /// The hospitals in air reach, nearest first.
    by_air: Vec<u16>,
    /// The hospitals by drive, up to the last of those.
    by_ground: Vec<u16>,
}

impl FlyableRow {
    fn is_divertible(&self) -> bool {
        self.by_air != self.by_ground
    }
}

/// Patients counted at one centre who belong at another.
#[derive(Clone, Copy, Default)]
struct Recount {
    from: u16,
    to: u16,
    patients: i64,
}

/// The candidate at which the flights run out, and how many of its patients are flown.
type Cutoff = Option<(usize, i64)>;

pub struct Flights {
    limit: i64,
    candidates: Vec<FlyableRow>,
    weights: Weights,
    words: usize,
    divertible: Vec<u64>,
    drivable: Bitsets,
    flyable: Bitsets,
    /// For each hospital, the divertible rows whose diversion may depend on it.
    dependents: Bitsets,
    hospitals: usize,
}

impl Flights {
    pub fn new(params: &MistriageParams, study: StudyData<'_>) -> Self {
        let (limit, hospitals) = (params.flights(), study.area.hospitals.len());
        let severe =
            (0..study.area.demand.len()).filter(|&row| study.area.demand[row].severe && params.volumes.is_bounded());
        let mut found: Vec<(usize, FlyableRow)> =
            severe.filter_map(|row| Some((row, candidate(params, study, row)?))).collect();
        // Rows that are not divertible matter only if they can use up flights that a divertible row would have had.
        let can_run_out = found.iter().map(|(_, candidate)| candidate.patients).sum::<i64>() > limit;
        found.retain(|(_, candidate)| limit > 0 && (can_run_out || candidate.is_divertible()));
        found.truncate(found.iter().rposition(|(_, candidate)| candidate.is_divertible()).map_or(0, |last| last + 1));

        let [mut drivable, mut flyable, mut dependents] = [(); 3].map(|()| Bitsets::new(hospitals, found.len()));
        let words = drivable.words();
        let mut divertible = vec![0; words];
        for (index, (row, candidate)) in found.iter().enumerate() {
            let mark = |bitsets: &mut Bitsets, hospital: usize| bitsets.add(hospital, index / 64, 1 << (index % 64));
            for (hospital, _) in study.travel.drive.within(*row, params.access) {
                mark(&mut drivable, hospital.into());
            }
            candidate.by_air.iter().for_each(|&hospital| mark(&mut flyable, hospital.into()));
            if candidate.is_divertible() {
                divertible[index / 64] |= 1 << (index % 64);
                candidate.by_ground.iter().for_each(|&hospital| mark(&mut dependents, hospital.into()));
            }
        }
        let candidates: Vec<FlyableRow> = found.into_iter().map(|(_, candidate)| candidate).collect();
        let weights = Weights::new(&candidates.iter().map(|candidate| candidate.patients).collect::<Vec<_>>());
        Self { limit, candidates, weights, words, divertible, drivable, flyable, dependents, hospitals }
    }

    /// Narrows a bitset of the rows that need a flight to the divertible rows that get one.
    #[inline(always)]
    fn ration(&self, wanting: &mut [u64]) -> Cutoff {
        let (mut left, mut cutoff) = (self.limit, None);
        for word in 0..self.candidates.len().div_ceil(64) {
            let patients = self.weights.of(word, wanting[word]);
            if patients <= left {
                left -= patients;
                continue;
            }
            // Bisects for the longest prefix of the word whose patients all fit.
            let mut fit = 0;
            for step in [32, 16, 8, 4, 2, 1] {
                fit += step * usize::from(self.weights.of(word, wanting[word] & !(!0 << (fit + step))) <= left);
            }
            cutoff = Some((word * 64 + fit, left - self.weights.of(word, wanting[word] & !(!0 << fit))));
            wanting[word] &= !0 >> (63 - fit);
            wanting[word + 1..].fill(0);
            break;
        }
        wanting.iter_mut().zip(&self.divertible).for_each(|(flown, divertible)| *flown &= divertible);
        cutoff
    }

    #[inline(always)]
    fn diversion(&self, index: usize, cutoff: Cutoff, is_open: &[bool]) -> Recount {
        let candidate = &self.candidates[index];
        let first_open =
            |order: &[u16]| order.iter().copied().find(|&hospital| is_open[usize::from(hospital)]).unwrap_or(0);
        let patients = cutoff.filter(|&(row, _)| row == index).map_or(candidate.patients, |(_, flown)| flown);
        Recount { from: first_open(&candidate.by_ground), to: first_open(&candidate.by_air), patients }
    }

    /// Corrects volumes that count every patient at the nearest centre by ground. `scratch` is overwritten.
    #[inline(always)]
    pub fn correct_volumes(&self, centres: &[u16], is_open: &[bool], scratch: &mut Vec<u64>, volumes: &mut [i64]) {
        scratch.resize(2 * self.words, 0);
        let (flown, driven) = scratch.split_at_mut(self.words);
        self.flyable.union(centres, flown);
        self.drivable.union(centres, driven);
        flown.iter_mut().zip(driven).for_each(|(flown, driven)| *flown &= !*driven);
        let cutoff = self.ration(flown);
        for (word, &bits) in flown.iter().enumerate() {
            for bit in ones(bits) {
                let Recount { from, to, patients } = self.diversion(word * 64 + bit, cutoff, is_open);
                volumes[usize::from(from)] -= patients;
                volumes[usize::from(to)] += patients;
            }
        }
    }
}

fn candidate(params: &MistriageParams, study: StudyData<'_>, row: usize) -> Option<FlyableRow> {
    let (drive, flight) = (&study.travel.drive, &study.travel.flight);
    let (order, leg) = (study.drive_order(row), |hospital: u16| drive.leg(row, hospital.into()));
    let key = |hospital: u16| order.key(hospital.into(), leg(hospital));
    let beyond_reach = |pairs: Vec<(u16, Leg)>| pairs.into_iter().filter(|pair| !leg(pair.0).within(params.access));
    let by_air = beyond_reach(flight.within(row, params.access - params.air_overhead)).sorted_by_key(|pair| pair.1);
    let by_air = by_air.map(|(hospital, _)| hospital).collect_vec();
    let last = by_air.iter().copied().max_by_key(|&hospital| key(hospital))?;
    let by_ground = beyond_reach(drive.up_to(row, leg(last).seconds())).map(|(hospital, _)| key(hospital));
    let by_ground = by_ground.filter(|&other| other <= key(last)).sorted_unstable().map(|key| key as u16).collect();
    let patients = study.area.parts(row);
    (patients > 0).then_some(FlyableRow { patients, by_air, by_ground })
}

/// Who is flown and diverted under one plan, and under the move last tried.
#[derive(Clone)]
pub struct FlightState {
    drivable: Hits,
    flyable: Hits,
    flown: Vec<u64>,
    cutoff: Cutoff,
    diversions: Vec<Recount>,
    next_flown: Vec<u64>,
    next_cutoff: Cutoff,
    /// The rows whose diversion the move may change.
    stale: Vec<u64>,
    next_diversions: Vec<(usize, Recount)>,
}

impl FlightState {
    /// The state for some centres. No one is flown until [`Self::record_shifts`] and [`Self::apply`] have been called.
    pub fn new(flights: &Flights, centres: &[u16]) -> Self {
        let [drivable, flyable] = [&flights.drivable, &flights.flyable].map(|bitsets| {
            let mut hits = Hits::new(flights.words, flights.hospitals);
            centres.iter().for_each(|&centre| hits.count_all(bitsets.of(Some(centre.into())), true));
            hits
        });
        Self {
            drivable,
            flyable,
            flown: vec![0; flights.words],
            cutoff: None,
            diversions: vec![Recount::default(); flights.candidates.len()],
            next_flown: vec![0; flights.words],
            next_cutoff: None,
            stale: vec![0; flights.words],
            next_diversions: Vec::new(),
        }
    }

    /// Records the changes in volume that a move's diversions make. `is_open` is the plan after the move.
    #[inline(always)]
    pub fn record_shifts(
        &mut self,
        flights: &Flights,
        is_open: &[bool],
        closes: Option<usize>,
        opens: Option<usize>,
        pending: &mut PendingVolumes,
    ) {
        let words = flights.words;
        self.next_flown.fill(!0);
        for (hits, bitsets, flip) in [(&self.drivable, &flights.drivable, 0), (&self.flyable, &flights.flyable, !0)] {
            let (closed, opened) = (bitsets.of(closes), bitsets.of(opens));
            let (none, once, wanting) = (&hits.none[..words], &hits.once[..words], &mut self.next_flown[..words]);
            for word in 0..words {
                wanting[word] &= ((none[word] | once[word] & closed[word]) & !opened[word]) ^ flip;
            }
        }
        self.next_cutoff = flights.ration(&mut self.next_flown);
        self.next_diversions.clear();
        let (closed, opened) = (flights.dependents.of(closes), flights.dependents.of(opens));
        let (before, after, stale) = (&self.flown[..words], &self.next_flown[..words], &mut self.stale[..words]);
        let mut any = 0;
        for word in 0..words {
            stale[word] = before[word] ^ after[word] | after[word] & (closed[word] | opened[word]);
            any |= stale[word];
        }
        for (row, _) in self.cutoff.into_iter().chain(self.next_cutoff) {
            stale[row / 64] |= after[row / 64] & 1 << (row % 64);
            any |= stale[row / 64];
        }
        for word in 0..if any == 0 { 0 } else { words } {
            for bit in ones(stale[word]) {
                let index = word * 64 + bit;
                let is_flown = after[word] >> bit & 1 == 1;
                let new =
                    if is_flown { flights.diversion(index, self.next_cutoff, is_open) } else { Recount::default() };
                for (Recount { from, to, patients }, sign) in [(self.diversions[index], -1), (new, 1)] {
                    if from != to {
                        pending.add(from, -sign * patients);
                        pending.add(to, sign * patients);
                    }
                }
                self.next_diversions.push((index, new));
            }
        }
    }

    /// Commits the move that was last recorded.
    #[inline(always)]
    pub fn apply(&mut self, flights: &Flights, closes: Option<usize>, opens: Option<usize>) {
        std::mem::swap(&mut self.flown, &mut self.next_flown);
        self.cutoff = self.next_cutoff;
        for &(index, diversion) in &self.next_diversions {
            self.diversions[index] = diversion;
        }
        for (hits, bitsets) in [(&mut self.drivable, &flights.drivable), (&mut self.flyable, &flights.flyable)] {
            for (hospital, is_added) in [(closes, false), (opens, true)] {
                if hospital.is_some() {
                    hits.count_all(bitsets.of(hospital), is_added);
                }
            }
        }
    }
}

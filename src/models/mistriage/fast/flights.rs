//! Moves flown patients from their nearest centre by ground to their nearest by air.
//!
//! For most patients those are one and the same under every plan. Only the others, called odd here, need any work. Who
//! is flown depends on table order, so these bitsets keep that order.

use super::delta::Ledger;
use crate::algorithms::local_search::{Bitsets, Hits, Weights};
use crate::area::Leg;
use crate::models::Study;
use crate::models::mistriage::params::Params;
use crate::numerics::simd::ones;

/// A severe row that some plan could fly. Its lists leave out the hospitals in ground reach, since those are all
/// non-centres whenever it is flown.
struct Flyer {
    patients: i64,
    /// The hospitals in air reach, nearest first.
    by_air: Vec<u16>,
    /// The hospitals by drive, up to the last of those.
    by_ground: Vec<u16>,
}

impl Flyer {
    fn is_odd(&self) -> bool {
        self.by_air != self.by_ground
    }
}

/// Patients counted at one centre who belong at another.
#[derive(Clone, Copy, Default)]
struct Diversion {
    from: u16,
    to: u16,
    patients: i64,
}

/// The row at which the flights ran out, and how many of its patients were flown.
type Cut = Option<(usize, i64)>;

pub struct Flights {
    limit: i64,
    flyers: Vec<Flyer>,
    weights: Weights,
    words: usize,
    odd: Vec<u64>,
    drivable: Bitsets,
    flyable: Bitsets,
    /// The odd rows whose diversion may depend on each hospital.
    swayed: Bitsets,
    hospitals: usize,
}

impl Flights {
    pub fn new(params: &Params, study: Study<'_>) -> Self {
        let (limit, hospitals) = (params.flights(), study.area.hospitals.len());
        let severe =
            (0..study.area.demand.len()).filter(|&row| study.area.demand[row].severe && params.volumes.is_limited());
        let mut found: Vec<(usize, Flyer)> = severe.filter_map(|row| Some((row, flyer(params, study, row)?))).collect();
        // The other rows matter only for using up flights that an odd row could have had.
        let can_run_out = found.iter().map(|(_, flyer)| flyer.patients).sum::<i64>() > limit;
        found.retain(|(_, flyer)| limit > 0 && (can_run_out || flyer.is_odd()));
        found.truncate(found.iter().rposition(|(_, flyer)| flyer.is_odd()).map_or(0, |last| last + 1));

        let [mut drivable, mut flyable, mut swayed] = [(); 3].map(|()| Bitsets::new(hospitals, found.len()));
        let words = drivable.words();
        let mut odd = vec![0; words];
        for (index, (row, flyer)) in found.iter().enumerate() {
            let mark = |bitsets: &mut Bitsets, hospital: usize| bitsets.add(hospital, index / 64, 1 << (index % 64));
            study
                .travel
                .drive
                .within(*row, params.access)
                .iter()
                .for_each(|&(hospital, _)| mark(&mut drivable, hospital.into()));
            flyer.by_air.iter().for_each(|&hospital| mark(&mut flyable, hospital.into()));
            if flyer.is_odd() {
                odd[index / 64] |= 1 << (index % 64);
                flyer.by_ground.iter().for_each(|&hospital| mark(&mut swayed, hospital.into()));
            }
        }
        let flyers: Vec<Flyer> = found.into_iter().map(|(_, flyer)| flyer).collect();
        let weights = Weights::new(&flyers.iter().map(|flyer| flyer.patients).collect::<Vec<_>>());
        Self { limit, flyers, weights, words, odd, drivable, flyable, swayed, hospitals }
    }

    /// Narrows the rows that want a flight to the odd ones that get one.
    #[inline(always)]
    fn ration(&self, wanting: &mut [u64]) -> Cut {
        let (mut left, mut cut) = (self.limit, None);
        for word in 0..self.flyers.len().div_ceil(64) {
            let patients = self.weights.of(word, wanting[word]);
            if patients <= left {
                left -= patients;
                continue;
            }
            // The most low bits whose patients all fit.
            let mut fit = 0;
            for step in [32, 16, 8, 4, 2, 1] {
                fit += step * usize::from(self.weights.of(word, wanting[word] & !(!0 << (fit + step))) <= left);
            }
            cut = Some((word * 64 + fit, left - self.weights.of(word, wanting[word] & !(!0 << fit))));
            wanting[word] &= !0 >> (63 - fit);
            wanting[word + 1..].fill(0);
            break;
        }
        wanting.iter_mut().zip(&self.odd).for_each(|(flown, odd)| *flown &= odd);
        cut
    }

    #[inline(always)]
    fn diversion(&self, index: usize, cut: Cut, is_open: &[bool]) -> Diversion {
        let flyer = &self.flyers[index];
        let first_open =
            |order: &[u16]| order.iter().copied().find(|&hospital| is_open[usize::from(hospital)]).unwrap_or(0);
        let patients = cut.filter(|&(row, _)| row == index).map_or(flyer.patients, |(_, flown)| flown);
        Diversion { from: first_open(&flyer.by_ground), to: first_open(&flyer.by_air), patients }
    }

    /// Corrects volumes that count every patient at the nearest centre by ground. `scratch` is any vector.
    #[inline(always)]
    pub fn correct_volumes(&self, centres: &[u16], is_open: &[bool], scratch: &mut Vec<u64>, volumes: &mut [i64]) {
        scratch.resize(2 * self.words, 0);
        let (flown, driven) = scratch.split_at_mut(self.words);
        self.flyable.union(centres, flown);
        self.drivable.union(centres, driven);
        flown.iter_mut().zip(driven).for_each(|(flown, driven)| *flown &= !*driven);
        let cut = self.ration(flown);
        for (word, &bits) in flown.iter().enumerate() {
            for bit in ones(bits) {
                let Diversion { from, to, patients } = self.diversion(word * 64 + bit, cut, is_open);
                volumes[usize::from(from)] -= patients;
                volumes[usize::from(to)] += patients;
            }
        }
    }
}

fn flyer(params: &Params, study: Study<'_>, row: usize) -> Option<Flyer> {
    let (drive, flight) = (&study.travel.drive, &study.travel.flight);
    let drive_order = |hospital: u16| (drive.leg(row, hospital.into()), hospital);
    let in_order = |mut pairs: Vec<(u16, Leg)>| -> Vec<u16> {
        pairs.retain(|&(hospital, _)| !drive_order(hospital).0.within(params.access));
        pairs.sort_by_key(|&(_, leg)| leg);
        pairs.into_iter().map(|(hospital, _)| hospital).collect()
    };
    let by_air = in_order(flight.within(row, params.access - params.air_overhead));
    let last = by_air.iter().copied().map(drive_order).max()?;
    let mut by_ground = in_order(drive.up_to(row, last.0.seconds()));
    by_ground.retain(|&hospital| drive_order(hospital) <= last);
    let patients = study.area.demand[row].weight as i64;
    (patients > 0).then_some(Flyer { patients, by_air, by_ground })
}

/// Who is flown and diverted under one plan, and under the move last tried.
#[derive(Clone)]
pub struct Flown {
    drivable: Hits,
    flyable: Hits,
    flown: Vec<u64>,
    cut: Cut,
    diversions: Vec<Diversion>,
    next_flown: Vec<u64>,
    next_cut: Cut,
    /// The rows whose diversion the move may change.
    stale: Vec<u64>,
    next_diversions: Vec<(usize, Diversion)>,
}

impl Flown {
    /// The state with some centres, and no one flown until a move is entered.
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
            cut: None,
            diversions: vec![Diversion::default(); flights.flyers.len()],
            next_flown: vec![0; flights.words],
            next_cut: None,
            stale: vec![0; flights.words],
            next_diversions: Vec::new(),
        }
    }

    /// Enters the change in diversions that a move makes. `is_open` is the plan after the move.
    #[inline(always)]
    pub fn enter_shifts(
        &mut self,
        flights: &Flights,
        is_open: &[bool],
        closes: Option<usize>,
        opens: Option<usize>,
        ledger: &mut Ledger,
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
        self.next_cut = flights.ration(&mut self.next_flown);
        self.next_diversions.clear();
        let (closed, opened) = (flights.swayed.of(closes), flights.swayed.of(opens));
        let (before, after, stale) = (&self.flown[..words], &self.next_flown[..words], &mut self.stale[..words]);
        let mut any = 0;
        for word in 0..words {
            stale[word] = before[word] ^ after[word] | after[word] & (closed[word] | opened[word]);
            any |= stale[word];
        }
        for (row, _) in self.cut.into_iter().chain(self.next_cut) {
            stale[row / 64] |= after[row / 64] & 1 << (row % 64);
            any |= stale[row / 64];
        }
        for word in 0..if any == 0 { 0 } else { words } {
            for bit in ones(stale[word]) {
                let index = word * 64 + bit;
                let new = if after[word] >> bit & 1 == 1 {
                    flights.diversion(index, self.next_cut, is_open)
                } else {
                    Diversion::default()
                };
                for (Diversion { from, to, patients }, sign) in [(self.diversions[index], -1), (new, 1)] {
                    if from != to {
                        ledger.enter(from, -sign * patients);
                        ledger.enter(to, sign * patients);
                    }
                }
                self.next_diversions.push((index, new));
            }
        }
    }

    /// Makes the move that was last entered.
    #[inline(always)]
    pub fn apply(&mut self, flights: &Flights, closes: Option<usize>, opens: Option<usize>) {
        std::mem::swap(&mut self.flown, &mut self.next_flown);
        self.cut = self.next_cut;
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

//! A plan under incremental moves. A move is scored in stages, cheapest first, and most fail on the objective alone.

use super::flights::Flown;
use super::nearest::{Nearest, Open};
use super::{Hit, Tuned};
use crate::area::Kind;
use crate::models::siting::Tally;
use crate::search::{Bar, Cover, Hits, Move, Score, Walker};
use crate::simd::{Kernel, Lanes};

/// The relative costs of a move's stages, which keep particles' rounds about equally long.
const WORK_OF_OBJECTIVE: u64 = 1;
const WORK_OF_VOLUMES: u64 = 2;
const WORK_OF_APPLYING: u64 = 8;

/// The changes in volume that a move would make.
#[derive(Clone)]
pub struct Ledger {
    changes: Vec<i64>,
    /// The hospitals entered, with repeats.
    entered: Vec<u16>,
    /// Each hospital's volume after the move, without repeats.
    settled: Vec<(u16, i64)>,
}

impl Ledger {
    #[inline(always)]
    pub fn enter(&mut self, hospital: u16, patients: i64) {
        self.changes[usize::from(hospital)] += patients;
        self.entered.push(hospital);
    }
}

#[derive(Clone)]
pub struct TunedWalker<'a> {
    tuned: &'a Tuned<'a>,
    kinds: Vec<Kind>,
    open: Open,
    tally: Tally,
    hit: Hit,
    driven: Hits,
    reached: Hits,
    bypassed: Hits,
    nearest: Nearest,
    flown: Flown,
    volumes: Vec<i64>,
    /// Patients too few or too many, over all centres.
    excess: i64,
    ledger: Ledger,
    score: Score,
    work: u64,
}

/// Builds a walker at a plan.
struct Start<'k, 'a>(&'a Tuned<'a>, &'k [Kind]);

impl<'a> Kernel for Start<'_, 'a> {
    type Output = TunedWalker<'a>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> TunedWalker<'a> {
        let (hospitals, Self(tuned, kinds)) = (self.1.len(), self);
        let is_open = |hospital: &usize| kinds[*hospital] == Kind::Major;
        let mut open = Open::none(hospitals);
        (0..hospitals).filter(is_open).for_each(|hospital| open.apply(None, Some(hospital)));
        let hit_by = |cover: &Cover, centres: bool| {
            let (mut hits, sites) = (cover.unhit(), (0..hospitals).filter(|hospital| is_open(hospital) == centres));
            (sites.map(|hospital| cover.toggle(&mut hits, hospital, true)).sum::<i64>(), hits)
        };
        let (driven, reached) = (hit_by(&tuned.driven, true), hit_by(&tuned.reached, true));
        let bypassed = hit_by(&tuned.bypassed, tuned.centres_hit_bypass());
        let mut ledger = Ledger { changes: vec![0; hospitals], entered: Vec::new(), settled: Vec::new() };
        let (nearest, mut flown) =
            (Nearest::new(lanes, &tuned.ranks, &open, &mut ledger), Flown::new(&tuned.flights, &open.centres));
        flown.enter_shifts(&tuned.flights, &open.flags, None, None, &mut ledger);
        flown.apply(&tuned.flights, None, None);
        ledger.entered.clear();
        let volumes = std::mem::replace(&mut ledger.changes, vec![0; hospitals]);
        let excess = tuned.excess(&open.centres, &volumes);
        let (tally, hit) =
            (tuned.params.rules.tally(kinds), Hit { driven: driven.0, reached: reached.0, bypassed: bypassed.0 });
        let objective = tuned.params.objective(&tuned.counts(hit));
        let score = Score { objective, violation: tuned.params.violation(&tally, hospitals, tuned.severe, excess) };
        let kinds = (0..hospitals).map(|hospital| if is_open(&hospital) { Kind::Major } else { Kind::Plain }).collect();
        let (driven, reached, bypassed) = (driven.1, reached.1, bypassed.1);
        TunedWalker {
            tuned,
            kinds,
            open,
            tally,
            hit,
            driven,
            reached,
            bypassed,
            nearest,
            flown,
            volumes,
            excess,
            ledger,
            score,
            work: 0,
        }
    }
}

impl<'a> TunedWalker<'a> {
    pub fn new(tuned: &'a Tuned<'a>, kinds: &[Kind]) -> Self {
        tuned.study.isa.run(Start(tuned, kinds))
    }

    #[cfg(test)]
    pub fn volumes(&self) -> &[i64] {
        &self.volumes
    }

    /// Empties the ledger into `settled`, and gives the excess after the move. `open` is the plan after the move.
    #[inline(always)]
    fn settle(&mut self, closes: Option<usize>, opens: Option<usize>) -> i64 {
        let (params, Ledger { changes, entered, settled }) = (self.tuned.params, &mut self.ledger);
        // A non-centre has no patients and no minimum. Counting it as a centre throughout is put right here.
        let least = |hospital: Option<usize>| hospital.map_or(0, |hospital| params.limits(hospital).least);
        let mut excess = self.excess + least(opens) - least(closes);
        settled.resize(entered.len(), (0, 0));
        let mut count = 0;
        for hospital in entered.drain(..) {
            let (volume, change) =
                (self.volumes[usize::from(hospital)], std::mem::take(&mut changes[usize::from(hospital)]));
            let limits = params.limits(hospital.into());
            excess += limits.excess(volume + change) - limits.excess(volume);
            settled[count] = (hospital, volume + change);
            count += usize::from(change != 0);
        }
        settled.truncate(count);
        excess
    }
}

struct Attempt<'w, 'a> {
    walker: &'w mut TunedWalker<'a>,
    closes: Option<usize>,
    opens: Option<usize>,
    bar: &'w Bar,
}

impl Kernel for Attempt<'_, '_> {
    type Output = bool;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> bool {
        let Self { walker, closes, opens, bar } = self;
        let tuned = walker.tuned;
        let (mut tally, rules, is_open) = (walker.tally, &tuned.params.rules, &walker.open.flags);
        if let Some(hospital) = closes {
            rules.retally(&mut tally, hospital, (Kind::Major, Kind::Plain), |other| is_open[other]);
        }
        if let Some(hospital) = opens {
            rules.retally(&mut tally, hospital, (Kind::Plain, Kind::Major), |other| {
                is_open[other] && Some(other) != closes
            });
        }
        let hospitals = is_open.len();
        let violation = |excess: i64| tuned.params.violation(&tally, hospitals, tuned.severe, excess);
        walker.work += WORK_OF_OBJECTIVE;
        if tally.majors == 0 {
            return false;
        }
        let (leaves, joins) = if tuned.centres_hit_bypass() { (closes, opens) } else { (opens, closes) };
        let hit = Hit {
            driven: walker.hit.driven + tuned.driven.change(&mut walker.driven, closes, opens),
            reached: walker.hit.reached + tuned.reached.change(&mut walker.reached, closes, opens),
            bypassed: walker.hit.bypassed + tuned.bypassed.change(&mut walker.bypassed, leaves, joins),
        };
        let objective = tuned.params.objective(&tuned.counts(hit));
        if !bar.may_admit(Score { objective, violation: violation(0) }) {
            return false;
        }

        walker.work += WORK_OF_VOLUMES;
        walker.open.apply(closes, opens);
        walker.nearest.enter_shifts(lanes, &tuned.ranks, &walker.open, closes, opens, &mut walker.ledger);
        walker.flown.enter_shifts(&tuned.flights, &walker.open.flags, closes, opens, &mut walker.ledger);
        let excess = walker.settle(closes, opens);
        let score = Score { objective, violation: violation(excess) };
        if !bar.admits(score) {
            walker.open.apply(opens, closes);
            return false;
        }

        walker.work += WORK_OF_APPLYING;
        tuned.driven.apply(&mut walker.driven, closes, opens);
        tuned.reached.apply(&mut walker.reached, closes, opens);
        tuned.bypassed.apply(&mut walker.bypassed, leaves, joins);
        walker.nearest.apply(lanes, &tuned.ranks, &walker.open, closes, opens);
        walker.flown.apply(&tuned.flights, closes, opens);
        for &(hospital, volume) in &walker.ledger.settled {
            walker.volumes[usize::from(hospital)] = volume;
        }
        (walker.tally, walker.hit, walker.excess, walker.score) = (tally, hit, excess, score);
        true
    }
}

impl Walker for TunedWalker<'_> {
    fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    fn score(&self) -> Score {
        self.score
    }

    fn work(&self) -> u64 {
        self.work
    }

    #[inline]
    fn attempt(&mut self, step: Move, bar: &Bar) -> bool {
        let (closes, opens) = (step.lowers.map(|change| change.site()), step.raises.map(|change| change.site()));
        let is_made = self.tuned.study.isa.run(Attempt { walker: self, closes, opens, bar });
        if is_made {
            step.apply(&mut self.kinds);
        }
        is_made
    }
}

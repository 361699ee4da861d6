//! Delta evaluation. A move is scored in stages, cheapest first, and most are rejected on the objective alone.

use super::evaluator::{FastMistriage, HitWeights};
use super::flights::FlightState;
use crate::algorithms::local_search::{AcceptanceThreshold, Cover, DeltaEvaluator, Hits, Move, Score};
use crate::area::Kind;
use crate::numerics::simd::{Kernel, Lanes};
use crate::planning::siting::{Nearest, Open, PendingVolumes, Tally};

/// The relative costs of a move's stages. Counting them keeps the rounds of a population's searches equally long.
const WORK_OF_OBJECTIVE: u64 = 1;
const WORK_OF_VOLUMES: u64 = 2;
const WORK_OF_APPLYING: u64 = 8;

#[derive(Clone)]
pub struct MistriageDelta<'a> {
    fast: &'a FastMistriage<'a>,
    kinds: Vec<Kind>,
    open: Open,
    tally: Tally,
    hit: HitWeights,
    driven: Hits,
    reached: Hits,
    bypassed: Hits,
    nearest: Nearest,
    flown: FlightState,
    volumes: Vec<i64>,
    /// The violation of the volume bounds, in patients, summed over the centres.
    excess: i64,
    pending: PendingVolumes,
    score: Score,
    work: u64,
}

/// The kernel that builds a delta evaluator at a plan.
struct Build<'k, 'a>(&'a FastMistriage<'a>, &'k [Kind]);

impl<'a> Kernel for Build<'_, 'a> {
    type Output = MistriageDelta<'a>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> MistriageDelta<'a> {
        let (hospitals, Self(fast, kinds)) = (self.1.len(), self);
        let is_open = |hospital: &usize| kinds[*hospital] == Kind::Major;
        let mut open = Open::none(hospitals);
        (0..hospitals).filter(is_open).for_each(|hospital| open.apply(None, Some(hospital)));
        let hit_by = |cover: &Cover, centres: bool| {
            let (mut hits, sites) = (cover.unhit(), (0..hospitals).filter(|hospital| is_open(hospital) == centres));
            (sites.map(|hospital| cover.toggle(&mut hits, hospital, true)).sum::<i64>(), hits)
        };
        let [(driven_weight, driven), (reached_weight, reached), (bypassed_weight, bypassed)] = [
            hit_by(&fast.driven, true),
            hit_by(&fast.reached, true),
            hit_by(&fast.bypassed, fast.centres_hit_bypass()),
        ];
        let mut pending = PendingVolumes::none(hospitals);
        let (nearest, mut flown) =
            (Nearest::new(lanes, &fast.ranks, &open, &mut pending), FlightState::new(&fast.flights, &open.centres));
        flown.record_shifts(&fast.flights, &open.flags, None, None, &mut pending);
        flown.apply(&fast.flights, None, None);
        pending.touched.clear();
        let volumes = std::mem::replace(&mut pending.changes, vec![0; hospitals]);
        let excess = fast.excess(&open.centres, &volumes);
        let tally = fast.params.rules.tally(kinds);
        let hit = HitWeights { driven: driven_weight, reached: reached_weight, bypassed: bypassed_weight };
        let objective = fast.params.objective(&fast.counts(hit));
        let score = Score { objective, violation: fast.params.violation(&tally, hospitals, fast.severe, excess) };
        let kinds = (0..hospitals).map(|hospital| if is_open(&hospital) { Kind::Major } else { Kind::Plain }).collect();
        MistriageDelta {
            fast,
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
            pending,
            score,
            work: 0,
        }
    }
}

impl<'a> MistriageDelta<'a> {
    pub fn new(fast: &'a FastMistriage<'a>, kinds: &[Kind]) -> Self {
        fast.study.isa.run(Build(fast, kinds))
    }

    #[cfg(test)]
    pub fn volumes(&self) -> &[i64] {
        &self.volumes
    }

    /// Nets the pending changes into new volumes, and returns the violation of the volume bounds after the move.
    #[inline(always)]
    fn net_volumes(&mut self, closes: Option<usize>, opens: Option<usize>) -> i64 {
        let (params, PendingVolumes { changes, touched, netted }) = (self.fast.params, &mut self.pending);
        // The loop applies a centre's bounds to every hospital. This corrects for a non-centre, which has no minimum.
        let least = |hospital: Option<usize>| hospital.map_or(0, |hospital| params.bounds(hospital).least);
        let mut excess = self.excess + least(opens) - least(closes);
        netted.resize(touched.len(), (0, 0));
        let mut count = 0;
        for hospital in touched.drain(..) {
            let (volume, change) =
                (self.volumes[usize::from(hospital)], std::mem::take(&mut changes[usize::from(hospital)]));
            let bounds = params.bounds(hospital.into());
            excess += bounds.excess(volume + change) - bounds.excess(volume);
            netted[count] = (hospital, volume + change);
            count += usize::from(change != 0);
        }
        netted.truncate(count);
        excess
    }
}

struct Attempt<'w, 'a> {
    delta: &'w mut MistriageDelta<'a>,
    closes: Option<usize>,
    opens: Option<usize>,
    threshold: &'w AcceptanceThreshold,
}

impl Kernel for Attempt<'_, '_> {
    type Output = bool;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> bool {
        let Self { delta, closes, opens, threshold } = self;
        let fast = delta.fast;
        let (mut tally, rules, is_open) = (delta.tally, &fast.params.rules, &delta.open.flags);
        if let Some(hospital) = closes {
            rules.retally(&mut tally, hospital, (Kind::Major, Kind::Plain), |other| is_open[other]);
        }
        if let Some(hospital) = opens {
            rules.retally(&mut tally, hospital, (Kind::Plain, Kind::Major), |at| is_open[at] && Some(at) != closes);
        }
        let hospitals = is_open.len();
        let violation = |excess: i64| fast.params.violation(&tally, hospitals, fast.severe, excess);
        delta.work += WORK_OF_OBJECTIVE;
        if tally.majors == 0 {
            return false;
        }
        let (leaves, joins) = if fast.centres_hit_bypass() { (closes, opens) } else { (opens, closes) };
        let hit = HitWeights {
            driven: delta.hit.driven + fast.driven.change(&mut delta.driven, closes, opens),
            reached: delta.hit.reached + fast.reached.change(&mut delta.reached, closes, opens),
            bypassed: delta.hit.bypassed + fast.bypassed.change(&mut delta.bypassed, leaves, joins),
        };
        let objective = fast.params.objective(&fast.counts(hit));
        if !threshold.accepts(Score { objective, violation: violation(0) }) {
            return false;
        }

        delta.work += WORK_OF_VOLUMES;
        delta.open.apply(closes, opens);
        delta.nearest.record_shifts(lanes, &fast.ranks, &delta.open, closes, opens, &mut delta.pending);
        delta.flown.record_shifts(&fast.flights, &delta.open.flags, closes, opens, &mut delta.pending);
        let excess = delta.net_volumes(closes, opens);
        let score = Score { objective, violation: violation(excess) };
        if !threshold.accepts(score) {
            delta.open.apply(opens, closes);
            return false;
        }

        delta.work += WORK_OF_APPLYING;
        fast.driven.apply(&mut delta.driven, closes, opens);
        fast.reached.apply(&mut delta.reached, closes, opens);
        fast.bypassed.apply(&mut delta.bypassed, leaves, joins);
        delta.nearest.apply(lanes, &fast.ranks, &delta.open, closes, opens);
        delta.flown.apply(&fast.flights, closes, opens);
        for &(hospital, volume) in &delta.pending.netted {
            delta.volumes[usize::from(hospital)] = volume;
        }
        (delta.tally, delta.hit, delta.excess, delta.score) = (tally, hit, excess, score);
        true
    }
}

impl DeltaEvaluator for MistriageDelta<'_> {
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
    fn attempt(&mut self, step: Move, threshold: &AcceptanceThreshold) -> bool {
        let (closes, opens) = (step.lowers.map(|change| change.site()), step.raises.map(|change| change.site()));
        let is_made = self.fast.study.isa.run(Attempt { delta: self, closes, opens, threshold });
        if is_made {
            step.apply(&mut self.kinds);
        }
        is_made
    }
}

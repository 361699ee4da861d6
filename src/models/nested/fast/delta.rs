//! Delta evaluation. A move is scored in stages, each of which gives a lower bound, and most are rejected early.

use super::evaluator::FastNested;
use super::fate::{Changed, Fates};
use super::intakes::{Intakes, Routed};
use super::memo::Memo;
use super::rationing::{Rationing, with_rationed_flights};
use crate::algorithms::local_search::{AcceptanceThreshold, DeltaEvaluator, Hits, Move, Score};
use crate::area::Kind;
use crate::numerics::simd::{Kernel, Lanes};
use crate::planning::siting::Tally;

/// The relative costs of a move's stages, in the search's units of work.
const WORK_OF_OBJECTIVE: u64 = 2;
const WORK_OF_VOLUMES: u64 = 14;
/// In the violation, one over-triaged patient too many weighs this much against one severe patient too many.
const OVER_WEIGHT: f64 = 0.1;
/// The evaluator is built afresh when its pools have this many more shares than it started with.
const MOST_NEW_SHARES: usize = 1 << 17;

#[derive(Clone)]
pub struct NestedDelta<'a> {
    fast: &'a FastNested<'a>,
    kinds: Vec<Kind>,
    /// What the rules on change count in the plan.
    design: Tally,
    attracted: Hits,
    bypassed: Hits,
    over: i64,
    fates: Fates,
    rationing: Rationing,
    /// `None` if no volume is bounded.
    intakes: Option<Intakes>,
    most_shares: usize,
    memo: Memo,
    score: Score,
    work: u64,
}

/// The kernel that builds a delta evaluator at a plan.
struct NestedBuild<'k, 'a>(&'a FastNested<'a>, &'k [Kind]);

impl<'a> Kernel for NestedBuild<'_, 'a> {
    type Output = NestedDelta<'a>;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> NestedDelta<'a> {
        let Self(fast, kinds) = self;
        let centres = (0..kinds.len()).filter(|&at| kinds[at] != Kind::Plain);
        let (changed, mut fates) = (centres.map(|at| (at, Kind::Plain)).collect::<Vec<_>>(), Fates::none(fast));
        fates.follow(fast, kinds, &changed);
        let mut intakes = None;
        if fast.params.volumes.is_bounded() {
            intakes = Some(Intakes::new(lanes, Routed { fast, kinds, fates: &fates }, &changed));
        }
        let mut delta = NestedDelta {
            fast,
            kinds: kinds.to_vec(),
            design: fast.params.rules.tally(kinds),
            attracted: fast.attracted.unhit(),
            bypassed: fast.bypassed.unhit(),
            over: fast.bypassing,
            fates,
            rationing: Rationing::default(),
            most_shares: intakes.as_ref().map_or(0, Intakes::size) + MOST_NEW_SHARES,
            intakes,
            memo: Memo::default(),
            score: Score::WORST,
            work: 0,
        };
        for (hospital, &kind) in kinds.iter().enumerate() {
            delta.over -= fast.bypassed.toggle(&mut delta.bypassed, hospital, true);
            delta.count_over(hospital, Kind::Plain, kind);
        }
        let objective = delta.rationing.ration(&fast.params, &delta.fates);
        let lower_bound = Score { objective, violation: delta.other_violation() };
        delta.score = delta.with_volumes(lower_bound, &AcceptanceThreshold::ANY);
        delta
    }
}

impl<'a> NestedDelta<'a> {
    pub fn new(fast: &'a FastNested<'a>, kinds: &[Kind]) -> Self {
        fast.study.isa.run(NestedBuild(fast, kinds))
    }

    #[inline(always)]
    fn count_over(&mut self, hospital: usize, from: Kind, to: Kind) {
        for (member, level) in [(2 * hospital, Kind::Intermediate), (2 * hospital + 1, Kind::Major)] {
            if (from >= level) != (to >= level) {
                self.over += self.fast.attracted.toggle(&mut self.attracted, member, to >= level);
            }
        }
        if (from == Kind::Plain) != (to == Kind::Plain) {
            self.over -= self.fast.bypassed.toggle(&mut self.bypassed, hospital, to == Kind::Plain);
        }
    }

    /// Sets a hospital's kind in `kinds` and `design`, and returns its earlier kind.
    fn set_kind(&mut self, hospital: usize, kind: Kind) -> Kind {
        let (old, kinds) = (std::mem::replace(&mut self.kinds[hospital], kind), &self.kinds);
        self.memo.change(&self.fast.zobrist[hospital], old, kind);
        self.fast.params.rules.retally(&mut self.design, hospital, (old, kind), |other| kinds[other] == Kind::Major);
        old
    }

    #[inline]
    fn patients(&self, parts: i64) -> f64 {
        parts as f64 * self.fast.params.grain.size()
    }

    /// One centre or change too many weighs as much as a tenth of an average major centre's volume.
    fn design_violation(&self) -> f64 {
        self.fast.params.design_excess(&self.design)
            * (1.0 + self.patients(self.fast.severe) / (10.0 * f64::from(self.design.majors)))
    }

    fn over_violation(&self) -> f64 {
        OVER_WEIGHT * self.patients((self.over - self.fast.most_over).max(0))
    }

    /// The violation of every constraint but the volume bounds.
    fn other_violation(&self) -> f64 {
        self.design_violation() + self.over_violation()
    }

    /// A lower bound on the objective and the violation of any assignment.
    pub fn lower_bound(mut self) -> Score {
        let (fast, fates, params) = (self.fast, &self.fates, &self.fast.params);
        let counts: Vec<f64> = fates.regions.iter().map(|taken| params.count(taken)).collect();
        let objective = with_rationed_flights(params, &counts, &fates.flown, fates.flights - params.flights());
        let excess = self.intakes.as_mut().map_or(0, |it| it.least_excess(Routed { fast, kinds: &self.kinds, fates }));
        Score { objective, violation: self.other_violation() + self.patients(excess) }
    }

    /// Adds the volume bounds to the score of the rationed flights. If the threshold rejects it, it may be only a bound.
    fn with_volumes(&mut self, rationed: Score, threshold: &AcceptanceThreshold) -> Score {
        let (fast, Some(intakes)) = (self.fast, &mut self.intakes) else { return rationed };
        let violation = |excess: i64| rationed.violation + excess as f64 * fast.params.grain.size();
        let is_wanted = |excess: i64| threshold.accepts(Score { violation: violation(excess), ..rationed });
        let plan = Routed { fast, kinds: &self.kinds, fates: &self.fates };
        let excess = intakes.excess(plan, &mut self.rationing, is_wanted);
        Score { objective: self.rationing.objective(&fast.params), violation: violation(excess) }
    }
}

/// The kernel that scores a move which is already in `kinds`. If the threshold rejects it, all but `kinds` is restored,
/// and the result is a lower bound on its score.
struct NestedAttempt<'w, 'a>(&'w mut NestedDelta<'a>, &'w [Changed], &'w AcceptanceThreshold);

impl Kernel for NestedAttempt<'_, '_> {
    type Output = Score;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Score {
        let Self(delta, changed, threshold) = self;
        let (fast, params) = (delta.fast, &delta.fast.params);
        delta.fates.follow(fast, &delta.kinds, changed);
        let objective = params.objective(delta.fates.regions.iter().map(|taken| params.count(taken)));
        let mut score = Score { objective, violation: delta.design_violation() };
        if threshold.accepts(score) {
            for &(hospital, old) in changed {
                delta.count_over(hospital, old, delta.kinds[hospital]);
            }
            score.violation += delta.over_violation();
            if threshold.accepts(score) {
                score.objective = delta.rationing.ration(params, &delta.fates);
            }
            let major = |is_now: bool| {
                let is_swapped = |&&(at, old): &&Changed| (if is_now { delta.kinds[at] } else { old }) == Kind::Major;
                changed.iter().find(is_swapped).map(|&(hospital, _)| hospital)
            };
            let swap = (major(false), major(true));
            if let Some(intakes) = delta.intakes.as_mut().filter(|_| threshold.accepts(score)) {
                delta.work += WORK_OF_VOLUMES;
                intakes.follow(lanes, Routed { fast, kinds: &delta.kinds, fates: &delta.fates }, changed, swap);
                score = delta.with_volumes(score, threshold);
                match &mut delta.intakes {
                    Some(intakes) if threshold.accepts(score) => intakes.commit(lanes, fast, swap),
                    Some(intakes) => {
                        intakes.undo(Routed { fast, kinds: &delta.kinds, fates: &delta.fates }, changed, swap)
                    }
                    None => {}
                }
            }
            if threshold.accepts(score) {
                return score;
            }
            for &(hospital, old) in changed {
                delta.count_over(hospital, delta.kinds[hospital], old);
            }
        }
        delta.fates.undo(fast, &delta.kinds, changed);
        score
    }
}

impl DeltaEvaluator for NestedDelta<'_> {
    fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    fn score(&self) -> Score {
        self.score
    }

    fn work(&self) -> u64 {
        self.work
    }

    fn attempt(&mut self, step: Move, threshold: &AcceptanceThreshold) -> bool {
        self.work += WORK_OF_OBJECTIVE;
        let (mut changed, mut count) = ([(0, Kind::Plain); 2], 0);
        for change in step.changes() {
            changed[count] = (change.site(), self.set_kind(change.site(), change.kind));
            count += 1;
        }
        let (changed, before) = (&changed[..count], self.work);
        match self.memo.recall().filter(|(lower_bound, _)| !threshold.accepts(*lower_bound)) {
            _ if self.design.majors == 0 => {}
            // It is charged the work that it first took, so that the memo hardly alters the search's path.
            Some((_, work)) => self.work += work,
            None => {
                let score = self.fast.study.isa.run(NestedAttempt(self, changed, threshold));
                self.memo.keep(score, self.work - before);
                if threshold.accepts(score) {
                    self.score = score;
                    if self.intakes.as_ref().is_some_and(|intakes| intakes.size() > self.most_shares) {
                        *self = Self { work: self.work, ..Self::new(self.fast, &self.kinds) };
                    }
                    return true;
                }
            }
        }
        changed.iter().for_each(|&(hospital, old)| _ = self.set_kind(hospital, old));
        false
    }
}

//! The centres' volumes under a plan: who must go to each, who may, and which flights are given up.

use super::balance::{Balance, Excess, PoolId};
use super::evaluator::FastNested;
use super::fate::{Changed, Fates};
use super::rationing::Rationing;
use crate::area::Kind;
use crate::numerics::simd::Lanes;
use crate::planning::siting::{Nearest, Open, PendingVolumes};

/// A plan, with its patients' fates.
#[derive(Clone, Copy)]
pub struct Routed<'p> {
    pub fast: &'p FastNested<'p>,
    pub kinds: &'p [Kind],
    pub fates: &'p Fates,
}

/// The hospital that a move makes no longer major, and the one that it makes so.
pub type MajorSwap = (Option<usize>, Option<usize>);

#[derive(Clone)]
pub struct Intakes {
    majors: Open,
    /// Counts each patient who is not taken first to a major centre at the nearest one.
    transfers: Nearest,
    pending: PendingVolumes,
    balance: Balance,
    /// For each cohort by protocol, the hash of the centres that it may go to, and their pool. Both are 0 if it has none.
    pools: Vec<(u64, PoolId)>,
    /// The earlier pools of those that the last move changed.
    old_pools: Vec<(u32, (u64, PoolId))>,
    /// Each cohort that could fly, with those of its patients who do.
    flying: Vec<(usize, i64)>,
}

impl Intakes {
    /// `changed` are the plan's centres, and the fates have followed their opening as one move.
    #[inline(always)]
    pub fn new(lanes: impl Lanes, plan: Routed<'_>, changed: &[Changed]) -> Self {
        let hospitals = plan.kinds.len();
        let (mut majors, mut pending) = (Open::none(hospitals), PendingVolumes::none(hospitals));
        (0..hospitals).filter(|&at| plan.kinds[at] == Kind::Major).for_each(|at| majors.apply(None, Some(at)));
        let transfers = Nearest::new(lanes, &plan.fast.ranks, &majors, &mut pending);
        let (balance, pools) = (Balance::new(hospitals), vec![(0, 0); plan.fast.by_protocol.len()]);
        let mut intakes =
            Self { majors, transfers, pending, balance, pools, old_pools: Vec::new(), flying: Vec::new() };
        intakes.follow(lanes, plan, changed, (None, None));
        intakes.commit(lanes, plan.fast, (None, None));
        intakes
    }

    pub fn size(&self) -> usize {
        self.balance.size()
    }

    /// The pool of the centres of one kind that a cohort can reach by ground, or by air.
    #[inline(always)]
    fn pool(&mut self, plan: Routed<'_>, cohort: usize, kind: Kind, is_flown: bool) -> PoolId {
        let in_reach = plan.fast.by_protocol[cohort].reach[usize::from(is_flown)].iter().copied();
        let key = plan.fates.in_reach[cohort].key(kind, is_flown);
        self.balance.pool(key, in_reach.filter(|&at| plan.kinds[usize::from(at)] == kind))
    }

    /// Starts or stops the transfers of the patients whom the last move took from a major centre, or brought to one.
    #[inline(always)]
    fn toggle_transfers(&mut self, Routed { fast, fates, .. }: Routed<'_>, is_counted: bool) {
        for &(group, places) in &fates.rechosen {
            let group = &fast.choosers[group as usize];
            let [was, is] = places.map(|place| group.list[place as usize].1 == Kind::Major);
            if was != is {
                self.transfers.toggle(&fast.ranks, group.lanes.clone(), is_counted.then_some(&mut self.pending));
            }
        }
        for &(cohort, [from, to]) in &fates.rerouted {
            if (from.kind == Kind::Major) != (to.kind == Kind::Major) {
                let lane = cohort as usize;
                self.transfers.toggle(&fast.ranks, lane..lane + 1, is_counted.then_some(&mut self.pending));
            }
        }
    }

    /// Follows the move that the fates have just followed. It must then be committed or undone.
    #[inline(always)]
    pub fn follow(&mut self, lanes: impl Lanes, plan: Routed<'_>, changed: &[Changed], (closes, opens): MajorSwap) {
        let Routed { fast, kinds, fates } = plan;
        self.toggle_transfers(plan, true);
        self.majors.apply(closes, opens);
        self.transfers.record_shifts(lanes, &fast.ranks, &self.majors, closes, opens, &mut self.pending);
        for &(group, [from, to]) in &fates.rechosen {
            let group = &fast.choosers[group as usize];
            for (place, patients) in [(from, -group.patients), (to, group.patients)] {
                let (hospital, kind) = group.list[place as usize];
                self.pending.add(hospital, if kind == Kind::Plain { 0 } else { patients });
            }
        }
        for hospital in self.pending.touched.drain(..) {
            let patients = std::mem::take(&mut self.pending.changes[usize::from(hospital)]);
            if patients != 0 {
                self.balance.add(hospital.into(), patients);
            }
        }
        for &(hospital, _) in changed {
            self.balance.set_bounds(hospital, *fast.params.volumes.of(hospital, kinds[hospital]));
            for &(cohort, _) in &fast.reached_by[hospital] {
                let (at, fate) = (cohort as usize, fates.by_protocol[cohort as usize]);
                let (old, key) = (self.pools[at], fates.in_reach[at].key(fate.kind, fate.is_flown()));
                if key == old.0 {
                    continue;
                }
                let patients = fast.by_protocol[at].patients;
                self.pools[at] = (key, if key == 0 { 0 } else { self.pool(plan, at, fate.kind, fate.is_flown()) });
                self.old_pools.push((cohort, old));
                for ((key, pool), patients) in [(old, -patients), (self.pools[at], patients)] {
                    if key != 0 {
                        self.balance.add(pool, patients);
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub fn commit(&mut self, lanes: impl Lanes, fast: &FastNested<'_>, (closes, opens): MajorSwap) {
        self.transfers.apply(lanes, &fast.ranks, &self.majors, closes, opens);
        self.balance.commit();
        self.old_pools.clear();
    }

    pub fn undo(&mut self, plan: Routed<'_>, changed: &[Changed], (closes, opens): MajorSwap) {
        self.toggle_transfers(plan, false);
        self.majors.apply(opens, closes);
        self.balance.revert(0);
        self.old_pools.drain(..).for_each(|(cohort, pool)| self.pools[cohort as usize] = pool);
        changed.iter().for_each(|&(at, old)| self.balance.set_bounds(at, *plan.fast.params.volumes.of(at, old)));
    }

    /// Takes some of a cohort's patients from the major centres that they would fly to, and has them transferred.
    fn transfer(&mut self, plan: Routed<'_>, cohort: usize, patients: i64) {
        self.balance.add(self.pools[cohort].1, -patients);
        self.balance.add(plan.fast.nearest_major(cohort, plan.kinds).into(), patients);
    }

    /// The least violation of the volume bounds, once the flights that `rationing` counts are given up. If `is_wanted`
    /// holds for that of the major centres, more are given up wherever that helps an intermediate centre, and `rationing`
    /// counts them too.
    pub fn excess(&mut self, plan: Routed<'_>, rationing: &mut Rationing, is_wanted: impl Fn(i64) -> bool) -> i64 {
        let (Routed { fast, kinds, fates }, mark) = (plan, self.balance.mark());
        self.flying.clear();
        let is_rationed = fates.flights > fast.params.flights();
        for cohort in fates.flyers().take_while(|_| is_rationed) {
            let (fate, own) = (fates.by_protocol[cohort], &fast.by_protocol[cohort]);
            let grounded = own.patients - rationing.take_flights(own.region, fate.class(), own.patients);
            self.flying.push((cohort, own.patients - grounded));
            if grounded == 0 {
                continue;
            }
            if fate.grounded == Kind::Intermediate {
                let pool = self.pool(plan, cohort, fate.grounded, false);
                self.balance.add(pool, grounded);
            }
            match fate.kind {
                Kind::Major => self.transfer(plan, cohort, grounded),
                _ => self.balance.add(self.pools[cohort].1, -grounded),
            }
        }
        let first = self.balance.settle(kinds);
        let mut excess = first.total();
        if !is_wanted(first.of_majors) {
            excess = first.of_majors;
        } else if first.short + first.over > 0 && !fast.is_vast {
            if !is_rationed {
                self.flying.extend(fates.flyers().map(|cohort| (cohort, fast.by_protocol[cohort].patients)));
            }
            if self.ground(plan, rationing, first) {
                excess = self.balance.settle(kinds).total().max(first.of_majors);
            }
        }
        self.balance.revert(mark);
        excess
    }

    /// Gives up flights that keep patients from an intermediate centre under its minimum, or bring them to one over its
    /// maximum. Says whether there were any.
    fn ground(&mut self, plan: Routed<'_>, rationing: &mut Rationing, Excess { short, over, .. }: Excess) -> bool {
        let (Routed { fast, fates, .. }, mark) = (plan, self.balance.mark());
        let worst = rationing.worst(&fast.params);
        for (class, mut need) in [(1, short), (2, over)] {
            self.balance.start_searches();
            // First come the flights that no other centre could use, and that the worst region does not feel.
            for is_choosy in [true, false] {
                for at in 0..self.flying.len() {
                    let (cohort, patients) = self.flying[at];
                    if need == 0 {
                        break;
                    }
                    let (region, pool) = (fast.by_protocol[cohort].region, self.pools[cohort].1);
                    if patients == 0 || fates.by_protocol[cohort].class() != class {
                        continue;
                    }
                    let patients = match is_choosy {
                        true if self.balance.has_choice(pool) => continue,
                        true => patients.min(rationing.room(&fast.params, region, class, worst)),
                        false => patients,
                    };
                    let grounded = if class == 1 {
                        let stabilisers = self.pool(plan, cohort, Kind::Intermediate, false);
                        self.balance.offer::<true>(stabilisers, patients)
                    } else {
                        self.balance.offer::<false>(pool, patients)
                    };
                    if grounded > 0 && class == 1 {
                        self.transfer(plan, cohort, grounded);
                    }
                    rationing.count_grounded(region, class, grounded);
                    (self.flying[at].1, need) = (self.flying[at].1 - grounded, need - grounded);
                }
            }
        }
        self.balance.mark() > mark
    }

    /// A lower bound on the violation of the volume bounds, whoever is flown. Giving up a flight takes at most one patient
    /// from an intermediate centre or brings one. It helps the major centres only if the nearest is out of reach by air.
    pub fn least_excess(&mut self, Routed { fast, kinds, fates }: Routed<'_>) -> i64 {
        let Excess { mut of_majors, mut short, mut over } = self.balance.settle(kinds);
        for cohort in fates.flyers() {
            let (fate, own) = (fates.by_protocol[cohort], &fast.by_protocol[cohort]);
            if fate.kind == Kind::Major && !own.reach[1].contains(&fast.nearest_major(cohort, kinds)) {
                of_majors -= 2 * own.patients;
            }
            short -= if fate.grounded == Kind::Intermediate { own.patients } else { 0 };
            over -= if fate.kind == Kind::Intermediate { own.patients } else { 0 };
        }
        of_majors.max(0) + short.max(0) + over.max(0)
    }
}

//! A plan under incremental moves. A move is scored in stages, each with a lower bound, and most fail early.

use super::bound::with_rationed_flights;
use super::greedy::{Greedy, class};
use super::memo::Memo;
use super::{Fast, Rule};
use crate::algorithms::local_search::{AcceptanceThreshold, DeltaEvaluator, Hits, Move, Score};
use crate::area::Kind;
use crate::models::siting;

/// A unit of work is this many groups looked at.
const GROUPS_A_WORK: usize = 24;
/// An over-triaged patient too many counts as this much of a severe patient too many at a centre.
const OVER_WEIGHT: f64 = 0.1;

/// Where a group goes under a plan, if the flights allow and the volumes do not matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fate {
    pub kind: Kind,
    /// Its one hospital, or [`Fate::OPEN`] where the protocol leaves a choice.
    pub hospital: u16,
    /// Where it goes if it is not flown. This is `kind`, for a group that is driven.
    pub grounded: Kind,
}

impl Fate {
    const OPEN: u16 = u16::MAX;

    pub fn is_open(self) -> bool {
        self.hospital == Self::OPEN
    }

    pub fn is_flown(self) -> bool {
        self.kind != self.grounded
    }

    #[inline]
    fn of(rule: &Rule, kinds: &[Kind]) -> Self {
        let driven = |kind: Kind, hospital: u16| Self { kind, hospital, grounded: kind };
        match rule {
            Rule::Preference(list) => {
                let first = list.iter().find(|&&(hospital, kind)| kinds[usize::from(hospital)] == kind);
                first.map_or(driven(Kind::Plain, 0), |&(hospital, kind)| driven(kind, hospital))
            }
            Rule::Protocol([ground, air]) => {
                let best = |list: &[u16]| {
                    list.iter().map(|&hospital| kinds[usize::from(hospital)]).max().unwrap_or(Kind::Plain)
                };
                let grounded = best(ground);
                let kind = if grounded == Kind::Major { grounded } else { grounded.max(best(air)) };
                let mut centres = ground.iter().filter(|&&hospital| kinds[usize::from(hospital)] == kind);
                match (kind, centres.next(), centres.next()) {
                    (Kind::Plain, ..) => driven(kind, 0),
                    (_, Some(&only), None) => driven(kind, only),
                    _ => Self { kind, hospital: Self::OPEN, grounded },
                }
            }
        }
    }
}

/// The sums over all groups. A group with a choice adds to no volume but its nearest major centre's, if it must.
#[derive(Clone)]
pub struct Tally {
    /// For each region, its patients by their fate's kind.
    pub regions: Vec<[i64; 3]>,
    pub volumes: Vec<i64>,
    pub flights: i64,
    /// The patients who have a choice, as a number and as a bit for each group.
    pub undecided: i64,
    pub open: Vec<u64>,
}

#[derive(Clone)]
pub struct FastDelta<'a> {
    fast: &'a Fast<'a>,
    kinds: Vec<Kind>,
    majors: Vec<u16>,
    shape: siting::Tally,
    attracted: Hits,
    bypassed: Hits,
    over: i64,
    fates: Vec<Fate>,
    /// Each group's least key among the major centres.
    nearest: Vec<u32>,
    tally: Tally,
    greedy: Greedy,
    memo: Memo,
    /// The fates and nearest major centres that the move being tried has changed, as they were.
    old_fates: Vec<(u32, Fate)>,
    old_nearest: Vec<(u32, u32)>,
    score: Score,
    looked_at: usize,
}

impl<'a> FastDelta<'a> {
    pub fn new(fast: &'a Fast<'a>, kinds: &[Kind]) -> Self {
        let (groups, hospitals) = (&fast.tables.groups, kinds.len());
        let majors: Vec<u16> =
            (0..hospitals as u16).filter(|&hospital| kinds[usize::from(hospital)] == Kind::Major).collect();
        let tally = Tally {
            regions: vec![[0; 3]; fast.study.area.regions.len()],
            volumes: vec![0; hospitals],
            flights: 0,
            undecided: 0,
            open: vec![0; groups.len().div_ceil(64)],
        };
        let mut delta = Self {
            fast,
            kinds: kinds.to_vec(),
            shape: fast.params.rules.tally(kinds),
            attracted: fast.attracted.unhit(),
            bypassed: fast.bypassed.unhit(),
            over: fast.tables.bypassed.iter().map(|(_, patients)| patients).sum(),
            fates: groups.iter().map(|group| Fate::of(&group.rule, kinds)).collect(),
            nearest: (0..groups.len()).map(|group| nearest_of(fast, &majors, group)).collect(),
            majors,
            tally,
            greedy: Greedy::default(),
            memo: Memo::default(),
            old_fates: Vec::new(),
            old_nearest: Vec::new(),
            score: Score::WORST,
            looked_at: 0,
        };
        for (hospital, &kind) in kinds.iter().enumerate() {
            delta.over -= fast.bypassed.toggle(&mut delta.bypassed, hospital, true);
            delta.count_over(hospital, Kind::Plain, kind);
        }
        for group in 0..groups.len() {
            delta.count_region(group, delta.fates[group], 1);
            delta.count_volumes(group, delta.fates[group], 1);
        }
        delta.score = delta.assign(delta.other_violation());
        delta
    }

    #[inline]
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

    #[inline]
    fn count_region(&mut self, group: usize, fate: Fate, sign: i64) {
        let group = &self.fast.tables.groups[group];
        self.tally.regions[group.region][fate.kind as usize] += sign * group.patients;
    }

    #[inline]
    fn count_volumes(&mut self, group: usize, fate: Fate, sign: i64) {
        let (patients, tally) = (sign * self.fast.tables.groups[group].patients, &mut self.tally);
        if fate.is_open() {
            tally.open[group / 64] ^= 1 << (group % 64);
            tally.undecided += patients;
            tally.flights += if fate.is_flown() { patients } else { 0 };
        } else if fate.kind != Kind::Plain {
            tally.volumes[usize::from(fate.hospital)] += patients;
        }
        if fate.kind != Kind::Major {
            tally.volumes[usize::from(self.nearest[group] as u16)] += patients;
        }
    }

    /// Exchanges the stored fates with `old_fates` in the volumes.
    fn recount_volumes(&mut self, sign: i64) {
        for index in 0..self.old_fates.len() {
            let (group, old) = self.old_fates[index];
            self.count_volumes(group as usize, old, -sign);
            self.count_volumes(group as usize, self.fates[group as usize], sign);
        }
    }

    #[inline]
    fn set_nearest(&mut self, group: usize, key: u32) {
        if self.fates[group].kind != Kind::Major {
            let patients = self.fast.tables.groups[group].patients;
            self.tally.volumes[usize::from(self.nearest[group] as u16)] -= patients;
            self.tally.volumes[usize::from(key as u16)] += patients;
        }
        self.nearest[group] = key;
    }

    /// Follows a hospital into the major centres or out of them. `majors` is already up to date.
    fn follow_major(&mut self, hospital: usize, is_major: bool) {
        const RUN: usize = 16;
        let keys = self.fast.keys(hospital);
        self.looked_at += keys.len() / (2 * RUN);
        for (run, keys) in keys.chunks(RUN).enumerate() {
            // Most runs are far from the hospital, and this test is one vector comparison.
            if self.nearest[run * RUN..].iter().zip(keys).fold(false, |any, (nearest, key)| any | (key <= nearest)) {
                for (group, &key) in (run * RUN..).zip(keys) {
                    if key <= self.nearest[group] {
                        self.old_nearest.push((group as u32, self.nearest[group]));
                        self.set_nearest(
                            group,
                            if is_major { key } else { nearest_of(self.fast, &self.majors, group) },
                        );
                    }
                }
            }
        }
    }

    /// Gives a hospital a kind in `kinds`, `majors` and `shape`, and gives the kind it had.
    fn set_kind(&mut self, hospital: usize, kind: Kind) -> Kind {
        let (old, kinds) = (std::mem::replace(&mut self.kinds[hospital], kind), &self.kinds);
        self.memo.change(&self.fast.marks[hospital], old, kind);
        self.fast.params.rules.retally(&mut self.shape, hospital, (old, kind), |other| kinds[other] == Kind::Major);
        if old == Kind::Major {
            self.majors.retain(|&major| usize::from(major) != hospital);
        }
        self.majors.extend((kind == Kind::Major).then_some(hospital as u16));
        old
    }

    fn shape_violation(&self) -> f64 {
        // As much as a tenth of an average major centre's patients.
        self.fast.params.shape_excess(&self.shape)
            * (1.0 + self.fast.tables.severe as f64 / (10 * self.majors.len()) as f64)
    }

    /// The violation, volumes aside.
    fn other_violation(&self) -> f64 {
        self.shape_violation()
            + OVER_WEIGHT * (self.over - self.fast.params.most_over(self.fast.tables.others)).max(0) as f64
    }

    /// The objective, if every group meets its fate. No assignment does better.
    fn least_objective(&self) -> f64 {
        self.fast.params.objective(self.tally.regions.iter().map(|taken| self.fast.params.count(taken)))
    }

    /// Patients too few or too many under any assignment. A choice can add to a volume, but never take from one.
    fn least_excess(&self) -> i64 {
        let (mut over, mut short) = (0, 0);
        for (hospital, (&kind, &volume)) in self.kinds.iter().zip(&self.tally.volumes).enumerate() {
            let limits = self.fast.params.volumes.of(hospital, kind);
            (over, short) = (over + (volume - limits.most).max(0), short + (limits.least - volume).max(0));
        }
        over + (short - 2 * self.tally.undecided).max(0)
    }

    /// A score that no assignment beats.
    pub fn at_best(&self) -> Score {
        let (params, groups) = (&self.fast.params, &self.fast.tables.groups);
        let mut flights = vec![[0; 3]; self.tally.regions.len()];
        for (group, &fate) in groups.iter().zip(&self.fates).filter(|(_, fate)| fate.is_flown()) {
            flights[group.region][class(fate)] += group.patients;
        }
        let counts: Vec<f64> = self.tally.regions.iter().map(|taken| params.count(taken)).collect();
        let objective = with_rationed_flights(params, &counts, &flights, self.tally.flights - params.flights());
        Score { objective, violation: self.other_violation() + self.least_excess() as f64 }
    }

    fn assign(&mut self, other_violation: f64) -> Score {
        let (objective, excess) =
            self.greedy.assign(self.fast, &self.kinds, &self.fates, &self.nearest, &self.tally, &mut self.looked_at);
        Score { objective, violation: other_violation + excess as f64 }
    }

    /// A plan that is known to fail counts as the work that it first took, so the memo saves time and not effort.
    fn recall_or_follow(&mut self, changed: &[(usize, Kind)], threshold: &AcceptanceThreshold) -> Option<Score> {
        if let Some((_, work)) = self.memo.recall().filter(|(at_best, _)| !threshold.may_admit(*at_best)) {
            self.looked_at += work;
            return None;
        }
        let before = self.looked_at;
        let followed = self.follow(changed, threshold);
        self.memo.keep(followed.unwrap_or_else(|at_best| at_best), self.looked_at - before);
        followed.ok()
    }

    /// Scores a move that is already in `kinds`. If it fails, all but `kinds` is as it was, and the error is the best that it
    /// could have scored.
    fn follow(&mut self, changed: &[(usize, Kind)], threshold: &AcceptanceThreshold) -> Result<Score, Score> {
        self.old_fates.clear();
        for &(hospital, _) in changed {
            self.looked_at += self.fast.watchers[hospital].len();
            for &group in &self.fast.watchers[hospital] {
                let fate = Fate::of(&self.fast.tables.groups[group as usize].rule, &self.kinds);
                let old = std::mem::replace(&mut self.fates[group as usize], fate);
                if old != fate {
                    self.count_region(group as usize, old, -1);
                    self.count_region(group as usize, fate, 1);
                    self.old_fates.push((group, old));
                }
            }
        }
        let mut at_best = Score { objective: self.least_objective(), violation: self.shape_violation() };
        if threshold.may_admit(at_best) {
            changed.iter().for_each(|&(hospital, old)| self.count_over(hospital, old, self.kinds[hospital]));
            self.looked_at += GROUPS_A_WORK;
            at_best.violation = self.other_violation();
            if threshold.may_admit(at_best) {
                match self.follow_volumes(changed, at_best, threshold) {
                    Ok(score) => return Ok(score),
                    Err(score) => at_best = score,
                }
            }
            changed.iter().for_each(|&(hospital, old)| self.count_over(hospital, self.kinds[hospital], old));
        }
        for index in 0..self.old_fates.len() {
            let (group, old) = self.old_fates[index];
            self.count_region(group as usize, self.fates[group as usize], -1);
            self.count_region(group as usize, old, 1);
            self.fates[group as usize] = old;
        }
        Err(at_best)
    }

    fn follow_volumes(
        &mut self,
        changed: &[(usize, Kind)],
        at_best: Score,
        threshold: &AcceptanceThreshold,
    ) -> Result<Score, Score> {
        self.recount_volumes(1);
        self.old_nearest.clear();
        for &(hospital, old) in changed {
            if (old == Kind::Major) != (self.kinds[hospital] == Kind::Major) {
                self.follow_major(hospital, old != Kind::Major);
            }
        }
        self.looked_at += self.kinds.len() / 8;
        let mut score = Score { violation: at_best.violation + self.least_excess() as f64, ..at_best };
        if threshold.may_admit(score) {
            score = self.assign(at_best.violation);
            if threshold.admits(score) {
                return Ok(score);
            }
        }
        while let Some((group, key)) = self.old_nearest.pop() {
            self.set_nearest(group as usize, key);
        }
        self.recount_volumes(-1);
        Err(score)
    }
}

fn nearest_of(fast: &Fast<'_>, majors: &[u16], group: usize) -> u32 {
    let drives = &*fast.study.travel.drive.row(fast.tables.groups[group].row);
    majors.iter().map(|&major| u32::from(drives[usize::from(major)].0) << 16 | u32::from(major)).min().unwrap_or(0)
}

impl DeltaEvaluator for FastDelta<'_> {
    fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    fn score(&self) -> Score {
        self.score
    }

    fn work(&self) -> u64 {
        (self.looked_at / GROUPS_A_WORK) as u64
    }

    fn attempt(&mut self, step: Move, threshold: &AcceptanceThreshold) -> bool {
        self.looked_at += GROUPS_A_WORK / 2;
        let (mut changed, mut count) = ([(0, Kind::Plain); 2], 0);
        for change in step.changes() {
            changed[count] = (change.site(), self.set_kind(change.site(), change.kind));
            count += 1;
        }
        match if self.majors.is_empty() { None } else { self.recall_or_follow(&changed[..count], threshold) } {
            Some(score) => self.score = score,
            None => {
                changed[..count].iter().for_each(|&(hospital, old)| _ = self.set_kind(hospital, old));
                return false;
            }
        }
        true
    }
}

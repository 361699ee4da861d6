//! Delta evaluation. A move is scored in stages, each of which gives a lower bound, and most are rejected early.

use super::bound::with_rationed_flights;
use super::evaluator::FastNested;
use super::fate::{FateTotals, GroupFate, class};
use super::greedy::Greedy;
use super::memo::Memo;
use crate::algorithms::local_search::{AcceptanceThreshold, DeltaEvaluator, Hits, Move, Score};
use crate::area::Kind;
use crate::planning::siting;

/// One unit of the search's work is this many groups visited.
const GROUPS_PER_WORK: usize = 24;
/// In the violation, one over-triaged patient too many weighs this much against one severe patient too many.
const OVER_WEIGHT: f64 = 0.1;

#[derive(Clone)]
pub struct NestedDelta<'a> {
    fast: &'a FastNested<'a>,
    kinds: Vec<Kind>,
    majors: Vec<u16>,
    /// What the rules on change count in the plan.
    design: siting::Tally,
    attracted: Hits,
    bypassed: Hits,
    over: i64,
    fates: Vec<GroupFate>,
    /// For each group, the least of [`FastNested::keys`] over the major centres, which names the nearest.
    nearest: Vec<u32>,
    tally: FateTotals,
    greedy: Greedy,
    memo: Memo,
    /// The undo log of the move being tried: earlier fates, and earlier nearest major centres.
    old_fates: Vec<(u32, GroupFate)>,
    old_nearest: Vec<(u32, u32)>,
    score: Score,
    work: usize,
}

impl<'a> NestedDelta<'a> {
    pub fn new(fast: &'a FastNested<'a>, kinds: &[Kind]) -> Self {
        let (groups, hospitals) = (&fast.tables.groups, kinds.len());
        let majors: Vec<u16> =
            (0..hospitals as u16).filter(|&hospital| kinds[usize::from(hospital)] == Kind::Major).collect();
        let tally = FateTotals {
            regions: vec![[0; 3]; fast.study.area.regions.len()],
            volumes: vec![0; hospitals],
            flights: 0,
            flown: vec![[0; 3]; fast.study.area.regions.len()],
            undecided: 0,
            open: vec![0; groups.len().div_ceil(64)],
        };
        let mut delta = Self {
            fast,
            kinds: kinds.to_vec(),
            design: fast.params.rules.tally(kinds),
            attracted: fast.attracted.unhit(),
            bypassed: fast.bypassed.unhit(),
            over: fast.tables.bypassed.iter().map(|(_, patients)| patients).sum(),
            fates: groups.iter().map(|group| GroupFate::of(&group.rule, kinds)).collect(),
            nearest: (0..groups.len()).map(|group| nearest_of(fast, &majors, group)).collect(),
            majors,
            tally,
            greedy: Greedy::default(),
            memo: Memo::default(),
            old_fates: Vec::new(),
            old_nearest: Vec::new(),
            score: Score::WORST,
            work: 0,
        };
        for (hospital, &kind) in kinds.iter().enumerate() {
            delta.over -= fast.bypassed.toggle(&mut delta.bypassed, hospital, true);
            delta.count_over(hospital, Kind::Plain, kind);
        }
        for group in 0..groups.len() {
            delta.count_region(group, delta.fates[group], 1);
            delta.count_volumes(group, delta.fates[group], 1);
        }
        delta.greedy.ration(&fast.params, &delta.tally);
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
    fn count_region(&mut self, group: usize, fate: GroupFate, sign: i64) {
        let group = &self.fast.tables.groups[group];
        self.tally.regions[group.region][fate.kind as usize] += sign * group.patients;
        if fate.is_flown() {
            self.tally.flights += sign * group.patients;
            self.tally.flown[group.region][class(fate)] += sign * group.patients;
        }
    }

    #[inline]
    fn count_volumes(&mut self, group: usize, fate: GroupFate, sign: i64) {
        let (patients, tally) = (sign * self.fast.tables.groups[group].patients, &mut self.tally);
        if fate.is_open() {
            tally.open[group / 64] ^= 1 << (group % 64);
            tally.undecided += patients;
        } else if fate.kind != Kind::Plain {
            tally.volumes[usize::from(fate.hospital)] += patients;
        }
        if fate.kind != Kind::Major {
            tally.volumes[usize::from(self.nearest[group] as u16)] += patients;
        }
    }

    /// With sign 1, the volumes change from `old_fates` to the current fates. With −1 they change back.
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

    /// Updates the groups' nearest major centres as a hospital becomes major or stops. `majors` is already up to date.
    fn follow_major(&mut self, hospital: usize, is_major: bool) {
        const RUN: usize = 16;
        let keys = self.fast.keys(hospital);
        self.work += keys.len() / (2 * RUN);
        for (run, keys) in keys.chunks(RUN).enumerate() {
            // Most runs are far from the hospital, and this test is one vector comparison.
            if self.nearest[run * RUN..].iter().zip(keys).fold(false, |any, (nearest, key)| any | (key <= nearest)) {
                for (group, &key) in (run * RUN..).zip(keys) {
                    if key <= self.nearest[group] {
                        self.old_nearest.push((group as u32, self.nearest[group]));
                        let nearest = if is_major { key } else { nearest_of(self.fast, &self.majors, group) };
                        self.set_nearest(group, nearest);
                    }
                }
            }
        }
    }

    /// Sets a hospital's kind in `kinds`, `majors` and `design`, and returns its earlier kind.
    fn set_kind(&mut self, hospital: usize, kind: Kind) -> Kind {
        let (old, kinds) = (std::mem::replace(&mut self.kinds[hospital], kind), &self.kinds);
        self.memo.change(&self.fast.zobrist[hospital], old, kind);
        self.fast.params.rules.retally(&mut self.design, hospital, (old, kind), |other| kinds[other] == Kind::Major);
        if old == Kind::Major {
            self.majors.retain(|&major| usize::from(major) != hospital);
        }
        self.majors.extend((kind == Kind::Major).then_some(hospital as u16));
        old
    }

    #[inline]
    fn patients(&self, parts: i64) -> f64 {
        parts as f64 * self.fast.params.grain.size()
    }

    /// One centre or change too many weighs as much as a tenth of an average major centre's volume.
    fn design_violation(&self) -> f64 {
        self.fast.params.design_excess(&self.design)
            * (1.0 + self.patients(self.fast.tables.severe) / (10 * self.majors.len()) as f64)
    }

    /// The violation of every constraint but the volume bounds.
    fn other_violation(&self) -> f64 {
        self.design_violation()
            + OVER_WEIGHT * self.patients((self.over - self.fast.params.most_over(self.fast.tables.others)).max(0))
    }

    /// A lower bound on the objective: its value if no flight or volume constraint binds.
    fn least_objective(&self) -> f64 {
        self.fast.params.objective(self.tally.regions.iter().map(|taken| self.fast.params.count(taken)))
    }

    /// A lower bound on the violation of the volume bounds. A group with a choice can only add to a volume.
    fn least_excess(&self) -> i64 {
        let (mut over, mut short) = (0, 0);
        for (hospital, (&kind, &volume)) in self.kinds.iter().zip(&self.tally.volumes).enumerate() {
            let bounds = self.fast.params.volumes.of(hospital, kind);
            (over, short) = (over + (volume - bounds.most).max(0), short + (bounds.least - volume).max(0));
        }
        over + (short - 2 * self.tally.undecided).max(0)
    }

    /// A lower bound on the objective and the violation of any assignment.
    pub fn lower_bound(&self) -> Score {
        let (params, flights) = (&self.fast.params, &self.tally.flown);
        let counts: Vec<f64> = self.tally.regions.iter().map(|taken| params.count(taken)).collect();
        let objective = with_rationed_flights(params, &counts, flights, self.tally.flights - params.flights());
        Score { objective, violation: self.other_violation() + self.patients(self.least_excess()) }
    }

    fn assign(&mut self, other_violation: f64) -> Score {
        let (objective, excess) =
            self.greedy.assign(self.fast, &self.kinds, &self.fates, &self.nearest, &self.tally, &mut self.work);
        Score { objective, violation: other_violation + self.patients(excess) }
    }

    /// A plan that the memo rejects is charged the work that it first took, so the memo cannot alter the search's path.
    fn recall_or_follow(&mut self, changed: &[(usize, Kind)], threshold: &AcceptanceThreshold) -> Option<Score> {
        if let Some((_, work)) = self.memo.recall().filter(|(lower_bound, _)| !threshold.accepts(*lower_bound)) {
            self.work += work;
            return None;
        }
        let before = self.work;
        let followed = self.follow(changed, threshold);
        self.memo.keep(followed.unwrap_or_else(|lower_bound| lower_bound), self.work - before);
        followed.ok()
    }

    /// Scores a move that is already in `kinds`. If it is rejected, all but `kinds` is restored, and the error holds a
    /// lower bound on its score.
    fn follow(&mut self, changed: &[(usize, Kind)], threshold: &AcceptanceThreshold) -> Result<Score, Score> {
        self.old_fates.clear();
        for &(hospital, _) in changed {
            self.work += self.fast.dependents[hospital].len();
            for &group in &self.fast.dependents[hospital] {
                let fate = GroupFate::of(&self.fast.tables.groups[group as usize].rule, &self.kinds);
                let old = std::mem::replace(&mut self.fates[group as usize], fate);
                if old != fate {
                    self.count_region(group as usize, old, -1);
                    self.count_region(group as usize, fate, 1);
                    self.old_fates.push((group, old));
                }
            }
        }
        let mut lower_bound = Score { objective: self.least_objective(), violation: self.design_violation() };
        if threshold.accepts(lower_bound) {
            changed.iter().for_each(|&(hospital, old)| self.count_over(hospital, old, self.kinds[hospital]));
            self.work += GROUPS_PER_WORK;
            lower_bound.violation = self.other_violation();
            if threshold.accepts(lower_bound) {
                self.work += GROUPS_PER_WORK;
                lower_bound.objective = self.greedy.ration(&self.fast.params, &self.tally);
            }
            if threshold.accepts(lower_bound) {
                match self.follow_volumes(changed, lower_bound, threshold) {
                    Ok(score) => return Ok(score),
                    Err(score) => lower_bound = score,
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
        Err(lower_bound)
    }

    fn follow_volumes(
        &mut self,
        changed: &[(usize, Kind)],
        lower_bound: Score,
        threshold: &AcceptanceThreshold,
    ) -> Result<Score, Score> {
        self.recount_volumes(1);
        self.old_nearest.clear();
        for &(hospital, old) in changed {
            if (old == Kind::Major) != (self.kinds[hospital] == Kind::Major) {
                self.follow_major(hospital, old != Kind::Major);
            }
        }
        self.work += self.kinds.len() / 8;
        let mut score = Score { violation: lower_bound.violation + self.patients(self.least_excess()), ..lower_bound };
        if threshold.accepts(score) {
            score = self.assign(lower_bound.violation);
            if threshold.accepts(score) {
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

fn nearest_of(fast: &FastNested<'_>, majors: &[u16], group: usize) -> u32 {
    if fast.has_gaps[group] {
        return majors.iter().map(|&major| fast.keys(major.into())[group]).min().unwrap_or(0);
    }
    let drives = &*fast.study.travel.drive.row(fast.tables.groups[group].row);
    majors.iter().map(|&major| u32::from(drives[usize::from(major)].0) << 16 | u32::from(major)).min().unwrap_or(0)
}

impl DeltaEvaluator for NestedDelta<'_> {
    fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    fn score(&self) -> Score {
        self.score
    }

    fn work(&self) -> u64 {
        (self.work / GROUPS_PER_WORK) as u64
    }

    fn attempt(&mut self, step: Move, threshold: &AcceptanceThreshold) -> bool {
        self.work += GROUPS_PER_WORK / 2;
        let (mut changed, mut count) = ([(0, Kind::Plain); 2], 0);
        for change in step.changes() {
            changed[count] = (change.site(), self.set_kind(change.site(), change.kind));
            count += 1;
        }
        let accepted = if self.majors.is_empty() { None } else { self.recall_or_follow(&changed[..count], threshold) };
        match accepted {
            Some(score) => self.score = score,
            None => changed[..count].iter().for_each(|&(hospital, old)| _ = self.set_kind(hospital, old)),
        }
        accepted.is_some()
    }
}

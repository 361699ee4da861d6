//! The kind of hospital that each severe patient goes to if no limit on flights or volumes binds. A move visits only the
//! patients who list one of its hospitals.

use super::evaluator::FastNested;
use crate::area::Kind;
use crate::numerics::simd::ones;

/// The classes of flight: the kind of hospital that a patient reaches if flown, and the kind if not.
pub const CLASSES: [(Kind, Kind); 3] =
    [(Kind::Major, Kind::Plain), (Kind::Major, Kind::Intermediate), (Kind::Intermediate, Kind::Plain)];

/// Where the protocol takes a cohort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ProtocolFate {
    pub kind: Kind,
    /// Where it goes if it is not flown. This is `kind`, for a cohort that is driven.
    pub grounded: Kind,
}

impl ProtocolFate {
    pub fn is_flown(self) -> bool {
        self.kind != self.grounded
    }

    /// Its place in [`CLASSES`], if it is flown.
    pub fn class(self) -> usize {
        usize::from(self.grounded == Kind::Intermediate) + 2 * usize::from(self.kind == Kind::Intermediate)
    }
}

/// The centres in a cohort's reach: for intermediate and major ones, by ground and by air, the Zobrist hash of the set.
/// That of an empty set is 0.
#[derive(Clone, Copy, Default)]
pub struct InReach([[u64; 2]; 2]);

impl InReach {
    #[inline(always)]
    pub fn key(&self, kind: Kind, is_flown: bool) -> u64 {
        if kind == Kind::Plain { 0 } else { self.0[kind as usize - 1][usize::from(is_flown)] }
    }

    #[inline(always)]
    fn flip(&mut self, keys: [u64; 2], ways: [bool; 2]) {
        for (sets, key) in self.0.iter_mut().zip(keys) {
            for (set, is_reached) in sets.iter_mut().zip(ways) {
                *set ^= key & u64::from(is_reached).wrapping_neg();
            }
        }
    }

    #[inline(always)]
    fn fate(&self) -> ProtocolFate {
        let best = |way: usize| usize::from(self.0[0][way] != 0).max(2 * usize::from(self.0[1][way] != 0));
        ProtocolFate { kind: Kind::ALL[best(0).max(best(1))], grounded: Kind::ALL[best(0)] }
    }
}

/// A hospital that a move changes, and its kind before the move.
pub type Changed = (usize, Kind);

#[derive(Clone)]
pub struct Fates {
    /// For each group of choosers, the place in its list of where it goes.
    chosen: Vec<u32>,
    pub in_reach: Vec<InReach>,
    pub by_protocol: Vec<ProtocolFate>,
    /// For each region, its patients by the kind of hospital that they go to.
    pub regions: Vec<[i64; 3]>,
    /// The patients who could fly: in all, by region and class, and as a bit for each cohort by protocol.
    pub flights: i64,
    pub flown: Vec<[i64; 3]>,
    flyers: Vec<u64>,
    /// What the last move changed, in order: a group or a cohort, and its state before and after.
    pub rechosen: Vec<(u32, [u32; 2])>,
    pub rerouted: Vec<(u32, [ProtocolFate; 2])>,
}

impl Fates {
    /// The fates where no hospital is a centre.
    pub fn none(fast: &FastNested<'_>) -> Self {
        let (cohorts, mut regions) = (fast.by_protocol.len(), vec![[0; 3]; fast.study.area.regions.len()]);
        fast.choosers.iter().for_each(|group| regions[group.region][Kind::Plain as usize] += group.patients);
        fast.by_protocol.iter().for_each(|cohort| regions[cohort.region][Kind::Plain as usize] += cohort.patients);
        Self {
            chosen: fast.choosers.iter().map(|group| group.list.len() as u32 - 1).collect(),
            in_reach: vec![InReach::default(); cohorts],
            by_protocol: vec![InReach::default().fate(); cohorts],
            flights: 0,
            flown: vec![[0; 3]; regions.len()],
            regions,
            flyers: vec![0; cohorts.div_ceil(64)],
            rechosen: Vec::new(),
            rerouted: Vec::new(),
        }
    }

    /// The cohorts by protocol that could fly, in order.
    pub fn flyers(&self) -> impl Iterator<Item = usize> {
        self.flyers.iter().enumerate().flat_map(|(word, &bits)| ones(bits).map(move |bit| word * 64 + bit))
    }

    #[inline(always)]
    fn rechoose(&mut self, fast: &FastNested<'_>, group: u32, [from, to]: [u32; 2]) {
        let choosers = &fast.choosers[group as usize];
        self.chosen[group as usize] = to;
        self.regions[choosers.region][choosers.list[from as usize].1 as usize] -= choosers.patients;
        self.regions[choosers.region][choosers.list[to as usize].1 as usize] += choosers.patients;
    }

    #[inline(always)]
    fn reroute(&mut self, fast: &FastNested<'_>, cohort: u32, [from, to]: [ProtocolFate; 2]) {
        let (at, own) = (cohort as usize, &fast.by_protocol[cohort as usize]);
        self.by_protocol[at] = to;
        for (fate, patients) in [(from, -own.patients), (to, own.patients)] {
            self.regions[own.region][fate.kind as usize] += patients;
            if fate.is_flown() {
                self.flights += patients;
                self.flown[own.region][fate.class()] += patients;
                self.flyers[at / 64] ^= 1 << (at % 64);
            }
        }
    }

    /// Makes or undoes a change of kind, in the hashes of the centres that each cohort has in reach.
    #[inline(always)]
    fn flip(&mut self, fast: &FastNested<'_>, kinds: &[Kind], (hospital, old): Changed) {
        let key =
            |kind: Kind| if old == kind || kinds[hospital] == kind { fast.zobrist[hospital][kind as usize] } else { 0 };
        let keys = [Kind::Intermediate, Kind::Major].map(key);
        fast.reached_by[hospital].iter().for_each(|&(cohort, ways)| self.in_reach[cohort as usize].flip(keys, ways));
    }

    /// Follows changes that are already in `kinds`.
    pub fn follow(&mut self, fast: &FastNested<'_>, kinds: &[Kind], changed: &[Changed]) {
        self.rechosen.clear();
        self.rerouted.clear();
        for &(hospital, old) in changed {
            for &(group, places) in &fast.listed_by[hospital] {
                let (from, mut to) = (self.chosen[group as usize], places[kinds[hospital] as usize]);
                if from == places[old as usize] && to > from {
                    let rest = fast.choosers[group as usize].list[from as usize..].iter();
                    to = from + rest.take_while(|&&(at, kind)| kinds[usize::from(at)] != kind).count() as u32;
                } else if to >= from {
                    continue;
                }
                self.rechoose(fast, group, [from, to]);
                self.rechosen.push((group, [from, to]));
            }
            self.flip(fast, kinds, (hospital, old));
        }
        for &(hospital, _) in changed {
            for &(cohort, _) in &fast.reached_by[hospital] {
                let (from, to) = (self.by_protocol[cohort as usize], self.in_reach[cohort as usize].fate());
                if from != to {
                    self.reroute(fast, cohort, [from, to]);
                    self.rerouted.push((cohort, [from, to]));
                }
            }
        }
    }

    /// Undoes the last call of [`Self::follow`], given the same arguments.
    pub fn undo(&mut self, fast: &FastNested<'_>, kinds: &[Kind], changed: &[Changed]) {
        while let Some((group, [from, to])) = self.rechosen.pop() {
            self.rechoose(fast, group, [to, from]);
        }
        while let Some((cohort, [from, to])) = self.rerouted.pop() {
            self.reroute(fast, cohort, [to, from]);
        }
        changed.iter().for_each(|&change| self.flip(fast, kinds, change));
    }
}

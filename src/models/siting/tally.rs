//! The rules as a local search sees them: counts that one change of site updates in a few additions.

use super::rules::{Rules, Scope};
use crate::area::{Area, Kind};

/// What the rules count in a plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Major centres, those beyond the border too.
    pub majors: i32,
    /// The area's own major centres, which is what limits on centres count.
    pub own_majors: i32,
    pub own_intermediates: i32,
    pub changes: i32,
    pub openings: i32,
    pub closings: i32,
    /// Pairs of major centres that are too close.
    pub crowded: i32,
    /// In the ticks of [`super::costs::Costs`].
    pub cost: i64,
}

impl Tally {
    #[inline(always)]
    fn add(&mut self, other: &Self, sign: i32) {
        self.majors += sign * other.majors;
        self.own_majors += sign * other.own_majors;
        self.own_intermediates += sign * other.own_intermediates;
        self.changes += sign * other.changes;
        self.openings += sign * other.openings;
        self.closings += sign * other.closings;
        self.cost += i64::from(sign) * other.cost;
    }
}

/// What each choice adds to a tally, and the most that the rules allow.
#[derive(Clone, Debug, Default)]
pub(super) struct Ledger {
    /// By hospital, then by the kind decided.
    pub entries: Vec<[Tally; 3]>,
    pub most: Tally,
    pub todays_fleet_cost: i64,
    dearest: f64,
}

impl Ledger {
    pub fn new(rules: &Rules, area: &Area) -> Self {
        let entry = |hospital: usize, decided: Kind| {
            let (kind, today) = (rules.meaning(hospital, decided), rules.today.kinds[hospital]);
            let is_own = !area.hospitals[hospital].profile.is_outside;
            Tally {
                majors: i32::from(kind == Kind::Major),
                own_majors: i32::from(is_own && kind == Kind::Major),
                own_intermediates: i32::from(is_own && kind == Kind::Intermediate && rules.scope == Scope::Kinds),
                changes: i32::from(kind != today),
                openings: i32::from(kind > today),
                closings: i32::from(kind < today),
                crowded: 0,
                cost: rules.costs.as_ref().map_or(0, |costs| costs.hospital(hospital, kind)),
            }
        };
        let most = |limit: Option<u64>| limit.map_or(i32::MAX, |most| most.min(i32::MAX as u64) as i32);
        let budget = rules.costs.as_ref().zip(rules.budget);
        Self {
            entries: (0..area.hospitals.len()).map(|hospital| Kind::ALL.map(|kind| entry(hospital, kind))).collect(),
            most: Tally {
                changes: most(rules.max_changes),
                openings: most(rules.max_openings),
                closings: most(rules.max_closings),
                cost: budget.map_or(i64::MAX, |(costs, budget)| costs.plan(&rules.today) + costs.ticks(budget)),
                ..Tally::default()
            },
            todays_fleet_cost: rules.costs.as_ref().map_or(0, |costs| costs.fleet(&rules.today.helicopters)),
            dearest: rules.costs.as_ref().map_or(1.0, |costs| costs.dearest() as f64),
        }
    }
}

impl Rules {
    /// The tally of some kinds of hospital, with today's fleet.
    pub fn tally(&self, kinds: &[Kind]) -> Tally {
        let mut tally = Tally { cost: self.ledger.todays_fleet_cost, ..Tally::default() };
        self.ledger.entries.iter().zip(kinds).for_each(|(entries, &kind)| tally.add(&entries[kind as usize], 1));
        let is_major = |hospital: usize| kinds[hospital] == Kind::Major;
        for (hospital, others) in self.conflicts().iter().enumerate().filter(|&(hospital, _)| is_major(hospital)) {
            let earlier = others.iter().map(|&other| usize::from(other)).filter(|&other| other < hospital);
            tally.crowded += earlier.filter(|&other| is_major(other)).count() as i32;
        }
        tally
    }

    /// Updates a tally for one hospital's change of kind. `is_major` is asked only about the others.
    #[inline(always)]
    pub fn retally(
        &self,
        tally: &mut Tally,
        hospital: usize,
        (from, to): (Kind, Kind),
        is_major: impl Fn(usize) -> bool,
    ) {
        let entries = &self.ledger.entries[hospital];
        tally.add(&entries[to as usize], 1);
        tally.add(&entries[from as usize], -1);
        if self.min_spacing_km.is_some() {
            let near = self.conflicts()[hospital].iter().filter(|&&other| is_major(other.into())).count() as i32;
            tally.crowded += near * (i32::from(to == Kind::Major) - i32::from(from == Kind::Major));
        }
    }

    /// Updates a tally for some more helicopters at a base, or some fewer.
    pub fn retally_fleet(&self, tally: &mut Tally, base: usize, more: i64) {
        tally.cost += self.costs.as_ref().map_or(0, |costs| more * costs.helicopter(base));
    }

    /// How far a tally is from meeting the rules: about the number of sites that must change, and 0 if it meets them.
    #[inline(always)]
    pub fn excess(&self, tally: &Tally) -> f64 {
        let most = &self.ledger.most;
        let counts = (tally.changes - most.changes).max(0)
            + (tally.openings - most.openings).max(0)
            + (tally.closings - most.closings).max(0)
            + tally.crowded;
        let overspend =
            if tally.cost > most.cost { 0.5 + (tally.cost - most.cost) as f64 / self.ledger.dearest } else { 0.0 };
        f64::from(counts) + overspend
    }
}

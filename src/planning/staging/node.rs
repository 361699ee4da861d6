//! A node of the tree over periods: when each site may come into the plan, and a plan for each period.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::area::{Kind, Plan};

/// Sites that are fixed in (`true`) or out. Hospitals come first, and then bases.
pub type Fixings = Vec<(usize, bool)>;

/// Whether each hospital is a major centre, whether each base has a helicopter, and whether each hospital is a centre of
/// either kind. Only a model that chooses kinds is held to the last.
pub fn sites(plan: &Plan) -> impl Iterator<Item = bool> {
    let at_least = |least: Kind| plan.kinds.iter().map(move |&kind| kind >= least);
    at_least(Kind::Major).chain(plan.helicopters.iter().map(|&count| count > 0)).chain(at_least(Kind::Intermediate))
}

pub fn meets(plan: &Plan, fixings: &Fixings) -> bool {
    let sites: Vec<bool> = sites(plan).collect();
    fixings.iter().all(|&(site, is_in)| sites[site] == is_in)
}

/// One period's plan under some fixings.
#[derive(Clone, Serialize, Deserialize)]
pub struct Solved {
    pub plan: Plan,
    /// Infinite if no plan was found.
    pub loss: f64,
    /// A lower bound on the loss of every plan with those fixings, or minus infinity.
    pub bound: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct StagingNode {
    /// For each site, the periods in which it is free. Before those it is out, and after them it is in.
    pub free: Vec<Range<u8>>,
    pub periods: Vec<Solved>,
    /// For a dive, the round that it started in and the period that it started from.
    pub anchor: Option<(u64, usize)>,
    /// The periods whose plans a dive has fixed.
    fixed: Range<usize>,
}

impl StagingNode {
    pub fn root(periods: Vec<Solved>, has_kinds: bool) -> Self {
        let Plan { kinds, helicopters } = &periods[0].plan;
        let free = vec![0..periods.len() as u8; kinds.len() * (1 + usize::from(has_kinds)) + helicopters.len()];
        Self { free, periods, anchor: None, fixed: 0..0 }
    }

    pub fn fixings(&self, period: usize) -> Fixings {
        let fixed = self.free.iter().enumerate().filter(|(_, free)| !free.contains(&(period as u8)));
        fixed.map(|(site, free)| (site, period as u8 >= free.end)).collect()
    }

    fn is_stale(&self, period: usize) -> bool {
        self.periods[period].loss < f64::INFINITY && !meets(&self.periods[period].plan, &self.fixings(period))
    }

    /// The periods on either side of those that a dive has fixed.
    fn frontier(&self) -> impl Iterator<Item = usize> + use<> {
        self.fixed
            .start
            .checked_sub(1)
            .into_iter()
            .chain(Some(self.fixed.end).filter(|&next| next < self.periods.len()))
    }

    /// The periods to solve next, whose plans no longer meet their fixings.
    pub fn due(&self) -> Vec<usize> {
        let wanted: Vec<usize> =
            if self.anchor.is_some() { self.frontier().collect() } else { (0..self.periods.len()).collect() };
        wanted.into_iter().filter(|&period| self.is_stale(period)).collect()
    }

    /// A bound that held under fewer fixings still does.
    pub fn take(&mut self, period: usize, solved: Solved) {
        self.periods[period] = Solved { bound: solved.bound.max(self.periods[period].bound), ..solved };
    }

    fn restrict(&mut self, site: usize, period: usize, is_in: bool) {
        let free = &mut self.free[site];
        if is_in { free.end = free.end.min(period as u8) } else { free.start = free.start.max(period as u8 + 1) }
    }

    fn fix(&mut self, period: usize) {
        let plan = self.periods[period].plan.clone();
        sites(&plan).take(self.free.len()).enumerate().for_each(|(site, is_in)| self.restrict(site, period, is_in));
        self.fixed = self.fixed.start.min(period)..self.fixed.end.max(period + 1);
    }

    pub fn dive(&self, round: u64, period: usize) -> Self {
        let mut dive = Self { anchor: Some((round, period)), fixed: period..period, ..self.clone() };
        dive.fix(period);
        dive
    }

    /// Takes a dive outwards for as long as the plans that it has fit.
    pub fn advance(&mut self) {
        let fits = |node: &Self, period: usize| node.periods[period].loss < f64::INFINITY && !node.is_stale(period);
        while let Some(period) = self.frontier().find(|&period| self.anchor.is_some() && fits(self, period)) {
            self.fix(period);
        }
    }

    /// The first period with a site that the next lacks, and that site.
    pub fn breach(&self) -> Option<(usize, usize)> {
        let dropped = |pair: &[Solved]| {
            sites(&pair[0].plan).zip(sites(&pair[1].plan)).take(self.free.len()).position(|(now, next)| now && !next)
        };
        self.periods.windows(2).enumerate().find_map(|(period, pair)| Some((period, dropped(pair)?)))
    }

    pub fn children(&self) -> impl Iterator<Item = Self> {
        self.breach().into_iter().flat_map(move |(period, site)| {
            [true, false].map(|is_in| {
                let mut child = self.clone();
                child.restrict(site, period, is_in);
                child
            })
        })
    }
}

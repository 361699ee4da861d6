//! The model as a [search by districts](crate::algorithms::districts) sees it.

use std::sync::Arc;

use super::fast::FastCoverage;
use super::params::{CENTRES, DEPOTS, Side, solution_of};
use super::relaxation::site_program;
use super::switching::random_solution;
use crate::algorithms::covering::{PricedCover, SplitCover};
use crate::algorithms::districts::{DistrictProblem, Replaced, SiteChange, SiteMoves, Sites, lagrangian_bound};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::numerics::random::Generator;

/// The flight of a group that has no open site in reach.
const NO_FLIGHT: i32 = i32::MAX / 2;

pub struct CoverageDistricts<'a> {
    fast: Arc<FastCoverage<'a>>,
    sites: Sites,
    /// For each hospital, the groups in ground reach.
    drivable: Vec<Vec<u32>>,
}

impl<'a> CoverageDistricts<'a> {
    pub fn new(fast: Arc<FastCoverage<'a>>) -> Self {
        let (study, rules) = (fast.study, &fast.params.rules);
        let range = |state: Option<bool>| (u32::from(state == Some(true)), u32::from(state != Some(false)));
        let ranges = fast.params.sides.each_ref().map(|side| side.states().into_iter().map(range).collect());
        let mut sites = Sites::new(study.area, study.hospital_layout(), ranges);
        (sites.is_coupled, sites.has_budget) = (rules.is_coupled(), rules.budget.is_some());
        let mut drivable = vec![Vec::new(); study.area.hospitals.len()];
        for (group, at) in fast.groups.iter().zip(0..) {
            group.drivable.iter().for_each(|&hospital| drivable[hospital as usize].push(at));
        }
        Self { fast, sites, drivable }
    }
}

/// A group's open centres in ground reach, and its shortest flight to an open site of each side.
#[derive(Clone, Copy)]
struct Access {
    drives: i32,
    flights: [i32; 2],
}

#[derive(Clone)]
pub struct CoverMoves<'a> {
    problem: &'a CoverageDistricts<'a>,
    open: [Vec<bool>; 2],
    access: Vec<Access>,
    covered: f64,
    work: u64,
    /// What the last change replaced.
    old: Replaced<(usize, usize), Access>,
}

impl CoverMoves<'_> {
    #[inline(always)]
    fn update(&mut self, group: u32, change: impl FnOnce(&mut Access)) {
        let (fast, access) = (&self.problem.fast, &mut self.access[group as usize]);
        let is_covered = |it: &Access| it.drives > 0 || it.flights[0] + it.flights[1] <= fast.params.standard.0;
        let before = *access;
        change(access);
        self.covered += fast.weights[group as usize] * (f64::from(is_covered(access)) - f64::from(is_covered(&before)));
        self.old.2.push((group, before));
    }

    fn flip(&mut self, side: usize, site: usize) {
        let (problem, is_open) = (self.problem, !self.open[side][site]);
        self.open[side][site] = is_open;
        self.old.1.push((side, site));
        for &group in problem.drivable.get(site).filter(|_| side == CENTRES).into_iter().flatten() {
            self.update(group, |access| access.drives += if is_open { 1 } else { -1 });
        }
        for &(group, seconds) in &problem.fast.links[side][site] {
            let shortest = self.access[group as usize].flights[side];
            if is_open && seconds < shortest {
                self.update(group, |access| access.flights[side] = seconds);
            } else if !is_open && seconds == shortest {
                let next =
                    problem.fast.groups[group as usize].flyable[side].iter().find(|it| self.open[side][it.0 as usize]);
                self.update(group, |access| access.flights[side] = next.map_or(NO_FLIGHT, |it| it.1));
            }
        }
        self.work += 2 * problem.fast.links[side][site].len() as u64;
    }
}

impl SiteMoves for CoverMoves<'_> {
    fn value(&self) -> f64 {
        self.covered
    }

    fn count(&self, side: usize, site: usize) -> u32 {
        self.open[side][site].into()
    }

    fn work(&self) -> u64 {
        self.work
    }

    fn change(&mut self, changes: &[SiteChange]) {
        self.old.0 = self.covered;
        self.old.1.clear();
        self.old.2.clear();
        for &(side, site, count) in changes {
            if self.open[side][site] != (count > 0) {
                self.flip(side, site);
            }
        }
        self.work += 12 * self.old.2.len() as u64;
    }

    fn undo(&mut self) {
        self.covered = self.old.0;
        self.old.1.drain(..).for_each(|(side, site)| self.open[side][site] ^= true);
        self.old.2.drain(..).rev().for_each(|(group, access)| self.access[group as usize] = access);
    }
}

impl DistrictProblem for CoverageDistricts<'_> {
    type Prices = ();
    type Moves<'m>
        = CoverMoves<'m>
    where
        Self: 'm;

    fn sites(&self) -> &Sites {
        &self.sites
    }

    fn allows(&self, plan: &Plan) -> bool {
        self.fast.params.allows(self.fast.study.area, &solution_of(plan))
    }

    /// Today's sites, where they are allowed.
    fn start(&self, random: &mut Generator) -> Option<Plan> {
        let today = self.fast.plan(&self.fast.params.sides.each_ref().map(Side::forced));
        Some(if self.allows(&today) { today } else { self.fast.plan(&random_solution(&self.fast, random)) })
    }

    fn moves(&self, plan: &Plan, (): &(), _: bool) -> CoverMoves<'_> {
        let open = self.sites.ranges.each_ref().map(|sites| vec![false; sites.len()]);
        let access = vec![Access { drives: 0, flights: [NO_FLIGHT; 2] }; self.fast.groups.len()];
        let mut moves = CoverMoves { problem: self, open, access, covered: 0.0, work: 0, old: Default::default() };
        moves.change(&Sites::changes(&moves, plan));
        CoverMoves { old: Default::default(), ..moves }
    }

    /// The groups lie in order along a curve, so each run of them is a district.
    fn bound(&self, &(covered, _): &(f64, Plan), (): &(), districts: usize, team: &Team) -> Option<f64> {
        let (fast, size) = (&*self.fast, self.fast.groups.len().div_ceil(districts));
        let sides = [CENTRES, DEPOTS].map(|side| &fast.params.sides[side]);
        let rows = |district: usize| {
            let groups = fast.groups.iter().zip(fast.weights.iter().copied()).skip(district * size).take(size);
            PricedCover::new(SplitCover::new(
                groups,
                fast.params.standard.0,
                sides.map(Side::states),
                sides.map(Side::most),
            ))
        };
        let may_open = sides.map(|side| side.states().into_iter().map(|state| state != Some(false)).collect());
        let bound = lagrangian_bound((districts, rows), site_program(fast, &may_open, false), covered, team)?;
        let bound = bound.min(fast.weights.iter().sum());
        Some(if fast.has_whole_weights() { (bound + 1e-6).floor() } else { bound })
    }

    fn objective(&self, covered: f64) -> f64 {
        self.fast.share(covered).min(1.0)
    }
}

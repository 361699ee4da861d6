//! The fast evaluator. With one kind of site held fixed, each site of the other kind covers a set of rows, so a plan's
//! cover is a union of bitsets.

use std::sync::OnceLock;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::params::{CENTRES, CoverageParams, DEPOTS, OpenSites, Side, listed, plan_of, solution_of};
use crate::algorithms::covering::{Link, RowGroup, SplitCover};
use crate::algorithms::local_search::{Bitsets, Hits};
use crate::area::{Matrix, Plan, curve_order};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::simd::ones;
use crate::planning::idle::{AcceptanceTest, PlanComparer, TIE_TOLERANCE};
use crate::planning::siting::Feasibility;
use crate::planning::{StudyData, rate};

pub struct FastCoverage<'a> {
    pub params: &'a CoverageParams,
    pub study: StudyData<'a>,
    pub groups: Vec<RowGroup>,
    pub weights: Vec<f64>,
    /// The weight of all severe rows, those that nothing can cover too.
    pub total: f64,
    /// For each hospital, the groups in ground reach.
    drivable: Bitsets,
    /// For each side and site, its flights.
    pub links: [Vec<Vec<Link>>; 2],
    /// A feasible solution for searches to start from, where the rules tie sites together.
    pub start: Option<OpenSites>,
    splits: OnceLock<SplitCover>,
}

impl<'a> FastCoverage<'a> {
    pub fn new(params: &'a CoverageParams, study: StudyData<'a>) -> Self {
        let area = study.area;
        let severe: Vec<usize> =
            (0..area.demand.len()).filter(|&row| area.demand[row].severe && area.demand[row].weight > 0.0).collect();
        let mut merged: IndexMap<RowGroup, f64, FxBuildHasher> = IndexMap::default();
        for at in curve_order(&severe.iter().map(|&row| area.demand[row].point).collect::<Vec<_>>(), 64) {
            *merged.entry(group(params, study, severe[at])).or_default() += area.demand[severe[at]].weight;
        }
        merged.shift_remove(&RowGroup::default());
        let (groups, weights): (Vec<RowGroup>, Vec<f64>) = merged.into_iter().unzip();
        let mut drivable = Bitsets::new(area.hospitals.len(), groups.len());
        let mut links = params.sides.each_ref().map(|side| vec![Vec::new(); side.today.len()]);
        for (index, group) in groups.iter().enumerate() {
            group.drivable.iter().for_each(|&hospital| drivable.add(hospital as usize, index / 64, 1 << (index % 64)));
            for (links, flyable) in links.iter_mut().zip(&group.flyable) {
                flyable.iter().for_each(|&(site, seconds)| links[site as usize].push((index as u32, seconds)));
            }
        }
        let start = match params.rules.is_coupled().then(|| params.feasibility(area)) {
            Some(Feasibility::Plan(plan)) => Some(solution_of(&plan)).filter(|solution| params.allows(area, solution)),
            _ => None,
        };
        let total = severe.iter().map(|&row| area.demand[row].weight).sum();
        Self { start, params, study, groups, weights, total, drivable, links, splits: OnceLock::new() }
    }

    /// The problem without any rule that ties sites together, as the Lagrangian sees it.
    pub fn splits(&self) -> &SplitCover {
        let (groups, sides) = (self.groups.iter().zip(self.weights.iter().copied()), self.params.sides.each_ref());
        let standard = self.params.standard.0;
        self.splits.get_or_init(|| SplitCover::new(groups, standard, sides.map(Side::states), sides.map(Side::most)))
    }

    /// What each site of one side covers, given the open sites of the other. For depots, the groups that are covered by
    /// ground are left out, and their weight is returned too.
    pub fn covers(&self, side: usize, others: &[bool]) -> (Bitsets, f64) {
        let open: Vec<u16> = listed(others).into_iter().map(|site| site as u16).collect();
        let mut slack = vec![-1; self.groups.len()];
        for &(group, seconds) in open.iter().flat_map(|&site| &self.links[1 - side][usize::from(site)]) {
            slack[group as usize] = slack[group as usize].max(self.params.standard.0 - seconds);
        }
        let mut driven = vec![0; self.drivable.words()];
        let mut covers = if side == CENTRES {
            self.drivable.clone()
        } else {
            Bitsets::new(self.links[DEPOTS].len(), self.groups.len())
        };
        if side == DEPOTS {
            self.drivable.union(&open, &mut driven);
            driven.iter().enumerate().for_each(|(word, &bits)| ones(bits).for_each(|bit| slack[word * 64 + bit] = -1));
        }
        for (index, (group, &slack)) in self.groups.iter().zip(&slack).enumerate() {
            for &(site, _) in group.flyable[side].iter().take_while(|&&(_, seconds)| seconds <= slack) {
                covers.add(site as usize, index / 64, 1 << (index % 64));
            }
        }
        (covers, self.weight(driven.into_iter()))
    }

    #[inline]
    pub fn weight(&self, bitset: impl Iterator<Item = u64>) -> f64 {
        let mut weight = 0.0;
        for (word, bits) in bitset.enumerate() {
            for bit in ones(bits) {
                weight += self.weights[word * 64 + bit];
            }
        }
        weight
    }

    /// The weight that a plan covers.
    pub fn covered(&self, solution: &OpenSites) -> f64 {
        let (covers, _) = self.covers(CENTRES, &solution[DEPOTS]);
        let mut union = vec![0; covers.words()];
        covers.union(&listed(&solution[CENTRES]).into_iter().map(|site| site as u16).collect::<Vec<_>>(), &mut union);
        self.weight(union.into_iter())
    }

    /// About the nanoseconds of the first LP relaxation, if nothing flies: a pivot for each group, over all their sites.
    pub fn simplex_work(&self) -> u64 {
        (self.groups.len() * self.groups.iter().map(|group| group.drivable.len()).sum::<usize>()) as u64 * 2
    }

    pub fn has_whole_weights(&self) -> bool {
        self.total < 1e9 && self.weights.iter().all(|weight| weight.fract() == 0.0)
    }

    pub fn share(&self, covered: f64) -> f64 {
        rate(covered, self.total)
    }

    pub fn plan(&self, solution: &OpenSites) -> Plan {
        plan_of(self.study.area, solution)
    }
}

/// A plan, with what its centres cover given its depots.
struct Incumbent {
    solution: OpenSites,
    covers: Bitsets,
    hits: Hits,
}

impl Incumbent {
    fn new(fast: &FastCoverage<'_>, solution: OpenSites) -> Self {
        let (covers, _) = fast.covers(CENTRES, &solution[DEPOTS]);
        let mut hits = Hits::new(covers.words(), solution[CENTRES].len());
        listed(&solution[CENTRES]).into_iter().for_each(|site| hits.count_all(covers.of(Some(site)), true));
        Self { solution, covers, hits }
    }

    /// Accepts a solution unless it covers less. One that differs by one swap of centres gets a delta evaluation.
    fn offer(&mut self, fast: &FastCoverage<'_>, solution: OpenSites) -> bool {
        let [leaving, joining] = [[&self.solution, &solution], [&solution, &self.solution]].map(|[has, lacks]| {
            (0..has[CENTRES].len()).filter(|&site| has[CENTRES][site] && !lacks[CENTRES][site]).collect::<Vec<_>>()
        });
        let tie = TIE_TOLERANCE * fast.total;
        if solution[DEPOTS] != self.solution[DEPOTS] || leaving.len() > 1 || joining.len() > 1 {
            let (other, missed) = (Self::new(fast, solution), &self.hits.none);
            let only_missed = |a: &[u64], b: &[u64]| fast.weight(a.iter().zip(b).map(|(a, b)| a & !b));
            let is_taken = only_missed(&other.hits.none, missed) <= only_missed(missed, &other.hits.none) + tie;
            return is_taken.then(|| *self = other).is_some();
        }
        let [left, joined] = [&leaving, &joining].map(|sites| self.covers.of(sites.first().copied()));
        let lost = fast.weight((0..left.len()).map(|word| self.hits.once[word] & left[word] & !joined[word]));
        let is_taken = lost <= fast.weight(self.hits.none.iter().zip(joined).map(|(none, joined)| none & joined)) + tie;
        if is_taken {
            self.hits.count_all(left, false);
            self.hits.count_all(joined, true);
            self.solution = solution;
        }
        is_taken
    }
}

impl PlanComparer for FastCoverage<'_> {
    fn acceptance_test(&self, incumbent: Option<&Plan>, _: &Deadline) -> Result<AcceptanceTest<'_>> {
        let nothing = || self.params.sides.each_ref().map(|side| vec![false; side.today.len()]);
        let mut incumbent = Incumbent::new(self, incumbent.map_or_else(nothing, solution_of));
        Ok(Box::new(move |plan: &Plan| {
            let solution = solution_of(plan);
            Ok(self.params.allows(self.study.area, &solution) && incumbent.offer(self, solution))
        }))
    }
}

fn group(params: &CoverageParams, study: StudyData<'_>, row: usize) -> RowGroup {
    let is_allowed = |side: usize, site: usize| params.sides[side].fixed[site] != Some(false);
    let near = |side: usize, matrix: &Matrix| {
        let usable =
            matrix.within(row, params.standard).into_iter().filter(move |&(site, _)| is_allowed(side, site.into()));
        usable.map(|(site, leg)| (u32::from(site), leg.seconds().0))
    };
    let drivable: Vec<u32> = near(CENTRES, &study.travel.drive).map(|(hospital, _)| hospital).collect();
    if params.sides[DEPOTS].most() == 0 {
        return RowGroup { drivable, ..RowGroup::default() };
    }
    let flyable = [near(CENTRES, &study.travel.flight).collect(), near(DEPOTS, &study.travel.approach).collect()];
    RowGroup::new(drivable, flyable, params.standard.0)
}

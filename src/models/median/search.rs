//! The model as a [search by districts](crate::algorithms::districts) sees it. A plan's value is minus its minutes.
//!
//! The longest drive changes with few moves, so it cannot guide a search. A high power of each drive does so in its place.

use std::sync::OnceLock;

use super::drives::Drives;
use crate::algorithms::assignment::{Assignment, Choices, Numbering, PricedChoices};
use crate::algorithms::districts::{DistrictProblem, Sites, lagrangian_bound, row_districts};
use crate::algorithms::team::Team;
use crate::area::{Kind, Leg, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::Generator;
use crate::planning::idle::{AcceptanceTest, PlanComparer};
use crate::planning::rate;

/// A move looks at as many of a row's candidates as would hold this many centres, and at as many more.
const CENTRES_LISTED: usize = 10;
const POWER: i32 = 8;
/// What a row with no drive to a centre costs a move: in times all patients' longest drive.
const STRANDED: f64 = 2.0;

pub struct MedianSearch<'a> {
    pub drives: Drives<'a>,
    sites: Sites,
    start: Option<Plan>,
    /// The moves for the mean, at the first plan that they were wanted for.
    moves: OnceLock<Assignment>,
}

impl<'a> MedianSearch<'a> {
    pub fn new(drives: Drives<'a>, start: Option<Plan>) -> Self {
        let (study, rules) = (drives.study, &drives.params.rules);
        let centres =
            drives.fixed.iter().map(|&state| (u32::from(state == Some(true)), u32::from(state != Some(false))));
        let fleet = study.area.bases.values().map(|base| (base.helicopters, base.helicopters));
        let mut sites = Sites::new(study.area, study.hospital_layout(), [centres.collect(), fleet.collect()]);
        (sites.is_coupled, sites.has_budget) = (rules.is_coupled(), rules.budget.is_some());
        Self { drives, sites, start, moves: OnceLock::new() }
    }

    fn numbering(&self) -> Numbering {
        Numbering([0, self.drives.fixed.len()])
    }

    /// `cost` gives that of a drive in seconds, and `weigh` that of a row's patients.
    fn assignment(&self, plan: &Plan, cost: impl Fn(f64) -> f64, weigh: impl Fn(f64) -> f64) -> Assignment {
        let (drives, mut choices) = (&self.drives, Choices::default());
        let candidates = drives.fixed.iter().filter(|&&state| state != Some(false)).count();
        let length = CENTRES_LISTED * (1 + (candidates as f64 / drives.params.most().max(1.0)) as usize);
        let all: f64 = drives.rows.iter().map(|row| weigh(row.1)).sum();
        let lightest = drives.rows.iter().map(|row| weigh(row.1)).fold(all, f64::min);
        let stranded = STRANDED * cost(Leg::LONGEST.0.into()) * rate(all, lightest).min(1e4);
        for (list, &(_, patients)) in drives.lists().iter().zip(&drives.rows) {
            let is_whole = list.len() <= length && list.len() < drives.length().min(candidates);
            let list = &list[..list.len().min(length)];
            let last = if is_whole { stranded } else { list.last().map_or(0.0, |it| cost(it.1.0.into())) };
            choices.push(weigh(patients), -last, list.iter().map(|&(site, leg)| (site.into(), -cost(leg.0.into()))));
        }
        Assignment::new(choices, vec![0.0; plan.kinds.len() + plan.helicopters.len()], self.numbering(), plan)
    }
}

impl DistrictProblem for MedianSearch<'_> {
    type Prices = ();
    type Moves<'m>
        = Assignment
    where
        Self: 'm;

    const MOVES_APPRAISE: bool = false;

    fn sites(&self) -> &Sites {
        &self.sites
    }

    fn allows(&self, plan: &Plan) -> bool {
        self.drives.params.allows(plan)
    }

    fn start(&self, _: &mut Generator) -> Option<Plan> {
        self.start.clone().filter(|plan| self.allows(plan))
    }

    fn moves(&self, plan: &Plan, (): &(), _: bool) -> Assignment {
        if self.drives.params.is_worst {
            let longest = self.drives.under(plan).max().map_or(1.0, |leg| f64::from(leg.0.max(1)));
            return self.assignment(plan, |seconds| (seconds / longest).min(2.0).powi(POWER), |_| 1.0);
        }
        self.moves.get_or_init(|| self.assignment(plan, |seconds| seconds, |patients| patients)).at(plan)
    }

    fn appraise(&self, plan: &Plan, (): &mut (), _: &Team) -> Result<Option<f64>> {
        Ok(self.drives.minutes(plan).map(|minutes| -minutes))
    }

    fn bound(&self, (value, plan): &(f64, Plan), (): &(), districts: usize, team: &Team) -> Option<f64> {
        let (drives, lists) = (&self.drives, self.drives.lists());
        if drives.params.is_worst || lists.is_empty() {
            return Some(-lists.iter().map(|list| f64::from(list[0].1.0)).fold(0.0, f64::max) / 60.0);
        }
        let points: Vec<_> = drives.rows.iter().map(|row| drives.study.area.demand[row.0].point).collect();
        let (members, counts) = (row_districts(&points, districts), self.numbering().counts(plan));
        let rows = |district: usize| {
            let mut choices = Choices::default();
            for &at in &members[district] {
                let profits = lists[at].iter().map(|&(site, leg)| (site.into(), -f64::from(leg.0)));
                choices.push(drives.rows[at].1, -f64::from(lists[at][lists[at].len() - 1].1.0), profits);
            }
            PricedChoices::new(choices, &counts)
        };
        let scale = 60.0 * drives.total;
        Some(lagrangian_bound((members.len(), rows), drives.site_program(), value * scale, team)?.min(0.0) / scale)
    }

    fn objective(&self, value: f64) -> f64 {
        0.0 - value
    }
}

/// Compares plans by their longest drives.
impl PlanComparer for MedianSearch<'_> {
    fn acceptance_test(&self, incumbent: Option<&Plan>, _: &Deadline) -> Result<AcceptanceTest<'_>> {
        let longest = |plan: &Plan| self.drives.under(plan).max().unwrap_or(Leg(0));
        let (mut radius, mut rows) = (incumbent.map_or(Leg::LONGEST, longest), self.drives.rows.clone());
        Ok(Box::new(move |plan: &Plan| {
            let (centres, drives): (Vec<usize>, _) =
                (plan.of_kind(Kind::Major).collect(), &self.drives.study.travel.drive);
            let is_far = |&(row, _): &(usize, f64)| drives.nearest(row, &centres).is_none_or(|(leg, _)| leg > radius);
            if !self.permits(plan) {
                return Ok(false);
            }
            // A row that rules out one plan is likely to rule out the next, so it goes first.
            let far = rows.iter().position(is_far);
            match far {
                Some(at) => rows[..=at].rotate_right(1),
                None => radius = longest(plan),
            }
            Ok(far.is_none())
        }))
    }
}

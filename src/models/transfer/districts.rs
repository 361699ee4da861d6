//! The model as a [search by districts](crate::algorithms::districts) sees it. With prices on flights and on direct
//! patients, each row simply takes its best route. Each route is then tied to one of the sites that it needs, which
//! leaves an [assignment](crate::algorithms::assignment) of rows to sites.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::options::Scene;
use super::pricing::{Ending, PENALTY, Pricer, Prices};
use super::subproblem::FlowSubproblem;
use crate::algorithms::assignment::{Assignment, Choices, Numbering, PricedChoices};
use crate::algorithms::benders::{FirstStage, Subproblem, as_point};
use crate::algorithms::districts::{DistrictProblem, Sites, lagrangian_bound};
use crate::algorithms::team::Team;
use crate::area::{Index, Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::lp::Session;
use crate::numerics::random::Generator;
use crate::planning::StudyData;
use crate::planning::siting::Rules;

/// The search's moves work on this many grid cells for each district.
const CELLS: usize = 700;
/// A bound that is this many times the plan's value is tried again at other prices.
const LOOSE: f64 = 1.01;

pub struct TransferDistricts<'a> {
    study: StudyData<'a>,
    flows: FlowSubproblem<'a>,
    sites: Sites,
    /// Each cell's patients a day, with the group and the place of the scene that stands for them.
    cells: Vec<(f64, (usize, usize))>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct FlowPrices {
    /// For moves: the last plan's, with none at a closed base. A new helicopter then gains only from patients whom it takes.
    latest: Prices,
    /// For the bound: a running mean over the plans, in which a closed base has the price of the nearest open one.
    mean: Prices,
    plans: u32,
}

/// Lists rows' routes by the site that each is tied to.
struct Lister<'a> {
    problem: &'a TransferDistricts<'a>,
    prices: &'a Prices,
    /// For each site, 0 if it is closed, 1 if it must be open, and a half if it is open and free.
    point: Vec<f64>,
    /// Whether to keep the routes that need more than one closed site, as a bound must.
    is_relaxed: bool,
    /// Each hospital's endings, best first.
    endings: Vec<Vec<Ending>>,
}

impl Lister<'_> {
    /// Adds a scene as a row. `best` is scratch space.
    fn list(&self, scene: &Scene, patients: f64, best: &mut FxHashMap<usize, f64>, choices: &mut Choices) {
        let chances = &self.problem.flows.options.chances;
        let mut fallback = scene.fallback.map_or(-PENALTY, |(chance, _)| chance + self.prices.direct);
        let mut add = |site: Option<usize>, profit: f64| match site {
            _ if profit <= fallback => {}
            Some(site) => _ = best.entry(site).and_modify(|known| *known = known.max(profit)).or_insert(profit),
            None => fallback = profit,
        };
        let is_closed = |link: Option<usize>| link.is_some_and(|site| self.point[site] == 0.0);
        for to in &scene.centres {
            let (endings, by_ground) = (&self.endings[usize::from(to.centre)], chances.by_ground(to.drive));
            endings.iter().filter(|_| by_ground >= 0.0).for_each(|ending| add(ending.link, by_ground + ending.profit));
            let Some(flight) = to.flight else { continue };
            for &(approach, base) in &scene.bases {
                let (chance, base) = (chances.by_air(approach, flight), usize::from(base));
                if chance <= by_ground {
                    break;
                }
                let profit = chance - self.prices.flights[base];
                if self.point[base] == 1.0 || (!self.is_relaxed && self.point[base] > 0.0) {
                    for ending in endings {
                        let base = Some(base).filter(|&base| self.point[base] < 1.0 && !is_closed(ending.link));
                        add(base.or(ending.link), profit + ending.profit);
                    }
                } else {
                    let is_usable = |it: &&Ending| self.is_relaxed || !is_closed(it.link) || it.link == Some(base);
                    endings.iter().find(is_usable).into_iter().for_each(|it| add(Some(base), profit + it.profit));
                }
            }
        }
        choices.push(patients, fallback, best.drain());
    }

    fn choices<'s>(&self, scenes: impl Iterator<Item = (&'s Scene, f64)>) -> Choices {
        let (mut choices, mut best) = (Choices::default(), FxHashMap::default());
        scenes.for_each(|(scene, patients)| self.list(scene, patients, &mut best, &mut choices));
        choices
    }
}

impl<'a> TransferDistricts<'a> {
    pub fn new(flows: FlowSubproblem<'a>, rules: &Rules, study: StudyData<'a>, districts: usize) -> Self {
        let (area, FirstStage { bases, lower, upper, .. }) = (study.area, &flows.shape().sites);
        let ranges: Vec<(u32, u32)> = lower.iter().copied().zip(upper.iter().copied()).collect();
        let centres = area.hospitals.values().zip(&ranges[*bases..]);
        let centres = centres.map(|(today, &range)| if today.kind == Kind::Major { (1, 1) } else { range });
        let mut sites = Sites::new(area, study.hospital_layout(), [centres.collect(), ranges[..*bases].to_vec()]);
        (sites.is_coupled, sites.has_budget) = (rules.is_coupled(), rules.budget.is_some());
        let (mut places, mut rows) = (FxHashMap::default(), Vec::new());
        for (group, scenes) in flows.options.groups.iter().enumerate() {
            places.extend(scenes.iter().enumerate().map(|(at, scene)| (scene.row, (group, at))));
            rows.extend(scenes.iter().map(|scene| (scene.row, scene.patients)));
        }
        let cells = study.cells(&rows, CELLS * districts).into_iter().map(|(row, patients)| (patients, places[&row]));
        Self { study, cells: cells.collect(), flows, sites }
    }

    fn first_stage(&self) -> &FirstStage {
        &self.flows.shape().sites
    }

    fn numbering(&self) -> Numbering {
        Numbering([self.first_stage().bases, 0])
    }

    /// Each base's helicopters, and then each hospital's upgrade.
    fn counts(&self, plan: &Plan) -> Vec<u32> {
        let upgrades = plan.kinds.iter().zip(&self.flows.options.kinds).map(|(now, today)| u32::from(now != today));
        plan.helicopters.iter().copied().chain(upgrades).collect()
    }

    /// With no plan, it lists every route for a bound.
    fn lister<'l>(&'l self, plan: Option<&Plan>, prices: &'l Prices) -> Lister<'l> {
        let sites = self.first_stage();
        let (counts, holds_fleet) = (plan.map(|plan| self.counts(plan)), sites.relocate == 0);
        let state = |site: usize| match sites.lower[site] > 0 || (holds_fleet && sites.today[site] > 0) {
            true => 1.0,
            false => counts.as_ref().map_or(0.0, |counts| 0.5 * f64::from(counts[site].min(1))),
        };
        let point: Vec<f64> = (0..sites.today.len()).map(state).collect();
        let mut endings = Pricer::new(&self.flows.options, &point, prices, true).endings;
        endings.par_iter_mut().for_each(|endings| endings.sort_by(|a, b| b.profit.total_cmp(&a.profit)));
        Lister { problem: self, prices, point, is_relaxed: plan.is_none(), endings }
    }

    fn bound_at(&self, (value, plan): &(f64, Plan), prices: &Prices, districts: usize, team: &Team) -> Option<f64> {
        let (lister, counts, options) = (self.lister(None, prices), self.counts(plan), &self.flows.options);
        let size = options.origins().count().div_ceil(districts);
        let rows = |district: usize| {
            let scenes = options.origins().skip(district * size).take(size).map(|scene| (scene, scene.patients));
            PricedChoices::new(lister.choices(scenes), &counts)
        };
        let (mut sites, owed) = (self.first_stage().program(false), prices.direct * self.flows.shape().direct);
        sites.columns.iter_mut().zip(self.bonuses(prices)).for_each(|(column, bonus)| column.cost = -bonus);
        Some((lagrangian_bound((districts, rows), sites, value + owed, team)? - owed).min(options.patients()))
    }

    /// What a helicopter's flights are worth at each base.
    fn bonuses(&self, prices: &Prices) -> Vec<f64> {
        let mut bonuses: Vec<f64> = prices.flights.iter().map(|price| price * self.flows.shape().flights).collect();
        bonuses.resize(self.first_stage().today.len(), 0.0);
        bonuses
    }
}

impl DistrictProblem for TransferDistricts<'_> {
    type Prices = FlowPrices;
    type Moves<'m>
        = Assignment
    where
        Self: 'm;

    const MOVES_APPRAISE: bool = false;

    fn sites(&self) -> &Sites {
        &self.sites
    }

    fn allows(&self, plan: &Plan) -> bool {
        self.first_stage().allows(&self.counts(plan))
    }

    fn start(&self, _: &mut Generator) -> Option<Plan> {
        let sites = self.first_stage();
        let solved = || {
            let point =
                Session::of(&sites.program(true), &Deadline::default()).search(f64::INFINITY, 1.0, None).point?;
            Some(point[..sites.today.len()].iter().map(|count| count.round() as u32).collect())
        };
        let counts = Some(sites.start()).filter(|counts| sites.allows(counts)).or_else(solved)?;
        sites.allows(&counts).then(|| self.flows.plan(&counts))
    }

    fn moves(&self, plan: &Plan, prices: &FlowPrices, _: bool) -> Assignment {
        let scenes =
            self.cells.iter().map(|&(patients, (group, at))| (&self.flows.options.groups[group][at], patients));
        let choices = self.lister(Some(plan), &prices.latest).choices(scenes);
        Assignment::new(choices, self.bonuses(&prices.latest), self.numbering(), plan)
    }

    fn appraise(&self, plan: &Plan, prices: &mut FlowPrices, team: &Team) -> Result<Option<f64>> {
        let (point, bases, mean) = (as_point(&self.counts(plan)), &self.study.area.bases, &mut prices.mean);
        mean.flights.resize(bases.len(), 0.0);
        let (flows, is_feasible) = self.flows.solve_closely(&point, mean, team)?;
        let open = Index::new(bases.values().map(|base| base.point).enumerate().filter(|&(at, _)| point[at] > 0.0));
        // The first plan's prices soon count for little, since it may be far from any good one.
        let share = 2.0 / f64::from(prices.plans + 2);
        for (at, price) in mean.flights.iter_mut().enumerate() {
            let nearest = Some(at).filter(|_| point[at] > 0.0).or_else(|| Some(open.around(bases[at].point).next()?.0));
            *price += share * (nearest.map_or(0.0, |base| flows.prices.flights[base]) - *price);
        }
        mean.direct += share * (flows.prices.direct - mean.direct);
        prices.latest = Prices { direct: mean.direct, ..flows.prices };
        prices.plans += u32::from(point.iter().any(|&count| count > 0.0));
        Ok(is_feasible.then_some(flows.value))
    }

    /// Where helicopters have flights to spare, the few that are priced mislead the bound, and it is tighter with none.
    fn bound(&self, best: &(f64, Plan), prices: &FlowPrices, districts: usize, team: &Team) -> Option<f64> {
        let priced = self.bound_at(best, &prices.mean, districts, team);
        let free = Prices { flights: vec![0.0; prices.mean.flights.len()], ..prices.mean.clone() };
        let is_loose = priced.is_none_or(|bound| bound > LOOSE * best.0);
        priced
            .into_iter()
            .chain(is_loose.then(|| self.bound_at(best, &free, districts, team)).flatten())
            .reduce(f64::min)
    }

    fn objective(&self, value: f64) -> f64 {
        crate::planning::rate(value, self.flows.shape().patients())
    }
}

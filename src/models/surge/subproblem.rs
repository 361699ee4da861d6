//! The scenarios as the subproblem of Benders decomposition. `direct_share` couples them, so each round relaxes it with
//! a Lagrange multiplier: the price of a direct patient.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::network::TripNetwork;
use super::params::SurgeParams;
use super::recourse::{Allows, Query, Recourse, RecourseStart, Unsolved};
use super::scenario_model::{ScenarioModel, deal, expected_patients, least_direct};
use super::valuation::{FleetEvaluator, FleetVerdict};
use crate::algorithms::benders::{Cut, FirstStage, MasterData, PlanValue, Subproblem, as_point};
use crate::algorithms::team::Team;
use crate::area::{Area, Plan};
use crate::base::error::Result;
use crate::planning::StudyData;
use crate::planning::transport::Changes;

/// Groups of scenarios that share a cut. Their number is fixed, so the master does not grow with the scenarios.
const GROUPS: usize = 10;
/// The most passes over the scenarios in one round, in search of prices that bracket the optimal one.
const PASSES: usize = 8;

pub struct SecondStage<'a> {
    area: &'a Area,
    pub network: TripNetwork<'a>,
    pub scenarios: Vec<ScenarioModel>,
    pub direct_share: f64,
    shape: MasterData,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WarmStart {
    pub warm: Vec<RecourseStart>,
    /// An estimate of the optimal price, and how far to each side of it the next round looks.
    price: f64,
    spread: f64,
}

/// What some scenarios' LP solutions add to the cuts, for each price and group: the expected patients on time, the direct
/// ones, and the gain from a helicopter at each base. Sums of whole numbers are the same in any order.
#[derive(Serialize, Deserialize)]
struct CutSums(BTreeMap<(usize, usize), Vec<i128>>);

impl CutSums {
    /// The whole numbers in one patient.
    const UNIT: f64 = (1_u64 << 48) as f64;

    fn plus(mut self, other: Self) -> Self {
        for (cut, terms) in other.0 {
            let sums = self.0.entry(cut).or_insert_with(|| vec![0; terms.len()]);
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        self
    }
}

impl<'a> SecondStage<'a> {
    pub fn new(params: &SurgeParams, study: StudyData<'a>, sites: FirstStage) -> Self {
        let (area, scenarios) = (study.area, params.models(&params.incident.scenarios(study)));
        let network = TripNetwork::new(params, study, &area.today().kinds);
        let direct_share = params.transport.direct_share;
        let mut groups = vec![0.0; GROUPS.min(scenarios.len())];
        for (at, scenario) in scenarios.iter().enumerate() {
            groups[at % GROUPS] += scenario.probability * f64::from(scenario.patients);
        }
        let direct = if direct_share < 1.0 { least_direct(&scenarios, direct_share) } else { 0.0 };
        Self {
            area,
            shape: MasterData { sites, groups, direct, flights: network.flights },
            network,
            scenarios,
            direct_share,
        }
    }

    fn evaluator<'s>(&'s self, point: &'s [f64]) -> FleetEvaluator<'s> {
        let (network, direct_share) = (&self.network, self.direct_share);
        FleetEvaluator { network, scenarios: &self.scenarios, fleet: &point[..network.bases], direct_share }
    }

    /// Adds the cuts for each price, and gives the expected direct and on-time patients at each.
    fn pass(
        &self,
        point: &[f64],
        prices: &[f64],
        warm: &mut [RecourseStart],
        team: &Team,
        cuts: &mut Vec<Cut>,
    ) -> Result<Vec<(f64, f64)>> {
        let evaluator = self.evaluator(point);
        let is_candidate: Vec<bool> = self.shape.sites.upper.iter().map(|&most| most > 0).collect();
        let terms = |index: usize, recourse: &mut Recourse<'_>| {
            let priced = |(at, &price): (usize, &f64)| {
                let solution = recourse.solve(Query { price, ..Query::default() })?.ok_or(Unsolved)?;
                let gains = recourse.gains(&solution, price, &is_candidate).into_iter().map(|gain| gain.max(0.0));
                let whole = |term: f64| (self.scenarios[index].probability * term * CutSums::UNIT).round() as i128;
                Ok((
                    (at, index % GROUPS),
                    [solution.on_time, solution.direct].into_iter().chain(gains).map(whole).collect(),
                ))
            };
            prices.iter().enumerate().map(priced).collect::<Result<_, _>>().map(CutSums)
        };
        let deadline = &team.deadline;
        let sums = team.reduce(
            (warm, &deal(&self.scenarios)),
            |index, warm| {
                let allows = Allows { stranding: true, ..evaluator.allows(index) };
                evaluator.on_scenario((index, allows), warm, deadline, |recourse| terms(index, recourse)).ok_or(index)
            },
            |a, b| match (a, b) {
                (Ok(a), Ok(b)) => Ok(a.plus(b)),
                (Err(a), Err(b)) => Err(a.min(b)),
                (Err(unsolved), _) | (_, Err(unsolved)) => Err(unsolved),
            },
            |sums| sums,
        );
        let mut totals = vec![(0.0, 0.0); prices.len()];
        for ((at, group), sums) in sums.map_err(|unsolved| evaluator.failure(unsolved, team))?.0 {
            let sums: Vec<f64> = sums.into_iter().map(|sum| sum as f64 / CutSums::UNIT).collect();
            let (on_time, direct, gains) = (sums[0], sums[1], &sums[2..]);
            let at_point: f64 = gains.iter().zip(point).map(|(gain, count)| gain * count).sum();
            let constant = on_time + prices[at] * direct - at_point;
            let gains = gains.iter().copied().enumerate().filter(|&(_, gain)| gain > 0.0).collect();
            cuts.push(Cut { group, constant, gains, direct_price: prices[at], flight_prices: Vec::new() });
            totals[at] = (totals[at].0 + direct, totals[at].1 + on_time);
        }
        Ok(totals)
    }
}

impl Subproblem for SecondStage<'_> {
    type WarmStart = WarmStart;

    fn shape(&self) -> &MasterData {
        &self.shape
    }

    fn warm_start(&self) -> WarmStart {
        WarmStart { warm: vec![RecourseStart::default(); self.scenarios.len()], price: 0.0, spread: 0.1 }
    }

    fn gather(&self, start: &mut WarmStart, team: &Team) {
        team.gather((&mut start.warm, &deal(&self.scenarios)));
    }

    fn cuts(&self, point: &[f64], start: &mut WarmStart, team: &Team) -> Result<(Vec<Cut>, f64)> {
        let (mut cuts, need, patients) = (Vec::new(), self.shape.direct * (1.0 - 1e-9), self.shape.patients());
        // The highest price that gave too few direct patients, and the lowest that gave enough, with their totals.
        let [mut short, mut enough]: [Option<(f64, f64, f64)>; 2] = [None; 2];
        let (price, spread) = (start.price, start.spread);
        let mut prices = if price > 0.0 { vec![(price - spread).max(0.0), price + spread] } else { vec![0.0] };
        for pass in 0..PASSES {
            let totals = self.pass(point, &prices, &mut start.warm, team, &mut cuts)?;
            for (&price, (direct, on_time)) in prices.iter().zip(totals) {
                if direct < need {
                    short = Some((price, direct, on_time));
                } else if enough.is_none_or(|(cheapest, ..)| price < cheapest) {
                    enough = Some((price, direct, on_time));
                }
            }
            start.spread *= if pass > 0 { 2.0 } else { 1.0 };
            prices = match (short, enough) {
                (_, Some((0.0, _, on_time))) => {
                    (start.price, start.spread) = (0.0, 0.1);
                    return Ok((cuts, on_time / patients));
                }
                (Some((low, few, more_on_time)), Some((high, many, fewer_on_time))) => {
                    let part = (need - few) / (many - few);
                    (start.price, start.spread) = (low + part * (high - low), (0.3 * (high - low)).max(1e-3 * high));
                    return Ok((cuts, (more_on_time + part * (fewer_on_time - more_on_time)) / patients));
                }
                (Some((low, ..)), None) => vec![low + 2.0 * start.spread],
                (None, cheapest) => vec![cheapest.map_or(0.0, |(high, ..)| (high - 2.0 * start.spread).max(0.0))],
            };
        }
        (start.price, start.spread) = (prices[0].min(1e3), start.spread.min(1e3));
        Ok((cuts, f64::NEG_INFINITY))
    }

    fn value(&self, counts: &[u32], start: &mut WarmStart, team: &Team) -> Result<Option<PlanValue>> {
        let FleetVerdict::PlanValue(valuation) = self.evaluator(&as_point(counts)).evaluate(&mut start.warm, team)?
        else {
            return Ok(None);
        };
        if valuation.price > 0.0 {
            (start.price, start.spread) = (valuation.price, 0.1 * valuation.price);
        }
        let patients = expected_patients(&self.scenarios);
        Ok(Some(PlanValue { value: valuation.on_time / patients, upper: valuation.bound / patients }))
    }

    fn plan(&self, counts: &[u32]) -> Plan {
        Changes::plan(self.area, counts)
    }
}

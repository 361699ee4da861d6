//! The scenarios as the subproblem of Benders decomposition. `direct_share` couples them, so each round relaxes it with
//! a Lagrange multiplier: the price of a direct patient.

use serde::{Deserialize, Serialize};

use super::network::TripNetwork;
use super::params::SurgeParams;
use super::recourse::{Allows, Query, RecourseStart, Unsolved};
use super::scenario_model::{ScenarioModel, expected, expected_patients, least_direct};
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

/// A scenario's LP solution at one price, with the gain from a helicopter at each base.
#[derive(Serialize, Deserialize)]
struct Priced {
    on_time: f64,
    direct: f64,
    gains: Vec<f64>,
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
        let allows = |scenario: &ScenarioModel| Allows { stranding: true, ..evaluator.allows()(scenario) };
        let solved = evaluator.each(&evaluator.all(), allows, warm, team, |_, recourse| {
            let priced = |&price: &f64| {
                let solution = recourse.solve(Query { price, ..Query::default() })?.ok_or(Unsolved)?;
                let gains = recourse.gains(&solution, price, &is_candidate);
                Ok(Priced { on_time: solution.on_time, direct: solution.direct, gains })
            };
            prices.iter().map(priced).collect::<Result<Vec<_>, _>>()
        })?;
        for ((at, &price), group) in itertools::iproduct!(prices.iter().enumerate(), 0..self.shape.groups.len()) {
            let (mut value, mut gains) = (0.0, vec![0.0; self.network.bases]);
            for (scenario, priced) in self.scenarios.iter().zip(&solved).skip(group).step_by(GROUPS) {
                value += scenario.probability * (priced[at].on_time + price * priced[at].direct);
                for (sum, gain) in gains.iter_mut().zip(&priced[at].gains) {
                    *sum += scenario.probability * gain.max(0.0);
                }
            }
            let constant = value - gains.iter().zip(point).map(|(gain, count)| gain * count).sum::<f64>();
            let gains = gains.into_iter().enumerate().filter(|&(_, gain)| gain > 0.0).collect();
            cuts.push(Cut { group, constant, gains, direct_price: price, flight_prices: Vec::new() });
        }
        let direct = |at: usize| expected(&self.scenarios, |index| solved[index][at].direct);
        let on_time = |at: usize| expected(&self.scenarios, |index| solved[index][at].on_time);
        Ok((0..prices.len()).map(|at| (direct(at), on_time(at))).collect())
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

//! The scenes as the second stage of Benders' method. `direct_share` ties them together, so each round prices it.

use serde::{Deserialize, Serialize};

use super::network::Network;
use super::recourse::{Question, Terms, Unsolved, Warm};
use super::scenario_model::{ScenarioModel, expected, expected_patients, least_direct};
use super::valuation::{Assessed, Assessor};
use crate::algorithms::benders::{Cut, Shape, Sites, Subproblem, Valued, as_point};
use crate::algorithms::team::Team;
use crate::area::{Area, Plan};
use crate::base::error::Result;
use crate::models::transport::Changes;

/// Groups of scenes that share a cut. Their number does not grow with the scenes, so nor does the master.
const GROUPS: usize = 10;
/// Passes over the scenes in one round, in search of prices on both sides of the right one.
const PASSES: usize = 8;

pub struct Responses<'a> {
    area: &'a Area,
    pub network: Network<'a>,
    pub scenes: Vec<ScenarioModel>,
    direct_share: f64,
    shape: Shape,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Memory {
    pub warm: Vec<Warm>,
    /// The best guess of a direct patient's price, and how far to each side of it the next round looks.
    price: f64,
    spread: f64,
}

/// What a scene does at one price.
#[derive(Serialize, Deserialize)]
struct Priced {
    on_time: f64,
    direct: f64,
    gains: Vec<f64>,
}

impl<'a> Responses<'a> {
    pub fn new(
        area: &'a Area,
        network: Network<'a>,
        scenes: Vec<ScenarioModel>,
        direct_share: f64,
        sites: Sites,
    ) -> Self {
        let mut groups = vec![0.0; GROUPS.min(scenes.len())];
        (0..scenes.len()).for_each(|at| groups[at % GROUPS] += scenes[at].probability * f64::from(scenes[at].patients));
        let direct = if direct_share < 1.0 { least_direct(&scenes, direct_share) } else { 0.0 };
        Self { area, shape: Shape { sites, groups, direct, flights: network.flights }, network, scenes, direct_share }
    }

    pub fn assessor<'s>(&'s self, fleet: &'s [f64]) -> Assessor<'s> {
        Assessor {
            network: &self.network,
            scenes: &self.scenes,
            fleet: &fleet[..self.network.bases],
            direct_share: self.direct_share,
        }
    }

    /// Adds the cuts of each price, and gives its expected direct and on-time patients.
    fn pass(
        &self,
        point: &[f64],
        prices: &[f64],
        warm: &mut [Warm],
        team: &Team,
        cuts: &mut Vec<Cut>,
    ) -> Result<Vec<(f64, f64)>> {
        let assessor = self.assessor(point);
        let is_candidate: Vec<bool> = self.shape.sites.most.iter().map(|&most| most > 0).collect();
        let terms = |scene: &ScenarioModel| Terms { allows_stranding: true, ..assessor.terms()(scene) };
        let scenes = assessor.each(&assessor.all(), terms, warm, team, |_, recourse| {
            let priced = |&price: &f64| {
                let response = recourse.solve(Question { price, ..Question::default() })?.ok_or(Unsolved)?;
                Ok(Priced {
                    on_time: response.on_time,
                    direct: response.direct,
                    gains: recourse.gains(&response, price, &is_candidate),
                })
            };
            prices.iter().map(priced).collect::<Result<Vec<_>, _>>()
        })?;
        for ((at, &price), group) in itertools::iproduct!(prices.iter().enumerate(), 0..self.shape.groups.len()) {
            let (mut worth, mut gains) = (0.0, vec![0.0; self.network.bases]);
            for (scene, priced) in self.scenes.iter().zip(&scenes).skip(group).step_by(GROUPS) {
                worth += scene.probability * (priced[at].on_time + price * priced[at].direct);
                gains
                    .iter_mut()
                    .zip(&priced[at].gains)
                    .for_each(|(sum, gain)| *sum += scene.probability * gain.max(0.0));
            }
            let constant = worth - gains.iter().zip(point).map(|(gain, count)| gain * count).sum::<f64>();
            let gains = gains.into_iter().enumerate().filter(|&(_, gain)| gain > 0.0).collect();
            cuts.push(Cut { group, constant, gains, direct_price: price, flight_prices: Vec::new() });
        }
        let totals = |at: usize| {
            (
                expected(&self.scenes, |scene| scenes[scene][at].direct),
                expected(&self.scenes, |scene| scenes[scene][at].on_time),
            )
        };
        Ok((0..prices.len()).map(totals).collect())
    }
}

impl Subproblem for Responses<'_> {
    type WarmStart = Memory;

    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn memory(&self) -> Memory {
        Memory { warm: vec![Warm::default(); self.scenes.len()], price: 0.0, spread: 0.1 }
    }

    fn cuts(&self, point: &[f64], memory: &mut Memory, team: &Team) -> Result<(Vec<Cut>, f64)> {
        let (mut cuts, need, patients) = (Vec::new(), self.shape.direct * (1.0 - 1e-9), self.shape.patients());
        // The dearest price that gave too few direct patients, and the cheapest that gave enough, with their totals.
        let [mut short, mut enough]: [Option<(f64, f64, f64)>; 2] = [None; 2];
        let mut prices = if memory.price > 0.0 {
            vec![(memory.price - memory.spread).max(0.0), memory.price + memory.spread]
        } else {
            vec![0.0]
        };
        for pass in 0..PASSES {
            for (&price, (direct, on_time)) in
                prices.iter().zip(self.pass(point, &prices, &mut memory.warm, team, &mut cuts)?)
            {
                if direct < need {
                    short = Some((price, direct, on_time));
                } else if enough.is_none_or(|(cheapest, ..)| price < cheapest) {
                    enough = Some((price, direct, on_time));
                }
            }
            memory.spread *= if pass > 0 { 2.0 } else { 1.0 };
            prices = match (short, enough) {
                (_, Some((0.0, _, on_time))) => {
                    (memory.price, memory.spread) = (0.0, 0.1);
                    return Ok((cuts, on_time / patients));
                }
                (Some((low, few, more_on_time)), Some((high, many, fewer_on_time))) => {
                    let part = (need - few) / (many - few);
                    (memory.price, memory.spread) = (low + part * (high - low), (0.3 * (high - low)).max(1e-3 * high));
                    return Ok((cuts, (more_on_time + part * (fewer_on_time - more_on_time)) / patients));
                }
                (Some((low, ..)), None) => vec![low + 2.0 * memory.spread],
                (None, cheapest) => vec![cheapest.map_or(0.0, |(high, ..)| (high - 2.0 * memory.spread).max(0.0))],
            };
        }
        (memory.price, memory.spread) = (prices[0].min(1e3), memory.spread.min(1e3));
        Ok((cuts, f64::NEG_INFINITY))
    }

    fn value(&self, counts: &[u32], memory: &mut Memory, team: &Team) -> Result<Option<Valued>> {
        let Assessed::Valued(valuation) = self.assessor(&as_point(counts)).assess(&mut memory.warm, team)? else {
            return Ok(None);
        };
        if valuation.price > 0.0 {
            (memory.price, memory.spread) = (valuation.price, 0.1 * valuation.price);
        }
        let patients = expected_patients(&self.scenes);
        Ok(Some(Valued { value: valuation.on_time / patients, most: valuation.most / patients }))
    }

    fn plan(&self, counts: &[u32]) -> Plan {
        Changes::plan(self.area, counts)
    }
}

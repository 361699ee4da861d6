//! The exact value of a fleet. Where `direct_share` binds, each scenario has a curve of on-time against direct
//! patients, and a multiple-choice knapsack picks a point on each. A curve starts as its LP relaxation, and only the
//! points that might be picked are solved as integer programs.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::block::ScenarioBlock;
use super::knapsack::{Choice, KnapsackItem, choose};
use super::network::TripNetwork;
use super::recourse::{Allows, Query, Recourse, RecourseSolution, RecourseStart, Unsolved};
use super::scenario_model::{ScenarioModel, deal, expected, least_direct};
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::base::text::quoted;

#[derive(Clone, Copy)]
pub struct FleetEvaluator<'a> {
    pub network: &'a TripNetwork<'a>,
    pub scenarios: &'a [ScenarioModel],
    pub fleet: &'a [f64],
    pub direct_share: f64,
}

/// The most patients on time with at least `direct` direct ones; `None` if that is infeasible.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct FrontierPoint {
    direct: u32,
    on_time: Option<f64>,
    is_exact: bool,
}

pub struct Valuation {
    /// For each scenario, the direct patients required of it, and its patients on time.
    pub points: Vec<(u32, f64)>,
    /// The expected patients on time, and an upper bound on them.
    pub on_time: f64,
    pub bound: f64,
    /// The marginal cost of a direct patient, in patients on time.
    pub price: f64,
}

pub enum FleetVerdict {
    PlanValue(Valuation),
    /// At most this expected number can go straight to a major centre.
    TooFewDirect(f64),
    /// The scenarios in which not everyone can be carried.
    Stranded(Vec<usize>),
}

impl<'a> FleetEvaluator<'a> {
    /// A share of 1 needs no knapsack: it rules out transfers in every scenario of positive probability.
    pub fn allows_transfers(scenario: &ScenarioModel, direct_share: f64) -> bool {
        direct_share < 1.0 || scenario.probability == 0.0
    }

    /// Runs a task on a scenario's recourse problem, and updates its warm start.
    pub fn on_scenario<T>(
        &self,
        (index, allows): (usize, Allows),
        warm: &mut RecourseStart,
        deadline: &Deadline,
        task: impl FnOnce(&mut Recourse<'_>) -> Result<T, Unsolved>,
    ) -> Option<T> {
        if deadline.has_passed() {
            return None;
        }
        let block = ScenarioBlock { network: self.network, scenario: &self.scenarios[index] };
        let mut recourse = Recourse::new(block, self.fleet, allows, std::mem::take(warm), deadline);
        let result = task(&mut recourse).ok();
        *warm = recourse.into_warm_start();
        result
    }

    /// Why a scenario was not solved.
    pub fn failure(&self, index: usize, team: &Team) -> Error {
        let failed =
            || Error::Failed(format!("HiGHS could not solve scenario {}", quoted(&self.scenarios[index].name)));
        team.check_clock().err().unwrap_or_else(failed)
    }

    /// Runs a task on each of some scenarios, which are listed in order. Each stays on its rank, with its warm start.
    pub fn each<T: Serialize + serde::de::DeserializeOwned + Send>(
        &self,
        scenarios: &[usize],
        warm: &mut [RecourseStart],
        team: &Team,
        task: impl Fn(usize, &mut Recourse<'_>) -> Result<T, Unsolved> + Sync,
    ) -> Result<Vec<T>> {
        let deadline = &team.deadline;
        let mut done = team.update((warm, &deal(self.scenarios)), |index, warm| {
            scenarios.binary_search(&index).ok()?;
            self.on_scenario((index, self.allows(index)), warm, deadline, |recourse| task(index, recourse))
        });
        scenarios.iter().map(|&index| done[index].take().ok_or_else(|| self.failure(index, team))).collect()
    }

    pub fn all(&self) -> Vec<usize> {
        (0..self.scenarios.len()).collect()
    }

    pub fn allows(&self, index: usize) -> Allows {
        Allows { transfers: Self::allows_transfers(&self.scenarios[index], self.direct_share), stranding: false }
    }

    pub fn evaluate(&self, warm: &mut [RecourseStart], team: &Team) -> Result<FleetVerdict> {
        let integer = |least_direct: u32| Query { least_direct, is_integer: true, price: 0.0 };
        let exact = |found: RecourseSolution| FrontierPoint {
            direct: found.direct as u32,
            on_time: Some(found.on_time),
            is_exact: true,
        };
        let starts = self.each(&self.all(), warm, team, |_, recourse| Ok(recourse.solve(integer(0))?.map(exact)))?;
        let stranded: Vec<usize> = starts.iter().positions(Option::is_none).collect();
        if !stranded.is_empty() {
            // The ban on transfers may be the only cause. Without it, the curves show how many can be direct.
            let relaxed = Self { direct_share: 1.0 - f64::EPSILON, ..*self };
            return if self.direct_share < 1.0 {
                Ok(FleetVerdict::Stranded(stranded))
            } else {
                relaxed.evaluate(warm, team)
            };
        }
        let mut curves: Vec<Vec<FrontierPoint>> = starts.into_iter().flatten().map(|start| vec![start]).collect();
        let need = least_direct(self.scenarios, self.direct_share);
        if expected(self.scenarios, |index| curves[index][0].direct.into()) < need * (1.0 - 1e-9) {
            let rest = self.each(&self.all(), warm, team, |index, recourse| {
                relaxed_curve(recourse, curves[index][0].direct + 1..=self.scenarios[index].patients)
            })?;
            curves.iter_mut().zip(rest).for_each(|(curve, rest)| curve.extend(rest));
        }
        loop {
            curves.iter_mut().for_each(|curve| curve.retain(|point| point.on_time.is_some()));
            let items = |(curve, scenario): (&Vec<FrontierPoint>, &ScenarioModel)| -> Vec<KnapsackItem> {
                let item = |point: &FrontierPoint| KnapsackItem {
                    weight: scenario.probability * f64::from(point.direct),
                    value: scenario.probability * point.on_time.unwrap_or(0.0),
                };
                curve.iter().take(if scenario.probability > 0.0 { usize::MAX } else { 1 }).map(item).collect()
            };
            let Some(choice) = choose(&curves.iter().zip(self.scenarios).map(items).collect::<Vec<_>>(), need) else {
                let most = |index: usize| curves[index].last().map_or(0.0, |point| point.direct.into());
                return Ok(FleetVerdict::TooFewDirect(expected(self.scenarios, most)));
            };
            if choice.picks.iter().zip(&curves).all(|(&pick, curve)| curve[pick].is_exact) {
                let picked = choice.picks.iter().zip(&curves).map(|(&pick, curve)| curve[pick]);
                let points = picked.map(|point| (point.direct, point.on_time.unwrap_or(0.0))).collect();
                let Choice { value: on_time, bound, price, .. } = choice;
                return Ok(FleetVerdict::PlanValue(Valuation { points, on_time, bound, price }));
            }
            let inexact = |index: usize| -> Vec<usize> {
                let points = choice.contenders[index].iter().copied().chain([choice.picks[index]]);
                points.filter(|&at| !curves[index][at].is_exact).unique().collect()
            };
            let pending: Vec<usize> = self.all().into_iter().filter(|&index| !inexact(index).is_empty()).collect();
            let solved = self.each(&pending, warm, team, |index, recourse| {
                let solve = |at: usize| {
                    Ok((at, recourse.solve(integer(curves[index][at].direct))?.map(|solution| solution.on_time)))
                };
                inexact(index).into_iter().map(solve).collect::<Result<Vec<_>, _>>()
            })?;
            for (index, points) in pending.into_iter().zip(solved) {
                for (at, on_time) in points {
                    curves[index][at] = FrontierPoint { on_time, is_exact: true, ..curves[index][at] };
                }
            }
        }
    }
}

fn relaxed_curve(
    recourse: &mut Recourse<'_>,
    counts: impl Iterator<Item = u32>,
) -> Result<Vec<FrontierPoint>, Unsolved> {
    let mut curve = Vec::new();
    for direct in counts {
        let Some(solution) = recourse.solve(Query { least_direct: direct, ..Query::default() })? else { break };
        curve.push(FrontierPoint { direct, on_time: Some(solution.on_time), is_exact: solution.is_integer() });
    }
    Ok(curve)
}

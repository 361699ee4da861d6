//! A plan's objective and metrics, with confidence intervals and its out-of-sample value beside today's plan's.

use serde::Serialize;

use super::network::{Trip, TripNetwork};
use super::params::SurgeParams;
use super::recourse::{Query, RecourseStart, Unsolved};
use super::scenario_model::{ScenarioModel, expected_patients};
use super::valuation::{FleetEvaluator, FleetVerdict, Valuation};
use crate::algorithms::benders::as_point;
use crate::algorithms::outcome::{Metrics, Violation};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::error::{Result, if_in_time};
use crate::base::text::quoted;
use crate::numerics::statistics::{self, margin};
use crate::planning::transport::TransportLoads;
use crate::planning::{Evaluation, StudyData, metrics, rate};

/// A share on time, and each scenario's contribution to its sampling error.
struct ScenarioShare {
    share: f64,
    residuals: Vec<f64>,
}

impl ScenarioShare {
    /// A scenario with more direct patients than its share relieves the others, so it is credited at their price.
    fn new(&FleetEvaluator { scenarios, direct_share, .. }: &FleetEvaluator<'_>, valuation: &Valuation) -> Self {
        let patients = expected_patients(scenarios);
        let share = rate(valuation.on_time, patients);
        let residual = |(scenario, &(direct, on_time)): (&ScenarioModel, &(u32, f64))| {
            let count = f64::from(scenario.patients);
            let credit = valuation.price * (f64::from(direct) - direct_share * count);
            rate(scenario.probability * (on_time + credit - share * count), patients)
        };
        Self { share, residuals: scenarios.iter().zip(&valuation.points).map(residual).collect() }
    }

    fn minus(&self, other: &Self) -> Self {
        let residuals = self.residuals.iter().zip(&other.residuals).map(|(a, b)| a - b).collect();
        Self { share: self.share - other.share, residuals }
    }

    /// The estimate and its confidence interval, clamped between `least` and 1.
    fn metrics(&self, name: &str, least: f64) -> Metrics {
        let estimate = statistics::Estimate { value: self.share, margin: margin(self.residuals.iter().copied()) };
        let named = estimate.named(name).into_iter();
        named.map(|(name, value)| (name, value.as_f64().map(|value| value.clamp(least, 1.0)).into())).collect()
    }
}

/// The metrics on scenarios that played no part in choosing the plan.
#[derive(Serialize)]
struct FreshMetrics {
    fresh_scenarios: usize,
    fresh_left_out: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    fresh_most_direct_share: Option<f64>,
    #[serde(flatten)]
    estimates: Metrics,
}

pub struct PlanEvaluator<'a> {
    pub params: &'a SurgeParams,
    pub study: StudyData<'a>,
    pub team: &'a Team,
}

impl PlanEvaluator<'_> {
    /// Today's plan on the scenarios of `like`; `None` if it is infeasible. Its full evaluation goes to `details`.
    fn today(&self, like: &FleetEvaluator<'_>, details: Option<&mut Evaluation>) -> Result<Option<ScenarioShare>> {
        let plan = &self.study.area.today();
        let (network, fleet) = (TripNetwork::new(self.params, self.study, &plan.kinds), as_point(&plan.helicopters));
        if !plan.kinds.contains(&Kind::Major) || network.bed_violation(like.scenarios).is_some() {
            return Ok(None);
        }
        let evaluator = FleetEvaluator { network: &network, fleet: &fleet, ..*like };
        let mut warm = vec![RecourseStart::default(); like.scenarios.len()];
        let FleetVerdict::PlanValue(valuation) = evaluator.evaluate(&mut warm, self.team)? else { return Ok(None) };
        if let Some(details) = details {
            *details = self.tally(plan, &evaluator, &valuation, &mut warm)?.evaluation(self.params.flights);
        }
        Ok(Some(ScenarioShare::new(&evaluator, &valuation)))
    }

    /// The estimates of a plan, of today's plan and of the gain, each with its interval.
    fn compare(
        &self,
        prefix: &str,
        plan: &Plan,
        evaluator: &FleetEvaluator<'_>,
        own: ScenarioShare,
        details: Option<&mut Evaluation>,
    ) -> Result<Metrics> {
        let (today, mut all) = (self.study.area.today(), own.metrics(&format!("{prefix}objective"), 0.0));
        let other = if *plan == today { None } else { if_in_time(self.today(evaluator, details))?.flatten() };
        if let Some(today) = other.as_ref().or((*plan == today).then_some(&own)) {
            all.extend(today.metrics(&format!("{prefix}today_objective"), 0.0));
            all.extend(own.minus(today).metrics(&format!("{prefix}gain"), -1.0));
        }
        Ok(all)
    }

    /// Scenarios that the plan cannot carry are left out and counted. A direct share that it cannot meet is dropped.
    fn on_fresh_scenarios(&self, plan: &Plan, network: &TripNetwork<'_>) -> Result<Metrics> {
        let mut scenarios = self.params.models(&self.params.incident.fresh(self.study));
        let (drawn, fleet) = (scenarios.len(), as_point(&plan.helicopters));
        let mut direct_share = self.params.transport.direct_share;
        let (mut fresh_most_direct_share, mut estimates) = (None, Metrics::new());
        scenarios.retain(|scenario| f64::from(scenario.patients) <= network.major_beds());
        while !scenarios.is_empty() {
            let evaluator = FleetEvaluator { network, scenarios: &scenarios, fleet: &fleet, direct_share };
            match evaluator.evaluate(&mut vec![RecourseStart::default(); scenarios.len()], self.team)? {
                FleetVerdict::PlanValue(valuation) => {
                    let estimate = ScenarioShare::new(&evaluator, &valuation);
                    estimates = self.compare("fresh_", plan, &evaluator, estimate, None)?;
                    break;
                }
                FleetVerdict::TooFewDirect(most) => {
                    fresh_most_direct_share = Some(rate(most, expected_patients(&scenarios)));
                    direct_share = 0.0;
                }
                FleetVerdict::Stranded(stranded) => {
                    stranded.into_iter().rev().for_each(|at| drop(scenarios.remove(at)))
                }
            }
        }
        let (fresh_scenarios, fresh_left_out) = (scenarios.len(), drawn - scenarios.len());
        Ok(metrics(FreshMetrics { fresh_scenarios, fresh_left_out, fresh_most_direct_share, estimates }))
    }

    fn tally<'p>(
        &'p self,
        plan: &'p Plan,
        evaluator: &FleetEvaluator<'_>,
        valuation: &Valuation,
        warm: &mut [RecourseStart],
    ) -> Result<TransportLoads<'p>> {
        let used = evaluator.each(&evaluator.all(), warm, self.team, |index, recourse| {
            let query = Query { least_direct: valuation.points[index].0, is_integer: true, price: 0.0 };
            Ok(recourse.solve(query)?.ok_or(Unsolved)?.used)
        })?;
        let mut tally = TransportLoads::new(self.study.area, plan);
        for (ScenarioModel { probability, groups, .. }, used) in evaluator.scenarios.iter().zip(used) {
            for (trip, chance, patients) in used {
                let flow = probability * patients;
                match trip {
                    Trip::Carry { group, base, centre } => tally.carry(flow, groups[group].row, base, centre, chance),
                    Trip::Transfer { base, to: Some(to), .. } => tally.transfer(flow, base, to),
                    Trip::Transfer { to: None, .. } | Trip::Strand { .. } => {}
                }
            }
        }
        Ok(tally)
    }

    pub fn score(&self, plan: &Plan) -> Result<Evaluation> {
        let (params, area) = (self.params, self.study.area);
        let drawn = params.incident.scenarios(self.study);
        let (scenarios, fleet) = (params.models(&drawn), as_point(&plan.helicopters));
        let network = TripNetwork::new(params, self.study, &plan.kinds);
        let (changes, violations) = params.transport.changes.describe(area, plan);
        let mut result =
            Evaluation { metrics: changes, violations, today: Some(Box::default()), ..Evaluation::default() };
        result.metrics.extend(params.incident.metrics());
        result.scenarios = drawn.iter().filter(|_| params.incident.is_drawn()).map(|drawn| drawn.ids(area)).collect();
        if let Some(violation) = network.bed_violation(&scenarios) {
            result.violations.push(violation);
            return Ok(result);
        }

        let mut warm = vec![RecourseStart::default(); scenarios.len()];
        let direct_share = params.transport.direct_share;
        let mut evaluator = FleetEvaluator { network: &network, scenarios: &scenarios, fleet: &fleet, direct_share };
        let mut outcome = evaluator.evaluate(&mut warm, self.team)?;
        if let FleetVerdict::TooFewDirect(most) = outcome {
            let most = rate(most, expected_patients(&scenarios));
            result.violations.push(params.transport.direct_share_violation(most));
            evaluator.direct_share = 0.0;
            outcome = evaluator.evaluate(&mut warm, self.team)?;
        }
        if let FleetVerdict::Stranded(stranded) = &outcome {
            let (name, patients) = (quoted(&scenarios[stranded[0]].name), scenarios[stranded[0]].patients);
            let cause = format!("roads and flights cannot bring all {patients} patients to a major centre's bed");
            let message = format!("in scenario {name}, {cause}");
            let violation = Violation { limit: "flights".into(), site: None, value: 1.0, allowed: 0.0, message };
            result.violations.push(violation);
        }
        let FleetVerdict::PlanValue(valuation) = outcome else { return Ok(result) };

        let tally = self.tally(plan, &evaluator, &valuation, &mut warm)?;
        let estimate = ScenarioShare::new(&evaluator, &valuation);
        (result.objective, result.served, result.patients) = (Some(estimate.share), tally.served(), tally.patients());
        result.metrics.extend(tally.metrics(params.flights));
        result.metrics.insert("scenarios".into(), scenarios.len().into());
        if evaluator.direct_share == direct_share {
            result.metrics.extend(self.compare("", plan, &evaluator, estimate, result.today.as_deref_mut())?);
            result.metrics.shift_remove("objective");
            result.metrics.extend(if_in_time(self.on_fresh_scenarios(plan, &network))?.unwrap_or_default());
        }
        Ok(result)
    }
}

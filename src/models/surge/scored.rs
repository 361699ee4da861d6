//! A plan's score and account, and how far to trust it: its value on fresh scenarios, beside today's.

use serde_json::json;

use super::network::{Move, Network};
use super::recourse::{Question, Unsolved, Warm};
use super::scenario_model::{ScenarioModel, expected_patients};
use super::valuation::{Assessed, Assessor, Valuation};
use super::{Params, overflow};
use crate::algorithms::benders::as_point;
use crate::algorithms::outcome::{Metrics, Violation};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::error::Result;
use crate::base::text::quoted;
use crate::models::transport::Tally;
use crate::models::{Evaluation, Study, metrics, rate};
use crate::numerics::statistics::{self, margin};

/// A share on time, and each scene's part in its sampling error.
struct Estimate {
    share: f64,
    residuals: Vec<f64>,
}

impl Estimate {
    /// A scene with more direct patients than its share spares the others, so it is credited at their price.
    fn new(scenes: &[ScenarioModel], valuation: &Valuation, direct_share: f64) -> Self {
        let patients = expected_patients(scenes);
        let share = rate(valuation.on_time, patients);
        let residual = |(scene, &(direct, on_time)): (&ScenarioModel, &(u32, f64))| {
            let count = f64::from(scene.patients);
            rate(
                scene.probability
                    * (on_time + valuation.price * (f64::from(direct) - direct_share * count) - share * count),
                patients,
            )
        };
        Self { share, residuals: scenes.iter().zip(&valuation.points).map(residual).collect() }
    }

    fn less(&self, other: &Self) -> Self {
        Self {
            share: self.share - other.share,
            residuals: self.residuals.iter().zip(&other.residuals).map(|(a, b)| a - b).collect(),
        }
    }

    /// The interval ends at `least` and at 1, past which no value can lie.
    fn metrics(&self, name: &str, least: f64) -> Metrics {
        let estimate = statistics::Estimate { value: self.share, margin: margin(self.residuals.iter().copied()) };
        let named = estimate.named(name).into_iter();
        named.map(|(name, value)| (name, value.as_f64().map(|value| value.clamp(least, 1.0)).into())).collect()
    }
}

/// Some scenes, and the direct share that is asked of them.
type Trial<'a> = (&'a [ScenarioModel], f64);

pub struct Judge<'a> {
    pub params: &'a Params,
    pub study: Study<'a>,
    pub team: &'a Team,
}

impl Judge<'_> {
    /// The plan's account goes to `account`, if there is one.
    fn estimate(
        &self,
        plan: &Plan,
        (scenes, direct_share): Trial<'_>,
        account: Option<&mut Evaluation>,
    ) -> Result<Option<Estimate>> {
        let (network, fleet) = (Network::new(self.params, self.study, &plan.kinds), as_point(&plan.helicopters));
        if !plan.kinds.contains(&Kind::Major) || overflow(&network, scenes).is_some() {
            return Ok(None);
        }
        let assessor = Assessor { network: &network, scenes, fleet: &fleet, direct_share };
        let mut warm = vec![Warm::default(); scenes.len()];
        let Assessed::Valued(valuation) = assessor.assess(&mut warm, self.team)? else { return Ok(None) };
        if let Some(account) = account {
            *account = self.tally(plan, &assessor, &valuation, &mut warm)?.scored(self.params.flights);
        }
        Ok(Some(Estimate::new(scenes, &valuation, assessor.direct_share)))
    }

    /// A plan's estimate, today's, and the gain, each with its interval.
    fn compare(
        &self,
        prefix: &str,
        plan: &Plan,
        trial: Trial<'_>,
        own: Estimate,
        account: Option<&mut Evaluation>,
    ) -> Result<Metrics> {
        let (today, mut all) = (self.study.area.today(), own.metrics(&format!("{prefix}objective"), 0.0));
        let other = if *plan == today { None } else { self.estimate(&today, trial, account)? };
        if let Some(today) = other.as_ref().or((*plan == today).then_some(&own)) {
            all.extend(today.metrics(&format!("{prefix}today_objective"), 0.0));
            all.extend(own.less(today).metrics(&format!("{prefix}gain"), -1.0));
        }
        Ok(all)
    }

    /// Scenes that the plan cannot carry are left out and counted. A direct share that it cannot meet is not asked.
    fn on_fresh_scenarios(&self, plan: &Plan, network: &Network<'_>) -> Result<Metrics> {
        let (mut scenes, fleet) =
            (self.params.scenes(&self.params.incident.fresh(self.study)), as_point(&plan.helicopters));
        let (drawn, mut direct_share, mut all) = (scenes.len(), self.params.transport.direct_share, Metrics::new());
        scenes.retain(|scene| f64::from(scene.patients) <= network.major_beds());
        while !scenes.is_empty() {
            let assessor = Assessor { network, scenes: &scenes, fleet: &fleet, direct_share };
            match assessor.assess(&mut vec![Warm::default(); scenes.len()], self.team)? {
                Assessed::Valued(valuation) => {
                    let estimate = Estimate::new(&scenes, &valuation, direct_share);
                    all.extend(self.compare("fresh_", plan, (&scenes, direct_share), estimate, None)?);
                    break;
                }
                Assessed::TooFewDirect(most) => {
                    all.insert("fresh_most_direct_share".into(), rate(most, expected_patients(&scenes)).into());
                    direct_share = 0.0;
                }
                Assessed::Stranded(stranded) => stranded.into_iter().rev().for_each(|scene| drop(scenes.remove(scene))),
            }
        }
        let mut counts = metrics(json!({"fresh_scenarios": scenes.len(), "fresh_left_out": drawn - scenes.len()}));
        counts.extend(all);
        Ok(counts)
    }

    fn tally<'p>(
        &'p self,
        plan: &'p Plan,
        assessor: &Assessor<'_>,
        valuation: &Valuation,
        warm: &mut [Warm],
    ) -> Result<Tally<'p>> {
        let used = assessor.each(&assessor.all(), assessor.terms(), warm, self.team, |scene, recourse| {
            let question = Question { least_direct: valuation.points[scene].0, is_whole: true, price: 0.0 };
            Ok(recourse.solve(question)?.ok_or(Unsolved)?.used)
        })?;
        let mut tally = Tally::new(self.study.area, plan);
        for (scene, used) in assessor.scenes.iter().zip(used) {
            for (step, chance, patients) in used {
                match step {
                    Move::Carry { party, base, centre } => {
                        tally.carry(scene.probability * patients, scene.parties[party].row, base, centre, chance);
                    }
                    Move::Transfer { base, to: Some(to), .. } => tally.transfer(scene.probability * patients, base, to),
                    Move::Transfer { to: None, .. } | Move::Strand { .. } => {}
                }
            }
        }
        Ok(tally)
    }

    pub fn score(&self, plan: &Plan) -> Result<Evaluation> {
        let (params, area) = (self.params, self.study.area);
        let scenarios = params.incident.scenarios(self.study);
        let (scenes, fleet) = (params.scenes(&scenarios), as_point(&plan.helicopters));
        let network = Network::new(params, self.study, &plan.kinds);
        let (changes, broken_limits) = params.transport.changes.describe(area, plan);
        let mut scored =
            Evaluation { metrics: changes, broken_limits, today: Some(Box::default()), ..Evaluation::default() };
        scored.metrics.extend(params.incident.metrics());
        scored
            .scenarios
            .extend(scenarios.iter().filter(|_| params.incident.is_drawn()).map(|scenario| scenario.ids(area)));
        if let Some(limit) = overflow(&network, &scenes) {
            scored.broken_limits.push(limit);
            return Ok(scored);
        }

        let mut warm = vec![Warm::default(); scenes.len()];
        let mut assessor =
            Assessor { network: &network, scenes: &scenes, fleet: &fleet, direct_share: params.transport.direct_share };
        let mut assessed = assessor.assess(&mut warm, self.team)?;
        if let Assessed::TooFewDirect(most) = assessed {
            scored.broken_limits.push(params.transport.broken_direct_share(rate(most, expected_patients(&scenes))));
            assessor.direct_share = 0.0;
            assessed = assessor.assess(&mut warm, self.team)?;
        }
        if let Assessed::Stranded(stranded) = &assessed {
            let ScenarioModel { name, patients, .. } = &scenes[stranded[0]];
            let message = format!(
                "in scenario {}, roads and flights cannot bring all {patients} patients to a major centre's bed",
                quoted(name)
            );
            scored.broken_limits.push(Violation {
                limit: "flights".into(),
                site: None,
                value: 1.0,
                allowed: 0.0,
                message,
            });
        }
        let Assessed::Valued(valuation) = assessed else { return Ok(scored) };

        let tally = self.tally(plan, &assessor, &valuation, &mut warm)?;
        let estimate = Estimate::new(&scenes, &valuation, assessor.direct_share);
        (scored.objective, scored.served, scored.patients) = (Some(estimate.share), tally.served(), tally.patients());
        scored.metrics.extend(tally.metrics(params.flights));
        scored.metrics.insert("scenarios".into(), scenes.len().into());
        if assessor.direct_share == params.transport.direct_share {
            scored.metrics.extend(self.compare(
                "",
                plan,
                (&scenes, assessor.direct_share),
                estimate,
                scored.today.as_deref_mut(),
            )?);
            scored.metrics.shift_remove("objective");
            scored.metrics.extend(self.on_fresh_scenarios(plan, &network)?);
        }
        Ok(scored)
    }
}

//! A plan's score and account, and how far to trust it: its value on fresh scenarios, beside today's.

use serde_json::json;

use super::network::{Move, Network};
use super::recourse::{Question, Unsolved, Warm};
use super::scene::{Scene, expected_patients};
use super::valuation::{Assessed, Assessor, Valuation};
use super::{Params, overflow};
use crate::area::{Kind, Plan};
use crate::benders::as_point;
use crate::cluster::Team;
use crate::error::Result;
use crate::models::transport::Tally;
use crate::models::{Scored, Study, metrics, rate};
use crate::outcome::{BrokenLimit, Metrics};
use crate::statistics::{self, margin};
use crate::text::quoted;

/// A share on time, and each scene's part in its sampling error.
struct Estimate {
    share: f64,
    residuals: Vec<f64>,
}

impl Estimate {
    /// A scene with more direct patients than its share spares the others, so it is credited at their price.
    fn new(scenes: &[Scene], valuation: &Valuation, direct_share: f64) -> Self {
        let patients = expected_patients(scenes);
        let share = rate(valuation.on_time, patients);
        let residual = |(scene, &(direct, on_time)): (&Scene, &(u32, f64))| {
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

    fn metrics(&self, name: &str) -> Metrics {
        statistics::Estimate { value: self.share, margin: margin(self.residuals.iter().copied()) }
            .named(name)
            .into_iter()
            .collect()
    }
}

pub struct Judge<'a> {
    pub params: &'a Params,
    pub study: Study<'a>,
    pub team: &'a Team,
}

impl Judge<'_> {
    /// The plan's account goes to `account`, if there is one.
    fn estimate(&self, plan: &Plan, scenes: &[Scene], account: Option<&mut Scored>) -> Result<Option<Estimate>> {
        let (network, fleet) = (Network::new(self.params, self.study, &plan.kinds), as_point(&plan.helicopters));
        if !plan.kinds.contains(&Kind::Major) || overflow(&network, scenes).is_some() {
            return Ok(None);
        }
        let assessor =
            Assessor { network: &network, scenes, fleet: &fleet, direct_share: self.params.transport.direct_share };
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
        scenes: &[Scene],
        own: Estimate,
        account: Option<&mut Scored>,
    ) -> Result<Metrics> {
        let (today, mut all) = (self.study.area.today(), own.metrics(&format!("{prefix}objective")));
        let other = if *plan == today { None } else { self.estimate(&today, scenes, account)? };
        if let Some(today) = other.as_ref().or((*plan == today).then_some(&own)) {
            all.extend(today.metrics(&format!("{prefix}today_objective")));
            all.extend(own.less(today).metrics(&format!("{prefix}gain")));
        }
        Ok(all)
    }

    fn on_fresh_scenarios(&self, plan: &Plan, network: &Network<'_>) -> Result<Metrics> {
        let drawn = self.params.scenes(&self.params.incident.fresh(self.study));
        let (scenes, too_large): (Vec<Scene>, Vec<Scene>) =
            drawn.into_iter().partition(|scene| f64::from(scene.patients) <= network.major_beds());
        let mut all = metrics(json!({"fresh_scenarios": scenes.len(), "fresh_left_out": too_large.len()}));
        if !scenes.is_empty()
            && let Some(estimate) = self.estimate(plan, &scenes, None)?
        {
            all.extend(self.compare("fresh_", plan, &scenes, estimate, None)?);
        }
        Ok(all)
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

    pub fn score(&self, plan: &Plan) -> Result<Scored> {
        let (params, area) = (self.params, self.study.area);
        let scenarios = params.incident.scenarios(self.study);
        let (scenes, fleet) = (params.scenes(&scenarios), as_point(&plan.helicopters));
        let network = Network::new(params, self.study, &plan.kinds);
        let (changes, broken_limits) = params.transport.changes.describe(area, plan);
        let mut scored = Scored { metrics: changes, broken_limits, today: Some(Box::default()), ..Scored::default() };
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
        if let Assessed::Stranded(scene) = assessed {
            let Scene { name, patients, .. } = &scenes[scene];
            let message = format!(
                "in scenario {}, roads and flights cannot bring all {patients} patients to a major centre's bed",
                quoted(name)
            );
            scored.broken_limits.push(BrokenLimit {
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
            scored.metrics.extend(self.compare("", plan, &scenes, estimate, scored.today.as_deref_mut())?);
            scored.metrics.shift_remove("objective");
            scored.metrics.extend(self.on_fresh_scenarios(plan, &network)?);
        }
        Ok(scored)
    }
}

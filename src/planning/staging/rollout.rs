//! The series of plans that a staged run reports, and what building in stages costs.

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

use super::node::{StagingNode, sites};
use super::{Staging, StagingState};
use crate::algorithms::outcome::gap;
use crate::algorithms::solver::SolveResult;
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan, PlanIds};
use crate::base::error::{Error, Result};
use crate::planning::idle::TIE_TOLERANCE;
use crate::planning::metrics;

#[derive(Serialize)]
struct StagedMetrics<'a> {
    staged_objective: f64,
    staged_bound: Option<f64>,
    staged_gap: Option<f64>,
    staged_from_last: Option<f64>,
    staging_cost: f64,
    by_period: IndexMap<&'a str, PeriodMetrics<'a>>,
}

#[derive(Serialize)]
struct PeriodMetrics<'a> {
    period: usize,
    weight: f64,
    objective: f64,
    alone: f64,
    regret: f64,
    today: Option<f64>,
    centers: usize,
    helicopters: u32,
    added_cost: Option<f64>,
    /// The hospitals that become major, those that cease to be, and the bases that gain and lose a helicopter.
    opens: Vec<&'a str>,
    closes: Vec<&'a str>,
    bases: Vec<&'a str>,
    leaves: Vec<&'a str>,
    plan: PlanIds,
}

impl Staging<'_> {
    /// A node's plans, with each site put off for as long as that loses nothing. Only a site that the tree fixed in can
    /// be idle, since the model's method leaves no other so.
    pub(super) fn postponed(&self, node: &StagingNode) -> Result<Vec<Plan>> {
        let today = self.periods[0].alone.subject.study.area.today();
        let mut plans = vec![today.clone()];
        for (at, (period, solved)) in self.periods.iter().zip(&node.periods).enumerate() {
            let (mut plan, loss) = (solved.plan.clone(), solved.loss);
            let arrivals = sites(&plans[at])
                .zip(sites(&solved.plan))
                .take(node.free.len())
                .enumerate()
                .filter(|(_, (was, is))| *is && !was);
            let is_dived = node.anchor.is_some_and(|(round, _)| round == 0);
            for (site, _) in arrivals.filter(|(site, _)| !is_dived && at as u8 >= node.free[*site].end) {
                let mut later = plan.clone();
                match site.checked_sub(today.kinds.len()) {
                    Some(after) if after >= today.helicopters.len() => {
                        later.kinds[after - today.helicopters.len()] = Kind::Plain
                    }
                    Some(base) => later.helicopters[base] = 0,
                    None if self.has_kinds => later.kinds[site] = plans[at].kinds[site],
                    None => later.kinds[site] = today.clone().with_majors(|_| false).kinds[site],
                }
                if later.kinds.contains(&Kind::Major)
                    && period.loss(&later, self.sense)? <= loss + TIE_TOLERANCE * loss.abs()
                {
                    plan = later;
                }
            }
            plans.push(plan);
        }
        Ok(plans.split_off(1))
    }

    /// Scores each period's plan afresh.
    pub(super) fn describe(&self, state: &StagingState, mut plans: Vec<Plan>, team: &Team) -> Result<SolveResult> {
        let (last, sign) = (self.periods[plans.len() - 1].alone.subject, self.sense.sign());
        let (area, today) = (last.study.area, last.study.area.today());
        let scores = team.try_map(plans.len(), |at| {
            let period = &self.periods[at];
            let of_today =
                today.kinds.contains(&Kind::Major).then(|| period.alone.subject.score(&today)).transpose()?;
            Ok((period.loss(&plans[at], self.sense)?, of_today.and_then(|today| today.objective)))
        })?;
        let (mut by_period, mut total) = (IndexMap::new(), 0.0);
        for (at, (period, (loss, of_today))) in self.periods.iter().zip(scores).enumerate() {
            let (plan, before) = (&plans[at], at.checked_sub(1).map_or(&today, |before| &plans[before]));
            let changed = |is_base: bool, is_in: bool| {
                let changes = sites(before)
                    .zip(sites(plan))
                    .take(self.root.free.len())
                    .enumerate()
                    .filter(|(_, (was, is))| was != is && *is == is_in);
                let id = |site: usize| match site.checked_sub(plan.kinds.len()) {
                    Some(after) if after >= area.bases.len() => {
                        (!is_base).then(|| area.hospital_id(after - area.bases.len()))
                    }
                    Some(base) => is_base.then(|| area.base_id(base)),
                    None => (!is_base).then(|| area.hospital_id(site)),
                };
                changes.filter_map(|(site, _)| id(site)).unique().collect_vec()
            };
            let [opens, closes, bases, leaves] =
                [(false, true), (false, false), (true, true), (true, false)].map(|(a, b)| changed(a, b));
            if loss == f64::INFINITY || (at > 0 && closes.len() + leaves.len() > 0) {
                return Err(Error::Failed(
                    "this is a bug in goldenhour; a period's plan breaks a limit or drops a site".into(),
                ));
            }
            let alone = self.root.periods[at].loss.min(loss);
            total += period.weight * loss;
            let described = PeriodMetrics {
                period: at + 1,
                weight: period.weight,
                objective: sign * loss,
                alone: sign * alone,
                regret: loss - alone,
                today: of_today,
                centers: area.own_centres(&plan.kinds, Kind::Major),
                helicopters: plan.helicopters.iter().sum(),
                added_cost: period.alone.subject.problem.rules().and_then(|rules| Some(rules.costs(plan)?.added)),
                opens,
                closes,
                bases,
                leaves,
                plan: plan.ids(area),
            };
            by_period.insert(period.alone.label.as_str(), described);
        }
        let bound = Some(self.bound(state).min(total)).filter(|bound| bound.is_finite());
        let staged = metrics(StagedMetrics {
            staged_objective: sign * total,
            staged_bound: bound.map(|bound| sign * bound),
            staged_gap: bound.map(|bound| gap(total, bound)),
            staged_from_last: state.backward_loss.map(|loss| sign * loss),
            staging_cost: by_period.last().map_or(0.0, |(_, last)| last.regret),
            by_period,
        });
        let plan = plans.pop().unwrap_or(today);
        let mut evaluation = last.score(&plan)?;
        evaluation.metrics.extend(staged);
        Ok(SolveResult::Evaluated(plan, Box::new(evaluation)))
    }
}

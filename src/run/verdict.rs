//! Turns what a method found into an outcome. The plan is scored afresh by the model's own evaluator.

use super::spec::Run;
use crate::area::Plan;
use crate::cluster::Team;
use crate::error::{Error, Result};
use crate::method::{Finding, Solver};
use crate::models::Study;
use crate::outcome::{Metrics, Outcome, Status, TracePoint, gap};
use crate::store::checkpoint::Course;
use crate::text::some_of;

/// A difference that rounding can explain.
const CROSSING: f64 = 1e-8;

pub fn verdict(run: &Run<'_>, study: Study<'_>, solver: &dyn Solver, team: &Team, course: Course) -> Result<Outcome> {
    let mut outcome = Outcome {
        status: Status::NoPlan,
        objective: None,
        bound: solver.standing().bound,
        gap: None,
        plan: None,
        metrics: Metrics::new(),
        broken_limits: Vec::new(),
        reason: None,
        cut_off_by_clock: false,
        steps: course.steps,
        seconds: course.seconds,
        trace: course.trace,
        pathways: String::new(),
        scenarios: Vec::new(),
    };
    let explain = |reason: &str, nearest: Option<&Plan>, outcome: &mut Outcome| -> Result<()> {
        outcome.broken_limits = nearest
            .map(|plan| run.problem.score(study, plan, team))
            .transpose()?
            .map(|scored| scored.broken_limits)
            .unwrap_or_default();
        let messages: Vec<String> = outcome.broken_limits.iter().map(|broken| broken.message.clone()).collect();
        outcome.reason = Some(if messages.is_empty() {
            reason.into()
        } else {
            format!("{reason}; in the nearest, {}", some_of(&messages, 3))
        });
        Ok(())
    };
    let finding = match solver.finding() {
        // A search may judge the limits more strictly than the evaluator does.
        Finding::Nearest(plan) if run.problem.score(study, &plan, team)?.broken_limits.is_empty() => {
            Finding::Plan(plan)
        }
        finding => finding,
    };
    match &finding {
        Finding::Plan(plan) | Finding::Given(plan) | Finding::Scored(plan, _) => {
            let scored = match &finding {
                Finding::Scored(_, scored) => (**scored).clone(),
                _ => run.problem.score(study, plan, team)?,
            };
            if let (Finding::Plan(_), Some(broken)) = (&finding, scored.broken_limits.first()) {
                return Err(Error::Failed(format!(
                    "this is a bug in goldenhour; the method's plan breaks a limit: {}",
                    broken.message
                )));
            }
            if let (Some(objective), Some(bound)) = (scored.objective, outcome.bound)
                && run.model.sense.is_better(objective, bound)
            {
                if gap(objective, bound) > CROSSING && (objective - bound).abs() > CROSSING {
                    return Err(Error::Failed(format!(
                        "this is a bug in goldenhour; the objective {objective} is past the bound {bound}"
                    )));
                }
                outcome.bound = Some(objective);
            }
            (outcome.pathways, outcome.scenarios) = (scored.pathways, scored.scenarios);
            outcome.gap = scored.objective.zip(outcome.bound).map(|(objective, bound)| gap(objective, bound));
            outcome.status = match outcome.gap {
                _ if !scored.broken_limits.is_empty() => Status::Infeasible,
                Some(gap) if gap <= run.budget.gap + CROSSING => Status::Optimal,
                _ => Status::Feasible,
            };
            (outcome.objective, outcome.metrics, outcome.broken_limits) =
                (scored.objective, scored.metrics, scored.broken_limits);
            outcome.plan = Some(plan.ids(study.area));
        }
        Finding::Nearest(plan) => explain("none found meets every limit", Some(plan), &mut outcome)?,
        Finding::Missing(reason) => explain(reason, None, &mut outcome)?,
        Finding::Impossible(reason, nearest) => {
            (outcome.status, outcome.bound) = (Status::Infeasible, None);
            explain(reason, nearest.as_ref(), &mut outcome)?;
        }
    }
    outcome.trace.pop_if(|last| last.step == outcome.steps);
    outcome.trace.push(TracePoint {
        step: outcome.steps,
        seconds: outcome.seconds,
        objective: outcome.objective,
        bound: outcome.bound,
    });
    Ok(outcome)
}

//! Takes idle changes out of a plan. A change is idle if undoing it, alone or with one opposite change, violates no
//! constraint and does not worsen the objective. A search is indifferent to such changes, and a planner is not.

use std::sync::Arc;

use itertools::Itertools;

use super::siting::Rules;
use crate::algorithms::local_search::{AcceptanceThreshold, DeltaEvaluator, Move, SearchProblem};
use crate::algorithms::solver::{SolveResult, Solver, concluding};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result, if_in_time};

/// Holds an incumbent. A feasible plan that scores no worse replaces the incumbent, and the call then returns true.
pub type AcceptanceTest<'a> = Box<dyn FnMut(&Plan) -> Result<bool> + 'a>;

/// A model's quickest exact way to compare plans.
pub trait PlanComparer {
    /// A judge that starts from a feasible incumbent. With no incumbent, it accepts any feasible plan.
    fn acceptance_test(&self, incumbent: Option<&Plan>, deadline: &Deadline) -> Result<AcceptanceTest<'_>>;
}

/// The relative difference between two objectives that rounding can explain.
pub const TIE_TOLERANCE: f64 = 1e-11;

/// Compares plans by a local search's own evaluator.
pub struct DeltaComparer<L> {
    pub problem: Arc<L>,
    /// Whether it tells an intermediate centre from a plain hospital.
    pub has_intermediates: bool,
}

impl<L: SearchProblem> PlanComparer for DeltaComparer<L> {
    /// A plan one move from the incumbent gets a delta evaluation, and any other a full one.
    fn acceptance_test(&self, incumbent: Option<&Plan>, _: &Deadline) -> Result<AcceptanceTest<'_>> {
        let seen = |&kind: &Kind| if kind == Kind::Major || self.has_intermediates { kind } else { Kind::Plain };
        let kinds_of = move |plan: &Plan| plan.kinds.iter().map(seen).collect_vec();
        let mut delta = incumbent.map(|plan| self.problem.delta_evaluator(&kinds_of(plan)));
        Ok(Box::new(move |plan: &Plan| {
            let (kinds, ceiling) = (kinds_of(plan), delta.as_ref().map_or(1e15, |delta| delta.score().objective));
            // Under this penalty, no infeasible plan is accepted.
            let threshold = AcceptanceThreshold::new(1e30, ceiling * (1.0 + TIE_TOLERANCE));
            if let Some(delta) = &mut delta
                && let Some(step) = Move::between(delta.kinds(), &kinds)
            {
                return Ok(delta.attempt(step, &threshold));
            }
            let is_taken = threshold.accepts(self.problem.score(&kinds));
            if is_taken {
                delta = Some(self.problem.delta_evaluator(&kinds));
            }
            Ok(is_taken)
        }))
    }
}

/// Where a change can be undone: a hospital's kind, or one helicopter at a base.
#[derive(Clone, Copy)]
enum Undoable {
    Hospital(usize),
    Base(usize),
}

struct IdleChangeFilter<'a> {
    rules: &'a Rules,
    today: Plan,
    appraiser: Arc<dyn PlanComparer + 'a>,
}

/// Wraps a solver, so that its final plan has no idle change.
pub fn without_idle_changes<'a>(
    solver: Box<dyn Solver + 'a>,
    rules: &'a Rules,
    today: Plan,
    appraiser: Arc<dyn PlanComparer + 'a>,
) -> Box<dyn Solver + 'a> {
    let filter = IdleChangeFilter { rules, today, appraiser };
    concluding(solver, move |result, team| filter.conclude(result, team))
}

impl IdleChangeFilter<'_> {
    /// Whether a site is above today's state or below it. `None` if it is unchanged, or the rules forbid today's state.
    fn is_raised(&self, plan: &Plan, site: Undoable) -> Option<bool> {
        let order = match site {
            Undoable::Hospital(at) if !self.rules.permits(at, self.today.kinds[at]) => return None,
            Undoable::Hospital(at) => plan.kinds[at].cmp(&self.today.kinds[at]),
            Undoable::Base(at) => plan.helicopters[at].cmp(&self.today.helicopters[at]),
        };
        order.is_ne().then_some(order.is_gt())
    }

    /// Undoes some changes together, if they are still in the plan and are idle.
    fn undo(&self, plan: &mut Plan, sites: &[Undoable], judge: &mut AcceptanceTest<'_>) -> Result<bool> {
        let mut undone = plan.clone();
        for &site in sites {
            match (site, self.is_raised(plan, site)) {
                (_, None) => return Ok(false),
                (Undoable::Hospital(at), _) => undone.kinds[at] = self.today.kinds[at],
                (Undoable::Base(at), Some(true)) => undone.helicopters[at] -= 1,
                (Undoable::Base(at), Some(false)) => undone.helicopters[at] += 1,
            }
        }
        let is_idle = undone.kinds.contains(&Kind::Major) && judge(&undone)?;
        if is_idle {
            *plan = undone;
        }
        Ok(is_idle)
    }

    fn prune(&self, plan: &mut Plan, judge: &mut AcceptanceTest<'_>) -> Result<()> {
        let bases = (0..plan.helicopters.len()).map(Undoable::Base).collect_vec();
        let hospitals = (0..plan.kinds.len()).map(Undoable::Hospital).collect_vec();
        loop {
            let [fleet, centres] = [&bases, &hospitals].map(|sites| {
                [true, false].map(|way| {
                    sites.iter().copied().filter(|&site| self.is_raised(plan, site) == Some(way)).collect_vec()
                })
            });
            // Openings are undone first, since that leaves slack in the constraints for undoing closings.
            let mut has_undone = false;
            for &site in [&fleet[0], &centres[0], &centres[1], &fleet[1]].into_iter().flatten() {
                has_undone |= self.undo(plan, &[site], judge)?;
            }
            if has_undone {
                continue;
            }
            for [raised, lowered] in [centres, fleet] {
                for (&up, &down) in raised.iter().cartesian_product(&lowered) {
                    has_undone |= self.undo(plan, &[up, down], judge)?;
                }
            }
            if !has_undone {
                return Ok(());
            }
        }
    }

    /// Today's network is tried first: it is the result if it is feasible and the search found nothing better.
    /// Says whether the plan is now feasible, which a plan that was so always is.
    fn tidy(&self, plan: &mut Plan, is_feasible: bool, deadline: &Deadline) -> Result<bool> {
        let mut test = self.appraiser.acceptance_test(Some(&*plan).filter(|_| is_feasible), deadline)?;
        let mut judge: AcceptanceTest<'_> =
            Box::new(|plan| if deadline.has_passed() { Err(Error::Stopped) } else { test(plan) });
        if self.is_today_permitted() && judge(&self.today)? {
            plan.clone_from(&self.today);
            return Ok(true);
        }
        if is_feasible {
            self.prune(plan, &mut judge)?;
        }
        Ok(is_feasible)
    }

    fn is_today_permitted(&self) -> bool {
        let kinds = &self.today.kinds;
        kinds.contains(&Kind::Major) && kinds.iter().enumerate().all(|(at, &kind)| self.rules.permits(at, kind))
    }
    /// Half of the time that is left is kept for scoring.
    fn conclude(&self, result: SolveResult, team: &Team) -> Result<SolveResult> {
        let (found, was_feasible) = match result {
            SolveResult::Plan(plan) if plan != self.today => (plan, true),
            SolveResult::Nearest(plan) if self.is_today_permitted() => (plan, false),
            result => return Ok(result),
        };
        let tidied = team.agree(|| {
            let mut plan = found;
            let tidied = if_in_time(self.tidy(&mut plan, was_feasible, &team.deadline.shared_among(2)));
            tidied.map(|is_feasible| (plan, is_feasible.unwrap_or(was_feasible))).map_err(|error| error.to_string())
        });
        let (plan, is_feasible) = tidied.map_err(Error::Failed)?;
        Ok(if is_feasible { SolveResult::Plan(plan) } else { SolveResult::Nearest(plan) })
    }
}

//! `[robust]`: the one plan that does best over all the assumptions of a sweep, by its mean score or its worst regret.
//!
//! The plans that were made for each assumption are scored under all of them. A model with a local search then searches
//! all the assumptions at once, from those plans. Last, in any model, a descent tries the sites that those plans use.

use indexmap::IndexMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::instance::Subject;
use crate::algorithms::local_search::{Aggregate, Effort, Ensemble, Lns, Member};
use crate::algorithms::solver::{Algorithm, Known, SolveResult, Solver, SolverProgress, solver};
use crate::algorithms::tables::AssumptionRow;
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::error::Result;
use crate::planning::idle::TIE_TOLERANCE;
use crate::planning::{Budget, Sense, metrics};

/// Plans that one step scores under every assumption.
const BATCH: usize = 16;
/// Steps of the descent, unless the job sets `solve.max_rounds`.
const DESCENT_STEPS: u64 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RobustCriterion {
    Mean,
    Regret,
}

pub struct Assumption<'a> {
    /// Its swept values, in words.
    pub label: String,
    pub subject: Subject<'a>,
    /// The plan that was made for it.
    pub plan: Plan,
}

/// A plan's loss under each assumption. An assumption whose constraints it violates has none.
#[derive(Clone, Serialize, Deserialize)]
struct RobustCandidate {
    plan: Plan,
    losses: Vec<Option<f64>>,
    violations: usize,
}

struct Robust<'a> {
    assumptions: Vec<Assumption<'a>>,
    criterion: RobustCriterion,
    sense: Sense,
    /// The loss of each assumption's own plan.
    own: Vec<f64>,
    search: Option<Lns<Ensemble<'a>>>,
    /// The distinct plans of the assumptions, and today's network.
    seeds: Vec<Plan>,
    descent_steps: u64,
}

#[derive(Clone, Serialize, Deserialize)]
struct RobustState<S> {
    /// The seeds that have been scored, in order.
    seeds: Vec<RobustCandidate>,
    search: Option<S>,
    incumbent: Option<RobustCandidate>,
    /// How many of the incumbent's neighbours have been tried; `None` until the descent starts.
    tried: Option<usize>,
    steps: u64,
}

#[derive(Serialize)]
struct RobustMetrics<'a> {
    mean_objective: f64,
    mean_regret: f64,
    worst_regret: f64,
    by_assumption: IndexMap<&'a str, AssumptionRow>,
}

pub fn robust_solver<'a>(
    assumptions: Vec<Assumption<'a>>,
    criterion: RobustCriterion,
    sense: Sense,
    budget: Budget,
) -> Result<Box<dyn Solver + 'a>> {
    let (first, mut own, mut members, mut effort) = (assumptions[0].subject.study, Vec::new(), Vec::new(), None);
    for Assumption { subject, plan, .. } in &assumptions {
        let best = sense.sign() * subject.score(plan)?.objective.unwrap_or(0.0);
        own.push(best);
        if let Some((problem, usual)) = subject.problem.search_problem(subject.study)? {
            members.push(Member { problem, best, weight: 1.0 });
            effort = effort.or(Some(usual));
        }
    }
    let (today, mut search) = (first.area.today(), None);
    if let Some(effort) = effort {
        let aggregate = if criterion == RobustCriterion::Mean { Aggregate::Mean } else { Aggregate::Worst };
        let Some(all) = Ensemble::new(members, aggregate, &first.hospital_layout(), today.kinds.clone()) else {
            let reason = "the assumptions' rules on what may change allow no network in common";
            return Ok(solver(Known(SolveResult::Impossible(reason.into(), None))));
        };
        let effort = Effort { is_swarm: false, ..effort };
        search = Some(Lns::new(all, first.seed, effort).starting_from(assumptions.iter().map(|one| &one.plan)));
    }
    let mut seeds: Vec<Plan> = Vec::new();
    for plan in assumptions.iter().map(|one| &one.plan).chain([&today]).filter(|plan| plan.kinds.contains(&Kind::Major))
    {
        seeds.extend((!seeds.contains(plan)).then(|| plan.clone()));
    }
    let descent_steps = budget.max_rounds.unwrap_or(DESCENT_STEPS);
    Ok(solver(Robust { assumptions, criterion, sense, own, search, seeds, descent_steps }))
}

fn mean_and_worst(regrets: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    Some((regrets.clone().sum::<f64>() / regrets.clone().count() as f64, regrets.reduce(f64::max)?))
}

impl RobustCandidate {
    fn regrets<'c>(&'c self, best: &'c [f64]) -> impl Iterator<Item = f64> + Clone + 'c {
        self.losses.iter().zip(best).filter_map(|(loss, best)| Some((*loss)? - best))
    }
}

impl Robust<'_> {
    /// Scores a plan under each assumption in turn. It stops once the plan cannot beat `rival`, and then gives `None`.
    fn score(&self, plan: &Plan, rival: Option<&RobustCandidate>) -> Result<Option<RobustCandidate>> {
        let mut found = RobustCandidate { plan: plan.clone(), losses: Vec::new(), violations: 0 };
        let rival = rival.map(|rival| self.rank(rival));
        for assumption in &self.assumptions {
            let evaluation = assumption.subject.score(plan)?;
            found.violations += evaluation.violations.len();
            found.losses.push(
                evaluation
                    .objective
                    .filter(|_| evaluation.violations.is_empty())
                    .map(|value| self.sense.sign() * value),
            );
            let (violations, [value, _], _) = self.rank(&found);
            let is_worse = |least: f64| self.criterion == RobustCriterion::Regret && value > least + TIE_TOLERANCE;
            if rival.is_some_and(|(fewest, [least, _], _)| violations > fewest || (fewest == 0 && is_worse(least))) {
                return Ok(None);
            }
        }
        Ok(Some(found))
    }

    /// What candidates are ordered by: violations, then the criterion, then the other one, then changes from today.
    fn rank(&self, candidate: &RobustCandidate) -> (usize, [f64; 2], usize) {
        let (mean, worst) = mean_and_worst(candidate.regrets(&self.own)).unwrap_or((f64::MAX, f64::MAX));
        let (plan, today) = (&candidate.plan, self.assumptions[0].subject.study.area.today());
        let ((openings, closings), fleet) =
            (plan.openings_and_closings(&today), plan.helicopters.iter().zip(&today.helicopters));
        let changes = openings + closings + fleet.map(|(a, b)| a.abs_diff(*b) as usize).sum::<usize>();
        (
            candidate.violations,
            if self.criterion == RobustCriterion::Mean { [mean, worst] } else { [worst, mean] },
            changes,
        )
    }

    /// Makes the best of some candidates the incumbent, if it is better. Says whether it was.
    fn offer<S>(&self, state: &mut RobustState<S>, candidates: impl IntoIterator<Item = RobustCandidate>) -> bool {
        let mut is_improved = false;
        for candidate in candidates {
            if state.incumbent.as_ref().is_none_or(|incumbent| self.rank(&candidate) < self.rank(incumbent)) {
                (state.incumbent, is_improved) = (Some(candidate), true);
            }
        }
        is_improved
    }

    /// The plans one step away toward some seed: one site raised or lowered, or one of each, the nearest pairs first.
    fn neighbours(&self, plan: &Plan) -> Vec<Plan> {
        let (area, hospitals) = (self.assumptions[0].subject.study.area, plan.kinds.len());
        let level = |plan: &Plan, site: usize| {
            plan.kinds.get(site).map_or_else(|| plan.helicopters[site - hospitals], |&kind| kind as u32)
        };
        let toward = |seed: &Plan, site: usize| match (level(plan, site), level(seed, site)) {
            (now, wanted) if site >= hospitals => wanted.clamp(now.saturating_sub(1), now + 1),
            (_, wanted) => wanted,
        };
        let sites = (0..hospitals + plan.helicopters.len()).cartesian_product(&self.seeds);
        let steps =
            sites.map(|(site, seed)| (site, toward(seed, site))).filter(|&(site, to)| to != level(plan, site)).unique();
        let (ups, downs): (Vec<_>, Vec<_>) = steps.partition(|&(site, to)| to > level(plan, site));
        let point = |site: usize| {
            if site < hospitals { area.hospitals[site].point } else { area.bases[site - hospitals].point }
        };
        let pairs = ups
            .iter()
            .cartesian_product(&downs)
            .filter(|(up, down)| up.0 != down.0 && (up.0 < hospitals) == (down.0 < hospitals));
        let pairs = pairs.sorted_by_cached_key(|(up, down)| point(up.0).km_to(point(down.0)).to_bits());
        let moves = ups.iter().chain(&downs).map(|&step| vec![step]).chain(pairs.map(|(&up, &down)| vec![up, down]));
        let moved = |steps: Vec<(usize, u32)>| {
            let mut plan = plan.clone();
            for (site, to) in steps {
                match plan.kinds.get_mut(site) {
                    Some(kind) => *kind = Kind::ALL[to as usize],
                    None => plan.helicopters[site - hospitals] = to,
                }
            }
            plan
        };
        // After a local search, only the moves that it was indifferent to are left to try.
        let most =
            if self.search.is_some() { ups.len() + downs.len() } else { BATCH * self.descent_steps.min(1000) as usize };
        moves.take(most).map(moved).filter(|plan| plan.kinds.contains(&Kind::Major)).collect()
    }

    fn score_all(&self, plans: &[Plan], rival: Option<&RobustCandidate>, team: &Team) -> Result<Vec<RobustCandidate>> {
        Ok(team.try_map(plans.len(), |at| self.score(&plans[at], rival))?.into_iter().flatten().collect())
    }

    fn describe<S>(&self, state: &RobustState<S>, found: &RobustCandidate) -> Result<Option<RobustMetrics<'_>>> {
        let known = || state.seeds.iter().chain([found]);
        let best = (0..self.own.len())
            .map(|at| known().filter_map(|one| one.losses[at]).fold(self.own[at], f64::min))
            .collect_vec();
        let (sign, today) = (self.sense.sign(), self.assumptions[0].subject.study.area.today());
        let mut by_assumption = IndexMap::new();
        for (at, Assumption { label, subject, plan }) in self.assumptions.iter().enumerate() {
            let own = state.seeds.iter().find(|seed| seed.plan == *plan);
            let (own_mean_regret, own_worst_regret) = own.and_then(|own| mean_and_worst(own.regrets(&best))).unzip();
            let today = today.kinds.contains(&Kind::Major).then(|| subject.score(&today)).transpose()?;
            let described = AssumptionRow {
                objective: found.losses[at].map(|loss| sign * loss),
                best: sign * best[at],
                regret: found.losses[at].map(|loss| loss - best[at]),
                today: today.and_then(|today| today.objective),
                own_mean_regret,
                own_worst_regret,
                own_breaks: own.map(|own| own.losses.iter().filter(|loss| loss.is_none()).count()),
            };
            by_assumption.insert(label.as_str(), described);
        }
        let mean_objective = sign * found.losses.iter().flatten().sum::<f64>() / best.len() as f64;
        let regrets = mean_and_worst(found.regrets(&best));
        Ok(regrets.map(|(mean_regret, worst_regret)| RobustMetrics {
            mean_objective,
            mean_regret,
            worst_regret,
            by_assumption,
        }))
    }
}

impl<'a> Algorithm for Robust<'a> {
    type State = RobustState<crate::algorithms::local_search::LnsState>;

    fn start(&self) -> Self::State {
        RobustState {
            seeds: Vec::new(),
            search: self.search.as_ref().map(Algorithm::start),
            incumbent: None,
            tried: None,
            steps: 0,
        }
    }

    fn step(&self, state: &mut Self::State, team: &Team) -> Result<()> {
        let search = self.search.as_ref().zip(state.search.as_mut());
        if state.seeds.len() < self.seeds.len() {
            let plans = &self.seeds[state.seeds.len()..self.seeds.len().min(state.seeds.len() + BATCH)];
            let scored = self.score_all(plans, None, team)?;
            state.seeds.extend(scored.iter().cloned());
            self.offer(state, scored);
        } else if let Some((search, own)) = search.filter(|(search, own)| !search.progress(own).is_finished) {
            search.step(own, team)?;
            if let SolveResult::Plan(plan) | SolveResult::Nearest(plan) = search.result(own) {
                let scored = self.score_all(&[plan], state.incumbent.as_ref(), team)?;
                self.offer(state, scored);
            }
        } else {
            let neighbours =
                state.incumbent.as_ref().map(|incumbent| self.neighbours(&incumbent.plan)).unwrap_or_default();
            let (first, end) = (state.tried.unwrap_or(0), neighbours.len().min(state.tried.unwrap_or(0) + BATCH));
            let scored = self.score_all(&neighbours[first..end], state.incumbent.as_ref(), team)?;
            let is_improved = self.offer(state, scored);
            state.tried = Some(if is_improved { 0 } else { end });
            state.steps = if !is_improved && end == neighbours.len() { self.descent_steps } else { state.steps + 1 };
        }
        Ok(())
    }

    fn progress(&self, state: &Self::State) -> SolverProgress {
        let searched =
            self.search.as_ref().zip(state.search.as_ref()).map(|(search, own)| search.progress(own).progress);
        let progress = searched.unwrap_or(state.steps as f64 / self.descent_steps as f64);
        SolverProgress { progress, is_finished: state.steps >= self.descent_steps, ..SolverProgress::default() }
    }

    fn result(&self, state: &Self::State) -> SolveResult {
        let Some(found) = &state.incumbent else { return SolveResult::Missing("no assumption has a plan".into()) };
        match found.losses.iter().position(Option::is_none) {
            Some(at) => SolveResult::Missing(format!(
                "none found meets the limits of every assumption; the nearest breaks those of {}",
                self.assumptions[at].label
            )),
            None => SolveResult::Plan(found.plan.clone()),
        }
    }

    /// The plan is described under the first assumption, with its regret under each.
    fn conclude(&self, state: &Self::State, _: &Team) -> Result<SolveResult> {
        let (SolveResult::Plan(plan), Some(found)) = (self.result(state), &state.incumbent) else {
            return Ok(self.result(state));
        };
        let mut evaluation = self.assumptions[0].subject.score(&plan)?;
        evaluation.metrics.extend(metrics(self.describe(state, found)?));
        Ok(SolveResult::Evaluated(plan, Box::new(evaluation)))
    }
}

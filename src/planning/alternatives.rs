//! `solve.start`, which a method's plan must match, and `solve.alternatives`, the next best plans after its own.
//!
//! The plans are ranked one at a time. The best of the ranked plans' neighbours comes next, unless the method has a proof,
//! which then looks among all the plans that are not yet ranked.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::method::Exclusion;
use super::uncertainty::Subject;
use super::{PlanScorer, Scored, Sense};
use crate::algorithms::outcome::gap;
use crate::algorithms::solver::{RankedPlan, Snapshot, SolveResult, Solver, SolverProgress, concluding};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan, nearest_among};
use crate::base::error::{Result, if_in_time};

/// A plan's neighbours are scored for about this many core-seconds, and their number is within this range.
const SCORING_SECONDS: f64 = 10.0;
const NEIGHBOURS: (usize, usize) = (32, 20_000);
/// Swaps with this many nearest sites come before the openings.
const FIRST_SWAPS: usize = 4;
const TASKS: usize = 32;
/// A difference that rounding can explain.
pub const TIE: f64 = 1e-9;

fn plan_of(result: &SolveResult) -> Option<&Plan> {
    match result {
        SolveResult::Plan(plan) | SolveResult::Nearest(plan) | SolveResult::Evaluated(plan, _) => Some(plan),
        _ => None,
    }
}

/// Ends with a feasible start, if a method ends with nothing as good. `judged` says how plans compare, and `rows` whether
/// they are feasible.
pub fn no_worse_than<'a>(
    start: &'a Plan,
    solver: Box<dyn Solver + 'a>,
    [rows, judged]: [Subject<'a>; 2],
    sense: Sense,
) -> Box<dyn Solver + 'a> {
    concluding(solver, move |result, team| {
        let score = |plan: &Plan| -> Result<Option<f64>> {
            let scored = |on: Subject<'_>| on.problem.score(on.study, plan, team).map(|it| Scored::of(&it));
            let on_rows = scored(rows)?;
            let is_same = std::ptr::eq(rows.study.area, judged.study.area);
            Ok(if is_same { on_rows } else { scored(judged)? }.objective.filter(|_| on_rows.is_feasible))
        };
        let Some(own) = if_in_time(score(start))?.flatten() else { return Ok(result) };
        let Some(found) = if_in_time(plan_of(&result).map_or(Ok(None), score))? else { return Ok(result) };
        Ok(if found.is_none_or(|found| sense.is_better(own, found)) {
            SolveResult::Plan(start.clone())
        } else {
            result
        })
    })
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Ranking {
    ranked: Vec<RankedPlan>,
    /// The best feasible plans that are not yet ranked, best first.
    waiting: Vec<(f64, Plan)>,
    /// How many of the ranked plans have had their neighbours scored.
    expanded: usize,
    has_ended: bool,
}

pub struct Alternatives<'a> {
    method: Box<dyn Solver + 'a>,
    rows: Subject<'a>,
    scorer: OnceLock<PlanScorer<'a>>,
    sense: Sense,
    count: usize,
    gap: f64,
    state: Ranking,
    /// The proof for the next plan, while it is under way.
    proof: Option<Box<dyn Solver + 'a>>,
}

impl<'a> Alternatives<'a> {
    pub fn after(method: Box<dyn Solver + 'a>, rows: Subject<'a>, sense: Sense, count: usize, gap: f64) -> Self {
        Self { method, rows, scorer: OnceLock::new(), sense, count, gap, state: Ranking::default(), proof: None }
    }

    /// The plans that lower one site, swap two, or raise one, within the rules. Every plan that only lowers is among them.
    fn neighbours(&self, plan: &Plan) -> Vec<Plan> {
        let (Subject { problem, study }, hospitals) = (self.rows, plan.kinds.len());
        let (area, Some(rules)) = (study.area, problem.rules()) else { return Vec::new() };
        let sites = hospitals + if rules.scope.has_fleet() { plan.helicopters.len() } else { 0 };
        // Each site's lower states, and its higher ones. A hospital's is its kind, and a base's its helicopters.
        let states = |site: usize| -> (Vec<u32>, Vec<u32>) {
            match plan.helicopters.get(site.wrapping_sub(hospitals)) {
                Some(&count) => {
                    (count.checked_sub(1).into_iter().collect(), (count == 0).then_some(1).into_iter().collect())
                }
                None => {
                    let others =
                        Kind::ALL.into_iter().filter(|&kind| kind != plan.kinds[site] && rules.permits(site, kind));
                    others.map(|kind| kind as u32).partition(|&kind| kind < plan.kinds[site] as u32)
                }
            }
        };
        let (lower, higher): (Vec<_>, Vec<_>) = (0..sites).map(states).unzip();
        let each = |all: &[Vec<u32>], site: usize| all[site].iter().map(|&state| (site, state)).collect_vec();
        let points = study.hospital_layout().into_iter().chain(area.bases.values().map(|base| base.point));
        let positions = points.map(|point| point.position_km()).collect_vec();
        let lowerings = (0..sites).flat_map(|site| each(&lower, site)).collect_vec();
        let mut swaps = Vec::new();
        for &down in &lowerings {
            let others =
                (0..sites).filter(|&site| !higher[site].is_empty() && (site < hospitals) == (down.0 < hospitals));
            let nearest = nearest_among(&positions, down.0, others, NEIGHBOURS.1 / lowerings.len());
            let ups = nearest
                .into_iter()
                .enumerate()
                .flat_map(|(rank, site)| each(&higher, site).into_iter().map(move |up| (rank, up)));
            swaps.extend(ups.map(|(rank, up)| (rank, vec![down, up])));
        }
        let raisings = (0..sites).flat_map(|site| each(&higher, site)).map(|up| (FIRST_SWAPS, vec![up]));
        let rest = swaps.into_iter().chain(raisings).sorted_by_key(|(rank, _)| *rank).map(|(_, changes)| changes);
        let changed = |changes: Vec<(usize, u32)>| {
            let mut plan = plan.clone();
            for (site, state) in changes {
                match site.checked_sub(hospitals) {
                    Some(base) => plan.helicopters[base] = state,
                    None => plan.kinds[site] = Kind::ALL[state as usize],
                }
            }
            plan
        };
        let seconds = problem.scoring_seconds(area) + 1e-8 * area.demand.len() as f64;
        let most = ((SCORING_SECONDS / seconds) as usize).clamp(NEIGHBOURS.0, NEIGHBOURS.1);
        let all = lowerings.iter().map(|&down| vec![down]).chain(rest).map(changed);
        all.filter(|plan| plan.kinds.contains(&Kind::Major) && rules.is_met(area, plan))
            .take(lowerings.len() + most)
            .collect()
    }

    /// Scores some plans, and keeps the best that are feasible and new.
    fn offer(&mut self, mut plans: Vec<Plan>, team: &Team) -> Result<()> {
        let Ranking { ranked, waiting, .. } = &mut self.state;
        plans.retain(|plan| {
            ranked.iter().all(|known| known.plan != *plan) && waiting.iter().all(|known| known.1 != *plan)
        });
        let scorer = self.scorer.get_or_init(|| self.rows.problem.plan_scorer(self.rows.study));
        let (parts, deadline) = (plans.chunks(plans.len().div_ceil(TASKS).max(1)).collect_vec(), &team.deadline);
        let objective = |plan: &Plan| match deadline.has_passed() {
            true => Ok(None),
            false => scorer(plan).map(|it| it.objective.filter(|_| it.is_feasible)),
        };
        let scores = team.try_map(parts.len(), |at| parts[at].iter().map(objective).collect::<Result<Vec<_>>>())?;
        team.check_clock()?;
        waiting.extend(scores.concat().into_iter().zip(plans).filter_map(|(objective, plan)| Some((objective?, plan))));
        waiting.sort_by(|a, b| (self.sense.sign() * a.0).total_cmp(&(self.sense.sign() * b.0)));
        waiting.truncate(self.count + 1);
        Ok(())
    }

    /// Ranks the best plan that waits. One that beats an earlier plan goes before it.
    fn rank_next(&mut self, is_proved: impl FnOnce(f64) -> bool) {
        let state = &mut self.state;
        state.has_ended = state.waiting.is_empty() || state.ranked.len() >= self.count;
        if !state.waiting.is_empty() {
            let (objective, plan) = state.waiting.remove(0);
            state.ranked.push(RankedPlan { plan, objective, is_proved: is_proved(objective) });
        }
    }

    fn next_proof(&self) -> Option<Box<dyn Solver + 'a>> {
        let plans = self.state.ranked.iter().map(|known| known.plan.clone()).collect();
        let exclusion = Exclusion { plans, start: self.state.waiting.first().map(|best| best.1.clone()) };
        (self.rows.problem.method().proof_without)(self.rows.problem, self.rows.study, exclusion)
    }

    /// The ranked plans, best first. A neighbour may have beaten the method's own.
    fn in_order(&self) -> Vec<RankedPlan> {
        let mut ordered: Vec<RankedPlan> = Vec::new();
        for next in &self.state.ranked {
            let beats = |known: &RankedPlan| {
                self.sense.is_better(next.objective, known.objective) && gap(next.objective, known.objective) > TIE
            };
            ordered.insert(ordered.iter().position(beats).unwrap_or(ordered.len()), next.clone());
        }
        ordered
    }
}

impl Solver for Alternatives<'_> {
    fn step(&mut self, team: &Team) -> Result<()> {
        if !self.method.progress().is_finished {
            return self.method.step(team);
        }
        let Some(last) = self.state.ranked.last() else {
            self.offer(plan_of(&self.method.conclude(team)?).into_iter().cloned().collect(), team)?;
            self.rank_next(|_| false);
            return Ok(());
        };
        if self.state.expanded < self.state.ranked.len() {
            self.offer(self.neighbours(&last.plan), team)?;
            (self.state.expanded, self.proof) = (self.state.ranked.len(), self.next_proof());
        }
        let Some(proof) = &mut self.proof else {
            self.rank_next(|_| false);
            return Ok(());
        };
        if !proof.progress().is_finished {
            return proof.step(team);
        }
        let (result, bound, (sense, allowed)) = (proof.conclude(team)?, proof.progress().bound, (self.sense, self.gap));
        self.offer(plan_of(&result).into_iter().cloned().collect(), team)?;
        self.proof = None;
        self.rank_next(|objective| {
            let is_near = |bound: f64| !sense.is_better(bound, objective) || gap(objective, bound) <= allowed + 1e-8;
            matches!(result, SolveResult::Impossible(..)) || bound.is_some_and(is_near)
        });
        Ok(())
    }

    fn progress(&self) -> SolverProgress {
        let own = self.method.progress();
        let progress = (own.progress + self.state.ranked.len().saturating_sub(1) as f64) / (self.count + 1) as f64;
        SolverProgress { progress, is_finished: self.state.has_ended, ..own }
    }

    fn conclude(&self, team: &Team) -> Result<SolveResult> {
        self.in_order()
            .into_iter()
            .next()
            .map_or_else(|| self.method.conclude(team), |best| Ok(SolveResult::Plan(best.plan)))
    }

    fn alternatives(&self) -> Option<Vec<RankedPlan>> {
        Some(self.in_order().into_iter().skip(1).collect())
    }

    fn gather(&mut self, team: &Team) {
        self.method.gather(team);
        self.proof.iter_mut().for_each(|proof| proof.gather(team));
    }

    fn snapshot(&self) -> Snapshot {
        let (method, state, proof) =
            (self.method.snapshot(), self.state.clone(), self.proof.as_ref().map(|it| it.snapshot()));
        Arc::new(move || {
            let (all, mut encoded) =
                ((ByteBuf::from(method()), &state, proof.as_ref().map(|it| ByteBuf::from(it()))), Vec::new());
            ciborium::into_writer(&all, &mut encoded).expect("state is plain data");
            encoded
        })
    }

    fn restore(&mut self, encoded: &[u8]) -> Result<(), String> {
        let (method, state, proof): (ByteBuf, Ranking, Option<ByteBuf>) =
            ciborium::from_reader(encoded).map_err(|cause| cause.to_string())?;
        self.state = state;
        self.proof = proof.as_ref().and_then(|_| self.next_proof());
        self.proof.as_mut().zip(proof).map_or(Ok(()), |(own, saved)| own.restore(&saved))?;
        self.method.restore(&method)
    }
}

//! Benders decomposition for placing helicopters and upgrades, generic over the second stage.
//!
//! The objective is maximised. Cuts come from the subproblem's LP relaxation, so they give only an upper bound. They
//! are separated first at fractional points, then at the master's integer solutions. A plan is evaluated exactly and
//! excluded by a no-good cut, so the upper bound is the greater of the master's and that of the evaluated plans.

mod candidates;
mod first_stage;
mod master;
mod subproblem;
mod swaps;

use serde::{Deserialize, Serialize};

pub use first_stage::{FirstStage, as_point};
pub use subproblem::{Cut, MasterData, PlanValue, Subproblem};

use crate::algorithms::outcome::gap;
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::base::error::Result;
use master::Master;

const DEFAULT_ROUNDS: u64 = 120;
/// Rounds at fractional points, at most.
const FRACTIONAL_ROUNDS: u64 = 50;
/// A cut is dropped after its dual has been 0 in this many consecutive LP solves.
const IDLE_SOLVES: u32 = 6;
/// The most roundings of the fractional point to try, once the gap is closed and while it is open.
const ROUNDING_ROUNDS: (usize, usize) = (3, 8);
/// The default work limit for integer masters where [`FirstStage::is_mixed`], since they are slow and weak there.
const MIXED_WORK: u64 = 5_000_000;
/// A job that accepts a wider gap than this wants speed, and its plan is not polished.
const POLISHED_GAP: f64 = 0.001;
/// Values this close are equal.
const TIE_TOLERANCE: f64 = 1e-9;

pub struct Benders<S> {
    pub subproblem: S,
    pub gap: f64,
    pub max_rounds: Option<u64>,
    /// The integer solutions that each master gives.
    pub candidates: usize,
    /// A plan to try first.
    pub start: Option<Vec<u32>>,
    /// Plans that it may not end with. It also leaves out those that they dominate.
    pub excluded: Vec<Vec<u32>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Phase {
    Start,
    Fractional,
    /// A quick primal heuristic: trying roundings of the last fractional point.
    Rounding,
    #[serde(rename = "Whole")]
    Integer,
    /// Undoing the incumbent's changes from today that gain nothing.
    #[serde(rename = "Tidy")]
    Cleanup,
    Done,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct BendersState<M> {
    phase: Phase,
    rounds: u64,
    #[serde(rename = "memory")]
    warm_start: M,
    /// Each cut, and the LP solves since its dual was last not 0.
    cuts: Vec<(Cut, u32)>,
    /// The stability centre. The next separation point lies midway between it and the master's solution.
    centre: Vec<f64>,
    best_relaxed: f64,
    /// The master's bound after each round.
    bounds: Vec<f64>,
    /// The integer points at which cuts were separated.
    tried: Vec<Vec<u32>>,
    /// The plans that were evaluated exactly, and an upper bound on their values.
    #[serde(rename = "valued")]
    evaluated: Vec<Vec<u32>>,
    #[serde(rename = "most_valued")]
    evaluated_bound: f64,
    #[serde(rename = "best")]
    incumbent: Option<(f64, Vec<u32>)>,
    /// The plans that the last master gave, if they are still to be tried.
    #[serde(default)]
    waiting: Vec<Vec<u32>>,
    roundings: usize,
    /// The work of the masters in the integer phase.
    work: u64,
}

impl<M> BendersState<M> {
    fn master_bound(&self) -> f64 {
        self.bounds.last().copied().unwrap_or(1.0)
    }

    fn upper_bound(&self) -> f64 {
        self.master_bound().max(self.evaluated_bound)
    }

    fn lower_bound(&self) -> f64 {
        self.incumbent.as_ref().map_or(-1e-6, |(value, _)| *value)
    }

    /// Whether the master has nothing left that could beat the incumbent.
    fn is_exhausted(&self) -> bool {
        self.master_bound() <= self.lower_bound() + TIE_TOLERANCE
    }
}

impl<S: Subproblem> Benders<S> {
    fn master(&self, state: &BendersState<S::WarmStart>, is_integer: bool) -> Master {
        let mut master = Master::new(self.subproblem.shape(), state.cuts.iter().map(|(cut, _)| cut), is_integer);
        master.exclude(if is_integer { &state.evaluated } else { &[] });
        master
    }

    fn cut_at(&self, point: &[f64], state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<f64> {
        let (cuts, relaxed) = self.subproblem.cuts(point, &mut state.warm_start, team)?;
        state.cuts.extend(cuts.into_iter().map(|cut| (cut, 0)));
        Ok(relaxed)
    }

    /// Evaluates a plan exactly. It becomes the incumbent if its value exceeds `cutoff`.
    fn evaluate(
        &self,
        counts: Vec<u32>,
        cutoff: f64,
        state: &mut BendersState<S::WarmStart>,
        team: &Team,
    ) -> Result<()> {
        if self.excluded.contains(&counts) {
            return Ok(());
        }
        if let Some(PlanValue { value, upper: most }) = self.subproblem.value(&counts, &mut state.warm_start, team)? {
            state.evaluated_bound = state.evaluated_bound.max(most);
            if value > cutoff {
                state.incumbent = Some((value, counts.clone()));
            }
        }
        state.evaluated.push(counts);
        Ok(())
    }

    fn begin(&self, state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<Phase> {
        let sites = &self.subproblem.shape().sites;
        if sites.allows(&sites.start()) {
            self.evaluate(sites.start(), f64::NEG_INFINITY, state, team)?;
        }
        if let Some(start) = self.start.clone().filter(|start| sites.allows(start)) {
            self.evaluate(start, state.lower_bound() + TIE_TOLERANCE, state, team)?;
        }
        if sites.is_settled() {
            state.bounds.push(f64::NEG_INFINITY);
            return Ok(Phase::Done);
        }
        self.cut_at(&state.centre.clone(), state, team)?;
        if sites.is_mixed() && sites.allows(&sites.start()) {
            self.try_swaps(&state.centre.clone(), state, team)?;
        }
        Ok(Phase::Fractional)
    }

    fn fractional_round(&self, state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<Phase> {
        let solved = team.once(|deadline| self.master(state, false).solve_lp(deadline));
        state.bounds.push(solved.bound.min(state.master_bound()));
        let Some(point) = solved.point.filter(|_| !state.is_exhausted()) else { return Ok(Phase::Integer) };
        for ((_, idle), is_binding) in state.cuts.iter_mut().zip(solved.is_binding) {
            *idle = if is_binding { 0 } else { *idle + 1 };
        }
        state.cuts.retain(|(_, idle)| *idle < IDLE_SOLVES);
        for (centre, at) in state.centre.iter_mut().zip(point) {
            let middle = f64::midpoint(*centre, at);
            *centre = if (middle - at.round()).abs() < 0.02 { at.round() } else { middle };
        }

        let (bound, tolerance) = (state.master_bound(), (0.1 * self.gap).max(1e-5) * state.master_bound());
        let is_stalled =
            state.bounds.iter().rev().nth(4).is_some_and(|earlier| earlier - bound <= tolerance && bound < 1.0);
        let max_rounds = self.max_rounds.map_or(FRACTIONAL_ROUNDS, |rounds| FRACTIONAL_ROUNDS.min(rounds / 2));
        if is_stalled || bound - state.best_relaxed <= tolerance || state.rounds >= max_rounds {
            state.cuts.retain(|(_, idle)| *idle < IDLE_SOLVES / 2);
            return Ok(Phase::Rounding);
        }
        let relaxed = self.cut_at(&state.centre.clone(), state, team)?;
        state.best_relaxed = state.best_relaxed.max(relaxed);
        Ok(Phase::Fractional)
    }

    /// Separates cuts at an integer point, and evaluates it if its relaxation beats the incumbent.
    fn try_plan(&self, point: &[f64], state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<()> {
        let (counts, cutoff) = (as_counts(point), state.lower_bound() + TIE_TOLERANCE);
        // The master's plan may overspend a budget within HiGHS's tolerance.
        if !self.subproblem.shape().sites.meets_rows(&counts) {
            return Ok(());
        }
        if state.tried.contains(&counts) || self.cut_at(&as_point(&counts), state, team)? > cutoff {
            self.evaluate(counts.clone(), cutoff, state, team)?;
        }
        state.tried.push(counts);
        Ok(())
    }

    /// Tries the local optimum that swaps lead to from an integer point.
    fn try_swaps(&self, point: &[f64], state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<()> {
        let counts = swaps::hill_climb(&self.subproblem, as_counts(point), &mut state.warm_start, team)?;
        if state.evaluated.contains(&counts) { Ok(()) } else { self.try_plan(&as_point(&counts), state, team) }
    }

    fn is_closed(&self, state: &BendersState<S::WarmStart>) -> bool {
        state.is_exhausted() || (state.incumbent.is_some() && gap(state.lower_bound(), state.upper_bound()) <= self.gap)
    }

    fn rounding_round(&self, state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<Phase> {
        let is_mixed = self.subproblem.shape().sites.is_mixed();
        let (cutoff, work) = (state.lower_bound() + TIE_TOLERANCE, if is_mixed { 0 } else { u64::MAX });
        state.roundings += state.waiting.len() + usize::from(self.candidates == 1);
        let master = self.master(state, true).around(&state.centre);
        let solved = self.candidates_round(master, (cutoff, 0.02 * self.gap, work), state, team)?;
        let rounds = if is_mixed || self.is_closed(state) { ROUNDING_ROUNDS.0 } else { ROUNDING_ROUNDS.1 };
        let has_more =
            !solved.plans.is_empty() && (!state.waiting.is_empty() || self.candidates == 1) && state.roundings < rounds;
        Ok(match () {
            () if has_more && solved.bound > state.lower_bound() * (1.0 + 0.02 * self.gap) => Phase::Rounding,
            () if self.is_closed(state) => Phase::Cleanup,
            () => Phase::Integer,
        })
    }

    fn integer_round(&self, state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<Phase> {
        let is_mixed = self.subproblem.shape().sites.is_mixed();
        let has_work_limit = is_mixed && self.max_rounds.is_none() && !team.deadline.is_set();
        // A plan that is better by less than the gap need not be found.
        let cutoff = state.lower_bound() / (1.0 - 0.99 * self.gap);
        let work = if has_work_limit { MIXED_WORK } else { u64::MAX };
        let solved = self.candidates_round(self.master(state, true), (cutoff, 0.3 * self.gap, work), state, team)?;
        state.work += solved.work;
        state.bounds.push(solved.bound.min(state.master_bound()));
        let is_spent = solved.plans.is_empty() || (has_work_limit && state.work >= MIXED_WORK);
        Ok(if is_spent || self.is_closed(state) { Phase::Cleanup } else { Phase::Integer })
    }

    /// Many plans may lie within the gap, and which is met first depends on the order of the sites. Swaps lead on from any
    /// of them to one that is locally best.
    fn polish(&self, state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<()> {
        let is_wanted = S::IS_QUICK && self.gap <= POLISHED_GAP && !self.subproblem.shape().sites.is_mixed();
        match state.incumbent.clone() {
            Some((value, counts)) if is_wanted && state.upper_bound() > value + swaps::MIN_GAIN => {
                self.try_swaps(&as_point(&counts), state, team)
            }
            _ => Ok(()),
        }
    }

    fn revert_changes(&self, state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<Phase> {
        let Some((value, counts)) = state.incumbent.clone() else { return Ok(Phase::Done) };
        let plans = self.subproblem.shape().sites.reversions(&counts);
        let deadline = &team.deadline;
        let bounds = team.map(plans.len(), |plan| self.bound_at(&plans[plan], state, deadline));
        for (plan, _) in plans.into_iter().zip(bounds).filter(|(_, bound)| *bound >= value - 100.0 * TIE_TOLERANCE) {
            if self.cut_at(&as_point(&plan), state, team)? >= value - 1e-6 {
                self.evaluate(plan.clone(), value - TIE_TOLERANCE, state, team)?;
            }
            if state.incumbent.as_ref().is_some_and(|(_, best)| *best == plan) {
                return Ok(Phase::Cleanup);
            }
        }
        Ok(Phase::Done)
    }
}

fn as_counts(point: &[f64]) -> Vec<u32> {
    point.iter().map(|at| at.round() as u32).collect()
}

impl<S: Subproblem> Algorithm for Benders<S> {
    type State = BendersState<S::WarmStart>;

    fn start(&self) -> Self::State {
        BendersState {
            phase: Phase::Start,
            rounds: 0,
            warm_start: self.subproblem.warm_start(),
            cuts: Vec::new(),
            centre: as_point(&self.subproblem.shape().sites.start()),
            best_relaxed: f64::NEG_INFINITY,
            bounds: Vec::new(),
            tried: Vec::new(),
            evaluated: self.excluded.clone(),
            evaluated_bound: f64::NEG_INFINITY,
            incumbent: None,
            waiting: Vec::new(),
            roundings: 0,
            work: 0,
        }
    }

    fn step(&self, state: &mut Self::State, team: &Team) -> Result<()> {
        let next = match state.phase {
            Phase::Start => self.begin(state, team)?,
            Phase::Fractional => self.fractional_round(state, team)?,
            Phase::Rounding => self.rounding_round(state, team)?,
            Phase::Integer => self.integer_round(state, team)?,
            Phase::Cleanup | Phase::Done => self.revert_changes(state, team)?,
        };
        state.rounds += 1;
        let is_spent = [Phase::Rounding, Phase::Integer].contains(&state.phase)
            && state.rounds >= self.max_rounds.unwrap_or(DEFAULT_ROUNDS);
        if next == Phase::Cleanup && state.phase != Phase::Cleanup {
            self.polish(state, team)?;
        }
        state.phase = if is_spent { Phase::Cleanup } else { next };
        Ok(())
    }

    fn gather(&self, state: &mut Self::State, team: &Team) {
        self.subproblem.gather(&mut state.warm_start, team);
    }

    fn progress(&self, state: &Self::State) -> SolverProgress {
        let bound = if self.subproblem.shape().patients() > 0.0 { state.upper_bound() } else { 0.0 };
        SolverProgress {
            objective: state.incumbent.as_ref().map(|(value, _)| *value),
            bound: Some(bound).filter(|&bound| bound >= 0.0),
            progress: (state.rounds as f64 / self.max_rounds.unwrap_or(DEFAULT_ROUNDS) as f64).min(1.0),
            is_finished: state.phase == Phase::Done,
        }
    }

    fn result(&self, state: &Self::State) -> SolveResult {
        let nearest = || self.subproblem.plan(state.evaluated.last().unwrap_or(&self.subproblem.shape().sites.start()));
        let reason = "no plan within the limits can carry the patients as asked";
        match &state.incumbent {
            Some((_, counts)) => SolveResult::Plan(self.subproblem.plan(counts)),
            None if state.is_exhausted() => SolveResult::Impossible(reason.into(), Some(nearest())),
            None if state.phase == Phase::Start => SolveResult::Nearest(nearest()),
            None => SolveResult::Missing("none that was tried can carry the patients as asked".into()),
        }
    }
}

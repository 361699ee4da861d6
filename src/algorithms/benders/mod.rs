//! Benders decomposition for placing helicopters and upgrades, generic over the second stage.
//!
//! Cuts come from the second stage's relaxation, so they give a bound only. They are gathered first at fractional
//! points, then at the master's whole plans. A plan's value comes from the stage's exact evaluator, and an integer cut
//! then rules it out, so the bound is the greater of the master's and of the plans so valued.

mod master;
mod sites;
mod swaps;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use master::Cut;
pub use sites::Sites;

use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::outcome::gap;
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;
use master::Master;

const DEFAULT_ROUNDS: u64 = 120;
/// Rounds at fractional points, at most.
const FRACTIONAL_ROUNDS: u64 = 50;
/// A cut goes after this many linear solves in a row have not needed it.
const IDLE_SOLVES: u32 = 6;
/// Plans near the fractional point that are tried, at most, with the gap closed and with it open.
const ROUNDING_ROUNDS: (usize, usize) = (3, 8);
/// Where the sites are mixed, masters are slow and prove little. A run that sets no limit of its own gives them this work.
const MIXED_WORK: u64 = 5_000_000;
/// Values this close are equal.
const TIE: f64 = 1e-9;

/// The problem as the master sees it.
pub struct Shape {
    pub sites: Sites,
    /// The patients of each group. A group has cuts of its own.
    pub groups: Vec<f64>,
    /// Patients who must go straight to a major centre.
    pub direct: f64,
    /// Flights a helicopter, where groups share them.
    pub flights: f64,
}

impl Shape {
    pub fn patients(&self) -> f64 {
        self.groups.iter().sum()
    }
}

/// A plan's share on time, and a proved limit to it. They differ only where the evaluator was cut short.
#[derive(Clone, Copy, Debug)]
pub struct Valued {
    pub value: f64,
    pub most: f64,
}

/// A second stage whose value never falls when a site gains.
pub trait Subproblem: Sync {
    /// What one round leaves for the next to start from.
    type WarmStart: Clone + Serialize + DeserializeOwned + Send + Sync + 'static;

    fn shape(&self) -> &Shape;

    fn memory(&self) -> Self::WarmStart;

    /// Cuts that hold everywhere and touch the relaxation at a point, and the relaxation's value there.
    fn cuts(&self, point: &[f64], memory: &mut Self::WarmStart, team: &Team) -> Result<(Vec<Cut>, f64)>;

    /// The exact value of a plan, or `None` if it cannot meet the limits.
    fn value(&self, counts: &[u32], memory: &mut Self::WarmStart, team: &Team) -> Result<Option<Valued>>;

    fn plan(&self, counts: &[u32]) -> Plan;
}

pub struct Benders<S> {
    pub stage: S,
    pub gap: f64,
    pub max_rounds: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Phase {
    Start,
    Fractional,
    /// Trying whole plans near the last fractional point, which proves nothing and is quick.
    Rounding,
    Whole,
    /// Undoing changes that gain nothing.
    Tidy,
    Done,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State<M> {
    phase: Phase,
    rounds: u64,
    memory: M,
    /// Each cut, and the linear solves since it last had a price.
    cuts: Vec<(Cut, u32)>,
    /// The last fractional point. The next lies between it and the master's, which steadies the search.
    centre: Vec<f64>,
    best_relaxed: f64,
    /// The master's bound after each round.
    bounds: Vec<f64>,
    /// The whole plans at which cuts were made.
    tried: Vec<Vec<u32>>,
    /// The plans that were valued, and the most that any of them can be worth.
    valued: Vec<Vec<u32>>,
    most_valued: f64,
    best: Option<(f64, Vec<u32>)>,
    /// The rounds of rounding so far.
    roundings: usize,
    /// What the masters of whole rounds have done.
    work: u64,
}

impl<M> State<M> {
    fn master_bound(&self) -> f64 {
        self.bounds.last().copied().unwrap_or(1.0)
    }

    fn bound(&self) -> f64 {
        self.master_bound().max(self.most_valued)
    }

    fn best_value(&self) -> f64 {
        self.best.as_ref().map_or(-1e-6, |(value, _)| *value)
    }

    /// Whether the master has nothing left that could beat the best plan.
    fn is_exhausted(&self) -> bool {
        self.master_bound() <= self.best_value() + TIE
    }
}

impl<S: Subproblem> Benders<S> {
    fn master(&self, state: &State<S::WarmStart>, is_whole: bool) -> Master {
        Master::new(self.stage.shape(), state.cuts.iter().map(|(cut, _)| cut), is_whole)
    }

    fn cut_at(&self, point: &[f64], state: &mut State<S::WarmStart>, team: &Team) -> Result<f64> {
        let (cuts, relaxed) = self.stage.cuts(point, &mut state.memory, team)?;
        state.cuts.extend(cuts.into_iter().map(|cut| (cut, 0)));
        Ok(relaxed)
    }

    /// Values a plan. It becomes the best if it is worth more than `floor`.
    fn value(&self, counts: Vec<u32>, floor: f64, state: &mut State<S::WarmStart>, team: &Team) -> Result<()> {
        if let Some(Valued { value, most }) = self.stage.value(&counts, &mut state.memory, team)? {
            state.most_valued = state.most_valued.max(most);
            if value > floor {
                state.best = Some((value, counts.clone()));
            }
        }
        state.valued.push(counts);
        Ok(())
    }

    fn begin(&self, state: &mut State<S::WarmStart>, team: &Team) -> Result<Phase> {
        let sites = &self.stage.shape().sites;
        if sites.allows(&sites.start()) {
            self.value(sites.start(), f64::NEG_INFINITY, state, team)?;
        }
        if sites.is_settled() {
            state.bounds.push(f64::NEG_INFINITY);
            return Ok(Phase::Done);
        }
        self.cut_at(&state.centre.clone(), state, team)?;
        if sites.is_mixed() && sites.allows(&sites.start()) {
            self.try_near(&state.centre.clone(), state, team)?;
        }
        Ok(Phase::Fractional)
    }

    fn fractional_round(&self, state: &mut State<S::WarmStart>, team: &Team) -> Result<Phase> {
        let answer = team.once(|deadline| self.master(state, false).solve_linear(deadline));
        state.bounds.push(answer.bound.min(state.master_bound()));
        let Some(point) = answer.point.filter(|_| !state.is_exhausted()) else { return Ok(Phase::Whole) };
        for ((_, idle), is_binding) in state.cuts.iter_mut().zip(answer.is_binding) {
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
        let share = self.max_rounds.map_or(FRACTIONAL_ROUNDS, |rounds| FRACTIONAL_ROUNDS.min(rounds / 2));
        if is_stalled || bound - state.best_relaxed <= tolerance || state.rounds >= share {
            state.cuts.retain(|(_, idle)| *idle < IDLE_SOLVES / 2);
            return Ok(Phase::Rounding);
        }
        let relaxed = self.cut_at(&state.centre.clone(), state, team)?;
        state.best_relaxed = state.best_relaxed.max(relaxed);
        Ok(Phase::Fractional)
    }

    /// Cuts at a plan of the master's, and values it if it might be the best.
    fn try_plan(&self, point: &[f64], state: &mut State<S::WarmStart>, team: &Team) -> Result<()> {
        let (counts, floor) = (as_counts(point), state.best_value() + TIE);
        // The master's plan may overspend a budget within HiGHS's tolerance.
        if !self.stage.shape().sites.meets_rows(&counts) {
            return Ok(());
        }
        if state.tried.contains(&counts) || self.cut_at(&as_point(&counts), state, team)? > floor {
            self.value(counts.clone(), floor, state, team)?;
        }
        state.tried.push(counts);
        Ok(())
    }

    /// Tries the best plan that swaps lead to from another.
    fn try_near(&self, point: &[f64], state: &mut State<S::WarmStart>, team: &Team) -> Result<()> {
        let counts = swaps::climb(&self.stage, as_counts(point), &mut state.memory, team)?;
        if state.valued.contains(&counts) { Ok(()) } else { self.try_plan(&as_point(&counts), state, team) }
    }

    fn is_closed(&self, state: &State<S::WarmStart>, within: f64) -> bool {
        state.is_exhausted() || (state.best.is_some() && gap(state.best_value(), state.bound()) <= within)
    }

    fn rounding_round(&self, state: &mut State<S::WarmStart>, team: &Team) -> Result<Phase> {
        let is_mixed = self.stage.shape().sites.is_mixed();
        let answer = team.once(|deadline| {
            let mut master = self.master(state, true);
            master.exclude(&state.valued);
            master.confine(&state.centre);
            master.solve_whole(state.best_value() + TIE, 0.02 * self.gap, if is_mixed { 0 } else { u64::MAX }, deadline)
        });
        if let Some(point) = &answer.point {
            self.try_plan(point, state, team)?;
            if is_mixed {
                self.try_near(point, state, team)?;
            }
        }
        state.roundings += 1;
        let rounds = if is_mixed || self.is_closed(state, self.gap) { ROUNDING_ROUNDS.0 } else { ROUNDING_ROUNDS.1 };
        let has_more = answer.point.is_some() && state.roundings < rounds;
        Ok(match () {
            () if has_more && answer.bound > state.best_value() * (1.0 + 0.02 * self.gap) => Phase::Rounding,
            () if self.is_closed(state, self.gap) => Phase::Tidy,
            () => Phase::Whole,
        })
    }

    fn whole_round(&self, state: &mut State<S::WarmStart>, team: &Team) -> Result<Phase> {
        let is_mixed = self.stage.shape().sites.is_mixed();
        let is_rationed = is_mixed && self.max_rounds.is_none() && !team.deadline.is_set();
        // A plan that is better by less than the gap need not be found.
        let floor = state.best_value() / (1.0 - 0.99 * self.gap);
        let answer = team.once(|deadline| {
            let mut master = self.master(state, true);
            master.exclude(&state.valued);
            master.solve_whole(floor, 0.3 * self.gap, if is_rationed { MIXED_WORK } else { u64::MAX }, deadline)
        });
        state.work += answer.work;
        state.bounds.push(answer.bound.min(state.master_bound()));
        let Some(point) = answer.point.filter(|_| state.master_bound() > floor + TIE) else { return Ok(Phase::Tidy) };
        self.try_plan(&point, state, team)?;
        if is_mixed {
            self.try_near(&point, state, team)?;
        }
        let is_spent = is_rationed && state.work >= MIXED_WORK;
        Ok(if is_spent || self.is_closed(state, self.gap) { Phase::Tidy } else { Phase::Whole })
    }

    fn tidy(&self, state: &mut State<S::WarmStart>, team: &Team) -> Result<Phase> {
        let Some((value, counts)) = state.best.clone() else { return Ok(Phase::Done) };
        let plans = self.stage.shape().sites.undoings(&counts);
        let hopes = team.map(plans.len(), |plan| {
            let mut master = self.master(state, false);
            master.confine(&as_point(&plans[plan]));
            master.solve_linear(Default::default()).bound
        });
        for (plan, _) in plans.into_iter().zip(hopes).filter(|(_, hope)| *hope >= value - 100.0 * TIE) {
            if self.cut_at(&as_point(&plan), state, team)? >= value - 1e-6 {
                self.value(plan.clone(), value - TIE, state, team)?;
            }
            if state.best.as_ref().is_some_and(|(_, best)| *best == plan) {
                return Ok(Phase::Tidy);
            }
        }
        Ok(Phase::Done)
    }
}

fn as_counts(point: &[f64]) -> Vec<u32> {
    point.iter().map(|at| at.round() as u32).collect()
}

pub fn as_point(counts: &[u32]) -> Vec<f64> {
    counts.iter().copied().map(f64::from).collect()
}

impl<S: Subproblem> Method for Benders<S> {
    type State = State<S::WarmStart>;

    fn start(&self) -> Self::State {
        State {
            phase: Phase::Start,
            rounds: 0,
            memory: self.stage.memory(),
            cuts: Vec::new(),
            centre: as_point(&self.stage.shape().sites.start()),
            best_relaxed: f64::NEG_INFINITY,
            bounds: Vec::new(),
            tried: Vec::new(),
            valued: Vec::new(),
            most_valued: f64::NEG_INFINITY,
            best: None,
            roundings: 0,
            work: 0,
        }
    }

    fn step(&self, state: &mut Self::State, team: &Team) -> Result<()> {
        let next = match state.phase {
            Phase::Start => self.begin(state, team)?,
            Phase::Fractional => self.fractional_round(state, team)?,
            Phase::Rounding => self.rounding_round(state, team)?,
            Phase::Whole => self.whole_round(state, team)?,
            Phase::Tidy | Phase::Done => self.tidy(state, team)?,
        };
        state.rounds += 1;
        let is_spent = [Phase::Rounding, Phase::Whole].contains(&state.phase)
            && state.rounds >= self.max_rounds.unwrap_or(DEFAULT_ROUNDS);
        state.phase = if is_spent { Phase::Tidy } else { next };
        Ok(())
    }

    fn progress(&self, state: &Self::State) -> Progress {
        let bound = if self.stage.shape().patients() > 0.0 { state.bound() } else { 0.0 };
        Progress {
            objective: state.best.as_ref().map(|(value, _)| *value),
            bound: Some(bound).filter(|&bound| bound >= 0.0),
            progress: (state.rounds as f64 / self.max_rounds.unwrap_or(DEFAULT_ROUNDS) as f64).min(1.0),
            is_finished: state.phase == Phase::Done,
        }
    }

    fn result(&self, state: &Self::State) -> SolveResult {
        let nearest = || self.stage.plan(state.valued.last().unwrap_or(&self.stage.shape().sites.start()));
        match &state.best {
            Some((_, counts)) => SolveResult::Plan(self.stage.plan(counts)),
            None if state.is_exhausted() => SolveResult::Impossible(
                "no plan within the limits can carry the patients as asked".into(),
                Some(nearest()),
            ),
            None => SolveResult::Missing("none that was tried can carry the patients as asked".into()),
        }
    }
}

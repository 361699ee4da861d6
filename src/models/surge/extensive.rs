//! The extensive form: every scenario in one integer program. A round is one solve, after which each overfilled centre
//! gains its bed constraint and the trips that it dominated come back.

use serde::{Deserialize, Serialize};

use super::block::{Constraint, ScenarioBlock};
use super::network::Trip;
use super::subproblem::{SecondStage, WarmStart};
use super::valuation::FleetEvaluator;
use crate::algorithms::benders::Subproblem;
use crate::algorithms::outcome::gap;
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::numerics::lp::{Column, Row, each, search_apart};
use crate::planning::Budget;

pub struct Extensive<'a> {
    pub stage: SecondStage<'a>,
    pub budget: Budget,
    /// A fleet to try first.
    pub start: Option<Vec<u32>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ExtensiveState {
    #[serde(rename = "memory")]
    warm_start: WarmStart,
    rounds: u64,
    bound: f64,
    #[serde(rename = "best")]
    incumbent: Option<(f64, Vec<u32>)>,
    is_finished: bool,
}

/// The outcome of one solve.
#[derive(Serialize, Deserialize)]
struct Round {
    failure: Option<String>,
    bound: f64,
    counts: Option<Vec<u32>>,
    /// Each scenario's full centres, if any list has grown.
    full: Option<Vec<Vec<usize>>>,
}

impl Extensive<'_> {
    fn solve(&self, state: &ExtensiveState, deadline: &Deadline) -> Round {
        let (stage, shape) = (&self.stage, self.stage.shape());
        let bases: Vec<usize> = (0..shape.sites.bases).filter(|&base| shape.sites.upper[base] > 0).collect();
        let (mut program, count) = (shape.sites.program(true), stage.scenarios.len() as f64);
        let (mut blocks, mut transfers) = (Vec::new(), Vec::new());
        for (scenario, warm) in stage.scenarios.iter().zip(&state.warm_start.warm) {
            let (block, first) = (ScenarioBlock { network: &stage.network, scenario }, program.columns.len());
            let allows_transfers = FleetEvaluator::allows_transfers(scenario, stage.direct_share);
            let mut trips = stage.network.trips(scenario, &warm.full, &bases, allows_transfers);
            trips.retain(|(trip, _)| !matches!(trip, Trip::Strand { .. }));
            let weight = scenario.probability * count;
            let columns = trips.iter().map(|(_, chance)| Column::integer(-weight * chance, scenario.patients.into()));
            program.columns.extend(columns);
            for (constraint, mut terms) in block.terms(&trips, &warm.full, first) {
                if constraint != Constraint::Direct {
                    terms.extend(block.allowance(constraint).map(|(base, allowed)| (base, -allowed)));
                    program.row(block.row(constraint, terms, |_| 0.0));
                }
            }
            // A patient who is not direct is transferred once. Each scenario has a column for their number, since the
            // time of HiGHS's presolve grows with the square of a row's length.
            if shape.direct > 0.0 {
                let transferred = (first..).zip(&trips).filter(|(_, (trip, _))| matches!(trip, Trip::Transfer { .. }));
                let total = program.column(Column::real(0.0, scenario.patients.into()));
                program.row(Row::at_most(0.0, each(transferred.map(|(column, _)| column), 1.0).chain([(total, -1.0)])));
                transfers.push((total, weight));
            }
            blocks.push((first, trips));
        }
        program.row(Row::at_most((shape.patients() - shape.direct * (1.0 - 1e-9)) * count, transfers));

        let searched = search_apart(program, deadline, self.budget.gap, self.budget.max_nodes);
        let bound = -searched.bound / (count * shape.patients());
        let Some(point) = searched.point else {
            return Round { failure: searched.failure, bound, counts: None, full: None };
        };
        let mut full: Vec<Vec<usize>> = state.warm_start.warm.iter().map(|warm| warm.full.clone()).collect();
        let mut has_grown = false;
        for ((first, trips), full) in blocks.into_iter().zip(&mut full) {
            let used =
                trips.into_iter().zip(&point[first..]).map(|((trip, chance), flow)| (trip, chance, flow.round()));
            has_grown |= stage.network.settle(used.filter(|&(.., patients)| patients > 0.0), full).is_none();
        }
        let counts = point[..shape.sites.today.len()].iter().map(|count| count.round() as u32).collect();
        Round { failure: None, bound, counts: Some(counts), full: has_grown.then_some(full) }
    }

    fn offer(&self, counts: Vec<u32>, state: &mut ExtensiveState, team: &Team) -> Result<()> {
        let valued = self.stage.value(&counts, &mut state.warm_start, team)?;
        // The leader builds the next program, from the centres that are full in each scenario.
        self.stage.gather(&mut state.warm_start, team);
        let is_better = |value: f64| state.incumbent.as_ref().is_none_or(|(known, _)| value > known + 1e-9);
        if let Some(valued) = valued.filter(|new| self.stage.shape().sites.allows(&counts) && is_better(new.value)) {
            state.incumbent = Some((valued.value, counts));
        }
        Ok(())
    }
}

impl Algorithm for Extensive<'_> {
    type State = ExtensiveState;

    fn start(&self) -> ExtensiveState {
        let mut warm_start = self.stage.warm_start();
        warm_start.warm.iter_mut().for_each(|warm| warm.full = self.stage.network.bedless());
        ExtensiveState { warm_start, rounds: 0, bound: 1.0, incumbent: None, is_finished: false }
    }

    fn step(&self, state: &mut ExtensiveState, team: &Team) -> Result<()> {
        state.rounds += 1;
        if state.rounds == 1 {
            // Scoring today's fleet also shows which centres fill, and spares the rounds that would find them.
            let sites = &self.stage.shape().sites;
            let given = self.start.clone().filter(|start| sites.allows(start));
            return [sites.start()].into_iter().chain(given).try_for_each(|counts| self.offer(counts, state, team));
        }
        let round = team.once(|deadline| self.solve(state, deadline));
        round.failure.map_or(Ok(()), |cause| Err(Error::Failed(cause)))?;
        state.bound = state.bound.min(round.bound);
        state.is_finished = round.full.is_none() || self.budget.max_rounds.is_some_and(|most| state.rounds > most);
        state
            .warm_start
            .warm
            .iter_mut()
            .zip(round.full.into_iter().flatten())
            .for_each(|(warm, full)| warm.full = full);
        round.counts.map_or(Ok(()), |counts| self.offer(counts, state, team))?;
        state.is_finished |=
            state.incumbent.as_ref().is_some_and(|(value, _)| gap(*value, state.bound) <= self.budget.gap);
        Ok(())
    }

    fn progress(&self, state: &ExtensiveState) -> SolverProgress {
        let objective = state.incumbent.as_ref().map(|(value, _)| *value);
        // HiGHS proves a bound to its own tolerance, which is looser than the evaluator's.
        let bound = objective.filter(|value| (0.0..1e-6).contains(&(value - state.bound))).unwrap_or(state.bound);
        let progress = 1.0 - 1.0 / (1 + state.rounds) as f64;
        SolverProgress { objective, bound: (bound >= 0.0).then_some(bound), progress, is_finished: state.is_finished }
    }

    fn result(&self, state: &ExtensiveState) -> SolveResult {
        match &state.incumbent {
            Some((_, counts)) => SolveResult::Plan(self.stage.plan(counts)),
            None if state.bound < 0.0 => {
                let reason = "no plan within the limits can carry the patients as asked".into();
                SolveResult::Impossible(reason, Some(self.stage.plan(&self.stage.shape().sites.start())))
            }
            None if state.rounds <= 1 => SolveResult::Nearest(self.stage.plan(&self.stage.shape().sites.start())),
            None => SolveResult::Missing("the solve stopped before it found one".into()),
        }
    }
}

//! The reference method: every scene in one integer program, pruned as the paper prunes it. A round is one solve, after
//! which the options of any overfilled centre come back.

use serde::{Deserialize, Serialize};

use super::block::{Rule, Rules};
use super::network::Move;
use super::subproblem::{Memory, Responses};
use super::valuation::Assessor;
use crate::algorithms::benders::Subproblem;
use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::outcome::gap;
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::models::Budget;
use crate::numerics::lp::{Column, Row, each, search_apart};

pub struct Extensive<'a> {
    pub stage: Responses<'a>,
    pub budget: Budget,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    memory: Memory,
    rounds: u64,
    bound: f64,
    best: Option<(f64, Vec<u32>)>,
    is_finished: bool,
}

/// What one solve showed.
#[derive(Serialize, Deserialize)]
struct Round {
    bound: f64,
    counts: Option<Vec<u32>>,
    /// Each scene's full centres, if any list has grown.
    full: Option<Vec<Vec<usize>>>,
}

impl Extensive<'_> {
    fn solve(&self, state: &State, deadline: Deadline) -> Round {
        let (stage, shape) = (&self.stage, self.stage.shape());
        let share = stage.assessor(&vec![0.0; stage.network.bases]).direct_share;
        let bases: Vec<usize> = (0..shape.sites.bases).filter(|&base| shape.sites.most[base] > 0).collect();
        let (mut program, count) = (shape.sites.program(true), stage.scenes.len() as f64);
        let (mut blocks, mut transfers) = (Vec::new(), Vec::new());
        for (scene, warm) in stage.scenes.iter().zip(&state.memory.warm) {
            let (rules, first) = (Rules { network: &stage.network, scene }, program.columns.len());
            let mut moves = stage.network.moves(scene, &warm.full, &bases, Assessor::allows_transfers(scene, share));
            moves.retain(|(step, _)| !matches!(step, Move::Strand { .. }));
            let weight = scene.probability * count;
            program
                .columns
                .extend(moves.iter().map(|(_, chance)| Column::integer(-weight * chance, scene.patients.into())));
            for (rule, mut terms) in rules.terms(&moves, &warm.full, first) {
                if rule != Rule::Direct {
                    terms.extend(rules.allowance(rule).map(|(base, allowed)| (base, -allowed)));
                    program.row(rules.row(rule, terms, |_| 0.0));
                }
            }
            // A patient who is not direct is transferred once. Each scene has a column for their number, since HiGHS's
            // presolve takes time with the square of a row's length.
            if shape.direct > 0.0 {
                let onward = (first..).zip(&moves).filter(|(_, (step, _))| matches!(step, Move::Transfer { .. }));
                let total = program.column(Column::real(0.0, scene.patients.into()));
                program.row(Row::at_most(0.0, each(onward.map(|(column, _)| column), 1.0).chain([(total, -1.0)])));
                transfers.push((total, weight));
            }
            blocks.push((first, moves));
        }
        program.row(Row::at_most((shape.patients() - shape.direct * (1.0 - 1e-9)) * count, transfers));

        let searched = search_apart(program, deadline, self.budget.gap, self.budget.max_nodes);
        let bound = -searched.bound / (count * shape.patients());
        let Some(point) = searched.point else { return Round { bound, counts: None, full: None } };
        let mut full: Vec<Vec<usize>> = state.memory.warm.iter().map(|warm| warm.full.clone()).collect();
        let mut has_grown = false;
        for ((first, moves), full) in blocks.into_iter().zip(&mut full) {
            let used = moves
                .into_iter()
                .zip(&point[first..])
                .map(|((step, chance), patients)| (step, chance, patients.round()));
            has_grown |= stage.network.settle(used.filter(|&(.., patients)| patients > 0.0), full).is_none();
        }
        let counts = point[..shape.sites.today.len()].iter().map(|count| count.round() as u32).collect();
        Round { bound, counts: Some(counts), full: has_grown.then_some(full) }
    }

    fn offer(&self, counts: Vec<u32>, state: &mut State, team: &Team) -> Result<()> {
        let valued =
            self.stage.value(&counts, &mut state.memory, team)?.filter(|_| self.stage.shape().sites.allows(&counts));
        if let Some(valued) =
            valued.filter(|valued| state.best.as_ref().is_none_or(|(best, _)| valued.value > best + 1e-9))
        {
            state.best = Some((valued.value, counts));
        }
        Ok(())
    }
}

impl Method for Extensive<'_> {
    type State = State;

    fn start(&self) -> State {
        let mut memory = self.stage.memory();
        memory.warm.iter_mut().for_each(|warm| warm.full = self.stage.network.bedless());
        State { memory, rounds: 0, bound: 1.0, best: None, is_finished: false }
    }

    fn step(&self, state: &mut State, team: &Team) -> Result<()> {
        state.rounds += 1;
        if state.rounds == 1 {
            // Scoring today's fleet also shows which centres fill, and spares the rounds that would find them.
            return self.offer(self.stage.shape().sites.start(), state, team);
        }
        let round = team.once(|deadline| self.solve(state, deadline));
        state.bound = state.bound.min(round.bound);
        state.is_finished = round.full.is_none() || self.budget.max_rounds.is_some_and(|most| state.rounds > most);
        state.memory.warm.iter_mut().zip(round.full.into_iter().flatten()).for_each(|(warm, full)| warm.full = full);
        round.counts.map_or(Ok(()), |counts| self.offer(counts, state, team))?;
        state.is_finished |= state.best.as_ref().is_some_and(|(best, _)| gap(*best, state.bound) <= self.budget.gap);
        Ok(())
    }

    fn progress(&self, state: &State) -> Progress {
        let objective = state.best.as_ref().map(|(value, _)| *value);
        // HiGHS proves a bound to its own tolerance, which is looser than the evaluator's.
        let bound = objective.filter(|value| (0.0..1e-6).contains(&(value - state.bound))).unwrap_or(state.bound);
        Progress {
            objective,
            bound: (bound >= 0.0).then_some(bound),
            progress: 1.0 - 1.0 / (1 + state.rounds) as f64,
            is_finished: state.is_finished,
        }
    }

    fn result(&self, state: &State) -> SolveResult {
        match &state.best {
            Some((_, counts)) => SolveResult::Plan(self.stage.plan(counts)),
            None if state.bound < 0.0 => {
                let nearest = self.stage.plan(&self.stage.shape().sites.start());
                SolveResult::Impossible(
                    "no plan within the limits can carry the patients as asked".into(),
                    Some(nearest),
                )
            }
            None => SolveResult::Missing("the solve stopped before it found one".into()),
        }
    }
}

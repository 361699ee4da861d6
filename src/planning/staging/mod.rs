//! `[stages]`: a plan for each of several periods, each of which contains the one before, with the best weighted score
//! (after Cho and others, 2014, Appendix B).
//!
//! Only that containment ties the periods together. Without it each is the model's own problem, which its own method
//! solves, so the periods' plans made alone are a relaxation. Branch and bound restores the containment: where a site is
//! in one period's plan and not the next, it is either in from then on, or not in until later. Dives give the first
//! incumbents. Each fixes one period's plan, and solves outwards from it.

mod node;
mod rollout;
#[cfg(test)]
mod tests;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::uncertainty::Assumption;
use super::{Problem, Sense, StudyData};
use crate::algorithms::solver::{Algorithm, SolveResult, Solver, SolverProgress, solver};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use node::{Fixings, Solved, StagingNode};

/// The nodes that are branched on in a round.
const BRANCHED: usize = 2;
/// The best open node starts a dive once in this many rounds.
const DIVE_EVERY: u64 = 3;

pub struct Period<'a> {
    /// Its name and its problem, with the plan that was made for it alone.
    pub alone: Assumption<'a>,
    /// Its share of the objective.
    pub weight: f64,
    /// The bound that was proved for it alone.
    pub bound: Option<f64>,
    pub narrowed: Narrowed<'a>,
}

/// Gives a period's problem with some sites fixed in or out.
type Narrowed<'a> = Box<dyn Fn(&[(usize, bool)]) -> Box<dyn Problem> + Sync + 'a>;

struct Staging<'a> {
    periods: Vec<Period<'a>>,
    root: StagingNode,
    /// Whether intermediate centres must stay too.
    has_kinds: bool,
    sense: Sense,
    gap: f64,
    max_solves: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct StagingState {
    round: u64,
    /// The periods solved for the tree and its dives, after the first dives.
    solves: u64,
    /// Nodes whose periods are all solved, and do not nest. The least loss is first.
    open: Vec<StagingNode>,
    dives: Vec<StagingNode>,
    incumbent: Option<StagingNode>,
    /// The least bound of the nodes that were closed; minus infinity if one of them had none.
    closed_bound: Option<f64>,
    /// The loss of building up to the plan that was made for the last period alone.
    backward_loss: Option<f64>,
}

/// The most tasks in a step.
pub fn width(periods: usize) -> usize {
    2 * periods.max(BRANCHED)
}

pub fn staged_solver<'a>(
    periods: Vec<Period<'a>>,
    sense: Sense,
    gap: f64,
    max_solves: u64,
) -> Result<Box<dyn Solver + 'a>> {
    let alone = periods.iter().map(|period| {
        let bound = period.bound.map_or(f64::NEG_INFINITY, |bound| sense.sign() * bound);
        Ok(Solved { loss: period.loss(&period.alone.plan, sense)?, plan: period.alone.plan.clone(), bound })
    });
    let has_kinds = periods[0].alone.subject.problem.rules().is_some_and(|rules| rules.scope.has_kinds());
    let root = StagingNode::root(alone.collect::<Result<_>>()?, has_kinds);
    Ok(solver(Staging { periods, root, has_kinds, sense, gap, max_solves }))
}

impl Period<'_> {
    /// A plan's score as a loss, which is infinite if it violates a constraint.
    fn loss(&self, plan: &Plan, sense: Sense) -> Result<f64> {
        let evaluation = self.alone.subject.score(plan)?;
        let objective = evaluation.objective.filter(|_| evaluation.violations.is_empty());
        Ok(objective.map_or(f64::INFINITY, |objective| sense.sign() * objective))
    }

    /// Those of some fixings that the rules do not make already. `None` if the rules fix a site otherwise.
    fn beyond_the_rules(&self, fixings: &Fixings) -> Option<Vec<(usize, bool)>> {
        let (area, rules) = (self.alone.subject.study.area, self.alone.subject.problem.rules()?);
        let mut further = Vec::new();
        for &(site, is_in) in fixings {
            let ruled = match site.checked_sub(area.hospitals.len()) {
                None => rules.fixed_major(site),
                Some(after) if after >= area.bases.len() => rules.fixed_centre(after - area.bases.len()),
                Some(_) if !rules.scope.has_fleet() => continue,
                Some(base) => rules.pinned.bases[base],
            };
            (ruled != Some(!is_in)).then_some(())?;
            further.extend(ruled.is_none().then_some((site, is_in)));
        }
        Some(further)
    }

    /// Solves it by the model's method, with some sites fixed in or out.
    fn solve(&self, fixings: &Fixings, sense: Sense, deadline: &Deadline) -> Result<Solved> {
        let none = |bound: f64| Solved { plan: self.alone.plan.clone(), loss: f64::INFINITY, bound };
        let Some(further) = self.beyond_the_rules(fixings) else { return Ok(none(f64::INFINITY)) };
        let (problem, team) = ((self.narrowed)(&further), Team::serial(deadline.clone()));
        let mut solver =
            problem.solver(StudyData { starts: std::slice::from_ref(&self.alone.plan), ..self.alone.subject.study });
        while !solver.progress().is_finished {
            team.check_clock()?;
            solver.step(&team)?;
        }
        let bound = solver.progress().bound.map_or(f64::NEG_INFINITY, |bound| sense.sign() * bound);
        Ok(match solver.conclude(&team)? {
            SolveResult::Plan(plan) | SolveResult::Nearest(plan) if node::meets(&plan, fixings) => {
                Solved { loss: self.loss(&plan, sense)?, plan, bound }
            }
            SolveResult::Impossible(..) => none(f64::INFINITY),
            _ => none(bound),
        })
    }
}

impl Staging<'_> {
    fn weighted(&self, node: &StagingNode, part: fn(&Solved) -> f64) -> f64 {
        let parts = || node.periods.iter().map(part);
        let sum = self.periods.iter().zip(parts()).map(|(period, part)| period.weight * part).sum();
        if parts().any(|part| part == f64::INFINITY) { f64::INFINITY } else { sum }
    }

    fn loss(&self, node: &StagingNode) -> f64 {
        self.weighted(node, |solved| solved.loss)
    }

    /// A lower bound on the loss of every series, or minus infinity.
    fn bound(&self, state: &StagingState) -> f64 {
        let open = state.open.iter().map(|node| self.weighted(node, |solved| solved.bound));
        open.chain(state.closed_bound)
            .chain(state.incumbent.as_ref().map(|best| self.loss(best)))
            .fold(f64::INFINITY, f64::min)
    }

    /// A node whose loss reaches this cannot beat the incumbent by more than the gap.
    fn cutoff(&self, state: &StagingState) -> f64 {
        let loss = state.incumbent.as_ref().map(|best| self.loss(best));
        loss.map_or(f64::INFINITY, |loss| loss - (self.gap / 2.0).max(1e-12) * loss.abs())
    }

    /// Files the nodes whose due periods have been solved.
    fn file(&self, state: &mut StagingState, nodes: Vec<StagingNode>) {
        for mut node in nodes {
            node.advance();
            let loss = self.loss(&node);
            let is_whole = loss < f64::INFINITY && node.due().is_empty() && node.breach().is_none();
            let is_backward = node.anchor == Some((0, self.periods.len() - 1));
            if is_whole && is_backward {
                state.backward_loss = Some(loss);
            }
            if is_whole && state.incumbent.as_ref().is_none_or(|best| loss < self.loss(best)) {
                state.incumbent = Some(node.clone());
            }
            match node.anchor {
                None => state.open.push(node),
                Some(_) if !is_whole && loss < f64::INFINITY => state.dives.push(node),
                Some(_) => {}
            }
        }
        let cutoff = self.cutoff(state);
        state.dives.retain(|dive| self.loss(dive) < cutoff || dive.anchor == Some((0, self.periods.len() - 1)));
        for node in state.open.extract_if(.., |node| self.loss(node) >= cutoff || node.breach().is_none()) {
            let bound = self.weighted(&node, |solved| solved.bound);
            state.closed_bound = Some(state.closed_bound.map_or(bound, |least| least.min(bound)));
        }
        state.open.sort_by(|a, b| self.loss(a).total_cmp(&self.loss(b)));
    }

    fn is_diving_first(state: &StagingState) -> bool {
        state.dives.iter().any(|dive| dive.anchor.is_some_and(|(round, _)| round == 0))
    }
}

impl Algorithm for Staging<'_> {
    type State = StagingState;

    fn start(&self) -> StagingState {
        let (mut state, dives) =
            (StagingState::default(), (0..self.periods.len()).rev().map(|period| self.root.dive(0, period)));
        self.file(&mut state, dives.chain([self.root.clone()]).collect());
        state
    }

    fn step(&self, state: &mut StagingState, team: &Team) -> Result<()> {
        let (is_first, mut nodes) = (Self::is_diving_first(state), state.dives.clone());
        let branched = if is_first { 0 } else { state.open.len().min(BRANCHED) };
        nodes.extend(state.open[..branched].iter().flat_map(StagingNode::children));
        let due = nodes.iter().flat_map(|node| node.due().into_iter().map(|period| (period, node.fixings(period))));
        let tasks: IndexSet<(usize, Fixings)> = due.collect();
        let deadline = &team.deadline;
        let solved =
            team.try_map(tasks.len(), |at| self.periods[tasks[at].0].solve(&tasks[at].1, self.sense, deadline))?;
        for node in &mut nodes {
            for period in node.due() {
                let found = tasks.get_index_of(&(period, node.fixings(period))).map(|at| solved[at].clone());
                found.into_iter().for_each(|found| node.take(period, found));
            }
        }
        state.round += 1;
        state.solves += if is_first { 0 } else { tasks.len() as u64 };
        state.open.drain(..branched);
        state.dives.clear();
        self.file(state, nodes);
        if let Some(best) = state.open.first().filter(|_| !is_first && state.round.is_multiple_of(DIVE_EVERY)) {
            let dive = best.dive(state.round, (state.round / DIVE_EVERY) as usize % self.periods.len());
            self.file(state, vec![dive]);
        }
        Ok(())
    }

    fn progress(&self, state: &StagingState) -> SolverProgress {
        let is_spent = state.solves >= self.max_solves || state.open.is_empty();
        let progress = (state.solves as f64 / self.max_solves.max(1) as f64).min(1.0);
        SolverProgress { progress, is_finished: is_spent && !Self::is_diving_first(state), ..SolverProgress::default() }
    }

    fn result(&self, state: &StagingState) -> SolveResult {
        match state.incumbent.as_ref().and_then(|best| best.periods.last()) {
            Some(last) => SolveResult::Plan(last.plan.clone()),
            None if self.bound(state) == f64::INFINITY => SolveResult::Impossible(
                "no series of plans meets every period's limits and only ever adds sites".into(),
                None,
            ),
            None => SolveResult::Missing(
                "no series was found that meets every period's limits and only ever adds sites".into(),
            ),
        }
    }

    /// The run's plan and score are the last period's.
    fn conclude(&self, state: &StagingState, team: &Team) -> Result<SolveResult> {
        let Some(best) = &state.incumbent else { return Ok(self.result(state)) };
        let plans = team.try_map(1, |_| self.postponed(best))?.remove(0);
        self.describe(state, plans, team)
    }
}

//! Multi-start switching, and heuristic concentration. With concentration, most later starts are perturbations of the
//! elite plans, and a last step runs branch and cut on their sites alone. That restriction gives a plan and no bound.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::fast::Fast;
use super::params::Solution;
use super::relaxation::LpRelaxation;
use super::switching::{perturb, random_solution, switch};
use crate::algorithms::branch_and_cut::{Limits, Tree};
use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::numerics::random::stream;

/// As in the paper, switching has one round, and concentration uses the sites of the ten best plans.
const SWITCHING_ROUNDS: u64 = 1;
const ELITE: usize = 10;
const CONCENTRATION_ROUNDS: u64 = 12;
/// The restricted problem is given up after about this many nanoseconds of work.
const LIMITS: Limits = Limits { gap: 1e-6, nodes: None, work: 2_000_000_000 };

pub struct Search<'a> {
    fast: Arc<Fast<'a>>,
    seed: u64,
    restarts: usize,
    rounds: u64,
    concentrates: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    steps: u64,
    /// The best distinct plans, best first, each with the weight that it covers.
    elite: Vec<(f64, Solution)>,
}

impl<'a> Search<'a> {
    pub fn new(fast: Arc<Fast<'a>>, seed: u64, restarts: usize, rounds: Option<u64>, concentrates: bool) -> Self {
        let rounds = rounds.unwrap_or(if concentrates { CONCENTRATION_ROUNDS } else { SWITCHING_ROUNDS });
        Self { fast, seed, restarts, rounds, concentrates }
    }

    fn concentrate(&self, elite: &[(f64, Solution)], deadline: &Deadline) -> Result<Option<(f64, Solution)>> {
        let relaxation =
            LpRelaxation::new(self.fast.clone(), |side, site| elite.iter().any(|(_, solution)| solution[side][site]));
        let mut tree = Tree::new(&relaxation, elite.first().map(|(_, solution)| solution.concat()))?;
        tree.solve_serially(&relaxation, LIMITS, deadline)?;
        Ok(tree.incumbent().map(|(_, decisions)| {
            let mut solution = relaxation.solution(decisions);
            (switch(&self.fast, &mut solution), solution)
        }))
    }
}

impl Method for Search<'_> {
    type State = State;

    fn start(&self) -> State {
        State::default()
    }

    fn step(&self, state: &mut State, team: &Team) -> Result<()> {
        let deadline = &team.deadline;
        let found = if state.steps < self.rounds {
            team.map(self.restarts, |restart| {
                let random = &mut stream(self.seed, &[state.steps, restart as u64]);
                let mut solution = random_solution(&self.fast, random);
                if self.concentrates && !state.elite.is_empty() && restart % 4 > 0 {
                    solution.clone_from(&state.elite[restart / 4 % state.elite.len()].1);
                    perturb(&self.fast, &mut solution, random);
                }
                Ok((restart == 0 || !deadline.has_passed()).then(|| (switch(&self.fast, &mut solution), solution)))
            })
        } else {
            team.map(1, |_| self.concentrate(&state.elite, deadline).map_err(|error| error.to_string()))
        };
        let found = found.into_iter().collect::<Result<Vec<_>, _>>().map_err(Error::Failed)?;
        state.elite.extend(found.into_iter().flatten());
        state.elite.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Plans of equal cover mostly differ by one equivalent site, and would leave the elite no diversity.
        state.elite.dedup_by_key(|(covered, _)| *covered);
        state.elite.truncate(ELITE);
        state.steps += 1;
        Ok(())
    }

    fn progress(&self, state: &State) -> Progress {
        let steps = self.rounds + u64::from(self.concentrates);
        let incumbent = state.elite.first().map(|(covered, _)| *covered);
        let covers_all = incumbent.is_some_and(|covered| covered >= self.fast.weights.iter().sum());
        let objective = incumbent.map(|covered| self.fast.share(covered));
        let (progress, is_finished) = (state.steps as f64 / steps as f64, state.steps >= steps || covers_all);
        Progress { objective, bound: None, progress, is_finished }
    }

    fn result(&self, state: &State) -> SolveResult {
        let plan = state.elite.first().map(|(_, solution)| self.fast.plan(solution));
        plan.map_or_else(|| SolveResult::Missing("the search took no step".into()), SolveResult::Plan)
    }
}

//! Rounds of switching from random starts. With concentration, most later starts are the best plans shaken, and a last
//! step solves exactly over those plans' sites. That is a restricted problem, so it gives a plan and no bound.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::params::Choice;
use super::reach::Reach;
use super::relaxation::Relaxed;
use super::switching::{random_choice, shake, switch};
use crate::algorithms::branch_and_cut::{Limits, Tree};
use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::numerics::random::stream;

/// The paper's: one round, and the sites of its ten best plans.
const SWITCHING_ROUNDS: u64 = 1;
const ELITE: usize = 10;
const CONCENTRATION_ROUNDS: u64 = 12;
/// The restricted problem is given up after about this many nanoseconds of work.
const LIMITS: Limits = Limits { gap: 1e-6, nodes: None, work: 2_000_000_000 };

pub struct Search<'a> {
    reach: Arc<Reach<'a>>,
    seed: u64,
    restarts: usize,
    rounds: u64,
    concentrates: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    steps: u64,
    /// The best different plans, best first, each with the weight that it covers.
    elite: Vec<(f64, Choice)>,
}

impl<'a> Search<'a> {
    pub fn new(reach: Arc<Reach<'a>>, seed: u64, restarts: usize, rounds: Option<u64>, concentrates: bool) -> Self {
        let rounds = rounds.unwrap_or(if concentrates { CONCENTRATION_ROUNDS } else { SWITCHING_ROUNDS });
        Self { reach, seed, restarts, rounds, concentrates }
    }

    fn concentrate(&self, elite: &[(f64, Choice)], deadline: Deadline) -> Result<Option<(f64, Choice)>> {
        let relaxation =
            Relaxed::new(self.reach.clone(), |side, site| elite.iter().any(|(_, choice)| choice[side][site]));
        let mut tree = Tree::new(&relaxation, elite.first().map(|(_, choice)| choice.concat()))?;
        tree.finish_alone(&relaxation, LIMITS, deadline)?;
        Ok(tree.best().map(|(_, decisions)| {
            let mut choice = relaxation.choice(decisions);
            (switch(&self.reach, &mut choice), choice)
        }))
    }
}

impl Method for Search<'_> {
    type State = State;

    fn start(&self) -> State {
        State::default()
    }

    fn step(&self, state: &mut State, team: &Team) -> Result<()> {
        let deadline = team.deadline;
        let found = if state.steps < self.rounds {
            team.map(self.restarts, |restart| {
                let random = &mut stream(self.seed, &[state.steps, restart as u64]);
                let mut choice = random_choice(&self.reach, random);
                if self.concentrates && !state.elite.is_empty() && restart % 4 > 0 {
                    choice.clone_from(&state.elite[restart / 4 % state.elite.len()].1);
                    shake(&self.reach, &mut choice, random);
                }
                Ok((restart == 0 || !deadline.has_passed()).then(|| (switch(&self.reach, &mut choice), choice)))
            })
        } else {
            team.map(1, |_| self.concentrate(&state.elite, deadline).map_err(|error| error.to_string()))
        };
        state
            .elite
            .extend(found.into_iter().collect::<Result<Vec<_>, _>>().map_err(Error::Failed)?.into_iter().flatten());
        state.elite.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Plans of equal cover are mostly one plan with a stand-in, and would crowd out the others.
        state.elite.dedup_by_key(|(covered, _)| *covered);
        state.elite.truncate(ELITE);
        state.steps += 1;
        Ok(())
    }

    fn progress(&self, state: &State) -> Progress {
        let steps = self.rounds + u64::from(self.concentrates);
        let best = state.elite.first().map(|(covered, _)| *covered);
        let covers_all = best.is_some_and(|covered| covered >= self.reach.weights.iter().sum());
        let objective = best.map(|covered| self.reach.share(covered));
        Progress {
            objective,
            bound: None,
            progress: state.steps as f64 / steps as f64,
            is_finished: state.steps >= steps || covers_all,
        }
    }

    fn result(&self, state: &State) -> SolveResult {
        state.elite.first().map_or_else(
            || SolveResult::Missing("the search took no step".into()),
            |(_, choice)| SolveResult::Plan(self.reach.plan(choice)),
        )
    }
}

//! The default search: a swarm whose particles repair and improve their plans.
//!
//! In each round every particle makes many sorties from its own best plan. A sortie changes one patch of the map, anneals
//! it, and is kept if it is no worse. The particles' plans then come together by a collective, and the swarm's best takes
//! the better parts of each.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::anneal::{Patch, Scale};
use super::crossover::crossover;
use super::{DeltaEvaluator, Effort, Position, SearchProblem, spread};
use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::area::Kind;
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::stream;

pub const PARTICLES: usize = 32;
const ROUNDS: u64 = 40;
/// A particle's work in a round, for each free site. The sites count as at least and at most these, so that a round
/// has several sorties and does not get too long.
const WORK_A_SITE: u64 = 200;
const SITES_A_ROUND: (usize, usize) = (20, 1000);
/// Counted for each sortie, so that a round ends even where no move is possible.
const WORK_A_SORTIE: u64 = 64;
/// Sites in a patch.
const PATCH_SIZE: (f64, f64) = (16.0, 128.0);
/// One particle in this many is a follower, which starts each round from the swarm's best. The others are scouts, which
/// keep plans of their own.
const FOLLOWER_EVERY: usize = 3;
/// The share of each kind's sorties that start from another particle's plan for the patch.
const FOLLOWER_PULL: f64 = 0.5;
const SCOUT_PULL: f64 = 0.1;
/// The share of the rest that start by emptying the middle of the patch, and how many sites that bars. It finds plans
/// that no run of small moves leads to, such as a city served wholly from its edge.
const EMPTIED_SHARE: f64 = 0.6;
const EMPTIED_SIZE: (f64, f64) = (2.0, 32.0);
/// A scout that is stuck empties this many sites, and goes on from there even if that is worse.
const LEFT_SIZE: (f64, f64) = (8.0, 128.0);

pub struct Lns<L> {
    problem: L,
    seed: u64,
    particles: usize,
    rounds: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Particle {
    best: Position,
    /// Whether its last round gained nothing.
    is_stuck: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    pub round: u64,
    particles: Vec<Particle>,
    pub best: Option<Position>,
}

impl<L: SearchProblem> Lns<L> {
    pub fn new(problem: L, seed: u64, effort: Effort) -> Self {
        Self { problem, seed, particles: effort.particles(), rounds: effort.rounds.unwrap_or(ROUNDS) }
    }

    fn fly(&self, state: &State, particle: usize, deadline: Deadline) -> Position {
        let space = self.problem.space();
        let random = &mut stream(self.seed, &[state.round, particle as u64]);
        let scout = state.particles.get(particle).filter(|_| !particle.is_multiple_of(FOLLOWER_EVERY));
        let home = scout.map(|scout| &scout.best).or(state.best.as_ref());
        let mut delta = self.problem.delta_evaluator(home.map_or(&space.start, |home| &home.kinds));
        let mut best = Position::of(&delta);
        if space.free.is_empty() {
            return best;
        }
        let budget = delta.work() + WORK_A_SITE * space.free.len().clamp(SITES_A_ROUND.0, SITES_A_ROUND.1) as u64;
        let scale = Scale::measure(space, &mut delta, random);
        let pulled_share = if scout.is_some() { SCOUT_PULL } else { FOLLOWER_PULL };
        let mut must_leave = scout.is_some_and(|scout| scout.is_stuck);
        for perturbation in 1.. {
            let middle = space.free[random.random_range(0..space.free.len())];
            let around = [middle].into_iter().chain(space.neighbours(middle.into()).iter().copied());
            let sites: Vec<u16> = around.take(spread(PATCH_SIZE, random) as usize).collect();
            let mut barred: &[u16] = &[];
            if !must_leave && !state.particles.is_empty() && random.random_bool(pulled_share) {
                let guide = &state.particles[random.random_range(0..state.particles.len())].best;
                delta.shift(&changes(&sites, |site| guide.kinds[site]));
            } else if must_leave || random.random_bool(EMPTIED_SHARE) {
                barred = &sites
                    [..sites.len().min(spread(if must_leave { LEFT_SIZE } else { EMPTIED_SIZE }, random) as usize)];
                delta.shift(&changes(barred, |site| space.allowed(site)[0]));
            }
            if std::mem::take(&mut must_leave) {
                best = Position::of(&delta);
            }
            Patch::new(space, &sites, barred, delta.kinds()).anneal(&mut delta, scale, &mut best, random);
            delta.jump(&best.kinds);
            if delta.work() + WORK_A_SORTIE * perturbation >= budget || deadline.has_passed() {
                break;
            }
        }
        best
    }
}

fn changes(sites: &[u16], kind: impl Fn(usize) -> Kind) -> Vec<(usize, Kind)> {
    sites.iter().map(|&site| (site.into(), kind(site.into()))).collect()
}

impl<L: SearchProblem> Method for Lns<L> {
    type State = State;

    fn start(&self) -> State {
        State::default()
    }

    fn step(&self, state: &mut State, team: &Team) -> Result<()> {
        let deadline = team.deadline;
        let flown = team.map(self.particles, |particle| self.fly(state, particle, deadline));
        let leader =
            flown.iter().chain(&state.best).reduce(|best, next| if next.score < best.score { next } else { best });
        if let Some(leader) = leader {
            let mut delta = self.problem.delta_evaluator(&leader.kinds);
            flown.iter().for_each(|position| crossover(self.problem.space(), &mut delta, &position.kinds));
            state.best = Some(Position::of(&delta));
        }
        let is_stuck = |particle: usize, now: &Position| {
            state.particles.get(particle).is_some_and(|before| before.best.score == now.score)
        };
        state.particles = flown
            .into_iter()
            .enumerate()
            .map(|(particle, best)| Particle { is_stuck: is_stuck(particle, &best), best })
            .collect();
        state.round += 1;
        Ok(())
    }

    fn progress(&self, state: &State) -> Progress {
        Progress {
            objective: Position::objective(state.best.as_ref()),
            bound: None,
            progress: state.round as f64 / self.rounds as f64,
            is_finished: state.round >= self.rounds,
        }
    }

    fn result(&self, state: &State) -> SolveResult {
        Position::result(state.best.as_ref(), &self.problem)
    }
}

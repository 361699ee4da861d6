//! The binary particle swarm of Hirpara and others (2022, section 4), kept as a baseline.
//!
//! Its velocities decay, so its bits soon flip at random, and it drops every infeasible plan. The paper starts
//! from feasible particles without saying how they were found; here a random plan is repaired by random moves that
//! ignore the objective.

use std::collections::VecDeque;

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::problem::ScoredPlan;
use super::{AcceptanceThreshold, DeltaEvaluator, Effort, Move, Score, SearchProblem};
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::Kind;
use crate::base::error::Result;
use crate::numerics::random::{Generator, stream};

/// The paper's early stop: the global best gains less than this share within so many rounds.
const LEAST_GAIN: f64 = 1e-3;
const WINDOW: usize = 100;
/// The constriction factor, which scales each new velocity (K in the paper).
const CONSTRICTION: f64 = 0.7298;
/// The attraction to a particle's personal best (c₁).
const COGNITIVE_WEIGHT: f64 = 2.05;
/// The attraction to the global best (c₂) starts at this, and rises by as much every 25 rounds.
const SOCIAL_WEIGHT_STEP: f64 = 0.41;
/// Repair attempts for each site, at the start.
const REPAIR_ATTEMPTS: usize = 300;

/// Scores a plan in place of the problem's own evaluator.
pub type SwarmScorer<'a> = Box<dyn Fn(&[Kind]) -> Score + Sync + 'a>;

pub struct PublishedSwarm<'a, L> {
    problem: L,
    evaluator: Option<SwarmScorer<'a>>,
    seed: u64,
    particles: usize,
    rounds: u64,
    stops_early: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Particle {
    #[serde(with = "super::space::as_text")]
    kinds: Vec<Kind>,
    velocity: Vec<f64>,
    best: ScoredPlan,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct SwarmState {
    round: u64,
    particles: Vec<Particle>,
    best: Option<ScoredPlan>,
    /// The global best's objective in the last feasible rounds. A search without this makes all its rounds.
    #[serde(default)]
    recent: Option<VecDeque<f64>>,
}

impl SwarmState {
    fn has_stalled(&self) -> bool {
        let full = self.recent.as_ref().filter(|recent| recent.len() > WINDOW);
        full.is_some_and(|recent| recent[0] - recent[WINDOW] <= LEAST_GAIN * recent[0].abs())
    }
}

impl<'a, L: SearchProblem> PublishedSwarm<'a, L> {
    pub fn new(problem: L, evaluator: Option<SwarmScorer<'a>>, seed: u64, effort: Effort) -> Self {
        let (particles, rounds) = (effort.published_particles(), effort.published_rounds());
        Self { problem, evaluator, seed, particles, rounds, stops_early: effort.patience.is_some() }
    }

    fn initialise(&self, random: &mut Generator) -> Particle {
        let space = self.problem.space();
        let mut delta = self.problem.delta_evaluator(&space.start);
        // Scatters today's centres, then repairs.
        for attempt in 0..REPAIR_ATTEMPTS * space.free.len() {
            let is_scattering = attempt < 4 * space.free.len();
            if !is_scattering && delta.score().is_feasible() {
                break;
            }
            let [a, b] = [(); 2].map(|()| usize::from(space.free[random.random_range(0..space.free.len())]));
            let kinds = delta.kinds();
            let step = match kinds[a] {
                kind if kind != kinds[b] => Move::exchange(kinds, a, b),
                _ if is_scattering => continue,
                Kind::Major => Move::set(kinds, a, Kind::Plain),
                _ => Move::set(kinds, a, Kind::Major),
            };
            // Under this penalty the objective is lost in rounding.
            let repair = AcceptanceThreshold::new(1e30, (1e30 * delta.score().violation).max(1e15));
            delta.attempt(step, if is_scattering { &AcceptanceThreshold::ANY } else { &repair });
        }
        let best = ScoredPlan::of(&delta);
        Particle { kinds: best.kinds.clone(), velocity: vec![0.0; best.kinds.len()], best }
    }

    /// Updates a particle's velocity, and draws each bit by the sigmoid of it (equations 21 and 22 of the paper).
    fn update(&self, mut particle: Particle, global_best: &ScoredPlan, round: u64, random: &mut Generator) -> Particle {
        let social_weight = SOCIAL_WEIGHT_STEP * (1 + (round - 1) / 25) as f64;
        let bit = |kind: Kind| f64::from(u8::from(kind == Kind::Major));
        for site in self.problem.space().free.iter().map(|&site| usize::from(site)) {
            let here = bit(particle.kinds[site]);
            let own = COGNITIVE_WEIGHT * random.random::<f64>() * (bit(particle.best.kinds[site]) - here);
            let social = social_weight * random.random::<f64>() * (bit(global_best.kinds[site]) - here);
            let velocity = CONSTRICTION * (particle.velocity[site] + own + social);
            particle.velocity[site] = velocity;
            particle.kinds[site] =
                if random.random::<f64>() < 1.0 / (1.0 + (-velocity).exp()) { Kind::Major } else { Kind::Plain };
        }
        if particle.kinds.contains(&Kind::Major) {
            let kinds = &particle.kinds;
            let score = self.evaluator.as_ref().map_or_else(|| self.problem.score(kinds), |score| score(kinds));
            if score.is_feasible() && score < particle.best.score {
                particle.best = ScoredPlan { score, kinds: particle.kinds.clone() };
            }
        }
        particle
    }
}

impl<L: SearchProblem> Algorithm for PublishedSwarm<'_, L> {
    type State = SwarmState;

    fn start(&self) -> SwarmState {
        SwarmState { recent: self.stops_early.then(VecDeque::new), ..SwarmState::default() }
    }

    fn step(&self, state: &mut SwarmState, team: &Team) -> Result<()> {
        state.particles = team.map(self.particles, |particle| {
            let random = &mut stream(self.seed, &[state.round, particle as u64]);
            match &state.best {
                Some(global_best) => self.update(state.particles[particle].clone(), global_best, state.round, random),
                None => self.initialise(random),
            }
        });
        let bests = state.best.iter().chain(state.particles.iter().map(|particle| &particle.best));
        state.best = ScoredPlan::best_of(bests).cloned();
        state.round += 1;
        if let Some((recent, best)) = state.recent.as_mut().zip(state.best.as_ref().filter(|it| it.score.is_feasible()))
        {
            recent.push_back(best.score.objective);
            recent.drain(..recent.len().saturating_sub(WINDOW + 1));
        }
        Ok(())
    }

    fn progress(&self, state: &SwarmState) -> SolverProgress {
        // The first step only initialises the particles.
        ScoredPlan::progress(
            state.best.as_ref(),
            state.round,
            if state.has_stalled() { state.round } else { self.rounds + 1 },
        )
    }

    fn result(&self, state: &SwarmState) -> SolveResult {
        ScoredPlan::result(state.best.as_ref(), &self.problem)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stops_after_a_hundred_rounds_that_gain_under_a_thousandth() {
        let stalls = |rounds: usize, gain: f64| {
            let recent = (0..=rounds).map(|round| 1.0 - gain * round as f64 / rounds as f64);
            SwarmState { recent: Some(recent.collect()), ..SwarmState::default() }.has_stalled()
        };
        assert_eq!([stalls(99, 0.0), stalls(100, 0.0009), stalls(100, 0.0011)], [false, true, false]);
        assert!(!SwarmState::default().has_stalled());
    }
}

//! The default search, `lns` or `bpso` in a job: large neighbourhood search by a population, with crossover.
//!
//! In each round every individual repeats a ruin-and-recreate step: it perturbs one region of the map, anneals that
//! region, and keeps the result if it is no worse. The incumbent is then crossed with each individual's plan.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::anneal::{Region, Scale, log_uniform};
use super::crossover::crossover;
use super::problem::Solution;
use super::{Convergence, DeltaEvaluator, Effort, Score, SearchProblem};
use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::stream;

/// An individual's work in a round, for each free site. The number of sites is clamped to `SITES_COUNTED`, so that a
/// round has several perturbations and does not get too long.
const WORK_PER_SITE: u64 = 200;
const SITES_COUNTED: (usize, usize) = (20, 1000);
/// Counted for each perturbation, so that a round ends even where no move is possible.
const WORK_PER_PERTURBATION: u64 = 64;
/// The range of the number of sites in a region.
const REGION_SIZE: (f64, f64) = (16.0, 128.0);
/// One individual in this many intensifies: it starts each round from the incumbent. The rest keep their own plans.
const INTENSIFY_EVERY: usize = 3;
/// The share of perturbations that copy the region from a random individual, when intensifying and otherwise.
const COPY_SHARE: (f64, f64) = (0.5, 0.1);
/// The share of the rest that ruin the middle of the region, and how many sites that closes and makes tabu. It finds
/// plans that no sequence of small moves leads to, such as a city served wholly from its edge.
const RUIN_SHARE: f64 = 0.6;
const RUIN_SIZE: (f64, f64) = (2.0, 32.0);
/// A stagnant individual that keeps its own plan ruins this many sites, and accepts the result even if it is worse.
const KICK_SIZE: (f64, f64) = (8.0, 128.0);
/// Rounds that together gain less than this share count as gaining nothing.
const MIN_GAIN: f64 = 5e-4;

pub struct Lns<L> {
    problem: L,
    seed: u64,
    population_size: usize,
    rounds: u64,
    patience: Option<u64>,
    /// Plans that individuals start from in turn, in place of today's.
    starts: Vec<Vec<Kind>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Individual {
    best: Solution,
    /// Whether its last round left its score unchanged.
    is_stuck: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct State {
    round: u64,
    #[serde(rename = "particles")]
    population: Vec<Individual>,
    #[serde(rename = "best")]
    incumbent: Option<Solution>,
    /// A search that was stored without this makes all its rounds.
    #[serde(default)]
    convergence: Option<Convergence>,
}

impl<L: SearchProblem> Lns<L> {
    pub fn new(problem: L, seed: u64, effort: Effort) -> Self {
        Self {
            problem,
            seed,
            population_size: effort.population(),
            rounds: effort.rounds(),
            patience: effort.patience,
            starts: Vec::new(),
        }
    }

    /// A warm start. Where a plan has a kind that the problem does not allow, the usual start's stands in.
    pub fn starting_from<'p>(self, plans: impl IntoIterator<Item = &'p Plan>) -> Self {
        let space = self.problem.space();
        let kind =
            |(site, kind): (usize, &Kind)| if space.allowed(site).contains(kind) { *kind } else { space.start[site] };
        let starts = plans.into_iter().map(|plan| plan.kinds.iter().enumerate().map(kind).collect::<Vec<_>>());
        Self { starts: starts.filter(|kinds| kinds.contains(&Kind::Major)).collect(), ..self }
    }

    /// One individual's round of ruin and recreate.
    fn improve(&self, state: &State, individual: usize, deadline: &Deadline) -> Solution {
        let (space, population) = (self.problem.space(), &state.population);
        let random = &mut stream(self.seed, &[state.round, individual as u64]);
        let own = population.get(individual).filter(|_| !individual.is_multiple_of(INTENSIFY_EVERY));
        let start = own.map(|own| &own.best).or(state.incumbent.as_ref());
        let first = self.starts.get(individual % self.starts.len().max(1)).unwrap_or(&space.start);
        if individual > 0 && deadline.has_passed() {
            return start.cloned().unwrap_or_else(|| Solution { score: Score::WORST, kinds: first.clone() });
        }
        let mut delta = self.problem.delta_evaluator(start.map_or(first, |start| &start.kinds));
        let mut best = Solution::of(&delta);
        if space.free.is_empty() {
            return best;
        }
        let budget = delta.work() + WORK_PER_SITE * space.free.len().clamp(SITES_COUNTED.0, SITES_COUNTED.1) as u64;
        let scale = Scale::measure(space, &mut delta, random);
        let copy_share = if own.is_some() { COPY_SHARE.1 } else { COPY_SHARE.0 };
        let mut must_kick = own.is_some_and(|own| own.is_stuck);
        for perturbation in 1.. {
            let middle = space.free[random.random_range(0..space.free.len())];
            let around = [middle].into_iter().chain(space.neighbours(middle.into()).iter().copied());
            let sites: Vec<u16> = around.take(log_uniform(REGION_SIZE, random) as usize).collect();
            let mut tabu: &[u16] = &[];
            if !must_kick && !population.is_empty() && random.random_bool(copy_share) {
                let donor = &population[random.random_range(0..population.len())].best;
                delta.shift(&changes(&sites, |site| donor.kinds[site]));
            } else if must_kick || random.random_bool(RUIN_SHARE) {
                let size = log_uniform(if must_kick { KICK_SIZE } else { RUIN_SIZE }, random) as usize;
                tabu = &sites[..sites.len().min(size)];
                delta.shift(&changes(tabu, |site| space.allowed(site)[0]));
            }
            if std::mem::take(&mut must_kick) {
                best = Solution::of(&delta);
            }
            Region::new(space, &sites, tabu, delta.kinds()).anneal(&mut delta, scale, &mut best, random, deadline);
            delta.move_to(&best.kinds);
            if delta.work() + WORK_PER_PERTURBATION * perturbation >= budget || deadline.has_passed() {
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
        State { convergence: self.patience.map(|_| Convergence::default()), ..State::default() }
    }

    fn step(&self, state: &mut State, team: &Team) -> Result<()> {
        let deadline = &team.deadline;
        let improved = team.map(self.population_size, |individual| self.improve(state, individual, deadline));
        if let Some(best) = Solution::best_of(improved.iter().chain(&state.incumbent)) {
            let cross = |deadline: &Deadline| {
                let mut delta = self.problem.delta_evaluator(&best.kinds);
                let donors = improved.iter().take_while(|_| !deadline.has_passed());
                donors.for_each(|donor| crossover(self.problem.space(), &mut delta, &donor.kinds));
                Solution::of(&delta)
            };
            // Every rank finds the same plan, unless a time limit may cut the crossing short.
            state.incumbent = Some(if deadline.is_set() { team.once(cross) } else { cross(&Deadline::default()) });
        }
        let individual = |(at, best): (usize, Solution)| {
            let is_stuck = state.population.get(at).is_some_and(|before| before.best.score == best.score);
            Individual { best, is_stuck }
        };
        state.population = improved.into_iter().enumerate().map(individual).collect();
        state.round += 1;
        let feasible = state.incumbent.as_ref().filter(|best| best.score.is_feasible());
        if let Some((convergence, best)) = state.convergence.as_mut().zip(feasible) {
            convergence.note(state.round, best.score.objective, MIN_GAIN);
        }
        Ok(())
    }

    fn progress(&self, state: &State) -> Progress {
        let has_converged =
            state.convergence.zip(self.patience).is_some_and(|(it, patience)| it.is_reached(state.round, patience));
        Solution::progress(state.incumbent.as_ref(), state.round, if has_converged { state.round } else { self.rounds })
    }

    fn result(&self, state: &State) -> SolveResult {
        Solution::result(state.incumbent.as_ref(), &self.problem)
    }
}

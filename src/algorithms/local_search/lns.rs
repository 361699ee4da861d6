//! `lns`: large neighbourhood search by a population, with crossover.
//!
//! In each round every individual [ruins and recreates](super::recreate) regions of its plan. The incumbent is then crossed with each individual's plan.
//!
//! A large population is split into islands, each of which is one task and does its own crossing. It crosses the incumbent
//! with its own plans and with migrants, which are the last results of a few other islands. The partners change from
//! round to round, as in a butterfly network, so that a gain reaches every island in a logarithmic number of rounds.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::anneal::repair;
use super::crossover::crossover;
use super::effort::{ISLAND_SIZE, SITES_COUNTED};
use super::packed::Packed;
use super::problem::ScoredPlan;
use super::recreate::RegionSearch;
use super::{Convergence, DeltaEvaluator, Effort, Score, SearchProblem};
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::stream;

/// The other islands that an island takes a migrant from in each round.
const PARTNERS: usize = 3;
/// One individual in this many intensifies: it starts each round from the incumbent. The rest keep their own plans.
const INTENSIFY_EVERY: usize = 3;
/// The share of perturbations that copy the region from a random individual, when intensifying and otherwise.
const COPY_SHARE: (f64, f64) = (0.5, 0.1);

pub struct Lns<L> {
    problem: L,
    seed: u64,
    effort: Effort,
    /// Plans that individuals start from in turn, in place of today's.
    starts: Vec<Vec<Kind>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Individual {
    best: ScoredPlan,
    /// Whether its last round left its score unchanged.
    is_stuck: bool,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LnsState {
    round: u64,
    #[serde(rename = "particles")]
    population: Vec<Individual>,
    #[serde(rename = "best")]
    incumbent: Option<ScoredPlan>,
    /// A search that was stored without this makes all its rounds.
    #[serde(default)]
    convergence: Option<Convergence>,
    /// What each island's crossing gave in the last round.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    migrants: Vec<ScoredPlan>,
}

impl<L: SearchProblem> Lns<L> {
    pub fn new(problem: L, seed: u64, effort: Effort) -> Self {
        Self { problem, seed, effort, starts: Vec::new() }
    }

    /// A warm start.
    pub fn starting_from<'p>(self, plans: impl IntoIterator<Item = &'p Plan>) -> Self {
        Self { starts: self.problem.space().starts(plans), ..self }
    }

    /// One individual's round of ruin and recreate.
    fn improve(&self, state: &LnsState, individual: usize, deadline: &Deadline) -> ScoredPlan {
        let (space, population) = (self.problem.space(), &state.population);
        let own = population.get(individual).filter(|_| !individual.is_multiple_of(INTENSIFY_EVERY));
        let start = own.map(|own| &own.best).or(state.incumbent.as_ref());
        let first = self.starts.get(individual % self.starts.len().max(1)).unwrap_or(&space.start);
        if individual > 0 && deadline.has_passed() {
            return start.cloned().unwrap_or_else(|| ScoredPlan { score: Score::WORST, kinds: first.clone() });
        }
        let delta = self.problem.delta_evaluator(start.map_or(first, |start| &start.kinds));
        if space.free.is_empty() {
            return ScoredPlan::of(&delta);
        }
        let random = stream(self.seed, &[state.round, individual as u64]);
        let mut search = RegionSearch::new(space, delta, random, deadline);
        let copy_share = if own.is_some() { COPY_SHARE.1 } else { COPY_SHARE.0 };
        let mut must_kick = own.is_some_and(|own| own.is_stuck);
        loop {
            let sites = search.random_region();
            if !must_kick && !population.is_empty() && search.random.random_bool(copy_share) {
                let donor = &population[search.random.random_range(0..population.len())].best.kinds;
                let copied = sites.iter().map(|&site| (site.into(), donor[usize::from(site)]));
                search.delta.shift(&copied.collect::<Vec<_>>());
                search.recreate(&sites, &[]);
            } else {
                search.ruin_and_recreate(&sites, std::mem::take(&mut must_kick));
            }
            if search.has_spent(self.effort.work_on(space.free.len())) {
                return search.best;
            }
        }
    }

    /// Crosses the best of some plans and the incumbent with each donor.
    fn cross(&self, state: &LnsState, donors: &[&ScoredPlan], deadline: &Deadline) -> Option<ScoredPlan> {
        let best = ScoredPlan::best_of(donors.iter().copied().chain(&state.incumbent))?;
        if deadline.has_passed() {
            return Some(best.clone());
        }
        let mut delta = self.problem.delta_evaluator(&best.kinds);
        let donors = donors.iter().take_while(|_| !deadline.has_passed());
        donors.for_each(|donor| _ = crossover(self.problem.space(), &mut delta, &donor.kinds));
        Some(ScoredPlan::of(&delta))
    }

    /// A round in which each individual is a task. Gives their plans.
    fn step_together(&self, state: &mut LnsState, team: &Team) -> Vec<ScoredPlan> {
        let deadline = &team.deadline;
        let improved = team.map(self.effort.width(), |individual| self.improve(state, individual, deadline));
        let cross = |deadline: &Deadline| self.cross(state, &improved.iter().collect::<Vec<_>>(), deadline);
        // Every rank finds the same plan, unless a time limit may cut the crossing short.
        state.incumbent = if deadline.is_set() { team.once(cross) } else { cross(&Deadline::default()) };
        improved
    }

    /// A round in which each island is a task. Gives the individuals' plans.
    fn step_islands(&self, state: &mut LnsState, team: &Team) -> Vec<ScoredPlan> {
        let (deadline, islands) = (&team.deadline, self.effort.width());
        let results = team.map(islands, |island| {
            let members = island * ISLAND_SIZE..self.effort.population().min((island + 1) * ISLAND_SIZE);
            let improved: Vec<ScoredPlan> =
                members.map(|individual| self.improve(state, individual, deadline)).collect();
            let migrants = sources(island, islands, state.round).filter_map(|source| state.migrants.get(source));
            let crossed = self.cross(state, &migrants.chain(&improved).collect::<Vec<_>>(), deadline);
            (improved.into_iter().map(Packed).collect::<Vec<_>>(), crossed.map(Packed))
        });
        let (improved, crossed): (Vec<_>, Vec<_>) = results.into_iter().unzip();
        state.migrants = crossed.into_iter().flatten().map(|sent| sent.0).collect();
        state.incumbent = ScoredPlan::best_of(state.migrants.iter()).cloned();
        improved.into_iter().flatten().map(|sent| sent.0).collect()
    }
}

/// The islands whose last results an island crosses in a round: itself and its partners.
fn sources(island: usize, islands: usize, round: u64) -> impl Iterator<Item = usize> {
    let stages = (islands.max(2) - 1).ilog(PARTNERS + 1) + 1;
    let stride = (PARTNERS + 1).pow((round % u64::from(stages)) as u32);
    (0..=PARTNERS).map(move |partner| (island + partner * stride) % islands)
}

impl<L: SearchProblem> Algorithm for Lns<L> {
    type State = LnsState;

    fn start(&self) -> LnsState {
        LnsState { convergence: self.effort.convergence(), ..LnsState::default() }
    }

    fn step(&self, state: &mut LnsState, team: &Team) -> Result<()> {
        let space = self.problem.space();
        if state.round == 0 && self.starts.is_empty() && space.free.len() > SITES_COUNTED.1 {
            state.incumbent = Some(team.once(|deadline| repair(&self.problem, &mut stream(self.seed, &[]), deadline)));
        }
        let improved =
            if self.effort.has_islands() { self.step_islands(state, team) } else { self.step_together(state, team) };
        let individual = |(at, best): (usize, ScoredPlan)| {
            let is_stuck = state.population.get(at).is_some_and(|before| before.best.score == best.score);
            Individual { best, is_stuck }
        };
        state.population = improved.into_iter().enumerate().map(individual).collect();
        state.round += 1;
        ScoredPlan::note_round(state.incumbent.as_ref(), state.round, &mut state.convergence);
        Ok(())
    }

    fn progress(&self, state: &LnsState) -> SolverProgress {
        ScoredPlan::progress(state.incumbent.as_ref(), state.round, self.effort.end(state.round, state.convergence))
    }

    fn result(&self, state: &LnsState) -> SolveResult {
        ScoredPlan::result(state.incumbent.as_ref(), &self.problem)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_island_hears_of_every_other_in_a_logarithmic_number_of_rounds() {
        for (islands, rounds) in [(9, 2), (16, 2), (17, 3), (100, 4), (256, 4)] {
            let mut heard: Vec<BTreeSet<usize>> = (0..islands).map(|island| [island].into()).collect();
            for round in 5..5 + rounds {
                let hear = |island| sources(island, islands, round).flat_map(|source| heard[source].clone()).collect();
                heard = (0..islands).map(hear).collect();
            }
            assert!(heard.iter().all(|heard| heard.len() == islands), "{islands}");
        }
    }
}

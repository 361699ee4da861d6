//! `bpso`: a binary particle swarm, with velocities, personal bests and a global best, as in Hirpara and others (2022).
//!
//! It departs from theirs in three ways. A bit flips with the chance |tanh v|, so at rest it stays as it is. Neighbouring
//! bits share their random numbers, so a centre moves whole from one site to the next. And each particle repairs its plan
//! and [searches around it](super::recreate).
//!
//! Particles stay on their ranks. Each offers the parts of its personal best that improve the global best. A reduction
//! keeps the best offer for each place, and the leader broadcasts the plan that they make.

use std::collections::BTreeMap;

use itertools::Itertools;
use rand::RngExt;
use rand::seq::SliceRandom;
use serde::{Deserialize, Serialize};

use super::crossover::{CLUSTER_NEIGHBOURS, Patch, clusters, crossover, try_changes};
use super::problem::ScoredPlan;
use super::recreate::RegionSearch;
use super::space::differences;
use super::{Convergence, DeltaEvaluator, Effort, Score, SearchProblem};
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::{Deal, Seating, Team};
use crate::area::{Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::{Generator, stream};

/// The constriction factor, which scales each new velocity.
const CONSTRICTION: f32 = 0.7298;
/// The attraction to a particle's own best, as a share of the job's.
const COGNITIVE_SHARE: f32 = 0.5;
/// The attraction to the global best rises over this many rounds, which lets the particles spread out first.
const RISING_ROUNDS: f32 = 8.0;
/// A slower bit is at rest.
const AT_REST: f32 = 0.02;
/// The sites around a flipped bit that its repair may change.
const REPAIRED: usize = 16;

pub struct Swarm<L> {
    problem: L,
    seed: u64,
    effort: Effort,
    /// Plans that particles start from in turn, in place of today's.
    starts: Vec<Vec<Kind>>,
    deal: Deal,
}

/// A site has two bits: whether it is a centre, and whether it is a major one.
type Bits = [f32; 2];

fn bits(kind: Kind) -> Bits {
    [Kind::Intermediate, Kind::Major].map(|level| f32::from(kind >= level))
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Particle {
    position: ScoredPlan,
    /// For the sites that are not at rest.
    velocity: BTreeMap<usize, Bits>,
    best: ScoredPlan,
    /// Whether its last round left its score unchanged.
    is_stuck: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SwarmState {
    round: u64,
    /// Each is `None` until it has moved.
    particles: Vec<Option<Particle>>,
    best: Option<ScoredPlan>,
    convergence: Option<Convergence>,
}

/// What some particles offer the global best.
#[derive(Serialize, Deserialize)]
struct Offer {
    plan: ScoredPlan,
    /// The best for each first site.
    patches: BTreeMap<usize, Patch>,
}

impl Offer {
    fn add(&mut self, patches: impl IntoIterator<Item = Patch>) {
        for patch in patches {
            if self.patches.get(&patch.changes[0].0).is_none_or(|known| patch < *known) {
                self.patches.insert(patch.changes[0].0, patch);
            }
        }
    }

    /// Ties go by the plans themselves, so that the order of combining cannot matter.
    fn combined(mut self, other: Self) -> Self {
        if (other.plan.score, &other.plan.kinds) < (self.plan.score, &self.plan.kinds) {
            self.plan = other.plan;
        }
        self.add(other.patches.into_values());
        self
    }
}

impl Particle {
    /// Updates the velocities of some neighbouring sites, and gives the kinds that their flipped bits make.
    fn accelerate(
        &mut self,
        sites: &[usize],
        global: &[Kind],
        attraction: [f32; 2],
        random: &mut Generator,
    ) -> Vec<(usize, Kind)> {
        let ([cognitive, social], draw) =
            (attraction.map(|most| most * random.random::<f32>()), random.random::<f32>());
        let mut flips = Vec::new();
        for &site in sites {
            let [mut here, own, best] = [&self.position.kinds[..], &self.best.kinds, global].map(|it| bits(it[site]));
            let mut velocity = self.velocity.remove(&site).unwrap_or_default();
            for bit in 0..2 {
                let pull = cognitive * (own[bit] - here[bit]) + social * (best[bit] - here[bit]);
                velocity[bit] = CONSTRICTION * (velocity[bit] + pull);
                if velocity[bit].abs().tanh() > draw {
                    here[bit] = f32::from(velocity[bit] > 0.0);
                }
            }
            self.velocity.extend(velocity.iter().any(|speed| speed.abs() > AT_REST).then_some((site, velocity)));
            let kind = Kind::ALL[(here[0] + here[1]) as usize];
            flips.extend((kind != self.position.kinds[site]).then_some((site, kind)));
        }
        flips
    }
}

impl<L: SearchProblem> Swarm<L> {
    pub fn new(problem: L, seed: u64, effort: Effort) -> Self {
        Self { problem, seed, effort, starts: Vec::new(), deal: Deal::new(vec![1; effort.population()], Seating::All) }
    }

    /// A warm start.
    pub fn starting_from<'p>(self, plans: impl IntoIterator<Item = &'p Plan>) -> Self {
        Self { starts: self.problem.space().starts(plans), ..self }
    }

    /// Moves a particle by its velocity, one cluster of sites at a time. A move that worsens the plan is repaired, while
    /// half of the round's work lasts, and one that still adds to its violation is undone.
    fn fly(
        &self,
        particle: &mut Particle,
        global: &[Kind],
        attraction: [f32; 2],
        search: &mut RegionSearch<'_, impl DeltaEvaluator>,
    ) {
        let space = self.problem.space();
        let pulled = [&particle.best.kinds[..], global].map(|best| differences(&particle.position.kinds, best));
        let pulled = pulled.into_iter().flatten().map(|(site, _)| site);
        let sites = pulled.chain(particle.velocity.keys().copied()).sorted_unstable().dedup().collect_vec();
        let mut clusters = clusters(space, &sites, CLUSTER_NEIGHBOURS[1]);
        clusters.shuffle(&mut search.random);
        for cluster in clusters {
            let mut flips = particle.accelerate(&cluster, global, attraction, &mut search.random);
            flips.retain(|(site, kind)| space.allowed(*site).contains(kind));
            if flips.is_empty() {
                continue;
            }
            let before = search.best.clone();
            search.delta.shift(&flips);
            search.settle();
            if search.best.score > before.score && !search.has_spent(self.effort.work_on(space.free.len()) / 2) {
                let around = flips.iter().flat_map(|&(site, _)| search.region_around(site as u16, REPAIRED));
                search.recreate(&around.unique().collect_vec(), &[]);
            }
            if search.best.score.violation > before.score.violation {
                search.delta.move_to(&before.kinds);
                search.settle();
            }
        }
    }

    /// One particle's round.
    fn advance(
        &self,
        (round, global): (u64, Option<&ScoredPlan>),
        number: usize,
        own: &mut Option<Particle>,
        deadline: &Deadline,
    ) -> Offer {
        let space = self.problem.space();
        let first = self.starts.get(number % self.starts.len().max(1)).unwrap_or(&space.start);
        let mut offer = Offer {
            plan: global.cloned().unwrap_or_else(|| ScoredPlan { score: Score::WORST, kinds: first.clone() }),
            patches: BTreeMap::new(),
        };
        if number > 0 && deadline.has_passed() {
            return offer;
        }
        let delta = self.problem.delta_evaluator(own.as_ref().map_or(first, |own| &own.position.kinds));
        let start = ScoredPlan::of(&delta);
        if space.free.is_empty() {
            return Offer { plan: start, ..offer };
        }
        let (position, best) = (start.clone(), start);
        let particle = own.get_or_insert(Particle { position, best, velocity: BTreeMap::new(), is_stuck: false });
        let mut search = RegionSearch::new(space, delta, stream(self.seed, &[round, number as u64]), deadline);
        if let Some(global) = global {
            // Some particles follow the global best closely, and others keep the swarm diverse.
            let following = ((number + 1) as f32 / self.effort.population() as f32).powi(2);
            let shares = [COGNITIVE_SHARE, following * (round as f32 / RISING_ROUNDS).min(1.0)];
            let attraction = shares.map(|share| share * self.effort.attraction as f32);
            self.fly(particle, &global.kinds, attraction, &mut search);
        }
        let mut must_kick = particle.is_stuck;
        loop {
            let sites = search.random_region();
            search.ruin_and_recreate(&sites, std::mem::take(&mut must_kick));
            if search.has_spent(self.effort.work_on(space.free.len())) {
                break;
            }
        }
        let RegionSearch { mut delta, best: position, .. } = search;
        (particle.is_stuck, particle.position) = (position.score == particle.position.score, position);

        crossover(space, &mut delta, &particle.best.kinds);
        if delta.score() <= particle.best.score {
            particle.best = ScoredPlan::of(&delta);
        }
        if let Some(global) = global {
            delta.move_to(&global.kinds);
            offer.add(crossover(space, &mut delta, &particle.best.kinds));
        }
        let plans = [&offer.plan, &ScoredPlan::of(&delta), &particle.best];
        offer.plan = ScoredPlan::best_of(plans.into_iter()).expect("there are three").clone();
        offer
    }

    /// The best plan on offer, with each patch that improves it, the best first.
    fn patched(&self, Offer { plan, patches }: Offer, deadline: &Deadline) -> ScoredPlan {
        if patches.is_empty() || deadline.has_passed() {
            return plan;
        }
        let mut delta = self.problem.delta_evaluator(&plan.kinds);
        for patch in patches.into_values().sorted_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal)) {
            try_changes(&mut delta, patch.changes);
        }
        if delta.score() < plan.score { ScoredPlan::of(&delta) } else { plan }
    }
}

impl<L: SearchProblem> Algorithm for Swarm<L> {
    type State = SwarmState;

    fn start(&self) -> SwarmState {
        let particles = vec![None; self.effort.population()];
        SwarmState { round: 0, particles, best: None, convergence: self.effort.convergence() }
    }

    fn step(&self, state: &mut SwarmState, team: &Team) -> Result<()> {
        let (shared, deadline) = ((state.round, state.best.as_ref()), &team.deadline);
        state.best = Some(team.reduce(
            (&mut state.particles, &self.deal),
            |number, particle| self.advance(shared, number, particle, deadline),
            Offer::combined,
            |offer| self.patched(offer, deadline),
        ));
        state.round += 1;
        ScoredPlan::note_round(state.best.as_ref(), state.round, &mut state.convergence);
        Ok(())
    }

    fn gather(&self, state: &mut SwarmState, team: &Team) {
        team.gather((&mut state.particles, &self.deal));
    }

    fn progress(&self, state: &SwarmState) -> SolverProgress {
        ScoredPlan::progress(state.best.as_ref(), state.round, self.effort.end(state.round, state.convergence))
    }

    fn result(&self, state: &SwarmState) -> SolveResult {
        ScoredPlan::result(state.best.as_ref(), &self.problem)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(position: Kind, best: Kind) -> Particle {
        let plan = |kind| ScoredPlan { score: Score::WORST, kinds: vec![kind] };
        Particle { position: plan(position), best: plan(best), velocity: BTreeMap::new(), is_stuck: false }
    }

    #[test]
    fn a_settled_bit_stays_settled_and_a_pulled_one_moves_only_toward_the_bests() {
        let random = &mut stream(1, &[]);
        let mut flips = |position, best, attraction| {
            let mut particle = at(position, best);
            (0..200).flat_map(|_| particle.accelerate(&[0], &[best], attraction, random)).collect_vec()
        };
        for kind in Kind::ALL {
            assert_eq!(flips(kind, kind, [2.0; 2]), []);
            assert_eq!(flips(Kind::Plain, kind, [0.0; 2]), []);
        }
        for (from, to) in [(Kind::Plain, Kind::Major), (Kind::Major, Kind::Intermediate)] {
            let pulled = flips(from, to, [2.0; 2]);
            assert!(pulled.len() > 150 && pulled.iter().all(|&flip| flip == (0, to)));
        }
    }

    #[test]
    fn a_velocity_outlasts_its_pull_and_then_comes_to_rest() {
        let (random, mut particle) = (&mut stream(2, &[]), at(Kind::Plain, Kind::Plain));
        particle.accelerate(&[0], &[Kind::Major], [0.0, 100.0], random);
        let speed = particle.velocity[&0][1];
        particle.accelerate(&[0], &[Kind::Plain], [2.0; 2], random);
        assert_eq!(particle.velocity[&0][1], CONSTRICTION * speed);
        (0..40).for_each(|_| _ = particle.accelerate(&[0], &[Kind::Plain], [2.0; 2], random));
        assert!(particle.velocity.is_empty());
    }
}

//! Multi-start switching, and heuristic concentration. With concentration, most later starts are perturbations of the
//! elite plans, and a last step runs branch and cut on their sites alone. That restriction gives a plan and no bound: the
//! bound is Lagrangian, from the first step. For maximal covering, islands of `annealing` take the place of switching.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::annealing::improve;
use super::covering::Covering;
use super::fast::FastCoverage;
use super::params::{OpenSites, solution_of};
use super::relaxation::CoverageRelaxation;
use super::switching::{perturb, random_solution, switch, switch_as_published};
use crate::algorithms::branch_and_cut::{Limits, Tree};
use crate::algorithms::local_search::Convergence;
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::{Generator, stream};

/// As in the paper, switching has one round, and concentration uses the sites of the ten best plans.
const SWITCHING_ROUNDS: u64 = 1;
const ELITE: usize = 10;
const CONCENTRATION_ROUNDS: u64 = 12;
const ANNEALING_ROUNDS: u64 = 64;
/// The search has converged after at least this many rounds with no gain. Annealing waits a round for so many sites, within
/// this range.
const PATIENCE: (u64, u64) = (3, 32);
const SITES_A_ROUND: u64 = 64;
/// Copying makes the islands alike, so once in this many rounds the second best starts afresh.
const RENEWAL: u64 = 3;
/// There is an island for this many restarts.
const RESTARTS_PER_ISLAND: usize = 13;
/// The restricted problem is given up after about this many nanoseconds of work.
const LIMITS: Limits = Limits { gap: 1e-6, nodes: None, work: 2_000_000_000, width: 1, is_timed: false };

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Heuristic {
    Concentration,
    Interchange,
    /// The paper's iterative switching alone.
    Published,
}

pub struct InterchangeSearch<'a> {
    fast: Arc<FastCoverage<'a>>,
    seed: u64,
    restarts: usize,
    rounds: Option<u64>,
    heuristic: Heuristic,
    covering: OnceLock<Option<Covering>>,
    pub is_bounded: bool,
    /// Whether a Lagrangian tree follows, so that its own bound may be brief.
    pub precedes_tree: bool,
    /// It stops once its bound is within this share of its plan.
    pub gap: f64,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct InterchangeState {
    steps: u64,
    /// The best distinct plans, best first, each with the weight that it covers.
    elite: Vec<(f64, OpenSites)>,
    /// An upper bound on the weight covered.
    #[serde(default)]
    bound: Option<f64>,
    /// Each island's sites, the best island first.
    #[serde(default)]
    islands: Vec<Vec<u16>>,
    /// A search that was stored without this makes all its rounds.
    #[serde(default)]
    convergence: Option<Convergence>,
    #[serde(default)]
    is_concentrated: bool,
}

impl<'a> InterchangeSearch<'a> {
    pub fn new(
        fast: Arc<FastCoverage<'a>>,
        seed: u64,
        restarts: usize,
        rounds: Option<u64>,
        heuristic: Heuristic,
    ) -> Self {
        Self {
            fast,
            seed,
            restarts,
            rounds,
            heuristic,
            covering: OnceLock::new(),
            is_bounded: true,
            precedes_tree: false,
            gap: 0.0,
        }
    }

    fn concentrates(&self) -> bool {
        self.heuristic == Heuristic::Concentration
    }

    /// Improves a solution to a local optimum, and gives it with the weight that it covers.
    fn descend(&self, mut solution: OpenSites, random: &mut Generator) -> (f64, OpenSites) {
        match self.heuristic {
            Heuristic::Published => (switch_as_published(&self.fast, &mut solution, random), solution),
            _ => (switch(&self.fast, &mut solution), solution),
        }
    }

    /// The share of its rounds that the search has made; 1 once it has converged.
    fn searched(&self, state: &InterchangeState) -> f64 {
        let sites: u64 = self.fast.params.sides.iter().map(|side| side.today.len() as u64).sum();
        let (usual, patience) = match (self.concentrates(), state.islands.is_empty()) {
            (false, _) => (SWITCHING_ROUNDS, 1),
            (true, true) => (CONCENTRATION_ROUNDS, PATIENCE.0),
            (true, false) => (ANNEALING_ROUNDS, (sites / SITES_A_ROUND).clamp(PATIENCE.0, PATIENCE.1)),
        };
        let has_converged = state.convergence.is_some_and(|it| it.is_reached(state.steps, patience));
        if has_converged { 1.0 } else { (state.steps as f64 / self.rounds.unwrap_or(usual) as f64).min(1.0) }
    }

    fn switch_round(&self, state: &InterchangeState, team: &Team) -> Vec<(f64, OpenSites)> {
        let deadline = &team.deadline;
        let found = team.map(self.restarts, |restart| {
            (restart == 0 || !deadline.has_passed()).then(|| {
                let random = &mut stream(self.seed, &[state.steps, restart as u64]);
                let mut solution = random_solution(&self.fast, random);
                if self.concentrates() && state.steps > 0 && restart % 4 > 0 {
                    solution.clone_from(&state.elite[restart / 4 % state.elite.len()].1);
                    perturb(&self.fast, &mut solution, random);
                }
                self.descend(solution, random)
            })
        });
        found.into_iter().flatten().collect()
    }

    fn anneal_round(&self, covering: &Covering, state: &mut InterchangeState, team: &Team) -> Vec<(f64, OpenSites)> {
        let (deadline, islands) = (&team.deadline, &state.islands);
        let found = team.map(self.restarts.div_ceil(RESTARTS_PER_ISLAND), |island| {
            let random = &mut stream(self.seed, &[state.steps, island as u64]);
            (!deadline.has_passed()).then(|| {
                let own = islands.get(island).filter(|_| island != 1 || !state.steps.is_multiple_of(RENEWAL));
                let [best, last] = improve(covering, own.map(Vec::as_slice), islands, random, deadline);
                let solution = covering.solution(&self.fast, &best);
                (last, (self.fast.covered(&solution), solution))
            })
        });
        let solutions;
        (state.islands, solutions) =
            found.into_iter().flatten().sorted_by(|(_, a), (_, b)| b.0.total_cmp(&a.0)).unzip();
        solutions
    }

    fn concentrate(&self, elite: &[(f64, OpenSites)], deadline: &Deadline) -> Result<Option<(f64, OpenSites)>> {
        let is_elite = |side: usize, site: usize| elite.iter().any(|(_, solution)| solution[side][site]);
        let sites = |side: usize| (0..self.fast.params.sides[side].today.len()).map(|at| is_elite(side, at)).collect();
        let relaxation = CoverageRelaxation::new(self.fast.clone(), Some([0, 1].map(sites)));
        let mut tree = Tree::new(&relaxation, elite.first().map(|(_, solution)| solution.concat()))?;
        tree.solve_serially(&relaxation, LIMITS, deadline)?;
        Ok(tree.incumbent().map(|(_, decisions)| {
            let mut solution = relaxation.solution(decisions);
            (switch(&self.fast, &mut solution), solution)
        }))
    }
}

impl Algorithm for InterchangeSearch<'_> {
    type State = InterchangeState;

    fn start(&self) -> InterchangeState {
        InterchangeState {
            convergence: self.rounds.is_none().then(Convergence::default),
            ..InterchangeState::default()
        }
    }

    fn step(&self, state: &mut InterchangeState, team: &Team) -> Result<()> {
        let (fast, deadline) = (&*self.fast, &team.deadline);
        let is_first = state.elite.is_empty() || (self.is_bounded && state.bound.is_none());
        let found = if is_first {
            let (covered, solution, bound) = team.once(|deadline| {
                let random = &mut stream(self.seed, &[]);
                let given =
                    fast.study.start.map(solution_of).filter(|start| fast.params.allows(fast.study.area, start));
                let (covered, solution) = self.descend(given.unwrap_or_else(|| random_solution(fast, random)), random);
                (
                    covered,
                    solution,
                    self.is_bounded.then(|| fast.splits().upper_bound(covered, self.precedes_tree, deadline)),
                )
            });
            state.bound = bound;
            vec![(covered, solution)]
        } else if self.searched(state) >= 1.0 {
            state.is_concentrated = true;
            team.try_map(1, |_| self.concentrate(&state.elite, deadline))?.into_iter().flatten().collect()
        } else if let Some(covering) = self.covering.get_or_init(|| self.concentrates().then(|| Covering::new(fast))?) {
            self.anneal_round(covering, state, team)
        } else {
            self.switch_round(state, team)
        };
        state.elite.extend(found);
        state.elite.sort_by(|a, b| b.0.total_cmp(&a.0));
        // Plans of equal cover mostly differ by one equivalent site, and would leave the elite no diversity.
        state.elite.dedup_by_key(|(covered, _)| *covered);
        state.elite.truncate(ELITE);
        state.steps += u64::from(!is_first);
        state.convergence.iter_mut().for_each(|it| it.note(state.steps, -state.elite[0].0, 1e-9));
        Ok(())
    }

    fn progress(&self, state: &InterchangeState) -> SolverProgress {
        let (incumbent, searched) = (state.elite.first().map(|(covered, _)| *covered), self.searched(state));
        let most = state.bound.unwrap_or_else(|| self.fast.weights.iter().sum());
        let most = if self.fast.has_whole_weights() { (most + 1e-6).floor() } else { most };
        let is_best = incumbent.is_some_and(|covered| covered >= most * (1.0 - self.gap.max(1e-11)));
        let is_finished = is_best || (searched >= 1.0 && (state.is_concentrated || !self.concentrates()));
        let share = |covered: f64| self.fast.share(covered).min(1.0);
        SolverProgress {
            objective: incumbent.map(share),
            bound: state.bound.map(|_| share(most)),
            progress: searched,
            is_finished,
        }
    }

    fn result(&self, state: &InterchangeState) -> SolveResult {
        let plan = state.elite.first().map(|(_, solution)| self.fast.plan(solution));
        plan.map_or_else(|| SolveResult::Missing("the search took no step".into()), SolveResult::Plan)
    }
}

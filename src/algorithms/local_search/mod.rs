//! Searches over the kind of each site, for any model that can score a plan and a move.

mod anneal;
mod bits;
mod cover;
mod crossover;
mod lns;
mod published;
mod space;

use rand::RngExt;
use serde::{Deserialize, Serialize};

pub use bits::{Bitsets, Hits, Weights};
pub use cover::{Cover, Sets};
pub use lns::Lns;
pub use published::{Evaluator, Published};
pub use space::{Move, Space};

use crate::algorithms::method::SolveResult;
use crate::area::{Kind, Plan};
use crate::base::settings::{Keys, Range};
use crate::numerics::random::Generator;

/// An objective to minimise, and how far the plan is from meeting its limits.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Score {
    /// 0 when every limit is met. It comes first, so that `<` prefers any such plan.
    pub violation: f64,
    pub objective: f64,
}

impl Score {
    pub const WORST: Self = Self { violation: f64::INFINITY, objective: f64::INFINITY };

    pub fn is_feasible(self) -> bool {
        self.violation == 0.0
    }
}

/// What a move must achieve: objective + `penalty` × violation at or under `ceiling`.
#[derive(Clone, Copy, Debug)]
pub struct AcceptanceThreshold {
    pub penalty: f64,
    pub ceiling: f64,
    /// Score the move in full, and decline it.
    is_trial: bool,
}

impl AcceptanceThreshold {
    pub const ANY: Self = Self::new(0.0, f64::INFINITY);
    pub const SCORE_ONLY: Self = Self { is_trial: true, ..Self::ANY };

    pub const fn new(penalty: f64, ceiling: f64) -> Self {
        Self { penalty, ceiling, is_trial: false }
    }

    /// Whether a move that scores no better than `at_best` could pass.
    #[inline(always)]
    pub fn may_admit(&self, at_best: Score) -> bool {
        at_best.objective + self.penalty * at_best.violation <= self.ceiling
    }

    #[inline(always)]
    pub fn admits(&self, score: Score) -> bool {
        self.may_admit(score) && !self.is_trial
    }
}

/// A model as a search sees it. Every plan that it is shown has a major centre, and is within its [`Space`].
pub trait SearchProblem: Sync {
    type Delta<'w>: DeltaEvaluator
    where
        Self: 'w;

    fn space(&self) -> &Space;
    /// Scores a plan from nothing.
    fn score(&self, kinds: &[Kind]) -> Score;
    fn delta_evaluator(&self, kinds: &[Kind]) -> Self::Delta<'_>;
    /// The whole plan that these kinds stand for.
    fn plan(&self, kinds: &[Kind]) -> Plan;
}

/// A search can share its model's tables with a proof.
impl<L: SearchProblem + Send> SearchProblem for std::sync::Arc<L> {
    type Delta<'w>
        = L::Delta<'w>
    where
        Self: 'w;

    fn space(&self) -> &Space {
        (**self).space()
    }

    fn score(&self, kinds: &[Kind]) -> Score {
        (**self).score(kinds)
    }

    fn delta_evaluator(&self, kinds: &[Kind]) -> Self::Delta<'_> {
        (**self).delta_evaluator(kinds)
    }

    fn plan(&self, kinds: &[Kind]) -> Plan {
        (**self).plan(kinds)
    }
}

/// A plan that is scored again after each move at less than the full cost.
pub trait DeltaEvaluator {
    fn kinds(&self) -> &[Kind];
    fn score(&self) -> Score;
    /// Work done so far, in units of about the cheapest attempt. It is a count, never a time.
    fn work(&self) -> u64;
    /// Makes the move if it clears the bar and leaves a major centre.
    fn attempt(&mut self, step: Move, threshold: &AcceptanceThreshold) -> bool;

    /// Gives some sites new kinds, unless that would leave no major centre. Sites rise first, so that there is one all
    /// the way.
    fn shift(&mut self, changes: &[(usize, Kind)]) {
        for rises in [true, false] {
            for &(site, kind) in changes {
                let now = self.kinds()[site];
                if kind != now && (kind > now) == rises {
                    self.attempt(Move::set(self.kinds(), site, kind), &AcceptanceThreshold::ANY);
                }
            }
        }
    }

    /// Goes to another plan.
    fn jump(&mut self, kinds: &[Kind]) {
        self.shift(&differences(self.kinds(), kinds));
    }
}

/// A number between two, as likely in each octave.
fn spread((low, high): (f64, f64), random: &mut Generator) -> f64 {
    low * (high / low).powf(random.random())
}

/// The changes that turn one plan into another.
fn differences(from: &[Kind], to: &[Kind]) -> Vec<(usize, Kind)> {
    let mut changes = Vec::new();
    // Plans mostly agree, and whole stretches compare quickly.
    for (stretch, (from, to)) in from.chunks(32).zip(to.chunks(32)).enumerate().filter(|(_, (from, to))| from != to) {
        changes.extend((0..to.len()).filter(|&at| from[at] != to[at]).map(|at| (stretch * 32 + at, to[at])));
    }
    changes
}

/// A plan and its score.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Position {
    pub score: Score,
    #[serde(with = "space::as_text")]
    pub kinds: Vec<Kind>,
}

impl Position {
    fn of(delta: &impl DeltaEvaluator) -> Self {
        Self { score: delta.score(), kinds: delta.kinds().to_vec() }
    }

    fn objective(best: Option<&Self>) -> Option<f64> {
        best.filter(|best| best.score.is_feasible()).map(|best| best.score.objective)
    }

    fn result(best: Option<&Self>, problem: &impl SearchProblem) -> SolveResult {
        match best {
            Some(best) if best.score.is_feasible() => SolveResult::Plan(problem.plan(&best.kinds)),
            Some(nearest) => SolveResult::Nearest(problem.plan(&nearest.kinds)),
            None => SolveResult::Missing("the search took no step".into()),
        }
    }
}

/// The size of a swarm, and its rounds. Each method has its own defaults.
#[derive(Clone, Copy, Debug, Default)]
pub struct Effort {
    pub particles: Option<usize>,
    pub rounds: Option<u64>,
}

impl Effort {
    pub fn read(keys: &mut Keys<'_>, rounds: Option<u64>) -> Self {
        let particles = keys.whole_limit("solve.particles", Range::new(1.0, 100_000.0));
        Self { particles: particles.map(|particles| particles as usize), rounds }
    }

    pub fn particles(self) -> usize {
        self.particles.unwrap_or(lns::PARTICLES)
    }

    pub fn published_particles(self) -> usize {
        self.particles.unwrap_or(published::PARTICLES)
    }
}

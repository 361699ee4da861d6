//! What a local search needs of a model: scores, and delta evaluation of moves.

use serde::{Deserialize, Serialize};

use super::convergence::Convergence;
use super::space::{Move, Space, differences};
use crate::algorithms::solver::{SolveResult, SolverProgress};
use crate::area::{Kind, Plan};

/// Rounds that together gain less than this share count as gaining nothing.
const MIN_GAIN: f64 = 5e-4;

/// An objective to minimise, and the plan's total constraint violation.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Score {
    /// 0 for a feasible plan. It comes first, so that `<` prefers any feasible plan to any other.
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
}

impl AcceptanceThreshold {
    pub const ANY: Self = Self::new(0.0, f64::INFINITY);

    pub const fn new(penalty: f64, ceiling: f64) -> Self {
        Self { penalty, ceiling }
    }

    /// Whether a move with a score is accepted. Given an optimistic bound on its score, whether it could be.
    #[inline(always)]
    pub fn accepts(&self, score: Score) -> bool {
        score.objective + self.penalty * score.violation <= self.ceiling
    }
}

/// A model as a local search sees it. Every plan that it is given has a major centre, and is within its [`Space`].
pub trait SearchProblem: Sync {
    type Delta<'w>: DeltaEvaluator
    where
        Self: 'w;

    fn space(&self) -> &Space;
    /// Evaluates a plan from scratch.
    fn score(&self, kinds: &[Kind]) -> Score;
    fn delta_evaluator(&self, kinds: &[Kind]) -> Self::Delta<'_>;
    /// The plan with these kinds, and its fleet.
    fn plan(&self, kinds: &[Kind]) -> Plan;
}

/// Lets a local search share its model's tables with branch and cut.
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

/// A current plan, whose score is updated after each move at less than the cost of a full evaluation.
pub trait DeltaEvaluator {
    fn kinds(&self) -> &[Kind];
    fn score(&self) -> Score;
    /// Work done so far, in units of about the cheapest attempt. It is a count, never a time.
    fn work(&self) -> u64;
    /// Makes the move if it meets the threshold and leaves a major centre.
    fn attempt(&mut self, step: Move, threshold: &AcceptanceThreshold) -> bool;

    /// Gives some sites new kinds, unless that would leave no major centre. Upgrades come first, so that every
    /// plan on the way has one.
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

    fn move_to(&mut self, kinds: &[Kind]) {
        self.shift(&differences(self.kinds(), kinds));
    }
}

/// A plan and its score.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ScoredPlan {
    pub score: Score,
    #[serde(with = "super::space::as_text")]
    pub kinds: Vec<Kind>,
}

impl ScoredPlan {
    pub fn of(delta: &impl DeltaEvaluator) -> Self {
        Self { score: delta.score(), kinds: delta.kinds().to_vec() }
    }

    /// The first solution with the lowest score.
    pub fn best_of<'a>(solutions: impl Iterator<Item = &'a Self>) -> Option<&'a Self> {
        solutions.reduce(|best, next| if next.score < best.score { next } else { best })
    }

    /// Tells a search's test of convergence how a round has left the incumbent.
    pub fn note_round(incumbent: Option<&Self>, round: u64, convergence: &mut Option<Convergence>) {
        if let Some((convergence, best)) = convergence.as_mut().zip(incumbent.filter(|best| best.score.is_feasible())) {
            convergence.note(round, best.score.objective, MIN_GAIN);
        }
    }

    /// The progress of a search that has done `round` of its `rounds`.
    pub fn progress(incumbent: Option<&Self>, round: u64, rounds: u64) -> SolverProgress {
        let objective = incumbent.filter(|it| it.score.is_feasible()).map(|it| it.score.objective);
        SolverProgress { objective, bound: None, progress: round as f64 / rounds as f64, is_finished: round >= rounds }
    }

    pub fn result(incumbent: Option<&Self>, problem: &impl SearchProblem) -> SolveResult {
        match incumbent {
            Some(found) if found.score.is_feasible() => SolveResult::Plan(problem.plan(&found.kinds)),
            Some(nearest) => SolveResult::Nearest(problem.plan(&nearest.kinds)),
            None => SolveResult::Missing("the search took no step".into()),
        }
    }
}

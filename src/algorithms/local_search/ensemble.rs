//! One search problem made of several on the same sites, such as one for each assumption. A plan must be feasible in all.

use super::problem::{AcceptanceThreshold, DeltaEvaluator, Score, SearchProblem};
use super::space::{Move, Space};
use crate::area::{Kind, Plan, Point};

/// The weight of the mean regret beside the worst: enough to break ties, and too little to trade one for the other.
const TIE_BREAK: f64 = 1e-4;
/// A search of more members than this does no more work in all, and so less on each.
const MOST_COUNTED: u64 = 6;

/// A [`SearchProblem`] of any type.
pub trait AnyProblem: Sync {
    fn allowed(&self, site: usize) -> &[Kind];
    fn boxed_delta(&self, kinds: &[Kind]) -> Box<dyn DeltaEvaluator + '_>;
    fn plan_of(&self, kinds: &[Kind]) -> Plan;
}

impl<L: SearchProblem> AnyProblem for L {
    fn allowed(&self, site: usize) -> &[Kind] {
        self.space().allowed(site)
    }

    fn boxed_delta(&self, kinds: &[Kind]) -> Box<dyn DeltaEvaluator + '_> {
        Box::new(self.delta_evaluator(kinds))
    }

    fn plan_of(&self, kinds: &[Kind]) -> Plan {
        self.plan(kinds)
    }
}

pub struct Member<'a> {
    pub problem: Box<dyn AnyProblem + Send + 'a>,
    /// Its least known objective. A plan's regret is its objective less this.
    pub best: f64,
    /// What a unit of its violation counts for.
    pub weight: f64,
}

/// How the members' regrets make one objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aggregate {
    /// The first member's alone. The others only add constraints.
    First,
    Mean,
    Worst,
}

pub struct Ensemble<'a> {
    members: Vec<Member<'a>>,
    aggregate: Aggregate,
    space: Space,
}

impl<'a> Ensemble<'a> {
    /// Gives `None` if the members agree on no kind for some site, or on no major centre.
    pub fn new(members: Vec<Member<'a>>, aggregate: Aggregate, points: &[Point], today: Vec<Kind>) -> Option<Self> {
        let is_allowed =
            |site: usize, kind: &Kind| members.iter().all(|member| member.problem.allowed(site).contains(kind));
        let kinds = |site: usize| Kind::ALL.into_iter().filter(|kind| is_allowed(site, kind)).collect();
        let allowed: Vec<Vec<Kind>> = (0..points.len()).map(kinds).collect();
        let has_a_plan = !allowed.iter().any(Vec::is_empty) && allowed.iter().any(|kinds| kinds.contains(&Kind::Major));
        has_a_plan.then(|| Self { space: Space::new(points, allowed, today), members, aggregate })
    }

    /// The score that the first members make, if the rest have no regret and no violation.
    fn combine(&self, deltas: &[Box<dyn DeltaEvaluator + '_>]) -> Score {
        let (mut first, mut sum, mut worst, mut violation) = (None, 0.0, f64::NEG_INFINITY, 0.0);
        for (member, score) in self.members.iter().zip(deltas.iter().map(|delta| delta.score())) {
            let regret = score.objective - member.best;
            (first, sum, worst) = (first.or(Some(regret)), sum + regret, worst.max(regret));
            violation += member.weight * score.violation;
        }
        let mean = sum / self.members.len() as f64;
        let objective = match self.aggregate {
            Aggregate::First => first.unwrap_or(0.0),
            Aggregate::Mean => mean,
            Aggregate::Worst => worst + TIE_BREAK * mean,
        };
        Score { objective, violation }
    }

    /// What one member's score must meet, after those before it have come to `so_far`.
    fn threshold_of(&self, at: usize, whole: &AcceptanceThreshold, so_far: Score) -> AcceptanceThreshold {
        let (Member { best, weight, .. }, count) = (&self.members[at], self.members.len() as f64);
        let (penalty, room) = (whole.penalty * weight, whole.ceiling - whole.penalty * so_far.violation);
        match self.aggregate {
            Aggregate::First if at > 0 => AcceptanceThreshold::ANY,
            Aggregate::First | Aggregate::Worst => AcceptanceThreshold::new(penalty, best + room),
            Aggregate::Mean => AcceptanceThreshold::new(penalty * count, best + count * (room - so_far.objective)),
        }
    }
}

impl<'a> SearchProblem for Ensemble<'a> {
    type Delta<'w>
        = EnsembleDelta<'w, 'a>
    where
        Self: 'w;

    fn space(&self) -> &Space {
        &self.space
    }

    fn score(&self, kinds: &[Kind]) -> Score {
        self.delta_evaluator(kinds).score
    }

    fn delta_evaluator(&self, kinds: &[Kind]) -> Self::Delta<'_> {
        let deltas: Vec<_> = self.members.iter().map(|member| member.problem.boxed_delta(kinds)).collect();
        EnsembleDelta { ensemble: self, score: self.combine(&deltas), deltas }
    }

    fn plan(&self, kinds: &[Kind]) -> Plan {
        self.members[0].problem.plan_of(kinds)
    }
}

pub struct EnsembleDelta<'w, 'a> {
    ensemble: &'w Ensemble<'a>,
    deltas: Vec<Box<dyn DeltaEvaluator + 'w>>,
    score: Score,
}

impl DeltaEvaluator for EnsembleDelta<'_, '_> {
    fn kinds(&self) -> &[Kind] {
        self.deltas[0].kinds()
    }

    fn score(&self) -> Score {
        self.score
    }

    fn work(&self) -> u64 {
        let first = self.deltas[0].work();
        first.max(self.deltas.iter().map(|delta| delta.work()).sum::<u64>() / MOST_COUNTED)
    }

    /// The members make the move in turn, and undo it as soon as it cannot meet the threshold.
    fn attempt(&mut self, step: Move, threshold: &AcceptanceThreshold) -> bool {
        let (ensemble, undo) = (self.ensemble, step.inverse(self.kinds()));
        let (mut moved, mut so_far) = (0, Score { objective: 0.0, violation: 0.0 });
        while moved < self.deltas.len()
            && self.deltas[moved].attempt(step, &ensemble.threshold_of(moved, threshold, so_far))
        {
            moved += 1;
            so_far = ensemble.combine(&self.deltas[..moved]);
        }
        if moved == self.deltas.len() && threshold.accepts(so_far) {
            self.score = so_far;
            return true;
        }
        self.deltas[..moved].iter_mut().for_each(|delta| _ = delta.attempt(undo, &AcceptanceThreshold::ANY));
        false
    }
}

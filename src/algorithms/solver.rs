//! A solution method as the runner sees it: a step over serialisable state. The runner owns stopping, checkpoints and
//! the ranks, so a method has all three without any code of its own.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::algorithms::outcome::Evaluation;
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;

/// Where a method stands between steps.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SolverProgress {
    /// The incumbent's objective, once there is a feasible plan.
    pub objective: Option<f64>,
    /// A proved bound for the whole problem.
    pub bound: Option<f64>,
    /// The share of its work that is done, from 0 to 1.
    pub progress: f64,
    pub is_finished: bool,
}

/// What a method ends with.
#[derive(Clone, Debug)]
pub enum SolveResult {
    /// A feasible plan. The runner scores it again.
    Plan(Plan),
    /// A plan to score as it is, whatever constraints it violates.
    Given(Plan),
    /// A given plan that the method has scored.
    Evaluated(Plan, Box<Evaluation>),
    /// No feasible plan was found. This one is the least infeasible.
    Nearest(Plan),
    /// No plan was found, for this reason.
    Missing(String),
    /// The solver failed, which says nothing of whether there is a plan.
    Failed(String),
    /// The problem is proved infeasible, for this reason. With it may come the least infeasible plan found.
    Impossible(String, Option<Plan>),
}

/// A plan among the best of a run, with its objective.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RankedPlan {
    pub plan: Plan,
    pub objective: f64,
    /// Whether no plan that ranks after it can be better by more than the gap.
    pub is_proved: bool,
}

pub trait Algorithm {
    /// All that a step depends on. Checkpoints store it, so a change must still read what earlier releases wrote.
    type State: Clone + Serialize + DeserializeOwned + Send + Sync + 'static;

    fn start(&self) -> Self::State;
    /// A few seconds' work at most. Every member of the team makes the same change to its own copy of the state.
    /// A step that the deadline interrupts may fail with `Error::Stopped`, if the state that it leaves is sound.
    fn step(&self, state: &mut Self::State, team: &Team) -> Result<()>;
    fn progress(&self, state: &Self::State) -> SolverProgress;
    fn result(&self, state: &Self::State) -> SolveResult;

    /// Makes the leader's state whole, by [`Team::gather`], if parts of it stay on their ranks.
    fn gather(&self, _: &mut Self::State, _: &Team) {}

    /// The result to report, where that takes more work than [`Self::result`] should do.
    fn conclude(&self, state: &Self::State, _: &Team) -> Result<SolveResult> {
        Ok(self.result(state))
    }
}

/// Lets a search share its tables with the proof that follows it.
impl<M: Algorithm> Algorithm for Arc<M> {
    type State = M::State;

    fn start(&self) -> M::State {
        (**self).start()
    }

    fn step(&self, state: &mut M::State, team: &Team) -> Result<()> {
        (**self).step(state, team)
    }

    fn gather(&self, state: &mut M::State, team: &Team) {
        (**self).gather(state, team);
    }

    fn progress(&self, state: &M::State) -> SolverProgress {
        (**self).progress(state)
    }

    fn result(&self, state: &M::State) -> SolveResult {
        (**self).result(state)
    }
}

/// A copy of a method's state, which another thread can encode later.
pub type Snapshot = Arc<dyn Fn() -> Vec<u8> + Send + Sync>;

/// A method with its state, whatever their types.
pub trait Solver {
    fn step(&mut self, team: &Team) -> Result<()>;
    fn progress(&self) -> SolverProgress;
    fn conclude(&self, team: &Team) -> Result<SolveResult>;
    /// The next best plans after its own, best first, if it seeks those.
    fn alternatives(&self) -> Option<Vec<RankedPlan>> {
        None
    }
    fn gather(&mut self, team: &Team);
    /// The leader's is whole unless the team [is scattered](Team::is_scattered).
    fn snapshot(&self) -> Snapshot;
    /// Takes up the state from an encoded snapshot.
    fn restore(&mut self, encoded: &[u8]) -> Result<(), String>;
}

pub fn solver<'a>(method: impl Algorithm + 'a) -> Box<dyn Solver + 'a> {
    Box::new(Running::new(method))
}

struct Concluding<'a, F>(Box<dyn Solver + 'a>, F);

/// A solver whose result passes through one more stage.
pub fn concluding<'a>(
    solver: Box<dyn Solver + 'a>,
    stage: impl Fn(SolveResult, &Team) -> Result<SolveResult> + 'a,
) -> Box<dyn Solver + 'a> {
    Box::new(Concluding(solver, stage))
}

impl<F: Fn(SolveResult, &Team) -> Result<SolveResult>> Solver for Concluding<'_, F> {
    fn conclude(&self, team: &Team) -> Result<SolveResult> {
        self.1(self.0.conclude(team)?, team)
    }

    delegate::delegate! {
        to self.0 {
            fn step(&mut self, team: &Team) -> Result<()>;
            fn progress(&self) -> SolverProgress;
            fn gather(&mut self, team: &Team);
            fn snapshot(&self) -> Snapshot;
            fn restore(&mut self, encoded: &[u8]) -> Result<(), String>;
        }
    }
}

pub struct Running<M: Algorithm> {
    pub method: M,
    pub state: M::State,
}

impl<M: Algorithm> Running<M> {
    pub fn new(method: M) -> Self {
        Self { state: method.start(), method }
    }
}

impl<M: Algorithm> Solver for Running<M> {
    fn step(&mut self, team: &Team) -> Result<()> {
        self.method.step(&mut self.state, team)
    }

    fn progress(&self) -> SolverProgress {
        self.method.progress(&self.state)
    }

    fn conclude(&self, team: &Team) -> Result<SolveResult> {
        self.method.conclude(&self.state, team)
    }

    fn gather(&mut self, team: &Team) {
        self.method.gather(&mut self.state, team);
    }

    fn snapshot(&self) -> Snapshot {
        let state = self.state.clone();
        Arc::new(move || {
            let mut encoded = Vec::new();
            ciborium::into_writer(&state, &mut encoded).expect("state is plain data");
            encoded
        })
    }

    fn restore(&mut self, encoded: &[u8]) -> Result<(), String> {
        self.state = ciborium::from_reader(encoded).map_err(|cause| cause.to_string())?;
        Ok(())
    }
}

/// The method of a run whose answer needs no search.
pub struct Known(pub SolveResult);

impl Algorithm for Known {
    type State = ();

    fn start(&self) {}

    fn step(&self, (): &mut (), _: &Team) -> Result<()> {
        Ok(())
    }

    fn progress(&self, (): &()) -> SolverProgress {
        SolverProgress { progress: 1.0, is_finished: true, ..SolverProgress::default() }
    }

    fn result(&self, (): &()) -> SolveResult {
        self.0.clone()
    }
}

//! Watching and stopping a solve, and the host that runs a job inside a caller's process.

use std::sync::{Mutex, PoisonError};

use crate::algorithms::team::{Group, Local};
use crate::base::cancel::Cancel;
use crate::base::error::{Error, Result};
use crate::runner::{Event, Host};

/// Where a run stands after one step of its method. A step takes a few seconds at most.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The run's place in its job, from 0.
    pub run: usize,
    /// Steps made.
    pub steps: u64,
    /// Seconds spent on the run.
    pub seconds: f64,
    /// An estimate of the share of its work that is done, from 0 to 1.
    pub fraction: f64,
    /// The incumbent's objective, once there is a feasible plan.
    pub objective: Option<f64>,
    /// A proved bound for the whole problem.
    pub bound: Option<f64>,
}

type Callback<'a> = Box<dyn FnMut(&Progress) + Send + 'a>;

/// How to watch and stop a solve. The default does neither, and neither changes an answer.
///
/// ```
/// let cancel = goldenhour::Cancel::default();
/// let control = goldenhour::Control::default().cancel_with(&cancel).on_progress(|progress| {
///     if progress.seconds > 60.0 {
///         cancel.cancel();
///     }
/// });
/// ```
#[derive(Default)]
#[must_use]
pub struct Control<'a> {
    on_progress: Option<Mutex<Callback<'a>>>,
    cancel: Cancel,
}

impl<'a> Control<'a> {
    /// Calls back after each step, perhaps on another thread. The solve waits for the call to return.
    pub fn on_progress(self, callback: impl FnMut(&Progress) + Send + 'a) -> Self {
        Self { on_progress: Some(Mutex::new(Box::new(callback))), ..self }
    }

    /// Makes the solve return [`Error::Stopped`] soon after the switch is cancelled. The final scoring of a plan is not
    /// interrupted.
    pub fn cancel_with(self, cancel: &Cancel) -> Self {
        Self { cancel: cancel.clone(), ..self }
    }

    /// Does some work with this process as a cluster of one rank.
    pub(super) fn host<T>(&self, work: impl FnOnce(&dyn Host) -> Result<T>) -> Result<T> {
        let (world, stop) = (Group::new(Local::default()), self.cancel.child());
        let host = Caller { control: self, world, stop, failure: Mutex::default() };
        let result = work(&host);
        host.failure.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(result, Err)
    }
}

struct Caller<'a, 'c> {
    control: &'a Control<'c>,
    world: Group,
    /// Cancelled by the caller, or by a failure.
    stop: Cancel,
    failure: Mutex<Option<Error>>,
}

impl Host for Caller<'_, '_> {
    fn world(&self) -> &Group {
        &self.world
    }

    fn ranks_on_node(&self) -> usize {
        1
    }

    fn stop_requested(&self) -> bool {
        self.stop.is_cancelled()
    }

    fn cancel(&self) -> Option<Cancel> {
        Some(self.stop.clone())
    }

    fn fail(&self, error: Error) {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        self.stop.cancel();
    }

    fn notify(&self, event: Event<'_>) {
        if let (Event::Stepped { run, steps, seconds, progress }, Some(callback)) = (event, &self.control.on_progress) {
            let (fraction, objective, bound) = (progress.progress, progress.objective, progress.bound);
            let progress = Progress { run, steps, seconds, fraction, objective, bound };
            callback.lock().unwrap_or_else(PoisonError::into_inner)(&progress);
        }
    }
}

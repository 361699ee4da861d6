//! Saves the run that this rank leads. It works from a snapshot taken after the last step, on another thread than the
//! solver's, so a save never waits for a step or for another rank.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::messages::WorkerReport;
use crate::algorithms::solver::{Snapshot, SolverProgress};
use crate::base::error::Result;
use crate::io::store::Folder;
use crate::io::store::checkpoint::{self, Checkpoint, History};
use crate::io::store::journal::{Identity, RunBasis};

/// A run as it stood after a step.
pub struct Latest {
    pub run: usize,
    pub key: String,
    pub identity: Arc<(Identity, RunBasis)>,
    pub history: History,
    pub progress: SolverProgress,
    pub state: Snapshot,
}

/// Where the solver leaves its latest state.
#[derive(Default)]
pub struct Slot(Mutex<Option<Arc<Latest>>>);

impl Slot {
    fn lock(&self) -> MutexGuard<'_, Option<Arc<Latest>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put(&self, latest: Option<Latest>) {
        *self.lock() = latest.map(Arc::new);
    }
}

pub struct Checkpointer<'a> {
    slot: &'a Slot,
    folder: &'a Folder,
    period: Duration,
    /// The run and step last saved.
    saved: Option<(usize, u64)>,
    /// The run being watched, and when its next save is due.
    due: Option<(usize, Instant)>,
    pub time_saving: Duration,
}

impl<'a> Checkpointer<'a> {
    pub fn new(slot: &'a Slot, folder: &'a Folder, period: Duration) -> Self {
        Self { slot, folder, period, saved: None, due: None, time_saving: Duration::ZERO }
    }

    pub fn progress(&self) -> Option<WorkerReport> {
        let latest = self.slot.lock().clone()?;
        Some(WorkerReport::Progress { run: latest.run, progress: latest.progress })
    }

    /// Saves a run that has gone a period without. A shorter run is never saved before it ends.
    pub fn save_if_due(&mut self) -> Result<()> {
        let Some(run) = self.slot.lock().as_ref().map(|latest| latest.run) else { return Ok(()) };
        match self.due {
            Some((watched, due)) if watched == run && Instant::now() >= due => self.save()?,
            Some((watched, _)) if watched == run => {}
            _ => self.due = Some((run, Instant::now() + self.period)),
        }
        Ok(())
    }

    pub fn save(&mut self) -> Result<()> {
        let latest = self.slot.lock().clone().filter(|latest| self.saved != Some((latest.run, latest.history.steps)));
        let Some(latest) = latest else { return Ok(()) };
        let start = Instant::now();
        let (identity, basis) = (*latest.identity).clone();
        let saved = Checkpoint { identity, basis, history: latest.history.clone(), state: (latest.state)() };
        checkpoint::save(self.folder, &latest.key, &saved)?;
        self.saved = Some((latest.run, latest.history.steps));
        self.due = Some((latest.run, start + self.period));
        self.time_saving += start.elapsed();
        Ok(())
    }
}

//! When long work should stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::cancel::Cancel;

/// The end of a run's time limit, if it has one. Cancelling the run makes it pass at once.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    end: Option<Instant>,
    cancel: Option<Cancel>,
    /// Shared with every deadline that is made from this one.
    has_cut: Arc<AtomicBool>,
}

impl Deadline {
    pub fn after(seconds: Option<f64>) -> Self {
        let end = seconds.map(|seconds| Instant::now() + Duration::from_secs_f64(seconds.max(0.0)));
        Self { end, ..Self::default() }
    }

    /// A new time limit, from now, that the same switch cancels.
    pub fn limited_to(&self, seconds: Option<f64>) -> Self {
        Self::after(seconds).or_cancelled(self.cancel.clone())
    }

    pub fn or_cancelled(self, cancel: Option<Cancel>) -> Self {
        Self { cancel, ..self }
    }

    /// The deadline for the first of some pieces of work, which share the remaining time equally.
    pub fn shared_among(&self, pieces: u32) -> Self {
        let now = Instant::now();
        Self { end: self.end.map(|end| now + end.saturating_duration_since(now) / pieces.max(1)), ..self.clone() }
    }

    /// A later deadline, for work without which there is no result at all.
    pub fn extended(&self, grace: Duration) -> Self {
        Self { end: self.end.map(|end| end + grace), ..self.clone() }
    }

    /// Whether there is a time limit.
    pub fn is_set(&self) -> bool {
        self.end.is_some()
    }

    pub fn can_pass(&self) -> bool {
        self.end.is_some() || self.cancel.is_some()
    }

    pub fn seconds_left(&self) -> f64 {
        self.end.map_or(f64::INFINITY, |end| end.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    pub fn has_passed(&self) -> bool {
        let is_late = self.end.is_some_and(|end| Instant::now() >= end);
        if is_late {
            self.has_cut.store(true, Ordering::Relaxed);
        }
        is_late || self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }

    /// Whether any work has found its time limit passed, and so may have been cut short.
    pub fn has_cut(&self) -> bool {
        self.has_cut.load(Ordering::Relaxed)
    }
}

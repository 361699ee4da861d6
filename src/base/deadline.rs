//! When long work should stop.

use std::time::{Duration, Instant};

use super::cancel::Cancel;

/// The end of a run's time limit, if it has one. Cancelling the run makes it pass at once.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    end: Option<Instant>,
    cancel: Option<Cancel>,
}

impl Deadline {
    pub fn after(seconds: Option<f64>) -> Self {
        Self { end: seconds.map(|seconds| Instant::now() + Duration::from_secs_f64(seconds.max(0.0))), cancel: None }
    }

    /// A new time limit, from now, that the same switch cancels.
    pub fn limited_to(&self, seconds: Option<f64>) -> Self {
        Self::after(seconds).or_cancelled(self.cancel.clone())
    }

    pub fn or_cancelled(self, cancel: Option<Cancel>) -> Self {
        Self { cancel, ..self }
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
        self.end.is_some_and(|end| Instant::now() >= end) || self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }
}

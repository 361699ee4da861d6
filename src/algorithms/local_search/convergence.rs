//! When a search has converged. It is judged by rounds, never by the clock, so every layout stops at the same one.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Convergence {
    /// The last round that made a real gain, and the value that it reached.
    last_gain: Option<(u64, f64)>,
}

impl Convergence {
    /// Notes a round's best value, of which less is better. A gain is real if it is over `tolerance`, as a share.
    pub fn note(&mut self, round: u64, value: f64, tolerance: f64) {
        if self.last_gain.is_none_or(|(_, last)| value < last - tolerance * last.abs()) {
            self.last_gain = Some((round, value));
        }
    }

    /// Whether the last real gain is `patience` rounds old, and as old as the rounds that it took to reach.
    pub fn is_reached(self, round: u64, patience: u64) -> bool {
        self.last_gain.is_some_and(|(last, _)| round - last >= patience.max(last))
    }
}

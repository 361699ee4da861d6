//! Counts of a thread's work and messages, against which the scaling projection is checked.

use std::cell::Cell;

use serde::{Deserialize, Serialize};

thread_local! {
    static SO_FAR: Cell<Traffic> = const { Cell::new(Traffic { tasks: 0, collectives: 0, messages: 0 }) };
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Traffic {
    pub tasks: usize,
    /// Each counts once for every rank that takes part.
    pub collectives: usize,
    /// Sent to one rank.
    pub messages: usize,
}

impl Traffic {
    /// This thread's.
    pub fn so_far() -> Self {
        SO_FAR.get()
    }

    pub(super) fn note(change: impl FnOnce(&mut Self)) {
        let mut traffic = SO_FAR.get();
        change(&mut traffic);
        SO_FAR.set(traffic);
    }
}

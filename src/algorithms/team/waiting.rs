//! Waiting for other ranks without holding a core.

use std::cell::Cell;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Counts the messages that this rank has sent itself, which need not wait for the next poll.
static OWN_MAIL: (Mutex<u64>, Condvar) = (Mutex::new(0), Condvar::new());

thread_local! {
    static WAITED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// How long this thread has waited for other ranks.
pub fn time_waited() -> Duration {
    WAITED.get()
}

/// Calls `poll` until it gives a value, and counts the time as waiting.
pub fn poll_until<T>(mut poll: impl FnMut() -> Option<T>) -> T {
    let (start, before) = (Instant::now(), WAITED.get());
    let mut backoff = Backoff::new(Duration::from_millis(2));
    loop {
        if let Some(value) = poll() {
            WAITED.set(before + start.elapsed());
            return value;
        }
        backoff.pause();
    }
}

pub(super) fn announce_own_mail() {
    *OWN_MAIL.0.lock().unwrap_or_else(PoisonError::into_inner) += 1;
    OWN_MAIL.1.notify_all();
}

/// Pauses that lengthen with the wait, so a short wait is quick and a long one leaves the core to others.
pub struct Backoff {
    since: Instant,
    longest: Duration,
    spin: Duration,
    own_mail: u64,
}

impl Backoff {
    fn new(longest: Duration) -> Self {
        Self { since: Instant::now(), longest, spin: Duration::from_micros(100), own_mail: 0 }
    }

    /// For a thread that shares its core with computing threads, and so never spins.
    pub fn sleeping(longest: Duration) -> Self {
        Self { spin: Duration::ZERO, ..Self::new(longest) }
    }

    pub fn reset(&mut self) {
        self.since = Instant::now();
    }

    pub fn pause(&mut self) {
        let waited = self.since.elapsed();
        if waited < self.spin {
            return std::thread::yield_now();
        }
        let pause = (waited / 16).clamp(Duration::from_micros(50), self.longest);
        let count = OWN_MAIL.0.lock().unwrap_or_else(PoisonError::into_inner);
        let woken = OWN_MAIL.1.wait_timeout_while(count, pause, |count| *count == self.own_mail);
        self.own_mail = *woken.unwrap_or_else(PoisonError::into_inner).0;
    }
}

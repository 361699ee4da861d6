//! The main thread of a rank while its worker solves: it saves the work, and carries out a stop.

use std::thread::{self, ScopedJoinHandle};
use std::time::{Duration, Instant};

use super::checkpointer::Checkpointer;
use super::dispatch::Dispatcher;
use super::messages::{Halt, Post, WorkerReport};
use crate::algorithms::team::Backoff;
use crate::base::progress::FRAME_PERIOD;
use crate::runner::host::{Event, Host};

/// The longest that rank 0, and any other, leaves a message waiting.
pub const DISPATCH_POLL: Duration = Duration::from_millis(4);
const POLL: Duration = Duration::from_millis(20);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum JobEnding {
    /// The worker has been told to rest.
    Done,
    /// On rank 0, every rank has saved. On another, rank 0 has said to exit.
    Stopped,
}

pub fn supervise<T>(
    host: &dyn Host,
    worker: &ScopedJoinHandle<'_, T>,
    checkpointer: &mut Checkpointer<'_>,
    mut dispatcher: Option<&mut Dispatcher<'_>>,
) -> JobEnding {
    host.notify(Event::Unsaved(true));
    let world = host.world();
    let post = Post::new(world);
    let mut backoff = Backoff::sleeping(DISPATCH_POLL);
    // Rank 0 hears about as many reports of progress from any number of ranks.
    let progress_period = FRAME_PERIOD * (1 + world.size() as u32 / 8);
    let mut next_progress = Instant::now() + progress_period;
    let mut has_saved = false;
    loop {
        let halt = post.halts.try_receive().map(|(_, halt)| halt);
        if halt == Some(Halt::Exit) {
            break JobEnding::Stopped;
        }
        if !has_saved && (halt.is_some() || host.stop_requested()) {
            checkpointer.save().unwrap_or_else(|error| host.fail(error));
            post.reports.send(0, &WorkerReport::Saved);
            has_saved = true;
        }
        if worker.is_finished() {
            break JobEnding::Done;
        }
        if !has_saved {
            checkpointer.save_if_due().unwrap_or_else(|error| host.fail(error));
        }
        if Instant::now() >= next_progress {
            next_progress = Instant::now() + progress_period;
            checkpointer.progress().inspect(|progress| post.reports.send(0, progress));
        }
        let Some(dispatcher) = &mut dispatcher else {
            thread::park_timeout(POLL);
            continue;
        };
        if dispatcher.serve() {
            backoff.reset();
        }
        if dispatcher.have_all_saved() {
            break JobEnding::Stopped;
        }
        backoff.pause();
    }
}

//! Work stealing within a batch. Tasks are dealt to the ranks in turn, and a rank that runs out steals some of the next
//! rank's, so that a slow core or a long task holds up no other.

use std::collections::VecDeque;

use super::group::{Group, Mailbox};
use super::waiting::poll_until;

/// The most tasks stolen at once, which keeps the message small enough for MPI to send without waiting for its receiver.
const MOST_STOLEN: usize = 32;

/// How many of its waiting tasks a rank gives up when asked: half, after one for each of its other threads.
pub fn stolen_count(waiting: usize, threads: usize) -> usize {
    waiting.saturating_sub(threads - 1).div_ceil(2).min(MOST_STOLEN)
}

/// One rank's tasks. Every member makes one for a batch, and calls [`TaskQueue::close`] before the batch's collective.
pub struct TaskQueue<'a> {
    tasks: VecDeque<usize>,
    ring: Option<StealingRing<'a>>,
}

/// A rank asks the one after it until it is given nothing, so each must go on answering until it has given nothing.
struct StealingRing<'a> {
    requests: Mailbox<'a, ()>,
    replies: Mailbox<'a, Vec<usize>>,
    after: usize,
    asking: Asking,
    has_refused: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Asking {
    NotYet,
    Waiting,
    Refused,
}

impl<'a> TaskQueue<'a> {
    pub fn new(count: usize, group: Option<&'a Group>) -> Self {
        let (rank, size) = group.map_or((0, 1), |group| (group.rank(), group.size()));
        let ring = group.filter(|_| count > size).map(|group| StealingRing {
            requests: group.mailbox(1),
            replies: group.mailbox(2),
            after: (rank + 1) % size,
            asking: Asking::NotYet,
            has_refused: false,
        });
        Self { tasks: (rank..count).step_by(size).collect(), ring }
    }

    pub fn len(&self) -> usize {
        self.tasks.len()
    }

    /// The next task to do, or `None` when no more will come.
    pub fn take(&mut self) -> Option<usize> {
        let Some(ring) = &mut self.ring else { return self.tasks.pop_front() };
        if self.tasks.is_empty() && ring.asking == Asking::Waiting {
            self.tasks = ring.await_reply().into();
        }
        let task = self.tasks.pop_front();
        ring.answer(&mut self.tasks);
        // Asking as the last task begins lets the answer come while it runs.
        if self.tasks.is_empty() && ring.asking == Asking::NotYet {
            ring.requests.send(ring.after, &());
            ring.asking = Asking::Waiting;
        }
        task
    }

    pub fn close(mut self) {
        if let Some(ring) = &mut self.ring {
            poll_until(|| {
                ring.answer(&mut self.tasks);
                ring.has_refused.then_some(())
            });
        }
    }
}

impl StealingRing<'_> {
    fn answer(&mut self, tasks: &mut VecDeque<usize>) {
        if !self.has_refused
            && let Some((asker, ())) = self.requests.try_receive()
        {
            let kept = tasks.len() - stolen_count(tasks.len(), rayon::current_num_threads());
            let given: Vec<usize> = tasks.split_off(kept).into();
            self.has_refused = given.is_empty();
            self.replies.send(asker, &given);
        }
    }

    fn await_reply(&mut self) -> Vec<usize> {
        let (_, given) = poll_until(|| {
            self.answer(&mut VecDeque::new());
            self.replies.try_receive()
        });
        self.asking = if given.is_empty() { Asking::Refused } else { Asking::NotYet };
        given
    }
}

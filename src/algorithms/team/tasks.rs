//! A team, and its batches of tasks that any rank may do.

use std::cell::{Cell, RefCell};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::deal::Seating;
use super::group::Group;
use super::stealing::TaskQueue;
use super::traffic::Traffic;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::base::platform::thread_time;

/// The measured cost of one batch of tasks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Batch {
    /// Processor time, so that it holds with more ranks than cores too.
    pub task_seconds: Vec<f32>,
    /// The size of the gathered results, or of one message of their reduction; 0 where one rank did every task.
    pub bytes: usize,
    /// The time that this rank took to decode them.
    pub decoding_seconds: f32,
    pub wall_seconds: f32,
    /// Where the tasks were, if they stay on their ranks.
    pub seating: Option<Seating>,
    /// If the results were reduced, the time that the leader took to conclude from them.
    pub leader_seconds: Option<f32>,
}

/// What a team has done together, such as in one step.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Teamwork {
    /// Seconds that every member spends outside its tasks.
    pub serial: f64,
    pub batches: Vec<Batch>,
    /// The collectives beside the batches' own, counted even where one rank needed none.
    pub agreements: usize,
    /// Whether the number of its tasks went by the number of its threads.
    pub is_elastic: bool,
    /// Seconds that the leader worked [beside](Team::beside) the batches, and that the team then waited for it.
    pub aside: f64,
    pub awaited: f64,
}

impl Teamwork {
    /// The same as a step that took some seconds in all.
    pub fn taking(self, seconds: f64) -> Self {
        Self { serial: (self.serial + seconds - self.seconds()).max(0.0), ..self }
    }

    pub fn seconds(&self) -> f64 {
        self.serial + self.awaited + self.batches.iter().map(|batch| f64::from(batch.wall_seconds)).sum::<f64>()
    }
}

/// What some work gives, and the processor seconds that it takes.
pub(super) fn timed<T>(work: impl FnOnce() -> T) -> (T, f32) {
    let start = thread_time();
    (work(), (thread_time() - start).as_secs_f32())
}

/// The ranks working on one run. All of them run the method's code on the same state, and part only inside a batch of tasks.
#[derive(Default)]
pub struct Team {
    /// `None` while the run has one rank, which spares a small run the cost of making a communicator.
    pub(super) group: Option<Group>,
    /// A long task may end early once this has passed; the run then says that the clock cut it off.
    pub deadline: Deadline,
    pub(super) done: RefCell<Teamwork>,
    pub(super) is_serial: bool,
    pub(super) is_scattered: Cell<bool>,
}

impl Team {
    /// A team of one thread, for a whole solve that is itself a task of another team.
    pub fn serial(deadline: Deadline) -> Self {
        Self { deadline, is_serial: true, ..Self::default() }
    }

    /// The threads of all the members. It may decide how many tasks a step takes, but never a task's result.
    pub fn threads(&self) -> usize {
        self.done.borrow_mut().is_elastic = true;
        self.agree(|| rayon::current_num_threads() * self.group.as_ref().map_or(1, Group::size))
    }

    pub fn set_group(&mut self, group: Group) {
        self.group = Some(group);
    }

    pub fn is_leader(&self) -> bool {
        self.group.as_ref().is_none_or(|group| group.rank() == 0)
    }

    /// The leader's value, on every member.
    pub fn agree<T: Serialize + DeserializeOwned>(&self, decide: impl FnOnce() -> T) -> T {
        self.done.borrow_mut().agreements += 1;
        self.broadcast(decide)
    }

    pub(super) fn broadcast<T: Serialize + DeserializeOwned>(&self, decide: impl FnOnce() -> T) -> T {
        match &self.group {
            Some(group) if group.rank() > 0 => group.hear(),
            group => {
                let decision = decide();
                group.iter().for_each(|group| group.tell(&decision));
                decision
            }
        }
    }

    /// Whether any member says so.
    pub fn any(&self, says: bool) -> bool {
        self.done.borrow_mut().agreements += 1;
        self.group.as_ref().map_or(says, |group| group.all_gather(&says).contains(&true))
    }

    /// Fails on every member with [`Error::Stopped`], if the deadline has passed on any.
    pub fn check_clock(&self) -> Result<()> {
        if self.deadline.can_pass() && self.any(self.deadline.has_passed()) { Err(Error::Stopped) } else { Ok(()) }
    }

    /// Runs tasks `0..count`, each once, and gives every member all the results in task order. A task's result must
    /// depend only on its number and on state that all members share; then no layout can change an answer.
    pub fn map<T: Serialize + DeserializeOwned + Send>(
        &self,
        count: usize,
        task: impl Fn(usize) -> T + Sync,
    ) -> Vec<T> {
        let start = Instant::now();
        let queue = TaskQueue::new(count, self.group.as_ref());
        let threads = if self.is_serial { 1 } else { rayon::current_num_threads().min(queue.len()) };
        let queue = Mutex::new(queue);
        let work = || -> Vec<(usize, T, f32)> {
            let run = |index: usize| {
                let (result, seconds) = timed(|| task(index));
                (index, result, seconds)
            };
            std::iter::from_fn(|| queue.lock().unwrap_or_else(PoisonError::into_inner).take()).map(run).collect()
        };
        let mine: Vec<_> = if threads > 1 {
            (0..threads).into_par_iter().with_max_len(1).flat_map_iter(|_| work()).collect()
        } else {
            work()
        };
        queue.into_inner().unwrap_or_else(PoisonError::into_inner).close();
        Traffic::note(|traffic| traffic.tasks += if self.is_serial { 0 } else { mine.len() });
        self.pooled(mine, None, start)
    }

    /// Ends a batch: gives every member the results of all, in the order of their numbers.
    pub(super) fn pooled<T: Serialize + DeserializeOwned>(
        &self,
        mine: Vec<(usize, T, f32)>,
        seating: Option<Seating>,
        start: Instant,
    ) -> Vec<T> {
        let (shares, bytes, decoding_seconds) = match &self.group {
            Some(group) => group.all_gather_sized(&mine),
            None => (vec![mine], 0, 0.0),
        };
        let mut done: Vec<_> = shares.into_iter().flatten().collect();
        done.sort_unstable_by_key(|&(index, ..)| index);
        let (results, task_seconds) = done.into_iter().map(|(_, result, seconds)| (result, seconds)).unzip();
        let wall_seconds = start.elapsed().as_secs_f32();
        let batch = Batch { task_seconds, bytes, decoding_seconds, wall_seconds, seating, leader_seconds: None };
        self.done.borrow_mut().batches.push(batch);
        results
    }

    /// [`Team::map`] for tasks that may fail. Every member fails with the first task that did.
    pub fn try_map<T: Serialize + DeserializeOwned + Send>(
        &self,
        count: usize,
        task: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let cause = |error: Error| (!matches!(error, Error::Stopped)).then(|| error.to_string());
        let results = self.map(count, |index| task(index).map_err(cause));
        results.into_iter().map(|result| result.map_err(|cause| cause.map_or(Error::Stopped, Error::Failed))).collect()
    }

    /// Runs one task on the leader, so that all agree on a result which the deadline may have cut short.
    pub fn once<T: Serialize + DeserializeOwned + Send>(&self, task: impl Fn(&Deadline) -> T + Sync) -> T {
        let deadline = &self.deadline;
        self.map(1, |_| task(deadline)).remove(0)
    }

    /// What it has done since the last call.
    pub fn take_work(&self) -> Teamwork {
        self.done.take()
    }
}

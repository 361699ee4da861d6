//! Rank 0's second job: it hands out runs and takes in their results, on a thread beside its own worker.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::SyncSender;
use std::time::Duration;

use itertools::Itertools;

use super::messages::{Earlier, Halt, Offer, Order, Post, Ticket, WorkerReport};

use super::schedule::{RunAssignment, Schedule};
use super::timing::RunProfile;
use crate::algorithms::outcome::gap;
use crate::algorithms::solver::SolverProgress;
use crate::algorithms::team::Group;
use crate::base::error::Result;
use crate::base::platform::thread_time;
use crate::base::progress::Meter;
use crate::base::text::some_of;
use crate::io::store::journal::{FinishedRuns, JournalEntry, JournalLine};
use crate::runner::prepare::run_list::RunList;
use crate::runner::publish::pieces::Pieces;

/// Runs named in a line of progress.
const MOST_NAMED: usize = 3;

/// How the runs of this start stand, for other threads to read.
#[derive(Default)]
pub struct RunCounts {
    pub pieces: Pieces,
    pub running: AtomicUsize,
    pub solved: AtomicUsize,
    pub failed: AtomicUsize,
}

pub struct Dispatcher<'a> {
    counts: &'a RunCounts,
    run_list: &'a RunList,
    post: Post<'a>,
    ranks: usize,
    threads: usize,
    schedule: Schedule,
    /// The runs that wait for a run's plan, by its key.
    followers: HashMap<&'a str, Vec<usize>>,
    plans: HashMap<&'a str, Earlier>,
    journal: SyncSender<JournalLine>,
    to_solve: usize,
    solved: usize,
    failed: HashSet<usize>,
    progress: HashMap<usize, SolverProgress>,
    meter: Meter,
    /// Once the job is stopping, the ranks that have saved.
    saved: Option<HashSet<usize>>,
    profiles: Vec<(usize, RunProfile)>,
    time_busy: Duration,
}

impl<'a> Dispatcher<'a> {
    /// Of the `pending` runs, those that have `crashed` are recorded as failed.
    pub fn new(
        run_list: &'a RunList,
        world: &'a Group,
        (pending, crashed): (&[usize], HashMap<usize, String>),
        finished: &FinishedRuns,
        journal: SyncSender<JournalLine>,
        counts: &'a RunCounts,
    ) -> Result<Self> {
        let threads = rayon::current_num_threads();
        let mut dispatcher = Self {
            counts,
            run_list,
            post: Post::new(world),
            ranks: world.size(),
            threads,
            schedule: Schedule::new(world.size()),
            followers: HashMap::new(),
            plans: HashMap::new(),
            journal,
            to_solve: pending.len(),
            solved: 0,
            failed: HashSet::new(),
            progress: HashMap::new(),
            meter: Meter::start(),
            saved: None,
            profiles: Vec::new(),
            time_busy: Duration::ZERO,
        };
        for &run in pending.iter().filter(|run| !crashed.contains_key(run)) {
            for key in run_list.earlier_keys(run).into_iter().unique() {
                match finished.get(key)? {
                    Some(entry) => _ = dispatcher.plans.insert(key, Earlier::of(&entry.outcome)),
                    None => dispatcher.followers.entry(key).or_default().push(run),
                }
            }
            dispatcher.release(run);
        }
        crashed.into_iter().for_each(|(run, cause)| dispatcher.fail(run, cause));
        dispatcher.assign();
        Ok(dispatcher)
    }

    /// Lets a run start, if every plan that it needs is at hand.
    fn release(&mut self, run: usize) {
        if self.run_list.earlier_keys(run).into_iter().all(|key| self.plans.contains_key(key)) {
            self.schedule.add(run, (self.run_list.items[run].width as usize).div_ceil(self.threads));
        }
    }

    fn assign(&mut self) {
        for RunAssignment { run, leader, is_new, helpers } in self.schedule.assign() {
            if is_new {
                let earlier =
                    self.run_list.earlier_keys(run).into_iter().map(|key| (key.to_owned(), self.plans[key].clone()));
                self.post
                    .orders
                    .send(leader, &Order::Lead { ticket: Ticket { run, earlier: earlier.collect() }, helpers });
            } else {
                self.post.offers.send(leader, &Offer { run, helpers });
            }
        }
        self.counts.running.store(self.schedule.count_under_way(), Relaxed);
        if self.schedule.is_done() {
            (0..self.ranks).for_each(|rank| self.post.orders.send(rank, &Order::Rest));
        }
    }

    /// Handles the reports that have come, and says whether a run has finished.
    pub fn serve(&mut self) -> bool {
        let (solved, mut start) = (self.solved, thread_time());
        while let Some((rank, report)) = self.post.reports.try_receive() {
            match report {
                WorkerReport::Progress { run, progress } => _ = self.progress.insert(run, progress),
                WorkerReport::Finished { run, line, piece, profile } => {
                    piece.into_iter().for_each(|piece| self.counts.pieces.put(run, piece));
                    self.finish(run, line, profile);
                    self.time_busy += thread_time() - start;
                }
                WorkerReport::Failed { run, cause } => {
                    self.fail(run, cause);
                    self.release_ranks(run);
                }
                WorkerReport::Saved => _ = self.halt().insert(rank),
            }
            start = thread_time();
        }
        if self.saved.is_none() {
            self.show_progress();
        }
        self.solved > solved
    }

    fn finish(&mut self, run: usize, line: JournalLine, profile: Option<RunProfile>) {
        let key = &*self.run_list.items[run].key;
        if let Some(followers) = self.followers.remove(key) {
            self.plans.insert(
                key,
                JournalEntry::parse(line.text.as_bytes()).map(|entry| Earlier::of(&entry.outcome)).unwrap_or_default(),
            );
            followers.into_iter().for_each(|follower| self.release(follower));
        }
        self.solved += 1;
        self.counts.solved.store(self.solved, Relaxed);
        self.profiles.extend(profile.map(|profile| (run, profile)));
        // The journal's writer ends the job itself if it cannot write.
        let _ = self.journal.send(line);
        self.release_ranks(run);
    }

    /// Records a run as failed, and so too every run that needs its plan.
    fn fail(&mut self, run: usize, cause: String) {
        let mut failing = vec![(run, cause)];
        while let Some((run, cause)) = failing.pop() {
            let (key, label) = (&*self.run_list.items[run].key, self.run_list.label(run));
            if !self.failed.insert(run) {
                continue;
            }
            tracing::warn!("{label} failed: {cause}");
            let _ = self.journal.send(JournalLine::failed(key, cause));
            let followers = self.followers.remove(key).unwrap_or_default();
            failing.extend(followers.into_iter().map(|follower| (follower, format!("it needs the plan of {label}"))));
        }
        self.counts.failed.store(self.failed.len(), Relaxed);
    }

    fn release_ranks(&mut self, run: usize) {
        self.schedule.finish(run);
        self.progress.remove(&run);
        if self.saved.is_none() {
            self.assign();
        }
    }

    /// Starts the stop, if it has not started, and gives the ranks that have saved.
    fn halt(&mut self) -> &mut HashSet<usize> {
        self.saved.get_or_insert_with(|| {
            let on = |ranks: &[usize]| some_of(&ranks.iter().map(|rank| format!("rank {rank}")).collect::<Vec<_>>(), 4);
            let under_way = self.schedule.under_way();
            let named = under_way
                .iter()
                .take(20)
                .map(|&(run, ranks)| format!("; {} was on {}", self.run_list.label(run), on(ranks)));
            tracing::info!("stopping{}", named.collect::<String>());
            (0..self.ranks).for_each(|rank| self.post.halts.send(rank, &Halt::Save));
            HashSet::new()
        })
    }

    pub fn have_all_saved(&self) -> bool {
        self.saved.as_ref().is_some_and(|saved| saved.len() == self.ranks)
    }

    /// Closes the journal, and gives the runs solved, the processor seconds spent on finished runs, and the profiles in run order.
    pub fn close(mut self) -> (usize, f64, Vec<RunProfile>) {
        self.profiles.sort_by_key(|&(run, _)| run);
        (self.solved, self.time_busy.as_secs_f64(), self.profiles.into_iter().map(|(_, profile)| profile).collect())
    }

    fn show_progress(&mut self) {
        self.meter.show(|| {
            let under_way = self.schedule.under_way();
            let progress = |run: usize| self.progress.get(&run).copied().unwrap_or_default();
            let done = self.solved as f64 + under_way.iter().map(|&(run, _)| progress(run).progress).sum::<f64>();
            let named = under_way.iter().take(MOST_NAMED).map(|&(run, _)| {
                format!(
                    "; {} in {} at {:.0}%",
                    standing(progress(run)),
                    self.run_list.label(run),
                    100.0 * progress(run).progress
                )
            });
            let text = format!("{} of {} runs solved{}", self.solved, self.to_solve, named.collect::<String>());
            (done / self.to_solve.max(1) as f64, text)
        });
    }
}

/// The figures come before a run's label, which a narrow terminal may cut off.
fn standing(SolverProgress { objective, bound, .. }: SolverProgress) -> String {
    let figure = |value: f64| format!("{value:.*}", (4.0 - value.abs().max(0.1).log10().floor()).max(0.0) as usize);
    match (objective, bound) {
        (Some(best), Some(bound)) => {
            format!("best {}, bound {}, gap {:.2}%", figure(best), figure(bound), 100.0 * gap(best, bound))
        }
        (Some(best), None) => format!("best {}", figure(best)),
        (None, Some(bound)) => format!("bound {}", figure(bound)),
        (None, None) => "at work".into(),
    }
}

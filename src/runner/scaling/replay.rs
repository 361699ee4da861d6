//! Replays measured task times through the real scheduler, on any number of ranks.
//!
//! Tasks are dealt and taken over as in `Team::map`. A collective costs its measured time for each doubling of its
//! ranks, plus the time to carry and decode its bytes, which a reduction takes at each doubling. Rank 0 handles one finished run at a time, and joins the runs'
//! pieces into result files in their order, at half speed if its core also solves. The time to read the job and to close its
//! files is the measured job's. The time that ranks take to start is left out, and so is any slowing of a core by its neighbours.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, VecDeque};

use crate::algorithms::team::{Batch, Seating, Teamwork, Traffic, stolen_count};
use crate::runner::execute::control::DISPATCH_POLL;
use crate::runner::execute::schedule::{MANY_RANKS, RunAssignment, Schedule};
use crate::runner::execute::timing::{JobTiming, RunProfile};
use crate::runner::publish::result_writer::DRAFTING_PERIOD;

/// An assumption: about 10 Gbit/s.
const BYTES_A_SECOND: f64 = 1e9;

pub struct MessageCosts {
    /// Seconds of a small collective, for each doubling of its ranks.
    latency: f64,
    /// Seconds for every rank to receive and decode one task's result.
    result: f64,
    /// Seconds for one rank to receive one message of a reduction, and combine it with its own.
    partial_result: f64,
    /// Seconds of rank 0 for each finished run, with the order to one of its ranks.
    service: f64,
    /// Seconds until rank 0 notices a finished run.
    notice: f64,
}

impl MessageCosts {
    pub fn measure(base: &JobTiming, widest: &JobTiming, least_latency: f64) -> Self {
        let mean = |is_reduced: bool, count: fn(&Batch) -> usize| {
            let all = widest.profiles.iter().flat_map(|run| &run.steps).flat_map(|step| &step.batches);
            let batches =
                || all.clone().filter(|batch| batch.bytes > 0 && batch.leader_seconds.is_some() == is_reduced);
            let seconds =
                batches().map(|batch| batch.bytes as f64 / BYTES_A_SECOND + f64::from(batch.decoding_seconds));
            seconds.sum::<f64>() / batches().map(count).sum::<usize>().max(1) as f64
        };
        let run_seconds = base.solving * base.ranks.len() as f64 / base.runs as f64;
        Self {
            latency: (widest.collective.unwrap_or(0.0) / doublings(widest.ranks.len()).max(1.0)).max(least_latency),
            result: mean(false, |batch| batch.task_seconds.len()),
            partial_result: mean(true, |_| 1),
            service: widest.dispatching / widest.runs as f64,
            notice: (DISPATCH_POLL.as_secs_f64() / 2.0).min(run_seconds / 32.0),
        }
    }
}

fn doublings(ranks: usize) -> f64 {
    (ranks as f64).log2().ceil()
}

#[derive(Clone, Copy)]
pub struct Workload {
    /// The measured runs are repeated to make this many.
    pub runs: usize,
    /// Each step's tasks, and its serial part, are repeated this often.
    pub task_copies: usize,
}

/// Seconds on the clock, and summed over ranks.
pub struct Replayed {
    pub wall: f64,
    pub compute: f64,
    pub io: f64,
    pub traffic: Traffic,
}

#[derive(Default)]
struct UnderWay {
    ranks: usize,
    offered: usize,
    steps: usize,
    is_scored: bool,
}

struct Replay<'a> {
    base: &'a JobTiming,
    workload: Workload,
    costs: &'a MessageCosts,
    schedule: Schedule,
    runs: HashMap<usize, UnderWay>,
    /// When each run next reaches the end of something. Times are not negative, so their bits sort as they do.
    events: BinaryHeap<Reverse<(u64, usize)>>,
    compute: f64,
    traffic: Traffic,
}

pub fn replay(base: &JobTiming, workload: Workload, costs: &MessageCosts, ranks: usize) -> Replayed {
    let mut replay = Replay {
        base,
        workload,
        costs,
        schedule: Schedule::new(ranks),
        runs: HashMap::new(),
        events: BinaryHeap::new(),
        compute: 0.0,
        traffic: Traffic::default(),
    };
    for run in 0..workload.runs {
        replay.schedule.add(run, (replay.profile(run).width * workload.task_copies).div_ceil(base.threads));
    }
    let (mut dispatcher_free, mut stored) = (replay.assign(0.0), vec![0.0; workload.runs]);
    while let Some(Reverse((time, run))) = replay.events.pop() {
        let now = f64::from_bits(time);
        match replay.advance(run) {
            Some(seconds) => replay.events.push(Reverse(((now + seconds).to_bits(), run))),
            None => {
                replay.schedule.finish(run);
                dispatcher_free = replay.assign(dispatcher_free.max(now + costs.notice) + costs.service);
                stored[run] = dispatcher_free;
                replay.traffic.messages += 1;
            }
        }
    }
    let fixed = (base.wall - base.solving - base.publishing + base.publishing_early).max(0.0);
    let each = base.publishing / base.runs as f64;
    let published = stored.into_iter().fold(0.0, |free: f64, stored| {
        let start = free.max((stored + DRAFTING_PERIOD.as_secs_f64() / 2.0).min(dispatcher_free));
        match start < dispatcher_free {
            true if ranks < MANY_RANKS => start + 2.0 * each,
            true => start + each + costs.service,
            false => start + each,
        }
    });
    let io = fixed + each * workload.runs as f64;
    Replayed { wall: dispatcher_free.max(published) + fixed, compute: replay.compute, io, traffic: replay.traffic }
}

impl<'a> Replay<'a> {
    fn profile(&self, run: usize) -> &'a RunProfile {
        &self.base.profiles[run % self.base.profiles.len()]
    }

    /// Hands out work from `now`, and gives the time when that is done.
    fn assign(&mut self, mut now: f64) -> f64 {
        for (index, RunAssignment { run, is_new, helpers, .. }) in self.schedule.assign().into_iter().enumerate() {
            now += if index > 0 { self.costs.service } else { 0.0 };
            if is_new {
                self.runs.insert(run, UnderWay { offered: 1, ..UnderWay::default() });
                self.events.push(Reverse((now.to_bits(), run)));
            }
            self.runs.entry(run).or_default().offered += helpers.len();
        }
        now
    }

    /// The seconds of a run's next piece of work, or `None` if it is finished.
    fn advance(&mut self, run: usize) -> Option<f64> {
        let profile = self.profile(run);
        let state = self.runs.get_mut(&run)?;
        let step = profile.steps.get(state.steps);
        if state.offered > 0 && (step.is_some() || state.ranks == 0) {
            let joining = std::mem::take(&mut state.offered);
            state.ranks += joining;
            self.compute += joining as f64 * profile.setup;
            self.traffic.messages += joining - usize::from(joining == state.ranks);
            self.traffic.collectives += if joining < state.ranks { 2 * state.ranks } else { 0 };
            // Invitations go one by one, and making a communicator takes several collectives.
            let joining = if state.ranks > 1 {
                self.costs.latency * (joining as f64 / 4.0 + 4.0 * doublings(state.ranks))
            } else {
                0.0
            };
            return Some(profile.setup + joining);
        }
        let ranks = state.ranks;
        if let Some(step) = step {
            // More ranks take the tasks of several such steps at once.
            let later = profile.steps[state.steps + 1..].iter().take_while(|next| step.is_elastic && next.is_elastic);
            let mut whole = step.clone();
            for next in later.take(ranks.div_ceil(self.base.ranks.len().max(1)) - 1) {
                let batches = whole.batches.iter_mut().zip(&next.batches);
                batches.for_each(|(batch, more)| batch.task_seconds.extend(&more.task_seconds));
                (whole.serial, state.steps) = (whole.serial + next.serial, state.steps + 1);
            }
            state.steps += 1;
            return Some(self.step(&whole, ranks));
        }
        if std::mem::replace(&mut state.is_scored, true) {
            self.runs.remove(&run);
            return None;
        }
        self.traffic.collectives += if ranks > 1 { ranks * profile.agreements } else { 0 };
        self.compute += ranks as f64 * profile.finish;
        Some(profile.finish)
    }

    fn step(&mut self, step: &Teamwork, ranks: usize) -> f64 {
        let (threads, copies) = (self.base.threads, self.workload.task_copies);
        let collective = self.costs.latency * doublings(ranks);
        let (mut seconds, mut collectives) = (step.serial + collective * step.agreements as f64, step.agreements);
        let mut is_leader_spared = false;
        for batch in &step.batches {
            let tasks = batch.task_seconds.len() * copies;
            let each = batch.task_seconds.iter().copied().cycle().take(tasks);
            let (busy, requests) = busy_seconds(each, batch.seating, ranks, threads);
            self.traffic.tasks += tasks;
            self.traffic.messages += if ranks > 1 && tasks > ranks { 2 * requests } else { 0 };
            let concluding = batch.leader_seconds.map_or(0.0, f64::from);
            self.compute += busy.iter().sum::<f64>() + concluding;
            let (count, transfer) = match batch.leader_seconds {
                // Each message is encoded, and then decoded.
                Some(_) => (2, 2.0 * self.costs.partial_result * (doublings(ranks) + 1.0)),
                None => (1, self.costs.result * tasks as f64),
            };
            seconds += busy.into_iter().fold(0.0, f64::max) + concluding + count as f64 * collective;
            seconds += if ranks > 1 { transfer } else { 0.0 };
            collectives += count;
            is_leader_spared |= batch.seating.is_some_and(|seating| seating.spares_leader(ranks));
        }
        // What follows a reduction does not grow with the tasks.
        let is_reduced = step.batches.iter().any(|batch| batch.leader_seconds.is_some());
        let serial = step.serial * if is_reduced { 1.0 } else { copies as f64 };
        seconds += serial - step.serial;
        self.compute += serial * ranks as f64 + step.aside;
        self.traffic.collectives += if ranks > 1 { ranks * collectives } else { 0 };
        if is_leader_spared { seconds.max(step.aside) } else { seconds + step.aside }
    }
}

/// When each rank ends its part of a batch, and how often ranks ask for more.
fn busy_seconds(
    tasks: impl Iterator<Item = f32>,
    seating: Option<Seating>,
    ranks: usize,
    threads: usize,
) -> (Vec<f64>, usize) {
    let mut hands = vec![VecDeque::new(); ranks];
    let home = |task: usize| seating.map_or(task % ranks, |seating| seating.home(task, ranks));
    tasks.enumerate().for_each(|(task, seconds)| hands[home(task)].push_back(seconds));
    let dealt = |rank: usize| std::iter::repeat_n(Reverse((0, rank)), threads.min(hands[rank].len()));
    let mut free: BinaryHeap<Reverse<(u64, usize)>> = (0..ranks).flat_map(dealt).collect();
    let (mut busy, mut requests) = (vec![0.0; ranks], 0);
    while let Some(Reverse((time, rank))) = free.pop() {
        busy[rank] = f64::from_bits(time);
        if hands[rank].is_empty() && seating.is_none() {
            requests += 1;
            let next = &mut hands[(rank + 1) % ranks];
            hands[rank] = next.split_off(next.len() - stolen_count(next.len(), threads));
        }
        let end = hands[rank].pop_front().map(|seconds| busy[rank] + f64::from(seconds));
        free.extend(end.map(|end| Reverse((end.to_bits(), rank))));
    }
    (busy, requests)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs of two steps, each a serial second and four tasks of ten.
    fn wall(runs: usize, ranks: usize, latency: f64) -> f64 {
        let step = Teamwork {
            serial: 1.0,
            batches: vec![Batch { task_seconds: vec![10.0; 4], ..Batch::default() }],
            ..Teamwork::default()
        };
        let profile = RunProfile { width: 4, steps: vec![step; 2], ..RunProfile::default() };
        let base = JobTiming { threads: 1, runs: 1, profiles: vec![profile], ..JobTiming::default() };
        let costs = MessageCosts { latency, result: 0.0, partial_result: 0.0, service: 0.0, notice: 0.0 };
        replay(&base, Workload { runs, task_copies: 1 }, &costs, ranks).wall
    }

    #[test]
    fn a_rank_that_runs_out_takes_over_tasks_unless_they_stay_on_their_ranks() {
        let tasks = [9.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
        assert_eq!(busy_seconds(tasks.into_iter(), None, 2, 1).0, [9.0, 7.0]);
        assert_eq!(busy_seconds(tasks.into_iter(), Some(Seating::All), 2, 1), (vec![12.0, 4.0], 0));
    }

    #[test]
    fn replays_match_schedules_worked_by_hand() {
        assert_eq!([1, 2, 3, 4, 100].map(|ranks| wall(1, ranks, 0.0)), [82.0, 42.0, 42.0, 22.0, 22.0]);
        // The third of three runs is shared from its first or second step.
        assert_eq!(wall(2, 2, 0.0), 82.0);
        assert!((82.0 + 42.0..=82.0 + 62.0).contains(&wall(3, 2, 0.0)));
        assert!(wall(1, 4, 0.5) > wall(1, 4, 0.0) && wall(1, 1, 0.5) == 82.0);
    }
}

//! The computing side of a rank: it leads or joins one run after another, a step at a time.

use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::checkpointer::{Latest, Slot};
use super::messages::{Order, Post, Ticket, WorkerReport};
use super::stages::{Driver, Stages};
use super::timing::RunProfile;
use crate::algorithms::outcome::TracePoint;
use crate::algorithms::solver::{Solver, SolverProgress};
use crate::algorithms::team::Team;
use crate::algorithms::team::Teamwork;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result, if_in_time};
use crate::io::store::Folder;
use crate::io::store::checkpoint::{self, History};
use crate::io::store::journal::{Identity, JournalEntry, JournalLine, RunBasis};
use crate::io::store::starts::crash_file;
use crate::job::ParsedJob;
use crate::numerics::simd::Isa;
use crate::report::{Legend, Piece};
use crate::runner::host::{Event, Host};
use crate::runner::prepare::inputs::Inputs;
use crate::runner::prepare::matrices::Matrices;
use crate::runner::prepare::spec::{self, ResolvedRun};
use crate::runner::prepare::stale;

/// A plan is scored by this long after the time limit: a share of the limit, or some seconds if that is more.
const GRACE: (f64, f64) = (0.08, 0.8);
/// The seconds that scoring has at least, however late it starts.
const LEAST_SCORING: f64 = 0.4;
/// Where scoring is slow, the search leaves it this many times the length of its own first step, up to half the limit.
const FIRST_STEPS_RESERVED: f64 = 2.0;

/// After gathering a method's state for a checkpoint, a team works this many times as long before it does so again.
const WORK_BETWEEN_GATHERINGS: u32 = 100;

#[derive(Clone, Copy)]
pub struct Store<'a> {
    pub folder: &'a Folder,
    /// Where to leave the latest state.
    pub slot: &'a Slot,
    /// When rank 0 began this start of the job.
    pub began_ms: u64,
}

pub struct Worker<'a> {
    pub host: &'a dyn Host,
    pub job: &'a ParsedJob,
    pub inputs: &'a Inputs,
    pub matrices: &'a Matrices,
    /// `None` if nothing is stored.
    pub store: Option<Store<'a>>,
    pub isa: Isa,
    pub is_profiled: bool,
    /// What it needs to write each run's piece of the result files, if it is to do that.
    pub legend: Option<Legend>,
}

/// What the leader decides between two steps.
#[derive(Serialize, Deserialize)]
enum Next {
    Step,
    /// The time limit has passed.
    CutOff,
    /// The team is now these ranks.
    Grow(Vec<usize>),
}

/// What a rank needs to take up a run: its history, and its method's state unless it starts afresh.
#[derive(Default, Serialize, Deserialize)]
struct Handover {
    history: History,
    #[serde(with = "serde_bytes")]
    state: Option<Vec<u8>>,
}

impl Worker<'_> {
    /// Works until told to rest. A failure goes to the host.
    pub fn work(&self) {
        let post = Post::new(self.host.world());
        loop {
            let (ticket, members) = match post.orders.receive().1 {
                Order::Lead { ticket, helpers } => {
                    let members = [vec![self.host.world().rank()], helpers].concat();
                    self.invite(&ticket, &members, 1);
                    (ticket, members)
                }
                Order::Join { ticket, members } => (ticket, members),
                Order::Rest => return,
            };
            let is_leader = members[0] == self.host.world().rank();
            match self.take_part(&ticket, members) {
                Ok(Some((entry, mut profile))) => {
                    let (writing, line) = (Instant::now(), entry.line());
                    let piece = self.piece(ticket.run, &line);
                    profile.finish += writing.elapsed().as_secs_f64();
                    let profile = self.is_profiled.then_some(profile);
                    post.reports.send(0, &WorkerReport::Finished { run: ticket.run, line, piece, profile });
                }
                Ok(None) | Err(Error::Stopped) => {}
                // Every member of the run meets the same failure, since they hold the same state.
                Err(Error::Failed(cause)) if is_leader => {
                    self.store.inspect(|store| store.slot.put(None));
                    post.reports.send(0, &WorkerReport::Failed { run: ticket.run, cause });
                }
                Err(Error::Failed(_)) => {}
                Err(error) => self.host.fail(error),
            }

            self.host.notify(Event::Working(None, None));
        }
    }

    /// It is made from the journal's line, so that it is the same as one that rank 0 would make.
    fn piece(&self, run: usize, line: &JournalLine) -> Option<Vec<u8>> {
        let (legend, entry) = (self.legend.as_ref()?, JournalEntry::parse(line.text.as_bytes())?);
        Piece::pack(ResolvedRun::resolve(self.job, self.inputs, run).ok()?.finished(&entry.key, entry.outcome), legend)
    }

    fn invite(&self, ticket: &Ticket, members: &[usize], from: usize) {
        for &helper in &members[from..] {
            Post::new(self.host.world())
                .orders
                .send(helper, &Order::Join { ticket: ticket.clone(), members: members.to_vec() });
        }
    }

    /// Solves a run with some ranks, of which the first leads and is given the result.
    pub fn take_part(&self, ticket: &Ticket, members: Vec<usize>) -> Result<Option<(JournalEntry, RunProfile)>> {
        let began = Instant::now();
        self.go_on()?;
        let run = ResolvedRun::resolve(self.job, self.inputs, ticket.run)?;

        let (earlier_keys, earlier): (Vec<_>, Vec<_>) =
            ticket.earlier.iter().map(|(key, earlier)| (&**key, earlier)).unzip();
        let identity = Arc::new((run.identity(&earlier_keys), run.basis()));
        let key = spec::key(&identity.0);
        let crash_file = self.store.map(|store| crash_file(store.folder, &key, store.began_ms));
        self.host.notify(Event::Working(Some(&run.label()), crash_file.as_deref()));
        let mut team = Team::default();
        if members.len() > 1 {
            team.set_group(self.host.world().subgroup(&members));
        }
        let saved = || self.saved(&run, &key, &identity.1).map_err(|error| self.host.fail(error)).unwrap_or_default();
        let Handover { history, state } = team.agree(saved);
        let (before, profile) = (history.seconds, RunProfile { width: run.width(), ..RunProfile::default() });
        let time_limit_s = run.budget.time_limit_s.filter(|_| history.solved.is_none());
        let mut driver = Stepper {
            worker: self,
            ticket,
            members,
            team,
            key,
            identity,
            history,
            state,
            began,
            before,
            time_limit_s,
            next_gathering: began,
            reserves_time: run.given.is_none() && run.problem.scores_slowly(),
            profile,
        };

        let stages = Stages { run: &run, matrices: self.matrices, isa: self.isa, merged: Default::default() };
        let mut outcome = match &driver.history.solved {
            Some(solved) => serde_json::from_str(solved).map_err(unreadable)?,
            None => stages.solve(&earlier, &mut driver)?,
        };
        self.go_on()?;
        if run.uncertainty.is_validated() && !outcome.metrics.is_empty() {
            (driver.history.solved, driver.time_limit_s) = (serde_json::to_string(&outcome).ok(), None);
            stages.validate(&mut outcome, &mut driver)?;
            self.go_on()?;
        }
        outcome.seconds = driver.clock();
        driver.profile_scoring();
        self.store.inspect(|store| store.slot.put(None));
        let Stepper { team, key, identity, mut profile, .. } = driver;
        let stepping: f64 = profile.steps.iter().map(Teamwork::seconds).sum();
        profile.finish = (began.elapsed().as_secs_f64() - profile.setup - stepping).max(0.0);
        let (identity, basis) = Arc::unwrap_or_clone(identity);
        Ok(team.is_leader().then(|| (JournalEntry::new(key, identity, basis, outcome), profile)))
    }

    fn go_on(&self) -> Result<()> {
        if self.host.cancel().is_some_and(|cancel| cancel.is_cancelled()) { Err(Error::Stopped) } else { Ok(()) }
    }

    fn saved(&self, run: &ResolvedRun<'_>, key: &str, basis: &RunBasis) -> Result<Handover> {
        let warn = |path: &std::path::Path| {
            tracing::warn!(
                "{} is damaged; {} falls back to its last good save, or to its start",
                path.display(),
                run.label()
            )
        };
        let saved = self.store.map(|store| checkpoint::load(store.folder, key, warn)).transpose()?;
        let Some(saved) = saved.flatten() else { return Ok(Handover::default()) };
        if let Some(change) = stale::reason(&saved.basis, basis) {
            tracing::warn!("{} starts afresh, since {change}", run.label());
            return Ok(Handover::default());
        }
        tracing::info!("{} resumes after step {}", run.label(), saved.history.steps);
        Ok(Handover { history: saved.history, state: Some(saved.state) })
    }

    fn decide(&self, ticket: &Ticket, members: &[usize], is_late: bool) -> Next {
        if is_late {
            return Next::CutOff;
        }
        let post = Post::new(self.host.world());
        // An offer for another run came too late, and rank 0 has freed its helpers.
        let offers = std::iter::from_fn(|| post.offers.try_receive()).filter(|(_, offer)| offer.run == ticket.run);
        let grown: Vec<usize> = members.iter().copied().chain(offers.flat_map(|(_, offer)| offer.helpers)).collect();
        self.invite(ticket, &grown, members.len());
        if grown.len() > members.len() { Next::Grow(grown) } else { Next::Step }
    }
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::Failed(format!("its checkpoint cannot be read: {cause}"))
}

/// One rank's part in a run under way.
struct Stepper<'a> {
    worker: &'a Worker<'a>,
    ticket: &'a Ticket,
    members: Vec<usize>,
    team: Team,
    key: String,
    identity: Arc<(Identity, RunBasis)>,
    history: History,
    /// The state that the next solver takes up.
    state: Option<Vec<u8>>,
    began: Instant,
    /// Seconds spent on the run before this rank took it up.
    before: f64,
    time_limit_s: Option<f64>,
    /// Whether the search ends early, so that its plan can be scored within the limit.
    reserves_time: bool,
    next_gathering: Instant,
    profile: RunProfile,
}

impl Stepper<'_> {
    fn clock(&self) -> f64 {
        self.before + self.began.elapsed().as_secs_f64()
    }

    /// Sets the deadline to a moment on the run's clock, which `end` finds from the time limit.
    fn set_deadline(&mut self, end: impl FnOnce(&Self, f64) -> f64) {
        let seconds = self.time_limit_s.map(|limit| end(self, limit) - self.clock());
        self.team.deadline = Deadline::after(seconds).or_cancelled(self.worker.host.cancel());
    }

    fn end_of_search(&self, limit: f64) -> f64 {
        let first_step = self.history.trace.first().filter(|_| self.reserves_time).map_or(0.0, |first| first.seconds);
        limit - (FIRST_STEPS_RESERVED * first_step).min(limit / 2.0)
    }

    fn end_of_scoring(&self, limit: f64) -> f64 {
        (limit + (GRACE.0 * limit).max(GRACE.1)).max(self.clock() + LEAST_SCORING)
    }

    /// Profiles as a step any tasks that the team has shared outside one, as in scoring a plan.
    fn profile_scoring(&mut self) {
        let work = self.team.take_work();
        if work.batches.is_empty() {
            self.profile.agreements += work.agreements;
        } else if self.worker.is_profiled {
            self.profile.steps.push(work.taking(0.0));
        }
    }

    /// Brings to the leader the parts of a method's state that stay on their ranks, if that is needed or is due.
    fn gather(&mut self, solver: &mut dyn Solver, is_needed: bool) {
        let start = Instant::now();
        if self.team.is_scattered() && (is_needed || self.team.agree(|| start >= self.next_gathering)) {
            solver.gather(&self.team);
            self.team.note_gathered();
            self.next_gathering = start + WORK_BETWEEN_GATHERINGS * start.elapsed();
        }
    }

    /// Notes a step in the history, and on the leader leaves its state to be saved, if that is whole.
    fn record(&mut self, solver: &dyn Solver) {
        let (mut progress, run) = (solver.progress(), self.ticket.run);
        let spent = self.time_limit_s.map_or(0.0, |limit| (self.clock() / limit).min(1.0));
        progress.progress = progress.progress.max(spent);
        let (steps, seconds, SolverProgress { objective, bound, .. }) =
            (self.history.steps + 1, self.clock(), progress);
        (self.history.steps, self.history.seconds) = (steps, seconds);
        if self.history.trace.last().is_none_or(|last| (last.objective, last.bound) != (objective, bound)) {
            self.history.trace.push(TracePoint { step: steps, seconds, objective, bound });
        }
        if self.team.is_leader() {
            let is_sound = !self.team.deadline.has_passed() && !self.team.is_scattered();
            if let Some(Store { slot, .. }) = self.worker.store.filter(|_| is_sound) {
                let (key, identity, history) = (self.key.clone(), self.identity.clone(), self.history.clone());
                slot.put(Some(Latest { run, key, identity, history, progress, state: solver.snapshot() }));
            }
            self.worker.host.notify(Event::Stepped { run, steps, seconds, progress });
        }
    }
}

impl Driver for Stepper<'_> {
    fn drive(&mut self, solver: &mut dyn Solver) -> Result<bool> {
        let (worker, mut is_cut_off) = (self.worker, false);
        self.state.take().map_or(Ok(()), |state| solver.restore(&state)).map_err(unreadable)?;
        if self.profile.setup == 0.0 {
            self.profile.setup = self.began.elapsed().as_secs_f64();
        }
        self.profile_scoring();
        while !solver.progress().is_finished && !is_cut_off {
            self.set_deadline(Self::end_of_search);
            let is_late = || self.history.steps > 0 && self.team.deadline.has_passed();
            match self.team.agree(|| worker.decide(self.ticket, &self.members, is_late())) {
                Next::CutOff => is_cut_off = true,
                Next::Grow(grown) => {
                    self.gather(solver, true);
                    self.members = grown;
                    self.team.set_group(worker.host.world().subgroup(&self.members));
                    let history = History { seconds: self.clock(), ..self.history.clone() };
                    let Handover { state, .. } =
                        self.team.agree(|| Handover { history, state: Some(solver.snapshot()()) });
                    // Its items are dealt afresh, so each member needs the leader's copies.
                    state.map_or(Ok(()), |state| solver.restore(&state)).map_err(unreadable)?;
                }
                Next::Step => {
                    let stepped = step(solver, &self.team);
                    worker.go_on()?;
                    let stepped = if_in_time(stepped)?;
                    // A step that ran into the deadline may have cut its tasks short.
                    is_cut_off = stepped.is_none()
                        || (self.time_limit_s.is_some() && self.team.any(self.team.deadline.has_passed()));
                    self.profile.steps.extend(stepped.filter(|_| worker.is_profiled));
                    self.gather(solver, false);
                    self.record(solver);
                }
            }
        }
        self.set_deadline(Self::end_of_scoring);
        worker.go_on().map(|()| is_cut_off)
    }

    fn team(&self) -> &Team {
        &self.team
    }

    fn history(&self) -> &History {
        &self.history
    }
}

fn step(solver: &mut dyn Solver, team: &Team) -> Result<Teamwork> {
    let start = Instant::now();
    solver.step(team)?;
    Ok(team.take_work().taking(start.elapsed().as_secs_f64()))
}

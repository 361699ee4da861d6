//! The computing side of a rank: it leads or joins one run after another, a step at a time.

use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::checkpointer::{Latest, Slot};
use super::host::{Event, Host};
use super::inputs::Inputs;
use super::matrices::Matrices;
use super::messages::{Order, Post, Report, Ticket};
use super::spec::{self, Run};
use super::stale::changed_default;
use super::timing::{RunProfile, StepProfile};
use super::verdict::verdict;
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::outcome::TracePoint;
use crate::algorithms::team::Team;
use crate::base::cancel::Cancel;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::io::store::Folder;
use crate::io::store::checkpoint::{self, History};
use crate::io::store::journal::{Basis, Entry};
use crate::job::Job;
use crate::models::Study;
use crate::numerics::simd::Isa;

pub struct Worker<'a> {
    pub host: &'a dyn Host,
    pub job: &'a Job,
    pub inputs: &'a Inputs,
    pub matrices: &'a Matrices,
    /// The folder that has the checkpoints, and where to leave the latest state. `None` if nothing is stored.
    pub store: Option<(&'a Folder, &'a Slot)>,
    pub isa: Isa,
    pub is_profiled: bool,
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
            match self.take_part(&ticket, members) {
                Ok(Some((entry, profile))) => {
                    let profile = self.is_profiled.then_some(profile);
                    post.reports.send(0, &Report::Finished { run: ticket.run, line: entry.line(), profile });
                }
                Ok(None) | Err(Error::Stopped) => {}
                Err(error) => self.host.fail(error),
            }
            self.host.notify(Event::Working(None));
        }
    }

    fn invite(&self, ticket: &Ticket, members: &[usize], from: usize) {
        for &helper in &members[from..] {
            Post::new(self.host.world())
                .orders
                .send(helper, &Order::Join { ticket: ticket.clone(), members: members.to_vec() });
        }
    }

    /// Solves a run with some ranks, of which the first leads and is given the result.
    pub fn take_part(&self, ticket: &Ticket, mut members: Vec<usize>) -> Result<Option<(Entry, RunProfile)>> {
        let (began, cancel) = (Instant::now(), self.host.cancel());
        let go_on = || if cancel.as_ref().is_some_and(Cancel::is_cancelled) { Err(Error::Stopped) } else { Ok(()) };
        go_on()?;
        let run = Run::resolve(self.job, self.inputs, ticket.run)?;
        self.host.notify(Event::Working(Some(&run.label())));
        let identity = Arc::new((run.identity(ticket.earlier.as_ref().map(|(key, _)| key.as_str())), run.basis()));
        let key = spec::key(&identity.0);
        let mut team = Team::default();
        if members.len() > 1 {
            team.set_group(self.host.world().subgroup(&members));
        }
        let saved = || self.saved(&run, &key, &identity.1).map_err(|error| self.host.fail(error)).unwrap_or_default();
        let Handover { mut history, state } = team.agree(saved);
        let clock = {
            let before = history.seconds;
            move || before + began.elapsed().as_secs_f64()
        };
        team.deadline =
            Deadline::after(run.budget.time_limit_s.map(|limit| limit - clock())).or_cancelled(cancel.clone());

        let travel = self.matrices.of(&run);
        let study = run.study(&travel, self.isa);
        let mut solver = start(&run, study, ticket);
        if let Some(state) = &state {
            solver.restore(state).map_err(|cause| Error::Failed(format!("its checkpoint cannot be read: {cause}")))?;
        }
        let mut profile =
            RunProfile { width: run.problem.width(), setup: began.elapsed().as_secs_f64(), ..RunProfile::default() };
        let mut is_cut_off = false;
        while !solver.progress().is_finished && !is_cut_off {
            match team.agree(|| self.decide(ticket, &members, history.steps > 0 && team.deadline.has_passed())) {
                Next::CutOff => is_cut_off = true,
                Next::Grow(grown) => {
                    members = grown;
                    team.set_group(self.host.world().subgroup(&members));
                    team.agree(|| Handover {
                        history: History { seconds: clock(), ..history.clone() },
                        state: Some(solver.snapshot()()),
                    });
                }
                Next::Step => {
                    let stepped = step(&mut *solver, &team);
                    go_on()?;
                    profile.steps.extend(Some(stepped?).filter(|_| self.is_profiled));
                    let progress = solver.progress();
                    (history.steps, history.seconds) = (history.steps + 1, clock());
                    if history
                        .trace
                        .last()
                        .is_none_or(|last| (last.objective, last.bound) != (progress.objective, progress.bound))
                    {
                        history.trace.push(TracePoint {
                            step: history.steps,
                            seconds: history.seconds,
                            objective: progress.objective,
                            bound: progress.bound,
                        });
                    }
                    if !team.is_leader() {
                        continue;
                    }
                    if let Some((_, slot)) = self.store.filter(|_| !team.deadline.has_passed()) {
                        let (key, identity, history) = (key.clone(), identity.clone(), history.clone());
                        slot.put(Some(Latest {
                            run: run.index,
                            key,
                            identity,
                            history,
                            progress,
                            state: solver.snapshot(),
                        }));
                    }
                    let History { steps, seconds, .. } = history;
                    self.host.notify(Event::Stepped { run: run.index, steps, seconds, progress });
                }
            }
        }
        // A last step that ran into the deadline may have cut its tasks short.
        is_cut_off |= history.steps > 0 && run.budget.time_limit_s.is_some() && team.any(team.deadline.has_passed());
        go_on()?;
        let finishing = Instant::now();
        team.deadline = Deadline::default();
        let mut outcome = verdict(&run, study, &*solver, &team, history)?;
        (outcome.cut_off_by_clock, outcome.seconds) = (is_cut_off, clock());
        profile.finish = finishing.elapsed().as_secs_f64();
        self.store.inspect(|(_, slot)| slot.put(None));
        let (identity, basis) = Arc::unwrap_or_clone(identity);
        Ok(team.is_leader().then(|| (Entry::new(key, identity, basis, outcome), profile)))
    }

    fn saved(&self, run: &Run<'_>, key: &str, basis: &Basis) -> Result<Handover> {
        let warn = |path: &std::path::Path| {
            tracing::warn!(
                "{} is damaged; {} falls back to its last good save, or to its start",
                path.display(),
                run.label()
            )
        };
        let saved = self.store.map(|(folder, _)| checkpoint::load(folder, key, warn)).transpose()?;
        let Some(saved) = saved.flatten() else { return Ok(Handover::default()) };
        if let Some(change) = changed_default(&saved.basis, basis) {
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

fn start<'a>(run: &'a Run<'_>, study: Study<'a>, ticket: &Ticket) -> Box<dyn Solver + 'a> {
    let Some(given) = &run.given else { return run.problem.solver(study) };
    let earlier = ticket.earlier.as_ref().and_then(|(_, plan)| plan.as_ref());
    match given.plan(study.area, earlier) {
        Ok(plan) => run.problem.scorer(study, plan),
        Err(reason) => solver(Known(SolveResult::Missing(reason))),
    }
}

fn step(solver: &mut dyn Solver, team: &Team) -> Result<StepProfile> {
    let start = Instant::now();
    solver.step(team)?;
    let batches = team.take_batches();
    let shared: f64 = batches.iter().map(|batch| f64::from(batch.wall_seconds)).sum();
    Ok(StepProfile { serial: (start.elapsed().as_secs_f64() - shared).max(0.0), batches })
}

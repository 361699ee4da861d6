//! The computing side of a rank: it leads or joins one run after another, a step at a time.

use std::sync::Arc;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::checkpointer::{Latest, Slot};
use super::inputs::Inputs;
use super::matrices::Matrices;
use super::messages::{Order, Post, Report, Ticket};
use super::spec::{self, Run};
use super::timing::{RunProfile, StepProfile};
use super::verdict::verdict;
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::outcome::TracePoint;
use crate::algorithms::team::{Group, Team};
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::io::store::Folder;
use crate::io::store::checkpoint::{self, History};
use crate::io::store::journal::Entry;
use crate::job::Job;
use crate::models::Study;
use crate::numerics::simd::Isa;
use crate::runner::cluster;

pub struct Worker<'a> {
    pub world: &'a Group,
    pub job: &'a Job,
    pub inputs: &'a Inputs,
    pub matrices: &'a Matrices,
    pub folder: &'a Folder,
    pub slot: &'a Slot,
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

/// What a rank needs to take up a run: its course, and its method's state unless it starts afresh.
#[derive(Default, Serialize, Deserialize)]
struct Handover {
    course: History,
    #[serde(with = "serde_bytes")]
    state: Option<Vec<u8>>,
}

impl Worker<'_> {
    /// Works until told to rest. A failure ends every rank.
    pub fn work(&self) {
        let post = Post::new(self.world);
        loop {
            let (ticket, members) = match post.orders.receive().1 {
                Order::Lead { ticket, helpers } => {
                    let members = [vec![self.world.rank()], helpers].concat();
                    self.invite(&ticket, &members, 1);
                    (ticket, members)
                }
                Order::Join { ticket, members } => (ticket, members),
                Order::Rest => return,
            };
            if let Err(error) = self.take_part(&ticket, members) {
                cluster::abort(&error);
            }
            cluster::set_activity(String::new());
        }
    }

    fn invite(&self, ticket: &Ticket, members: &[usize], from: usize) {
        for &helper in &members[from..] {
            Post::new(self.world)
                .orders
                .send(helper, &Order::Join { ticket: ticket.clone(), members: members.to_vec() });
        }
    }

    fn take_part(&self, ticket: &Ticket, mut members: Vec<usize>) -> Result<()> {
        let began = Instant::now();
        let run = Run::resolve(self.job, self.inputs, ticket.run)?;
        cluster::set_activity(run.label());
        let identity = Arc::new(run.identity(ticket.earlier.as_ref().map(|(key, _)| key.as_str())));
        let key = spec::key(&identity);
        let mut team = Team::default();
        if members.len() > 1 {
            team.set_group(self.world.subgroup(&members));
        }
        let Handover { mut course, state } =
            team.agree(|| self.saved(&run, &key).unwrap_or_else(|error| cluster::abort(&error)));
        let clock = {
            let before = course.seconds;
            move || before + began.elapsed().as_secs_f64()
        };
        team.deadline = Deadline::after(run.budget.time_limit_s.map(|limit| limit - clock()));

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
            match team.agree(|| self.decide(ticket, &members, course.steps > 0 && team.deadline.has_passed())) {
                Next::CutOff => is_cut_off = true,
                Next::Grow(grown) => {
                    members = grown;
                    team.set_group(self.world.subgroup(&members));
                    team.agree(|| Handover {
                        course: History { seconds: clock(), ..course.clone() },
                        state: Some(solver.snapshot()()),
                    });
                }
                Next::Step => {
                    profile.steps.extend(Some(step(&mut *solver, &team)?).filter(|_| self.is_profiled));
                    let progress = solver.progress();
                    (course.steps, course.seconds) = (course.steps + 1, clock());
                    if course
                        .trace
                        .last()
                        .is_none_or(|last| (last.objective, last.bound) != (progress.objective, progress.bound))
                    {
                        course.trace.push(TracePoint {
                            step: course.steps,
                            seconds: course.seconds,
                            objective: progress.objective,
                            bound: progress.bound,
                        });
                    }
                    if team.is_leader() && !team.deadline.has_passed() {
                        let (key, identity, course) = (key.clone(), identity.clone(), course.clone());
                        self.slot.put(Some(Latest {
                            run: run.index,
                            key,
                            identity,
                            course,
                            progress,
                            state: solver.snapshot(),
                        }));
                    }
                }
            }
        }
        // A last step that ran into the deadline may have cut its tasks short.
        is_cut_off |= course.steps > 0 && run.budget.time_limit_s.is_some() && team.any(team.deadline.has_passed());
        let finishing = Instant::now();
        team.deadline = Deadline::default();
        let mut outcome = verdict(&run, study, &*solver, &team, course)?;
        (outcome.cut_off_by_clock, outcome.seconds) = (is_cut_off, clock());
        profile.finish = finishing.elapsed().as_secs_f64();
        if team.is_leader() {
            self.slot.put(None);
            let line = Entry::line(&key, (*identity).clone(), outcome);
            Post::new(self.world)
                .reports
                .send(0, &Report::Finished { run: run.index, line, profile: self.is_profiled.then_some(profile) });
        }
        Ok(())
    }

    fn saved(&self, run: &Run<'_>, key: &str) -> Result<Handover> {
        let warn = |path: &std::path::Path| {
            tracing::warn!(
                "{} is damaged; {} falls back to its last good save, or to its start",
                path.display(),
                run.label()
            )
        };
        let Some(saved) = checkpoint::load(self.folder, key, warn)? else { return Ok(Handover::default()) };
        tracing::info!("{} resumes after step {}", run.label(), saved.course.steps);
        Ok(Handover { course: saved.course, state: Some(saved.state) })
    }

    fn decide(&self, ticket: &Ticket, members: &[usize], is_late: bool) -> Next {
        if is_late {
            return Next::CutOff;
        }
        let post = Post::new(self.world);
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

//! The four methods that prove a bound. They differ in the master's envelopes, and in how those are tightened.
//!
//! The choice of centres is split into parts. In each round, some tasks solve the master of an open part, and others a
//! restricted problem near the best plan. All then take the best plan, and the greatest of the parts' bounds.

use itertools::Itertools;
use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::envelopes::{Envelope, Reach, Style};
use super::evaluator::ceiling;
use super::master::Master;
use super::reduction::Instance;
use super::restricted::{Cut, reroute};
use super::sites::{Domain, Sites};
use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::models::Budget;
use crate::numerics::lp::{Program, Session, Solved};
use crate::numerics::random::stream;

/// Restricted problems in a round, and the nodes of each.
pub const NEIGHBOURHOODS: usize = 2;
const NEIGHBOURHOOD_NODES: u64 = 40;
const DEFAULT_ROUNDS: u64 = 60;
/// Work is counted in nodes × routes. This is for one master, and for a run that sets no limit of its own.
const MASTER_WORK: u64 = 15_000_000;
const DEFAULT_WORK: u64 = 40_000_000;
/// The share of the objective that a master leaves for the error of its envelopes, at most.
const ENVELOPE_ERROR: f64 = 0.01;
/// What HiGHS's tolerances can explain, as a share of the objective.
const TOLERANCE: f64 = 1e-6;

pub struct Search<'a> {
    pub instance: Instance<'a>,
    pub budget: Budget,
    pub style: Style,
    pub subproblems: usize,
}

/// The plans that open or shut some centres.
#[derive(Clone, Serialize, Deserialize)]
struct Part {
    fixed: Vec<(usize, bool)>,
    /// `None` until one is proved.
    bound: Option<f64>,
    envelopes: Vec<Envelope>,
    cuts: Vec<Cut>,
    /// Masters in a row that ran out of nodes. The next has twice as many.
    unfinished: u32,
    work: u64,
    /// Whether another round would prove no more.
    is_spent: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    round: u64,
    best: Option<Valued>,
    /// How far the linear relaxation opens each centre, and each base.
    guide: [Vec<f64>; 2],
    parts: Vec<Part>,
    /// Rounds in a row whose restricted problems found nothing better.
    idle_rounds: u64,
    is_warm: bool,
}

#[derive(Clone, Serialize, Deserialize)]
struct Valued {
    plan: Plan,
    value: f64,
}

impl State {
    fn value(&self) -> f64 {
        self.best.as_ref().map_or(0.0, |best| best.value)
    }

    fn offer(&mut self, found: Option<Valued>) -> bool {
        let better = found.filter(|found| self.best.is_none() || found.value > self.value());
        better.map(|better| self.best = Some(better)).is_some()
    }

    fn bound(&self) -> Option<f64> {
        self.parts.iter().map(|part| part.bound).reduce(|a, b| Some(a?.max(b?)))?
    }
}

impl Search<'_> {
    fn is_open(&self, part: &Part, value: f64) -> bool {
        !part.is_spent && part.bound.is_none_or(|bound| bound > ceiling(value, self.budget.gap) + 1e-9 * value)
    }

    /// A plan from HiGHS may overspend a budget within its tolerance, and then has no value.
    fn valued(&self, plan: Plan, floor: f64) -> Result<Option<Valued>> {
        if !self.instance.params.limits.broken(self.instance.study.area, &plan).is_empty() {
            return Ok(None);
        }
        let value = self.instance.fixed(&plan).evaluate(floor)?.flows.value;
        Ok(Some(Valued { plan, value }))
    }

    /// Solves the linear relaxation, makes plans of it by rounding and by diving, and splits on the centres that it is least sure of.
    fn begin(&self, deadline: Deadline) -> Result<State> {
        let Instance { network, domain, params, study, .. } = &self.instance;
        let envelopes = self.instance.plain_envelopes();
        let Master { program, sites, .. } = self.instance.master(network, domain, self.style, &envelopes);
        let mut session = Session::of(&program.relaxed(), deadline);
        let point =
            (session.solve() == Solved::Optimal).then(|| session.solution()).flatten().map(|found| found.values);
        let bound = point.as_ref().map(|_| -session.objective());
        let open = |column: usize| point.as_ref().map_or(0.5, |point| point[column]);
        let guide = [
            sites.centres.iter().map(|&column| open(column)).collect::<Vec<f64>>(),
            (0..sites.fleet.len()).map(|base| sites.used(base).map(open).sum()).collect(),
        ];

        let mut rounding = Program::default();
        let whole = Sites::add(domain, &mut rounding);
        params.limits.add_rows(study.area, &whole, &mut rounding);
        // Both programs number their sites' columns alike, but for the routes that come first in one.
        rounding
            .columns
            .iter_mut()
            .zip(network.routes.len()..)
            .for_each(|(column, twin)| column.cost = 1e-6 - open(twin));
        let rounded = Session::of(&rounding, Deadline::default()).search(f64::INFINITY, 1e-3, None).point;
        let mut state = State::default();
        let dived =
            point.clone().and_then(|point| sites.dive(&mut session, point)).map(|point| sites.plan(study.area, &point));
        for plan in rounded.map(|point| whole.plan(study.area, &point)).into_iter().chain(dived) {
            state.offer(self.valued(plan, 0.0)?);
        }

        let mut parts = vec![Part {
            fixed: Vec::new(),
            bound,
            envelopes,
            cuts: Vec::new(),
            unfinished: 0,
            work: 0,
            is_spent: false,
        }];
        let doubt = |centre: &usize| (guide[0][*centre] - 0.5).abs();
        let free = (0..domain.centres.len()).filter(|&centre| domain.centres[centre] == (0, 1));
        for centre in free.sorted_by(|a, b| doubt(a).total_cmp(&doubt(b))) {
            for at in 0..parts.len().min(self.subproblems - parts.len()) {
                let mut shut = parts[at].clone();
                parts[at].fixed.push((centre, true));
                shut.fixed.push((centre, false));
                parts.push(shut);
            }
        }
        Ok(State { guide, parts, ..state })
    }

    /// Solves a part's master, and tightens it where its solution lies.
    fn advance(&self, mut part: Part, best: f64, deadline: Deadline) -> Result<(Part, Option<Valued>)> {
        let (instance, gap) = (&self.instance, self.budget.gap);
        let mut domain = instance.domain.clone();
        part.fixed.iter().for_each(|&(centre, is_open)| domain.centres[centre] = (is_open.into(), is_open.into()));
        let network = instance.network_of(&domain);
        let mut master = instance.master(&network, &domain, self.style, &part.envelopes);
        part.cuts.iter().for_each(|cut| cut.add(&network, &mut master));
        let (mut session, size) = (
            Session::of(&master.program, deadline).without_heuristics().for_dear_nodes(),
            network.routes.len() as u64 + 500,
        );
        let nodes = self.budget.max_nodes.unwrap_or(MASTER_WORK / size) << part.unfinished.min(10);
        let searched = session.search(-ceiling(best, gap), (gap / 5.0).max(gap - ENVELOPE_ERROR), Some(nodes));
        part.work += (session.nodes() + 100) * size;
        let proved = Some(-searched.bound).filter(|bound| bound.is_finite());
        part.bound = part.bound.into_iter().chain(proved).reduce(f64::min);
        part.is_spent = searched.is_complete && self.style == Style::McCormick;
        part.unfinished = if searched.is_complete { 0 } else { part.unfinished + 1 };
        let Some(point) = searched.point.filter(|_| -session.objective() >= best) else { return Ok((part, None)) };
        let Some(found) = self.valued(instance.plan_at(&network, &master, &point), best)? else {
            return Ok((part, None));
        };
        match self.style {
            Style::Root => {
                let enough = ceiling(best.max(found.value), 0.9 * gap);
                master.refine(&point, 0.7 * gap * enough, &mut part.envelopes);
                instance.fixed(&found.plan).tighten(&mut part.envelopes, |_| enough);
            }
            Style::Quadratic | Style::Benders => {
                master.add_prices(&point, &mut part.envelopes);
                let Some((flows, cut)) = reroute(&network, &master, &point, deadline) else {
                    return Ok((part, Some(found)));
                };
                part.cuts.extend((self.style == Style::Benders).then_some(cut));
                for (base, envelope) in part.envelopes.iter_mut().enumerate().filter(|_| self.style == Style::Quadratic)
                {
                    let (flights, workload) = network.load(base, &flows);
                    if flights > 1e-9 {
                        envelope.shift(Reach::new(&network, base).span().0, workload / flights);
                    }
                }
            }
            Style::McCormick | Style::Uncongested => {}
        }
        Ok((part, Some(found)))
    }

    /// Solves over the best plan's sites, those that the relaxation uses, and a few drawn at random.
    fn explore(&self, state: &State, task: usize, deadline: Deadline) -> Result<Option<Valued>> {
        let (instance, Some(best)) = (&self.instance, &state.best) else { return Ok(None) };
        let random = &mut stream(instance.study.seed, &[state.round, task as u64]);
        let (now, mut domain) = (Domain::of(&best.plan), instance.domain.clone());
        let sides = [(&mut domain.centres, now.centres), (&mut domain.fleet, now.fleet)];
        for (side, ((ranges, now), guide)) in sides.into_iter().zip(&state.guide).enumerate() {
            // Odd tasks hold the centres and free the whole fleet.
            let is_held = task % 2 == 1;
            for ((range, now), &open) in ranges.iter_mut().zip(now).zip(guide) {
                let is_free = if is_held {
                    side == 1
                } else {
                    (open - f64::from(now.0.min(1))).abs() > 0.02 || random.random_bool(0.1)
                };
                if !is_free && (range.0..=range.1).contains(&now.0) {
                    *range = if side == 1 && now.0 > 0 { (1, range.1) } else { now };
                }
            }
        }
        let network = instance.network_of(&domain);
        let master = instance.master(&network, &domain, self.style, &state.parts[0].envelopes);
        let mut session = Session::of(&master.program, deadline).without_heuristics();
        let point = session.search(-best.value, self.budget.gap / 5.0, Some(NEIGHBOURHOOD_NODES)).point;
        point.map_or(Ok(None), |point| self.valued(instance.plan_at(&network, &master, &point), best.value))
    }
}

impl Method for Search<'_> {
    type State = State;

    fn start(&self) -> State {
        State::default()
    }

    fn step(&self, state: &mut State, team: &Team) -> Result<()> {
        let deadline = team.deadline;
        if state.parts.is_empty() {
            self.instance.warn_if_reduced(team);
            *state = team.try_map(1, |_| self.begin(deadline))?.remove(0);
            return Ok(());
        }
        // The first rounds only look for a good plan, which spares the masters most of their work.
        state.is_warm |= state.idle_rounds > 0;
        let is_due = |&at: &usize| state.is_warm && self.is_open(&state.parts[at], state.value());
        let open: Vec<usize> = (0..state.parts.len()).filter(is_due).collect();
        let neighbourhoods = if state.idle_rounds < 2 { NEIGHBOURHOODS } else { 0 };
        let results = team.try_map(open.len() + neighbourhoods, |task| match open.get(task) {
            Some(&at) => {
                self.advance(state.parts[at].clone(), state.value(), deadline).map(|(part, found)| (Some(part), found))
            }
            None => Ok((None, self.explore(state, task - open.len(), deadline)?)),
        })?;
        (state.round, state.idle_rounds) = (state.round + 1, state.idle_rounds + 1);
        for (task, (part, found)) in results.into_iter().enumerate() {
            let is_better = state.offer(found);
            match part {
                Some(part) => state.parts[open[task]] = part,
                None if is_better => state.idle_rounds = 0,
                None => {}
            }
        }
        match state.bound().filter(|&bound| state.value() > bound + TOLERANCE * (1.0 + bound)) {
            Some(bound) => Err(Error::Failed(format!(
                "this is a bug in goldenhour; the objective {} is past the bound {bound}",
                state.value()
            ))),
            None => Ok(()),
        }
    }

    fn progress(&self, state: &State) -> Progress {
        let (rounds, is_whole) = (self.budget.max_rounds.unwrap_or(DEFAULT_ROUNDS), self.instance.is_whole);
        let is_closed = state.parts.iter().all(|part| !self.is_open(part, state.value()));
        let is_unlimited = self.budget.max_rounds.is_none() && self.budget.time_limit_s.is_none();
        let spent = if is_unlimited {
            state.parts.iter().map(|part| part.work).sum::<u64>() as f64 / DEFAULT_WORK as f64
        } else {
            0.0
        };
        let progress = spent.max(state.round as f64 / rounds as f64).min(1.0);
        Progress {
            objective: state.best.as_ref().map(|best| best.value).filter(|_| is_whole),
            // Adding 0 turns −0 into 0.
            bound: state.bound().map(|bound| bound.max(state.value()) + 0.0).filter(|_| is_whole),
            progress,
            is_finished: !state.parts.is_empty() && (progress >= 1.0 || (is_closed && state.round > 0)),
        }
    }

    fn result(&self, state: &State) -> SolveResult {
        state.best.clone().map_or_else(
            || SolveResult::Missing("HiGHS found no plan within the limits".into()),
            |best| SolveResult::Plan(best.plan),
        )
    }
}

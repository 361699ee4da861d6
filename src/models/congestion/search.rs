//! The four methods that prove a bound. They differ in the master's envelopes, and in how those are tightened.
//!
//! The choice of centres is split into subproblems. In each round, some tasks solve the master of an open subproblem
//! and others search a neighbourhood of the incumbent. The upper bound is the greatest of the subproblems' bounds.
//!
//! The first plan and the neighbourhoods use the tightest formulation whatever the method, so methods differ in their bounds.
//!
//! As subproblems close, those whose masters ran out of nodes are split in their place, the highest bound first. That
//! keeps the job's number of tasks busy.

use std::collections::VecDeque;

use itertools::Itertools;
use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::envelopes::{Envelope, Formulation};
use super::evaluator::cutoff;
use super::linking::LazyLinks;
use super::master::{CongestionMaster, LinkingRow};
use super::network::Network;
use super::reduction::Instance;
use super::restricted::{PriceCut, reroute};
use super::sites::Domain;
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result, if_in_time};
use crate::numerics::lp::{Session, SolveStatus};
use crate::numerics::random::stream;
use crate::planning::Budget;

/// The neighbourhoods searched in a round, and the node limit of each.
pub const NEIGHBOURHOODS: usize = 2;
const NEIGHBOURHOOD_NODES: u64 = 40;
/// The paper's formulations have weak bounds, so their neighbourhoods are solved to this gap whatever the job's.
const NEIGHBOURHOOD_GAP: f64 = 0.002;
pub const USUAL_WIDTH: usize = 2;
const DEFAULT_ROUNDS: u64 = 60;
/// Work limits, in nodes × routes: for one master, and for a run with no limit on rounds or time. A wider run has
/// shorter masters, down to `LEAST_MASTER_WORK`, so that no round waits long for one. It may do more work in all.
const MASTER_WORK: u64 = 15_000_000;
const LEAST_MASTER_WORK: u64 = 1_500_000;
/// The first master of the paper's formulations, whose bounds fall sooner by tightening than by branching.
const SHORT_MASTER_WORK: u64 = 100_000;
/// Tightening the LP relaxation has stalled once a round lowers it by less than this share.
const LEAST_FALL: f64 = 2e-4;
/// The nodes that an LP relaxation counts for.
const LP_NODES: u64 = 30;
const DEFAULT_WORK: u64 = 40_000_000;
/// The greatest part of the gap that a master leaves for the error of its envelopes, as a share of the objective.
const ENVELOPE_ERROR: f64 = 0.01;
/// How far HiGHS's tolerances may put the objective past the bound, as a share of the bound.
const TOLERANCE: f64 = 1e-6;

pub struct BoundingSearch<'a> {
    pub instance: Instance<'a>,
    pub budget: Budget,
    pub form: Formulation,
}

/// The plans in which the centres of `fixed` are open (`true`) or closed.
#[derive(Clone, Default, Serialize, Deserialize)]
struct CentreSubproblem {
    fixed: Vec<(usize, bool)>,
    /// An upper bound on their objective, once one is proved.
    bound: Option<f64>,
    envelopes: Vec<Envelope>,
    cuts: Vec<PriceCut>,
    /// Consecutive masters that reached their node limit. Each doubles the next limit.
    unfinished: u32,
    work: u64,
    /// Whether another round could not improve the bound.
    #[serde(rename = "is_spent")]
    is_exhausted: bool,
    /// Whether tightening the LP relaxation has ceased to pay, so that its rounds solve integer masters.
    #[serde(default)]
    has_stalled: bool,
    /// The optimum of its last LP relaxation.
    #[serde(default)]
    relaxed: Option<f64>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct BoundingState {
    round: u64,
    #[serde(rename = "best")]
    incumbent: Option<ValuedPlan>,
    /// The value of each centre, and of each base, in the root LP relaxation.
    #[serde(rename = "guide")]
    lp_values: [Vec<f64>; 2],
    #[serde(rename = "parts")]
    subproblems: Vec<CentreSubproblem>,
    /// Consecutive rounds in which no neighbourhood improved the incumbent.
    idle_rounds: u64,
    is_warm: bool,
    /// The linking rows that masters have. A search that was stored without this has them all.
    #[serde(default)]
    links: Option<Vec<LinkingRow>>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct ValuedPlan {
    pub plan: Plan,
    value: f64,
}

impl CentreSubproblem {
    /// Keeps the plans in which a centre is open, and gives those in which it is closed.
    fn split(&mut self, centre: usize) -> Self {
        // The cuts price this subproblem's zones, which its parts do not share.
        (self.unfinished, self.cuts) = (0, Vec::new());
        let mut closed = Self { work: 0, ..self.clone() };
        self.fixed.push((centre, true));
        closed.fixed.push((centre, false));
        closed
    }
}

impl BoundingState {
    fn value(&self) -> f64 {
        self.incumbent.as_ref().map_or(0.0, |incumbent| incumbent.value)
    }

    fn offer(&mut self, found: Option<ValuedPlan>) -> bool {
        let better = found.filter(|found| self.incumbent.is_none() || found.value > self.value());
        better.map(|better| self.incumbent = Some(better)).is_some()
    }

    fn bound(&self) -> Option<f64> {
        self.subproblems.iter().map(|sub| sub.bound).reduce(|a, b| Some(a?.max(b?)))?
    }
}

impl BoundingSearch<'_> {
    fn is_open(&self, sub: &CentreSubproblem, value: f64) -> bool {
        !sub.is_exhausted && sub.bound.is_none_or(|bound| bound > cutoff(value, self.budget.gap) + 1e-9 * value)
    }

    /// Evaluates a plan. `None` if it is infeasible, as when HiGHS overspends a budget within its tolerance.
    fn evaluated(&self, plan: Plan, floor: f64, deadline: &Deadline) -> Result<Option<ValuedPlan>> {
        if !self.instance.params.constraints.violations(self.instance.study.area, &plan).is_empty() {
            return Ok(None);
        }
        let evaluated = if_in_time(self.instance.evaluator(&plan, deadline).evaluate(floor))?;
        // With no time to find flows, it is still known that carrying no one is feasible.
        let value = evaluated.map_or(0.0, |evaluated| evaluated.flows.value);
        Ok(Some(ValuedPlan { plan, value }))
    }

    /// Solves the LP relaxation, finds plans by rounding and by diving, and branches on the most fractional centres.
    fn solve_root(&self, deadline: &Deadline) -> Result<BoundingState> {
        let Instance { network, domain, params, study, .. } = &self.instance;
        let envelopes = self.instance.initial_envelopes();
        let relax = |form: Formulation, kept: &[LinkingRow]| {
            let mut master = self.instance.master(network, domain, form, &envelopes);
            let mut links = LazyLinks::take(&mut master, network, kept);
            let mut session = Session::of(&master.program.relaxed(), deadline);
            (links.solve(&mut session), session, links, master.sites)
        };
        let (point, mut session, mut links, sites) = relax(Formulation::Sqrt, &[]);
        let mut bound = point.as_ref().map(|_| -session.objective());
        let open = |column: usize| point.as_ref().map_or(0.5, |point| point[column]);
        let lp_values = [
            sites.centres.iter().map(|&column| open(column)).collect::<Vec<f64>>(),
            (0..sites.fleet.len()).map(|base| sites.used(base).map(open).sum()).collect(),
        ];

        // In the master the routes come first, and then the sites.
        let rounded = params.constraints.most_meritorious(study.area, domain, |site| open(network.routes.len() + site));
        let mut state = BoundingState::default();
        let dived = point
            .clone()
            .and_then(|point| sites.dive(&mut session, point, |session| links.solve(session)))
            .map(|point| sites.plan(study.area, &point));
        for plan in rounded.into_iter().chain(dived) {
            state.offer(self.evaluated(plan, 0.0, deadline)?);
        }

        if self.form != Formulation::Sqrt {
            let (point, session, more, _) = relax(self.form, &links.added);
            bound = point.map(|_| -session.objective());
            links.added.extend(more.added);
        }

        let mut subproblems = vec![CentreSubproblem { bound, envelopes, ..CentreSubproblem::default() }];
        for centre in self.branching_order(&lp_values[0]) {
            for at in 0..subproblems.len().min(self.budget.width - subproblems.len()) {
                let closed = subproblems[at].split(centre);
                subproblems.push(closed);
            }
        }
        Ok(BoundingState { lp_values, subproblems, links: Some(links.added), ..state })
    }

    /// The free centres, the most fractional at the root first.
    fn branching_order(&self, lp_values: &[f64]) -> Vec<usize> {
        let (centres, integrality) = (&self.instance.domain.centres, |centre: &usize| (lp_values[*centre] - 0.5).abs());
        let free = (0..centres.len()).filter(|&centre| centres[centre] == (0, 1));
        free.sorted_by(|a, b| integrality(a).total_cmp(&integrality(b))).collect()
    }

    /// Splits the subproblems whose masters ran out of nodes, until as many are open as the job's width.
    fn rebalance(&self, state: &mut BoundingState) {
        let (value, order) = (state.value(), self.branching_order(&state.lp_values[0]));
        let all = &mut state.subproblems;
        let open = (0..all.len()).filter(|&at| self.is_open(&all[at], value)).collect_vec();
        let (mut room, bound) =
            (self.budget.width.saturating_sub(open.len()), |at: &usize| all[*at].bound.unwrap_or(f64::MAX));
        let hard =
            open.into_iter().filter(|&at| all[at].unfinished > 0).sorted_by(|a, b| bound(b).total_cmp(&bound(a)));
        let mut queue: VecDeque<usize> = hard.collect();
        while let Some(at) = queue.pop_front().filter(|_| room > 0) {
            let is_free = |centre: &&usize| all[at].fixed.iter().all(|(fixed, _)| fixed != *centre);
            let Some(&centre) = order.iter().find(is_free) else { continue };
            let closed = all[at].split(centre);
            queue.extend([at, all.len()]);
            all.push(closed);
            room -= 1;
        }
    }

    /// How many times wider the run is than usual.
    fn widening(&self) -> u64 {
        self.budget.width.div_ceil(USUAL_WIDTH) as u64
    }

    /// The routes and the master of a narrower domain.
    fn master_of(
        &self,
        state: &BoundingState,
        domain: &Domain,
        form: Formulation,
        envelopes: &[Envelope],
    ) -> (Network, CongestionMaster) {
        let network = self.instance.network_of(domain);
        let mut master = self.instance.master(&network, domain, form, envelopes);
        if let Some(links) = &state.links {
            LazyLinks::take(&mut master, &network, links);
        }
        (network, master)
    }

    /// The paper's ways to tighten a master at one of its points: shifting the envelopes, or a Benders cut.
    fn tighten(
        &self,
        (network, master): (&Network, &CongestionMaster),
        point: &[f64],
        sub: &mut CentreSubproblem,
        deadline: &Deadline,
    ) {
        master.add_prices(point, &mut sub.envelopes);
        match self.form {
            Formulation::Benders => sub.cuts.extend(reroute(network, master, point, deadline)),
            _ => master.shift(point, &mut sub.envelopes),
        }
    }

    /// Solves a master's LP relaxation, and tightens the subproblem at its optimum. An integer master of the paper's
    /// formulations seldom ends, and this tightens every base that a branch might use.
    fn solve_relaxation(&self, master: (&Network, &CongestionMaster), sub: &mut CentreSubproblem, deadline: &Deadline) {
        let mut session = Session::of(&master.1.program.clone().relaxed(), deadline);
        let solution = (session.solve() == SolveStatus::Optimal).then(|| session.solution()).flatten();
        sub.work += LP_NODES * (master.0.routes.len() as u64 + 500);
        let (bound, before) = (-session.objective(), sub.relaxed.replace(-session.objective()));
        sub.has_stalled |= solution.is_none() || before.is_some_and(|before| before - bound <= LEAST_FALL * bound);
        if let Some(solution) = solution {
            sub.bound = Some(sub.bound.map_or(bound, |known| known.min(bound)));
            self.tighten(master, &solution.values, sub, deadline);
        }
    }

    /// Solves a subproblem's master, and tightens its envelopes at the solution.
    fn solve_master(
        &self,
        state: &BoundingState,
        sub: &mut CentreSubproblem,
        deadline: &Deadline,
    ) -> Result<Option<ValuedPlan>> {
        let (instance, gap, incumbent) = (&self.instance, self.budget.gap, state.value());
        let mut domain = instance.domain.clone();
        sub.fixed.iter().for_each(|&(centre, is_open)| domain.centres[centre] = (is_open.into(), is_open.into()));
        let (network, mut master) = self.master_of(state, &domain, self.form, &sub.envelopes);
        sub.cuts.iter().for_each(|cut| cut.add(&network, &mut master));
        let is_tightened = matches!(self.form, Formulation::Quadratic | Formulation::Benders);
        if is_tightened {
            self.solve_relaxation((&network, &master), sub, deadline);
            if !sub.has_stalled {
                return Ok(None);
            }
        }
        let mut session = Session::of(&master.program, deadline).without_heuristics().for_slow_nodes();
        let size = network.routes.len() as u64 + 500;
        let work = match self.form {
            Formulation::Sqrt => (MASTER_WORK / self.widening()).max(LEAST_MASTER_WORK),
            _ => SHORT_MASTER_WORK,
        };
        let nodes = self.budget.max_nodes.unwrap_or((work / size).max(1)) << sub.unfinished.min(10);
        let searched = session.search(-cutoff(incumbent, gap), (gap / 5.0).max(gap - ENVELOPE_ERROR), Some(nodes));
        sub.work += (searched.nodes + 100) * size;
        let proved = Some(-searched.bound).filter(|bound| bound.is_finite());
        sub.bound = sub.bound.into_iter().chain(proved).reduce(f64::min);
        sub.is_exhausted = searched.is_complete && self.form == Formulation::McCormick;
        sub.unfinished = if searched.is_complete { 0 } else { sub.unfinished + 1 };
        let Some(point) = searched.point.filter(|_| searched.cost.is_some_and(|cost| -cost >= incumbent)) else {
            return Ok(None);
        };
        let Some(found) = self.evaluated(instance.plan_at(&network, &master, &point), incumbent, deadline)? else {
            return Ok(None);
        };
        match self.form {
            Formulation::Sqrt => {
                let target = cutoff(incumbent.max(found.value), 0.9 * gap);
                master.refine(&point, 0.7 * gap * target, &mut sub.envelopes);
                instance.evaluator(&found.plan, deadline).tighten(&mut sub.envelopes, |_| target);
            }
            Formulation::Quadratic | Formulation::Benders => self.tighten((&network, &master), &point, sub, deadline),
            Formulation::McCormick | Formulation::Uncongested => {}
        }
        Ok(Some(found))
    }

    /// Searches a neighbourhood as RINS does: frees the sites at which the incumbent and the LP relaxation disagree,
    /// and a few more at random.
    fn search_neighbourhood(
        &self,
        state: &BoundingState,
        task: usize,
        deadline: &Deadline,
    ) -> Result<Option<ValuedPlan>> {
        let (instance, Some(incumbent)) = (&self.instance, &state.incumbent) else { return Ok(None) };
        let random = &mut stream(instance.study.seed, &[state.round, task as u64]);
        let (now, mut domain) = (Domain::of(&incumbent.plan), instance.domain.clone());
        let sides = [(&mut domain.centres, now.centres), (&mut domain.fleet, now.fleet)];
        for (side, ((ranges, now), lp_values)) in sides.into_iter().zip(&state.lp_values).enumerate() {
            // Odd tasks fix the centres and free the whole fleet.
            let fixes_centres = task % 2 == 1;
            for ((range, now), &open) in ranges.iter_mut().zip(now).zip(lp_values) {
                let disagrees = (open - f64::from(now.0.min(1))).abs() > 0.02;
                let is_free = if fixes_centres { side == 1 } else { disagrees || random.random_bool(0.1) };
                if !is_free && (range.0..=range.1).contains(&now.0) {
                    *range = if side == 1 && now.0 > 0 { (1, range.1) } else { now };
                }
            }
        }
        let (envelopes, gap) = match self.form {
            Formulation::Sqrt => (&state.subproblems[0].envelopes, self.budget.gap),
            _ => (&instance.initial_envelopes(), self.budget.gap.min(NEIGHBOURHOOD_GAP)),
        };
        let (network, master) = self.master_of(state, &domain, Formulation::Sqrt, envelopes);
        let mut session = Session::of(&master.program, deadline).without_heuristics();
        let point = session.search(-incumbent.value, gap / 5.0, Some(NEIGHBOURHOOD_NODES)).point;
        point.map_or(Ok(None), |point| {
            self.evaluated(instance.plan_at(&network, &master, &point), incumbent.value, deadline)
        })
    }
}

impl Algorithm for BoundingSearch<'_> {
    type State = BoundingState;

    fn start(&self) -> BoundingState {
        BoundingState::default()
    }

    fn step(&self, state: &mut BoundingState, team: &Team) -> Result<()> {
        let deadline = &team.deadline;
        if state.subproblems.is_empty() {
            self.instance.warn_if_reduced(team);
            *state = team.try_map(1, |_| self.solve_root(deadline))?.remove(0);
            if let Some(start) = self.instance.study.start {
                state.offer(team.try_map(1, |_| self.evaluated(start.clone(), 0.0, deadline))?.remove(0));
            }
            return Ok(());
        }
        // The first rounds only improve the incumbent, whose cutoff spares the masters most of their work.
        state.is_warm |= state.idle_rounds > 0;
        self.rebalance(state);
        let value = state.value();
        let is_due = |&at: &usize| state.is_warm && self.is_open(&state.subproblems[at], value);
        let open: Vec<usize> = (0..state.subproblems.len()).filter(is_due).collect();
        let neighbourhoods = if state.idle_rounds < 2 { NEIGHBOURHOODS } else { 0 };
        let tasks = open.len() + neighbourhoods;
        // Under a time limit, each task leaves a fair share to those that its thread has still to do.
        let threads = if deadline.is_set() { team.threads() } else { tasks };
        let results = team.try_map(tasks, |task| {
            let deadline = &deadline.shared_among((tasks - task).div_ceil(threads) as u32);
            let mut sub = open.get(task).map(|&at| state.subproblems[at].clone());
            let found = match &mut sub {
                Some(sub) => self.solve_master(state, sub, deadline)?,
                None => self.search_neighbourhood(state, task - open.len(), deadline)?,
            };
            Ok((sub, found))
        })?;
        (state.round, state.idle_rounds) = (state.round + 1, state.idle_rounds + 1);
        for (task, (sub, found)) in results.into_iter().enumerate() {
            let is_better = state.offer(found);
            match sub {
                Some(sub) => state.subproblems[open[task]] = sub,
                None if is_better => state.idle_rounds = 0,
                None => {}
            }
        }
        let value = state.value();
        let Some(bound) = state.bound().filter(|bound| value > bound + TOLERANCE * (1.0 + bound)) else {
            return Ok(());
        };
        Err(Error::Failed(format!("this is a bug in goldenhour; the objective {value} is past the bound {bound}")))
    }

    fn progress(&self, state: &BoundingState) -> SolverProgress {
        let (rounds, is_full) = (self.budget.max_rounds.unwrap_or(DEFAULT_ROUNDS), self.instance.is_full);
        let is_closed = state.subproblems.iter().all(|sub| !self.is_open(sub, state.value()));
        let is_unlimited = self.budget.max_rounds.is_none() && self.budget.time_limit_s.is_none();
        let work: u64 = state.subproblems.iter().map(|sub| sub.work).sum();
        let spent = if is_unlimited { work as f64 / (DEFAULT_WORK * self.widening()) as f64 } else { 0.0 };
        let progress = spent.max(state.round as f64 / rounds as f64).min(1.0);
        SolverProgress {
            objective: state.incumbent.as_ref().map(|incumbent| incumbent.value).filter(|_| is_full),
            // Adding 0 turns −0 into 0.
            bound: state.bound().map(|bound| bound.max(state.value()) + 0.0).filter(|_| is_full),
            progress,
            is_finished: !state.subproblems.is_empty() && (progress >= 1.0 || (is_closed && state.round > 0)),
        }
    }

    fn result(&self, state: &BoundingState) -> SolveResult {
        let missing = || SolveResult::Missing("HiGHS found no plan within the limits".into());
        state.incumbent.clone().map_or_else(missing, |incumbent| SolveResult::Plan(incumbent.plan))
    }
}

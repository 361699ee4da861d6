//! The two heuristics of Cho and others (section 4.3 and Appendix H). Their plans are then scored under congestion.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::envelopes::Formulation;
use super::master::flows_and_sites;
use super::network::{Network, Route};
use super::reduction::Instance;
use super::sites::{Domain, SiteColumns};
use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::models::Budget;
use crate::numerics::lp::{Column, MipResult, Program, Row, Session, each};

const DEFAULT_NODES: u64 = 500;
/// The patients a day in each zone that HiGHS may round to none.
const TOLERANCE: f64 = 1e-6;

pub struct Heuristic<'a> {
    pub instance: Instance<'a>,
    pub budget: Budget,
    pub is_decoupled: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct State {
    is_finished: bool,
    plan: Option<Plan>,
    bound: Option<f64>,
}

impl Heuristic<'_> {
    fn solve(&self, program: &Program, deadline: &Deadline) -> MipResult {
        let nodes = self.budget.max_nodes.unwrap_or(DEFAULT_NODES);
        Session::of(program, deadline).search(f64::INFINITY, self.budget.gap, Some(nodes))
    }

    /// Solves as if no one waited for a helicopter. That is a relaxation, so its bound holds under congestion too.
    fn uncongested(&self, deadline: &Deadline) -> State {
        let Instance { network, domain, study, is_full, .. } = &self.instance;
        let master =
            self.instance.master(network, domain, Formulation::Uncongested, &self.instance.initial_envelopes());
        let MipResult { bound, point, .. } = self.solve(&master.program, deadline);
        let bound =
            Some(TOLERANCE * network.patients.len() as f64 - bound).filter(|bound| *is_full && bound.is_finite());
        State { is_finished: true, plan: point.map(|point| master.sites.plan(study.area, &point)), bound }
    }

    /// Sites the centres as if every base had a helicopter, then the helicopters by maximum expected covering.
    fn decoupled(&self, deadline: &Deadline) -> Option<Plan> {
        let Instance { network, domain, study, params, .. } = &self.instance;
        let pairs: Vec<&[Route]> = network.routes.chunk_by(|a, b| (a.zone, a.centre) == (b.zone, b.centre)).collect();
        let mean = |pair: &&[Route]| Route {
            busy: pair.iter().map(|route| route.busy).sum::<f64>() / pair.len() as f64,
            ..pair[0]
        };
        let merged = Network { routes: pairs.iter().map(mean).collect(), ..network.clone() };
        let room: u64 = domain.fleet.iter().map(|range| u64::from(range.1)).sum();
        let fleet = params.constraints.helicopters.unwrap_or(room).min(room) as usize;
        let (mut first, sites) = flows_and_sites(&merged, domain);
        params.constraints.add_rows(study.area, &sites, &mut first);
        first.row(Row::at_most(fleet as f64, merged.routes.iter().map(|route| route.busy).enumerate()));
        let flows = self.solve(&first, deadline).point?;

        let workload: f64 = merged.routes.iter().zip(&flows).map(|(route, flow)| route.busy * flow).sum();
        // At a busy share of 1 every placement would have the objective 0.
        let busy_share = (workload / fleet.max(1) as f64).min(0.99);
        let (centres, mut second) = (Domain::of(&sites.plan(study.area, &flows)).centres, Program::default());
        let sites = SiteColumns::add(&Domain { centres, fleet: domain.fleet.clone() }, &mut second);
        params.constraints.add_rows(study.area, &sites, &mut second);
        for (pair, &flow) in pairs.iter().zip(&flows).filter(|(pair, flow)| pair[0].base.is_some() && **flow > 1e-9) {
            let bases = pair.iter().filter_map(|route| route.base).collect_vec();
            let most = bases.iter().map(|&base| domain.fleet[base].1 as usize).sum::<usize>().min(fleet);
            // Each further helicopter in reach adds less, so these columns need not be integer.
            let gain = |nth: usize| Column::real(-flow * (1.0 - busy_share) * busy_share.powi(nth as i32), 1.0);
            let covers = (0..most).map(|nth| second.column(gain(nth))).collect_vec();
            let in_reach = bases.iter().flat_map(|&base| sites.helicopters(base));
            second.row(Row::at_least(0.0, in_reach.chain(each(covers, -1.0))));
        }
        Some(sites.plan(study.area, &self.solve(&second, &Deadline::default()).point?))
    }
}

impl Method for Heuristic<'_> {
    type State = State;

    fn start(&self) -> State {
        State::default()
    }

    fn step(&self, state: &mut State, team: &Team) -> Result<()> {
        self.instance.warn_if_reduced(team);
        *state = team.once(|deadline| match self.is_decoupled {
            true => State { is_finished: true, plan: self.decoupled(deadline), bound: None },
            false => self.uncongested(deadline),
        });
        Ok(())
    }

    fn progress(&self, state: &State) -> Progress {
        let &State { is_finished, bound, .. } = state;
        Progress { objective: None, bound, progress: f64::from(is_finished), is_finished }
    }

    fn result(&self, state: &State) -> SolveResult {
        let Instance { params, study, .. } = &self.instance;
        match state.plan.clone() {
            Some(plan) if params.constraints.violations(study.area, &plan).is_empty() => SolveResult::Plan(plan),
            // A plan from HiGHS may overspend a budget within its tolerance.
            Some(plan) => SolveResult::Nearest(plan),
            None => SolveResult::Missing("HiGHS reached its limit before it found a plan".into()),
        }
    }
}

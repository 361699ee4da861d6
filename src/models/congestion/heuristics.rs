//! The paper's two heuristics (its section 4.3 and Appendix H). The evaluator scores their plans under congestion.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::envelopes::Style;
use super::master::flows_and_sites;
use super::network::{Network, Route};
use super::reduction::Instance;
use super::sites::{Domain, Sites};
use crate::algorithms::method::{Method, Progress, SolveResult};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::models::Budget;
use crate::numerics::lp::{Column, Program, Row, Searched, Session, each};

const DEFAULT_NODES: u64 = 500;
/// The patients a day at each place that HiGHS may take for none.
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
    fn solve(&self, program: &Program, deadline: Deadline) -> Searched {
        Session::of(program, deadline).search(
            f64::INFINITY,
            self.budget.gap,
            self.budget.max_nodes.or(Some(DEFAULT_NODES)),
        )
    }

    /// As if no one waited for a helicopter. That is a relaxation, so its bound holds under congestion too.
    fn uncongested(&self, deadline: Deadline) -> State {
        let Instance { network, domain, study, is_whole, .. } = &self.instance;
        let master = self.instance.master(network, domain, Style::Uncongested, &self.instance.plain_envelopes());
        let Searched { bound, point, .. } = self.solve(&master.program, deadline);
        State {
            is_finished: true,
            plan: point.map(|point| master.sites.plan(study.area, &point)),
            bound: Some(TOLERANCE * network.patients.len() as f64 - bound)
                .filter(|bound| *is_whole && bound.is_finite()),
        }
    }

    /// Centres first, as if every base had a helicopter; then the helicopters, all equally busy.
    fn decoupled(&self, deadline: Deadline) -> Option<Plan> {
        let Instance { network, domain, study, params, .. } = &self.instance;
        let pairs: Vec<&[Route]> = network.routes.chunk_by(|a, b| (a.place, a.centre) == (b.place, b.centre)).collect();
        let mean = |pair: &&[Route]| Route {
            busy: pair.iter().map(|route| route.busy).sum::<f64>() / pair.len() as f64,
            ..pair[0]
        };
        let merged = Network { routes: pairs.iter().map(mean).collect(), ..network.clone() };
        let room: u64 = domain.fleet.iter().map(|range| u64::from(range.1)).sum();
        let fleet = params.limits.helicopters.unwrap_or(room).min(room) as usize;
        let (mut first, sites) = flows_and_sites(&merged, domain);
        params.limits.add_rows(study.area, &sites, &mut first);
        first.row(Row::at_most(fleet as f64, merged.routes.iter().map(|route| route.busy).enumerate()));
        let flows = self.solve(&first, deadline).point?;

        let busy_share =
            merged.routes.iter().zip(&flows).map(|(route, flow)| route.busy * flow).sum::<f64>() / fleet.max(1) as f64;
        // At a busy share of 1 every placing would tie at nothing.
        let busy_share = busy_share.min(0.99);
        let (centres, mut second) = (Domain::of(&sites.plan(study.area, &flows)).centres, Program::default());
        let sites = Sites::add(&Domain { centres, fleet: domain.fleet.clone() }, &mut second);
        params.limits.add_rows(study.area, &sites, &mut second);
        for (pair, &flow) in pairs.iter().zip(&flows).filter(|(pair, flow)| pair[0].base.is_some() && **flow > 1e-9) {
            let bases = pair.iter().filter_map(|route| route.base).collect_vec();
            let most = bases.iter().map(|&base| domain.fleet[base].1 as usize).sum::<usize>().min(fleet);
            // Each further helicopter in reach adds less, so these need not be whole.
            let gain = |nth: usize| Column::real(-flow * (1.0 - busy_share) * busy_share.powi(nth as i32), 1.0);
            let covers = (0..most).map(|nth| second.column(gain(nth))).collect_vec();
            second.row(Row::at_least(
                0.0,
                bases.iter().flat_map(|&base| sites.helicopters(base)).chain(each(covers, -1.0)),
            ));
        }
        Some(sites.plan(study.area, &self.solve(&second, Deadline::default()).point?))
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
        let missing = || SolveResult::Missing("HiGHS reached its limit before it found a plan".into());
        let Instance { params, study, .. } = &self.instance;
        // A plan from HiGHS may overspend a budget within its tolerance.
        let checked = |plan: Plan| {
            if params.limits.broken(study.area, &plan).is_empty() {
                SolveResult::Plan(plan)
            } else {
                SolveResult::Nearest(plan)
            }
        };
        state.plan.clone().map_or_else(missing, checked)
    }
}

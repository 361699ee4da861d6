//! The two heuristics of Cho and others (section 4.3 and Appendix H). Their plans are then scored under congestion.
//!
//! Their programs have many optima, of which some do far worse under congestion than others. Ties go their way: to the
//! centres that need the least flying, and then to the fleet that does best under congestion. The whole fleet is used.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::envelopes::Formulation;
use super::master::flows_and_sites;
use super::network::{Network, Route};
use super::reduction::Instance;
use super::sites::{Domain, SiteColumns};
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::lp::{Column, MipResult, Program, Row, Session, each};
use crate::planning::Budget;

const DEFAULT_NODES: u64 = 500;
/// The patients a day in each zone that HiGHS may round to none.
const TOLERANCE: f64 = 1e-6;

pub struct PaperHeuristic<'a> {
    pub instance: Instance<'a>,
    pub budget: Budget,
    pub is_decoupled: bool,
    /// Why HiGHS first failed, if it has.
    pub failure: std::sync::OnceLock<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct HeuristicState {
    is_finished: bool,
    plan: Option<Plan>,
    bound: Option<f64>,
}

impl PaperHeuristic<'_> {
    fn solve(&self, program: &Program, deadline: &Deadline) -> MipResult {
        let nodes = self.budget.max_nodes.unwrap_or(DEFAULT_NODES);
        let result = Session::of(program, deadline).search(f64::INFINITY, self.budget.gap, Some(nodes));
        result.failure.iter().for_each(|cause| _ = self.failure.set(cause.clone()));
        result
    }

    /// The cost up to which a point ties with this one.
    fn tying_cost(program: &Program, point: &[f64]) -> f64 {
        program.cost_of(point) + TOLERANCE * (1.0 + program.cost_of(point).abs())
    }

    /// Of the points that tie with one, that with the least workload. The program's first columns are the routes'.
    fn least_flying(&self, program: &Program, routes: &[Route], point: Vec<f64>, deadline: &Deadline) -> Vec<f64> {
        let mut ties = Program::default();
        ties.constrain_by(program, Self::tying_cost(program, &point));
        ties.columns.iter_mut().zip(routes).for_each(|(column, route)| column.cost = route.busy);
        let found = self.solve(&ties, deadline).point;
        found.filter(|found| ties.cost_of(found) < ties.cost_of(&point)).unwrap_or(point)
    }

    /// The best plan of a domain under congestion. With `ties`, it must be one of a program's that cost at most so much.
    fn best_fleet(
        &self,
        domain: &Domain,
        ties: Option<(&Program, &SiteColumns, f64)>,
        deadline: &Deadline,
    ) -> Option<Plan> {
        let (instance, network) = (&self.instance, self.instance.network_of(domain));
        let mut master = instance.master(&network, domain, Formulation::Sqrt, &instance.initial_envelopes());
        if let Some((program, sites, most)) = ties {
            let first = master.program.constrain_by(program, most);
            for (own, theirs) in master.sites.fleet.iter().flatten().zip(sites.fleet.iter().flatten()) {
                master.program.row(Row::between(0.0, 0.0, [(own.1, 1.0), (first + theirs.1, -1.0)]));
            }
        }
        Some(master.sites.plan(instance.study.area, &self.solve(&master.program, deadline).point?))
    }

    /// Places any helicopters that a plan leaves out, where they do most good, or else wherever they may stand.
    fn with_whole_fleet(&self, plan: Plan, deadline: &Deadline) -> Plan {
        let Instance { domain, params, study, .. } = &self.instance;
        let is_short = |plan: &Plan| {
            params.constraints.helicopters.is_some_and(|most| u64::from(plan.helicopters.iter().sum::<u32>()) < most)
        };
        let is_allowed = |plan: &Plan| params.constraints.violations(study.area, plan).is_empty();
        let fleet = plan.helicopters.iter().zip(&domain.fleet).map(|(&count, range)| (count, range.1)).collect();
        let fuller = is_short(&plan).then(|| self.best_fleet(&Domain { fleet, ..Domain::of(&plan) }, None, deadline));
        let mut plan = fuller.flatten().filter(is_allowed).unwrap_or(plan);
        for base in (0..domain.fleet.len()).flat_map(|base| std::iter::repeat_n(base, domain.fleet[base].1 as usize)) {
            let mut fuller = plan.clone();
            fuller.helicopters[base] += 1;
            if is_short(&plan) && is_allowed(&fuller) {
                plan = fuller;
            }
        }
        plan
    }

    /// The domain with a plan's centres, and any fleet.
    fn with_centres_of(&self, plan: &Plan) -> Domain {
        Domain { fleet: self.instance.domain.fleet.clone(), ..Domain::of(plan) }
    }

    /// Solves as if no one waited for a helicopter. That is a relaxation, so its bound holds under congestion too.
    fn uncongested(&self, deadline: &Deadline) -> HeuristicState {
        let Instance { network, domain, study, is_full, .. } = &self.instance;
        let envelopes = self.instance.initial_envelopes();
        let master = self.instance.master(network, domain, Formulation::Uncongested, &envelopes);
        let MipResult { bound, point, .. } = self.solve(&master.program, deadline);
        let bound =
            Some(TOLERANCE * network.patients.len() as f64 - bound).filter(|bound| *is_full && bound.is_finite());
        let plan = point.map(|point| {
            let point = self.least_flying(&master.program, &network.routes, point, deadline);
            let plan = master.sites.plan(study.area, &point);
            let domain = self.with_centres_of(&plan);
            let own =
                self.instance.master(&self.instance.network_of(&domain), &domain, Formulation::Uncongested, &envelopes);
            let ties = (&own.program, &own.sites, Self::tying_cost(&master.program, &point));
            self.with_whole_fleet(self.best_fleet(&domain, Some(ties), deadline).unwrap_or(plan), deadline)
        });
        HeuristicState { is_finished: true, plan, bound }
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
        let flows = self.least_flying(&first, &merged.routes, self.solve(&first, deadline).point?, deadline);

        let workload: f64 = merged.routes.iter().zip(&flows).map(|(route, flow)| route.busy * flow).sum();
        // At a busy share of 1 every placement would have the objective 0.
        let busy_share = (workload / fleet.max(1) as f64).min(0.99);
        let (domain, mut second) = (self.with_centres_of(&sites.plan(study.area, &flows)), Program::default());
        let sites = SiteColumns::add(&domain, &mut second);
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
        let point = self.solve(&second, &Deadline::default()).point?;
        let best = self.best_fleet(&domain, Some((&second, &sites, Self::tying_cost(&second, &point))), deadline);
        Some(self.with_whole_fleet(best.unwrap_or_else(|| sites.plan(study.area, &point)), deadline))
    }
}

impl Algorithm for PaperHeuristic<'_> {
    type State = HeuristicState;

    fn start(&self) -> HeuristicState {
        HeuristicState::default()
    }

    fn step(&self, state: &mut HeuristicState, team: &Team) -> Result<()> {
        self.instance.warn_if_reduced(team);
        *state = team.once(|deadline| match self.is_decoupled {
            true => HeuristicState { is_finished: true, plan: self.decoupled(deadline), bound: None },
            false => self.uncongested(deadline),
        });
        let failure = team.once(|_| self.failure.get().cloned()).filter(|_| state.plan.is_none());
        failure.map_or(Ok(()), |cause| Err(crate::base::error::Error::Failed(cause)))
    }

    fn progress(&self, state: &HeuristicState) -> SolverProgress {
        let &HeuristicState { is_finished, bound, .. } = state;
        SolverProgress { objective: None, bound, progress: f64::from(is_finished), is_finished }
    }

    fn result(&self, state: &HeuristicState) -> SolveResult {
        let Instance { params, study, .. } = &self.instance;
        match state.plan.clone() {
            Some(plan) if params.constraints.violations(study.area, &plan).is_empty() => SolveResult::Plan(plan),
            // A plan from HiGHS may overspend a budget within its tolerance.
            Some(plan) => SolveResult::Nearest(plan),
            None => SolveResult::Missing("HiGHS reached its limit before it found a plan".into()),
        }
    }
}

//! The flows of one plan: their exact objective, and an ascent from any flows to a local optimum.

use super::master::flows_and_sites;
use super::network::Network;
use super::sites::Domain;
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, Row, Session, SolveStatus};
use crate::numerics::queueing::{erlang_c, erlang_c_slope};

const MAX_STEPS: usize = 60;

/// Feasible flows: the patients a day on each route of a network.
#[derive(Clone, Debug)]
pub struct RouteFlows {
    pub patients: Vec<f64>,
    /// The objective: patients a day who are served with no delay.
    pub value: f64,
}

/// All that the objective depends on: the patients driven, and each base's flights and workload.
struct Totals(f64, Vec<(f64, f64)>);

impl Totals {
    fn new(network: &Network, flows: &[f64]) -> Self {
        let driven = network.routes.iter().zip(flows).filter(|(route, _)| route.base.is_none());
        let loads = (0..network.flights.len()).map(|base| network.load(base, flows));
        Self(driven.fold(0.0, |sum, (_, flow)| sum + flow), loads.collect())
    }

    /// The objective at a point `share` of the way from these totals to `other`.
    fn value_toward(&self, other: &Self, share: f64, fleet: &[u32]) -> f64 {
        let mix = |from: f64, to: f64| from + share * (to - from);
        let loads = self.1.iter().zip(&other.1).zip(fleet);
        let flown = loads.map(|((from, to), &count)| mix(from.0, to.0) * (1.0 - erlang_c(count, mix(from.1, to.1))));
        mix(self.0, other.0) + flown.sum::<f64>()
    }
}

impl RouteFlows {
    /// Flows from a solver's point, scaled down wherever its tolerance let them violate a constraint.
    pub fn new(network: &Network, fleet: &[u32], point: &[f64]) -> Self {
        let mut patients: Vec<f64> = point[..network.routes.len()].iter().map(|flow| flow.max(0.0)).collect();
        for (groups, capacities) in network.groups().iter().zip([&network.patients, &network.intakes]) {
            for (routes, &capacity) in groups.iter().zip(capacities) {
                let total: f64 = routes.iter().map(|&at| patients[at]).sum();
                routes.iter().filter(|_| total > capacity).for_each(|&at| patients[at] *= capacity / total);
            }
        }
        let totals = Totals::new(network, &patients);
        Self { value: totals.value_toward(&totals, 0.0, fleet), patients }
    }

    /// Successive linear programming, with a trust region on each base's flights and a line search. With a radius of 0,
    /// a step would be the restricted problem.
    pub fn improve(self, network: &Network, domain: &Domain, fleet: &[u32], deadline: &Deadline) -> Self {
        let (mut program, _) = flows_and_sites(network, domain);
        let mut columns = Vec::new();
        for (base, routes) in network.flights.iter().enumerate().filter(|(_, routes)| !routes.is_empty()) {
            let [flights, workload] =
                [f64::INFINITY, fleet[base].into()].map(|most| program.column(Column::real(0.0, most)));
            program.row(Row::between(0.0, 0.0, routes.iter().map(|&at| (at, 1.0)).chain([(flights, -1.0)])));
            let busy = routes.iter().map(|&at| (at, network.routes[at].busy));
            program.row(Row::between(0.0, 0.0, busy.chain([(workload, -1.0)])));
            columns.push((base, flights, workload));
        }
        if columns.is_empty() {
            return self;
        }
        let mut session = Session::of(&program, deadline);
        let (mut flows, mut now) = (self.patients.clone(), Totals::new(network, &self.patients));
        let mut radius = 0.05 * now.1.iter().map(|load| load.0).fold(1e-6, f64::max);
        for _ in 0..MAX_STEPS {
            for &(base, flights, workload) in &columns {
                let (flown, load) = now.1[base];
                session.set_bounds(flights, (flown - radius).max(0.0), flown + radius);
                session.set_cost(flights, erlang_c(fleet[base], load));
                session.set_cost(workload, flown * erlang_c_slope(fleet[base], load));
            }
            let Some(target) = (session.solve() == SolveStatus::Optimal).then(|| session.solution()).flatten() else {
                break;
            };
            let there = Totals::new(network, &target.values);
            let gain = |share: f64| now.value_toward(&there, share, fleet) - now.value_toward(&there, 0.0, fleet);
            let share =
                (0..=32).map(|step| f64::from(step) / 32.0).max_by(|a, b| gain(*a).total_cmp(&gain(*b))).unwrap_or(0.0);
            if gain(1e-3) < 1e-12 * self.value {
                break;
            }
            flows.iter_mut().zip(&target.values).for_each(|(flow, target)| *flow += share * (target - *flow));
            now = Totals::new(network, &flows);
            radius *= share.max(0.25);
        }
        Some(Self::new(network, fleet, &flows)).filter(|improved| improved.value > self.value).unwrap_or(self)
    }
}

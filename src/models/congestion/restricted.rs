//! The restricted problem, which reroutes flights with the plan and the drives fixed, and the generalised Benders cut
//! from its duals (Cho and others, section 4.1.2 and Appendix G). Both are for one helicopter a base.

use serde::{Deserialize, Serialize};

use super::envelopes::{BaseRange, Formulation};
use super::master::CongestionMaster;
use super::network::{Network, Route};
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, Program, Row, Session, SolveStatus, each};

/// Dual prices at which no flight has a positive reduced profit, so that they bound the value of any flights.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PriceCut {
    /// The price of each zone's patients who are not driven (β).
    #[serde(rename = "places")]
    zones: Vec<f64>,
    /// The price of each centre's capacity that driven patients leave (α).
    centres: Vec<f64>,
    /// The price of each base's workload (γ).
    workloads: Vec<f64>,
}

/// The cut from the flows of least delay that keep the drives and each base's number of flights of a master's point.
pub fn reroute(network: &Network, master: &CongestionMaster, point: &[f64], deadline: &Deadline) -> Option<PriceCut> {
    let flown: Vec<f64> = (0..network.flights.len()).map(|base| network.load(base, point).0.max(0.0)).collect();
    let column = |(route, &flow): (&Route, &f64)| match route.base {
        Some(base) => Column::real(flown[base] * route.busy, f64::INFINITY),
        None => Column { lower: flow, ..Column::real(0.0, flow) },
    };
    let mut program = Program { columns: network.routes.iter().zip(point).map(column).collect(), rows: Vec::new() };
    let [zones, centres] = network.groups();
    let room = network.intakes.iter().zip(&master.sites.centres).map(|(most, &open)| most * point[open]);
    for (routes, most) in zones.into_iter().chain(centres).zip(network.patients.iter().copied().chain(room)) {
        let used: f64 = routes.iter().map(|&at| point[at]).sum();
        program.row(Row::at_most(most.max(used), each(routes, 1.0)));
    }
    for (routes, &flights) in network.flights.iter().zip(&flown) {
        program.row(Row::between(flights, flights, each(routes.iter().copied(), 1.0)));
    }
    let mut session = Session::of(&program, deadline);
    let solution = (session.solve() == SolveStatus::Optimal).then(|| session.solution())??;
    let mut prices = solution.row_duals.iter().map(|dual| (-dual).max(0.0));
    let [zones, centres] =
        [network.patients.len(), network.intakes.len()].map(|count| prices.by_ref().take(count).collect());
    Some(PriceCut { zones, centres, workloads: flown })
}

impl PriceCut {
    /// Adds Σ (λ − w) ≤ Σ β b + Σ α a + Σ Δ λ + Σ max(λ, γ) x, for flights λ, delayed flights w, undriven patients b,
    /// spare capacity a and open bases x. Each Δ is the least at which no flight of its base has a positive reduced
    /// profit, so the cut is valid even with inexact duals.
    pub fn add(&self, network: &Network, master: &mut CongestionMaster) {
        let CongestionMaster { program, sites, modes, .. } = master;
        let price = |at: usize| self.zones[network.routes[at].zone] + self.centres[network.routes[at].centre];
        let driven = (0..network.routes.len()).filter(|&at| network.routes[at].base.is_none());
        let mut terms: Vec<(usize, f64)> = driven.map(|at| (at, price(at))).collect();
        terms.extend((0..self.centres.len()).map(|at| (sites.centres[at], -self.centres[at] * network.intakes[at])));
        for mode in modes.iter() {
            let (base, gamma) = (mode.base, self.workloads[mode.base]);
            let cost = |&at: &usize| price(at) + gamma * network.routes[at].busy;
            let cheapest = network.flights[base].iter().map(cost).fold(f64::INFINITY, f64::min);
            terms.extend([(mode.flights, 1.0 + cheapest), (mode.delayed, -1.0)]);
            terms.extend(each(sites.used(base), -gamma));
            if gamma == 0.0 {
                terms.push((mode.flights, -1.0));
                continue;
            }
            // max(λ, γ) is γ plus an excess, which a further binary column switches on.
            let range = BaseRange::new(network, base);
            let most = range.bounds(Formulation::Benders, 1, range.span()).0;
            let [excess, is_over] =
                [Column::real(0.0, most), Column::integer(0.0, 1.0)].map(|column| program.column(column));
            program.row(Row::at_most(0.0, [(excess, 1.0), (is_over, -(most - gamma).max(0.0))]));
            program.row(Row::at_most(0.0, [(excess, 1.0), (mode.flights, -1.0), (is_over, gamma)]));
            terms.push((excess, -1.0));
        }
        let constant: f64 = self.zones.iter().zip(&network.patients).map(|(price, patients)| price * patients).sum();
        program.row(Row::at_most(constant + 1e-7, terms));
    }
}

//! The paper's restricted problem, which reroutes flights with all else held (its section 4.1.2), and the Benders cut
//! from its duals (Appendix G). Both are for one helicopter a base.

use serde::{Deserialize, Serialize};

use super::envelopes::{Reach, Style};
use super::master::Master;
use super::network::Network;
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, Program, Row, Session, Solved, each};

/// Prices at which no flight gains, so that they bound the worth of any flights.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cut {
    /// β, on each place's patients who are not driven.
    places: Vec<f64>,
    /// α, on each centre's room after those who are.
    centres: Vec<f64>,
    /// γ, on each base's workload.
    workloads: Vec<f64>,
}

/// The flows with the least delay that keep a master's drives and each base's number of flights, and their cut.
pub fn reroute(network: &Network, master: &Master, point: &[f64], deadline: Deadline) -> Option<(Vec<f64>, Cut)> {
    let flown: Vec<f64> = (0..network.flights.len()).map(|base| network.load(base, point).0.max(0.0)).collect();
    let column = |(route, &flow): (&super::network::Route, &f64)| match route.base {
        Some(base) => Column::real(flown[base] * route.busy, f64::INFINITY),
        None => Column { lower: flow, ..Column::real(0.0, flow) },
    };
    let mut program = Program { columns: network.routes.iter().zip(point).map(column).collect(), rows: Vec::new() };
    let [places, centres] = network.groups();
    let room = network.intakes.iter().zip(&master.sites.centres).map(|(most, &open)| most * point[open].round());
    for (routes, most) in places.into_iter().chain(centres).zip(network.patients.iter().copied().chain(room)) {
        let used: f64 = routes.iter().map(|&at| point[at]).sum();
        program.row(Row::at_most(most.max(used), each(routes, 1.0)));
    }
    for (routes, &flights) in network.flights.iter().zip(&flown) {
        program.row(Row::between(flights, flights, each(routes.iter().copied(), 1.0)));
    }
    let mut session = Session::of(&program, deadline);
    let solution = (session.solve() == Solved::Optimal).then(|| session.solution())??;
    let mut prices = solution.row_duals.iter().map(|dual| (-dual).max(0.0));
    let [places, centres] =
        [network.patients.len(), network.intakes.len()].map(|count| prices.by_ref().take(count).collect());
    Some((solution.values, Cut { places, centres, workloads: flown }))
}

impl Cut {
    /// Adds Σ (λ − w) ≤ Σ β b + Σ α a + Σ Δ λ + Σ max(λ, γ) x. Each Δ is the least at which no flight of its base
    /// gains, so the cut holds however exact the duals were.
    pub fn add(&self, network: &Network, master: &mut Master) {
        let Master { program, sites, modes } = master;
        let price = |at: usize| self.places[network.routes[at].place] + self.centres[network.routes[at].centre];
        let driven = (0..network.routes.len()).filter(|&at| network.routes[at].base.is_none());
        let mut terms: Vec<(usize, f64)> = driven.map(|at| (at, price(at))).collect();
        terms.extend((0..self.centres.len()).map(|at| (sites.centres[at], -self.centres[at] * network.intakes[at])));
        for mode in modes.iter() {
            let (base, knee) = (mode.base, self.workloads[mode.base]);
            let cost = |&at: &usize| price(at) + knee * network.routes[at].busy;
            let cheapest = network.flights[base].iter().map(cost).fold(f64::INFINITY, f64::min);
            terms.extend([(mode.flights, 1.0 + cheapest), (mode.delayed, -1.0)]);
            terms.extend(each(sites.used(base), -knee));
            if knee == 0.0 {
                terms.push((mode.flights, -1.0));
                continue;
            }
            // max(λ, γ) is γ and an excess, which a further 0/1 column allows.
            let reach = Reach::new(network, base);
            let most = reach.most(Style::Benders, 1, reach.span()).0;
            let [excess, is_over] =
                [Column::real(0.0, most), Column::integer(0.0, 1.0)].map(|column| program.column(column));
            program.row(Row::at_most(0.0, [(excess, 1.0), (is_over, -(most - knee).max(0.0))]));
            program.row(Row::at_most(0.0, [(excess, 1.0), (mode.flights, -1.0), (is_over, knee)]));
            terms.push((excess, -1.0));
        }
        let worth: f64 = self.places.iter().zip(&network.patients).map(|(price, patients)| price * patients).sum();
        program.row(Row::at_most(worth + 1e-7, terms));
    }
}

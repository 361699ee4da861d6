//! The relaxation that every method solves: sites, flows, and a bound from below on each base's delayed flights.

use itertools::Itertools;

use super::envelopes::{Envelope, Reach, Style, chord, price_at, toll};
use super::network::Network;
use super::sites::{Domain, Sites};
use crate::numerics::lp::{Column, Program, Row, each};
use crate::numerics::queueing::{erlang_c, erlang_c_slope};

/// One way to run a base: some helicopters, and a slice for their mean τ. The rest are its columns.
pub struct Mode {
    pub base: usize,
    helicopters: u32,
    slice: (f64, f64),
    chosen: usize,
    /// λ.
    pub flights: usize,
    /// r.
    workload: usize,
    /// q = Σ √τ × flow.
    root: usize,
    /// w.
    pub delayed: usize,
}

/// Its first columns are the routes' flows, and it minimises the negative of the objective.
pub struct Master {
    pub program: Program,
    pub sites: Sites,
    pub modes: Vec<Mode>,
}

/// Flows that each gain 1, within the patients of each place and the room of each open centre.
pub fn flows_and_sites(network: &Network, domain: &Domain) -> (Program, Sites) {
    let columns = network.routes.iter().map(|route| Column::real(-1.0, network.patients[route.place])).collect();
    let mut program = Program { columns, rows: Vec::new() };
    let sites = Sites::add(domain, &mut program);
    let [places, centres] = network.groups();
    for (routes, &patients) in places.into_iter().zip(&network.patients) {
        // Whole plans need no such row for each centre, but it makes the linear relaxation far tighter.
        for (centre, routes) in &routes.iter().chunk_by(|&&at| network.routes[at].centre) {
            if domain.centres[centre].0 == 0 && patients < network.intakes[centre] {
                program.row(Row::at_most(0.0, each(routes.copied(), 1.0).chain([(sites.centres[centre], -patients)])));
            }
        }
        if routes.len() > 1 {
            program.row(Row::at_most(patients, each(routes, 1.0)));
        }
    }
    for (centre, routes) in centres.into_iter().enumerate().filter(|(_, routes)| !routes.is_empty()) {
        program.row(Row::at_most(0.0, each(routes, 1.0).chain([(sites.centres[centre], -network.intakes[centre])])));
    }
    (program, sites)
}

impl Master {
    pub fn new(network: &Network, domain: &Domain, style: Style, envelopes: &[Envelope]) -> Self {
        let (program, sites) = flows_and_sites(network, domain);
        let mut master = Self { program, sites, modes: Vec::new() };
        for base in (0..network.flights.len()).filter(|&base| !network.flights[base].is_empty()) {
            master.add_base(network, base, style, &envelopes[base]);
            if domain.fleet[base].0 == 0 {
                master.link_places(network, base);
            }
        }
        master
    }

    /// A base that is partly open takes only that part of each place's patients.
    fn link_places(&mut self, network: &Network, base: usize) {
        for (place, routes) in &network.flights[base].iter().chunk_by(|&&at| network.routes[at].place) {
            let open = each(self.sites.used(base), -network.patients[place]);
            self.program.row(Row::at_most(0.0, each(routes.copied(), 1.0).chain(open)));
        }
    }

    fn add_base(&mut self, network: &Network, base: usize, style: Style, envelope: &Envelope) {
        let (reach, first, program) = (Reach::new(network, base), self.modes.len(), &mut self.program);
        let slices = envelope.slices(reach.span());
        for &(helicopters, count) in &self.sites.fleet[base] {
            let mut chosen = vec![count];
            if slices.len() > 1 {
                chosen = slices.iter().map(|_| program.column(Column::integer(0.0, 1.0))).collect();
                program.row(Row::between(0.0, 0.0, each(chosen.iter().copied(), 1.0).chain([(count, -1.0)])));
            }
            let is_shared = self.sites.fleet[base].len() * slices.len() > 1;
            for (&slice, chosen) in slices.iter().zip(chosen) {
                let [flights, workload, root, delayed] =
                    [0.0, 0.0, 0.0, 1.0].map(|cost| program.column(Column::real(cost, f64::INFINITY)));
                let mode = Mode { base, helicopters, slice, chosen, flights, workload, root, delayed };
                mode.add_limits(&reach, style, is_shared, program);
                mode.add_bounds(&reach, style, envelope, program);
                self.modes.push(mode);
            }
        }
        type Moment = (fn(&Mode) -> usize, fn(f64) -> f64);
        let moments: [Moment; 3] =
            [(|mode| mode.flights, |_| 1.0), (|mode| mode.workload, |busy| busy), (|mode| mode.root, f64::sqrt)];
        for (column, weight) in moments.into_iter().take(if style == Style::Root { 3 } else { 2 }) {
            let routes = network.flights[base].iter().map(|&at| (at, weight(network.routes[at].busy)));
            program.row(Row::between(0.0, 0.0, routes.chain(each(self.modes[first..].iter().map(column), -1.0))));
        }
    }

    /// The delayed flights that a point leaves uncounted at each base.
    fn errors<'a>(&'a self, point: &'a [f64]) -> impl Iterator<Item = (&'a Mode, f64)> {
        let error =
            |mode: &Mode| point[mode.flights] * erlang_c(mode.helicopters, point[mode.workload]) - point[mode.delayed];
        self.modes.iter().filter(|mode| point[mode.flights] > 1e-9).map(move |mode| (mode, error(mode)))
    }

    /// Adds the price at which each base stands, where its bound is short.
    pub fn add_prices(&self, point: &[f64], envelopes: &mut [Envelope]) {
        for (mode, _) in self.errors(point).filter(|(_, error)| *error > 1e-7) {
            let (flights, workload) = (point[mode.flights], point[mode.workload]);
            envelopes[mode.base]
                .add_price(mode.helicopters, price_at(mode.helicopters, flights, workload.min(flights * mode.slice.0)));
        }
    }

    /// Makes the bounds exact at a point for the bases that are furthest short, until the rest are short by `slack`.
    pub fn refine(&self, point: &[f64], slack: f64, envelopes: &mut [Envelope]) {
        let mut left: f64 = self.errors(point).map(|(_, error)| error).sum();
        for (mode, error) in self.errors(point).sorted_by(|a, b| b.1.total_cmp(&a.1)) {
            if left <= slack {
                break;
            }
            left -= error;
            let (flights, workload) = (point[mode.flights], point[mode.workload]);
            let price = price_at(mode.helicopters, flights, workload);
            envelopes[mode.base].add_price(mode.helicopters, price);
            let [constant, slope] = chord(mode.helicopters, price, mode.slice);
            let by_route = toll(mode.helicopters, price, (point[mode.root] / flights).powi(2)) * flights;
            let priced = by_route.max(constant * flights + slope * workload) - price;
            if priced - point[mode.delayed] < 0.7 * error {
                envelopes[mode.base].add_edge(workload / flights);
            }
        }
    }
}

impl Mode {
    /// `is_shared` says that the base has other modes, among which the totals could be split unevenly.
    fn add_limits(&self, reach: &Reach, style: Style, is_shared: bool, program: &mut Program) {
        let &Self { chosen, flights, workload, root, slice, .. } = self;
        let most = reach.most(style, self.helicopters, slice);
        program.row(Row::at_most(0.0, [(flights, 1.0), (chosen, -most.0)]));
        program.row(Row::at_most(0.0, [(workload, 1.0), (chosen, -most.1)]));
        if !is_shared {
            return;
        }
        program.row(Row::at_least(0.0, [(workload, 1.0), (flights, -slice.0)]));
        program.row(Row::at_most(0.0, [(workload, 1.0), (flights, -slice.1)]));
        let (low, high, middle) =
            (reach.span().0.sqrt(), reach.span().1.sqrt(), f64::midpoint(slice.0, slice.1).sqrt());
        if style == Style::Root {
            // √τ lies above its chord, and below its tangent.
            program.row(Row::at_least(0.0, [(root, low + high), (workload, -1.0), (flights, -low * high)]));
            program.row(Row::at_most(0.0, [(root, 2.0 * middle), (workload, -1.0), (flights, -middle * middle)]));
        }
    }

    fn add_bounds(&self, reach: &Reach, style: Style, envelope: &Envelope, program: &mut Program) {
        let &Self { helicopters, chosen, flights, workload, root, delayed, slice, .. } = self;
        let mut bound = |terms: [f64; 3], price: f64| {
            let moments = [flights, workload, root].into_iter().zip(terms);
            program.row(Row::at_most(0.0, moments.chain([(chosen, -price), (delayed, -1.0)])));
        };
        let most = reach.most(style, helicopters, slice);
        let typical = if style == Style::Root { most } else { (most.0, most.1.min(most.0 * slice.0)) };
        for price in envelope.prices(helicopters, typical).filter(|&price| price > 1e-9) {
            if style == Style::Root {
                bound(reach.curve(helicopters, price), price);
            }
            if style == Style::Root && slice != reach.span() {
                let [constant, slope] = chord(helicopters, price, slice);
                bound([constant, slope, 0.0], price);
            }
            if matches!(style, Style::Quadratic | Style::Benders) {
                bound([toll(helicopters, price, slice.0), 0.0, 0.0], price);
            }
        }
        if matches!(style, Style::McCormick | Style::Benders) {
            // (most λ − λ)(most C − C) ≥ 0, with C above its tangents.
            let worst = erlang_c(helicopters, most.1);
            for load in [1.0, 0.75, 0.5].map(|share| share * most.1).into_iter().take(helicopters as usize * 2 - 1) {
                let slope = erlang_c_slope(helicopters, load);
                bound([worst, most.0 * slope, 0.0], most.0 * (worst - erlang_c(helicopters, load) + slope * load));
            }
        }
    }
}

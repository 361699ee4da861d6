//! The master, a mixed-integer relaxation: sites, flows, and an underestimator of each base's delayed flights.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::envelopes::{BaseRange, Envelope, Formulation, chord, flight_cost, price_at};
use super::network::Network;
use super::sites::{Domain, SiteColumns};
use crate::numerics::lp::{Column, Program, Row, each};
use crate::numerics::queueing::{erlang_c, erlang_c_slope};

/// One disjunct of a base: a number of helicopters, and a piece in which their mean busy time τ lies. The fields from
/// `chosen` on are columns: the disjunct's binary variable, and the base's totals if it is chosen.
pub struct Disjunct {
    pub base: usize,
    helicopters: u32,
    piece: (f64, f64),
    chosen: usize,
    pub flights: usize,
    workload: usize,
    /// Σ √τ × flow.
    root: usize,
    pub delayed: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum CentreOrBase {
    Centre(usize),
    Base(usize),
}

/// The zone and the site of a linking row. Zones differ between networks, so outside a master one of its demand rows stands for the zone.
pub type LinkingRow = (usize, CentreOrBase);

/// Its first columns are the routes' flows, and it minimises the negative of the objective.
pub struct CongestionMaster {
    pub program: Program,
    pub sites: SiteColumns,
    pub modes: Vec<Disjunct>,
    /// Each linking row's number, with its zone and site.
    pub links: Vec<(usize, LinkingRow)>,
}

/// A program that maximises total flow, within each zone's patients and each open centre's capacity.
pub fn flows_and_sites(network: &Network, domain: &Domain) -> (Program, SiteColumns) {
    let CongestionMaster { program, sites, .. } = without_bases(network, domain);
    (program, sites)
}

fn without_bases(network: &Network, domain: &Domain) -> CongestionMaster {
    let columns = network.routes.iter().map(|route| Column::real(-1.0, network.patients[route.zone])).collect();
    let mut program = Program { columns, rows: Vec::new() };
    let sites = SiteColumns::add(domain, &mut program);
    let ([zones, centres], mut links) = (network.groups(), Vec::new());
    for (zone, (routes, &patients)) in zones.into_iter().zip(&network.patients).enumerate() {
        for (centre, routes) in &routes.iter().chunk_by(|&&at| network.routes[at].centre) {
            if domain.centres[centre].0 == 0 && patients < network.intakes[centre] {
                links.push((program.rows.len(), (zone, CentreOrBase::Centre(centre))));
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
    CongestionMaster { program, sites, modes: Vec::new(), links }
}

impl CongestionMaster {
    pub fn new(network: &Network, domain: &Domain, form: Formulation, envelopes: &[Envelope]) -> Self {
        let mut master = without_bases(network, domain);
        for base in (0..network.flights.len()).filter(|&base| !network.flights[base].is_empty()) {
            master.add_base(network, base, form, &envelopes[base]);
            if domain.fleet[base].0 == 0 {
                master.link_zones(network, base);
            }
        }
        master
    }

    /// Linking rows: a base that is partly open takes only that part of each zone's patients.
    fn link_zones(&mut self, network: &Network, base: usize) {
        for (zone, routes) in &network.flights[base].iter().chunk_by(|&&at| network.routes[at].zone) {
            let open = each(self.sites.used(base), -network.patients[zone]);
            self.links.push((self.program.rows.len(), (zone, CentreOrBase::Base(base))));
            self.program.row(Row::at_most(0.0, each(routes.copied(), 1.0).chain(open)));
        }
    }

    fn add_base(&mut self, network: &Network, base: usize, form: Formulation, envelope: &Envelope) {
        let (range, first, program) = (BaseRange::new(network, base), self.modes.len(), &mut self.program);
        let pieces = envelope.pieces(range.span());
        for &(helicopters, count) in &self.sites.fleet[base] {
            let mut chosen = vec![count];
            if pieces.len() > 1 {
                chosen = pieces.iter().map(|_| program.column(Column::integer(0.0, 1.0))).collect();
                program.row(Row::between(0.0, 0.0, each(chosen.iter().copied(), 1.0).chain([(count, -1.0)])));
            }
            let is_shared = self.sites.fleet[base].len() * pieces.len() > 1;
            for (&piece, chosen) in pieces.iter().zip(chosen) {
                let [flights, workload, root, delayed] =
                    [0.0, 0.0, 0.0, 1.0].map(|cost| program.column(Column::real(cost, f64::INFINITY)));
                let mode = Disjunct { base, helicopters, piece, chosen, flights, workload, root, delayed };
                mode.add_ranges(&range, form, is_shared, program);
                mode.add_envelope(&range, form, envelope, program);
                self.modes.push(mode);
            }
        }
        type Moment = (fn(&Disjunct) -> usize, fn(f64) -> f64);
        let moments: [Moment; 3] =
            [(|mode| mode.flights, |_| 1.0), (|mode| mode.workload, |busy| busy), (|mode| mode.root, f64::sqrt)];
        for (column, weight) in moments.into_iter().take(if form == Formulation::Sqrt { 3 } else { 2 }) {
            let routes = network.flights[base].iter().map(|&at| (at, weight(network.routes[at].busy)));
            program.row(Row::between(0.0, 0.0, routes.chain(each(self.modes[first..].iter().map(column), -1.0))));
        }
    }

    /// For each mode in use at a point, how far its delayed flights are underestimated.
    fn errors<'a>(&'a self, point: &'a [f64]) -> impl Iterator<Item = (&'a Disjunct, f64)> {
        let error = |mode: &Disjunct| {
            point[mode.flights] * erlang_c(mode.helicopters, point[mode.workload]) - point[mode.delayed]
        };
        self.modes.iter().filter(|mode| point[mode.flights] > 1e-9).map(move |mode| (mode, error(mode)))
    }

    /// Adds a tangent at each base whose delayed flights the point underestimates.
    pub fn add_prices(&self, point: &[f64], envelopes: &mut [Envelope]) {
        for (mode, _) in self.errors(point).filter(|(_, error)| *error > 1e-7) {
            let (flights, workload) = (point[mode.flights], point[mode.workload]);
            envelopes[mode.base]
                .add_price(mode.helicopters, price_at(mode.helicopters, flights, workload.min(flights * mode.piece.0)));
        }
    }

    /// Shifts the envelopes of every base that flies anyone at a point.
    pub fn shift(&self, point: &[f64], envelopes: &mut [Envelope]) {
        let used = self.modes.iter().filter(|mode| point[mode.flights] > 1e-6);
        for (base, modes) in &used.chunk_by(|mode| mode.base) {
            let means = modes.map(|mode| (mode.piece.0, point[mode.workload] / point[mode.flights]));
            envelopes[base].shift(&means.collect_vec());
        }
    }

    /// Refines the envelopes at a point, largest error first, until the remaining errors sum to at most `slack`.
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
            let [constant, slope] = chord(mode.helicopters, price, mode.piece);
            let by_route = flight_cost(mode.helicopters, price, (point[mode.root] / flights).powi(2)) * flights;
            let priced = by_route.max(constant * flights + slope * workload) - price;
            if priced - point[mode.delayed] < 0.7 * error {
                envelopes[mode.base].add_edge(workload / flights);
            }
        }
    }
}

impl Disjunct {
    /// `is_shared` says that the base has other modes, among which the totals could be split unevenly.
    fn add_ranges(&self, range: &BaseRange, form: Formulation, is_shared: bool, program: &mut Program) {
        let &Self { chosen, flights, workload, root, piece, .. } = self;
        let most = range.bounds(form, self.helicopters, piece);
        program.row(Row::at_most(0.0, [(flights, 1.0), (chosen, -most.0)]));
        program.row(Row::at_most(0.0, [(workload, 1.0), (chosen, -most.1)]));
        if !is_shared {
            return;
        }
        program.row(Row::at_least(0.0, [(workload, 1.0), (flights, -piece.0)]));
        program.row(Row::at_most(0.0, [(workload, 1.0), (flights, -piece.1)]));
        let (low, high, middle) =
            (range.span().0.sqrt(), range.span().1.sqrt(), f64::midpoint(piece.0, piece.1).sqrt());
        if form == Formulation::Sqrt {
            // √τ lies above its chord, and below its tangent.
            program.row(Row::at_least(0.0, [(root, low + high), (workload, -1.0), (flights, -low * high)]));
            program.row(Row::at_most(0.0, [(root, 2.0 * middle), (workload, -1.0), (flights, -middle * middle)]));
        }
    }

    fn add_envelope(&self, range: &BaseRange, form: Formulation, envelope: &Envelope, program: &mut Program) {
        let &Self { helicopters, chosen, flights, workload, root, delayed, piece, .. } = self;
        let mut bound = |terms: [f64; 3], price: f64| {
            let moments = [flights, workload, root].into_iter().zip(terms);
            program.row(Row::at_most(0.0, moments.chain([(chosen, -price), (delayed, -1.0)])));
        };
        let most = range.bounds(form, helicopters, piece);
        let typical = if form == Formulation::Sqrt { most } else { (most.0, most.1.min(most.0 * piece.0)) };
        for price in envelope.prices(helicopters, typical).filter(|&price| price > 1e-9) {
            if form == Formulation::Sqrt {
                bound(range.curve(helicopters, price), price);
            }
            if form == Formulation::Sqrt && piece != range.span() {
                let [constant, slope] = chord(helicopters, price, piece);
                bound([constant, slope, 0.0], price);
            }
            if matches!(form, Formulation::Quadratic | Formulation::Benders) {
                bound([flight_cost(helicopters, price, piece.0), 0.0, 0.0], price);
            }
        }
        if matches!(form, Formulation::McCormick | Formulation::Benders) {
            // McCormick's inequality (max λ − λ)(max C − C) ≥ 0, with the convex C replaced by its tangents.
            let worst = erlang_c(helicopters, most.1);
            for load in [1.0, 0.75, 0.5].map(|share| share * most.1).into_iter().take(helicopters as usize * 2 - 1) {
                let slope = erlang_c_slope(helicopters, load);
                bound([worst, most.0 * slope, 0.0], most.0 * (worst - erlang_c(helicopters, load) + slope * load));
            }
        }
    }
}

//! Linear underestimators of a base's delayed flights, w = λ C(r). Here λ is its flights a day, τ the time for which a
//! flight keeps a helicopter, r = Σ τ × flow its workload, and C Erlang's delay formula.
//!
//! For any price β on a base, let φ(τ) be the least of C(r) + β τ / r over r. Then w ≥ Σ φ(τ) × flow − β, since putting
//! in the base's own r gives exactly w. With one helicopter φ is 2 √(β τ), and these are the tangents of (Σ √τ ×
//! flow)². They are exact where all flights take equally long. Otherwise the range of the base's mean τ is cut into
//! pieces: φ is concave, so its chord over a piece bounds w too, and meets it as the pieces narrow.

use serde::{Deserialize, Serialize};

use super::network::Network;
use crate::numerics::queueing::{best_workload, erlang_c, erlang_c_slope, last_where};

/// The number of prices that every piece starts with.
const PRICES: u32 = 12;
/// The breakpoints that shifting keeps at a base.
const MOST_EDGES: usize = 10;
/// A piece is not split for a mean τ that is within this share of its lower end.
const LEAST_SHIFT: f64 = 0.002;

/// Which underestimators a master uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Formulation {
    /// φ on each route, and its chord over each piece.
    Sqrt,
    /// The quadratic envelopes of Cho and others: φ at each piece's lower end.
    Quadratic,
    McCormick,
    /// The quadratic and McCormick envelopes together, with Benders cuts.
    Benders,
    /// No one is delayed.
    Uncongested,
}

/// φ(`busy`): the coefficient of one flight in the underestimator with this price.
pub fn flight_cost(helicopters: u32, price: f64, busy: f64) -> f64 {
    if helicopters == 1 || price * busy == 0.0 {
        return 2.0 * (price * busy).sqrt();
    }
    let falls = |load: f64| load * load * erlang_c_slope(helicopters, load) <= price * busy;
    let load = last_where(helicopters.into(), falls).max(f64::MIN_POSITIVE);
    erlang_c(helicopters, load) + price * busy / load - 1e-12
}

/// The price whose bound is tightest at some flights and workload.
pub fn price_at(helicopters: u32, flights: f64, workload: f64) -> f64 {
    flights * workload * erlang_c_slope(helicopters, workload)
}

/// The intercept and slope of the line through φ at two values of τ.
pub fn chord(helicopters: u32, price: f64, (low, high): (f64, f64)) -> [f64; 2] {
    let [first, last] = [low, high].map(|busy| flight_cost(helicopters, price, busy));
    let slope = if high - low > 1e-9 { (last - first) / (high - low) } else { 0.0 };
    [first - slope * low, slope]
}

/// The range of busy times and of flights that a base's routes allow.
pub struct BaseRange {
    /// The distinct values of τ, in ascending order.
    busy: Vec<f64>,
    /// The most flights a day that there are patients and room for.
    flights: f64,
    /// Each zone's least τ and its patients, the least first.
    quickest: Vec<(f64, f64)>,
}

impl BaseRange {
    pub fn new(network: &Network, base: usize) -> Self {
        let routes = || network.flights[base].iter().map(|&at| network.routes[at]);
        let total = |mut ids: Vec<usize>, sizes: &[f64]| {
            ids.sort_unstable();
            ids.dedup();
            ids.into_iter().map(|id| sizes[id]).sum::<f64>()
        };
        let patients = total(routes().map(|route| route.zone).collect(), &network.patients);
        let room = total(routes().map(|route| route.centre).collect(), &network.intakes);
        let mut busy: Vec<f64> = routes().map(|route| route.busy).collect();
        busy.sort_by(f64::total_cmp);
        busy.dedup();
        let zones = network.flights[base].chunk_by(|&a, &b| network.routes[a].zone == network.routes[b].zone);
        let least = |routes: &[usize]| routes.iter().map(|&at| network.routes[at].busy).fold(f64::INFINITY, f64::min);
        let mut quickest: Vec<_> =
            zones.map(|routes| (least(routes), network.patients[network.routes[routes[0]].zone])).collect();
        quickest.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self { busy, flights: patients.min(room), quickest }
    }

    /// The most flights a day whose mean τ is at most some value.
    fn most_with_mean(&self, mean: f64) -> f64 {
        let (mut flights, mut slack) = (0.0, 0.0);
        for &(busy, patients) in &self.quickest {
            let taken = if busy <= mean { patients } else { patients.min(slack / (busy - mean)) };
            (flights, slack) = (flights + taken, (slack + taken * (mean - busy)).max(0.0));
        }
        flights + 1e-7
    }

    pub fn span(&self) -> (f64, f64) {
        (self.busy[0], self.busy[self.busy.len() - 1])
    }

    /// Bounds on flights and workload in a piece that keep an optimal solution (Cho and others, Appendix D).
    pub fn bounds(&self, form: Formulation, helicopters: u32, (low, high): (f64, f64)) -> (f64, f64) {
        let workload =
            if form == Formulation::Uncongested { helicopters.into() } else { best_workload(helicopters) + 1e-9 };
        // Few patients are near a base, so this keeps a relaxation from charging many flights at the lowest pieces.
        let near = if form == Formulation::Quadratic { self.most_with_mean(high) } else { f64::INFINITY };
        let flights = self.flights.min(workload / low).min(near);
        (flights, workload.min(flights * high))
    }

    /// The coefficients of 1, τ and √τ in a curve that is at or below φ on every route.
    pub fn curve(&self, helicopters: u32, price: f64) -> [f64; 3] {
        let (low, high) = (self.span().0.sqrt(), self.span().1.sqrt());
        if helicopters == 1 {
            return [0.0, 0.0, 2.0 * price.sqrt()];
        }
        if high - low < 0.02 * high || high == 0.0 {
            let [constant, slope] = chord(helicopters, price, self.span());
            return [constant, slope, 0.0];
        }
        // A parabola in √τ through three points, lowered by the most that it overshoots.
        let roots = [0.1, 0.5, 0.9].map(|share| low + share * (high - low));
        let [a, b, c] = roots.map(|root| flight_cost(helicopters, price, root * root));
        let (first, second) = ((b - a) / (roots[1] - roots[0]), (c - b) / (roots[2] - roots[1]));
        let square = (second - first) / (roots[2] - roots[0]);
        let linear = first - square * (roots[0] + roots[1]);
        let room = |&busy: &f64| flight_cost(helicopters, price, busy) - square * busy - linear * busy.sqrt();
        [self.busy.iter().map(room).fold(f64::INFINITY, f64::min), square, linear]
    }
}

/// The refinements made so far to one base's underestimator.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Envelope {
    /// The breakpoints between pieces, as ascending values of τ.
    edges: Vec<f64>,
    /// Further prices, each for a number of helicopters.
    prices: Vec<(u32, f64)>,
}

impl Envelope {
    pub fn pieces(&self, (low, high): (f64, f64)) -> Vec<(f64, f64)> {
        let inner = self.edges.iter().copied().filter(|&edge| low + 1e-7 < edge && edge < high - 1e-7);
        let edges: Vec<f64> = [low].into_iter().chain(inner).chain([high]).collect();
        edges.windows(2).map(|pair| (pair[0], pair[1])).collect()
    }

    /// The prices for a piece with these bounds: some spaced evenly in workload, then those that refinement added.
    pub fn prices(&self, helicopters: u32, (flights, workload): (f64, f64)) -> impl Iterator<Item = f64> {
        let share = |step: u32| f64::from(step) / f64::from(PRICES);
        let even = (1..=PRICES).map(move |step| price_at(helicopters, share(step) * flights, share(step) * workload));
        even.chain(self.prices.iter().filter(move |(count, _)| *count == helicopters).map(|(_, price)| *price))
    }

    pub fn add_price(&mut self, helicopters: u32, price: f64) {
        if self.prices.iter().all(|&(count, other)| count != helicopters || (other - price).abs() > 1e-6 * price) {
            self.prices.push((helicopters, price));
        }
    }

    pub fn add_edge(&mut self, edge: f64) {
        if self.edges.iter().all(|other| (other - edge).abs() > 1e-7) {
            self.edges.insert(self.edges.partition_point(|&other| other < edge), edge);
        }
    }

    /// Shifts the breakpoints (Cho and others, Appendix F): adds one half way from each piece's lower end to a mean τ
    /// within it. While there are too many, the one furthest from those means goes, so that its piece joins the one below.
    pub fn shift(&mut self, used: &[(f64, f64)]) {
        used.iter()
            .filter(|(low, mean)| *mean > low * (1.0 + LEAST_SHIFT))
            .for_each(|&(low, mean)| self.add_edge(f64::midpoint(low, mean)));
        let distance = |edge: f64| used.iter().map(|(_, mean)| (edge / mean).ln().abs()).fold(f64::INFINITY, f64::min);
        while self.edges.len() > MOST_EDGES {
            let furthest =
                (0..self.edges.len()).max_by(|&a, &b| distance(self.edges[a]).total_cmp(&distance(self.edges[b])));
            self.edges.remove(furthest.unwrap_or(0));
        }
    }
}

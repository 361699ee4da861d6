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
        Self { busy, flights: patients.min(room) }
    }

    pub fn span(&self) -> (f64, f64) {
        (self.busy[0], self.busy[self.busy.len() - 1])
    }

    /// Bounds on flights and workload in a piece that keep an optimal solution (Cho and others, Appendix D).
    pub fn bounds(&self, form: Formulation, helicopters: u32, (low, high): (f64, f64)) -> (f64, f64) {
        let workload =
            if form == Formulation::Uncongested { helicopters.into() } else { best_workload(helicopters) + 1e-9 };
        let flights = self.flights.min(workload / low);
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

    /// Shifts the breakpoints (Cho and others, Appendix F): adds one half way up to the mean τ, and keeps only the next
    /// below it.
    pub fn shift(&mut self, least: f64, mean: f64) {
        self.edges.retain(|&edge| edge <= mean);
        let below = self.edges.last().copied();
        self.edges = below.into_iter().collect();
        self.add_edge(f64::midpoint(below.unwrap_or(least), mean));
    }
}

//! Linear bounds from below on a base's delayed flights, w = λ C(r), where C is Erlang's delay formula.
//!
//! For any price β on a base, let φ(τ) be the least of C(r) + β τ / r over r. Then w ≥ Σ φ(τ) × flow − β, since putting
//! in the base's own r gives exactly w. With one helicopter φ is 2 √(β τ), and these are the tangents of (Σ √τ × flow)².
//! They are exact where all flights take equally long. Otherwise the base's mean τ is put in one of some slices: φ is
//! concave, so its chord over the slice bounds w too, and meets it as slices narrow.

use serde::{Deserialize, Serialize};

use super::network::Network;
use crate::numerics::queueing::{best_workload, erlang_c, erlang_c_slope, last_where};

/// Prices in every slice, before any is added where a solution lies.
const PRICES: u32 = 12;

/// Which bounds a master uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// φ on each route, and its chord over each slice.
    Root,
    /// The paper's quadratic envelopes: φ at each slice's lower edge.
    Quadratic,
    McCormick,
    /// Both of those, and Benders cuts.
    Benders,
    /// No one is delayed.
    Uncongested,
}

/// φ, for some helicopters and a price.
pub fn toll(helicopters: u32, price: f64, busy: f64) -> f64 {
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

/// The terms in 1 and τ of the line through φ at two values of τ.
pub fn chord(helicopters: u32, price: f64, (low, high): (f64, f64)) -> [f64; 2] {
    let [first, last] = [low, high].map(|busy| toll(helicopters, price, busy));
    let slope = if high - low > 1e-9 { (last - first) / (high - low) } else { 0.0 };
    [first - slope * low, slope]
}

/// What a base's routes allow.
pub struct Reach {
    /// The values of τ, rising.
    busy: Vec<f64>,
    /// The most flights a day that there are patients and room for.
    flights: f64,
}

impl Reach {
    pub fn new(network: &Network, base: usize) -> Self {
        let routes = || network.flights[base].iter().map(|&at| network.routes[at]);
        let total = |mut ids: Vec<usize>, sizes: &[f64]| {
            ids.sort_unstable();
            ids.dedup();
            ids.into_iter().map(|id| sizes[id]).sum::<f64>()
        };
        let patients = total(routes().map(|route| route.place).collect(), &network.patients);
        let room = total(routes().map(|route| route.centre).collect(), &network.intakes);
        let mut busy: Vec<f64> = routes().map(|route| route.busy).collect();
        busy.sort_by(f64::total_cmp);
        busy.dedup();
        Self { busy, flights: patients.min(room) }
    }

    pub fn span(&self) -> (f64, f64) {
        (self.busy[0], self.busy[self.busy.len() - 1])
    }

    /// The most flights and workload that some best solution has in a slice (the paper's Appendix D).
    pub fn most(&self, style: Style, helicopters: u32, (low, high): (f64, f64)) -> (f64, f64) {
        let workload = if style == Style::Uncongested { helicopters.into() } else { best_workload(helicopters) + 1e-9 };
        let flights = self.flights.min(workload / low);
        (flights, workload.min(flights * high))
    }

    /// The terms in 1, τ and √τ of a curve that is at or below φ on every route.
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
        let [a, b, c] = roots.map(|root| toll(helicopters, price, root * root));
        let (first, second) = ((b - a) / (roots[1] - roots[0]), (c - b) / (roots[2] - roots[1]));
        let square = (second - first) / (roots[2] - roots[0]);
        let linear = first - square * (roots[0] + roots[1]);
        let room = |&busy: &f64| toll(helicopters, price, busy) - square * busy - linear * busy.sqrt();
        [self.busy.iter().map(room).fold(f64::INFINITY, f64::min), square, linear]
    }
}

/// What has been learnt of one base.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Envelope {
    /// Values of τ between slices, rising.
    edges: Vec<f64>,
    /// Further prices, each for a number of helicopters.
    prices: Vec<(u32, f64)>,
}

impl Envelope {
    pub fn slices(&self, (low, high): (f64, f64)) -> Vec<(f64, f64)> {
        let inner = self.edges.iter().copied().filter(|&edge| low + 1e-7 < edge && edge < high - 1e-7);
        let edges: Vec<f64> = [low].into_iter().chain(inner).chain([high]).collect();
        edges.windows(2).map(|pair| (pair[0], pair[1])).collect()
    }

    /// The prices for a slice whose flights and workload are at most these. They are spaced evenly in workload.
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

    /// The paper's Appendix F: a new edge half way up to the mean τ, with one more kept below it and none above.
    pub fn shift(&mut self, least: f64, mean: f64) {
        self.edges.retain(|&edge| edge <= mean);
        let below = self.edges.last().copied();
        self.edges = below.into_iter().collect();
        self.add_edge(f64::midpoint(below.unwrap_or(least), mean));
    }
}

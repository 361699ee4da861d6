//! The best flows for one plan, whole or fractional, by column generation.
//!
//! Only the bases' capacities and `direct_share` tie rows together. So a small program on HiGHS mixes, for each group of
//! rows, the policies that are best at some prices, and its duals are the next prices. The prices also prove a bound.

use super::market::{Market, PENALTY, Prices, Way};
use super::options::{Options, Place};
use crate::algorithms::benders::Cut;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::numerics::lp::{Column, Row, Session, Solved};

const MOST_ROUNDS: usize = 2000;

/// What is asked of the flows.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub options: &'a Options,
    pub point: &'a [f64],
    /// A day's flights for one helicopter.
    pub flights: f64,
    /// Patients a day who must go straight to a major centre.
    pub direct: f64,
}

/// What one group does at some prices.
#[derive(Default)]
struct Policy {
    on_time: f64,
    worth: f64,
    direct: f64,
    flights: Vec<f64>,
}

pub struct Flows {
    /// Patients on time, less penalties.
    pub value: f64,
    /// No flows have a greater value.
    pub bound: f64,
    /// The prices that prove the bound.
    pub prices: Prices,
    /// Direct patients too few.
    pub shortfall: f64,
    tried: Vec<Prices>,
    /// The prices, group and share of each policy in use.
    mix: Vec<(usize, usize, f64)>,
}

impl Task<'_> {
    fn policy(&self, market: &Market<'_>, group: &[Place]) -> Policy {
        let (mut policy, mut ways) =
            (Policy { flights: vec![0.0; self.options.bases], ..Policy::default() }, Vec::new());
        for place in group {
            market.ways(place, &mut ways);
            for (share, way) in market.shares(&ways) {
                let patients = share * place.patients;
                policy.on_time += patients * way.chance;
                policy.worth += patients * way.worth;
                policy.direct += if way.centre.is_some() && way.transfer.is_none() { patients } else { 0.0 };
                let bases = way.base.into_iter().chain(way.transfer.and_then(|transfer| transfer.base));
                bases.for_each(|base| policy.flights[base] += patients);
            }
        }
        policy
    }

    /// Solves from some prices, until the bound is within `tolerance` of the value, as a share of all patients.
    pub fn solve(&self, start: &Prices, tolerance: f64) -> Result<Flows> {
        let (options, groups) = (self.options, self.options.groups.len());
        let open: Vec<usize> = (0..options.bases).filter(|&base| self.point[base] > 0.0).collect();
        let patients: f64 = options.places().map(|place| place.patients).sum();
        // HiGHS's tolerances are absolute, so a group's patients count as a hundred.
        let unit = 100.0 * groups as f64 / patients;
        let capacity = |base: usize| self.flights * self.point[base];
        let mut rows = vec![Row::between(1.0, 1.0, []); groups];
        rows.extend(open.iter().map(|&base| Row::at_most((capacity(base) * unit).min(1e9), [])));
        rows.push(Row::at_least(self.direct * unit, []));
        let direct_row = rows.len() - 1;
        let mut session = Session::new(Deadline::default()).for_resolving(f64::INFINITY);
        session.add_rows(&rows);
        session.add_column(Column::real(PENALTY, f64::INFINITY), &[(direct_row, 1.0)]);

        let priced = |price: &dyn Fn(usize) -> f64, direct: f64| Prices {
            flights: (0..options.bases).map(|base| if self.point[base] > 0.0 { price(base) } else { 0.0 }).collect(),
            direct,
        };
        // With flights beyond price no one flies, so the first program is feasible.
        let mut queue =
            vec![priced(&|_| 10.0 * PENALTY, start.direct), priced(&|base| start.flights[base], start.direct)];
        let (mut columns, mut known) = (Vec::new(), vec![f64::NEG_INFINITY; groups]);
        let mut flows = Flows {
            value: f64::NEG_INFINITY,
            bound: f64::INFINITY,
            prices: start.clone(),
            shortfall: 0.0,
            tried: Vec::new(),
            mix: Vec::new(),
        };
        let market = Market::new(options, self.point, start, false);
        let narrowed = |places: &Vec<Place>| places.iter().map(|place| market.narrowed(place)).collect();
        let narrowed: Vec<Vec<Place>> = options.groups.iter().map(narrowed).collect();
        for _ in 0..MOST_ROUNDS {
            let before = columns.len();
            for prices in queue.drain(..) {
                let market = Market::new(options, self.point, &prices, false);
                let mut bound = open.iter().map(|&base| prices.flights[base] * capacity(base)).sum::<f64>()
                    - prices.direct * self.direct;
                for (group, places) in narrowed.iter().enumerate() {
                    let policy = self.policy(&market, places);
                    bound += policy.worth;
                    if policy.worth * unit > known[group] + 1e-7 {
                        let flights =
                            open.iter().enumerate().map(|(row, &base)| (groups + row, policy.flights[base] * unit));
                        let entries = flights.chain([(group, 1.0), (direct_row, policy.direct * unit)]);
                        let entries: Vec<(usize, f64)> = entries.filter(|&(_, entry)| entry > 1e-9).collect();
                        session.add_column(Column::real(-policy.on_time * unit, f64::INFINITY), &entries);
                        columns.push((flows.tried.len(), group));
                    }
                }
                if bound < flows.bound {
                    (flows.bound, flows.prices) = (bound, prices.clone());
                }
                flows.tried.push(prices);
            }
            if columns.len() == before || flows.bound - flows.value <= tolerance * patients {
                break;
            }
            let (Solved::Optimal, Some(solution)) = (session.solve(), session.solution()) else {
                return Err(Error::Failed("HiGHS could not solve the flows of a plan".into()));
            };
            (flows.value, flows.shortfall) = (-session.objective() / unit, solution.values[0] / unit);
            let used = columns.iter().zip(&solution.values[1..]).filter(|(_, share)| **share > 0.0);
            flows.mix = used.map(|(&(prices, group), &share)| (prices, group, share)).collect();
            known = solution.row_duals[..groups].iter().map(|dual| -dual).collect();
            let price =
                |base: usize| open.binary_search(&base).map_or(0.0, |row| (-solution.row_duals[groups + row]).max(0.0));
            queue.push(priced(&price, solution.row_duals[direct_row].max(0.0)));
        }
        Ok(flows)
    }

    /// Visits each way that the flows use, with its patients.
    pub fn each_way(&self, flows: &Flows, mut visit: impl FnMut(f64, &Place, &Way)) {
        let mut ways = Vec::new();
        for policies in flows.mix.chunk_by(|a, b| a.0 == b.0) {
            let market = Market::new(self.options, self.point, &flows.tried[policies[0].0], false);
            for &(_, group, weight) in policies {
                for place in &self.options.groups[group] {
                    market.ways(place, &mut ways);
                    market.shares(&ways).for_each(|(share, way)| visit(weight * share * place.patients, place, way));
                }
            }
        }
    }

    /// A cut for each group. A row is worth at most its last way in use, plus what each tie's best way adds to that.
    pub fn cuts(&self, prices: &Prices, bases_used: &[Vec<bool>]) -> Vec<Cut> {
        let (market, mut ways) = (Market::new(self.options, self.point, prices, true), Vec::new());
        let cut = |(group, places): (usize, &Vec<Place>)| {
            let (mut constant, mut gains) = (0.0, vec![0.0; self.point.len()]);
            for place in places {
                market.ways(place, &mut ways);
                let last = market.shares(&ways).last().map_or(0.0, |(_, way)| way.worth);
                constant += place.patients * last;
                for (site, way) in ways.iter().filter_map(|way| Some((way.tie?, way))) {
                    gains[site] += place.patients * (way.worth - last).max(0.0);
                }
            }
            let flight_prices = prices.flights.iter().copied().enumerate();
            Cut {
                group,
                constant,
                gains: gains.into_iter().enumerate().filter(|&(_, gain)| gain > 0.0).collect(),
                direct_price: prices.direct,
                flight_prices: flight_prices.filter(|&(base, price)| price > 0.0 && bases_used[group][base]).collect(),
            }
        };
        self.options.groups.iter().enumerate().map(cut).collect()
    }
}

//! The optimal flows for one plan, integer or fractional, by Dantzig-Wolfe decomposition.
//!
//! Only the bases' capacities and `direct_share` couple demand rows. The restricted master mixes, for each group of
//! rows, the routings that are optimal at some prices. Its duals are the next prices, and give a Lagrangian bound.

use itertools::Itertools;
use rayon::prelude::*;

use super::options::{Scene, TransferOptions};
use super::pricing::{PENALTY, PricedRoute, Pricer, Prices};
use crate::algorithms::benders::Cut;
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::numerics::lp::{Column, Row, Session, SolveStatus};

const MAX_ROUNDS: usize = 2000;
/// A thread prices at least this many rows at a time.
const ROWS_A_PRICING: usize = 1000;
/// The optimality gap at which column generation stops for a score, as a share of all patients.
pub const EXACT_TOLERANCE: f64 = 1e-10;

/// The flow problem at `point`, which holds each base's helicopters and then each hospital's upgrade.
#[derive(Clone, Copy)]
pub struct FlowProblem<'a> {
    pub options: &'a TransferOptions,
    pub point: &'a [f64],
    /// A day's flights for one helicopter.
    pub flights: f64,
    /// Patients a day who must go straight to a major centre.
    pub direct: f64,
}

/// A column of the master: the totals of one group's optimal routing at some prices.
#[derive(Default)]
struct GroupRouting {
    /// Patients on time, less any margins.
    on_time: f64,
    profit: f64,
    direct: f64,
    flights: Vec<f64>,
}

#[derive(Default)]
pub struct Flows {
    /// Patients on time, less penalties.
    pub value: f64,
    /// An upper bound on the optimal value.
    pub bound: f64,
    /// The prices that prove the bound.
    pub prices: Prices,
    /// How far the direct patients fall short of the number required.
    pub shortfall: f64,
    tried: Vec<Prices>,
    /// For each column in use: the index of its prices in `tried`, its group and its weight.
    mix: Vec<(usize, usize, f64)>,
}

impl FlowProblem<'_> {
    fn routing(&self, pricer: &Pricer<'_>, group: &[Scene]) -> GroupRouting {
        let mut routing = GroupRouting { flights: vec![0.0; self.options.bases], ..GroupRouting::default() };
        let mut routes = Vec::new();
        for origin in group {
            pricer.routes(origin, &mut routes);
            for (share, route) in pricer.shares(&routes) {
                let patients = share * origin.patients;
                routing.on_time += patients * (route.chance - route.transfer.map_or(0.0, |transfer| transfer.margin));
                routing.profit += patients * route.profit;
                routing.direct += if route.centre.is_some() && route.transfer.is_none() { patients } else { 0.0 };
                let bases = route.base.into_iter().chain(route.transfer.and_then(|transfer| transfer.base));
                for base in bases {
                    routing.flights[base] += patients;
                    routing.on_time -= patients * self.options.margins.flight;
                }
            }
        }
        routing
    }

    /// Generates columns from the prices `start` until the gap is within `tolerance`, as a share of all patients.
    pub fn solve(&self, start: &Prices, tolerance: f64, team: &Team) -> Result<Flows> {
        let (options, groups) = (self.options, self.options.groups.len());
        let open: Vec<usize> = (0..options.bases).filter(|&base| self.point[base] > 0.0).collect();
        let patients = options.patients();
        // HiGHS's tolerances are absolute, so the patients are scaled to a hundred in an average group.
        let unit = 100.0 * groups as f64 / patients;
        let capacity = |base: usize| self.flights * self.point[base];
        let mut rows = vec![Row::between(1.0, 1.0, []); groups];
        rows.extend(open.iter().map(|&base| Row::at_most((capacity(base) * unit).min(1e9), [])));
        rows.push(Row::at_least(self.direct * unit, []));
        let direct_row = rows.len() - 1;
        let mut session = Session::new(&Deadline::default()).for_resolving(f64::INFINITY);
        session.add_rows(&rows);
        session.add_column(Column::real(PENALTY, f64::INFINITY), &[(direct_row, 1.0)]);

        let priced = |price: &dyn Fn(usize) -> f64, direct: f64| Prices {
            flights: (0..options.bases).map(|base| if self.point[base] > 0.0 { price(base) } else { 0.0 }).collect(),
            direct,
        };
        // At a prohibitive price no one flies, and those columns make the first master feasible.
        let mut queue =
            vec![priced(&|_| 10.0 * PENALTY, start.direct), priced(&|base| start.flights[base], start.direct)];
        let (mut columns, mut duals) = (Vec::new(), vec![f64::NEG_INFINITY; groups]);
        let mut flows =
            Flows { value: f64::NEG_INFINITY, bound: f64::INFINITY, prices: start.clone(), ..Flows::default() };
        let pricer = Pricer::new(options, self.point, start, false);
        let narrowed = |origins: &Vec<Scene>| origins.iter().map(|origin| pricer.narrowed(origin)).collect();
        let narrowed: Vec<Vec<Scene>> = options.groups.iter().map(narrowed).collect();
        let groups_a_task = ROWS_A_PRICING.div_ceil(narrowed.first().map_or(1, Vec::len));
        for _ in 0..MAX_ROUNDS {
            team.check_clock()?;
            let before = columns.len();
            for prices in queue.drain(..) {
                let pricer = Pricer::new(options, self.point, &prices, false);
                let mut bound = open.iter().map(|&base| prices.flights[base] * capacity(base)).sum::<f64>()
                    - prices.direct * self.direct;
                let routings =
                    narrowed.par_iter().with_min_len(groups_a_task).map(|origins| self.routing(&pricer, origins));
                for (group, routing) in routings.collect::<Vec<_>>().into_iter().enumerate() {
                    bound += routing.profit;
                    if routing.profit * unit > duals[group] + 1e-7 {
                        let flights =
                            open.iter().enumerate().map(|(row, &base)| (groups + row, routing.flights[base] * unit));
                        let entries = flights.chain([(group, 1.0), (direct_row, routing.direct * unit)]);
                        let entries: Vec<(usize, f64)> = entries.filter(|&(_, entry)| entry > 1e-9).collect();
                        session.add_column(Column::real(-routing.on_time * unit, f64::INFINITY), &entries);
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
            let (SolveStatus::Optimal, Some(solution)) = (session.solve(), session.solution()) else {
                return Err(Error::Failed("HiGHS could not solve the flows of a plan".into()));
            };
            (flows.value, flows.shortfall) = (-session.objective() / unit, solution.values[0] / unit);
            let used = columns.iter().zip(&solution.values[1..]).filter(|(_, share)| **share > 0.0);
            flows.mix = used.map(|(&(prices, group), &share)| (prices, group, share)).collect();
            duals = solution.row_duals[..groups].iter().map(|dual| -dual).collect();
            let price =
                |base: usize| open.binary_search(&base).map_or(0.0, |row| (-solution.row_duals[groups + row]).max(0.0));
            queue.push(priced(&price, solution.row_duals[direct_row].max(0.0)));
        }
        Ok(flows)
    }

    /// Visits each route that the flows use, with its patients.
    pub fn each_route(&self, flows: &Flows, mut visit: impl FnMut(f64, &Scene, &PricedRoute)) {
        let mut routes = Vec::new();
        for columns in flows.mix.chunk_by(|a, b| a.0 == b.0) {
            let pricer = Pricer::new(self.options, self.point, &flows.tried[columns[0].0], false);
            for &(_, group, weight) in columns {
                for origin in &self.options.groups[group] {
                    pricer.routes(origin, &mut routes);
                    for (share, route) in pricer.shares(&routes) {
                        visit(weight * share * origin.patients, origin, route);
                    }
                }
            }
        }
    }

    /// The patients a day whom the flows do not carry, and the first demand row with any.
    pub fn stranded(&self, flows: &Flows) -> (f64, Option<usize>) {
        let (mut count, mut first) = (0.0, None);
        if self.options.origins().any(|origin| origin.fallback.is_none()) {
            self.each_route(flows, |patients, origin, route| {
                if route.centre.is_none() && patients > 1e-9 * origin.patients {
                    (count, first) = (count + patients, first.min(Some(origin.row)).or(Some(origin.row)));
                }
            });
        }
        (count, first)
    }

    /// Whether the flows carry every patient, and enough of them directly.
    pub fn is_feasible(&self, flows: &Flows) -> bool {
        flows.shortfall <= 1e-9 * self.direct && self.stranded(flows).1.is_none()
    }

    /// A Benders cut for each group. A row's profit is at most that of its last route in use, plus what the best route
    /// linked to each site adds to that.
    ///
    /// Any price is valid at a closed base. With none, the cut would credit it with unlimited flights, so it gets the
    /// median of the open bases' prices.
    pub fn cuts(&self, prices: &Prices, bases_used: &[Vec<bool>]) -> Vec<Cut> {
        let own = || prices.flights.iter().zip(self.point).map(|(&price, &open)| (open > 0.0).then_some(price));
        let of_open = own().flatten().sorted_by(f64::total_cmp).collect_vec();
        let median = of_open.get(of_open.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
        let prices = &Prices { flights: own().map(|price| price.unwrap_or(median)).collect(), ..*prices };
        let (pricer, mut routes) = (Pricer::new(self.options, self.point, prices, true), Vec::new());
        let cut = |(group, origins): (usize, &Vec<Scene>)| {
            let (mut constant, mut gains) = (0.0, vec![0.0; self.point.len()]);
            for origin in origins {
                pricer.routes(origin, &mut routes);
                let last = pricer.shares(&routes).last().map_or(0.0, |(_, route)| route.profit);
                constant += origin.patients * last;
                for (site, route) in routes.iter().filter_map(|route| Some((route.link?, route))) {
                    gains[site] += origin.patients * (route.profit - last).max(0.0);
                }
            }
            let gains = gains.into_iter().enumerate().filter(|&(_, gain)| gain > 0.0).collect();
            let is_needed = |&(base, price): &(usize, f64)| price > 0.0 && bases_used[group][base];
            let flight_prices = prices.flights.iter().copied().enumerate().filter(is_needed).collect();
            Cut { group, constant, gains, direct_price: prices.direct, flight_prices }
        };
        self.options.groups.iter().enumerate().map(cut).collect()
    }
}

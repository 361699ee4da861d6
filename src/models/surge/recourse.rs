//! The recourse problem of one scenario under one fleet. It stays loaded while prices and right-hand sides change.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::block::{Constraint, ScenarioBlock};
use super::network::{TimedTrip, Trip, TripFlow};
use crate::base::deadline::Deadline;
use crate::numerics::lp::{self, Basis, Column, Program, Session, SolveStatus};

/// A scenario's warm start, kept from round to round.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RecourseStart {
    /// The major centres that some solve has filled.
    pub full: Vec<usize>,
    /// The basis: the keys of the basic trips, and the numbers of the nonbasic rows, both sorted.
    basic: Vec<u64>,
    tight: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Allows {
    pub transfers: bool,
    /// Whether a patient may be left behind, at a penalty, so that every fleet has a value.
    pub stranding: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Query {
    /// The reward for a direct patient.
    pub price: f64,
    pub least_direct: u32,
    pub is_integer: bool,
}

#[derive(Default)]
pub struct RecourseSolution {
    /// The expected patients on time, less any penalties and without the reward.
    pub on_time: f64,
    pub direct: f64,
    pub used: Vec<TripFlow>,
    /// The dual price of each constraint, by its number.
    prices: Vec<f64>,
}

impl RecourseSolution {
    pub fn is_integer(&self) -> bool {
        self.used.iter().all(|(.., patients)| (patients - patients.round()).abs() < 1e-7)
    }
}

struct Loaded {
    trips: Vec<TimedTrip>,
    constraints: Vec<Constraint>,
    program: Program,
    session: Session,
    price: f64,
}

pub struct Recourse<'a> {
    block: ScenarioBlock<'a>,
    fleet: &'a [f64],
    allows: Allows,
    warm: RecourseStart,
    loaded: Option<Loaded>,
    deadline: &'a Deadline,
}

/// HiGHS gave up, or the deadline passed.
pub struct Unsolved;

/// `None` if the program is infeasible.
fn optimise(session: &mut Session) -> Result<Option<lp::Solution>, Unsolved> {
    match session.solve() {
        SolveStatus::Optimal => session.solution().map(Some).ok_or(Unsolved),
        SolveStatus::Infeasible => Ok(None),
        _ => Err(Unsolved),
    }
}

impl<'a> Recourse<'a> {
    pub fn new(
        block: ScenarioBlock<'a>,
        fleet: &'a [f64],
        allows: Allows,
        mut warm: RecourseStart,
        deadline: &'a Deadline,
    ) -> Self {
        if warm.full.is_empty() {
            warm.full = block.network.bedless();
        }
        Self { block, fleet, allows, warm, loaded: None, deadline }
    }

    fn trips(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<TimedTrip> {
        let bases: Vec<usize> = (0..self.block.network.bases).filter(|&base| is_wanted(base)).collect();
        let mut trips = self.block.network.trips(self.block.scenario, &self.warm.full, &bases, self.allows.transfers);
        trips.retain_mut(|(trip, value)| {
            let strands = matches!(trip, Trip::Strand { .. });
            *value = if strands { -100.0 - f64::from(self.block.scenario.patients) } else { *value };
            !strands || self.allows.stranding
        });
        trips
    }

    fn load(&self) -> Loaded {
        let trips = self.trips(|base| self.fleet[base] > 0.0);
        let row = |(constraint, terms)| (constraint, self.block.row(constraint, terms, |base| self.fleet[base]));
        let (constraints, rows): (Vec<_>, _) =
            self.block.terms(&trips, &self.warm.full, 0).into_iter().map(row).unzip();
        let columns = trips.iter().map(|&(_, chance)| Column::real(-chance, f64::INFINITY)).collect();
        let program = Program { columns, rows };
        let mut session = Session::of(&program, self.deadline).for_resolving(1.0).precise();
        if !self.warm.basic.is_empty() {
            let columns = trips.iter().map(|(trip, _)| self.warm.basic.binary_search(&trip.key()).is_ok());
            let rows = constraints.iter().map(|&row| self.warm.tight.binary_search(&self.block.number(row)).is_err());
            session.set_basis(&Basis { columns: columns.collect(), rows: rows.collect() });
        }
        Loaded { trips, constraints, program, session, price: 0.0 }
    }

    fn keep_basis(&mut self) {
        let Some(Loaded { trips, constraints, session, .. }) = self.loaded.take() else { return };
        let Some(basis) = session.basis() else { return };
        let basic = trips.iter().zip(basis.columns).filter(|(_, is_basic)| *is_basic);
        let tight = constraints.iter().zip(basis.rows).filter(|(_, is_basic)| !is_basic);
        self.warm.basic = basic.map(|((trip, _), _)| trip.key()).sorted_unstable().collect();
        self.warm.tight = tight.map(|(&constraint, _)| self.block.number(constraint)).sorted_unstable().collect();
    }

    pub fn into_warm_start(mut self) -> RecourseStart {
        self.keep_basis();
        self.warm
    }

    /// The optimal solution, or `None` if the problem is infeasible.
    pub fn solve(&mut self, query: Query) -> Result<Option<RecourseSolution>, Unsolved> {
        loop {
            let mut loaded = self.loaded.take().unwrap_or_else(|| self.load());
            let solved = self.solve_loaded(&mut loaded, query);
            self.loaded = Some(loaded);
            let Some(mut solution) = solved? else { return Ok(None) };
            match self.block.network.settle(solution.used.drain(..), &mut self.warm.full) {
                Some(used) => return Ok(Some(RecourseSolution { used, ..solution })),
                None => self.keep_basis(),
            }
        }
    }

    fn solve_loaded(&self, loaded: &mut Loaded, query: Query) -> Result<Option<RecourseSolution>, Unsolved> {
        let is_direct = |trip: Trip| matches!(trip, Trip::Carry { centre, .. } if self.block.network.is_major[centre]);
        let mut solution = RecourseSolution { prices: vec![0.0; self.block.count()], ..RecourseSolution::default() };
        if loaded.trips.is_empty() {
            return Ok((self.block.scenario.patients == 0).then_some(solution));
        }
        if std::mem::replace(&mut loaded.price, query.price) != query.price {
            for (column, &(_, chance)) in loaded.trips.iter().enumerate().filter(|(_, (trip, _))| is_direct(*trip)) {
                loaded.program.columns[column].cost = -chance - query.price;
                loaded.session.set_cost(column, -chance - query.price);
            }
        }
        loaded.program.rows[0].lower = query.least_direct.into();
        loaded.session.set_row_bounds(0, query.least_direct.into(), f64::INFINITY);
        let Some(mut optimum) = optimise(&mut loaded.session)? else { return Ok(None) };
        if query.is_integer && optimum.values.iter().any(|value| (value - value.round()).abs() > 1e-7) {
            let mut program = loaded.program.clone();
            program.columns.iter_mut().for_each(|column| column.is_integer = true);
            let mut session = Session::of(&program, self.deadline).without_heuristics().precise();
            let Some(integer) = optimise(&mut session)? else { return Ok(None) };
            optimum = integer;
        }
        for (&(trip, chance), &patients) in loaded.trips.iter().zip(&optimum.values) {
            let patients = if query.is_integer { patients.round() } else { patients };
            solution.on_time += chance * patients;
            solution.direct += if is_direct(trip) { patients } else { 0.0 };
            solution.used.extend((patients > 1e-9).then_some((trip, chance, patients)));
        }
        for (&constraint, dual) in loaded.constraints.iter().zip(optimum.row_duals) {
            solution.prices[self.block.number(constraint)] = -dual;
        }
        Ok(Some(solution))
    }

    /// A subgradient: the most that one more helicopter at each base could add, from the duals of an LP solution.
    ///
    /// A base with no helicopter has no rows, so feasible duals are constructed for it: a flight costs what its best
    /// transfer gains, and the windows cost what its best non-overlapping pick-ups gain beyond that.
    pub fn gains(&self, solution: &RecourseSolution, price: f64, is_candidate: &[bool]) -> Vec<f64> {
        let (block, scenario) = (self.block, self.block.scenario);
        let price_of = |constraint: Constraint| solution.prices[block.number(constraint)];
        let mut of_flight = vec![0.0_f64; self.fleet.len()];
        let mut pickups: Vec<(usize, usize, usize, f64)> = Vec::new();
        for (trip, chance) in self.trips(|base| is_candidate[base] && self.fleet[base] == 0.0) {
            let (Some(base), mut gain) = (trip.base(), chance) else { continue };
            block.entries(trip, &self.warm.full, |constraint, entry| {
                gain += entry * (f64::from(constraint == Constraint::Direct) * price - price_of(constraint))
            });
            match trip {
                Trip::Carry { group, .. } if scenario.windows > 0 => {
                    let windows = scenario.groups[group].windows.clone().filter(|_| gain > 0.0);
                    pickups.extend(windows.map(|windows| (base, windows.end, windows.start, gain)));
                }
                _ => of_flight[base] = of_flight[base].max(gain),
            }
        }
        let of_open = |base: usize| {
            let windows = (0..scenario.windows).map(|window| price_of(Constraint::Window(base, window)));
            block.network.flights * price_of(Constraint::Flights(base)) + windows.sum::<f64>()
        };
        let mut gains: Vec<f64> =
            (0..self.fleet.len()).map(|base| of_open(base) + block.network.flights * of_flight[base]).collect();
        pickups.sort_unstable_by_key(|&(base, end, ..)| (base, end));
        for pickups in pickups.chunk_by(|a, b| a.0 == b.0) {
            // Weighted interval scheduling: the greatest gain from pick-ups that lie before each window.
            let mut best = vec![0.0_f64; scenario.windows + 1];
            for &(base, end, start, gain) in pickups {
                let with = best[start] + gain - of_flight[base];
                best[end..].iter_mut().for_each(|best| *best = best.max(with));
            }
            gains[pickups[0].0] += best[scenario.windows];
        }
        gains
    }
}

//! One scenario's block of the program: a column for each trip, and a row for each constraint.

use super::network::{Trip, TripNetwork};
use super::scenario_model::ScenarioModel;
use crate::numerics::lp::Row;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    /// Counts the patients who go straight to a major centre.
    Direct,
    /// Every patient of a group is carried.
    Carried(usize),
    Beds(usize),
    /// Flow conservation: all who come to an intermediate centre are transferred.
    Balance(usize),
    Flights(usize),
    /// A base's pick-ups in a time window are at most its helicopters.
    Window(usize, usize),
}

/// A scenario's constraints, whose numbers do not depend on which trips are in the program.
#[derive(Clone, Copy)]
pub struct ScenarioBlock<'a> {
    pub network: &'a TripNetwork<'a>,
    pub scenario: &'a ScenarioModel,
}

impl ScenarioBlock<'_> {
    pub fn number(&self, constraint: Constraint) -> usize {
        let (groups, hospitals) = (self.scenario.groups.len(), self.network.beds.len());
        let of_base = |base: usize| 1 + groups + 2 * hospitals + base * (1 + self.scenario.windows);
        match constraint {
            Constraint::Direct => 0,
            Constraint::Carried(group) => 1 + group,
            Constraint::Beds(centre) => 1 + groups + centre,
            Constraint::Balance(centre) => 1 + groups + hospitals + centre,
            Constraint::Flights(base) => of_base(base),
            Constraint::Window(base, window) => of_base(base) + 1 + window,
        }
    }

    pub fn count(&self) -> usize {
        self.number(Constraint::Flights(self.network.bases))
    }

    /// Visits a trip's coefficient in each constraint. `full` lists the major centres whose beds are constrained.
    pub fn entries(&self, trip: Trip, full: &[usize], mut visit: impl FnMut(Constraint, f64)) {
        match trip {
            Trip::Carry { group, base, centre } => {
                let is_major = self.network.is_major[centre];
                visit(Constraint::Carried(group), 1.0);
                visit(if is_major { Constraint::Direct } else { Constraint::Balance(centre) }, 1.0);
                let is_small = self.network.beds[centre] < self.scenario.patients.into();
                if (is_major && full.contains(&centre)) || (!is_major && is_small) {
                    visit(Constraint::Beds(centre), 1.0);
                }
                if let (Some(base), Some(windows)) = (base, self.scenario.groups[group].windows.clone()) {
                    windows.for_each(|window| visit(Constraint::Window(base, window), 1.0));
                }
            }
            Trip::Transfer { from, to, .. } => {
                visit(Constraint::Balance(from), -1.0);
                to.into_iter().for_each(|to| visit(Constraint::Beds(to), 1.0));
            }
            Trip::Strand { group } => visit(Constraint::Carried(group), 1.0),
        }
        trip.base().into_iter().for_each(|base| visit(Constraint::Flights(base), 1.0));
    }

    /// The terms of each constraint in use, with columns counted from `first`. `Direct` and each `Carried` come first.
    pub fn terms(&self, trips: &[(Trip, f64)], full: &[usize], first: usize) -> Vec<(Constraint, Vec<(usize, f64)>)> {
        let always = [Constraint::Direct].into_iter().chain((0..self.scenario.groups.len()).map(Constraint::Carried));
        let mut rows: Vec<_> = always.map(|constraint| (constraint, Vec::new())).collect();
        let mut positions: Vec<_> = (0..self.count()).map(|number| (number < rows.len()).then_some(number)).collect();
        for (column, &(trip, _)) in trips.iter().enumerate() {
            self.entries(trip, full, |constraint, entry| {
                let at = *positions[self.number(constraint)].get_or_insert(rows.len());
                rows.resize_with(rows.len().max(at + 1), || (constraint, Vec::new()));
                rows[at].1.push((first + column, entry));
            });
        }
        rows
    }

    /// The base whose helicopters set a constraint's right-hand side, and how much each of them adds.
    pub fn allowance(&self, constraint: Constraint) -> Option<(usize, f64)> {
        match constraint {
            Constraint::Flights(base) => Some((base, self.network.flights)),
            Constraint::Window(base, _) => Some((base, 1.0)),
            _ => None,
        }
    }

    /// A constraint's row. `helicopters` gives the number at a base.
    pub fn row(&self, constraint: Constraint, terms: Vec<(usize, f64)>, helicopters: impl Fn(usize) -> f64) -> Row {
        let patients = |group: usize| f64::from(self.scenario.groups[group].patients);
        let (lower, upper) = match constraint {
            Constraint::Direct => (0.0, f64::INFINITY),
            Constraint::Carried(group) => (patients(group), patients(group)),
            Constraint::Balance(_) => (0.0, 0.0),
            Constraint::Beds(centre) => (f64::NEG_INFINITY, self.network.beds[centre]),
            Constraint::Flights(base) => (f64::NEG_INFINITY, self.network.flights * helicopters(base)),
            Constraint::Window(base, _) => (f64::NEG_INFINITY, helicopters(base)),
        };
        Row::between(lower, upper, terms)
    }
}

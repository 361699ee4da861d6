//! The routes that patients might take: by ground to a centre, or by air from a base to a centre.

use indexmap::IndexMap;

use super::Params;
use super::sites::{Domain, allowed};
use crate::models::Study;
use crate::models::circuit::DAY;

/// Demand rows, each with its patients a day.
pub type Rows = [(usize, f64)];

#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub place: usize,
    pub centre: usize,
    pub base: Option<usize>,
    /// τ, in days; 0 by ground.
    pub busy: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Network {
    /// λ: each place's patients a day. Rows with the same routes are one place.
    pub patients: Vec<f64>,
    /// The place of each row that it was made from.
    pub places: Vec<usize>,
    /// By place, and then by centre.
    pub routes: Vec<Route>,
    /// Each base's routes.
    pub flights: Vec<Vec<usize>>,
    /// Each hospital's patients a day: its capacity, or all who can reach it.
    pub intakes: Vec<f64>,
}

/// A route's centre, and its base and τ in seconds.
type Way = (usize, Option<(usize, i32)>);

/// Every row with severe patients.
pub fn all_rows(params: &Params, study: Study<'_>) -> Vec<(usize, f64)> {
    (0..study.area.demand.len()).map(|row| (row, params.circuit.daily(study, row))).filter(|row| row.1 > 0.0).collect()
}

impl Network {
    /// The routes of a domain, less those that a route to a centre which is sure to have room beats. Gives nothing if
    /// there are over `most`.
    pub fn new(params: &Params, study: Study<'_>, rows: &Rows, domain: &Domain, most: usize) -> Option<Self> {
        let (circuit, centres, bases) = (&params.circuit, allowed(&domain.centres), allowed(&domain.fleet));
        let can_drive = |row: usize, centre: usize| circuit.can_drive(study.travel.drive.leg(row, centre));
        let mut reach = vec![0.0; domain.centres.len()];
        for &(row, patients) in rows {
            let can_reach = |&centre: &usize| {
                can_drive(row, centre) || circuit.flights(study, row, centre, &bases).next().is_some()
            };
            centres.iter().copied().filter(can_reach).for_each(|centre| reach[centre] += patients);
        }
        let has_room = |centre: usize| domain.centres[centre].0 > 0 && reach[centre] <= params.capacities[centre];
        let roomy: Vec<usize> = centres.iter().copied().filter(|&centre| has_room(centre)).collect();

        let ways = |row: usize| -> Vec<Way> {
            let sure = roomy.iter().filter(|&&centre| can_drive(row, centre));
            if let Some(&centre) = sure.min_by_key(|&&centre| study.travel.drive.leg(row, centre)) {
                return vec![(centre, None)];
            }
            let mut quickest = vec![(i32::MAX, usize::MAX); domain.fleet.len()];
            let mut ways = Vec::new();
            for &centre in &centres {
                if can_drive(row, centre) {
                    ways.push((centre, None));
                    continue;
                }
                for flight in circuit.flights(study, row, centre, &bases) {
                    ways.push((centre, Some((flight.base, flight.busy))));
                    if has_room(centre) {
                        quickest[flight.base] = quickest[flight.base].min((flight.busy, centre));
                    }
                }
            }
            ways.retain(|&(centre, flight)| flight.is_none_or(|(base, busy)| (busy, centre) <= quickest[base]));
            ways
        };
        let (mut merged, mut places, mut count) = (IndexMap::<Vec<Way>, f64>::new(), Vec::new(), 0);
        for &(row, patients) in rows {
            let entry = merged.entry(ways(row));
            places.push(entry.index());
            *entry.or_insert_with_key(|ways| (0.0, count += ways.len()).0) += patients;
            if count > most {
                return None;
            }
        }

        let intakes = reach.iter().zip(&params.capacities).map(|(reach, capacity)| reach.min(*capacity)).collect();
        let mut network = Self { places, intakes, flights: vec![Vec::new(); domain.fleet.len()], ..Self::default() };
        for (place, (ways, patients)) in merged.into_iter().enumerate() {
            network.patients.push(patients);
            for (centre, flight) in ways {
                flight.inspect(|&(base, _)| network.flights[base].push(network.routes.len()));
                let busy = flight.map_or(0.0, |(_, busy)| f64::from(busy) / DAY);
                network.routes.push(Route { place, centre, base: flight.map(|(base, _)| base), busy });
            }
        }
        Some(network)
    }

    pub fn whole(params: &Params, study: Study<'_>, rows: &Rows, domain: &Domain) -> Self {
        Self::new(params, study, rows, domain, usize::MAX).unwrap_or_default()
    }

    /// The routes of each place, and of each centre.
    pub fn groups(&self) -> [Vec<Vec<usize>>; 2] {
        let [mut places, mut centres] = [self.patients.len(), self.intakes.len()].map(|count| vec![Vec::new(); count]);
        for (at, route) in self.routes.iter().enumerate() {
            places[route.place].push(at);
            centres[route.centre].push(at);
        }
        [places, centres]
    }

    /// A base's flights a day and its workload, λ and r.
    pub fn load(&self, base: usize, flows: &[f64]) -> (f64, f64) {
        let add = |(flights, workload): (f64, f64), &at: &usize| {
            (flights + flows[at], workload + flows[at] * self.routes[at].busy)
        };
        self.flights[base].iter().fold((0.0, 0.0), add)
    }
}

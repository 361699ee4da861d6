//! The routes that patients might take: by ground to a centre, or by air from a base to a centre.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::params::CongestionParams;
use super::sites::{Domain, allowed};
use crate::area::{Matrix, Seconds};
use crate::planning::StudyData;
use crate::planning::circuit::DAY;

/// Demand rows, each with its patients a day.
pub type Rows = [(usize, f64)];

#[derive(Clone, Copy, Debug)]
pub struct Route {
    pub zone: usize,
    pub centre: usize,
    pub base: Option<usize>,
    /// The days for which one flight keeps its helicopter (τ); 0 by ground.
    pub busy: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Network {
    /// Each zone's patients a day. A zone merges the demand rows that have the same routes.
    pub patients: Vec<f64>,
    /// The zone of each demand row that the network was built from.
    pub zones: Vec<usize>,
    /// Sorted by zone, and then by centre.
    pub routes: Vec<Route>,
    /// Each base's routes.
    pub flights: Vec<Vec<usize>>,
    /// The most patients a day at each hospital: its capacity, or all who can reach it if they are fewer.
    pub intakes: Vec<f64>,
}

/// A route's centre and, if it is by air, its base and busy time in seconds.
type RouteKey = (usize, Option<(usize, i32)>);

/// Every row with severe patients.
pub fn all_rows(params: &CongestionParams, study: StudyData<'_>) -> Vec<(usize, f64)> {
    (0..study.area.demand.len()).map(|row| (row, params.circuit.daily(study, row))).filter(|row| row.1 > 0.0).collect()
}

impl Network {
    /// The routes of a domain, less those dominated by a route to an open centre that cannot fill. `None` if there are
    /// more than `most`.
    pub fn new(
        params: &CongestionParams,
        study: StudyData<'_>,
        rows: &Rows,
        domain: &Domain,
        most: usize,
    ) -> Option<Self> {
        let (circuit, centres, bases) = (&params.circuit, allowed(&domain.centres), allowed(&domain.fleet));
        let can_drive = |row: usize, centre: usize| circuit.can_drive(study.travel.drive.leg(row, centre));
        // The centres and the bases of the domain that are near enough to a row to matter.
        let near = |row: usize| {
            let ((by_ground, by_air), travel) = (circuit.limits(), study.travel);
            let within = |matrix: &Matrix, limit: Seconds, ranges: &[(u32, u32)]| {
                let sites = matrix.within(row, limit).into_iter().map(|(site, _)| usize::from(site));
                sites.filter(|&site| ranges[site].1 > 0).collect_vec()
            };
            let bases = if bases.is_empty() { Vec::new() } else { within(&travel.approach, by_air, &domain.fleet) };
            let flown = if bases.is_empty() { Vec::new() } else { within(&travel.flight, by_air, &domain.centres) };
            (within(&travel.drive, by_ground, &domain.centres).into_iter().merge(flown).dedup().collect_vec(), bases)
        };
        // Where no centre could fill even with everyone, who can reach it matters only to a free centre's linking row.
        let all: f64 = rows.iter().map(|row| row.1).sum();
        let is_roomy = |&centre: &usize| domain.centres[centre].0 > 0 && all <= params.capacities[centre];
        let mut reach = vec![0.0; domain.centres.len()];
        centres.iter().filter(|it| is_roomy(it)).for_each(|&centre| reach[centre] = all);
        for &(row, patients) in if centres.iter().all(is_roomy) { &[] } else { rows } {
            let (centres, bases) = near(row);
            let can_reach = |&centre: &usize| {
                can_drive(row, centre) || circuit.flights(study, row, centre, &bases).next().is_some()
            };
            centres
                .into_iter()
                .filter(|it| !is_roomy(it) && can_reach(it))
                .for_each(|centre| reach[centre] += patients);
        }
        let cannot_fill = |centre: usize| domain.centres[centre].0 > 0 && reach[centre] <= params.capacities[centre];
        let keys = |row: usize| -> Vec<RouteKey> {
            let (centres, bases) = near(row);
            let sure = centres.iter().filter(|&&centre| cannot_fill(centre) && can_drive(row, centre));
            if let Some(&centre) = sure.min_by_key(|&&centre| study.travel.drive.leg(row, centre)) {
                return vec![(centre, None)];
            }
            let (mut quickest, place) =
                (vec![(i32::MAX, usize::MAX); bases.len()], |base| bases.partition_point(|&it| it < base));
            let mut keys = Vec::new();
            for &centre in &centres {
                if can_drive(row, centre) {
                    keys.push((centre, None));
                    continue;
                }
                for flight in circuit.flights(study, row, centre, &bases) {
                    keys.push((centre, Some((flight.base, flight.busy))));
                    if cannot_fill(centre) {
                        quickest[place(flight.base)] = quickest[place(flight.base)].min((flight.busy, centre));
                    }
                }
            }
            keys.retain(|&(centre, flight)| flight.is_none_or(|(base, busy)| (busy, centre) <= quickest[place(base)]));
            keys
        };
        let (mut merged, mut zones, mut count) =
            (IndexMap::<Vec<RouteKey>, f64, FxBuildHasher>::default(), Vec::new(), 0);
        for &(row, patients) in rows {
            let entry = merged.entry(keys(row));
            zones.push(entry.index());
            *entry.or_insert_with_key(|keys| (0.0, count += keys.len()).0) += patients;
            if count > most {
                return None;
            }
        }

        let intakes = reach.iter().zip(&params.capacities).map(|(reach, capacity)| reach.min(*capacity)).collect();
        let mut network = Self { zones, intakes, flights: vec![Vec::new(); domain.fleet.len()], ..Self::default() };
        for (zone, (keys, patients)) in merged.into_iter().enumerate() {
            network.patients.push(patients);
            for (centre, flight) in keys {
                flight.inspect(|&(base, _)| network.flights[base].push(network.routes.len()));
                let busy = flight.map_or(0.0, |(_, busy)| f64::from(busy) / DAY);
                network.routes.push(Route { zone, centre, base: flight.map(|(base, _)| base), busy });
            }
        }
        Some(network)
    }

    pub fn full(params: &CongestionParams, study: StudyData<'_>, rows: &Rows, domain: &Domain) -> Self {
        Self::new(params, study, rows, domain, usize::MAX).unwrap_or_default()
    }

    /// The routes of each zone, and of each centre.
    pub fn groups(&self) -> [Vec<Vec<usize>>; 2] {
        let [mut zones, mut centres] = [self.patients.len(), self.intakes.len()].map(|count| vec![Vec::new(); count]);
        for (at, route) in self.routes.iter().enumerate() {
            zones[route.zone].push(at);
            centres[route.centre].push(at);
        }
        [zones, centres]
    }

    /// A base's flights a day (λ) and its workload (r), which is the mean number of its helicopters that are busy.
    pub fn load(&self, base: usize, flows: &[f64]) -> (f64, f64) {
        let routes = self.flights[base].iter().map(|&at| (flows[at], self.routes[at].busy));
        routes.fold((0.0, 0.0), |(flights, workload), (flow, busy)| (flights + flow, workload + flow * busy))
    }
}

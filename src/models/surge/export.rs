//! The extensive form, with the beds of every centre that could fill.

use super::block::{Constraint, ScenarioBlock};
use super::network::{Trip, TripNetwork};
use super::params::SurgeParams;
use super::scenario_model::{expected_patients, least_direct};
use crate::numerics::lp::{Column, NamedProgram, Row};
use crate::planning::{StudyData, rate};

pub fn program(params: &SurgeParams, study: StudyData<'_>) -> NamedProgram {
    let (area, changes, scenarios) =
        (study.area, &params.transport.changes, params.models(&params.incident.scenarios(study)));
    let (sites, mut program) = (changes.sites(area), changes.named_program(area));
    let (network, patients) = (TripNetwork::new(params, study, &area.today().kinds), expected_patients(&scenarios));
    let bases: Vec<usize> = (0..sites.bases).filter(|&base| sites.upper[base] > 0).collect();
    let (way, mut direct) = (|base: Option<usize>| base.map_or("ground", |base| area.base_id(base)), Vec::new());
    for (scenario, number) in scenarios.iter().zip(1..) {
        let may_fill = |&at: &usize| network.is_major[at] && network.beds[at] < scenario.patients.into();
        let full: Vec<usize> = (0..network.beds.len()).filter(may_fill).collect();
        let (mut trips, first) = (network.trips(scenario, &full, &bases, true), program.program.columns.len());
        trips.retain(|(trip, _)| !matches!(trip, Trip::Strand { .. }));
        for &(trip, chance) in &trips {
            let (from, to) = match trip {
                Trip::Carry { group, centre, .. } => (format!("carry_group{group}"), Some(centre)),
                Trip::Transfer { from, to, .. } => (format!("transfer_{}", area.hospital_id(from)), to),
                Trip::Strand { .. } => continue,
            };
            let name =
                format!("s{number}_{from}_to_{}_by_{}", to.map_or("any", |to| area.hospital_id(to)), way(trip.base()));
            program
                .column(name, Column::integer(rate(scenario.probability * chance, patients), scenario.patients.into()));
        }
        let block = ScenarioBlock { network: &network, scenario };
        for (constraint, mut terms) in block.terms(&trips, &full, first) {
            let name = match constraint {
                Constraint::Direct => {
                    direct.extend(terms.into_iter().map(|(column, _)| (column, scenario.probability)));
                    continue;
                }
                Constraint::Carried(group) => format!("carried_group{group}"),
                Constraint::Beds(centre) => format!("beds_{}", area.hospital_id(centre)),
                Constraint::Balance(centre) => format!("balance_{}", area.hospital_id(centre)),
                Constraint::Flights(base) => format!("flights_{}", area.base_id(base)),
                Constraint::Window(base, window) => format!("window{window}_{}", area.base_id(base)),
            };
            terms.extend(block.allowance(constraint).map(|(base, allowed)| (base, -allowed)));
            program.row(format!("s{number}_{name}"), block.row(constraint, terms, |_| 0.0));
        }
    }
    program.row(
        "direct_share",
        Row::at_least(least_direct(&scenarios, params.transport.direct_share) * (1.0 - 1e-9), direct),
    );
    program
}

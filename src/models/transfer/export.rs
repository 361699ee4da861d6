//! The compact program. A patient's pick-up and transfer are separate flows, which balance at each intermediate centre.

use super::options::TransferOptions;
use super::params::TransferParams;
use crate::area::Kind;
use crate::numerics::lp::{Column, NamedProgram, Row, each};
use crate::planning::export::row_name;
use crate::planning::{StudyData, rate};

pub fn program(params: &TransferParams, study: StudyData<'_>) -> NamedProgram {
    let (area, changes) = (study.area, &params.transport.changes);
    let (sites, mut program) = (changes.sites(area), changes.named_program(area));
    let options = TransferOptions::new(
        params,
        study,
        &area.today().kinds,
        sites.upper.iter().map(|&most| most > 0).collect(),
        true,
    );
    let (patients, chances, links) = (options.patients(), &options.chances, &options.links);
    // For each base its flights, and for each hospital those who come from a scene, leave it, and are transferred to it.
    let (mut flights, mut flows) =
        (vec![Vec::new(); sites.bases], vec![[const { Vec::new() }; 3]; area.hospitals.len()]);
    for scene in options.origins() {
        let driven = scene.centres.iter().map(|to| (chances.by_ground(to.drive), usize::from(to.centre)));
        let driven = driven.filter(|&(chance, to)| chance >= 0.0 && scene.fallback.is_none_or(|it| it.1 != to));
        let flown = scene.centres.iter().filter_map(|to| Some((to, to.flight?))).flat_map(|(to, flight)| {
            let routes = scene
                .bases
                .iter()
                .map(move |&(approach, base)| (chances.by_air(approach, flight), to.centre.into(), Some(base)));
            routes.filter(|route| route.0 > chances.by_ground(to.drive))
        });
        let (from, mut routes) = (row_name(area, scene.row), Vec::new());
        for (chance, to, base) in driven.chain(scene.fallback).map(|(chance, to)| (chance, to, None)).chain(flown) {
            let way = base.map_or("drive".into(), |base| format!("fly_{}", area.base_id(base.into())));
            let name = format!("{way}_{from}_to_{}", area.hospital_id(to));
            let route = program.column(name, Column::real(rate(chance, patients), f64::INFINITY));
            base.into_iter().for_each(|base| flights[usize::from(base)].push(route));
            flows[to][0].push(route);
            routes.push(route);
        }
        program.row(format!("carry_{from}"), Row::between(scene.patients, scene.patients, each(routes, 1.0)));
    }
    for from in 0..flows.len() {
        let by_air = links.by_air[from].iter().flat_map(|&to| links.bases(from, to).map(move |base| (to, Some(base))));
        let ways = links.by_ground[from].iter().map(|&to| (to, None)).chain(by_air);
        for (to, base) in ways.filter(|(_, base)| base.is_none_or(|base| options.is_candidate[base])) {
            let way = base.map_or("ground", |base| area.base_id(base));
            let name = format!("transfer_{}_to_{}_by_{way}", area.hospital_id(from), area.hospital_id(to));
            let transfer = program.column(name, Column::real(0.0, f64::INFINITY));
            base.into_iter().for_each(|base| flights[base].push(transfer));
            flows[from][1].push(transfer);
            flows[to][2].push(transfer);
        }
    }
    let transferred: Vec<usize> = flows.iter().flat_map(|flows| flows[1].clone()).collect();
    for (at, [arrive, leave, received]) in
        flows.into_iter().enumerate().filter(|it| options.kinds[it.0] == Kind::Intermediate)
    {
        let (id, stay) =
            (area.hospital_id(at), || each(arrive.iter().copied(), 1.0).chain(each(leave.iter().copied(), -1.0)));
        program.row(format!("balance_{id}"), Row::at_least(0.0, stay()));
        let kept = stay().chain(each(received, 1.0)).chain([(sites.bases + at, -patients)]);
        program.row(format!("stay_only_if_upgraded_{id}"), Row::at_most(0.0, kept));
    }
    for (base, flights) in flights.into_iter().enumerate() {
        let terms = each(flights, 1.0).chain([(base, -params.flights_per_day)]);
        program.row(format!("flights_per_day_{}", area.base_id(base)), Row::at_most(0.0, terms));
    }
    program.row("direct_share", Row::at_most((1.0 - params.transport.direct_share) * patients, each(transferred, 1.0)));
    program
}

//! The reference evaluator: one linear program with every route written out, as the model is defined.

use super::params::TransferParams;
use crate::area::{Kind, Leg, Plan};
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, Program, Row, Session, SolveStatus, each};
use crate::planning::StudyData;
use crate::planning::transport::fixtures::transfer_bases;

/// The share on time, if the plan can carry everyone with `direct_share` met.
pub fn value(params: &TransferParams, study: StudyData<'_>, plan: &Plan) -> Option<f64> {
    let (area, travel, transport) = (study.area, study.travel, &params.transport);
    let mut program = Program::default();
    let (mut flights, mut passing) = (vec![Vec::new(); area.bases.len()], vec![Vec::new(); area.hospitals.len()]);
    let (mut direct, total) = (Vec::new(), area.severe_patients());
    for (row, demand) in area.demand.iter().enumerate().filter(|(_, demand)| demand.severe) {
        let mut routes = Vec::new();
        let timing = params.depots.as_ref().map_or(transport.timing, |(depots, chute)| {
            let km = depots.points.iter().map(|depot| depot.km_to(demand.point)).fold(f64::INFINITY, f64::min);
            let drive = Leg::from_seconds(km * study.speeds.detour / study.speeds.ground_kmh * 3600.0);
            transport.timing.with_response(*chute + drive.seconds())
        });
        for centre in (0..plan.kinds.len()).filter(|&centre| plan.kinds[centre] != Kind::Plain) {
            let flight =
                |base: usize| travel.approach.leg(row, base).seconds() + travel.flight.leg(row, centre).seconds();
            let by_air = (0..area.bases.len()).map(|base| (Some(base), transport.timing.by_air(flight(base))));
            let by_ground = timing.by_ground(travel.drive.leg(row, centre)).map(|chance| (None, chance));
            for (base, chance) in by_air.chain(by_ground) {
                let route = program.column(Column::real(-chance, f64::INFINITY));
                routes.push(route);
                base.into_iter().for_each(|base| flights[base].push(route));
                if plan.kinds[centre] == Kind::Major { direct.push(route) } else { passing[centre].push((route, 1.0)) }
            }
        }
        program.row(Row::between(demand.weight / study.days, demand.weight / study.days, each(routes, 1.0)));
    }
    for (from, to) in itertools::iproduct!(
        plan.of_kind(Kind::Intermediate).collect::<Vec<_>>(),
        plan.of_kind(Kind::Major).collect::<Vec<_>>()
    ) {
        for base in transfer_bases(transport.ranges, study, from, to) {
            let transfer = program.column(Column::real(0.0, f64::INFINITY));
            passing[from].push((transfer, -1.0));
            base.into_iter().for_each(|base| flights[base].push(transfer));
        }
    }
    program.rows.extend(passing.into_iter().map(|terms| Row::between(0.0, 0.0, terms)));
    for (routes, &count) in flights.into_iter().zip(&plan.helicopters) {
        program.row(Row::at_most(params.flights_per_day * f64::from(count), each(routes, 1.0)));
    }
    program.row(Row::at_least(transport.direct_share * total / study.days, each(direct, 1.0)));
    let mut session = Session::of(&program, &Deadline::default()).precise();
    (session.solve() == SolveStatus::Optimal).then(|| -session.objective() * study.days / total)
}

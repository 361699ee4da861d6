//! The reference evaluator: one integer program with every patient and route written out, as the model is defined.

use super::params::SurgeParams;
use crate::area::{Kind, Plan, Scenario};
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, Program, Row, Session, SolveStatus, each};
use crate::planning::StudyData;
use crate::planning::transport::fixtures::transfer_bases;

/// Adds a scenario, and gives the columns of its direct patients.
fn add_scenario(
    program: &mut Program,
    params: &SurgeParams,
    study: StudyData<'_>,
    plan: &Plan,
    scenario: &Scenario,
) -> Vec<usize> {
    let (area, travel, timing) = (study.area, study.travel, &params.transport.timing);
    let (mut flights, mut pickups) = (vec![Vec::new(); area.bases.len()], vec![Vec::new(); area.bases.len()]);
    let (mut intakes, mut leaving, mut direct) =
        (vec![Vec::new(); plan.kinds.len()], vec![Vec::new(); plan.kinds.len()], Vec::new());
    let open = |base: &usize| plan.helicopters[*base] > 0;
    for &(row, time) in &scenario.calls {
        let mut routes = Vec::new();
        for centre in (0..plan.kinds.len()).filter(|&centre| plan.kinds[centre] != Kind::Plain) {
            let flight =
                |base: usize| travel.approach.leg(row, base).seconds() + travel.flight.leg(row, centre).seconds();
            let bases = (0..area.bases.len()).filter(|base| open(base) && time >= params.air_hold);
            let by_ground = timing.by_ground(travel.drive.leg(row, centre)).map(|chance| (None, chance));
            for (base, chance) in bases.map(|base| (Some(base), timing.by_air(flight(base)))).chain(by_ground) {
                let route = program.column(Column::integer(-100.0 * scenario.probability * chance, 1.0));
                routes.push(route);
                intakes[centre].push(route);
                direct.extend((plan.kinds[centre] == Kind::Major).then_some(route));
                base.into_iter().for_each(|base| (flights[base].push(route), pickups[base].push((route, time))).0);
            }
        }
        program.row(Row::between(1.0, 1.0, each(routes, 1.0)));
    }
    for from in plan.of_kind(Kind::Intermediate) {
        for to in plan.of_kind(Kind::Major) {
            for base in transfer_bases(params.transport.ranges, study, from, to) {
                let transfer = program.column(Column::integer(0.0, 1000.0));
                leaving[from].push(transfer);
                intakes[to].push(transfer);
                base.into_iter().for_each(|base| flights[base].push(transfer));
            }
        }
        program.row(Row::between(0.0, 0.0, each(intakes[from].clone(), 1.0).chain(each(leaving[from].clone(), -1.0))));
    }
    for (intake, hospital) in intakes.into_iter().zip(area.hospitals.values()) {
        program.row(Row::at_most(hospital.capacity.beds.unwrap_or(params.beds), each(intake, 1.0)));
    }
    for ((flights, pickups), &count) in flights.into_iter().zip(pickups).zip(&plan.helicopters) {
        program.row(Row::at_most(params.flights * f64::from(count), each(flights, 1.0)));
        for &(_, end) in &scenario.calls {
            let within = pickups.iter().filter(|&&(_, time)| end - params.busy < time && time <= end);
            program.row(Row::at_most(count.into(), within.map(|&(route, _)| (route, 1.0))));
        }
    }
    direct
}

/// The expected share on time, if the plan can carry everyone with `direct_share` met.
pub fn value(params: &SurgeParams, study: StudyData<'_>, plan: &Plan) -> Option<f64> {
    let (mut program, mut direct, mut patients) = (Program::default(), Vec::new(), 0.0);
    for scenario in params.incident.scenarios(study).iter() {
        direct.extend(each(add_scenario(&mut program, params, study, plan, scenario), scenario.probability));
        patients += scenario.probability * scenario.calls.len() as f64;
    }
    program.row(Row::at_least(params.transport.direct_share * patients - 1e-9, direct));
    let mut session = Session::of(&program, &Deadline::default()).without_heuristics();
    (session.solve() == SolveStatus::Optimal).then(|| -session.objective() / (100.0 * patients))
}

//! The compact program, with a constraint for each [split](crate::algorithms::covering) of each group's standard.

use super::fast::FastCoverage;
use super::params::{CENTRES, DEPOTS, change_limit};
use crate::numerics::lp::{Column, NamedProgram, Row, each};
use crate::planning::export::add_centres;

pub fn program(fast: &FastCoverage<'_>) -> NamedProgram {
    let (params, mut program) = (fast.params, NamedProgram::maximising());
    let sites = add_centres(&mut program, fast.study.area, &params.rules, &params.sides[DEPOTS].fixed);
    let columns = [sites.major, sites.fleet.iter().map(|terms| terms[0].0).collect()];
    for (side, columns) in params.sides.iter().zip(&columns) {
        program.row(side.names[1], Row::at_most(side.most() as f64, each(columns.iter().copied(), 1.0)));
    }
    if let Some(most) = params.sides[DEPOTS].max_changes {
        let today = columns[DEPOTS].iter().copied().zip(params.sides[DEPOTS].today.iter().copied());
        program.row("max_depot_changes", change_limit(most, today));
    }
    for ((group, &weight), number) in fast.groups.iter().zip(&fast.weights).zip(1..) {
        let covered = program.column(format!("covered_group{number}"), Column::real(fast.share(weight), 1.0));
        let [centres, depots] = &group.flyable;
        let partners = |taken: usize| {
            centres.get(taken).map_or(0, |centre| depots.partition_point(|it| centre.1 + it.1 <= params.standard.0))
        };
        // A split that has the same depots as the one before, and another centre, adds nothing.
        for taken in (0..=centres.len()).filter(|&taken| taken == 0 || partners(taken) < partners(taken - 1)) {
            let near = group.drivable.iter().copied().chain(centres[..taken].iter().map(|link| link.0));
            let bases = depots[..partners(taken)].iter().map(|link| columns[DEPOTS][link.0 as usize]);
            let sites = each(near.map(|site| columns[CENTRES][site as usize]).chain(bases), 1.0);
            program.row(format!("group{number}_split{taken}"), Row::at_least(0.0, sites.chain([(covered, -1.0)])));
        }
    }
    program
}

//! The classical program, with a column for each row and candidate (ReVelle and Swain, 1970).

use super::drives::Drives;
use crate::numerics::lp::{Column, NamedProgram, Row, each};
use crate::planning::export::{add_centres, row_name};

pub fn program(drives: &Drives<'_>) -> NamedProgram {
    let (params, area, mut program) = (drives.params, drives.study.area, NamedProgram::minimising());
    let sites = add_centres(&mut program, area, &params.rules, &[]);
    program.row("centers", params.count_row(&sites));
    let longest = params.is_worst.then(|| program.column("longest_drive", Column::real(1.0, f64::INFINITY)));
    for &(row, patients) in &drives.rows {
        let (from, mut legs) = (row_name(area, row), Vec::new());
        for (site, leg) in drives.list(row, usize::MAX) {
            let (to, minutes) = (area.hospital_id(site.into()), f64::from(leg.0) / 60.0);
            let cost = if params.is_worst { 0.0 } else { minutes * patients / drives.total };
            let goes = program.column(format!("drive_{from}_to_{to}"), Column::real(cost, 1.0));
            program.row(
                format!("{from}_needs_{to}"),
                Row::at_most(0.0, [(goes, 1.0), (sites.major[usize::from(site)], -1.0)]),
            );
            legs.push((goes, minutes));
        }
        program.row(format!("{from}_goes_once"), Row::between(1.0, 1.0, each(legs.iter().map(|leg| leg.0), 1.0)));
        if let Some(longest) = longest {
            program.row(format!("{from}_within_longest"), Row::at_most(0.0, legs.into_iter().chain([(longest, -1.0)])));
        }
    }
    program
}

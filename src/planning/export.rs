//! What the programs that `export` writes have in common.

use super::siting::{PlanColumns, Rules};
use crate::area::{Area, Kind};
use crate::numerics::lp::{Column, NamedProgram, Row, each};

/// A demand row by its line in the table. Its id may be a patient's, so that stays out.
pub fn row_name(area: &Area, row: usize) -> String {
    format!("row{}", area.lines[1].get(row).map_or(row + 1, |&line| line as usize))
}

/// Adds a 0 or 1 for each hospital and for each of `bases`, whose states those give, and the rules on what may change.
pub fn add_centres(program: &mut NamedProgram, area: &Area, rules: &Rules, bases: &[Option<bool>]) -> PlanColumns {
    let mut site = |name: String, may: [bool; 2]| {
        program.column(name, Column { lower: f64::from(!may[0]), ..Column::integer(0.0, may[1].into()) })
    };
    let hospital = |(id, kinds): (&String, Vec<Kind>)| {
        site(format!("major_{id}"), [Kind::Plain, Kind::Major].map(|kind| kinds.contains(&kind)))
    };
    let major: Vec<usize> = area.hospitals.keys().zip(rules.domains()).map(hospital).collect();
    let base = |(id, &state): (&String, &Option<bool>)| {
        vec![(site(format!("helicopter_{id}"), [state != Some(true), state != Some(false)]), 1.0)]
    };
    let columns = PlanColumns { major, centre: Vec::new(), fleet: area.bases.keys().zip(bases).map(base).collect() };
    program.row("some_centre", Row::at_least(1.0, each(columns.major.iter().copied(), 1.0)));
    rules.rows(&columns).into_iter().for_each(|(name, row)| program.row(name, row));
    columns
}

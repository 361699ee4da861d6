//! The user's own drive times: a long table, a wide table, or HDF5.

use std::path::Path;

use super::table::{Column, Row, Table};
use crate::area::{Area, Leg, Matrix};
use crate::error::{Error, Fault, Faults, Result};
use crate::store::user_matrix::{self, UserMatrix};
use crate::text::quoted;

const MINUTES: &str = "give the drive in minutes, or nothing if there is no way";

/// Reads a ground matrix from the bytes of the file at `path`. A pair that is empty or absent is unreachable.
pub fn read_ground_minutes(path: &Path, bytes: &[u8], area: &Area) -> Result<Matrix> {
    let mut grid = Grid::new(area);
    if user_matrix::is_hdf5(bytes) {
        from_hdf5(path, &user_matrix::read(path, [area.demand.len(), area.hospitals.len()])?, &mut grid)?;
    } else {
        let table = Table::open(path, bytes)?;
        let is_long =
            ["hospital", "minutes"].iter().any(|name| table.header().iter().any(|h| h.eq_ignore_ascii_case(name)));
        if is_long { from_long(table, &mut grid)? } else { from_wide(path, table, &mut grid)? }
    }
    if grid.legs.iter().all(|&leg| leg == Leg::UNREACHABLE) {
        return Err(Error::input(path.display(), "the matrix gives no drive time", "give minutes for the area's ids"));
    }
    Ok(Matrix::new(grid.legs, area.hospitals.len()))
}

struct Grid<'a> {
    area: &'a Area,
    legs: Vec<Leg>,
    given: Vec<bool>,
}

impl<'a> Grid<'a> {
    fn new(area: &'a Area) -> Self {
        let cells = area.demand.len() * area.hospitals.len();
        Self { area, legs: vec![Leg::UNREACHABLE; cells], given: vec![false; cells] }
    }

    /// Sets a pair, and says whether this was the first time.
    fn set(&mut self, demand: usize, hospital: usize, seconds: Option<f64>) -> bool {
        let cell = demand * self.area.hospitals.len() + hospital;
        self.legs[cell] = seconds.map_or(Leg::UNREACHABLE, Leg::from_seconds);
        !std::mem::replace(&mut self.given[cell], true)
    }

    fn demand_row(&self, row: &mut Row<'_>, column: Column<'_>) -> Option<usize> {
        let found = self.area.demand_ids.get_index_of(row.text(column));
        if found.is_none() {
            row.refuse(column, "is not in the demand table", "use the ids of its `id` column, or remove this row");
        }
        found
    }
}

fn seconds(row: &mut Row<'_>, column: Column<'_>) -> Option<f64> {
    row.optional_number(Some(column), 0.0..=1e9, MINUTES).map(|minutes| minutes * 60.0)
}

fn from_long(mut table: Table<'_>, grid: &mut Grid<'_>) -> Result<()> {
    let [demand, hospital, minutes] = table.required(["demand", "hospital", "minutes"])?;
    table.each_row(|row| {
        let from = grid.demand_row(row, demand);
        let to = grid.area.hospitals.get_index_of(row.text(hospital));
        if to.is_none() {
            row.refuse(hospital, "is not in hospitals.csv", "use the ids of its `id` column, or remove this row");
        }
        if let (Some(from), Some(to), time) = (from, to, seconds(row, minutes))
            && !grid.set(from, to, time)
        {
            row.refuse_row("this pair has an earlier row", "keep one row for each pair");
        }
    })
}

fn from_wide(path: &Path, table: Table<'_>, grid: &mut Grid<'_>) -> Result<()> {
    let header = table.header().to_vec();
    let ids: Vec<&str> = header[1..].iter().map(String::as_str).collect();
    let place = format!("{}, row 1", path.display());
    let hospitals = indices(&place, &ids, "hospitals.csv", |id| grid.area.hospitals.get_index_of(id))?;
    let id = Column::at(0, &header[0]);
    table.each_row(|row| {
        let Some(from) = grid.demand_row(row, id) else { return };
        let mut is_first = true;
        for (index, &to) in hospitals.iter().enumerate() {
            is_first &= grid.set(from, to, seconds(row, Column::at(index + 1, ids[index])));
        }
        if !is_first {
            row.refuse(id, "has an earlier row", "keep one row for each demand id");
        }
    })
}

fn from_hdf5(path: &Path, matrix: &UserMatrix, grid: &mut Grid<'_>) -> Result<()> {
    let place = path.display().to_string();
    let rows = indices(&place, &matrix.demand, "the demand table", |id| grid.area.demand_ids.get_index_of(id))?;
    let columns = indices(&place, &matrix.hospitals, "hospitals.csv", |id| grid.area.hospitals.get_index_of(id))?;
    for (cell, &minutes) in matrix.minutes.iter().enumerate() {
        let (row, column) = (cell / columns.len(), cell % columns.len());
        if minutes < 0.0 {
            let place = format!("{place}, row {row}, column {column}");
            return Err(Error::input(
                place,
                format!("{minutes} minutes is negative"),
                "give NaN where there is no way",
            ));
        }
        grid.set(rows[row], columns[column], minutes.is_finite().then_some(minutes * 60.0));
    }
    Ok(())
}

/// The table rows of some ids, each of which must be known and given once.
fn indices(
    place: &str,
    ids: &[impl AsRef<str>],
    table: &str,
    find: impl Fn(&str) -> Option<usize>,
) -> Result<Vec<usize>> {
    let mut faults = Faults::default();
    let mut found = indexmap::IndexSet::new();
    for id in ids.iter().map(AsRef::as_ref) {
        let problem = match find(id) {
            Some(index) if found.insert(index) => continue,
            Some(_) => "is given twice".to_owned(),
            None => format!("is not in {table}"),
        };
        let remedy =
            "label the matrix with the area's ids, each once; a long table has columns demand, hospital, minutes";
        faults.push(Fault::new(place, format!("{} {problem}", quoted(id)), remedy));
    }
    faults.check()?;
    Ok(found.into_iter().collect())
}

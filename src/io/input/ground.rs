//! The user's own drive times: a long table, a wide table, or HDF5.

use std::path::Path;

use super::columns::normalised;
use super::reading::Reading;
use super::table::{Column, Row, Table};
use crate::area::{Area, Leg, Listed, Matrix};
use crate::base::error::{Error, Fault, Faults, Result};
use crate::base::text::{counted, quoted};
use crate::io::store::user_matrix::{self, UserMatrix};

/// Each unit, with its seconds or, if it is a distance, its kilometres. The default is first.
pub const UNITS: [(&str, f64, bool); 6] = [
    ("minutes", 60.0, false),
    ("seconds", 1.0, false),
    ("hours", 3600.0, false),
    ("metres", 0.001, true),
    ("km", 1.0, true),
    ("miles", 1.609_344, true),
];

pub struct GroundFile<'a> {
    pub path: &'a Path,
    pub reading: &'a Reading,
    /// The name of one of [`UNITS`], and the seconds of driving that one such unit stands for.
    pub unit: (&'static str, f64),
    /// Whether to hold every pair, or only those given.
    pub is_dense: bool,
    /// The job's other demand tables, whose rows the matrix may have too.
    pub others: Vec<&'a Area>,
    /// Whether every demand row must be in the matrix, even if with no time.
    pub must_cover: bool,
}

/// Reads a ground matrix from its file's bytes. A pair that is empty or absent is unreachable.
pub fn read_ground_times(file: &GroundFile<'_>, bytes: &[u8], area: &Area) -> Result<Matrix> {
    let (path, mut builder) = (file.path, MatrixBuilder::new(area, file));
    if user_matrix::is_hdf5(bytes) {
        let rows = area.demand.len() + file.others.iter().map(|other| other.demand.len()).sum::<usize>();
        from_hdf5(path, &user_matrix::read(path, [rows, area.hospitals.len()])?, &mut builder)?;
    } else {
        let table = Table::open_knowing(path, bytes, "matrix", file.reading, &|id| area.hospitals.contains_key(id))?;
        let is_wide = table.header()[1..].iter().all(|id| id.is_empty() || area.hospitals.contains_key(id));
        if !is_wide && table.header()[1..].iter().all(|id| area.demand_ids.contains(id)) {
            let remedy = "transpose it, to have a row for each demand id and a column for each hospital";
            return Err(Error::input(table.header_place(), "the columns are named by demand ids", remedy));
        }
        if !is_wide && (table.has("hospital") || table.has("minutes")) {
            from_long(table, file.reading, &mut builder)?
        } else {
            from_wide(table, &mut builder)?
        }
    }
    let absent: Vec<&String> =
        area.demand_ids.iter().zip(&builder.has_row).filter(|(_, has)| !**has).map(|(id, _)| id).collect();
    if let Some(first) = absent.first().filter(|_| file.must_cover) {
        let (rows, first) = (
            counted(absent.len(), "row"),
            if may_be_degrees(first) { String::new() } else { format!(", such as {}", quoted(first)) },
        );
        let cause = format!("the ground matrix {} lacks {rows} of this table{first}", path.display());
        let remedy = "add their drive times to the matrix, with empty minutes where there is no way; or use `validation.resamples`";
        return Err(Error::input(&area.demand_file, cause, remedy));
    }
    let matrix = builder.finish(path)?;
    if matrix.gaps() == area.demand.len() * area.hospitals.len() {
        return Err(Error::input(path.display(), "the matrix gives no drive time", "give minutes for the area's ids"));
    }
    Ok(matrix)
}

const REPEATED: (&str, &str) = ("this pair has an earlier row", "keep one row for each pair");

/// The matrix as it is filled.
struct MatrixBuilder<'a> {
    area: &'a Area,
    others: &'a [&'a Area],
    unit: (&'static str, f64),
    /// Whether each demand row has been met.
    has_row: Vec<bool>,
    /// Every pair's leg, and whether it has been given.
    dense: Option<(Vec<Leg>, Vec<bool>)>,
    /// Each given pair's demand row, hospital, line and leg, if the matrix is not dense.
    listed: Vec<(u32, u16, u32, Leg)>,
}

impl<'a> MatrixBuilder<'a> {
    fn new(area: &'a Area, file: &'a GroundFile<'_>) -> Self {
        let cells = area.demand.len() * area.hospitals.len();
        let dense = file.is_dense.then(|| (vec![Leg::UNREACHABLE; cells], vec![false; cells]));
        Self {
            area,
            others: &file.others,
            has_row: vec![false; area.demand.len()],
            unit: file.unit,
            dense,
            listed: Vec::new(),
        }
    }

    /// Sets a pair, and gives false if it is a repeat. A sparse matrix finds its repeats only in [`Self::finish`].
    fn set(&mut self, (demand, hospital): (usize, usize), line: u32, amount: Option<f64>) -> bool {
        let Some(has_row) = self.has_row.get_mut(demand) else { return true };
        *has_row = true;
        let leg = amount.map_or(Leg::UNREACHABLE, |amount| Leg::from_seconds(amount * self.unit.1));
        let Some((legs, given)) = &mut self.dense else {
            self.listed.extend(amount.map(|_| (demand as u32, hospital as u16, line, leg)));
            return true;
        };
        let cell = demand * self.area.hospitals.len() + hospital;
        legs[cell] = leg;
        !std::mem::replace(&mut given[cell], true)
    }

    fn finish(mut self, path: &Path) -> Result<Matrix> {
        let (rows, columns, mut faults) = (self.area.demand.len(), self.area.hospitals.len(), Faults::default());
        if let Some((legs, _)) = self.dense {
            return Ok(Matrix::new(legs, columns));
        }
        self.listed.sort_unstable();
        for pair in self.listed.windows(2).filter(|pair| (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1)) {
            faults.push(Fault::new(format!("{}, row {}", path.display(), pair[1].2), REPEATED.0, REPEATED.1));
        }
        faults.check()?;
        let pairs = self.listed.into_iter().map(|(row, hospital, _, leg)| (row as usize, hospital, leg));
        Ok(Matrix::listed(Listed::new(rows, pairs), columns))
    }

    fn demand_row(&self, row: &mut Row<'_>, column: Column) -> Option<usize> {
        known(row, column, "the demand table", |id| self.row_of(id))
    }

    /// The row of a demand id. One from another table gets a number of its own past the last row, and is not kept.
    fn row_of(&self, id: &str) -> Option<usize> {
        let mut before = 0;
        [self.area].iter().chain(self.others).find_map(|area| {
            before += area.demand_ids.len();
            Some(before - area.demand_ids.len() + area.demand_ids.get_index_of(id)?)
        })
    }
}

/// A spreadsheet takes an id of digits for a number.
const LOST_ZEROS: &str = "its leading zeros are lost; save the matrix again with its ids as text";

fn has_lost_zeros(id: &str, find: impl Fn(&str) -> Option<usize>) -> bool {
    id.bytes().all(|byte| byte.is_ascii_digit()) && (1..12).any(|zeros| find(&("0".repeat(zeros) + id)).is_some())
}

/// The row of another table that a cell names.
fn known(row: &mut Row<'_>, column: Column, table: &str, find: impl Fn(&str) -> Option<usize>) -> Option<usize> {
    let found = row.find(column, &find);
    if found.is_none() {
        let usual = "use the ids of its `id` column, or remove this row";
        let remedy = if has_lost_zeros(row.text(column), find) { LOST_ZEROS } else { usual };
        let column = if may_be_degrees(row.text(column)) { column.secret() } else { column };
        row.refuse(column, &format!("is not in {table}"), remedy);
    }
    found
}

/// Whether a cell holds a decimal number. In place of an id, that may be a patient's position, which no message quotes.
fn may_be_degrees(cell: &str) -> bool {
    cell.as_bytes().windows(3).any(|part| matches!(part, [b'0'..=b'9', b'.' | b',', b'0'..=b'9']))
}

fn amount(row: &mut Row<'_>, column: Column) -> Option<f64> {
    let is_infinite = ["inf", "infinity"].iter().any(|word| word.eq_ignore_ascii_case(row.text(column)));
    let remedy = "give the drive in minutes, or nothing if there is no way";
    row.optional_number(Some(column).filter(|_| !is_infinite), 0.0..=1e9, remedy)
}

fn from_long(mut table: Table<'_>, reading: &Reading, builder: &mut MatrixBuilder<'_>) -> Result<()> {
    // Once the job has said what the unit is, a vaguer heading will do.
    let is_usual = builder.unit.0 == UNITS[0].0 || reading.header_of("matrix", "minutes").is_some();
    let names = if is_usual { &["minutes"][..] } else { &[builder.unit.0, "duration", "time", "distance"] };
    let name = names.iter().copied().find(|name| table.has(name));
    if let (None, Some((unit, ..))) = (name, UNITS.iter().find(|(unit, ..)| table.has(unit))) {
        let cause = format!("no column `{}`, but one of `{unit}`", names[0]);
        return Err(Error::input(table.header_place(), cause, format!("set `travel.ground_units = \"{unit}\"`")));
    }
    let [demand, hospital, value] = table.required(["demand", "hospital", name.unwrap_or(names[0])])?;
    table.each_row(|row| {
        let from = builder.demand_row(row, demand);
        let to = known(row, hospital, "hospitals.csv", |id| builder.area.hospitals.get_index_of(id));
        if let (Some(pair), amount) = (from.zip(to), amount(row, value))
            && !builder.set(pair, row.line, amount)
        {
            row.refuse_row(REPEATED.0, REPEATED.1);
        }
    })
}

fn from_wide(mut table: Table<'_>, builder: &mut MatrixBuilder<'_>) -> Result<()> {
    let header = table.header().to_vec();
    let is_hospital = |name: &String| builder.area.hospitals.contains_key(name);
    let has_index = ["", "unnamed0", "index"].contains(&&*normalised(&header[0]))
        && header
            .get(1)
            .is_some_and(|name| !is_hospital(name) && ["", "id", "demand", "demandid"].contains(&&*normalised(name)));
    let id = table.column_at(has_index.into(), "id");
    let places: Vec<usize> = (1 + usize::from(has_index)..header.len()).filter(|&at| !header[at].is_empty()).collect();
    let ids: Vec<&String> = places.iter().map(|&at| &header[at]).collect();
    let hospitals =
        indices(&table.header_place(), &ids, "hospitals.csv", |id| builder.area.hospitals.get_index_of(id))?;
    let columns: Vec<Column> = places.iter().map(|&at| table.column_at(at, "minutes")).collect();
    table.each_row(|row| {
        let Some(from) = builder.demand_row(row, id) else { return };
        let mut is_first = true;
        for (&column, &to) in columns.iter().zip(&hospitals) {
            is_first &= builder.set((from, to), row.line, amount(row, column));
        }
        if !is_first {
            row.refuse(id, "has an earlier row", "keep one row for each demand id");
        }
    })
}

fn from_hdf5(path: &Path, matrix: &UserMatrix, builder: &mut MatrixBuilder<'_>) -> Result<()> {
    let place = path.display().to_string();
    let rows = indices(&place, &matrix.demand, "the demand table", |id| builder.row_of(id))?;
    let columns = indices(&place, &matrix.hospitals, "hospitals.csv", |id| builder.area.hospitals.get_index_of(id))?;
    for (cell, &minutes) in matrix.minutes.iter().enumerate() {
        let (row, column) = (cell / columns.len(), cell % columns.len());
        if minutes < 0.0 {
            let place = format!("{place}, row {row}, column {column}");
            let cause = format!("{minutes} minutes is negative");
            return Err(Error::input(place, cause, "give NaN where there is no way"));
        }
        builder.set((rows[row], columns[column]), 0, minutes.is_finite().then_some(minutes));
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
        let usual =
            "label the matrix with the area's ids, each once; a long table has columns demand, hospital, minutes";
        let remedy = if find(id).is_none() && has_lost_zeros(id, &find) { LOST_ZEROS } else { usual };
        let label = if may_be_degrees(id) { "a label with a decimal number".into() } else { quoted(id) };
        faults.push(Fault::new(place, format!("{label} {problem}"), remedy));
    }
    faults.check()?;
    Ok(found.into_iter().collect())
}

//! The user's own drive times: a long table, a wide table, or arrays in HDF5 or from NumPy.

mod builder;
mod file;
mod gaps;
mod long;
mod npz;
mod pace;

use std::path::Path;

use itertools::Itertools;

use super::columns::normalised;
use super::limits;
use super::table::Table;
use crate::area::{Area, Matrix};
use crate::base::error::{Error, Result};
use crate::base::text::counted;
use crate::io::store::user_matrix::{self, UserMatrix};
use builder::{IdSide, MatrixBuilder, amount};
pub use file::{GROUND_READING, GroundFile, Scrutiny, UNITS};

/// Reads a ground matrix from its file's bytes. A pair that is empty or absent is unreachable, and an id that the study
/// lacks is skipped, with a remark.
pub fn read_ground_times(file: &GroundFile<'_>, bytes: &[u8], area: &Area) -> Result<Matrix> {
    let (path, mut builder) = (file.path, MatrixBuilder::new(area, file));
    if user_matrix::is_hdf5(bytes) {
        let rows = area.demand.len() + file.others.iter().map(|other| other.demand.len()).sum::<usize>();
        let most = (rows * area.hospitals.len()).max(limits::unpacked_bytes(bytes.len()) as usize / 8);
        from_arrays(
            path,
            &user_matrix::read(path, [rows.max(bytes.len()), area.hospitals.len().max(bytes.len())], most)?,
            &mut builder,
        )?;
    } else if npz::is_npz(bytes) {
        from_arrays(path, &npz::read(path, bytes)?, &mut builder)?;
    } else {
        let table = Table::open_knowing(path, bytes, "matrix", file.reading, &|id| area.hospitals.contains_key(id))?;
        let is_wide = table.header()[1..].iter().all(|id| id.is_empty() || area.hospitals.contains_key(id));
        if !is_wide && table.header()[1..].iter().all(|id| area.demand_ids.contains(id)) {
            let remedy = "transpose it, to have a row for each demand id and a column for each hospital";
            return Err(Error::input(table.header_place(), "the columns are named by demand ids", remedy));
        }
        if !is_wide && (table.has("hospital") || table.has("minutes")) {
            long::read(table, &mut builder)?
        } else {
            from_wide(table, &mut builder)?
        }
    }
    let absent = builder.has_row.iter().positions(|&has| !has).collect_vec();
    if let Some(line) = absent.first().and_then(|&row| area.lines[1].get(row)).filter(|_| file.must_cover) {
        let rows = counted(absent.len(), "row");
        let cause = format!("the ground matrix {} lacks {rows} of this table, such as row {line}", path.display());
        let remedy = "add their drive times to the matrix, with empty minutes where there is no way; or use `validation.resamples`";
        return Err(Error::input(&area.demand_file, cause, remedy));
    }
    builder.finish(path)
}

/// The same from arrays in memory, which have every demand row.
pub fn read_ground_arrays(file: &GroundFile<'_>, arrays: &UserMatrix, area: &Area) -> Result<Matrix> {
    let mut builder = MatrixBuilder::new(area, file);
    from_arrays(file.path, arrays, &mut builder)?;
    builder.finish(file.path)
}

fn from_wide(mut table: Table<'_>, builder: &mut MatrixBuilder<'_>) -> Result<()> {
    let header = table.header().to_vec();
    let is_hospital = |name: &String| builder.area.hospitals.contains_key(name);
    let has_index = ["", "unnamed0", "index", "fid"].contains(&&*normalised(&header[0]))
        && header
            .get(1)
            .is_some_and(|name| !is_hospital(name) && ["", "id", "demand", "demandid"].contains(&&*normalised(name)));
    // pandas writes a Parquet file's index last.
    let is_id =
        |name: &String| !is_hospital(name) && ["id", "demand", "demandid", "indexlevel0"].contains(&&*normalised(name));
    let is_last = is_hospital(&header[0]) && header.last().is_some_and(is_id);
    let (at, others) = if is_last {
        (header.len() - 1, 0..header.len() - 1)
    } else {
        (has_index.into(), 1 + usize::from(has_index)..header.len())
    };
    let (id, places) = (table.column_at(at, "id").secret(), others.filter(|&at| !header[at].is_empty()).collect_vec());
    let hospitals = builder.indices(&table.header_place(), places.iter().map(|&at| &header[at]), IdSide::Hospital)?;
    let columns =
        places.iter().zip(hospitals).filter_map(|(&at, to)| Some((to?, table.column_at(at, "minutes")))).collect_vec();
    table.each_row(|row| {
        let Some(from) = builder.known(row, id, row.text(id), IdSide::Demand) else { return };
        let mut is_first = true;
        for &(to, column) in &columns {
            is_first &= builder.set((from, to), row.line, amount(row, column));
        }
        if !is_first {
            row.refuse(id, "has an earlier row", "keep one row for each demand id");
        }
    })
}

fn from_arrays(path: &Path, matrix: &UserMatrix, builder: &mut MatrixBuilder<'_>) -> Result<()> {
    let place = path.display().to_string();
    let rows = builder.indices(&place, matrix.demand.iter(), IdSide::Demand)?;
    let columns = builder.indices(&place, matrix.hospitals.iter(), IdSide::Hospital)?;
    for ((row, column), &minutes) in (0..rows.len()).cartesian_product(0..columns.len()).zip(&matrix.minutes) {
        let Some(pair) = rows[row].zip(columns[column]) else { continue };
        if minutes < 0.0 {
            let place = format!("{place}, row {row}, column {column}");
            let cause = format!("{minutes} minutes is negative");
            return Err(Error::input(place, cause, "give NaN where there is no way"));
        }
        builder.set(pair, 0, minutes.is_finite().then_some(minutes));
    }
    Ok(())
}

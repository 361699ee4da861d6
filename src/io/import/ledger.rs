//! The account of what each file gave, and what was dropped and why.

use std::fmt;
use std::path::Path;

use indexmap::IndexMap;

use crate::area::Point;
use crate::base::error::Result;
use crate::base::text::printable;
use crate::io::input::{Positions, Reading, Table, TableColumn, TableRow, read_bytes};

/// Why a row is dropped.
pub type Reason = std::borrow::Cow<'static, str>;

pub const UNPLACED: Reason = Reason::Borrowed("with no known position");
pub const ELSEWHERE: Reason = Reason::Borrowed("in other states");

#[derive(Default)]
pub struct KeptAndDropped {
    kept: usize,
    dropped: IndexMap<Reason, usize>,
}

impl KeptAndDropped {
    pub fn count<T>(&mut self, row: Result<T, Reason>) -> Option<T> {
        row.inspect(|_| self.kept += 1).map_err(|reason| *self.dropped.entry(reason).or_default() += 1).ok()
    }

    /// Drops some rows that were counted as kept.
    pub fn drop_kept(&mut self, rows: usize, reason: Reason) {
        self.kept -= rows;
        (0..rows).for_each(|_| _ = self.count::<()>(Err(reason.clone())));
    }

    /// Reads each row of a table. `start` finds its columns, and gives the reader of a row.
    pub fn read<T, F: FnMut(&mut TableRow<'_>) -> Result<T, Reason>>(
        &mut self,
        path: &Path,
        role: &'static str,
        start: impl FnOnce(&mut Table<'_>) -> Result<F>,
    ) -> Result<Vec<T>> {
        self.read_as(path, role, &Reading::jobless(), start)
    }

    /// The same for a table of the user's own, of which `--set` may say more.
    pub fn read_as<T, F: FnMut(&mut TableRow<'_>) -> Result<T, Reason>>(
        &mut self,
        path: &Path,
        role: &'static str,
        reading: &Reading,
        start: impl FnOnce(&mut Table<'_>) -> Result<F>,
    ) -> Result<Vec<T>> {
        let (bytes, mut kept) = (read_bytes(path)?, Vec::new());
        let mut table = Table::open(path, &bytes, role, reading)?;
        let mut read = start(&mut table)?;
        table.each_row(|row| kept.extend(self.count(read(row))))?;
        Ok(kept)
    }
}

#[derive(Default)]
pub struct Ledger {
    tallies: IndexMap<&'static str, KeptAndDropped>,
    pub remarks: Vec<String>,
}

impl Ledger {
    pub fn of(&mut self, what: &'static str) -> &mut KeptAndDropped {
        self.tallies.entry(what).or_default()
    }

    pub fn remark(&mut self, remark: impl Into<String>) {
        self.remarks.push(remark.into());
    }
}

impl fmt::Display for Ledger {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (what, KeptAndDropped { kept, dropped }) in &self.tallies {
            writeln!(f, "{what}: kept {kept}, dropped {}", dropped.values().sum::<usize>())?;
            for (reason, count) in dropped.clone().sorted_by(|_, a, _, b| b.cmp(a)) {
                writeln!(f, "{count:>10} {}", printable(&reason))?;
            }
        }
        self.remarks.iter().try_for_each(|remark| writeln!(f, "{}", printable(remark)))
    }
}

/// A row's position. Public files write 0, or a number past the range, for unknown.
pub fn position(row: &TableRow<'_>, lat: TableColumn, lon: TableColumn) -> Result<Point, Reason> {
    let degrees = row.try_number(lat, &(-77.0..=77.0)).zip(row.try_number(lon, &(-180.0..=180.0)));
    // These files write an unknown position as 0, or as a few metres from it.
    degrees.filter(|&(lat, lon)| lat.abs().min(lon.abs()) > 1e-3).map(|(lat, lon)| Point { lat, lon }).ok_or(UNPLACED)
}

/// The same in a table that may give it in any way.
pub fn place(row: &mut TableRow<'_>, positions: &Positions<'_>) -> Result<Point, Reason> {
    positions.read(row).point().ok_or(UNPLACED)
}

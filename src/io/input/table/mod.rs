//! One table, however it was saved: its header, its columns by name, and its rows.

mod decode;
mod dialect;
mod row;
mod workbook;

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::Path;

use csv::StringRecord;
use itertools::Itertools;

pub use row::{Column, Row};

use super::columns::{columns_of, normalised, spellings};
use super::limits;
use super::numbers::{self, DecimalMark};
use super::reading::Reading;
use super::unpack::unpack;
use crate::base::error::{Error, Fault, Faults, Result};
use crate::base::text::{is_alike, nearest, quoted, some_of};
use dialect::{Header, Lines, find_header, trimmed};

/// Rows in which the decimal mark is looked for.
const SAMPLE: usize = 500;
/// Columns that may look like numbers and are not.
const LABELS: [&str; 9] = ["id", "name", "region", "demand", "hospital", "destination", "scenario", "time", "date"];

pub struct Table<'a> {
    file: String,
    /// Which table of an area, or which public file, it is.
    pub role: &'static str,
    reading: &'a Reading,
    text: Cow<'a, str>,
    header: Header,
    /// Whether the table is from a workbook, whose rows omit their trailing empty cells.
    is_sheet: bool,
    /// The columns that have been asked for.
    used: Vec<Column>,
    most_rows: usize,
    faults: Faults,
}

impl<'a> Table<'a> {
    pub fn open(path: &Path, bytes: &'a [u8], role: &'static str, reading: &'a Reading) -> Result<Self> {
        Self::open_knowing(path, bytes, role, reading, &|_| false)
    }

    /// Opens a table whose headers after the first may be ids, as a wide matrix's are. `is_name` recognises them.
    pub fn open_knowing(
        path: &Path,
        bytes: &'a [u8],
        role: &'static str,
        reading: &'a Reading,
        is_name: &dyn Fn(&str) -> bool,
    ) -> Result<Self> {
        let mapped =
            columns_of(role).filter_map(|column| reading.header_of(role, column)).map(|(header, _)| normalised(header));
        let known: HashSet<String> =
            columns_of(role).flat_map(|column| spellings(role, column)).chain(mapped).collect();
        let is_known = |at: usize, cell: &str| {
            (1..200).contains(&cell.len()) && ((at > 0 && is_name(cell)) || known.contains(&normalised(cell)))
        };
        let (bytes, encoding) = (unpack(path, bytes, role)?, reading.encoding.as_deref());
        let is_sheet = workbook::is_workbook(&bytes);
        let text = match bytes {
            _ if is_sheet => {
                let columns_in = &|text: &str| find_header(text, &is_known).map_or(0, |header| header.known);
                workbook::sheet(&bytes, &workbook::SheetChoice { path, table: role, reading, columns_in })?.into()
            }
            Cow::Borrowed(bytes) => decode::decode(path, bytes, encoding)?,
            Cow::Owned(bytes) => decode::decode(path, &bytes, encoding)?.into_owned().into(),
        };
        let file = path.display().to_string();
        let Some(header) = find_header(&text, &is_known) else {
            return Err(Error::input(file, "the file is empty", "give a header row, then a row for each entry"));
        };
        let (used, most_rows, faults) = (Vec::new(), usize::MAX, Faults::default());
        let mut table = Self { file, role, reading, text, header, is_sheet, used, most_rows, faults };
        if table.header().len() > limits::COLUMNS {
            let cause = format!("the header is over the limit of {} columns", limits::COLUMNS);
            return Err(Error::input(table.header_place(), cause, "check that each row is on a line of its own"));
        }
        table.check_title()?;
        table.allow_for_row_names();
        Ok(table)
    }

    fn body(&self) -> &str {
        self.text.get(self.header.span.1..).unwrap_or_default()
    }

    fn first_rows(&self) -> impl Iterator<Item = StringRecord> {
        dialect::reader(self.body(), self.header.separator).into_records().take(SAMPLE).flatten()
    }

    /// Whether some cells could be one of the table's rows, and not just text.
    fn is_like_a_row<'c>(&self, cells: impl Iterator<Item = &'c str> + Clone) -> bool {
        let numbers = cells.clone().filter(|cell| numbers::parse(trimmed(cell), Some(DecimalMark::Point)).is_ok());
        cells.count() >= self.header().len() && numbers.count() >= 2
    }

    /// What stands above the header is skipped, so it must not be data.
    fn check_title(&self) -> Result<()> {
        let title = self.text.get(..self.header.span.0).unwrap_or_default();
        let mut above = dialect::reader(title, self.header.separator).into_records().flatten();
        let position = [self.matching("lat"), self.matching("lon")].concat();
        let is_number = |cell: &str| numbers::parse(&trimmed(cell).replace(',', "."), Some(DecimalMark::Point)).is_ok();
        let is_placed = |row: &StringRecord| position.iter().all(|&at| row.get(at).is_some_and(is_number));
        if above.any(|row| self.is_like_a_row(row.iter().collect_vec().into_iter()) && is_placed(&row)) {
            let remedy = "move the header up, or delete that row";
            return Err(Error::input(self.header_place(), "the header has a row of data above it", remedy));
        }
        Ok(())
    }

    /// Adds an empty header for the quoted row numbers that R writes, which have none.
    fn allow_for_row_names(&mut self) {
        let is_numbered =
            |(row, number): (StringRecord, usize)| row.len() == self.header().len() + 1 && row[0] == number.to_string();
        if self.body().trim_start().starts_with("\"1\"") && self.first_rows().zip(1..).all(is_numbered) {
            self.header.names.insert(0, String::new());
        }
    }

    pub fn header(&self) -> &[String] {
        &self.header.names
    }

    pub fn header_place(&self) -> String {
        format!("{}, row {}", self.file, Lines::new(&self.text).of_record_after(self.header.span.0))
    }

    fn refuse_header(&mut self, cause: String, remedy: impl Into<String>) {
        self.faults.push(Fault::new(self.header_place(), cause, remedy));
    }

    pub fn limit_rows(&mut self, most: usize) {
        self.most_rows = most;
    }

    /// The columns that match a name: by the job's `area.columns`, else by the name itself, else by a usual synonym.
    fn matching(&self, name: &str) -> Vec<usize> {
        let those = |fits: &dyn Fn(&str) -> bool| self.header().iter().positions(|header| fits(header)).collect_vec();
        let named = |name: &str, others: Vec<String>| {
            let usual = others.into_iter().filter(|spelling| !spelling.is_empty());
            let usual = usual.map(|spelling| those(&|header| normalised(header) == spelling));
            [those(&|header| header.eq_ignore_ascii_case(name))]
                .into_iter()
                .chain(usual)
                .find(|found| !found.is_empty())
        };
        let mapped = self.reading.header_of(self.role, name);
        match mapped.map(|(header, is_own)| (header, is_own, named(header, vec![normalised(header)]))) {
            Some(("", ..)) => Vec::new(),
            Some((_, is_own, found)) if is_own || found.is_some() => found.unwrap_or_default(),
            _ => named(name, spellings(self.role, name)).unwrap_or_default(),
        }
    }

    pub fn has(&self, name: &str) -> bool {
        !self.matching(name).is_empty()
    }

    /// The column at an index, which messages call `name`.
    pub fn column_at(&mut self, index: usize, name: &'static str) -> Column {
        self.used.push(Column { index, name, secret: false });
        self.used[self.used.len() - 1]
    }

    /// A column that only some models read. Of two with its name, the first counts.
    pub fn lenient(&mut self, name: &'static str) -> Option<Column> {
        let found = self.matching(name).first().copied();
        if let (None, Some((header, true))) =
            (found, self.reading.header_of(self.role, name).filter(|(header, _)| !header.is_empty()))
        {
            let cause = format!("no column {}, which `area.columns` gives for `{name}`", quoted(header));
            self.refuse_header(cause, self.nearest_remedy(header, "use one of its headers"));
        }
        found.map(|index| self.column_at(index, name))
    }

    /// A column that may be absent.
    pub fn optional(&mut self, name: &'static str) -> Option<Column> {
        if self.matching(name).len() > 1 {
            self.refuse_header(format!("two columns are named `{name}`"), "rename or delete one");
        }
        self.lenient(name)
    }

    /// Reads the first row as data, under these names, if it starts with a number.
    pub fn name_columns_if_unnamed(&mut self, names: &[&str]) {
        if self.header()[0].parse::<f64>().is_ok() {
            self.header.names = names.iter().take(self.header().len()).map(|&name| name.to_owned()).collect();
            self.header.span.1 = self.header.span.0;
        }
    }

    fn nearest_remedy(&self, name: &str, remedy: &str) -> String {
        // A first row of numbers is data, not a header, and may be a patient's position.
        let has_number =
            |cell: &String| cell.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()).count() > 1;
        let is_header = !self.header().iter().any(|cell| has_number(cell) || cell.parse::<f64>().is_ok());
        if !is_header {
            return format!("start the file with a header row that has `{name}`");
        }
        let near = nearest(name, self.unused()).filter(|near| is_alike(name, near));
        let all: Vec<String> = self.header().iter().map(|name| quoted(name)).collect();
        let hint = near.map_or_else(String::new, |near| format!("; it may be {}", quoted(near)));
        format!("{remedy}{hint}; the header has {}", some_of(&all, 12))
    }

    /// The headers of the columns that have not been asked for.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let unused = (0..self.header().len()).filter(|&index| self.used.iter().all(|column| column.index != index));
        unused.map(|index| self.header()[index].as_str()).filter(|header| (1..200).contains(&header.len()))
    }

    /// Which header was read as what, and which were ignored.
    pub fn account(&self) -> String {
        let read = self.used.iter().map(|column| match &self.header()[column.index] {
            header if header == column.name => quoted(header),
            header => format!("{} as `{}`", quoted(header), column.name),
        });
        let unused = self.unused().map(quoted).collect_vec();
        let ignored = if unused.is_empty() { String::new() } else { format!("; ignored {}", some_of(&unused, 12)) };
        format!("{}: read {}{ignored}", self.role, read.format(", "))
    }

    pub fn required<const N: usize>(&mut self, names: [&'static str; N]) -> Result<[Column; N]> {
        let columns = names.map(|name| self.optional(name));
        for (name, _) in names.iter().zip(&columns).filter(|(_, column)| column.is_none()) {
            let remedy =
                format!("add or rename one{}", self.reading.or_set(&format!("area.columns.{}.{name}", self.role)));
            self.refuse_header(format!("no column `{name}`"), self.nearest_remedy(name, &remedy));
        }
        self.faults.check()?;
        Ok(columns.map(|column| column.unwrap_or(Column { index: 0, name: "", secret: false })))
    }

    /// The job's decimal mark, or the one that the first rows show if they agree.
    fn mark(&self) -> Option<DecimalMark> {
        let numeric = self.used.iter().filter(|column| !LABELS.contains(&column.name)).take(100).collect_vec();
        let shown = |row: StringRecord| {
            let mark = |column: &&Column| {
                numbers::mark_shown(trimmed(row.get(column.index)?), ["lat", "lon"].contains(&column.name))
            };
            numeric.iter().filter_map(mark).collect_vec()
        };
        self.reading.decimal.or_else(|| self.first_rows().flat_map(shown).all_equal_value().ok())
    }

    /// What is wrong with a row's shape, and its remedy. `lines` is the most lines that it can span.
    fn shape_fault(&self, record: &StringRecord, lines: u32) -> Option<(String, &'static str)> {
        let (width, separator) = (self.header().len(), char::from(self.header.separator));
        let is_like_a_row = |line: &str| self.is_like_a_row(line.split(separator));
        if lines > 1 && record.iter().any(|cell| cell.split(['\n', '\r']).skip(1).any(is_like_a_row)) {
            let cause = "a quote opens here, and takes in the rows after it";
            return Some((cause.into(), "close the quote, or remove it"));
        }
        if record.len() == 1 && width > 2 && !self.is_sheet {
            let cause = format!("one cell, where the header has {width}");
            return Some((cause, "delete the line if it is a note or a footer, and else give a cell for each column"));
        }
        if record.iter().skip(width).any(|cell| !trimmed(cell).is_empty()) || (record.len() < width && !self.is_sheet) {
            let remedy = "give a cell for each column, and put text that holds the separator in double quotes";
            return Some((format!("{} cells, where the header has {width}", record.len()), remedy));
        }
        if record.as_slice().len() <= limits::CELL_BYTES {
            return None;
        }
        let is_long = |column: &&Column| record.get(column.index).is_some_and(|cell| cell.len() > limits::CELL_BYTES);
        let header = quoted(&self.header()[self.used.iter().find(is_long)?.index]);
        let cause = format!("the cell in column {header} is over the limit of {} bytes", limits::CELL_BYTES);
        Some((cause, "shorten it, and check for a quote that is not closed"))
    }

    /// Visits every row that is not blank, then fails with the faults that the visits noted.
    pub fn each_row(mut self, mut visit: impl FnMut(&mut Row<'_>)) -> Result<()> {
        let (mut faults, mark, start) = (std::mem::take(&mut self.faults), self.mark(), self.header.span.1);
        let (mut reader, mut lines) = (dialect::reader(self.body(), self.header.separator), Lines::new(&self.text));
        let (mut record, mut next, mut rows) = (StringRecord::new(), lines.of_record_after(start), 0);
        while reader.read_record(&mut record).map_err(|cause| Error::unreadable(self.file.as_ref(), cause))? {
            let line = std::mem::replace(&mut next, lines.of_record_after(start + reader.position().byte() as usize));
            if record.iter().all(|cell| trimmed(cell).is_empty()) {
                continue;
            }
            let mut row =
                Row { file: &self.file, header: self.header(), mark, line, record: &record, faults: &mut faults };
            rows += 1;
            if rows > self.most_rows {
                let cause = format!("the table is over the limit of {} rows", self.most_rows);
                row.refuse_row(cause, "keep only the rows that the study needs");
                break;
            }
            match self.shape_fault(&record, next - line + u32::from(lines.is_done())) {
                Some((cause, remedy)) => row.refuse_row(cause, remedy),
                None => visit(&mut row),
            }
        }
        faults.check()
    }
}

//! One CSV table: its header, its rows, and cells read as the types that columns need.

use std::ops::RangeInclusive;
use std::path::Path;

use indexmap::IndexMap;

use crate::error::{Error, Fault, Faults, Result};
use crate::text::{nearest, quoted, some_of};

pub struct Table<'a> {
    file: String,
    header: Vec<String>,
    reader: csv::Reader<&'a [u8]>,
    bytes: &'a [u8],
    faults: Faults,
}

#[derive(Clone, Copy)]
pub struct Column<'a> {
    index: usize,
    pub name: &'a str,
    /// Whether messages must not repeat its cells.
    secret: bool,
}

impl<'a> Column<'a> {
    pub fn at(index: usize, name: &'a str) -> Self {
        Self { index, name, secret: false }
    }

    pub fn secret(self) -> Self {
        Self { secret: true, ..self }
    }
}

impl<'a> Table<'a> {
    pub fn open(path: &Path, bytes: &'a [u8]) -> Result<Self> {
        let file = path.display().to_string();
        let mut reader = csv::ReaderBuilder::new().flexible(true).from_reader(bytes);
        let header = reader.headers().map_err(|_| not_text(format!("{file}, row 1")))?;
        let header: Vec<String> = header.iter().map(|name| name.trim().to_owned()).collect();
        if header.is_empty() {
            return Err(Error::input(file, "the file is empty", "give a header row, then a row for each entry"));
        }
        Ok(Self { file, header, reader, bytes, faults: Faults::default() })
    }

    pub fn header(&self) -> &[String] {
        &self.header
    }

    /// A column that may be absent. Its name may be in any case.
    pub fn optional(&mut self, name: &'static str) -> Option<Column<'static>> {
        let mut found = (0..self.header.len()).filter(|&index| self.header[index].eq_ignore_ascii_case(name));
        let (first, second) = (found.next()?, found.next());
        if second.is_some() {
            let cause = format!("two columns are named `{name}`");
            self.faults.push(Fault::new(format!("{}, row 1", self.file), cause, "rename or delete one"));
        }
        Some(Column::at(first, name))
    }

    /// A column that only some models read. Of two with its name, the first counts.
    pub fn lenient(&self, name: &'static str) -> Option<Column<'static>> {
        self.header.iter().position(|other| other.eq_ignore_ascii_case(name)).map(|index| Column::at(index, name))
    }

    /// Reads the first row as data, under these names, if it starts with a number.
    pub fn name_columns_if_unnamed(&mut self, names: &[&str]) {
        if self.header[0].parse::<f64>().is_ok() {
            self.header = names.iter().take(self.header.len()).map(|&name| name.to_owned()).collect();
            self.reader = csv::ReaderBuilder::new().flexible(true).has_headers(false).from_reader(self.bytes);
        }
    }

    pub fn required<const N: usize>(&mut self, names: [&'static str; N]) -> Result<[Column<'static>; N]> {
        let columns = names.map(|name| self.optional(name));
        for (name, _) in names.iter().zip(&columns).filter(|(_, column)| column.is_none()) {
            // A first row of numbers is data, not a header, and may be a patient's position.
            let is_header = self.header.iter().all(|cell| !cell.contains(|c: char| c.is_ascii_digit()));
            let others = self.header.iter().map(String::as_str).filter(|other| !names.contains(other));
            let remedy = match nearest(name, others).filter(|_| is_header) {
                Some(near) => {
                    let all: Vec<String> = self.header.iter().map(|name| quoted(name)).collect();
                    format!("add it, or rename a column such as {}; the header has {}", quoted(near), some_of(&all, 12))
                }
                None => format!("start the file with a header row, separated by commas, that has {}", names.join(", ")),
            };
            self.faults.push(Fault::new(format!("{}, row 1", self.file), format!("no column `{name}`"), remedy));
        }
        self.faults.check()?;
        Ok(columns.map(|column| column.unwrap_or(Column::at(0, ""))))
    }

    /// Visits every row that is not blank, then fails with the faults that the visits noted.
    pub fn each_row(mut self, mut visit: impl FnMut(&mut Row<'_>)) -> Result<()> {
        let mut record = csv::StringRecord::new();
        let mut lines = Lines { bytes: self.bytes, offset: 0, line: 1 };
        loop {
            let line = lines.of_record_after(self.reader.position().byte() as usize);
            match self.reader.read_record(&mut record) {
                Ok(true) => {}
                Ok(false) => return self.faults.check(),
                Err(_) => return Err(not_text(format!("{}, row {line}", self.file))),
            }
            if record.iter().all(|cell| cell.trim().is_empty()) {
                continue;
            }
            let mut row = Row { file: &self.file, line, record: &record, faults: &mut self.faults };
            let has_extra = record.iter().skip(self.header.len()).any(|cell| !cell.trim().is_empty());
            if has_extra || record.len() < self.header.len() {
                let cause = format!("{} cells, where the header has {}", record.len(), self.header.len());
                row.refuse_row(cause, "give a cell for each column, and put text that holds a comma in double quotes");
            } else {
                visit(&mut row);
            }
        }
    }
}

fn not_text(place: String) -> Error {
    Error::input(place, "this is not UTF-8 text", "save the table as \"CSV UTF-8\"")
}

/// Counts lines as an editor does, whatever their endings and however many are blank.
struct Lines<'a> {
    bytes: &'a [u8],
    offset: usize,
    line: u32,
}

impl Lines<'_> {
    fn of_record_after(&mut self, end: usize) -> u32 {
        while let Some(&byte) = self.bytes.get(self.offset).filter(|&&b| self.offset < end || b == b'\n' || b == b'\r')
        {
            self.offset += 1;
            self.line += u32::from(byte == b'\n' || (byte == b'\r' && self.bytes.get(self.offset) != Some(&b'\n')));
        }
        self.line
    }
}

pub struct Row<'a> {
    file: &'a str,
    pub line: u32,
    record: &'a csv::StringRecord,
    faults: &'a mut Faults,
}

impl<'a> Row<'a> {
    /// The cell, trimmed; empty if the column is absent.
    pub fn text<'c>(&self, column: impl Into<Option<Column<'c>>>) -> &'a str {
        column.into().and_then(|column| self.record.get(column.index)).map_or("", str::trim)
    }

    pub fn refuse_row(&mut self, cause: impl Into<String>, remedy: impl Into<String>) {
        self.faults.push(Fault::new(format!("{}, row {}", self.file, self.line), cause, remedy));
    }

    /// Notes a fault in a cell. `problem` follows the cell's text, as in "is not a number".
    pub fn refuse(&mut self, column: Column<'_>, problem: &str, remedy: impl Into<String>) {
        self.faults.push(self.fault(column, problem, remedy));
    }

    /// The same fault, without noting it.
    pub fn fault(&self, column: Column<'_>, problem: &str, remedy: impl Into<String>) -> Fault {
        let cause = match self.text(column) {
            "" => "the cell is empty".to_owned(),
            _ if column.secret => format!("the cell {problem}"),
            text => format!("{} {problem}", quoted(text)),
        };
        let place = format!("{}, row {}, column {}", self.file, self.line, quoted(column.name));
        Fault::new(place, cause, remedy)
    }

    /// A number in `range`. Anything else is noted as a fault, with `remedy`, and read as the range's start.
    pub fn number(&mut self, column: Column<'_>, range: RangeInclusive<f64>, remedy: &str) -> f64 {
        match self.text(column).parse::<f64>() {
            Ok(x) if range.contains(&x) => return x,
            Ok(x) if x.is_finite() => {
                self.refuse(column, &format!("is outside {} to {}", range.start(), range.end()), remedy);
            }
            _ => self.refuse(column, "is not a number", remedy),
        }
        *range.start()
    }

    /// The same, where an absent column or an empty cell is `None`.
    pub fn optional_number(
        &mut self,
        column: Option<Column<'_>>,
        range: RangeInclusive<f64>,
        remedy: &str,
    ) -> Option<f64> {
        column.filter(|&column| !self.text(column).is_empty()).map(|column| self.number(column, range, remedy))
    }

    /// An amount that only some models read. The column's first fault is kept in `doubts`, for them to raise.
    pub fn doubtful_amount(
        &self,
        column: Option<Column<'_>>,
        is_whole: bool,
        remedy: &str,
        doubts: &mut IndexMap<String, Fault>,
    ) -> Option<f64> {
        let column = column.filter(|&column| !self.text(column).is_empty())?;
        let amount =
            self.text(column).parse().ok().filter(|x: &f64| (0.0..=1e9).contains(x) && (!is_whole || x.fract() == 0.0));
        if amount.is_none() && !doubts.contains_key(column.name) {
            let problem = if is_whole { "is not a whole number of 0 or more" } else { "is not a number of 0 or more" };
            doubts.insert(column.name.into(), self.fault(column, problem, remedy));
        }
        amount
    }

    pub fn optional_whole(&mut self, column: Option<Column<'_>>, most: u32, remedy: &str) -> Option<u32> {
        let x = self.optional_number(column, 0.0..=f64::from(most), remedy)?;
        if x.fract() != 0.0 {
            self.refuse(column?, "is not a whole number", remedy);
        }
        Some(x as u32)
    }
}

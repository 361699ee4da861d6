//! An Excel sheet as tab-separated text, a line to each of its rows.

use std::io::Cursor;
use std::path::Path;

use calamine::{Data, DataRef, Reader, SheetVisible, Xls, Xlsx};

use crate::base::error::{Error, Result};
use crate::base::panics::contained;
use crate::base::text::{digest, printable, quoted, some_of};
use crate::io::input::reading::MAPPED;
use crate::io::input::{Reading, limits, unpack};
use itertools::Itertools;

/// The most rows and columns that Excel allows.
const SHEET: (u32, u32) = (1 << 20, 1 << 14);

pub fn is_workbook(bytes: &[u8]) -> bool {
    unpack::is_zip(bytes) || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// A sheet's text, which grows as its cells are added in row order.
#[derive(Default)]
struct SheetText {
    text: String,
    at: (u32, u32),
    most_bytes: u64,
}

impl SheetText {
    fn add(&mut self, (row, column): (u32, u32), cell: &Data, digits: usize) -> Result<(), String> {
        let text = match cell {
            Data::Empty => return Ok(()),
            Data::DateTime(time) if time.is_datetime() && (0.0..3e6).contains(&time.as_f64()) => {
                let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
                let (date, clock) =
                    (format!("{year}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
                match time.as_f64() {
                    ..1.0 => clock,
                    days if days.fract() == 0.0 => date,
                    _ => format!("{date} {clock}"),
                }
            }
            Data::Float(number) => format!("{number:0digits$}"),
            other => other.to_string().replace(['\t', '\n', '\r'], " "),
        };
        if (row, column) < self.at || row >= SHEET.0 || column >= SHEET.1 || self.text.len() as u64 > self.most_bytes {
            return Err("its cells are out of order, or past the limit on unpacked size".into());
        }
        let from = if row > self.at.0 { 0 } else { self.at.1 };
        self.text.extend(std::iter::repeat_n('\n', (row - self.at.0) as usize));
        self.text.extend(std::iter::repeat_n('\t', (column - from) as usize));
        self.text.push_str(&if text.contains('"') { format!("\"{}\"", text.replace('"', "\"\"")) } else { text });
        self.at = (row, column);
        Ok(())
    }
}

/// What is needed to choose the sheet that holds a table.
pub struct SheetChoice<'a> {
    pub path: &'a Path,
    pub table: &'a str,
    pub reading: &'a Reading,
    /// How many of the table's columns a sheet has, and whether it has more of another table's.
    pub columns_in: &'a dyn Fn(&str) -> (usize, bool),
}

impl SheetChoice<'_> {
    fn unreadable(&self, cause: &str) -> Error {
        let cause = format!("the workbook cannot be read: {}", printable(cause));
        Error::input(self.path.display(), cause, "save it again as .xlsx with no password, or as \"CSV UTF-8\"")
    }

    /// The sheet that the job names, or that is named after the table, or else the only one that could be the table.
    fn choose(
        &self,
        all: &[calamine::Sheet],
        mut read: impl FnMut(&str) -> Result<SheetText, String>,
    ) -> Result<String> {
        let (file, table) = (self.path.display(), self.table);
        let mut read = |name: &str| read(name).map(|sheet| sheet.text).map_err(|cause| self.unreadable(&cause));
        let is_named = |sheet: &&calamine::Sheet, name: &str| sheet.name.trim().eq_ignore_ascii_case(name.trim());
        if let Some(name) = self.reading.sheet_of(table) {
            let names: Vec<String> = all.iter().map(|sheet| quoted(&sheet.name)).collect();
            let remedy = format!("set `area.sheets.{table}` to one of {}", some_of(&names, 12));
            let missing = || Error::input(&file, format!("no sheet is named {}", quoted(name)), remedy);
            return read(&all.iter().find(|sheet| is_named(sheet, name)).ok_or_else(missing)?.name);
        }
        let shown = || all.iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
        if let Some(sheet) = shown().find(|sheet| is_named(sheet, table)) {
            return read(&sheet.name);
        }
        let (mut fitting, mut best) = (Vec::new(), None::<((bool, usize), Result<String>)>);
        for sheet in shown() {
            let text = read(&sheet.name);
            let (columns, fits_another) = text.as_ref().map_or((0, false), |text| (self.columns_in)(text));
            let is_another = fits_another || MAPPED.iter().any(|other| is_named(&sheet, other));
            if let Some(text) = text.as_ref().ok().filter(|_| columns > 1 && !is_another) {
                fitting.push((columns, digest(text.as_bytes()), quoted(&sheet.name)));
            }
            let fit = (columns > 1 && !is_another, columns);
            best = best.filter(|(most, _)| *most >= fit).or(Some((fit, text)));
        }
        // A sheet with only two of the columns is a list to look things up in, unless no sheet has more.
        let least = best.as_ref().map_or(0, |(fit, _)| fit.1.min(3));
        fitting.retain(|sheet| sheet.0 >= least);
        if !fitting.iter().map(|sheet| &sheet.1).all_equal() {
            let names: Vec<String> = fitting.into_iter().map(|sheet| sheet.2).collect();
            let cause = format!("the sheets {} could each be the table", some_of(&names, 12));
            let key = self.reading.or_set(&format!("area.sheets.{table}"));
            return Err(Error::input(file, cause, format!("put all its rows on one sheet named `{table}`{key}")));
        }
        best.map_or_else(|| Err(self.unreadable("it shows no sheet")), |(_, text)| text)
    }
}

pub fn sheet(bytes: &[u8], choice: &SheetChoice<'_>) -> Result<String> {
    let new = || SheetText { most_bytes: limits::unpacked_bytes(bytes.len()), ..SheetText::default() };
    let read = contained(|| {
        if !unpack::is_zip(bytes) {
            let mut book = Xls::new(Cursor::new(bytes)).map_err(|cause| choice.unreadable(&cause.to_string()))?;
            let all = book.sheets_metadata().to_vec();
            return choice.choose(&all, |name| {
                let (cells, mut sheet) = (book.worksheet_range(name).map_err(|cause| cause.to_string())?, new());
                let (top, left) = cells.start().unwrap_or_default();
                cells
                    .used_cells()
                    .try_for_each(|(row, column, cell)| sheet.add((top + row as u32, left + column as u32), cell, 0))?;
                Ok(sheet)
            });
        }
        let mut book = Xlsx::new(Cursor::new(bytes)).map_err(|cause| choice.unreadable(&cause.to_string()))?;
        let all = book.sheets_metadata().to_vec();
        choice.choose(&all, |name| {
            let (mut cells, mut sheet) = (book.worksheet_cells_reader(name).map_err(|cause| cause.to_string())?, new());
            // A format such as 00000 shows an id with its leading zeros.
            let digits = |style: &calamine::Style| {
                let code = style.number_format.as_ref().map_or("", |format| &format.format_code);
                if code.len() < 32 && code.bytes().all(|byte| byte == b'0') { code.len() } else { 0 }
            };
            let digits: Vec<usize> = cells.styles().iter().map(digits).collect();
            while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(|cause| cause.to_string())? {
                let value: DataRef<'_> = cell.get_value().clone();
                sheet.add(cell.get_position(), &value.into(), digits.get(style).copied().unwrap_or(0))?;
            }
            Ok(sheet)
        })
    });
    read.unwrap_or_else(|| Err(choice.unreadable("it is damaged")))
}

//! An Excel sheet as tab-separated text, a line to each of its rows.

use std::io::Cursor;
use std::path::Path;

use calamine::{Data, DataRef, Reader, Xls, Xlsx};

use crate::cluster::contained;
use crate::error::{Error, Result};
use crate::input::{limits, unpack};

/// Excel's own limits.
const SHEET: (u32, u32) = (1 << 20, 1 << 14);

pub fn is_workbook(bytes: &[u8]) -> bool {
    unpack::is_zip(bytes) || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// A sheet as its cells are added, in order.
#[derive(Default)]
struct Sheet {
    text: String,
    at: (u32, u32),
    most_bytes: u64,
}

impl Sheet {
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

/// The first sheet that `is_wanted`, or else the first. Any that is named after the table comes before the rest.
pub fn sheet(path: &Path, bytes: &[u8], table: &str, is_wanted: impl Fn(&str) -> bool) -> Result<String> {
    let new = || Sheet { most_bytes: limits::unpacked_bytes(bytes.len()), ..Sheet::default() };
    let choose = |mut names: Vec<String>, read: &mut dyn FnMut(&str) -> Result<Sheet, String>| {
        names.sort_by_key(|name| !name.trim().eq_ignore_ascii_case(table));
        let mut first = None;
        for name in &names {
            match read(name).map(|sheet| sheet.text) {
                Ok(text) if is_wanted(&text) => {
                    if names.len() > 1 {
                        tracing::info!("{}: reading the sheet {}", path.display(), crate::text::quoted(name));
                    }
                    return Ok(text);
                }
                other => first = first.or(Some(other)),
            }
        }
        first.unwrap_or_else(|| Err("it has no sheet".into()))
    };
    let read = contained(|| {
        if !unpack::is_zip(bytes) {
            let mut book = Xls::new(Cursor::new(bytes)).map_err(|cause| cause.to_string())?;
            return choose(book.sheet_names(), &mut |name| {
                let (cells, mut sheet) = (book.worksheet_range(name).map_err(|cause| cause.to_string())?, new());
                let (top, left) = cells.start().unwrap_or_default();
                cells
                    .used_cells()
                    .try_for_each(|(row, column, cell)| sheet.add((top + row as u32, left + column as u32), cell, 0))?;
                Ok(sheet)
            });
        }
        let mut book = Xlsx::new(Cursor::new(bytes)).map_err(|cause| cause.to_string())?;
        choose(book.sheet_names(), &mut |name| {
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
    read.unwrap_or_else(|| Err("it is damaged".into())).map_err(|cause| {
        let cause = format!("the workbook cannot be read: {}", crate::text::printable(&cause));
        Error::input(path.display(), cause, "save it again as .xlsx with no password, or as \"CSV UTF-8\"")
    })
}

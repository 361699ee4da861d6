//! A shapefile's table, in dBASE's format. Its cells are text of fixed widths, and are passed on with all their digits:
//! the `dbase` crate rounds ArcGIS's numbers to single precision, and skips a deleted row without its shape.

use std::borrow::Cow;
use std::ops::Range;

use encoding_rs::Encoding;

use super::damage::Parsed;
use super::sink::CellBatch;

/// The length of the file's header, and of each field's description.
const BLOCK: usize = 32;

#[derive(Clone, Copy)]
pub enum CodePage {
    Web(&'static Encoding),
    Dos(&'static oem_cp::code_table_type::TableType),
}

impl CodePage {
    fn decode(self, bytes: &[u8]) -> Cow<'_, str> {
        match self {
            Self::Web(encoding) => encoding.decode_without_bom_handling(bytes).0,
            Self::Dos(table) => table.decode_string_lossy(bytes).into(),
        }
    }
}

pub struct Dbase {
    bytes: Vec<u8>,
    encoding: CodePage,
    /// Whether its rows are valid as UTF-8, as plain English text is.
    pub is_utf8: bool,
    pub names: Vec<String>,
    /// Each field's type, and its place in a row.
    fields: Vec<(u8, Range<usize>)>,
    /// Where the rows are, and the length of each.
    body: Range<usize>,
    width: usize,
}

impl Dbase {
    /// Without an encoding, text that is not UTF-8 is taken as Windows's western one.
    pub fn new(bytes: Vec<u8>, encoding: Option<CodePage>) -> Parsed<Self> {
        const SHORT: &str = "its .dbf is cut short";
        let header = bytes.get(..BLOCK).ok_or(SHORT)?;
        let number = |at: Range<usize>| header[at].iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
        let (rows, start, width) = (number(4..8), number(8..10), number(10..12));
        let body = start..start + rows * width;
        let is_utf8 = str::from_utf8(bytes.get(body.clone()).ok_or(SHORT)?).is_ok();
        let encoding =
            encoding.unwrap_or(CodePage::Web(if is_utf8 { encoding_rs::UTF_8 } else { encoding_rs::WINDOWS_1252 }));
        // A row starts with its mark of deletion.
        let (mut names, mut fields, mut end) = (Vec::new(), Vec::new(), 1);
        for field in bytes.get(BLOCK..start).ok_or(SHORT)?.chunks_exact(BLOCK).take_while(|field| field[0] != b'\r') {
            let name = field[..11].split(|&byte| byte == 0).next().unwrap_or_default();
            names.push(encoding.decode(name).trim().to_owned());
            fields.push((field[11], end..end + usize::from(field[16])));
            end += usize::from(field[16]);
        }
        if end > width {
            return Err("the fields of its .dbf are longer than a row".into());
        }
        Ok(Self { bytes, encoding, is_utf8, names, fields, body, width })
    }

    /// Each row, or `None` for one that is deleted.
    pub fn rows(&self) -> impl Iterator<Item = Option<&[u8]>> {
        self.bytes[self.body.clone()].chunks_exact(self.width).map(|row| (row[0] != b'*').then_some(row))
    }

    pub fn write(&self, row: &[u8], column: usize, cells: &mut CellBatch) {
        let (kind, place) = &self.fields[column];
        let text = self.encoding.decode(&row[place.clone()]);
        match (kind, text.trim_matches([' ', '\0'])) {
            (b'N' | b'F', null) if null.starts_with('*') => cells.empty(),
            (b'D', "00000000") | (b'L', "?") => cells.empty(),
            (b'N' | b'F', text)
                if text.contains('.')
                    && let Ok(number) = text.parse() =>
            {
                cells.number(number)
            }
            (_, text) => cells.text(text),
        }
    }
}

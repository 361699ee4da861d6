//! Finds a table's separator and its header, which a title may stand above.

use csv::StringRecord;

/// The last is ASCII's own, which stands in for any that the job names.
const SEPARATORS: [u8; 5] = *b",;\t|\x1f";
/// The header is among this many rows.
const ROWS: usize = 50;
/// A row with this many known names is the header, whatever follows it.
const SURE: usize = 2;

#[derive(Clone, Debug, Default)]
pub struct Header {
    pub separator: u8,
    pub names: Vec<String>,
    /// How many of the names are those of known columns.
    pub known: usize,
    /// The bytes at which it starts and ends.
    pub span: (usize, usize),
}

pub fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().flexible(true).has_headers(false).delimiter(separator).from_reader(text.as_bytes())
}

/// A cell without the spaces and invisible marks around it.
#[inline]
pub fn trimmed(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'))
}

/// The first rows that are not blank, each as if it were the header.
fn candidates(text: &str, separator: u8, is_known: &dyn Fn(usize, &str) -> bool) -> Vec<Header> {
    let (mut reader, mut record, mut found) = (reader(text, separator), StringRecord::new(), Vec::new());
    let mut start = 0;
    while found.len() < ROWS && reader.read_record(&mut record).unwrap_or(false) {
        let span = (std::mem::replace(&mut start, reader.position().byte() as usize), start);
        let cells = record.iter().take(crate::io::input::limits::COLUMNS + 1);
        let names: Vec<String> = cells.map(|cell| trimmed(trimmed(cell).trim_matches('"')).to_owned()).collect();
        if names.iter().any(|name| !name.is_empty()) {
            let known = names.iter().enumerate().filter(|(at, name)| is_known(*at, name)).count();
            found.push(Header { separator, names, known, span });
            if known >= SURE {
                break;
            }
        }
    }
    found
}

/// The earliest row with enough known names; `is_known` takes a cell's index and text. If no row has any, the header is
/// the first row, with the separator that splits it into the most cells.
pub fn find_header(text: &str, is_known: &dyn Fn(usize, &str) -> bool) -> Option<Header> {
    let all = SEPARATORS.into_iter().flat_map(|separator| candidates(text, separator, is_known));
    all.min_by_key(|header| {
        let (known, width) = (header.known, header.names.len());
        (std::cmp::Reverse(known.min(SURE)), header.span.0, std::cmp::Reverse((known, width)))
    })
}

/// The text with ASCII's separator in place of a named one, if its header is then found by that.
pub fn separated(text: &str, named: &str, is_known: &dyn Fn(usize, &str) -> bool) -> Option<String> {
    let unquoted = |(at, part): (usize, &str)| if at % 2 == 0 { part.replace(named, "\x1f") } else { part.to_owned() };
    let text = text.split('"').enumerate().map(unquoted).collect::<Vec<_>>().join("\"");
    find_header(&text, is_known).is_some_and(|header| header.separator == SEPARATORS[4]).then_some(text)
}

/// Counts lines as an editor does, whatever their endings and however many are blank.
pub struct Lines<'a> {
    bytes: &'a [u8],
    offset: usize,
    line: u32,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { bytes: text.as_bytes(), offset: 0, line: 1 }
    }

    pub fn is_done(&self) -> bool {
        self.offset == self.bytes.len()
    }

    /// The line of the first record that starts at or after byte `end`, which must never decrease.
    pub fn of_record_after(&mut self, end: usize) -> u32 {
        while let Some(&byte) = self.bytes.get(self.offset).filter(|&&b| self.offset < end || b == b'\n' || b == b'\r')
        {
            self.offset += 1;
            let is_end = byte == b'\n' || (byte == b'\r' && self.bytes.get(self.offset) != Some(&b'\n'));
            self.line = self.line.saturating_add(is_end.into());
        }
        self.line
    }
}

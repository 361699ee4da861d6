//! One row of a table, with its cells read as the types that columns need.

use std::ops::RangeInclusive;

use indexmap::IndexMap;

use super::dialect::trimmed;
use crate::base::error::{Fault, Faults};
use crate::base::text::quoted;
use crate::io::input::numbers::{self, DecimalMark, Unreadable, is_missing};

#[derive(Clone, Copy)]
pub struct TableColumn {
    pub(super) index: usize,
    /// goldenhour's name for it.
    pub name: &'static str,
    /// Whether messages must not repeat its cells.
    pub(super) secret: bool,
}

impl TableColumn {
    pub fn secret(self) -> Self {
        Self { secret: true, ..self }
    }

    pub fn renamed(self, name: &'static str) -> Self {
        Self { name, ..self }
    }
}

pub struct TableRow<'a> {
    pub(super) file: &'a str,
    pub(super) header: &'a [String],
    pub(super) mark: Option<DecimalMark>,
    pub line: u32,
    pub(super) record: &'a csv::StringRecord,
    /// If the record holds several rows: where each column is in a row, and where this row starts.
    pub(super) slots: &'a [usize],
    pub(super) first: usize,
    /// The text after it, if the table is text.
    pub(super) rest: Option<&'a str>,
    /// Whether the table is about patients.
    pub(super) is_private: bool,
    pub(super) faults: &'a mut Faults,
}

/// Whether some text could be a position or a ZIP code, which no message may repeat of a patient.
pub fn may_be_private(text: &str) -> bool {
    let is_digit = u8::is_ascii_digit;
    let is_decimal = |part: &[u8]| matches!(part, [a, b'.' | b',', b, c] if [a, b, c].into_iter().all(is_digit));
    let mut words = text.split(|c: char| !c.is_alphanumeric());
    // A ZIP code may have lost its leading zero.
    let is_code = |word: &str| word.len() >= 5.min(text.len()).max(4) && word.bytes().all(|byte| is_digit(&byte));
    text.as_bytes().windows(4).any(is_decimal) || words.any(is_code) || text.contains(['°', '(', '['])
}

impl<'a> TableRow<'a> {
    /// The cell, trimmed; empty if the column is absent.
    #[inline]
    pub fn text(&self, column: impl Into<Option<TableColumn>>) -> &'a str {
        let place = |column: TableColumn| self.first + self.slots.get(column.index).unwrap_or(&column.index);
        column.into().and_then(|column| self.record.get(place(column))).map_or("", trimmed)
    }

    /// Whether only blank rows follow it.
    pub fn is_last(&self) -> bool {
        self.rest.is_some_and(|rest| rest.chars().take(1 << 16).all(|c| !c.is_alphanumeric()))
    }

    pub fn is_missing(&self, column: impl Into<Option<TableColumn>>) -> bool {
        is_missing(self.text(column))
    }

    /// Finds the id in a cell. Tables that goldenhour writes put an apostrophe before one that looks like a formula.
    pub fn find(&self, column: impl Into<Option<TableColumn>>, find: impl Fn(&str) -> Option<usize>) -> Option<usize> {
        let id = self.text(column);
        find(id).or_else(|| find(id.strip_prefix('\'')?))
    }

    /// How many faults the table's rows have had so far.
    pub fn fault_count(&self) -> usize {
        self.faults.count()
    }

    pub fn refuse_row(&mut self, cause: impl Into<String>, remedy: impl Into<String>) {
        self.faults.push(Fault::in_row((self.file, self.line), None, cause, remedy));
    }

    /// Notes a fault in a cell. `problem` follows the cell's text, as in "is not a number".
    pub fn refuse(&mut self, column: TableColumn, problem: &str, remedy: impl Into<String>) {
        self.faults.push(self.fault(column, problem, remedy));
    }

    /// The fault that [`Self::refuse`] would note.
    pub fn fault(&self, column: TableColumn, problem: &str, remedy: impl Into<String>) -> Fault {
        let cause = match self.text(column) {
            "" => "the cell is empty".to_owned(),
            text if column.secret || (self.is_private && may_be_private(text)) => format!("the cell {problem}"),
            text => format!("{} {problem}", quoted(text)),
        };
        Fault::in_row((self.file, self.line), Some(&self.header[column.index]), cause, remedy)
    }

    /// Degrees have no thousands, so in them either mark is decimal.
    #[inline]
    fn parse(&self, column: TableColumn) -> Result<f64, Unreadable> {
        let text = self.text(column);
        let own = || if text.contains(',') { DecimalMark::Comma } else { DecimalMark::Point };
        numbers::parse(text, if matches!(column.name, "lat" | "lon") { Some(own()) } else { self.mark })
    }

    /// The cell's number, if it is one in `range`. No fault is noted.
    #[inline]
    pub fn try_number(&self, column: TableColumn, range: &RangeInclusive<f64>) -> Option<f64> {
        self.parse(column).ok().filter(|number| range.contains(number))
    }

    /// A number in `range`. Anything else is noted as a fault, with `remedy`, and read as the range's start.
    pub fn number(&mut self, column: TableColumn, range: RangeInclusive<f64>, remedy: &str) -> f64 {
        match self.parse(column) {
            Ok(x) if range.contains(&x) => return x,
            Ok(x) if x.is_finite() => {
                self.refuse(column, &format!("is outside {} to {}", range.start(), range.end()), remedy);
            }
            Err(Unreadable::Ambiguous) => {
                let remedy = "set `area.decimal` to \"comma\" or \"point\"";
                self.refuse(column, "could have a decimal comma or a comma for thousands", remedy);
            }
            _ => self.refuse(column, "is not a number", remedy),
        }
        *range.start()
    }

    /// As [`Self::number`], but an absent column or an empty cell gives `None`.
    pub fn optional_number(
        &mut self,
        column: Option<TableColumn>,
        range: RangeInclusive<f64>,
        remedy: &str,
    ) -> Option<f64> {
        column.filter(|&column| !self.is_missing(column)).map(|column| self.number(column, range, remedy))
    }

    /// An amount that only some models read. The column's first fault is kept in `column_faults`, for them to raise.
    pub fn deferred_amount(
        &self,
        column: Option<TableColumn>,
        is_integer: bool,
        remedy: &str,
        column_faults: &mut IndexMap<String, Fault>,
    ) -> Option<f64> {
        let column = column.filter(|&column| !self.is_missing(column))?;
        // Costs may be in any currency.
        let most = if column.name.starts_with("cost_") { 1e15 } else { 1e9 };
        let amount = self.try_number(column, &(0.0..=most)).filter(|x| !is_integer || x.fract() == 0.0);
        if amount.is_none() && !column_faults.contains_key(column.name) {
            let problem =
                if is_integer { "is not a whole number of 0 or more" } else { "is not a number of 0 or more" };
            column_faults.insert(column.name.into(), self.fault(column, problem, remedy));
        }
        amount
    }

    pub fn optional_integer(&mut self, column: Option<TableColumn>, most: u32, remedy: &str) -> Option<u32> {
        let x = self.optional_number(column, 0.0..=f64::from(most), remedy)?;
        if x.fract() != 0.0 {
            self.refuse(column?, "is not a whole number", remedy);
        }
        Some(x as u32)
    }
}

//! One row of a table, with its cells read as the types that columns need.

use std::ops::RangeInclusive;

use indexmap::IndexMap;

use super::dialect::trimmed;
use crate::base::error::{Fault, Faults};
use crate::base::text::quoted;
use crate::io::input::numbers::{self, DecimalMark, Unreadable, is_missing};

#[derive(Clone, Copy)]
pub struct Column {
    pub(super) index: usize,
    /// goldenhour's name for it.
    pub name: &'static str,
    /// Whether messages must not repeat its cells.
    pub(super) secret: bool,
}

impl Column {
    pub fn secret(self) -> Self {
        Self { secret: true, ..self }
    }
}

pub struct Row<'a> {
    pub(super) file: &'a str,
    pub(super) header: &'a [String],
    pub(super) mark: Option<DecimalMark>,
    pub line: u32,
    pub(super) record: &'a csv::StringRecord,
    pub(super) faults: &'a mut Faults,
}

impl<'a> Row<'a> {
    /// The cell, trimmed; empty if the column is absent.
    #[inline]
    pub fn text(&self, column: impl Into<Option<Column>>) -> &'a str {
        column.into().and_then(|column| self.record.get(column.index)).map_or("", trimmed)
    }

    pub fn is_missing(&self, column: impl Into<Option<Column>>) -> bool {
        is_missing(self.text(column))
    }

    /// Finds the id in a cell. Tables that goldenhour writes put an apostrophe before one that looks like a formula.
    pub fn find(&self, column: impl Into<Option<Column>>, find: impl Fn(&str) -> Option<usize>) -> Option<usize> {
        let id = self.text(column);
        find(id).or_else(|| find(id.strip_prefix('\'')?))
    }

    pub fn refuse_row(&mut self, cause: impl Into<String>, remedy: impl Into<String>) {
        self.faults.push(Fault::new(format!("{}, row {}", self.file, self.line), cause, remedy));
    }

    /// Notes a fault in a cell. `problem` follows the cell's text, as in "is not a number".
    pub fn refuse(&mut self, column: Column, problem: &str, remedy: impl Into<String>) {
        self.faults.push(self.fault(column, problem, remedy));
    }

    /// The fault that [`Self::refuse`] would note.
    pub fn fault(&self, column: Column, problem: &str, remedy: impl Into<String>) -> Fault {
        let cause = match self.text(column) {
            "" => "the cell is empty".to_owned(),
            _ if column.secret => format!("the cell {problem}"),
            text => format!("{} {problem}", quoted(text)),
        };
        let place = format!("{}, row {}, column {}", self.file, self.line, quoted(&self.header[column.index]));
        Fault::new(place, cause, remedy)
    }

    /// Degrees have no thousands, so in them either mark is decimal.
    #[inline]
    fn parse(&self, column: Column) -> Result<f64, Unreadable> {
        let text = self.text(column);
        let own = || if text.contains(',') { DecimalMark::Comma } else { DecimalMark::Point };
        numbers::parse(text, if matches!(column.name, "lat" | "lon") { Some(own()) } else { self.mark })
    }

    /// The cell's number, if it is one in `range`. No fault is noted.
    #[inline]
    pub fn try_number(&self, column: Column, range: &RangeInclusive<f64>) -> Option<f64> {
        self.parse(column).ok().filter(|number| range.contains(number))
    }

    /// A number in `range`. Anything else is noted as a fault, with `remedy`, and read as the range's start.
    pub fn number(&mut self, column: Column, range: RangeInclusive<f64>, remedy: &str) -> f64 {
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
    pub fn optional_number(&mut self, column: Option<Column>, range: RangeInclusive<f64>, remedy: &str) -> Option<f64> {
        column.filter(|&column| !self.is_missing(column)).map(|column| self.number(column, range, remedy))
    }

    /// An amount that only some models read. The column's first fault is kept in `column_faults`, for them to raise.
    pub fn deferred_amount(
        &self,
        column: Option<Column>,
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

    pub fn optional_integer(&mut self, column: Option<Column>, most: u32, remedy: &str) -> Option<u32> {
        let x = self.optional_number(column, 0.0..=f64::from(most), remedy)?;
        if x.fract() != 0.0 {
            self.refuse(column?, "is not a whole number", remedy);
        }
        Some(x as u32)
    }
}

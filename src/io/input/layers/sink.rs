//! Where a layer puts its rows: it writes typed cells as text, and counts them against the limit on unpacked size.

use csv::StringRecord;
use geo::{CoordsIter, Geometry};
use jiff::SignedDuration;
use jiff::civil::date;

use super::damage::Parsed;
use crate::io::input::limits;

/// Takes the cells so far, which it may clear, and the last row's shape. It says whether it wants more rows.
type Take<'a> = &'a mut dyn FnMut(&mut CellBatch, Option<Geometry>) -> bool;

/// The cells of some rows, one after another.
#[derive(Default)]
pub struct CellBatch {
    pub record: StringRecord,
    bytes: u64,
}

pub struct Sink<'a> {
    /// The columns to give, in ascending order.
    pub columns: &'a [usize],
    /// Those of them that are wanted as numbers, though their values may have labels.
    pub amounts: &'a [usize],
    pub wants_shapes: bool,
    pub cells: CellBatch,
    most_bytes: u64,
    take: Take<'a>,
}

impl<'a> Sink<'a> {
    pub fn new(columns: &'a [usize], wants_shapes: bool, most_bytes: u64, take: Take<'a>) -> Self {
        Self { columns, amounts: &[], wants_shapes, cells: CellBatch::default(), most_bytes, take }
    }

    /// Ends a row, and says whether to go on.
    pub fn end_row(&mut self, shape: Option<Geometry>) -> Parsed<bool> {
        self.cells.bytes += 1 + shape.as_ref().map_or(0, |shape| 16 * shape.coords_count() as u64);
        if self.cells.bytes > self.most_bytes {
            return Err(limits::UNPACKED.into());
        }
        Ok((self.take)(&mut self.cells, shape))
    }
}

impl CellBatch {
    #[inline]
    pub fn text(&mut self, text: &str) {
        self.bytes += text.len() as u64 + 1;
        self.record.push_field(text);
    }

    pub fn empty(&mut self) {
        self.text("");
    }

    pub fn integer(&mut self, number: impl itoa::Integer) {
        self.text(itoa::Buffer::new().format(number));
    }

    /// A whole number gets no decimal point, since it may be an id.
    pub fn number(&mut self, number: f64) {
        match number {
            _ if number.is_nan() => self.empty(),
            _ if number.fract() == 0.0 && number.abs() < 9e18 => self.integer(number as i64),
            _ => self.text(ryu::Buffer::new().format(number)),
        }
    }

    /// A single-precision number gets only the digits that it has.
    pub fn single(&mut self, number: f32) {
        if number.fract() == 0.0 || number.is_nan() {
            self.number(number.into())
        } else {
            self.text(ryu::Buffer::new().format(number))
        }
    }

    /// A date, from days since 1970.
    pub fn day(&mut self, days: i64) {
        let day = date(1970, 1, 1).checked_add(SignedDuration::from_secs(days.saturating_mul(86_400)));
        self.text(&day.map_or_else(|_| "?".into(), |day| day.to_string()));
    }

    /// A date and time, from seconds since 1970.
    pub fn moment(&mut self, seconds: i64) {
        let moment = date(1970, 1, 1).at(0, 0, 0, 0).checked_add(SignedDuration::from_secs(seconds));
        self.text(&moment.map_or_else(|_| "?".into(), |moment| moment.to_string()));
    }

    /// A time of day, from seconds since midnight.
    pub fn clock(&mut self, seconds: i64) {
        self.text(&format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60));
    }
}

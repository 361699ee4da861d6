//! How many patients each demand row stands for, and the columns that only seem to say.

use super::columns::normalised;
use super::fitting::{counts_patients, counts_people};
use super::table::{Table, TableColumn, TableRow};
use crate::base::error::{Error, Fault, Result};
use crate::base::text::{counted, job_text, quoted};

const RANGE: std::ops::RangeInclusive<f64> = 0.0..=1e9;
/// Weights are those of bodies, in kilograms or pounds, if four in five lie in this range and their median is an adult's.
const BODIES: std::ops::RangeInclusive<f64> = 20.0..=350.0;
const LEAST_ADULT: f64 = 40.0;
const LEAST_BODIES: usize = 8;
/// Columns that only a table of single patients has.
const PERSONAL: [&str; 5] = ["age", "sex", "gender", "height", "gcs"];
/// A blank cannot be meant as 1 if the median weight is under the first of these, or the least is over the second.
const FAR_FROM_ONE: (f64, f64) = (0.5, 10.0);

/// A table's column of weights, and what has been read of it.
pub struct WeightColumn {
    column: Option<TableColumn>,
    pub header: String,
    /// Whether the column is `population`, in a table of places.
    pub are_people: bool,
    /// Whether it holds counts under another header than `weight`.
    pub is_found: bool,
    /// Whether the column could be the weights of the patients' bodies.
    may_be_bodies: bool,
    blank_weight: Option<f64>,
    /// Those above 0.
    given: Vec<f32>,
    blanks: usize,
    first_blank: u32,
}

impl WeightColumn {
    /// `are_patients` says whether other columns show that a row is one patient.
    pub fn find(table: &mut Table<'_>, population: Option<TableColumn>, are_patients: bool) -> Self {
        let (is_named, is_mapped) = (table.has("weight"), table.is_mapped("weight"));
        let weight = table.fitting("weight", counts_patients);
        let people = || population.or_else(|| table.fitting("population", counts_people));
        let column = weight.or_else(|| (!is_mapped && !are_patients).then(people).flatten());
        let is_personal = are_patients || table.unused().any(|header| PERSONAL.contains(&&*normalised(header)));
        Self {
            column,
            header: column.map_or("", |column| table.header_of(column)).to_owned(),
            are_people: weight.is_none() && column.is_some(),
            is_found: weight.is_some() && !is_named,
            may_be_bodies: is_named && !is_mapped && is_personal,
            blank_weight: table.reading().blank_weight(),
            given: Vec::new(),
            blanks: 0,
            first_blank: 0,
        }
    }

    pub fn is_given(&self) -> bool {
        self.column.is_some()
    }

    /// The weight of a row that is left out, whose faults do not matter.
    pub fn peek(&self, row: &TableRow<'_>) -> f64 {
        self.column.and_then(|column| row.try_number(column, &RANGE).or(self.blank_weight)).unwrap_or(1.0)
    }

    pub fn read(&mut self, row: &mut TableRow<'_>) -> f64 {
        let remedy = if self.are_people {
            "give the number of people who live there"
        } else {
            "give the number of patients, or nothing for 1"
        };
        let weight = row.optional_number(self.column, RANGE, remedy);
        self.given.extend(weight.filter(|&weight| weight > 0.0).map(|weight| weight as f32));
        if weight.is_none() && self.is_given() {
            self.first_blank = if self.blanks == 0 { row.line } else { self.first_blank };
            self.blanks += 1;
        }
        weight.or(self.blank_weight.filter(|_| self.is_given())).unwrap_or(1.0)
    }

    /// Refuses weights that are not counts of patients, or blanks that cannot mean 1. Gives a note on any other blanks.
    /// A table that goldenhour wrote is `is_vouched` for.
    pub fn check(mut self, file: &str, is_vouched: bool) -> Result<Option<String>> {
        let (count, column) = (self.given.len(), quoted(&self.header));
        let median =
            if count == 0 { 1.0 } else { f64::from(*self.given.select_nth_unstable_by(count / 2, f32::total_cmp).1) };
        let bodies = self.given.iter().filter(|&&weight| BODIES.contains(&weight.into())).count();
        if self.may_be_bodies
            && !is_vouched
            && bodies >= LEAST_BODIES
            && 5 * bodies >= 4 * count
            && median >= LEAST_ADULT
        {
            let cause = format!(
                "its values, typically {median:.0}, look like body weights, and would count as that many patients each"
            );
            let remedy = format!(
                "if they are numbers of patients, set `area.columns.demand.weight = {}`; if a row is one patient, set \
                 `area.columns.demand.weight = \"\"`",
                job_text(&self.header)
            );
            return Err(Error::input(format!("{file}, column {column}"), cause, remedy));
        }
        if self.blanks == 0 {
            return Ok(None);
        }
        let (rows, least) =
            (counted(self.blanks, "demand row"), self.given.iter().copied().reduce(f32::min).unwrap_or(1.0));
        if self.blank_weight.is_none() && (median < FAR_FROM_ONE.0 || f64::from(least) > FAR_FROM_ONE.1) {
            let typical = median as f32;
            let cause = format!(
                "the cell is empty, as in {rows} in all, and would count as 1 where a typical row has {typical}"
            );
            let remedy = format!("fill them in, or set `area.blank_weight = {typical}`");
            return Err(Fault::in_row((file, self.first_blank), Some(&self.header), cause, remedy).into());
        }
        Ok(Some(format!("{column} is empty in {rows}; each counts as {}.", self.blank_weight.unwrap_or(1.0))))
    }
}

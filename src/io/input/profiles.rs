//! The hospitals' columns that say what a plan may make of each.

use indexmap::IndexMap;

use super::table::{Table, TableColumn, TableRow};
use crate::area::{Kind, Profile};
use crate::base::error::Fault;

pub const COST_REMEDY: &str = "give the yearly cost, or nothing for the job's";

const VOLUME_REMEDY: &str = "give the severe patients who were first taken there, or nothing if that is not known";
const ELIGIBLE: [(&str, Kind); 3] =
    [("major", Kind::Major), ("intermediate", Kind::Intermediate), ("none", Kind::Plain)];
const YES: [&str; 7] = ["1", "1.0", "true", "t", "yes", "y", "x"];
const NO: [&str; 6] = ["0", "0.0", "false", "f", "no", "n"];
/// How HIFLD writes an unknown size.
const UNKNOWN_SIZE: [&str; 2] = ["-999", "not available"];

/// Reads a cell as yes or no, for which its column also has two words of its own.
pub fn yes_or_no(text: &str, [yes, no]: [&str; 2]) -> Option<bool> {
    let says = |own: &str, words: &[&str]| words.iter().chain([&own]).any(|word| word.eq_ignore_ascii_case(text));
    (says(yes, &YES) || says(no, &NO)).then(|| says(yes, &YES))
}

pub struct ProfileColumns {
    licensed_beds: Option<TableColumn>,
    eligible: Option<TableColumn>,
    outside: Option<TableColumn>,
    cost_major: Option<TableColumn>,
    cost_intermediate: Option<TableColumn>,
    pull: Option<TableColumn>,
    observed_volume: Option<TableColumn>,
    city: Option<TableColumn>,
}

impl ProfileColumns {
    pub fn find(table: &mut Table<'_>) -> Self {
        let names = ["licensed_beds", "eligible", "outside", "cost_major", "cost_intermediate", "city"];
        let [licensed_beds, eligible, outside, cost_major, cost_intermediate, city] =
            names.map(|name| table.lenient(name));
        let [pull, observed_volume] = ["pull", "observed_volume"].map(|name| table.lenient(name));
        Self { licensed_beds, eligible, outside, cost_major, cost_intermediate, pull, observed_volume, city }
    }

    /// Each column's first fault goes to `column_faults`, for the runs that read it to raise.
    pub fn read(&self, row: &TableRow<'_>, level: u8, column_faults: &mut IndexMap<String, Fault>) -> Profile {
        let says = |column: Option<TableColumn>, words: &[&str]| {
            words.iter().any(|word| word.eq_ignore_ascii_case(row.text(column)))
        };
        let eligible = ELIGIBLE.into_iter().find(|(word, _)| says(self.eligible, &[word])).map(|(_, kind)| kind);
        let outside = yes_or_no(row.text(self.outside), ["outside", "inside"]);
        let pull = self.pull.and_then(|pull| row.try_number(pull, &(-10.0..=10.0)));
        for (column, is_read, problem, remedy) in [
            (self.pull, pull.is_some(), "is not a number from -10 to 10", "give the hospital's own pull, or nothing"),
            (
                self.eligible,
                eligible.is_some(),
                "is not a kind that a hospital can be eligible for",
                "give `major`, `intermediate` or `none`, or nothing to go by its size",
            ),
            (
                self.outside,
                outside.is_some(),
                "is neither yes nor no",
                "give 1 for a hospital beyond the border, and 0 or nothing for the area's own",
            ),
        ] {
            if let Some(column) = column.filter(|&column| !is_read && !row.is_missing(column)) {
                column_faults.entry(column.name.into()).or_insert_with(|| row.fault(column, problem, remedy));
            }
        }
        let beds = self.licensed_beds.filter(|_| !says(self.licensed_beds, &UNKNOWN_SIZE));
        let beds_remedy = "give its licensed beds, or nothing if they are unknown";
        Profile {
            level,
            licensed_beds: row.deferred_amount(beds, false, beds_remedy, column_faults),
            eligible,
            is_outside: outside == Some(true),
            cost_major: row.deferred_amount(self.cost_major, false, COST_REMEDY, column_faults),
            cost_intermediate: row.deferred_amount(self.cost_intermediate, false, COST_REMEDY, column_faults),
            pull,
            observed_volume: row.deferred_amount(self.observed_volume, false, VOLUME_REMEDY, column_faults),
            city: if row.is_missing(self.city) { String::new() } else { row.text(self.city).to_owned() },
        }
    }
}

//! How a table's rows were placed, for the notes of every result. It names no code and no position.

use std::collections::HashMap;

use super::gazetteer::{Division, Gazetteer};
use super::positions::Located;
use crate::base::error::{Error, Result};
use crate::base::text::counted;

#[derive(Default)]
pub struct Tally {
    rows: usize,
    /// By division, the rows at each code.
    coded: [HashMap<u32, usize>; 2],
    left_out: usize,
    /// Of those left out, the rows whose code was not found, and the severe patients.
    unfound: usize,
    severe: f64,
}

impl Tally {
    /// Counts a row. `severe` gives its severe patients.
    #[inline]
    pub fn add(&mut self, located: Located, severe: impl FnOnce() -> f64) {
        self.rows += 1;
        match located {
            Located::Within(division, code, _) => *self.coded[division as usize].entry(code).or_default() += 1,
            Located::Nowhere(has_code) => {
                (self.left_out, self.unfound) = (self.left_out + 1, self.unfound + usize::from(has_code));
                self.severe += severe();
            }
            Located::At(_) | Located::Unreadable => {}
        }
    }

    fn unfound(&self) -> String {
        if self.unfound == 0 {
            String::new()
        } else {
            format!(" ({} with a code that `area.places` lacks)", self.unfound)
        }
    }

    /// Refuses a table of which over some share of the rows are left out.
    pub fn check(&self, file: impl std::fmt::Display, most: f64) -> Result<()> {
        let share = self.left_out as f64 / self.rows.max(1) as f64;
        let cause = format!("{} of {} have no position{}", self.left_out, counted(self.rows, "row"), self.unfound());
        let by_code = match self.unfound {
            0 => "give them positions, or place them by ZIP code or county with `area.places`",
            _ => "give them positions, or add a gazetteer that has their codes to `area.places`",
        };
        match share {
            1.0 => Err(Error::input(file, cause, by_code)),
            _ if share > most => {
                let allowed = (share * 100.0).ceil() / 100.0;
                Err(Error::input(
                    file,
                    cause,
                    format!("{by_code}; or set `area.max_unplaced = {allowed}` to go on without them"),
                ))
            }
            _ => Ok(()),
        }
    }

    /// `noun` is what a row is called.
    pub fn notes(&self, noun: &str, gazetteer: Option<&Gazetteer>) -> Vec<String> {
        let severe = (self.severe * 1e3).round() / 1e3;
        let left_out = (self.left_out > 0).then(|| {
            let (rows, unfound, plural) =
                (counted(self.rows, noun), self.unfound(), if severe == 1.0 { "" } else { "s" });
            format!(
                "Left out for having no position: {} of {rows}{unfound}, with {severe} severe patient{plural}.",
                self.left_out
            )
        });
        let coarse = [(Division::Zip, "ZIP code's area"), (Division::County, "county")].map(|(division, name)| {
            let used = Some(&self.coded[division as usize]).filter(|used| !used.is_empty())?;
            let spacing = gazetteer?.spacing_km(division, used).map(|km| {
                format!(
                    " Neighbouring centres are typically {km:.1} km apart, so a position is often {:.1} km off.",
                    km / 2.0
                )
            });
            let rows = counted(used.values().sum(), noun);
            Some(format!(
                "Positions are coarse for {rows}: each stands at the centre of its {name}.{}",
                spacing.unwrap_or_default()
            ))
        });
        left_out.into_iter().chain(coarse.into_iter().flatten()).collect()
    }
}

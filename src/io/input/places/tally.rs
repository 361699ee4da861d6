//! How a table's rows were placed, for the notes of every result. It names no code and no position.

use std::collections::{BTreeMap, HashMap};

use super::gazetteer::{Division, Gazetteer};
use super::mistakes::Mistake;
use super::positions::{Lack, Located};
use crate::base::error::{Error, Result};
use crate::base::text::{counted, some_of};

/// The end of a remedy for positions that look mistaken.
pub const TRUST: &str = "; or, if the positions are right, set `area.trust_positions = true`";

#[derive(Default)]
pub struct PlacingTally {
    rows: usize,
    /// By division, the rows at each code.
    coded: [HashMap<u32, usize>; 2],
    left_out: usize,
    /// Of those left out, the rows whose code was not found, and the lines of those with each slip.
    unfound: usize,
    slips: BTreeMap<Mistake, Vec<u32>>,
}

impl PlacingTally {
    #[inline]
    pub fn add(&mut self, located: Located, line: u32) {
        self.rows += 1;
        match located {
            Located::Within(division, code, _) => *self.coded[division as usize].entry(code).or_default() += 1,
            Located::Nowhere(lack) => {
                self.left_out += 1;
                self.unfound += usize::from(lack == Lack::UnknownCode);
                if let Lack::Slip(mistake) = lack {
                    self.slips.entry(mistake).or_default().push(line);
                }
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

    /// Each slip, with the rows that have it.
    fn slips(&self) -> impl Iterator<Item = (Mistake, usize, String)> {
        self.slips.iter().map(|(&mistake, lines)| {
            let numbers: Vec<String> = lines.iter().map(u32::to_string).collect();
            let rows = format!("{} ({})", counted(lines.len(), "row"), some_of(&numbers, 8));
            (mistake, lines.len(), format!("{} in {rows}", mistake.symptom()))
        })
    }

    /// Refuses a table of which over some share of the rows are left out.
    pub fn check(&self, file: impl std::fmt::Display, most: f64) -> Result<()> {
        let share = self.left_out as f64 / self.rows.max(1) as f64;
        let commonest = self.slips().max_by_key(|slip| slip.1).filter(|slip| 2 * slip.1 > self.left_out);
        if let Some((mistake, _, cause)) = commonest.filter(|_| share > most.min(0.5)) {
            let remedy = format!("{}, in this table or in that of the hospitals", mistake.remedy());
            return Err(Error::input(file, format!("{cause}, which lie far from the hospitals"), remedy + TRUST));
        }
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

    /// `noun` is what a row is called, and `severe` the severe patients of those that are left out.
    pub fn notes(&self, noun: &str, severe: f64, gazetteer: Option<&Gazetteer>) -> Vec<String> {
        let severe = (severe * 1e3).round() / 1e3;
        let left_out = (self.left_out > 0).then(|| {
            let (rows, unfound, plural) =
                (counted(self.rows, noun), self.unfound(), if severe == 1.0 { "" } else { "s" });
            format!(
                "Left out for having no position: {} of {rows}{unfound}, with {severe} severe patient{plural}. The rest are scaled up to stand for them.{}",
                self.left_out,
                self.slips().map(|slip| format!(" Among them, {}.", slip.2)).collect::<String>()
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

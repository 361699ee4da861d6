//! Whether what a matrix lacks is more than a cut-off, a choice of the nearest hospitals, or a few stray gaps.

use itertools::Itertools;

use super::file::Scrutiny;
use super::pace::Objection;
use crate::area::{Area, Index, Kind, Leg, Matrix};
use crate::base::text::{counted, quoted, some_of};

/// A hospital is near a patient within this distance, or if it is nearer than any that the patient has a time to.
const NEAR_KM: f64 = 40.0;
/// No cut-off explains a missing pair that is shorter than this share of the row's longest, or of the matrix's reach.
const WELL_WITHIN: (f64, f64) = (0.7, 0.5);
/// The most rows that are searched for patients near a hospital that has no time.
const MOST_ROWS: usize = 100_000;
/// The shares of rows that may have no time, though a hospital is well within reach: of those that are absent, and of all.
const MOST_LACKING: (f64, f64) = (0.05, 0.2);
/// So many such rows at the end of the table are not stray.
const LEAST_RUN: usize = 3;
/// With no positions, only a matrix whose rows have this share of the hospitals is known to have no cut-off.
const FULL: f64 = 0.9;

pub struct Gaps<'a> {
    pub area: &'a Area,
    pub matrix: &'a Matrix,
    pub scrutiny: Scrutiny,
    /// Whether the file has each demand row, and each hospital, even if with no time.
    pub has_row: &'a [bool],
    pub has_column: &'a [bool],
    /// How far its pairs reach, in a straight line.
    pub reach_km: f64,
}

impl Gaps<'_> {
    /// The hospitals that a row has a time to, other than itself.
    fn reached(&self, row: usize) -> Vec<usize> {
        let all =
            self.matrix.within(row, Leg::LONGEST.seconds()).into_iter().map(|(hospital, _)| usize::from(hospital));
        all.filter(|&hospital| self.scrutiny != Scrutiny::Transfers || hospital != row).collect()
    }

    fn needs_row(&self, row: usize) -> bool {
        let demand = &self.area.demand[row];
        match self.scrutiny {
            Scrutiny::Transfers => self.area.hospitals[row].kind == Kind::Intermediate,
            Scrutiny::SeverePatients => demand.severe && demand.weight > 0.0,
            _ => demand.weight > 0.0,
        }
    }

    fn needs_hospital(&self, hospital: usize) -> bool {
        self.scrutiny != Scrutiny::Transfers || self.area.hospitals[hospital].kind == Kind::Major
    }

    fn index(&self, hospitals: impl Iterator<Item = usize>) -> Index {
        Index::new(hospitals.map(|at| (at, self.area.hospitals[at].point)))
    }

    pub fn objection(&self) -> Option<Objection> {
        (self.matrix.gaps() > 0).then_some(())?;
        let rows = (0..self.area.demand.len()).filter(|&row| self.needs_row(row)).collect_vec();
        let (mut is_reached, mut stranded, mut pairs) = (vec![false; self.area.hospitals.len()], Vec::new(), 0);
        for row in 0..self.area.demand.len() {
            let reached = self.reached(row);
            stranded.extend((reached.is_empty() && self.needs_row(row)).then_some(row));
            pairs += reached.len();
            reached.into_iter().for_each(|hospital| is_reached[hospital] = true);
        }
        let [given_rows, given_columns] =
            [self.has_row, self.has_column].map(|has| has.iter().filter(|&&has| has).count());
        // A hospital's pair with itself was not counted.
        pairs += if self.scrutiny == Scrutiny::Transfers { given_rows.min(given_columns) } else { 0 };
        let is_full = given_columns > 1 && pairs as f64 >= FULL * (given_rows * given_columns) as f64;
        let unreached = (0..is_reached.len()).filter(|&at| !is_reached[at] && self.needs_hospital(at)).collect_vec();
        self.lacking_rows(&rows, stranded, is_full).or_else(|| self.lacking_hospitals(&rows, unreached, is_full))
    }

    fn lacking_rows(&self, rows: &[usize], mut stranded: Vec<usize>, is_full: bool) -> Option<Objection> {
        let hospitals = self.index((0..self.area.hospitals.len()).filter(|&at| self.needs_hospital(at)));
        let last_timed = rows.iter().copied().rfind(|row| stranded.binary_search(row).is_err());
        stranded.retain(|&row| match self.area.is_placed() {
            true => hospitals.nearest_within(self.area.demand[row].point, WELL_WITHIN.1 * self.reach_km).is_some(),
            false => is_full && !self.has_row[row],
        });
        let absent = stranded.iter().filter(|&&row| !self.has_row[row]).count();
        let at_end = stranded.iter().filter(|&&row| Some(row) > last_timed).collect_vec();
        let exceeds = |count: usize, share: f64| count >= LEAST_RUN && count as f64 > share * rows.len() as f64;
        let stops =
            exceeds(at_end.len(), if at_end.iter().all(|&&row| !self.has_row[row]) { 0.0 } else { MOST_LACKING.0 });
        (stops || exceeds(absent, MOST_LACKING.0) || exceeds(stranded.len(), MOST_LACKING.1)).then_some(())?;
        let first = if stops { *at_end[0] } else { stranded[0] };
        let line = self.area.lines[1].get(first).map_or(first + 2, |&line| line as usize);
        let cause = format!(
            "it has no time for {} of {}, from row {line}, though a hospital is within its reach of each",
            counted(stranded.len(), "row"),
            self.area.demand_file
        );
        Some((cause, "check that the router finished, and that the file is whole".into()))
    }

    fn lacking_hospitals(&self, rows: &[usize], mut unreached: Vec<usize>, is_full: bool) -> Option<Objection> {
        if self.area.is_placed() && !unreached.is_empty() {
            let (index, mut witnesses) = (self.index(unreached.iter().copied()), vec![0; self.area.hospitals.len()]);
            for &row in rows.iter().step_by(rows.len().div_ceil(MOST_ROWS).max(1)) {
                let point = self.area.demand[row].point;
                let lengths = self.reached(row).into_iter().map(|at| point.km_to(self.area.hospitals[at].point));
                let limit = match lengths.minmax().into_option() {
                    // Any major centre may take a transfer, however far it is.
                    Some((_, longest)) if is_full && self.scrutiny == Scrutiny::Transfers => WELL_WITHIN.0 * longest,
                    Some((shortest, longest)) => (WELL_WITHIN.0 * longest).min(NEAR_KM.max(shortest)),
                    None if self.has_row[row] => 0.0,
                    None => (WELL_WITHIN.1 * self.reach_km).min(NEAR_KM),
                };
                index.around(point).take_while(|&(_, km)| km < limit).for_each(|(at, _)| witnesses[at] += 1);
            }
            // A router that found no way from one or two patients may be right.
            unreached.retain(|&at| witnesses[at] >= if self.has_column[at] { LEAST_RUN } else { 1 });
        } else {
            unreached.retain(|&at| is_full && !self.has_column[at]);
        }
        let ids = unreached.iter().map(|&at| quoted(self.area.hospital_id(at))).collect_vec();
        let cause = format!(
            "it has no time to {}, though patients are near: {}",
            counted(ids.len(), "hospital"),
            some_of(&ids, 6)
        );
        (!ids.is_empty()).then(|| (cause, "add those drives, and check how the ids are spelt".into()))
    }
}

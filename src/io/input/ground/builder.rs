//! Fills a matrix from pairs of ids, and keeps count of the ids that the study lacks.

use std::collections::HashSet;
use std::path::Path;

use indexmap::IndexSet;
use itertools::Itertools;

use super::file::{GroundFile, Scrutiny};
use super::gaps::Gaps;
use super::pace::PaceSample;
use crate::area::{Area, Leg, Listed, Matrix};
use crate::base::error::{Error, Fault, Faults, Result};
use crate::base::text::{counted, quoted};
use crate::io::input::limits;
use crate::io::input::table::{TableColumn, TableRow, may_be_private};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IdSide {
    Demand,
    Hospital,
}

impl IdSide {
    fn table(self) -> &'static str {
        ["the demand table", "hospitals.csv"][self as usize]
    }
}

pub const REPEATED: (&str, &str) = ("this pair has an earlier row", "keep one row for each pair");

/// The matrix as it is filled.
pub struct MatrixBuilder<'a> {
    pub area: &'a Area,
    others: &'a [&'a Area],
    pub unit: (&'static str, f64),
    /// Whether each demand row has been met, and each hospital.
    pub has_row: Vec<bool>,
    has_column: Vec<bool>,
    /// By side, the ids that the study lacks.
    skipped: [IndexSet<String>; 2],
    /// Every pair's leg, and whether it has been given.
    dense: Option<(Vec<Leg>, Vec<bool>)>,
    /// Each given pair's demand row, hospital, line and leg, if the matrix is not dense.
    listed: Vec<(u32, u16, u32, Leg)>,
    scrutiny: Scrutiny,
    /// `None` if the times are not to be compared with positions.
    sample: Option<PaceSample>,
}

impl<'a> MatrixBuilder<'a> {
    pub fn new(area: &'a Area, file: &'a GroundFile<'_>) -> Self {
        let cells = area.demand.len() * area.hospitals.len();
        let dense = file.is_dense.then(|| (vec![Leg::UNREACHABLE; cells], vec![false; cells]));
        Self {
            area,
            others: &file.others,
            has_row: vec![false; area.demand.len()],
            has_column: vec![false; area.hospitals.len()],
            skipped: Default::default(),
            unit: file.unit,
            dense,
            listed: Vec::new(),
            scrutiny: file.scrutiny,
            sample: (file.scrutiny != Scrutiny::None && area.is_placed()).then(PaceSample::default),
        }
    }

    /// Sets a pair, and gives false if it is a repeat. A sparse matrix finds its repeats only in [`Self::finish`].
    pub fn set(&mut self, (demand, hospital): (usize, usize), line: u32, amount: Option<f64>) -> bool {
        if demand >= self.has_row.len() {
            return true;
        }
        if let Some((sample, amount)) = self.sample.as_mut().zip(amount) {
            sample.add(self.area, (demand, hospital), line, amount);
        }
        let leg = amount.map_or(Leg::UNREACHABLE, |amount| Leg::from_seconds(amount * self.unit.1));
        let Some((legs, given)) = &mut self.dense else {
            self.listed.extend(amount.map(|_| (demand as u32, hospital as u16, line, leg)));
            return true;
        };
        let cell = demand * self.area.hospitals.len() + hospital;
        legs[cell] = leg;
        !std::mem::replace(&mut given[cell], true)
    }

    /// The matrix, unless it is empty or the positions contradict it.
    pub fn finish(mut self, path: &Path) -> Result<Matrix> {
        let (area, matrix) = (self.area, self.take_matrix(path)?);
        if matrix.gaps() == area.demand.len() * area.hospitals.len() {
            return Err(Error::input(
                path.display(),
                "the matrix gives no drive time",
                "give minutes for the area's ids",
            ));
        }
        let Self { scrutiny, has_row, has_column, sample, unit, .. } = &self;
        let reach_km = sample.as_ref().map_or(0.0, PaceSample::reach_km);
        let gaps = Gaps { area, matrix: &matrix, scrutiny: *scrutiny, has_row, has_column, reach_km };
        let of_times = sample.as_ref().and_then(|sample| sample.objection(area, *unit));
        match of_times.or_else(|| (*scrutiny != Scrutiny::None).then(|| gaps.objection()).flatten()) {
            Some((cause, remedy)) => Err(Error::input(
                path.display(),
                cause,
                format!("{remedy}; or, if it is right, `travel.trust_matrix = true` takes it as it is"),
            )),
            None => Ok(matrix),
        }
    }

    fn take_matrix(&mut self, path: &Path) -> Result<Matrix> {
        let (rows, columns, mut faults) = (self.area.demand.len(), self.area.hospitals.len(), Faults::default());
        let remarks = self.remarks(path)?;
        if let Some((legs, _)) = self.dense.take() {
            return Ok(Matrix::new(legs, columns).with_remarks(remarks));
        }
        self.listed.sort_unstable();
        for pair in self.listed.windows(2).filter(|pair| (pair[0].0, pair[0].1) == (pair[1].0, pair[1].1)) {
            faults.push(Fault::in_row((path.display(), pair[1].2), None, REPEATED.0, REPEATED.1));
        }
        faults.check()?;
        let pairs =
            std::mem::take(&mut self.listed).into_iter().map(|(row, hospital, _, leg)| (row as usize, hospital, leg));
        Ok(Matrix::listed(Listed::new(rows, pairs), columns).with_remarks(remarks))
    }

    /// The row of a demand id. One from another table gets a number of its own past the last row, and is not kept.
    fn row_of(&self, id: &str) -> Option<usize> {
        let mut before = 0;
        [self.area].iter().chain(self.others).find_map(|area| {
            before += area.demand_ids.len();
            Some(before - area.demand_ids.len() + area.demand_ids.get_index_of(id)?)
        })
    }

    fn exact(&self, id: &str, side: IdSide) -> Option<usize> {
        if side == IdSide::Demand { self.row_of(id) } else { self.area.hospitals.get_index_of(id) }
    }

    /// The row or column of an id. A program may have written it as a decimal, or with an apostrophe to keep it text.
    #[inline]
    pub fn find(&self, id: &str, side: IdSide) -> Option<usize> {
        let respelt = || self.exact(id.strip_prefix('\'').or_else(|| id.strip_suffix(".0"))?, side);
        self.exact(id, side).or_else(respelt)
    }

    /// The same, noting that the matrix has the id.
    #[inline]
    fn meet(&mut self, id: &str, side: IdSide) -> Option<usize> {
        let (found, has) =
            (self.find(id, side)?, if side == IdSide::Demand { &mut self.has_row } else { &mut self.has_column });
        has.get_mut(found).into_iter().for_each(|has| *has = true);
        Some(found)
    }

    /// Counts an id that the study lacks. One that is the study's but for its leading zeros is a fault, whose remedy this gives.
    fn skip(&mut self, id: &str, side: IdSide) -> Option<&'static str> {
        if self.skipped[side as usize].contains(id) {
            return None;
        }
        let is_number = !id.is_empty() && id.bytes().all(|byte| byte.is_ascii_digit());
        if is_number && (1..12).any(|zeros| self.exact(&("0".repeat(zeros) + id), side).is_some()) {
            return Some("its leading zeros are lost; save the matrix again with its ids as text");
        }
        if self.skipped[side as usize].len() < limits::DEMAND_ROWS {
            self.skipped[side as usize].insert(id.to_owned());
        }
        id.is_empty().then_some("give an id in every row")
    }

    /// The row or column of the id in a cell, or in part of it.
    #[inline]
    pub fn known(&mut self, row: &mut TableRow<'_>, column: TableColumn, id: &str, side: IdSide) -> Option<usize> {
        let found = self.meet(id, side);
        if let Some(remedy) = found.is_none().then(|| self.skip(id, side)).flatten() {
            let column = if side == IdSide::Demand { column.secret() } else { column };
            row.refuse(column, &format!("is not in {}", side.table()), remedy);
        }
        found
    }

    /// The rows or columns of some labels, each of which must be given once.
    pub fn indices<'i>(
        &mut self,
        place: &str,
        ids: impl Iterator<Item = &'i String>,
        side: IdSide,
    ) -> Result<Vec<Option<usize>>> {
        let (mut faults, mut seen) = (Faults::default(), HashSet::new());
        let index = |id: &String| {
            let (found, label) = (
                self.meet(id, side),
                if side == IdSide::Demand || may_be_private(id) { "a label".into() } else { quoted(id) },
            );
            let fault = match found {
                Some(index) => (!seen.insert(index))
                    .then(|| (format!("{label} is given twice"), "label the matrix with each id once")),
                None => self.skip(id, side).map(|remedy| (format!("{label} is not in {}", side.table()), remedy)),
            };
            fault.into_iter().for_each(|(cause, remedy)| faults.push(Fault::new(place, cause, remedy)));
            found
        };
        let found = ids.map(index).collect();
        faults.check().map(|()| found)
    }

    /// What was skipped, in words. A matrix whose ids mostly miss the study's is refused.
    fn remarks(&self, path: &Path) -> Result<String> {
        let mut remarks = Vec::new();
        for (side, has, noun) in
            [(IdSide::Demand, &self.has_row, "demand id"), (IdSide::Hospital, &self.has_column, "hospital id")]
        {
            let (skipped, absent) = (&self.skipped[side as usize], has.iter().filter(|has| !**has).count());
            // No message names a patient.
            let named = skipped
                .iter()
                .filter(|id| side == IdSide::Hospital && !may_be_private(id))
                .take(6)
                .map(|id| quoted(id))
                .join(", ");
            let (ids, such) =
                (counted(skipped.len(), noun), if named.is_empty() { named } else { format!(", such as {named}") });
            if !skipped.is_empty() && 2 * absent > has.len() {
                let cause = format!(
                    "it has {ids} not in {}{such}, and lacks {absent} of that table's {}",
                    side.table(),
                    has.len()
                );
                let remedy = "label the matrix with the ids of the tables' `id` columns; a long table has columns demand, hospital, minutes";
                return Err(Error::input(path.display(), cause, remedy));
            }

            let lacks = if absent > 0 {
                format!(" It has no time for {absent} of the study's own; check their spelling.")
            } else {
                String::new()
            };
            remarks.extend(
                (!skipped.is_empty())
                    .then(|| format!("Skipped in the ground matrix: {ids} that the study lacks{such}.{lacks}")),
            );
        }
        Ok(remarks.join("\n"))
    }
}

/// A cell's time or distance; `None` if there is no way.
pub fn amount(row: &mut TableRow<'_>, column: TableColumn) -> Option<f64> {
    let is_infinite = ["inf", "infinity"].iter().any(|word| word.eq_ignore_ascii_case(row.text(column)));
    let remedy = "give the drive in minutes, or nothing if there is no way";
    row.optional_number(Some(column).filter(|_| !is_infinite), 0.0..=1e9, remedy)
}

//! The drive times in use against the user's own recorded ones, and a correction fitted to those.

use std::fmt;

use crate::area::{Area, Correction, Leg, Matrix};
use crate::base::text::counted;
use crate::numerics::regression::{left_out_errors, robust_line};

/// The fewest recorded drives that a line is fitted to.
pub const LEAST_RECORDED: usize = 20;
/// Errors under this many minutes weigh alike in the fit.
const TOLERANCE_MIN: f64 = 0.25;
/// A fitted factor outside this range says that the records are not of these drives.
const FACTORS: std::ops::RangeInclusive<f64> = 0.2..=5.0;

/// Each demand row that has a destination and a recorded drive, with both. A drive of 0 minutes stands for unknown.
pub fn recorded(area: &Area) -> impl Iterator<Item = (usize, usize, f64)> {
    let rows = area.demand.iter().zip(&area.recorded_min).enumerate();
    rows.filter_map(|(row, (demand, minutes))| {
        Some((row, demand.destination?.into(), minutes.filter(|&minutes| minutes > 0.0)?))
    })
}

pub struct DriveFit {
    rows: usize,
    /// Of the times before the fit, in minutes: the mean absolute error, and the median of recorded less computed.
    error: f64,
    bias: f64,
    /// The intercept in minutes, the factor, and the mean absolute error on rows left out.
    line: Option<(f64, f64, f64)>,
}

impl DriveFit {
    /// Compares the drives of a matrix, times a factor. `None` if no recorded drive has a time in it.
    pub fn new(area: &Area, drives: &Matrix, factor: f64) -> Option<Self> {
        let legs = recorded(area).map(|(row, hospital, minutes)| (drives.leg(row, hospital), minutes));
        let points: Vec<_> = legs
            .filter(|pair| pair.0 < Leg::LONGEST)
            .map(|(leg, minutes)| (factor * f64::from(leg.0) / 60.0, minutes))
            .collect();
        let mut errors: Vec<f64> = points.iter().map(|(computed, recorded)| recorded - computed).collect();
        errors.sort_by(f64::total_cmp);
        let mean_size = |errors: &[f64]| errors.iter().map(|error| error.abs()).sum::<f64>() / errors.len() as f64;
        let line = (points.len() >= LEAST_RECORDED).then(|| {
            let (intercept, slope) = robust_line(&points, TOLERANCE_MIN);
            (intercept, slope, mean_size(&left_out_errors(&points, TOLERANCE_MIN)))
        });
        Some(Self { rows: points.len(), error: mean_size(&errors), bias: *errors.get(errors.len() / 2)?, line })
    }

    /// The fitted line, if it is plausible and does better on the rows that were left out.
    pub fn correction(&self) -> Option<Correction> {
        let (minutes, factor, _) =
            self.line.filter(|&(_, factor, error)| error < self.error && FACTORS.contains(&factor))?;
        Some(Correction { seconds: 60.0 * minutes, factor })
    }

    /// What was done about it, for a job that asks for the fit or does not.
    pub fn outcome(&self, is_asked: bool) -> &'static str {
        match (is_asked, self.correction()) {
            (true, Some(_)) => " That correction is applied.",
            (true, None) => " No correction is applied, since none does better.",
            (false, Some(_)) => " `travel.fit = true` applies it.",
            (false, None) => "",
        }
    }
}

impl fmt::Display for DriveFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (drives, way) = (counted(self.rows, "recorded drive"), if self.bias < 0.0 { "long" } else { "short" });
        write!(
            f,
            "Against {drives}, the drive times are {:.1} minutes off on average, and typically {:.1} too {way}.",
            self.error,
            self.bias.abs()
        )?;
        let Some((minutes, factor, error)) = self.line else { return Ok(()) };
        write!(
            f,
            " {minutes:.1} minutes plus {factor:.2} times the drive is {error:.1} off, on rows left out of that fit."
        )
    }
}

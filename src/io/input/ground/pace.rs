//! Whether a matrix's times fit the distances: in their unit, their zeros and their ids.

use itertools::Itertools;

use super::file::UNITS;
use crate::area::{Area, FASTEST_KMH};
use crate::base::text::{counted, quoted};
use crate::numerics::statistics::rank_correlation;

/// The most pairs that are kept to be judged.
const MOST_PAIRS: usize = 200_000;
/// No drive takes no time over a straight line of this length, even from the centre of a ZIP code's area.
const FAR_KM: f64 = 25.0;
/// Times over shorter lines are mostly rounding.
const LEAST_KM: f64 = 1.0;
/// How far a position may be from where its drive starts.
const SLACK_KM: f64 = 5.0;
/// The median speed along the straight line, beyond which the unit must be wrong.
const POSSIBLE_KMH: std::ops::Range<f64> = 2.5..FASTEST_KMH;
/// The amounts of the first four [`UNITS`] that a kilometre of straight line usually takes.
const USUAL_A_KM: [std::ops::Range<f64>; 4] = [0.4..6.0, 24.0..360.0, 0.0067..0.1, 950.0..3000.0];
/// The fewest pairs that can show a unit, and any other pattern.
const LEAST_PAIRS: (usize, usize) = (4, 30);
/// Real roads give a rank correlation of over 0.8, and shuffled ids one near 0. The second is for one hospital's pairs.
const LEAST_CORRELATION: (f64, f64) = (0.45, 0.2);
/// The share of drives that may be impossibly fast.
const MOST_TOO_FAST: f64 = 0.02;

/// What is wrong with a matrix, and its remedy.
pub type Objection = (String, String);

/// An even sample of a matrix's pairs, and its zeros.
#[derive(Default)]
pub struct PaceSample {
    /// Each pair's hospital, straight kilometres, and amount as the file gives it.
    pairs: Vec<(usize, f64, f64)>,
    seen: usize,
    /// One pair in two to this power is kept.
    thinning: u32,
    /// The far pairs that take no time, and the line and kilometres of the first.
    zeros: usize,
    first_zero: (u32, f64),
}

impl PaceSample {
    #[inline]
    pub fn add(&mut self, area: &Area, (row, hospital): (usize, usize), line: u32, amount: f64) {
        let km = || area.demand[row].point.km_to(area.hospitals[hospital].point);
        self.seen += 1;
        // Fibonacci hashing keeps the choice from falling into step with the rows or the columns.
        if (self.seen as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).leading_zeros() >= self.thinning {
            self.pairs.push((hospital, km(), amount));
            if self.pairs.len() == MOST_PAIRS {
                self.pairs = self.pairs.iter().copied().step_by(2).collect();
                self.thinning += 1;
            }
        }
        if amount == 0.0 && km() > FAR_KM {
            self.first_zero = if self.zeros == 0 { (line, km()) } else { self.first_zero };
            self.zeros += 1;
        }
    }

    /// The length of line within which the matrix gives nine in ten of its pairs.
    pub fn reach_km(&self) -> f64 {
        let lengths = self.pairs.iter().map(|pair| pair.1).sorted_by(f64::total_cmp).collect_vec();
        lengths.get(9 * lengths.len() / 10).copied().unwrap_or(0.0)
    }

    /// `unit` is the one that the amounts are read in, with its seconds.
    pub fn objection(&self, area: &Area, unit: (&str, f64)) -> Option<Objection> {
        // A matrix with one value throughout only lists the pairs that are in reach.
        let (_, greatest) =
            self.pairs.iter().map(|pair| pair.2).minmax().into_option().filter(|range| range.0 < range.1)?;
        // The greatest may be a code for far, such as 9999.
        let is_code =
            10 * self.pairs.iter().filter(|pair| pair.2 == greatest).count() > self.pairs.len().max(LEAST_PAIRS.1);
        let is_timed =
            |pair: &&(usize, f64, f64)| pair.1 >= LEAST_KM && pair.2 > 0.0 && !(is_code && pair.2 == greatest);
        let timed = self.pairs.iter().filter(is_timed).copied().collect_vec();
        wrong_unit(&timed, unit).or_else(|| unrelated(&timed, area, unit.1)).or_else(|| self.zeros_for_far())
    }

    fn zeros_for_far(&self) -> Option<Objection> {
        let (line, km) = self.first_zero;
        let first = if line > 0 { format!("that of row {line}") } else { "one".into() };
        let cause = format!(
            "it gives 0 for {} far apart, such as {first}, at about {:.0} km",
            counted(self.zeros, "pair"),
            (km / 10.0).round() * 10.0
        );
        (self.zeros > 0).then(|| (cause, "leave a time empty where the router gave none".into()))
    }
}

fn wrong_unit(timed: &[(usize, f64, f64)], (unit, seconds): (&str, f64)) -> Option<Objection> {
    let rates = timed.iter().map(|&(_, km, amount)| amount / km).sorted_by(f64::total_cmp).collect_vec();
    let rate = *rates.get(rates.len() / 2).filter(|_| rates.len() >= LEAST_PAIRS.0)?;
    let kmh = Some(3600.0 / (rate * seconds)).filter(|kmh| !POSSIBLE_KMH.contains(kmh))?;
    let cause = format!("read as {unit}, its typical drive is at {kmh:.0$} km/h", usize::from(kmh < 10.0));
    match UNITS.iter().zip(USUAL_A_KM).find(|(_, usual)| usual.contains(&rate)) {
        Some(((fitting, ..), _)) => {
            Some((format!("{cause}; its numbers fit {fitting}"), format!("set `travel.ground_units = \"{fitting}\"`")))
        }
        None => (rates.len() >= LEAST_PAIRS.1).then(|| (cause, "check its unit, and `travel.ground_units`".into())),
    }
}

fn unrelated(timed: &[(usize, f64, f64)], area: &Area, seconds: f64) -> Option<Objection> {
    let remedy = "check that its ids are those of the tables, and not row numbers";
    let correlation = |pairs: &[&(usize, f64, f64)]| {
        let points = pairs.iter().map(|pair| [pair.1, pair.2]).collect_vec();
        let (least, most) = pairs.iter().map(|pair| pair.1).minmax().into_option()?;
        let varies = most - least > 2.0 * SLACK_KM && !pairs.iter().map(|pair| pair.2).all_equal();
        (points.len() >= LEAST_PAIRS.1 && varies).then(|| (rank_correlation(&points), most - least))
    };
    if correlation(&timed.iter().collect_vec()).is_some_and(|(all, _)| all < LEAST_CORRELATION.0) {
        return Some(("its times bear little relation to the distances".into(), remedy.into()));
    }
    let by_hospital = timed.iter().into_group_map_by(|pair| pair.0);
    let is_unrelated = |hospital: &usize| {
        correlation(&by_hospital[hospital])
            .is_some_and(|(own, spread)| own < LEAST_CORRELATION.1 && spread > 2.0 * FAR_KM)
    };
    if let Some(hospital) = by_hospital.keys().copied().filter(is_unrelated).min() {
        let id = quoted(area.hospital_id(hospital));
        return Some((format!("its times to {id} bear little relation to the distances"), remedy.into()));
    }
    let too_fast =
        timed.iter().filter(|&&(_, km, amount)| km - SLACK_KM > FASTEST_KMH * amount * seconds / 3600.0).count();
    let share = too_fast as f64 / timed.len() as f64;
    (timed.len() >= LEAST_PAIRS.1 && too_fast > 2 && share > MOST_TOO_FAST).then(|| {
        (format!("about {:.0}% of its drives are faster than {FASTEST_KMH} km/h", 100.0 * share), remedy.into())
    })
}

//! What is odd in a table that can still be read. Each caution goes into the notes of every result, so none gives a
//! patient's id or position.

use super::columns::normalised;
use super::table::Table;
use crate::area::{Area, FASTEST_KMH, Leg, Matrix};
use crate::base::text::{counted, quoted};

/// Pairs of a ground matrix whose speeds are measured, at most.
const PAIRS: usize = 500_000;
/// The distances at which speeds are measured. Shorter times are mostly rounding, and longer ones may saturate.
const KM: std::ops::Range<f64> = 3.0..500.0;
/// The plausible range of a drive's speed, measured along the straight line.
const KMH: (f64, f64) = (5.0, FASTEST_KMH);
/// Weights look like kilograms or pounds if at least this many, and nine in ten of all, lie in this range.
const BODIES: (usize, std::ops::RangeInclusive<f64>) = (100, 20.0..=350.0);

/// A caution if `column` is absent and an unread header has one of `words`. `effect` is the consequence.
pub fn unread_column(table: &Table<'_>, column: &str, words: &[&str], effect: &str) -> Option<String> {
    let has_word = |header: &&str| {
        let parts = header.split(|c: char| !c.is_alphabetic()).map(normalised);
        parts.into_iter().any(|part| words.iter().any(|word| part == *word || (word.len() > 4 && part.contains(word))))
    };
    let (role, header) = (table.role, quoted(table.unused().find(has_word).filter(|_| !table.has(column))?));
    Some(format!(
        "No column is read as `{column}`, so {effect}. If {header} is it, set `area.columns.{role}.{column}`."
    ))
}

/// Cautions about the demand table's `weight` column: `empty` cells, and values that look like body weights.
pub fn of_weights(area: &Area, empty: usize, has_scores: bool) -> Vec<String> {
    let bodies = area.demand.iter().filter(|row| BODIES.1.contains(&row.weight)).count();
    let are_bodies = has_scores && bodies >= BODIES.0 && 10 * bodies >= 9 * (area.demand.len() - empty);
    let cautions = [
        (empty > 0)
            .then(|| format!("`weight` is empty in {}; each counts as one patient.", counted(empty, "demand row"))),
        are_bodies.then(|| {
            "`weight` is read as a number of patients, and looks like body weight. If it is, set \
             `area.columns.demand.weight = \"\"`."
                .into()
        }),
    ];
    cautions.into_iter().flatten().collect()
}

/// Cautions about the user's matrix: pairs left out, and speeds that suggest a wrong unit or zeros for unknown.
pub fn ground_cautions(area: &Area, matrix: &Matrix) -> Vec<String> {
    let (sites, pairs) = (area.hospital_points(), area.demand.len() * area.hospitals.len());
    let mut speeds = Vec::new();
    for row in (0..area.demand.len()).step_by(pairs.div_ceil(PAIRS).max(1)) {
        let legs = matrix.row(row);
        let given = legs.iter().zip(&sites).filter(|(leg, _)| **leg != Leg::UNREACHABLE);
        let trips = given.map(|(&leg, &site)| (area.demand[row].point.km_to(site), leg));
        // A leg that has saturated may be of any length.
        let hours = |leg: Leg| if leg == Leg::LONGEST { f64::INFINITY } else { f64::from(leg.0.max(1)) / 3600.0 };
        speeds.extend(trips.filter(|(km, _)| KM.contains(km)).map(|(km, leg)| km / hours(leg)));
    }
    speeds.sort_by(f64::total_cmp);
    let too_fast = (speeds.len() - speeds.partition_point(|&speed| speed <= KMH.1)) as f64 / speeds.len() as f64;
    let pace = match speeds.get(speeds.len() / 2) {
        Some(&median) if !(KMH.0..=KMH.1).contains(&median) => Some(format!(
            "In the ground matrix a typical drive is {} km/h. Check `travel.ground_units`.",
            if median < KMH.0 { format!("slower than {}", KMH.0) } else { format!("faster than {}", KMH.1) }
        )),
        _ if too_fast >= 0.01 => Some(format!(
            "In the ground matrix about {:.0}% of drives are faster than {} km/h. Leave a time empty, and not 0, if it is unknown.",
            100.0 * too_fast,
            KMH.1
        )),
        _ => None,
    };
    let gaps = Some(matrix.gaps()).filter(|&gaps| gaps > 0);
    let gaps = gaps.map(|gaps| {
        format!("In the ground matrix {gaps} of {pairs} pairs are empty or absent, and count as unreachable.")
    });
    gaps.into_iter().chain(pace).collect()
}

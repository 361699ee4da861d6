//! What is odd in a table that can still be read. Each caution goes into the notes of every result, so none gives a
//! patient's id or position.

use super::columns::normalised;
use super::table::Table;
use crate::area::{Area, FASTEST_KMH, Leg, Matrix};
use crate::base::text::{counted, printable, quoted};
use crate::numerics::statistics::rank_correlation;

/// Pairs of a ground matrix whose speeds are measured, at most.
const PAIRS: usize = 500_000;
/// The distances at which speeds are measured. Shorter times are mostly rounding, and longer ones may saturate.
const KM: std::ops::Range<f64> = 3.0..500.0;
/// The plausible range of a drive's speed, measured along the straight line.
const KMH: (f64, f64) = (5.0, FASTEST_KMH);
/// The fewest and the most pairs whose times are compared with their distances.
const RANKED: (usize, usize) = (30, 20_000);
/// Real roads give a rank correlation of over 0.8, and shuffled ids one near 0.
const LEAST_CORRELATION: f64 = 0.45;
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

/// An unread header that seems to count people, in a table with no weights.
pub fn unread_people(table: &Table<'_>) -> Option<String> {
    let is_people = |header: &&str| {
        let name = normalised(header);
        name.contains("population")
            || ["pop", "totpop", "totalpop"].contains(&name.trim_end_matches(|c: char| c.is_ascii_digit()))
    };
    table.unused().find(is_people).filter(|_| !table.has("weight") && !table.is_mapped("weight")).map(str::to_owned)
}

pub fn of_population(header: String) -> String {
    format!(
        "Each demand row counts once, whatever its population. To count people, set `area.columns.demand.weight = {}`.",
        printable(&toml::Value::from(header).to_string())
    )
}

/// Cautions about the demand table's `weight` column: `empty` cells, and values that look like body weights.
pub fn of_weights(area: &Area, empty: usize, has_scores: bool) -> Vec<String> {
    let bodies = area.demand.iter().filter(|row| BODIES.1.contains(&row.weight)).count();
    let are_bodies = has_scores && bodies >= BODIES.0 && 10 * bodies >= 9 * (area.demand.len() - empty);
    let grain = area.grain();
    let [exact, rounded] = [false, true].map(|is_rounded| {
        area.demand
            .iter()
            .map(|row| if is_rounded { grain.patients(grain.parts(row.weight)) } else { row.weight })
            .sum::<f64>()
    });
    let cautions = [
        ((rounded - exact).abs() > 0.005 * exact).then(|| {
            "The weights are so small that rounding them to a thousandth, as `mistriage` and `nested` do, changes their sum. \
             Give them for a longer period."
                .into()
        }),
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
    let (mut speeds, mut sample) = (Vec::new(), Vec::new());
    for row in (0..area.demand.len()).step_by(pairs.div_ceil(PAIRS).max(1)).filter(|_| area.is_placed()) {
        let legs = matrix.row(row);
        let given = legs.iter().zip(&sites).filter(|(leg, _)| **leg != Leg::UNREACHABLE);
        let trips = given.map(|(&leg, &site)| (area.demand[row].point.km_to(site), leg));
        // A leg that has saturated may be of any length.
        let hours = |leg: Leg| if leg == Leg::LONGEST { f64::INFINITY } else { f64::from(leg.0.max(1)) / 3600.0 };
        let trips = trips.inspect(|&(km, leg)| sample.push([km, leg.0.into()]));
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
    let sample: Vec<[f64; 2]> = sample.iter().copied().step_by(sample.len().div_ceil(RANKED.1).max(1)).collect();
    let unrelated = (sample.len() >= RANKED.0 && rank_correlation(&sample) < LEAST_CORRELATION).then(|| {
        "The ground matrix's times bear little relation to the distances. Check that its ids are those of the tables, and \
         not row numbers."
            .to_owned()
    });
    matrix.remarks.lines().map(str::to_owned).chain(gaps).chain(unrelated).chain(pace).collect()
}

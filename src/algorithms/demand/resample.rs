//! Resamples of a table of demand. A row of weight w is w patients, each of whom is drawn alone.

use rand::RngExt;
use rand_distr::{Binomial, Distribution};
use rustc_hash::FxHashMap;

use crate::area::{Area, Demand, Travel};
use crate::numerics::random::{Generator, poisson};

/// A table that was made from another, with its matrices.
pub struct DrawnTable {
    pub area: Area,
    pub travel: Travel,
}

/// The rows with new weights. One that has lost all its patients is left out, so that not even its place shows.
fn reweighted(area: &Area, travel: &Travel, weights: &[f64]) -> DrawnTable {
    let mut rows: Vec<usize> =
        (0..weights.len()).filter(|&row| weights[row] > 0.0 || area.demand[row].weight == 0.0).collect();
    rows.resize(rows.len().max(1), 0);
    let demand = rows.iter().map(|&row| Demand { weight: weights[row], ..area.demand[row].clone() }).collect();
    DrawnTable { area: area.with_demand(demand), travel: travel.of_rows(rows.into()) }
}

/// The rows of each class as one, which is the first of them with all their patients. A row of w patients is resampled
/// just as w rows of one are, but a fraction of a patient is not, so a row that has one stays apart.
pub fn merged(area: &Area, travel: &Travel, classes: &[usize]) -> DrawnTable {
    let (mut first_rows, mut weights) = (FxHashMap::default(), vec![0.0; classes.len()]);
    for (row, (demand, class)) in area.demand.iter().zip(classes).enumerate() {
        let first = if demand.weight.fract() == 0.0 { *first_rows.entry(class).or_insert(row) } else { row };
        weights[first] += demand.weight;
    }
    reweighted(area, travel, &weights)
}

/// Deals each patient to one of two halves, and counts each twice, so that every limit still applies. A half differs from
/// the table as much as the table does from its source. The fraction of a weight goes whole to one half.
pub fn halves(area: &Area, travel: &Travel, random: &mut Generator) -> [DrawnTable; 2] {
    let first_half = |row: &Demand| {
        let whole = match row.weight as u64 {
            1 => u64::from(random.random::<bool>()),
            patients => Binomial::new(patients, 0.5).map_or(0, |counts| counts.sample(random)),
        };
        2.0 * (whole as f64 + if row.weight.fract() > 0.0 && random.random() { row.weight.fract() } else { 0.0 })
    };
    let first: Vec<f64> = area.demand.iter().map(first_half).collect();
    let second: Vec<f64> =
        area.demand.iter().zip(&first).map(|(row, first)| (2.0 * row.weight - first).max(0.0)).collect();
    [first, second].map(|weights| reweighted(area, travel, &weights))
}

/// Another period, if the weights are the means of Poisson counts.
pub fn redraw(area: &Area, travel: &Travel, random: &mut Generator) -> DrawnTable {
    let weights: Vec<f64> = area.demand.iter().map(|row| poisson(row.weight, random) as f64).collect();
    reweighted(area, travel, &weights)
}

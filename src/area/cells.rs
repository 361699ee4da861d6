//! Demand as cells, which is all that a report may show of it.
//!
//! The globe is halved again and again on a fixed lattice, so no edge depends on a patient's position. Stored results
//! have a letter for each cell, so a change to these rules is a change of format.

use super::Demand;

/// A cell or a region with fewer severe patients than this, and fewer such rows, is not shown.
pub const LEAST_SHOWN: f64 = 11.0;
/// A cell is not halved if that would hide over this share of its patients.
const MOST_HIDDEN: f64 = 0.15;
/// Nor is one with under this share of all patients that is narrower than `WIDTHS.0` degrees, or any under `WIDTHS.1`.
const FINEST_SHARE: f64 = 1.0 / 250.0;
const WIDTHS: (f64, f64) = (2.0, 0.1);
/// With more regions than this, none is shown.
const MOST_REGIONS: usize = 200;

#[derive(Clone, Debug)]
pub struct Cell {
    /// West, south, east and north.
    pub edges: [f64; 4],
    pub rows: Vec<usize>,
    pub patients: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Cells {
    pub cells: Vec<Cell>,
    /// The rows of each region; none for one that is not shown.
    pub regions: Vec<Vec<usize>>,
}

/// The sum of some rows' patients, and whether they are enough to show.
pub fn is_enough(patients: impl Iterator<Item = f64>) -> (f64, bool) {
    let (patients, rows) =
        patients.filter(|&patients| patients > 0.0).fold((0.0, 0.0), |sum, patients| (sum.0 + patients, sum.1 + 1.0));
    (patients, f64::max(patients, rows) >= LEAST_SHOWN)
}

fn count(demand: &[Demand], rows: &[usize]) -> (f64, bool) {
    is_enough(rows.iter().map(|&row| &demand[row]).filter(|row| row.severe).map(|row| row.weight))
}

impl Cells {
    pub fn new(demand: &[Demand], regions: usize) -> Self {
        let severe = demand.iter().filter(|row| row.severe).fold(0.0, |sum, row| sum + row.weight);
        let (mut cells, finest) = (Vec::new(), FINEST_SHARE * severe);
        let mut open = vec![(
            [-256.0, -256.0, 256.0, 256.0],
            (0..demand.len()).filter(|&row| demand[row].point.is_placed()).collect::<Vec<usize>>(),
        )];
        while let Some((edges, rows)) = open.pop() {
            let ((patients, is_shown), width) = (count(demand, &rows), edges[2] - edges[0]);
            if !is_shown {
                continue;
            }
            let axis = usize::from(edges[3] - edges[1] >= width);
            let middle = f64::midpoint(edges[axis], edges[axis + 2]);
            let is_low = |&&row: &&usize| [demand[row].point.lon, demand[row].point.lat][axis] < middle;
            let halves: [Vec<usize>; 2] = rows.iter().partition::<Vec<usize>, _>(is_low).into();
            let hidden: f64 =
                halves.iter().map(|half| count(demand, half)).filter(|half| !half.1).map(|half| half.0).sum();
            let is_finest = width < WIDTHS.1 || (width < WIDTHS.0 && patients < finest);
            if is_finest || (width < 4.0 * WIDTHS.0 && hidden > MOST_HIDDEN * patients) {
                cells.push(Cell { edges, rows, patients });
                continue;
            }
            for (half, side) in halves.into_iter().zip([axis + 2, axis]) {
                let mut edges = edges;
                edges[side] = middle;
                open.push((edges, half));
            }
        }
        let mut regions = vec![Vec::new(); if regions > MOST_REGIONS { 0 } else { regions }];
        for (row, demand) in demand.iter().enumerate() {
            regions.get_mut(demand.region as usize).into_iter().for_each(|rows| rows.push(row));
        }
        regions.iter_mut().filter(|rows| !count(demand, rows).1).for_each(Vec::clear);
        Self { cells, regions }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::area::{Area, Point};
    use crate::numerics::random::stream;

    #[test]
    fn no_cell_is_small_or_has_few_patients_and_most_patients_are_in_one() {
        let random = &mut stream(1, &[]);
        let mut row = |spread: f64| {
            let point =
                Point { lat: 40.3 + spread * random.random::<f64>(), lon: -83.4 + spread * random.random::<f64>() };
            Demand { point, weight: 1.0, severe: true, ..Demand::default() }
        };
        let area = Area { demand: (0..3000).map(|at| row([0.001, 0.5, 4.0][at % 3])).collect(), ..Area::default() };
        let Cells { cells, .. } = area.cells().clone();
        for Cell { edges: [west, south, east, north], patients, .. } in &cells {
            let inside = area
                .demand
                .iter()
                .filter(|row| (*west..*east).contains(&row.point.lon) && (*south..*north).contains(&row.point.lat));
            assert!(
                inside.count() as f64 == *patients && *patients >= 11.0 && east - west > 0.06 && north - south > 0.03
            );
        }
        assert!(cells.len() > 50 && cells.iter().map(|cell| cell.patients).sum::<f64>() > 2900.0);
    }
}

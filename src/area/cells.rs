//! Demand as cells, which is all that a report may show of it.
//!
//! The globe is halved again and again on a fixed lattice, so no edge depends on a patient's position. Stored results
//! have a letter for each cell, so a change to these rules is a change of format.

use super::Area;

/// A cell or a region with fewer severe patients than this, and fewer such rows, is not shown.
const LEAST_SHOWN: f64 = 11.0;
/// A cell is not halved if that would hide over this share of its patients.
const MOST_HIDDEN: f64 = 0.15;
/// Nor if it has under this share of the area's patients and is under the first width, or if it is under the second.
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

fn count(area: &Area, rows: &[usize]) -> (f64, bool) {
    is_enough(rows.iter().map(|&row| &area.demand[row]).filter(|row| row.severe).map(|row| row.weight))
}

impl Cells {
    pub fn new(area: &Area) -> Self {
        let (mut cells, finest) = (Vec::new(), FINEST_SHARE * area.severe_patients());
        let mut open = vec![([-256.0, -256.0, 256.0, 256.0], (0..area.demand.len()).collect::<Vec<usize>>())];
        while let Some((edges, rows)) = open.pop() {
            let ((patients, is_shown), width) = (count(area, &rows), edges[2] - edges[0]);
            if !is_shown {
                continue;
            }
            let axis = usize::from(edges[3] - edges[1] >= width);
            let middle = f64::midpoint(edges[axis], edges[axis + 2]);
            let is_low = |&row: &usize| [area.demand[row].point.lon, area.demand[row].point.lat][axis] < middle;
            let halves: [Vec<usize>; 2] = rows.iter().partition::<Vec<usize>, _>(|row| is_low(row)).into();
            let hidden: f64 =
                halves.iter().map(|half| count(area, half)).filter(|half| !half.1).map(|half| half.0).sum();
            if width < WIDTHS.1
                || (width < WIDTHS.0 && patients < finest)
                || (width < 4.0 * WIDTHS.0 && hidden > MOST_HIDDEN * patients)
            {
                cells.push(Cell { edges, rows, patients });
                continue;
            }
            for (half, side) in halves.into_iter().zip([axis + 2, axis]) {
                let mut edges = edges;
                edges[side] = middle;
                open.push((edges, half));
            }
        }
        let mut regions = vec![Vec::new(); if area.regions.len() > MOST_REGIONS { 0 } else { area.regions.len() }];
        for (row, demand) in area.demand.iter().enumerate() {
            regions.get_mut(demand.region as usize).into_iter().for_each(|rows| rows.push(row));
        }
        regions.iter_mut().filter(|rows| !count(area, rows).1).for_each(Vec::clear);
        Self { cells, regions }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::area::{Demand, Point};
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
        let Cells { cells, .. } = Cells::new(&area);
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

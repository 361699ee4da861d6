//! Bound propagation: what each row implies for its columns, given the bounds of its other columns.

use super::{Column, Row};

const PASSES: usize = 8;
/// A smaller tightening is not made.
const MIN_STEP: f64 = 1e-3;
const TOLERANCE: f64 = 1e-6;

/// The least and the greatest value that a row's terms can take.
pub fn activity(row: &Row, columns: &[Column]) -> (f64, f64) {
    row.terms.iter().fold((0.0, 0.0), |(least, most), &(column, factor)| {
        let (a, b) = (factor * columns[column].lower, factor * columns[column].upper);
        if factor > 0.0 { (least + a, most + b) } else { (least + b, most + a) }
    })
}

/// Tightens finite bounds, or returns false if the rows cannot all hold.
pub fn propagate(columns: &mut [Column], rows: &[Row]) -> bool {
    // For each column the visit at which it was last tightened, and for each row its last visit.
    let (mut tightened, mut visited, mut visit) = (vec![1_u32; columns.len()], vec![0; rows.len()], 0);
    for pass in 0..PASSES {
        let mut has_tightened = false;
        // Chains of rows are followed quickly in their own order, so the passes alternate.
        for at in (0..rows.len()).map(|at| if pass % 2 == 0 { at } else { rows.len() - 1 - at }) {
            let row = &rows[at];
            if row.terms.iter().all(|&(column, _)| tightened[column] < visited[at]) && pass > 0 {
                continue;
            }
            (visit, visited[at]) = (visit + 1, visit + 2);
            let (least, most) = activity(row, columns);
            // How far the terms may rise from their least, and fall from their most.
            let (rise, fall) = (row.upper - least, most - row.lower);
            if rise.min(fall) < -TOLERANCE * (1.0 + least.abs().max(most.abs())) {
                return false;
            }
            for &(number, factor) in row.terms.iter().filter(|_| rise.min(fall) < most - least) {
                let column = &mut columns[number];
                if factor.abs() * (column.upper - column.lower) <= rise.min(fall).max(0.0) {
                    continue;
                }
                let room = |slack: f64| {
                    let room = slack.max(0.0) / factor.abs();
                    if column.is_integer { (room + TOLERANCE * (1.0 + most - least)) as i64 as f64 } else { room }
                };
                let (up, down) = if factor > 0.0 { (room(rise), room(fall)) } else { (room(fall), room(rise)) };
                let (lower, upper) = (column.lower.max(column.upper - down), column.upper.min(column.lower + up));
                if lower > upper + 0.5 && column.is_integer {
                    return false;
                }
                if (lower - column.lower) + (column.upper - upper) > MIN_STEP {
                    (column.lower, column.upper, has_tightened) = (lower.min(upper), upper.max(lower), true);
                    tightened[number] = visit + 1;
                }
            }
        }
        if !has_tightened {
            break;
        }
    }
    true
}

//! Columns that count the open sites of each part of the map. Neighbours substitute for each other, so branching on one
//! site hardly raises the lower bound, but branching on a cluster's count does.

use crate::area::{Point, curve_order};
use crate::numerics::lp::{Column, Program, Row, each};

/// Sites in the smallest cluster.
const LEAF: usize = 3;

/// Adds an integer column for each cluster of a hierarchy over some 0/1 columns, each given with its place.
pub fn add_cluster_counts(program: &mut Program, sites: &[(usize, Point)]) {
    let is_free = |&(column, _): &(usize, Point)| program.columns[column].lower < program.columns[column].upper;
    let (columns, points): (Vec<usize>, Vec<Point>) = sites.iter().copied().filter(is_free).unzip();
    let order = curve_order(&points, LEAF);
    if order.len() > LEAF {
        count(program, &order.iter().map(|&at| columns[at]).collect::<Vec<_>>());
    }
}

/// The column that counts some sites, which are halved as `curve_order` halves them.
fn count(program: &mut Program, sites: &[usize]) -> usize {
    let parts = match sites {
        [only] => return *only,
        _ if sites.len() <= LEAF => sites.to_vec(),
        _ => {
            let (low, high) = sites.split_at(sites.len().div_ceil(LEAF) / 2 * LEAF);
            vec![count(program, low), count(program, high)]
        }
    };
    let total = program.column(Column::integer(0.0, sites.len() as f64));
    program.row(Row::between(0.0, 0.0, each(parts, 1.0).chain([(total, -1.0)])));
    total
}

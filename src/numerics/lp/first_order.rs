//! A first-order method for linear programs that are too large and degenerate for the simplex method: primal-dual hybrid
//! gradient, with Halpern's anchoring, reflection and restarts (Lu and Yang, 2024).
//!
//! It does not solve a program to optimality, and need not. Every column has finite bounds, so any row multipliers give
//! a Lagrangian bound. Only that bound is computed in double precision, and nothing else is trusted.

use std::array::from_fn;

use serde::{Deserialize, Serialize};

use super::propagation::{activity, propagate};
use super::{Column, Row, Solution};
use crate::base::deadline::Deadline;

/// The steps between restarts.
const PERIOD: usize = 100;
/// The primal weight, as a multiple of its usual estimate. More finds the multipliers sooner, and the point later.
const PRIMAL_WEIGHT: f64 = 4.0;
const LANES: usize = 8;
type LaneValues = [f32; LANES];

/// A value for each column, and a multiplier for each row.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Iterate {
    pub primal: Vec<f32>,
    pub dual: Vec<f32>,
}

/// How one solve runs.
#[derive(Clone, Copy)]
pub struct Pace {
    pub steps: usize,
    /// It stops sooner if the bound reaches this.
    pub cutoff: f64,
    /// A factor on the primal weight.
    pub weight: f64,
}

/// What one solve gives.
#[derive(Serialize, Deserialize)]
pub struct Trial {
    /// The best lower bound and its reduced costs. `None` proves that there is no integer solution.
    pub bound: Option<(f64, Vec<f64>)>,
    /// Where it ended. The point is only nearly feasible.
    pub iterate: Iterate,
    /// Whether each row was left out, since no point could violate it.
    pub is_redundant: Vec<bool>,
    /// In units of about a nanosecond.
    pub work: u64,
}

/// A program to minimise, with the iterate that its next solve starts from.
pub struct FirstOrder {
    pub columns: Vec<Column>,
    rows: Vec<Row>,
    pub iterate: Iterate,
}

/// The rows or the columns of a matrix, in blocks of lines of about the same length, with their part of the iterate.
struct MatrixSide {
    /// Each line's number in the program, in the order of the blocks.
    numbers: Vec<usize>,
    lengths: Vec<usize>,
    entries: Vec<([u32; LANES], LaneValues)>,
    /// The number of blocks on the other side, which `entries` index.
    other_blocks: usize,
    step: Vec<LaneValues>,
    lower: Vec<LaneValues>,
    upper: Vec<LaneValues>,
    /// The last projected point, the anchored iterate, and the anchor.
    point: Vec<LaneValues>,
    current: Vec<LaneValues>,
    anchor: Vec<LaneValues>,
}

fn blocks(numbers: &[usize], value: impl Fn(usize) -> f32) -> Vec<LaneValues> {
    numbers.chunks(LANES).map(|chunk| from_fn(|lane| chunk.get(lane).map_or(0.0, |&number| value(number)))).collect()
}

#[inline(always)]
fn at_least(x: f32, least: f32) -> f32 {
    if x > least { x } else { least }
}

#[inline(always)]
fn at_most(x: f32, most: f32) -> f32 {
    if x < most { x } else { most }
}

impl MatrixSide {
    /// `numbers` lists the lines, longest first, and `counts[number]` is a line's length.
    fn new(numbers: Vec<usize>, counts: &[usize], other_lines: usize) -> Self {
        let lengths: Vec<usize> = numbers.chunks(LANES).map(|chunk| counts[chunk[0]]).collect();
        let entries = vec![([0; LANES], [0.0; LANES]); lengths.iter().sum()];
        let [step, lower, upper, point, current, anchor] = Default::default();
        let other_blocks = other_lines.div_ceil(LANES);
        Self { numbers, lengths, entries, other_blocks, step, lower, upper, point, current, anchor }
    }

    /// For each line's number, its place among the lines and that of its first entry.
    fn places(&self, total: usize) -> Vec<(usize, usize)> {
        let (mut places, mut first) = (vec![(0, 0); total], 0);
        for (block, (chunk, length)) in self.numbers.chunks(LANES).zip(&self.lengths).enumerate() {
            chunk.iter().enumerate().for_each(|(lane, &number)| places[number] = (LANES * block + lane, first));
            first += length;
        }
        places
    }

    /// Multiplies by the other side's vector, and takes one step. `project` gives a block's next point from its number,
    /// its iterate, the product, its step and its bounds. `reflected` gets that point's reflection.
    #[inline(always)]
    fn advance(
        &mut self,
        other: &[LaneValues],
        share: f32,
        mut project: impl FnMut(usize, [&LaneValues; 5]) -> LaneValues,
        mut reflected: impl FnMut(usize, LaneValues),
    ) {
        assert_eq!(other.len(), self.other_blocks);
        let (other, mut rest) = (other.as_flattened(), &self.entries[..]);
        for (block, &length) in self.lengths.iter().enumerate() {
            let (mut product, entries) = ([0.0; LANES], rest.split_off(..length).unwrap_or_default());
            for (indices, factors) in entries {
                // SAFETY: `Reduced::new` writes only places on the other side, whose length is checked above.
                let values: LaneValues = indices.map(|index| unsafe { *other.get_unchecked(index as usize) });
                product = from_fn(|lane| product[lane] + factors[lane] * values[lane]);
            }
            let (old, anchor) = (self.current[block], self.anchor[block]);
            let new = project(block, [&old, &product, &self.step[block], &self.lower[block], &self.upper[block]]);
            let reflection: LaneValues = from_fn(|lane| 2.0 * new[lane] - old[lane]);
            self.point[block] = new;
            self.current[block] = from_fn(|lane| anchor[lane] + share * (reflection[lane] - anchor[lane]));
            reflected(block, reflection);
        }
    }

    fn restart(&mut self) {
        self.current.clone_from(&self.point);
        self.anchor.clone_from(&self.point);
    }

    fn store(&self, values: &mut [f32]) {
        self.numbers.iter().zip(self.point.as_flattened()).for_each(|(&number, &value)| values[number] = value);
    }
}

/// What is left of a program without its fixed columns and its redundant rows.
struct Reduced {
    primal: MatrixSide,
    dual: MatrixSide,
    cost: Vec<LaneValues>,
    reflection: Vec<LaneValues>,
}

impl Reduced {
    fn new(columns: &[Column], rows: &[Row], start: &Iterate, weight: f64) -> Self {
        let is_free = |&&(column, _): &&(usize, f64)| columns[column].lower < columns[column].upper;
        // Pock and Chambolle's steps, after scaling each column by the root of its range and each row to a largest entry of 1.
        let column_scale: Vec<f64> = columns.iter().map(|it| (it.upper - it.lower).max(1.0).sqrt()).collect();
        let (mut row_counts, mut column_counts) = (vec![0; rows.len()], vec![0; columns.len()]);
        let (mut row_steps, mut column_sums) = (vec![0.0; rows.len()], vec![0.0; columns.len()]);
        for (number, row) in rows.iter().enumerate() {
            let (least, most) = activity(row, columns);
            if least < row.lower - 1e-9 || most > row.upper + 1e-9 {
                let sizes =
                    || row.terms.iter().filter(is_free).map(|&(at, factor)| (at, factor.abs() * column_scale[at]));
                let (largest, sum) = sizes().fold((0.0, 0.0), |(most, sum), (_, size)| (size.max(most), sum + size));
                for (column, size) in sizes() {
                    (row_counts[number], column_counts[column]) = (row_counts[number] + 1, column_counts[column] + 1);
                    column_sums[column] += size / largest;
                }
                row_steps[number] = 1.0 / (largest * sum);
            }
        }
        let [row_numbers, column_numbers] = [&row_counts, &column_counts].map(|counts| {
            let mut numbers: Vec<usize> = (0..counts.len()).filter(|&number| counts[number] > 0).collect();
            numbers.sort_by_key(|&number| std::cmp::Reverse(counts[number]));
            numbers
        });
        let mut dual = MatrixSide::new(row_numbers, &row_counts, column_numbers.len());
        let mut primal = MatrixSide::new(column_numbers, &column_counts, dual.numbers.len());
        let (row_places, mut column_places) = (dual.places(rows.len()), primal.places(columns.len()));
        let mut constants = vec![0.0; rows.len()];
        for &number in &dual.numbers {
            let (line, mut next) = row_places[number];
            for term @ &(column, factor) in &rows[number].terms {
                if !is_free(&term) {
                    constants[number] += factor * columns[column].lower;
                    continue;
                }
                let (place, next_of_column) = &mut column_places[column];
                for (entry, lane, index) in [
                    (&mut dual.entries[next], line % LANES, *place),
                    (&mut primal.entries[*next_of_column], *place % LANES, line),
                ] {
                    (entry.0[lane], entry.1[lane]) = (index as u32, factor as f32);
                }
                (next, *next_of_column) = (next + 1, *next_of_column + 1);
            }
        }

        let column_step = |at: usize| column_scale[at].powi(2) / column_sums[at];
        // The primal weight balances the two steps, by the sizes of the costs and of the columns' ranges.
        let sum = |of: &dyn Fn(usize) -> f64| primal.numbers.iter().map(|&at| of(at)).sum::<f64>();
        let sizes = [sum(&|at| columns[at].cost.powi(2) * column_step(at)), sum(&|at| column_sums[at])];
        let weight = Some(weight * PRIMAL_WEIGHT * (sizes[0] / sizes[1]).sqrt())
            .filter(|weight| weight.is_normal())
            .unwrap_or(1.0);
        primal.step = blocks(&primal.numbers, |at| (column_step(at) / weight) as f32);
        primal.lower = blocks(&primal.numbers, |at| columns[at].lower as f32);
        primal.upper = blocks(&primal.numbers, |at| columns[at].upper as f32);
        primal.point = blocks(&primal.numbers, |at| start.primal[at]);
        dual.step = blocks(&dual.numbers, |at| (row_steps[at] * weight) as f32);
        dual.lower = blocks(&dual.numbers, |at| (rows[at].lower - constants[at]) as f32);
        dual.upper = blocks(&dual.numbers, |at| (rows[at].upper - constants[at]) as f32);
        dual.point = blocks(&dual.numbers, |at| start.dual[at]);
        let (cost, reflection) = (blocks(&primal.numbers, |at| columns[at].cost as f32), primal.point.clone());
        Self { primal, dual, cost, reflection }
    }

    /// Restarts at the last point, and takes some steps.
    fn run(&mut self, steps: usize) {
        let Self { primal, dual, cost, reflection } = self;
        primal.restart();
        dual.restart();
        for step in 1..=steps {
            let share = step as f32 / (step + 1) as f32;
            let descend = |block: usize, [x, priced, step, lower, upper]: [&LaneValues; 5]| {
                let moved: LaneValues = from_fn(|lane| x[lane] - step[lane] * (cost[block][lane] - priced[lane]));
                from_fn(|lane| at_most(at_least(moved[lane], lower[lane]), upper[lane]))
            };
            primal.advance(&dual.current, share, descend, |block, values| reflection[block] = values);
            let ascend = |_, [y, activity, step, lower, upper]: [&LaneValues; 5]| {
                let toward = |side: &LaneValues, lane: usize| y[lane] + step[lane] * (side[lane] - activity[lane]);
                from_fn(|lane| at_least(toward(lower, lane), 0.0) + at_most(toward(upper, lane), 0.0))
            };
            dual.advance(reflection, share, ascend, |_, _| {});
        }
    }

    fn size(&self) -> u64 {
        [&self.primal, &self.dual].iter().map(|side| side.entries.len() + 3 * side.lengths.len()).sum::<usize>() as u64
    }
}

impl FirstOrder {
    /// Every column must have finite bounds. Propagation rounds those of integer columns.
    pub fn new(columns: Vec<Column>) -> Self {
        let iterate = Iterate { primal: columns.iter().map(|column| column.lower as f32).collect(), dual: Vec::new() };
        Self { columns, rows: Vec::new(), iterate }
    }

    pub fn add_rows(&mut self, rows: &[Row]) {
        self.rows.extend_from_slice(rows);
        self.iterate.dual.resize(self.rows.len(), 0.0);
    }

    /// Deletes rows. The rest keep their order.
    pub fn delete_rows(&mut self, is_deleted: impl Fn(usize) -> bool) {
        let (mut rows, mut duals) = (0.., 0..);
        self.rows.retain(|_| !rows.next().is_some_and(&is_deleted));
        self.iterate.dual.retain(|_| !duals.next().is_some_and(&is_deleted));
    }

    /// For each column, its cost and its entries' prices, without their signs. Much is at stake where that is large.
    pub fn stakes(&self) -> Vec<f64> {
        let mut stakes: Vec<f64> = self.columns.iter().map(|column| column.cost.abs()).collect();
        for (row, &dual) in self.rows.iter().zip(&self.iterate.dual).filter(|(_, dual)| **dual != 0.0) {
            row.terms.iter().for_each(|&(column, factor)| stakes[column] += (f64::from(dual) * factor).abs());
        }
        stakes
    }

    /// The Lagrangian bound at the multipliers of some rows, with the reduced costs.
    fn lagrangian(&self, columns: &[Column], rows: &[usize], duals: &[f32]) -> (f64, Vec<f64>) {
        let (mut bound, mut costs) = (0.0, columns.iter().map(|column| column.cost).collect::<Vec<f64>>());
        for (row, dual) in rows.iter().map(|&at| (&self.rows[at], f64::from(duals[at]))) {
            if dual != 0.0 {
                bound += dual * if dual > 0.0 { row.lower } else { row.upper };
                row.terms.iter().for_each(|&(column, factor)| costs[column] -= dual * factor);
            }
        }
        let least = columns.iter().zip(&costs).map(|(it, cost)| cost * if *cost > 0.0 { it.lower } else { it.upper });
        (bound + least.sum::<f64>(), costs)
    }

    /// Takes some steps from the iterate, with other bounds for one column if `branch` gives them.
    pub fn solve(&self, pace: Pace, branch: Option<(usize, (f64, f64))>, deadline: &Deadline) -> Trial {
        let (mut columns, mut iterate) = (self.columns.clone(), self.iterate.clone());
        branch.into_iter().for_each(|(at, (lower, upper))| columns[at] = Column { lower, upper, ..columns[at] });
        let mut work = 50_000 + 40 * self.rows.iter().map(|row| row.len() as u64).sum::<u64>();
        let mut is_redundant = vec![true; self.rows.len()];
        if !propagate(&mut columns, &self.rows) {
            return Trial { bound: None, iterate, is_redundant, work };
        }
        let mut reduced = Reduced::new(&columns, &self.rows, &iterate, pace.weight);
        let mut best = self.lagrangian(&columns, &[], &[]);
        for _ in 0..pace.steps.div_ceil(PERIOD) {
            reduced.run(PERIOD.min(pace.steps));
            work += 5 * PERIOD.min(pace.steps) as u64 * reduced.size();
            reduced.dual.store(&mut iterate.dual);
            let found = self.lagrangian(&columns, &reduced.dual.numbers, &iterate.dual);
            best = if found.0 > best.0 { found } else { best };
            if best.0 >= pace.cutoff || deadline.has_passed() {
                break;
            }
        }
        let most: f64 = columns.iter().map(|it| it.cost * if it.cost > 0.0 { it.upper } else { it.lower }).sum();
        let cheapest = |it: &Column| if it.cost < 0.0 { it.upper } else { it.lower } as f32;
        iterate.primal = columns.iter().map(cheapest).collect();
        reduced.primal.store(&mut iterate.primal);
        reduced.dual.numbers.iter().for_each(|&at| is_redundant[at] = false);
        Trial { bound: (best.0 <= most + 1e-6 * (1.0 + most.abs())).then_some(best), iterate, is_redundant, work }
    }

    /// Goes on from where a solve ended, and gives its bound with its point.
    pub fn adopt(&mut self, Trial { bound, iterate, is_redundant, .. }: Trial) -> Option<(f64, Solution)> {
        self.iterate = iterate;
        let values = self.iterate.primal.iter().map(|&value| value.into()).collect();
        let duals = self.iterate.dual.iter().zip(is_redundant);
        let row_duals = duals.map(|(&dual, is_redundant)| if is_redundant { 0.0 } else { dual.into() }).collect();
        bound.map(|(bound, reduced_costs)| (bound, Solution { values, reduced_costs, row_duals }))
    }
}

//! A linear or mixed-integer program as plain data.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Column {
    pub cost: f64,
    pub lower: f64,
    pub upper: f64,
    pub is_integer: bool,
}

impl Column {
    /// A continuous variable from 0 to `upper`.
    pub fn real(cost: f64, upper: f64) -> Self {
        Self { cost, lower: 0.0, upper, is_integer: false }
    }

    pub fn integer(cost: f64, upper: f64) -> Self {
        Self { is_integer: true, ..Self::real(cost, upper) }
    }
}

/// The constraint `lower` ≤ Σ coefficient × column ≤ `upper`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Row {
    pub lower: f64,
    pub upper: f64,
    /// In column order, each column once.
    pub(super) terms: Vec<(usize, f64)>,
}

impl Row {
    /// Terms of one column are added together.
    pub fn between(lower: f64, upper: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        let mut terms: Vec<(usize, f64)> = terms.into_iter().collect();
        terms.sort_by_key(|&(column, _)| column);
        terms.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        terms.retain(|&(_, coefficient)| coefficient != 0.0);
        Self { lower, upper, terms }
    }

    pub fn at_most(upper: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self::between(f64::NEG_INFINITY, upper, terms)
    }

    pub fn at_least(lower: f64, terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self::between(lower, f64::INFINITY, terms)
    }

    pub fn len(&self) -> usize {
        self.terms.len()
    }

    /// How far a point is outside the row; negative inside.
    pub fn violation(&self, point: &[f64]) -> f64 {
        let activity: f64 = self.terms.iter().map(|&(column, coefficient)| coefficient * point[column]).sum();
        (self.lower - activity).max(activity - self.upper)
    }

    /// The row with the fixed columns, those that `value` gives, moved into its bounds.
    pub fn without(&self, value: impl Fn(usize) -> Option<f64>) -> Self {
        let known: f64 =
            self.terms.iter().filter_map(|&(column, coefficient)| Some(coefficient * value(column)?)).sum();
        let terms = self.terms.iter().copied().filter(|&(column, _)| value(column).is_none()).collect();
        Self { lower: self.lower - known, upper: self.upper - known, terms }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Program {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
}

impl Program {
    /// Adds a column, and gives its number.
    pub fn column(&mut self, column: Column) -> usize {
        self.columns.push(column);
        self.columns.len() - 1
    }

    /// Adds another program as constraints: its points must cost at most `most`, and their cost here is nothing. Gives
    /// the number that its first column now has.
    pub fn constrain_by(&mut self, other: &Self, most: f64) -> usize {
        let first = self.columns.len();
        self.columns.extend(other.columns.iter().map(|&column| Column { cost: 0.0, ..column }));
        let moved = |row: &Row| Row { terms: row.terms.iter().map(|&(at, by)| (first + at, by)).collect(), ..*row };
        self.rows.extend(other.rows.iter().map(moved));
        self.row(Row::at_most(most, (first..).zip(other.columns.iter().map(|column| column.cost))));
        first
    }

    pub fn cost_of(&self, point: &[f64]) -> f64 {
        self.columns.iter().zip(point).map(|(column, value)| column.cost * value).sum()
    }

    /// A lower bound on the cost of every point, from any duals of the rows. It does not rest on a solver's tolerances.
    pub fn dual_bound(&self, duals: &[f64]) -> f64 {
        let side = |rate: f64, lower: f64, upper: f64| {
            if rate == 0.0 { 0.0 } else { rate * if rate > 0.0 { lower } else { upper } }
        };
        let (mut costs, mut bound): (Vec<f64>, f64) = (self.columns.iter().map(|column| column.cost).collect(), 0.0);
        for (row, &dual) in
            self.rows.iter().zip(duals).filter(|(row, dual)| side(**dual, row.lower, row.upper).is_finite())
        {
            bound += side(dual, row.lower, row.upper);
            row.terms.iter().for_each(|&(column, coefficient)| costs[column] -= dual * coefficient);
        }
        bound + self.columns.iter().zip(costs).map(|(column, cost)| side(cost, column.lower, column.upper)).sum::<f64>()
    }

    /// The LP relaxation.
    pub fn relaxed(mut self) -> Self {
        self.columns.iter_mut().for_each(|column| column.is_integer = false);
        self
    }

    pub fn largest_coefficient(&self) -> f64 {
        self.rows.iter().flat_map(|row| &row.terms).map(|(_, coefficient)| coefficient.abs()).fold(0.0, f64::max)
    }

    pub fn row(&mut self, row: Row) {
        self.rows.push(row);
    }
}

/// The terms that give several columns the same coefficient.
pub fn each(columns: impl IntoIterator<Item = usize>, coefficient: f64) -> impl Iterator<Item = (usize, f64)> {
    columns.into_iter().map(move |column| (column, coefficient))
}

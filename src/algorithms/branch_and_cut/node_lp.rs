//! One task's LP: the relaxation and its cuts, under the bounds of one node after another.

use super::Relaxation;
use super::node::SharedState;
use super::relaxation::BoundChange;
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, Row, Session, Solution, SolveStatus};

/// A cut may be dropped after its dual has been 0 in this many consecutive solves.
const IDLE_SOLVES: u32 = 12;
/// The relative margin for numerical error that is taken off an LP optimum before it counts as a lower bound.
const SAFETY: f64 = 1e-9;

pub enum LpOutcome {
    Optimal(f64, Solution),
    /// A lower bound on the node's objective; infinite if the node is infeasible.
    Bounded(f64),
    /// The solve stopped early, with this estimate of the optimum.
    Unknown(f64),
}

pub struct NodeLp {
    session: Session,
    /// The bounds of every column at the root, and at the current node.
    root: Vec<(f64, f64)>,
    pub bounds: Vec<(f64, f64)>,
    model_rows: usize,
    /// Each cut, and the solves since its dual was last not 0.
    cuts: Vec<(Row, u32)>,
    entries: usize,
    /// Costs are multiplied by this, so that HiGHS's tolerances suit them.
    scale: f64,
    cutoff: f64,
    pub work: u64,
}

impl NodeLp {
    pub fn new(relaxation: &impl Relaxation, shared: &SharedState, deadline: &Deadline) -> Self {
        let program = relaxation.program();
        let mut root: Vec<(f64, f64)> = program.columns.iter().map(|column| (column.lower, column.upper)).collect();
        tighten(&mut root, &shared.fixed);
        let costs = || program.columns.iter().map(|column| column.cost.abs()).filter(|&cost| cost > 0.0);
        let scale =
            Some(costs().count() as f64 / costs().sum::<f64>()).filter(|scale| scale.is_finite()).unwrap_or(1.0);
        let relaxed = |(old, (lower, upper)): (&Column, _)| Column { lower, ..Column::real(old.cost * scale, upper) };
        let mut session = Session::new(deadline).for_resolving(program.largest_coefficient());
        session.add_columns(&program.columns.iter().zip(root.clone()).map(relaxed).collect::<Vec<_>>());
        let (bounds, model_rows, cutoff) = (root.clone(), program.rows.len(), f64::INFINITY);
        let mut lp = Self { session, root, bounds, model_rows, cuts: Vec::new(), entries: 0, scale, cutoff, work: 0 };
        lp.add_rows(&program.rows);
        lp.add_cuts(shared.cuts.clone());
        lp
    }

    /// Gives HiGHS some rows, less the columns that are fixed at the root.
    fn add_rows(&mut self, rows: &[Row]) -> Vec<Row> {
        let value = |column: usize| Some(self.root[column].0).filter(|&lower| lower == self.root[column].1);
        let rows: Vec<Row> = rows.iter().map(|row| row.without(value)).collect();
        self.entries += rows.iter().map(Row::len).sum::<usize>();
        self.session.add_rows(&rows);
        rows
    }

    pub fn add_cuts(&mut self, cuts: Vec<Row>) {
        let loaded = self.add_rows(&cuts);
        self.cuts.extend(loaded.into_iter().map(|cut| (cut, 0)));
    }

    /// The cuts that recent solves have needed.
    pub fn active_cuts(&self) -> Vec<Row> {
        self.cuts.iter().filter(|(_, idle)| *idle < 3).map(|(cut, _)| cut.clone()).collect()
    }

    /// Drops the cuts that are long idle, and slack at `point`, once there are enough to matter.
    pub fn drop_idle_cuts(&mut self, point: &[f64]) {
        let is_idle: Vec<bool> =
            self.cuts.iter().map(|(cut, idle)| *idle >= IDLE_SOLVES && cut.violation(point) < -1e-6).collect();
        if 8 * is_idle.iter().filter(|&&is_idle| is_idle).count() > self.cuts.len() + self.model_rows / 4 {
            self.session.delete_rows(|row| row.checked_sub(self.model_rows).is_some_and(|cut| is_idle[cut]));
            let mut flags = is_idle.iter();
            self.entries -=
                self.cuts.extract_if(.., |_| flags.next() == Some(&true)).map(|(cut, _)| cut.len()).sum::<usize>();
        }
    }

    /// Sets a node's column bounds, or returns false if they contradict each other.
    pub fn load_node(&mut self, path: &[BoundChange]) -> bool {
        let mut bounds = self.root.clone();
        tighten(&mut bounds, path);
        let is_feasible = bounds.iter().all(|(lower, upper)| lower <= upper);
        if is_feasible {
            bounds.into_iter().enumerate().for_each(|(column, bounds)| self.set_bounds(column, bounds));
        }
        is_feasible
    }

    pub fn set_bounds(&mut self, column: usize, (lower, upper): (f64, f64)) {
        if std::mem::replace(&mut self.bounds[column], (lower, upper)) != (lower, upper) {
            self.session.set_bounds(column, lower, upper);
        }
    }

    pub fn set_cutoff(&mut self, cutoff: f64) {
        self.cutoff = cutoff;
        self.session.set_cutoff(cutoff * self.scale);
    }

    /// Solves, within `iterations` if that is given.
    pub fn solve(&mut self, iterations: Option<u16>) -> LpOutcome {
        self.session.set_iteration_limit(iterations);
        let solved = self.session.solve();
        let (entries, size) = (self.entries as u64, (self.model_rows + self.cuts.len() + self.bounds.len()) as u64);
        self.work += 100_000 + 12 * entries + 250 * size + self.session.iterations() * (entries / 2 + 18 * size);
        let scaled = self.session.objective();
        let value = (scaled - SAFETY * (1.0 + scaled.abs())) / self.scale;
        match (solved, self.session.solution()) {
            (SolveStatus::Optimal, Some(mut solution)) => {
                for ((_, idle), &dual) in self.cuts.iter_mut().zip(&solution.row_duals[self.model_rows..]) {
                    *idle = if dual == 0.0 { *idle + u32::from(iterations.is_none()) } else { 0 };
                }
                solution.reduced_costs.iter_mut().for_each(|cost| *cost /= self.scale);
                LpOutcome::Optimal(value, solution)
            }
            (SolveStatus::Infeasible, _) => LpOutcome::Bounded(f64::INFINITY),
            (SolveStatus::CutOff, _) => LpOutcome::Bounded(self.cutoff),
            _ => LpOutcome::Unknown(value),
        }
    }
}

fn tighten(bounds: &mut [(f64, f64)], changes: &[BoundChange]) {
    for &(column, lower, upper) in changes {
        let bounds = &mut bounds[column as usize];
        *bounds = (bounds.0.max(f64::from(lower)), bounds.1.min(f64::from(upper)));
    }
}

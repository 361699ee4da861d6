//! One task's LP: the relaxation and its cuts, under the bounds of one node after another.

use super::Relaxation;
use super::node::{BoundChange, SharedState};
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, FirstOrder, Iterate, Row, Session, Solution, SolveStatus};

/// A cut may be dropped after its dual has been 0 in this many consecutive solves, by each [`Engine`].
const IDLE_SOLVES: (u32, u32) = (12, 3);
/// The relative margin for numerical error that is taken off an LP optimum before it counts as a lower bound.
const SAFETY: f64 = 1e-9;
/// A strong branch's iterations of the simplex method, and those in a degenerate program.
const STRONG_ITERATIONS: (u16, u16) = (60, 1000);
/// The first-order method's steps between rounds of cuts, and in a strong branch.
const STEPS: (usize, usize) = (300, 200);
/// The most cuts that a task keeps after it has dropped them.
const POOL: usize = 20_000;

pub enum LpOutcome {
    /// A lower bound on the node's objective, with a point. The simplex method gives the LP's optimum.
    Solved(f64, Solution),
    /// A lower bound on the node's objective; infinite if the node is infeasible.
    Bounded(f64),
    /// The solve stopped early, with this estimate of the optimum.
    Unknown(f64),
}

enum Engine {
    Simplex(Session),
    FirstOrder(FirstOrder),
}

pub struct NodeLp {
    engine: Engine,
    deadline: Deadline,
    /// The bounds of every column at the root, and at the current node.
    root: Vec<(f64, f64)>,
    pub bounds: Vec<(f64, f64)>,
    model_rows: usize,
    /// Each cut, and the solves since its dual was last not 0.
    cuts: Vec<(Row, u32)>,
    /// The cut pool: those that were dropped, the oldest first.
    pool: Vec<Row>,
    entries: usize,
    /// Costs are multiplied by this, so that HiGHS's tolerances suit them.
    scale: f64,
    cutoff: f64,
    is_degenerate: bool,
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
        let scaled = |(old, (lower, upper)): (&Column, _)| Column { cost: old.cost * scale, lower, upper, ..*old };
        let columns = program.columns.iter().zip(root.clone()).map(scaled);
        let engine = if relaxation.is_first_order() {
            Engine::FirstOrder(FirstOrder::new(columns.collect()))
        } else {
            let mut session = Session::new(deadline);
            if !relaxation.is_degenerate() {
                session = session.for_resolving(program.largest_coefficient());
            }
            session.add_columns(&columns.map(|column| Column { is_integer: false, ..column }).collect::<Vec<_>>());
            Engine::Simplex(session)
        };
        let (bounds, model_rows, cutoff, deadline) =
            (root.clone(), program.rows.len(), f64::INFINITY, deadline.clone());
        let (cuts, pool, entries, work) = Default::default();
        let is_degenerate = relaxation.is_degenerate();
        let mut lp = Self {
            engine,
            deadline,
            root,
            bounds,
            model_rows,
            cuts,
            pool,
            entries,
            scale,
            cutoff,
            is_degenerate,
            work,
        };
        lp.add_rows(&program.rows);
        lp.add_cuts(shared.cuts.clone());
        if let (Engine::FirstOrder(solver), Some(iterate)) = (&mut lp.engine, &shared.iterate) {
            solver.iterate.clone_from(iterate);
        }
        lp
    }

    /// Whether a solve reaches the LP's optimum. If not, solving again may raise the bound.
    pub fn is_exact(&self) -> bool {
        matches!(self.engine, Engine::Simplex(_))
    }

    /// How much branching on each column may be worth, if the engine can say.
    pub fn stakes(&self) -> Option<Vec<f64>> {
        if let Engine::FirstOrder(solver) = &self.engine { Some(solver.stakes()) } else { None }
    }

    /// Gives the solver some rows, less the columns that are fixed at the root.
    fn add_rows(&mut self, rows: &[Row]) -> Vec<Row> {
        let value = |column: usize| Some(self.root[column].0).filter(|&lower| lower == self.root[column].1);
        let rows: Vec<Row> = rows.iter().map(|row| row.without(value)).collect();
        self.entries += rows.iter().map(Row::len).sum::<usize>();
        match &mut self.engine {
            Engine::Simplex(session) => session.add_rows(&rows),
            Engine::FirstOrder(solver) => solver.add_rows(&rows),
        }
        rows
    }

    pub fn add_cuts(&mut self, cuts: Vec<Row>) {
        let loaded = self.add_rows(&cuts);
        self.cuts.extend(loaded.into_iter().map(|cut| (cut, 0)));
    }

    /// Takes out of the pool the cuts that a point violates by more than `tolerance`.
    pub fn pooled_cuts(&mut self, point: &[f64], tolerance: f64) -> Vec<Row> {
        self.pool.extract_if(.., |cut| cut.violation(point) > tolerance).collect()
    }

    /// The cuts that recent solves have needed, and for the first-order method its iterate with only those cuts.
    pub fn warm_start(&self) -> (Vec<Row>, Option<Iterate>) {
        let is_active = |cut: usize| self.cuts[cut].1 < 3;
        let cuts = (0..self.cuts.len()).filter(|&cut| is_active(cut)).map(|cut| self.cuts[cut].0.clone()).collect();
        let Engine::FirstOrder(FirstOrder { iterate, .. }) = &self.engine else { return (cuts, None) };
        let rows = (0..iterate.dual.len()).filter(|row| row.checked_sub(self.model_rows).is_none_or(is_active));
        (cuts, Some(Iterate { primal: iterate.primal.clone(), dual: rows.map(|row| iterate.dual[row]).collect() }))
    }

    /// Moves to the pool the cuts that are long idle, and slack at `point`, once there are enough to matter.
    pub fn drop_idle_cuts(&mut self, point: &[f64]) {
        let (solves, slack) = if self.is_exact() { (IDLE_SOLVES.0, 1e-6) } else { (IDLE_SOLVES.1, -1e-4) };
        let is_idle: Vec<bool> =
            self.cuts.iter().map(|(cut, idle)| *idle >= solves && cut.violation(point) < -slack).collect();
        if 8 * is_idle.iter().filter(|&&is_idle| is_idle).count() > self.cuts.len() + self.model_rows / 4 {
            let is_deleted = |row: usize| row.checked_sub(self.model_rows).is_some_and(|cut| is_idle[cut]);
            match &mut self.engine {
                Engine::Simplex(session) => session.delete_rows(is_deleted),
                Engine::FirstOrder(solver) => solver.delete_rows(is_deleted),
            }
            let mut flags = is_idle.iter();
            for (cut, _) in self.cuts.extract_if(.., |_| flags.next() == Some(&true)) {
                self.entries -= cut.len();
                self.pool.push(cut);
            }
            self.pool.drain(..self.pool.len().saturating_sub(POOL));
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
            match &mut self.engine {
                Engine::Simplex(session) => session.set_bounds(column, lower, upper),
                Engine::FirstOrder(solver) => {
                    solver.columns[column] = Column { lower, upper, ..solver.columns[column] }
                }
            }
        }
    }

    pub fn set_cutoff(&mut self, cutoff: f64) {
        self.cutoff = cutoff;
        if let Engine::Simplex(session) = &mut self.engine {
            session.set_cutoff(cutoff * self.scale);
        }
    }

    /// Solves the LP, or with `is_brief` takes a few iterations, as strong branching does.
    pub fn solve(&mut self, is_brief: bool) -> LpOutcome {
        let (entries, size) = (self.entries as u64, (self.model_rows + self.cuts.len() + self.bounds.len()) as u64);
        let (status, scaled, solution) = match &mut self.engine {
            Engine::Simplex(session) => {
                let most = if self.is_degenerate { STRONG_ITERATIONS.1 } else { STRONG_ITERATIONS.0 };
                session.set_iteration_limit(is_brief.then_some(most));
                let status = session.solve();
                self.work += 100_000 + 12 * entries + 250 * size + session.iterations() * (entries / 2 + 18 * size);
                (status, session.objective(), session.solution())
            }
            Engine::FirstOrder(solver) => {
                let start = is_brief.then(|| solver.iterate.clone());
                let steps = if is_brief { STEPS.1 } else { STEPS.0 };
                let cutoff = self.cutoff * self.scale;
                let solved = solver.solve(steps, cutoff + 2.0 * SAFETY * (1.0 + cutoff.abs()), &self.deadline);
                start.into_iter().for_each(|start| solver.iterate = start);
                self.work += std::mem::take(&mut solver.work);
                let status = if solved.is_some() { SolveStatus::Optimal } else { SolveStatus::Infeasible };
                let (bound, solution) = solved.unzip();
                (status, bound.unwrap_or(f64::INFINITY), solution)
            }
        };
        let value = (scaled - SAFETY * (1.0 + scaled.abs())) / self.scale;
        match (status, solution) {
            (SolveStatus::Optimal, Some(mut solution)) => {
                for ((_, idle), &dual) in self.cuts.iter_mut().zip(&solution.row_duals[self.model_rows..]) {
                    *idle = if dual == 0.0 { *idle + u32::from(!is_brief) } else { 0 };
                }
                solution.reduced_costs.iter_mut().for_each(|cost| *cost /= self.scale);
                LpOutcome::Solved(value, solution)
            }
            (SolveStatus::Infeasible, _) => LpOutcome::Bounded(f64::INFINITY),
            (SolveStatus::CutOff, _) => LpOutcome::Bounded(self.cutoff),
            _ => LpOutcome::Unknown(value),
        }
    }
}

/// The bounds that a change leaves its column.
pub fn tightened(bounds: &[(f64, f64)], (column, lower, upper): BoundChange) -> (f64, f64) {
    let old = bounds[column as usize];
    (old.0.max(lower.into()), old.1.min(upper.into()))
}

fn tighten(bounds: &mut [(f64, f64)], changes: &[BoundChange]) {
    for &change in changes {
        bounds[change.0 as usize] = tightened(bounds, change);
    }
}

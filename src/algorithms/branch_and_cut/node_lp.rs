//! One task's LP: the relaxation and its cuts, under the bounds of one node after another.

use super::Relaxation;
use super::node::{BoundChange, SharedState};
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, FirstOrder, Iterate, Pace, Row, Session, Solution, SolveStatus, Trial};

/// A cut may be dropped after its dual has been 0 in this many consecutive solves, by each [`Engine`].
const IDLE_SOLVES: (u32, u32) = (12, 3);
/// The relative margin for numerical error that is taken off an LP optimum before it counts as a lower bound.
const SAFETY: f64 = 1e-9;
/// A strong branch's iterations of the simplex method, and those in a degenerate program.
const STRONG_ITERATIONS: (u16, u16) = (60, 1000);
/// The first-order method's steps between rounds of cuts, and in a strong branch.
const STEPS: (usize, usize) = (300, 200);
/// The factors on the first-order method's primal weight that race each other, the usual one first.
pub const RACERS: [f64; 4] = [1.0, 0.4, 2.5, 6.0];
/// The share of the gap by which another racer must beat the usual one. A smaller lead seldom lasts.
const LEAD: f64 = 0.05;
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

/// A column, and its bounds in one branch.
pub type Branch = (usize, (f64, f64));

enum Engine {
    Simplex(Session),
    FirstOrder(FirstOrder),
}

pub struct NodeLp {
    engine: Engine,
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
        let (bounds, model_rows, cutoff) = (root.clone(), program.rows.len(), f64::INFINITY);
        let (cuts, pool, entries, work) = Default::default();
        let is_degenerate = relaxation.is_degenerate();
        let mut lp = Self { engine, root, bounds, model_rows, cuts, pool, entries, scale, cutoff, is_degenerate, work };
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

    /// A lower bound, from the solver's objective.
    fn unscaled(&self, objective: f64) -> f64 {
        if objective.is_finite() { (objective - SAFETY * (1.0 + objective.abs())) / self.scale } else { objective }
    }

    fn pace(&self, steps: usize) -> Pace {
        let cutoff = self.cutoff * self.scale;
        Pace { steps, cutoff: cutoff + 2.0 * SAFETY * (1.0 + cutoff.abs()), weight: 1.0 }
    }

    /// Solves the LP. By the first-order method, some of the [`RACERS`] each take steps, and all go on from the winner.
    pub fn solve(&mut self, racers: usize, team: &Team) -> LpOutcome {
        let (pace, deadline) = (self.pace(STEPS.0), &team.deadline);
        let Engine::FirstOrder(solver) = &mut self.engine else { return self.by_simplex(None) };
        let trials = team.map(racers, |racer| solver.solve(Pace { weight: RACERS[racer], ..pace }, None, deadline));
        self.work += trials[0].work;
        let usual = bound_of(&trials[0]);
        let to_beat = usual + LEAD * (pace.cutoff - usual).min(usual.abs());
        let wins = |next: &Trial, best: &Trial| bound_of(next) > bound_of(best).max(to_beat);
        let winner = trials.into_iter().reduce(|best, next| if wins(&next, &best) { next } else { best });
        match winner.and_then(|winner| solver.adopt(winner)) {
            Some((bound, solution)) => self.outcome(SolveStatus::Optimal, bound, Some(solution), false),
            None => LpOutcome::Bounded(f64::INFINITY),
        }
    }

    /// Strong branching: takes a few iterations in each of some branches.
    pub fn try_branches(&mut self, branches: &[Branch], team: &Team) -> Vec<LpOutcome> {
        let (pace, deadline) = (self.pace(STEPS.1), &team.deadline);
        if let Engine::FirstOrder(solver) = &self.engine {
            let tried = team.map(branches.len(), |at| {
                let trial = solver.solve(pace, Some(branches[at]), deadline);
                (bound_of(&trial), trial.work)
            });
            self.work += tried.iter().map(|(_, work)| work).sum::<u64>();
            return tried.into_iter().map(|(bound, _)| LpOutcome::Bounded(self.unscaled(bound))).collect();
        }
        let most = if self.is_degenerate { STRONG_ITERATIONS.1 } else { STRONG_ITERATIONS.0 };
        let tried = |&(column, bounds): &Branch| {
            let before = self.bounds[column];
            self.set_bounds(column, bounds);
            let outcome = self.by_simplex(Some(most));
            self.set_bounds(column, before);
            outcome
        };
        branches.iter().map(tried).collect()
    }

    fn by_simplex(&mut self, most_iterations: Option<u16>) -> LpOutcome {
        let (entries, size) = (self.entries as u64, (self.model_rows + self.cuts.len() + self.bounds.len()) as u64);
        let Engine::Simplex(session) = &mut self.engine else { unreachable!("the callers have checked") };
        session.set_iteration_limit(most_iterations);
        let status = session.solve();
        self.work += 100_000 + 12 * entries + 250 * size + session.iterations() * (entries / 2 + 18 * size);
        let (objective, solution) = (session.objective(), session.solution());
        self.outcome(status, objective, solution, most_iterations.is_some())
    }

    /// Also counts the solve against each cut that it did not need, unless it was brief.
    fn outcome(
        &mut self,
        status: SolveStatus,
        objective: f64,
        solution: Option<Solution>,
        is_brief: bool,
    ) -> LpOutcome {
        let value = self.unscaled(objective);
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

fn bound_of(trial: &Trial) -> f64 {
    trial.bound.as_ref().map_or(f64::INFINITY, |(bound, _)| *bound)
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

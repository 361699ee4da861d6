//! One live HiGHS model. A linear program that is changed and solved again starts from its last basis.
//!
//! The `highs` crate owns the model. What it does not wrap is called through its C interface, on the same handle.

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::null;

use highs::{HighsModelStatus as Status, Model, RowProblem};
use highs_sys::{self as sys, HighsInt};
use serde::{Deserialize, Serialize};

use super::{Column, Program, Row};
use crate::base::deadline::Deadline;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SolveStatus {
    Optimal,
    Infeasible,
    Unbounded,
    /// The optimum is proved to be above the cutoff.
    CutOff,
    /// The deadline or a limit came first.
    Stopped,
    /// HiGHS gave up, even from a fresh start. Nothing is known.
    Failed,
}

pub struct Session {
    pub(super) model: Model,
    /// The callback reads this, so it must outlive the model, which is dropped first.
    deadline: Box<Deadline>,
    /// Whether HiGHS refused some change, after which no answer can be trusted.
    is_broken: bool,
    has_integers: bool,
    costs: Vec<f64>,
}

unsafe extern "C" fn interrupt(
    _: c_int,
    _: *const c_char,
    _: *const sys::HighsCallbackDataOut,
    input: *mut sys::HighsCallbackDataIn,
    deadline: *mut c_void,
) {
    // SAFETY: HiGHS passes its own live `input`, and the pointer that `Session::new` gave it.
    unsafe { (*input).user_interrupt = c_int::from((*deadline.cast::<Deadline>()).has_passed()) };
}

/// Splits entries into the arrays of indices and values that HiGHS takes.
fn sparse<'a>(entries: impl IntoIterator<Item = &'a (usize, f64)>) -> (Vec<HighsInt>, Vec<f64>) {
    entries.into_iter().map(|&(index, value)| (index as HighsInt, value)).unzip()
}

impl Session {
    /// An empty model, whose solves are interrupted at the deadline.
    pub fn new(deadline: &Deadline) -> Self {
        let mut model = Model::new(RowProblem::default());
        model.make_quiet();
        model.set_option("threads", 1);
        model.set_option("mip_rel_gap", 0.0);
        model.set_option("mip_abs_gap", 1e-9);
        let mut deadline = Box::new(deadline.clone());
        if deadline.can_pass() {
            // SAFETY: the handle is live, and the boxed deadline does not move and outlives it.
            unsafe {
                sys::Highs_setCallback(model.as_mut_ptr(), Some(interrupt), (&raw mut *deadline).cast());
                sys::Highs_startCallback(model.as_mut_ptr(), sys::kHighsCallbackSimplexInterrupt);
                sys::Highs_startCallback(model.as_mut_ptr(), sys::kHighsCallbackMipInterrupt);
            }
        }
        Self { model, deadline, is_broken: false, has_integers: false, costs: Vec::new() }
    }

    pub fn of(program: &Program, deadline: &Deadline) -> Self {
        let mut session = Self::new(deadline);
        session.add_columns(&program.columns);
        session.add_rows(&program.rows);
        session
    }

    /// Tightens the dual tolerance to tell apart costs that differ by 1e-9, for an optimum that is reported.
    pub fn precise(mut self) -> Self {
        self.model.set_option("dual_feasibility_tolerance", 1e-10);
        self
    }

    /// For a small integer program, which branching solves sooner than HiGHS's heuristics start.
    pub fn without_heuristics(mut self) -> Self {
        for heuristic in ["feasibility_jump", "rins", "rens", "root_reduced_cost"] {
            self.model.set_option(format!("mip_heuristic_run_{heuristic}"), false);
        }
        self.model.set_option("mip_allow_restart", false);
        self
    }

    /// For an integer program whose node LPs are slow: less strong branching, and no cuts below the root.
    pub fn for_slow_nodes(mut self) -> Self {
        self.model.set_option("mip_pscost_minreliable", 2);
        self.model.set_option("mip_allow_cut_separation_at_nodes", false);
        self
    }

    /// Tunes HiGHS for many small changes to one linear program.
    pub fn for_resolving(mut self, largest_coefficient: f64) -> Self {
        self.model.set_option("presolve", "off");
        // Devex weights, unlike the steepest edge's, cost nothing to set up after rows are added.
        self.model.set_option("simplex_dual_edge_weight_strategy", 1);
        // Scaling is redone at each solve, so it is kept for the programs that need it.
        if largest_coefficient <= 1e4 {
            self.model.set_option("simplex_scale_strategy", 0);
        }
        self
    }

    fn call(&mut self, call: impl FnOnce(*mut c_void) -> HighsInt) {
        self.is_broken |= call(self.model.as_mut_ptr()) == sys::kHighsStatusError;
    }

    /// Adds columns with no entries, numbered after those there are.
    pub fn add_columns(&mut self, columns: &[Column]) {
        let first = self.model.num_cols() as HighsInt;
        let field = |field: fn(&Column) -> f64| columns.iter().map(field).collect::<Vec<f64>>();
        let (cost, lower, upper) = (field(|it| it.cost), field(|it| it.lower), field(|it| it.upper));
        let count = columns.len() as HighsInt;
        self.costs.extend(&cost);
        // SAFETY: each array has the length given, and there are no entries to read.
        self.call(|highs| unsafe {
            sys::Highs_addCols(highs, count, cost.as_ptr(), lower.as_ptr(), upper.as_ptr(), 0, null(), null(), null())
        });
        for (index, _) in (first..).zip(columns).filter(|(_, column)| column.is_integer) {
            self.has_integers = true;
            // SAFETY: HiGHS checks the column's number.
            self.call(|highs| unsafe { sys::Highs_changeColIntegrality(highs, index, sys::kHighsVarTypeInteger) });
        }
    }

    /// Adds a continuous column with entries in some rows.
    pub fn add_column(&mut self, column: Column, entries: &[(usize, f64)]) {
        let (rows, values) = sparse(entries);
        let Column { cost, lower, upper, .. } = column;
        self.costs.push(cost);
        // SAFETY: both arrays have the length given, and HiGHS checks the rows' numbers.
        self.call(|highs| unsafe {
            sys::Highs_addCol(highs, cost, lower, upper, rows.len() as HighsInt, rows.as_ptr(), values.as_ptr())
        });
    }

    pub fn add_rows(&mut self, rows: &[Row]) {
        let (lowers, uppers): (Vec<f64>, Vec<f64>) = rows.iter().map(|row| (row.lower, row.upper)).unzip();
        let starts: Vec<HighsInt> =
            rows.iter().scan(0, |end, row| Some(std::mem::replace(end, *end + row.len() as HighsInt))).collect();
        let (columns, values) = sparse(rows.iter().flat_map(|row| &row.terms));
        let (count, entries) = (rows.len() as HighsInt, values.len() as HighsInt);
        let (lower, upper) = (lowers.as_ptr(), uppers.as_ptr());
        // SAFETY: each array is live and has the length given, and HiGHS checks the columns' numbers.
        self.call(|highs| unsafe {
            sys::Highs_addRows(highs, count, lower, upper, entries, starts.as_ptr(), columns.as_ptr(), values.as_ptr())
        });
    }

    /// Deletes rows. The rest keep their order.
    pub fn delete_rows(&mut self, is_deleted: impl Fn(usize) -> bool) {
        let mut mask: Vec<HighsInt> = (0..self.model.num_rows()).map(|row| HighsInt::from(is_deleted(row))).collect();
        // SAFETY: the mask has an entry for every row.
        self.call(|highs| unsafe { sys::Highs_deleteRowsByMask(highs, mask.as_mut_ptr()) });
    }

    pub fn set_bounds(&mut self, column: usize, lower: f64, upper: f64) {
        // SAFETY: HiGHS checks the column's number.
        self.call(|highs| unsafe { sys::Highs_changeColBounds(highs, column as HighsInt, lower, upper) });
    }

    pub fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) {
        // SAFETY: HiGHS checks the row's number.
        self.call(|highs| unsafe { sys::Highs_changeRowBounds(highs, row as HighsInt, lower, upper) });
    }

    /// Starts the next solve from a basis, which HiGHS repairs if it is singular or of the wrong size.
    pub fn set_basis(&mut self, basis: &Basis) {
        assert_eq!([basis.columns.len(), basis.rows.len()], [self.model.num_cols(), self.model.num_rows()]);
        let status =
            |&is_basic: &bool| if is_basic { sys::kHighsBasisStatusBasic } else { sys::kHighsBasisStatusNonbasic };
        let [columns, rows] = [&basis.columns, &basis.rows].map(|flags| flags.iter().map(status).collect::<Vec<_>>());
        // SAFETY: the arrays have an entry for every column and row. A basis that is refused leaves a cold start.
        unsafe { sys::Highs_setBasis(self.model.as_mut_ptr(), columns.as_ptr(), rows.as_ptr()) };
    }

    /// The basis of the last solve, if it has one.
    pub fn basis(&self) -> Option<Basis> {
        if self.integer_info(c"basis_validity") != 1 {
            return None;
        }
        let (mut columns, mut rows) = (vec![0; self.model.num_cols()], vec![0; self.model.num_rows()]);
        // SAFETY: the arrays have room for every column and row.
        unsafe { sys::Highs_getBasis(self.model.as_ptr(), columns.as_mut_ptr(), rows.as_mut_ptr()) };
        let [columns, rows] =
            [columns, rows].map(|all| all.into_iter().map(|status| status == sys::kHighsBasisStatusBasic).collect());
        Some(Basis { columns, rows })
    }

    pub fn set_cost(&mut self, column: usize, cost: f64) {
        self.costs[column] = cost;
        // SAFETY: HiGHS checks the column's number.
        self.call(|highs| unsafe { sys::Highs_changeColCost(highs, column as HighsInt, cost) });
    }

    /// Lets a linear program stop once its optimum is known to be above `cutoff`.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        self.model.set_option("objective_bound", cutoff);
    }

    pub fn set_iteration_limit(&mut self, limit: Option<u16>) {
        self.model.set_option("simplex_iteration_limit", limit.map_or(i32::MAX, i32::from));
    }

    /// Writes the model to a file, with the names of its columns and of its rows. Says whether that worked.
    pub(super) fn write(&mut self, path: &CStr, names: &[Vec<CString>; 2], is_maximised: bool) -> bool {
        for (names, pass) in names.iter().zip([sys::Highs_passColName, sys::Highs_passRowName]) {
            // SAFETY: each name is terminated, and HiGHS checks its number.
            names.iter().zip(0..).for_each(|(name, at)| self.call(|highs| unsafe { pass(highs, at, name.as_ptr()) }));
        }
        self.model.set_sense(if is_maximised { highs::Sense::Maximise } else { highs::Sense::Minimise });
        // SAFETY: the path is terminated.
        self.call(|highs| unsafe { sys::Highs_writeModel(highs, path.as_ptr()) });
        !self.is_broken
    }

    pub fn solve(&mut self) -> SolveStatus {
        if self.is_broken {
            return SolveStatus::Failed;
        }
        match self.run() {
            SolveStatus::Failed => {
                // SAFETY: the handle is live.
                self.call(|highs| unsafe { sys::Highs_clearSolver(highs) });
                self.run()
            }
            solved => solved,
        }
    }

    /// Solves an integer program to a relative gap, among the points that cost less than `cutoff`.
    pub fn search(&mut self, cutoff: f64, gap: f64, max_nodes: Option<u64>) -> MipResult {
        self.model.set_option("mip_rel_gap", gap);
        self.model.set_option("mip_max_nodes", max_nodes.unwrap_or(u64::MAX).min(i32::MAX as u64) as i32);
        // The presolve of HiGHS 1.16.0 gives wrong verdicts. A program that depends on this crate may link that release.
        if self.has_integers && version() < [1, 16, 1] {
            self.model.set_option("presolve", "off");
        } else if self.has_integers {
            // The interior-point method is slow with a dense row, such as the cutoff's.
            self.model.set_option("mip_lp_solver", "simplex");
            self.model.set_option("mip_find_analytic_centre", false);
        }
        // HiGHS has no cutoff for integer programs, so a row stands in for one.
        let rows = self.model.num_rows();
        if cutoff.is_finite() {
            self.add_rows(&[Row::at_most(cutoff, self.costs.iter().copied().enumerate())]);
        }
        let solved = self.solve();
        let result = MipResult { nodes: self.nodes(), ..self.conclude(solved, cutoff) };
        if cutoff.is_finite() {
            self.delete_rows(|row| row == rows);
        }
        result
    }

    fn conclude(&self, solved: SolveStatus, cutoff: f64) -> MipResult {
        let bound = match solved {
            SolveStatus::Infeasible | SolveStatus::CutOff => {
                return MipResult { bound: cutoff, is_complete: true, ..MipResult::UNKNOWN };
            }
            SolveStatus::Optimal | SolveStatus::Stopped if self.has_integers => {
                self.dual_bound().unwrap_or(f64::NEG_INFINITY)
            }
            SolveStatus::Optimal => self.objective(),
            SolveStatus::Failed => return MipResult::failed("it gave up, even from a fresh start".into()),
            _ => return MipResult::UNKNOWN,
        };
        // What lay above the cutoff was never searched.
        let point = self.solution().map(|solution| solution.values);
        let cost = point.as_ref().map(|_| self.objective());
        MipResult {
            bound: bound.min(cutoff),
            point,
            cost,
            is_complete: solved == SolveStatus::Optimal,
            ..MipResult::UNKNOWN
        }
    }

    fn run(&mut self) -> SolveStatus {
        // An integer program's inner linear programs and presolve never ask the callback. They watch this limit, though
        // presolve does so only between its steps.
        if self.has_integers && self.deadline.is_set() {
            self.model.set_option("time_limit", self.deadline.seconds_left());
        }
        // SAFETY: the handle is live. An error shows in the model's status.
        let status = unsafe {
            sys::Highs_run(self.model.as_mut_ptr());
            sys::Highs_getModelStatus(self.model.as_ptr())
        };
        match Status::try_from(status) {
            Ok(Status::Optimal | Status::ModelEmpty) => SolveStatus::Optimal,
            Ok(Status::Infeasible) => SolveStatus::Infeasible,
            Ok(Status::Unbounded) => SolveStatus::Unbounded,
            Ok(Status::ObjectiveBound) => SolveStatus::CutOff,
            Ok(Status::ReachedTimeLimit | Status::ReachedIterationLimit | Status::ReachedInterrupt) => {
                SolveStatus::Stopped
            }
            Ok(Status::ReachedSolutionLimit | Status::ReachedMemoryLimit | Status::ObjectiveTarget) => {
                SolveStatus::Stopped
            }
            // Only presolve leaves this open, so without it there is an answer.
            Ok(Status::UnboundedOrInfeasible) => {
                self.model.set_option("presolve", "off");
                SolveStatus::Failed
            }
            // Not set, unknown, an error in loading, presolve, solving or postsolve, or a status of a later release.
            _ => SolveStatus::Failed,
        }
    }

    fn integer_info(&self, name: &CStr) -> HighsInt {
        let mut value = 0;
        // SAFETY: the name is terminated, and `value` is writable.
        unsafe { sys::Highs_getIntInfoValue(self.model.as_ptr(), name.as_ptr(), &raw mut value) };
        value
    }

    pub fn objective(&self) -> f64 {
        // SAFETY: the handle is live.
        unsafe { sys::Highs_getObjectiveValue(self.model.as_ptr()) }
    }

    /// The lower bound on an integer program's optimum, whether or not its solve finished.
    pub fn dual_bound(&self) -> Option<f64> {
        let mut bound = f64::NAN;
        // SAFETY: the name is terminated, and `bound` is writable. A call that fails leaves it unchanged.
        unsafe { sys::Highs_getDoubleInfoValue(self.model.as_ptr(), c"mip_dual_bound".as_ptr(), &raw mut bound) };
        bound.is_finite().then_some(bound)
    }

    /// Nodes of the last search.
    fn nodes(&self) -> u64 {
        let mut nodes = 0;
        // SAFETY: the name is terminated, and `nodes` is writable.
        unsafe { sys::Highs_getInt64InfoValue(self.model.as_ptr(), c"mip_node_count".as_ptr(), &raw mut nodes) };
        nodes.max(0) as u64
    }

    /// Simplex iterations of the last solve.
    pub fn iterations(&self) -> u64 {
        self.integer_info(c"simplex_iteration_count").max(0) as u64
    }

    /// The last solve's point, if it is feasible.
    pub fn solution(&self) -> Option<Solution> {
        if self.integer_info(c"primal_solution_status") != sys::kHighsSolutionStatusFeasible {
            return None;
        }
        let (columns, rows) = (self.model.num_cols(), self.model.num_rows());
        let mut arrays = [columns, columns, rows, rows].map(|count| vec![0.0; count]);
        let [values, reduced_costs, activities, row_duals] = arrays.each_mut().map(|array| array.as_mut_ptr());
        // SAFETY: each array has room for all the columns, or all the rows.
        unsafe { sys::Highs_getSolution(self.model.as_ptr(), values, reduced_costs, activities, row_duals) };
        let [values, reduced_costs, _, row_duals] = arrays;
        Some(Solution { values, reduced_costs, row_duals })
    }
}

/// Which columns and rows are basic.
pub struct Basis {
    pub columns: Vec<bool>,
    pub rows: Vec<bool>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct MipResult {
    /// A lower bound on the optimum. A solve that stopped early gives its dual bound, never its incumbent's cost.
    pub bound: f64,
    pub point: Option<Vec<f64>>,
    pub cost: Option<f64>,
    pub nodes: u64,
    /// Whether the gap was reached before any time or node limit.
    pub is_complete: bool,
    /// Why HiGHS failed, if it did. Nothing is then known.
    pub failure: Option<String>,
}

impl MipResult {
    pub(super) const UNKNOWN: Self =
        Self { bound: f64::NEG_INFINITY, point: None, cost: None, nodes: 0, is_complete: false, failure: None };

    pub(super) fn failed(cause: String) -> Self {
        Self { failure: Some(format!("HiGHS failed: {cause}")), ..Self::UNKNOWN }
    }
}

/// The duals are those of a linear program, and all 0 for an integer one.
#[derive(Clone, Debug)]
pub struct Solution {
    pub values: Vec<f64>,
    pub reduced_costs: Vec<f64>,
    pub row_duals: Vec<f64>,
}

fn version() -> [HighsInt; 3] {
    // SAFETY: these only return constants.
    unsafe { [sys::Highs_versionMajor(), sys::Highs_versionMinor(), sys::Highs_versionPatch()] }
}

pub fn highs_version() -> String {
    version().map(|part| part.to_string()).join(".")
}

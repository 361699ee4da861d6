//! The part of HiGHS's C interface that the `highs` crate and goldenhour use, as `highs_c_api.h` declares it.
//!
//! This stands in for the `highs-sys` of crates.io, which has HiGHS 1.16.0. `build.rs` says how the library is got.

#![allow(non_upper_case_globals, non_snake_case)]

use std::ffi::{c_char, c_int, c_void};

pub type HighsInt = c_int;
pub type HighsCCallbackType =
    Option<unsafe extern "C" fn(c_int, *const c_char, *const HighsCallbackDataOut, *mut HighsCallbackDataIn, *mut c_void)>;

/// What HiGHS tells a callback, of which nothing is read.
#[repr(C)]
pub struct HighsCallbackDataOut([u8; 0]);

/// The start of what a callback tells HiGHS.
#[repr(C)]
pub struct HighsCallbackDataIn {
    pub user_interrupt: c_int,
}

pub const kHighsBasisStatusBasic: HighsInt = 1;
pub const kHighsBasisStatusNonbasic: HighsInt = 4;
pub const kHighsCallbackMipInterrupt: HighsInt = 6;
pub const kHighsCallbackSimplexInterrupt: HighsInt = 1;
pub const kHighsHessianFormatSquare: HighsInt = 2;
pub const kHighsHessianFormatTriangular: HighsInt = 1;
pub const kHighsSolutionStatusFeasible: HighsInt = 2;
pub const kHighsStatusError: HighsInt = -1;
pub const kHighsVarTypeInteger: HighsInt = 1;

// The `highs` crate has its own names for the rest.
pub const MODEL_STATUS_NOTSET: HighsInt = 0;
pub const MODEL_STATUS_LOAD_ERROR: HighsInt = 1;
pub const MODEL_STATUS_MODEL_ERROR: HighsInt = 2;
pub const MODEL_STATUS_PRESOLVE_ERROR: HighsInt = 3;
pub const MODEL_STATUS_SOLVE_ERROR: HighsInt = 4;
pub const MODEL_STATUS_POSTSOLVE_ERROR: HighsInt = 5;
pub const MODEL_STATUS_MODEL_EMPTY: HighsInt = 6;
pub const MODEL_STATUS_OPTIMAL: HighsInt = 7;
pub const MODEL_STATUS_INFEASIBLE: HighsInt = 8;
pub const MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE: HighsInt = 9;
pub const MODEL_STATUS_UNBOUNDED: HighsInt = 10;
pub const MODEL_STATUS_OBJECTIVE_BOUND: HighsInt = 11;
pub const MODEL_STATUS_OBJECTIVE_TARGET: HighsInt = 12;
pub const MODEL_STATUS_REACHED_TIME_LIMIT: HighsInt = 13;
pub const MODEL_STATUS_REACHED_ITERATION_LIMIT: HighsInt = 14;
pub const MODEL_STATUS_UNKNOWN: HighsInt = 15;
pub const MODEL_STATUS_REACHED_SOLUTION_LIMIT: HighsInt = 16;
pub const MODEL_STATUS_REACHED_INTERRUPT: HighsInt = 17;
pub const MODEL_STATUS_REACHED_MEMORY_LIMIT: HighsInt = 18;
pub const STATUS_OK: HighsInt = 0;
pub const STATUS_WARNING: HighsInt = 1;
pub const STATUS_ERROR: HighsInt = -1;
pub const SOLUTION_STATUS_NONE: HighsInt = 0;
pub const SOLUTION_STATUS_INFEASIBLE: HighsInt = 1;
pub const SOLUTION_STATUS_FEASIBLE: HighsInt = 2;
pub const MATRIX_FORMAT_COLUMN_WISE: HighsInt = 1;
pub const OBJECTIVE_SENSE_MINIMIZE: HighsInt = 1;
pub const OBJECTIVE_SENSE_MAXIMIZE: HighsInt = -1;
pub const VAR_TYPE_CONTINUOUS: HighsInt = 0;
pub const VAR_TYPE_INTEGER: HighsInt = 1;
pub const VAR_TYPE_SEMI_CONTINUOUS: HighsInt = 2;
pub const VAR_TYPE_SEMI_INTEGER: HighsInt = 3;

unsafe extern "C" {
    pub fn Highs_addCol(highs: *mut c_void, cost: f64, lower: f64, upper: f64, num_new_nz: HighsInt, index: *const HighsInt, value: *const f64) -> HighsInt;
    pub fn Highs_addCols(highs: *mut c_void, num_new_col: HighsInt, costs: *const f64, lower: *const f64, upper: *const f64, num_new_nz: HighsInt, starts: *const HighsInt, index: *const HighsInt, value: *const f64) -> HighsInt;
    pub fn Highs_addRow(highs: *mut c_void, lower: f64, upper: f64, num_new_nz: HighsInt, index: *const HighsInt, value: *const f64) -> HighsInt;
    pub fn Highs_addRows(highs: *mut c_void, num_new_row: HighsInt, lower: *const f64, upper: *const f64, num_new_nz: HighsInt, starts: *const HighsInt, index: *const HighsInt, value: *const f64) -> HighsInt;
    pub fn Highs_changeColBounds(highs: *mut c_void, col: HighsInt, lower: f64, upper: f64) -> HighsInt;
    pub fn Highs_changeColCost(highs: *mut c_void, col: HighsInt, cost: f64) -> HighsInt;
    pub fn Highs_changeColIntegrality(highs: *mut c_void, col: HighsInt, integrality: HighsInt) -> HighsInt;
    pub fn Highs_changeObjectiveSense(highs: *mut c_void, sense: HighsInt) -> HighsInt;
    pub fn Highs_passColName(highs: *const c_void, col: HighsInt, name: *const c_char) -> HighsInt;
    pub fn Highs_passRowName(highs: *const c_void, row: HighsInt, name: *const c_char) -> HighsInt;
    pub fn Highs_writeModel(highs: *mut c_void, filename: *const c_char) -> HighsInt;
    pub fn Highs_changeRowBounds(highs: *mut c_void, row: HighsInt, lower: f64, upper: f64) -> HighsInt;
    pub fn Highs_clearSolver(highs: *mut c_void) -> HighsInt;
    pub fn Highs_create() -> *mut c_void;
    pub fn Highs_deleteRowsByMask(highs: *mut c_void, mask: *mut HighsInt) -> HighsInt;
    pub fn Highs_deleteRowsByRange(highs: *mut c_void, from_row: HighsInt, to_row: HighsInt) -> HighsInt;
    pub fn Highs_destroy(highs: *mut c_void);
    pub fn Highs_getBasis(highs: *const c_void, col_status: *mut HighsInt, row_status: *mut HighsInt) -> HighsInt;
    pub fn Highs_getDoubleInfoValue(highs: *const c_void, info: *const c_char, value: *mut f64) -> HighsInt;
    pub fn Highs_getInt64InfoValue(highs: *const c_void, info: *const c_char, value: *mut i64) -> HighsInt;
    pub fn Highs_getIntInfoValue(highs: *const c_void, info: *const c_char, value: *mut HighsInt) -> HighsInt;
    pub fn Highs_getIntOptionValue(highs: *const c_void, option: *const c_char, value: *mut HighsInt) -> HighsInt;
    pub fn Highs_getModelStatus(highs: *const c_void) -> HighsInt;
    pub fn Highs_getNumCols(highs: *const c_void) -> HighsInt;
    pub fn Highs_getNumRows(highs: *const c_void) -> HighsInt;
    pub fn Highs_getObjectiveValue(highs: *const c_void) -> f64;
    pub fn Highs_getSolution(highs: *const c_void, col_value: *mut f64, col_dual: *mut f64, row_value: *mut f64, row_dual: *mut f64) -> HighsInt;
    pub fn Highs_passHessian(highs: *mut c_void, dim: HighsInt, num_nz: HighsInt, format: HighsInt, start: *const HighsInt, index: *const HighsInt, value: *const f64) -> HighsInt;
    pub fn Highs_passLp(highs: *mut c_void, num_col: HighsInt, num_row: HighsInt, num_nz: HighsInt, a_format: HighsInt, sense: HighsInt, offset: f64, col_cost: *const f64, col_lower: *const f64, col_upper: *const f64, row_lower: *const f64, row_upper: *const f64, a_start: *const HighsInt, a_index: *const HighsInt, a_value: *const f64) -> HighsInt;
    pub fn Highs_passMip(highs: *mut c_void, num_col: HighsInt, num_row: HighsInt, num_nz: HighsInt, a_format: HighsInt, sense: HighsInt, offset: f64, col_cost: *const f64, col_lower: *const f64, col_upper: *const f64, row_lower: *const f64, row_upper: *const f64, a_start: *const HighsInt, a_index: *const HighsInt, a_value: *const f64, integrality: *const HighsInt) -> HighsInt;
    pub fn Highs_run(highs: *mut c_void) -> HighsInt;
    pub fn Highs_setBasis(highs: *mut c_void, col_status: *const HighsInt, row_status: *const HighsInt) -> HighsInt;
    pub fn Highs_setBoolOptionValue(highs: *mut c_void, option: *const c_char, value: HighsInt) -> HighsInt;
    pub fn Highs_setCallback(highs: *mut c_void, user_callback: HighsCCallbackType, user_callback_data: *mut c_void) -> HighsInt;
    pub fn Highs_setDoubleOptionValue(highs: *mut c_void, option: *const c_char, value: f64) -> HighsInt;
    pub fn Highs_setIntOptionValue(highs: *mut c_void, option: *const c_char, value: HighsInt) -> HighsInt;
    pub fn Highs_setSolution(highs: *mut c_void, col_value: *const f64, row_value: *const f64, col_dual: *const f64, row_dual: *const f64) -> HighsInt;
    pub fn Highs_setStringOptionValue(highs: *mut c_void, option: *const c_char, value: *const c_char) -> HighsInt;
    pub fn Highs_startCallback(highs: *mut c_void, callback_type: HighsInt) -> HighsInt;
    pub fn Highs_versionMajor() -> HighsInt;
    pub fn Highs_versionMinor() -> HighsInt;
    pub fn Highs_versionPatch() -> HighsInt;
}

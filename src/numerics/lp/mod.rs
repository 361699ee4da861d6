//! A small modelling layer over HiGHS, and its only user, with a first-order method for bounds. Every model is
//! minimised, runs on one thread, and stays on the thread that made it.

mod child;

mod first_order;
mod named;
mod program;
mod propagation;
mod session;

pub use child::{SOLVE_COMMAND, search_apart, serve};
pub use first_order::{FirstOrder, Iterate, Pace, Trial};
pub use named::NamedProgram;
pub use program::{Column, Program, Row, each};
pub use session::{Basis, MipResult, Session, Solution, SolveStatus, highs_version};

#[cfg(all(test, unix))]
mod tests;

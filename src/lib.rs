//! goldenhour plans trauma systems: which hospitals should be trauma centres, and where helicopters should stand.
//!
//! This synthetic area has one centre today. Which other hospital would bring the most patients within 30 minutes?
//!
//! ```
//! use goldenhour::{Area, Control, Demand, Hospital, Status, Study, params::Coverage};
//!
//! let hospitals = [
//!     Hospital::new("city", 40.0, -83.0).level(1),
//!     Hospital::new("north", 41.0, -83.0),
//!     Hospital::new("south", 39.0, -83.0),
//! ];
//! let patients = |id, lat, count| Demand::new(id, lat, -83.1).weight(count);
//! let area = Area::new(&hospitals, &[patients("a", 40.0, 60.0), patients("b", 41.0, 10.0), patients("c", 39.0, 30.0)], &[])?;
//!
//! let params = Coverage::default().standard_min(30.0).depots(0).max_openings(1).max_closings(0);
//! let run = Study::new(&area, params).method("exact").solve(&Control::default())?;
//! assert_eq!((run.status, run.objective), (Status::Optimal, Some(0.9)));
//! assert_eq!(run.plan.unwrap().major, ["city", "south"]);
//! # Ok::<(), goldenhour::Error>(())
//! ```
//!
//! - An [`Area`] comes from a folder of tables or from memory.
//! - A [`Study`] is one model on one area, with its [`params`]. It solves for a plan, or evaluates one.
//! - A [`Job`] is a job file with its cases and sweep, as the command line runs it. It gives [`Results`].
//! - An [`Evaluator`] scores plans by the thousand, for an algorithm of your own.
//! - A [`Control`] reports progress and cancels.
//!
//! Nothing here prints, exits or catches a signal, except [`main`] and [`command`]. Warnings go to [`tracing`], and work to the threads of
//! [`rayon`]'s global pool, whose number changes no answer. The manual in `docs/` defines the models and the tables.
//!
//! # Features
//!
//! - `mpi`, on by default, lets the command run under `mpirun` or `srun`. The library never starts MPI.
//! - `bundled-hdf5` builds HDF5 from source, so that no system library is needed.

#![warn(missing_docs)]

// Each layer uses only those above it here.
mod base;

mod area;

mod numerics;

mod algorithms;

mod io;

mod planning;

mod models;

mod job;

mod report;

mod runner;

mod api;

mod cli;

#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;

pub use algorithms::outcome::{SiteGroup, Status, Validation, Verdict, Violation, WarningDetail};
pub use api::{
    Alternative, Area, Base, Control, Demand, Evaluator, Hospital, Job, Plan, Progress, Results, Run, Scores, Study,
    params,
};
pub use base::cancel::Cancel;
pub use base::error::{Error, Fault, FaultKind, Result, RowPlace};
#[doc(hidden)]
pub use base::program::set_program;
pub use cli::{command, main};
pub use report::Report;

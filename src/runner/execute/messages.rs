//! What ranks say to each other while a job runs.

use serde::{Deserialize, Serialize};

use super::timing::RunProfile;
use crate::algorithms::outcome::Outcome;
use crate::algorithms::solver::SolverProgress;
use crate::algorithms::team::{Group, Mailbox};
use crate::area::PlanIds;
use crate::io::store::journal::JournalLine;

/// A run to work on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Ticket {
    pub run: usize,
    /// Each run that it needs, by its key.
    pub earlier: Vec<(String, Earlier)>,
}

/// What one run takes from another's outcome.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Earlier {
    pub plan: Option<PlanIds>,
    pub bound: Option<f64>,
}

impl Earlier {
    pub fn of(outcome: &Outcome) -> Self {
        Self { plan: outcome.plan.clone(), bound: outcome.bound }
    }
}

/// To a rank that is free.
#[derive(Serialize, Deserialize)]
pub enum Order {
    /// From rank 0.
    Lead {
        ticket: Ticket,
        helpers: Vec<usize>,
    },
    /// From a run's leader, with all its members.
    Join {
        ticket: Ticket,
        members: Vec<usize>,
    },
    Rest,
}

/// From rank 0 to a run's leader, which takes the helpers in between two steps, unless the run has ended.
#[derive(Serialize, Deserialize)]
pub struct Offer {
    pub run: usize,
    pub helpers: Vec<usize>,
}

/// To rank 0.
#[derive(Serialize, Deserialize)]
pub enum WorkerReport {
    Progress {
        run: usize,
        progress: SolverProgress,
    },
    /// With the run's line for the journal, and its piece of the result files if its rank has written that.
    Finished {
        run: usize,
        line: JournalLine,
        #[serde(with = "serde_bytes")]
        piece: Option<Vec<u8>>,
        profile: Option<RunProfile>,
    },
    /// The run's solver failed.
    Failed {
        run: usize,
        cause: String,
    },
    /// This rank has saved its work, and will start no more.
    Saved,
}

/// From rank 0 to every rank, when the job stops early.
#[derive(PartialEq, Serialize, Deserialize)]
pub enum Halt {
    Save,
    Exit,
}

pub struct Post<'a> {
    pub orders: Mailbox<'a, Order>,
    pub offers: Mailbox<'a, Offer>,
    pub reports: Mailbox<'a, WorkerReport>,
    pub halts: Mailbox<'a, Halt>,
}

impl<'a> Post<'a> {
    pub fn new(world: &'a Group) -> Self {
        Self { orders: world.mailbox(1), offers: world.mailbox(2), reports: world.mailbox(3), halts: world.mailbox(4) }
    }
}

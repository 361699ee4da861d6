//! The way a model shares work: numbered tasks, spread over the ranks and threads of one run.

mod deal;
mod group;
mod local;
mod resident;
mod stealing;
mod tasks;
mod traffic;
mod transport;
pub mod waiting;

pub use deal::{Deal, Seating};
pub use group::{Group, Mailbox, decode, encode};
pub use local::Local;
pub use stealing::stolen_count;
pub use tasks::{Batch, Team, Teamwork};
pub use traffic::Traffic;
pub use transport::Transport;
pub use waiting::{Backoff, time_waited};

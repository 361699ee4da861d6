//! Local search over the kind of each site, for any model that can evaluate a plan and a move.

mod anneal;
mod bits;
mod convergence;
mod cover;
mod crossover;
mod effort;
mod ensemble;
mod lns;
mod packed;
mod problem;
mod published;
mod recreate;
mod space;
mod swarm;

pub use anneal::{EXPONENTIAL, log_uniform};
pub use bits::{Bitsets, Hits, Weights};
pub use convergence::Convergence;
pub use cover::{Cover, Sets};
pub use effort::Effort;
pub use ensemble::{Aggregate, AnyProblem, Ensemble, Member};
pub use lns::{Lns, LnsState};
pub use problem::{AcceptanceThreshold, DeltaEvaluator, Score, SearchProblem};
pub use published::{PublishedSwarm, SwarmScorer};
pub use space::{Move, Space};
pub use swarm::Swarm;

//! Solving the runs: rank 0 hands them out, and each rank steps one at a time and saves its work.

pub mod checkpointer;
pub mod control;
pub mod dispatch;
pub mod in_memory;
pub mod messages;
mod opinions;
mod ranking;
pub mod schedule;
pub mod stages;
pub mod timing;
pub mod verdict;
pub mod worker;

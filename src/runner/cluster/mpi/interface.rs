//! What the program asks of an MPI library.
//!
//! The wheel's MPI libraries are compiled from this file too, and are called through these Rust types. That is sound only
//! within one build by one compiler, which `scripts/wheel` sees to and [`BUILD`] checks.

#![allow(dead_code, reason = "each build uses only its own side")]

use crate::algorithms::team::Transport;

/// Names the build, as a C string.
pub const BUILD: &str = concat!(env!("CARGO_PKG_VERSION"), "\0");

/// What the library borrows from the program.
#[derive(Clone, Copy)]
pub struct Helpers {
    /// Returns once a test holds, sleeping between tries.
    pub wait: fn(&mut dyn FnMut() -> bool),
    /// A queue for a rank's messages to itself.
    pub own_queue: fn() -> Box<dyn Transport>,
}

pub trait Library: Sync {
    /// Starts MPI, and gives all the ranks and those of this node. `None` if it has no support for threads.
    fn start(&self, helpers: Helpers) -> Option<[Box<dyn Transport>; 2]>;

    /// Ends MPI, if it was started, in step with the other ranks. Call it on the thread that started MPI.
    fn finalize(&self);

    /// Kills every rank.
    fn abort_all(&self);

    /// The library's own description.
    fn version(&self) -> String;

    /// Sends a beat to one rank, and says whether another's has come. Unlike a mailbox it never waits, and so gives `None`
    /// while another thread is in MPI.
    fn exchange_heartbeats(&self, to: usize, from: usize) -> Option<bool>;
}

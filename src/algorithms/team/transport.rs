//! How bytes travel between ranks. The runner supplies MPI; [`Local`] is a cluster of one process.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, PoisonError};

/// A set of ranks. All of them must call the collectives (`broadcast`, `all_gather`) together, in the same order.
pub trait Transport: Send + Sync {
    fn rank(&self) -> usize;
    fn size(&self) -> usize;
    /// Some of these ranks, in the order given. Only they call this.
    fn subset(&self, members: &[usize]) -> Box<dyn Transport>;
    /// Rank 0's bytes, on every rank.
    fn broadcast(&self, bytes: Vec<u8>) -> Vec<u8>;
    /// Every rank's bytes, joined in rank order, and the offset at which each rank's start.
    fn all_gather(&self, bytes: Vec<u8>) -> (Vec<u8>, Vec<usize>);
    fn send(&self, to: usize, tag: u8, bytes: Vec<u8>);
    /// The next message with a tag and its sender, if one has arrived.
    fn try_receive(&self, tag: u8) -> Option<(usize, Vec<u8>)>;
}

/// One rank, whose threads send each other messages through a queue for each tag.
#[derive(Default)]
pub struct Local(Mutex<HashMap<u8, VecDeque<Vec<u8>>>>);

impl Transport for Local {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn subset(&self, _: &[usize]) -> Box<dyn Transport> {
        Box::new(Self::default())
    }

    fn broadcast(&self, bytes: Vec<u8>) -> Vec<u8> {
        bytes
    }

    fn all_gather(&self, bytes: Vec<u8>) -> (Vec<u8>, Vec<usize>) {
        (bytes, vec![0])
    }

    fn send(&self, _: usize, tag: u8, bytes: Vec<u8>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(tag).or_default().push_back(bytes);
        super::waiting::announce_own_mail();
    }

    fn try_receive(&self, tag: u8) -> Option<(usize, Vec<u8>)> {
        Some((0, self.0.lock().unwrap_or_else(PoisonError::into_inner).get_mut(&tag)?.pop_front()?))
    }
}

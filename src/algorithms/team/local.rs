//! A cluster of one process.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, PoisonError};

use super::transport::Transport;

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

//! Collective operations over a set of ranks, and typed messages between two.

use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use mpi::datatype::PartitionMut;
use mpi::request::scope;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Group as _, Root, Source};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::waiting::{self, complete, decode, encode};

/// Open MPI makes a subgroup with ordinary messages, so their tag must be no mailbox's.
const SUBGROUP_TAG: i32 = 256;

/// Ranks that call collectives together, in the same order.
pub struct Group {
    communicator: ManuallyDrop<SimpleCommunicator>,
    rank: usize,
    size: usize,
}

// SAFETY: MPI handles may be used from any thread at the serialized level, and every use holds `waiting::lock`.
unsafe impl Send for Group {}
// SAFETY: as above.
unsafe impl Sync for Group {}

impl Group {
    pub fn new(communicator: SimpleCommunicator) -> Self {
        let _lock = waiting::lock();
        let (rank, size) = (communicator.rank() as usize, communicator.size() as usize);
        Self { communicator: ManuallyDrop::new(communicator), rank, size }
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The group of some of these ranks, in the order given. Only they call this.
    pub fn subgroup(&self, members: &[usize]) -> Self {
        let members: Vec<i32> = members.iter().map(|&rank| rank as i32).collect();
        let communicator = {
            let _lock = waiting::lock();
            self.communicator.split_by_subgroup_with_tag(&self.communicator.group().include(&members), SUBGROUP_TAG)
        };
        Self::new(communicator.expect("the caller is a member"))
    }

    /// Rank 0's half of a broadcast.
    pub fn tell<T: Serialize>(&self, value: &T) {
        if self.size > 1 {
            self.broadcast(encode(value));
        }
    }

    /// The other ranks' half.
    pub fn hear<T: DeserializeOwned>(&self) -> T {
        decode(&self.broadcast(Vec::new()))
    }

    fn broadcast(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        let root = || self.communicator.process_at_rank(0);
        let mut length = bytes.len() as u64;
        scope(|scope| complete(|| root().immediate_broadcast_into(scope, &mut length)));
        bytes.resize(length as usize, 0);
        // MPI counts in 32 bits.
        for part in bytes.chunks_mut(1 << 30) {
            scope(|scope| complete(|| root().immediate_broadcast_into(scope, part)));
        }
        bytes
    }

    /// Every rank's value, in rank order, on every rank.
    pub fn all_gather<T: Serialize + DeserializeOwned>(&self, value: &T) -> Vec<T> {
        self.all_gather_sized(value).0
    }

    /// The same, with the total size in bytes.
    pub fn all_gather_sized<T: Serialize + DeserializeOwned>(&self, value: &T) -> (Vec<T>, usize) {
        let bytes = encode(value);
        let length = i32::try_from(bytes.len()).expect("a round's results are under 2 GB");
        let mut lengths = vec![0_i32; self.size];
        scope(|scope| complete(|| self.communicator.immediate_all_gather_into(scope, &length, &mut lengths[..])));
        let starts: Vec<i32> =
            lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length))).collect();
        let mut all = vec![0_u8; lengths.iter().map(|&length| length as usize).sum()];
        let mut parts = PartitionMut::new(&mut all[..], &lengths[..], &starts[..]);
        scope(|scope| complete(|| self.communicator.immediate_all_gather_varcount_into(scope, &bytes[..], &mut parts)));
        (starts.iter().map(|&start| decode(&all[start as usize..])).collect(), all.len())
    }

    /// Messages of one type between these ranks. Each type needs its own `tag`, from 1.
    pub fn mailbox<T>(&self, tag: u8) -> Mailbox<'_, T> {
        Mailbox { group: self, tag: i32::from(tag), message: PhantomData }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let _lock = waiting::lock();
        // SAFETY: the field is not used again. It is dropped here so that MPI frees it under the lock.
        unsafe { ManuallyDrop::drop(&mut self.communicator) };
    }
}

pub struct Mailbox<'a, T> {
    group: &'a Group,
    tag: i32,
    message: PhantomData<fn(T) -> T>,
}

impl<T: Serialize + DeserializeOwned> Mailbox<'_, T> {
    pub fn send(&self, to: usize, message: &T) {
        let bytes = encode(message);
        scope(|scope| {
            complete(|| {
                let request = self.group.communicator.process_at_rank(to as i32).immediate_send_with_tag(
                    scope,
                    &bytes[..],
                    self.tag,
                );
                if to == self.group.rank {
                    waiting::announce_own_mail();
                }
                request
            });
        });
    }

    /// The next message and its sender, if one has arrived.
    pub fn try_receive(&self) -> Option<(usize, T)> {
        let (message, status) = {
            let _lock = waiting::lock();
            let probe = || self.group.communicator.any_process().immediate_matched_probe_with_tag(self.tag);
            // A probe that misses is what draws new messages in, so look again.
            probe().or_else(probe)?
        };
        let mut bytes = {
            let _lock = waiting::lock();
            vec![0_u8; status.count(<u8 as mpi::traits::Equivalence>::equivalent_datatype()) as usize]
        };
        scope(|scope| complete(|| message.immediate_matched_receive_into(scope, &mut bytes[..])));
        if status.source_rank() as usize == self.group.rank {
            waiting::announce_own_mail();
        }
        Some((status.source_rank() as usize, decode(&bytes)))
    }

    pub fn receive(&self) -> (usize, T) {
        waiting::poll_until(|| self.try_receive())
    }
}

//! Typed collective operations over a set of ranks, and typed messages between two.

use std::marker::PhantomData;
use std::time::Instant;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::traffic::Traffic;
use super::transport::Transport;
use super::waiting::poll_until;

/// The tag of a reduction's messages, which no mailbox has.
const REDUCTION: u8 = u8::MAX;

/// A spare byte keeps the buffer from being empty: Rust gives an empty one the address that means `MPI_IN_PLACE`.
pub fn encode<T: Serialize>(value: &T) -> Vec<u8> {
    bincode::serde::encode_to_vec((value, 0_u8), bincode::config::standard()).expect("messages are plain data")
}

pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    let decoded = bincode::serde::decode_from_slice(bytes, bincode::config::standard());
    decoded.expect("every rank runs the same build").0
}

/// Ranks that call collectives together, in the same order.
pub struct Group(Box<dyn Transport>);

impl Group {
    pub fn new(transport: impl Transport + 'static) -> Self {
        Self(Box::new(transport))
    }

    pub fn of(transport: Box<dyn Transport>) -> Self {
        Self(transport)
    }

    pub fn rank(&self) -> usize {
        self.0.rank()
    }

    pub fn size(&self) -> usize {
        self.0.size()
    }

    /// The group of some of these ranks, in the order given. Only they call this.
    pub fn subgroup(&self, members: &[usize]) -> Self {
        Self(self.0.subset(members))
    }

    /// Rank 0's half of a broadcast.
    pub fn tell<T: Serialize>(&self, value: &T) {
        if self.size() > 1 {
            Traffic::note(|traffic| traffic.collectives += 1);
            self.0.broadcast(encode(value));
        }
    }

    /// The other ranks' half of a broadcast.
    pub fn hear<T: DeserializeOwned>(&self) -> T {
        Traffic::note(|traffic| traffic.collectives += 1);
        decode(&self.0.broadcast(Vec::new()))
    }

    /// Every rank's value, in rank order, on every rank.
    pub fn all_gather<T: Serialize + DeserializeOwned>(&self, value: &T) -> Vec<T> {
        self.all_gather_sized(value).0
    }

    /// The same, with the total size in bytes and the seconds that decoding took.
    pub fn all_gather_sized<T: Serialize + DeserializeOwned>(&self, value: &T) -> (Vec<T>, usize, f32) {
        Traffic::note(|traffic| traffic.collectives += 1);
        let ((all, starts), gathered) = (self.0.all_gather(encode(value)), Instant::now());
        (starts.iter().map(|&start| decode(&all[start..])).collect(), all.len(), gathered.elapsed().as_secs_f32())
    }

    /// Combines every rank's value along a binomial tree, and gives the result on rank 0. With it come the size of the last
    /// message that this rank took in, and the seconds that took. A broadcast must follow, to keep two reductions apart.
    pub fn reduce<T: Serialize + DeserializeOwned>(
        &self,
        mut value: T,
        combine: impl Fn(T, T) -> T,
    ) -> (Option<T>, usize, f32) {
        Traffic::note(|traffic| traffic.collectives += 1);
        let (rank, mut bytes, mut seconds) = (self.rank(), 0, 0.0);
        let children = (0..rank.trailing_zeros()).take_while(|&level| rank + (1 << level) < self.size());
        for _ in children {
            let ((_, message), received) = (poll_until(|| self.0.try_receive(REDUCTION)), Instant::now());
            value = combine(value, decode(&message));
            (bytes, seconds) = (message.len(), received.elapsed().as_secs_f32());
        }
        if rank > 0 {
            self.0.send(rank & (rank - 1), REDUCTION, encode(&value));
        }
        ((rank == 0).then_some(value), bytes, seconds)
    }

    /// Messages of one type between these ranks. Each type needs its own `tag`, from 1.
    pub fn mailbox<T>(&self, tag: u8) -> Mailbox<'_, T> {
        Mailbox { transport: &*self.0, tag, message: PhantomData }
    }
}

pub struct Mailbox<'a, T> {
    transport: &'a dyn Transport,
    tag: u8,
    message: PhantomData<fn(T) -> T>,
}

impl<T: Serialize + DeserializeOwned> Mailbox<'_, T> {
    pub fn send(&self, to: usize, message: &T) {
        Traffic::note(|traffic| traffic.messages += 1);
        self.transport.send(to, self.tag, encode(message));
    }

    /// The next message and its sender, if one has arrived.
    pub fn try_receive(&self) -> Option<(usize, T)> {
        self.transport.try_receive(self.tag).map(|(sender, bytes)| (sender, decode(&bytes)))
    }

    pub fn receive(&self) -> (usize, T) {
        poll_until(|| self.try_receive())
    }
}

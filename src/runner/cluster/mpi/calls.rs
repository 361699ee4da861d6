//! The only user of the `mpi` crate.
//!
//! MPI starts at the "serialized" thread level, which every library offers. Each call is made under one lock and is
//! non-blocking, so a rank can compute on some threads while another serves messages.
//!
//! MPI need not buffer any message, and MPICH buffers none that a rank sends itself. So a send never waits for its
//! receiver, and a rank's messages to itself go through a queue in memory.

use std::mem::ManuallyDrop;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use mpi::Threading;
use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::point_to_point::MatchedReceiveVec;
use mpi::request::{Request, Scope, StaticScope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Group as _, Root, Source};

use super::interface::{Helpers, Library};
use crate::algorithms::team::Transport;

const HEARTBEAT_TAG: i32 = 0;
/// Open MPI makes a subgroup with ordinary messages, so their tag must be no mailbox's.
const SUBGROUP_TAG: i32 = 256;

/// What the lock guards, beside MPI itself.
struct OpenRequests {
    /// Messages on the world's communicator that this rank has sent, less those that it has received.
    balance: i64,
    /// The messages that have not left yet, each with its tag and the bytes that MPI is reading.
    sending: Vec<(Request<'static, [u8]>, i32, Vec<u8>)>,
    /// A copy of the world's communicator, on which no other collective can be under way at the end.
    closing: Option<SimpleCommunicator>,
}

// SAFETY: MPI handles may be used from any thread at the serialized level, and every use holds the lock.
unsafe impl Send for OpenRequests {}

impl OpenRequests {
    fn send(&mut self, communicator: &SimpleCommunicator, to: usize, tag: i32, bytes: Vec<u8>) {
        // SAFETY: the vector is kept, unchanged, until the request has completed. Moving it does not move its bytes.
        let lent: &'static [u8] = unsafe { std::slice::from_raw_parts(bytes.as_ptr(), bytes.len()) };
        let request = communicator.process_at_rank(to as i32).immediate_send_with_tag(StaticScope, lent, tag);
        self.sending.push((request, tag, bytes));
        self.forget_sent();
    }

    fn forget_sent(&mut self) {
        let sending = std::mem::take(&mut self.sending).into_iter();
        self.sending = sending.filter_map(|(request, tag, bytes)| Some((request.test().err()?, tag, bytes))).collect();
    }
}

static LOCK: Mutex<OpenRequests> = Mutex::new(OpenRequests { balance: 0, sending: Vec::new(), closing: None });

static HELPERS: OnceLock<Helpers> = OnceLock::new();

fn helpers() -> &'static Helpers {
    HELPERS.get().expect("MPI has started")
}

fn lock() -> MutexGuard<'static, OpenRequests> {
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts a request under the lock, and waits for it outside.
fn complete<'a, D: ?Sized + 'a, S: Scope<'a>>(start: impl FnOnce() -> Request<'a, D, S>) {
    let mut pending = {
        let _lock = lock();
        Some(start())
    };
    (helpers().wait)(&mut || {
        let _lock = lock();
        // A collective moves one stage a test, so give it a few before sleeping.
        (0..8).any(|_| {
            pending = pending.take().and_then(|request| request.test().err());
            pending.is_none()
        })
    });
}

pub struct LinkedLibrary;

impl Library for LinkedLibrary {
    fn start(&self, helpers: Helpers) -> Option<[Box<dyn Transport>; 2]> {
        HELPERS.get_or_init(|| helpers);
        let (universe, level) = mpi::initialize_with_threading(Threading::Serialized)?;
        // Dropping the universe would finalise MPI, and wait for ranks that may have failed.
        std::mem::forget(universe);
        (level >= Threading::Serialized).then_some(())?;
        let world = SimpleCommunicator::world();
        let node = Mpi::new(world.split_shared(world.rank()));
        lock().closing = Some(world.duplicate());
        let mut world = Mpi::new(world);
        world.is_world = true;
        Some([Box::new(world), Box::new(node)])
    }

    /// MPICH fails a job that leaves a message unreceived, such as a last heartbeat, so the ranks first take in all there are.
    fn finalize(&self) {
        let mut ledger = ManuallyDrop::new(lock());
        let (Some(closing), mut under_way) = (ledger.closing.take(), 1_i64) else { return };
        let world = SimpleCommunicator::world();
        while under_way > 0 {
            while let Some(probed) = world.any_process().immediate_matched_probe() {
                probed.matched_receive_vec::<u8>();
                ledger.balance -= 1;
            }
            scope(|scope| {
                let sum =
                    closing.immediate_all_reduce_into(scope, &ledger.balance, &mut under_way, SystemOperation::sum());
                let mut pending = Some(sum);
                (helpers().wait)(&mut || {
                    pending = pending.take().and_then(|request| request.test().err());
                    pending.is_none()
                });
            });
        }
        ledger.forget_sent();
        drop(closing);
        // SAFETY: the lock, never released, keeps every other thread out.
        unsafe { mpi::ffi::MPI_Finalize() };
    }

    /// The lock is not taken, since the thread that holds it may be the one that is stuck.
    fn abort_all(&self) {
        SimpleCommunicator::world().abort(1)
    }

    fn version(&self) -> String {
        mpi::environment::library_version().unwrap_or_default()
    }

    fn exchange_heartbeats(&self, to: usize, from: usize) -> Option<bool> {
        let (mut ledger, world) = (LOCK.try_lock().ok()?, SimpleCommunicator::world());
        ledger.forget_sent();
        if ledger.sending.iter().all(|&(_, tag, _)| tag != HEARTBEAT_TAG) {
            ledger.send(&world, to, HEARTBEAT_TAG, vec![0]);
            ledger.balance += 1;
        }
        let probe = || world.process_at_rank(from as i32).immediate_matched_probe_with_tag(HEARTBEAT_TAG);
        let before = ledger.balance;
        while let Some((message, _)) = probe().or_else(probe) {
            message.matched_receive::<u8>();
            ledger.balance -= 1;
        }
        Some(ledger.balance < before)
    }
}

struct Mpi {
    communicator: ManuallyDrop<SimpleCommunicator>,
    rank: usize,
    size: usize,
    is_world: bool,
    own: Box<dyn Transport>,
}

// SAFETY: MPI handles may be used from any thread at the serialized level, and every use holds the lock.
unsafe impl Send for Mpi {}
// SAFETY: as above.
unsafe impl Sync for Mpi {}

impl Mpi {
    fn new(communicator: SimpleCommunicator) -> Self {
        let _lock = lock();
        let (rank, size) = (communicator.rank() as usize, communicator.size() as usize);
        Self {
            communicator: ManuallyDrop::new(communicator),
            rank,
            size,
            is_world: false,
            own: (helpers().own_queue)(),
        }
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn subset(&self, members: &[usize]) -> Box<dyn Transport> {
        let members: Vec<i32> = members.iter().map(|&rank| rank as i32).collect();
        let communicator = {
            let _lock = lock();
            self.communicator.split_by_subgroup_with_tag(&self.communicator.group().include(&members), SUBGROUP_TAG)
        };
        Box::new(Self::new(communicator.expect("the caller is a member")))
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

    fn all_gather(&self, bytes: Vec<u8>) -> (Vec<u8>, Vec<usize>) {
        let length = i32::try_from(bytes.len()).expect("a round's results are under 2 GB");
        let mut lengths = vec![0_i32; self.size];
        scope(|scope| complete(|| self.communicator.immediate_all_gather_into(scope, &length, &mut lengths[..])));
        let starts: Vec<i32> =
            lengths.iter().scan(0, |end, length| Some(std::mem::replace(end, *end + length))).collect();
        let mut all = vec![0_u8; lengths.iter().map(|&length| length as usize).sum()];
        let mut parts = PartitionMut::new(&mut all[..], &lengths[..], &starts[..]);
        scope(|scope| complete(|| self.communicator.immediate_all_gather_varcount_into(scope, &bytes[..], &mut parts)));
        (all, starts.iter().map(|&start| start as usize).collect())
    }

    fn send(&self, to: usize, tag: u8, bytes: Vec<u8>) {
        if to == self.rank {
            return self.own.send(0, tag, bytes);
        }
        let mut ledger = lock();
        ledger.balance += i64::from(self.is_world);
        ledger.send(&self.communicator, to, tag.into(), bytes);
    }

    fn try_receive(&self, tag: u8) -> Option<(usize, Vec<u8>)> {
        if let Some((_, bytes)) = self.own.try_receive(tag) {
            return Some((self.rank, bytes));
        }
        let (message, sender, length) = {
            let mut ledger = lock();
            ledger.forget_sent();
            let probe = || self.communicator.any_process().immediate_matched_probe_with_tag(tag.into());
            // A probe that misses is what draws new messages in, so look again.
            let (message, status) = probe().or_else(probe)?;
            ledger.balance -= i64::from(self.is_world);
            (message, status.source_rank() as usize, status.count(u8::equivalent_datatype()) as usize)
        };
        let mut bytes = vec![0_u8; length];
        scope(|scope| complete(|| message.immediate_matched_receive_into(scope, &mut bytes[..])));
        Some((sender, bytes))
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        let _lock = lock();
        // SAFETY: the field is not used again. It is dropped here so that MPI frees it under the lock.
        unsafe { ManuallyDrop::drop(&mut self.communicator) };
    }
}

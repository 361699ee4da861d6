//! Makes sure that a job ends: on a signal, on a panic, and when a rank falls silent.

use std::io::Write;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Source};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};

use super::{Group, launch, wire};
use crate::base::error::{Error, Result};

/// The exit status of a job that stopped early and can resume.
pub const STOPPED: u8 = 75;
const TICK: Duration = Duration::from_millis(100);
const TICKS_A_BEAT: u64 = 10;
const BEAT_TAG: i32 = 0;
/// `GOLDENHOUR_SILENCE_S` overrides this.
const SILENCE_SECONDS: usize = 120;

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static GRACE_TICKS: AtomicU64 = AtomicU64::new(10);
static ACTIVITY: Mutex<String> = Mutex::new(String::new());

pub fn catch_signals() -> Result<()> {
    let failed = |cause| Error::Failed(format!("cannot catch signals: {cause}"));
    for signal in [SIGTERM, SIGINT, SIGUSR1] {
        signal_hook::flag::register(signal, STOP.clone()).map_err(failed)?;
    }
    // A file past the size limit then fails its write, as on a full disk, and does not kill the process.
    signal_hook::flag::register(SIGXFSZ, Arc::default()).map_err(failed)?;
    Ok(())
}

/// Whether TERM, INT or USR1 has reached this rank.
pub fn stop_requested() -> bool {
    STOP.load(Relaxed)
}

/// How long after a signal this rank may go on before it just exits. Lengthen it while there is work to save.
pub fn set_stop_grace(grace: Duration) {
    GRACE_TICKS.store(grace.div_duration_f64(TICK) as u64, Relaxed);
}

/// Names what this rank is doing, such as "run 3", for the message if it fails.
pub fn set_activity(activity: String) {
    *ACTIVITY.lock().unwrap_or_else(PoisonError::into_inner) = activity;
}

/// Ends every rank at once, saying which one failed and in which run.
pub fn abort(cause: &dyn std::fmt::Display) -> ! {
    exit_within(Duration::from_secs(3), 1);
    let world = SimpleCommunicator::world();
    let activity = ACTIVITY.lock().unwrap_or_else(PoisonError::into_inner);
    let during = if activity.is_empty() { String::new() } else { format!(", {activity}") };
    // The lock is not taken, since the thread that holds it may be the one that is stuck.
    let _ = writeln!(std::io::stderr(), "error: rank {}{during}: {cause}", world.rank());
    if world.size() > 1 { world.abort(1) } else { exit_now(1) }
}

pub(super) fn exit_within(time: Duration, status: u8) {
    thread::spawn(move || {
        thread::sleep(time);
        exit_now(status)
    });
}

pub(super) fn exit_now(status: u8) -> ! {
    // SAFETY: `_exit` has no preconditions. Exit handlers are skipped because other threads may still be computing.
    unsafe { libc::_exit(i32::from(status)) }
}

/// Starts the thread that ends this rank if its grace runs out, or the job if the rank before it falls silent.
pub(super) fn watch(world: &Group) {
    std::panic::set_hook(Box::new(|panic| {
        if !crate::base::panics::is_contained() {
            abort(&format_args!("this is a bug in goldenhour; it {panic}"));
        }
    }));
    let (rank, size) = (world.rank() as i32, world.size() as i32);
    let patience = launch::number("GOLDENHOUR_SILENCE_S").unwrap_or(SILENCE_SECONDS).max(3) as u64;
    let mut ring = Ring { before: (rank + size - 1) % size, after: (rank + 1) % size, sending: None };
    thread::spawn(move || {
        // Ticks are counted, not read from the clock, so a job that was suspended as a whole raises no alarm.
        let (mut silent, mut stopping) = (0, 0);
        let mut is_due = false;
        for tick in 0_u64.. {
            thread::sleep(TICK);
            stopping += u64::from(stop_requested());
            if stopping > GRACE_TICKS.load(Relaxed) {
                exit_now(STOPPED);
            }
            silent += u64::from(size > 1);
            is_due |= size > 1 && tick % TICKS_A_BEAT == 0;
            if let Some(_lock) = is_due.then(wire::try_lock).flatten() {
                is_due = false;
                if ring.beat() {
                    silent = 0;
                }
            }
            if silent > patience * TICKS_A_BEAT {
                abort(&format_args!(
                    "rank {} has been silent for {patience} s; run the same command to resume",
                    ring.before
                ));
            }
        }
    });
}

/// Each rank tells the next that it is alive, so the cost to any one rank does not grow with the job.
struct Ring {
    before: i32,
    after: i32,
    sending: Option<Request<'static, u8>>,
}

// SAFETY: the request is only touched under `wire::lock`.
unsafe impl Send for Ring {}

impl Ring {
    /// Sends a beat, and says whether one has come.
    fn beat(&mut self) -> bool {
        let world = SimpleCommunicator::world();
        self.sending =
            self.sending.take().and_then(|request| request.test().err()).or_else(|| {
                Some(world.process_at_rank(self.after).immediate_send_with_tag(StaticScope, &0_u8, BEAT_TAG))
            });
        let before = world.process_at_rank(self.before);
        let probe = || before.immediate_matched_probe_with_tag(BEAT_TAG);
        let beats = std::iter::from_fn(|| probe().or_else(probe)).map(|(message, _)| message.matched_receive::<u8>());
        beats.count() > 0
    }
}

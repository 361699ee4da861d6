//! Makes sure that a job ends: on a signal, on a panic, and when a rank falls silent.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::Duration;

use super::{launch, mpi};
use crate::algorithms::team::Group;
use crate::base::error::{Error, Result};
use crate::base::platform::{self, exit_now};
use crate::io::store::{Lease, Readers, Target};

/// The exit status of a job that stopped early and can resume.
pub const STOPPED: u8 = 75;
const TICK: Duration = Duration::from_millis(100);
const TICKS_A_BEAT: u64 = 10;
/// `GOLDENHOUR_SILENCE_S` overrides this.
const SILENCE_SECONDS: usize = 120;

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static GRACE_TICKS: AtomicU64 = AtomicU64::new(10);
static EXIT_STATUS: OnceLock<u8> = OnceLock::new();
/// What this rank is doing, and the file in which to note a crash.
static ACTIVITY: Mutex<(String, Option<PathBuf>)> = Mutex::new((String::new(), None));
/// This rank, and the number of ranks.
static PLACE: OnceLock<(usize, usize)> = OnceLock::new();

pub fn catch_signals() -> Result<()> {
    platform::catch_signals(&STOP).map_err(|cause| Error::Failed(format!("cannot catch signals: {cause}")))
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
pub fn set_activity(activity: &str, crash_file: Option<&Path>) {
    platform::set_crash_file(crash_file);
    *ACTIVITY.lock().unwrap_or_else(PoisonError::into_inner) = (activity.into(), crash_file.map(Into::into));
}

/// Ends every rank at once, saying which one failed and in which run.
pub fn abort(cause: &dyn std::fmt::Display) -> ! {
    exit_within(Duration::from_secs(3), 1);
    let (rank, size) = PLACE.get().copied().unwrap_or((0, 1));
    // MPI's own abort is no crash of the run.
    platform::set_crash_file(None);
    let activity = &ACTIVITY.lock().unwrap_or_else(PoisonError::into_inner).0;
    let during = if activity.is_empty() { String::new() } else { format!(", {activity}") };
    let _ = writeln!(std::io::stderr(), "error: rank {rank}{during}: {cause}");
    Lease::release_all();
    mpi::started().filter(|_| size > 1).inspect(|library| library.abort_all());
    exit_now(1)
}

pub(super) fn exit_within(time: Duration, status: u8) {
    thread::spawn(move || {
        thread::sleep(time);
        exit_now(status)
    });
}

/// Call this just before MPI starts. Exit handlers run last first, so an exit then ends after MPI's own.
pub(super) fn skip_earlier_exit_handlers() {
    extern "C" fn end() {
        if let Some(&status) = EXIT_STATUS.get() {
            exit_now(status)
        }
    }
    platform::at_exit(end);
}

/// Exits by way of MPI's exit handler. MPICH takes leave of its launcher only there, and a rank that leaves without a word
/// gets the others killed.
pub(super) fn exit_after_mpi(status: u8) -> ! {
    EXIT_STATUS.get_or_init(|| status);
    std::process::exit(status.into())
}

/// Starts the thread that ends this rank if its grace runs out, or the job if the rank before it falls silent.
pub(super) fn watch(world: &Group) {
    platform::catch_crashes();
    std::panic::set_hook(Box::new(|panic| {
        if !crate::base::panics::is_contained() {
            let cause = format!("this is a bug in goldenhour; it {panic}");
            let crash_file = ACTIVITY.lock().unwrap_or_else(PoisonError::into_inner).1.clone();
            let _ = crash_file
                .map(|file| crate::io::store::write_atomically(&Target::new(file, Readers::Owner), cause.as_bytes()));
            abort(&cause);
        }
    }));
    let (rank, size) = *PLACE.get_or_init(|| (world.rank(), world.size()));
    let patience = launch::number("GOLDENHOUR_SILENCE_S").unwrap_or(SILENCE_SECONDS).max(3) as u64;
    // Each rank tells the next that it is alive, so the cost to any one rank does not grow with the job.
    let (before, after) = ((rank + size - 1) % size, (rank + 1) % size);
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
            if let Some(is_heard) = is_due.then(|| mpi::started()?.exchange_heartbeats(after, before)).flatten() {
                (is_due, silent) = (false, if is_heard { 0 } else { silent });
            }
            if silent > patience * TICKS_A_BEAT {
                abort(&format_args!("rank {before} has been silent for {patience} s; run the same command to resume"));
            }
        }
    });
}

//! Windows, which has no USR1 and no file modes.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};

pub fn catch_signals(stop: &Arc<AtomicBool>) -> io::Result<()> {
    [SIGTERM, SIGINT].into_iter().try_for_each(|signal| signal_hook::flag::register(signal, stop.clone()).map(drop))
}

pub fn affinity() -> Option<Vec<usize>> {
    None
}

/// The clock stands in for it.
pub fn thread_time() -> Duration {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed()
}

pub fn host_name() -> String {
    std::env::var("COMPUTERNAME").unwrap_or_default()
}

#[cfg(not(feature = "mpi"))]
pub fn load_library(_: &std::path::Path) -> Result<&'static libloading::Library, String> {
    Err("ranks need Linux".into())
}

pub fn user_id() -> u32 {
    0
}

pub fn mode_and_group(_: &std::path::Path) -> Option<(u32, u32)> {
    None
}

pub fn permissions(_: u32) -> Option<std::fs::Permissions> {
    None
}

pub fn set_group(_: &std::path::Path, _: u32) -> bool {
    true
}

pub fn catch_batch_signals([_, end]: &[Arc<AtomicBool>; 2]) -> io::Result<()> {
    catch_signals(end)
}

pub fn ask_to_stop(_: &std::process::Child) {}

pub fn set_crash_file(_: Option<&std::path::Path>) {}

pub fn catch_crashes() {}

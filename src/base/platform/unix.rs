//! Linux and macOS.

use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};

/// Has the signals that ask a job to stop set a flag.
pub fn catch_signals(stop: &Arc<AtomicBool>) -> io::Result<()> {
    for signal in [SIGTERM, SIGINT, SIGUSR1] {
        signal_hook::flag::register(signal, stop.clone())?;
    }
    // A file past the size limit then fails its write, as on a full disk, and does not kill the process.
    signal_hook::flag::register(SIGXFSZ, Arc::default()).map(drop)
}

/// The cores that this process may run on, in order, where the system says.
pub fn affinity() -> Option<Vec<usize>> {
    #[cfg(target_os = "linux")]
    // SAFETY: an all-zero `cpu_set_t` is valid, its size is passed with it, and only bits inside it are read.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &raw mut set) == 0 {
            return Some((0..libc::CPU_SETSIZE as usize).filter(|&core| libc::CPU_ISSET(core, &set)).collect());
        }
    }
    None
}

/// The processor time that this thread has had, which other work on its core does not add to.
pub fn thread_time() -> Duration {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes the value that it is given.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

pub fn host_name() -> String {
    let mut name = [0_u8; 256];
    // SAFETY: the call writes no more than the length that it is given.
    unsafe { libc::gethostname(name.as_mut_ptr().cast(), name.len() - 1) };
    std::ffi::CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into_owned()
}

/// Loads a shared library for good, and lets later ones use its symbols.
#[cfg(not(feature = "mpi"))]
pub fn load_library(path: &Path) -> Result<&'static libloading::Library, String> {
    use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};
    // SAFETY: the library is an MPI, or ours for it, whose initialisers are fit to run in any process.
    let library = unsafe { Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL) }.map_err(|cause| cause.to_string())?;
    Ok(Box::leak(Box::new(library.into())))
}

pub fn user_id() -> u32 {
    // SAFETY: the call cannot fail.
    unsafe { libc::geteuid() }
}

/// A file's permission bits, and its group.
pub fn mode_and_group(path: &Path) -> Option<(u32, u32)> {
    path.metadata().ok().map(|about| (about.mode() & 0o777, about.gid()))
}

pub fn permissions(mode: u32) -> Option<std::fs::Permissions> {
    Some(std::fs::Permissions::from_mode(mode))
}

/// Gives a file to a group, and says whether that was allowed.
pub fn set_group(path: &Path, group: u32) -> bool {
    std::os::unix::fs::chown(path, None, Some(group)).is_ok()
}

/// Runs `work` in a forked child, and gives what it wrote, which is nothing if it died. The child is killed once it
/// `is_late`, which gives `None`, and is always reaped. It has only this thread, so `work` must take no lock but the
/// allocator's, which `fork` resets.
pub fn in_child(work: impl FnOnce() -> Vec<u8>, mut is_late: impl FnMut() -> bool) -> io::Result<Option<Vec<u8>>> {
    let (mut receiver, mut sender) = UnixStream::pair()?;
    receiver.set_read_timeout(Some(Duration::from_millis(50)))?;
    let parent = std::process::id();
    // SAFETY: the child runs only `work`, never returns into the caller, and makes no call to MPI.
    let child = match unsafe { libc::fork() } {
        -1 => return Err(io::Error::last_os_error()),
        0 => {
            let _ = catch_unwind(AssertUnwindSafe(|| detach(parent, &sender).then(|| sender.write_all(&work()))));
            // SAFETY: `_exit` has no preconditions.
            unsafe { libc::_exit(0) }
        }
        child => child,
    };
    drop(sender);
    let (mut answer, mut buffer) = (Vec::new(), [0; 1 << 16]);
    let has_ended = loop {
        match receiver.read(&mut buffer) {
            Ok(0) => break true,
            Ok(count) => answer.extend(&buffer[..count]),
            Err(_) if is_late() => break false,
            Err(_) => {}
        }
    };
    // SAFETY: a late child still holds its socket open, so the id is still its own.
    unsafe {
        if !has_ended {
            libc::kill(child, libc::SIGKILL);
        }
        while libc::waitpid(child, &mut 0, 0) < 0 && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted {}
    }
    Ok(has_ended.then_some(answer))
}

/// In the child: closes inherited files, whose locks and connections would otherwise stay held, and asks Linux to kill
/// the child when its parent dies. Says whether the parent is still alive.
fn detach(parent: u32, kept: &UnixStream) -> bool {
    // SAFETY: the child never uses or drops the owners of these descriptors.
    unsafe {
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL as libc::c_ulong);
        for descriptor in (3..1 << 16).filter(|&descriptor| descriptor != kept.as_raw_fd()) {
            libc::close(descriptor);
        }
    }
    std::os::unix::process::parent_id() == parent
}

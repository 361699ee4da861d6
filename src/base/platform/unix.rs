//! Linux and macOS.

use std::ffi::{CString, c_char, c_int};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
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

/// For a batch job: has USR1 set the first flag, and TERM or INT the second.
pub fn catch_batch_signals([pause, end]: &[Arc<AtomicBool>; 2]) -> io::Result<()> {
    let flags = [(SIGUSR1, pause), (SIGTERM, end), (SIGINT, end)];
    flags.into_iter().try_for_each(|(signal, flag)| signal_hook::flag::register(signal, flag.clone()).map(drop))
}

/// Sends a child USR1.
pub fn ask_to_stop(child: &std::process::Child) {
    // SAFETY: the child has not been reaped, so the id is still its own.
    unsafe { libc::kill(child.id() as libc::pid_t, SIGUSR1) };
}

static CRASH_FILE: AtomicPtr<c_char> = AtomicPtr::new(std::ptr::null_mut());

/// Names the file in which a fatal signal is noted, once [`catch_crashes`] has been called.
pub fn set_crash_file(path: Option<&Path>) {
    let path = path.and_then(|path| CString::new(path.as_os_str().as_bytes()).ok());
    let old = CRASH_FILE.swap(path.map_or(std::ptr::null_mut(), CString::into_raw), Ordering::SeqCst);
    // SAFETY: it came from `into_raw`, and whoever swaps a pointer out is its only owner.
    (!old.is_null()).then(|| drop(unsafe { CString::from_raw(old) }));
}

/// Has the signals of a crash noted before they end the process.
pub fn catch_crashes() {
    extern "C" fn note(signal: c_int) {
        let path = CRASH_FILE.swap(std::ptr::null_mut(), Ordering::SeqCst);
        let cause: &[u8] =
            if signal == libc::SIGABRT { b"it aborted, as for lack of memory" } else { b"a memory or processor fault" };
        // SAFETY: these calls are safe in a handler, and the path is a C string that nothing else now owns.
        unsafe {
            if !path.is_null() {
                let file = libc::open(path, libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC, 0o600);
                libc::write(file, cause.as_ptr().cast(), cause.len());
                libc::close(file);
            }
            libc::raise(signal);
        }
    }
    for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGABRT] {
        // SAFETY: an all-zero action is valid, and the handler has the type that these flags call for.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) =
                (note as *const () as usize, libc::SA_RESETHAND | libc::SA_ONSTACK);
            libc::sigaction(signal, &raw const action, std::ptr::null_mut());
        }
    }
}

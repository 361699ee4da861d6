//! A hard time limit for HiGHS, by solving in a child process that can be killed.
//!
//! Before its root node, HiGHS partitions the objective's binary columns into cliques. That takes quadratic time, which
//! can be minutes. It checks neither the time limit nor the interrupt callback, and no option turns it off.

use std::io::{self, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::{MipResult, Program, Session};
use crate::base::deadline::Deadline;

/// How long after the deadline HiGHS may take to stop by itself, and so keep its incumbent and bound.
const GRACE: Duration = Duration::from_millis(300);

/// Solves a very large integer program precisely, returns soon after the deadline, and leaves nothing running.
pub fn search_apart(program: Program, deadline: &Deadline, gap: f64, max_nodes: Option<u64>) -> MipResult {
    let mut session = Session::new(deadline).precise();
    let mut program = Some(program);
    let mut search = || {
        if let Some(Program { columns, rows }) = program.take() {
            session.add_columns(&columns);
            session.add_rows(&rows);
        }
        session.search(f64::INFINITY, gap, max_nodes)
    };
    if !deadline.is_set() {
        return search();
    }
    // HiGHS looks for its optional solvers once, under a lock that another thread could hold at the fork. Asking for
    // one of them has it look now.
    let _ = Session::new(deadline).model.try_set_option("solver", "hipo");
    in_child(&mut search, deadline, GRACE).unwrap_or_else(|cause| {
        tracing::warn!("cannot start a process for HiGHS, which may now overrun the time limit: {cause}");
        search()
    })
}

/// Runs `search` in a forked child, which is killed if it outlasts the deadline by `grace`, and is always reaped.
/// The child has only this thread, so `search` must take no lock but the allocator's, which `fork` resets.
pub(super) fn in_child(
    search: impl FnOnce() -> MipResult,
    deadline: &Deadline,
    grace: Duration,
) -> io::Result<MipResult> {
    let (mut receiver, mut sender) = UnixStream::pair()?;
    receiver.set_read_timeout(Some(Duration::from_millis(50)))?;
    let parent = std::process::id();
    // SAFETY: the child runs only `search`, never returns into the caller, and makes no call to MPI.
    let child = match unsafe { libc::fork() } {
        -1 => return Err(io::Error::last_os_error()),
        0 => {
            let _ = catch_unwind(AssertUnwindSafe(|| {
                let mut answer = Vec::new();
                if detach(parent, &sender) && ciborium::into_writer(&search(), &mut answer).is_ok() {
                    let _ = sender.write_all(&answer);
                }
            }));
            // SAFETY: `_exit` skips the exit handlers and buffers, which belong to the parent.
            unsafe { libc::_exit(0) }
        }
        child => child,
    };
    drop(sender);
    let (mut answer, mut buffer, mut late_since) = (Vec::new(), [0; 1 << 16], None);
    let is_late = loop {
        match receiver.read(&mut buffer) {
            Ok(0) => break false,
            Ok(count) => answer.extend(&buffer[..count]),
            Err(_) if !deadline.has_passed() => {}
            Err(_) if late_since.get_or_insert_with(Instant::now).elapsed() >= grace => break true,
            Err(_) => {}
        }
    };
    // SAFETY: a late child still holds its socket open, so the id is still its own.
    unsafe {
        if is_late {
            libc::kill(child, libc::SIGKILL);
        }
        while libc::waitpid(child, &mut 0, 0) < 0 && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted {}
    }
    Ok(ciborium::from_reader(&answer[..]).unwrap_or_else(|_| {
        if !is_late {
            tracing::warn!("the process that ran HiGHS ended with no answer, perhaps for lack of memory");
        }
        MipResult::UNKNOWN
    }))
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

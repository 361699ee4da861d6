//! A hard time limit for HiGHS, by solving in a child process that can be killed.
//!
//! Before its root node, HiGHS partitions the objective's binary columns into cliques. That takes quadratic time, which
//! can be minutes. It checks neither the time limit nor the interrupt callback, and no option turns it off.

use std::io;
use std::time::{Duration, Instant};

use super::{MipResult, Program, Session};
use crate::base::deadline::Deadline;
use crate::base::platform;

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

/// Runs `search` in a child process, which is killed if it outlasts the deadline by `grace`.
pub(super) fn in_child(
    search: impl FnOnce() -> MipResult,
    deadline: &Deadline,
    grace: Duration,
) -> io::Result<MipResult> {
    let encoded = || {
        let mut answer = Vec::new();
        ciborium::into_writer(&search(), &mut answer).map_or_else(|_| Vec::new(), |()| answer)
    };
    let mut late_since = None;
    let is_late = || deadline.has_passed() && late_since.get_or_insert_with(Instant::now).elapsed() >= grace;
    let Some(answer) = platform::in_child(encoded, is_late)? else { return Ok(MipResult::UNKNOWN) };
    Ok(ciborium::from_reader(&answer[..]).unwrap_or_else(|_| {
        tracing::warn!("the process that ran HiGHS ended with no answer, perhaps for lack of memory");
        MipResult::UNKNOWN
    }))
}

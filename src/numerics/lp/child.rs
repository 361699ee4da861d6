//! A hard time limit for HiGHS, by solving in a child process that can be killed.
//!
//! Before its root node, HiGHS partitions the objective's binary columns into cliques. That can take minutes, in which it
//! checks neither the time limit nor the interrupt callback. The child is a new program, since some fabrics abort a rank
//! that forks.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use bincode::config::standard;
use serde::{Deserialize, Serialize};

use super::{MipResult, Program, Session};
use crate::base::deadline::Deadline;
use crate::base::{platform, program};

/// The hidden command that calls [`serve`].
pub const SOLVE_COMMAND: &str = "solve-program";
/// How long after the deadline HiGHS may take to stop by itself, and so keep its incumbent and bound.
const GRACE: Duration = Duration::from_millis(300);
const POLL: Duration = Duration::from_millis(50);

#[derive(Serialize, Deserialize)]
struct ChildRequest {
    program: Program,
    seconds: f64,
    gap: f64,
    max_nodes: Option<u64>,
}

fn search(program: Program, deadline: &Deadline, gap: f64, max_nodes: Option<u64>) -> MipResult {
    let mut session = Session::of(&program, deadline).precise();
    drop(program);
    session.search(f64::INFINITY, gap, max_nodes)
}

/// Solves a very large integer program precisely, returns soon after the deadline, and leaves nothing running. A program
/// that only links this library has no child to start, so there HiGHS may overrun.
pub fn search_apart(program: Program, deadline: &Deadline, gap: f64, max_nodes: Option<u64>) -> MipResult {
    let Some(mut command) = program::command().filter(|_| deadline.is_set()) else {
        return search(program, deadline, gap, max_nodes);
    };
    let request = ChildRequest { program, seconds: deadline.seconds_left(), gap, max_nodes };
    in_child(command.arg(SOLVE_COMMAND), request, deadline)
}

/// Sends a child a request, and kills it if it has not answered soon after the deadline.
pub(super) fn in_child(command: &mut Command, request: impl Serialize + Send, deadline: &Deadline) -> MipResult {
    let mut child = match command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn() {
        Ok(child) => child,
        Err(cause) => return MipResult::failed(format!("its process could not be started: {cause}")),
    };
    let (Some(input), Some(output)) = (child.stdin.take(), child.stdout.take()) else { return MipResult::UNKNOWN };
    let (sender, answers) = mpsc::channel();
    thread::scope(|scope| {
        scope.spawn(move || {
            // The pipe stays open until the answer has come, since the child ends when it closes.
            let mut input = BufWriter::new(input);
            let _ = bincode::serde::encode_into_std_write(request, &mut input, standard()).map(|_| input.flush());
            sender.send(bincode::serde::decode_from_std_read(&mut BufReader::new(output), standard()).ok())
        });
        let mut late_since = None;
        let result = loop {
            match answers.recv_timeout(POLL) {
                Ok(Some(result)) => break result,
                Err(RecvTimeoutError::Timeout) if !deadline.has_passed() => {}
                Err(RecvTimeoutError::Timeout) if late_since.get_or_insert_with(Instant::now).elapsed() < GRACE => {}
                Err(RecvTimeoutError::Timeout) => break MipResult::UNKNOWN,
                _ => break MipResult::failed("its process ended with no answer, perhaps for lack of memory".into()),
            }
        };
        let _ = child.kill().and_then(|()| child.wait());
        result
    })
}

/// The child's part: answers the request on standard input, and ends at once if the parent does.
pub fn serve() -> Option<()> {
    // A stop is the parent's to carry out. If a signal to the whole job ended the child, that would look like a failure.
    platform::catch_signals(&Default::default()).ok()?;
    let began = Instant::now();
    let ChildRequest { program, seconds, gap, max_nodes } =
        bincode::serde::decode_from_std_read(&mut io::stdin().lock(), standard()).ok()?;
    thread::spawn(|| {
        let _ = io::stdin().read(&mut [0]);
        platform::exit_now(1)
    });
    let result = search(program, &Deadline::after(Some(seconds - began.elapsed().as_secs_f64())), gap, max_nodes);
    let mut out = io::stdout().lock();
    out.write_all(&bincode::serde::encode_to_vec(result, standard()).ok()?).and_then(|()| out.flush()).ok()
}

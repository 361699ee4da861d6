//! Runs work on a thread of its own, while the caller's thread takes signals and reports progress without holding the GIL.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use goldenhour::{Cancel, Control, Error, Progress};
use pyo3::prelude::*;
use serde_json::{Value, json};

use crate::logs;

/// How often the caller's thread looks for Ctrl-C.
const TICK: Duration = Duration::from_millis(100);
/// As much as a program's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// JSON with the `warnings` and one of `value`, `faults` and `failure`; and some long texts.
pub type Answer = (String, Vec<String>);

fn answer(work: impl FnOnce() -> goldenhour::Result<(Value, Vec<String>)>) -> Answer {
    let (done, warnings) = logs::collecting(|| catch_unwind(AssertUnwindSafe(work)));
    let (key, value, texts) = match done {
        Ok(Ok((value, texts))) => ("value", value, texts),
        Ok(Err(Error::Input(faults))) => ("faults", json!(faults), Vec::new()),
        Ok(Err(error)) => ("failure", error.to_string().into(), Vec::new()),
        Err(panic) => {
            let cause = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
            ("failure", format!("this is a bug in goldenhour: {}", cause.unwrap_or("it panicked")).into(), Vec::new())
        }
    };
    (json!({"warnings": warnings, key: value}).to_string(), texts)
}

/// An exception from a signal's handler or from `on_progress` cancels the work, and is raised once that has stopped.
pub fn in_background(
    py: Python<'_>,
    on_progress: Option<Bound<'_, PyAny>>,
    work: impl FnOnce(&Control<'_>) -> goldenhour::Result<(Value, Vec<String>)> + Send,
) -> PyResult<Answer> {
    let (cancel, latest, (sender, receiver)) = (Cancel::default(), Mutex::new(None::<Progress>), channel());
    let (receiver, slot) = (Mutex::new(receiver), || latest.lock().unwrap_or_else(PoisonError::into_inner));
    let control = Control::default().cancel_with(&cancel).on_progress(|progress| *slot() = Some(*progress));
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn_scoped(scope, move || _ = sender.send(answer(|| work(&control))))?;
        let mut raised = Ok(());
        loop {
            let received = py.detach(|| receiver.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(TICK));
            let progress = slot().take();
            raised = raised.and_then(|()| py.check_signals()).and_then(|()| {
                let Some((call, now)) = on_progress.as_ref().zip(progress) else { return Ok(()) };
                call.call1((now.run, now.steps, now.seconds, now.fraction, now.objective, now.bound)).map(drop)
            });
            raised.is_err().then(|| cancel.cancel());
            if received != Err(RecvTimeoutError::Timeout) {
                return raised.map(|()| received.unwrap_or_default());
            }
        }
    })
}

//! Standard output and standard error. A closed pipe is no failure.

use std::fmt;
use std::io::{IsTerminal, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::json;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::filter_fn;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

use super::bar;
use crate::base::error::{Error, Fault};
use crate::base::progress;

/// Whether each warning and error is a line of JSON, for the Python package to read.
pub static IS_JSON: AtomicBool = AtomicBool::new(false);

/// Prints to standard output.
pub fn say(text: impl fmt::Display) {
    bar::clear();
    let mut out = std::io::stdout().lock();
    let _ = out.write_all(text.to_string().as_bytes()).and_then(|()| out.flush());
}

/// Prints an error, and gives its exit status.
pub fn fail(error: &Error) -> u8 {
    let text = match error {
        Error::Input(faults) if IS_JSON.load(Relaxed) => format!("{}\n", json!({"faults": faults})),
        other if IS_JSON.load(Relaxed) => format!("{}\n", json!({"failure": other.to_string()})),
        Error::Input(faults) => {
            let group = |group: &[Fault]| {
                let causes: String =
                    group.iter().map(|fault| format!("error: {}: {}\n", fault.place, fault.cause)).collect();
                format!("{causes}  To fix: {}\n", group[0].remedy)
            };
            faults.chunk_by(|a, b| a.remedy == b.remedy).map(group).collect()
        }
        other => format!("error: {other}\n"),
    };
    bar::clear();
    let _ = std::io::stderr().write_all(text.as_bytes());
    error.exit_status()
}

/// Sends logs to standard error. On a terminal, a bar takes the place of the lines of progress. Logging never
/// communicates.
pub fn start_logging(is_quiet: bool) {
    let level = if is_quiet { LevelFilter::WARN } else { LevelFilter::INFO };
    let can_draw = std::io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|term| term != "dumb");
    let has_bar = can_draw && !is_quiet;
    let is_line = filter_fn(move |it| *it.level() <= level && !(has_bar && it.target() == progress::TARGET));
    let is_frame = filter_fn(move |it| has_bar && it.target() == progress::TARGET && *it.level() == Level::DEBUG);
    let lines = tracing_subscriber::fmt::layer().log_internal_errors(false).with_writer(|| bar::AboveBar);
    let lines = lines.event_format(Plain).with_filter(is_line);
    let _ = tracing_subscriber::registry().with(lines).with(bar::Drawing.with_filter(is_frame)).try_init();
}

struct Plain;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for Plain {
    fn format_event(&self, context: &FmtContext<'_, S, N>, mut out: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        match *event.metadata().level() {
            Level::WARN if IS_JSON.load(Relaxed) => {
                let mut warning = String::new();
                context.format_fields(Writer::new(&mut warning), event)?;
                return writeln!(out, "{}", json!({"warning": warning}));
            }
            Level::ERROR => out.write_str("error: ")?,
            Level::WARN => out.write_str("warning: ")?,
            _ => {}
        }
        context.format_fields(out.by_ref(), event)?;
        writeln!(out)
    }
}

//! The live bar of progress on a terminal.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};
use tracing::field::{Field, Visit};
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer};

use crate::base::text::printable;

const TICKS: u64 = 1000;

static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn bar() -> MutexGuard<'static, Option<ProgressBar>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn clear() {
    bar().take().inspect(|bar| bar.finish_and_clear());
}

/// Draws the frames of [`crate::base::progress::Meter`].
pub struct Drawing;

#[derive(Default)]
struct BarFrame {
    share: Option<f64>,
    text: String,
}

impl Visit for BarFrame {
    fn record_f64(&mut self, _: &Field, share: f64) {
        self.share = Some(share);
    }

    fn record_str(&mut self, _: &Field, text: &str) {
        self.text = printable(text);
    }

    fn record_debug(&mut self, _: &Field, _: &dyn std::fmt::Debug) {}
}

impl<S: Subscriber> Layer<S> for Drawing {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut frame = BarFrame::default();
        event.record(&mut frame);
        let Some(share) = frame.share else { return clear() };
        let style = || ProgressStyle::with_template("[{bar:12}] {wide_msg}").expect("the template is well formed");
        let mut bar = bar();
        let bar = bar.get_or_insert_with(|| ProgressBar::new(TICKS).with_style(style().progress_chars("=> ")));
        bar.set_position((share * TICKS as f64) as u64);
        bar.set_message(frame.text);
    }
}

/// Standard error. What is written goes above the bar.
pub struct AboveBar;

impl Write for AboveBar {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        let write = || io::stderr().write_all(text).map(|()| text.len());
        bar().as_ref().map_or_else(write, |bar| bar.suspend(write))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

//! How far long work has come. It goes out as events: frequent frames for a terminal's bar, and rare lines for a log.

use std::time::{Duration, Instant};

/// The target of these events. A line is at level `INFO`. A frame is at `DEBUG`, and has the fields `share` and `text`,
/// or no `share` once the work has ended.
pub const TARGET: &str = "goldenhour::progress";
/// Shorter work shows nothing.
const FIRST_FRAME: Duration = Duration::from_millis(500);
pub const FRAME_PERIOD: Duration = Duration::from_millis(200);
/// The time between two lines grows with the time spent, within these limits.
const LINE_PERIOD: (Duration, Duration) = (Duration::from_secs(2), Duration::from_secs(60));

pub struct Meter {
    began: Instant,
    next_frame: Instant,
    next_line: Instant,
}

impl Meter {
    pub fn start() -> Self {
        let began = Instant::now();
        Self { began, next_frame: began + FIRST_FRAME, next_line: began + LINE_PERIOD.0 }
    }

    /// `describe` gives the share of the work that is done, and a text. It is called only if something is due.
    pub fn show(&mut self, describe: impl FnOnce() -> (f64, String)) {
        let now = Instant::now();
        if now < self.next_frame {
            return;
        }
        let ((share, text), spent) = (describe(), now - self.began);
        self.next_frame = now + FRAME_PERIOD;
        tracing::debug!(target: TARGET, share, text = format!("{}{text}", time_left(spent, share)));
        if now >= self.next_line {
            self.next_line = now + (spent / 10).clamp(LINE_PERIOD.0, LINE_PERIOD.1);
            tracing::info!(target: TARGET, "{:.0} s: {text}", spent.as_secs_f64());
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        tracing::debug!(target: TARGET, text = "");
    }
}

/// At the pace so far. Nothing is said until there is a pace to go by.
fn time_left(spent: Duration, share: f64) -> String {
    match spent.as_secs_f64() * (1.0 - share).max(0.0) / share {
        _ if share < 0.005 => String::new(),
        seconds @ ..100.0 => format!("{seconds:.0} s left; "),
        seconds @ ..6000.0 => format!("{:.0} min left; ", seconds / 60.0),
        seconds => format!("{:.1} h left; ", seconds / 3600.0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace() {
        let left = |share| time_left(Duration::from_secs(60), share);
        assert_eq!(
            [1.0, 0.75, 0.2, 0.005, 0.0].map(left),
            ["0 s left; ", "20 s left; ", "4 min left; ", "3.3 h left; ", ""]
        );
    }
}

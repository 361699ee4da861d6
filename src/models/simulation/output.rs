//! Differences between simulated plans. Runs that met the same calls are compared replication by replication, which
//! cancels most of the noise.

use indexmap::IndexMap;
use serde_json::json;

use crate::numerics::statistics::Estimate;
use crate::planning::output::{Finished, Output, OwnFile};

pub const FILE: &str = "comparisons.csv";
const CAPTION: &str = "The share admitted in time, on the same calls, with 95% intervals";
const HEADER: [&str; 5] = ["plan", "against", "difference", "low", "high"];
/// Every pair among this many runs is compared. Later runs are compared with the first alone.
const MOST_PAIRED: usize = 30;

struct Simulated {
    run: usize,
    label: String,
    /// Each replication's calls admitted in time.
    in_time: Vec<f64>,
}

#[derive(Default)]
pub struct Comparisons {
    /// By the seed and calls that they share.
    groups: IndexMap<String, Vec<Simulated>>,
    /// Under [`HEADER`].
    rows: Vec<Vec<String>>,
}

impl Output for Comparisons {
    /// Compares a run with the earlier ones of its group, and adds its difference from the first to its metrics.
    fn add(&mut self, run: &mut Finished<'_>) -> Option<OwnFile> {
        let replications = run.outcome.metrics.get("by_replication")?.as_object()?;
        let [calls, in_time] = ["calls", "in_time"]
            .map(|name| replications.values().filter_map(|row| row[name].as_f64()).collect::<Vec<_>>());
        let group = self.groups.entry(json!([run.seed, run.area.demand_file, calls]).to_string()).or_default();
        let label = run.label();
        for (place, other) in group.iter().enumerate().take(if group.len() < MOST_PAIRED { MOST_PAIRED } else { 1 }) {
            let pairs: Vec<(f64, f64)> =
                (0..calls.len()).map(|at| (in_time[at] - other.in_time[at], calls[at])).collect();
            let difference = Estimate::of_ratio(&pairs);
            let figures = [Some(difference.value), difference.low(), difference.high()];
            let figures = figures.map(|figure| figure.map_or_else(String::new, |figure| format!("{figure:.6}")));
            self.rows.push([label.clone(), other.label.clone()].into_iter().chain(figures).collect());
            if place == 0 {
                run.outcome.metrics.insert("against_run".into(), other.run.into());
                run.outcome.metrics.extend(difference.named("difference"));
            }
        }
        if group.len() < MOST_PAIRED {
            group.push(Simulated { run: run.run, label, in_time });
        }
        None
    }

    fn finish(&mut self, _: &[String]) -> Option<OwnFile> {
        let rows = std::mem::take(&mut self.rows);
        (!rows.is_empty()).then_some(OwnFile::Table { path: FILE, caption: CAPTION, header: &HEADER, rows })
    }
}

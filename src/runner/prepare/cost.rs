//! What to ask a cluster for: a job's core-hours, and the ranks that it can keep busy.

use std::fmt;

use super::run_list::RunList;
use crate::base::error::Result;
use crate::base::text::{counted, printable};

/// A run's time outside its method: some for each run, and some for each demand row.
const OVERHEAD_SECONDS: (f64, f64) = (4e-4, 1.5e-6);
/// A rank needs about this many tasks in each step of a run, or it mostly waits for the slowest.
const TASKS_A_RANK: usize = 4;
/// A rank with less to do than this is not worth queueing for.
const LEAST_SECONDS_A_RANK: f64 = 20.0;
/// The resamples that take as long as their run's search.
const RESAMPLES_A_SEARCH: f64 = 8.0;
/// The ranks to ask for would finish this many times over, by the estimate. A job that is slower still requeues itself.
const MARGIN: f64 = 2.0;
/// The wall time that a job is sized for, unless the user gives another.
pub const USUAL_MINUTES: u32 = 60;
/// The bytes that a run's results take: some for the run, each hospital and each region, and more in `plans.geojson`.
const BYTES: [f64; 3] = [6e3, 70.0, 1000.0];
const MAPPED_BYTES_A_HOSPITAL: f64 = 70.0;
/// The most that the page and its atlas take, and their share of each run until then.
const PAGE_BYTES: (f64, f64) = (30e6, 3e3);

pub struct Cost {
    core_seconds: f64,
    /// The most ranks that it can keep busy.
    useful_ranks: usize,
    /// The seconds of its longest run, on all the ranks that the run can use.
    longest: f64,
    bytes: f64,
    /// The job's file and its overrides, as arguments.
    job: (String, Vec<String>),
}

impl Cost {
    pub fn estimate(run_list: &RunList) -> Result<Self> {
        let (mut core_seconds, mut ranks, mut longest, mut sampled) = (0.0, 0.0, 0.0_f64, 0.0);
        let mut bytes = 0.0;
        for run in run_list.sample() {
            let run = run?;
            let (area, useful) = (run.area(), run.width().div_ceil(TASKS_A_RANK) as f64);
            let limit = run.budget.time_limit_s.map_or(f64::INFINITY, |limit| limit * useful);
            let method = run.problem.core_seconds(area).min(limit);
            let searches = run.uncertainty.resamples as f64 / RESAMPLES_A_SEARCH;
            let resamples = if searches > 0.0 { searches * run.search_seconds() } else { 0.0 };
            let seconds = method + resamples + OVERHEAD_SECONDS.0 + OVERHEAD_SECONDS.1 * area.demand.len() as f64;
            (core_seconds, ranks, sampled) = (core_seconds + seconds, ranks + useful, sampled + 1.0);
            let by_hospital = BYTES[1] + if run.is_mapped { MAPPED_BYTES_A_HOSPITAL } else { 0.0 };
            bytes += BYTES[0] + by_hospital * area.hospitals.len() as f64 + BYTES[2] * area.regions.len() as f64;
            longest = longest.max(seconds / useful);
        }
        let scale = run_list.items.len() as f64 / sampled;
        let core_seconds = core_seconds * scale;
        let ranks = (ranks * scale).min(core_seconds / LEAST_SECONDS_A_RANK).max(1.0).floor();
        let overrides = run_list.source.overrides.iter().flat_map(|setting| ["--set".into(), setting.clone()]);
        let job = (run_list.job.name.clone(), overrides.collect());
        let bytes = bytes * scale + (PAGE_BYTES.1 * run_list.items.len() as f64).min(PAGE_BYTES.0);
        Ok(Self { core_seconds, useful_ranks: ranks as usize, longest, bytes, job })
    }

    /// The cores that should finish the job within a wall time.
    pub fn cores_for(&self, minutes: u32) -> usize {
        ((MARGIN * self.core_seconds / (60.0 * f64::from(minutes))).ceil() as usize).clamp(1, self.useful_ranks)
    }
}

/// A number to two significant figures.
fn roughly(value: f64) -> String {
    let power = value.max(1e-9).log10().floor() - 1.0;
    let unit = 10_f64.powf(power);
    format!("{:.*}", (-power).max(0.0) as usize, (value / unit).round() * unit)
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (hours, cores) = (roughly(self.core_seconds / 3600.0), self.cores_for(USUAL_MINUTES));
        let minutes = roughly((self.core_seconds / cores as f64).max(self.longest) / 60.0);
        writeln!(
            f,
            "Time: roughly {hours} core-hours. That is {minutes} minutes on {}, and it can keep up to {} busy.",
            counted(cores, "rank"),
            self.useful_ranks
        )?;
        writeln!(f, "Disk: roughly {} MB of results.", roughly((self.bytes / 1e6).max(1.0)))?;
        let (job, overrides) = &self.job;
        let arguments =
            shell_words::join([job, "--out", "out"].into_iter().chain(overrides.iter().map(String::as_str)));
        write!(f, "On a cluster: goldenhour submit {}", printable(&arguments))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn estimates_have_two_figures() {
        assert_eq!([0.000_123, 0.56, 7.04, 12_345.0].map(roughly), ["0.00012", "0.56", "7.0", "12000"]);
    }
}

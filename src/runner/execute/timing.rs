//! `timing.json`: where the time of a job's latest start went. The scaling benchmark reads it.

use std::path::Path;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::algorithms::team::{Group, Teamwork, Traffic};
use crate::base::error::{Error, Result};
use crate::io::store::{Versioned, check_format};

/// One rank's seconds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RankTime {
    pub compute: f64,
    /// In collectives, and for a run to work on.
    pub waiting: f64,
    /// Reading inputs, storing matrices and publishing results.
    pub io: f64,
    /// Writing checkpoints, on a thread beside the computing ones.
    pub checkpoints: f64,
    /// Of the thread that leads its solving.
    #[serde(default)]
    pub traffic: Traffic,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct RunProfile {
    pub width: usize,
    /// Seconds to build the method's tables, which every member spends.
    pub setup: f64,
    pub steps: Vec<Teamwork>,
    /// Seconds to score the plan.
    pub finish: f64,
    /// Collectives outside its steps.
    #[serde(default)]
    pub agreements: usize,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct JobTiming {
    pub format: u32,
    pub threads: usize,
    /// Runs solved.
    pub runs: usize,
    /// From the start of MPI to the results being written.
    pub wall: f64,
    /// The part of it from the first run handed out to the last stored.
    pub solving: f64,
    /// Processor seconds that rank 0 spent putting runs into the result files, and the part of that which was done during `solving`.
    pub publishing: f64,
    #[serde(default)]
    pub publishing_early: f64,
    /// Processor seconds that rank 0 spent taking in finished runs, and handing out their ranks again.
    pub dispatching: f64,
    /// Seconds for one small all-gather over all ranks. Only with `--profile`.
    pub collective: Option<f64>,
    pub ranks: Vec<RankTime>,
    /// Only with `--profile`.
    pub profiles: Vec<RunProfile>,
}

impl JobTiming {
    pub const FORMAT: u32 = 1;

    pub fn read(path: &Path) -> Result<Self> {
        let bytes = crate::io::input::read_bytes(path)?;
        let unreadable = |cause| Error::unreadable(path, cause);
        check_format(
            path,
            "timing",
            serde_json::from_slice::<Versioned>(&bytes).map_err(unreadable)?.format,
            Self::FORMAT,
        )?;
        serde_json::from_slice(&bytes).map_err(unreadable)
    }
}

/// The median seconds of a small all-gather. Every rank must call this.
pub fn time_collective(world: &Group) -> f64 {
    let mut seconds: Vec<f64> = (0..101)
        .map(|_| {
            let start = Instant::now();
            world.all_gather(&[0_u8; 32]);
            start.elapsed().as_secs_f64()
        })
        .collect();
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

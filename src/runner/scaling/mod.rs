//! `scaling`: how well finished jobs used their ranks, and a projection to more.

mod plot;
mod replay;

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::RangedU64ValueParser;

use crate::base::error::{Error, Result};
use crate::io::store::{Folder, write_atomically};
use crate::report::plain_table;
use crate::runner::timing::{RankTime, Timing};
use replay::{Costs, Workload};

#[derive(Args)]
pub struct ScalingArgs {
    /// A folder of series, each a folder of `run --profile` outputs on different numbers of ranks. In a series whose
    /// name ends in "weak", the work grows with the ranks
    dir: PathBuf,
    /// The numbers of ranks to project to
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "64,512,1024,4096", value_parser = RangedU64ValueParser::<usize>::new().range(1..=16_384))]
    project: Vec<usize>,
    /// Project each strong series of sweeps as one of this many runs, drawn in turn from those measured
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    runs: usize,
    /// The least cost of an all-gather between two ranks, in microseconds. Ranks on one node measure less than a
    /// network gives
    #[arg(long, value_name = "MICROSECONDS", default_value_t = 30)]
    latency_us: u32,
}

/// One number of ranks in a series.
pub struct Row {
    pub ranks: usize,
    pub runs: usize,
    pub is_projected: bool,
    pub seconds: f64,
    pub efficiency: f64,
    /// The shares of all ranks' time spent on compute, waiting and I/O.
    pub shares: [f64; 3],
    /// For a measured row, the seconds that the projection's method gives from the first row's task times, and from its
    /// own. The second is free of any change in the cores' speed between the two jobs.
    replayed: Option<[f64; 2]>,
}

pub fn scaling(args: &ScalingArgs) -> Result<String> {
    let mut all = Vec::new();
    for dir in folders(&args.dir)? {
        let timings: Result<Vec<Timing>> =
            folders(&dir)?.iter().map(|out| Timing::read(&out.join(Folder::TIMING))).collect();
        let name = dir.file_name().unwrap_or_default().display().to_string();
        let mut timings = timings?;
        timings.sort_by_key(|timing| timing.ranks.len());
        if timings.iter().any(|timing| timing.profiles.is_empty() || timing.ranks.is_empty() || timing.threads == 0) {
            return Err(Error::input(
                dir.display(),
                "a job here has no task times",
                "run each with --profile and --overwrite",
            ));
        }
        all.extend(series(&timings, name.ends_with("weak"), args).map(|rows| (name, rows)));
    }
    if all.is_empty() {
        return Err(Error::input(
            args.dir.display(),
            "no series is here",
            "run slurm/scaling, which fills such a folder",
        ));
    }
    let tables: String = all.iter().map(|(name, rows)| format!("{name}\n{}\n\n", table(rows))).collect();
    let text =
        format!("{tables}Projected rows are not measurements: they replay measured task times and collective costs.\n");
    write_atomically(&args.dir.join("scaling.txt"), text.as_bytes())?;
    write_atomically(&args.dir.join("scaling.svg"), plot::draw(&all)?.as_bytes())?;
    Ok(format!("{text}The table and its plot are in {}.\n", args.dir.display()))
}

fn folders(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(dir).map_err(|cause| Error::unreadable(dir, cause))?;
    let mut folders: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(|path| path.is_dir()).collect();
    folders.sort();
    Ok(folders)
}

/// The measured rows, then the projected. The job on the fewest ranks gives the task times.
fn series(timings: &[Timing], is_weak: bool, args: &ScalingArgs) -> Option<Vec<Row>> {
    let (base, widest) = (timings.first()?, timings.last()?);
    let base_ranks = base.ranks.len();
    let costs = Costs::measure(base, widest, f64::from(args.latency_us) * 1e-6);
    let is_sweep = base.runs > 1;
    let workload = |ranks: usize, strong_runs: usize| match (is_weak, is_sweep) {
        (false, _) => Workload { runs: if is_sweep { strong_runs } else { 1 }, task_copies: 1 },
        (true, true) => Workload { runs: (base.runs * ranks).div_ceil(base_ranks), task_copies: 1 },
        (true, false) => Workload { runs: 1, task_copies: ranks.div_ceil(base_ranks) },
    };
    let efficiency = |base_seconds: f64, seconds: f64, ranks: usize| {
        base_seconds / seconds * if is_weak { 1.0 } else { base_ranks as f64 / ranks as f64 }
    };
    let measured = timings.iter().map(|timing| {
        let ranks = timing.ranks.len();
        let sum = |part: fn(&RankTime) -> f64| timing.ranks.iter().map(part).sum::<f64>();
        Row {
            ranks,
            runs: timing.runs,
            is_projected: false,
            seconds: timing.wall,
            efficiency: efficiency(base.wall, timing.wall, ranks),
            shares: shares([
                sum(|rank| rank.compute),
                sum(|rank| rank.waiting),
                sum(|rank| rank.io + rank.checkpoints),
            ]),
            replayed: Some(
                [(base, workload(ranks, base.runs)), (timing, Workload { runs: timing.runs, task_copies: 1 })]
                    .map(|(times, workload)| replay::replay(times, workload, &costs, ranks).wall),
            ),
        }
    });
    let base_seconds = replay::replay(base, workload(base_ranks, args.runs), &costs, base_ranks).wall;
    let projected = args.project.iter().filter(|&&ranks| ranks > widest.ranks.len()).map(|&ranks| {
        let workload = workload(ranks, args.runs);
        let replayed = replay::replay(base, workload, &costs, ranks);
        Row {
            ranks,
            runs: workload.runs,
            is_projected: true,
            seconds: replayed.wall,
            efficiency: efficiency(base_seconds, replayed.wall, ranks),
            shares: shares([
                replayed.compute,
                replayed.wall * ranks as f64 - replayed.compute - replayed.io,
                replayed.io,
            ]),
            replayed: None,
        }
    });
    Some(measured.chain(projected).collect())
}

fn shares(seconds: [f64; 3]) -> [f64; 3] {
    seconds.map(|part| part / seconds.iter().sum::<f64>())
}

fn table(rows: &[Row]) -> String {
    let header =
        ["", "Ranks", "Runs", "Seconds", "Efficiency", "Compute", "Waiting", "I/O", "Replay's error", "On own times"];
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let cells = |row: &Row| {
        let kind = if row.is_projected { "projected" } else { "measured" };
        let mut cells = vec![
            kind.into(),
            row.ranks.to_string(),
            row.runs.to_string(),
            format!("{:.2}", row.seconds),
            percent(row.efficiency),
        ];
        cells.extend(row.shares.map(percent));
        cells.extend(
            row.replayed.into_iter().flatten().map(|seconds| format!("{:+.1}%", 100.0 * (seconds / row.seconds - 1.0))),
        );
        cells
    };
    plain_table(header.map(str::to_owned).into(), rows.iter().map(cells), 1)
}

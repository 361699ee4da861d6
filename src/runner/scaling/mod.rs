//! `scaling`: how well finished jobs used their ranks, and a projection to more.

mod plot;
mod replay;

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::RangedU64ValueParser;

use crate::algorithms::team::Traffic;
use crate::base::error::{Error, Result};
use crate::io::store::{Folder, write_atomically};
use crate::report::plain_table;
use crate::runner::execute::timing::{JobTiming, RankTime};
use replay::{MessageCosts, Workload};

#[derive(Args)]
pub struct ScalingArgs {
    /// A folder of series, each a folder of `run --profile` outputs on different numbers of ranks. In a series whose
    /// name ends in "weak", the work grows with the ranks. Projections of a series are compared with its job
    /// named "reference", if it has one, such as the same proof at the usual width
    dir: PathBuf,
    /// The numbers of ranks to project to
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "64,512,1024,4096", value_parser = RangedU64ValueParser::<usize>::new().range(1..=16_384))]
    project: Vec<usize>,
    /// Project each strong series of sweeps as one of this many runs, drawn in turn from those measured
    #[arg(long, value_name = "N", default_value_t = 10_000, value_parser = RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    runs: usize,
    /// Project each strong series of one run as if each of its steps had this many times the tasks
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = RangedU64ValueParser::<usize>::new().range(1..=16_384))]
    widen: usize,
    /// The least cost of an all-gather between two ranks, in microseconds. Ranks on one node measure less than a
    /// network gives
    #[arg(long, value_name = "MICROSECONDS", default_value_t = 30)]
    latency_us: u32,
}

/// One number of ranks in a series.
pub struct ScalingRow {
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
    /// For a measured row of one thread a rank: what was counted, and what the method gives from the first row.
    traffic: Option<[Traffic; 2]>,
}

pub fn scaling(args: &ScalingArgs) -> Result<String> {
    let mut all = Vec::new();
    for dir in folders(&args.dir)? {
        let (references, jobs): (Vec<_>, Vec<_>) = folders(&dir)?
            .into_iter()
            .filter(|out| out.join(Folder::TIMING).exists())
            .partition(|out| out.ends_with("reference"));
        let read = |out: &PathBuf| JobTiming::read(&out.join(Folder::TIMING));
        let (reference, mut timings) =
            (references.first().map(read).transpose()?, jobs.iter().map(read).collect::<Result<Vec<_>>>()?);
        let name = dir.file_name().unwrap_or_default().display().to_string();
        timings.sort_by_key(|timing| timing.ranks.len());
        let is_empty =
            |timing: &JobTiming| timing.profiles.is_empty() || timing.ranks.is_empty() || timing.threads == 0;
        if timings.iter().chain(&reference).any(is_empty) {
            return Err(Error::input(
                dir.display(),
                "a job here has no task times",
                "run each with --profile and --overwrite",
            ));
        }
        if !name.ends_with("weak") && timings.iter().any(|timing| timing.runs != timings[0].runs) {
            let cause = "its jobs solved different numbers of runs, so they show nothing of strong scaling";
            return Err(Error::input(dir.display(), cause, "measure each on the same job, from its start"));
        }
        all.extend(series(&timings, reference.as_ref(), name.ends_with("weak"), args).map(|rows| (name, rows)));
    }
    if all.is_empty() {
        return Err(Error::input(
            args.dir.display(),
            "no series is here",
            "run slurm/scaling, which fills such a folder",
        ));
    }
    let tables: String =
        all.iter().map(|(name, rows)| format!("{name}\n{}\n\n{}", table(rows), traffic_table(rows))).collect();
    let text =
        format!("{tables}Projected rows are not measurements: they replay measured task times and collective costs.\n");
    let folder = Folder::new(&args.dir, crate::io::store::Readers::Anyone);
    write_atomically(&folder.target("scaling.txt"), text.as_bytes())?;
    write_atomically(&folder.target("scaling.svg"), plot::draw(&all)?.as_bytes())?;
    Ok(format!("{text}The table and its plot are in {}.\n", args.dir.display()))
}

fn folders(dir: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(dir).map_err(|cause| Error::unreadable(dir, cause))?;
    let mut folders: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(|path| path.is_dir()).collect();
    folders.sort();
    Ok(folders)
}

/// The measured rows, then the projected. The job on the fewest ranks gives the task times.
fn series(
    timings: &[JobTiming],
    reference: Option<&JobTiming>,
    is_weak: bool,
    args: &ScalingArgs,
) -> Option<Vec<ScalingRow>> {
    let (base, widest) = (timings.first()?, timings.last()?);
    let base_ranks = base.ranks.len();
    let costs = MessageCosts::measure(base, widest, f64::from(args.latency_us) * 1e-6);
    let is_sweep = base.runs > 1;
    let workload = |ranks: usize, strong_runs: usize, task_copies: usize| match (is_weak, is_sweep) {
        (false, true) => Workload { runs: strong_runs, task_copies: 1 },
        (false, false) => Workload { runs: 1, task_copies },
        (true, true) => Workload { runs: (base.runs * ranks).div_ceil(base_ranks), task_copies: 1 },
        (true, false) => Workload { runs: 1, task_copies: ranks.div_ceil(base_ranks) },
    };
    let efficiency = |base_seconds: f64, seconds: f64, ranks: usize| {
        base_seconds / seconds * if is_weak { 1.0 } else { base_ranks as f64 / ranks as f64 }
    };
    let measured = timings.iter().map(|timing| {
        let ranks = timing.ranks.len();
        let sum = |part: fn(&RankTime) -> f64| timing.ranks.iter().map(part).sum::<f64>();
        let count = |part: fn(Traffic) -> usize| timing.ranks.iter().map(|rank| part(rank.traffic)).sum();
        let counted = Traffic {
            tasks: count(|it| it.tasks),
            collectives: count(|it| it.collectives),
            messages: count(|it| it.messages),
        };
        let replayed =
            [(base, workload(ranks, base.runs, 1)), (timing, Workload { runs: timing.runs, task_copies: 1 })]
                .map(|(times, workload)| replay::replay(times, workload, &costs, ranks));
        ScalingRow {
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
            traffic: (timing.threads == 1 && counted.tasks > 0).then_some([counted, replayed[0].traffic]),
            replayed: Some(replayed.map(|replayed| replayed.wall)),
        }
    });
    let seconds_on =
        |ranks| replay::replay(reference.unwrap_or(base), workload(ranks, args.runs, args.widen), &costs, ranks).wall;
    let base_seconds = if is_weak { seconds_on(base_ranks) } else { seconds_on(1) / base_ranks as f64 };
    let projected = args.project.iter().filter(|&&ranks| ranks > widest.ranks.len()).map(|&ranks| {
        let workload = workload(ranks, args.runs, args.widen);
        let replayed = replay::replay(base, workload, &costs, ranks);
        ScalingRow {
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
            traffic: None,
        }
    });
    Some(measured.chain(projected).collect())
}

fn shares(seconds: [f64; 3]) -> [f64; 3] {
    seconds.map(|part| part / seconds.iter().sum::<f64>())
}

fn table(rows: &[ScalingRow]) -> String {
    let header =
        ["", "Ranks", "Runs", "Seconds", "Efficiency", "Compute", "Waiting", "I/O", "Replay's error", "On own times"];
    let percent = |share: f64| format!("{:.1}%", 100.0 * share);
    let cells = |row: &ScalingRow| {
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

/// What the ranks counted in each measured job, beside what the replay expects of it.
fn traffic_table(rows: &[ScalingRow]) -> String {
    let header = ["", "Ranks", "Tasks", "Replayed", "Collectives", "Replayed", "Messages", "Replayed"];
    let cells = |row: &ScalingRow| {
        let both = row.traffic?.map(|traffic| [traffic.tasks, traffic.collectives, traffic.messages]);
        let counts = [row.ranks].into_iter().chain((0..3).flat_map(|at| [both[0][at], both[1][at]]));
        Some(["counted".into()].into_iter().chain(counts.map(|count| count.to_string())).collect())
    };
    let rows: Vec<Vec<String>> = rows.iter().filter_map(cells).collect();
    if rows.is_empty() {
        String::new()
    } else {
        format!("{}\n\n", plain_table(header.map(str::to_owned).into(), rows, 1))
    }
}

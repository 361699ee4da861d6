//! What a batch job does: it starts the ranks, stops them before the time limit, and queues itself again until its part is done.

use std::path::Path;
use std::process::Child;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::commands::{self, fields};
use super::submission::Submission;
use crate::base::error::{Error, Result};
use crate::base::{platform, program};
use crate::io::store::starts::{Start, now_ms};
use crate::io::store::{Folder, Readers, write_atomically};
use crate::runner::cluster::{STOPPED, slurm_job, variable};
use crate::runner::publish::status;

/// How long the script waits for `submit` to make the folder ready.
const PATIENCE: Duration = Duration::from_secs(600);
const TICK: Duration = Duration::from_millis(100);
/// The longest time between two looks at the time limit, and the time before a look that failed is repeated.
const LOOKS: (f64, f64) = (120.0, 5.0);
/// The ranks stop this many seconds before the time limit, or this percentage of the time if that is less.
/// `GOLDENHOUR_MARGIN_S` and `GOLDENHOUR_MARGIN_PERCENT` override them.
const MARGIN: (usize, usize) = (60, 25);
/// The job gives up after so many starts in a row that store nothing.
const MOST_IDLE_STARTS: u32 = 3;

fn now() -> f64 {
    now_ms() as f64 / 1e3
}

/// When to stop the ranks. Slurm's own `--signal` may come a minute early, and does not suit a short job.
struct Clock<'a> {
    job: &'a str,
    began: f64,
    end: f64,
    next_look: f64,
}

impl Clock<'_> {
    fn stop_time(&self) -> f64 {
        let percent = variable("GOLDENHOUR_MARGIN_PERCENT").unwrap_or(MARGIN.1);
        let margin = variable("GOLDENHOUR_MARGIN_S").unwrap_or(MARGIN.0) as f64;
        self.end - margin.min((self.end - self.began) * percent as f64 / 100.0)
    }

    /// It asks Slurm again before it says so, since the limit may have been extended.
    fn is_up(&mut self) -> bool {
        if now() >= self.next_look.min(self.stop_time()) {
            let description = commands::ask("scontrol", &["show", "job", self.job]);
            let end = description
                .as_ref()
                .ok()
                .and_then(|text| fields(text).get("EndTime").map(|end| end.parse().unwrap_or(f64::MAX)));
            (self.end, self.next_look) =
                (end.unwrap_or(self.end), now() + if end.is_some() { LOOKS.0 } else { LOOKS.1 });
        }
        now() >= self.stop_time()
    }
}

fn await_submission(out: &Path, token: &str) -> Result<Submission> {
    let start = Instant::now();
    loop {
        match Submission::read(out)? {
            Some(submission) if submission.token == token => return Ok(submission),
            // Tokens are times, so a longer or greater one is of a later submission.
            Some(other) if (other.token.len(), &*other.token) > (token.len(), token) => break,
            _ if start.elapsed() > PATIENCE => break,
            _ => sleep(5 * TICK),
        }
    }
    Err(Error::input(
        out.display(),
        "this job's submission is not there",
        "put --out on storage that every node sees, and submit again",
    ))
}

fn start_ranks(submission: &Submission, out: &Path, is_shard: bool) -> Result<Child> {
    // A binding belongs to the step that the job was submitted from.
    let mut srun =
        commands::without("srun", |name| name.starts_with("SLURM_CPU_BIND") || name.starts_with("SLURM_MEM_BIND"));
    let plugin = std::env::var("GOLDENHOUR_PMI").or_else(|_| std::env::var("SLURM_MPI_TYPE")).unwrap_or_else(|_| {
        let plugins = commands::without("srun", |_| false)
            .arg("--mpi=list")
            .output()
            .map(|done| [done.stdout, done.stderr].concat());
        let has_pmix = plugins.is_ok_and(|plugins| String::from_utf8_lossy(&plugins).contains("pmix"));
        if has_pmix && !crate::runner::cluster::is_mpich() { "pmix" } else { "pmi2" }.into()
    });
    // Some releases of srun do not inherit the job's cores per task. Under --export=NONE, none would pass on the modules.
    srun.args(["--export=ALL", "--kill-on-bad-exit", &format!("--mpi={plugin}")]);
    srun.args(variable("SLURM_CPUS_PER_TASK").map(|cores| format!("--cpus-per-task={cores}")));
    srun.args(program::words().unwrap_or_default())
        .args(["run", "--submitted", "--out"])
        .arg(out)
        .args(&submission.options);
    if let Some(shards) = submission.shards.filter(|_| is_shard) {
        let index = variable("SLURM_ARRAY_TASK_ID").and_then(|task| task.checked_sub(shards.first_task));
        srun.arg(format!("--shard={}/{}", index.unwrap_or(shards.count), shards.count));
    }
    srun.arg("--").arg(&submission.file).current_dir(&submission.working_dir);
    srun.spawn()
        .map_err(|cause| Error::Failed(format!("cannot start srun in {}: {cause}", submission.working_dir.display())))
}

/// Whether the job should queue itself again, and has not been cancelled or requeued by Slurm.
fn is_wanted(job: &str, was_told_to_end: bool) -> bool {
    let Ok(description) = commands::insist("scontrol", &["show", "job", job]) else { return !was_told_to_end };
    let fields = fields(&description);
    let is_preempted = fields.get("PreemptTime").is_some_and(|time| time.parse::<u64>().is_ok());
    fields.get("JobState") == Some(&"RUNNING") || fields.get("Reason") == Some(&"TimeLimit") || is_preempted
}

/// Counts this start among those in a row that stored nothing, and says whether those are too many.
fn is_stuck(folder: &Folder, job: &str, has_stored: bool) -> Result<bool> {
    let target = folder.state_target(&format!("{job}.idle"));
    if has_stored {
        let _ = std::fs::remove_file(&target.path);
        return Ok(false);
    }
    let idle = 1 + std::fs::read_to_string(&target.path).ok().and_then(|count| count.parse::<u32>().ok()).unwrap_or(0);
    write_atomically(&target, idle.to_string().as_bytes()).map(|()| idle >= MOST_IDLE_STARTS)
}

/// Runs one start of a batch job, and gives its exit status, which is 0 only if its part is done.
pub fn batch(out: &Path, token: &str, is_shard: bool) -> Result<u8> {
    let signals: [Arc<AtomicBool>; 2] = Default::default();
    platform::catch_batch_signals(&signals).map_err(|cause| Error::Failed(format!("cannot catch signals: {cause}")))?;
    let (began, job) =
        (now(), slurm_job().ok_or_else(|| Error::input("batch", "this is no Slurm job", "use `goldenhour submit`"))?);
    let mut submission = await_submission(out, token)?;
    let folder = Folder::new(out, Readers::of_file(&out.join(Folder::RECORD)));
    let end = variable("SLURM_JOB_END_TIME").map_or(began + 60.0 * f64::from(submission.minutes), |end| end as f64);
    let (mut clock, before) = (Clock { job: &job, began, end, next_look: began }, folder.stored_work());
    let (mut ranks, mut is_stopping) = (start_ranks(&submission, out, is_shard)?, false);
    // On cancellation and pre-emption the ranks get TERM too. This outlives it, so that they can save.
    let ended = loop {
        if let Some(ended) = ranks.try_wait().map_err(|cause| Error::Failed(cause.to_string()))? {
            break ended;
        }
        if !is_stopping && (signals.iter().any(|signal| signal.load(Relaxed)) || clock.is_up()) {
            platform::ask_to_stop(&ranks);
            is_stopping = true;
        }
        sleep(TICK);
    };

    let mut status = ended.code().map_or(1, |code| code as u8);
    let own_start = Start::all(&folder).into_iter().rfind(|start| start.slurm_job.as_ref() == Some(&job));
    let has_failed_runs =
        status == 1 && own_start.is_some_and(|start| start.has_ended && start.updated_ms as f64 > 1e3 * began);
    if ![0, 2, 3].contains(&status) && !has_failed_runs {
        let why = if status == STOPPED {
            "stopped before its part was done".into()
        } else {
            format!("lost a rank ({ended})")
        };
        if !is_wanted(&job, signals[1].load(Relaxed)) {
            tracing::info!("The job {why}, and Slurm is ending it. Every finished step is saved.");
            status = STOPPED;
        } else if is_stuck(&folder, &job, folder.stored_work() != before)? {
            let remedy = if status == STOPPED {
                "one step needs a longer time limit, so raise --minutes"
            } else {
                "see the errors above, and ask for more memory if ranks were killed"
            };
            tracing::error!(
                "The job {why}, and {MOST_IDLE_STARTS} starts in a row have made no progress, so it ends here: {remedy}."
            );
            status = 1;
        } else {
            tracing::info!("The job {why}. Requeueing to carry on.");
            match commands::insist("scontrol", &["requeue", &job]) {
                Ok(_) => return Ok(STOPPED),
                Err(cause) => tracing::error!("Slurm would not requeue it, so submit it again: {cause}"),
            }
            status = STOPPED;
        }
        if !is_shard {
            let _ = status::report(out).inspect_err(|error| tracing::warn!("the result files lag behind: {error}"));
        }
    }
    // Slurm may requeue a job that it ends, so only then is a stop not the last word.
    if !is_shard && status != STOPPED {
        submission.exit_status = Some(status);
        submission.write(&folder)?;
    }
    Ok(status)
}

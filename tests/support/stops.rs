//! Seeded stops of a job, each resumed on another layout.

use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::{Layout, Scratch, signal, wait_until};

const LAYOUTS: [Layout; 5] = [Layout(0, 1), Layout(0, 2), Layout(2, 1), Layout(3, 1), Layout(2, 2)];
/// A signal, and whether every rank gets it or only one.
pub const KINDS: [(&str, bool); 5] = [("KILL", true), ("TERM", true), ("USR1", false), ("KILL", false), ("INT", true)];

/// Cases for a rural area, whose state is spread over ranks or whose root is shared: two swarms, a wide proof, and Benders.
pub const SHARED_WORK: &str = r#"
[[case]]
model = "mistriage"
method = "bpso"
params = { access_min = 30, min_volume = 30, max_volume = 90 }
solve = { particles = 13, max_rounds = 40 }
[[case]]
model = "nested"
method = "bpso"
params.max_centers = 8
solve = { particles = 9, max_rounds = 8 }
[[case]]
model = "mistriage"
method = "exact"
params = { access_min = 30, min_volume = 30, max_volume = 90 }
solve = { max_rounds = 1, subproblems = 24, max_nodes = 6, gap = 0 }
[[case]]
model = "surge"
params = { relocate = 2, direct_share = 0.7, scenarios = 140, fresh_scenarios = 0, mean_injuries = 60 }
solve = { candidates = 3, gap = 0, max_rounds = 16 }
"#;

pub struct Stop {
    /// Whether the job was still running when the signal came.
    pub was_running: bool,
    /// Whether the next start took up a checkpoint.
    pub was_resumed: bool,
    /// From a signal that can be caught until the ranks had saved and gone.
    pub seconds_to_go: Option<f64>,
    pub answers: Vec<Value>,
}

/// Starts `job.toml`, stops it at a seeded moment within `longest`, and finishes it.
pub fn stop_and_resume(scratch: &Scratch, seed: u64, longest: Duration) -> Stop {
    let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let (name, is_for_all) = KINDS[seed as usize % KINDS.len()];
    let first = random.random_range(if is_for_all { 0 } else { 2 }..LAYOUTS.len());
    let second = (first + random.random_range(1..LAYOUTS.len())) % LAYOUTS.len();
    let out = format!("stop-{seed}");
    // Where the signal can be caught, only it causes a save.
    let period = if name == "KILL" { "0.02" } else { "1000" };
    let mut running = scratch.run(LAYOUTS[first], &out).args(["--checkpoint-every", period]).start();
    wait_until("the job has started", || running.err().contains("to solve") || running.has_ended());
    std::thread::sleep(longest.mul_f64(random.random()));

    let ranks = running.ranks();
    let targets = if is_for_all { &ranks[..] } else { &ranks[random.random_range(0..ranks.len())..][..1] };
    let signalled = Instant::now();
    if !running.has_ended() {
        targets.iter().for_each(|&rank| signal(rank, name));
    }
    let is_alive =
        |rank: &u32| std::fs::read_to_string(format!("/proc/{rank}/stat")).is_ok_and(|stat| !stat.contains(") Z"));
    wait_until("the ranks have gone", || !ranks.iter().any(is_alive));
    let seconds_to_go = (name != "KILL").then(|| signalled.elapsed().as_secs_f64());
    let stopped = running.finish();
    assert!(name == "KILL" || [0, 75].contains(&stopped.status), "{name} gave {}:\n{}", stopped.status, stopped.err);

    let resumed = scratch.run(LAYOUTS[second], &out).exits(0);
    Stop {
        was_running: stopped.status != 0,
        was_resumed: resumed.err.contains("resumes"),
        seconds_to_go,
        answers: scratch.answers(&out),
    }
}

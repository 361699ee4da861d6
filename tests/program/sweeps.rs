//! Large sweeps: their status, changes of mind, runs that fail, and `submit` with a stand-in for Slurm.

use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::ENDLESS;
use crate::support::{ALONE, Call, Layout, Scratch, assert_mentions, signal, wait_until};

fn sweep(values: &str) -> Scratch {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("[solve]\nmax_rounds = 1\n[sweep]\naccess_min = {values}"));
    scratch
}

fn status(scratch: &Scratch) -> Value {
    serde_json::from_str(&scratch.goldenhour(0).args(["status", "out", "--json"]).finish().out).unwrap_or_default()
}

#[test]
fn a_run_keeps_its_id_and_its_result_when_the_sweep_changes() {
    let scratch = sweep("{ from = 25, to = 45, step = 10 }");
    scratch.run(ALONE, "out").exits(0);
    let before = scratch.runs("out");
    let changed = ["sweep.access_min=[20, 30, 45]", "solve.time_limit_s=1000"];
    assert_mentions(&scratch.run(ALONE, "out").set(&changed).exits(0).err, &["2 runs to solve"]);
    assert_eq!(scratch.runs("out")[2]["id"], before[2]["id"]);
    scratch.run(ALONE, "out").exits(0);
    assert_eq!(scratch.runs("out"), before);

    let chosen = format!("plan.run={}", before[1]["id"].as_str().unwrap());
    scratch.run(ALONE, "scored").set(&["method=evaluate", "plan.from=out/results.json", &chosen]).exits(0);
    assert_eq!(scratch.runs("scored")[1]["objective"], before[1]["objective"]);
}

#[test]
fn status_counts_a_running_job_and_report_publishes_all_that_a_killed_one_stored() {
    let scratch = Scratch::with_area();
    let cases =
        "[[case]]\nmethod = \"evaluate\"\n[[case]]\nsolve.max_rounds = 1\n[[case]]\nmin_volume = 10\nmax_volume = 40";
    scratch.job("mistriage", &format!("[solve]\ngap = 0\n{cases}\n{ENDLESS}"));
    let running = scratch.run(ALONE, "out").start();
    wait_until("two runs are done", || status(&scratch)["done"] == 2 && status(&scratch)["running"] == 1);
    signal(running.ranks()[0], "KILL");
    running.finish();
    let _ = std::fs::remove_file(scratch.path("out/results.csv"));
    scratch.goldenhour(0).args(["report", "out"]).exits(0);
    assert_eq!(scratch.read("out/results.csv").lines().count(), 3);
    let counted = status(&scratch);
    assert!(counted["total"] == 3 && counted["published"] == 2 && counted["complete"] == false, "{counted}");
}

#[test]
fn a_run_that_crashes_twice_is_recorded_as_failed_and_the_rest_go_on() {
    let scratch = Scratch::with_area();
    let doomed = format!("[[case]]\nmin_volume = 10\nmax_volume = 40\n{ENDLESS}");
    scratch.job("mistriage", &format!("[solve]\ngap = 0\n{doomed}\n[[case]]\nmethod = \"evaluate\""));
    let start = || {
        let running = scratch.run(ALONE, "out").start();
        wait_until("the run is under way", || running.err().contains("in run 0"));
        running
    };
    for _ in 0..2 {
        let running = start();
        signal(running.ranks()[0], "ABRT");
        running.finish();
    }
    assert_mentions(&scratch.run(ALONE, "out").exits(1).err, &["run 0", "aborted"]);
    let counted = status(&scratch);
    assert!(counted["done"] == 1 && counted["failed"] == 1 && counted["complete"] == false, "{counted}");
    assert!(scratch.runs("out").iter().all(|run| run["status"] != "no_plan"));
    let again = start();
    signal(again.ranks()[0], "TERM");
    assert_eq!(again.finish().status, 75);
}

#[test]
fn no_swept_key_lines_up_with_the_shards() {
    let scratch = Scratch::new();
    scratch.generate("area", 8, 40, &[]);
    scratch.job("mistriage", "[sweep]\nseed = { from = 1, to = 40, step = 1 }\nmethod = [\"evaluate\", \"exact\"]");
    for shard in 0..4 {
        let out = format!("shard-{shard}");
        scratch.run(ALONE, &out).args(["--shard", &format!("{shard}/4")]).exits(0);
        let runs = scratch.runs(&out);
        let proofs = runs.iter().filter(|run| run["method"] == "exact").count();
        assert!(runs.len() == 20 && (8..=12).contains(&proofs), "{proofs} of {}", runs.len());
    }
}

#[test]
fn the_files_that_ranks_write_in_pieces_are_those_that_rank_0_writes_alone() {
    let scratch = Scratch::with_area();
    let cases =
        "[[case]]\nmethod = \"bpso\"\n[[case]]\nmethod = \"impact\"\n[[case]]\nmodel = \"coverage\"\ncenters = 3\n";
    scratch.job("mistriage", &format!("[solve]\nmax_rounds = 1\n[sweep]\nseed = [1, 2]\n{cases}"));
    let files = || {
        let names =
            ["results.json", "results.csv", "plans.geojson", "impact.csv", "across.csv", "atlas.json", "report.html"];
        let arrays = hdf5::File::open(scratch.path("out/results.h5")).unwrap();
        let volumes = arrays.dataset("by_center/volume").unwrap().read_raw::<f64>().unwrap();
        (names.map(|name| scratch.read(&format!("out/{name}"))), volumes)
    };
    let (said, shared) = (scratch.run(Layout(2, 1), "out").exits(0).out, files());
    // With nothing left to solve, every file is written again from the journal.
    assert_eq!(scratch.run(ALONE, "out").exits(0).out, said);
    assert!(files() == shared);
}

/// `submit`, where the only commands are stand-ins with these bodies.
fn submit(scratch: &Scratch, commands: &[(&str, &str)]) -> Call {
    for (name, body) in commands {
        scratch.write(&format!("bin/{name}"), format!("#!/bin/sh\n{body}\n"));
        std::fs::set_permissions(scratch.path(&format!("bin/{name}")), PermissionsExt::from_mode(0o755)).unwrap();
    }
    scratch
        .goldenhour(0)
        .env("PATH", scratch.path("bin").to_str().unwrap())
        .args(["submit", "job.toml", "--out", "out"])
}

#[test]
fn submit_changes_nothing_unless_slurm_takes_the_job() {
    let scratch = sweep("[25, 30]");
    assert_mentions(&submit(&scratch, &[]).args(["--dry-run"]).exits(0).out, &["#SBATCH --ntasks=1", "--time=60"]);
    assert_mentions(&submit(&scratch, &[]).exits(2).err, &["`sbatch` cannot be started"]);
    assert!(!scratch.path("out").exists());
    scratch.run(ALONE, "out").exits(0);
    let before = scratch.runs("out");
    let rejecting = [("sbatch", "echo invalid partition >&2; exit 1")];
    assert_mentions(&submit(&scratch, &rejecting).args(["--overwrite"]).exits(2).err, &["invalid partition"]);
    let taking = [("sbatch", "echo \"$@\" >queued; echo 41"), ("squeue", "echo PENDING")];
    submit(&scratch, &taking).set(&["access_min=soon"]).exits(2);
    assert!(scratch.runs("out") == before && !scratch.path("queued").exists());

    let said = submit(&scratch, &taking).args(["--", "--qos=long"]).exits(0).out;
    assert_mentions(&(said + &scratch.read("queued")), &["job 41", "goldenhour status out", "--qos=long"]);
    assert_mentions(&submit(&scratch, &taking).exits(2).err, &["queued or running", "scancel 41"]);
}

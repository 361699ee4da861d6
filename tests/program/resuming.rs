use std::time::Duration;

use crate::stops::{KINDS, SHARED_WORK, stop_and_resume};
use crate::support::{ALONE, Layout, Scratch, assert_mentions, signal, wait_until};
use crate::{ENDLESS, QUICK};

#[test]
fn every_kind_of_stop_resumes_on_another_layout_to_the_same_answers() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}[sweep]\nseed = [1, 2]\n[[case]]\nsolve.max_rounds = 20\n[[case]]\nmethod = \"bpso-published\"\nsolve.max_rounds = 300"));
    check_stops(&scratch);
}

#[test]
fn so_does_a_stop_of_work_that_stays_on_its_ranks() {
    let scratch = Scratch::with_rural_area();
    scratch.write("job.toml", format!("area.dir = \"area\"\n{SHARED_WORK}"));
    check_stops(&scratch);
}

fn check_stops(scratch: &Scratch) {
    let seconds = scratch.run(Layout(0, 2), "unbroken").exits(0).seconds;
    let stops: Vec<_> = (0..KINDS.len() as u64)
        .map(|seed| stop_and_resume(scratch, seed, Duration::from_secs_f64(seconds / 2.0)))
        .collect();
    for (stop, kind) in stops.iter().zip(KINDS) {
        assert_eq!(stop.answers, scratch.answers("unbroken"), "{kind:?}");
        assert_eq!(stop.seconds_to_go.is_none(), kind.0 == "KILL");
    }
    assert!(stops.iter().any(|stop| stop.was_running && stop.was_resumed));
}

#[test]
fn usr1_to_mpirun_saves_and_exits_75_with_partial_results_readable_throughout() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "[[case]]\n[[case]]\nmethod = \"evaluate\"");
    let running = scratch.run(Layout(2, 1), "out").set(&[ENDLESS]).start();
    wait_until("a run is published", || scratch.path("out/results.json").exists() && !scratch.runs("out").is_empty());
    assert_eq!(
        (&scratch.json("out/results.json")["complete"], &scratch.runs("out")[0]["run"]),
        (&false.into(), &1.into())
    );
    signal(running.child.id(), "USR1");
    let done = running.finish();
    assert_eq!(done.status, 75, "{}", done.err);
    assert_mentions(&done.out, &["Run the same command to resume"]);
    assert_eq!(scratch.state_files("out", "checkpoint").len(), 1);
}

#[test]
fn adding_values_to_a_sweep_solves_only_the_new_runs() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}[sweep]\nunder_weight = [0.8, 0.4]"));
    scratch.run(ALONE, "out").exits(0);
    let before = scratch.runs("out");
    assert_mentions(&scratch.run(ALONE, "out").exits(0).err, &["0 runs to solve"]);
    // A default written out, or 30 as 30.0, is no change.
    let longer = ["sweep.under_weight=[1.0, 0.8, 0.6, 0.4]", "bypass_min=0", "access_min=30.0", "keep=[]"];
    assert_mentions(&scratch.run(ALONE, "out").set(&longer).exits(0).err, &["2 runs to solve"]);
    let after = scratch.runs("out");
    assert_eq!([&after[1]["seconds"], &after[3]["seconds"]], [&before[0]["seconds"], &before[1]["seconds"]]);
    scratch.run(ALONE, "fresh").set(&longer).exits(0);
    assert_eq!(scratch.answers("out"), scratch.answers("fresh"));
}

#[test]
fn changed_parameters_and_inputs_are_named_and_nothing_is_overwritten_unasked() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    scratch.run(ALONE, "out").exits(0);
    let results = scratch.read("out/results.json");
    let changed = scratch.run(ALONE, "out").set(&["access_min=25"]).exits(2);
    assert_mentions(&changed.err, &["`params.access_min` was 30 and is now 25", "--overwrite"]);
    scratch.write("area/demand.csv", scratch.read("area/demand.csv") + "extra,40,-100,25,R1\n");
    assert_mentions(&scratch.run(ALONE, "out").exits(2).err, &["demand.csv has changed"]);
    scratch.run(ALONE, "out").args(["--overwrite"]).set(&["acess_min=25"]).exits(2);
    assert_eq!(scratch.read("out/results.json"), results);

    scratch.write("out/notes.txt", "mine");
    scratch.run(ALONE, "out").args(["--overwrite"]).exits(0);
    assert_ne!(scratch.read("out/results.json"), results);
    assert_eq!(scratch.read("out/notes.txt"), "mine");
    scratch.write("other/results.csv", "someone else's");
    assert_mentions(&scratch.run(ALONE, "other").exits(2).err, &["results.csv of another job"]);
}

#[test]
fn a_second_job_is_refused_while_the_first_lives_and_not_after_it_is_killed() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    let first = scratch.run(ALONE, "out").set(&[ENDLESS]).start();
    wait_until("the first has started", || first.err().contains("to solve"));
    assert_mentions(&scratch.run(ALONE, "out").args(["--overwrite"]).exits(2).err, &["another job is running"]);
    signal(first.child.id(), "KILL");
    first.finish();
    scratch.run(ALONE, "out").args(["--overwrite"]).exits(0);
}

#[test]
fn shards_merge_into_the_result_of_one_job() {
    let scratch = Scratch::with_area();
    scratch.job(
        "mistriage",
        &format!("{QUICK}[sweep]\nseed = [1, 2, 3, 4]\n[[case]]\n[[case]]\nmethod = \"evaluate\"\nplan.run = 2"),
    );
    scratch.run(ALONE, "whole").exits(0);
    let shard = |shard: &str| scratch.run(ALONE, "split").args(["--shard", shard]);
    assert_mentions(&shard("0/3").exits(0).out, &[" of 8 runs"]);
    for running in [shard("1/3").start(), shard("2/3").start()] {
        assert_eq!(running.finish().status, 0);
    }
    assert_eq!(scratch.answers("split"), scratch.answers("whole"));
}

#[test]
fn a_run_cut_off_by_the_clock_says_so() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "[solve]\ntime_limit_s = 0.2");
    let done = scratch.run(Layout(2, 1), "out").set(&[ENDLESS]).exits(0);
    assert_mentions(&done.out, &["cut off by the clock"]);
    assert_eq!(scratch.runs("out")[0]["cut_off_by_clock"], true);
}

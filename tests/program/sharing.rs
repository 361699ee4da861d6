//! Folders and files on a cluster's storage, whose locks may do nothing or fail.

use crate::shards::{flock_that_gives, run_with_kills};
use crate::support::{ALONE, Scratch, assert_mentions, signal, wait_until};
use crate::{ENDLESS, QUICK};

#[test]
fn shards_merge_where_locks_do_nothing_though_some_are_killed() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}[sweep]\nseed = [1, 2, 3, 4]\n\"travel.detour\" = [1.2, 1.3, 1.4, 1.5]"));
    scratch.run(ALONE, "whole").exits(0);
    let library = flock_that_gives(&scratch, "0");
    for seed in 0..2 {
        let out = format!("split-{seed}");
        assert_eq!(run_with_kills(&scratch, &library, &out, seed), [""; 0]);
        assert_eq!(scratch.answers(&out), scratch.answers("whole"));
    }
}

#[test]
fn another_job_is_refused_where_locks_do_nothing() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "[sweep]\nseed = [1, 2]");
    let library = flock_that_gives(&scratch, "0");
    let run = |options: &[&str]| scratch.run(ALONE, "out").set(&[ENDLESS]).args(options).env("LD_PRELOAD", &library);
    let first = run(&["--shard", "0/2"]).start();
    wait_until("the first has started", || first.err().contains("to solve"));
    assert_mentions(&run(&["--overwrite"]).exits(2).err, &["another job is running"]);
    assert_mentions(&run(&["--shard", "0/2"]).exits(2).err, &["the same shard is running"]);
    assert_mentions(&run(&["--shard", "1/2", "--set", "access_min=20"]).exits(2).err, &["a shard of another job"]);
    signal(first.child.id(), "TERM");
    assert_eq!(first.finish().status, 75);
    assert!(scratch.state_files("out", "lease").is_empty());
}

#[test]
fn a_job_whose_claim_was_taken_over_publishes_no_more() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "");
    let running = scratch.run(ALONE, "out").set(&[ENDLESS]).start();
    wait_until("it has started", || running.err().contains("to solve"));
    scratch.state_files("out", "lease").iter().for_each(|lease| std::fs::remove_file(lease).unwrap());
    assert_mentions(&running.finish().err, &["lost its claim"]);
}

#[test]
fn hdf5_files_are_read_where_locks_fail() {
    let scratch = Scratch::with_area();
    let file = hdf5::File::create(scratch.path("area/drive.h5")).unwrap();
    for (name, table) in [("demand", "area/demand.csv"), ("hospital", "area/hospitals.csv")] {
        let table = scratch.read(table);
        let ids = table.lines().skip(1).map(|row| row.split(',').next().unwrap().parse().unwrap());
        file.new_dataset_builder().with_data(&ids.collect::<Vec<hdf5::types::VarLenUnicode>>()).create(name).unwrap();
    }
    file.new_dataset::<f32>().shape([800, 30]).create("minutes").unwrap().write_raw(&[20.0; 24_000]).unwrap();
    file.close().unwrap();
    scratch.job("mistriage", &format!("[travel]\nground_minutes = \"drive.h5\"\n{QUICK}"));
    let library = flock_that_gives(&scratch, "errno = EAGAIN, -1");
    scratch.goldenhour(0).args(["check", "job.toml"]).env("LD_PRELOAD", &library).exits(0);
    scratch.run(ALONE, "out").set(&["method=evaluate"]).env("LD_PRELOAD", &library).exits(0);
}

#[test]
fn doctor_says_what_a_folder_does() {
    let scratch = Scratch::new();
    let doctor = |out: &str| scratch.goldenhour(2).args(["doctor", "--out", out]);
    assert_mentions(&doctor("not/made").exits(0).out, &["renames: work", "hold on this node", "can use it"]);
    let library = flock_that_gives(&scratch, "0");
    assert_mentions(&doctor(".").env("LD_PRELOAD", &library).exits(0).out, &["apart: work", "silently do nothing"]);
    assert_mentions(&doctor("flock.c").exits(1).out, &["could not be tested"]);
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

//! How a job is started and sized: launchers, widths, and what `check` and `scaling` say of them.

use std::time::Duration;

use crate::QUICK;
use crate::stops::stop_and_resume;
use crate::support::{ALONE, Layout, Scratch, assert_mentions, number};

#[test]
fn copies_that_do_not_know_of_each_other_are_refused() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    let done = scratch.run(ALONE, "out").env("PMI_SIZE", "4").exits(2);
    assert_mentions(&done.err, &["another MPI's launcher started 4 copies", "`goldenhour doctor`"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn an_interactive_step_s_plugin_is_left_alone() {
    let shell = [
        ("SLURM_PTY_PORT", "1"),
        ("SLURM_JOBID", "1"),
        ("SLURM_STEP_ID", "0"),
        ("SLURM_NODELIST", "node"),
        ("SLURM_STEP_NUM_TASKS", "4"),
        ("PMIX_RANK", "0"),
        ("PMIX_NAMESPACE", "slurm.pmix.1.0"),
    ];
    let scratch = Scratch::new();
    let call = shell.into_iter().fold(scratch.goldenhour(0), |call, (name, value)| call.env(name, value));
    assert_mentions(&call.args(["doctor"]).exits(0).out, &["over 1 rank"]);
}

#[test]
fn wide_searches_and_proofs_resume_on_other_layouts_to_the_same_answers() {
    let scratch = Scratch::with_area();
    let cases = "[[case]]\nsolve.particles = 70\n[[case]]\nmethod = \"exact\"\nsolve.subproblems = 40\n";
    scratch.job("mistriage", &format!("{QUICK}{cases}[[case]]\nmethod = \"exact\""));
    let seconds = scratch.run(Layout(3, 1), "unbroken").exits(0).seconds;
    let unbroken = scratch.answers("unbroken");
    assert_eq!([&unbroken[1]["status"], &unbroken[2]["status"]], ["optimal"; 2]);
    assert!((number(&unbroken[1]["objective"]) / number(&unbroken[2]["objective"]) - 1.0).abs() <= 0.001);
    for seed in 0..3 {
        assert_eq!(stop_and_resume(&scratch, seed, Duration::from_secs_f64(seconds / 2.0)).answers, unbroken);
    }
}

#[test]
fn check_asks_for_more_ranks_for_more_work() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "");
    let asked = |settings: &[&str]| {
        let text = scratch.goldenhour(0).args(["check", "job.toml"]).set(settings).exits(0).out;
        assert_mentions(&text, &["core-hours", "MB of results", "goldenhour submit job.toml --out out"]);
        let ranks = text.split_once("keep up to ").unwrap().1.split(' ').next().unwrap().parse::<usize>();
        (ranks.unwrap(), text)
    };
    assert_eq!(asked(&[]).0, 1);
    // However long it is, a run cannot use more ranks than its width allows.
    let long = "solve.max_rounds=1000000";
    assert_eq!([asked(&[long]).0, asked(&[long, "solve.particles=4096"]).0], [8, 256]);
    let (ranks, text) = asked(&[long, "sweep.seed=[1, 2, 3]"]);
    assert_eq!(ranks, 24);
    assert_mentions(&text, &["--set 'sweep.seed=[1, 2, 3]'"]);
}

#[test]
fn the_projection_expects_the_tasks_and_collectives_that_ranks_count() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}particles = 80"));
    for ranks in [1, 5] {
        scratch.run(Layout(ranks, 1), &format!("series/islands/{ranks}")).args(["--profile"]).exits(0);
    }
    let text = scratch.goldenhour(0).args(["scaling", "series"]).exits(0).out;
    let row = text.lines().rfind(|line| line.starts_with("counted")).unwrap();
    let counts: Vec<f64> = row.split_whitespace().skip(1).map(|count| count.parse().unwrap()).collect();
    assert!(counts[1] >= 60.0 && counts[1] == counts[2] && counts[3] == counts[4], "{text}");
}

#[test]
fn a_long_sweep_s_files_are_whole_though_later_runs_bring_new_columns() {
    let scratch = Scratch::new();
    scratch.generate("area", 10, 50, &[]);
    let cases = "[[case]]\nmethod = \"evaluate\"\n[[case]]\nmodel = \"coverage\"\nmethod = \"evaluate\"";
    scratch.job("mistriage", &format!("[sweep]\nseed = {:?}\n{cases}", (1..=4000).collect::<Vec<_>>()));
    scratch.run(ALONE, "out").exits(0);
    let mut table = csv::Reader::from_path(scratch.path("out/results.csv")).unwrap();
    let column = table.headers().unwrap().iter().position(|name| name == "ground_share").unwrap();
    let cells: Vec<bool> = table.records().map(|row| row.unwrap()[column].is_empty()).collect();
    let arrays = hdf5::File::open(scratch.path("out/results.h5")).unwrap();
    let shares = arrays.dataset("metrics/ground_share").unwrap().read_raw::<f64>().unwrap();
    let expected: Vec<bool> = (0..8000).map(|run| run < 4000).collect();
    assert!(cells == expected && shares.iter().map(|share| share.is_nan()).eq(expected));
    assert!(arrays.dataset("runs/run").unwrap().read_raw::<u64>().unwrap().into_iter().eq(0..8000));
}

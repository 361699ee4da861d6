//! The quality and speed of the `mistriage` search. Name parts to run only those: `cargo bench --bench search -- year`.

#[path = "../tests/support/mod.rs"]
mod support;

use serde_json::Value;
use support::{Layout, OHIO, OHIO_YEAR, Scratch, median, number};

const TWO_CORES: Layout = Layout(2, 1);

fn main() {
    support::benchmark(&[("quality", quality), ("year", year), ("sweep", sweep), ("states", states)]);
}

/// The one run of `job.toml`, on both cores.
fn solve(scratch: &Scratch, settings: &[&str]) -> Value {
    scratch.run(TWO_CORES, "out").args(["--overwrite"]).set(settings).exits(0);
    scratch.runs("out").remove(0)
}

fn column(runs: &[Value], field: &str) -> Vec<f64> {
    runs.iter().map(|run| number(&run[field])).collect()
}

fn least_and_most(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), &value| (least.min(value), most.max(value)))
}

fn quality(scratch: &Scratch) -> Option<()> {
    let at_45: &[&str] = &["access_min=45", "bypass_min=0"];
    println!(
        "| Area and setting | Best known | Best of ten seeds | Median | Worst | Seconds |\n|---|--:|--:|--:|--:|--:|"
    );
    for (area, name, settings, known) in [
        ("ohio", "greenfield", &[][..], 0.193_083),
        ("ohio", "22 centres", &["max_centers=22"], 0.200_103),
        ("ohio", "access 45, bypass 0", at_45, 0.020_876),
        ("ohio-60", "greenfield", &[], 0.318_313),
        ("ohio-60", "access 45, bypass 0", at_45, 0.111_997),
    ] {
        scratch.real_job("mistriage", area, OHIO)?;
        let runs: Vec<Value> =
            (1..=10).map(|seed| solve(scratch, &[settings, &[&format!("seed={seed}")]].concat())).collect();
        let ((best, worst), middle) = (least_and_most(&column(&runs, "objective")), median(column(&runs, "objective")));
        assert!(best > 0.99 * known && worst < 1.02 * known, "{area}, {name}: {best} to {worst}, against {known}");
        println!(
            "| `{area}`, {name} | {known:.6} | {best:.6} | {middle:.6} | {worst:.6} | {:.1} |",
            median(column(&runs, "seconds"))
        );
    }
    Some(())
}

fn year(scratch: &Scratch) -> Option<()> {
    println!("| Area | Objective | Seconds, whole command | MB a rank |\n|---|--:|--:|--:|");
    for (area, constraints) in [("ohio", OHIO), ("ohio-year", OHIO_YEAR)] {
        scratch.real_job("mistriage", area, constraints)?;
        let (done, memory) = scratch.run(TWO_CORES, area).start().finish_watching_memory();
        println!(
            "| `{area}` | {:.6} | {:.1} | {memory:.0} |",
            number(&scratch.runs(area)[0]["objective"]),
            done.seconds
        );
    }
    Some(())
}

fn sweep(scratch: &Scratch) -> Option<()> {
    let done = scratch.run_job(support::shared_job("ohio-sweep")?, TWO_CORES, "out").exits(0);
    let runs = scratch.runs("out");
    let count = |field: &str| runs.iter().filter(|run| !run[field].is_null()).count();
    println!(
        "{} runs in {:.1} minutes: {} have a plan, and {} say why not.",
        runs.len(),
        done.seconds / 60.0,
        count("plan"),
        count("reason")
    );
    Some(())
}

/// No reference values exist here, so the default is compared with a search of three times the work.
fn states(scratch: &Scratch) -> Option<()> {
    println!(
        "| Hospitals | Patients | Gini | Three times the work | Default, best of three seeds | Worst | Seconds |\n|--:|--:|--:|--:|--:|--:|--:|"
    );
    for (hospitals, gini) in [(60, "0.25"), (170, "0.75"), (500, "0.5")] {
        let patients = 35 * hospitals;
        scratch.generate("area", hospitals, patients, &["--gini", gini, "--overwrite"]);
        scratch.job("mistriage", OHIO);
        let flights = format!("max_flights={}", patients / 100);
        let runs: Vec<Value> = (1..=3).map(|seed| solve(scratch, &[&flights, &format!("seed={seed}")])).collect();
        let longer = number(&solve(scratch, &[&flights, "seed=4", "solve.max_rounds=120"])["objective"]);
        let (best, worst) = least_and_most(&column(&runs, "objective"));
        println!(
            "| {hospitals} | {patients} | {gini} | {longer:.6} | {best:.6} | {worst:.6} | {:.1} |",
            median(column(&runs, "seconds"))
        );
    }
    Some(())
}

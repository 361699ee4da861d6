//! The quality and speed of the searches. Name parts to run only those: `cargo bench --bench search -- year`.

#[path = "../tests/support/mod.rs"]
mod support;

use std::path::Path;

use serde_json::Value;
use support::{Layout, OHIO, OHIO_YEAR, Scratch, median, number};

const TWO_CORES: Layout = Layout(2, 1);

fn main() {
    support::benchmark(&[("quality", quality), ("year", year), ("sweep", sweep), ("states", states), ("swarm", swarm)]);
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

/// `bpso` against `lns`, and against itself with no attraction to the bests, for the same rounds.
fn swarm(scratch: &Scratch) -> Option<()> {
    println!("| Area | `lns` | Seconds | `bpso` | Seconds | With no attraction | Worse by, with its standard error |");
    println!("|---|--:|--:|--:|--:|--:|--:|");
    let compare = |name: &str, job: &Path| {
        let run = |settings: &[&str]| {
            scratch.run_job(job, Layout(0, 2), "out").args(["--overwrite"]).set(settings).exits(0);
            scratch.runs("out").remove(0)
        };
        let three = |seed: u64| {
            let seed = format!("seed={seed}");
            let [lns, bpso] = ["method=lns", "method=bpso"].map(|method| run(&[&seed, method]));
            let rounds = format!("solve.max_rounds={}", bpso["steps"]);
            [lns, bpso, run(&[&seed, "method=bpso", "solve.swarm_attraction=0", &rounds])]
        };
        let runs: Vec<[Value; 3]> = (1..=10).map(three).collect();
        let mean = |of: &dyn Fn(&[Value; 3]) -> f64| runs.iter().map(of).sum::<f64>() / 10.0;
        let [lns, bpso, alone] = [0, 1, 2].map(|at| mean(&|three| number(&three[at]["objective"])));
        let [lns_seconds, seconds] = [0, 1].map(|at| mean(&|three| number(&three[at]["seconds"])));
        let loss =
            |three: &[Value; 3]| 100.0 * (number(&three[2]["objective"]) - number(&three[1]["objective"])) / bpso;
        let error = (mean(&|three| (loss(three) - mean(&loss)).powi(2)) / 9.0).sqrt();
        println!(
            "| {name} | {lns:.6} | {lns_seconds:.1} | {bpso:.6} | {seconds:.1} | {alone:.6} | {:.2}% ± {error:.2} |",
            mean(&loss)
        );
    };
    for (hospitals, gini) in [(60, "0.25"), (170, "0.75"), (500, "0.5")] {
        scratch.generate("area", hospitals, 35 * hospitals, &["--gini", gini, "--overwrite"]);
        scratch.job("mistriage", &OHIO.replace("61", &(35 * hospitals / 100).to_string()));
        compare(&format!("Synthetic, {hospitals} hospitals"), Path::new("job.toml"));
    }
    for (area, limits) in [("ohio", OHIO), ("ohio-year", OHIO_YEAR)] {
        scratch.real_job("mistriage", area, limits)?;
        compare(&format!("`{area}`"), Path::new("job.toml"));
    }
    compare("`ohio-nested`", &support::shared_job("ohio-nested")?);
    Some(())
}

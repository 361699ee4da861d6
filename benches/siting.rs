//! `nested`, `coverage` and the exact methods. Name parts to run only those.

#[path = "../tests/support/mod.rs"]
mod support;

use std::path::Path;

use serde_json::Value;
use support::{Layout, OHIO, Scratch, median, number, shared_job};

const TWO_CORES: Layout = Layout(2, 1);

fn main() {
    support::benchmark(&[
        ("nested", nested),
        ("nested-year", nested_year),
        ("maryland", maryland),
        ("maryland-exact", maryland_exact),
        ("covering", covering),
        ("bounds", bounds),
        ("generated-bounds", generated_bounds),
    ]);
}

fn nested(scratch: &Scratch) -> Option<()> {
    let job = shared_job("ohio-nested")?;
    println!("| Seed | Objective (best known 20.84375) | Seconds |\n|--:|--:|--:|");
    for seed in 1..=5 {
        let done =
            scratch.run_job(&job, TWO_CORES, "out").args(["--overwrite"]).set(&[&format!("seed={seed}")]).exits(0);
        println!("| {seed} | {} | {:.1} |", scratch.runs("out")[0]["objective"], done.seconds);
    }
    Some(())
}

fn nested_year(scratch: &Scratch) -> Option<()> {
    let larger = [
        "area.dir=../data/areas/ohio-year",
        "min_volume=240",
        "max_volume=980",
        "min_volume_intermediate=60",
        "max_volume_intermediate=980",
        "max_flights=1660",
    ];
    let (done, memory) =
        scratch.run_job(shared_job("ohio-nested")?, TWO_CORES, "out").set(&larger).start().finish_watching_memory();
    let run = &scratch.runs("out")[0];
    println!("{}, objective {}, in {:.0} s and {memory:.0} MB a rank.", run["status"], run["objective"], done.seconds);
    Some(())
}

/// The runs of the Maryland grid, each with its best known value, and the seconds for all.
fn maryland_grid(scratch: &Scratch, settings: &[&str]) -> Option<(Vec<(Value, f64)>, f64)> {
    let done = scratch.run_job(shared_job("maryland")?, TWO_CORES, "out").set(settings).exits(0);
    let mut table = csv::Reader::from_path(support::data()?.join("maryland_best_known.csv")).unwrap();
    let known = table.deserialize().map(|row| row.unwrap());
    let paired = scratch.runs("out").into_iter().zip(known).map(
        |(run, (standard, centres, depots, share)): (Value, (u64, u64, u64, f64))| {
            assert_eq!(
                ["standard_min", "centers", "depots"].map(|key| run["params"][key].as_u64().unwrap()),
                [standard, centres, depots]
            );
            (run, share)
        },
    );
    Some((paired.collect(), done.seconds))
}

fn maryland(scratch: &Scratch) -> Option<()> {
    let (runs, seconds) = maryland_grid(scratch, &[])?;
    let gains: Vec<f64> = runs.iter().map(|(run, known)| number(&run["objective"]) - known).collect();
    let count = |holds: fn(f64) -> bool| gains.iter().filter(|&&gain| holds(gain)).count();
    println!(
        "{} cells in {seconds:.0} s: {} have a bound, {} are proved, {} are within 0.0005 of the best known or better, and {} are better. The worst is {:.6} short.",
        gains.len(),
        runs.iter().filter(|(run, _)| run["bound"].is_number()).count(),
        runs.iter().filter(|(run, _)| run["status"] == "optimal").count(),
        count(|gain| gain >= -0.0005),
        count(|gain| gain > 1e-6),
        -gains.iter().copied().fold(0.0, f64::min)
    );
    Some(())
}

/// The time limit of each exact solve. `PROOF_SECONDS` overrides it.
fn exact_seconds(default: &str) -> String {
    std::env::var("PROOF_SECONDS").unwrap_or_else(|_| default.into())
}

/// The cells run side by side, so each has one core, except the last to finish.
fn maryland_exact(scratch: &Scratch) -> Option<()> {
    let limit = exact_seconds("60");
    let (runs, seconds) = maryland_grid(scratch, &["method=exact", &format!("solve.time_limit_s={limit}")])?;
    let (proved, open): (Vec<_>, Vec<_>) = runs.iter().map(|(run, _)| run).partition(|run| run["status"] == "optimal");
    println!(
        "With {limit} s a cell, and {seconds:.0} s in all: {} cells proved to 0.1%, in a median of {:.1} s. The widest other gap is {:.1}%. {} bounds cut off a best known value.",
        proved.len(),
        median(proved.iter().map(|run| number(&run["seconds"])).collect()),
        100.0 * open.iter().map(|run| number(&run["gap"])).fold(0.0, f64::max),
        runs.iter().filter(|(run, known)| number(&run["bound"]) < known - 1e-6).count()
    );
    Some(())
}

/// The instances of Máximo, Cordeau and Nascimento (2023, doi:10.1111/itor.13387), against their published values.
fn covering(scratch: &Scratch) -> Option<()> {
    let dir = support::data()?.join("covering");
    let limit = format!("solve.time_limit_s={}", exact_seconds("30"));
    println!("| Instance | Sites | Published | Covered | Short | Gap | Seconds |\n|---|--:|--:|--:|--:|--:|--:|");
    let (mut shortfalls, mut optima_reached) = (Vec::new(), 0);
    for row in csv::Reader::from_path(dir.join("optima.csv")).unwrap().deserialize() {
        let (instance, sites, published, status): (String, u32, f64, String) = row.unwrap();
        let call = scratch.run_job(dir.join(&instance).join("job.toml"), TWO_CORES, "out").args(["--overwrite"]);
        let seconds = call.set(&[&format!("centers={sites}"), &limit]).exits(0).seconds;
        let run = &scratch.runs("out")[0];
        let (covered, gap) = (number(&run["metrics"]["covered"]), 100.0 * number(&run["gap"]));
        let short = 100.0 * (1.0 - covered / published);
        println!(
            "| {instance} | {sites} | {published}, {status} | {covered} | {short:.3}% | {gap:.2}% | {seconds:.0} |"
        );
        optima_reached += usize::from(status == "proved" && covered >= published);
        shortfalls.push(short);
    }
    let mean = shortfalls.iter().sum::<f64>() / shortfalls.len() as f64;
    println!("The mean is {mean:.3}% short, and {optima_reached} proved optima are reached.");
    Some(())
}

const BOUNDS: &str = "| Area and setting | Objective | Bound | Gap | Seconds |\n|---|--:|--:|--:|--:|";

/// Prints a row of `BOUNDS`.
fn prove(scratch: &Scratch, name: &str, job: &Path, settings: &[&str], seconds: &str) {
    let limit = format!("solve.time_limit_s={}", exact_seconds(seconds));
    let call = scratch.run_job(job, TWO_CORES, "out").args(["--overwrite"]);
    let done = call.set(settings).set(&["method=exact", &limit]).exits(0);
    let [objective, bound, gap] = ["objective", "bound", "gap"].map(|field| number(&scratch.runs("out")[0][field]));
    println!("| {name} | {objective:.6} | {bound:.6} | {:.1}% | {:.0} |", 100.0 * gap, done.seconds);
}

fn bounds(scratch: &Scratch) -> Option<()> {
    let nested = shared_job("ohio-nested")?;
    println!("{BOUNDS}");
    for (area, seconds) in [("ohio-60", "60"), ("ohio", "120")] {
        scratch.real_job("mistriage", area, OHIO)?;
        for (name, settings) in
            [("access 30, bypass -9", &[][..]), ("access 45, bypass 0", &["access_min=45", "bypass_min=0"])]
        {
            prove(scratch, &format!("`{area}`, {name}"), &scratch.path("job.toml"), settings, seconds);
        }
    }
    prove(scratch, "`ohio-nested`", &nested, &[], "300");
    Some(())
}

/// The same proof on synthetic states, to which nothing was tuned.
fn generated_bounds(scratch: &Scratch) -> Option<()> {
    println!("{BOUNDS}");
    scratch.job("mistriage", OHIO);
    for (hospitals, gini) in [(60, "0.25"), (170, "0.75")] {
        scratch.generate("area", hospitals, 35 * hospitals, &["--gini", gini, "--overwrite"]);
        prove(scratch, &format!("{hospitals} hospitals, Gini {gini}"), &scratch.path("job.toml"), &[], "60");
    }
    Some(())
}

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
        "{} cells in {seconds:.0} s: {} within 0.0005 of the best known or better, and {} better. The worst is {:.6} short.",
        gains.len(),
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

/// Maximal covering of every Ohio row. The peer is timed if `python3` has spopt and PuLP.
fn covering(scratch: &Scratch) -> Option<()> {
    let ohio = support::data()?.join("areas/ohio");
    let read = |name: &str| std::fs::read_to_string(ohio.join(name)).unwrap();
    scratch.write("area/hospitals.csv", read("hospitals.csv"));
    scratch.write("area/demand.csv", read("demand.csv").replacen("iss", "unused", 1));
    scratch.job("coverage", "[params]\ncenters = 22\ndepots = 0\nstandard_min = 30\n[solve]\ngap = 0");
    let ours = scratch.run(Layout(0, 2), "out").set(&["method=exact"]).exits(0);
    let run = &scratch.runs("out")[0];
    println!("goldenhour: {} covered, {}, in {:.2} s.", run["metrics"]["covered"], run["status"], ours.seconds);
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/spopt_covering.py");
    match scratch.command("python3").args([script]).args(["area", "22", "30"]).finish() {
        peer if peer.status == 0 => println!(
            "spopt with CBC: {} covered, in {:.1} s, which is {:.1} times as long.",
            peer.out.trim(),
            peer.seconds,
            peer.seconds / ours.seconds
        ),
        peer => println!("spopt was not timed: {}", peer.err.lines().last().unwrap_or_default()),
    }
    Some(())
}

fn bounds(scratch: &Scratch) -> Option<()> {
    println!("| Area and setting | Objective | Bound | Gap | Seconds |\n|---|--:|--:|--:|--:|");
    for area in ["ohio-60", "ohio"] {
        for (name, settings) in
            [("access 30, bypass -9", &[][..]), ("access 45, bypass 0", &["access_min=45", "bypass_min=0"])]
        {
            scratch.real_job("mistriage", area, OHIO)?;
            scratch
                .run(TWO_CORES, "out")
                .args(["--overwrite"])
                .set(settings)
                .set(&[
                    "method=exact",
                    &format!("solve.time_limit_s={}", exact_seconds("118")),
                    "solve.max_nodes=1000000000",
                ])
                .exits(0);
            let [objective, bound, gap, seconds] =
                ["objective", "bound", "gap", "seconds"].map(|field| number(&scratch.runs("out")[0][field]));
            println!("| `{area}`, {name} | {objective:.6} | {bound:.6} | {:.1}% | {seconds:.0} |", 100.0 * gap);
        }
    }
    Some(())
}

//! The headline figures, each against a peer or an earlier release. `scripts/headlines` installs those, and runs this.
//!
//! Only part `release` needs the real areas.

#[path = "../tests/support/mod.rs"]
mod support;

use std::ffi::OsStr;
use std::path::Path;

use serde_json::Value;
use support::{BINARY, Done, Layout, OHIO, OHIO_YEAR, Scratch, median, number, objective_and_gap, shared_job};

const TWO_CORES: Layout = Layout(2, 1);
const ONE_PROCESS: Layout = Layout(0, 2);

fn main() {
    support::benchmark(&[
        ("models", models),
        ("swarm", swarm),
        ("spopt", spopt),
        ("python", python),
        ("highs", highs),
        ("release", release),
    ]);
}

/// A job's runs, and the seconds of the whole command.
struct Timed {
    runs: Vec<Value>,
    seconds: f64,
}

impl Timed {
    fn of(scratch: &Scratch, program: &OsStr, job: &Path, settings: &[&str]) -> Self {
        // A release does not write over the folder of a later one.
        let _ = std::fs::remove_dir_all(scratch.path("out"));
        let seconds = scratch.run_program(program, job, TWO_CORES, "out").set(settings).exits(0).seconds;
        Self { runs: scratch.runs("out"), seconds }
    }

    fn mean_objective(&self) -> f64 {
        self.runs.iter().map(|run| number(&run["objective"])).sum::<f64>() / self.runs.len() as f64
    }

    fn proved(&self) -> usize {
        self.runs.iter().filter(|run| run["status"] == "optimal").count()
    }
}

const COMPARISON: &str = "| Job | Runs | Mean objective | Proved | Seconds | The baseline's objective | Proved | Seconds | Ratio |\n\
                          |---|--:|--:|--:|--:|--:|--:|--:|--:|";

/// Prints a row of `COMPARISON`. Each seed is a command of its own, and the two programs take turns.
fn compare(scratch: &Scratch, name: &str, job: &Path, settings: &[&str], seeds: u32) {
    let programs: Vec<_> =
        [Some(BINARY.into()), std::env::var_os("GOLDENHOUR_BASELINE")].into_iter().flatten().collect();
    let mut totals: Vec<Timed> = programs.iter().map(|_| Timed { runs: Vec::new(), seconds: 0.0 }).collect();
    for seed in 1..=seeds {
        for (program, total) in programs.iter().zip(&mut totals) {
            let timed = Timed::of(scratch, program, job, &[settings, &[&format!("seed={seed}")]].concat());
            total.runs.extend(timed.runs);
            total.seconds += timed.seconds / f64::from(seeds);
        }
    }
    print!("| {name} | {} |", totals[0].runs.len());
    for total in &totals {
        print!(" {:.6} | {} | {:.1} |", total.mean_objective(), total.proved(), total.seconds);
    }
    match &totals[..] {
        [ours, baseline] => println!(" {:.1} |", baseline.seconds / ours.seconds),
        _ => println!(" | | | |"),
    }
}

/// One job for each model that searches, on the built-in synthetic areas.
fn models(scratch: &Scratch) -> Option<()> {
    println!("{COMPARISON}");
    scratch.generate("area", 170, 72_000, &[]);
    scratch.job("mistriage", OHIO_YEAR);
    compare(scratch, "`mistriage`, 72,000 patients", &scratch.path("job.toml"), &[], 1);
    for (example, settings) in [
        ("nested-equity", &["equity_weight=0.5"][..]),
        ("coverage-grid", &[]),
        ("transfer-fronts", &["direct_share=1"]),
        ("tornado", &["scenarios=100"]),
        ("congestion-cases", &[]),
    ] {
        compare(scratch, &format!("`{example}`"), &scratch.example(example), settings, 1);
    }
    Some(())
}

/// The default methods on the real areas.
fn release(scratch: &Scratch) -> Option<()> {
    let job = scratch.path("job.toml");
    support::data()?;
    println!("{COMPARISON}");
    for (area, constraints) in [("ohio", OHIO), ("ohio-year", OHIO_YEAR)] {
        scratch.real_job("mistriage", area, constraints)?;
        compare(scratch, &format!("`{area}`"), &job, &[], 10);
    }
    for (name, seeds) in [("ohio-nested", 10), ("maryland", 1), ("korea", 1)] {
        compare(scratch, &format!("`{name}`"), &shared_job(name)?, &[], seeds);
    }
    Some(())
}

/// How soon the default search passes the last score of the published swarm, on the reference evaluator.
fn swarm(scratch: &Scratch) -> Option<()> {
    scratch.generate("area", 170, 6000, &[]);
    scratch.job("mistriage", OHIO);
    let solve =
        |settings: &[&str]| Timed::of(scratch, BINARY.as_ref(), &scratch.path("job.toml"), settings).runs.remove(0);
    println!(
        "| Seed | Published swarm | Its seconds | `lns` | Seconds until it is better | Ratio |\n|--:|--:|--:|--:|--:|--:|"
    );
    let ratios = (1..=3).map(|seed| {
        let setting = format!("seed={seed}");
        let published = solve(&[&setting, "method=bpso-published", "solve.evaluator=plain"]);
        let (score, seconds) = (number(&published["objective"]), number(&published["seconds"]));
        let ours = number(&solve(&[&setting])["objective"]);
        let arrays = hdf5::File::open(scratch.path("out/results.h5")).unwrap();
        let [objectives, times] =
            ["trace/objective", "trace/seconds"].map(|name| arrays.dataset(name).unwrap().read_raw::<f64>().unwrap());
        let passed = times[objectives.iter().position(|&objective| objective < score).unwrap()];
        println!("| {seed} | {score:.6} | {seconds:.1} | {ours:.6} | {passed:.3} | {:.0} |", seconds / passed);
        seconds / passed
    });
    let ratio = median(ratios.collect());
    println!("The median ratio is {ratio:.0}.");
    Some(())
}

/// Runs a script of `benches/peers`, or says why it could not.
fn peer(scratch: &Scratch, script: &str, args: &[&str]) -> Option<Done> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers").join(script);
    let done = scratch.command("python3").args(["-B"]).args([path]).args(args).finish();
    if done.status != 0 {
        println!("{script} failed; `scripts/headlines` installs it: {}", done.err.lines().last().unwrap_or_default());
    }
    (done.status == 0).then_some(done)
}

/// Maximal covering of 6,000 rows by 22 sites. Both programs are timed whole.
fn spopt(scratch: &Scratch) -> Option<()> {
    scratch.generate("area", 170, 6000, &[]);
    scratch.write("area/demand.csv", scratch.read("area/demand.csv").replacen("iss", "unused", 1));
    scratch.job("coverage", "[params]\ncenters = 22\ndepots = 0\nstandard_min = 30\n[solve]\ngap = 0");
    let ours = scratch.run(ONE_PROCESS, "out").set(&["method=exact"]).exits(0).seconds;
    let run = &scratch.runs("out")[0];
    println!("goldenhour: {} covered, {}, in {ours:.2} s.", run["metrics"]["covered"], run["status"]);
    if let Some(Done { out, seconds, .. }) = peer(scratch, "spopt_covering.py", &["area", "22", "30"]) {
        assert_eq!(out.trim().parse().ok(), run["metrics"]["covered"].as_f64());
        println!("spopt with CBC: {} covered, in {seconds:.1} s: a ratio of {:.0}.", out.trim(), seconds / ours);
    }
    Some(())
}

fn python(scratch: &Scratch) -> Option<()> {
    let data = support::data().map(|data| data.display().to_string());
    let args: Vec<&str> = [support::BINARY].into_iter().chain(data.as_deref()).collect();
    for script in ["python_api.py", "research.py"] {
        print!("{}", peer(scratch, script, &args)?.out);
    }
    Some(())
}

/// `exact`, timed whole, against the solving time of HiGHS on the papers' programs. Both stop at a gap of 0.1%.
fn highs(scratch: &Scratch) -> Option<()> {
    const TRIAGE: &str = "access_min = 30\nbypass_min = -9\nmin_volume = 22\nmax_volume = 91";
    const DEPOTS: &str = "standard_min = 30\ncenters = 10\ndepots = 6";
    let limit = std::env::var("PROOF_SECONDS").unwrap_or_else(|_| "120".into());
    println!(
        "| Model | Hospitals | Patients | `exact` | Seconds | HiGHS | Its bound | Seconds | Ratio |\n|---|--:|--:|---|--:|--:|--:|--:|--:|"
    );
    for (model, hospitals, patients, params) in
        [("mistriage", 12, 400, TRIAGE), ("mistriage", 40, 1400, TRIAGE), ("coverage", 170, 6000, DEPOTS)]
    {
        scratch.generate("area", hospitals, patients, &["--overwrite"]);
        scratch.job(model, &format!("[params]\n{params}\n[solve]\ntime_limit_s = {limit}"));
        let ours = scratch.run(ONE_PROCESS, "out").args(["--overwrite"]).set(&["method=exact"]).exits(0).seconds;
        let Some(done) = peer(scratch, "highs_papers.py", &["job.toml", &limit]) else { break };
        let theirs: Value = serde_json::from_str(&done.out).unwrap();
        let [objective, bound] = ["objective", "bound"]
            .map(|field| theirs[field].as_f64().map_or("none".into(), |value| format!("{value:.6}")));
        let seconds = number(&theirs["seconds"]);
        println!(
            "| `{model}` | {hospitals} | {patients} | {} | {ours:.2} | {objective} | {bound} | {seconds:.1} | {:.0} |",
            objective_and_gap(&scratch.runs("out")[0]),
            seconds / ours
        );
    }
    Some(())
}

//! Validation, volume confidence and smoothing against a known truth: fresh samples from each plan's own source.

#[path = "../tests/support/mod.rs"]
mod support;

use std::collections::HashMap;

use itertools::Itertools;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use support::{Layout, OHIO, Scratch, benchmark, data, median, number};

const PATIENTS: usize = 6002;
const SAMPLES: usize = 6;
const FRESH: usize = 30;
const BOTH_CORES: Layout = Layout(0, 2);

fn main() {
    benchmark(&[("truth", truth), ("models", models), ("speed", speed)]);
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = values.into_iter().collect_vec();
    values.iter().sum::<f64>() / values.len() as f64
}

/// Writes the samples `t0.csv`... and the fresh samples `f0.csv`... of each state, and gives the states' names. `even` is
/// synthetic. So is `rural`, whose severe share falls from 26% in its emptiest places to 5% in its fullest. Ohio's samples
/// come from one half of `ohio-year`, and its fresh ones from the other.
fn states(scratch: &Scratch) -> Vec<&'static str> {
    let (random, all) = (&mut rand_pcg::Pcg64Mcg::seed_from_u64(14), PATIENTS * (SAMPLES + FRESH));
    scratch.generate("even", 170, all, &["--gini", "0.5", "--seed", "12"]);
    scratch.generate("rural", 170, all, &["--gini", "0.7", "--seed", "13"]);
    let ohio = data().map(|data| data.join("areas/ohio-year"));
    for (dir, table) in ohio.iter().cartesian_product(["hospitals.csv", "demand.csv"]) {
        scratch.write(&format!("ohio/{table}"), std::fs::read(dir.join(table)).unwrap());
    }
    let names = ohio.map(|_| "ohio").into_iter().chain(["even", "rural"]).collect_vec();
    for name in &names {
        let table = scratch.read(&format!("{name}/demand.csv"));
        let mut rows = table.lines().skip(1).map(|line| line.split(',').skip(1).take(4).collect_vec()).collect_vec();
        if *name == "rural" {
            let square = |row: &[&str]| [0, 1].map(|at| (8.0 * row[at].parse::<f64>().unwrap()).round() as i32);
            let counts: HashMap<_, _> = rows.iter().map(|row| square(row)).counts();
            rows.sort_by_cached_key(|row| counts[&square(row)]);
            for (rank, row) in rows.iter_mut().enumerate() {
                row[2] = if random.random_bool(0.26 - 0.21 * rank as f64 / all as f64) { "20" } else { "5" };
            }
        }
        rows.shuffle(random);
        let (own, rest) = rows.split_at(SAMPLES * PATIENTS);
        let redrawn = (0..FRESH * PATIENTS).map(|_| rest.choose(random).unwrap().clone()).collect_vec();
        for (letter, rows) in [('t', own), ('f', if *name == "ohio" { &redrawn } else { rest })] {
            for (at, sample) in rows.chunks(PATIENTS).enumerate() {
                let lines = sample.iter().enumerate().map(|(id, row)| format!("P{id},{}\n", row.join(",")));
                scratch
                    .write(&format!("{name}/{letter}{at}.csv"), format!("id,lat,lon,iss,region\n{}", lines.format("")));
            }
        }
    }
    names
}

/// A plan from one sample, and its scores on the fresh ones.
struct Trial {
    run: Value,
    fresh: Vec<Value>,
}

impl Trial {
    fn truth(&self) -> f64 {
        mean(self.fresh.iter().map(|run| number(&run["objective"])))
    }

    fn error(&self, estimate: &Value) -> f64 {
        100.0 * (number(estimate) / self.truth() - 1.0)
    }

    /// The percentage of fresh figures that lie in the validation's range of some name.
    fn covered(&self, name: &str, figure: impl Fn(&Value) -> f64) -> f64 {
        let [low, high] = ["low", "high"].map(|end| number(&self.run["validation"][format!("{name}{end}")]));
        100.0 * mean(self.fresh.iter().map(|run| f64::from((low..=high).contains(&figure(run)))))
    }

    fn within_limits(&self) -> f64 {
        let centres = self.fresh.iter().flat_map(|run| run["metrics"]["by_center"].as_object().unwrap().values());
        100.0 * mean(centres.map(|centre| f64::from((22.0..=91.0).contains(&number(&centre["volume"])))))
    }
}

fn trials(scratch: &Scratch, state: &str, (model, params): (&str, &str), settings: &[&str]) -> Vec<Trial> {
    let sweep = |letter: char, count: usize| {
        format!("sweep.area.demand={}", json!((0..count).map(|at| format!("{letter}{at}.csv")).collect_vec()))
    };
    scratch.write(
        "job.toml",
        format!("model = \"{model}\"\n[area]\ndir = \"{state}\"\n[travel]\ncache = \"{state}.h5\"\n{params}"),
    );
    scratch.run(BOTH_CORES, "own").args(["--overwrite"]).set(settings).set(&[&sweep('t', SAMPLES)]).exits(0);
    let plans = format!("sweep.plan.run={:?}", (0..SAMPLES).collect_vec());
    let scoring = ["method=evaluate", "plan.from=own/results.json", &plans, &sweep('f', FRESH)];
    scratch.run(BOTH_CORES, "fresh").args(["--overwrite"]).set(&scoring).exits(0);
    let fresh = scratch.runs("fresh");
    scratch
        .runs("own")
        .into_iter()
        .zip(fresh.chunks(FRESH))
        .map(|(run, fresh)| Trial { run, fresh: fresh.to_vec() })
        .collect()
}

/// `sign` is 1 where a lower objective is better.
fn show_validation(name: &str, trials: &[Trial], sign: f64) {
    let of = |figure: &dyn Fn(&Trial) -> f64| mean(trials.iter().map(figure));
    let gain = |run: &Value| sign * (number(&run["metrics"]["today_objective"]) - number(&run["objective"]));
    let optimism = of(&|trial| trial.truth() - number(&trial.run["objective"]));
    println!(
        "{name}: in-sample {:+.1}% off; validated {:+.1}% off, and {:.1}% in size ({:.1}% if the mean optimism were known); \
         the intervals cover {:.0}% of scores and {:.0}% of gains",
        of(&|trial| trial.error(&trial.run["objective"])),
        of(&|trial| trial.error(&trial.run["validation"]["objective"])),
        of(&|trial| trial.error(&trial.run["validation"]["objective"]).abs()),
        of(&|trial| trial.error(&json!(number(&trial.run["objective"]) + optimism)).abs()),
        of(&|trial| trial.covered("", |run| number(&run["objective"]))),
        of(&|trial| trial.covered("gain_", gain)),
    );
}

fn truth(scratch: &Scratch) -> Option<()> {
    let (confident, smoothed) = ("volume_confidence=0.95", "solve.smoothing=true");
    for state in states(scratch) {
        for settings in [&["validation.resamples=50"][..], &[confident], &[smoothed], &[confident, smoothed]] {
            let trials = trials(scratch, state, ("mistriage", OHIO), settings);
            let of = |figure: &dyn Fn(&Trial) -> f64| mean(trials.iter().map(figure));
            let (own, fresh, within) =
                (of(&|trial| number(&trial.run["objective"])), of(&Trial::truth), of(&Trial::within_limits));
            println!(
                "{state}, {}: own {own:.4}, fresh {fresh:.4}, {within:.1}% of centre-years within limits",
                settings.join(" ")
            );
            if trials[0].run.get("validation").is_some() {
                show_validation(state, &trials, 1.0);
            }
        }
    }
    Some(())
}

/// The same estimator, on problems that it was not chosen on.
fn models(scratch: &Scratch) -> Option<()> {
    let problems = [
        ("mistriage", "[params]\nmax_openings = 3\nmax_closings = 0\nmax_flights = 61\n[solve]\nmax_rounds = 3\n", 1.0),
        ("coverage", "[params]\ncenters = 20\ndepots = 0\n", -1.0),
        ("nested", "[params]\nmax_centers = 25\nmax_flights = 61\n[solve]\nmax_rounds = 4\n", 1.0),
    ];
    for (state, (model, params, sign)) in states(scratch).into_iter().cartesian_product(problems) {
        show_validation(
            &format!("{state}, {model}"),
            &trials(scratch, state, (model, params), &["validation.resamples=20"]),
            sign,
        );
    }
    Some(())
}

fn speed(scratch: &Scratch) -> Option<()> {
    scratch.real_job("mistriage", "ohio", OHIO)?;
    let time = |layout: Layout, resamples: usize| {
        let out = format!("out-{}-{resamples}", layout.0);
        scratch
            .run(layout, &out)
            .args(["--overwrite"])
            .set(&[&format!("validation.resamples={resamples}")])
            .exits(0)
            .seconds
    };
    let rounds = [(); 3].map(|()| [time(Layout(2, 1), 0), time(Layout(2, 1), 50), time(Layout(1, 1), 50)]);
    let of = |figure: fn([f64; 3]) -> f64| median(rounds.map(figure).into());
    println!(
        "One run takes {:.1} s, and with 50 resamples {:.1} s: {:.1} times as long.",
        of(|t| t[0]),
        of(|t| t[1]),
        of(|t| t[1] / t[0])
    );
    let is_same = scratch.answers("out-1-50") == scratch.answers("out-2-50");
    println!("Two ranks are {:.2} times faster than one. Identical figures: {is_same}.", of(|t| t[2] / t[1]));
    Some(())
}

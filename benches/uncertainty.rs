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
/// The samples of each state. Ohio's real patients give only `REAL_SAMPLES` that share none, so its others are drawn anew.
const SAMPLES: usize = 24;
const REAL_SAMPLES: usize = 6;
const FRESH: usize = 20;
const BOTH_CORES: Layout = Layout(0, 2);

fn main() {
    benchmark(&[("truth", truth), ("models", models), ("smoothing", smoothing), ("speed", speed)]);
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = values.into_iter().collect_vec();
    values.iter().sum::<f64>() / values.len() as f64
}

/// Writes the samples `t0.csv`... and the fresh samples `f0.csv`... of each state, and gives the states' names. `even` is
/// synthetic. So is `rural`, whose severe share falls from 26% in its emptiest places to 5% in its fullest. Ohio's samples
/// come from one half of `ohio-year`, and its fresh ones from the other. `ohio-rural` is Ohio with the severity of `rural`.
fn states(scratch: &Scratch) -> Vec<&'static str> {
    let (random, all) = (&mut rand_pcg::Pcg64Mcg::seed_from_u64(14), PATIENTS * (SAMPLES + FRESH));
    scratch.generate("even", 170, all, &["--gini", "0.5", "--seed", "12"]);
    scratch.generate("rural", 170, all, &["--gini", "0.7", "--seed", "13"]);
    let ohio = data().map(|data| data.join("areas/ohio-year"));
    let real = ohio.iter().flat_map(|_| ["ohio", "ohio-rural"]).collect_vec();
    for (dir, name, table) in itertools::iproduct!(&ohio, &real, ["hospitals.csv", "demand.csv"]) {
        scratch.write(&format!("{name}/{table}"), std::fs::read(dir.join(table)).unwrap());
    }
    let names = [&real[..], &["even", "rural"]].concat();
    for name in &names {
        let table = scratch.read(&format!("{name}/demand.csv"));
        let mut rows = table.lines().skip(1).map(|line| line.split(',').skip(1).take(4).collect_vec()).collect_vec();
        if name.ends_with("rural") {
            let all = rows.len();
            let square = |row: &[&str]| [0, 1].map(|at| (8.0 * row[at].parse::<f64>().unwrap()).round() as i32);
            let counts: HashMap<_, _> = rows.iter().map(|row| square(row)).counts();
            rows.sort_by_cached_key(|row| counts[&square(row)]);
            for (rank, row) in rows.iter_mut().enumerate() {
                row[2] = if random.random_bool(0.26 - 0.21 * rank as f64 / all as f64) { "20" } else { "5" };
            }
        }
        rows.shuffle(random);
        let (own, rest) = rows.split_at(if real.contains(name) { REAL_SAMPLES } else { SAMPLES } * PATIENTS);
        let [own, fresh] = [(own, SAMPLES), (rest, FRESH)].map(|(rows, samples)| {
            let sample = |_| rows.sample(random, PATIENTS).cloned().collect_vec();
            let more = (rows.len() / PATIENTS..samples).flat_map(sample).collect_vec();
            [&rows[..rows.len() / PATIENTS * PATIENTS], &more].concat()
        });
        for (letter, rows) in [('t', own), ('f', fresh)] {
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

/// A model, the rest of its job, and the samples to ask it of.
type Question = (&'static str, &'static str, usize);

const OPENINGS: Question =
    ("mistriage", "[params]\nmax_openings = 3\nmax_closings = 0\nmax_flights = 61\n[solve]\nmax_rounds = 3\n", SAMPLES);
const COVERING: Question = ("coverage", "[params]\ncenters = 20\ndepots = 0\n", SAMPLES);

fn trials(scratch: &Scratch, state: &str, (model, params, samples): Question, settings: &[&str]) -> Vec<Trial> {
    let sweep = |letter: char, count: usize| {
        format!("sweep.area.demand={}", json!((0..count).map(|at| format!("{letter}{at}.csv")).collect_vec()))
    };
    scratch.write(
        "job.toml",
        format!("model = \"{model}\"\n[area]\ndir = \"{state}\"\n[travel]\ncache = \"{state}.h5\"\n{params}"),
    );
    scratch.run(BOTH_CORES, "own").args(["--overwrite"]).set(settings).set(&[&sweep('t', samples)]).exits(0);
    let plans = format!("sweep.plan.run={:?}", (0..samples).collect_vec());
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
    for state in states(scratch).into_iter().filter(|&state| state != "ohio-rural") {
        for settings in [&["validation.resamples=50"][..], &[confident], &[smoothed], &[confident, smoothed]] {
            let trials = trials(scratch, state, ("mistriage", OHIO, REAL_SAMPLES), settings);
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

/// The same estimator, on other problems. Its ratios of optimism were chosen on the openings and on `nested`.
fn models(scratch: &Scratch) -> Option<()> {
    let nested = ("nested", "[params]\nmax_centers = 25\nmax_flights = 61\n[solve]\nmax_rounds = 4\n", SAMPLES / 2);
    let states = states(scratch).into_iter().filter(|&state| state != "ohio-rural");
    for (state, (question, sign)) in states.cartesian_product([(OPENINGS, 1.0), (COVERING, -1.0), (nested, 1.0)]) {
        let trials = trials(scratch, state, question, &["validation.resamples=20"]);
        show_validation(&format!("{state}, {}", question.0), &trials, sign);
    }
    Some(())
}

/// What smoothing gains on fresh samples, beside the optimism of a plan that is made without it.
fn smoothing(scratch: &Scratch) -> Option<()> {
    let state = states(scratch).into_iter().find(|&state| state == "ohio-rural")?;
    let free = ("mistriage", OHIO, SAMPLES / 2);
    for (name, question, sign) in
        [("free design", free, 1.0), ("three openings", OPENINGS, 1.0), ("covering", COVERING, -1.0)]
    {
        let [plain, smoothed] =
            [&[][..], &["solve.smoothing=true"]].map(|settings| trials(scratch, state, question, settings));
        let gains =
            plain.iter().zip(&smoothed).map(|(a, b)| 100.0 * sign * (1.0 - b.truth() / a.truth())).collect_vec();
        let (gain, losses) = (mean(gains.clone()), gains.iter().filter(|&&gain| gain < 0.0).count());
        let error = (mean(gains.iter().map(|own| (own - gain).powi(2))) / (gains.len() - 1) as f64).sqrt();
        let optimism = mean(plain.iter().map(|trial| -sign * trial.error(&trial.run["objective"])));
        println!(
            "{name}: optimism {optimism:.1}%, gain {gain:.1}% ± {error:.1}, and a loss on {losses} of {}",
            gains.len()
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

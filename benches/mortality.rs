//! `mortality`: budgets for every state and the nation, openings, and fits to drawn registries. Name parts to run only those.

#[path = "../tests/support/mod.rs"]
mod support;

use std::collections::HashMap;

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, StandardNormal, weighted::WeightedIndex};
use serde_json::Value;
use support::{ALONE, Layout, STATES, Scratch, median, number, objective_and_gap};

const TWO_CORES: Layout = Layout(0, 2);
type Row = HashMap<String, String>;

fn main() {
    support::benchmark(&[
        ("states", states),
        ("openings", openings),
        ("change", change),
        ("registries", registries),
        ("nation", nation),
    ]);
}

/// Each state's `budget.toml`, as it is imported.
fn states(scratch: &Scratch) -> Option<()> {
    let (mut times, mut proved) = (Vec::new(), 0);
    for state in STATES.split_whitespace() {
        scratch.import(state, state)?.exits(0);
        let done = scratch.run_job(format!("{state}/budget.toml"), TWO_CORES, &format!("{state}/out")).exits(0);
        let runs = scratch.runs(&format!("{state}/out"));
        proved += runs[..5].iter().filter(|run| run["status"] == "optimal").count();
        assert!(runs[..5].iter().map(|run| number(&run["objective"])).is_sorted(), "{state}");
        println!("{state}: {:.1} s; for $25 million, {}.", done.seconds, objective_and_gap(&runs[4]));
        times.push(done.seconds);
    }
    let (plans, slowest) = (5 * times.len(), times.iter().copied().fold(0.0, f64::max));
    println!(
        "{proved} of {plans} plans are proved. A state takes a median of {:.1} s, and at most {slowest:.1}.",
        median(times)
    );
    Some(())
}

fn openings(scratch: &Scratch) -> Option<()> {
    scratch.real_job(
        "mortality",
        "ohio-year",
        "[params]\nmax_closings = 0\n[sweep]\nmax_openings = [1, 2, 3, 4, 5]",
    )?;
    let (done, runs) = (scratch.run(TWO_CORES, "out").exits(0), scratch.runs("out"));
    println!("{} of 5 proved, in {:.1} s.", runs.iter().filter(|run| run["status"] == "optimal").count(), done.seconds);
    Some(())
}

/// The batch evaluator scores an opening from today's sums. A closing that the rules forbid goes to the reference evaluator.
fn change(scratch: &Scratch) -> Option<()> {
    scratch.real_job("mortality", "ohio-year", "[params]\nmax_closings = 0")?;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let evaluator = goldenhour::Job::read(scratch.path("job.toml")).and_then(|job| job.evaluator(0)).unwrap();
    let today = evaluator.today();
    let [quick, plain] = [(0, 2), (2, 0)].map(|(from, to)| {
        let changed = |at: usize| [&today[..at], &[to], &today[at + 1..]].concat();
        let plans = today.iter().positions(|&kind| kind == from).flat_map(changed).collect_vec();
        let time = |_| {
            let start = std::time::Instant::now();
            let scores = pool.install(|| evaluator.score(&plans, None)).unwrap();
            start.elapsed().as_secs_f64() / scores.objective.len() as f64
        };
        median((0..5).map(time).collect())
    });
    println!(
        "A change takes {:.0} microseconds, and {:.1} ms by the reference: {:.0} times as long.",
        1e6 * quick,
        1e3 * plain,
        plain / quick
    );
    Some(())
}

fn table(scratch: &Scratch, name: &str) -> Vec<Row> {
    csv::Reader::from_path(scratch.path(name)).unwrap().into_deserialize().map(Result::unwrap).collect()
}

fn write(scratch: &Scratch, name: &str, rows: &[Row]) {
    let (mut file, header) = (csv::Writer::from_path(scratch.path(name)).unwrap(), rows[0].keys().collect_vec());
    file.write_record(&header).unwrap();
    rows.iter().for_each(|row| file.write_record(header.iter().map(|&column| &row[column])).unwrap());
}

/// The default estimate of a drive.
fn minutes(from: &Row, to: &Row) -> f64 {
    let [[a, b], [c, d]] =
        [from, to].map(|row| ["lat", "lon"].map(|column| row[column].parse::<f64>().unwrap().to_radians()));
    let haversine = ((c - a) / 2.0).sin().powi(2) + a.cos() * c.cos() * ((d - b) / 2.0).sin().powi(2);
    2.0 * 6371.0 * haversine.sqrt().asin() * 1.3 / 70.0 * 60.0
}

/// Plain is 0, intermediate 1, and major 2.
fn kind(hospital: &Row) -> usize {
    [0, 2, 2, 1, 1, 1][hospital["level"].parse::<usize>().unwrap()]
}

/// Two years of Pennsylvania's patients choose by known pulls, or by triage: most go to the nearest major centre within
/// 45 minutes, and the rest to the nearest intermediate one within 20, or to the nearest hospital, or to the second nearest.
fn registries(scratch: &Scratch) -> Option<()> {
    const TRUTH: [&str; 4] = ["decay_min=11", "pull_major=3", "pull_intermediate=1.2", "area.hospitals=true.csv"];
    for (seed, is_logit) in (1..=5).cartesian_product([true, false]) {
        let random = &mut rand_pcg::Pcg64Mcg::seed_from_u64(seed);
        for (year, seed) in [("area", 2 * seed), ("next", 2 * seed + 1)] {
            scratch.import("PA", year)?.args(["--overwrite", "--seed", &seed.to_string()]).exits(0);
        }
        let mut hospitals = table(scratch, "area/hospitals.csv");
        let pulls = hospitals.iter().map(|_| 0.5 * random.sample::<f64, _>(StandardNormal)).collect_vec();
        let [this, next] = ["area", "next"].map(|year| {
            let mut severe = table(scratch, &format!("{year}/demand.csv"));
            severe.retain(|row| row["iss"].parse::<u8>().unwrap() > 15);
            for row in &mut severe {
                let drives = hospitals.iter().map(|to| minutes(row, to)).collect_vec();
                let draws = (0..drives.len())
                    .map(|at| ([0.0, 1.2, 3.0][kind(&hospitals[at])] + pulls[at] - drives[at] / 11.0).exp());
                let near = (0..drives.len()).sorted_by(|&a, &b| drives[a].total_cmp(&drives[b])).collect_vec();
                let within = |wanted: usize, most: f64| {
                    near.iter().copied().find(|&at| kind(&hospitals[at]) == wanted && drives[at] <= most)
                };
                let taken = match random.random::<f64>() {
                    _ if is_logit => WeightedIndex::new(draws).unwrap().sample(random),
                    ..0.7 => within(2, 45.0).or(within(1, 20.0)).unwrap_or(near[0]),
                    chance => near[usize::from(chance > 0.9)],
                };
                row.insert("destination".into(), hospitals[taken]["id"].clone());
            }
            severe
        });
        write(scratch, "area/demand.csv", &this);
        scratch.job("mortality", "");
        let fitting = scratch.run(ALONE, "out").args(["--overwrite"]).set(&["method=evaluate"]).exits(0).seconds;
        let (run, counts) =
            (scratch.first_run(&["method=calibrate"]).0, next.iter().counts_by(|row| &row["destination"]));
        let majors = hospitals.iter().filter(|site| kind(site) == 2 && site["outside"] == "0");
        let errors = majors.map(|site| {
            (number(&run["metrics"]["by_hospital"][&site["id"]]["modelled"]) / counts[&site["id"]] as f64 - 1.0).abs()
        });
        let (errors, fit) = (errors.collect_vec(), &run["metrics"]["fit"]);
        let [own, nearest] = ["left_out", "nearest"].map(|rule| 100.0 * number(&fit[rule]["volume_error"]));
        print!(
            "{}, {} patients and {} hospitals, fitted and scored in {fitting:.1} s: decay_min {:.2}; next year's major centres {:.1}% out; \
             left out {own:.1}%, against {nearest:.1}% for the nearest.",
            if is_logit { "Known pulls" } else { "Triage" },
            this.len(),
            hospitals.len(),
            number(&fit["decay_min"]),
            100.0 * errors.iter().sum::<f64>() / errors.len() as f64
        );
        if is_logit {
            let (best, _) = scratch.first_run(&["max_openings=1", "max_closings=0", "min_beds=150"]);
            hospitals.iter_mut().zip(pulls).for_each(|(site, pull)| _ = site.insert("pull".into(), pull.to_string()));
            write(scratch, "area/true.csv", &hospitals);
            let plan = ["major", "intermediate"].map(|kind| format!("plan.{kind}={}", best["plan"][kind]));
            let (truth, _): (Value, _) =
                scratch.first_run(&[&TRUTH[..], &["method=evaluate", "fit=false", &plan[0], &plan[1]]].concat());
            let [low, high] = ["averted_low", "averted_high"].map(|end| number(&best["metrics"][end]));
            print!(
                " The best opening averts {:.2} ({low:.2} to {high:.2}), and truly {:.2}.",
                number(&best["objective"]),
                number(&truth["objective"])
            );
        }
        println!();
    }
    Some(())
}

/// $250 million for the contiguous states, with a million patients.
fn nation(scratch: &Scratch) -> Option<()> {
    scratch.import("contiguous", "area")?.args(["--patients", "1000000"]).exits(0);
    let job = scratch.read("area/budget.toml");
    scratch.write("area/one.toml", format!("{}budget = 250_000_000\n", job.split("[[case]]").next()?));
    let (done, memory) = scratch.run_job("area/one.toml", TWO_CORES, "out").start().finish_watching_memory();
    println!("{}, in {:.0} s and {memory:.0} MB.", objective_and_gap(&scratch.runs("out")[0]), done.seconds);
    Some(())
}

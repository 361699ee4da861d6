use std::collections::BTreeSet;
use std::path::Path;

use crate::support::{Layout, Scratch, assert_mentions, number};

#[test]
fn every_job_in_jobs_is_an_example_that_runs() {
    let scratch = Scratch::new();
    let listed = scratch.goldenhour(0).args(["example"]).exits(0).out;
    for entry in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("jobs")).unwrap() {
        let name = entry.unwrap().path().file_stem().unwrap().to_str().unwrap().to_owned();
        assert_mentions(&listed, &[&name]);
        let job = scratch.example(&name);
        assert_mentions(
            &scratch.goldenhour(0).args(["check"]).args([&job]).exits(0).out,
            &["is sound", "synthetic", "MB a rank"],
        );
        let out = format!("{name}/out");
        let fewer: &[&str] = match name.split('-').next().unwrap() {
            "coverage" => &["solve.restarts=6"],
            "tornado" | "tornadoes" => &["scenarios=4", "fresh_scenarios=4", "sweep.tornado=[1, 2]"],
            "transfer" | "every" | "queue" | "median" | "budget" => &[],
            "congestion" => &["solve.gap=0.1", "solve.max_rounds=1", "area.days=2"],
            _ => &["solve.particles=6"],
        };
        let own: &[&str] = match name.as_str() {
            "coverage-frontier" | "coverage-grid" => &["centers=2"],
            "congestion-per-base" | "congestion-methods" => &["solve.max_routes=1000"],
            "queue-benders" => &["scenarios=4", "fresh_scenarios=4"],
            "queue-sqe" => &["solve.subproblems=3", "solve.max_routes=1000"],
            "sobol" => &["sample.points=1"],
            "queue-swarm" => &["solve.particles=6"],
            "nested-three-phase" => &["solve.gap=0.9"],
            "nested-protocol" => &["solve.particles=32", "solve.max_rounds=1"],
            _ => &[],
        };
        let call = scratch.run_job(&job, Layout(0, 2), &out).set(&["solve.max_rounds=2", "solve.max_nodes=5"]);
        call.set(fewer).set(own).exits(0);
        // So short a search may miss a plan, but no example's constraints may be infeasible.
        assert!(
            scratch.runs(&out).iter().all(|run| run["objective"].is_number() || run["status"] == "no_plan"),
            "{name}"
        );
    }
    assert_mentions(&scratch.goldenhour(0).args(["example", "wieghts"]).exits(2).err, &["did you mean `weights`"]);
}

#[test]
fn generate_is_seeded_meets_its_gini_index_and_keeps_other_files() {
    let scratch = Scratch::new();
    for (dir, seed, gini) in [("a", "1", 0.25), ("b", "1", 0.25), ("c", "2", 0.75)] {
        scratch.generate(dir, 100, 3000, &["--seed", seed, "--gini", &gini.to_string()]);
        let demand = scratch.read(&format!("{dir}/demand.csv"));
        let points: Vec<Vec<f64>> = demand
            .lines()
            .skip(1)
            .map(|row| row.split(',').skip(1).take(2).map(|cell| cell.parse().unwrap()).collect())
            .collect();
        let count = |cell: &serde_json::Value| {
            let [low, high] = [0, 2].map(|corner| &cell["geometry"]["coordinates"][0][corner]);
            points
                .iter()
                .filter(|point| (0..2).all(|axis| (number(&low[axis])..number(&high[axis])).contains(&point[1 - axis])))
                .count() as f64
        };
        let counts: Vec<f64> = scratch.json(&format!("{dir}/boundaries.geojson"))["features"]
            .as_array()
            .unwrap()
            .iter()
            .map(count)
            .collect();
        let differences: f64 = counts.iter().flat_map(|a| counts.iter().map(move |b| (a - b).abs())).sum();
        assert_eq!(counts.iter().sum::<f64>(), 3000.0);
        assert!((differences / (2.0 * 3000.0 * counts.len() as f64) - gini).abs() < 0.005);
    }
    let tables: BTreeSet<String> = ["a", "b", "c"].map(|dir| scratch.read(&format!("{dir}/demand.csv"))).into();
    assert_eq!(tables.len(), 2);
    assert_mentions(&scratch.goldenhour(0).args(["generate", "--out", "a"]).exits(2).err, &["--overwrite"]);
    assert_eq!(scratch.read("a/demand.csv"), scratch.read("b/demand.csv"));
}

#[test]
fn doctor_shows_versions_ranks_and_a_collective_once() {
    let shown = Scratch::new().goldenhour(3).args(["doctor"]).exits(0).out;
    assert_mentions(&shown, &["mpi: ", "hdf5: ", "portable", "Cores usable", "over 3 ranks takes"]);
    assert_eq!(shown.matches("goldenhour: ").count(), 1);
}

#[test]
fn completions_and_man_pages_name_the_commands() {
    let scratch = Scratch::new();
    assert_mentions(&scratch.goldenhour(0).args(["completions", "bash"]).exits(0).out, &["import", "--overwrite"]);
    assert_mentions(&scratch.goldenhour(0).args(["man"]).exits(0).out, &[".TH goldenhour", "Exit status"]);
    scratch.goldenhour(0).args(["man", "--out", "man1"]).exits(0);
    assert_mentions(&scratch.read("man1/goldenhour-matrix.1"), &["osrm"]);
}

//! The first job on every state, `impact`, and plans in stages. Name parts to run only those.

#[path = "../tests/support/mod.rs"]
mod support;

use std::collections::HashMap;

use support::{Layout, STATES, Scratch, number};

const TWO_CORES: Layout = Layout(0, 2);

fn main() {
    support::benchmark(&[("first-job", first_job), ("impact", impact), ("stages", stages)]);
}

/// The licensed beds of an imported area's hospitals, by id.
fn sizes(scratch: &Scratch) -> HashMap<String, f64> {
    let rows = csv::Reader::from_path(scratch.path("area/hospitals.csv")).unwrap().into_deserialize();
    let size = |row: HashMap<String, String>| (row["id"].clone(), row["licensed_beds"].parse().unwrap_or(0.0));
    rows.map(Result::unwrap).map(size).collect()
}

fn first_job(scratch: &Scratch) -> Option<()> {
    println!("| State | Seconds | Optimal | Openings | Closings | Fewest beds opened |\n|---|--:|--:|--:|--:|--:|");
    for state in STATES.split(' ') {
        scratch.import(state, "area")?.args(["--overwrite"]).exits(0);
        let _ = std::fs::remove_dir_all(scratch.path("out"));
        let seconds = scratch.run_job("area/job.toml", TWO_CORES, "out").exits(0).seconds;
        let (runs, sizes) = (scratch.runs("out"), sizes(scratch));
        let (today, plans) = (runs[0]["plan"]["major"].as_array()?, &runs[1..6]);
        let opened =
            plans.iter().flat_map(|run| run["plan"]["major"].as_array().unwrap()).filter(|id| !today.contains(id));
        let fewest =
            opened.map(|id| sizes[id.as_str().unwrap()]).reduce(f64::min).map_or("-".into(), |beds| beds.to_string());
        let optimal = plans.iter().filter(|run| run["status"] == "optimal").count();
        let closings: f64 = plans.iter().map(|run| number(&run["metrics"]["closings"])).sum();
        println!(
            "| {state} | {seconds:.1} | {optimal} of 5 | {} | {closings} | {fewest} |",
            plans[4]["metrics"]["openings"]
        );
    }
    Some(())
}

/// Times the whole command on a year of Ohio, and then scores each change again with `evaluate`.
fn impact(scratch: &Scratch) -> Option<()> {
    for (model, keys) in
        [("mistriage", "max_flight_share = 0.065"), ("coverage", ""), ("nested", "max_flight_share = 0.065")]
    {
        scratch.real_job(model, "ohio-year", &format!("[params]\n{keys}"))?;
        let seconds = scratch.run(TWO_CORES, model).set(&["method=impact"]).exits(0).seconds;
        let today = scratch.runs(model).remove(0);
        let (changes, plan) = (today["metrics"]["by_change"].as_object()?, &today["plan"]);
        let case = |(id, change): (&String, &serde_json::Value)| {
            let [major, intermediate] = ["major", "intermediate"].map(|kind| {
                let others = plan[kind]
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter_map(|other| other.as_str())
                    .filter(|other| other != id);
                others.chain((change["to"] == kind).then_some(id.as_str())).collect::<Vec<_>>()
            });
            format!("[[case]]\n\"plan.major\" = {major:?}\n\"plan.intermediate\" = {intermediate:?}\n")
        };
        scratch.real_job(
            model,
            "ohio-year",
            &format!("[params]\n{keys}\n{}", changes.iter().map(case).collect::<String>()),
        )?;
        let one_by_one =
            scratch.run(TWO_CORES, "each").args(["--overwrite"]).set(&["method=evaluate"]).exits(0).seconds;
        let is_equal = |((id, change), run): &((&String, &serde_json::Value), serde_json::Value)| {
            let volume =
                |run: &serde_json::Value, id: &str| run["metrics"]["by_center"][id]["volume"].as_f64().unwrap_or(0.0);
            let mut moved = change["volume_changes"].as_object().unwrap().iter();
            change["objective"] == run["objective"]
                && ["gained", "lost"].iter().all(|name| change[name] == run["metrics"][name])
                && number(&change["volume"]) == volume(run, id)
                && moved.all(|(other, by)| volume(&today, other) + number(by) == volume(run, other))
        };
        let (all, equal) = (changes.len(), changes.iter().zip(scratch.runs("each")).filter(is_equal).count());
        println!(
            "{model}: {seconds:.2} s. {equal} of {all} hospitals' first changes equal `evaluate`, which takes {one_by_one:.1} s."
        );
    }
    Some(())
}

fn stages(scratch: &Scratch) -> Option<()> {
    const GROWTH: &str = "\"area.demand_factor\" = [1.0, 1.02, 1.04, 1.06, 1.08]";
    let openings = format!("[params]\naccess_min = 30\nmax_closings = 0\nmax_flight_share = 0.065\n[stages]\n{GROWTH}");
    let korea = "days = 181\n[travel]\nground_kmh = 50\nair_kmh = 180\n[solve]\ngap = 0.002\n[stages]\n\
                 centers = [6, 8, 10]\nhelicopters = [5, 10, 15]\ndemand_scale = [1.0, 1.05, 1.1]";
    for (model, area, rest) in [
        ("mistriage", "ohio", format!("{openings}\nmax_openings = [2, 4, 6, 8, 10]")),
        ("mistriage", "ohio-year", format!("{openings}\nmax_openings = [2, 4, 6, 8, 10]")),
        ("coverage", "ohio", "[params]\ndepots = 0\n[stages]\ncenters = [4, 8, 12, 16, 20]".into()),
        ("congestion", "korea", korea.into()),
    ] {
        scratch.real_job(model, area, &rest)?;
        let seconds = scratch.run(Layout(2, 1), "out").args(["--overwrite"]).exits(0).seconds;
        let metrics = scratch.runs("out").pop()?["metrics"].take();
        let figures = ["staged_objective", "staged_gap", "staged_from_last", "staging_cost"]
            .map(|name| format!("{name} {}", metrics[name]));
        println!("{model} on {area}, in {seconds:.1} s: {}.", figures.join(", "));
    }
    Some(())
}

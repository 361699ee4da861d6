//! `[stages]`.

use serde_json::Value;

use crate::support::{ALONE, Layout, Scratch, assert_mentions, number};

const OPENINGS: &str = "[params]\naccess_min = 30\nmax_closings = 0\n[stages]\nmax_openings = [1, 2, 4]\n";

fn centres(period: &Value) -> &Vec<Value> {
    period["plan"]["major"].as_array().unwrap()
}

#[test]
fn each_period_contains_the_one_before_on_any_layout() {
    let scratch = Scratch::new();
    scratch.generate("area", 20, 120, &["--rural", "--bases", "6"]);
    for (model, rest) in [
        ("mistriage", format!("{OPENINGS}\"area.demand_factor\" = [1, 1.5, 2]")),
        ("coverage", "[stages]\ncenters = [1, 2, 4]\ndepots = [0, 1, 1]\nweights = [3, 2, 1]".into()),
        ("congestion", "days = 0.5\n[stages]\ncenters = [1, 2, 3]\nhelicopters = [0, 1, 2]\nmax_solves = 6".into()),
    ] {
        scratch.job(model, &rest);
        scratch.run(ALONE, model).exits(0);
        scratch.run(Layout(3, 1), "many").args(["--overwrite"]).exits(0);
        assert_eq!(scratch.answers("many"), scratch.answers(model));
        let staged = &scratch.runs(model)[3];
        let periods: Vec<&Value> = staged["metrics"]["by_period"].as_object().unwrap().values().collect();
        assert!(periods.windows(2).all(|pair| centres(pair[0]).iter().all(|id| centres(pair[1]).contains(id))));
        assert_eq!((periods.len(), &periods[2]["plan"]), (3, &staged["plan"]));
        let mean: f64 = periods.iter().map(|period| number(&period["weight"]) * number(&period["objective"])).sum();
        assert!((mean - number(&staged["metrics"]["staged_objective"])).abs() < 1e-9 * mean);
    }
}

#[test]
fn a_budget_for_each_period_is_kept() {
    let scratch = Scratch::with_area();
    let costs = "[params]\naccess_min = 20\nmax_closings = 0\ncost_major = 5\ncost_intermediate = 2\n";
    scratch.job("mistriage", &format!("{costs}[stages]\nnames = [2030, 2031]\nbudget = [5, 13]"));
    scratch.run(ALONE, "out").exits(0);
    let periods = &scratch.runs("out")[2]["metrics"]["by_period"];
    let [first, second] = ["2030", "2031"].map(|name| number(&periods[name]["added_cost"]));
    assert!(0.0 < first && first <= 5.0 && first < second && second <= 13.0, "{periods}");
}

#[test]
fn limits_that_shrink_below_what_must_stay_give_no_series() {
    let scratch = Scratch::with_area();
    let hospitals = scratch.read("area/hospitals.csv");
    let ids: Vec<&str> = hospitals.lines().skip(1).filter_map(|row| row.split(',').next()).take(2).collect();
    let stages = format!("[stages]\ncenters = [2, 1]\nkeep = [{ids:?}, []]");
    scratch.job("coverage", &format!("[params]\ndepots = 0\n{stages}"));
    scratch.run(ALONE, "out").exits(0);
    let staged = &scratch.runs("out")[2];
    assert!(staged["plan"].is_null());
    assert_mentions(staged["reason"].as_str().unwrap(), &["only ever adds sites"]);
}

#[test]
fn bad_stages_are_refused() {
    let scratch = Scratch::with_area();
    for (model, rest, expected) in [
        ("mistriage", format!("{OPENINGS}min_volume = [1, 2]"), "2 values"),
        ("mistriage", format!("{OPENINGS}weights = [1, 0, 1]"), "a positive number for each of the 3 periods"),
        ("mistriage", format!("{OPENINGS}names = [1, 1, 2]"), "a different name"),
        ("mistriage", format!("{OPENINGS}[sweep]\nmax_openings = [1, 2]"), "also has a value for each period"),
        ("mistriage", format!("{OPENINGS}[robust]"), "both [stages] and [robust]"),
        ("mistriage", "[stages]\nmax_openings = 3".into(), "no list"),
        ("mistriage", "[stages]\nmax_opening = [1, 2]".into(), "max_openings`"),
        ("mistriage", "[stages]\nweights = [1, 2]".into(), "no periods"),
        ("nested", OPENINGS.into(), "cannot plan in stages"),
    ] {
        scratch.job(model, &rest);
        assert_mentions(&scratch.run(ALONE, "out").exits(2).err, &[expected]);
    }
}

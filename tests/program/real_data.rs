//! Reference values on real areas. These run when `GOLDENHOUR_DATA` names their folder.

use serde_json::Value;

use crate::support::{Layout, Scratch, number, shared_job};

/// The runs of a reference job, or nothing without the data.
fn runs(job: &str, settings: &[&str]) -> Option<Vec<Value>> {
    let scratch = Scratch::new();
    scratch.run_job(shared_job(job)?, Layout(2, 1), "out").set(settings).exits(0);
    Some(scratch.runs("out"))
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    assert!((number(value) - expected).abs() < 5e-7, "{value} is not {expected}");
}

#[test]
fn ohio_scores_today_and_reaches_the_best_known_plans() {
    let Some(runs) = runs("ohio", &["solve.max_rounds=8"]) else { return };
    assert_near(&runs[0]["objective"], 0.346_046);
    assert_near(&runs[0]["metrics"]["under_rate"], 0.323_316);
    assert_near(&runs[0]["metrics"]["over_rate"], 0.436_966);
    assert_eq!(runs[0]["status"], "infeasible");
    assert!(number(&runs[1]["objective"]) <= 0.193_084 && number(&runs[2]["objective"]) <= 0.200_104);
}

#[test]
fn ohio_at_45_minutes() {
    let Some(runs) = runs("ohio", &["access_min=45", "bypass_min=0", "solve.max_rounds=8"]) else { return };
    assert_near(&runs[0]["objective"], 0.172_340);
    assert!(number(&runs[1]["objective"]) <= 0.020_876 + 0.001);
}

#[test]
fn nested_ohio_scores_today_and_lists_the_limits_it_breaks() {
    let Some(runs) = runs("ohio-nested", &["method=evaluate"]) else { return };
    assert_near(&runs[0]["objective"], 51.281_25);
    assert_eq!(runs[0]["status"], "infeasible");
    assert!(runs[0]["broken_limits"].as_array().unwrap().iter().any(|broken| broken["limit"] == "max_volume"));
}

#[test]
fn maryland_reaches_and_proves_its_known_optimum() {
    let settings = ["standard_min=15", "centers=10", "depots=10", "sweep.method=[\"concentration\", \"exact\"]"];
    let Some(runs) = runs("maryland", &settings) else { return };
    assert!(runs.iter().all(|run| (0.931_845 - 0.0005..0.931_846).contains(&number(&run["objective"]))));
    assert!(runs[0]["bound"].is_null() && runs[1]["status"] == "optimal" && number(&runs[1]["bound"]) >= 0.931_844);
}

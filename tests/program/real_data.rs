//! Reference values on real areas. `scripts/test` runs these when `GOLDENHOUR_DATA` names their folder.

use serde_json::Value;

use crate::support::{Layout, NEEDS_DATA, Scratch, data, number, shared_job};

/// The runs of a reference job.
fn runs(job: &str, settings: &[&str]) -> Vec<Value> {
    let scratch = Scratch::new();
    scratch.run_job(shared_job(job).expect(NEEDS_DATA), Layout(2, 1), "out").set(settings).exits(0);
    scratch.runs("out")
}

#[track_caller]
fn assert_near(value: &Value, expected: f64) {
    assert!((number(value) - expected).abs() < 5e-7, "{value} is not {expected}");
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn ohio_scores_today_and_reaches_the_best_known_plans() {
    let runs = runs("ohio", &["solve.max_rounds=8"]);
    assert_near(&runs[0]["objective"], 0.346_046);
    assert_near(&runs[0]["metrics"]["under_rate"], 0.323_316);
    assert_near(&runs[0]["metrics"]["over_rate"], 0.436_966);
    assert_eq!(runs[0]["status"], "infeasible");
    assert!(number(&runs[1]["objective"]) <= 0.193_084 && number(&runs[2]["objective"]) <= 0.200_104);
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn ohio_at_45_minutes() {
    let runs = runs("ohio", &["access_min=45", "bypass_min=0", "solve.max_rounds=8"]);
    assert_near(&runs[0]["objective"], 0.172_340);
    assert!(number(&runs[1]["objective"]) <= 0.020_876 + 0.001);
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn nested_ohio_scores_today_and_lists_its_violations() {
    let runs = runs("ohio-nested", &["method=evaluate"]);
    assert_near(&runs[0]["objective"], 51.281_25);
    assert_eq!(runs[0]["status"], "infeasible");
    assert!(runs[0]["broken_limits"].as_array().unwrap().iter().any(|broken| broken["limit"] == "max_volume"));
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn maryland_reaches_and_proves_its_known_optimum() {
    let settings = ["standard_min=15", "centers=10", "depots=10", "sweep.method=[\"concentration\", \"exact\"]"];
    let runs = runs("maryland", &settings);
    assert!(runs.iter().all(|run| (0.931_845 - 0.0005..0.931_846).contains(&number(&run["objective"]))));
    assert!(runs[1]["status"] == "optimal" && runs.iter().all(|run| number(&run["bound"]) >= 0.931_844));
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn wisconsin_transfers_match_the_known_optima() {
    let runs = runs("wisconsin-transfer", &["sweep.direct_share=[1.0]"]);
    assert_near(&runs[0]["objective"], 0.896_597);
    assert_near(&runs[1]["objective"], 0.935_617);
    assert!(runs.iter().all(|run| run["status"] == "optimal") && number(&runs[1]["bound"]) >= 0.935_617);
    let today = self::runs("wisconsin-transfer", &["method=evaluate", "sweep.direct_share=[0.0, 0.8]"]);
    assert_near(&today[0]["objective"], 0.982_030);
    assert_near(&today[1]["objective"], 0.980_040);
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn wisconsin_tornadoes_match_the_known_optima() {
    let state = runs("wisconsin-surge", &["relocate=0", "sweep.direct_share=[0.0, 1.0]"]);
    let settings = [
        "area.dir=../data/areas/wisconsin-central",
        "sweep.direct_share=[0.0, 0.9, 1.0]",
        "sweep.relocate=[0, 2]",
        "sweep.method=[\"benders\", \"extensive\"]",
        "solve.gap=0.0001",
    ];
    let central =
        [0.368_645, 0.474_417, 0.177_657, 0.275_706, 0.085_362, 0.183_412].into_iter().flat_map(|value| [value; 2]);
    let all = state.into_iter().chain(runs("wisconsin-surge", &settings));
    for (run, optimum) in all.zip([0.758_259, 0.156_114].into_iter().chain(central)) {
        assert_near(&run["objective"], optimum);
        assert!(run["status"] == "optimal" && number(&run["bound"]) > optimum - 5e-7, "{run}");
    }
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn korea_reaches_a_best_known_plan_and_proves_it() {
    let runs = runs("korea", &["centers=14", "helicopters=25"]);
    assert!(runs[0]["status"] == "optimal" && number(&runs[0]["bound"]) >= 460.82);
    assert!(number(&runs[0]["objective"]) >= 0.998 * 460.82);
}

/// The searches have changed since, so a resumed job may end better than that release's, or prove more. A run that flew
/// patients without limit now has the default limit.
#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn the_jobs_that_each_release_stored_are_finished_and_no_result_is_lost() {
    ["d3a2996", "a2c8931"].into_iter().for_each(finish_stored_jobs);
}

fn finish_stored_jobs(release: &str) {
    let scratch = Scratch::new();
    let archive = data().expect(NEEDS_DATA).join(format!("stored-by-{release}.tar.gz"));
    scratch.command("tar").args(["xzf"]).args([archive]).exits(0);
    for (name, expected) in scratch.json("expected.json").as_object().unwrap() {
        let stored = if scratch.path(name).join("results.json").exists() { scratch.runs(name) } else { Vec::new() };
        scratch.run_job(format!("{name}.toml"), Layout(2, 1), name).exits(0);
        let (runs, expected) = (scratch.runs(name), expected.as_array().unwrap());
        assert_eq!(runs.len(), expected.len(), "{name}");
        if scratch.path(name).join("earlier-1").exists() {
            assert_eq!(scratch.runs(&format!("{name}/earlier-1")), stored, "{name}");
        } else {
            let stands = |old: &serde_json::Value| runs[number(&old["run"]) as usize]["seconds"] == old["seconds"];
            assert!(stored.iter().all(stands), "{name}");
        }
        // A run that scores another's plan may be given a different one of equal worth.
        let is_comparable = |(run, old): &(&serde_json::Value, &serde_json::Value)| {
            let is_scored = run["method"] == "evaluate" || run["model"] == "simulation";
            run["params"]["max_flights"] == old["params"]["max_flights"] && (!is_scored || run["plan"] == old["plan"])
        };
        for (run, old) in runs.iter().zip(expected).filter(is_comparable) {
            let sense = if ["mistriage", "nested"].contains(&run["model"].as_str().unwrap()) { -1.0 } else { 1.0 };
            let (objective, before) = (sense * number(&run["objective"]), sense * number(&old["objective"]));
            assert!(objective >= before - 1e-9, "{name}: {objective} after {before}");
            assert!(run["bound"].as_f64().is_none_or(|bound| sense * bound >= before - 1e-9), "{name}");
        }
    }
}

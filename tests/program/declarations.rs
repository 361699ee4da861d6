//! What is declared once, and what results say as types and not as prose.

use serde_json::{Value, json};

use crate::support::{ALONE, Scratch, assert_mentions};

fn described(scratch: &Scratch, model: &str) -> Value {
    serde_json::from_str(&scratch.goldenhour(0).args(["describe", model, "--json"]).exits(0).out).unwrap()
}

/// The runs as the page has them.
fn page_runs(scratch: &Scratch, out: &str) -> Vec<Value> {
    let page = scratch.read(&format!("{out}/report.html"));
    let data = page.split_once("type=\"application/json\">").unwrap().1.split_once("</script>").unwrap().0;
    let data: Value = serde_json::from_str(data).unwrap();
    data[1].as_array().unwrap().iter().map(|run| run[0].clone()).collect()
}

#[test]
fn describe_gives_a_models_methods_parameters_and_metrics() {
    let scratch = Scratch::new();
    let describe = |args: &[&str]| scratch.goldenhour(0).args(["describe"]).args(args);
    assert_mentions(&describe(&[]).exits(0).out, &["mistriage", "simulation"]);
    let parts = ["three-phase", "access_min (minutes; default: 30)", "over_rate (share; less is better)", "by_region"];
    assert_mentions(&describe(&["nested"]).exits(0).out, &parts);
    assert_mentions(&describe(&["nestled"]).exits(2).err, &["no model `nestled`", "nested"]);
}

#[test]
fn every_parameter_and_metric_of_a_result_is_declared() {
    let scratch = Scratch::new();
    for example in ["every-model", "calibration", "stages", "one-plan", "openings", "safe-bets"] {
        let job = scratch.example(example);
        scratch.run_job(job, ALONE, example).set(&["solve.max_rounds=2", "solve.max_nodes=5"]).exits(0);
        for run in scratch.runs(example) {
            let model = described(&scratch, run["model"].as_str().unwrap());
            let keys = model["keys"].as_array().unwrap();
            for name in run["params"].as_object().unwrap().keys() {
                let is_its = |key: &Value| key["key"]["name"].as_str().unwrap().trim_start_matches("params.") == name;
                assert!(keys.iter().any(is_its), "{name}");
            }
            let lists = model["shared_metrics"].as_object().unwrap().values().chain([&model["metrics"]]);
            let metrics: Vec<&Value> = lists.flat_map(|list| list.as_array().unwrap()).collect();
            for (name, value) in run["metrics"].as_object().unwrap() {
                let ends = ["_low", "_high", "_ranges", "_error"];
                let stem = ends.iter().find_map(|end| name.strip_suffix(end)).unwrap_or(name);
                let named = |name: &str| metrics.iter().find(|metric| metric["name"] == name);
                let metric = named(stem).or_else(|| named(stem.strip_prefix("today_")?));
                let unit = &metric.unwrap_or_else(|| panic!("`{name}` of {}", run["model"]))["unit"];
                let is_share = || value.as_f64().is_none_or(|share| (-1e-9..=1.0 + 1e-9).contains(&share));
                assert!(unit != "share" || stem != name || is_share(), "{name} is {value}");
                assert!(unit != "table" || value.is_object(), "{name}");
            }
        }
    }
}

#[test]
fn a_warning_has_a_kind_and_fields_and_a_gain_has_a_verdict() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level,licensed_beds\nA,40,-83,1,600\nB,41,-83,0,20\n");
    scratch.write("area/demand.csv", "id,lat,lon,weight\na,40,-83.1,50\nb,41,-83.1,400\n");
    scratch.job("coverage", "[params]\ndepots = 0\ncenters = 1\n[validation]\nresamples = 4");
    let (run, _) = scratch.first_run(&[]);
    let small = json!({"kind": "small_openings", "hospitals": ["B"], "opened_as": "major", "median_beds": 600.0});
    assert_eq!(run["warning_details"], json!([small, {"kind": "closed_level_one", "hospitals": ["A"]}]));
    assert_eq!(run["warnings"].as_array().unwrap().len(), 2);
    assert_eq!(run["validation"]["verdict"], "better");

    scratch.write("area/demand.csv", "id,lat,lon,weight\na,40,-83.1,50\nb,41,-83.1,52\n");
    assert_eq!(scratch.first_run(&[]).0["validation"]["verdict"], "noise");
    assert_eq!(page_runs(&scratch, "out")[0]["validation"]["verdict"], "noise");
}

#[test]
fn a_runs_purpose_goes_by_the_job_and_not_by_its_name_and_an_old_folder_gains_it() {
    let scratch = Scratch::with_area();
    let purposes = |runs: Vec<Value>| runs.iter().map(|run| run["purpose"].clone()).collect::<Value>();
    let period = |run: usize| json!({"kind": "period", "staged_run": run});
    let staged = json!({"kind": "in_stages"});
    for (rest, expected) in [
        ("[[case]]\nname = \"in stages\"\ncenters = 2", json!([null])),
        (
            "[robust]\n[sweep]\ncenters = [2, 3]",
            json!([null, null, {"kind": "for_all", "runs": {"start": 0, "end": 2}}]),
        ),
        (
            "[stages]\ncenters = [2, 3]\n[sweep]\nstandard_min = [30, 45]",
            json!([period(4), period(4), period(5), period(5), staged, staged]),
        ),
    ] {
        scratch.job("coverage", &format!("[params]\ndepots = 0\n{rest}"));
        scratch.first_run(&[]);
        assert_eq!(purposes(scratch.runs("out")), expected);
        assert_eq!(purposes(page_runs(&scratch, "out")), expected);
        if expected != json!([null]) {
            let mut old = scratch.json("out/results.json");
            old.as_object_mut().unwrap().remove("finished_runs");
            old["runs"]
                .as_array_mut()
                .unwrap()
                .iter_mut()
                .for_each(|run| _ = run.as_object_mut().unwrap().remove("purpose"));
            scratch.write("out/results.json", old.to_string());
            std::fs::remove_dir_all(scratch.path("out/state")).unwrap();
            scratch.goldenhour(0).args(["report", "out"]).exits(0);
            assert_eq!(purposes(page_runs(&scratch, "out")), expected);
        }
    }
}

//! What researchers build on: samples, starts, the next best plans, tables of plans, exported programs, and `median`.

use std::time::Duration;

use goldenhour::{Area, Control, Study, params::Mistriage};
use itertools::Itertools;
use serde_json::{Value, json};

use crate::stops::stop_and_resume;
use crate::support::{ALONE, Layout, NEEDS_DATA, Scratch, assert_mentions, number};

const SAMPLED: &str = "[params]\ndepots = 0\n[solve]\nrestarts = 4\n[sample]\npoints = 8\n[sample.ranges]\n\
                       centers = [2, 4]\nstandard_min = [20, 50]\n\"travel.ground_kmh\" = [55, 85]\n\"travel.air_kmh\" = [150, 250]";

fn rows(scratch: &Scratch, file: &str) -> Vec<std::collections::HashMap<String, String>> {
    csv::Reader::from_path(scratch.path(file)).unwrap().into_deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_sobol_design_grows_and_is_the_same_on_any_layout_and_across_a_stop() {
    let scratch = Scratch::with_area();
    scratch.job("coverage", SAMPLED);
    scratch.run(ALONE, "grown").set(&["sample.points=4"]).exits(0);
    let first = scratch.runs("grown");
    let done = scratch.run(ALONE, "grown").exits(0);
    assert_mentions(&done.err, &["(24 stored)"]);
    assert_mentions(&done.out, &["share of the variance", "standard_min"]);
    assert_eq!(scratch.runs("grown")[..24], first);
    scratch.run(Layout(3, 1), "ranks").exits(0);
    assert_eq!(stop_and_resume(&scratch, 1, Duration::from_millis(50)).answers, scratch.answers("grown"));
    for out in ["ranks", "stop-1"] {
        assert_eq!(scratch.read(&format!("{out}/sensitivity.csv")), scratch.read("grown/sensitivity.csv"));
    }
    let indices = rows(&scratch, "grown/sensitivity.csv");
    let totals = indices.iter().map(|row| (&*row["key"], row["total"].parse::<f64>().unwrap() > 0.0)).collect_vec();
    assert_eq!(
        totals,
        [("centers", true), ("standard_min", true), ("travel.ground_kmh", true), ("travel.air_kmh", false)]
    );
}

#[test]
fn sampled_speeds_share_one_matrix_and_give_the_answers_of_single_runs() {
    let scratch = Scratch::with_area();
    let sample = "[sample]\ndesign = \"latin\"\npoints = 12\nranges = { max_flights = [1, 4], travel = { ground_kmh = [55, 85], air_kmh = [150, 250] } }";
    scratch.job("mistriage", &format!("[params]\naccess_min = 25\n{sample}"));
    for matrices in ["dense", "near"] {
        scratch.run(ALONE, matrices).set(&["method=evaluate", &format!("travel.matrices={matrices}")]).exits(0);
        let file = hdf5::File::open(scratch.path(&format!("{matrices}/travel.h5"))).unwrap();
        assert_eq!(file.groups().unwrap().iter().map(|group| group.len()).sum::<u64>(), 1);
    }
    let runs = scratch.answers("dense");
    assert_eq!(runs, scratch.answers("near"));
    assert!(runs.iter().map(|run| run["params"]["max_flights"].as_u64().unwrap()).counts().values().eq(&[3; 4]));
    scratch.job("mistriage", "[params]\naccess_min = 25");
    for run in &runs[..3] {
        let settings =
            ["max_flights", "travel.ground_kmh", "travel.air_kmh"].map(|key| format!("{key}={}", run["params"][key]));
        let (single, _) = scratch.first_run(&["method=evaluate", &settings[0], &settings[1], &settings[2]]);
        assert_eq!((&single["id"], &single["metrics"]), (&run["id"], &run["metrics"]));
    }
}

#[test]
fn a_design_may_be_the_users_own_and_one_plan_may_be_sought_over_it() {
    let scratch = Scratch::with_area();
    scratch.write("design.csv", "\u{feff}access_min;travel.detour\r\n25;1,2\r\n35;1,4\r\n45;1,3\r\n");
    scratch.job(
        "mistriage",
        "[params]\nmax_centers = 4\n[solve]\nmax_rounds = 2\n[sample]\nfile = \"design.csv\"\n[robust]",
    );
    scratch.run(Layout(2, 1), "out").exits(0);
    let runs = scratch.runs("out");
    assert_eq!((&runs[1]["params"]["access_min"], &runs[1]["params"]["travel.detour"]), (&json!(35), &json!(1.4)));
    assert_eq!(runs[3]["metrics"]["by_assumption"].as_object().unwrap().len(), 3);
    scratch.write("design.csv", "access_min\n25\n-3\n");
    assert_mentions(&scratch.refusal(&[]), &["design.csv, row 3", "`params.access_min` cannot be"]);
}

#[test]
fn a_bad_sample_is_refused_and_runs_with_no_plan_withhold_the_indices() {
    let scratch = Scratch::with_area();
    scratch.job("coverage", SAMPLED);
    for (setting, cause) in [
        ("sample.ranges.standard_min=[50, 20]", "is reversed"),
        ("sample.ranges.standard_min=[-1, 20]", "cannot range from -1 to 20"),
        ("sample.ranges.centers=[1.5, 3]", "two whole numbers"),
        ("sample.ranges.standard_min=30", "is not two numbers"),
        ("sample.ranges.keep=[1, 2]", "is not a number"),
        ("sample.ranges.standard=[1, 2]", "did you mean `params.standard_min`"),
        ("sweep.centers=[1, 2]", "sampled and also swept"),
        ("sample.points=200000", "over the limit of 1000000"),
        ("sample.file=design.csv", "keep `file` alone"),
    ] {
        assert_mentions(&scratch.refusal(&[setting]), &[cause]);
    }
    scratch.run(ALONE, "out").exits(0);
    assert!(scratch.path("out/sensitivity.csv").exists());
    let done = scratch.run(ALONE, "out").args(["--overwrite"]).set(&["sample.ranges.centers=[0, 4]"]).exits(0);
    assert_mentions(&done.out, &["indices are withheld", "100% where centers is under 0.5"]);
    assert!(!scratch.path("out/sensitivity.csv").exists());
}

#[test]
fn no_method_ends_worse_than_a_feasible_start() {
    let scratch = Scratch::with_rural_area();
    for (model, params, good, hurried) in [
        ("mistriage", "max_centers = 8\naccess_min = 30", "lns", &["lns", "bpso", "bpso-published", "exact"][..]),
        ("nested", "max_centers = 8", "lns", &["lns", "three-phase"]),
        ("coverage", "centers = 5\ndepots = 3", "exact", &["switching-published", "concentration"]),
        ("median", "centers = 7", "exact", &["lns"]),
        ("transfer", "relocate = 2", "exact", &["exact"]),
        ("surge", "relocate = 2\nscenarios = 4\nfresh_scenarios = 0", "benders", &["benders", "extensive"]),
        ("congestion", "centers = 3\nhelicopters = 1\nstandard_min = 35", "sqrt", &["decoupled", "sqe", "sqrt"]),
    ] {
        let fewer = if ["mistriage", "nested"].contains(&model) { ", particles = 1" } else { "" };
        let case = |method: &&str| {
            format!(
                "[[case]]\nmethod = \"{method}\"\nsolve = {{ max_rounds = 1, max_nodes = 1, gap = 0.5, start.run = 0{fewer} }}\n"
            )
        };
        let cases: String = hurried.iter().map(case).collect();
        scratch.job(model, &format!("[params]\n{params}\n[[case]]\nmethod = \"{good}\"\nsolve.gap = 0.02\n{cases}"));
        scratch.run(Layout(0, 2), model).exits(0);
        let sign = if ["mistriage", "nested", "median"].contains(&model) { 1.0 } else { -1.0 };
        let losses = scratch.runs(model).iter().map(|run| sign * number(&run["objective"])).collect_vec();
        assert!(losses.iter().all(|&loss| loss <= losses[0] + 1e-9), "{model}: {losses:?}");
    }
    // A start from another job, one that breaks a limit, and one with a fault.
    scratch.job("median", "[params]\ncenters = 3");
    let (fresh, _) = scratch.first_run(&[]);
    let (started, _) = scratch.first_run(&["solve.start.from=median/results.json", "solve.start.run=0"]);
    assert!(started["id"] != fresh["id"] && started["objective"] == fresh["objective"]);
    assert_mentions(&scratch.refusal(&["solve.start.major=[\"nowhere\"]"]), &["`solve.start.major` names `nowhere`"]);
    assert_mentions(&scratch.refusal(&["solve.start.majors=[]"]), &["a table with any of `major`"]);
}

#[test]
fn the_next_best_openings_are_those_that_impact_ranks_next_on_any_layout() {
    let scratch = Scratch::with_area();
    scratch.job(
        "mistriage",
        "[params]\naccess_min = 25\nmax_openings = 1\nmax_closings = 0\n[solve]\ngap = 0\nalternatives = 4",
    );
    let (impact, _) = scratch.first_run(&["method=impact"]);
    let singles = impact["metrics"]["by_change"].as_object().unwrap().values().chain([&impact]);
    let expected = singles.map(|one| number(&one["objective"])).sorted_by(f64::total_cmp).skip(1).take(4).collect_vec();
    for (method, is_proved) in [("lns", false), ("exact", true)] {
        let done = scratch.run(Layout(2, 1), method).set(&[&format!("method={method}")]).exits(0);
        assert_mentions(&done.out, &["Plan 2 (", "without"]);
        let run = scratch.answers(method).remove(0);
        let found = run["alternatives"].as_array().unwrap();
        assert_eq!(found.iter().map(|one| number(&one["objective"])).collect_vec(), expected);
        assert!(found.iter().all(|one| one["proved"] == is_proved));
        assert!(found.iter().chain([&run]).map(|one| &one["plan"]).all_unique());
        assert_eq!(scratch.first_run(&[&format!("method={method}")]).0["alternatives"], run["alternatives"]);
    }
}

#[test]
fn a_table_of_plans_and_the_library_score_as_evaluate_does() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", "[params]\naccess_min = 30\n[solve]\nmax_rounds = 1\n[sweep]\nmax_centers = [3, 5]");
    scratch.run(ALONE, "out").exits(0);
    let score = |plans: &str, more: &[&str]| {
        scratch.goldenhour(0).args(["score", "job.toml", "--plans", plans, "--out", "scores.csv"]).args(more)
    };
    assert_mentions(&score("out/results.csv", &[]).exits(2).err, &["--run N"]);
    score("out/results.csv", &["--run", "0"]).exits(0);
    let (runs, scores) = (scratch.runs("out"), rows(&scratch, "scores.csv"));
    for (run, row, feasible) in itertools::izip!(&runs, &scores, ["true", "false"]) {
        assert_eq!((row["objective"].parse().ok(), &*row["feasible"]), (run["objective"].as_f64(), feasible));
    }

    let study = Study::new(&Area::read(scratch.path("area")).unwrap(), Mistriage::default().access_min(30.0));
    let evaluator = study.evaluator().unwrap();
    let is_major = |id: &&str| runs[1]["plan"]["major"].as_array().unwrap().contains(&json!(id));
    let kinds = evaluator.hospitals().iter().map(|id| 2 * u8::from(is_major(id))).collect_vec();
    let today = study.evaluate(None, &Control::default()).unwrap().objective.unwrap();
    let scored = evaluator.score(&[kinds.clone(), evaluator.today()].concat(), None).unwrap();
    assert_eq!(scored.objective, [number(&runs[1]["objective"]), today]);
    assert_mentions(&evaluator.score(&kinds[1..], None).unwrap_err().to_string(), &["give 30 for each plan"]);

    let header = evaluator.hospitals().join(",");
    scratch.write("plans.csv", format!("name,{header}\n=mine,{}\n", kinds.iter().join(",")));
    score("plans.csv", &["--run", "1"]).exits(0);
    assert_eq!(scratch.read("scores.csv"), format!("plan,objective,feasible\n'=mine,{},true\n", scored.objective[0]));
    scratch.write("plans.csv", format!("{header}\n{}\n", ["3"; 30].join(",")));
    assert_mentions(&score("plans.csv", &["--run", "1"]).exits(2).err, &["plans.csv, row 2", "2 for major"]);
}

#[test]
fn an_exported_program_has_readable_names_and_a_model_with_none_says_so() {
    let scratch = Scratch::with_rural_area();
    let export = |file: &str| scratch.goldenhour(0).args(["export", "job.toml", "--out", file]);
    for (model, params, names) in [
        ("mistriage", "max_volume = 200", ["major_H", "max_volume_H", "min"]),
        ("coverage", "centers = 4\ndepots = 2", ["helicopter_B", "covered_group1", "max"]),
        ("median", "centers = 4", ["major_H", "centers", "min"]),
        ("transfer", "upgrade = 1", ["upgrade_H", "flights_per_day_B", "max"]),
        ("surge", "relocate = 1\nscenarios = 2", ["helicopters_B", "s2_carry", "max"]),
    ] {
        scratch.job(model, &format!("[params]\n{params}"));
        export("model.lp").exits(0);
        assert_mentions(&scratch.read("model.lp"), &names);
        assert_mentions(&export("model.mps").exits(0).out, &[names[2], "of them integer"]);
        assert_mentions(&scratch.read("model.mps"), &[names[0], "ROWS", "ENDATA"]);
    }
    assert_mentions(&export("model.txt").exits(2).err, &["end it in .mps or .lp"]);
    scratch.job("nested", "");
    assert_mentions(&export("nested.mps").exits(2).err, &["`nested` has no compact"]);
}

#[test]
fn a_search_by_districts_is_the_same_on_any_layout_and_across_a_stop() {
    let scratch = Scratch::with_rural_area();
    let cases = [
        ("coverage", "centers = 6\ndepots = 3"),
        ("median", "centers = 6"),
        ("transfer", "add = 2"),
        ("congestion", "centers = 6\nhelicopters = 4"),
    ];
    let cases = cases.map(|(model, params)| format!("[[case]]\nmodel = \"{model}\"\n{params}\n")).concat();
    scratch.job("coverage", &format!("[solve]\ndistricts = 3\nmax_rounds = 3\n{cases}"));
    scratch.run(ALONE, "out").exits(0);
    assert!(scratch.runs("out").iter().all(|run| run["bound"].is_number()));
    for seed in 0..3 {
        assert_eq!(stop_and_resume(&scratch, seed, Duration::from_millis(400)).answers, scratch.answers("out"));
    }
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn median_proves_the_published_optima() {
    let scratch = Scratch::new();
    for (name, total, longest) in [("pmed1", 5819.0, 127.0), ("pmed10", 1255.0, 20.0)] {
        let nodes = scratch.median_instance(name).expect(NEEDS_DATA);
        for (measure, optimum) in [("measure=mean", total / nodes), ("measure=worst", longest)] {
            let (run, _): (Value, _) = scratch.first_run(&[measure]);
            assert!(
                run["status"] == "optimal" && (number(&run["objective"]) - optimum).abs() < 1e-9,
                "{name}: {}",
                run["objective"]
            );
        }
    }
}

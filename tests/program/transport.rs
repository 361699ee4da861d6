//! `transfer` and `surge`.

use crate::support::{ALONE, Layout, PATHWAYS, Scratch, assert_mentions, number};

const TORNADO: &str = "[params]\nrelocate = 2\nmean_injuries = 90\nscenarios = 12\nfresh_scenarios = 15\n";

#[test]
fn moves_are_named_and_every_layout_agrees() {
    let scratch = Scratch::with_rural_area();
    let cases = "[[case]]\ndirect_share = 0.7\n[[case]]\nmethod = \"extensive\"\ndirect_share = 1\n[[case]]\ndirect_share = 1\n";
    for (model, rest) in [
        ("surge", format!("{TORNADO}{cases}")),
        ("transfer", "[params]\nrelocate = 2\nupgrade = 1\ndirect_share = 1".into()),
    ] {
        scratch.job(model, &rest);
        let summary = scratch.run(ALONE, model).exits(0).out;
        for layout in [Layout(3, 1), Layout(2, 2)] {
            scratch.run(layout, "many").args(["--overwrite"]).exits(0);
            assert_eq!(scratch.answers("many"), scratch.answers(model));
        }
        let run = &scratch.runs(model)[0];
        assert!(number(&run["objective"]) > number(&run["metrics"]["today_objective"]));
        let first = &run["metrics"]["moves"][0];
        assert_mentions(&summary, &[first["from"]["name"].as_str().unwrap(), first["to"]["name"].as_str().unwrap()]);
    }
    let runs = scratch.runs("surge");
    assert!((number(&runs[1]["objective"]) / number(&runs[2]["objective"]) - 1.0).abs() < 0.002);
}

#[test]
fn drawn_scenarios_are_stored_mapped_and_run_again() {
    let scratch = Scratch::with_rural_area();
    scratch.job("surge", &format!("{TORNADO}[sweep]\ntornado = [1, 2, 3]"));
    assert_mentions(&scratch.run(Layout(0, 2), "out").exits(0).out, &["across draws"]);
    let runs = scratch.runs("out");
    let mean = runs.iter().map(|run| number(&run["objective"])).sum::<f64>() / 3.0;
    assert_mentions(&scratch.read("out/across.csv"), &[&format!("all,3,3,{mean:.6}")]);
    let metrics = &runs[1]["metrics"];
    for name in ["fresh_objective", "fresh_today_objective"] {
        let [low, middle, high] = ["_low", "", "_high"].map(|end| number(&metrics[format!("{name}{end}")]));
        assert!(low < middle && middle < high);
    }
    let gain = number(&metrics["fresh_objective"]) - number(&metrics["fresh_today_objective"]);
    assert!(
        (number(&metrics["fresh_gain"]) - gain).abs() < 1e-12 && metrics["fresh_objective"] != runs[1]["objective"]
    );
    assert_eq!(
        scratch.json("out/tracks.geojson")["features"][1]["geometry"]["coordinates"][0][1],
        metrics["track_lat"]
    );

    scratch.job("surge", "[params]\nrelocate = 2\nscenario_file = \"../out/scenarios/run-1.scenarios.csv\"");
    assert_mentions(
        &scratch.run(ALONE, "out").args(["--overwrite"]).exits(2).err,
        &["would write its own results over it"],
    );
    scratch.run(ALONE, "again").exits(0);
    assert!((number(&scratch.runs("again")[0]["objective"]) - number(&runs[1]["objective"])).abs() < 1e-9);
}

#[test]
fn bad_scenarios_and_tracks_are_refused_with_the_cause() {
    let scratch = Scratch::with_rural_area();
    scratch.job("surge", "[params]\nscenario_file = \"s.csv\"");
    for (rows, expected) in [
        ("1,P1,70,1\n1,nowhere,80,1", ["s.csv, row 3", "the cell is not in the demand table"]),
        ("1,P1,70,-0.5", ["row 2, column `probability`", "cannot be negative"]),
        ("1,P1,70,0.5\n2,P1,70,0.5\n1,P2,70,0.4", ["row 4", "differs from 0.5, which row 2"]),
        ("1,P1,70,0.5\n2,P1,70,", ["scenario `2` has no probability", "to all or to none"]),
    ] {
        scratch.write("area/s.csv", format!("scenario,demand,minute,probability\n{rows}\n"));
        assert_mentions(&scratch.run(ALONE, "out").exits(2).err, &expected);
    }
    let track = "track_lat = 40\ntrack_bearing = 80\ntrack_length_km = 30\ntrack_width_km = 1\nmean_injuries = 50";
    scratch.job("surge", &format!("[params]\nscenarios = 3\nfresh_scenarios = 0\n{track}"));
    assert_mentions(
        &scratch.run(ALONE, "out").set(&["track_lon=100"]).exits(2).err,
        &["misses the area", "west is negative"],
    );
    std::fs::remove_file(scratch.path("area/tornadoes.csv")).unwrap();
    scratch.run(ALONE, "out").set(&["track_lon=-100"]).exits(0);
    scratch.job("surge", "");
    assert_mentions(
        &scratch.run(ALONE, "none").exits(2).err,
        &["no tornado on record", "`track_lat`", "`scenario_file`"],
    );
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nH1,40,-100,3\nH2,40,-100,4\nH3,40,-100,\nH4,40,-100,\n");
    scratch.job("transfer", "");
    assert_mentions(&scratch.run(ALONE, "none").exits(2).err, &["no major centre", "`level` 1 or 2"]);
}

#[test]
fn too_few_beds_or_roads_are_infeasible_with_the_numbers_and_the_sweep_goes_on() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nbig,40,-100,1\nsmall,40.1,-100,4\n");
    scratch.write("area/demand.csv", "id,lat,lon\na,40,-100.1\nb,40.2,-100\n");
    scratch.write("area/drive.csv", "demand,hospital,minutes\na,big,10\nb,small,10\n");
    scratch.write("area/s.csv", "scenario,demand,minute\nquiet,a,1\nstorm,a,1\nstorm,b,2\nstorm,b,3\n");
    let roads = "[travel]\nground_minutes = \"drive.csv\"\n[[case]]\n[[case]]\ndirect_share = 0.9\n[[case]]\ndirect_share = 1\n";
    for (model, rest) in [("transfer", ""), ("surge", "[[case]]\nbeds = 2\n[params]\nscenario_file = \"s.csv\"")] {
        scratch.job(model, &format!("{roads}{rest}"));
        scratch.run(ALONE, model).exits(0);
        let runs = scratch.runs(model);
        assert!(runs[0]["status"] == "optimal" && runs[1..].iter().all(|run| run["status"] == "infeasible"));
        runs[1..3]
            .iter()
            .for_each(|run| assert_mentions(run["reason"].as_str().unwrap(), &["at most 0.5000", "direct_share"]));
        // A given plan is scored without the share that it cannot meet.
        scratch.run(ALONE, "given").args(["--overwrite"]).set(&["method=evaluate"]).exits(0);
        let given = &scratch.runs("given")[1];
        assert!(
            given["status"] == "infeasible"
                && (number(&given["objective"]) - number(&runs[0]["objective"])).abs() < 1e-9
        );
    }
    assert_mentions(
        scratch.runs("surge")[3]["reason"].as_str().unwrap(),
        &["scenario `storm` has 3 patients", "2 beds"],
    );
}

#[test]
fn one_patient_of_a_scenario_file_shows_in_no_cell_or_region() {
    let scratch = Scratch::with_rural_area();
    scratch.write("area/s.csv", "scenario,demand,minute\n1,P2,70\n");
    scratch.job("surge", "[params]\nscenario_file = \"s.csv\"");
    scratch.run(ALONE, "out").exits(0);
    let served = &scratch.json("out/atlas.json")["runs"]["0"]["served"];
    assert!(served["cells"].as_str().unwrap().bytes().all(|letter| letter == b'.'));
    assert!(served["regions"].as_array().unwrap().iter().all(|share| share.is_null()));
}

#[test]
fn fresh_scenarios_that_a_plan_fails_are_counted_and_the_rest_are_scored() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nbig,40,-100,1\nsmall,40.1,-100,4\n");
    scratch.write("area/demand.csv", "id,lat,lon\na,40,-100.1\nb,40.2,-100\nisland,40.3,-100\n");
    scratch.write("area/drive.csv", "demand,hospital,minutes\na,big,10\nb,small,10\n");
    scratch.write("area/s.csv", "scenario,demand,minute\n1,a,1\n");
    scratch.write("area/f.csv", "scenario,demand,minute\n1,a,1\n2,island,1\n3,b,1\n");
    let files = "scenario_file = \"s.csv\"\nfresh_file = \"f.csv\"";
    scratch.job("surge", &format!("[travel]\nground_minutes = \"drive.csv\"\n[params]\n{files}\ndirect_share = 0.9"));
    scratch.run(ALONE, "out").exits(0);
    let metrics = &scratch.runs("out")[0]["metrics"];
    assert!(metrics["fresh_scenarios"] == 2 && metrics["fresh_left_out"] == 1, "{metrics}");
    assert_eq!(metrics["fresh_most_direct_share"], 0.5);
    assert!(number(&metrics["fresh_objective"]) > 0.9 && number(&metrics["fresh_objective_high"]) <= 1.0);
    assert_mentions(&scratch.run(ALONE, "bad").set(&["fresh_scenarios=9"]).exits(2).err, &["`fresh_file`"]);
}

#[test]
fn transfer_lists_a_second_helicopter_at_a_base_as_a_violation() {
    let scratch = Scratch::with_rural_area();
    scratch.job("transfer", "[[case]]\nmethod = \"evaluate\"\nplan.helicopters = { B1 = 5 }");
    assert_mentions(&scratch.run(ALONE, "out").exits(0).out, &["base `B1` has 5 helicopters"]);
    assert_eq!(scratch.runs("out")[0]["status"], "infeasible");
}

#[test]
fn pathways_do_not_depend_on_the_order_of_rows() {
    let scratch = Scratch::with_rural_area();
    scratch.job("transfer", "[sweep]\ndirect_share = [0, 0.6]\nrelocate = [0, 2]");
    scratch.run(ALONE, "before").exits(0);
    ["hospitals", "demand", "bases"].iter().for_each(|table| scratch.shuffle(&format!("area/{table}.csv"), 1));
    scratch.run(ALONE, "after").exits(0);
    for (before, after) in scratch.runs("before").iter().zip(scratch.runs("after")) {
        for name in PATHWAYS {
            assert!((number(&before["metrics"][name]) - number(&after["metrics"][name])).abs() < 1e-3, "{name}");
        }
    }
    assert_mentions(&scratch.read("after/flows/run-0.flows.csv"), &["leg,from,to", "\nscene,", "\ntransfer,"]);
}

#[test]
fn a_fleet_that_is_always_full_is_still_proved() {
    let scratch = Scratch::new();
    scratch.generate("area", 60, 4000, &["--rural", "--bases", "30"]);
    scratch.job("transfer", "days = 36.5\n[params]\nrelocate = 2\n[solve]\nmax_rounds = 40");
    let (run, _) = scratch.first_run(&[]);
    assert!(run["status"] == "optimal" && number(&run["objective"]) < 0.7, "{run}");
}

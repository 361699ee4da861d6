//! What every method must give: the same answer on any layout and across a stop, and valid bounds.

use crate::support::{ALONE, Layout, Scratch, assert_mentions, number, signal, wait_until};

const TRIAGE: &str = "access_min = 25\nmin_volume = 12\nmax_volume = 30\nmax_flights = 8\n";

fn every_method() -> Scratch {
    let scratch = Scratch::new();
    scratch.generate("area", 24, 900, &["--bases", "30"]);
    let nested = format!("model = \"nested\"\n{TRIAGE}max_over_rate = 0.5\nsolve.particles = 4\n");
    let coverage = "model = \"coverage\"\nstandard_min = 15\ncenters = 3\ndepots = 4\nsolve.restarts = 5\n";
    let cases = [
        format!("method = \"exact\"\n{TRIAGE}solve.particles = 4\n"),
        format!("solve.bound = true\n{TRIAGE}solve.particles = 4\n"),
        nested.clone(),
        format!("method = \"three-phase\"\n{nested}"),
        format!("method = \"exact\"\n{nested}"),
        coverage.to_owned(),
        format!("method = \"switching\"\n{coverage}"),
        format!("method = \"exact\"\n{coverage}"),
        format!("{TRIAGE}solve.particles = 4\n"),
    ];
    scratch.job(
        "mistriage",
        &format!(
            "[solve]\nmax_rounds = 4\nmax_nodes = 100\ngap = 0\n{}",
            cases.map(|case| format!("[[case]]\n{case}")).concat()
        ),
    );
    scratch
}

#[test]
fn every_method_gives_the_same_answer_on_any_layout_and_when_stopped_again_and_again() {
    let scratch = every_method();
    scratch.run(ALONE, "alone").exits(0);
    let expected = scratch.answers("alone");
    scratch.run(Layout(12, 1), "many").exits(0);
    assert_eq!(scratch.answers("many"), expected);

    // Each start is stopped once it has stored something new.
    let stored = || {
        let files = ["checkpoint", "journal"].into_iter().flat_map(|kind| scratch.state_files("stopped", kind));
        files.filter_map(|path| std::fs::read(path).ok()).collect::<std::collections::BTreeSet<_>>()
    };
    let mut resumed = 0;
    for threads in [1, 2].into_iter().cycle() {
        let before = stored();
        let mut running = scratch.run(Layout(0, threads), "stopped").args(["--checkpoint-every", "0"]).start();
        wait_until("there is something new", || !stored().is_subset(&before) || running.has_ended());
        if !running.has_ended() {
            signal(running.child.id(), "TERM");
        }
        let done = running.finish();
        resumed += done.err.matches("resumes").count();
        if done.status != 75 {
            break;
        }
    }
    assert!(resumed >= 3);
    assert_eq!(scratch.answers("stopped"), expected);

    let has_bound: Vec<bool> = expected.iter().map(|run| run["bound"].is_number()).collect();
    assert_eq!(has_bound, [true, true, false, true, true, true, true, true, false]);
    assert_eq!(expected[1]["plan"], expected[8]["plan"]);
    assert!(
        number(&expected[7]["bound"]) >= number(&expected[5]["objective"])
            && number(&expected[3]["bound"]) <= number(&expected[4]["objective"])
    );
}

#[test]
fn any_model_scores_the_plan_of_any_other() {
    let scratch = Scratch::with_area();
    let cases = "[[case]]\ncenters = 4\ndepots = 2\nstandard_min = 20\n[[case]]\nmodel = \"nested\"\nmethod = \"evaluate\"\n[[case]]\nmodel = \"mistriage\"\nmethod = \"evaluate\"";
    scratch.job("coverage", &format!("[plan]\nrun = 0\n{cases}"));
    scratch.run(ALONE, "out").exits(0);
    let runs = scratch.runs("out");
    assert!(runs.iter().all(|run| run["plan"] == runs[0]["plan"] && run["objective"].is_number()));
    let arrays = hdf5::File::open(scratch.path("out/results.h5")).unwrap();
    let pathways = arrays.dataset("runs/pathways").unwrap().read_raw::<hdf5::types::VarLenUnicode>().unwrap();
    for (letter, metric) in [('g', "by_ground"), ('a', "by_air"), ('n', "uncovered")] {
        assert_eq!(pathways[0].matches(letter).count() as f64, number(&runs[0]["metrics"][metric]));
    }
}

#[test]
fn a_plan_that_the_search_misjudges_or_misses_is_still_reported() {
    // One flight is allowed, and only one choice of who is flown gives hospital B a patient.
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nA,40,-83,1\nB,41,-83,1\n");
    scratch.write("area/drive.csv", "id,A,B\n1,50,60\n2,50,60\n");
    for (index, demand) in ["1,40.1,-83\n2,40.9,-83", "2,40.9,-83\n1,40.1,-83"].into_iter().enumerate() {
        scratch.write("area/demand.csv", format!("id,lat,lon\n{demand}\n"));
        let constraints = "criterion_mix = [1, 0, 0]\nmax_changes = 0\nmax_flights = 1\nmin_volume = 1";
        let cases =
            "[[case]]\n[[case]]\nsolve.bound = true\n[[case]]\nmethod = \"three-phase\"\nsolve.time_limit_s = 0";
        scratch.job(
            "nested",
            &format!(
                "[travel]\nground_minutes = \"drive.csv\"\n[params]\n{constraints}\n[solve]\nmax_rounds = 1\n{cases}"
            ),
        );
        scratch.run(ALONE, &format!("out{index}")).exits(0);
        let runs = scratch.runs(&format!("out{index}"));
        assert!(runs[..2].iter().all(|run| run["objective"] == 1.0));
        assert!(runs[2]["objective"] == 1.0 || !runs[2]["broken_limits"].as_array().unwrap().is_empty());
    }
}

#[test]
fn bad_input_for_nested_coverage_and_calibration() {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", "id,lat,lon,level\nA,40,-83,1\nB,40.5,-83,0\n");
    scratch.write("area/demand.csv", "id,lat,lon,criterion\n1,40,-83,Choice\n2,40.2,-83,random\n");
    scratch.write("area/went.csv", "id,lat,lon,destination\n1,40,-83,A\n2,40.2,-83,Z\n");
    let cases: [(&str, &[&str], &[&str]); 7] = [
        ("nested", &[], &["demand.csv, row 3, column `criterion`", "`random` is not a criterion"]),
        ("nested", &["criterion_mix=[0.5, 0.4, 0.2]"], &["sums to 1.1"]),
        ("nested", &["criterion_mix=[1, 0, 0]", "attraction=[1, 3, 5]"], &["highest first"]),
        ("coverage", &["depots=1"], &["has no bases", "bases.csv"]),
        ("coverage", &["keep=[\"A\"]", "forbid=[\"A\"]"], &["both `keep` and `forbid`"]),
        ("mistriage", &["method=calibrate"], &["nothing to fit", "observed_under_rate"]),
        ("mistriage", &["method=calibrate", "area.demand=went.csv"], &["went.csv, row 3, column `destination`"]),
    ];
    for (model, settings, parts) in cases {
        scratch.job(model, "");
        assert_mentions(&scratch.run(ALONE, "out").set(settings).exits(2).err, parts);
    }
    scratch.job("coverage", "[params]\ncenters = 1\ndepots = 0");
    scratch.run(ALONE, "out").exits(0);
    scratch.write("area/bases.csv", "id,lat,lon\nB,40,-83\n");
    assert_mentions(&scratch.run(ALONE, "shared").set(&["keep=[\"B\"]"]).exits(2).err, &["both a hospital and a base"]);
    scratch.run(ALONE, "shared").set(&["keep=[\"hospital:B\"]"]).exits(0);
    assert_eq!(scratch.runs("shared")[0]["plan"]["major"][0], "B");
}

#[test]
fn every_model_gives_its_best_plan_when_time_is_up_at_once() {
    let scratch = Scratch::with_rural_area();
    let cases = [
        "model = \"mistriage\"\nmethod = \"exact\"",
        "model = \"nested\"\nmethod = \"exact\"",
        "model = \"coverage\"\nmethod = \"exact\"\ncenters = 4\ndepots = 3",
        "model = \"transfer\"\nupgrade = 2\nrelocate = 2",
        "model = \"surge\"\nrelocate = 2\nscenarios = 10\nfresh_scenarios = 10",
        "model = \"congestion\"\ncenters = 4\nhelicopters = 3",
    ];
    let cases = cases.map(|case| format!("[[case]]\n{case}\n")).concat();
    scratch.job("mistriage", &format!("[solve]\ntime_limit_s = 0.001\n{cases}"));
    scratch.run(Layout(2, 1), "out").exits(0);
    for run in scratch.runs("out") {
        assert!(run["cut_off_by_clock"] == true && run["plan"].is_object(), "{run}");
        // On a busy machine the scoring may be cut off too.
        assert!(run["objective"].is_number() || run["warnings"].to_string().contains("before this plan was scored"));
    }
}

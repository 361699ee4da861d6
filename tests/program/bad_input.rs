use crate::QUICK;
use crate::support::{ALONE, Layout, Scratch, assert_mentions};

const HOSPITALS: &str = "id,name,lat,lon,level\nA,Alpha,40,-83,1\nB,Beta,40.5,-83,0\nC,Gamma,40,-82.5,3\n";
const DEMAND: &str = "id,lat,lon,iss,weight\nP1,40.123,-83.1,20,1\nP2,40.4,-83,5,2\n";

fn tiny() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", HOSPITALS);
    scratch.write("area/demand.csv", DEMAND);
    scratch.job("mistriage", "");
    scratch
}

/// Both `check` and `run` must refuse, and nothing may be solved.
#[track_caller]
fn assert_refused(scratch: &Scratch, settings: &[&str], parts: &[&str]) -> String {
    let checked = scratch.goldenhour(0).args(["check", "job.toml"]).set(settings).exits(2);
    assert_mentions(&checked.err, parts);
    assert_mentions(&checked.err, &["To fix: "]);
    assert_eq!(scratch.run(ALONE, "out").set(settings).exits(2).err, checked.err);
    assert!(!scratch.path("out/results.json").exists());
    checked.err
}

#[test]
fn faults_in_tables_name_file_row_cause_and_remedy() {
    let cases: [(&str, String, &[&str]); 14] = [
        ("hospitals", HOSPITALS.replace("lat,", "latt,"), &["hospitals.csv, row 1", "no column `lat`", "`latt`"]),
        (
            "hospitals",
            HOSPITALS.replace("40.5", "north"),
            &["hospitals.csv, row 3, column `lat`", "`north` is not a number"],
        ),
        (
            "hospitals",
            HOSPITALS.replace("40.5", "NaN").replace('\n', "\r\n\r\n"),
            &["row 5", "`NaN` gives no position"],
        ),
        ("hospitals", HOSPITALS.replace("C,", "A,"), &["row 4", "repeats the id of row 2"]),
        ("hospitals", HOSPITALS.replace(",3\n", ",6\n"), &["row 4, column `level`", "outside 0 to 5"]),
        ("hospitals", HOSPITALS.replace("Beta", "Beta, Inc"), &["row 3", "6 cells", "double quotes"]),
        ("hospitals", "id,lat,lon\n".into(), &["hospitals.csv", "no rows"]),
        ("hospitals", String::new(), &["hospitals.csv", "empty"]),
        ("demand", DEMAND.replace(",20,", ",88,"), &["demand.csv, row 2, column `iss`", "75"]),
        ("demand", DEMAND.replace(",2\n", ",-2\n"), &["row 3, column `weight`"]),
        ("demand", DEMAND.replace(",2\n", ",two\n"), &["demand.csv, row 3, column `weight`", "not a number"]),
        ("demand", DEMAND.replace("lat,lon", "lon,lat"), &["demand.csv", "look swapped"]),
        ("demand", DEMAND.replace("-83", "83"), &["demand.csv", "lost its sign"]),
        (
            "bases",
            "id,lat,lon,hospital\nX,40,-83,Z\n".into(),
            &["bases.csv, row 2, column `hospital`", "not in hospitals.csv"],
        ),
    ];
    for (table, text, parts) in cases {
        let scratch = tiny();
        scratch.write(&format!("area/{table}.csv"), text);
        assert_refused(&scratch, &[], parts);
    }
}

#[test]
fn faults_in_a_job_name_line_cause_and_remedy() {
    let cases: [(&str, &[&str]); 14] = [
        ("[params]\nacess_min = 30", &["job.toml, line 5", "did you mean `params.access_min`"]),
        ("[solve]\naccess_min = 30", &["line 5", "did you mean `params.access_min`"]),
        ("[params]\nunder_weight = 1.5", &["line 5", "from 0 to 1"]),
        ("[params]\naccess_min = \"thirty\"", &["line 5", "give a number"]),
        ("[params]\nmax_flights = 2.5", &["line 5", "whole number"]),
        (
            "[params]\nmax_volume = 9\n[sweep]\nmin_volume = [5, 10]",
            &["line 7", "is 10, above `params.max_volume`, which is 9"],
        ),
        ("[params]\nkeep = [\"a\"]", &["line 5", "`a`, which is not in hospitals.csv", "nearest is `A`"]),
        ("[params]\nkeep = [\"A\"]\nforbid = [\"A\"]", &["line 6", "both `keep` and `forbid`"]),
        ("[[case]]\nmethod = \"bspo\"", &["line 5", "one of lns, bpso"]),
        ("[travel]\nground_kmh = 0", &["line 5", "travel.ground_kmh"]),
        ("[plan]\nmajor = []\n[[case]]\nmethod = \"evaluate\"", &["line 5", "no major centre", "under [plan]"]),
        ("[plan]\nhelicopters = { X = 1 }", &["line 5", "not in bases.csv"]),
        ("[[case]]\nmethod = \"evaluate\"\nplan.run = 0", &["line 6", "does not come before it"]),
        ("[travel]\nground_minutes = \"absent.csv\"", &["absent.csv", "cannot be read"]),
    ];
    let scratch = tiny();
    for (rest, parts) in cases {
        scratch.job("mistriage", rest);
        assert_refused(&scratch, &[], parts);
    }
    scratch.job("mistriag", "");
    assert_refused(&scratch, &[], &["line 1", "one of mistriage"]);
    scratch.job("mistriage", "");
    assert_refused(&scratch, &["params.bypas_min=1"], &["--set params.bypas_min=1", "bypass_min"]);
    assert_refused(&scratch, &["area.dir=nowhere"], &["nowhere", "no such folder"]);
    std::fs::remove_file(scratch.path("area/demand.csv")).unwrap();
    assert_refused(&scratch, &[], &["demand.csv", "cannot be read"]);
}

#[test]
fn a_patients_position_is_never_repeated() {
    for demand in [
        DEMAND.replace("40.123", "40x123"),
        DEMAND.replace("40.123", "140.123"),
        DEMAND.replace("id,lat,lon,iss,weight\n", ""),
    ] {
        let scratch = tiny();
        scratch.write("area/demand.csv", demand);
        assert!(!assert_refused(&scratch, &[], &["demand.csv, row "]).contains("123"));
    }
}

#[test]
fn one_remote_island_is_no_fault() {
    let scratch = tiny();
    scratch.write("area/demand.csv", format!("{DEMAND}island,21.3,-157.8,20,1\n"));
    scratch.run(ALONE, "out").set(&["method=evaluate"]).exits(0);
    assert_eq!(scratch.runs("out")[0]["metrics"]["under_triaged"], 1);
}

#[test]
fn under_mpirun_a_fault_is_told_once() {
    let scratch = tiny();
    let told = scratch.run(Layout(3, 1), "out").set(&["acess_min=1"]).exits(2).err;
    assert_eq!(told.matches("unknown key").count(), 1);
    let told = scratch.run(Layout(3, 1), "out").args(["--no-such-flag"]).exits(2).err;
    assert_eq!(told.matches("unexpected argument").count(), 1);
}

#[test]
fn constraints_that_cannot_be_met_are_named_and_the_sweep_goes_on() {
    let scratch = Scratch::with_area();
    let hospitals: Vec<String> = (1..=8).map(|index| format!("H{index}")).collect();
    let cases = format!(
        "[[case]]\nmax_centers = 2\n[[case]]\nkeep = {hospitals:?}\nmin_volume = 14\nmax_volume = 16\n[[case]]"
    );
    scratch.job("mistriage", &format!("{QUICK}{cases}"));
    let done = scratch.run(ALONE, "out").exits(0);
    let runs = scratch.runs("out");
    assert_eq!([0, 1, 2].map(|run| runs[run]["status"].as_str().unwrap()), ["infeasible", "no_plan", "feasible"]);
    assert_mentions(runs[0]["reason"].as_str().unwrap(), &["max_volume 40", "max_centers is 2"]);
    assert_mentions(runs[1]["reason"].as_str().unwrap(), &["severe patient", "_volume 1"]);
    assert!(runs[0]["plan"].is_null() && runs[1]["plan"].is_null() && runs[1]["objective"].is_null());
    assert_mentions(&done.out, &["Run 0 has no plan", "Run 1 has no plan"]);
    scratch.run(Layout(2, 1), "none").set(&["max_centers=0"]).exits(3);
}

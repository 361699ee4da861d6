//! With no setting changed, nothing of the user's is replaced, and nothing about a patient gets out.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::defaults::{position, registry};
use crate::importing::with_public_files;
use crate::roads::town;
use crate::support::{ALONE, Layout, Scratch, assert_mentions, number};

fn chmod(scratch: &Scratch, name: &str, mode: u32) {
    std::fs::set_permissions(scratch.path(name), std::fs::Permissions::from_mode(mode)).unwrap();
}

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o777
}

/// A folder, and all that is in it.
fn tree(path: PathBuf) -> Vec<PathBuf> {
    let inside: Vec<PathBuf> =
        path.read_dir().into_iter().flatten().flat_map(|entry| tree(entry.unwrap().path())).collect();
    [vec![path], inside].concat()
}

fn holds(path: &Path, text: &str) -> bool {
    std::fs::read(path).unwrap_or_default().windows(text.len()).any(|part| part == text.as_bytes())
}

#[test]
fn a_finished_folder_of_each_model_names_no_patient_and_is_as_private_as_the_table() {
    let scratch = registry();
    chmod(&scratch, "area/demand.csv", 0o600);
    let tornado = [
        "track_lat=40.3",
        "track_lon=-83.6",
        "track_bearing=70",
        "track_length_km=30",
        "track_width_km=1",
        "mean_injuries=60",
    ];
    for model in ["mistriage", "nested", "coverage", "transfer", "surge", "congestion", "simulation"] {
        let own: &[&str] =
            if model == "surge" { &[&tornado[..], &["scenarios=4", "fresh_scenarios=4"]].concat() } else { &[] };
        scratch.run(Layout(2, 1), model).set(&[&format!("model={model}")]).set(own).exits(0);
        for path in tree(scratch.path(model)) {
            assert_eq!(mode(&path) & 0o077, 0, "{path:?}");
            assert!(!holds(&path, "MRN") && !path.ends_with("travel.h5"), "{path:?}");
        }
    }
    let asked =
        ["model=surge", "scenarios=4", "fresh_scenarios=4", "results.per_row=true", "travel.cache=kept/times.h5"];
    scratch.run(ALONE, "asked").set(&tornado).set(&asked).exits(0);
    assert!(holds(&scratch.path("asked/scenarios/run-0.scenarios.csv"), "MRN"));
    assert_eq!(mode(&scratch.path("kept/times.h5")), 0o600);
}

#[test]
fn a_table_behind_a_closed_folder_is_private_and_made_up_patients_keep_their_matrices() {
    let scratch = Scratch::with_area();
    scratch.job("coverage", "[[case]]\nmethod = \"evaluate\"");
    chmod(&scratch, "area", 0o700);
    scratch.run(ALONE, "out").exits(0);
    assert_eq!(mode(&scratch.path("out/travel.h5")), 0o600);
}

#[test]
fn a_replaced_file_keeps_its_mode() {
    let scratch = registry();
    scratch.run(ALONE, "out").exits(0);
    let usual = mode(&scratch.path("out/plans.geojson"));
    chmod(&scratch, "out/results.json", 0o600);
    chmod(&scratch, "out/report.html", 0o640);
    for again in [&[][..], &["--overwrite"]] {
        scratch.run(ALONE, "out").args(again).exits(0);
        scratch.goldenhour(0).args(["report", "out"]).exits(0);
        assert_eq!(["results.json", "plans.geojson"].map(|name| mode(&scratch.path("out").join(name))), [0o600, usual]);
        assert_eq!(mode(&scratch.path("out/report.html")) & !0o040, 0o600);
    }
}

#[test]
fn import_and_matrix_write_nothing_more_readable_than_the_patients() {
    let scratch = with_public_files();
    let rows = (0..40).map(|row| format!("MRN{row},40.0{row},-83.0{row},20\n")).collect::<String>();
    scratch.write("registry.csv", format!("id,lat,lon,iss\n{rows}"));
    chmod(&scratch, "registry.csv", 0o600);
    let import = "import --state OH --hospitals Hospitals.csv --population CenPop2020_Mean_BG.txt --demand registry.csv --days 1095";
    scratch.goldenhour(0).args(import.split(' ')).args(["--trauma-code", "TOP=1", "--out", "area"]).exits(0);
    assert_eq!(mode(&scratch.path("area/demand.csv")), 0o600);
    // The period is the area's, and not only its first job's.
    scratch.write("job.toml", "model = \"transfer\"\nmethod = \"evaluate\"\narea.dir = \"area\"\n");
    scratch.first_run(&[]);
    assert_eq!(scratch.json("out/record.json")["common_settings"]["area.days"], 1095);

    let scratch = town("");
    chmod(&scratch, "area/demand.csv", 0o640);
    let matrix = || {
        scratch.goldenhour(0).args([
            "matrix",
            "area",
            "--osm",
            "area/town.osm.pbf",
            "--out",
            "drive.csv",
            "--overwrite",
        ])
    };
    matrix().exits(0);
    assert_eq!(mode(&scratch.path("drive.csv")) & 0o007, 0);
    scratch.write("drive.csv.flags.csv", "my own notes\n");
    assert_mentions(&matrix().exits(2).err, &["drive.csv.flags.csv", "not one of ours"]);
    assert_eq!(scratch.read("drive.csv.flags.csv"), "my own notes\n");
}

#[test]
fn a_patient_outside_the_map_is_left_out_and_the_rest_stand_in() {
    let scratch = town("");
    let alone = scratch.first_run(&[]).0;
    let far = (0..15).map(|row| format!("far{row},41.5,-83.{row}\n")).collect::<String>();
    scratch.write("area/demand.csv", scratch.read("area/demand.csv") + &far);
    let (run, notes) = scratch.first_run(&[]);
    assert_mentions(&notes, &["outside the map: 15 of 315"]);
    assert!((number(&run["objective"]) - number(&alone["objective"])).abs() < 1e-12);
    assert!((number(&run["metrics"]["severe"]) - 315.0).abs() < 1e-9);
}

#[test]
fn plain_http_stays_on_this_machine_unless_the_user_allows_it() {
    let scratch = registry();
    // The area is not there, so no request could be made even without the guard.
    let fetch = |url: &str| scratch.goldenhour(0).args(["matrix", "nowhere", "--out", "drive.csv", "--osrm", url]);
    for url in ["http://router.invalid:5000", "http://localhost.invalid", "http://localhost@router.invalid"] {
        assert_mentions(&fetch(url).exits(2).err, &["unencrypted", "--allow-http"]);
        assert_mentions(&fetch(url).args(["--allow-http"]).exits(2).err, &["no such folder"]);
    }
    for url in ["http://localhost:1", "http://127.0.0.1:1", "http://[::1]:1", "https://router.invalid"] {
        assert_mentions(&fetch(url).exits(2).err, &["no such folder"]);
    }
}

#[test]
fn a_file_that_is_not_ours_is_never_replaced() {
    let scratch = town("");
    scratch.goldenhour(0).args(["matrix", "area", "--osm", "area/town.osm.pbf", "--out", "out/travel.h5"]).exits(0);
    let matrix = std::fs::read(scratch.path("out/travel.h5")).unwrap();
    scratch.write("out/notes.aside", "mine");
    scratch.write("job.toml", "model = \"coverage\"\nmethod = \"evaluate\"\narea.dir = \"area\"\ntravel.ground_minutes = \"../out/travel.h5\"\n");
    scratch.run(ALONE, "out").exits(0);
    scratch.write("out/impact.csv", "mine");
    scratch.run(ALONE, "out").args(["--overwrite"]).exits(0);
    assert_mentions(
        &scratch.run(ALONE, "out").set(&["sweep.method=[\"evaluate\",\"impact\"]"]).exits(2).err,
        &["impact.csv"],
    );
    assert_eq!(std::fs::read(scratch.path("out/travel.h5")).unwrap(), matrix);
    assert_eq!([scratch.read("out/notes.aside"), scratch.read("out/impact.csv")], ["mine", "mine"]);
}

#[test]
fn overwrite_keeps_the_results_if_the_new_job_has_no_plan() {
    let scratch = registry();
    scratch.run(ALONE, "out").exits(0);
    let results = scratch.read("out/results.json");
    let overwrite =
        |settings: &[&str]| scratch.run(ALONE, "out").args(["--overwrite"]).set(&["method=lns"]).set(settings);
    assert_mentions(&overwrite(&["max_centers=0"]).exits(2).err, &["max_centers", "leaves the results"]);
    assert_eq!(scratch.read("out/results.json"), results);
    // Only a search shows that no two centres split the patients evenly.
    assert_mentions(&overwrite(&["min_volume=25", "max_volume=25"]).exits(3).err, &["earlier-1"]);
    assert_eq!(scratch.read("out/earlier-1/results.json"), results);
}

#[test]
fn a_stranded_patient_is_named_by_row_and_no_message_has_an_id() {
    let scratch = registry();
    crate::defaults::write_matrix(&scratch, |row, _, minutes| (row != 6).then_some(minutes));
    scratch
        .run(ALONE, "out")
        .set(&["model=transfer", "travel.ground_minutes=drive.csv", "plan.helicopters={}"])
        .exits(0);
    assert_mentions(
        scratch.runs("out")[0]["broken_limits"][0]["message"].as_str().unwrap(),
        &["row 8 of the demand table"],
    );
    assert!(tree(scratch.path("out")).iter().all(|path| !holds(path, "MRN")));
    scratch.write("area/demand.csv", scratch.read("area/demand.csv").replace("MRN0009X", "MRN0001X"));
    let refusal = scratch.refusal(&[]);
    assert!(refusal.contains("repeats the id of row 3") && !refusal.contains("MRN"), "{refusal}");
}

#[test]
fn the_page_hides_enough_regions_that_subtraction_gives_no_small_count() {
    let scratch = registry();
    let row = |at: usize| {
        let region = match at {
            0 => "alone",
            1..=30 => "small",
            _ => ["east", "west"][at % 2],
        };
        format!("p{at},{},{},{region}\n", position(at)[0], position(at)[1])
    };
    scratch.write("area/demand.csv", format!("id,lat,lon,region\n{}", (0..200).map(row).collect::<String>()));
    assert_eq!(scratch.first_run(&[]).0["metrics"]["by_region"]["alone"]["severe"], 1);
    let page = scratch.read("out/report.html");
    let data = &page[page.find("[{\"title\"").unwrap()..];
    let data = serde_json::Deserializer::from_str(data).into_iter::<Value>().next().unwrap().unwrap();
    let (rates, rows) = (&data[1][0][1][2]["regions"], &data[1][0][1][8]);
    for shown in [rates, rows] {
        assert_eq!(
            shown.as_array().unwrap().iter().map(Value::is_null).collect::<Vec<_>>(),
            [true, false, true, false]
        );
    }
    assert!(
        (number(&data[1][0][0]["metrics"]["region_gap"]) - (number(&rates[1]) - number(&rates[3])).abs()).abs() < 1e-6
    );
}

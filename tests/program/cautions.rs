//! Tables that can be read, but probably not as their author meant.

use crate::support::{ALONE, Scratch, assert_mentions};

const HOSPITALS: &str = "id,lat,lon,level\n001,40,-83,1\n002,41,-83,\n";

fn area(hospitals: &str, header: &str, row: impl Fn(usize) -> String) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("area/hospitals.csv", hospitals);
    scratch.write(
        "area/demand.csv",
        format!("{header}\n{}", (0..200).map(|at| format!("p{at},{}\n", row(at))).collect::<String>()),
    );
    scratch.job("coverage", "[[case]]\nmethod = \"evaluate\"");
    scratch
}

fn notes(scratch: &Scratch, settings: &[&str]) -> String {
    scratch.run(ALONE, "out").args(["--overwrite"]).set(settings).exits(0);
    scratch.json("out/record.json")["notes"].to_string()
}

#[test]
fn a_sound_area_has_no_caution_and_check_says_how_it_was_read() {
    let scratch = area(HOSPITALS, "id,Latitude,lon,ISS,Dismissal", |_| "40.3,-83.1,20,x".into());
    assert_eq!(notes(&scratch, &[]), r#"["Drive times are estimated from straight-line distances."]"#);
    let checked = scratch.goldenhour(0).args(["check", "job.toml"]).exits(0).out;
    assert_mentions(&checked, &["`Latitude` as `lat`", "ignored `Dismissal`"]);
}

#[test]
fn columns_that_were_passed_over_or_may_mean_something_else_are_noted() {
    let scratch =
        area(&HOSPITALS.replace("level", "ACS Trauma Verification"), "id,lat,lon,ISS band", |_| "40.3,-83.1,9".into());
    let expected =
        ["every patient is severe", "`ISS band`", "no hospital is a centre", "`area.columns.hospitals.level`"];
    assert_mentions(&notes(&scratch, &["plan.major=[\"001\"]"]), &expected);
}

#[test]
fn rows_that_lost_a_sign_are_named_and_refused_if_they_are_most() {
    let with =
        |strays: usize| area(HOSPITALS, "id,lat,lon", |at| format!("40.3,{}83.1", if at < strays { "" } else { "-" }));
    let noted = notes(&with(3), &[]);
    assert_mentions(&noted, &["Left out", "`lon` seems to have lost its sign in 3 rows (2, 3, 4)"]);
    assert!(!noted.contains("83.1"));
    assert_mentions(&with(190).run(ALONE, "out").exits(2).err, &["demand.csv", "lost its sign in 190 rows"]);
    let swapped = area(&format!("{HOSPITALS}003,-83,40.5,1\nisland,21,-158,\n"), "id,lat,lon", |_| "40.3,-83.1".into());
    assert_mentions(&swapped.refusal(&[]), &["hospitals.csv, row 4", "look swapped"]);
}

#[test]
fn a_ground_matrix_with_gaps_wrong_units_or_wrong_labels_says_so() {
    let scratch = area(HOSPITALS, "id,lat,lon", |_| "40.3,-83.1".into());
    let write = |header: &str, cells: &str| {
        let rows: String = (0..200).map(|at| format!("p{at},{cells}\n")).collect();
        scratch.write("area/drive.csv", format!("{header}\n{rows}"));
    };
    let matrix = ["travel.ground_minutes=drive.csv"];
    for (cells, expected) in [("35,80", "[]"), ("35,", "200 of 400 pairs")] {
        write("id,001,002", cells);
        assert_mentions(&notes(&scratch, &matrix), &[expected]);
    }
    for (cells, expected) in [("2100,4800", "fit seconds"), ("0.6,1.3", "fit hours")] {
        write("id,001,002", cells);
        assert_mentions(&scratch.refusal(&matrix), &[expected]);
    }
    for (header, expected) in [
        ("id,1,2", "leading zeros are lost"),
        ("id,p1,p2", "transpose it"),
        ("p,40.31234,-83.11234", "2 hospital ids not in hospitals.csv"),
    ] {
        write(header, "35,80");
        let refusal = scratch.run(ALONE, "bad").set(&matrix).exits(2).err;
        assert!(refusal.contains(expected) && !refusal.contains("1234"), "{refusal}");
    }
}

#[test]
fn the_right_sheet_is_read_or_the_job_is_asked_which() {
    let scratch = Scratch::new();
    let save = |sheets: &[(&str, &str)]| {
        let mut book = rust_xlsxwriter::Workbook::new();
        for (name, text) in sheets {
            let sheet = book.add_worksheet().set_name(*name).unwrap().set_hidden(*name == "Old");
            sheet.write_row_matrix(0, 0, text.lines().map(|line| line.split(','))).unwrap();
        }
        scratch.write("area/all.xlsx", book.save_to_buffer().unwrap());
    };
    scratch.job("coverage", "hospitals = \"all.xlsx\"\ndemand = \"all.xlsx\"");
    let check = || scratch.goldenhour(0).args(["check", "job.toml"]);
    let (one, three) = ("id,lat,lon,iss\na,40,-83,20", "id,lat,lon,iss\na,40,-83,20\nb,40,-83,20\nc,40,-83,20");
    save(&[("Centres", HOSPITALS), ("Old", one), ("Patients", three)]);
    assert_mentions(&check().exits(0).out, &["2 hospitals", "3 demand rows"]);
    save(&[("Centres", HOSPITALS), ("2023", three), ("2024", one)]);
    assert_mentions(&check().exits(2).err, &["`2023`, `2024`", "`area.sheets.demand`"]);
    assert_mentions(&check().set(&["area.sheets.demand=2024"]).exits(0).out, &["1 demand row"]);
    assert_mentions(&check().set(&["area.sheets.demand=2025"]).exits(2).err, &["no sheet is named `2025`"]);
}

#[test]
fn a_title_with_numbers_is_skipped_and_a_footer_is_named() {
    let scratch = area(&format!("Year,2024,Records,2\n{HOSPITALS}"), "id,lat,lon", |_| "40.3,-83.1".into());
    scratch.run(ALONE, "out").exits(0);
    scratch.write("area/hospitals.csv", format!("{HOSPITALS}Source: the state\n"));
    assert_mentions(&scratch.run(ALONE, "bad").exits(2).err, &["row 4", "footer"]);
}

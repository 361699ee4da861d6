//! `import` gets today's centres right, and says what it is unsure of.

use crate::support::{ALONE, NEEDS_DATA, Scratch, assert_mentions};

/// Imports a list for a state whose people live along 40 N, with another state's across a river at 39.98 N.
fn import(list: &str, more: &[&str]) -> (Scratch, String) {
    let scratch = Scratch::new();
    let people = (0..9).map(|at| format!("39,1,9000,40,-83.{at}\n21,1,9000,39.98,-83.{at}\n")).collect::<String>();
    scratch.write("people.csv", format!("STATEFP,COUNTYFP,POPULATION,LATITUDE,LONGITUDE\n{people}"));
    scratch.write("list.csv", list);
    let import = "import --state OH --hospitals list.csv --population people.csv --out area";
    let said = scratch.goldenhour(0).args(import.split(' ')).args(more).exits(0).out;
    (scratch, said)
}

/// The cells of a column of the imported hospitals, run together.
fn column(scratch: &Scratch, name: &str) -> String {
    let mut table = csv::Reader::from_path(scratch.path("area/hospitals.csv")).unwrap();
    let at = table.headers().unwrap().iter().position(|header| header == name).unwrap();
    table.records().map(|row| row.unwrap()[at].to_owned()).collect()
}

#[test]
fn what_the_list_itself_settles_is_corrected_and_the_rest_is_listed_in_the_results() {
    let list = "id,name,address,lat,lon,level,beds\n\
        A,Made-Up General,1 Main St,40,-83,1,500\n\
        B,Made-Up Annex,1 MAIN ST.,40.001,-83,1,60\n\
        C,Made-Up General - East Campus,,40.02,-83,1,500\n\
        D,Children's Hospital of Nowhere,,40,-83.1,1,300\n\
        E,Kindred Hospital Nowhere,,40,-83.2,2,700\n\
        F,Host Memorial,,40.001,-83.2,0,700\n\
        G,Tiny District,,40,-83.3,2,24\n\
        H,Small County,,40,-83.4,2,70\n\
        I,Rival Medical Center and Children's Hospital,,40.002,-83,1,400\n";
    let (scratch, _) = import(list, &[]);
    assert_eq!(column(&scratch, "level"), "100000021");
    scratch.job("coverage", "[[case]]\nmethod = \"evaluate\"");
    let doubts =
        ["(row 3: listed as level 1, but it is part of Made-Up General)", "Host Memorial (row 7", "(row 9: a major"];
    assert_mentions(&scratch.run(ALONE, "out").exits(0).out, &[&doubts[..], &["edit `level`"]].concat());
    assert_eq!(column(&import(list, &["--keep-hospital", "G"]).0, "level"), "100000221");
}

#[test]
fn a_column_of_its_own_says_that_a_centre_is_for_children() {
    let list = "name,lat,lon,Trauma Level,Adult/Pediatric\nGeneral,40,-83,I,Adult\nRainbow,40,-83.2,I,Pediatric\n";
    assert_eq!(column(&import(list, &[]).0, "level"), "10");
}

#[test]
fn with_no_state_column_a_hospital_across_the_river_is_outside() {
    let (scratch, said) =
        import("name,lat,lon,level\nOurs,40,-83,1\nTheirs,39.981,-83.1,1\nBank,39.992,-83.2,1\n", &[]);
    assert_eq!(column(&scratch, "outside"), "010");
    assert_mentions(&said, &["Bank (row 4: taken as the area's own)", "edit `outside`"]);
}

#[test]
#[ignore = "needs GOLDENHOUR_DATA"]
fn the_national_lists_false_centres_are_not_taken() {
    for (state, names) in [
        ("PA", &["Childrens Hospital of Pittsburgh"][..]),
        ("MO", &["Kindred", "Hermann", "Hospital - North", "Brookside"]),
    ] {
        let scratch = Scratch::new();
        scratch.import(state, "area").expect(NEEDS_DATA).args(["--patients", "100"]).exits(0);
        let mut table = csv::Reader::from_path(scratch.path("area/hospitals.csv")).unwrap();
        let majors: Vec<_> = table.records().flatten().filter(|row| ["1", "2"].contains(&&row[4])).collect();
        assert!(majors.len() > 25 && majors.iter().all(|row| names.iter().all(|name| !row[1].contains(name))));
    }
}

//! Stored results that another release would not give again.

use serde_json::Value;

use crate::QUICK;
use crate::support::{ALONE, Scratch, assert_mentions};

/// Edits the first entry of the folder's journal, as if another release had written it.
fn edit_first_entry(scratch: &Scratch, edit: impl Fn(&mut Value)) {
    let path = &scratch.state_files("out", "journal")[0];
    let journal = std::fs::read_to_string(path).unwrap();
    let (first, rest) = journal.split_once('\n').unwrap();
    let mut entry: Value = serde_json::from_str(&first[9..]).unwrap();
    edit(&mut entry);
    std::fs::write(path, format!("{:08x} {entry}\n{rest}", crc32fast::hash(entry.to_string().as_bytes()))).unwrap();
}

#[test]
fn a_stale_run_is_solved_again_and_the_old_files_are_set_aside_whole() {
    let cases = "[[case]]\n[[case]]\nmethod = \"evaluate\"\nplan.run = 0\n[[case]]\nmethod = \"evaluate\"\n";
    let old_default = |entry: &mut Value| entry["basis"]["defaults"]["params.under_weight"] = 0.5.into();
    let old_release =
        |entry: &mut Value| entry.as_object_mut().unwrap().retain(|key, _| key != "basis" && key != "solved_at");
    let edits = [
        (old_default as fn(&mut Value), "the default of `params.under_weight` was 0.5 and is now 0.8"),
        (old_release, "this release corrects the model"),
    ];
    for (edit, reason) in edits {
        let scratch = Scratch::with_area();
        scratch.job("mistriage", &format!("{QUICK}{cases}"));
        assert!(!scratch.run(ALONE, "out").exits(0).out.contains("stale"));
        let fresh = scratch.answers("out");
        edit_first_entry(&scratch, |entry| (edit(entry), entry["outcome"]["objective"] = 0.5.into()).0);

        let names = ["results.json", "results.csv", "results.h5", "plans.geojson", "report.html", "record.json"];
        let files = |dir: &str| names.map(|name| std::fs::read(scratch.path(dir).join(name)).unwrap());
        let old = files("out");

        assert_mentions(&scratch.run(ALONE, "out").exits(0).err, &["2 runs to solve", reason, "out/earlier-1"]);
        assert!(scratch.answers("out") == fresh && files("out/earlier-1") == old);
        scratch.goldenhour(0).args(["report", "out/earlier-1"]).exits(0);
        assert_mentions(&scratch.run(ALONE, "out").args(["--refresh"]).exits(0).err, &["0 runs to solve"]);
        assert!(scratch.answers("out") == fresh && !scratch.path("out/earlier-2").exists());
    }
}

#[test]
fn refresh_solves_again_only_the_runs_that_the_clock_cut_off() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &format!("{QUICK}[[case]]\n[[case]]\nsolve.time_limit_s = 0\n"));
    scratch.run(ALONE, "out").exits(0);
    assert_mentions(&scratch.run(ALONE, "out").exits(0).err, &["0 runs to solve"]);
    assert_mentions(
        &scratch.run(ALONE, "out").args(["--refresh"]).exits(0).err,
        &["1 run to solve", "the clock cut it off"],
    );
    assert_eq!(scratch.runs("out/earlier-1").len(), 2);
}

#[test]
fn an_unchanged_job_whose_runs_this_release_names_otherwise_is_solved_again() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    scratch.run(ALONE, "out").exits(0);
    let fresh = scratch.answers("out");
    edit_first_entry(&scratch, |entry| entry["key"] = "0".repeat(32).into());
    let mut record = scratch.json("out/record.json");
    record["digest"] = "0".repeat(32).into();
    scratch.write("out/record.json", record.to_string());
    assert_mentions(&scratch.run(ALONE, "out").exits(0).err, &["1 run to solve", "earlier-1"]);
    assert_eq!(scratch.answers("out"), fresh);
}

/// Solves a job with one method, and makes its folder that of an earlier release whose job named another.
fn stored_under(scratch: &Scratch, model: &str, keys: &str, [ran, named]: [&str; 2]) -> Vec<Value> {
    let job = |method: &str| scratch.job(model, &format!("{keys}[[case]]\nmethod = \"{method}\"\n"));
    job(ran);
    scratch.run(ALONE, "out").exits(0);
    let solved = scratch.runs("out");
    job(named);
    let (mut record, mut results) = (scratch.json("out/record.json"), scratch.json("out/results.json"));
    (record["digest"], record["job"]["text"]) = ("0".repeat(32).into(), scratch.read("job.toml").into());
    results["runs"][0]["method"] = named.into();
    results.as_object_mut().unwrap().remove("finished_runs");
    scratch.write("out/record.json", record.to_string());
    scratch.write("out/results.json", results.to_string());
    solved
}

#[test]
fn what_was_stored_as_bpso_is_lns_and_is_never_taken_for_the_swarm() {
    let scratch = Scratch::with_area();
    let by_lns = stored_under(&scratch, "mistriage", QUICK, ["lns", "bpso"]);
    edit_first_entry(&scratch, |entry| assert_eq!(entry["identity"]["method"], "bpso"));
    assert_eq!(goldenhour::Results::read(scratch.path("out")).unwrap().runs[0].method, "lns");

    assert_mentions(&scratch.run(ALONE, "out").exits(0).err, &["1 run to solve", "earlier-1"]);
    scratch.run(ALONE, "fresh").exits(0);
    assert_eq!(scratch.answers("out"), scratch.answers("fresh"));
    assert_eq!(goldenhour::Results::read(scratch.path("out")).unwrap().runs[0].method, "bpso");

    scratch.job("mistriage", &format!("{QUICK}[[case]]\n"));
    assert_mentions(&scratch.run(ALONE, "out").exits(0).err, &["0 runs to solve"]);
    assert_eq!(scratch.runs("out"), by_lns);
}

#[test]
fn what_was_stored_as_sqe_with_shared_bases_is_sqrt() {
    for (named, to_solve) in [("sqrt", "0 runs to solve"), ("sqe", "1 run to solve")] {
        let scratch = Scratch::new();
        scratch.generate("area", 8, 30, &["--bases", "4"]);
        let keys = "[params]\ncenters = 2\nhelicopters = 2\nper_base = 2\n[solve]\nmax_rounds = 1\n";
        stored_under(&scratch, "congestion", keys, ["sqrt", named]);
        edit_first_entry(&scratch, |entry| {
            (entry["key"], entry["identity"]["method"]) = ("0".repeat(32).into(), "sqe".into())
        });
        assert_eq!(goldenhour::Results::read(scratch.path("out")).unwrap().runs[0].method, "sqrt");
        assert_mentions(&scratch.run(ALONE, "out").exits(0).err, &[to_solve]);
        assert_eq!(scratch.runs("out")[0]["method"], named);
    }
}

#[test]
fn a_key_that_a_release_adds_or_drops_makes_nothing_stale() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    scratch.run(ALONE, "out").exits(0);
    edit_first_entry(&scratch, |entry| {
        let defaults = entry["basis"]["defaults"].as_object_mut().unwrap();
        let value = defaults.remove("params.under_weight").unwrap();
        defaults.insert("params.retired".into(), value);
    });
    assert!(!scratch.run(ALONE, "out").exits(0).out.contains("stale"));
}

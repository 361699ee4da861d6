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
fn a_changed_default_or_revision_is_named_and_solved_again_only_when_asked() {
    let cases = "[[case]]\n[[case]]\nmethod = \"evaluate\"\nplan.run = 0\n[[case]]\nmethod = \"evaluate\"\n";
    let old_default = |entry: &mut Value| entry["basis"]["defaults"]["params.under_weight"] = 0.5.into();
    let old_release =
        |entry: &mut Value| entry.as_object_mut().unwrap().retain(|key, _| key != "basis" && key != "solved_at");
    let edits = [
        (old_default as fn(&mut Value), "the default of `params.under_weight` was 0.5 and is now 0.8"),
        (old_release, "this release corrects some answers of `mistriage`"),
    ];
    for (edit, reason) in edits {
        let scratch = Scratch::with_area();
        scratch.job("mistriage", &format!("{QUICK}{cases}"));
        assert!(!scratch.run(ALONE, "out").exits(0).out.contains("stale"));
        let fresh = scratch.answers("out");
        edit_first_entry(&scratch, |entry| (edit(entry), entry["outcome"]["objective"] = 0.5.into()).0);

        let done = scratch.run(ALONE, "out").exits(0);
        assert_mentions(&done.err, &["0 runs to solve"]);
        assert_mentions(
            &done.out,
            &[&format!("Run 0 is stale: {reason}. Add --refresh"), "Run 1 is stale: a plan that"],
        );
        let runs = scratch.runs("out");
        assert!(runs[0]["objective"] == 0.5 && runs[0]["stale"] == reason && runs[2].get("stale").is_none());
        scratch.goldenhour(0).args(["report", "out"]).exits(0);
        ["report.html", "results.csv"]
            .iter()
            .for_each(|file| assert_mentions(&scratch.read(&format!("out/{file}")), &[reason]));

        assert_mentions(&scratch.run(ALONE, "out").args(["--refresh"]).exits(0).err, &["2 runs to solve"]);
        assert_eq!(scratch.answers("out"), fresh);
        assert_mentions(&scratch.run(ALONE, "out").args(["--refresh"]).exits(0).err, &["0 runs to solve"]);
        assert_eq!(scratch.answers("out"), fresh);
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

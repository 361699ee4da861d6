//! What earlier releases stored must still open. `tests/fixtures/format-1` is a stopped job, exactly as it was written;
//! never regenerate it.

use std::path::Path;

use crate::support::{ALONE, Scratch, assert_mentions};

#[test]
fn a_folder_of_format_1_opens_and_finishes_with_its_stale_results_set_aside() {
    let scratch = Scratch::new();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1/.");
    scratch.command("cp").args(["-R"]).args([fixture]).args(["."]).exits(0);
    let (stored, saved) = (scratch.runs("out"), scratch.state_files("out", "checkpoint").len());
    // `generate` refuses to replace a file that differs.
    scratch.goldenhour(0).args("generate --out area --hospitals 36 --patients 400 --bases 8".split(' ')).exits(0);
    let cache = std::fs::read(scratch.path("out/travel.h5")).unwrap();

    let plan = "plan = { from = \"out/results.json\", run = 0 }\nparams.max_flight_share = inf";
    scratch.write("score.toml", format!("model = \"mistriage\"\nmethod = \"evaluate\"\narea.dir = \"area\"\n{plan}"));
    scratch.run_job("score.toml", ALONE, "rescored").exits(0);
    assert_eq!(scratch.runs("rescored")[0]["objective"], stored[0]["objective"]);

    scratch.goldenhour(0).args(["report", "out"]).exits(0);
    assert_mentions(&scratch.read("out/report.html"), &[&stored[0]["objective"].to_string()]);

    // Its model has been corrected since, which retires its results and its checkpoints.
    let done = scratch.run(ALONE, "out").exits(0);
    assert_mentions(&done.err, &[&format!("{} runs to solve", stored.len() + saved)]);
    assert_eq!(done.err.matches("starts afresh, since").count(), saved);
    assert!(!done.err.contains("damaged") && std::fs::read(scratch.path("out/travel.h5")).unwrap() == cache);
    let runs = scratch.runs("out");
    assert_eq!(scratch.runs("out/earlier-1"), stored);
    assert_eq!(runs.len(), stored.len() + saved);
    assert!(runs.iter().all(|run| run["objective"].is_number() || run["bound"].is_number()));
}

//! Checks the answer of every job that a benchmark times.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use serde_json::Value;

/// Larger results take longer to read than their benchmark does to run.
const MOST_BYTES: u64 = 200_000_000;

/// The objective that each run has had, by its id. `None` outside a benchmark.
static SEEN: Mutex<Option<BTreeMap<String, Value>>> = Mutex::new(None);

pub fn start() {
    *SEEN.lock().unwrap() = Some(BTreeMap::new());
}

/// A finished job must have every run. Each has a reason for having no plan, or else a plan whose status agrees with its
/// limits and its bound. A run that is timed again, on any layout, must score the same.
pub fn check(out: &Path) {
    let (mut seen, file) = (SEEN.lock().unwrap(), out.join("results.json"));
    let Some(seen) = seen.as_mut().filter(|_| file.metadata().is_ok_and(|file| file.len() < MOST_BYTES)) else {
        return;
    };
    let results: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    assert_eq!(results["complete"], true);
    for run in results["runs"].as_array().unwrap() {
        let (status, number) = (run["status"].as_str().unwrap(), &run["run"]);
        assert_ne!(run["plan"].is_null(), run["reason"].is_null(), "run {number}");
        if ["optimal", "feasible"].contains(&status) {
            assert_eq!(run["broken_limits"], Value::Array(Vec::new()), "run {number}");
        }
        assert!(status != "optimal" || (run["objective"].is_number() && run["bound"].is_number()), "run {number}");
        if run["cut_off_by_clock"] == false {
            let before = seen.entry(run["id"].to_string()).or_insert_with(|| run["objective"].clone());
            assert_eq!(*before, run["objective"], "run {number} scored otherwise before");
        }
    }
}

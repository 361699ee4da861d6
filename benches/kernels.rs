//! One evaluation of a `mistriage` plan: by the reference evaluator, by the fast one on each instruction set, and by
//! delta evaluation of one swap. A speed-up is the `fastest` time of `reference` over that of another row in its group.

#[path = "../tests/support/mod.rs"]
mod support;

use std::path::PathBuf;
use std::sync::OnceLock;

use divan::Bencher;
use support::Scratch;

/// The evaluators cycle through this many plans, so every sample does the same work.
const PLANS: u32 = 1024;

static JOB: OnceLock<PathBuf> = OnceLock::new();

fn main() {
    let scratch = Scratch::new();
    let (area, job) = support::shared_job("ohio")
        .map_or_else(|| ("the synthetic state", scratch.example("design")), |job| ("ohio", job));
    eprintln!("On {area}:");
    JOB.set(job).unwrap();
    divan::main();
}

/// The evaluators that this processor can run.
fn evaluators() -> Vec<String> {
    goldenhour::with_evaluators(JOB.get().unwrap(), &[], |all| all.into_iter().map(|(name, _)| name).collect()).unwrap()
}

fn time(bencher: Bencher, evaluator: &str, overrides: &[String]) {
    goldenhour::with_evaluators(JOB.get().unwrap(), overrides, |all| {
        let (_, evaluate) = all.into_iter().find(|(name, _)| name == evaluator).unwrap();
        bencher.bench_local(evaluate);
    })
    .unwrap();
}

#[divan::bench(name = "access 30, bypass -9", args = evaluators(), sample_size = PLANS, min_time = 1, max_time = 5)]
fn access_30(bencher: Bencher, evaluator: &str) {
    time(bencher, evaluator, &[]);
}

#[divan::bench(name = "access 45, bypass 0", args = evaluators(), sample_size = PLANS, min_time = 1, max_time = 5)]
fn access_45(bencher: Bencher, evaluator: &str) {
    time(bencher, evaluator, &["access_min=45".into(), "bypass_min=0".into()]);
}

//! One full evaluation of `mistriage`, plain against tuned on each instruction set, and one incremental swap.

#[path = "../tests/support/mod.rs"]
mod support;

use support::Scratch;

fn main() {
    let scratch = Scratch::new();
    let (name, job) = support::shared_job("ohio")
        .map_or_else(|| ("the synthetic state", scratch.example("design")), |job| ("ohio", job));
    for (setting, overrides) in
        [("access 30, bypass -9", vec![]), ("access 45, bypass 0", vec!["access_min=45".into(), "bypass_min=0".into()])]
    {
        let times = goldenhour::time_evaluators(&job, &overrides).unwrap();
        println!("\nOn {name}, {setting}:\n\n| Evaluator | Microseconds | Against plain |\n|---|--:|--:|");
        for (evaluator, seconds) in &times {
            println!("| {evaluator} | {:.2} | {:.0} |", seconds * 1e6, times[0].1 / seconds);
        }
    }
}

//! The report's size, and the time to build and to draw it. Name parts to run only those.

#[path = "../tests/support/mod.rs"]
mod support;

use support::{Layout, OHIO, Scratch, shared_job};

/// The page depends on how many runs there are, and not on how long each searched.
const BRIEF: [&str; 2] = ["solve.max_rounds=1", "solve.particles=4"];

fn main() {
    support::benchmark(&[("sweep", sweep), ("many", many)]);
}

fn sweep(scratch: &Scratch) -> Option<()> {
    scratch.run_job(shared_job("ohio-sweep")?, Layout(2, 1), "out").set(&BRIEF).exits(0);
    println!("{}", scratch.measure_report("out"));
    Some(())
}

fn many(scratch: &Scratch) -> Option<()> {
    let steps = |from: i32, count: i32| (from..from + count).collect::<Vec<_>>();
    let sweep = format!(
        "[sweep]\naccess_min = {:?}\nbypass_min = {:?}\nmax_centers = {:?}",
        steps(20, 25),
        steps(-15, 20),
        steps(15, 20)
    );
    scratch.real_job("mistriage", "ohio", &format!("{OHIO}{sweep}"))?;
    scratch.run(Layout(2, 1), "out").set(&[BRIEF[0], "solve.particles=1", "max_volume=inf", "min_volume=0"]).exits(0);
    println!("{}", scratch.measure_report("out"));
    Some(())
}

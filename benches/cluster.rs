//! Ranks, stops, checkpoints and the runner's own cost. Name parts to run only those.

#[path = "../tests/support/stops.rs"]
mod stops;
#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Duration;

use support::{Layout, OHIO, OHIO_YEAR, Scratch, median, megabytes, number, wait_until};

fn main() {
    support::benchmark(&[
        ("ranks", ranks),
        ("stops", stops),
        ("checkpoints", checkpoints),
        ("tiny", tiny),
        ("sharing", sharing),
    ]);
}

/// Ohio, or a synthetic state of its size.
fn state(scratch: &Scratch, rest: &str) {
    if scratch.real_job("mistriage", "ohio", &format!("{OHIO}{rest}")).is_none() {
        scratch.generate("area", 170, 6000, &[]);
        scratch.job("mistriage", &format!("{OHIO}{rest}"));
    }
}

fn seeds(count: usize) -> String {
    format!("[sweep]\nseed = {:?}\n", (1..=count).collect::<Vec<_>>())
}

/// One rank and two take turns, and the whole command is timed.
fn ranks(scratch: &Scratch) -> Option<()> {
    println!("| Job | Seconds on one rank | On two | Speed-up, median of three |\n|---|--:|--:|--:|");
    for (name, rest) in
        [("One swarm", String::new()), ("A sweep of 8 runs", format!("[solve]\nmax_rounds = 16\n{}", seeds(8)))]
    {
        state(scratch, &rest);
        let seconds = |ranks: usize| scratch.run(Layout(ranks, 1), "out").args(["--overwrite"]).exits(0).seconds;
        let pairs = [(); 3].map(|()| (seconds(1), seconds(2)));
        let middle = |of: fn((f64, f64)) -> f64| median(pairs.map(of).into());
        println!(
            "| {name} | {:.1} | {:.1} | {:.2} |",
            middle(|pair| pair.0),
            middle(|pair| pair.1),
            middle(|pair| pair.0 / pair.1)
        );
    }
    Some(())
}

fn stops(scratch: &Scratch) -> Option<()> {
    state(
        scratch,
        "[sweep]\naccess_min = [30, 45]\n[[case]]\nsolve.max_rounds = 4\n[[case]]\nmethod = \"bpso-published\"\nsolve.max_rounds = 200",
    );
    let seconds = scratch.run(Layout(0, 2), "unbroken").exits(0).seconds;
    let stops: Vec<stops::Stop> =
        (0..100).map(|seed| stops::stop_and_resume(scratch, seed, Duration::from_secs_f64(0.8 * seconds))).collect();
    let count = |holds: &dyn Fn(&stops::Stop) -> bool| stops.iter().filter(|stop| holds(stop)).count();
    let unbroken = scratch.answers("unbroken");
    println!(
        "Of 100 stops, {} came while the job ran, {} resumed from a checkpoint, and {} ended as the unbroken job did.",
        count(&|stop| stop.was_running),
        count(&|stop| stop.was_resumed),
        count(&|stop| stop.answers == unbroken)
    );
    let times: Vec<f64> = stops.iter().filter_map(|stop| stop.seconds_to_go).collect();
    println!(
        "From signal to saved and gone: median {:.2} s, longest {:.2} s.",
        median(times.clone()),
        times.into_iter().fold(0.0, f64::max)
    );
    Some(())
}

fn checkpoints(scratch: &Scratch) -> Option<()> {
    state(scratch, "[solve]\nmax_rounds = 200");
    for period in ["15", "1"] {
        scratch.run(Layout(0, 2), "out").args(["--overwrite", "--checkpoint-every", period]).exits(0);
        let timing = scratch.json("out/timing.json");
        let (saving, wall) = (number(&timing["ranks"][0]["checkpoints"]), number(&timing["wall"]));
        println!(
            "A save every {period} s takes {:.1} ms of {wall:.1} s, or {:.3}%.",
            saving * 1e3,
            100.0 * saving / wall
        );
    }
    Some(())
}

/// Each run scores a small area, so nearly all the time is the runner's own.
fn tiny(scratch: &Scratch) -> Option<()> {
    scratch.generate("area", 10, 50, &[]);
    println!("| Runs | Ranks | Seconds | Milliseconds a run | MB on rank 0 |\n|--:|--:|--:|--:|--:|");
    for (runs, ranks) in [(1000, 1), (10_000, 1), (1000, 2), (10_000, 2), (100_000, 2)] {
        scratch.job("mistriage", &format!("{}[[case]]\nmethod = \"evaluate\"", seeds(runs)));
        let (done, memory) =
            scratch.run(Layout(ranks, 1), &format!("out-{runs}-{ranks}")).start().finish_watching_memory();
        println!("| {runs} | {ranks} | {:.2} | {:.2} | {memory:.0} |", done.seconds, 1e3 * done.seconds / runs as f64);
    }
    Some(())
}

fn sharing(scratch: &Scratch) -> Option<()> {
    scratch.real_job("mistriage", "ohio-year", OHIO_YEAR)?;
    let running = scratch.run(Layout(4, 1), "out").start();
    wait_until("the swarm is under way", || running.err().contains(", best "));
    let maps: Vec<String> =
        running.ranks().iter().map(|rank| std::fs::read_to_string(format!("/proc/{rank}/smaps")).unwrap()).collect();
    let sum = |field: &str| -> f64 {
        maps.iter().flat_map(|maps| maps.split("travel.h5").skip(1)).filter_map(|map| megabytes(map, field)).sum()
    };
    println!(
        "The matrices take {:.1} MB. Summed over {} ranks, their resident memory is {:.1} MB and their proportional memory {:.1} MB.",
        sum("\nSize:") / maps.len() as f64,
        maps.len(),
        sum("\nRss:"),
        sum("\nPss:")
    );
    Some(())
}

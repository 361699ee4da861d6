//! Ranks, stops, checkpoints and the runner's own cost. Name parts to run only those.

#[path = "../tests/support/shards.rs"]
mod shards;
#[path = "../tests/support/stops.rs"]
mod stops;
#[path = "../tests/support/mod.rs"]
mod support;

use std::path::PathBuf;
use std::time::Duration;

use support::{
    Layout, OHIO, OHIO_YEAR, Running, Scratch, median, megabytes, number, objective_and_gap, shared_job, wait_until,
};

fn main() {
    support::benchmark(&[
        ("ranks", ranks),
        ("stops", stops),
        ("spread-stops", spread_stops),
        ("checkpoints", checkpoints),
        ("tiny", tiny),
        ("million", million),
        ("sharing", sharing),
        ("shards", shards),
        ("widths", widths),
        ("queue", queue),
        ("nation", nation),
        ("estimates", estimates),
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
    println!("| Job | Seconds on one rank | On two | Speed-up, median of five |\n|---|--:|--:|--:|");
    for (name, rest) in [
        ("The default search", String::new()),
        ("A search of 40 rounds", "[solve]\nmax_rounds = 40".into()),
        ("A search of 32 islands", "[solve]\nparticles = 128".into()),
        ("A proof", "[[case]]\nmethod = \"exact\"".into()),
        ("A sweep of 8 runs", seeds(8)),
    ] {
        state(scratch, &rest);
        // A proof of a whole state does not end, so it takes a third of one.
        if rest.contains("exact") && scratch.real_job("mistriage", "ohio-60", &format!("{OHIO}{rest}")).is_none() {
            scratch.generate("area", 60, 2000, &["--overwrite"]);
        }
        let seconds = |ranks: usize| scratch.run(Layout(ranks, 1), "out").args(["--overwrite"]).exits(0).seconds;
        let pairs = [(); 5].map(|()| (seconds(1), seconds(2)));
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
    scratch.generate("area", 40, 1400, &[]);
    scratch.job(
        "mistriage",
        &format!("{OHIO}[[case]]\nsolve.max_rounds = 2\nsolve.particles = 48\n[[case]]\nmethod = \"bpso-published\"\nsolve.max_rounds = 60\n\
         [[case]]\nmethod = \"exact\"\nsolve.max_rounds = 1\nsolve.subproblems = 24\nsolve.max_nodes = 30"),
    );
    stop_often(scratch)
}

/// The same for the methods whose state is spread over the ranks.
fn spread_stops(scratch: &Scratch) -> Option<()> {
    scratch.generate("area", 40, 600, &["--rural", "--bases", "16"]);
    scratch.write("job.toml", format!("area.dir = \"area\"\n{}", stops::SHARED_WORK));
    stop_often(scratch)
}

fn stop_often(scratch: &Scratch) -> Option<()> {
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
    wait_until("the search is under way", || running.err().contains("; best "));
    print_sharing(&running);
    Some(())
}

fn print_sharing(running: &Running) {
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
}

fn million(scratch: &Scratch) -> Option<()> {
    scratch.generate("area", 10, 50, &[]);
    let values = (1..=1000).collect::<Vec<_>>();
    scratch.job("mistriage", &format!("{}max_flights = {values:?}\n[[case]]\nmethod = \"evaluate\"", seeds(1000)));
    let (done, memory) = scratch.run(Layout(2, 1), "out").start().finish_watching_memory();
    println!("A million runs take {:.0} s, and {memory:.0} MB on rank 0.", done.seconds);
    Some(())
}

fn shards(scratch: &Scratch) -> Option<()> {
    scratch.generate("area", 30, 800, &[]);
    scratch.job("mistriage", &format!("[solve]\nmax_rounds = 6\n{}", seeds(32)));
    scratch.run(Layout(0, 2), "whole").exits(0);
    let (library, mut failures, mut whole) = (shards::flock_that_gives(scratch, "0"), 0, 0);
    for seed in 0..20 {
        failures += shards::run_with_kills(scratch, &library, &format!("out-{seed}"), seed).len();
        whole += usize::from(scratch.answers(&format!("out-{seed}")) == scratch.answers("whole"));
    }
    println!("In 20 jobs of eight shards with no locks, {failures} shards failed, and {whole} results were whole.");
    Some(())
}

/// What width buys in a fixed number of rounds, each of which takes the same time if the ranks grow with it.
fn widths(scratch: &Scratch) -> Option<()> {
    scratch.generate("area", 500, 17_500, &[]);
    scratch.job(
        "mistriage",
        &format!("[params]\nmin_volume = 22\nmax_volume = 91\n[solve]\nmax_rounds = 4\n{}", seeds(3)),
    );
    for particles in [32, 128, 512] {
        scratch.run(Layout(2, 1), "out").args(["--overwrite"]).set(&[&format!("solve.particles={particles}")]).exits(0);
        let objectives: Vec<f64> = scratch.runs("out").iter().map(|run| number(&run["objective"])).collect();
        println!("{particles} particles, three seeds: {objectives:.6?}.");
    }
    Some(())
}

/// Runs that are worth a queue, on two ranks and on one. The jobs on one rank run two at a time.
fn queue(scratch: &Scratch) -> Option<()> {
    state(scratch, "[solve]\ngap = 0.037\nmax_nodes = 1000000000\n[[case]]\nmethod = \"exact\"");
    let examples = ["swarm", "sqe", "benders"].map(|name| (name, scratch.example(&format!("queue-{name}")), &[][..]));
    let jobs: Vec<_> =
        examples.into_iter().chain([("proof", "job.toml".into(), &["solve.subproblems=512"][..])]).collect();
    let start = |(name, job, settings): &(&str, PathBuf, &[&str]), ranks: usize| {
        scratch
            .run_job(job, Layout(ranks, 1), &format!("series/{name}/{ranks}"))
            .args(["--profile"])
            .set(settings)
            .start()
    };
    for pair in jobs.chunks(2) {
        let on_two = pair.iter().map(|job| start(job, 2).finish().seconds).collect::<Vec<_>>();
        let running = pair.iter().map(|job| start(job, 1)).collect::<Vec<_>>();
        running.into_iter().for_each(|running| assert_eq!(running.finish().status, 0));
        for ((name, ..), on_two) in pair.iter().zip(on_two) {
            let [one, two] = [1, 2].map(|ranks| format!("series/{name}/{ranks}"));
            assert_eq!(scratch.answers(&one), scratch.answers(&two));
            println!("{name}: {}, in {on_two:.0} s on two ranks.", objective_and_gap(&scratch.runs(&two)[0]));
        }
    }
    scratch.run(Layout(1, 1), "series/proof/reference").args(["--profile"]).exits(0);
    println!("{}", scratch.goldenhour(0).args(["scaling", "series", "--project", "8,64,512"]).exits(0).out);
    Some(())
}

/// A swarm of 32 particles on the contiguous states, projected as wider ones.
fn nation(scratch: &Scratch) -> Option<()> {
    scratch.import("contiguous", "area")?.args(["--patients", "1000000"]).exits(0);
    let limits = "[params]\nmax_centers = 562\nmin_volume = 120\nmax_volume = 1500";
    scratch.job("mistriage", &format!("{limits}\n[solve]\nmax_rounds = 8\n[[case]]\nmethod = \"bpso\""));
    let (done, memory) =
        scratch.run(Layout(2, 1), "series/nation/2").args(["--profile"]).start().finish_watching_memory();
    println!(
        "{} in {:.0} s, and {memory:.0} MB a rank.",
        objective_and_gap(&scratch.runs("series/nation/2")[0]),
        done.seconds
    );
    for copies in [16, 32, 64] {
        let scaling = ["scaling", "series", "--widen", &copies.to_string(), "--project", "64,512"];
        println!("As {} particles: {}", 32 * copies, scratch.goldenhour(0).args(scaling).exits(0).out);
    }
    let running = scratch.run(Layout(4, 1), "four").set(&["solve.particles=4"]).start();
    wait_until("the swarm is under way", || running.err().contains("; best "));
    print_sharing(&running);
    Some(())
}

/// The core-seconds that `check` expects of each model, against those that one rank takes.
fn estimates(scratch: &Scratch) -> Option<()> {
    let year = ["area.dir=../data/areas/ohio-year", "min_volume=264", "max_volume=1091", "max_flights=732"];
    let jobs = [
        (shared_job("ohio")?, &[][..]),
        (shared_job("ohio")?, &year),
        (shared_job("ohio-nested")?, &[]),
        (shared_job("maryland")?, &["centers=5"]),
        (shared_job("wisconsin-transfer")?, &[]),
        (shared_job("wisconsin-surge")?, &[]),
        (shared_job("korea")?, &["centers=12", "helicopters=15"]),
        (scratch.example("openings"), &[]),
        (scratch.example("every-model"), &[]),
        (scratch.example("coverage-replacements"), &[]),
    ];
    for (job, settings) in jobs {
        let text = scratch.goldenhour(0).args(["check"]).args([&job]).set(settings).exits(0).out;
        let hours: f64 = text.split_once("Time: roughly ")?.1.split(' ').next()?.parse().ok()?;
        let used = scratch.run_job(&job, Layout(0, 1), "out").args(["--overwrite"]).set(settings).exits(0).seconds;
        println!("{}: {:.1} s expected, {used:.1} s used.", job.display(), 3600.0 * hours);
    }
    Some(())
}

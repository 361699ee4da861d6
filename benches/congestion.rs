//! `congestion` and `simulation`. Name parts to run only those.

#[path = "../tests/support/mod.rs"]
mod support;

use support::{ALONE, Layout, Scratch, median, number, objective_and_gap, shared_job};

const TWO_CORES: Layout = Layout(2, 1);
const KOREA: &str = "days = 181\n[travel]\nground_kmh = 50\nair_kmh = 180\n";

fn main() {
    support::benchmark(&[
        ("korea", korea),
        ("states", states),
        ("methods", methods),
        ("envelopes", envelopes),
        ("references", references),
        ("per-base", per_base),
        ("simulator", simulator),
        ("simulated", simulated),
    ]);
}

fn korea(scratch: &Scratch) -> Option<()> {
    let (done, memory) = scratch.run_job(shared_job("korea")?, TWO_CORES, "out").start().finish_watching_memory();
    for run in scratch.runs("out") {
        let (params, bound, seconds) = (&run["params"], number(&run["bound"]), number(&run["seconds"]));
        let size = format!("{} centres, {} helicopters", params["centers"], params["helicopters"]);
        println!("{size}: {}, bound {bound:.2}, {seconds:.0} s.", objective_and_gap(&run));
    }
    println!("All in {:.0} s and {memory:.0} MB a rank.", done.seconds);
    Some(())
}

/// Whole states as they are imported, with their airports.
fn states(scratch: &Scratch) -> Option<()> {
    println!("| State | Centres | Served | Gap | Seconds to a plan | In all | MB |\n|---|--:|--:|--:|--:|--:|--:|");
    for (state, centres) in [("IA", 6), ("IA", 8), ("MO", 12), ("OH", 6), ("OH", 22)] {
        scratch.import(state, "area")?.args(["--overwrite"]).exits(0);
        scratch.job("congestion", &format!("[params]\ncenters = {centres}\nhelicopters = 11"));
        let (done, memory) = scratch.run(Layout(0, 2), "out").args(["--overwrite"]).start().finish_watching_memory();
        let run = &scratch.runs("out")[0];
        let [served, gap] = [&run["metrics"]["served_share"], &run["gap"]].map(|share| 100.0 * number(share));
        let first = scratch.seconds_to_a_plan("out")?;
        println!("| {state} | {centres} | {served:.1}% | {gap:.2}% | {first:.1} | {:.0} | {memory:.0} |", done.seconds);
    }
    Some(())
}

/// Each method has one core for `PROOF_SECONDS`, which is 60 if not set. It prints each fall of the bound.
fn methods(scratch: &Scratch) -> Option<()> {
    let seconds = std::env::var("PROOF_SECONDS").unwrap_or_else(|_| "60".into());
    for method in ["sqrt", "sqe", "gbd", "mccormick"] {
        bound_against_time(scratch, method, Layout(0, 1), &format!("gap = 0.002\ntime_limit_s = {seconds}"))?;
    }
    Some(())
}

fn envelopes(scratch: &Scratch) -> Option<()> {
    bound_against_time(scratch, "sqe", TWO_CORES, "gap = 0.02\ntime_limit_s = 600")
}

fn bound_against_time(scratch: &Scratch, method: &str, layout: Layout, solve: &str) -> Option<()> {
    let job = format!("{KOREA}[params]\ncenters = 10\nhelicopters = 15\n[solve]\n{solve}");
    scratch.real_job("congestion", "korea", &job)?;
    scratch.run(layout, "out").args(["--overwrite"]).set(&[&format!("method={method}")]).exits(0);
    let run = &scratch.runs("out")[0];
    println!("{method}: {}, bound {}, {:.0} s.", objective_and_gap(run), run["bound"], number(&run["seconds"]));
    let results = hdf5::File::open(scratch.path("out/results.h5")).ok()?;
    let [times, bounds] =
        ["seconds", "bound"].map(|name| results.dataset(&format!("trace/{name}")).unwrap().read_raw::<f64>().unwrap());
    let mut trace: Vec<(f64, f64)> = times.into_iter().zip(bounds).collect();
    trace.dedup_by_key(|(_, bound)| *bound);
    println!("  Seconds and bounds: {trace:.1?}");
    Some(())
}

/// No method's bound may lie under a best known value.
fn references(scratch: &Scratch) -> Option<()> {
    let sweep =
        "[solve]\ntime_limit_s = 30\n[sweep]\nmethod = [\"sqrt\", \"sqe\", \"gbd\", \"mccormick\", \"no-congestion\"]";
    scratch.real_job("congestion", "korea", &format!("{KOREA}{sweep}"))?;
    for (centres, helicopters, known) in [(10, 5, 392.87), (10, 15, 421.31), (14, 25, 460.82)] {
        let size = [format!("centers={centres}"), format!("helicopters={helicopters}")];
        scratch.run(TWO_CORES, "out").args(["--overwrite"]).set(&size.each_ref().map(String::as_str)).exits(0);
        let bounds: Vec<f64> = scratch.runs("out").iter().map(|run| number(&run["bound"])).collect();
        println!("{size:?}: best known {known}, bounds {bounds:.2?}.");
        assert!(bounds.iter().all(|&bound| bound >= known));
    }
    Some(())
}

fn per_base(scratch: &Scratch) -> Option<()> {
    let settings = ["centers=10", "helicopters=15", "per_base=2", "solve.gap=0.02", "solve.time_limit_s=300"];
    let done = scratch.run_job(shared_job("korea")?, TWO_CORES, "out").set(&settings).exits(0);
    println!("{}, in {:.0} s.", objective_and_gap(&scratch.runs("out")[0]), done.seconds);
    Some(())
}

/// A design of 14 centres and 25 helicopters, simulated with no warm-up so that every call is counted.
fn simulator(scratch: &Scratch) -> Option<()> {
    scratch.real_job("congestion", "korea", &format!("{KOREA}[params]\ncenters = 14\nhelicopters = 25"))?;
    scratch.run(TWO_CORES, "design").set(&["solve.gap=0.02"]).exits(0);
    let params = "[params]\nwarmup_days = 0\ncompare_today = false\nreplications = 16\n";
    scratch.real_job("simulation", "korea", &format!("{KOREA}{params}[plan]\nfrom = \"design/results.json\""))?;
    let simulate = |layout, days: u32| {
        let call = scratch.run(layout, "out").args(["--overwrite"]).set(&[&format!("simulated_days={days}")]);
        let (done, memory) = call.start().finish_watching_memory();
        (done.seconds, memory, number(&scratch.runs("out")[0]["metrics"]["calls"]))
    };
    for days in [500, 5000] {
        let (seconds, memory, calls) = simulate(ALONE, days);
        println!("{days} days: {:.2} million calls a second, in {memory:.0} MB.", calls / seconds / 1e6);
    }
    let ratios: Vec<f64> = (0..3).map(|_| simulate(Layout(1, 1), 8000).0 / simulate(TWO_CORES, 8000).0).collect();
    println!("Two ranks against one: {ratios:.2?}, median {:.2}.", median(ratios.clone()));
    Some(())
}

fn simulated(scratch: &Scratch) -> Option<()> {
    for (centres, helicopters) in [(10, 5), (12, 15), (14, 25)] {
        let size = format!("centers = {centres}\nhelicopters = {helicopters}\n");
        let designs =
            ["sqrt", "no-congestion", "decoupled"].map(|method| format!("[[case]]\nmethod = \"{method}\"\n{size}"));
        let trials = [0, 1, 2].map(|run| format!("[[case]]\nmodel = \"simulation\"\nplan.run = {run}\n"));
        let job = format!("{KOREA}[solve]\ngap = 0.002\n{}{}", designs.concat(), trials.concat());
        scratch.real_job("congestion", "korea", &job)?;
        scratch.run(TWO_CORES, "out").args(["--overwrite"]).exits(0);
        let runs = scratch.runs("out");
        println!(
            "{centres} centres, {helicopters} helicopters: `sqrt` admits {:.4} in time.",
            number(&runs[3]["objective"])
        );
        for (design, trial) in runs[1..3].iter().zip(&runs[4..]) {
            let difference = ["", "_low", "_high"].map(|end| number(&trial["metrics"][format!("difference{end}")]));
            println!(
                "  {} differs by {:+.4} ({:+.4} to {:+.4}).",
                design["method"], difference[0], difference[1], difference[2]
            );
        }
    }
    Some(())
}

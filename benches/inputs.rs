//! Importing, reading, memory, and the contiguous states. Name parts to run only those.

#[path = "../tests/support/layers.rs"]
mod layers;
#[path = "../tests/support/mod.rs"]
mod support;

use support::{ALONE, Layout, STATES, Scratch, median, number, objective_and_gap, shared_job};

fn main() {
    support::benchmark(&[
        ("states", states),
        ("rows", rows),
        ("formats", formats),
        ("england", england),
        ("memory", memory),
        ("growth", growth),
        ("national", national),
    ]);
}

fn states(scratch: &Scratch) -> Option<()> {
    scratch.job("coverage", "[sweep]\nmethod = [\"evaluate\"]");
    let (mut slowest, mut scored) = ((0.0, ""), 0);
    for state in STATES.split(' ') {
        let seconds = scratch.import(state, "area")?.args(["--overwrite"]).exits(0).seconds;
        slowest = if seconds > slowest.0 { (seconds, state) } else { slowest };
        match scratch.run(Layout(0, 2), "out").args(["--overwrite"]).finish() {
            done if done.status == 0 => scored += 1,
            done => println!("{state}: {}", done.err.lines().last()?),
        }
    }
    println!("{scored} are scored. The slowest import, {}, takes {:.1} s.", slowest.1, slowest.0);
    Some(())
}

fn rows(scratch: &Scratch) -> Option<()> {
    scratch.job("mistriage", "");
    for rows in [100_000, 300_000, 1_000_000] {
        scratch.generate("area", 170, rows, &["--overwrite"]);
        let (done, memory) = scratch.goldenhour(0).args(["check", "job.toml"]).start().finish_watching_memory();
        println!("{rows} rows: {:.2} s and {memory:.0} MB.", done.seconds);
    }
    Some(())
}

/// The same ids, scores and positions in each format.
fn formats(scratch: &Scratch) -> Option<()> {
    scratch.job("mistriage", "");
    for rows in [250_000, 1_000_000] {
        scratch.generate("area", 170, rows, &["--overwrite"]);
        let (layer, stem) = (layers::Layer::of_csv(&scratch.read("area/demand.csv"), "iss"), format!("area/{rows}"));
        scratch.write(&format!("{stem}.csv"), layer.csv("lon,lat", |[x, y]| format!("{x},{y}")));
        scratch.write(&format!("{stem}.parquet"), layer.parquet(parquet::basic::Compression::SNAPPY));
        layer.geopackage(&scratch.path(&format!("{stem}.gpkg")), "demand");
        let check = |ending: &str| {
            scratch.goldenhour(0).args(["check", "job.toml"]).set(&[&format!("area.demand={rows}.{ending}")])
        };
        let endings = ["csv", "parquet", "gpkg"];
        let rounds = [(); 5].map(|()| endings.map(|ending| check(ending).exits(0).seconds));
        for (at, ending) in endings.into_iter().enumerate() {
            let (seconds, memory) =
                (median(rounds.map(|round| round[at]).into()), check(ending).start().finish_watching_memory().1);
            println!("{rows} rows of {ending}: {seconds:.2} s and {memory:.0} MB.");
        }
    }
    Some(())
}

fn england(scratch: &Scratch) -> Option<()> {
    let seconds = scratch.run_job(shared_job("england")?, Layout(0, 2), "out").exits(0).seconds;
    println!("{:.6} in {seconds:.1} s.", number(&scratch.runs("out")[0]["objective"]));
    Some(())
}

/// The megabytes that `check` expects of one rank, matrices included.
fn estimate(scratch: &Scratch, job: &std::path::Path, settings: &[&str]) -> f64 {
    let text = scratch.goldenhour(0).args(["check"]).args([job]).set(settings).exits(0).out;
    text.lines().last().unwrap().split(' ').filter_map(|word| word.parse::<f64>().ok()).sum()
}

/// Each model on a synthetic area, and on three that have ten times its patients, hospitals or bases.
fn growth(scratch: &Scratch) -> Option<()> {
    let areas =
        [("base", 60, 4000, 30), ("patients", 60, 40_000, 30), ("hospitals", 600, 4000, 30), ("bases", 60, 4000, 300)];
    for (dir, hospitals, patients, bases) in areas {
        scratch.generate(dir, hospitals, patients, &["--rural", "--bases", &bases.to_string()]);
    }
    let models: [(&str, &[&str]); 7] = [
        ("mistriage", &["min_volume=2"]),
        ("nested", &["min_volume=2"]),
        ("coverage", &["centers=8", "depots=6"]),
        ("transfer", &["relocate=2"]),
        ("surge", &["relocate=2", "scenarios=10"]),
        ("congestion", &["centers=8", "helicopters=6"]),
        ("simulation", &["replications=2"]),
    ];
    println!(
        "Each cell has the time to a first plan and the memory, against the first area's, and `check`'s memory over that used."
    );
    for (model, keys) in models {
        scratch.job(model, "days = 365\n[solve]\nmax_rounds = 1");
        let measured = areas.map(|(dir, ..)| {
            let dir = format!("area.dir={dir}");
            let settings = [keys, &[&dir]].concat();
            let call = scratch.run(Layout(0, 2), "out").args(["--overwrite"]).set(&settings);
            let (done, memory) = call.start().finish_watching_memory();
            let before_solving = done.seconds - number(&scratch.runs("out")[0]["seconds"]);
            let seconds = before_solving + scratch.seconds_to_a_plan("out").unwrap_or(f64::NAN);
            (seconds, memory, estimate(scratch, &scratch.path("job.toml"), &settings) / memory)
        });
        let (first_seconds, first_memory, _) = measured[0];
        let cells = measured.map(|(seconds, memory, ratio)| {
            format!("{:.1}, {:.1}, {ratio:.1}", seconds / first_seconds, memory / first_memory)
        });
        println!("| `{model}` | {} |", cells.join(" | "));
    }
    Some(())
}

fn memory(scratch: &Scratch) -> Option<()> {
    let year = ["area.dir=../data/areas/ohio-year", "min_volume=264", "max_volume=1091", "solve.max_rounds=2"];
    let jobs: [(&str, &[&str]); 7] = [
        ("ohio", &["solve.max_rounds=2"]),
        ("ohio", &year),
        ("ohio-nested", &["solve.max_rounds=2"]),
        ("maryland", &["centers=5"]),
        ("wisconsin-transfer", &["direct_share=1"]),
        ("wisconsin-surge", &["direct_share=0"]),
        ("korea", &["centers=14", "helicopters=25"]),
    ];
    for (name, settings) in jobs {
        let job = shared_job(name)?;
        let call = scratch.run_job(&job, Layout(0, 2), "out").args(["--overwrite"]).set(settings);
        println!(
            "{name}: {} MB estimated, {:.0} MB used.",
            estimate(scratch, &job, settings),
            call.start().finish_watching_memory().1
        );
    }
    Some(())
}

fn national(scratch: &Scratch) -> Option<()> {
    let imported = scratch.import("contiguous", "area")?.args(["--patients", "1000000"]).exits(0);
    println!(
        "Imported in {:.1} s. {}",
        imported.seconds,
        imported.out.lines().find(|line| line.starts_with("Hospitals"))?
    );
    scratch.job("mistriage", "[params]\nmax_flight_share = inf");
    let (done, memory) = scratch.run(ALONE, "today").set(&["method=evaluate"]).start().finish_watching_memory();
    let today = &scratch.runs("today")[0];
    println!("Today: {}, in {:.1} s and {memory:.0} MB.", objective_and_gap(today), done.seconds);
    let centres = format!("max_centers={}", number(&today["metrics"]["centers"]));
    let (done, memory) = scratch.run(Layout(0, 2), "out").set(&[&centres]).start().finish_watching_memory();
    let expected = estimate(scratch, "job.toml".as_ref(), &[]);
    println!(
        "With {centres}: {}, in {:.0} s and {memory:.0} MB ({expected} estimated).",
        objective_and_gap(&scratch.runs("out")[0]),
        done.seconds
    );
    println!("{}", scratch.measure_report("out"));
    Some(())
}

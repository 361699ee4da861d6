//! A Sobol study, `median`, and every model for the nation. Name parts to run only those.

#[path = "../tests/support/mod.rs"]
mod support;

use support::{Layout, Scratch, number, objective_and_gap};

const TWO_CORES: Layout = Layout(0, 2);

fn main() {
    support::benchmark(&[("sobol", sobol), ("england", england), ("or-library", or_library), ("nation", nation)]);
}

/// The built-in study of eight keys, with 256 points, on Ohio.
fn sobol(scratch: &Scratch) -> Option<()> {
    let dir = format!("area.dir={}", support::data()?.join("areas/ohio").display());
    let job = scratch.example("sobol");
    let done = scratch.run_job(job, Layout(2, 1), "out").set(&[&dir, "sample.points=256", "min_beds=0"]).exits(0);
    let (runs, stored) = (scratch.runs("out"), scratch.path("out/travel.h5").metadata().map_or(0, |file| file.len()));
    let proved = runs.iter().filter(|run| run["status"] == "optimal").count();
    println!(
        "{proved} of {} runs proved in {:.0} s, with {:.0} MB of matrices.",
        runs.len(),
        done.seconds,
        stored as f64 / 1e6
    );
    print!("{}", scratch.read("out/sensitivity.csv"));
    Some(())
}

/// Each command is timed whole, with the reading of its matrix.
fn england(scratch: &Scratch) -> Option<()> {
    scratch.real_job("median", "england", "[travel]\nground_minutes = \"drive.csv.gz\"")?;
    for centres in (10..=100).step_by(10) {
        let done = scratch.run(TWO_CORES, &centres.to_string()).set(&[&format!("centers={centres}")]).exits(0);
        println!(
            "{centres} centres: {}, in {:.1} s.",
            objective_and_gap(&scratch.runs(&centres.to_string())[0]),
            done.seconds
        );
    }
    Some(())
}

fn or_library(scratch: &Scratch) -> Option<()> {
    for name in ["pmed1", "pmed10", "pmed30", "pmed40"] {
        let nodes = scratch.median_instance(name)?;
        for (measure, scale) in [("measure=mean", nodes), ("measure=worst", 1.0)] {
            let done = scratch.run(TWO_CORES, "out").args(["--overwrite"]).set(&[measure]).exits(0);
            let run = &scratch.runs("out")[0];
            println!(
                "{name}, {measure}: {:.0}, {}, in {:.1} s.",
                scale * number(&run["objective"]),
                run["status"],
                done.seconds
            );
        }
    }
    Some(())
}

/// The contiguous states, with a million patients and today's number of major centres.
fn nation(scratch: &Scratch) -> Option<()> {
    const VOLUMES: &str = "min_volume = 120\nmax_volume = 1500";
    scratch.import("contiguous", "area")?.args(["--patients", "1000000"]).exits(0);
    for (model, params) in [
        ("median", "centers = 562".into()),
        ("coverage", "centers = 562\ndepots = 300".into()),
        ("transfer", "add = 300".into()),
        ("congestion", "centers = 562\nhelicopters = 300".into()),
        ("mistriage", format!("{VOLUMES}\nmax_centers = 562\n[solve]\nbound = true\nmax_rounds = 2")),
        ("nested", format!("{VOLUMES}\nmin_volume_intermediate = 30\nmax_centers = 900\n[solve]\nbound = true")),
    ] {
        scratch.job(model, &format!("[params]\n{params}"));
        let (done, memory) = scratch.run(TWO_CORES, model).start().finish_watching_memory();
        println!(
            "{model}: {}, in {:.0} s and {memory:.0} MB.",
            objective_and_gap(&scratch.runs(model)[0]),
            done.seconds
        );
    }
    Some(())
}

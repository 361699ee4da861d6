//! `example`: the jobs of `jobs/`, built in, with the synthetic areas that they name.

use std::path::PathBuf;

use clap::Args;

use super::generate::files_to_write;
use crate::base::error::{Error, Result};
use crate::base::text::{nearest, quoted};
use crate::io::store::{Readers, write_files};
use crate::io::synthetic::{self, Recipe, Variant};
use crate::report::plain_table;

macro_rules! jobs {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../jobs/", $name, ".toml")))),*]
    };
}

/// Each job's name and text. Its first line is a comment that describes it.
const JOBS: &[(&str, &str)] = jobs![
    "openings",
    "design",
    "every-model",
    "greenfield",
    "redistribution",
    "weights",
    "minimum-volume",
    "thresholds",
    "train-test",
    "unseen-demand",
    "safe-bets",
    "next-year",
    "one-plan",
    "stages",
    "sobol",
    "median",
    "budget",
    "proof",
    "solver-time",
    "calibration",
    "nested-networks",
    "nested-criteria",
    "nested-spread",
    "nested-equity",
    "nested-intermediate",
    "nested-protocol",
    "nested-three-phase",
    "nested-sampling",
    "nested-choice",
    "coverage-grid",
    "coverage-frontier",
    "coverage-heuristic",
    "coverage-depots",
    "coverage-replacements",
    "transfer-fronts",
    "transfer-flows",
    "transfer-standard",
    "transfer-sensitivity",
    "tornado",
    "tornado-sensitivity",
    "tornadoes",
    "congestion-cases",
    "congestion-methods",
    "congestion-simulated",
    "congestion-later",
    "congestion-demand",
    "congestion-per-base",
    "congestion-stages",
    "queue-swarm",
    "queue-benders",
    "queue-sqe"
];

const STATE: Recipe = Recipe {
    hospitals: 170,
    patients: 6000,
    bases: 57,
    gini: 0.6,
    seed: 1,
    has_later_demand: false,
    is_rural: false,
    variants: &[],
};

const OF_STATE: &[(&str, Variant)] = &[
    ("demand-train.csv", Variant::Patients(0, 4000)),
    ("demand-test.csv", Variant::Patients(4000, 6000)),
    ("demand-choices.csv", Variant::Choices),
];
const OF_YEARS: &[(&str, Variant)] =
    &[("demand-quarter.csv", Variant::Patients(0, 4000)), ("demand-sixteenth.csv", Variant::Patients(0, 1000))];
/// The median state of Hirpara and others (2023) has 23,680 patients, of whom 3,552 are 15%.
const OF_MEDIAN: &[(&str, Variant)] = &[
    ("demand-5.csv", Variant::Patients(0, 1184)),
    ("demand-15.csv", Variant::Patients(0, 3552)),
    ("demand-50.csv", Variant::Patients(0, 11_840)),
    ("demand-5000.csv", Variant::Patients(0, 5000)),
    ("demand-gini-25.csv", Variant::Spread(3552, 0.25)),
    ("demand-gini-50.csv", Variant::Spread(3552, 0.5)),
    ("demand-gini-75.csv", Variant::Spread(3552, 0.75)),
    ("hospitals-15.csv", Variant::Hospitals(15)),
    ("hospitals-30.csv", Variant::Hospitals(30)),
    ("hospitals-45.csv", Variant::Hospitals(45)),
    ("hospitals-60.csv", Variant::Hospitals(60)),
];

/// The areas that jobs may name.
const AREAS: &[(&str, Recipe)] = &[
    ("synthetic-state", Recipe { has_later_demand: true, variants: OF_STATE, ..STATE }),
    ("synthetic-large", Recipe { hospitals: 500, patients: 17_500, bases: 0, ..STATE }),
    ("synthetic-region", Recipe { hospitals: 40, patients: 1800, bases: 13, ..STATE }),
    ("synthetic-rural", Recipe { hospitals: 130, patients: 4500, bases: 60, is_rural: true, ..STATE }),
    (
        "synthetic-busy",
        Recipe { hospitals: 38, patients: 180, bases: 20, is_rural: true, has_later_demand: true, ..STATE },
    ),
    (
        "synthetic-years",
        Recipe { hospitals: 60, patients: 16_000, has_later_demand: true, variants: OF_YEARS, ..STATE },
    ),
    ("synthetic-median", Recipe { hospitals: 64, patients: 23_680, bases: 0, gini: 0.5, variants: OF_MEDIAN, ..STATE }),
    ("synthetic-small", Recipe { hospitals: 32, patients: 3000, bases: 40, is_rural: true, ..STATE }),
];

#[derive(Args)]
pub struct ExampleArgs {
    /// The example to write; without it, they are listed
    name: Option<String>,
    /// The folder to write [default: the example's name]
    #[arg(long, value_name = "DIR", requires = "name")]
    out: Option<PathBuf>,
    /// Replace files that differ
    #[arg(long, requires = "name")]
    overwrite: bool,
}

pub fn example(args: &ExampleArgs) -> Result<String> {
    let Some(name) = &args.name else {
        let describe = |text: &str| text.lines().next().unwrap_or_default().trim_start_matches("# ").to_owned();
        let rows = JOBS.iter().map(|(name, text)| vec![(*name).to_owned(), describe(text)]);
        let table = plain_table(vec!["Example".into(), "What it studies".into()], rows, 2);
        return Ok(format!("{table}\n\n`goldenhour example NAME` writes one out, with a synthetic area.\n"));
    };
    let Some((_, text)) = JOBS.iter().find(|(known, _)| known == name) else {
        let near = nearest(name, JOBS.iter().map(|(name, _)| *name)).unwrap_or_default();
        let remedy = format!("did you mean `{near}`? `goldenhour example` lists them");
        return Err(Error::input("example", format!("there is no example {}", quoted(name)), remedy));
    };
    let dir = args.out.clone().unwrap_or_else(|| name.into());
    let mut files = vec![(dir.join("job.toml"), (*text).to_owned())];
    for (area, recipe) in AREAS.iter().filter(|(area, _)| text.contains(&format!("\"{area}\""))) {
        let mut tables = synthetic::generate(*recipe).files;
        tables.retain(|(name, _)| text.contains(name) || recipe.variants.iter().all(|variant| variant.0 != *name));
        files.extend(files_to_write(tables, &dir.join(area), args.overwrite));
    }
    write_files(files, args.overwrite, Readers::Anyone)?;
    let [job, out] = ["job.toml", "out"].map(|name| shell_words::quote(&dir.join(name).to_string_lossy()).into_owned());
    Ok(format!("Wrote the job and its synthetic area. To solve it:\n  goldenhour run {job} --out {out}\n"))
}

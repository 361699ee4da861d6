//! Further tables of a synthetic area, for studies that vary its patients or its hospitals.

use rand::RngExt;

use crate::area::{Kind, Point, Speeds};
use crate::numerics::random::Generator;

/// The minutes further that a patient who chooses will go for each kind of hospital, as in Hirpara and others (2023).
const HEAD_STARTS: [f64; 3] = [0.0, 4.0, 8.0];
/// Each patient misjudges each drive by up to this many minutes.
const MISJUDGEMENT: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub enum Variant {
    /// The patients from one row up to another. Rows are in random order, so these are a sample.
    Patients(usize, usize),
    /// This many of the hospitals, evenly through the table.
    Hospitals(usize),
    /// This many other patients, with another Gini index.
    Spread(usize, f64),
    /// The patients, each with the hospital that they chose.
    Choices,
}

pub(super) fn rows(table: &str, is_kept: impl Fn(usize) -> bool) -> String {
    let lines = table.split_inclusive('\n').enumerate();
    lines.filter(|(line, _)| line.checked_sub(1).is_none_or(&is_kept)).map(|(_, text)| text).collect()
}

/// Takes the tables as the generator writes them.
pub(super) fn with_choices(demand: &str, hospitals: &str, random: &mut Generator) -> String {
    let number =
        |line: &str, column: usize| line.split(',').nth(column).and_then(|cell| cell.parse().ok()).unwrap_or(0.0);
    let point = |line: &str, column: usize| Point { lat: number(line, column), lon: number(line, column + 1) };
    let sites: Vec<_> =
        hospitals.lines().skip(1).map(|line| (point(line, 2), Kind::of_level(number(line, 4) as u8))).collect();
    let mut lines = demand.lines();
    let header = format!("{},criterion,destination\n", lines.next().unwrap_or_default());
    let choice = |line: &str| {
        let scene = point(line, 1);
        let felt = sites.iter().map(|&(site, kind)| {
            let minutes = 60.0 * scene.km_to(site) * Speeds::DEFAULT.detour / Speeds::DEFAULT.ground_kmh;
            minutes - HEAD_STARTS[kind as usize] + random.random_range(-MISJUDGEMENT..MISJUDGEMENT)
        });
        let best = felt.zip(1..).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(1, |(_, id)| id);
        format!("{line},choice,H{best}\n")
    };
    [header].into_iter().chain(lines.map(choice)).collect()
}

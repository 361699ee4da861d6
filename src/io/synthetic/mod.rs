//! Seeded synthetic areas: a square state with a few cities, of a given size and concentration of patients.

mod grid;
mod variants;

use std::fmt::Write;

use indexmap::IndexSet;
use rand::RngExt;
use rand::seq::SliceRandom;
use serde_json::json;

use crate::area::{About, Point};
use crate::io::input::ABOUT_FILE;
use crate::numerics::random::{Generator, negative_binomial, stream};
use grid::Grid;
pub use variants::Variant;

/// The share of hospitals that stand where the patients are; the rest are spread evenly.
const URBAN_SHARE: f64 = 0.55;
const TORNADOES: usize = 800;

/// The make-up of a state.
struct Makeup {
    km2_a_hospital: f64,
    major_share: f64,
    intermediate_share: f64,
    severe_share: f64,
}

/// About as in Ohio. The share of patients who are severe is its registry's (Hirpara and others, 2023).
const MIXED: Makeup =
    Makeup { km2_a_hospital: 675.0, major_share: 0.13, intermediate_share: 0.12, severe_share: 0.156 };
/// About as in Wisconsin, with severe patients only (DuBois and others, 2021).
const RURAL: Makeup = Makeup { km2_a_hospital: 1200.0, major_share: 0.11, intermediate_share: 0.75, severe_share: 1.0 };

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub hospitals: usize,
    pub patients: usize,
    pub bases: usize,
    /// The target Gini index of patients over the grid's cells: 0 is even, and near 1 is all in one cell.
    pub gini: f64,
    pub seed: u64,
    /// Whether to add `demand-later.csv`, a second period's patients.
    pub has_later_demand: bool,
    pub is_rural: bool,
    /// Further tables, each with its file's name.
    pub variants: &'static [(&'static str, Variant)],
}

pub struct Generated {
    /// Each file's name and text.
    pub files: Vec<(&'static str, String)>,
    /// The Gini index that the patients have. Few patients cannot meet every target.
    pub gini: f64,
    pub description: String,
}

pub fn generate(recipe: Recipe) -> Generated {
    let random = |part: u64| stream(recipe.seed, &[part]);
    let makeup = if recipe.is_rural { &RURAL } else { &MIXED };
    let grid = Grid::new(recipe.hospitals, makeup.km2_a_hospital, &mut random(0));
    let counts = grid.share_out(recipe.patients, recipe.gini);
    let cells = each_patient(&counts);
    let gini = grid::gini(&counts);
    let (hospitals, sites) = hospitals(&grid, makeup, &cells, recipe.hospitals, [1, 6].map(random));
    let description = format!(
        "A synthetic area of {} hospitals and {} patients, from seed {}. The patients' Gini index over {} is {gini:.3}.",
        recipe.hospitals,
        recipe.patients,
        recipe.seed,
        grid.describe()
    );
    // Only these keys, so that the same command finds the files of any earlier release unchanged.
    let about = json!({"format": About::FORMAT, "synthetic": true, "description": description});
    let mut files = vec![
        (ABOUT_FILE, format!("{about:#}\n")),
        ("hospitals.csv", hospitals),
        ("demand.csv", demand(&grid, makeup, cells.clone(), &mut random(2))),
        ("boundaries.geojson", grid.outlines()),
    ];
    for &(name, variant) in recipe.variants {
        let table = match variant {
            Variant::Patients(first, end) => variants::rows(&files[2].1, |row| (first..end).contains(&row)),
            Variant::Hospitals(count) => variants::rows(&files[1].1, |row| row * count % recipe.hospitals < count),
            Variant::Spread(patients, gini) => {
                demand(&grid, makeup, each_patient(&grid.share_out(patients, gini)), &mut random(7))
            }
            Variant::Choices => variants::with_choices(&files[2].1, &files[1].1, &mut random(8)),
        };
        files.push((name, table));
    }
    if recipe.bases > 0 {
        files.push(("bases.csv", bases(&grid, &sites, recipe.bases, &mut random(3))));
    }
    if recipe.is_rural {
        files.push(("tornadoes.csv", tornadoes(&grid, &counts, &mut random(5))));
    }
    if recipe.has_later_demand {
        let random = &mut random(4);
        let later = cells.iter().map(|_| cells[random.random_range(0..cells.len())]).collect();
        files.push(("demand-later.csv", demand(&grid, makeup, later, random)));
    }
    Generated { files, gini, description }
}

/// The cell of each patient.
fn each_patient(counts: &[usize]) -> Vec<usize> {
    counts.iter().enumerate().flat_map(|(cell, &count)| std::iter::repeat_n(cell, count)).collect()
}

/// Draws one of the common injury severity scores. It is severe, above 15, with probability `severe_share`.
pub fn injury_score(severe_share: f64, random: &mut Generator) -> u8 {
    let scores =
        if random.random_bool(severe_share) { [16, 17, 20, 22, 25, 29, 34, 41] } else { [1, 2, 4, 5, 9, 10, 13, 14] };
    scores[random.random_range(0..scores.len())]
}

fn demand(grid: &Grid, makeup: &Makeup, mut cells: Vec<usize>, random: &mut Generator) -> String {
    cells.shuffle(random);
    let mut table = String::from("id,lat,lon,iss,region\n");
    for (cell, id) in cells.into_iter().zip(1..) {
        let Point { lat, lon } = grid.point_in(cell, random);
        let iss = injury_score(makeup.severe_share, random);
        let _ = writeln!(table, "P{id},{lat:.5},{lon:.5},{iss},R{}", grid.region(cell));
    }
    table
}

/// Draws log-normal beds, about as in HIFLD's list. Where most hospitals are intermediate centres, they are no larger
/// than the hospitals with no level.
fn licensed_beds(level: usize, is_urban: bool, makeup: &Makeup, random: &mut Generator) -> f64 {
    let (median, sigma, least) = match level {
        1 => (600.0, 0.35, 250.0),
        2 => (370.0, 0.35, 150.0),
        3 if makeup.intermediate_share < 0.5 => (170.0, 0.6, 25.0),
        _ if is_urban => (160.0, 0.7, 15.0),
        _ => (40.0, 0.7, 10.0),
    };
    f64::round(median * (sigma * random.sample::<f64, _>(rand_distr::StandardNormal)).exp()).clamp(least, 1500.0)
}

/// The table, and each hospital's place. The first hospitals are urban, and today's centres are drawn from them, so
/// today's network crowds into the cities as real ones do.
fn hospitals(
    grid: &Grid,
    makeup: &Makeup,
    cells: &[usize],
    count: usize,
    [mut random, mut sizes]: [Generator; 2],
) -> (String, Vec<Point>) {
    let share = |share: f64| (share * count as f64).ceil() as usize;
    let mut table = String::from("id,name,lat,lon,level,licensed_beds,city\n");
    let (mut sites, mut towns) = (Vec::new(), IndexSet::new());
    for index in 0..count {
        let cell = if index < share(URBAN_SHARE) {
            cells[random.random_range(0..cells.len())]
        } else {
            random.random_range(0..grid.cells())
        };
        let level = match index {
            _ if index < share(makeup.major_share) => 1 + index % 2,
            _ if index >= count - (makeup.intermediate_share * count as f64) as usize => 3,
            _ => 0,
        };
        let point = grid.point_in(cell, &mut random);
        let beds = licensed_beds(level, index < share(URBAN_SHARE), makeup, &mut sizes);
        let town = towns.insert_full(cell).0 + 1;
        let (id, Point { lat, lon }) = (index + 1, point);
        let _ = writeln!(table, "H{id},Synthetic Hospital {id},{lat:.5},{lon:.5},{level},{beds},Town {town}");
        sites.push(point);
    }
    (table, sites)
}

/// Every fourth base is on a hospital's roof, and every fifth has a helicopter today.
fn bases(grid: &Grid, hospitals: &[Point], count: usize, random: &mut Generator) -> String {
    let mut table = String::from("id,name,lat,lon,helicopters,hospital\n");
    for index in 0..count {
        let roof = hospitals.get(index / 4).filter(|_| index % 4 == 0);
        let Point { lat, lon } =
            roof.copied().unwrap_or_else(|| grid.point_in(random.random_range(0..grid.cells()), random));
        let hospital = roof.map_or_else(String::new, |_| format!("H{}", index / 4 + 1));
        let (id, helicopters) = (index + 1, u8::from(index % 5 == 0));
        let _ = writeln!(table, "B{id},Synthetic Base {id},{lat:.5},{lon:.5},{helicopters},{hospital}");
    }
    table
}

/// Records in the Storm Prediction Center's columns. Stronger storms are rarer and larger, and hurt more where more live.
fn tornadoes(grid: &Grid, counts: &[usize], random: &mut Generator) -> String {
    let mean_count = counts.iter().sum::<usize>() as f64 / counts.len() as f64;
    let mut table = String::from("om,mag,inj,slat,slon,elat,elon,len,wid\n");
    for number in 1..=TORNADOES {
        let (cell, rating) =
            (random.random_range(0..grid.cells()), (-1.2 * random.random::<f64>().ln()).floor().min(5.0));
        let [miles, yards] = [1.5, 40.0].map(|least| least * (0.55 * rating + random.random_range(-0.7..0.7)).exp());
        let start = grid.point_in(cell, random);
        let end = start.toward(random.random_range(30.0..110.0), 1.609 * miles);
        let exposed = miles * yards / 60.0 * counts[cell] as f64 / mean_count;
        let injuries = negative_binomial(0.04 * exposed.powf(0.4) * (1.2 * rating).exp(), 0.7, random);
        let ends = [start.lat, start.lon, end.lat, end.lon].map(|degrees| format!("{degrees:.3}")).join(",");
        let _ = writeln!(table, "{number},{rating},{injuries},{ends},{miles:.1},{yards:.0}");
    }
    table
}

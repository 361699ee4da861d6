//! Seeded areas for tests, made to be awkward: ties, weights, roads that disagree with the map, and missing roads.

use rand::RngExt;

use super::Study;
use crate::area::{Area, Demand, Hospital, Journey, Kind, Leg, Matrix, Point, Speeds, Travel};
use crate::cluster::Team;
use crate::method::Solver;
use crate::random::Generator;
use crate::simd::Isa;

pub struct Fixture {
    pub area: Area,
    pub travel: Travel,
}

pub fn pick<T: Copy>(random: &mut Generator, values: &[T]) -> T {
    values[random.random_range(0..values.len())]
}

impl Fixture {
    pub fn random(random: &mut Generator, hospitals: usize, rows: usize) -> Self {
        // Places on a coarse lattice coincide, and times on a coarse scale tie.
        let (span, steps) = (0.25 * (hospitals as f64).sqrt(), pick(random, &[6, 40, 100_000]));
        let point = |random: &mut Generator| {
            let [lat, lon] =
                [(); 2].map(|()| 10.0 + span * f64::from(random.random_range(0..steps)) / f64::from(steps));
            Point { lat, lon }
        };
        let mut area = Area { regions: ["a", "b", "c"].map(String::from).into(), ..Area::default() };
        for index in 0..hospitals {
            let kind = pick(random, &[Kind::Plain, Kind::Plain, Kind::Plain, Kind::Intermediate, Kind::Major]);
            area.hospitals
                .insert(format!("H{index}"), Hospital { name: format!("H{index}"), point: point(random), kind });
        }
        let (heaviest, severe_share) =
            (pick(random, &[1, 1, 5, 1000]), pick(random, &[0.0, 0.2, 0.5, 0.5, 0.5, 0.5, 0.8, 1.0]));
        for index in 0..rows {
            let weight = f64::from(if heaviest == 1 { 1 } else { random.random_range(0..=heaviest) });
            let (severe, region) = (random.random_bool(severe_share), random.random_range(0..3));
            area.demand.push(Demand { point: point(random), weight, severe, region, line: index as u32 + 2 });
            area.demand_ids.insert(format!("P{index}"));
        }
        let [drive, flight] =
            [Journey::Drive, Journey::Flight].map(|journey| Matrix::estimate(&area, journey, Speeds::DEFAULT));
        let (noise, missing, unit) =
            (pick(random, &[0.0, 0.5]), pick(random, &[0.0, 0.0, 0.2]), pick(random, &[1.0, 60.0, 300.0]));
        let road = |leg: &Leg| match f64::from(leg.0) * (1.0 + noise * random.random_range(-1.0..1.0)) {
            _ if random.random_bool(missing) => Leg::UNREACHABLE,
            seconds => Leg::from_seconds((seconds / unit).round() * unit),
        };
        let drive = Matrix::new(drive.cells().iter().map(road).collect::<Vec<_>>(), hospitals);
        Self { area, travel: Travel { drive, flight, ..Travel::default() } }
    }

    pub fn study(&self) -> Study<'_> {
        Study { area: &self.area, travel: &self.travel, seed: 1, isa: Isa::available()[0] }
    }

    pub fn severe(&self) -> f64 {
        self.area.demand.iter().filter(|row| row.severe).map(|row| row.weight).sum()
    }
}

/// Every way to give each of `sites` one of `kinds`, with at least one major.
pub fn every_plan(sites: usize, kinds: &[Kind]) -> impl Iterator<Item = Vec<Kind>> {
    let plan = move |code: usize| {
        (0..sites).map(|site| kinds[code / kinds.len().pow(site as u32) % kinds.len()]).collect::<Vec<_>>()
    };
    (0..kinds.len().pow(sites as u32)).map(plan).filter(|plan| plan.contains(&Kind::Major))
}

pub fn solve(solver: &mut dyn Solver) {
    while !solver.standing().is_finished {
        solver.step(&Team::default()).unwrap();
    }
}

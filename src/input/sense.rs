//! Checks that the tables describe the same place.

use super::AreaFiles;
use crate::area::{Area, Point};
use crate::error::{Fault, Faults, Result};
use crate::text::counted;

/// Tables are apart when the typical row of each is further than this from every row of the other. A median ignores a
/// remote island, and asking it of both tables allows a nation's hospitals beside one state's patients.
const APART_KM: f64 = 500.0;
/// Rows of a table whose distances are measured.
const SAMPLE: usize = 200;

pub fn check_tables_are_together(area: &Area, files: &AreaFiles) -> Result<()> {
    let placed = |points: Vec<Point>| points.into_iter().filter(|point| point.is_placed()).collect::<Vec<_>>();
    let (hospitals, mut faults) = (placed(area.hospital_points()), Faults::default());
    let bases = area.bases.values().map(|base| base.point).collect();
    for (role, points) in
        [("hospitals", hospitals.clone()), ("demand", placed(area.demand_points())), ("bases", placed(bases))]
    {
        let file = files.path(role).display().to_string();
        let km = if points.is_empty() || hospitals.is_empty() || role == "hospitals" {
            0.0
        } else {
            separation_km(&points, &hospitals)
        };
        if km > APART_KM {
            let cause = format!("its rows lie about {km:.0} km from those of hospitals.csv");
            faults.push(Fault::new(&file, cause, likely_remedy(&points, &hospitals)));
        }
        let unplaced = points.iter().filter(|&&point| point == Point::default()).count();
        if unplaced > 0 {
            tracing::warn!(
                "{file}: {} at latitude 0 and longitude 0, which often stands for unknown",
                counted(unplaced, "row")
            );
        }
    }
    faults.check()
}

fn likely_remedy(points: &[Point], hospitals: &[Point]) -> &'static str {
    type Repair = fn(Point) -> Point;
    let repairs: [(Repair, &str); 3] = [
        (|p| Point { lat: p.lon, lon: p.lat }, "`lat` and `lon` look swapped in one of the two tables; swap them back"),
        (
            |p| Point { lon: -p.lon, ..p },
            "`lon` seems to have lost its sign in one of the two tables; west is negative",
        ),
        (
            |p| Point { lat: -p.lat, ..p },
            "`lat` seems to have lost its sign in one of the two tables; south is negative",
        ),
    ];
    let fits =
        |repair: Repair| separation_km(&points.iter().copied().map(repair).collect::<Vec<_>>(), hospitals) <= APART_KM;
    let found = repairs.into_iter().find(|&(repair, _)| fits(repair));
    found.map_or("check that both tables are of the same place, in decimal degrees", |(_, remedy)| remedy)
}

fn separation_km(a: &[Point], b: &[Point]) -> f64 {
    let one_way = median_km_to_nearest(a, b);
    if one_way <= APART_KM { one_way } else { one_way.min(median_km_to_nearest(b, a)) }
}

fn median_km_to_nearest(from: &[Point], to: &[Point]) -> f64 {
    let spread = |points: &[Point], most: usize| -> Vec<Point> {
        points.iter().copied().step_by(points.len().div_ceil(most)).collect()
    };
    let to = spread(to, 10 * SAMPLE);
    let nearest = |point: Point| to.iter().map(|&other| point.km_to(other)).fold(f64::INFINITY, f64::min);
    let mut distances: Vec<f64> = spread(from, SAMPLE).into_iter().map(nearest).collect();
    distances.sort_by(f64::total_cmp);
    distances[(distances.len() - 1) / 2]
}

//! Checks that the tables describe the same place.

use itertools::iproduct;

use super::files::AreaFiles;
use crate::area::{Area, Point};
use crate::base::error::{Fault, Faults, Result};
use crate::base::text::{counted, some_of};

/// Tables are apart when the typical row of each is further than this from every row of the other. A median ignores a
/// remote island, and asking it of both tables allows a nation's hospitals beside one state's patients.
const APART_KM: f64 = 500.0;
/// Rows of a table whose distances are measured.
const SAMPLE: usize = 200;
/// The side of the squares in which a stray row is looked for.
const SQUARE_DEGREES: f64 = 5.0;

type Repair = fn(Point) -> Point;
/// The usual mistakes in coordinates: how to undo each, its description, and its remedy.
const REPAIRS: [(Repair, &str, &str); 3] = [
    (|p| Point { lat: p.lon, lon: p.lat }, "`lat` and `lon` look swapped", "swap them back"),
    (|p| Point { lon: -p.lon, ..p }, "`lon` seems to have lost its sign", "west is negative"),
    (|p| Point { lat: -p.lat, ..p }, "`lat` seems to have lost its sign", "south is negative"),
];

/// Refuses tables that lie apart. Gives a caution for a table in which only some rows do.
pub fn check_tables_are_together(area: &Area, files: &AreaFiles) -> Result<Vec<String>> {
    let tables = [area.hospital_points(), area.demand_points(), area.bases.values().map(|base| base.point).collect()];
    refuse_tables_apart(&tables, files)?;
    stray_rows(&tables, &area.lines, files)
}

fn refuse_tables_apart(tables: &[Vec<Point>; 3], files: &AreaFiles) -> Result<()> {
    let placed = |points: &[Point]| points.iter().copied().filter(|point| point.is_placed()).collect::<Vec<_>>();
    let (hospitals, mut faults) = (placed(&tables[0]), Faults::default());
    for (role, points) in AreaFiles::ROLES.into_iter().zip(tables) {
        let (points, file) = (placed(points), files.path(role).display().to_string());
        let is_compared = role != "hospitals" && !points.is_empty() && !hospitals.is_empty();
        let km = if is_compared { separation_km(&points, &hospitals) } else { 0.0 };
        if km > APART_KM {
            let cause = format!("its rows lie about {km:.0} km from those of hospitals.csv");
            faults.push(Fault::new(&file, cause, likely_remedy(&points, &hospitals)));
        }
    }
    faults.check()
}

/// Cautions for rows that a usual mistake has put far from the other table. A table with a majority of them is refused.
fn stray_rows(tables: &[Vec<Point>; 3], lines: &[Vec<u32>; 3], files: &AreaFiles) -> Result<Vec<String>> {
    if tables[..2].iter().any(|points| !points.iter().any(|point| point.is_placed())) {
        return Ok(Vec::new());
    }
    let (near_hospitals, near_demand) = (Surroundings::of(&tables[0]), Surroundings::of(&tables[1]));
    let (mut cautions, mut faults) = (Vec::new(), Faults::default());
    for (table, role) in AreaFiles::ROLES.into_iter().enumerate() {
        let others = if table == 0 { &near_demand } else { &near_hospitals };
        let far: Vec<_> =
            tables[table].iter().zip(&lines[table]).filter(|(point, _)| !others.contains(**point)).collect();
        for (repair, mistake, remedy) in REPAIRS {
            let repaired = far.iter().filter(|(point, _)| others.contains(repair(**point)));
            let lines: Vec<String> = repaired.map(|(_, line)| line.to_string()).collect();
            let rows = format!("{} ({})", counted(lines.len(), "row"), some_of(&lines, 8));
            if 2 * lines.len() > tables[table].len() {
                faults.push(Fault::new(files.path(role).display(), format!("{mistake} in {rows}"), remedy));
            } else if !lines.is_empty() {
                cautions.push(format!("In the table of {role}, {mistake} in {rows}: {remedy}."));
            }
        }
    }
    faults.check().map(|()| cautions)
}

/// For each square of the globe, whether it or a neighbour holds one of a table's points.
struct Surroundings(Vec<bool>);

impl Surroundings {
    const SIDE: usize = (360.0 / SQUARE_DEGREES) as usize;

    fn square(point: Point) -> [usize; 2] {
        [point.lat, point.lon].map(|degrees| ((degrees + 180.0) / SQUARE_DEGREES) as usize % Self::SIDE)
    }

    fn of(points: &[Point]) -> Self {
        let [mut squares, mut is_seen] = [(); 2].map(|()| vec![false; Self::SIDE * Self::SIDE]);
        let around = |at: usize| [Self::SIDE - 1, 0, 1].map(|step| (at + step) % Self::SIDE);
        for [row, column] in points.iter().filter(|point| point.is_placed()).map(|&point| Self::square(point)) {
            if !std::mem::replace(&mut is_seen[row * Self::SIDE + column], true) {
                iproduct!(around(row), around(column))
                    .for_each(|(row, column)| squares[row * Self::SIDE + column] = true);
            }
        }
        Self(squares)
    }

    fn contains(&self, point: Point) -> bool {
        let [row, column] = Self::square(point);
        self.0[row * Self::SIDE + column]
    }
}

fn likely_remedy(points: &[Point], hospitals: &[Point]) -> String {
    let fits =
        |repair: Repair| separation_km(&points.iter().copied().map(repair).collect::<Vec<_>>(), hospitals) <= APART_KM;
    match REPAIRS.into_iter().find(|&(repair, ..)| fits(repair)) {
        Some((_, mistake, remedy)) => format!("{mistake} in one of the two tables; {remedy}"),
        None => "check that both tables are of the same place, in degrees or in the system of `area.crs`".into(),
    }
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

//! Checks that the tables describe the same place.

use super::files::AreaFiles;
use super::places::{Mistake, TRUST};
use crate::area::{Area, Index, Point};
use crate::base::error::{Fault, Faults, Result};

/// Tables are apart when the typical row of each is further than this from every row of the other. A median ignores a
/// remote island, and asking it of both tables allows a nation's hospitals beside one state's patients.
const APART_KM: f64 = 500.0;
/// Rows of a table whose distances are measured.
const SAMPLE: usize = 200;
/// A site is far off if it is further than this from every patient and from the sites that are not in doubt.
const FAR_KM: f64 = 150.0;
/// It would stand among the rest if it were this near to one of those.
const AMONG_KM: f64 = 100.0;
/// The most patients that sites are compared with.
const MOST_PATIENTS: usize = 20_000;

/// Refuses tables that lie apart, and sites that a slip has put far from the rest.
pub fn check_tables_are_together(area: &Area, files: &AreaFiles) -> Result<()> {
    let tables = [area.hospital_points(), area.demand_points(), area.bases.values().map(|base| base.point).collect()];
    refuse_tables_apart(&tables, files)?;
    if files.reading.trusts_positions { Ok(()) } else { refuse_stray_sites(&tables, &area.lines, files) }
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

/// A remote site is a fault only if a usual mistake explains it.
fn refuse_stray_sites(tables: &[Vec<Point>; 3], lines: &[Vec<u32>; 3], files: &AreaFiles) -> Result<()> {
    let index = |points: &mut dyn Iterator<Item = &Point>| {
        Index::new(points.copied().filter(|point| point.is_placed()).enumerate())
    };
    let patients = index(&mut tables[1].iter().step_by(tables[1].len().div_ceil(MOST_PATIENTS).max(1)));
    let is_far = |point: Point| point.is_placed() && patients.nearest_within(point, FAR_KM).is_none();
    let sites =
        || [0, 2].into_iter().flat_map(|table| tables[table].iter().zip(&lines[table]).map(move |site| (table, site)));
    let near_sites = index(&mut sites().map(|(_, site)| site.0).filter(|&&point| !is_far(point)));
    let is_among =
        |point: Point| [&patients, &near_sites].iter().any(|rest| rest.nearest_within(point, AMONG_KM).is_some());
    let doubt = |point: Point| is_far(point).then(|| Mistake::explaining(point, is_among)).flatten();
    let sound_sites = index(&mut sites().map(|(_, site)| site.0).filter(|&&point| doubt(point).is_none()));
    let mut faults = Faults::default();
    for (table, (&point, line)) in sites() {
        let km = sound_sites.around(point).next().map_or(f64::INFINITY, |(_, km)| km);
        if let Some(mistake) = doubt(point).filter(|_| km > FAR_KM) {
            let place = files.path(AreaFiles::ROLES[table]);
            let cause =
                format!("{}: it lies far from the rest, and would stand among them if put right", mistake.symptom());
            faults.push(Fault::in_row((place.display(), *line), None, cause, format!("{}{TRUST}", mistake.remedy())));
        }
    }
    faults.check()
}

fn likely_remedy(points: &[Point], hospitals: &[Point]) -> String {
    let fits = |mistake: &Mistake| {
        let meant: Vec<Point> = points.iter().filter_map(|&point| mistake.repairs(point).next()).collect();
        !meant.is_empty() && separation_km(&meant, hospitals) <= APART_KM
    };
    match Mistake::ALL.into_iter().find(fits) {
        Some(mistake) => format!("{} in one of the two tables; {}", mistake.symptom(), mistake.remedy()),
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

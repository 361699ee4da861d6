//! Which hospital is nearer, where the ground matrix or the positions alone do not say.

use itertools::Itertools;

use super::StudyData;
use crate::area::{Leg, Point, squared_km, squares};

/// The demand rows from which hospitals with no position are laid out.
const SAMPLE: usize = 2000;

/// Orders the hospitals for one demand row: by drive, those with no drive by air distance, and equals in table order.
#[derive(Clone, Copy)]
pub struct DriveOrder<'a> {
    origin: [f64; 3],
    sites: &'a [[f64; 3]],
}

impl DriveOrder<'_> {
    /// A number that is least for the nearest hospital. Its low 16 bits are the hospital.
    #[inline]
    pub fn key(&self, hospital: usize, drive: Leg) -> u64 {
        let by_air = if drive == Leg::UNREACHABLE {
            (squared_km(self.origin, self.sites[hospital]) as f32).to_bits()
        } else {
            0
        };
        u64::from(drive.0) << 48 | u64::from(by_air) << 16 | hospital as u64
    }
}

impl<'a> StudyData<'a> {
    pub fn drive_order(&self, row: usize) -> DriveOrder<'a> {
        // From no position, all are equally far.
        let origin = if self.area.is_placed() { self.area.demand[row].point.position_km() } else { [f64::INFINITY; 3] };
        DriveOrder { origin, sites: self.area.hospital_positions() }
    }

    /// The first of some hospitals in the row's [`DriveOrder`], with its drive. They must be listed in table order.
    #[inline]
    pub fn nearest(&self, row: usize, hospitals: &[usize]) -> Option<(Leg, usize)> {
        match self.travel.drive.nearest(row, hospitals)? {
            (Leg::UNREACHABLE, _) => Some((Leg::UNREACHABLE, self.nearest_by_air(row, hospitals.iter().copied())?)),
            found => Some(found),
        }
    }

    /// The first `count` wanted hospitals in the row's [`DriveOrder`].
    pub fn nearest_few(&self, row: usize, count: usize, is_wanted: impl Fn(u16) -> bool) -> Vec<u16> {
        let (order, drive) = (self.drive_order(row), &self.travel.drive);
        let key = |(hospital, leg): (u16, Leg)| is_wanted(hospital).then(|| order.key(hospital.into(), leg));
        let mut keys = drive.nearby(row, count).into_iter().flatten().filter_map(key).collect_vec();
        if keys.len() < count {
            keys = (0..=u16::MAX).zip(drive.row(row).iter().copied()).filter_map(key).collect();
        }
        if keys.len() > count {
            keys.select_nth_unstable(count);
            keys.truncate(count);
        }
        keys.sort_unstable();
        keys.into_iter().map(|key| key as u16).collect()
    }

    #[cold]
    pub fn nearest_by_air(&self, row: usize, hospitals: impl Iterator<Item = usize>) -> Option<usize> {
        let order = self.drive_order(row);
        hospitals.min_by_key(|&hospital| order.key(hospital, Leg::UNREACHABLE))
    }

    /// Gathers rows, each with its patients, into at most some grid cells. A cell stands at the row nearest to its centroid.
    pub fn cells(&self, rows: &[(usize, f64)], most: usize) -> Vec<(usize, f64)> {
        let points: Vec<Point> = rows.iter().map(|&(row, _)| self.area.demand[row].point).collect();
        let cell = |members: Vec<usize>| {
            let sum = |of: fn(Point) -> f64| members.iter().map(|&at| rows[at].1 * of(points[at])).sum::<f64>();
            let patients = sum(|_| 1.0);
            let middle = Point { lat: sum(|point| point.lat) / patients, lon: sum(|point| point.lon) / patients };
            let nearest =
                members.iter().min_by(|&&a, &&b| middle.km_to(points[a]).total_cmp(&middle.km_to(points[b])))?;
            Some((rows[*nearest].0, patients))
        };
        squares(&points, most).into_iter().filter_map(cell).collect()
    }

    /// The places by which a search finds each hospital's neighbours. If some hospital has no position, all are laid out
    /// on a plane by FastMap (Faloutsos and Lin, 1995), two hospitals being as far apart as the shortest way by a patient.
    pub fn hospital_layout(&self) -> Vec<Point> {
        let (points, rows) = (self.area.hospital_points(), self.area.demand.len());
        if points.iter().all(|point| point.is_placed()) {
            return points;
        }
        let sample: Vec<_> =
            (0..rows).step_by(rows.div_ceil(SAMPLE).max(1)).map(|row| self.travel.drive.row(row)).collect();
        let mut places = vec![[0.0_f64; 2]; points.len()];
        for axis in 0..2 {
            // The squared minutes from one hospital to each, less what the first axis explains.
            let from = |a: usize| -> Vec<f64> {
                let seconds = |b: usize| sample.iter().map(|legs| u32::from(legs[a].0) + u32::from(legs[b].0)).min();
                let minutes = |b: usize| if a == b { 0.0 } else { f64::from(seconds(b).unwrap_or(0)) / 60.0 };
                (0..points.len())
                    .map(|b| (minutes(b).powi(2) - (places[a][0] - places[b][0]).powi(2)).max(0.0))
                    .collect()
            };
            let furthest = |all: &[f64]| (0..all.len()).max_by(|&a, &b| all[a].total_cmp(&all[b])).unwrap_or(0);
            let first = from(furthest(&from(0)));
            let (second, span) = (from(furthest(&first)), first[furthest(&first)].max(1e-9));
            for (at, place) in places.iter_mut().enumerate() {
                place[axis] = (first[at] + span - second[at]) / (2.0 * span.sqrt());
            }
        }
        places.into_iter().map(|[x, y]| Point { lat: y / 111.0, lon: x / 111.0 }).collect()
    }
}

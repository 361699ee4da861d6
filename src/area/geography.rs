//! Points on the Earth.

use geo::{Bearing, Destination, HaversineMeasure};
use indexmap::IndexMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};

pub(super) const EARTH_RADIUS_KM: f64 = 6371.0088;

const EARTH: HaversineMeasure = HaversineMeasure::new(EARTH_RADIUS_KM);

/// Degrees north and east. `Debug` hides them, since a point may be a patient's.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub lat: f64,
    pub lon: f64,
}

impl std::fmt::Debug for Point {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Point(..)")
    }
}

impl Point {
    /// Stands for a position that is withheld, or could not be read.
    pub const UNKNOWN: Self = Self { lat: -90.0, lon: -180.0 };

    pub fn is_placed(self) -> bool {
        self != Self::UNKNOWN
    }

    /// Great-circle distance.
    pub fn km_to(self, other: Self) -> f64 {
        self.direction().km_to(other.direction())
    }

    /// The first bearing of the great circle to another point, in degrees clockwise from north.
    pub fn bearing_to(self, other: Self) -> f64 {
        EARTH.bearing(geo::Point::new(self.lon, self.lat), geo::Point::new(other.lon, other.lat))
    }

    /// The point some way along a great circle.
    pub fn toward(self, bearing: f64, km: f64) -> Self {
        let (lon, lat) = EARTH.destination(geo::Point::new(self.lon, self.lat), bearing, km).x_y();
        Self { lat, lon }
    }

    /// Kilometres from the Earth's centre along three axes. Points near in these are near on the ground.
    pub fn position_km(self) -> [f64; 3] {
        self.direction().0.map(|part| part * EARTH_RADIUS_KM)
    }

    pub(super) fn direction(self) -> Direction {
        let ((lat_sin, lat_cos), (lon_sin, lon_cos)) =
            (self.lat.to_radians().sin_cos(), self.lon.to_radians().sin_cos());
        Direction([lat_cos * lon_cos, lat_cos * lon_sin, lat_sin])
    }
}

/// A point as a unit vector, from which a distance costs one arcsine.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable, serde::Serialize, serde::Deserialize)]
#[repr(transparent)]
pub(super) struct Direction([f64; 3]);

impl Direction {
    /// The straight distance, in the Earth's radii.
    #[inline]
    pub(super) fn chord(self, other: Self) -> f64 {
        (0..3).map(|axis| (self.0[axis] - other.0[axis]).powi(2)).sum::<f64>().sqrt()
    }

    #[inline]
    pub(super) fn km_to(self, other: Self) -> f64 {
        2.0 * EARTH_RADIUS_KM * (self.chord(other) / 2.0).min(1.0).asin()
    }
}

/// The square of the straight distance between two of [`Point::position_km`].
#[inline]
pub fn squared_km(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum()
}

/// Up to `most` of some sites that are nearest to another, nearest first. Their positions are by [`Point::position_km`].
pub fn nearest_among(
    positions: &[[f64; 3]],
    site: usize,
    others: impl Iterator<Item = usize>,
    most: usize,
) -> Vec<usize> {
    let others =
        others.filter(|&other| other != site).map(|at| (squared_km(positions[site], positions[at]).to_bits(), at));
    others.k_smallest(most).map(|(_, other)| other).collect()
}

/// Groups some points by the finest square grid on which they fill at most `most` squares.
pub fn squares(points: &[Point], most: usize) -> Vec<Vec<usize>> {
    let mut side = 0.002;
    loop {
        let mut groups: IndexMap<[i64; 2], Vec<usize>> = IndexMap::new();
        for (at, point) in points.iter().enumerate() {
            let north = ((point.lat + 90.0) / side).floor();
            let east = ((point.lon + 180.0) * (north * side - 90.0).to_radians().cos() / side).floor();
            groups.entry([north as i64, east as i64]).or_default().push(at);
        }
        if groups.len() <= most.max(1) {
            return groups.into_values().collect();
        }
        side *= (groups.len() as f64 / most.max(1) as f64).sqrt().clamp(1.05, 2.0);
    }
}

/// Orders points so that each run of `group` in a row lies close together, by halving along the longer side.
pub fn curve_order(points: &[Point], group: usize) -> Vec<usize> {
    fn halve(order: &mut [usize], directions: &[Direction], group: usize) {
        if order.len() <= group {
            return;
        }
        let extent = |axis: usize| {
            let values = || order.iter().map(|&point| directions[point].0[axis]);
            values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)
        };
        let axis = (0..3).max_by(|&a, &b| extent(a).total_cmp(&extent(b))).unwrap_or(0);
        let along = |&a: &usize, &b: &usize| directions[a].0[axis].total_cmp(&directions[b].0[axis]).then(a.cmp(&b));
        let middle = order.len().div_ceil(group) / 2 * group;
        order.select_nth_unstable_by(middle, along);
        let (low, high) = order.split_at_mut(middle);
        [&mut *low, &mut *high]
            .into_iter()
            .filter(|half| half.len() <= group)
            .for_each(|run| run.sort_unstable_by(along));
        halve(low, directions, group);
        halve(high, directions, group);
    }
    let directions: Vec<Direction> = points.iter().map(|point| point.direction()).collect();
    let mut order: Vec<usize> = (0..points.len()).collect();
    halve(&mut order, &directions, group);
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_degree_of_latitude_and_half_the_globe() {
        let km = |a: (f64, f64), b: (f64, f64)| Point { lat: a.0, lon: a.1 }.km_to(Point { lat: b.0, lon: b.1 });
        assert!((km((40.0, -83.0), (41.0, -83.0)) - 111.195_08).abs() < 1e-4);
        assert!((km((0.0, 0.0), (0.0, 180.0)) - 20_015.114).abs() < 1e-2);
        assert!((km((0.0, 179.5), (0.0, -179.5)) - 111.195_08).abs() < 1e-4);
    }

    #[test]
    fn a_bearing_and_a_distance_lead_back_to_the_point() {
        let (from, to) = (Point { lat: 44.0, lon: 179.8 }, Point { lat: 43.2, lon: -179.1 });
        assert!(from.toward(from.bearing_to(to), from.km_to(to)).km_to(to) < 1e-6);
        assert!((90.0..180.0).contains(&from.bearing_to(to)));
    }

    #[test]
    fn the_curve_keeps_clusters_together() {
        let points: Vec<Point> =
            (0..8).map(|i| Point { lat: 40.0 + f64::from(i % 2), lon: f64::from(i) * 1e-3 }).collect();
        let order = curve_order(&points, 4);
        assert!(order.chunks(4).all(|group| group.iter().all(|point| point % 2 == group[0] % 2)));
    }
}

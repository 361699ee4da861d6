//! The people in a tornado's path. Demand rows are points and a path is narrow, so this goes by the density around it.

use std::sync::OnceLock;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::area::{Area, Index, Point, Tornado};

/// The density at a point is estimated from this many nearest rows, over the circle that reaches the next one.
const NEIGHBOURS: usize = 5;
/// A place this far from every row is outside the area.
const OUTSIDE_KM: f64 = 25.0;
const LEAST_RADIUS_KM: f64 = 0.25;
/// The side of the patches into which a path is cut.
const PATCH_KM: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Track {
    pub start: Point,
    /// Degrees clockwise from north.
    pub bearing: f64,
    pub length_km: f64,
    pub width_km: f64,
}

impl Track {
    pub fn of(record: &Tornado, bearing: f64) -> Self {
        Self { start: record.start, bearing, length_km: record.length_km, width_km: record.mean_width_km() }
    }

    pub fn end(&self) -> Point {
        self.start.toward(self.bearing, self.length_km)
    }
}

/// Where people live, in the units of [`Area::size_of`].
#[derive(Debug, Serialize, Deserialize)]
pub struct Census {
    rows: Vec<(Point, f64)>,
    #[serde(skip)]
    index: OnceLock<Index>,
}

impl Census {
    pub fn new(area: &Area) -> Self {
        let rows = (0..area.demand.len()).map(|row| (area.demand[row].point, area.size_of(row))).collect();
        Self { rows, index: OnceLock::new() }
    }

    /// The nearest peopled row to a place, and the people a square kilometre there.
    fn density(&self, place: Point) -> Option<(usize, f64)> {
        let index = self.index.get_or_init(|| {
            let peopled = self.rows.iter().enumerate().filter(|(_, (_, people))| *people > 0.0);
            Index::new(peopled.map(|(row, (point, _))| (row, *point)))
        });
        let near: Vec<(usize, f64)> = index.around(place).take(NEIGHBOURS + 1).collect();
        let (&(nearest, _), &(_, radius)) = (near.first().filter(|(_, km)| *km <= OUTSIDE_KM)?, near.last()?);
        let people: f64 = near.iter().take(NEIGHBOURS).map(|&(row, _)| self.rows[row].1).sum();
        Some((nearest, people / (std::f64::consts::PI * radius.max(LEAST_RADIUS_KM).powi(2))))
    }

    /// The people in a path, by the demand row nearest to them.
    pub fn along(&self, track: &Track) -> IndexMap<usize, f64> {
        let [steps, lanes] = [track.length_km, track.width_km].map(|km| (km / PATCH_KM).ceil().max(1.0));
        let patch = track.length_km * track.width_km / (steps * lanes);
        let mut people = IndexMap::new();
        for step in 0..steps as u32 {
            let middle = track.start.toward(track.bearing, (f64::from(step) + 0.5) / steps * track.length_km);
            for lane in 0..lanes as u32 {
                let place =
                    middle.toward(track.bearing + 90.0, ((f64::from(lane) + 0.5) / lanes - 0.5) * track.width_km);
                if let Some((row, density)) = self.density(place) {
                    *people.entry(row).or_default() += density * patch;
                }
            }
        }
        people
    }

    pub fn people(&self, track: &Track) -> f64 {
        self.along(track).values().fold(0.0, |sum, people| sum + people)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_over_an_even_lattice_holds_its_area_times_the_density() {
        let origin = Point { lat: 44.0, lon: -90.0 };
        let at = |east: i32, north: i32| origin.toward(90.0, 2.0 * f64::from(east)).toward(0.0, 2.0 * f64::from(north));
        let census = Census { rows: (0..2500).map(|n| (at(n % 50, n / 50), 400.0)).collect(), index: OnceLock::new() };
        let track = Track { start: at(10, 10), bearing: 57.0, length_km: 40.0, width_km: 1.5 };
        assert!((census.people(&track) / (40.0 * 1.5 * 100.0) - 1.0).abs() < 0.15);
        assert_eq!(census.people(&Track { start: at(-60, 0), ..track }), 0.0);
    }
}

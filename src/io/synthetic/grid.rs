//! The map of a synthetic state: square cells, each with a density of patients.

use rand::RngExt;
use serde_json::json;

use crate::area::Point;
use crate::numerics::random::Generator;

const LONGEST_SIDE_KM: f64 = 3000.0;
const KM_A_DEGREE: f64 = 111.195;
const MIDDLE: Point = Point { lat: 40.0, lon: -100.0 };
/// Regions along each side.
const REGIONS: usize = 3;

pub struct Grid {
    /// Cells along each side.
    side: usize,
    cell_km: f64,
    /// The logarithm of each cell's density, before it is raised to the power that gives the target Gini index.
    log_density: Vec<f64>,
}

impl Grid {
    pub fn new(hospitals: usize, km2_a_hospital: f64, random: &mut Generator) -> Self {
        let side = ((hospitals as f64).sqrt().round() as usize).max(10);
        let side_km = (km2_a_hospital * hospitals as f64).sqrt().min(LONGEST_SIDE_KM);
        let cell_km = side_km / side as f64;
        // City sizes follow a power law.
        let mut city = |rank: usize| {
            (side_km * random.random::<f64>(), side_km * random.random::<f64>(), ((rank % 12 + 1) as f64).powf(-0.9))
        };
        let cities: Vec<(f64, f64, f64)> = (0..(hospitals / 14).max(3)).map(&mut city).collect();
        let log_density = (0..side * side).map(|cell| {
            let (x, y) = (((cell % side) as f64 + 0.5) * cell_km, ((cell / side) as f64 + 0.5) * cell_km);
            let near: f64 =
                cities.iter().map(|&(east, north, size)| size * (-(x - east).hypot(y - north) / 20.0).exp()).sum();
            (near + 0.02).ln() + 0.5 * random.random::<f64>()
        });
        Self { side, cell_km, log_density: log_density.collect() }
    }

    pub fn cells(&self) -> usize {
        self.log_density.len()
    }

    pub fn describe(&self) -> String {
        format!("{0} by {0} cells of {1:.1} km", self.side, self.cell_km)
    }

    /// A cell's region, counted from 1.
    pub fn region(&self, cell: usize) -> usize {
        cell / self.side * REGIONS / self.side * REGIONS + cell % self.side * REGIONS / self.side + 1
    }

    /// Patients for each cell, with a Gini index as near the target as integer counts allow.
    pub fn share_out(&self, patients: usize, target: f64) -> Vec<usize> {
        let (mut low, mut high) = (0.0, 200.0);
        for _ in 0..40 {
            let power = f64::midpoint(low, high);
            if gini(&self.counts(patients, power)) < target { low = power } else { high = power }
        }
        self.counts(patients, high)
    }

    /// Apportions patients by largest remainder, in proportion to each cell's density raised to `power`.
    fn counts(&self, patients: usize, power: f64) -> Vec<usize> {
        let top = self.log_density.iter().copied().fold(f64::MIN, f64::max);
        let weights: Vec<f64> = self.log_density.iter().map(|log| (power * (log - top)).exp()).collect();
        let scale = patients as f64 / weights.iter().sum::<f64>();
        let mut counts: Vec<usize> = weights.iter().map(|weight| (weight * scale) as usize).collect();
        let mut order: Vec<usize> = (0..counts.len()).collect();
        order.sort_by(|&a, &b| (weights[b] * scale).fract().total_cmp(&(weights[a] * scale).fract()));
        let left = patients.saturating_sub(counts.iter().sum());
        order.into_iter().take(left).for_each(|cell| counts[cell] += 1);
        counts
    }

    /// The point some way across and up a cell, each from 0 to 1.
    fn point(&self, cell: usize, across: f64, up: f64) -> Point {
        let km = |cells: usize, part: f64| (cells as f64 + part - self.side as f64 / 2.0) * self.cell_km;
        let km_a_degree_east = KM_A_DEGREE * MIDDLE.lat.to_radians().cos();
        Point {
            lat: MIDDLE.lat + km(cell / self.side, up) / KM_A_DEGREE,
            lon: MIDDLE.lon + km(cell % self.side, across) / km_a_degree_east,
        }
    }

    pub fn point_in(&self, cell: usize, random: &mut Generator) -> Point {
        self.point(cell, random.random_range(0.001..0.999), random.random_range(0.001..0.999))
    }

    /// The cells as GeoJSON.
    pub fn outlines(&self) -> String {
        let feature = |cell: usize| {
            let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)]
                .map(|(across, up)| self.point(cell, across, up));
            let ring = corners.map(|Point { lat, lon }| [lon, lat].map(|degrees| (degrees * 1e5).round() / 1e5));
            let properties = json!({"name": format!("Synthetic cell {}", cell + 1)});
            json!({"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}})
        };
        let features: Vec<_> = (0..self.cells()).map(feature).collect();
        format!("{}\n", json!({"type": "FeatureCollection", "features": features}))
    }
}

pub fn gini(counts: &[usize]) -> f64 {
    crate::area::gini(counts.iter().map(|&count| count as f64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_meet_the_target_index_and_total() {
        for (seed, target) in [0.05, 0.25, 0.5, 0.75, 0.95].into_iter().enumerate() {
            let counts = Grid::new(40 + 100 * seed, 675.0, &mut crate::numerics::random::stream(seed as u64, &[]))
                .share_out(6000, target);
            assert!((gini(&counts) - target).abs() < 0.005, "{target}: {}", gini(&counts));
            assert_eq!(counts.iter().sum::<usize>(), 6000);
        }
    }
}

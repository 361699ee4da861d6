//! How many people stand behind the demand, whether they live in towns, and how unevenly patients are spread.

use std::collections::HashMap;

use geo::{Area as _, BoundingRect, ConvexHull, Intersects, MultiPoint};

use super::{Area, Point};

/// Severe patients a year for each person: 5.2 trauma patients in a thousand, of whom 15.63% are severe (Hirpara and
/// others, 2023, section 5.3).
const SEVERE_RATE: f64 = 5.2e-3 * 0.1563;
/// A place is urban if this many people live within so many km of it.
const URBAN: (f64, f64) = (50_000.0, 10.0);
/// People are summed in cubes of this side before the cubes near each other are.
const BLOCK_KM: f64 = 2.0;
/// The Gini index is over a cell for each hospital, or this many if that is more.
const LEAST_CELLS: usize = 100;
const KM_A_DEGREE: f64 = 111.195;

/// The mean difference between two counts, over twice the mean count.
pub fn gini(counts: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted: Vec<f64> = counts.into_iter().collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let (cells, total) = (sorted.len() as f64, sorted.iter().sum::<f64>());
    let ranked: f64 = sorted.iter().zip(1_u32..).map(|(count, rank)| count * f64::from(rank)).sum();
    (2.0 * ranked / (cells * total) - (cells + 1.0) / cells).max(0.0)
}

impl Area {
    /// A row's `population`, or without that column its weight, which [`Self::people_a_unit`] turns into people.
    pub fn size_of(&self, row: usize) -> f64 {
        self.population.get(row).copied().unwrap_or(self.demand[row].weight)
    }

    /// The people that a unit of [`Self::size_of`] stands for, where the weights cover some days.
    pub fn people_a_unit(&self, days: f64) -> f64 {
        let patients: f64 = self.demand.iter().map(|row| row.weight).sum();
        if !self.population.is_empty() || patients <= 0.0 {
            return 1.0;
        }
        self.severe_patients() * 365.0 / days / SEVERE_RATE / patients
    }

    /// Whether each demand row is urban: by its `urban` cell, or else by the people around it.
    pub fn urban_rows(&self, days: f64) -> Vec<bool> {
        if !self.urban.is_empty() {
            return self.urban.clone();
        }
        let block = |row: usize| self.demand[row].point.position_km().map(|km| (km / BLOCK_KM).floor() as i32);
        let mut blocks: HashMap<[i32; 3], f64> = HashMap::new();
        (0..self.demand.len()).for_each(|row| *blocks.entry(block(row)).or_default() += self.size_of(row));
        let reach = (URBAN.1 / BLOCK_KM) as i32;
        let tree = rstar::RTree::bulk_load(blocks.keys().map(|key| key.map(i64::from)).collect());
        let least = URBAN.0 / self.people_a_unit(days);
        let is_urban = |key: &[i32; 3]| {
            // Whole numbers sum alike in any order.
            let near = tree.locate_within_distance(key.map(i64::from), i64::from(reach * reach));
            near.map(|other| (1e6 * blocks[&other.map(|at| at as i32)] / least) as i64).fold(0, i64::saturating_add)
                >= 1_000_000
        };
        let urban: HashMap<[i32; 3], bool> = blocks.keys().map(|key| (*key, is_urban(key))).collect();
        (0..self.demand.len()).map(|row| urban[&block(row)]).collect()
    }

    /// The Gini index of patients over equal cells of the demand's convex hull, and a cell's side in km.
    pub fn gini(&self) -> Option<(f64, f64)> {
        let origin = self.demand.first().map(|row| row.point).filter(|point| point.is_placed())?;
        let east = |point: Point| (point.lon - origin.lon + 540.0).rem_euclid(360.0) - 180.0;
        // A cylindrical equal-area projection, true to scale at the middle latitude.
        let (south, north) = self
            .demand
            .iter()
            .fold((90.0_f64, -90.0_f64), |(south, north), row| (south.min(row.point.lat), north.max(row.point.lat)));
        let scale = f64::midpoint(south, north).to_radians().cos().max(0.01);
        let project = |point: Point| {
            let up = point.lat.to_radians().sin().to_degrees() / scale;
            geo::Point::new(KM_A_DEGREE * scale * east(point), KM_A_DEGREE * up)
        };
        let points: MultiPoint = self.demand.iter().map(|row| project(row.point)).collect();
        let (hull, cells) = (points.convex_hull(), self.hospitals.len().max(LEAST_CELLS));
        let (frame, side) = (hull.bounding_rect()?, (hull.unsigned_area() / cells as f64).sqrt());
        (side > 1e-3 * frame.width().max(frame.height())).then_some(())?;
        let [columns, rows] = [frame.width(), frame.height()].map(|km| (km / side).round().max(1.0) as usize);
        let (width, height) = (frame.width() / columns as f64, frame.height() / rows as f64);
        let mut counts = vec![0.0; columns * rows];
        for (point, row) in points.iter().zip(&self.demand) {
            let column = (((point.x() - frame.min().x) / width) as usize).min(columns - 1);
            counts[(((point.y() - frame.min().y) / height) as usize).min(rows - 1) * columns + column] += row.weight;
        }
        let middle = |cell: usize| {
            let [across, up] = [cell % columns, cell / columns].map(|at| at as f64 + 0.5);
            geo::Point::new(frame.min().x + across * width, frame.min().y + up * height)
        };
        let inside = (0..counts.len()).filter(|&cell| counts[cell] > 0.0 || hull.intersects(&middle(cell)));
        counts
            .iter()
            .any(|&count| count > 0.0)
            .then(|| (gini(inside.map(|cell| counts[cell])), (width * height).sqrt()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::area::Demand;

    /// A square of 30 by 30 rows, 5 km apart, across the date line.
    fn lattice(weight: impl Fn(i32, i32) -> f64) -> Area {
        let row = |at: i32| {
            let (east, north) = (at % 30, at / 30);
            let point = Point { lat: -17.0, lon: 179.5 }
                .toward(90.0, 5.0 * f64::from(east))
                .toward(0.0, 5.0 * f64::from(north));
            Demand { point, weight: weight(east, north), severe: true, ..Demand::default() }
        };
        Area { demand: (0..900).map(row).collect(), ..Area::default() }
    }

    #[test]
    fn the_index_of_even_and_of_concentrated_patients() {
        assert_eq!([gini([5.0; 4]), gini([0.0, 8.0, 0.0, 0.0]), gini([1.0, 3.0])], [0.0, 0.75, 0.25]);
        let index = |weight: fn(i32, i32) -> f64| lattice(weight).gini().unwrap().0;
        assert!(index(|_, _| 1.0) < 0.03);
        assert!((index(|east, _| f64::from(east < 15)) - 0.5).abs() < 0.03);
        assert_eq!(Area { demand: lattice(|_, _| 1.0).demand[..1].to_vec(), ..Area::default() }.gini(), None);
    }

    #[test]
    fn rows_near_a_city_are_urban_unless_the_table_says_otherwise() {
        // 100 severe patients a year stand for 123,000 people.
        let mut area = lattice(|east, north| if (east, north) == (10, 10) { 100.0 } else { 0.1 });
        let urban = area.urban_rows(365.0);
        assert_eq!([urban[310], urban[311], urban[313], urban[0]], [true, true, false, false]);
        assert!(!area.urban_rows(3650.0).contains(&true));
        area.urban = vec![true; 900];
        assert_eq!(area.urban_rows(365.0), area.urban);
    }
}

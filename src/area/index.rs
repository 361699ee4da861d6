//! Finds the nearest of many points.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::Point;

#[derive(Debug)]
pub struct Index(RTree<GeomWithData<[f64; 3], usize>>);

impl Index {
    /// Each point comes with its number.
    pub fn new(points: impl IntoIterator<Item = (usize, Point)>) -> Self {
        let entries = points.into_iter().map(|(at, point)| GeomWithData::new(point.position_km(), at));
        Self(RTree::bulk_load(entries.collect()))
    }

    /// The points, nearest first, each with its kilometres in a straight line.
    pub fn around(&self, place: Point) -> impl Iterator<Item = (usize, f64)> {
        let nearest = self.0.nearest_neighbor_iter_with_distance_2(place.position_km());
        nearest.map(|(entry, squared)| (entry.data, squared.sqrt()))
    }

    pub fn nearest_within(&self, place: Point, km: f64) -> Option<usize> {
        self.around(place).next().filter(|&(_, distance)| distance <= km).map(|(at, _)| at)
    }
}

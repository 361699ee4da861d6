//! The parts of a map that bear on driving.

use std::collections::HashMap;
use std::ops::Range;

use super::profile::{LandLine, Obstacle, Road};
use crate::area::Point;

/// Latitude and longitude, in ten-millionths of a degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position(pub i32, pub i32);

impl Position {
    pub const MISSING: Self = Self(i32::MIN, 0);

    pub fn point(self) -> Point {
        Point { lat: f64::from(self.0) * 1e-7, lon: f64::from(self.1) * 1e-7 }
    }

    /// Mercator's projection, in radians. It keeps angles, so the nearest road on it is the nearest on the ground.
    pub fn projected(self) -> [f64; 2] {
        let Point { lat, lon } = self.point();
        [lon.to_radians(), lat.clamp(-89.9, 89.9).to_radians().tan().asinh()]
    }
}

impl From<Point> for Position {
    fn from(point: Point) -> Self {
        Self((point.lat * 1e7).round() as i32, (point.lon * 1e7).round() as i32)
    }
}

#[derive(Clone, Debug)]
pub struct Way {
    pub id: i64,
    pub road: Road,
    /// Its part of [`Roads::refs`].
    pub nodes: Range<usize>,
}

/// A turn that is forbidden, or is the only one allowed. It leads through one node, or along some ways.
#[derive(Clone, Debug, PartialEq)]
pub struct TurnRestriction<Node = u32> {
    /// The ids of the way that it comes from, any that it goes along, and the one that it goes to.
    pub ways: Vec<i64>,
    pub via: Option<Node>,
    pub is_only: bool,
}

#[derive(Default)]
pub struct Roads {
    /// In order of id.
    pub ways: Vec<Way>,
    /// Each with its part of `refs`.
    pub lines: Vec<(LandLine, Range<usize>)>,
    /// Indices into `nodes`.
    pub refs: Vec<u32>,
    pub nodes: Vec<Position>,
    pub obstacles: HashMap<u32, Obstacle>,
    pub restrictions: Vec<TurnRestriction>,
}

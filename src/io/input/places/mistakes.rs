//! The usual slips in typing a position, and how to tell that one has been made.

use itertools::iproduct;

use crate::area::Point;

/// The side of the squares by which a row is judged to be among the hospitals.
const SQUARE_DEGREES: f64 = 5.0;
/// Beyond this longitude, places of either sign are neighbours.
const DATE_LINE_DEGREES: f64 = 170.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mistake {
    Swapped,
    LonSign,
    LatSign,
    SwappedAndLonSign,
    LonPoint,
    LatPoint,
}

impl Mistake {
    pub const ALL: [Self; 6] =
        [Self::Swapped, Self::LonSign, Self::LatSign, Self::SwappedAndLonSign, Self::LonPoint, Self::LatPoint];

    /// The points that could have been meant.
    pub fn repairs(self, Point { lat, lon }: Point) -> impl Iterator<Item = Point> {
        let factors: &[f64] =
            if matches!(self, Self::LonPoint | Self::LatPoint) { &[10.0, 100.0, 0.1] } else { &[1.0] };
        let repair = move |&by: &f64| match self {
            Self::Swapped => Some(Point { lat: lon, lon: lat }),
            Self::LonSign => (lon.abs() < DATE_LINE_DEGREES).then_some(Point { lat, lon: -lon }),
            Self::LatSign => Some(Point { lat: -lat, lon }),
            Self::SwappedAndLonSign => Some(Point { lat: lon, lon: -lat }),
            Self::LonPoint => Some(Point { lat, lon: by * lon }),
            Self::LatPoint => Some(Point { lat: by * lat, lon }),
        };
        factors.iter().filter_map(repair).filter(|point| point.lat.abs() <= 90.0 && point.lon.abs() <= 180.0)
    }

    /// The first mistake whose repair puts a point where it `belongs`.
    pub fn explaining(point: Point, belongs: impl Fn(Point) -> bool) -> Option<Self> {
        Self::ALL.into_iter().find(|mistake| mistake.repairs(point).any(&belongs))
    }

    pub fn symptom(self) -> &'static str {
        match self {
            Self::Swapped => "`lat` and `lon` look swapped",
            Self::LonSign => "`lon` seems to have lost its sign",
            Self::LatSign => "`lat` seems to have lost its sign",
            Self::SwappedAndLonSign => "`lat` and `lon` look swapped, with a sign lost",
            Self::LonPoint => "the decimal point of `lon` seems to have slipped",
            Self::LatPoint => "the decimal point of `lat` seems to have slipped",
        }
    }

    pub fn remedy(self) -> &'static str {
        match self {
            Self::Swapped => "swap them back",
            Self::LonSign => "west is negative",
            Self::LatSign => "south is negative",
            Self::SwappedAndLonSign => "swap them back, with west negative",
            Self::LonPoint | Self::LatPoint => "move the point back",
        }
    }
}

/// For each square of the globe, whether it or a neighbour holds one of some points.
pub struct Surroundings(Vec<bool>);

impl Surroundings {
    const SIDE: usize = (360.0 / SQUARE_DEGREES) as usize;

    fn square(point: Point) -> [usize; 2] {
        [point.lat, point.lon].map(|degrees| ((degrees + 180.0) / SQUARE_DEGREES) as usize % Self::SIDE)
    }

    pub fn of(points: &[Point]) -> Self {
        let mut squares = vec![false; Self::SIDE * Self::SIDE];
        let around = |at: usize| [Self::SIDE - 1, 0, 1].map(|step| (at + step) % Self::SIDE);
        for [row, column] in points.iter().map(|&point| Self::square(point)) {
            iproduct!(around(row), around(column)).for_each(|(row, column)| squares[row * Self::SIDE + column] = true);
        }
        Self(squares)
    }

    fn contains(&self, point: Point) -> bool {
        let [row, column] = Self::square(point);
        point.lat.abs() <= 90.0 && point.lon.abs() <= 180.0 && self.0[row * Self::SIDE + column]
    }

    /// The mistake that has put a point outside, if one would explain that. The point need not be in degrees.
    #[inline]
    pub fn mistake_in(&self, point: Point) -> Option<Mistake> {
        if self.contains(point) { None } else { Mistake::explaining(point, |meant| self.contains(meant)) }
    }
}

//! Connecticut's eight counties, and the nine planning regions that replaced them in the Census Bureau's files from 2022.
//! Neither nests in the other, so a file of one kind is matched to a file of the other by position.

use crate::area::Point;

/// The FIPS code of each, and a point near its middle.
#[rustfmt::skip]
const CENTRES: [(u32, f64, f64); 17] = [
    (9001, 41.23, -73.37), (9003, 41.81, -72.73), (9005, 41.79, -73.24), (9007, 41.43, -72.52),
    (9009, 41.35, -72.90), (9011, 41.47, -72.11), (9013, 41.86, -72.34), (9015, 41.82, -71.99),
    (9110, 41.82, -72.58), (9120, 41.18, -73.21), (9130, 41.42, -72.49), (9140, 41.52, -73.07), (9150, 41.82, -71.97),
    (9160, 41.86, -73.22), (9170, 41.33, -72.84), (9180, 41.48, -72.10), (9190, 41.27, -73.44),
];

/// The code and the centre of each county and each planning region.
pub fn divisions() -> impl Iterator<Item = (u32, Point)> {
    CENTRES.into_iter().map(|(code, lat, lon)| (code, Point { lat, lon }))
}

/// For a place in a county, the planning region whose centre is nearest; and the other way round. `None` in other states.
pub fn counterpart(code: u32, place: Point) -> Option<u32> {
    divisions().find(|division| division.0 == code)?;
    let others = divisions().filter(|other| (other.0 > 9100) != (code > 9100));
    others.min_by(|a, b| place.km_to(a.1).total_cmp(&place.km_to(b.1))).map(|(code, _)| code)
}

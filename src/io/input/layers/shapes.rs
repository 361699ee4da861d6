//! Shapes, and the point at which one stands.

use geo::{CoordsIter, Geometry, InteriorPoint};
use geo_traits::to_geo::ToGeoGeometry;

use super::damage::Parsed;

/// A shape from well-known binary. An empty one is `None`.
pub fn wkb_shape(bytes: &[u8]) -> Parsed<Option<Geometry>> {
    // Most are plain points, which need no allocation.
    if let [1, 1, 0, 0, 0, numbers @ ..] = bytes
        && let ([x, y], []) = numbers.as_chunks::<8>()
    {
        return Ok(Some(geo::Point::new(f64::from_le_bytes(*x), f64::from_le_bytes(*y)).into()));
    }
    Ok(wkb::reader::read_wkb(bytes).map_err(|_| "a shape is not well-known binary")?.try_to_geometry())
}

/// A point of a shape. For a polygon it is one inside, which its centroid need not be.
pub fn point_of(shape: &Geometry) -> Option<[f64; 2]> {
    let point = match shape {
        // Esri writes a number below -1e38 for no data.
        _ if !shape.coords_iter().all(|at| at.x.abs() < 1e12 && at.y.abs() < 1e12) => return None,
        Geometry::Point(point) => *point,
        _ => shape.interior_point()?,
    };
    Some([point.x(), point.y()])
}

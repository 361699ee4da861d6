//! The outlines of the chosen states, and how near a point is to them.

use std::path::Path;

use geo::Contains;
use serde_json::json;

use super::ledger::{ELSEWHERE, Ledger};
use super::people::People;
use crate::area::{Index, Point};
use crate::base::error::Result;
use crate::io::input::{Outline, read_bytes, read_outlines};
use crate::io::states::{self, States};

/// Borders are measured to points this far apart.
const STEP_KM: f64 = 0.5;

/// Whether an outline is in the chosen states. If it names no state, its bounding box must hold some of their people.
fn is_ours(outline: &Outline, states: &States, people: &People) -> bool {
    let named = outline.property(&["statefp", "state", "stusps", "state_name", "statefp20", "statefp10"]);
    let coded = outline.property(&["geoid", "fips", "id"]).filter(|code| [2, 5].contains(&code.len()));
    if let Some(state) = named.as_deref().and_then(states::find).or_else(|| states::find(coded?.get(..2)?)) {
        return states.0.contains(&state);
    }
    let range = |of: fn(Point) -> f64| {
        outline.points().map(of).fold(f64::MAX, f64::min)..=outline.points().map(of).fold(f64::MIN, f64::max)
    };
    let (lats, lons) = (range(|point| point.lat), range(|point| point.lon));
    people.places.iter().any(|place| lats.contains(&place.point.lat) && lons.contains(&place.point.lon))
}

pub fn read(path: &Path, states: &States, people: &People, ledger: &mut Ledger) -> Result<Vec<Outline>> {
    let (outlines, collapsed) = read_outlines(path, &read_bytes(path)?)?;
    if collapsed > 0 {
        ledger.remark(format!("{collapsed} rings of the outlines' file have under four points, and are left out."));
    }
    let tally = ledger.of("Outlines");
    let keep = |outline| if is_ours(&outline, states, people) { Ok(outline) } else { Err(ELSEWHERE) };
    Ok(outlines.into_iter().filter_map(|outline| tally.count(keep(outline))).collect())
}

/// Whether a point is inside any of the outlines.
pub fn holds(outlines: &[Outline], point: Point) -> bool {
    let is_within = |ring: &Vec<Point>| {
        let ring = ring.iter().map(|corner| (corner.lon, corner.lat)).collect();
        geo::Polygon::new(ring, Vec::new()).contains(&geo::Point::new(point.lon, point.lat))
    };
    outlines
        .iter()
        .flat_map(|outline| &outline.polygons)
        .any(|rings| rings.iter().filter(|ring| is_within(ring)).count() == 1)
}

/// Points along every outline.
pub fn index(outlines: &[Outline]) -> Index {
    let along = |side: &[Point]| {
        let (from, km, bearing) = (side[0], side[0].km_to(side[1]), side[0].bearing_to(side[1]));
        (0..=(km / STEP_KM) as u32).map(move |step| (0, from.toward(bearing, f64::from(step) * STEP_KM)))
    };
    let rings = outlines.iter().flat_map(|outline| outline.polygons.iter().flatten());
    Index::new(rings.flat_map(|ring| ring.windows(2)).flat_map(along))
}

pub fn geojson(outlines: &[Outline]) -> String {
    let position = |point: &Point| [point.lon, point.lat].map(|degrees| (degrees * 1e4).round() / 1e4);
    let feature = |outline: &Outline| {
        let rings = |rings: &Vec<Vec<Point>>| rings.iter().map(|ring| ring.iter().map(position).collect()).collect();
        let coordinates: Vec<Vec<Vec<[f64; 2]>>> = outline.polygons.iter().map(rings).collect();
        let (properties, geometry) =
            (json!({"name": outline.property(&["name"])}), json!({"type": "MultiPolygon", "coordinates": coordinates}));
        json!({"type": "Feature", "properties": properties, "geometry": geometry})
    };
    format!("{}\n", json!({"type": "FeatureCollection", "features": outlines.iter().map(feature).collect::<Vec<_>>()}))
}

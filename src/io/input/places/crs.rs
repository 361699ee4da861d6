//! Coordinate systems, and the way from one to degrees on WGS 84.

use std::sync::OnceLock;

use proj_core::{AreaOfInterest, AxisOrder, Coord, CrsDef, GeographicCrsDef, SelectionOptions, Transform};

use crate::area::Point;
use crate::base::panics::contained;

const WGS84: &str = "EPSG:4326";
/// The equatorial radius of WGS 84 and GRS 80. The datums on those lie within a metre or two of each other.
const MODERN_METRES: f64 = 6_378_137.0;
/// Esri's codes that are in common use and that the EPSG registry lacks.
const ESRI: [(&str, &str); 7] = [
    ("102763", "EPSG:3089"),
    ("102100", "EPSG:3857"),
    ("900913", "EPSG:3857"),
    ("102039", "EPSG:5070"),
    ("102003", "+proj=aea +lat_0=37.5 +lon_0=-96 +lat_1=29.5 +lat_2=45.5 +datum=NAD83 +units=m"),
    ("102004", "+proj=lcc +lat_0=39 +lon_0=-96 +lat_1=33 +lat_2=45 +datum=NAD83 +units=m"),
    ("102008", "+proj=aea +lat_0=40 +lon_0=-96 +lat_1=20 +lat_2=60 +datum=NAD83 +units=m"),
];
/// Esri's codes for the zones of the State Plane on NAD83, in US survey feet. Some others lie among them.
const STATE_PLANE: [std::ops::RangeInclusive<u32>; 7] = [
    102_629..=102_646,
    102_648..=102_698,
    102_700..=102_700,
    102_704..=102_704,
    102_707..=102_730,
    102_733..=102_758,
    102_761..=102_761,
];
const METRES_A_SURVEY_FOOT: f64 = 1200.0 / 3937.0;
pub const EXAMPLES: &str = "an EPSG code, such as \"EPSG:26917\" for UTM zone 17N or \"EPSG:3857\" for web Mercator, or the text of a .prj file";

pub struct Crs {
    definition: String,
    /// To degrees on the system's own datum. `None` if it is in degrees already.
    unproject: Option<Transform>,
    /// To degrees on WGS 84, for an older datum. The best shift depends on the place, so the first point chooses it.
    shift: Option<OnceLock<Option<Transform>>>,
    is_north_first: bool,
    /// What turns the coordinates into the definition's unit.
    scale: f64,
}

/// The EPSG code of the zone, in metres, that one of [`STATE_PLANE`] has in feet. The two registries list them in one order.
fn state_plane(text: &str) -> Option<String> {
    let code = text.rsplit(':').next()?.trim().parse().ok()?;
    let zone = STATE_PLANE.iter().any(|codes| codes.contains(&code)).then(|| code - 102_600)?;
    Some(format!("EPSG:{}", zone + if zone < 100 { 26_900 } else { 32_000 }))
}

/// In a PROJ string, a Lambert cone with one parallel touches there. `proj_wkt` would take the equator for the second.
fn with_second_parallel(text: String) -> String {
    let value = |key: &str| text.split_whitespace().find_map(|word| word.trim_start_matches('+').strip_prefix(key));
    match (value("proj="), value("lat_1="), value("lat_2=")) {
        (Some("lcc"), Some(first), None) => {
            let origin = value("lat_0=").map_or_else(|| format!(" +lat_0={first}"), |_| String::new());
            format!("{text} +lat_2={first}{origin}")
        }
        _ => text,
    }
}

/// Names that Esri, GDAL and PROJ write, and those that `proj_wkt` knows. It would take a parameter that it does not know as 0.
const RENAMED: [(&str, &str); 10] = [
    ("\"Albers\"", "\"Albers_Equal_Area\""),
    ("\"Albers_Conic_Equal_Area\"", "\"Albers_Equal_Area\""),
    ("\"Gauss_Kruger\"", "\"Transverse_Mercator\""),
    ("\"Double_Stereographic\"", "\"Oblique_Stereographic\""),
    ("_Azimuth_Natural_Origin\"", "_Variant_A\""),
    ("_Azimuth_Center\"", "_Variant_B\""),
    ("\"Lambert Conic Conformal (1SP)\"", "\"Lambert_Conformal_Conic_1SP\""),
    ("\"Lambert Conic Conformal (2SP)\"", "\"Lambert_Conformal_Conic_2SP\""),
    ("\"Easting at false origin\"", "\"False easting\""),
    ("\"Northing at false origin\"", "\"False northing\""),
];

impl Crs {
    /// The first of some descriptions that can be used: a code, well-known text, PROJJSON or a PROJ string.
    pub fn parse(descriptions: &[String]) -> Option<Self> {
        let respelt = |text: &String| {
            let (text, code) = (text.trim(), text.rsplit(':').next().unwrap_or_default().trim());
            let text = if text.len() < 20 && !text.starts_with('+') {
                text.to_uppercase().replace(' ', "")
            } else {
                text.to_owned()
            };
            let text = ESRI.iter().find(|esri| esri.0 == code).map_or(text, |esri| esri.1.into());
            RENAMED.iter().fold(with_second_parallel(text), |text, (written, known)| text.replace(written, known))
        };
        // Well-known text may end with its own code, which the registry then defines.
        let tag = |text: &String| {
            let code = text.trim().strip_suffix("\"]]")?.rsplit_once(",AUTHORITY[\"EPSG\",\"")?.1;
            code.parse::<u32>().ok().map(|code| format!("EPSG:{code}"))
        };
        if let Some(code) = descriptions.iter().find_map(|text| state_plane(text)) {
            return Some(Self { scale: METRES_A_SURVEY_FOOT, ..contained(|| Self::of(code))?? });
        }
        descriptions
            .iter()
            .map(respelt)
            .chain(descriptions.iter().filter_map(tag))
            .find_map(|text| contained(|| Self::of(text))?)
    }

    fn of(definition: String) -> Option<Self> {
        let system = proj_wkt::parse_crs(&definition).ok()?.horizontal_crs()?;
        // Esri puts this projection on a sphere, and the parser does not.
        (!definition.contains("\"Equidistant_Cylindrical\"")).then_some(())?;
        let is_north_first = system.axis_order() == Some(AxisOrder::NorthEast);
        let is_modern = system.datum().ellipsoid().semi_major_axis() == MODERN_METRES;
        let unproject = || {
            // On one datum with no shift of its own, a transform only undoes the projection.
            let datum = proj_core::Datum::new(system.datum().ellipsoid(), proj_core::DatumToWgs84::Identity).ok()?;
            let projection = system.as_projected()?;
            let projection =
                proj_core::ProjectedCrsDef::new(0, datum.clone(), projection.method(), projection.linear_unit(), "");
            Transform::from_crs_defs(
                &CrsDef::Projected(projection),
                &CrsDef::Geographic(GeographicCrsDef::new(0, datum, "")),
            )
            .ok()
        };
        let unproject = if system.is_projected() { Some(unproject()?) } else { None };
        Some(Self { definition, unproject, shift: (!is_modern).then(OnceLock::new), is_north_first, scale: 1.0 })
    }

    pub fn is_projected(&self) -> bool {
        self.unproject.is_some()
    }

    /// What a reader must know of its datum. The exact shifts need grids, which are not built in.
    pub fn caution(&self) -> Option<String> {
        let off = if self.shift.as_ref()?.get().is_none_or(Option::is_some) {
            "tens of metres or more"
        } else {
            "hundreds of metres"
        };
        Some(format!(
            "The coordinates are on an older datum, whose shift to WGS 84 is approximate: positions may be off by {off}."
        ))
    }

    /// Files give east and then north, whatever order their system's definition has.
    pub fn point(&self, [x, y]: [f64; 2]) -> Option<Point> {
        let (x, y) = (x * self.scale, y * self.scale);
        let (lon, lat) = self.unproject.as_ref().map_or(Some((x, y)), |transform| transform.convert((x, y)).ok())?;
        let choose = || {
            let options =
                SelectionOptions::new().with_area_of_interest(AreaOfInterest::geographic_point(Coord::new(lon, lat)));
            contained(|| {
                proj_wkt::transform_from_crs_strings_horizontal_with_selection_options(&self.definition, WGS84, options)
                    .ok()
            })?
        };
        let shift = self.shift.as_ref().and_then(|shift| shift.get_or_init(choose).as_ref());
        let shifted = shift.and_then(|shift| shift.convert(if self.is_north_first { (y, x) } else { (x, y) }).ok());
        degrees(shifted.unwrap_or((lon, lat)).into())
    }
}

/// The point at a longitude and latitude, if they are in range.
pub fn degrees([lon, lat]: [f64; 2]) -> Option<Point> {
    (lat.abs() <= 90.0 && lon.abs() <= 180.0).then_some(Point { lat, lon })
}

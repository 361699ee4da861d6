//! Positions as they are written in one cell, and angles in degrees and minutes.

use geo::Geometry;
use itertools::Itertools;
use wkt::TryFromWkt;

use crate::base::panics::contained;
use crate::io::input::layers::{geojson_shape, point_of, wkb_shape};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    East,
    North,
}

/// Degrees, and the axis if a letter shows it, from such as `39°18'54.5"N`, `W 84 19.35`, `-84:19:21` or `39.315 N`.
pub fn angle(text: &str) -> Option<(f64, Option<Axis>)> {
    let text = text.to_lowercase().replace(['\u{2212}', '\u{2013}'], "-").replace(',', ".");
    let is_number = |c: char| c.is_ascii_digit() || c == '.';
    let numbers: Vec<f64> = text
        .split(|c| !is_number(c))
        .filter(|part| !part.is_empty())
        .map(|part| part.parse().ok())
        .collect::<Option<_>>()?;
    let mut letters: String = text.replace("deg", "d").chars().filter(|&c| c.is_alphabetic() && c != 'º').collect();
    for units in ["dms", "dm", "d"].into_iter().skip(3_usize.checked_sub(numbers.len())?) {
        letters = letters.replacen(units, "", 1);
    }
    let (axis, is_negative) = match (&*letters, text.trim_start().starts_with('-')) {
        ("", is_negative) => (None, is_negative),
        ("n", false) => (Some(Axis::North), false),
        ("e", false) => (Some(Axis::East), false),
        ("s", _) => (Some(Axis::North), true),
        ("w", _) => (Some(Axis::East), true),
        _ => return None,
    };
    let is_sound =
        numbers.split_last()?.1.iter().all(|part| part.fract() == 0.0) && numbers[1..].iter().all(|&part| part < 60.0);
    let size: f64 = numbers.iter().zip([1.0, 60.0, 3600.0]).map(|(part, parts)| part / parts).sum();
    (is_sound && size <= 180.0).then_some((if is_negative { -size } else { size }, axis))
}

/// What one cell says of a position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Written {
    Nothing,
    /// East and north.
    Ordered([f64; 2]),
    /// Two numbers whose order the cell does not state.
    Pair([f64; 2]),
}

fn of_shape(shape: Option<Geometry>) -> Written {
    shape.as_ref().and_then(point_of).filter(|point| !point[0].is_nan()).map_or(Written::Nothing, Written::Ordered)
}

fn hex_bytes(text: &str) -> Option<Vec<u8>> {
    let pairs = text.as_bytes().chunks(2).filter_map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok());
    (text.len() >= 42 && text.bytes().all(|byte| byte.is_ascii_hexdigit())).then(|| pairs.collect())
}

/// The coordinate system that PostGIS writes before well-known text or binary. Its code 0 is for none.
pub fn srid(text: &str) -> Option<String> {
    const HAS_SRID: u8 = 0x20;
    let code = match text.strip_prefix("SRID=") {
        Some(rest) => rest.split_once(';')?.0.parse().ok()?,
        None => match hex_bytes(text)?[..] {
            [1, _, _, _, flags, a, b, c, d, ..] if flags & HAS_SRID != 0 => i32::from_le_bytes([a, b, c, d]),
            [0, flags, _, _, _, a, b, c, d, ..] if flags & HAS_SRID != 0 => i32::from_be_bytes([a, b, c, d]),
            _ => return None,
        },
    };
    (code > 0).then(|| format!("EPSG:{code}"))
}

/// GeoJSON, or an object with a latitude and a longitude, as Socrata's portals write.
fn of_json(text: &str) -> Option<Written> {
    let object: serde_json::Value = serde_json::from_str(text).ok()?;
    let number = |names: &[&str]| {
        let value = names.iter().find_map(|name| object.get(name))?;
        value.as_f64().or_else(|| value.as_str()?.parse().ok()).filter(|x| x.is_finite())
    };
    match number(&["longitude", "lon", "lng"]).zip(number(&["latitude", "lat"])) {
        Some(numbers) => Some(Written::Ordered(numbers.into())),
        None => Some(of_shape(geojson_shape(serde_json::from_str(text).ok()?).ok()?)),
    }
}

/// Reads well-known text or binary, GeoJSON, or two numbers or angles. The two may be in brackets after an address.
pub fn written(text: &str) -> Option<Written> {
    let text = text.split_once(';').filter(|_| text.starts_with("SRID=")).map_or(text, |(_, shape)| shape);
    let word = text.split([' ', '(']).next()?.to_uppercase();
    if ["POINT", "POINTZ", "POLYGON", "MULTIPOINT", "MULTIPOLYGON", "LINESTRING", "MULTILINESTRING"].contains(&&*word) {
        let is_empty = text.to_uppercase().ends_with("EMPTY");
        return if is_empty {
            Some(Written::Nothing)
        } else {
            contained(|| Some(of_shape(Some(Geometry::try_from_wkt_str(text).ok()?))))?
        };
    }
    if text.starts_with('{') {
        return contained(|| of_json(text))?;
    }
    if let Some(bytes) = hex_bytes(text) {
        return contained(|| Some(of_shape(wkb_shape(&bytes).ok()?)))?;
    }
    // KML's coordinates end with a height.
    if let Some((x, y, height)) = text.split(',').map(str::trim).collect_tuple()
        && x.contains('.')
        && let [Ok(x), Ok(y), Ok(_)] = [x, y, height].map(str::parse::<f64>)
        && (x + y).is_finite()
    {
        return Some(Written::Pair([x, y]));
    }
    let inner =
        text.strip_suffix([')', ']']).and_then(|text| text.rsplit_once(['(', '['])).map_or(text, |(_, inner)| inner);
    let after_letter = inner
        .trim()
        .char_indices()
        .skip(1)
        .find(|(_, c)| "NS".contains(*c))
        .map(|(at, _)| inner.trim().split_at(at + 1));
    let before_letter = inner.rfind(['E', 'W']).map(|at| inner.split_at(at));
    let splits =
        [";", ", ", ",", "/", " "].map(|mark| inner.trim().split(mark).filter(|part| !part.is_empty()).collect_tuple());
    splits.into_iter().chain([after_letter, before_letter]).flatten().find_map(|(a, b): (&str, &str)| {
        let part = |text: &str| {
            let text = text.trim_matches([' ', ',']);
            text.replace(',', ".")
                .parse()
                .ok()
                .filter(|x: &f64| x.is_finite())
                .map(|x| (x, None))
                .or_else(|| angle(text))
        };
        match (part(a)?, part(b)?) {
            ((a, None), (b, None)) => Some(Written::Pair([a, b])),
            ((x, Some(Axis::East)), (y, Some(Axis::North))) | ((y, Some(Axis::North)), (x, Some(Axis::East))) => {
                Some(Written::Ordered([x, y]))
            }
            _ => None,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_angle_is_read_in_its_usual_spellings_and_no_others() {
        for text in ["84°19'30\"W", "W 84 19.5", "-84:19:30", "84d19m30sW", "084-19-30.0W", "84,325° w", "−84° 19′ 30″"]
        {
            assert!((angle(text).unwrap().0 + 84.325).abs() < 1e-9, "{text}");
        }
        assert_eq!([angle("0 30 S"), angle("39d30m0s")], [Some((-0.5, Some(Axis::North))), Some((39.5, None))]);
        for text in ["", "N", "39 61", "39.5 30", "-39 N", "39 1 2 3", "39 km", "1.2.3", "400 W"] {
            assert_eq!(angle(text), None, "{text}");
        }
    }

    #[test]
    fn a_cell_gives_a_position_and_its_order_if_it_states_one() {
        for text in [
            "POINT (-84.5 39.25)",
            "SRID=4326;Point(-84.5 39.25)",
            "POLYGON ((-85 39, -84 39, -84 39.5, -85 39.5, -85 39))",
            r#"{"type": "Point", "coordinates": [-84.5, 39.25]}"#,
            "0101000020E610000000000000002055C00000000000A04340",
            "39°15'0\"N 84°30'0\"W",
            r#"{"latitude": "39.25", "longitude": "-84.5", "needs_recoding": false}"#,
            "N 39 15 W 84 30",
            "84.5W, 39.25N",
        ] {
            assert_eq!(written(text), Some(Written::Ordered([-84.5, 39.25])), "{text}");
        }
        for text in [
            "39.25,-84.5",
            "+39.25 -84.5",
            "(39.25, -84.5)",
            "[39.25,-84.5]",
            "39.25,-84.5,0",
            "39,25; -84,5",
            "1 Elm St\n(39.25, -84.5)",
        ] {
            assert_eq!(written(text), Some(Written::Pair([39.25, -84.5])), "{text}");
        }
        assert_eq!(
            ["POINT EMPTY", "Elm Street", "39.25", "1,2,3"].map(written),
            [Some(Written::Nothing), None, None, None]
        );
    }
}

//! JSON: a row for each feature of GeoJSON, or for each record of a list or of a file of lines.

use geo::Geometry;
use indexmap::IndexSet;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use super::damage::Parsed;
use super::layer::{Layer, Schema};
use super::sink::Sink;
use crate::io::input::limits;

/// The column of the features' own ids, which counts only if no property is an id.
const FEATURE_ID: &str = "feature id";

#[derive(Deserialize)]
struct Collection {
    #[serde(default)]
    crs: Value,
    features: Vec<ReadFeature>,
}

#[derive(Deserialize)]
#[serde(try_from = "RawFeature")]
struct ReadFeature(Vec<(String, Value)>, Option<Geometry>);

#[derive(Deserialize)]
struct RawFeature {
    id: Option<Value>,
    properties: Option<Map<String, Value>>,
    #[serde(default)]
    geometry: Value,
}

impl TryFrom<RawFeature> for ReadFeature {
    type Error = &'static str;

    fn try_from(RawFeature { id, properties, geometry }: RawFeature) -> Result<Self, Self::Error> {
        let cells = properties.into_iter().flatten().chain(id.map(|id| (FEATURE_ID.to_owned(), id)));
        Ok(Self(cells.collect(), shape(geometry)?))
    }
}

struct Features(Schema, Vec<ReadFeature>);

/// The shape of a geometry. One that is null or has no coordinates is `None`.
pub fn shape(geometry: Value) -> Result<Option<Geometry>, &'static str> {
    let coordinates = &geometry["coordinates"];
    if geometry.is_null() || (geometry["geometries"].is_null() && (coordinates[0].is_null())) {
        return Ok(None);
    }
    let geometry = serde_json::from_value::<geojson::Geometry>(geometry).ok();
    geometry.and_then(|geometry| geometry.try_into().ok()).map(Some).ok_or("a geometry is not GeoJSON")
}

/// The coordinate system that a file names in `crs`, as those written before RFC 7946 may.
pub fn declared_crs(crs: &Value) -> Vec<String> {
    let code = crs["properties"]["code"].as_u64().map(|code| format!("EPSG:{code}"));
    crs["properties"]["name"].as_str().map(str::to_owned).or(code).into_iter().collect()
}

fn unmarked(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes).trim_ascii_start()
}

pub fn is_json(bytes: &[u8]) -> bool {
    let text = unmarked(bytes);
    let first = text.strip_prefix(b"[").unwrap_or(text).trim_ascii_start();
    first.strip_prefix(b"{").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"\""))
}

/// A record's row. A member that is a geometry gives its shape, and any other object gives its members as columns.
fn record(value: Value) -> Parsed<ReadFeature> {
    if value["type"] == "Feature" {
        return serde_json::from_value(value).map_err(|_| "a feature is not GeoJSON".into());
    }
    let Value::Object(members) = value else { return Err("a record is not an object".into()) };
    let (mut row, mut nested) = (ReadFeature(Vec::new(), None), Vec::new());
    for (name, member) in members {
        match member {
            Value::Object(_) if member["coordinates"].is_array() => row.1 = shape(member)?,
            Value::Object(inner) => nested.extend(inner),
            member => row.0.push((name, member)),
        }
    }
    nested.retain(|(name, _)| row.0.iter().all(|own| own.0 != *name));
    row.0.extend(nested);
    Ok(row)
}

fn collection(text: &[u8]) -> Parsed<Collection> {
    // The parser's own message may quote a cell.
    let place = |cause: serde_json::Error| {
        format!(
            "it is not a GeoJSON FeatureCollection or a list of records, at line {}, column {}",
            cause.line(),
            cause.column()
        )
    };
    let mut values = serde_json::Deserializer::from_slice(text).into_iter::<IgnoredAny>();
    if text.starts_with(b"{") && values.nth(1).is_none() {
        return Ok(serde_json::from_slice(text).map_err(place)?);
    }
    let mut features = Vec::new();
    for value in serde_json::Deserializer::from_slice(text).into_iter() {
        match value.map_err(place)? {
            Value::Array(records) => features.extend(records.into_iter().map(record).collect::<Parsed<Vec<_>>>()?),
            line => features.push(record(line)?),
        }
    }
    Ok(Collection { crs: Value::Null, features })
}

pub fn open(bytes: &[u8]) -> Parsed<Box<dyn Layer>> {
    let Collection { crs, features } = collection(unmarked(bytes))?;
    let names: IndexSet<&String> = features.iter().flat_map(|feature| &feature.0).map(|cell| &cell.0).collect();
    let names = names.into_iter().take(limits::COLUMNS + 1).cloned().collect();
    let has_shapes = features.iter().any(|feature| feature.1.is_some());
    Ok(Box::new(Features(Schema { names, has_shapes, crs: declared_crs(&crs), longest_name: None }, features)))
}

impl Layer for Features {
    fn schema(&self) -> &Schema {
        &self.0
    }

    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()> {
        for ReadFeature(cells, shape) in &self.1 {
            for &column in sink.columns {
                let name = &self.0.names[column];
                let cell = cells
                    .get(column)
                    .filter(|cell| cell.0 == *name)
                    .or_else(|| cells.iter().find(|cell| cell.0 == *name));
                match cell.map_or(&Value::Null, |cell| &cell.1) {
                    Value::Null => sink.cells.empty(),
                    Value::String(text) => sink.cells.text(text),
                    Value::Number(number) if number.is_f64() => sink.cells.number(number.as_f64().unwrap_or(f64::NAN)),
                    other => sink.cells.text(&other.to_string()),
                }
            }
            if !sink.end_row(shape.as_ref().filter(|_| sink.wants_shapes).cloned())? {
                break;
            }
        }
        Ok(())
    }
}

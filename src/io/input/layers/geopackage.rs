//! GeoPackage: an SQLite database, each of whose listed tables is a layer. Views are not run.

use std::io::Read;
use std::sync::{Arc, Mutex};

use itertools::Itertools;
use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, MAIN_DB, OptionalExtension};

use super::damage::Parsed;
use super::layer::{Layer, Named, Schema};
use super::shapes::wkb_shape;
use super::sink::Sink;

/// The most bytes in one cell, such as a county's outline.
const CELL_BYTES: i32 = 64 << 20;
const LAYERS: &str = "SELECT table_name FROM gpkg_contents JOIN sqlite_master ON name = table_name COLLATE NOCASE \
                      WHERE type = 'table' AND rootpage > 0 AND data_type IN ('features', 'attributes', 'aspatial') LIMIT 1000";
const SHAPES: &str = "SELECT column_name, organization, organization_coordsys_id, definition \
                      FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) WHERE table_name = ?1";

struct Package {
    database: Arc<Mutex<Connection>>,
    table: String,
    shapes: Option<String>,
    schema: Schema,
}

fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn open(bytes: &[u8]) -> Parsed<Vec<Named>> {
    let (start, rest) = (bytes.get(..18).ok_or("it is cut short")?, bytes.get(20..).ok_or("it is cut short")?);
    let mut connection = Connection::open_in_memory()?;
    // The two bytes between say that there is no write-ahead log, which a database in memory cannot have.
    connection.deserialize_read_exact(MAIN_DB, start.chain(&[1, 1][..]).chain(rest), bytes.len(), true)?;
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, CELL_BYTES)?;
    connection.set_db_config(rusqlite::config::DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    let tables: Vec<String> = connection.prepare(LAYERS)?.query_map([], |row| row.get(0))?.try_collect()?;
    let has_any_shapes = connection.table_exists(None, "gpkg_geometry_columns")?;
    let mut described = Vec::new();
    for table in tables {
        type Shapes = (String, Option<String>, Option<i64>, Option<String>);
        let find = || connection.query_row(SHAPES, [&table], |row| Shapes::try_from(row)).optional();
        let (shapes, mut crs) = (if has_any_shapes { find()? } else { None }, Vec::new());
        if let Some((_, authority, code, definition)) = &shapes {
            let is_epsg = authority.as_ref().is_some_and(|name| name.eq_ignore_ascii_case("epsg"));
            crs.extend(code.filter(|_| is_epsg).map(|code| format!("EPSG:{code}")));
            crs.extend(definition.clone().filter(|text| text.contains('[') && !text.contains("Undefined")));
        }
        let (shapes, all) =
            (shapes.map(|shapes| shapes.0), connection.prepare(&format!("SELECT * FROM {}", identifier(&table)))?);
        let is_cell = |name: &&str| shapes.as_ref().is_none_or(|shapes| !shapes.eq_ignore_ascii_case(name));
        let names = all.column_names().filter(is_cell).map(str::to_owned).collect();
        described.push((table, Schema { names, has_shapes: shapes.is_some(), crs, longest_name: None }, shapes));
    }
    let database = Arc::new(Mutex::new(connection));
    let layer = |(table, schema, shapes): (String, _, _)| -> Named {
        (table.clone(), Box::new(Package { database: database.clone(), table, shapes, schema }))
    };
    Ok(described.into_iter().map(layer).collect())
}

/// The well-known binary after a shape's header and bounding box.
fn after_header(blob: &[u8]) -> Option<&[u8]> {
    let [b'G', b'P', _, flags, ..] = blob else { return None };
    blob.get(8 + [0, 32, 48, 48, 64].get(usize::from(flags >> 1 & 7))?..)
}

impl Layer for Package {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()> {
        let shapes = self.shapes.as_deref().filter(|_| sink.wants_shapes).map_or_else(|| "NULL".into(), identifier);
        let columns = sink.columns.iter().map(|&at| identifier(&self.schema.names[at])).chain([shapes]).join(", ");
        let connection = self.database.lock().map_err(|_| "it is damaged")?;
        // An index would give the rows in another order.
        let mut statement =
            connection.prepare(&format!("SELECT {columns} FROM {} NOT INDEXED", identifier(&self.table)))?;
        let mut rows = statement.query([])?;
        while let Some(row) = rows.next()? {
            for at in 0..sink.columns.len() {
                match row.get_ref(at)? {
                    ValueRef::Null | ValueRef::Blob(_) => sink.cells.empty(),
                    ValueRef::Integer(number) => sink.cells.integer(number),
                    ValueRef::Real(number) => sink.cells.number(number),
                    ValueRef::Text(text) => sink.cells.text(&String::from_utf8_lossy(text)),
                }
            }
            let shape = match row.get_ref(sink.columns.len())? {
                ValueRef::Blob(blob) => wkb_shape(after_header(blob).ok_or("a shape has no header")?)?,
                _ => None,
            };
            if !sink.end_row(shape)? {
                break;
            }
        }
        Ok(())
    }
}

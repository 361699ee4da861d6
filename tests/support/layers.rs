//! Writes tables in the formats of GIS and statistics programs, for tests and benchmarks.

// Each test and benchmark uses its own part of this.
#![allow(dead_code)]

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use serde_json::{Value, json};

/// Rows of an id, one named number, and a point, east first.
#[derive(Clone)]
pub struct Layer {
    pub column: &'static str,
    pub rows: Vec<(String, f64, [f64; 2])>,
    pub epsg: u32,
}

fn wkb([x, y]: [f64; 2]) -> Vec<u8> {
    [&[1, 1, 0, 0, 0][..], &x.to_le_bytes(), &y.to_le_bytes()].concat()
}

impl Layer {
    /// From a table with `id`, `lat`, `lon` and the named column.
    pub fn of_csv(text: &str, column: &'static str) -> Self {
        let mut table = csv::Reader::from_reader(text.as_bytes());
        let header = table.headers().unwrap().clone();
        let [id, own, lon, lat] =
            ["id", column, "lon", "lat"].map(|name| header.iter().position(|own| own == name).unwrap());
        let row = |row: csv::StringRecord| {
            let [own, lon, lat] = [own, lon, lat].map(|at| row[at].parse().unwrap_or(0.0));
            (row[id].to_owned(), own, [lon, lat])
        };
        Self { column, rows: table.into_records().map(Result::unwrap).map(row).collect(), epsg: 4326 }
    }

    /// The same places in web Mercator, by that projection's own formula.
    pub fn in_mercator(mut self) -> Self {
        for (.., [x, y]) in &mut self.rows {
            [*x, *y] = [x.to_radians(), y.to_radians().tan().asinh()].map(|angle| 6_378_137.0 * angle);
        }
        Self { epsg: 3857, ..self }
    }

    /// `place` writes a point's cells, under `header`.
    pub fn csv(&self, header: &str, place: impl Fn([f64; 2]) -> String) -> String {
        let rows = self.rows.iter().map(|(id, own, point)| format!("{id},{own},{}\n", place(*point)));
        format!("id,{},{header}\n{}", self.column, rows.format(""))
    }

    /// `shape` makes a point's geometry.
    pub fn geojson(&self, shape: impl Fn([f64; 2]) -> Value) -> String {
        let feature = |(at, (id, own, point)): (usize, &(String, f64, [f64; 2]))| json!({"type": "Feature", "id": at, "properties": {"Identifier": id, self.column: own}, "geometry": shape(*point)});
        let crs = json!({"type": "name", "properties": {"name": format!("urn:ogc:def:crs:EPSG::{}", self.epsg)}});
        json!({"type": "FeatureCollection", "crs": crs, "features": self.rows.iter().enumerate().map(feature).collect_vec()}).to_string()
    }

    /// Adds it to a GeoPackage.
    pub fn geopackage(&self, path: &Path, name: &str) {
        let (mut database, Self { column, epsg, .. }) = (rusqlite::Connection::open(path).unwrap(), self);
        let work = database.transaction().unwrap();
        work.execute_batch(&format!(
            "CREATE TABLE IF NOT EXISTS gpkg_contents (table_name, data_type);
             CREATE TABLE IF NOT EXISTS gpkg_geometry_columns (table_name, column_name, srs_id);
             CREATE TABLE IF NOT EXISTS gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition);
             INSERT INTO gpkg_contents VALUES ('{name}', 'features');
             INSERT INTO gpkg_geometry_columns VALUES ('{name}', 'geom', {epsg});
             INSERT INTO gpkg_spatial_ref_sys VALUES ({epsg}, 'EPSG', {epsg}, 'undefined');
             CREATE TABLE {name} (fid INTEGER PRIMARY KEY, geom POINT, id TEXT, {column} REAL)"
        ))
        .unwrap();
        for (id, own, point) in &self.rows {
            let shape = [&b"GP\0\x01"[..], &epsg.to_le_bytes(), &wkb(*point)].concat();
            work.execute(&format!("INSERT INTO {name} VALUES (NULL, ?, ?, ?)"), (shape, id, own)).unwrap();
        }
        work.commit().unwrap();
    }

    pub fn parquet(&self, compression: Compression) -> Vec<u8> {
        let schema = format!(
            "message m {{ required binary id (UTF8); optional double {}; required binary geometry; }}",
            self.column
        );
        let crs = json!({"id": {"authority": "EPSG", "code": self.epsg}});
        let geo = json!({"primary_column": "geometry", "columns": {"geometry": {"encoding": "WKB", "crs": crs}}});
        let properties = WriterProperties::builder().set_compression(compression);
        let properties = properties.set_key_value_metadata(Some(vec![KeyValue::new("geo".into(), geo.to_string())]));
        let schema = Arc::new(parquet::schema::parser::parse_message_type(&schema).unwrap());
        let mut file = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties.build())).unwrap();
        for rows in self.rows.chunks(self.rows.len().div_ceil(3)) {
            let mut group = file.next_row_group().unwrap();
            let ids = rows.iter().map(|row| ByteArray::from(row.0.as_str())).collect_vec();
            for texts in [Some(ids), None, Some(rows.iter().map(|row| wkb(row.2).into()).collect())] {
                let mut column = group.next_column().unwrap().unwrap();
                match texts {
                    Some(texts) => column.typed::<ByteArrayType>().write_batch(&texts, None, None),
                    None => {
                        // A 0 is written as null.
                        let levels = rows.iter().map(|row| i16::from(row.1 != 0.0)).collect_vec();
                        let numbers = rows.iter().map(|row| row.1).filter(|&own| own != 0.0).collect_vec();
                        column.typed::<DoubleType>().write_batch(&numbers, Some(&levels), None)
                    }
                }
                .unwrap();
                column.close().unwrap();
            }
            group.close().unwrap();
        }
        file.into_inner().unwrap()
    }

    /// Writes all but the `.prj`.
    pub fn shapefile(&self, path: &Path) {
        use shapefile::dbase::{FieldValue, Record, TableWriterBuilder};
        let table = TableWriterBuilder::new().add_character_field("ID".try_into().unwrap(), 20);
        let table = table.add_numeric_field(self.column.try_into().unwrap(), 19, 11);
        let mut file = shapefile::Writer::from_path(path, table).unwrap();
        for (id, own, [x, y]) in &self.rows {
            let mut record = Record::default();
            record.insert("ID".into(), FieldValue::Character(Some(id.clone())));
            record.insert(self.column.into(), FieldValue::Numeric(Some(*own)));
            file.write_shape_and_record(&shapefile::Point::new(*x, *y), &record).unwrap();
        }
    }

    /// Its points are the columns `x` and `y`.
    pub fn stata(&self, path: &Path) {
        use dta::stata::dta::variable::Variable;
        use dta::stata::dta::variable_type::VariableType;
        use dta::stata::dta::{byte_order, dta_writer, header, release, schema, value::Value};
        let variables =
            [self.column, "x", "y"].map(|name| Variable::builder(VariableType::Double, name).format("%9.0g"));
        let schema = schema::Schema::builder()
            .add_variable(Variable::builder(VariableType::FixedString(20), "id").format("%20s"));
        let schema =
            variables.into_iter().fold(schema, |schema, variable| schema.add_variable(variable)).build().unwrap();
        let header = header::Header::builder(release::Release::V118, byte_order::ByteOrder::LittleEndian).build();
        let file = dta_writer::DtaWriter::new().from_path(path).unwrap().write_header(header).unwrap();
        let mut file = file.write_schema(schema).unwrap().into_record_writer().unwrap();
        for (id, own, [x, y]) in &self.rows {
            let [own, x, y] =
                [own, x, y].map(|number| Value::Double(dta::stata::stata_double::StataDouble::Present(*number)));
            file.write_record(&[Value::String(id.into()), own, x, y]).unwrap();
        }
        file.into_long_string_writer().unwrap().into_value_label_writer().unwrap().finish().unwrap();
    }
}

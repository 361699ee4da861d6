//! Parquet and GeoParquet. Only the columns that are asked for are unpacked.

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArrayType, DataType};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use polars_arrow_format::ipc::{self, planus::ReadAsRoot};
use serde_json::Value;

use super::damage::Parsed;
use super::layer::{Layer, Schema};
use super::shapes::wkb_shape;
use super::sink::{CellBatch, Sink};
use crate::base::error::Error;
use crate::io::input::limits;

/// The most rows of a column that are decoded together, and the most cells of all columns.
const BATCH: (usize, usize) = (4096, 1 << 20);

struct Parquet {
    file: SerializedFileReader<Bytes>,
    /// The leaf of the file's schema that holds each column, and the one that holds the shapes.
    leaves: Vec<usize>,
    shapes: Option<usize>,
    /// The columns of durations, each with the parts of a second that it counts.
    durations: Vec<(String, i64)>,
    most_bytes: u64,
    schema: Schema,
}

pub fn is_parquet(bytes: &[u8]) -> bool {
    // A table of text may have a header that starts with these letters, but no control character after them.
    bytes.strip_prefix(b"PAR1").is_some_and(|rest| bytes.ends_with(b"PAR1") || rest.first() == Some(&0x15))
}

/// A coordinate system as GeoParquet gives it: by its code if it has one, and in full.
fn described(crs: &Value) -> Vec<String> {
    let code = crs["id"]["authority"].as_str().map(|name| format!("{name}:{}", crs["id"]["code"]).replace('"', ""));
    let whole = crs.as_str().map(str::to_owned).or_else(|| crs.is_object().then(|| crs.to_string()));
    code.into_iter().chain(whole).collect()
}

/// Parquet has no type for a duration. Arrow's writers store an integer, and say what it is in a schema of their own.
fn durations(arrow_schema: &str) -> Parsed<Vec<(String, i64)>> {
    let framed = BASE64_STANDARD.decode(arrow_schema)?;
    // Its length comes first, after a marker in all but the oldest files.
    let message = framed.strip_prefix(&[0xff; 4]).unwrap_or(&framed).get(4..).unwrap_or_default();
    let Some(ipc::MessageHeaderRef::Schema(schema)) = ipc::MessageRef::read_as_root(message)?.header()? else {
        return Ok(Vec::new());
    };
    let mut found = Vec::new();
    for field in schema.fields()?.into_iter().flatten() {
        let field = field?;
        if let Some(ipc::TypeRef::Duration(duration)) = field.type_()? {
            found.push((field.name()?.unwrap_or_default().to_owned(), 1000_i64.pow(duration.unit()? as u32)));
        }
    }
    Ok(found)
}

pub fn open(path_name: impl std::fmt::Display, bytes: &[u8]) -> Parsed<Box<dyn Layer>> {
    let file = SerializedFileReader::new(Bytes::copy_from_slice(bytes))?;
    let about = file.metadata().file_metadata();
    let value_of = |key: &str| about.key_value_metadata()?.iter().find(|pair| pair.key == key)?.value.as_deref();
    let geo: Value = value_of("geo").and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    let durations = value_of("ARROW:schema").map(durations).transpose()?.unwrap_or_default();
    let primary = geo["primary_column"].as_str();
    let (mut leaves, mut shapes, mut schema) = (Vec::new(), None, Schema::default());
    schema.crs = described(&geo["columns"][primary.unwrap_or_default()]["crs"]);
    for (leaf, column) in about.schema_descr().columns().iter().enumerate() {
        let (path, kind) = (column.path().parts(), column.logical_type_ref());
        let is_primary = Some(&*path[0]) == primary;
        match kind {
            _ if is_primary && column.max_rep_level() > 0 => {
                let remedy = "save it again with its geometry encoded as WKB, which is GeoParquet's default";
                return Err(Error::input(path_name, "its shapes are GeoArrow's lists", remedy).into());
            }
            _ if column.max_rep_level() > 0 => {}
            _ if is_primary && path.len() == 1 => shapes = Some(leaf),
            Some(LogicalType::Geometry(geometry)) if primary.is_none() && shapes.is_none() => {
                let crs = geometry
                    .crs
                    .iter()
                    .flat_map(|crs| described(&serde_json::from_str(crs).unwrap_or(crs.as_str().into())));
                (shapes, schema.crs) = (Some(leaf), crs.collect());
            }
            Some(LogicalType::Geography(_)) if primary.is_none() && shapes.is_none() => shapes = Some(leaf),
            _ => {
                leaves.push(leaf);
                // GeoArrow's points are two columns of numbers.
                schema.names.push(if is_primary { format!("geometry {}", path[1]) } else { path.join(".") });
            }
        }
    }
    schema.has_shapes = shapes.is_some();
    Ok(Box::new(Parquet { file, leaves, shapes, durations, most_bytes: limits::unpacked_bytes(bytes.len()), schema }))
}

/// A column's values, a batch at a time.
struct ParquetValues<T: DataType> {
    reader: ColumnReaderImpl<T>,
    /// The definition level of a value that is not null.
    defined: i16,
    levels: Vec<i16>,
    values: Vec<T::T>,
    /// The next row of the batch, and the next of `values`.
    next: (usize, usize),
}

impl<T: DataType> ParquetValues<T> {
    fn new(reader: ColumnReaderImpl<T>, column: &ColumnDescriptor) -> Self {
        Self { reader, defined: column.max_def_level(), levels: Vec::new(), values: Vec::new(), next: (0, 0) }
    }

    fn next(&mut self, batch: usize) -> Parsed<Option<&T::T>> {
        if self.next.0 == self.levels.len() {
            self.levels.clear();
            self.values.clear();
            let (rows, ..) = self.reader.read_records(batch, Some(&mut self.levels), None, &mut self.values)?;
            self.levels.resize(rows, self.defined);
            self.next = (0, 0);
        }
        let is_given = *self.levels.get(self.next.0).ok_or("a column has too few rows")? == self.defined;
        self.next = (self.next.0 + 1, self.next.1 + usize::from(is_given));
        Ok(is_given.then(|| &self.values[self.next.1 - 1]))
    }
}

/// Writes the next cell of a column.
type CellWriter = Box<dyn FnMut(&mut CellBatch) -> Parsed<()>>;

/// What an integer stands for.
#[derive(Clone, Copy)]
enum Meaning {
    Plain,
    Unsigned,
    Day,
    /// With the parts of a second that it counts.
    Clock(i64),
    Moment(i64),
    /// It is written in minutes.
    Duration(i64),
    /// With its decimal places.
    Decimal(i32),
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        let parts = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(moment)), _) => Self::Moment(parts(&moment.unit)),
            (Some(LogicalType::Time(clock)), _) => Self::Clock(parts(&clock.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Moment(1_000),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Moment(1_000_000),
            (_, ConvertedType::TIME_MILLIS) => Self::Clock(1_000),
            (_, ConvertedType::TIME_MICROS) => Self::Clock(1_000_000),
            (_, ConvertedType::DATE) => Self::Day,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale()),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            _ => Self::Plain,
        }
    }

    fn integer(self, cells: &mut CellBatch, signed: i128, unsigned: u64) {
        match self {
            Self::Plain | Self::Decimal(0) => cells.integer(signed),
            Self::Unsigned => cells.integer(unsigned),
            Self::Day => cells.day(signed as i64),
            Self::Clock(parts) => cells.clock(signed as i64 / parts),
            Self::Moment(parts) => cells.moment((signed as i64).div_euclid(parts)),
            Self::Duration(parts) => cells.number(signed as f64 / (60 * parts) as f64),
            Self::Decimal(places) => cells.number(signed as f64 / 10_f64.powi(places)),
        }
    }

    fn bytes(self, cells: &mut CellBatch, bytes: &[u8], is_text: bool) {
        if let Self::Decimal(_) = self {
            let sign = -i128::from(bytes.first().is_some_and(|byte| byte >> 7 == 1));
            self.integer(cells, bytes.iter().fold(sign, |sum, &byte| sum << 8 | i128::from(byte)), 0);
        } else if let Some(text) = str::from_utf8(bytes).ok().filter(|_| is_text) {
            cells.text(text);
        } else {
            cells.text(&crate::base::text::hexadecimal(bytes));
        }
    }
}

fn writer(reader: ColumnReader, column: &ColumnDescriptor, durations: &[(String, i64)], batch: usize) -> CellWriter {
    fn boxed<T: DataType>(
        mut values: ParquetValues<T>,
        batch: usize,
        write: impl Fn(&mut CellBatch, &T::T) + 'static,
    ) -> CellWriter {
        Box::new(move |cells| {
            match values.next(batch)? {
                Some(value) => write(cells, value),
                None => cells.empty(),
            }
            Ok(())
        })
    }
    let duration = durations.iter().find(|(name, _)| name == column.name());
    let meaning = duration.map_or_else(|| Meaning::of(column), |&(_, parts)| Meaning::Duration(parts));
    match reader {
        ColumnReader::BoolColumnReader(reader) => {
            boxed(ParquetValues::new(reader, column), batch, |cells, &flag| cells.integer(u8::from(flag)))
        }
        ColumnReader::Int32ColumnReader(reader) => {
            boxed(ParquetValues::new(reader, column), batch, move |cells, &n| {
                meaning.integer(cells, n.into(), (n as u32).into())
            })
        }
        ColumnReader::Int64ColumnReader(reader) => {
            boxed(ParquetValues::new(reader, column), batch, move |cells, &n| {
                meaning.integer(cells, n.into(), n as u64)
            })
        }
        ColumnReader::Int96ColumnReader(reader) => {
            boxed(ParquetValues::new(reader, column), batch, |cells, at| cells.moment(at.to_seconds()))
        }
        ColumnReader::FloatColumnReader(reader) => {
            boxed(ParquetValues::new(reader, column), batch, |cells, &x| cells.single(x))
        }
        ColumnReader::DoubleColumnReader(reader) => {
            boxed(ParquetValues::new(reader, column), batch, |cells, &x| cells.number(x))
        }
        ColumnReader::ByteArrayColumnReader(reader) => {
            boxed(ParquetValues::new(reader, column), batch, move |cells, bytes| {
                meaning.bytes(cells, bytes.data(), true)
            })
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            boxed(ParquetValues::new(reader, column), batch, move |cells, bytes| {
                meaning.bytes(cells, bytes.data(), false)
            })
        }
    }
}

impl Layer for Parquet {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()> {
        let (leaves, shapes) =
            (sink.columns.iter().map(|&at| self.leaves[at]), self.shapes.filter(|_| sink.wants_shapes));
        let (mut left, batch) = (self.most_bytes, (BATCH.1 / sink.columns.len().max(1)).clamp(1, BATCH.0));
        for group in 0..self.file.num_row_groups() {
            let group = self.file.get_row_group(group)?;
            let column = |leaf: usize| group.metadata().column(leaf);
            for leaf in leaves.clone().chain(shapes) {
                left = left.checked_sub(column(leaf).uncompressed_size() as u64).ok_or(limits::UNPACKED)?;
            }
            let open = |leaf: usize| {
                Ok(writer(group.get_column_reader(leaf)?, column(leaf).column_descr(), &self.durations, batch))
            };
            let mut writers = leaves.clone().map(open).collect::<Parsed<Vec<_>>>()?;
            let mut shapes = match shapes.map(|leaf| (leaf, group.get_column_reader(leaf))) {
                Some((leaf, Ok(ColumnReader::ByteArrayColumnReader(reader)))) => {
                    Some(ParquetValues::<ByteArrayType>::new(reader, column(leaf).column_descr()))
                }
                Some(_) => return Err("its shapes are not well-known binary".into()),
                None => None,
            };
            for _ in 0..group.metadata().num_rows() {
                writers.iter_mut().try_for_each(|write| write(&mut sink.cells))?;
                let shape = shapes.as_mut().map(|shapes| shapes.next(batch)).transpose()?.flatten();
                if !sink.end_row(shape.map(|shape| wkb_shape(shape.data())).transpose()?.flatten())? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

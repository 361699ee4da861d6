//! A GeoTIFF of population: a row for each cell with people, at the cell's centre.

use std::io::Cursor;

use geo::{AffineOps, AffineTransform, Point};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use super::damage::Parsed;
use super::layer::{Layer, Schema};
use super::sink::Sink;

/// The keys of GeoTIFF 1.1 that say what a cell's coordinates mark, and name a projected or a geographic system.
const RASTER_TYPE: u16 = 1025;
const SYSTEMS: [u16; 2] = [3072, 2048];
const PIXEL_IS_POINT: u16 = 2;
/// The most cells, with people or not.
const MOST_CELLS: u64 = 1 << 32;

struct Raster {
    bytes: Vec<u8>,
    /// From a cell's column and row to its centre.
    centre: AffineTransform,
    no_data: Option<f64>,
    schema: Schema,
}

pub fn is_tiff(bytes: &[u8]) -> bool {
    [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|start| bytes.starts_with(*start))
}

pub fn open(bytes: &[u8]) -> Parsed<Box<dyn Layer>> {
    let mut image = Decoder::new(Cursor::new(bytes))?;
    let (width, height) = image.dimensions()?;
    if !matches!(image.colortype()?, ColorType::Gray(8..)) {
        return Err("it is not one band of numbers".into());
    }
    if u64::from(width) * u64::from(height) > MOST_CELLS {
        return Err(format!("it is over the limit of {MOST_CELLS} cells").into());
    }
    let mut numbers = |tag| image.get_tag_f64_vec(tag).unwrap_or_default();
    let [matrix, scale, tie] =
        [Tag::ModelTransformationTag, Tag::ModelPixelScaleTag, Tag::ModelTiepointTag].map(&mut numbers);
    let corner = match (&matrix[..], &scale[..], &tie[..]) {
        (&[a, b, _, x, d, e, _, y, ..], ..) => AffineTransform::new(a, b, x, d, e, y),
        (_, &[east, south, ..], &[column, row, _, x, y, _]) => {
            AffineTransform::new(east, 0.0, x - column * east, 0.0, -south, y + row * south)
        }
        _ => return Err("it does not say where its cells lie".into()),
    };
    let keys = image.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    let key = |id: u16| keys.chunks_exact(4).skip(1).find(|entry| entry[..2] == [id, 0]).map(|entry| entry[3]);
    let half = if key(RASTER_TYPE) == Some(PIXEL_IS_POINT) { 0.0 } else { 0.5 };
    let no_data = image.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|text| text.trim().parse().ok());
    let crs = SYSTEMS.into_iter().find_map(key).map(|code| format!("EPSG:{code}")).into_iter().collect();
    let schema = Schema { names: vec!["id".into(), "population".into()], has_shapes: true, crs, longest_name: None };
    let centre = AffineTransform::translate(half, half).compose(&corner);
    Ok(Box::new(Raster { bytes: bytes.to_vec(), centre, no_data, schema }))
}

fn values(chunk: DecodingResult) -> Parsed<Vec<f64>> {
    fn widened<T: Into<f64>>(values: Vec<T>) -> Vec<f64> {
        values.into_iter().map(Into::into).collect()
    }
    Ok(match chunk {
        DecodingResult::U8(values) => widened(values),
        DecodingResult::I8(values) => widened(values),
        DecodingResult::U16(values) => widened(values),
        DecodingResult::I16(values) => widened(values),
        DecodingResult::U32(values) => widened(values),
        DecodingResult::I32(values) => widened(values),
        DecodingResult::U64(values) => values.into_iter().map(|value| value as f64).collect(),
        DecodingResult::I64(values) => values.into_iter().map(|value| value as f64).collect(),
        DecodingResult::F32(values) => widened(values),
        DecodingResult::F64(values) => values,
        DecodingResult::F16(_) => return Err("its numbers have only half precision".into()),
    })
}

impl Layer for Raster {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()> {
        let mut image = Decoder::new(Cursor::new(&self.bytes))?;
        let ((width, height), (across, down)) = (image.dimensions()?, image.chunk_dimensions());
        let chunks_across = width.div_ceil(across);
        let is_populated = |people: f64| people > 0.0 && self.no_data.is_none_or(|code| code as f32 != people as f32);
        for chunk in 0..chunks_across * height.div_ceil(down) {
            let (left, top) = (chunk % chunks_across * across, chunk / chunks_across * down);
            let columns = image.chunk_data_dimensions(chunk).0;
            let cells = (0_u32..).zip(values(image.read_chunk(chunk)?)?);
            for (at, people) in cells.filter(|&(_, people)| is_populated(people)) {
                let (column, row) = (left + at % columns, top + at / columns);
                for &wanted in sink.columns {
                    if wanted == 0 { sink.cells.text(&format!("r{row}c{column}")) } else { sink.cells.number(people) }
                }
                let centre = Point::new(column.into(), row.into()).affine_transform(&self.centre);
                if !sink.end_row(sink.wants_shapes.then(|| centre.into()))? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

//! Tables in the formats of GIS and statistics programs. Each gives typed cells and perhaps a shape for each row, and the
//! cells are written as a CSV file would have them, so that one set of rules reads every format.

mod damage;
mod dbase;
mod geojson;
mod geopackage;
mod layer;
mod memory;
mod parquet;
mod raster;
mod sas;
mod shapefile;
mod shapes;
mod sink;
mod stata;

pub use self::geojson::{declared_crs, is_json, shape as geojson_shape};
pub use self::shapefile::bundle as bundle_shapefile;
pub use damage::parsed;
pub use layer::{Layer, Schema, WantedLayer};
pub use memory::{RowsInMemory, TypedCell, TypedRow};
pub use shapes::{point_of, wkb_shape};
pub use sink::{CellBatch, Sink};

use crate::base::error::Result;

/// The layer to read, if the bytes are in one of these formats. That goes by how they start, and not by the file's name.
pub fn open(bytes: &[u8], wanted: &WantedLayer<'_>) -> Result<Option<Box<dyn Layer>>> {
    let only = |layer: Box<dyn Layer>| vec![(String::new(), layer)];
    let layers = parsed(wanted.path.display(), || {
        Ok(Some(match bytes {
            _ if bytes.starts_with(b"SQLite format 3\0") => geopackage::open(bytes)?,
            _ if self::parquet::is_parquet(bytes) => only(self::parquet::open(wanted.path.display(), bytes)?),
            _ if stata::is_stata(bytes) => only(stata::open(bytes)?),
            _ if raster::is_tiff(bytes) => only(raster::open(bytes)?),
            _ if sas::is_sas(bytes) => only(sas::open(bytes)?),
            _ if self::shapefile::is_shapefile(bytes) => self::shapefile::open(bytes, wanted)?,
            _ if is_json(bytes) => only(self::geojson::open(bytes)?),
            _ => return Ok(None),
        }))
    })?;
    layers.map(|layers| wanted.choose(layers)).transpose()
}

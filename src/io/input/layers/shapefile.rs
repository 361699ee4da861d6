//! Shapefiles. The parts of one are read as a zip archive, whether or not they came in one, so that one hash covers them.

use std::io::{Cursor, Write};
use std::path::Path;

use shapefile::{Shape, ShapeReader};

use super::damage::Parsed;
use super::dbase::{CodePage, Dbase};
use super::layer::{Layer, Named, Schema, WantedLayer};
use super::sink::Sink;
use crate::base::error::{Error, Result};
use crate::base::text::quoted;
use crate::io::input::reading::encoding_named;
use crate::io::input::unpack::{self, Members};

const PARTS: [&str; 5] = ["shp", "shx", "dbf", "prj", "cpg"];
const MAGIC: [u8; 4] = 9994_u32.to_be_bytes();

struct Shapefile {
    shapes: Vec<u8>,
    index: Option<Vec<u8>>,
    table: Dbase,
    schema: Schema,
}

pub fn is_shapefile(bytes: &[u8]) -> bool {
    bytes.starts_with(&MAGIC) || unpack::holds_shapefile(bytes)
}

/// If a file's bytes are a shapefile's, an archive of it and the parts beside it. Otherwise the same bytes.
pub fn bundle(path: &Path, bytes: Vec<u8>, read: impl Fn(&Path) -> Result<Vec<u8>>) -> Result<Vec<u8>> {
    if !bytes.starts_with(&MAGIC) {
        return Ok(bytes);
    }
    let (mut archive, stem) = (zip::ZipWriter::new(Cursor::new(Vec::new())), path.file_stem().unwrap_or_default());
    let failed = |cause: zip::result::ZipError| Error::unreadable(path, cause);
    for part in PARTS {
        let beside = [part.to_owned(), part.to_uppercase()].map(|ending| path.with_extension(ending));
        let Some(file) = beside.iter().find(|file| file.exists()) else { continue };
        let options = zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
        archive.start_file(format!("{}.{part}", stem.display()), options.large_file(true)).map_err(failed)?;
        archive.write_all(&read(file)?).map_err(|cause| failed(cause.into()))?;
    }
    Ok(archive.finish().map_err(failed)?.into_inner())
}

/// A `.cpg` file names a code page, or gives only its number.
fn code_page(text: &str) -> Option<CodePage> {
    let digits = text.trim_start_matches(|c: char| !c.is_ascii_digit());
    let (number, iso) = (digits.parse().ok(), || encoding_named(&format!("iso{digits}")));
    let dos = || oem_cp::code_table::DECODING_TABLE_CP_MAP.get(&number?).map(CodePage::Dos);
    encoding_named(text).or_else(|| codepage::to_encoding(number?)).or_else(iso).map(CodePage::Web).or_else(dos)
}

pub fn open(bytes: &[u8], wanted: &WantedLayer<'_>) -> Parsed<Vec<Named>> {
    let lacks = |cause: String| {
        let remedy = "keep its .shp, .dbf, .shx and .prj files together, with one name, in a folder or a zip";
        Error::input(wanted.path.display(), cause, remedy)
    };
    if !unpack::is_zip(bytes) {
        return Err(lacks("this is one part of a shapefile, and its .dbf is missing".into()).into());
    }
    let (mut members, mut layers) = (Members::new(wanted.path, bytes)?, Vec::<Named>::new());
    for stem in members.stems_of("shp") {
        let name = stem.rsplit('/').next().unwrap_or_default().to_owned();
        let [shapes, index, table, crs, page] = PARTS.map(|part| members.read(&format!("{stem}.{part}")));
        let table = table?.ok_or_else(|| lacks(format!("the shapefile {} has no .dbf", quoted(&name))))?;
        let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned();
        let (page, asked) = (page?.map(text).filter(|page| !page.is_empty()), wanted.reading.encoding.as_deref());
        let known = asked.and_then(encoding_named).map(CodePage::Web).or_else(|| code_page(page.as_ref()?));
        let table = Dbase::new(table, known)?;
        if let Some(page) = page.filter(|_| known.is_none() && !table.is_utf8) {
            let cause = format!("its .cpg names {}, which is not a known code page", quoted(&page));
            return Err(Error::input(wanted.path.display(), cause, "export it again as UTF-8").into());
        }
        let crs = crs?.map(text).into_iter().filter(|crs| !crs.is_empty()).collect();
        let schema = Schema { names: table.names.clone(), has_shapes: true, crs, longest_name: Some(10) };
        layers.push((name, Box::new(Shapefile { shapes: shapes?.unwrap_or_default(), index: index?, table, schema })));
    }
    Ok(layers)
}

impl Layer for Shapefile {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn read(&self, sink: &mut Sink<'_>) -> Parsed<()> {
        // The index's header gives its length in words, for which the reader makes room.
        let is_whole = |index: &&Vec<u8>| index.get(24..28) == Some(&(index.len() as u32 / 2).to_be_bytes()[..]);
        let mut reader = match self.index.as_ref().filter(is_whole) {
            Some(index) => ShapeReader::with_shx(Cursor::new(&self.shapes), Cursor::new(index))?,
            None => ShapeReader::new(Cursor::new(&self.shapes))?,
        };
        let mut shapes = reader.iter_shapes();
        for row in self.table.rows() {
            let shape = shapes.next().ok_or("its .shp has fewer shapes than its .dbf has rows")??;
            let Some(row) = row else { continue };
            sink.columns.iter().for_each(|&column| self.table.write(row, column, &mut sink.cells));
            let is_given = sink.wants_shapes && !matches!(shape, Shape::NullShape);
            if !sink.end_row(is_given.then(|| shape.try_into()).transpose()?)? {
                return Ok(());
            }
        }
        shapes.next().map_or(Ok(()), |_| Err("its .shp has more shapes than its .dbf has rows".into()))
    }
}

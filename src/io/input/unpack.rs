//! Takes a file out of gzip and zip. What a file is goes by its first bytes, and not by its name.

use std::borrow::Cow;
use std::io::{Cursor, Read, Write};
use std::path::Path;

use itertools::Itertools;
use zip::ZipArchive;

use super::limits;
use crate::base::error::{Error, Result};
use crate::base::text::{quoted, some_of};

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

const DATA_ENDINGS: [&str; 13] =
    ["txt", "csv", "tsv", "xlsx", "json", "geojson", "topojson", "gz", "zip", "gpkg", "parquet", "dta", "sas7bdat"];

pub fn is_zip(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The bytes inside any archives. Of several files in a zip, `member` is a word in the name of the one to take. A
/// workbook stays as it is, once its size has been checked, and so does an archive of shapefiles.
pub fn unpack<'a>(path: &Path, bytes: &'a [u8], member: &str) -> Result<Cow<'a, [u8]>> {
    let (mut bytes, most) = (Cow::Borrowed(bytes), limits::unpacked_bytes(bytes.len()));
    for _ in 0..=limits::NESTING {
        let mut inner = Vec::new();
        if bytes.starts_with(&[0x1f, 0x8b]) {
            inflate(path, flate2::read::MultiGzDecoder::new(&*bytes), most, &mut inner)?;
        } else if is_zip(&bytes) && !holds_shapefile(&bytes) {
            let mut archive = ZipArchive::new(Cursor::new(&*bytes)).map_err(|cause| damaged(path, cause))?;
            if archive.index_for_name("[Content_Types].xml").is_some() {
                (0..archive.len())
                    .try_fold(most, |left, index| extract(path, &mut archive, index, left, &mut std::io::sink()))?;
                return Ok(bytes);
            }
            let index = choose(path, &archive, member)?;
            extract(path, &mut archive, index, most, &mut inner)?;
        } else {
            return Ok(bytes);
        }
        bytes = inner.into();
    }
    let cause = format!("archives are nested past the limit of {}", limits::NESTING);
    Err(Error::input(path.display(), cause, "unpack it, and give the file inside"))
}

fn damaged(path: &Path, cause: impl std::fmt::Display) -> Error {
    let cause = format!("the archive cannot be unpacked: {cause}");
    Error::input(path.display(), cause, "download or save it again, with no password")
}

/// Copies at most `most` unpacked bytes to `out`, and gives how many more would be allowed.
fn inflate(path: &Path, packed: impl Read, most: u64, out: &mut impl Write) -> Result<u64> {
    let length = std::io::copy(&mut packed.take(most + 1), out).map_err(|cause| damaged(path, cause))?;
    most.checked_sub(length)
        .ok_or_else(|| Error::input(path.display(), limits::UNPACKED, "unpack it yourself, and give the table as CSV"))
}

fn extract(path: &Path, archive: &mut Archive<'_>, index: usize, most: u64, out: &mut impl Write) -> Result<u64> {
    inflate(path, archive.by_index(index).map_err(|cause| damaged(path, cause))?, most, out)
}

/// The file to take from a zip: the only one that passes a test, trying the tests in order.
fn choose(path: &Path, archive: &Archive<'_>, member: &str) -> Result<usize> {
    let name = |index: usize| Some((index, archive.name_for_index(index)?.ok()?.rsplit('/').next()?.to_lowercase()));
    let is_data =
        |name: &str| !name.starts_with('.') && name.rsplit('.').next().is_some_and(|end| DATA_ENDINGS.contains(&end));
    let files: Vec<(usize, String)> = (0..archive.len()).filter_map(name).filter(|(_, name)| is_data(name)).collect();
    let tests: [&dyn Fn(&str) -> bool; 4] =
        [&|_| true, &|name| name.split('.').next() == Some(member), &|name| name.contains(member), &|name| {
            !name.contains("readme") && !name.contains("licen")
        }];
    let only = |test: &&dyn Fn(&str) -> bool| {
        files.iter().filter(|(_, name)| test(name)).exactly_one().ok().map(|(index, _)| *index)
    };
    tests.iter().find_map(only).ok_or_else(|| {
        if files.is_empty() {
            let remedy = "save the file as CSV, .xlsx or GeoJSON";
            return Error::input(path.display(), "the archive holds no table or outlines", remedy);
        }
        let names = files.iter().map(|(_, name)| quoted(name)).collect_vec();
        let cause = format!("the archive holds several files: {}", some_of(&names, 6));
        Error::input(path.display(), cause, "unpack it, and give the one to read")
    })
}

/// The files of a zip archive, which together may unpack to no more than the limit.
pub struct Members<'a> {
    path: &'a Path,
    archive: Archive<'a>,
    left: u64,
}

impl<'a> Members<'a> {
    pub fn new(path: &'a Path, bytes: &'a [u8]) -> Result<Self> {
        let archive = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| damaged(path, cause))?;
        Ok(Self { path, archive, left: limits::unpacked_bytes(bytes.len()) })
    }

    fn names(&self) -> impl Iterator<Item = (usize, String)> {
        (0..self.archive.len()).filter_map(|index| Some((index, self.archive.name_for_index(index)?.ok()?.to_string())))
    }

    /// The paths of the files with some ending, without it. Hidden files are left out.
    pub fn stems_of(&self, ending: &str) -> Vec<String> {
        let stem = |(_, name): (usize, String)| {
            let (stem, own) = name.rsplit_once('.')?;
            (own.eq_ignore_ascii_case(ending) && !name.rsplit('/').next()?.starts_with('.')).then(|| stem.to_owned())
        };
        self.names().filter_map(stem).collect()
    }

    /// The file with this path, in upper or lower case.
    pub fn read(&mut self, name: &str) -> Result<Option<Vec<u8>>> {
        let Some((index, _)) = self.names().find(|(_, own)| own.eq_ignore_ascii_case(name)) else { return Ok(None) };
        let mut bytes = Vec::new();
        self.left = extract(self.path, &mut self.archive, index, self.left, &mut bytes)?;
        Ok(Some(bytes))
    }
}

/// Whether a zip archive holds a shapefile, and no other table.
pub fn holds_shapefile(bytes: &[u8]) -> bool {
    let Some(Ok(members)) = is_zip(bytes).then(|| Members::new(Path::new(""), bytes)) else { return false };
    let has = |ending: &&str| !members.stems_of(ending).is_empty();
    has(&"shp") && !DATA_ENDINGS[1..].iter().any(has)
}

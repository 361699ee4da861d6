//! Travel matrices in HDF5, each under the hash of its inputs.
//!
//! A matrix's arrays are stored uncompressed, and ranks map them straight from the file. The ranks of a node then share
//! one copy, in the page cache.

use std::io::ErrorKind;
use std::path::Path;

use bytes::Bytes;
use memmap2::MmapOptions;
use serde::{Deserialize, Serialize};

use super::files::{Target, TempFile};
use super::h5;
use super::version::check_format;
use crate::area::{Area, Journey, Leg, Matrix, NamedArray, Numbers};
use crate::base::error::{Error, Result};

const FORMAT: u32 = 1;
const CONTENT: &str = "goldenhour travel times";

/// A matrix that a job needs.
pub struct WantedMatrix<'a> {
    pub key: &'a str,
    pub journey: Journey,
    pub area: &'a Area,
    /// How it is made, in words.
    pub source: String,
    pub make: Box<dyn Fn() -> Result<Matrix> + 'a>,
}

impl WantedMatrix<'_> {
    fn group(&self) -> String {
        format!("{}/{}", self.journey.name(), self.key)
    }

    /// Its extent, from the datasets of its arrays.
    fn extent(&self, datasets: &[(String, hdf5::Dataset)]) -> Extent {
        let place =
            |(name, at): &(String, hdf5::Dataset)| (name.clone(), at.offset().unwrap_or(0), at.storage_size() as usize);
        Extent {
            arrays: datasets.iter().map(place).collect(),
            shape: (self.journey.origins(self.area).len(), self.journey.site_count(self.area)),
            remarks: datasets.iter().find_map(|(_, dataset)| h5::text(dataset, "remarks")).unwrap_or_default(),
        }
    }
}

/// Where a matrix lies in the file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extent {
    /// Each array's name, offset and bytes.
    arrays: Vec<(String, u64, usize)>,
    /// Its rows and columns.
    shape: (usize, usize),
    remarks: String,
}

/// Whether a file is provably a cache of ours.
pub fn is_cache(path: &Path) -> bool {
    path.is_file() && open_cache(path).is_some()
}

fn open_cache(path: &Path) -> Option<hdf5::File> {
    h5::open(path).ok().filter(|file| h5::text(file, "content").as_deref() == Some(CONTENT))
}

/// Makes sure that the file holds every wanted matrix, and gives their extents. A file that jobs share keeps its other
/// matrices, and is never replaced unless it is a cache. Any other must be the caller's to replace.
pub fn ensure(target: &Target, is_shared: bool, wanted: &[WantedMatrix<'_>]) -> Result<Vec<Extent>> {
    let path = &target.path;
    let existing = if path.exists() { open(path, is_shared)? } else { None };
    let found: Vec<Option<Extent>> = wanted.iter().map(|wanted| find(path, existing.as_ref()?, wanted)).collect();
    let is_added_to = is_shared && existing.is_some();
    drop(existing);
    if let Some(extents) = found.iter().cloned().collect() {
        // A cache that is another user's, or on read-only storage, keeps its mode.
        let _ = target.readers.restrict(path, None);
        return Ok(extents);
    }
    let mut temp_file = TempFile::new(target)?;
    if is_added_to {
        temp_file.write_with(|file| std::io::copy(&mut std::fs::File::open(path)?, file).map(drop))?;
        temp_file.sync()?;
    }
    let mut extents = Vec::new();
    let mut failure = None;
    let written = h5::write_file(temp_file.path(), !is_added_to, |file| {
        if !is_added_to {
            h5::set_text(file, "content", CONTENT)?;
            h5::set_attribute(file, "format", &FORMAT)?;
        }
        for (wanted, found) in wanted.iter().zip(&found) {
            if let Some(extent) = found.clone().filter(|_| is_added_to) {
                extents.push(extent);
                continue;
            }
            match found.as_ref().map_or_else(&wanted.make, |extent| map(path, extent)) {
                Ok(matrix) => extents.push(add(file, wanted, &matrix)?),
                Err(error) => {
                    failure = Some(error);
                    break;
                }
            }
        }
        Ok(())
    });
    failure.map_or(Ok(()), Err)?;
    written.map_err(|cause| temp_file.failed(cause))?;
    temp_file.commit()?;
    Ok(extents)
}

/// Gives a job its own hold on a shared cache, and the wanted matrices' extents in that. On NFS a file that another node
/// replaces is gone even for those who have it mapped. A second name keeps it, and on another volume a copy does.
pub fn pin(shared: &Path, own: &Target, wanted: &[WantedMatrix<'_>], extents: &[Extent]) -> Result<Vec<Extent>> {
    let _ = std::fs::hard_link(shared, &own.path);
    let copies = wanted.iter().zip(extents).map(|(wanted, extent)| WantedMatrix {
        source: wanted.source.clone(),
        make: Box::new(|| map(shared, extent)),
        ..*wanted
    });
    ensure(own, false, &copies.collect::<Vec<_>>())
}

fn open(path: &Path, is_shared: bool) -> Result<Option<hdf5::File>> {
    let file = open_cache(path);
    match &file {
        Some(file) => check_format(path, "travel cache", h5::attribute(file, "format").unwrap_or(FORMAT), FORMAT)?,
        None if is_shared => {
            let remedy = "give `travel.cache` a new file name, or delete this file if it is a damaged cache";
            return Err(Error::input(path.display(), "this is not a travel cache, or is damaged", remedy));
        }
        None => tracing::warn!("{} is damaged; computing the travel times again", path.display()),
    }
    Ok(file)
}

/// The extent of a matrix, if the file has it and its checksums hold.
fn find(path: &Path, file: &hdf5::File, wanted: &WantedMatrix<'_>) -> Option<Extent> {
    let group = file.group(&wanted.group()).ok()?;
    let checksum = |name: &str| h5::attribute::<u32>(&*group.dataset(name).ok()?, "crc32");
    let names = group.member_names().ok()?.into_iter().filter(|name| checksum(name).is_some());
    let extent =
        wanted.extent(&names.filter_map(|name| Some((name.clone(), group.dataset(&name).ok()?))).collect::<Vec<_>>());
    let holds = |array: &NamedArray<'_>| checksum(array.name) == Some(crc32fast::hash(array.bytes));
    let is_sound = map(path, &extent).is_ok_and(|matrix| matrix.arrays().iter().all(holds));
    if !is_sound {
        tracing::warn!("{}: {} is damaged; computing it again", path.display(), wanted.group());
    }
    is_sound.then_some(extent)
}

fn write<T: hdf5::H5Type + bytemuck::Pod>(
    group: &hdf5::Group,
    array: &NamedArray<'_>,
    rows: usize,
) -> hdf5::Result<hdf5::Dataset> {
    let values: &[T] = bytemuck::try_cast_slice(array.bytes).unwrap_or_default();
    let shape = [values.len().checked_div(array.width).unwrap_or(rows), array.width];
    let dataset = group.new_dataset::<T>().shape(shape).create(array.name)?;
    dataset.write_raw(values)?;
    h5::set_attribute(&dataset, "crc32", &crc32fast::hash(array.bytes)).map(|()| dataset)
}

fn add(file: &hdf5::File, wanted: &WantedMatrix<'_>, matrix: &Matrix) -> hdf5::Result<Extent> {
    let _ = file.unlink(&wanted.group());
    let group = file.create_group(&wanted.group())?;
    let (origins, sites) = (wanted.journey.origins(wanted.area), wanted.journey.sites(wanted.area).0);
    let write = |array: NamedArray<'_>| {
        let write = match array.numbers {
            Numbers::U16 => write::<u16>,
            Numbers::U32 => write::<u32>,
            Numbers::U64 => write::<u64>,
            Numbers::F64 => write::<f64>,
        };
        Ok((array.name.to_owned(), write(&group, &array, origins.len())?))
    };
    let datasets = matrix.arrays().into_iter().map(write).collect::<hdf5::Result<Vec<_>>>()?;
    let (_, first) = datasets.first().ok_or("a view of a matrix cannot be stored")?;
    if let Ok(seconds) = group.dataset("seconds") {
        h5::write_texts(&group, "demand", origins)?;
        h5::set_text(&seconds, "units", "seconds")?;
        h5::set_attribute(&seconds, "unreachable", &Leg::UNREACHABLE.0)?;
    }
    h5::write_texts(&group, if wanted.journey == Journey::Approach { "base" } else { "hospital" }, sites)?;
    h5::set_text(first, "source", &wanted.source)?;
    h5::set_attribute(first, "synthetic", &u8::from(wanted.area.about.synthetic))?;
    if !matrix.remarks.is_empty() {
        h5::set_text(first, "remarks", &matrix.remarks)?;
    }
    Ok(wanted.extent(&datasets))
}

/// A matrix of the file, without copying it.
pub fn map(path: &Path, extent: &Extent) -> Result<Matrix> {
    let map = |file: &std::fs::File, &(_, offset, length): &(String, u64, usize)| match length {
        0 => Ok(Bytes::new()),
        _ if offset.saturating_add(length as u64) > file.metadata()?.len() => Err(ErrorKind::UnexpectedEof.into()),
        // SAFETY: a cache is only ever replaced by renaming, so the bytes of an open one do not change.
        _ => unsafe { MmapOptions::new().offset(offset).len(length).map(file) }.map(Bytes::from_owner),
    };
    let matrix = std::fs::File::open(path).and_then(|file| {
        let arrays = extent.arrays.iter().map(|array| map(&file, array)).collect::<std::io::Result<Vec<_>>>()?;
        let named = |name: &str| Some(arrays[extent.arrays.iter().position(|array| array.0 == name)?].clone());
        Matrix::stored(&named, extent.shape).ok_or_else(|| ErrorKind::InvalidData.into())
    });
    let remedy = "put the output folder, and any `travel.cache`, on storage that every node sees";
    let matrix = matrix
        .map_err(|cause| Error::Failed(format!("{}: cannot be mapped: {cause}\n  To fix: {remedy}", path.display())))?;
    Ok(matrix.with_remarks(extent.remarks.clone()))
}

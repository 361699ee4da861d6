//! Travel matrices in HDF5, each under the hash of its inputs.
//!
//! A matrix is stored whole and uncompressed, and ranks map it straight from the file. The ranks of a node then share
//! one copy, in the page cache.

use std::ops::Deref;
use std::path::Path;

use memmap2::{Mmap, MmapOptions};
use serde::{Deserialize, Serialize};

use super::files::{Target, TempFile};
use super::h5;
use super::version::check_format;
use crate::area::{Area, Journey, Leg, Matrix};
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
}

/// Where a matrix lies in the file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Extent {
    offset: u64,
    rows: usize,
    columns: usize,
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

/// The extent of a matrix, if the file has it and its checksum holds.
fn find(path: &Path, file: &hdf5::File, wanted: &WantedMatrix<'_>) -> Option<Extent> {
    let seconds = file.dataset(&format!("{}/seconds", wanted.group())).ok()?;
    let (rows, columns) = (wanted.journey.origins(wanted.area).len(), wanted.journey.sites(wanted.area).0.len());
    let remarks = h5::text(&seconds, "remarks").unwrap_or_default();
    let extent = Extent { offset: seconds.offset().unwrap_or(0), rows, columns, remarks };
    let is_sound = map(path, &extent).is_ok_and(|matrix| Some(checksum(&matrix)) == h5::attribute(&seconds, "crc32"));
    if !is_sound {
        tracing::warn!("{}: {} is damaged; computing it again", path.display(), wanted.group());
    }
    is_sound.then_some(extent)
}

fn checksum(matrix: &Matrix) -> u32 {
    crc32fast::hash(bytemuck::cast_slice(matrix.cells()))
}

fn add(file: &hdf5::File, wanted: &WantedMatrix<'_>, matrix: &Matrix) -> hdf5::Result<Extent> {
    let _ = file.unlink(&wanted.group());
    let group = file.create_group(&wanted.group())?;
    let sites = wanted.journey.sites(wanted.area).0;
    let (rows, columns) = (wanted.journey.origins(wanted.area).len(), sites.len());
    h5::write_texts(&group, "demand", wanted.journey.origins(wanted.area))?;
    h5::write_texts(&group, if wanted.journey == Journey::Approach { "base" } else { "hospital" }, sites)?;
    let seconds = group.new_dataset::<u16>().shape([rows, columns]).create("seconds")?;
    seconds.write_raw(bytemuck::cast_slice::<Leg, u16>(matrix.cells()))?;
    h5::set_text(&seconds, "units", "seconds")?;
    h5::set_text(&seconds, "source", &wanted.source)?;
    h5::set_attribute(&seconds, "unreachable", &Leg::UNREACHABLE.0)?;
    h5::set_attribute(&seconds, "synthetic", &u8::from(wanted.area.about.synthetic))?;
    h5::set_attribute(&seconds, "crc32", &checksum(matrix))?;
    if !matrix.remarks.is_empty() {
        h5::set_text(&seconds, "remarks", &matrix.remarks)?;
    }
    Ok(Extent { offset: seconds.offset().unwrap_or(0), rows, columns, remarks: matrix.remarks.clone() })
}

struct Mapped(Mmap);

impl Deref for Mapped {
    type Target = [Leg];

    fn deref(&self) -> &[Leg] {
        bytemuck::cast_slice(&self.0)
    }
}

/// A matrix of the file, without copying it.
pub fn map(path: &Path, extent: &Extent) -> Result<Matrix> {
    let Extent { offset, rows, columns, .. } = *extent;
    let length = rows * columns * size_of::<Leg>();
    if length == 0 {
        return Ok(Matrix::default());
    }
    let mapped = std::fs::File::open(path).and_then(|file| {
        if offset % 2 == 1 || offset.saturating_add(length as u64) > file.metadata()?.len() {
            return Err(std::io::ErrorKind::UnexpectedEof.into());
        }
        // SAFETY: a cache is only ever replaced by renaming, so the bytes of an open one do not change.
        unsafe { MmapOptions::new().offset(offset).len(length).map(&file) }
    });
    let remedy = "put the output folder, and any `travel.cache`, on storage that every node sees";
    let mapped = mapped
        .map_err(|cause| Error::Failed(format!("{}: cannot be mapped: {cause}\n  To fix: {remedy}", path.display())))?;
    Ok(Matrix::new(Mapped(mapped), columns).with_remarks(extent.remarks.clone()))
}

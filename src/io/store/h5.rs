//! Small helpers over HDF5.

use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, File, FileBuilder, Group, H5Type, Location};

/// Call this before MPI starts. A parallel HDF5 that starts later closes its files when MPI ends, and crashes on one
/// whose write has failed.
pub fn start_hdf5() {
    hdf5::library_version();
}

/// HDF5's own locks are off: they fail on some shared storage, and each file has one writer and is renamed into place.
fn unlocked() -> FileBuilder {
    let mut builder = File::with_options();
    #[cfg(hdf5_has_locking_option)]
    builder.fapl().file_locking(false);
    // Arrays are aligned, so that they can be mapped.
    builder.fapl().alignment(1, 8);
    builder
}

pub fn open(path: &Path) -> hdf5::Result<File> {
    unlocked().open(path)
}

/// HDF5 text cannot hold a zero byte.
pub fn unicode(text: &str) -> VarLenUnicode {
    text.replace('\0', " ").parse().unwrap_or_default()
}

pub fn set_attribute<T: H5Type>(at: &Location, name: &str, value: &T) -> hdf5::Result<()> {
    at.new_attr::<T>().create(name)?.write_scalar(value)
}

pub fn set_text(at: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    set_attribute(at, name, &unicode(text))
}

pub fn attribute<T: H5Type>(at: &Location, name: &str) -> Option<T> {
    at.attr(name).and_then(|attribute| attribute.read_scalar()).ok()
}

pub fn text(at: &Location, name: &str) -> Option<String> {
    attribute::<VarLenUnicode>(at, name).map(|text| String::from_utf8_lossy(text.as_bytes()).into_owned())
}

fn write_list<T: H5Type>(group: &Group, name: &str, values: &[T]) -> hdf5::Result<Dataset> {
    group.new_dataset_builder().with_data(values).create(name)
}

pub fn write_texts(
    group: &Group,
    name: &str,
    texts: impl IntoIterator<Item = impl AsRef<str>>,
) -> hdf5::Result<Dataset> {
    write_list(group, name, &texts.into_iter().map(|text| unicode(text.as_ref())).collect::<Vec<_>>())
}

/// Fills a file, new or existing, and closes it.
pub fn write_file(path: &Path, is_new: bool, fill: impl FnOnce(&File) -> hdf5::Result<()>) -> hdf5::Result<()> {
    write_raw(path, is_new, fill).map_err(|cause| {
        // Where the system refused, the library's account has that cause in the midst of its own internals.
        let account = cause.to_string();
        account.split_once("error message = '").and_then(|(_, rest)| rest.split('\'').next()).map_or(cause, Into::into)
    })
}

fn write_raw(path: &Path, is_new: bool, fill: impl FnOnce(&File) -> hdf5::Result<()>) -> hdf5::Result<()> {
    let file = if is_new { unlocked().create(path) } else { unlocked().open_rw(path) }?;
    let filled = fill(&file).and_then(|()| file.flush());
    if filled.is_err() {
        // Closing a file that cannot be flushed crashes some releases of the library, so it stays open.
        std::mem::forget(file);
        return filled;
    }
    file.close()
}

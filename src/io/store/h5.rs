//! Small helpers over HDF5.

use std::path::Path;

use hdf5::types::VarLenUnicode;
use hdf5::{Dataset, File, Group, H5Type, Location};

/// HDF5 text cannot hold a zero byte.
fn unicode(text: &str) -> VarLenUnicode {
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

pub fn write_list<T: H5Type>(group: &Group, name: &str, values: &[T]) -> hdf5::Result<Dataset> {
    group.new_dataset_builder().with_data(values).create(name)
}

pub fn write_texts(
    group: &Group,
    name: &str,
    texts: impl IntoIterator<Item = impl AsRef<str>>,
) -> hdf5::Result<Dataset> {
    write_list(group, name, &texts.into_iter().map(|text| unicode(text.as_ref())).collect::<Vec<_>>())
}

/// Fills a file, new or existing, and closes it. Arrays are aligned, so that they can be mapped.
pub fn write_file(path: &Path, is_new: bool, fill: impl FnOnce(&File) -> hdf5::Result<()>) -> hdf5::Result<()> {
    let mut builder = File::with_options();
    builder.with_fapl(|access| access.alignment(1, 8));
    let file = if is_new { builder.create(path) } else { builder.open_rw(path) }?;
    let filled = fill(&file).and_then(|()| file.flush());
    if filled.is_err() {
        // Closing a file that cannot be flushed crashes some releases of the library, so it stays open.
        std::mem::forget(file);
        return filled;
    }
    file.close()
}

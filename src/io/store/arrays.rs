//! `results.h5`: groups of equally long columns, which read straight into data frames.

use hdf5::H5Type;

use super::files::{Target, TempFile};
use super::h5;
use crate::base::error::Result;

const FORMAT: u32 = 1;

pub enum ColumnValues {
    Whole(Vec<u64>),
    /// NaN stands for none.
    Real(Vec<f64>),
    Text(Vec<String>),
}

/// Some rows of a column.
pub struct ColumnPart {
    /// The column's path, such as `trace/seconds`.
    pub name: String,
    /// The length of the whole column, and the place of the first of these rows.
    pub length: usize,
    pub start: usize,
    pub values: ColumnValues,
}

impl ColumnPart {
    fn write<T: H5Type>(&self, file: &hdf5::File, values: &[T]) -> hdf5::Result<()> {
        let name = self.name.as_str();
        let column =
            if self.start > 0 { file.dataset(name) } else { file.new_dataset::<T>().shape(self.length).create(name) };
        column?.write_slice(values, self.start..self.start + values.len())
    }
}

/// Writes the parts, which come in order for each column, in a file that is left to be committed.
pub fn write(
    target: &Target,
    notes: &[String],
    is_complete: bool,
    parts: impl Iterator<Item = ColumnPart>,
) -> Result<TempFile> {
    let temp_file = TempFile::new(target)?;
    let written = h5::write_file(temp_file.path(), true, |file| {
        h5::set_attribute(file, "format", &FORMAT)?;
        h5::set_attribute(file, "complete", &u8::from(is_complete))?;
        h5::set_text(file, "notes", &notes.join(" "))?;
        for part in parts {
            match &part.values {
                ColumnValues::Whole(values) => part.write(file, values),
                ColumnValues::Real(values) => part.write(file, values),
                ColumnValues::Text(values) => {
                    part.write(file, &values.iter().map(|text| h5::unicode(text)).collect::<Vec<_>>())
                }
            }?;
        }
        Ok(())
    });
    written.map_err(|cause| temp_file.failed(cause))?;
    Ok(temp_file)
}

pub fn hdf5_version() -> String {
    let (major, minor, patch) = hdf5::library_version();
    format!("{major}.{minor}.{patch}")
}

//! `results.h5`: groups of equally long columns, which read straight into data frames.

use std::path::Path;

use super::files::TempFile;
use super::h5;
use crate::base::error::Result;

const FORMAT: u32 = 1;

pub enum Values {
    Whole(Vec<u64>),
    /// NaN stands for none.
    Real(Vec<f64>),
    Text(Vec<String>),
}

/// Writes each column at its path, such as `trace/seconds`, in a file that is left to be committed.
pub fn write(path: &Path, notes: &[String], columns: impl IntoIterator<Item = (String, Values)>) -> Result<TempFile> {
    let temp_file = TempFile::new(path)?;
    let written = h5::write_file(temp_file.path(), true, |file| {
        h5::set_attribute(file, "format", &FORMAT)?;
        h5::set_text(file, "notes", &notes.join(" "))?;
        for (name, values) in columns {
            match values {
                Values::Whole(values) => h5::write_list(file, &name, &values),
                Values::Real(values) => h5::write_list(file, &name, &values),
                Values::Text(values) => h5::write_texts(file, &name, values),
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

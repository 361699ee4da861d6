//! Matrices, checkpoints and results on disk. This is the only user of `hdf5`.
//!
//! Every format has a version. No file is changed in place: each is appended to, or written aside and renamed.

pub mod arrays;
pub mod cache;
pub mod checkpoint;
mod files;
mod folder;
mod h5;
pub mod journal;
pub mod user_matrix;

use std::path::Path;

pub use files::{Lock, TempFile, write_atomically, write_files};
pub use folder::{Claim, Folder, Shard};

use crate::base::error::{Error, Result};

/// Refuses a file from a later release.
pub fn check_format(path: &Path, what: &str, found: u32, known: u32) -> Result<()> {
    if found <= known {
        return Ok(());
    }
    let cause = format!("{what} format {found} is newer than format {known}, which this release reads");
    Err(Error::input(path.display(), cause, "use the release of goldenhour that wrote it, or a later one"))
}

/// The one field that every version of a JSON format has.
#[derive(serde::Deserialize)]
pub struct Versioned {
    pub format: u32,
}

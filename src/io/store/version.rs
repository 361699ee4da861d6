//! The version that every stored format carries.

use std::path::Path;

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

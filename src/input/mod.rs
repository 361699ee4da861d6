//! Reads what users bring: the tables of an area, and their own drive times.

mod area;
mod dates;
mod ground;
mod scenarios;
mod sense;
mod table;
mod tornadoes;

pub use area::{ABOUT_FILE, About, AreaFiles, find_table, read_area, read_hospitals};
pub use dates::DateOrder;
pub use ground::read_ground_minutes;
pub use scenarios::read_scenarios;
pub use tornadoes::read_tornadoes;

use std::path::Path;

use crate::error::{Error, Result};

/// The whole of an input file.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|cause| Error::unreadable(path, cause))
}

//! Who may read a file. What is derived from a table is no more readable than that table.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::base::platform::{mode_and_group, permissions, set_group};

/// The most people who may read a file. The user's umask may allow fewer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Readers {
    #[default]
    Anyone,
    Group(u32),
    Owner,
}

/// The bit of a class's permissions that lets it read a file, and the one that lets it pass through a folder.
const READ: u32 = 4;
const ENTER: u32 = 1;

impl Readers {
    /// Those who can read all of some tables, for files that are to be written at `out`. A closed folder on the way to a
    /// table counts, unless `out` is behind it too.
    pub fn of_tables(tables: impl IntoIterator<Item = impl AsRef<Path>>, out: &Path) -> Self {
        let out = std::path::absolute(out).unwrap_or_default();
        let out = out.ancestors().find_map(|dir| dir.canonicalize().ok()).unwrap_or_default();
        let of_table = |table: PathBuf| {
            let gates = table.ancestors().skip(1).filter(|dir| !out.starts_with(dir));
            gates.map(|dir| Self::allowed(dir, ENTER)).fold(Self::allowed(&table, READ), Self::and)
        };
        // A table that is held in memory has no mode to go by.
        let each = tables.into_iter().map(|table| table.as_ref().canonicalize().map_or(Self::Owner, of_table));
        each.fold(Self::Anyone, Self::and)
    }

    /// Those who can read a file by its own mode, or anyone if there is no such file.
    pub fn of_file(path: &Path) -> Self {
        Self::allowed(path, READ)
    }

    fn allowed(path: &Path, bit: u32) -> Self {
        match mode_and_group(path) {
            Some((mode, _)) if mode & bit != 0 => Self::Anyone,
            Some((mode, group)) if mode & (bit << 3) != 0 => Self::Group(group),
            Some(_) => Self::Owner,
            None => Self::Anyone,
        }
    }

    /// Those who are among both.
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Anyone, narrower) | (narrower, Self::Anyone) => narrower,
            _ if self == other => self,
            _ => Self::Owner,
        }
    }

    /// The permission bits that these readers may have.
    pub(super) fn mask(self) -> u32 {
        match self {
            Self::Anyone => 0o777,
            Self::Group(_) => 0o770,
            Self::Owner => 0o700,
        }
    }

    /// Narrows a new file or folder to these readers. `replaced` is the mode and group of the file whose place it takes.
    pub(super) fn restrict(self, path: &Path, replaced: Option<(u32, u32)>) -> io::Result<()> {
        let Some(own) = mode_and_group(path) else { return Ok(()) };
        let (mode, group) = replaced.unwrap_or(own);
        let group = if let Self::Group(group) = self { group } else { group };
        let mut mode = mode & self.mask();
        if group != own.1 && !set_group(path, group) {
            // The group that it has instead gets no more than anyone.
            mode &= 0o707 | ((mode & 0o007) << 3);
        }
        let wanted = permissions(mode).filter(|_| mode != own.0);
        wanted.map_or(Ok(()), |wanted| std::fs::set_permissions(path, wanted))
    }

    /// Makes a folder for these readers, with any parents. One that exists stays as it is.
    pub fn create_dir(self, dir: &Path) -> io::Result<()> {
        if dir.as_os_str().is_empty() || dir.is_dir() {
            return Ok(());
        }
        std::fs::create_dir_all(dir)?;
        self.restrict(dir, None)
    }
}

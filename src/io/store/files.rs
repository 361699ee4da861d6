//! Writes that a kill cannot tear.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::readers::Readers;
use crate::base::error::{Error, Result};
use crate::base::platform::{mode_and_group, permissions};

const TEMP_SUFFIX: &str = ".aside";
const RANDOM_LETTERS: usize = 10;

/// A file with a random name that no other has.
pub fn new_file(dir: &Path, prefix: &str, suffix: &str, readers: Readers) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    permissions(0o666 & readers.mask()).into_iter().for_each(|permissions| _ = builder.permissions(permissions));
    let file = builder.prefix(prefix).rand_bytes(RANDOM_LETTERS).suffix(suffix).tempfile_in(dir)?;
    readers.restrict(file.path(), None).map(|()| file)
}

/// A file to be written, and who may read it.
#[derive(Clone, Debug)]
pub struct Target {
    pub path: PathBuf,
    pub readers: Readers,
    /// The mode and group of a file of this name that was moved out of the way.
    pub(super) moved: Option<(u32, u32)>,
}

impl Target {
    pub fn new(path: impl Into<PathBuf>, readers: Readers) -> Self {
        Self { path: path.into(), readers, moved: None }
    }

    /// Opens the file to read and append, and makes it if it is not there.
    pub fn open_to_append(&self) -> Result<File> {
        let failed = |cause| Error::unwritable(&self.path, cause);
        self.readers.create_dir(parent(&self.path)).map_err(failed)?;
        let file = File::options().read(true).append(true).create(true).open(&self.path).map_err(failed)?;
        self.readers.restrict(&self.path, None).map_err(failed).map(|()| file)
    }
}

/// The files that a killed job left in a folder, as [`TempFile`] names them.
pub fn temp_files(dir: &Path) -> Vec<PathBuf> {
    let is_ours = |path: &PathBuf| {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let random = name.strip_prefix('.').and_then(|name| name.rsplit_once('.'));
        random.is_some_and(|(_, random)| random.len() == RANDOM_LETTERS)
    };
    files_ending(dir, TEMP_SUFFIX).into_iter().filter(is_ours).collect()
}

/// A file written beside its target. It replaces the target when committed, keeping its mode, and is deleted if dropped.
pub struct TempFile {
    file: BufWriter<NamedTempFile>,
    target: Target,
}

impl TempFile {
    pub fn new(target: &Target) -> Result<Self> {
        let (path, prefix) = (&target.path, format!(".{}.", target.path.file_name().unwrap_or_default().display()));
        let readers = target.readers.and(Readers::of_file(path));
        let file = new_file(parent(path), &prefix, TEMP_SUFFIX, readers)
            .map_err(|cause| Error::unwritable(path, cause.kind()))?;
        Ok(Self { file: BufWriter::with_capacity(1 << 16, file), target: target.clone() })
    }

    pub fn path(&self) -> &Path {
        self.file.get_ref().path()
    }

    pub fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::unwritable(&self.target.path, cause)
    }

    pub fn write_with(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write(&mut self.file).map_err(|cause| self.failed(cause.kind()))
    }

    /// Appends rows of CSV.
    pub fn write_rows(
        &mut self,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = impl AsRef<[u8]>>>,
    ) -> Result<()> {
        self.write_with(|out| {
            let mut table = csv::Writer::from_writer(out);
            rows.into_iter().try_for_each(|row| table.write_record(row))?;
            table.flush()
        })
    }

    /// Puts every byte on the disk. After this only the rename is left to fail.
    pub fn sync(&mut self) -> Result<()> {
        let done = self.file.flush().and_then(|()| synced(self.file.get_ref().as_file().sync_all()));
        done.map_err(|cause| self.failed(cause.kind()))
    }

    pub fn commit(mut self) -> Result<()> {
        self.sync()?;
        let Self { file, target: Target { path, readers, moved } } = self;
        let failed = |cause| Error::unwritable(&path, cause);
        readers.restrict(file.get_ref().path(), mode_and_group(&path).or(moved)).map_err(failed)?;
        file.into_parts().0.persist(&path).map_err(|cause| failed(cause.error))?;
        sync_parent(&path);
        Ok(())
    }
}

pub fn write_atomically(target: &Target, bytes: &[u8]) -> Result<()> {
    let mut temp_file = TempFile::new(target)?;
    temp_file.write_with(|file| file.write_all(bytes))?;
    temp_file.commit()
}

/// Writes all the files, or none if one cannot be written or would replace a different file unasked.
pub fn write_files(files: Vec<(PathBuf, impl AsRef<[u8]>)>, overwrite: bool, readers: Readers) -> Result<()> {
    let differs = |path: &Path, bytes: &[u8]| path.exists() && std::fs::read(path).ok().as_deref() != Some(bytes);
    if let Some((path, _)) = files.iter().find(|(path, bytes)| !overwrite && differs(path, bytes.as_ref())) {
        return Err(Error::input(
            path.display(),
            "a different file is there already",
            "choose another --out, or add --overwrite",
        ));
    }
    let mut written = Vec::new();
    for (path, bytes) in files {
        readers.create_dir(parent(&path)).map_err(|cause| Error::unwritable(&path, cause))?;
        let mut temp_file = TempFile::new(&Target::new(path, readers))?;
        temp_file.write_with(|file| file.write_all(bytes.as_ref()))?;
        temp_file.sync()?;
        written.push(temp_file);
    }
    written.into_iter().try_for_each(TempFile::commit)
}

pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The outcome of a sync, which is no failure on a volume that has no such call, as some network ones do not.
pub fn synced(outcome: io::Result<()>) -> io::Result<()> {
    let is_absent = |cause: &io::Error| {
        matches!(cause.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
            || cause.raw_os_error() == Some(libc::ENOTSUP)
    };
    outcome.or_else(|cause| if is_absent(&cause) { Ok(()) } else { Err(cause) })
}

/// Makes a new name last. Some file systems cannot sync a folder, and need not.
pub fn sync_parent(path: &Path) {
    let _ = File::open(parent(path)).and_then(|folder| folder.sync_all());
}

/// The files of a folder whose names end with `suffix`, in order.
pub fn files_ending(dir: &Path, suffix: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> =
        entries.map(|entry| entry.path()).filter(|path| path.to_string_lossy().ends_with(suffix)).collect();
    paths.sort();
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_volume_that_cannot_sync_is_no_failure_and_a_full_one_is() {
        let is_fine = |code: i32| synced(Err(io::Error::from_raw_os_error(code))).is_ok();
        assert_eq!(
            [libc::EINVAL, libc::ENOTSUP, libc::ENOSYS, libc::ENOSPC, libc::EIO].map(is_fine),
            [true, true, true, false, false]
        );
    }
}

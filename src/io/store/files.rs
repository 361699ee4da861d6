//! Writes that a kill cannot tear.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::base::error::{Error, Result};
use crate::base::platform::shared_permissions;

pub const TEMP_SUFFIX: &str = ".aside";

/// A file with a random name that no other has, and the user's usual permissions.
pub fn new_file(dir: &Path, prefix: &str, suffix: &str) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    shared_permissions().into_iter().for_each(|permissions| _ = builder.permissions(permissions));
    builder.prefix(prefix).rand_bytes(10).suffix(suffix).tempfile_in(dir)
}

/// A file written beside its target. It replaces the target when committed, and is deleted if dropped.
pub struct TempFile {
    file: BufWriter<NamedTempFile>,
    target: PathBuf,
}

impl TempFile {
    pub fn new(target: &Path) -> Result<Self> {
        let prefix = format!(".{}.", target.file_name().unwrap_or_default().display());
        let file =
            new_file(parent(target), &prefix, TEMP_SUFFIX).map_err(|cause| Error::unwritable(target, cause.kind()))?;
        Ok(Self { file: BufWriter::with_capacity(1 << 16, file), target: target.to_owned() })
    }

    pub fn path(&self) -> &Path {
        self.file.get_ref().path()
    }

    pub fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::unwritable(&self.target, cause)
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
        let synced = self.file.flush().and_then(|()| self.file.get_ref().as_file().sync_all());
        synced.map_err(|cause| self.failed(cause.kind()))
    }

    pub fn commit(mut self) -> Result<()> {
        self.sync()?;
        let Self { file, target } = self;
        file.into_parts().0.persist(&target).map_err(|cause| Error::unwritable(&target, cause.error))?;
        sync_parent(&target);
        Ok(())
    }
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut temp_file = TempFile::new(path)?;
    temp_file.write_with(|file| file.write_all(bytes))?;
    temp_file.commit()
}

/// Writes all the files, or none if one cannot be written or would replace a different file unasked.
pub fn write_files(files: Vec<(PathBuf, impl AsRef<[u8]>)>, overwrite: bool) -> Result<()> {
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
        std::fs::create_dir_all(parent(&path)).map_err(|cause| Error::unwritable(&path, cause))?;
        let mut temp_file = TempFile::new(&path)?;
        temp_file.write_with(|file| file.write_all(bytes.as_ref()))?;
        temp_file.sync()?;
        written.push(temp_file);
    }
    written.into_iter().try_for_each(TempFile::commit)
}

pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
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

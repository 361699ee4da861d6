//! The file of an unfinished fetch: a line of JSON that identifies the fetch, and then a line for each block.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek, Write};
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::osrm::DriveBlock;
use crate::base::error::{Error, Result};
use crate::io::store::{Lease, LeaseMode, Target, check_format};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct ProgressHead {
    format: u32,
    /// The hash of the places and the profile.
    key: String,
}

pub struct ProgressFile {
    path: PathBuf,
    file: File,
    pub blocks: usize,
    _lease: Lease,
}

impl ProgressFile {
    /// Opens the file, keeping the complete blocks of an earlier start.
    pub fn open(out: &Target, key: String) -> Result<Self> {
        let path = out.path.with_added_extension("partial");
        let failed = |cause| Error::unwritable(&path, cause);
        let Some(lease) = Lease::take(&path, LeaseMode::Exclusive, Duration::ZERO)? else {
            let remedy = "wait for it, or choose another --out";
            return Err(Error::input(path.display(), "another command is fetching this matrix", remedy));
        };
        let mut file = Target::new(&path, out.readers).open_to_append()?;
        let (mut reader, mut line, mut length, mut lines) = (BufReader::new(&file), Vec::new(), 0, 0_usize);
        while reader.read_until(b'\n', &mut line).map_err(failed)? > 0 && line.ends_with(b"\n") {
            if lines == 0 {
                let head = serde_json::from_slice::<ProgressHead>(&line).ok();
                head.iter().try_for_each(|head| check_format(&path, "fetch", head.format, FORMAT))?;
                if head.is_none_or(|head| head.key != key) {
                    let cause = "this is an unfinished fetch of other places, or with other options";
                    let remedy = "delete it to start afresh, or choose another --out";
                    return Err(Error::input(path.display(), cause, remedy));
                }
            } else if serde_json::from_slice::<DriveBlock>(&line).is_err() {
                break;
            }
            (length, lines) = (length + std::mem::take(&mut line).len(), lines + 1);
        }
        let head = serde_json::json!(ProgressHead { format: FORMAT, key }).to_string();
        if lines == 0 && !head.as_bytes().starts_with(&line) {
            let remedy = "move it away, or choose another --out";
            return Err(Error::input(
                path.display(),
                "the fetch needs this name, and the file is not one of ours",
                remedy,
            ));
        }
        file.set_len(length as u64).map_err(failed)?;
        if lines == 0 {
            writeln!(file, "{head}").map_err(failed)?;
        }
        Ok(Self { path, file, blocks: lines.saturating_sub(1), _lease: lease })
    }

    pub fn add(&mut self, block: &DriveBlock) -> Result<()> {
        self.blocks += 1;
        let line = serde_json::to_string(block).unwrap_or_default() + "\n";
        self.file.write_all(line.as_bytes()).map_err(|cause| Error::unwritable(&self.path, cause))
    }

    pub fn read(&mut self) -> Result<impl Iterator<Item = Result<DriveBlock>>> {
        self.file.rewind().map_err(|cause| Error::unreadable(&self.path, cause))?;
        let block = |line: std::io::Result<String>| Ok(serde_json::from_str(&line?)?);
        let blocks = BufReader::new(&self.file).lines().skip(1).map(block);
        Ok(blocks.map(|block: std::io::Result<DriveBlock>| block.map_err(|cause| Error::unreadable(&self.path, cause))))
    }

    pub fn discard(self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

//! What lets `status` count a million runs without reading them: an index beside each journal, and the list of the job's runs.
//!
//! Each file is a line that names its format, and then records of one size. An index may lag behind its journal or be
//! missing, and nothing but a count relies on it.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::files::{Target, write_atomically};
use super::folder::{Folder, INDEX_SUFFIX, ROSTER};
use super::readers::Readers;
use crate::base::error::Result;

/// Its records are a run's key, the line's time and length, and its standing.
const INDEX_HEADER: &[u8] = b"goldenhour index 1\n";
const RECORD_BYTES: usize = 16 + 8 + 4 + 1;
/// Its records are the keys of the job's runs.
const ROSTER_HEADER: &[u8] = b"goldenhour runs 1\n";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum RunStanding {
    Retired,
    Failed,
    Finished,
}

/// A run's key as a number, when a line was written about it, and what that says.
pub type IndexItem = ([u8; 16], u64, RunStanding);

pub fn packed(key: &str) -> Option<[u8; 16]> {
    u128::from_str_radix(key, 16).ok().map(u128::to_be_bytes)
}

/// Appends to a journal's index, until a write fails.
pub struct IndexWriter(Option<File>);

impl IndexWriter {
    pub fn new(journal: &Path, readers: Readers) -> Self {
        let file = Target::new(journal.with_extension(&INDEX_SUFFIX[1..]), readers).open_to_append().ok();
        Self(file.and_then(|mut file| file.write_all(INDEX_HEADER).ok().map(|()| file)))
    }

    /// Each item comes with the length of its line.
    pub fn add(&mut self, lines: impl Iterator<Item = (IndexItem, usize)>) {
        let record = |((key, at, standing), length): (IndexItem, usize)| {
            [&key[..], &at.to_le_bytes(), &(length as u32).to_le_bytes(), &[standing as u8]].concat()
        };
        let bytes: Vec<u8> = lines.flat_map(record).collect();
        self.0.take_if(|file| file.write_all(&bytes).is_err());
    }
}

/// The items of a journal's index, and the bytes of the journal that they cover.
pub fn read(journal: &Path) -> (Vec<IndexItem>, u64) {
    let bytes = std::fs::read(journal.with_extension(&INDEX_SUFFIX[1..])).unwrap_or_default();
    let item = |record: &[u8; RECORD_BYTES]| {
        let (key, rest) = record.split_first_chunk()?;
        let (at, rest) = rest.split_first_chunk()?;
        let (length, rest) = rest.split_first_chunk()?;
        let standing = *[RunStanding::Retired, RunStanding::Failed, RunStanding::Finished].get(usize::from(rest[0]))?;
        Some(((*key, u64::from_le_bytes(*at), standing), u32::from_le_bytes(*length))).filter(|record| record.1 > 0)
    };
    let (records, mut covered) = (bytes.strip_prefix(INDEX_HEADER).unwrap_or_default().as_chunks().0, 0);
    let items = records.iter().map_while(item).map(|(item, length)| (covered += u64::from(length), item).1).collect();
    (items, covered)
}

pub fn write_roster<'a>(folder: &Folder, keys: impl Iterator<Item = &'a str>) -> Result<()> {
    let bytes: Vec<u8> =
        ROSTER_HEADER.iter().copied().chain(keys.flat_map(|key| packed(key).unwrap_or_default())).collect();
    let target = folder.state_target(ROSTER);
    if std::fs::read(&target.path).is_ok_and(|stored| stored == bytes) {
        Ok(())
    } else {
        write_atomically(&target, &bytes)
    }
}

/// The keys of the runs of the job that last started in the folder, unless its release kept no list.
pub fn read_roster(folder: &Folder) -> Option<Vec<[u8; 16]>> {
    Some(std::fs::read(folder.state().join(ROSTER)).ok()?.strip_prefix(ROSTER_HEADER)?.as_chunks().0.to_vec())
}

//! Finished runs. Each start of a job appends to a journal of its own, so no two processes write one file.
//!
//! A line is a CRC-32 in hexadecimal, a space, and one JSON entry. A line that fails its check is skipped, and its run
//! is solved again. Format 1 has only finished runs. Format 2 adds a [`Mark`], which stands in a run's place.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::files::sync_parent;
use super::folder::{Folder, JOURNAL_SUFFIX as SUFFIX};
use super::index::{self, RunStanding, packed};
use super::starts::now_ms;
use super::version::{Versioned, check_format};
use crate::algorithms::outcome::Outcome;
use crate::base::error::{Error, Result};

const FORMAT: u32 = 2;
/// A finished run is stored as it was in the first format.
const ENTRY_FORMAT: u32 = 1;
const CHECK_LENGTH: usize = 9;

/// All that decides a run's answer: the keys that are not at their defaults, and the hashes of its inputs.
pub type Identity = BTreeMap<String, serde_json::Value>;

/// What a run's answer rests on beyond its identity, which another release may change.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RunBasis {
    /// The model's revision.
    pub revision: u32,
    /// The revision of the reading of its tables, which is 0 unless a correction to that reading has changed them.
    #[serde(default)]
    pub reading: u32,
    /// The revision of the router, if its drives come from a map.
    #[serde(default)]
    pub roads: u32,
    /// Its time limit, where that is no part of its identity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub time_limit_s: Option<f64>,
    /// The keys that were at their defaults.
    pub defaults: BTreeMap<String, serde_json::Value>,
}

impl Default for RunBasis {
    /// The first release stored no basis. These are those of its defaults that have changed since.
    fn default() -> Self {
        let defaults = [("params.max_flight_share", serde_json::Value::Null), ("area.days", 365.into())];
        Self {
            revision: 1,
            reading: 0,
            roads: 0,
            time_limit_s: None,
            defaults: defaults.map(|(key, value)| (key.to_owned(), value)).into(),
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct JournalEntry {
    format: u32,
    /// The hash of the identity.
    pub key: String,
    pub identity: Identity,
    #[serde(default)]
    pub basis: RunBasis,
    /// When it was solved, in milliseconds from 1970. Of two entries for one run, the later stands.
    #[serde(default)]
    pub solved_at: u64,
    pub outcome: Outcome,
}

impl JournalEntry {
    pub fn new(key: String, identity: Identity, basis: RunBasis, outcome: Outcome) -> Self {
        Self { format: ENTRY_FORMAT, key, identity, basis, solved_at: now_ms(), outcome }
    }

    pub fn line(&self) -> JournalLine {
        JournalLine {
            key: self.key.clone(),
            solved_at: self.solved_at,
            standing: RunStanding::Finished,
            text: line_of(self),
        }
    }

    pub fn parse(line: &[u8]) -> Option<Self> {
        serde_json::from_slice(checked(line)?).ok()
    }
}

/// Why a run has no result that stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    /// Its stored result is to be solved again.
    Retired,
    /// Its solver failed, or it crashed twice, with this cause.
    Failed(String),
}

/// A line of a journal, with what the index keeps of it.
#[derive(Serialize, Deserialize)]
pub struct JournalLine {
    pub key: String,
    solved_at: u64,
    standing: RunStanding,
    pub text: String,
}

impl JournalLine {
    pub fn failed(key: &str, cause: String) -> Self {
        Self::marked(key, now_ms(), Mark::Failed(cause))
    }

    fn marked(key: &str, solved_at: u64, mark: Mark) -> Self {
        let head = LineHead { format: FORMAT, key: key.into(), solved_at, mark: Some(mark) };
        Self { key: key.into(), solved_at, standing: head.standing(), text: line_of(&head) }
    }
}

impl LineHead {
    fn standing(&self) -> RunStanding {
        match self.mark {
            None => RunStanding::Finished,
            Some(Mark::Retired) => RunStanding::Retired,
            Some(Mark::Failed(_)) => RunStanding::Failed,
        }
    }
}

/// What every sound line of a folder's journals says of its run, from their indexes as far as those go.
pub fn standings(folder: &Folder) -> Result<Vec<index::IndexItem>> {
    let mut all = Vec::new();
    for path in folder.state_files(SUFFIX) {
        let unreadable = |cause| Error::unreadable(&path, cause);
        let (items, indexed) = index::read(&path);
        all.extend(items);
        let mut rest = BufReader::new(File::open(&path).map_err(unreadable)?);
        rest.seek(SeekFrom::Start(indexed)).map_err(unreadable)?;
        let mut line = Vec::new();
        while rest.read_until(b'\n', &mut line).map_err(unreadable)? > 0 {
            let head = checked(&line).and_then(|json| serde_json::from_slice::<LineHead>(json).ok());
            all.extend(head.and_then(|head| Some((packed(&head.key)?, head.solved_at, head.standing()))));
            line.clear();
        }
    }
    Ok(all)
}

/// What every line starts with. Of two lines for one run, the one with the later `solved_at` stands.
#[derive(Serialize, Deserialize)]
struct LineHead {
    format: u32,
    key: String,
    #[serde(default)]
    solved_at: u64,
    mark: Option<Mark>,
}

fn line_of(content: &impl Serialize) -> String {
    let json = serde_json::to_string(content).expect("an entry is plain data");
    format!("{:08x} {json}\n", crc32fast::hash(json.as_bytes()))
}

/// The JSON of a whole line whose check holds.
fn checked(line: &[u8]) -> Option<&[u8]> {
    let (check, json) = line.strip_suffix(b"\n")?.split_at_checked(CHECK_LENGTH)?;
    (check == format!("{:08x} ", crc32fast::hash(json)).as_bytes()).then_some(json)
}

/// This job's own journal, which is made when the first run finishes.
pub struct JournalWriter {
    folder: Folder,
    file: Option<(File, PathBuf, index::IndexWriter)>,
}

impl JournalWriter {
    pub fn new(folder: &Folder) -> Self {
        Self { folder: folder.clone(), file: None }
    }

    /// Returns once the lines are on the disk.
    pub fn append(&mut self, lines: &[JournalLine]) -> Result<()> {
        let (file, path, index) = match &mut self.file {
            Some(open) => open,
            none => {
                let state = self.folder.state();
                let made = super::files::new_file(&state, "runs-", SUFFIX, self.folder.readers)
                    .and_then(|file| Ok(file.keep()?));
                let (file, path) = made.map_err(|cause| Error::unwritable(&state, cause.kind()))?;
                sync_parent(&path);
                let index = index::IndexWriter::new(&path, self.folder.readers);
                none.insert((file, path, index))
            }
        };
        let text: String = lines.iter().map(|line| &*line.text).collect();
        file.write_all(text.as_bytes())
            .and_then(|()| super::files::synced(file.sync_data()))
            .map_err(|cause| Error::unwritable(path, cause))?;
        index.add(
            lines
                .iter()
                .map(|line| ((packed(&line.key).unwrap_or_default(), line.solved_at, line.standing), line.text.len())),
        );
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Location {
    journal: u32,
    offset: u64,
    /// 0 for a mark.
    length: u32,
    solved_at: u64,
}

struct Journal {
    path: PathBuf,
    read_to: u64,
}

/// Where each finished run stands in the folder's journals. The entries stay on disk.
pub struct FinishedRuns {
    folder: Folder,
    journals: Vec<Journal>,
    /// By the key as a number, since a job may have a million.
    locations: BTreeMap<[u8; 16], Location>,
    /// The cause for each run whose latest line is a failure.
    failures: BTreeMap<[u8; 16], String>,
}

impl FinishedRuns {
    pub fn read(folder: &Folder) -> Result<Self> {
        let mut finished = Self {
            folder: folder.clone(),
            journals: Vec::new(),
            locations: BTreeMap::new(),
            failures: BTreeMap::new(),
        };
        finished.refresh()?;
        Ok(finished)
    }

    /// Takes in what has been appended since, by this job or by other shards.
    pub fn refresh(&mut self) -> Result<()> {
        for path in self.folder.state_files(SUFFIX) {
            let index = self.journals.iter().position(|journal| journal.path == path).unwrap_or(self.journals.len());
            if index == self.journals.len() {
                self.journals.push(Journal { path, read_to: 0 });
            }
            self.read_on(index)?;
        }
        Ok(())
    }

    fn read_on(&mut self, index: usize) -> Result<()> {
        let Journal { path, read_to } = &mut self.journals[index];
        let unreadable = |cause| Error::unreadable(path, cause);
        let mut file = BufReader::new(File::open(&*path).map_err(unreadable)?);
        file.seek(SeekFrom::Start(*read_to)).map_err(unreadable)?;
        let mut line = Vec::new();
        // A last line with no end is still being written, or was cut short by a kill.
        while file.read_until(b'\n', &mut line).map_err(unreadable)? > 0 && line.ends_with(b"\n") {
            match checked(&line).map(|json| (json, serde_json::from_slice::<LineHead>(json))) {
                Some((_, Ok(LineHead { format: ..=FORMAT, key, solved_at, mark }))) if let Some(key) = packed(&key) => {
                    if self.locations.get(&key).is_none_or(|known| known.solved_at < solved_at) {
                        let (journal, length) = (index as u32, if mark.is_some() { 0 } else { line.len() as u32 });
                        let location = Location { journal, offset: *read_to, length, solved_at };
                        self.locations.insert(key, location);
                        match mark {
                            Some(Mark::Failed(cause)) => self.failures.insert(key, cause),
                            _ => self.failures.remove(&key),
                        };
                    }
                }
                other => {
                    let version = other.and_then(|(json, _)| serde_json::from_slice::<Versioned>(json).ok());
                    version.map_or(Ok(()), |version| check_format(path, "journal", version.format, FORMAT))?;
                    tracing::warn!("{}: the entry at byte {read_to} is damaged and is skipped", path.display());
                }
            }
            *read_to += line.len() as u64;
            line.clear();
        }
        Ok(())
    }

    pub fn keys(&self) -> impl Iterator<Item = String> {
        let finished = self.locations.iter().filter(|(_, location)| location.length > 0);
        finished.map(|(&key, _)| format!("{:032x}", u128::from_be_bytes(key)))
    }

    pub fn count(&self) -> usize {
        self.locations.values().filter(|location| location.length > 0).count()
    }

    pub fn contains(&self, key: &str) -> bool {
        self.locate(key).is_some()
    }

    /// Why a run failed when it was last tried, if it did.
    pub fn failure(&self, key: &str) -> Option<&str> {
        (!self.failures.is_empty()).then(|| self.failures.get(&packed(key)?))?.map(String::as_str)
    }

    /// Makes some runs count as unfinished, for every job in the folder, until they are solved again. Their entries stay.
    pub fn retire(&mut self, keys: &[&str]) -> Result<()> {
        let line = |key: &&str| Some(JournalLine::marked(key, self.locate(key)?.solved_at + 1, Mark::Retired));
        self.append(&keys.iter().filter_map(line).collect::<Vec<_>>())
    }

    /// Adds some lines, in a journal of their own.
    pub fn append(&mut self, lines: &[JournalLine]) -> Result<()> {
        if !lines.is_empty() {
            JournalWriter::new(&self.folder).append(lines)?;
        }
        self.refresh()
    }

    fn locate(&self, key: &str) -> Option<&Location> {
        self.locations.get(&packed(key)?).filter(|location| location.length > 0)
    }

    pub fn get(&self, key: &str) -> Result<Option<JournalEntry>> {
        let Some(&Location { journal, offset, length, .. }) = self.locate(key) else { return Ok(None) };
        let (path, mut line) = (&self.journals[journal as usize].path, vec![0; length as usize]);
        File::open(path)
            .and_then(|mut file| file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut line)))
            .map_err(|cause| Error::unreadable(path, cause))?;
        JournalEntry::parse(&line)
            .map(Some)
            .ok_or_else(|| Error::unreadable(path, format_args!("the entry at byte {offset} is not a run")))
    }
}

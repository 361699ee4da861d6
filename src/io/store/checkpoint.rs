//! The saved state of a run under way.
//!
//! A file is a text line, "goldenhour checkpoint FORMAT CRC", then CBOR. The save before the last is kept beside it.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::files::{Target, TempFile};
use super::folder::{CHECKPOINT_SUFFIXES as SUFFIXES, Folder};
use super::journal::{Identity, RunBasis};
use super::version::check_format;
use crate::algorithms::outcome::TracePoint;
use crate::base::error::{Error, Result};

const MAGIC: &str = "goldenhour checkpoint ";
const FORMAT: u32 = 1;

/// What the runner knows of a run, beside its method's state.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct History {
    pub steps: u64,
    /// Time spent, over all starts.
    pub seconds: f64,
    pub trace: Vec<TracePoint>,
    /// The outcome as JSON, once the method has ended. The state is then that of the plan's validation.
    #[serde(default)]
    pub solved: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    pub identity: Identity,
    #[serde(default)]
    pub basis: RunBasis,
    #[serde(rename = "course")]
    pub history: History,
    /// The method's state, itself CBOR.
    #[serde(with = "serde_bytes")]
    pub state: Vec<u8>,
}

fn paths(folder: &Folder, key: &str) -> [PathBuf; 2] {
    SUFFIXES.map(|suffix| folder.state().join(format!("{key}{suffix}")))
}

pub fn save(folder: &Folder, key: &str, checkpoint: &Checkpoint) -> Result<()> {
    let [latest, previous] = paths(folder, key);
    let mut body = Vec::new();
    ciborium::into_writer(checkpoint, &mut body).map_err(|cause| Error::unwritable(&latest, cause))?;
    let mut temp_file = TempFile::new(&Target::new(&latest, folder.readers))?;
    temp_file.write_with(|file| {
        writeln!(file, "{MAGIC}{FORMAT} {:08x}", crc32fast::hash(&body)).and_then(|()| file.write_all(&body))
    })?;
    temp_file.sync()?;
    // A damaged save must not displace a good one.
    if matches!(read(&latest), Ok(Some(_))) {
        let _ = std::fs::rename(&latest, previous);
    }
    temp_file.commit()
}

/// The last good save of a run, if it has one. `on_damage` hears of each file that is passed over.
pub fn load(folder: &Folder, key: &str, on_damage: impl Fn(&Path)) -> Result<Option<Checkpoint>> {
    for path in paths(folder, key).iter().filter(|path| path.exists()) {
        match read(path)? {
            Some(checkpoint) => return Ok(Some(checkpoint)),
            None => on_damage(path),
        }
    }
    Ok(None)
}

/// `None` if the file is missing or damaged.
fn read(path: &Path) -> Result<Option<Checkpoint>> {
    let bytes = std::fs::read(path).unwrap_or_default();
    let (header, body) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1));
    let header = String::from_utf8_lossy(header);
    let mut fields = header.strip_prefix(MAGIC).unwrap_or_default().split_whitespace();
    let Some(format) = fields.next().and_then(|format| format.parse().ok()) else { return Ok(None) };
    check_format(path, "checkpoint", format, FORMAT)?;
    let is_whole = fields.next() == Some(&format!("{:08x}", crc32fast::hash(body)));
    Ok(is_whole.then(|| ciborium::from_reader(body).ok()).flatten())
}

pub fn remove(folder: &Folder, key: &str) {
    for path in paths(folder, key) {
        let _ = std::fs::remove_file(path);
    }
}

/// The keys of the runs that have a save.
pub fn keys(folder: &Folder) -> Vec<String> {
    let files = SUFFIXES.into_iter().flat_map(|suffix| folder.state_files(suffix));
    let mut keys: Vec<String> = files.filter_map(|path| Some(path.file_stem()?.to_str()?.to_owned())).collect();
    keys.sort();
    keys.dedup();
    keys
}

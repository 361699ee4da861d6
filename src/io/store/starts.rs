//! What each start of a job leaves in `state/` about itself: where and how long it ran, and any run that crashed it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};

use super::files::write_atomically;
use super::folder::{CRASH_SUFFIX, Folder, START_SUFFIX};
use crate::base::error::Result;

const FORMAT: u32 = 1;

/// Milliseconds from 1970.
pub fn now_ms() -> u64 {
    UNIX_EPOCH.elapsed().map_or(0, |time| time.as_millis() as u64)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Start {
    pub format: u32,
    /// Slurm's name for the job or the array's task.
    pub slurm_job: Option<String>,
    pub shard: Option<String>,
    pub hosts: Vec<String>,
    pub cores: usize,
    pub began_ms: u64,
    /// When this was last written.
    pub updated_ms: u64,
    /// The runs that were under way then, and those that it had solved.
    pub running: usize,
    pub solved: usize,
    /// Whether it came to the end of its runs, and did not stop early.
    pub has_ended: bool,
}

impl Start {
    pub fn write(&mut self, folder: &Folder) -> Result<()> {
        (self.format, self.updated_ms) = (FORMAT, now_ms());
        let name = format!("{}-{}{START_SUFFIX}", self.began_ms, self.shard.as_deref().unwrap_or("whole"));
        write_atomically(&folder.state_target(&name), &serde_json::to_vec(self).unwrap_or_default())
    }

    /// Those of a folder that this release can read, in order.
    pub fn all(folder: &Folder) -> Vec<Self> {
        let read = |path: PathBuf| serde_json::from_slice::<Self>(&std::fs::read(path).ok()?).ok();
        folder.state_files(START_SUFFIX).into_iter().filter_map(read).filter(|start| start.format <= FORMAT).collect()
    }

    pub fn seconds(&self) -> f64 {
        self.updated_ms.saturating_sub(self.began_ms) as f64 / 1e3
    }
}

/// Where a rank that crashes in a run writes why. All the ranks of one start have the same.
pub fn crash_file(folder: &Folder, key: &str, began_ms: u64) -> PathBuf {
    folder.state().join(format!("{key}.{began_ms}{CRASH_SUFFIX}"))
}

/// The crash files of each run that has any, by its key.
pub fn crashes(folder: &Folder) -> BTreeMap<String, Vec<PathBuf>> {
    let key = |path: &Path| Some(path.file_name()?.to_str()?.split('.').next()?.to_owned());
    let mut by_key = BTreeMap::<String, Vec<PathBuf>>::new();
    folder
        .state_files(CRASH_SUFFIX)
        .into_iter()
        .for_each(|path| by_key.entry(key(&path).unwrap_or_default()).or_default().push(path));
    by_key
}

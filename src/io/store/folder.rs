//! A job's output folder: what is in it, and who may write there.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use super::files::{TEMP_SUFFIX, files_ending};
use super::lease::{Lease, Mode};
use crate::base::error::{Error, Result};

/// The ranks of a job that was just killed may hold its lease for a moment longer.
const PATIENCE: Duration = Duration::from_secs(3);

pub const JOURNAL_SUFFIX: &str = ".journal";
/// Of a run's latest checkpoint, and of the one before.
pub const CHECKPOINT_SUFFIXES: [&str; 2] = [".checkpoint", ".previous"];

/// One of several jobs that split a sweep between them, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        let shard = parts.filter(|(index, count)| index < count).map(|(index, count)| Self { index, count });
        shard.ok_or_else(|| "write I/N with I from 0 to N-1, such as 0/4".into())
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-of-{}", self.index, self.count)
    }
}

#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

/// The right to write in a folder.
pub struct Claim {
    /// Whether no other job was at work there when the claim was made.
    pub is_alone: bool,
    dir: PathBuf,
    leases: Vec<Lease>,
}

impl Claim {
    /// Fails if the claim has lapsed, since another job may then have the folder.
    pub fn check(&self) -> Result<()> {
        if self.leases.iter().all(Lease::stands) {
            return Ok(());
        }
        Err(Error::Failed(format!(
            "{}: this job has lost its claim to the folder, which was removed or taken over while the job stood still\n  \
             To fix: run the same command to resume",
            self.dir.display()
        )))
    }
}

impl Folder {
    pub const RESULTS: &str = "results.json";
    pub const TABLE: &str = "results.csv";
    pub const ARRAYS: &str = "results.h5";
    pub const MAP: &str = "plans.geojson";
    pub const ACROSS: &str = "across.csv";
    pub const IMPACT: &str = "impact.csv";
    pub const REPORT: &str = "report.html";
    pub const ATLAS: &str = "atlas.json";
    pub const RECORD: &str = "record.json";
    pub const TIMING: &str = "timing.json";
    pub const TRAVEL: &str = "travel.h5";
    const PUBLISHED: [&str; 10] = [
        Self::IMPACT,
        Self::REPORT,
        Self::ATLAS,
        Self::ACROSS,
        Self::RESULTS,
        Self::TABLE,
        Self::ARRAYS,
        Self::MAP,
        Self::TIMING,
        Self::RECORD,
    ];

    pub fn new(dir: &Path) -> Self {
        Self(dir.to_owned())
    }

    pub fn dir(&self) -> &Path {
        &self.0
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// What a job publishes, with some further paths. One with a `*` stands for the files that are there and match it.
    pub fn published<'a>(&self, further: impl IntoIterator<Item = &'a str>) -> Vec<PathBuf> {
        let paths = |path: &str| match path.split_once('*') {
            Some((dir, suffix)) => files_ending(&self.0.join(dir), suffix),
            None => vec![self.file(path)],
        };
        Self::PUBLISHED.into_iter().chain(further).flat_map(paths).collect()
    }

    /// Where finished runs, checkpoints and leases are kept.
    pub fn state(&self) -> PathBuf {
        self.0.join("state")
    }

    pub fn create(&self) -> Result<()> {
        if self.0.exists() && !self.0.is_dir() {
            return Err(Error::input(self.0.display(), "this is a file", "give --out a folder"));
        }
        std::fs::create_dir_all(self.state()).map_err(|cause| Error::unwritable(&self.0, cause))
    }

    /// Waits for a turn at one short task, such as starting or publishing, that shards must not do at once.
    pub fn turn(&self, task: &str) -> Result<Lease> {
        Lease::wait(&self.state().join(task))
    }

    /// Claims the folder, or one shard's part of it, and takes the turn to start. `is_same_job` says whether the job that
    /// last started there is this one.
    pub fn claim(&self, shard: Option<Shard>, is_same_job: impl FnOnce() -> Result<bool>) -> Result<(Claim, Lease)> {
        let (job, dir) = (self.state().join("job"), self.0.clone());
        let take = |path: &Path, mode: Mode, rival: &str, remedy: &str| {
            let (cause, remedy) =
                (format!("{rival} is running in this folder"), format!("{remedy}, or choose another --out"));
            Lease::take(path, mode, PATIENCE)?.ok_or_else(|| Error::input(self.0.display(), cause, remedy))
        };
        let wait = "wait for it to end";
        let Some(shard) = shard else {
            let turn = self.turn("start")?;
            let leases = vec![take(&job, Mode::Exclusive, "another job", wait)?];
            return Ok((Claim { is_alone: true, dir, leases }, turn));
        };
        // This may wait out a killed shard's lease, so it comes before the turn.
        let own = take(&self.state().join(format!("shard-{shard}")), Mode::Exclusive, "the same shard", wait)?;
        let turn = self.turn("start")?;
        take(&job, Mode::Shared, "another job", wait)?;
        if !is_same_job()? {
            take(&job, Mode::Exclusive, "a shard of another job", "give every shard the same job and --set")?;
        }
        let is_alone = !Lease::may_be_held(&job);
        let leases = vec![own, take(&job, Mode::Shared, "another job", wait)?];
        Ok((Claim { is_alone, dir, leases }, turn))
    }

    /// The files of the state folder whose names end with `suffix`, in order.
    pub fn state_files(&self, suffix: &str) -> Vec<PathBuf> {
        files_ending(&self.state(), suffix)
    }

    /// Removes what a killed job was in the middle of writing.
    pub fn remove_temp_files(&self) {
        for path in files_ending(&self.0, TEMP_SUFFIX).into_iter().chain(self.state_files(TEMP_SUFFIX)) {
            let _ = std::fs::remove_file(path);
        }
    }

    /// Removes a job's saved work and its `published` files, and nothing else.
    pub fn clear(&self, published: Vec<PathBuf>) -> Result<()> {
        let state = CHECKPOINT_SUFFIXES.into_iter().chain([JOURNAL_SUFFIX]).flat_map(|suffix| self.state_files(suffix));
        let mut present = state.chain(published).filter(|path| path.exists());
        present.try_for_each(|path| std::fs::remove_file(&path).map_err(|cause| Error::unwritable(&path, cause)))
    }
}

//! What a folder does when several nodes use it at once, found by trying.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::files::{Target, write_atomically};
use super::lease::{Lease, LeaseMode};
use super::readers::Readers;
use crate::algorithms::team::Group;
use crate::base::error::{Error, Result};

/// What one rank found. The first three are what a job relies on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Findings {
    /// Whether it could write where rank 0 did.
    pub is_shared: bool,
    /// Whether it saw the next node's file, and then the one that was renamed over it.
    pub sees_renames: bool,
    /// Whether rank 0's lease kept it out.
    pub sees_leases: bool,
    /// Whether rank 0's `flock` kept it out; `None` if the file system has none.
    pub is_locked_out: Option<bool>,
}

impl Findings {
    pub fn is_sound(self) -> bool {
        self.is_shared && self.sees_renames && self.sees_leases
    }
}

/// Tries a scratch folder in `dir` from each of some ranks, one for each node, and gives their findings in that order.
/// Every rank of `world` must call this.
pub fn probe(world: &Group, nodes: &[usize], dir: &Path) -> Result<Vec<Findings>> {
    let scratch = (world.rank() == 0).then(|| tempfile::Builder::new().prefix(".goldenhour-").tempdir_in(dir));
    let made =
        scratch.as_ref().map(|made| made.as_ref().map(|it| it.path().to_owned()).map_err(|it| it.kind().to_string()));
    let made: Option<Result<PathBuf, String>> = world.all_gather(&made).remove(0);
    let inside = made.unwrap_or(Err(String::new())).map_err(|cause| Error::unwritable(dir, cause))?;
    let (lock, lease) = (inside.join("lock"), inside.join("lease"));
    let open_lock = || File::options().read(true).write(true).create(true).truncate(false).open(&lock);
    let held = (world.rank() == 0).then(|| (open_lock().inspect(|file| _ = file.try_lock()), Lease::wait(&lease)));

    let place = nodes.iter().position(|&rank| rank == world.rank());
    let file = |place: usize| inside.join((place % nodes.len()).to_string());
    let mut found = Findings { is_shared: true, sees_renames: true, ..Findings::default() };
    for version in ["first", "second"] {
        world.all_gather(&());
        found.is_shared &= place.is_some_and(|place| {
            write_atomically(&Target::new(file(place), Readers::Anyone), version.as_bytes()).is_ok()
        });
        world.all_gather(&());
        // A network file system may show an old name for a few seconds.
        let is_seen = |next: PathBuf| {
            (0..50).any(|attempt| {
                std::thread::sleep(Duration::from_millis(100) * attempt.min(1));
                File::open(&inside).is_ok() && std::fs::read(&next).is_ok_and(|bytes| bytes == version.as_bytes())
            })
        };
        found.sees_renames &= found.is_shared && place.is_some_and(|place| is_seen(file(place + 1)));
    }
    if found.is_shared {
        found.sees_leases = matches!(Lease::take(&lease, LeaseMode::Exclusive, Duration::ZERO), Ok(None));
        found.is_locked_out = open_lock().ok().and_then(|file| match file.try_lock() {
            Ok(()) => Some(false),
            Err(TryLockError::WouldBlock) => Some(true),
            Err(TryLockError::Error(_)) => None,
        });
    }
    let all = world.all_gather(&found);
    drop(held);
    Ok(nodes.iter().map(|&rank| all[rank]).collect())
}

//! Locks that need none from the file system, whose own may hold only within a node, or silently do nothing.
//!
//! A process makes a file under a name that no other will use, and holds the lease if it then sees no rival's file. It
//! touches the file while it lives. A file whose process has ended is removed by whoever finds it. On the same machine
//! that is known at once, and from another by the file's staying untouched.

use std::collections::HashMap;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::ErrorKind;
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::files::{files_ending, new_file, parent};
use crate::base::error::{Error, Result};
use crate::base::platform::user_id;
use crate::base::text::digest;

const SUFFIX: &str = ".lease";
const RENEWAL: Duration = Duration::from_secs(2);
/// A lease has lapsed once it is seen to stay untouched for this long.
const TERM: Duration = Duration::from_secs(30);
/// Or if it was last touched this long ago, which is more than Slurm lets its nodes' clocks differ.
const LONG_AGO: Duration = Duration::from_secs(360);
/// The range of the pause between two tries.
const PAUSE: (Duration, Duration) = (Duration::from_millis(10), Duration::from_secs(1));

/// The files of this process's leases.
static HELD: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn held() -> MutexGuard<'static, Vec<PathBuf>> {
    HELD.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A name for the processes whose lives this one can see, and its own name among them.
static OWNER: LazyLock<Option<(String, String)>> = LazyLock::new(|| {
    let [boot, host] = ["random/boot_id", "hostname"].map(|name| std::fs::read(format!("/proc/sys/kernel/{name}")));
    let (space, user) = (std::fs::read_link("/proc/self/ns/pid").ok()?, user_id());
    let machine = digest(format!("{:?}", (boot.ok()?, host.ok()?, space, user)).as_bytes());
    Some((machine[..12].to_owned(), process_name("self")?))
});

/// A living process's id and start, which together never recur.
fn process_name(id: &str) -> Option<String> {
    let status = std::fs::read_to_string(format!("/proc/{id}/stat")).ok()?;
    let mut fields = status.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|state| !["Z", "X"].contains(state))?;
    Some(format!("{}_{}", status.split_once(' ')?.0, fields.nth(18)?))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LeaseMode {
    Exclusive,
    Shared,
}

impl LeaseMode {
    fn name(self) -> &'static str {
        if self == Self::Shared { "shared" } else { "sole" }
    }
}

/// The right to use something that a path names, until this is dropped.
pub struct Lease {
    file: PathBuf,
    /// Dropping this ends the thread that renews the lease.
    _renewing: Sender<()>,
}

impl Lease {
    /// Takes the lease, unless a living process holds it for longer than `patience`.
    pub fn take(path: &Path, mode: LeaseMode, patience: Duration) -> Result<Option<Self>> {
        Watch::new(path, mode, TERM).take(patience)
    }

    /// Waits for as long as another process holds the lease.
    pub fn wait(path: &Path) -> Result<Self> {
        Self::take(path, LeaseMode::Exclusive, Duration::MAX)?.ok_or(Error::Stopped)
    }

    /// Whether any process holds the lease, or may. This does not wait to find out.
    pub fn may_be_held(path: &Path) -> bool {
        Watch::new(path, LeaseMode::Exclusive, TERM).look(None) != Rival::None
    }

    /// False if this process stood still for so long that another took it for dead.
    pub fn stands(&self) -> bool {
        let _held = held();
        !File::open(&self.file).is_err_and(|cause| cause.kind() == ErrorKind::NotFound)
    }

    /// For a process that is about to exit without dropping its leases. A thread that then turns to one waits for ever.
    pub fn release_all() {
        for file in ManuallyDrop::new(held()).iter() {
            let _ = std::fs::remove_file(file);
        }
    }

    fn announce(path: &Path, mode: LeaseMode) -> Result<Self> {
        let (machine, process) = OWNER.clone().unwrap_or_default();
        let prefix = format!("{}{}-{machine}-{process}-", stem(path), mode.name());
        let mut held = held();
        let made = new_file(parent(path), &prefix, SUFFIX, super::Readers::Anyone).and_then(|file| Ok(file.keep()?.1));
        let file = made.map_err(|cause| Error::unwritable(path, cause.kind()))?;
        held.push(file.clone());
        let ((renewing, dropped), touched) = (mpsc::channel(), file.clone());
        std::thread::spawn(move || {
            while dropped.recv_timeout(RENEWAL) == Err(RecvTimeoutError::Timeout) {
                let _ = File::options().write(true).open(&touched).and_then(|it| it.set_modified(SystemTime::now()));
            }
        });
        Ok(Self { file, _renewing: renewing })
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.file);
        held().retain(|file| *file != self.file);
    }
}

fn stem(path: &Path) -> String {
    format!(".{}.", path.file_name().unwrap_or_default().display())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Rival {
    None,
    /// One on another machine, which has not been seen to renew its lease.
    Silent,
    Living,
}

/// What a process that wants a lease has seen of its rivals.
struct Watch<'a> {
    path: &'a Path,
    mode: LeaseMode,
    term: Duration,
    /// For each rival's file: its time, when that was first seen, and whether it has been seen to change.
    seen: HashMap<PathBuf, (SystemTime, Instant, bool)>,
}

impl<'a> Watch<'a> {
    fn new(path: &'a Path, mode: LeaseMode, term: Duration) -> Self {
        Self { path, mode, term, seen: HashMap::new() }
    }

    fn take(mut self, patience: Duration) -> Result<Option<Lease>> {
        let (start, mut has_told) = (Instant::now(), false);
        loop {
            match self.look(None) {
                Rival::None => {
                    let lease = Lease::announce(self.path, self.mode)?;
                    // Two that announce at once may both withdraw, but cannot both miss the other.
                    if self.look(Some(&lease.file)) == Rival::None {
                        return Ok(Some(lease));
                    }
                }
                Rival::Living if start.elapsed() >= patience => return Ok(None),
                Rival::Silent if !has_told && self.seen.values().any(|seen| seen.1.elapsed() > 3 * RENEWAL) => {
                    let (path, term) = (self.path.display(), self.term.as_secs());
                    tracing::info!("{path} is held from another node; if that stays silent for {term} s, this goes on");
                    has_told = true;
                }
                Rival::Silent | Rival::Living => {}
            }
            let jitter = 0.5 + (RandomState::new().hash_one(0) % 1000) as f64 / 1000.0;
            std::thread::sleep((start.elapsed() / 8).clamp(PAUSE.0, PAUSE.1).mul_f64(jitter));
        }
    }

    /// The liveliest rival. The files of those that have ended are removed.
    fn look(&mut self, own: Option<&Path>) -> Rival {
        let (stem, files) = (stem(self.path), files_ending(parent(self.path), SUFFIX));
        self.seen.retain(|file, _| files.contains(file));
        let mut liveliest = Rival::None;
        for file in files.iter().filter(|file| own.is_none_or(|own| own.file_name() != file.file_name())) {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            let fields = name.strip_prefix(&stem).unwrap_or_default().split('-').collect::<Vec<_>>();
            let [mode, machine, process, _] = fields[..] else { continue };
            if mode != LeaseMode::Exclusive.name()
                && (mode != LeaseMode::Shared.name() || self.mode == LeaseMode::Shared)
            {
                continue;
            }
            let rival = if OWNER.as_ref().is_some_and(|(ours, _)| ours == machine) {
                let living = process.split_once('_').and_then(|(id, _)| process_name(id));
                if living.as_deref() == Some(process) { Rival::Living } else { Rival::None }
            } else {
                self.judge_by_renewal(file)
            };
            if rival == Rival::None {
                let _ = std::fs::remove_file(file);
            }
            liveliest = liveliest.max(rival);
        }
        liveliest
    }

    fn judge_by_renewal(&mut self, file: &Path) -> Rival {
        // Opening the file makes a network file system fetch its time afresh.
        let touched = File::open(file).and_then(|file| file.metadata()).or_else(|_| file.metadata());
        let touched = match touched.and_then(|about| about.modified()) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Rival::None,
            other => other.unwrap_or_else(|_| SystemTime::now()),
        };
        let seen = self.seen.entry(file.to_owned()).or_insert((touched, Instant::now(), false));
        if seen.0 != touched {
            *seen = (touched, Instant::now(), true);
        }
        let (_, since, has_changed) = *seen;
        match () {
            () if since.elapsed() > self.term => Rival::None,
            () if has_changed => Rival::Living,
            () if touched.elapsed().is_ok_and(|age| age > LONG_AGO) => Rival::None,
            () => Rival::Silent,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    fn try_take(path: &Path, mode: LeaseMode) -> Option<Lease> {
        Lease::take(path, mode, Duration::ZERO).unwrap()
    }

    #[test]
    fn shared_leases_go_together_and_an_exclusive_one_with_no_other() {
        let dir = tempfile::tempdir().unwrap();
        let path = &dir.path().join("job");
        let shared = [try_take(path, LeaseMode::Shared).unwrap(), try_take(path, LeaseMode::Shared).unwrap()];
        assert!(try_take(path, LeaseMode::Exclusive).is_none() && Lease::may_be_held(path));
        assert!(try_take(&dir.path().join("job.2"), LeaseMode::Exclusive).is_some());
        drop(shared);
        let sole = try_take(path, LeaseMode::Exclusive).unwrap();
        assert!(try_take(path, LeaseMode::Shared).is_none() && sole.stands());
        drop(sole);
        assert_eq!(std::fs::read_dir(dir.path()).unwrap().count(), 0);
    }

    #[test]
    fn contenders_take_turns() {
        let (dir, inside) = (tempfile::tempdir().unwrap(), AtomicUsize::new(0));
        let contend = || {
            for _ in 0..20 {
                let _turn = Lease::wait(&dir.path().join("publish")).unwrap();
                assert_eq!(inside.fetch_add(1, SeqCst), 0);
                std::thread::sleep(Duration::from_micros(200));
                inside.fetch_sub(1, SeqCst);
            }
        };
        std::thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(contend)));
    }

    #[test]
    fn a_lease_from_another_machine_stands_while_it_is_renewed() {
        let dir = tempfile::tempdir().unwrap();
        let (path, theirs) = (&dir.path().join("job"), &dir.path().join(".job.sole-elsewhere-1_1-abc.lease"));
        let touch = |ago: u64| File::create(theirs).unwrap().set_modified(SystemTime::now() - Duration::from_secs(ago));
        let mut watch = Watch::new(path, LeaseMode::Shared, TERM);
        touch(10).unwrap();
        assert_eq!(watch.look(None), Rival::Silent);
        touch(5).unwrap();
        assert_eq!(watch.look(None), Rival::Living);
        let brief = Watch::new(path, LeaseMode::Shared, Duration::from_millis(50));
        assert!(brief.take(Duration::ZERO).unwrap().is_some() && !theirs.exists());
        touch(3600).unwrap();
        assert!(!Lease::may_be_held(path));
    }
}

//! The two ways a command fails: input that the user can mend, and everything else.

use std::fmt;
use std::path::Path;

use indexmap::IndexMap;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// One thing wrong with the input: where it is, what it is, and what to do.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Fault {
    pub place: String,
    pub cause: String,
    pub remedy: String,
}

impl Fault {
    pub fn new(place: impl fmt::Display, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { place: place.to_string(), cause: cause.into(), remedy: remedy.into() }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}\n  To fix: {}", self.place, self.cause, self.remedy)
    }
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Exit status 2.
    #[error("{}", .0.iter().map(Fault::to_string).collect::<Vec<_>>().join("\n"))]
    Input(Vec<Fault>),
    /// Exit status 1.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    pub fn input(place: impl fmt::Display, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Fault::new(place, cause, remedy).into()
    }

    /// An input file that cannot be read.
    pub fn unreadable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(path.display(), format!("cannot be read: {cause}"), "check the path and its permissions")
    }

    /// A failed write. Every write goes aside first, so the reassurance is true.
    pub fn unwritable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Failed(format!(
            "{}: cannot be written: {cause}\n  To fix: free some space or allow writing there, then run the same \
             command again. What was stored before is intact.",
            path.display()
        ))
    }

    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Failed(_) => 1,
        }
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Input(vec![fault])
    }
}

/// Collects faults, so that the user sees them together, each only once, and those of one kind side by side.
#[derive(Debug, Default)]
pub struct Faults {
    /// By their place without its row, and their remedy.
    groups: IndexMap<(String, String), Group>,
    unshown: usize,
}

#[derive(Debug, Default)]
struct Group {
    shown: Vec<Fault>,
    more: usize,
    /// The first rows of those.
    rows: Vec<String>,
}

impl Faults {
    const MOST_GROUPS: usize = 60;
    /// In one group: the faults shown in full, and the further rows named.
    const MOST_SHOWN: (usize, usize) = (3, 10);

    pub fn push(&mut self, fault: Fault) {
        let (file, rest) = fault.place.rsplit_once(", row ").unwrap_or((&fault.place, ""));
        let (row, column) = rest.split_once(',').unwrap_or((rest, ""));
        let key = (format!("{file}{column}"), fault.remedy.clone());
        if self.groups.len() >= Self::MOST_GROUPS && !self.groups.contains_key(&key) {
            return self.unshown += 1;
        }
        let group = self.groups.entry(key).or_default();
        if group.shown.contains(&fault) {
            return;
        }
        if group.shown.len() < Self::MOST_SHOWN.0 {
            return group.shown.push(fault);
        }
        group.more += 1;
        if !row.is_empty() && group.rows.len() < Self::MOST_SHOWN.1 && group.rows.last().is_none_or(|last| last != row)
        {
            group.rows.push(row.into());
        }
    }

    /// Keeps the faults of a failed step, and passes any other error on.
    pub fn absorb<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Ok(value) => Ok(Some(value)),
            Err(Error::Input(faults)) => {
                faults.into_iter().for_each(|fault| self.push(fault));
                Ok(None)
            }
            Err(other) => Err(other),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Fails with what has been collected, if anything has.
    pub fn check(&mut self) -> Result<()> {
        let (Self { groups, unshown }, mut shown) = (std::mem::take(self), Vec::new());
        for mut group in groups.into_values() {
            if let Some(last) = group.shown.last_mut().filter(|_| group.more > 0) {
                let rows = if group.rows.is_empty() {
                    String::new()
                } else {
                    format!(", starting at rows {}", group.rows.join(", "))
                };
                last.cause = format!("{}\n  Likewise {} more{rows}.", last.cause, group.more);
            }
            shown.append(&mut group.shown);
        }
        if unshown > 0 {
            shown.push(Fault::new("and more", format!("{unshown} further faults"), "mend those above, and try again"));
        }
        if shown.is_empty() { Ok(()) } else { Err(Error::Input(shown)) }
    }
}

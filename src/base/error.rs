//! The ways a command fails: input that the user can mend, a stop, and everything else.

use std::fmt;
use std::path::Path;

use indexmap::IndexMap;

/// A value, or why there is none.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of thing is wrong with the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum FaultKind {
    /// A job key that the model does not have.
    UnknownKey,
    /// A key's value has the wrong type or range, or is a minimum above its maximum.
    InvalidValue,
    /// Anything else: a fault in a file, or a key that does not fit the area.
    Other,
}

/// One thing wrong with the input.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Fault {
    /// What sort of fault it is.
    pub kind: FaultKind,
    /// Where it is, such as a file and a row.
    pub place: String,
    /// What is wrong there.
    pub cause: String,
    /// What to do about it.
    pub remedy: String,
    /// The parts of `place`, if that is a row of a table.
    pub at: Option<Box<RowPlace>>,
}

/// A row of a table, or one of its cells.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct RowPlace {
    /// The table's file.
    pub file: String,
    /// The row's number, as a spreadsheet shows it.
    pub row: u32,
    /// The column's header.
    pub column: Option<String>,
}

impl Fault {
    pub(crate) fn in_row(
        (file, row): (impl fmt::Display, u32),
        column: Option<&str>,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        let cell = column.map(|column| format!(", column {}", super::text::quoted(column))).unwrap_or_default();
        let at = RowPlace { file: file.to_string(), row, column: column.map(str::to_owned) };
        Self { at: Some(Box::new(at)), ..Self::new(format!("{file}, row {row}{cell}"), cause, remedy) }
    }
    pub(crate) fn new(place: impl fmt::Display, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { kind: FaultKind::Other, place: place.to_string(), cause: cause.into(), remedy: remedy.into(), at: None }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}\n  To fix: {}", self.place, self.cause, self.remedy)
    }
}

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input has faults that the user can mend.
    #[error("{}", .0.iter().map(Fault::to_string).collect::<Vec<_>>().join("\n"))]
    Input(Vec<Fault>),
    /// The work was cancelled or signalled. A job that has a folder has saved its work there, and can resume.
    #[error("stopped early")]
    Stopped,
    /// Anything else, such as a full disk.
    #[error("{0}")]
    Failed(String),
}

/// The result of work that can be done without: `None` if its deadline stopped it.
pub fn if_in_time<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Stopped) => Ok(None),
        result => result.map(Some),
    }
}

impl Error {
    pub(crate) fn input(place: impl fmt::Display, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Fault::new(place, cause, remedy).into()
    }

    /// An input file that cannot be read.
    pub(crate) fn unreadable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(path.display(), format!("cannot be read: {cause}"), "check the path and its permissions")
    }

    /// A failed write. Every write goes aside first, so the reassurance is true.
    pub(crate) fn unwritable(path: &Path, cause: impl fmt::Display) -> Self {
        Self::Failed(format!(
            "{}: cannot be written: {cause}\n  To fix: free some space or allow writing there, then run the same \
             command again. What was stored before is intact.",
            path.display()
        ))
    }

    pub(crate) fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) => 2,
            Self::Stopped => 75,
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
    /// By their file or other place, their column and their remedy.
    groups: IndexMap<(String, Option<String>, String), FaultGroup>,
    unshown: usize,
    count: usize,
}

#[derive(Debug, Default)]
struct FaultGroup {
    shown: Vec<Fault>,
    more: usize,
    /// The first rows of those.
    rows: Vec<u32>,
}

impl Faults {
    const MOST_GROUPS: usize = 60;
    /// In one group: the faults shown in full, and the further rows named.
    const MOST_SHOWN: (usize, usize) = (3, 10);

    pub fn push(&mut self, fault: Fault) {
        self.count += 1;
        let key = match fault.at.as_deref() {
            Some(RowPlace { file, column, .. }) => (file.clone(), column.clone(), fault.remedy.clone()),
            None => (fault.place.clone(), None, fault.remedy.clone()),
        };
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
        let row = fault.at.map(|at| at.row).filter(|row| group.rows.last() != Some(row));
        group.rows.extend(row.filter(|_| group.rows.len() < Self::MOST_SHOWN.1));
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

    /// The faults that have been pushed, repeats included.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Fails with what has been collected, if anything has.
    pub fn check(&mut self) -> Result<()> {
        let (Self { groups, unshown, .. }, mut shown) = (std::mem::take(self), Vec::new());
        for mut group in groups.into_values() {
            if let Some(last) = group.shown.last_mut().filter(|_| group.more > 0) {
                let rows = if group.rows.is_empty() {
                    String::new()
                } else {
                    format!(", starting at rows {}", itertools::join(&group.rows, ", "))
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

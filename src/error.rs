//! The two ways a command fails: input that the user can mend, and everything else.

use std::fmt;
use std::path::Path;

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

/// Collects faults, so that the user sees them together and each only once.
#[derive(Debug, Default)]
pub struct Faults {
    shown: Vec<Fault>,
    unshown: usize,
}

impl Faults {
    const MOST_SHOWN: usize = 20;

    pub fn push(&mut self, fault: Fault) {
        if self.shown.contains(&fault) {
            return;
        }
        if self.shown.len() < Self::MOST_SHOWN {
            self.shown.push(fault);
        } else {
            self.unshown += 1;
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
        self.shown.is_empty()
    }

    /// Fails with what has been collected, if anything has.
    pub fn check(&mut self) -> Result<()> {
        let Self { mut shown, unshown } = std::mem::take(self);
        if unshown > 0 {
            shown.push(Fault::new("and more", format!("{unshown} further faults"), "mend those above, and try again"));
        }
        if shown.is_empty() { Ok(()) } else { Err(Error::Input(shown)) }
    }
}

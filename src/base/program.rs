//! How to start this program again: as a solver's child process, or in a batch job.

use std::ffi::OsString;
use std::process::Command;
use std::sync::OnceLock;

static WORDS: OnceLock<Vec<OsString>> = OnceLock::new();

/// Gives the words that start the command line, for a host of this library that can. The first call stands.
pub fn set_program(words: Vec<OsString>) {
    WORDS.get_or_init(|| words);
}

pub fn words() -> Option<&'static [OsString]> {
    WORDS.get().map(Vec::as_slice).filter(|words| !words.is_empty())
}

pub fn command() -> Option<Command> {
    let (program, first) = words()?.split_first()?;
    let mut command = Command::new(program);
    command.args(first);
    Some(command)
}

//! The MPI library: the one that this build links, or in the wheel the one that it finds at run time.

#[cfg(feature = "mpi")]
mod calls;
mod interface;
#[cfg(not(feature = "mpi"))]
mod loading;

use std::sync::OnceLock;

use crate::algorithms::team::waiting::poll_until;
use crate::algorithms::team::{Group, Local};
use crate::base::error::{Error, Result};
use interface::{Helpers, Library};
#[cfg(not(feature = "mpi"))]
use loading::find;

/// The library in use, once MPI has started.
static STARTED: OnceLock<&'static dyn Library> = OnceLock::new();

/// The library, and why it is that one.
#[cfg(feature = "mpi")]
fn find() -> Result<(&'static dyn Library, String)> {
    Ok((&calls::LinkedLibrary, "this build links it".into()))
}

/// Starts MPI, and gives all the ranks and those of this node.
pub fn start() -> Result<(Group, Group)> {
    let library = find()?.0;
    let helpers =
        Helpers { wait: |is_done| poll_until(|| is_done().then_some(())), own_queue: || Box::new(Local::default()) };
    let Some([world, node]) = library.start(helpers) else {
        return Err(Error::input(
            "MPI",
            "this library has no support for threads",
            "load one that has MPI_THREAD_SERIALIZED",
        ));
    };
    STARTED.get_or_init(|| library);
    Ok((Group::of(world), Group::of(node)))
}

pub fn is_at_hand() -> bool {
    find().is_ok()
}

/// Whether ranks would use a library of the MPICH family, which joins by PMI-2 where Open MPI needs PMIx.
pub fn is_mpich() -> bool {
    find().is_ok_and(|(library, _)| !library.version().contains("Open MPI"))
}

pub fn started() -> Option<&'static dyn Library> {
    STARTED.get().copied()
}

fn name(library: &dyn Library) -> String {
    let version = library.version();
    let first = version.split([',', '\n', '\0']).next().unwrap_or_default();
    first.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// The name and version of the library in use.
pub fn version() -> String {
    let linked = || cfg!(feature = "mpi").then(find)?.ok().map(|found| found.0);
    started().or_else(linked).map_or_else(|| "none".into(), name)
}

/// Which library ranks would use and why, or why there is none.
pub fn describe() -> String {
    match find() {
        Ok((library, reason)) => format!("Ranks use {}: {reason}.", name(library)),
        Err(error) => format!("This can run as one process, but not on ranks. {error}"),
    }
}

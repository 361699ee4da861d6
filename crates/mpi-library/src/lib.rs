//! goldenhour's calls to MPI, compiled apart from it. Open MPI and the MPICH family have different binary interfaces, so
//! the wheel holds this library once for each, and `runner::cluster::mpi::loading` picks one at run time.
//!
//! The source files are goldenhour's own, under the module paths that they have there.

#[path = "../../../src/algorithms/team/transport.rs"]
pub mod transport;

mod algorithms {
    pub mod team {
        pub use crate::transport::Transport;
    }
}

#[path = "../../../src/runner/cluster/mpi/calls.rs"]
mod calls;
#[path = "../../../src/runner/cluster/mpi/interface.rs"]
pub mod interface;

/// The build that this library belongs to.
#[unsafe(no_mangle)]
extern "C" fn goldenhour_mpi_build() -> *const std::ffi::c_char {
    interface::BUILD.as_ptr().cast()
}

#[unsafe(no_mangle)]
static GOLDENHOUR_MPI: &dyn interface::Library = &calls::LinkedLibrary;

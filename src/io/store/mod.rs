//! Matrices, checkpoints and results on disk. This is the only user of `hdf5`.
//!
//! Every format has a version. No file is changed in place: each is appended to, or written aside and renamed.

pub mod arrays;
pub mod cache;
pub mod checkpoint;
mod files;
mod folder;
mod h5;
pub mod index;
pub mod journal;
mod lease;
pub mod probe;
mod readers;
mod spool;
pub mod starts;
pub mod user_matrix;
mod version;

pub use files::{Target, TempFile, new_file, parent, write_atomically, write_files};
pub use folder::{Claim, Folder, Shard};
pub use h5::start_hdf5;
pub use lease::{Lease, LeaseMode};
pub use readers::Readers;
pub use spool::Spool;
pub use version::{Versioned, check_format};

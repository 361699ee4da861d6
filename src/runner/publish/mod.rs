//! From stored runs to result files, and to an account of how a job stands.

pub mod pieces;
pub mod result_writer;
pub mod status;

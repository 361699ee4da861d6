//! Vector kernels, the HiGHS layer, queueing formulas, statistics and random streams. Nothing here knows of hospitals.

pub mod lp;
pub mod queueing;
pub mod random;
pub mod regression;
pub mod sensitivity;
pub mod simd;
pub mod statistics;

//! The roads between junctions.

use std::ops::Range;

/// A chain of a way's nodes. Arc 2e runs along edge e's nodes, and arc 2e + 1 against them.
#[derive(Clone, Debug)]
pub struct Edge {
    pub way: u32,
    /// Its part of the roads' `refs`, with both ends.
    pub refs: Range<u32>,
    pub metres: f32,
    /// The time of each arc; infinite if it may not be driven.
    pub seconds: [f32; 2],
    /// The direction in which each arc leaves its junction, in degrees from north.
    pub bearings: [f32; 2],
}

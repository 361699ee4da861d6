//! The operations that every instruction set gives a kernel.

pub const LANES: usize = 64;

/// One byte for each of 64 patients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(64))]
pub struct Block(pub [u8; LANES]);

impl Block {
    pub const fn splat(value: u8) -> Self {
        Self([value; LANES])
    }
}

/// Lane-by-lane operations. A comparison gives one bit a lane, lane 0 lowest.
pub trait Lanes: Copy {
    fn min(self, a: &Block, b: &Block) -> Block;
    fn max(self, a: &Block, b: &Block) -> Block;
    fn less(self, a: &Block, b: &Block) -> u64;
    fn equal(self, a: &Block, b: &Block) -> u64;
}

/// Code to compile for every instruction set. Mark `run`, and the hot functions that it calls, `#[inline(always)]`.
pub trait Kernel {
    type Output;
    fn run(self, lanes: impl Lanes) -> Self::Output;
}

//! Neon, which every 64-bit Arm processor has.

use std::arch::aarch64::*;

use bytemuck::cast;

use super::{Block, Lanes};

#[derive(Clone, Copy, Debug)]
pub struct Neon;

#[inline(always)]
fn zip(a: &Block, b: &Block, combine: impl Fn(uint8x16_t, uint8x16_t) -> uint8x16_t) -> [uint8x16_t; 4] {
    let [a, b]: [[uint8x16_t; 4]; 2] = [cast(a.0), cast(b.0)];
    [combine(a[0], b[0]), combine(a[1], b[1]), combine(a[2], b[2]), combine(a[3], b[3])]
}

/// One bit for each lane of a comparison. Each lane keeps its own bit of a byte, and three pairwise sums gather them.
#[inline(always)]
fn pack(masks: [uint8x16_t; 4]) -> u64 {
    let bits: uint8x16_t = cast([0x8040_2010_0804_0201_u64; 2]);
    // SAFETY: Neon is part of the target.
    unsafe {
        let [a, b, c, d] = masks.map(|mask| vandq_u8(mask, bits));
        let fours = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
        cast::<_, [u64; 2]>(vpaddq_u8(fours, fours))[0]
    }
}

// SAFETY, of each block below: Neon is part of the target.
impl Lanes for Neon {
    #[inline(always)]
    fn min(self, a: &Block, b: &Block) -> Block {
        Block(cast(zip(a, b, |a, b| unsafe { vminq_u8(a, b) })))
    }

    #[inline(always)]
    fn max(self, a: &Block, b: &Block) -> Block {
        Block(cast(zip(a, b, |a, b| unsafe { vmaxq_u8(a, b) })))
    }

    #[inline(always)]
    fn less(self, a: &Block, b: &Block) -> u64 {
        pack(zip(a, b, |a, b| unsafe { vcltq_u8(a, b) }))
    }

    #[inline(always)]
    fn equal(self, a: &Block, b: &Block) -> u64 {
        pack(zip(a, b, |a, b| unsafe { vceqq_u8(a, b) }))
    }
}

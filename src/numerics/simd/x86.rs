//! AVX-512 and AVX2. A value of either type is the proof that the processor has its instructions.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::{Block, Kernel, Lanes};

fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("popcnt")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
}

#[derive(Clone, Copy, Debug)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let has_avx512 = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl");
        (has_avx2() && has_avx512).then_some(Self(()))
    }

    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(enable = "avx512f,avx512bw,avx512vl,avx2,popcnt,bmi1,bmi2")]
        fn compiled<K: Kernel>(lanes: Avx512, kernel: K) -> K::Output {
            kernel.run(lanes)
        }
        // SAFETY: `detect` found every one of these features.
        unsafe { compiled(self, kernel) }
    }
}

impl Lanes for Avx512 {
    #[inline(always)]
    fn min(self, a: &Block, b: &Block) -> Block {
        // SAFETY: `self` proves AVX-512.
        Block(cast(unsafe { _mm512_min_epu8(cast(a.0), cast(b.0)) }))
    }

    #[inline(always)]
    fn max(self, a: &Block, b: &Block) -> Block {
        // SAFETY: `self` proves AVX-512.
        Block(cast(unsafe { _mm512_max_epu8(cast(a.0), cast(b.0)) }))
    }

    #[inline(always)]
    fn less(self, a: &Block, b: &Block) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmplt_epu8_mask(cast(a.0), cast(b.0)) }
    }

    #[inline(always)]
    fn equal(self, a: &Block, b: &Block) -> u64 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_cmpeq_epu8_mask(cast(a.0), cast(b.0)) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        has_avx2().then_some(Self(()))
    }

    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(enable = "avx2,popcnt,bmi1,bmi2")]
        fn compiled<K: Kernel>(lanes: Avx2, kernel: K) -> K::Output {
            kernel.run(lanes)
        }
        // SAFETY: `detect` found every one of these features.
        unsafe { compiled(self, kernel) }
    }
}

#[inline(always)]
fn halves(block: &Block) -> [__m256i; 2] {
    cast(block.0)
}

impl Lanes for Avx2 {
    #[inline(always)]
    fn min(self, a: &Block, b: &Block) -> Block {
        let (a, b) = (halves(a), halves(b));
        // SAFETY: `self` proves AVX2.
        Block(cast(unsafe { [_mm256_min_epu8(a[0], b[0]), _mm256_min_epu8(a[1], b[1])] }))
    }

    #[inline(always)]
    fn max(self, a: &Block, b: &Block) -> Block {
        let (a, b) = (halves(a), halves(b));
        // SAFETY: `self` proves AVX2.
        Block(cast(unsafe { [_mm256_max_epu8(a[0], b[0]), _mm256_max_epu8(a[1], b[1])] }))
    }

    #[inline(always)]
    fn less(self, a: &Block, b: &Block) -> u64 {
        // AVX2 compares signed bytes only, but a < b exactly where the larger is not a.
        !self.equal(&self.max(a, b), a)
    }

    #[inline(always)]
    fn equal(self, a: &Block, b: &Block) -> u64 {
        let (a, b) = (halves(a), halves(b));
        // SAFETY: `self` proves AVX2.
        let (low, high) = unsafe {
            (_mm256_movemask_epi8(_mm256_cmpeq_epi8(a[0], b[0])), _mm256_movemask_epi8(_mm256_cmpeq_epi8(a[1], b[1])))
        };
        u64::from(low.cast_unsigned()) | u64::from(high.cast_unsigned()) << 32
    }
}

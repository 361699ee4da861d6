//! Vector operations on blocks of 64 bytes, with the instruction set chosen at run time.
//!
//! A kernel is written once against [`Lanes`], and [`Isa::run`] compiles it for each set.

mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use lanes::{Block, Kernel, LANES, Lanes};

use crate::base::error::{Error, Result};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Isa {
    #[cfg(target_arch = "x86_64")]
    Avx512(x86::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(x86::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon,
    Portable,
}

impl Isa {
    /// Widest first.
    pub fn available() -> Vec<Self> {
        let mut sets = Vec::new();
        #[cfg(target_arch = "x86_64")]
        sets.extend(x86::Avx512::detect().map(Self::Avx512).into_iter().chain(x86::Avx2::detect().map(Self::Avx2)));
        #[cfg(target_arch = "aarch64")]
        sets.extend([Self::Neon]);
        sets.push(Self::Portable);
        sets
    }

    /// The widest set, unless `GOLDENHOUR_SIMD` names another.
    pub fn chosen() -> Result<Self> {
        let sets = Self::available();
        let Some(name) = std::env::var_os("GOLDENHOUR_SIMD").filter(|name| !name.is_empty()) else {
            return Ok(sets[0]);
        };
        sets.iter().copied().find(|set| name == set.name()).ok_or_else(|| {
            let names: Vec<&str> = sets.iter().map(|set| set.name()).collect();
            let remedy = format!("unset it, or give one of {}", names.join(", "));
            Error::input("GOLDENHOUR_SIMD", format!("this processor has no {}", name.display()), remedy)
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon => "neon",
            Self::Portable => "portable",
        }
    }

    /// Calls a closure in a function that is compiled for these vectors. Mark it, and what it calls, `#[inline(always)]`.
    #[inline]
    pub fn compiled<T>(self, work: impl FnOnce() -> T) -> T {
        struct Closure<F>(F);

        impl<T, F: FnOnce() -> T> Kernel for Closure<F> {
            type Output = T;

            #[inline(always)]
            fn run(self, _: impl Lanes) -> T {
                self.0()
            }
        }
        self.run(Closure(work))
    }

    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(lanes) => lanes.run(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(lanes) => lanes.run(kernel),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => kernel.run(neon::Neon),
            Self::Portable => Portable::run(kernel),
        }
    }
}

/// Plain loops, which the compiler turns into whatever vectors every processor of the target has.
#[derive(Clone, Copy)]
struct Portable;

impl Portable {
    #[inline(never)]
    fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run(Self)
    }

    #[inline(always)]
    fn zip(a: &Block, b: &Block, combine: impl Fn(u8, u8) -> u8) -> Block {
        let mut out = Block::splat(0);
        for lane in 0..LANES {
            out.0[lane] = combine(a.0[lane], b.0[lane]);
        }
        out
    }

    /// Packs bytes that are 0 or 1 into bits. The product moves the low bit of each of eight bytes into the top byte.
    #[inline(always)]
    fn pack(flags: &Block) -> u64 {
        let eights = flags.0.as_chunks::<8>().0.iter().enumerate();
        eights.fold(0, |bits, (at, eight)| {
            bits | (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * at)
        })
    }
}

impl Lanes for Portable {
    #[inline(always)]
    fn min(self, a: &Block, b: &Block) -> Block {
        Self::zip(a, b, u8::min)
    }

    #[inline(always)]
    fn max(self, a: &Block, b: &Block) -> Block {
        Self::zip(a, b, u8::max)
    }

    #[inline(always)]
    fn less(self, a: &Block, b: &Block) -> u64 {
        Self::pack(&Self::zip(a, b, |a, b| u8::from(a < b)))
    }

    #[inline(always)]
    fn equal(self, a: &Block, b: &Block) -> u64 {
        Self::pack(&Self::zip(a, b, |a, b| u8::from(a == b)))
    }
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}

#[cfg(test)]
mod tests {
    use proptest::array::uniform;
    use proptest::prelude::Strategy;
    use proptest::sample::select;

    use super::*;
    use crate::base::property::check;

    struct All(Block, Block);

    impl Kernel for All {
        type Output = (Block, Block, u64, u64);
        fn run(self, lanes: impl Lanes) -> Self::Output {
            let Self(a, b) = &self;
            (lanes.min(a, b), lanes.max(a, b), lanes.less(a, b), lanes.equal(a, b))
        }
    }

    #[test]
    fn every_set_agrees_with_scalar_arithmetic() {
        let block = || uniform::<_, LANES>(select(&[0, 1, 127, 128, 254, 255][..])).prop_map(Block);
        check(200, (block(), block()), |(a, b)| {
            for isa in Isa::available() {
                let (min, max, less, equal) = isa.run(All(a, b));
                for lane in 0..LANES {
                    let (x, y) = (a.0[lane], b.0[lane]);
                    let got = (min.0[lane], max.0[lane], less >> lane & 1 == 1, equal >> lane & 1 == 1);
                    assert_eq!(got, (x.min(y), x.max(y), x < y, x == y), "{}", isa.name());
                }
            }
        });
    }
}

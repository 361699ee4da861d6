//! Bitset tools for evaluators: weighted counts, and counts of how many open sites hit each member.

use crate::numerics::simd::ones;

/// Integer weights stored as bit planes, so that the weight of a bitset is a few population counts.
#[derive(Clone, Debug)]
pub struct Weights {
    digits: usize,
    planes: Vec<u64>,
}

impl Weights {
    pub fn new(weights: &[i64]) -> Self {
        let digits = digits(weights.iter().copied().max().unwrap_or(0) as u64);
        let mut planes = vec![0; weights.len().div_ceil(64) * digits];
        for (member, &weight) in weights.iter().enumerate() {
            ones(weight as u64).for_each(|digit| planes[member / 64 * digits + digit] |= 1 << (member % 64));
        }
        Self { digits, planes }
    }

    /// Whether every weight is 0 or 1.
    #[inline(always)]
    pub fn are_units(&self) -> bool {
        self.digits == 1
    }

    /// The members of a word whose weight is odd.
    #[inline(always)]
    pub fn units(&self, word: usize) -> u64 {
        self.planes[word * self.digits]
    }

    /// The weight of the members in one word of a bitset.
    #[inline(always)]
    pub fn of(&self, word: usize, members: u64) -> i64 {
        if self.are_units() {
            return i64::from((members & self.planes[word]).count_ones());
        }
        let mut weight = 0;
        for (digit, plane) in self.planes[word * self.digits..][..self.digits].iter().enumerate() {
            weight += i64::from((members & plane).count_ones()) << digit;
        }
        weight
    }
}

/// A dense bitset for each site, padded to vectors of 512 bits.
#[derive(Clone, Debug)]
pub struct Bitsets {
    vectors: usize,
    /// By site. One more, left empty, stands for no site.
    bits: Vec<Vector>,
}

#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Vector([u64; 8]);

impl Bitsets {
    pub fn new(sites: usize, members: usize) -> Self {
        let vectors = members.div_ceil(512);
        Self { vectors, bits: vec![Vector::default(); (sites + 1) * vectors] }
    }

    #[inline(always)]
    pub fn words(&self) -> usize {
        self.vectors * 8
    }

    #[inline]
    pub fn add(&mut self, site: usize, word: usize, bits: u64) {
        self.bits[site * self.vectors + word / 8].0[word % 8] |= bits;
    }

    #[inline(always)]
    pub fn of(&self, site: Option<usize>) -> &[u64] {
        let start = site.map_or(self.bits.len() - self.vectors, |site| site * self.vectors);
        bytemuck::cast_slice(&self.bits[start..][..self.vectors])
    }

    /// Writes the union of some sites' bitsets.
    #[inline(always)]
    pub fn union(&self, sites: &[u16], out: &mut [u64]) {
        for (vector, out) in out.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let mut union = [0; 8];
            for &site in sites {
                let Vector(bits) = &self.bits[usize::from(site) * self.vectors + vector];
                for word in 0..8 {
                    union[word] |= bits[word];
                }
            }
            *out = union;
        }
    }
}

fn digits(max: u64) -> usize {
    (max | 1).ilog2() as usize + 1
}

/// For each member, how many open sites hit it. The counters are bit-sliced, so one word updates 64 of them.
#[derive(Clone, Debug)]
pub struct Hits {
    digits: usize,
    planes: Vec<u64>,
    /// Members that no site hits.
    pub none: Vec<u64>,
    /// Members that exactly one site hits.
    pub once: Vec<u64>,
}

impl Hits {
    /// Counters that can reach `max`.
    pub fn new(words: usize, max: usize) -> Self {
        let digits = digits(max as u64);
        Self { digits, planes: vec![0; words * digits], none: vec![!0; words], once: vec![0; words] }
    }

    /// Adds one to each member of `bits`, or takes one away.
    #[inline(always)]
    pub fn count(&mut self, word: usize, bits: u64, is_added: bool) {
        let borrow = if is_added { 0 } else { !0 };
        let planes = &mut self.planes[word * self.digits..][..self.digits];
        let mut carry = bits & (planes[0] ^ borrow);
        planes[0] ^= bits;
        let mut several = 0;
        for plane in &mut planes[1..] {
            let next = carry & (*plane ^ borrow);
            *plane ^= carry;
            several |= *plane;
            carry = next;
        }
        self.none[word] = !(planes[0] | several);
        self.once[word] = planes[0] & !several;
    }

    /// [`Self::count`] for every word of a bitset.
    #[inline(always)]
    pub fn count_all(&mut self, bitset: &[u64], is_added: bool) {
        for (word, &bits) in bitset.iter().enumerate() {
            if bits != 0 {
                self.count(word, bits, is_added);
            }
        }
    }
}

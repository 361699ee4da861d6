//! Weighted coverage: sets of sites, and the total weight of the sets that contain an open site.
//!
//! Equal sets merge. A set of weight w then takes one bit for each binary digit of w, and each word holds bits of one
//! digit, so a word's weight is one population count and a shift. Sets are given in spatial order, so a site's bits
//! fall in few words, and only those are stored.

use std::sync::OnceLock;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::bits::{Bitsets, Hits};
use crate::numerics::simd::ones;

/// Collects weighted sets, merging equal ones.
#[derive(Default)]
pub struct Sets(IndexMap<Box<[u16]>, i64, FxBuildHasher>);

impl Sets {
    /// Adds a set, with its sites in ascending order.
    pub fn add(&mut self, sites: &[u16], weight: i64) {
        if let Some(total) = self.0.get_mut(sites) {
            *total += weight;
        } else if !sites.is_empty() {
            self.0.insert(sites.into(), weight);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u16], i64)> {
        self.0.iter().map(|(sites, &weight)| (&**sites, weight))
    }
}

#[derive(Clone, Copy, Debug)]
struct CoverWord {
    bits: u64,
    word: u32,
    digit: u32,
}

#[derive(Clone, Debug)]
pub struct Cover {
    /// Where each site's entries start.
    starts: Vec<u32>,
    entries: Vec<CoverWord>,
    words: usize,
    largest_set: usize,
    /// The same bits in full, with each word's digit. Only an evaluation from scratch needs them.
    dense: OnceLock<(Bitsets, Vec<u32>)>,
}

impl Cover {
    pub fn new(sets: &Sets, sites: usize) -> Self {
        let mut columns: Vec<Vec<CoverWord>> = vec![Vec::new(); sites];
        let mut bit = 0_usize;
        for digit in ones(sets.iter().fold(0, |digits, (_, weight)| digits | weight as u64)) {
            for (members, _) in sets.iter().filter(|(_, weight)| weight >> digit & 1 == 1) {
                let (word, bits) = ((bit / 64) as u32, 1 << (bit % 64));
                for &site in members {
                    let column = &mut columns[usize::from(site)];
                    match column.last_mut() {
                        Some(entry) if entry.word == word => entry.bits |= bits,
                        _ => column.push(CoverWord { bits, word, digit: digit as u32 }),
                    }
                }
                bit += 1;
            }
            bit = bit.next_multiple_of(64);
        }
        let mut starts = vec![0];
        columns.iter().for_each(|column| starts.push(starts[starts.len() - 1] + column.len() as u32));
        let largest_set = sets.iter().map(|(members, _)| members.len()).max().unwrap_or(0);
        Self { starts, entries: columns.concat(), words: bit / 64, largest_set, dense: OnceLock::new() }
    }

    #[inline(always)]
    fn column(&self, site: Option<usize>) -> &[CoverWord] {
        site.map_or(&[], |site| &self.entries[self.starts[site] as usize..self.starts[site + 1] as usize])
    }

    /// The weight of the sets that `sites` hit. `scratch` is overwritten.
    #[inline(always)]
    pub fn weight_hit(&self, sites: &[u16], scratch: &mut Vec<u64>) -> i64 {
        let (bitsets, digits) = self.dense.get_or_init(|| self.unpack());
        scratch.resize(bitsets.words(), 0);
        bitsets.union(sites, scratch);
        let mut weight = 0;
        for (hit, digit) in scratch.iter().zip(digits) {
            weight += i64::from(hit.count_ones()) << digit;
        }
        weight
    }

    fn unpack(&self) -> (Bitsets, Vec<u32>) {
        let sites = self.starts.len() - 1;
        let (mut bitsets, mut digits) = (Bitsets::new(sites, 64 * self.words), vec![0; self.words]);
        for site in 0..sites {
            for entry in self.column(Some(site)) {
                bitsets.add(site, entry.word as usize, entry.bits);
                digits[entry.word as usize] = entry.digit;
            }
        }
        (bitsets, digits)
    }

    /// The counters with no site open.
    pub fn unhit(&self) -> Hits {
        Hits::new(self.words, self.largest_set)
    }

    /// How the weight hit would change if one site closed and another opened. `hits` is left unchanged.
    #[inline(always)]
    pub fn change(&self, hits: &mut Hits, leaves: Option<usize>, joins: Option<usize>) -> i64 {
        let (leaving, joining) = (self.column(leaves), self.column(joins));
        let mut change = 0;
        for entry in leaving {
            let lost = hits.once[entry.word as usize] & entry.bits;
            hits.none[entry.word as usize] |= lost;
            change -= i64::from(lost.count_ones()) << entry.digit;
        }
        for entry in joining {
            change += i64::from((hits.none[entry.word as usize] & entry.bits).count_ones()) << entry.digit;
        }
        for entry in leaving {
            hits.none[entry.word as usize] &= !entry.bits;
        }
        change
    }

    /// Opens or closes a site, and gives the change in the weight hit.
    #[inline(always)]
    pub fn toggle(&self, hits: &mut Hits, site: usize, is_added: bool) -> i64 {
        let mut flipped = 0;
        for entry in self.column(Some(site)) {
            let before = hits.none[entry.word as usize];
            hits.count(entry.word as usize, entry.bits, is_added);
            flipped += i64::from((before ^ hits.none[entry.word as usize]).count_ones()) << entry.digit;
        }
        if is_added { flipped } else { -flipped }
    }

    #[inline(always)]
    pub fn apply(&self, hits: &mut Hits, leaves: Option<usize>, joins: Option<usize>) {
        for (site, is_added) in [(leaves, false), (joins, true)] {
            for entry in self.column(site) {
                hits.count(entry.word as usize, entry.bits, is_added);
            }
        }
    }
}

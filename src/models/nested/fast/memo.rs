//! A cache of lower bounds for the plans tried lately, since simulated annealing proposes the same moves many times.

use crate::algorithms::local_search::Score;
use crate::area::Kind;

const SLOTS: usize = 2048;

/// A hospital's random number for each kind.
pub type ZobristKeys = [u64; 3];

#[derive(Clone, Default)]
pub struct Memo {
    /// A Zobrist hash of how the plan differs from the starting one. A collision could only reject a move.
    plan: u64,
    /// A plan's hash, a lower bound on its score, and the work that the bound took.
    slots: Vec<Option<(u64, Score, u64)>>,
}

impl Memo {
    #[inline]
    pub fn change(&mut self, zobrist: &ZobristKeys, from: Kind, to: Kind) {
        self.plan ^= zobrist[from as usize] ^ zobrist[to as usize];
    }

    #[inline]
    pub fn recall(&self) -> Option<(Score, u64)> {
        let (plan, lower_bound, work) = (*self.slots.get(self.plan as usize % SLOTS)?)?;
        (plan == self.plan).then_some((lower_bound, work))
    }

    #[inline]
    pub fn keep(&mut self, lower_bound: Score, work: u64) {
        self.slots.resize(SLOTS, None);
        self.slots[self.plan as usize % SLOTS] = Some((self.plan, lower_bound, work));
    }
}

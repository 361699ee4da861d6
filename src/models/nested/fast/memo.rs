//! What a walker has learnt of the plans that it tried lately. An annealing proposes the same moves again and again.

use crate::algorithms::local_search::Score;
use crate::area::Kind;

const SLOTS: usize = 2048;

/// A hospital's random number for each kind.
pub type Marks = [u64; 3];

#[derive(Clone, Default)]
pub struct Memo {
    /// A Zobrist hash of how the plan differs from the first. A collision could only turn a move down.
    plan: u64,
    /// A plan's hash, the best that it can score, and the work of finding that out.
    slots: Vec<Option<(u64, Score, usize)>>,
}

impl Memo {
    #[inline]
    pub fn change(&mut self, marks: &Marks, from: Kind, to: Kind) {
        self.plan ^= marks[from as usize] ^ marks[to as usize];
    }

    #[inline]
    pub fn recall(&self) -> Option<(Score, usize)> {
        let (plan, at_best, work) = (*self.slots.get(self.plan as usize % SLOTS)?)?;
        (plan == self.plan).then_some((at_best, work))
    }

    #[inline]
    pub fn keep(&mut self, at_best: Score, work: usize) {
        self.slots.resize(SLOTS, None);
        self.slots[self.plan as usize % SLOTS] = Some((self.plan, at_best, work));
    }
}

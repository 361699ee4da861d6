//! The numbers of some runs, for a line of the summary. Only the first few are kept, however many there are.

use std::fmt;

use itertools::Itertools;

const MOST_NAMED: usize = 7;

#[derive(Default)]
pub struct RunNumbers {
    first: Vec<usize>,
    count: usize,
}

impl RunNumbers {
    pub fn push(&mut self, run: usize) {
        self.count += 1;
        self.first.extend((self.count <= MOST_NAMED).then_some(run));
    }

    pub fn count(&self) -> usize {
        self.count
    }
}

/// "run 3", or "runs 0, 1, 2, 3, 4, 5, 6 and 9 more".
impl fmt::Display for RunNumbers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers = crate::base::text::and_more(self.first.iter().join(", "), self.count - self.first.len());
        write!(f, "run{} {numbers}", if self.count > 1 { "s" } else { "" })
    }
}

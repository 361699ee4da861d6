//! The fast evaluator. It gives exactly the reference evaluator's counts.
//!
//! Both rates are unions of sets of hospitals ([`Reach`]). Volumes come from vector minima over ranks ([`Ranks`](crate::planning::siting::Ranks)),
//! corrected for the few flown patients whose nearest centre by air is another ([`flights`]). [`delta`] keeps all
//! three up to date under moves.

mod delta;
mod evaluator;
mod flights;

use crate::algorithms::local_search::{Score, SearchProblem, Space};
use crate::area::{Kind, Plan};
use delta::MistriageDelta;
pub use evaluator::{FastMistriage, Reach, RowSets, memory, sets_of_row};

impl SearchProblem for FastMistriage<'_> {
    type Delta<'w>
        = MistriageDelta<'w>
    where
        Self: 'w;

    fn space(&self) -> &Space {
        &self.space
    }

    fn score(&self, kinds: &[Kind]) -> Score {
        self.evaluate(kinds, |counts, centres, volumes| {
            let (tally, excess) = (self.params.rules.tally(kinds), self.excess(centres, volumes));
            let violation = self.params.violation(&tally, kinds.len(), self.severe, excess);
            Score { objective: self.params.objective(&counts), violation }
        })
    }

    fn delta_evaluator(&self, kinds: &[Kind]) -> MistriageDelta<'_> {
        MistriageDelta::new(self, kinds)
    }

    fn plan(&self, kinds: &[Kind]) -> Plan {
        self.study.area.today().with_majors(|hospital| kinds[hospital] == Kind::Major)
    }
}

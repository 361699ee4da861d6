//! Which rank keeps each item, where items stay on their ranks.

use serde::{Deserialize, Serialize};

use super::group::Group;

/// From this many ranks, it pays for the leader to keep no items if it has other work.
const MANY_RANKS: usize = 32;

/// Which rank keeps each item.
pub struct Deal {
    /// The items' numbers, the one with the most work first.
    pub(super) order: Vec<usize>,
    pub(super) seating: Seating,
}

/// The ranks that items are dealt to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Seating {
    All,
    /// In a large team the leader gets none, which leaves it free for other work.
    SparingLeader,
}

impl Seating {
    pub fn spares_leader(self, ranks: usize) -> bool {
        self == Self::SparingLeader && ranks >= MANY_RANKS
    }

    /// The rank of the item at some place in the order. Dealing back and forth evens out the work.
    pub fn home(self, place: usize, ranks: usize) -> usize {
        let first = usize::from(self.spares_leader(ranks));
        let (lap, seat) = (place / (ranks - first), place % (ranks - first));
        if lap.is_multiple_of(2) { first + seat } else { ranks - 1 - seat }
    }
}

impl Deal {
    /// `work` says about how much each item has.
    pub fn new(work: impl IntoIterator<Item = usize>, seating: Seating) -> Self {
        let work: Vec<usize> = work.into_iter().collect();
        let mut order: Vec<usize> = (0..work.len()).collect();
        order.sort_by_key(|&item| std::cmp::Reverse(work[item]));
        Self { order, seating }
    }

    /// A rank's items, each with its place in the order.
    pub(super) fn hand(&self, group: Option<&Group>) -> impl Iterator<Item = (usize, usize)> {
        let (rank, ranks) = group.map_or((0, 1), |group| (group.rank(), group.size()));
        self.order.iter().copied().enumerate().filter(move |&(place, _)| self.seating.home(place, ranks) == rank)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_are_dealt_back_and_forth_and_only_a_large_team_spares_its_leader() {
        let homes = |seating: Seating, ranks| (0..70).map(|place| seating.home(place, ranks)).collect::<Vec<_>>();
        assert_eq!(homes(Seating::SparingLeader, 3)[..7], [0, 1, 2, 2, 1, 0, 0]);
        assert!(homes(Seating::All, 32).contains(&0));
        let spared = homes(Seating::SparingLeader, 32);
        assert!(!spared.contains(&0) && (1..32).all(|rank| spared.contains(&rank)));
    }
}

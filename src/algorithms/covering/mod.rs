//! Bounds on the weight that some centres and depots can cover, by Lagrangian relaxation and branching.
//!
//! A group of patients is covered by a centre in ground reach, or by a depot and a centre whose two flights fit in the
//! standard. So for every *split* r of the standard, a covered group has a centre in ground reach, or a centre nearer
//! than r by air, or a depot within the rest. Each such constraint gets a multiplier, and a group's multipliers sum to at
//! most its weight. No plan covers more than the weights less the multipliers, plus the multipliers that the best sites
//! collect. Only the numbers of centres and of depots tie the sites together here.

mod dual;
mod splits;
mod tree;

pub use splits::SplitCover;
pub use tree::{CoverTree, is_settled};

/// The two sides of a plan.
pub const CENTRES: usize = 0;
pub const DEPOTS: usize = 1;

/// A site, or a group of rows, and the seconds of the flight between the two.
pub type Link = (u32, i32);

/// Severe rows that every plan treats alike.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct RowGroup {
    /// The hospitals in ground reach.
    pub drivable: Vec<u32>,
    /// The other hospitals, and the bases, that can be part of a flight within the standard, nearest first.
    pub flyable: [Vec<Link>; 2],
}

impl RowGroup {
    /// Keeps of `flyable` the sites that can be part of a flight within `standard` seconds, and sorts them.
    pub fn new(drivable: Vec<u32>, mut flyable: [Vec<Link>; 2], standard: i32) -> Self {
        flyable[CENTRES].retain(|(site, _)| drivable.binary_search(site).is_err());
        flyable.iter_mut().for_each(|links| links.sort_by_key(|&(_, seconds)| seconds));
        let shortest = flyable.each_ref().map(|links| links.first().map(|&(_, seconds)| seconds));
        for (side, links) in flyable.iter_mut().enumerate() {
            links.retain(|&(_, seconds)| shortest[1 - side].is_some_and(|other| other + seconds <= standard));
        }
        Self { drivable, flyable }
    }
}

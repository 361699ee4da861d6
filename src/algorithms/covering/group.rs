//! A group of patients, and the sites that can reach it.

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

//! Bounds on the weight that some centres and depots can cover, by Lagrangian relaxation and branching.
//!
//! A group of patients is covered by a centre in ground reach, or by a depot and a centre whose two flights fit in the
//! standard. So for every *split* r of the standard, a covered group has a centre in ground reach, or a centre nearer
//! than r by air, or a depot within the rest. Each such constraint gets a multiplier, and a group's multipliers sum to at
//! most its weight. No plan covers more than the weights less the multipliers, plus the multipliers that the best sites
//! collect. Only the numbers of centres and of depots tie the sites together here.

mod dual;
mod group;
mod splits;
mod tree;

pub use dual::PricedCover;
pub use group::{CENTRES, DEPOTS, Link, RowGroup};
pub use splits::SplitCover;
pub use tree::{CoverTree, is_settled};

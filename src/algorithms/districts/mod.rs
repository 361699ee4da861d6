//! Placing centres and helicopters on a map that is too large to search whole.
//!
//! A site affects only the patients near it. So each district of the map is searched as a task of its own, and a bound
//! prices what ties the districts together: the sites that they share, and the limits on the whole plan.

mod annealing;
mod bound;
mod exchange;
mod search;
mod sites;

pub use annealing::Annealing;
pub use bound::{PricedRows, lagrangian_bound, row_districts};
pub use search::{DistrictProblem, DistrictSearch};
pub use sites::{Replaced, SiteChange, SiteMoves, Sites};

//! A study area: hospitals, demand, helicopter bases, travel times and plans. Nothing here reads or writes a file.

mod array;
mod cells;
mod demand;
mod emergency;
mod geography;
mod grain;
mod hospital;
mod index;
mod journey;
mod names;
mod near;
mod omission;
mod people;
mod plan;
mod tables;
mod time;
mod travel;

pub use array::{NamedArray, Numbers};
pub use cells::{Cells, LEAST_SHOWN, is_enough};
pub use demand::{Criterion, Demand, Unmatched};
pub use emergency::{Scenario, ScenarioIds, Tornado};
pub use geography::{Point, curve_order, nearest_among, squared_km, squares};
pub use grain::Grain;
pub use hospital::{Capacity, Hospital, Kind, Profile};
pub use index::Index;
pub use journey::{FASTEST_KMH, Journey, Speeds};
pub use names::plain_words;
pub use near::{Listed, NearLists};
pub use omission::Omitted;
pub use people::gini;
pub use plan::{Plan, PlanIds};
pub use tables::{About, Area, Base, READING};
pub use time::{CallTime, Leg, Seconds};
pub use travel::{Correction, Matrix, Travel, nearest, shortest};

//! Optimisation algorithms that are generic over a model, what a method is, and how it shares its work.

pub mod assignment;
pub mod benders;
pub mod branch_and_cut;
pub mod covering;
pub mod demand;
pub mod districts;
pub mod local_search;
pub mod outcome;
pub mod solver;
pub mod tables;
pub mod team;

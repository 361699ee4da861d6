//! Files: users' tables, importers, routing servers, synthetic areas, and the formats that goldenhour stores.

pub mod import;
pub mod input;
pub mod own_tables;
pub mod roads;
pub mod routing;
mod states;
pub mod store;
pub mod synthetic;

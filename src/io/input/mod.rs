//! Reads what users bring: the tables of an area, its outlines, and their own drive times.

mod area;
mod cautions;
mod columns;
mod consistency;
mod dates;
mod files;
mod ground;
mod levels;
pub mod limits;
mod numbers;
mod outlines;
mod profiles;
mod reading;
mod table;
#[cfg(test)]
pub mod tests;
mod tornadoes;
mod unpack;

#[cfg(any(test, feature = "fuzzing"))]
pub use area::read_table;
pub use area::{read_area, read_area_bytes, read_area_noting, read_hospitals};
pub use cautions::ground_cautions;
pub use files::{ABOUT_FILE, AreaFiles, find_table, read_bytes};
pub use ground::{GroundFile, UNITS, read_ground_times};
pub use levels::level;
pub use outlines::{Outline, find_outlines, read_outlines};
pub use reading::Reading;
pub use table::{Column, Row, Table};
pub use tornadoes::{TornadoColumns, read_tornadoes};

//! Reads a table of codes and their positions.

use std::path::Path;

use super::gazetteer::{Division, Gazetteer, code};
use super::positions::{Located, Placing, Positions};
use crate::base::error::{Error, Result};
use crate::io::input::reading::Reading;
use crate::io::input::table::Table;

pub fn add_to_gazetteer(gazetteer: &mut Gazetteer, path: &Path, bytes: &[u8], reading: &Reading) -> Result<()> {
    let mut table = Table::open(path, bytes, "places", reading)?;
    let positions = Positions::find(&mut table, Placing::default(), &[])?;
    let (division, name) = match () {
        () if table.has("zip") => (Some(Division::Zip), "zip"),
        () if table.has("county") => (Some(Division::County), "county"),
        () if table.has("state") && table.has("name") => (Some(Division::County), "code"),
        () => (None, "code"),
    };
    let ([column], label, mut has_any) = (table.required([name])?, table.lenient("name"), false);
    table.each_row(|row| {
        if let (Some(code), Located::At(point)) = (code(row.text(column)), positions.read(row)) {
            has_any |= gazetteer.insert(division, code, row.text(label), point);
        }
    })?;
    let remedy = "give a table of five-digit codes and their positions, such as the Census Bureau's gazetteer";
    if has_any { Ok(()) } else { Err(Error::input(path.display(), "it places no new ZIP code or county", remedy)) }
}

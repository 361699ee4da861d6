//! What every table of an area gives its rows: an id and a position.

use indexmap::IndexSet;

use super::places::{Located, Placing, PlacingTally, Positions};
use super::table::{Table, TableColumn, TableRow};
use crate::area::{Area, Point};
use crate::base::error::Result;

pub const SITE_REMEDY: &str = "give its position, or delete its row";

/// The columns that every table has, and the rows seen so far.
pub struct Places<'a> {
    /// With none, the rows are numbered.
    pub id: Option<TableColumn>,
    pub positions: Positions<'a>,
    pub tally: PlacingTally,
    pub ids: IndexSet<String>,
    pub lines: Vec<u32>,
}

impl<'a> Places<'a> {
    pub fn new(table: &mut Table<'_>, placing: Placing<'a>, area: &Area) -> Result<Self> {
        let own = area.hospitals.values().filter(|site| site.point.is_placed() && !site.profile.is_outside);
        let own: Vec<Point> = own.map(|site| site.point).collect();
        let is_secret = table.role == "demand";
        let id = table.optional("id");
        let positions = Positions::find(table, placing, &own)?;
        let positions =
            if table.role == "hospitals" && placing.gazetteer.is_none() { positions.with_origin() } else { positions };
        let id = match id {
            None if !placing.numbers_rows => Some(table.required(["id"])?[0]),
            _ => table.required([]).map(|[]| id)?,
        };
        id.inspect(|&id| table.identify_by(id));
        let id = id.map(|id| if is_secret { id.secret() } else { id });
        Ok(Self { id, positions, tally: PlacingTally::default(), ids: IndexSet::new(), lines: Vec::new() })
    }

    /// Takes a row's id, which must be its own.
    pub fn identify<'r>(&mut self, row: &mut TableRow<'r>) -> &'r str {
        let Some(column) = self.id else {
            self.ids.insert(format!("row-{}", row.line));
            self.lines.push(row.line);
            return "";
        };
        let (id, remedy) = (row.text(column), "give each row its own id");
        match self.ids.insert_full(id.to_owned()) {
            (_, true) => self.lines.push(row.line),
            (first, false) => row.refuse(column, &format!("repeats the id of row {}", self.lines[first]), remedy),
        }
        if id.is_empty() || id.contains('\0') {
            row.refuse(column, "holds a zero byte", remedy);
        }
        if id.eq_ignore_ascii_case("total") {
            row.refuse(column, "is the label of a row of sums", "delete the row, or give it another id");
        }
        id
    }

    /// A site's id and position. One with no position is refused, since leaving it out would change the advice.
    pub fn site<'r>(&mut self, row: &mut TableRow<'r>) -> (&'r str, Point) {
        let (id, located) = (self.identify(row), self.positions.read(row));
        match (located, self.positions.column()) {
            (Located::Nowhere(_), Some(column)) => row.refuse(column, "gives no position", SITE_REMEDY),
            _ => self.tally.add(located, row.line),
        }
        (id, located.point().unwrap_or(Point::UNKNOWN))
    }
}

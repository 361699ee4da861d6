//! The tornado records of NOAA's Storm Prediction Center.

use std::path::Path;

use super::reading::Reading;
use super::table::{Table, TableColumn, TableRow};
use crate::area::{Point, Tornado};
use crate::base::error::Result;

/// The columns of the Center's own files, some of which have no header.
const LAYOUT: [&str; 29] = [
    "om", "yr", "mo", "dy", "date", "time", "tz", "st", "stf", "stn", "mag", "inj", "fat", "loss", "closs", "slat",
    "slon", "elat", "elon", "len", "wid", "ns", "sn", "sg", "f1", "f2", "f3", "f4", "fc",
];
const KM_A_MILE: f64 = 1.609_344;
const KM_A_YARD: f64 = 0.000_914_4;

/// The columns that a tornado is read from.
pub struct TornadoColumns {
    required: [TableColumn; 6],
    end: [Option<TableColumn>; 2],
    segment: Option<TableColumn>,
    year: Option<TableColumn>,
}

impl TornadoColumns {
    pub fn find(table: &mut Table<'_>) -> Result<Self> {
        table.name_columns_if_unnamed(&LAYOUT);
        Ok(Self {
            required: table.required(["slat", "slon", "len", "wid", "mag", "inj"])?,
            end: ["elat", "elon"].map(|name| table.optional(name)),
            segment: table.optional("sg"),
            year: table.lenient("yr"),
        })
    }

    /// Writes tornadoes as a table that [`Self::read`] reads back.
    pub fn write(tornadoes: &[Tornado]) -> String {
        let row = |&Tornado { start, end, length_km, width_km, year, strength, injuries }: &Tornado| {
            let (end, rating) = (end.unwrap_or_default(), strength.map_or(-9, i32::from));
            let (miles, yards) = (length_km / KM_A_MILE, width_km / KM_A_YARD);
            let year = year.map_or_else(String::new, |year| year.to_string());
            format!(
                "{rating},{injuries},{},{},{},{},{miles:.2},{yards:.0},{year}\n",
                start.lat, start.lon, end.lat, end.lon
            )
        };
        ["mag,inj,slat,slon,elat,elon,len,wid,yr\n".to_owned()].into_iter().chain(tornadoes.iter().map(row)).collect()
    }

    /// The tornado of a row, or why the row is not one.
    pub fn read(&self, row: &mut TableRow<'_>) -> Result<Tornado, &'static str> {
        let [lat, lon, length, width, rating, injuries] = self.required;
        let segment = row.optional_number(self.segment, -9.0..=9.0, "give 1 for a whole track");
        if segment.is_some_and(|segment| segment != 1.0) {
            return Err("parts of tracks that have their own rows");
        }
        let degrees = "give decimal degrees, north and east positive";
        let start =
            Point { lat: row.number(lat, -90.0..=90.0, degrees), lon: row.number(lon, -180.0..=180.0, degrees) };
        let end_lat = row.optional_number(self.end[0], -90.0..=90.0, degrees).unwrap_or(0.0);
        let end = Point { lat: end_lat, lon: row.optional_number(self.end[1], -180.0..=180.0, degrees).unwrap_or(0.0) };
        let is_known = |point: &Point| point.lat != 0.0 && point.lon != 0.0;
        let rating =
            row.optional_number(Some(rating), -9.0..=5.0, "give the F or EF rating, 0 to 5, or -9 for unknown");
        let tornado = Tornado {
            start,
            end: Some(end).filter(|end| is_known(end) && *end != start),
            // The records write 0 for a path too small to measure.
            length_km: row.number(length, 0.0..=500.0, "give the length in miles").max(0.1) * KM_A_MILE,
            width_km: row.number(width, 0.0..=10_000.0, "give the width in yards").max(10.0) * KM_A_YARD,
            year: self.year.and_then(|year| row.try_number(year, &(1800.0..=2200.0))).map(|year| year as u16),
            strength: rating.filter(|&rating| rating >= 0.0).map(|rating| rating as u8),
            injuries: row.number(injuries, 0.0..=1e5, "give the number of people injured"),
        };
        if is_known(&start) { Ok(tornado) } else { Err("with no start point") }
    }
}

pub fn read_tornadoes(path: &Path, bytes: &[u8], reading: &Reading) -> Result<Vec<Tornado>> {
    let mut table = Table::open(path, bytes, "tornadoes", reading)?;
    let columns = TornadoColumns::find(&mut table)?;
    let (mut tornadoes, mut left_out) = (Vec::new(), 0);
    table.each_row(|row| columns.read(row).map_or_else(|_| left_out += 1, |tornado| tornadoes.push(tornado)))?;
    if left_out > 0 {
        let file = path.display();
        tracing::warn!("{file}: {left_out} rows are parts of tracks, or have no start point, and are left out");
    }
    Ok(tornadoes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_width_from_1995_on_is_the_greatest_and_stays_so_when_written_again() {
        let read = |text: &str| read_tornadoes(Path::new("t"), text.as_bytes(), &Reading::default()).unwrap();
        let records = read("yr,slat,slon,len,wid,mag,inj\n1994,40,-83,5,1000,3,0\n1995,40,-83,5,1000,3,0\n");
        for records in [read(&TornadoColumns::write(&records)), records] {
            let yards: Vec<f64> = records.iter().map(|record| (record.mean_width_km() / KM_A_YARD).round()).collect();
            assert_eq!(yards, [1000.0, 450.0]);
        }
    }
}

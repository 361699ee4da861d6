//! Helicopter bases, from OurAirports and from the user's own table.

use std::collections::HashSet;
use std::path::Path;

use super::hospital_table::HospitalRow;
use super::ledger::{ELSEWHERE, Ledger, place, position};
use crate::area::{Index, Point};
use crate::base::error::Result;
use crate::base::text::spreadsheet_text;
use crate::io::input::{Placing, Positions, Reading, TableRow};
use crate::io::states::States;

/// A heliport this near a hospital belongs to that hospital.
const ROOF_KM: f64 = 0.4;
/// A helicopter this near an airfield stands there.
const FIELD_KM: f64 = 2.0;

pub struct BaseSite {
    pub id: String,
    pub name: String,
    pub point: Point,
    /// Helicopters there today.
    pub helicopters: u32,
    /// The id of the hospital whose roof it is, or nothing.
    pub roof: String,
}

/// Public airports and hospitals' heliports, or with `--all-airfields` every open one.
pub fn airfields(
    path: &Path,
    keeps_all: bool,
    states: &States,
    hospitals: &[HospitalRow],
    ledger: &mut Ledger,
) -> Result<Vec<BaseSite>> {
    let own = hospitals.iter().enumerate().filter(|(_, row)| !row.hospital.profile.is_outside);
    let (roofs, mut ids) = (Index::new(own.map(|(at, row)| (at, row.hospital.point))), HashSet::new());
    let mut roofed = HashSet::new();
    ledger.of("Airfields").read(path, "airports", |table| {
        let [ident, name, kind, region, lat, lon] =
            table.required(["ident", "name", "type", "iso_region", "lat", "lon"])?;
        Ok(move |row: &mut TableRow<'_>| {
            let (country, state) = row.text(region).split_once('-').unwrap_or_default();
            states
                .holding(if country == "PR" { country } else { state })
                .filter(|_| ["US", "PR"].contains(&country))
                .ok_or(ELSEWHERE)?;
            let (id, point) = (row.text(ident), position(row, lat, lon)?);
            // Airports for public use have an identifier of three characters, or an ICAO code made from one.
            let is_public = id.len() == 3
                || (id.len() == 4
                    && id.starts_with(['K', 'P', 'T'])
                    && (id.starts_with('K') || id.bytes().all(|byte| byte.is_ascii_alphabetic())));
            let roof = roofs.nearest_within(point, ROOF_KM).filter(|_| row.text(kind) == "heliport");
            match row.text(kind) {
                "heliport" if !keeps_all && roof.is_none() => Err("heliports that are not at a hospital"),
                "heliport" if !keeps_all && !roofed.insert(roof) => Err("further heliports of a hospital"),
                "small_airport" if !keeps_all && !is_public => Err("private airstrips"),
                "heliport" | "small_airport" | "medium_airport" | "large_airport" => Ok(()),
                "closed" => Err("closed"),
                _ => Err("for seaplanes or balloons"),
            }?;
            if id.is_empty() || !ids.insert(id.to_owned()) {
                return Err("with no id of their own".into());
            }
            let roof = roof.map_or_else(String::new, |roof| hospitals[roof].id.clone());
            Ok(BaseSite { id: id.into(), name: row.text(name).into(), point, helicopters: 0, roof })
        })
    })
}

/// Puts today's helicopters at the bases where they stand, or at new ones.
pub fn add_helicopters(
    path: &Path,
    reading: &Reading,
    is_near: impl Fn(Point) -> bool,
    bases: &mut Vec<BaseSite>,
    ledger: &mut Ledger,
) -> Result<()> {
    let fields = Index::new(bases.iter().map(|site| site.point).enumerate());
    let found = ledger.of("Helicopter bases").read_as(path, "helicopters", reading, |table| {
        let positions = Positions::find(table, Placing::default(), &[])?;
        let (name, count, []) = (table.optional("name"), table.optional("helicopters"), table.required([])?);
        Ok(move |row: &mut TableRow<'_>| {
            let point = Some(place(row, &positions)?)
                .filter(|&point| is_near(point))
                .ok_or("far from everyone in the area; check `lat` and `lon` if that is wrong")?;
            let helicopters = row.optional_integer(count, 100, "give the number of helicopters there").unwrap_or(1);
            let id = format!("helicopter-{}", row.line);
            Ok(BaseSite { id, name: row.text(name).into(), point, helicopters, roof: String::new() })
        })
    })?;
    for site in found {
        match fields.nearest_within(site.point, FIELD_KM) {
            Some(field) => bases[field].helicopters += site.helicopters,
            None => bases.push(site),
        }
    }
    Ok(())
}

/// `bases.csv`.
pub fn table(bases: &[BaseSite]) -> csv::Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["id", "name", "lat", "lon", "helicopters", "hospital"])?;
    for BaseSite { id, name, point, helicopters, roof } in bases {
        let [id, name, roof] = [id, name, roof].map(|text| spreadsheet_text(text.clone()));
        let [lat, lon] = [point.lat, point.lon].map(|degrees| format!("{degrees:.5}"));
        table.write_record([id, name, lat, lon, helicopters.to_string(), roof])?;
    }
    table.into_inner().map_err(|cause| cause.into_error().into())
}

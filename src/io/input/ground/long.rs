//! A matrix with a row for each pair: goldenhour's own, and those of ArcGIS, r5r, r5py and QGIS's QNEAT3.

use std::collections::HashMap;

use itertools::Itertools;

use super::builder::{IdSide, MatrixBuilder, REPEATED, amount};
use super::file::UNITS;
use crate::base::error::{Error, Result};
use crate::io::input::table::Table;

/// Headers that state each of [`UNITS`] after the first.
const STATED: [&[&str]; 5] = [
    &["seconds", "total_seconds", "duration_s"],
    &["hours", "total_hours"],
    &["metres", "meters", "total_meters"],
    &["km", "kilometers", "total_kilometers"],
    &["miles", "total_miles"],
];
/// Headers that do once the job has said what the unit is. QNEAT3's cost is in seconds or metres.
const VAGUE: [&str; 8] =
    ["total_cost", "duration", "time", "total_time", "travel_time", "distance", "total_distance", "total_length"];
/// ArcGIS names a line by its two ends, with this between.
const JOINT: &str = " - ";

/// Whether QNEAT3's costs are seconds. Metres of road are at least those of the straight line, and seconds far fewer.
fn is_in_seconds(table: &Table<'_>, builder: &MatrixBuilder<'_>) -> bool {
    let [from, to, costs] = ["demand", "hospital", VAGUE[0]].map(|name| table.preview(name));
    let is_quick = |(from, to, cost): (&String, &String, &String)| {
        let origin = builder.area.demand.get(builder.find(from, IdSide::Demand)?)?.point;
        let metres = 1e3 * origin.km_to(builder.area.hospitals[builder.find(to, IdSide::Hospital)?].point);
        Some(cost.replace(',', ".").parse::<f64>().ok()? < 0.5 * metres)
    };
    let votes = itertools::izip!(&from, &to, &costs).filter_map(is_quick).collect_vec();
    builder.area.is_placed() && 2 * votes.iter().filter(|&&vote| vote).count() > votes.len()
}

/// The name of the column of times or distances.
fn value_column(table: &Table<'_>, builder: &mut MatrixBuilder<'_>) -> Result<&'static str> {
    let first = |names: &[&'static str]| names.iter().copied().find(|name| table.has(name));
    let unit = UNITS.iter().position(|unit| unit.0 == builder.unit.0).unwrap_or(0);
    let (vague, is_distance) = (&VAGUE[..], UNITS[unit].2);
    let vague = if is_distance { first(&vague[5..]).or(first(&vague[..1])) } else { first(&vague[..5]) };
    let found =
        match unit {
            _ if table.is_mapped("minutes") => return Ok("minutes"),
            0 => first(&["minutes"]),
            // The positions will show whether the job or the header is right.
            _ => first(STATED[unit - 1]).or(vague).or(first(&["minutes"])
                .filter(|_| builder.area.is_placed() && (!is_distance || builder.unit.0 == "metres"))),
        };
    let stated = STATED.iter().zip(&UNITS[1..]).find(|(names, _)| first(names).is_some()).map(|(_, unit)| unit.0);
    let refuse = |cause: String, remedy: String| Err(Error::input(table.header_place(), cause, remedy));
    match (found, stated.or(table.has("minutes").then_some("minutes"))) {
        (Some(name), _) => Ok(name),
        (_, Some(unit)) => refuse(
            format!("no column `{}`, but one of `{unit}`", builder.unit.0),
            format!("set `travel.ground_units = \"{unit}\"`"),
        ),
        _ if unit == 0 && table.has(VAGUE[0]) && is_in_seconds(table, builder) => {
            builder.unit = (UNITS[1].0, UNITS[1].1);
            Ok(VAGUE[0])
        }
        _ if unit == 0 && table.has(VAGUE[0]) => refuse(
            "`total_cost` does not look like seconds".into(),
            "set `travel.ground_units = \"metres\"` for shortest paths, or \"seconds\" for fastest ones".into(),
        ),
        _ => Ok(builder.unit.0),
    }
}

/// Whether the ids are in `Name`. ArcGIS's `OriginID` and `DestinationID` are then row numbers, however like ids they look.
fn has_joined_names(table: &Table<'_>) -> Result<bool> {
    let is_numbered =
        (table.has("origin_id") || table.has("origin_oid")) && !table.has("origin_name") && !table.is_mapped("demand");
    let names = if is_numbered { table.preview("name") } else { Vec::new() };
    if names.first().is_some_and(|name| name.starts_with("Location ") && name.contains(" - Location ")) {
        let remedy = "load the locations with their ids in the Name field, and solve again; or, if the ids really are those numbers, \
                      set `area.columns.matrix.demand = \"OriginID\"`";
        return Err(Error::input(
            table.header_place(),
            "the matrix has only ArcGIS's own numbers for its places",
            remedy,
        ));
    }
    Ok(!names.is_empty() && names.iter().all(|name| name.is_empty() || name.contains(JOINT)))
}

pub fn read(mut table: Table<'_>, builder: &mut MatrixBuilder<'_>) -> Result<()> {
    let (value, is_joined, area) = (value_column(&table, builder)?, has_joined_names(&table)?, builder.area);
    let [demand, hospital, value] =
        table.required(if is_joined { ["name", "name", value] } else { ["demand", "hospital", value] })?;
    for (column, side) in [(demand, IdSide::Demand), (hospital, IdSide::Hospital)].into_iter().filter(|_| !is_joined) {
        table.refer(column, |id| builder.find(id, side).is_some());
    }
    // ArcGIS takes a hospital's name for its id, unless it is told otherwise.
    let named = area.hospitals.iter().map(|(id, site)| (site.name.as_str(), id.as_str())).into_group_map();
    let is_free = |name: &str| !area.hospitals.contains_key(name);
    let ids: HashMap<&str, &str> =
        named.into_iter().filter_map(|(name, ids)| (ids.len() == 1 && is_free(name)).then(|| (name, ids[0]))).collect();
    let uses_names = is_joined || table.has("destination_name");
    table.each_row(|row| {
        let (mut from, mut to) = (row.text(demand), row.text(hospital));
        if is_joined {
            // Either id may have a dash of its own.
            let mut splits = from.match_indices(JOINT).map(|(at, _)| (&from[..at], &from[at + JOINT.len()..]));
            let split =
                splits.clone().find(|(from, _)| builder.find(from, IdSide::Demand).is_some()).or_else(|| splits.next());
            (from, to) = split.unwrap_or((from, ""));
        }
        let to = uses_names.then(|| ids.get(to).copied()).flatten().unwrap_or(to);
        let (from, to) =
            (builder.known(row, demand, from, IdSide::Demand), builder.known(row, hospital, to, IdSide::Hospital));
        if let Some(pair) = from.zip(to)
            && !builder.set(pair, row.line, amount(row, value))
        {
            row.refuse_row(REPEATED.0, REPEATED.1);
        }
    })
}

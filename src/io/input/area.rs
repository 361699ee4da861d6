//! The tables of a study area.

use std::collections::BTreeMap;
use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use super::dates::{self, DateOrder, TimeColumn};
use super::files::{AreaFiles, read_about, read_bytes};
use super::profiles::{COST_REMEDY, ProfileColumns};
use super::reading::Reading;
use super::table::{Column, Row, Table};
use super::{cautions, consistency, levels, limits};
use crate::area::{About, Area, Base, Capacity, Criterion, Demand, Hospital, Kind, Point};
use crate::base::error::{Error, Faults, Result};
use crate::base::text::digest;

/// Reads an area, and gives the SHA-256 of each table by its role.
pub fn read_area(files: &AreaFiles) -> Result<(Area, BTreeMap<String, String>)> {
    let mut faults = Faults::default();
    let read = read_area_noting(files, &mut faults)?;
    faults.check().map(|()| read)
}

/// Reads as much of an area as can be read, and adds what is wrong with the rest to `faults`.
pub fn read_area_noting(files: &AreaFiles, faults: &mut Faults) -> Result<(Area, BTreeMap<String, String>)> {
    if !files.dir.is_dir() {
        let remedy = "set `area.dir` to the folder with hospitals.csv and demand.csv, relative to the job file";
        return Err(Error::input(files.dir.display(), "no such folder", remedy));
    }
    let tables = AreaFiles::ROLES.into_iter().filter(|role| files.has(role));
    read_area_bytes(files, read_about(&files.dir)?, tables.map(|role| (role, read_bytes(&files.path(role)))), faults)
}

/// The same from the bytes of each table, by its role.
pub fn read_area_bytes(
    files: &AreaFiles,
    about: About,
    tables: impl Iterator<Item = (&'static str, Result<Vec<u8>>)>,
    faults: &mut Faults,
) -> Result<(Area, BTreeMap<String, String>)> {
    let (mut area, mut digests) = (Area { about, ..Area::default() }, BTreeMap::new());
    for (role, bytes) in tables {
        let path = files.path(role);
        area.cautions.extend(files.passed_over(role));
        faults.absorb(bytes.and_then(|bytes| {
            let (digest, read) =
                rayon::join(|| digest(&bytes), || read_table(&path, &bytes, role, &files.reading, &mut area));
            digests.insert(role.to_owned(), digest);
            read
        }))?;
    }
    area.demand_file = files.path("demand").display().to_string();
    area.about.modelled_demand &= area.demand_ids.iter().any(|id| id.starts_with(&area.about.modelled_ids));
    let strays = faults.absorb(consistency::check_tables_are_together(&area, files))?;
    area.cautions.extend(strays.into_iter().flatten());
    Ok((area, digests))
}

/// Adds one table to an area. Read the hospitals first, since the other tables refer to them.
pub fn read_table(path: &Path, bytes: &[u8], role: &'static str, reading: &Reading, area: &mut Area) -> Result<()> {
    let mut table = Table::open(path, bytes, role, reading)?;
    table.limit_rows(if role == "demand" { limits::DEMAND_ROWS } else { limits::SITES });
    let is_empty = match role {
        "hospitals" => hospitals(table, area).map(|()| area.hospitals.is_empty())?,
        "demand" => demand(table, area, reading.date_order).map(|()| area.demand.is_empty())?,
        _ => bases(table, area).map(|()| false)?,
    };
    if is_empty {
        return Err(Error::input(path.display(), "the table has a header and no rows", "add at least one row"));
    }
    Ok(())
}

/// An area that has only the hospitals of one table.
pub fn read_hospitals(path: &Path) -> Result<Area> {
    let mut area = Area::default();
    read_table(path, &read_bytes(path)?, "hospitals", &Reading::jobless(), &mut area).map(|()| area)
}

/// The columns that every table has, and the ids seen so far.
struct Places {
    id: Column,
    lat: Column,
    lon: Column,
    ids: IndexSet<String>,
    lines: Vec<u32>,
}

impl Places {
    fn new(table: &mut Table<'_>) -> Result<Self> {
        let [id, lat, lon] = table.required(["id", "lat", "lon"])?;
        Ok(Self { id, lat, lon, ids: IndexSet::new(), lines: Vec::new() })
    }

    fn read<'a>(&mut self, row: &mut Row<'a>) -> (&'a str, Point) {
        let (id, remedy) = (row.text(self.id), "give each row its own id");
        match self.ids.insert_full(id.to_owned()) {
            (_, true) => self.lines.push(row.line),
            (first, false) => row.refuse(self.id, &format!("repeats the id of row {}", self.lines[first]), remedy),
        }
        if id.is_empty() || id.contains('\0') {
            row.refuse(self.id, "holds a zero byte", remedy);
        }
        if id.eq_ignore_ascii_case("total") {
            let problem = "looks like a row of sums, and is read as a place";
            tracing::warn!("{}", row.fault(self.id, problem, "delete it if it is one"));
        }
        let lat = row.number(self.lat, -90.0..=90.0, "give the latitude in decimal degrees, north positive");
        let lon = row.number(self.lon, -180.0..=180.0, "give the longitude in decimal degrees, east positive");
        (id, Point { lat, lon })
    }
}

fn name_or_id(name: &str, id: &str) -> String {
    if name.is_empty() { id } else { name }.to_owned()
}

fn read_level(row: &mut Row<'_>, column: Column) -> u8 {
    let remedy = "give the trauma level, 1 to 5, or 0 or nothing for none";
    if row.try_number(column, &(f64::MIN..=f64::MAX)).is_some() || row.is_missing(column) {
        return row.optional_integer(Some(column), 5, remedy).unwrap_or(0) as u8;
    }
    levels::level(row.text(column)).unwrap_or_else(|| {
        row.refuse(column, "is not a trauma level", remedy);
        0
    })
}

fn hospitals(mut table: Table<'_>, area: &mut Area) -> Result<()> {
    let mut places = Places::new(&mut table)?;
    let (name, level) = (table.optional("name"), table.optional("level"));
    let (beds, per_day) = (table.lenient("beds"), table.lenient("capacity_per_day"));
    let departments = ["emergency_beds", "intensive_beds", "ward_beds"].map(|name| table.lenient(name));
    let profiles = ProfileColumns::find(&mut table);
    let words = ["level", "trauma", "designation"];
    area.cautions.extend(cautions::unread_column(&table, "level", &words, "no hospital is a centre today"));
    area.header_notes.push(table.account());
    table.each_row(|row| {
        let (id, point) = places.read(row);
        let level = level.map_or(0, |level| read_level(row, level));
        let (kind, profile) = (Kind::of_level(level), profiles.read(row, level, &mut area.column_faults));
        let remedy = "give the hospital's own number, or nothing for the job's";
        let mut amount = |column, is_integer| row.deferred_amount(column, is_integer, remedy, &mut area.column_faults);
        let capacity = Capacity {
            beds: amount(beds, true),
            per_day: amount(per_day, false),
            departments: departments.map(|column| amount(column, true)),
        };
        area.hospitals
            .insert(id.to_owned(), Hospital { name: name_or_id(row.text(name), id), point, kind, capacity, profile });
    })?;
    area.lines[0] = places.lines;
    Ok(())
}

fn bases(mut table: Table<'_>, area: &mut Area) -> Result<()> {
    let mut places = Places::new(&mut table)?;
    let (name, helicopters, hospital) =
        (table.optional("name"), table.optional("helicopters"), table.optional("hospital"));
    let cost = table.lenient("cost_helicopter");
    area.header_notes.push(table.account());
    table.each_row(|row| {
        let (id, point) = places.read(row);
        let helicopters = row.optional_integer(helicopters, 1000, "give the number of helicopters there today");
        let roof = area.hospitals.get_index_of(row.text(hospital));
        let names_none = roof.is_none() && !row.is_missing(hospital) && !area.hospitals.is_empty();
        if let Some(column) = hospital.filter(|_| names_none) {
            row.refuse(column, "is not in hospitals.csv", "give the id of the hospital whose roof this is, or nothing");
        }
        let name = name_or_id(row.text(name), id);
        let cost = row.deferred_amount(cost, false, COST_REMEDY, &mut area.column_faults);
        area.bases.insert(id.to_owned(), Base { name, point, helicopters: helicopters.unwrap_or(0), roof, cost });
    })?;
    area.lines[2] = places.lines;
    Ok(())
}

fn demand(mut table: Table<'_>, area: &mut Area, order: Option<DateOrder>) -> Result<()> {
    let mut places = Places::new(&mut table)?;
    (places.lat, places.lon) = (places.lat.secret(), places.lon.secret());
    let (weight, iss, region) = (table.optional("weight"), table.optional("iss"), table.optional("region"));
    let (criterion, destination) = (table.optional("criterion"), table.optional("destination"));
    let (population, clock, date) = (table.lenient("population"), table.lenient("time"), table.lenient("date"));
    let recorded = table.lenient("transport_min");
    let (time, mut times_read) = (clock.or(date), TimeColumn::default());
    area.cautions.extend(cautions::unread_column(&table, "iss", &["iss", "severity"], "every patient is severe"));
    if date.is_some() {
        let effect = "a date with no time of day gets a random one";
        area.cautions.extend(cautions::unread_column(&table, "time", &["time"], effect));
    }
    area.header_notes.push(table.account());
    let (mut regions, mut unweighted) = (Labels::default(), 0);
    let read = table.each_row(|row| {
        let (_, point) = places.read(row);
        // A patient's position may have slipped into another column, so read no other: its fault would quote the cell.
        if !point.is_placed()
            && row.try_number(places.lat, &(-90.0..=90.0)).and(row.try_number(places.lon, &(-180.0..=180.0))).is_none()
        {
            return area.demand.push(Demand { point, region: regions.index("all"), ..Demand::default() });
        }
        let patients =
            row.optional_number(weight, 0.0..=1e9, "give the number of patients, or nothing for 1").unwrap_or(1.0);
        unweighted += usize::from(weight.is_some() && row.is_missing(weight));
        let remedy =
            "give the injury severity score, 0 to 75; registries write 99 for unknown, so fill in or remove such rows";
        let severe = iss.is_none_or(|iss| row.number(iss, 0.0..=75.0, remedy) > 15.0);
        let region = regions.index(match row.text(region) {
            "" if region.is_none() => "all",
            "" => "(none)",
            name => name,
        });
        let rule = Criterion::ALL.into_iter().find(|rule| row.text(criterion).eq_ignore_ascii_case(rule.name()));
        let hospital = area.hospitals.get_index_of(row.text(destination)).map(|hospital| hospital as u16);
        let is_unknown = hospital.is_none() && !row.is_missing(destination);
        for (column, is_doubtful, problem, remedy) in [
            (
                weight,
                patients.fract() != 0.0,
                "is not a whole number, and this model counts patients one by one",
                "round the weights, after scaling them to a longer period if they are small",
            ),
            (
                criterion,
                rule.is_none(),
                "is not a criterion",
                "give protocol, choice or closest, or set `criterion_mix` to draw them all",
            ),
            (
                destination,
                is_unknown,
                "is not in hospitals.csv",
                "give the id of the hospital that the patient was first taken to, or nothing",
            ),
        ] {
            if let Some(column) = column.filter(|column| is_doubtful && !area.column_faults.contains_key(column.name)) {
                area.column_faults.insert(column.name.into(), row.fault(column, problem, remedy));
            }
        }
        let people =
            row.deferred_amount(population, false, "give the number of people who live there", &mut area.column_faults);
        area.population.extend(population.map(|_| people.unwrap_or(0.0)));
        let minutes =
            row.deferred_amount(recorded, false, "give the minutes of the drive, or nothing", &mut area.column_faults);
        area.recorded_min.extend(recorded.map(|_| minutes));
        if let Some(time) = time {
            // A time of day may have its date in another column.
            let is_apart = clock.and(date).is_some() && dates::read(row.text(time)) == [None; 2];
            let joined = is_apart.then(|| dates::joined(row.text(date), row.text(time)));
            times_read.add(joined.as_deref().unwrap_or(row.text(time)).trim(), |problem, remedy| {
                row.fault(time, problem, remedy)
            });
        }
        area.demand.push(Demand { point, weight: patients, severe, region, criterion: rule, destination: hospital });
    });
    match times_read.settle(order) {
        Ok(times) => area.times = times,
        Err(fault) => _ = area.column_faults.insert("time".into(), fault),
    }
    area.cautions.extend(cautions::of_weights(area, unweighted, iss.is_some()));
    (area.demand_ids, area.lines[1]) = (places.ids, places.lines);
    let renumber;
    (area.regions, renumber) = regions.sorted();
    area.demand.iter_mut().for_each(|row| row.region = renumber[row.region as usize]);
    read
}

/// Numbers the distinct texts of a column.
#[derive(Default)]
struct Labels(IndexMap<String, u32>);

impl Labels {
    fn index(&mut self, label: &str) -> u32 {
        let next = self.0.len() as u32;
        self.0.get(label).copied().unwrap_or_else(|| *self.0.entry(label.to_owned()).or_insert(next))
    }

    /// The labels in alphabetical order, and the new number of each old one.
    fn sorted(mut self) -> (Vec<String>, Vec<u32>) {
        self.0.sort_keys();
        let mut renumber = vec![0; self.0.len()];
        self.0.values().zip(0..).for_each(|(&old, new)| renumber[old as usize] = new);
        (self.0.into_keys().collect(), renumber)
    }
}

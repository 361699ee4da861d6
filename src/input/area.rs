//! The tables of a study area.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use super::dates::{Calendar, DateOrder};
use super::read_bytes;
use super::table::{Column, Row, Table};
use crate::area::{Area, Base, Capacity, Criterion, Demand, Hospital, Kind, Point};
use crate::error::{Error, Faults, Result};
use crate::store::check_format;
use crate::text::digest;

/// Sites are numbered with 16 bits, and some models give each two numbers.
const MOST_SITES: usize = 32_000;
pub const ABOUT_FILE: &str = "about.json";

/// What a folder says of itself. An area without this file is format 1, and is not synthetic.
#[derive(Debug, Serialize, Deserialize)]
pub struct About {
    pub format: u32,
    #[serde(default)]
    pub synthetic: bool,
    #[serde(default)]
    pub description: String,
}

impl About {
    pub const FORMAT: u32 = 1;
}

/// Which files make up an area.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AreaFiles {
    pub dir: PathBuf,
    /// The demand table, relative to `dir`.
    pub demand: String,
    pub date_order: Option<DateOrder>,
}

impl AreaFiles {
    /// The table with a role: "hospitals", "demand" or "bases".
    pub fn path(&self, role: &str) -> PathBuf {
        if role == "demand" { self.dir.join(&self.demand) } else { find_table(&self.dir, role) }
    }
}

pub fn find_table(dir: &Path, role: &str) -> PathBuf {
    dir.join(format!("{role}.csv"))
}

/// Reads an area, and gives the SHA-256 of each table by its role.
pub fn read_area(files: &AreaFiles) -> Result<(Area, BTreeMap<String, String>)> {
    if !files.dir.is_dir() {
        let remedy = "set `area.dir` to the folder with hospitals.csv and demand.csv, relative to the job file";
        return Err(Error::input(files.dir.display(), "no such folder", remedy));
    }
    let mut area = Area { synthetic: is_synthetic(&files.dir)?, ..Area::default() };
    let mut digests = BTreeMap::new();
    let mut faults = Faults::default();
    type Reader<'a> = &'a dyn Fn(Table<'_>, &mut Area) -> Result<()>;
    let tables: [(&str, Reader<'_>); 3] = [
        ("hospitals", &hospitals),
        ("demand", &|table, area| demand(table, area, files.date_order)),
        ("bases", &bases),
    ];
    for (role, reader) in tables {
        let path = files.path(role);
        if role == "bases" && !path.exists() {
            continue;
        }
        let read = read_bytes(&path).and_then(|bytes| {
            digests.insert(role.to_owned(), digest(&bytes));
            reader(Table::open(&path, &bytes)?, &mut area)?;
            match (role, area.hospitals.len().max(area.bases.len())) {
                ("hospitals", 0) => Err(no_rows(&path)),
                ("demand", _) if area.demand.is_empty() => Err(no_rows(&path)),
                ("hospitals" | "bases", sites) if sites > MOST_SITES => {
                    let cause = format!("{sites} rows, over the limit of {MOST_SITES}");
                    Err(Error::input(path.display(), cause, "keep only the sites that are candidates"))
                }
                _ => Ok(()),
            }
        });
        faults.absorb(read)?;
    }
    faults.check()?;
    area.demand_file = files.path("demand").display().to_string();
    super::sense::check_tables_are_together(&area, &files.dir)?;
    Ok((area, digests))
}

/// An area that has only the hospitals of one table.
pub fn read_hospitals(path: &Path) -> Result<Area> {
    let mut area = Area::default();
    hospitals(Table::open(path, &read_bytes(path)?)?, &mut area)?;
    Ok(area)
}

fn no_rows(path: &Path) -> Error {
    Error::input(path.display(), "the table has a header and no rows", "add at least one row")
}

fn is_synthetic(dir: &Path) -> Result<bool> {
    let path = dir.join(ABOUT_FILE);
    if !path.exists() {
        return Ok(false);
    }
    // A user's own file of this name says nothing about the area.
    let Ok(about) = serde_json::from_slice::<About>(&read_bytes(&path)?) else { return Ok(false) };
    check_format(&path, "area", about.format, About::FORMAT)?;
    Ok(about.synthetic)
}

/// The columns that every table has, and the ids seen so far.
struct Places {
    id: Column<'static>,
    lat: Column<'static>,
    lon: Column<'static>,
    ids: IndexSet<String>,
    lines: Vec<u32>,
}

impl Places {
    fn new(table: &mut Table<'_>) -> Result<Self> {
        let [id, lat, lon] = table.required(["id", "lat", "lon"])?;
        Ok(Self { id, lat, lon, ids: IndexSet::new(), lines: Vec::new() })
    }

    fn read<'a>(&mut self, row: &mut Row<'a>) -> (&'a str, Point) {
        let id = row.text(self.id);
        match self.ids.insert_full(id.to_owned()) {
            (_, true) => self.lines.push(row.line),
            (first, false) => {
                row.refuse(
                    self.id,
                    &format!("repeats the id of row {}", self.lines[first]),
                    "give each row its own id",
                );
            }
        }
        if id.is_empty() || id.contains('\0') {
            row.refuse(self.id, "holds a zero byte", "give each row its own id");
        }
        let lat = row.number(self.lat, -90.0..=90.0, "give the latitude in decimal degrees, north positive");
        let lon = row.number(self.lon, -180.0..=180.0, "give the longitude in decimal degrees, east positive");
        (id, Point { lat, lon })
    }
}

fn name_or_id(name: &str, id: &str) -> String {
    if name.is_empty() { id } else { name }.to_owned()
}

fn hospitals(mut table: Table<'_>, area: &mut Area) -> Result<()> {
    let mut places = Places::new(&mut table)?;
    let (name, level) = (table.optional("name"), table.optional("level"));
    let (beds, per_day) = (table.lenient("beds"), table.lenient("capacity_per_day"));
    let departments = ["emergency_beds", "intensive_beds", "ward_beds"].map(|name| table.lenient(name));
    table.each_row(|row| {
        let (id, point) = places.read(row);
        let level = row.optional_whole(level, 5, "give the trauma level, 1 to 5, or 0 or nothing for none");
        let kind = Kind::of_level(level.unwrap_or(0) as u8);
        let remedy = "give the hospital's own number, or nothing for the job's";
        let mut amount = |column, is_whole| row.doubtful_amount(column, is_whole, remedy, &mut area.doubts);
        let capacity = Capacity {
            beds: amount(beds, true),
            per_day: amount(per_day, false),
            departments: departments.map(|column| amount(column, true)),
        };
        area.hospitals.insert(id.to_owned(), Hospital { name: name_or_id(row.text(name), id), point, kind, capacity });
    })
}

fn bases(mut table: Table<'_>, area: &mut Area) -> Result<()> {
    let mut places = Places::new(&mut table)?;
    let (name, helicopters, hospital) =
        (table.optional("name"), table.optional("helicopters"), table.optional("hospital"));
    table.each_row(|row| {
        let (id, point) = places.read(row);
        let helicopters = row.optional_whole(helicopters, 1000, "give the number of helicopters there today");
        let roof = area.hospitals.get_index_of(row.text(hospital));
        let names_none = roof.is_none() && !row.text(hospital).is_empty() && !area.hospitals.is_empty();
        if let Some(column) = hospital.filter(|_| names_none) {
            row.refuse(column, "is not in hospitals.csv", "give the id of the hospital whose roof this is, or nothing");
        }
        let name = name_or_id(row.text(name), id);
        area.bases.insert(id.to_owned(), Base { name, point, helicopters: helicopters.unwrap_or(0), roof });
    })
}

fn demand(mut table: Table<'_>, area: &mut Area, order: Option<DateOrder>) -> Result<()> {
    let mut places = Places::new(&mut table)?;
    (places.lat, places.lon) = (places.lat.secret(), places.lon.secret());
    let (weight, iss, region) = (table.optional("weight"), table.optional("iss"), table.optional("region"));
    let (criterion, destination) = (table.optional("criterion"), table.optional("destination"));
    let (population, time, mut calendar) = (table.lenient("population"), table.lenient("time"), Calendar::default());
    let mut regions = Labels::default();
    table.each_row(|row| {
        let (_, point) = places.read(row);
        let patients =
            row.optional_number(weight, 0.0..=1e9, "give the number of patients, or nothing for 1").unwrap_or(1.0);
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
        let is_unknown = hospital.is_none() && !row.text(destination).is_empty();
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
            if let Some(column) = column.filter(|column| is_doubtful && !area.doubts.contains_key(column.name)) {
                area.doubts.insert(column.name.into(), row.fault(column, problem, remedy));
            }
        }
        let people =
            row.doubtful_amount(population, false, "give the number of people who live there", &mut area.doubts);
        area.population.extend(population.map(|_| people.unwrap_or(0.0)));
        time.inspect(|&time| calendar.add(row.text(time), |problem, remedy| row.fault(time, problem, remedy)));
        area.demand.push(Demand { point, weight: patients, severe, region, criterion: rule, destination: hospital });
    })?;
    match calendar.settle(order) {
        Ok(times) => area.times = times,
        Err(fault) => _ = area.doubts.insert("time".into(), fault),
    }
    area.demand_ids = places.ids;
    let renumber;
    (area.regions, renumber) = regions.sorted();
    area.demand.iter_mut().for_each(|row| row.region = renumber[row.region as usize]);
    Ok(())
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

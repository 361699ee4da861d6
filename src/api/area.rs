//! An area, from files or from memory. Rows in memory pass through the same reader as files, and get the same checks.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use crate::base::error::{Error, Faults, Result};
use crate::io::input::{AreaFiles, read_area, read_area_bytes};
use crate::runner::{Inputs, LoadedArea};

/// What stands for the folder of an area in memory, and for the file of its drive times, in messages.
const IN_MEMORY: &str = "(memory)";
const DRIVE_TIMES: &str = "(drive times)";

/// A row's cells, by column.
type Cells = BTreeMap<&'static str, String>;

macro_rules! row {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $column:ident: $kind:ty,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        #[must_use]
        pub struct $name(Cells);

        impl $name {
            /// A row with its id, and its latitude and longitude in degrees.
            pub fn new(id: impl Into<String>, lat: f64, lon: f64) -> Self {
                Self([("id", id.into()), ("lat", lat.to_string()), ("lon", lon.to_string())].into())
            }

            $($(#[$about])*
            pub fn $column(self, $column: $kind) -> Self {
                self.cell(stringify!($column), $column)
            })*

            /// Sets any other column of the table, as `docs/tables.md` defines it.
            pub fn cell(mut self, column: &'static str, value: impl ToString) -> Self {
                self.0.insert(column, value.to_string());
                self
            }
        }
    };
}

row! {
    /// A row of `hospitals.csv`.
    Hospital {
        /// The name that results show. The default is its id.
        name: &str,
        /// Its trauma level today, from 1 to 5. The default, 0, is none. Levels 1 and 2 are major centres.
        level: u8,
        /// Its size, for the rule `min_beds`.
        licensed_beds: u32,
        /// Whether it is beyond the border, so that it takes patients and no plan changes it.
        outside: bool,
    }
}

row! {
    /// A row of `demand.csv`: one patient, or several at one place.
    Demand {
        /// Patients over the table's period. The default is 1.
        weight: f64,
        /// The injury severity score, from 0 to 75; over 15 is severe. Give it for all rows, or for none if all are severe.
        iss: u8,
        /// The region that results count it in.
        region: &str,
    }
}

row! {
    /// A row of `bases.csv`: a place where helicopters may stand.
    Base {
        /// The name that results show. The default is its id.
        name: &str,
        /// Helicopters there today. The default is 0.
        helicopters: u32,
    }
}

fn csv(rows: impl IntoIterator<Item = impl IntoIterator<Item = impl AsRef<[u8]>>>) -> Vec<u8> {
    let mut table = csv::Writer::from_writer(Vec::new());
    rows.into_iter().for_each(|row| table.write_record(row).expect("rows of one length, in memory"));
    table.into_inner().unwrap_or_default()
}

fn table<'a>(rows: impl Iterator<Item = &'a Cells> + Clone) -> Vec<u8> {
    let columns = ["id", "lat", "lon"].into_iter().chain(rows.clone().flat_map(|row| row.keys().copied()));
    let columns = columns.unique().collect_vec();
    let cells = |row: &'a Cells| columns.iter().map(|column| row.get(column).map_or("", String::as_str)).collect_vec();
    csv([columns.clone()].into_iter().chain(rows.map(cells)))
}

/// Hospitals, patients and helicopter bases, read and checked once. A clone shares them.
#[derive(Clone)]
pub struct Area {
    files: AreaFiles,
    loaded: Arc<LoadedArea>,
    drive_times: Option<Arc<[u8]>>,
}

impl Area {
    /// Reads a folder's `hospitals`, `demand` and, if it has one, `bases` table, in any format that the command reads.
    pub fn read(dir: impl AsRef<Path>) -> Result<Self> {
        let files = AreaFiles { dir: dir.as_ref().into(), ..AreaFiles::default() };
        let (area, digests) = read_area(&files, &Default::default(), false)?;
        Ok(Self { files, loaded: Arc::new(LoadedArea { area, digests }), drive_times: None })
    }

    /// An area from rows. A fault names its row as in a file, where the first is row 2.
    pub fn new(hospitals: &[Hospital], demand: &[Demand], bases: &[Base]) -> Result<Self> {
        let tables = [
            Some(table(hospitals.iter().map(|row| &row.0))),
            Some(table(demand.iter().map(|row| &row.0))),
            (!bases.is_empty()).then(|| table(bases.iter().map(|row| &row.0))),
        ];
        let (files, mut faults) = (AreaFiles { dir: IN_MEMORY.into(), ..AreaFiles::default() }, Faults::default());
        let given = AreaFiles::ROLES.into_iter().zip(tables).filter_map(|(role, bytes)| Some((role, Ok(bytes?))));
        let (area, digests) = read_area_bytes(&files, Default::default(), given, Default::default(), &mut faults)?;
        faults.check()?;
        Ok(Self { files, loaded: Arc::new(LoadedArea { area, digests }), drive_times: None })
    }

    /// Replaces the straight-line estimate of drives. `minutes` has a row for each demand row and a column for each
    /// hospital, one row after another. An infinite or NaN time means that there is no road.
    pub fn with_drive_minutes(self, minutes: &[f64]) -> Result<Self> {
        let area = &self.loaded.area;
        let (rows, columns) = (area.demand.len(), area.hospitals.len());
        if minutes.len() != rows * columns {
            let cause = format!("there are {} times, for {rows} demand rows and {columns} hospitals", minutes.len());
            return Err(Error::input(DRIVE_TIMES, cause, format!("give {}", rows * columns)));
        }
        let cell = |time: &f64| if time.is_nan() || *time == f64::INFINITY { String::new() } else { time.to_string() };
        let header = ["demand".to_owned()].into_iter().chain(area.hospitals.keys().cloned()).collect_vec();
        let row = |(id, times): (&String, &[f64])| [id.clone()].into_iter().chain(times.iter().map(cell)).collect_vec();
        let bytes = csv([header].into_iter().chain(area.demand_ids.iter().zip(minutes.chunks(columns)).map(row)));
        Ok(Self { drive_times: Some(bytes.into()), ..self })
    }

    /// The job keys that name this area, and the inputs that stand for its files.
    pub(super) fn as_inputs(&self) -> (Vec<(&'static str, String)>, Inputs) {
        let dir = self.files.dir.display().to_string();
        let files = AreaFiles { dir: PathBuf::from(&dir), ..self.files.clone() };
        let held = self.drive_times.iter().map(|bytes| (files.dir.join(DRIVE_TIMES), bytes.clone())).collect();
        let times = self.drive_times.as_ref().map(|_| ("travel.ground_minutes", DRIVE_TIMES.to_owned()));
        let inputs = Inputs::of([(files, self.loaded.clone())].into(), held);
        ([("area.dir", dir)].into_iter().chain(times).collect(), inputs)
    }
}

/// Patients' locations are left out.
impl std::fmt::Debug for Area {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let area = &self.loaded.area;
        let mut shown = f.debug_struct("Area");
        shown.field("hospitals", &area.hospitals.len()).field("demand", &area.demand.len());
        shown.field("bases", &area.bases.len()).finish()
    }
}

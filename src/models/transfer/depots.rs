//! Ambulance depots, which make the response time depend on the place.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use crate::area::{Area, Index, Leg, Point, Seconds, Speeds};
use crate::base::error::{Error, Result};
use crate::base::settings::declare;
use crate::io::input::{Placing, read_table_placing};
use crate::io::own_tables::{OwnFiles, OwnTables};

declare! {
    /// A table of ambulance depots (`id`, `lat`, `lon`), relative to `area.dir`. The response is then `chute_min` plus
    /// the estimated drive from the nearest.
    pub FILE_KEY = "params.ambulance_file", Travel, "Table of ambulance depots";
}

/// If no patient is this near a depot, the table is of another place.
const FURTHEST_KM: f64 = 200.0;

#[derive(Debug, Serialize, Deserialize)]
pub struct Depots {
    pub points: Vec<Point>,
    #[serde(skip)]
    index: OnceLock<Index>,
}

impl Depots {
    pub fn new(points: Vec<Point>) -> Self {
        Self { points, index: OnceLock::new() }
    }

    fn km_from(&self, place: Point) -> f64 {
        let index = self.index.get_or_init(|| Index::new(self.points.iter().copied().enumerate()));
        index.around(place).next().map_or(f64::INFINITY, |(depot, _)| self.points[depot].km_to(place))
    }

    /// The drive from the nearest depot, estimated from the distance.
    pub fn drive_to(&self, place: Point, speeds: Speeds) -> Seconds {
        Leg::from_seconds(self.km_from(place) * speeds.detour / speeds.ground_kmh * 3600.0).seconds()
    }
}

/// The table is read as one of bases is, so it needs only ids and positions.
pub fn read(area: &Area, files: &OwnFiles) -> Result<OwnTables> {
    let (mut tables, mut sites) = (OwnTables::default(), Area::default());
    let Some((path, bytes)) = tables.open(files, "ambulances", Some(FILE_KEY))? else { return Ok(tables) };
    read_table_placing(&path, &bytes, "bases", &files.area.reading, Placing::default(), &mut sites)?;
    let depots = Depots::new(sites.bases.values().map(|site| site.point).collect());
    if area.is_placed() && area.demand.iter().all(|row| depots.km_from(row.point) > FURTHEST_KM) {
        let cause = format!("no depot is within {FURTHEST_KM} km of any patient");
        return Err(Error::input(path.display(), cause, "add a row for each depot, with north and east positive"));
    }
    Ok(tables.holding(&Some(Arc::new(depots))))
}

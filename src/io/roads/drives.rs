//! An area's drives on a map: its points are put on the roads, and the searches are shared out.

use std::borrow::Borrow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use itertools::Itertools;
use serde::Serialize;

use super::columns::Columns;
use super::extract::{Position, read};
use super::network::Network;
use super::pbf::{date, edges};
use super::profile::ClassSpeeds;
use super::search::Router;
use super::snap::{Snap, snap_all};
use super::turns::Turns;
use crate::algorithms::team::Team;
use crate::area::{Area, Leg, Point};
use crate::base::error::{Error, Result};
use crate::base::progress::Meter;
use crate::base::text::counted;

/// A map is refused if more than these shares of the demand rows, or of the area's own hospitals, lie off it.
const MOST_OFF: [f64; 2] = [0.1, 0.25];
/// A point beyond the box of the map's roads is off the map if it is this far from a road.
const EDGE_METRES: f32 = 500.0;
const SEARCHES_A_THREAD: usize = 4;
/// A map that takes longer than this to read is mentioned.
const SLOW_READ: Duration = Duration::from_secs(2);

/// Some extracts, and how to drive on them.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Map {
    #[serde(skip)]
    pub files: Vec<PathBuf>,
    pub speeds: ClassSpeeds,
    /// A point that is further than this from a road has no drives.
    pub max_snap_m: f64,
}

/// The places of an area's demand rows, and of its hospitals, on the roads.
pub struct Placed {
    /// `None` for a point that is off the map.
    pub snaps: [Vec<Option<Snap>>; 2],
    /// How far each point is from a road.
    pub metres: [Vec<Option<f32>>; 2],
}

/// The credit for some extracts, with their dates.
pub fn describe(files: &[PathBuf]) -> Result<String> {
    let one = |path: &PathBuf| {
        let name = path.file_name().map(Path::new).unwrap_or(path).display();
        Ok(format!("{name} ({})", date(path)?.map_or_else(|| "undated".into(), |day| format!("data of {day}"))))
    };
    let files: Vec<String> = files.iter().map(one).collect::<Result<_>>()?;
    Ok(format!(
        "Drive times are a car's, with no traffic, on {}. Map data © OpenStreetMap contributors, ODbL.",
        files.join(", ")
    ))
}

/// A test of whether a point is on the map at all, given the road that is nearest to it.
fn extent_of(network: &Network) -> impl Fn(&Point, &Snap) -> bool {
    let nodes = || network.roads.nodes.iter().filter(|&&node| node != Position::MISSING);
    let [lats, lons] = [|node: &Position| node.0, |node: &Position| node.1]
        .map(|part| nodes().map(part).minmax().into_option().unwrap_or_default());
    let (low, high) = (Position(lats.0, lons.0).point(), Position(lats.1, lons.1).point());
    move |point, snap| {
        snap.metres <= EDGE_METRES
            || ((low.lat..=high.lat).contains(&point.lat) && (low.lon..=high.lon).contains(&point.lon))
    }
}

fn is_too_many(off: usize, all: usize, most: f64) -> bool {
    off as f64 > (most * all as f64).max(f64::from(all > 1))
}

/// Takes out the demand rows that lie outside some extracts, and lets the rest stand for them. The roads are read only
/// if the extracts' headers leave some row in doubt. If too many are outside, [`Map::place`] refuses the map.
pub fn leave_out_off_map(files: &[PathBuf], area: &mut Area) -> Result<()> {
    let boxes: Vec<[f64; 4]> = files.iter().filter_map(|path| edges(path).transpose()).collect::<Result<_>>()?;
    let is_boxed = |point: &Point| {
        boxes.iter().any(|&[west, south, east, north]| {
            (west..=east).contains(&point.lon) && (south..=north).contains(&point.lat)
        })
    };
    let points = area.demand_points();
    if files.is_empty() || points.iter().all(is_boxed) {
        return Ok(());
    }
    let network = Map { files: files.into(), ..Map::default() }.read()?;
    let (is_on_map, snaps) = (extent_of(&network), snap_all(&network, &points));
    let is_out =
        |(point, snap): (&Point, Option<Snap>)| !is_boxed(point) && snap.is_some_and(|snap| !is_on_map(point, &snap));
    let is_out = points.iter().zip(snaps).map(is_out).collect_vec();
    let count = is_out.iter().filter(|&&is_out| is_out).count();
    if count > 0 && !is_too_many(count, points.len(), MOST_OFF[0]) {
        area.leave_out(&is_out);
        let rows = counted(points.len(), "demand row");
        area.cautions.push(format!(
            "Left out for lying outside the map: {count} of {rows}. The rest are scaled up to stand for them."
        ));
    }
    Ok(())
}

impl Map {
    pub fn read(&self) -> Result<Network> {
        let start = Instant::now();
        let network = Network::new(read(&self.files, &self.speeds)?);
        if start.elapsed() > SLOW_READ {
            tracing::info!(
                "read {} in {:.0} s",
                counted(network.roads.ways.len(), "road"),
                start.elapsed().as_secs_f64()
            );
        }
        Ok(network)
    }

    /// Refuses an area of which much is off the map. With `keeps_far`, the rest are placed however far they are.
    pub fn place(&self, network: &Network, area: &Area, keeps_far: bool) -> Result<Placed> {
        let points = [area.demand_points(), area.hospital_points()].concat();
        let is_in_extent = extent_of(network);
        let is_on_map =
            |point: &Point, snap: &Snap| f64::from(snap.metres) <= self.max_snap_m && is_in_extent(point, snap);
        let all = snap_all(network, &points);
        let near =
            points.iter().zip(&all).map(|(point, snap)| snap.filter(|snap| is_on_map(point, snap))).collect_vec();
        let (rows, sites) = near.split_at(area.demand.len());
        let own = sites
            .iter()
            .zip(area.hospitals.values())
            .filter(|(_, site)| !site.profile.is_outside)
            .map(|(snap, _)| snap)
            .collect_vec();
        let counts = [rows.iter().collect(), own]
            .map(|snaps: Vec<_>| (snaps.iter().filter(|snap| snap.is_none()).count(), snaps.len()));
        if counts.iter().zip(MOST_OFF).any(|(&(off, all), most)| is_too_many(off, all, most)) {
            let [(rows_off, rows), (sites_off, sites)] = counts;
            let cause = format!(
                "the map misses the area: {rows_off} of {} and {sites_off} of {} lie off it, or over {} m from a road",
                counted(rows, "demand row"),
                counted(sites, "hospital"),
                self.max_snap_m
            );
            let remedy = "give extracts that together cover the area; where roads are that sparse, raise `travel.max_snap_m` or --max-snap";
            return Err(Error::input(self.files.iter().map(|path| path.display()).join(", "), cause, remedy));
        }
        fn sides<T>(mut all: Vec<T>, rows: usize) -> [Vec<T>; 2] {
            let sites = all.split_off(rows);
            [all, sites]
        }
        let metres = sides(all.iter().map(|snap| Some(snap.as_ref()?.metres)).collect(), area.demand.len());
        Ok(Placed { metres, snaps: sides(if keeps_far { all } else { near }, area.demand.len()) })
    }
}

/// Makes the searches from `first` on. Every member of the team calls this, and the one that has `columns` keeps them.
pub fn search(
    router: &Router<impl Borrow<Turns> + Sync>,
    first: usize,
    team: &Team,
    should_stop: &dyn Fn() -> bool,
    mut columns: Option<&mut Columns>,
) -> Result<()> {
    let (count, batch, mut meter) = (router.targets.len(), SEARCHES_A_THREAD * team.threads(), Meter::start());
    for start in (first..count).step_by(batch) {
        let end = count.min(start + batch);
        let found: Vec<Vec<Leg>> = team.map(end - start, |task| router.column(start + task));
        let kept = columns.as_mut().map_or(Ok(()), |columns| found.iter().try_for_each(|column| columns.push(column)));
        if team.any(kept.is_err() || (should_stop() && end < count)) {
            return kept.and(Err(Error::Stopped));
        }
        if columns.is_some() {
            let share = (end - first) as f64 / (count - first) as f64;
            meter.show(|| (share, format!("drive times to {end} of {}", counted(count, "hospital"))));
        }
    }
    Ok(())
}

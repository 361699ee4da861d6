//! An area's drives on a map: its points are put on the roads, and the searches are shared out.

use std::borrow::Borrow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use itertools::Itertools;
use serde::Serialize;

use super::columns::SearchedColumns;
use super::elements::Position;
use super::extract::read;
use super::network::RoadNetwork;
use super::pbf::{date, edges};
use super::profile::ClassSpeeds;
use super::search::Router;
use super::snap::{Snap, Snapper, Standing};
use super::turns::Turns;
use crate::algorithms::team::Team;
use crate::area::{Area, Leg, Point, Speeds};
use crate::base::error::{Error, Result};
use crate::base::progress::Meter;
use crate::base::text::{counted, printable, some_of};

/// A map is refused if more than this share of the demand rows lie off it.
const MOST_OFF: f64 = 0.1;
/// A point that is this far from every road may be beyond the map's edge.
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
    /// `None` for a row that has no drives.
    pub origins: Vec<Option<Snap>>,
    /// Where the drives to each hospital may leave the roads.
    pub targets: Vec<Vec<Snap>>,
    /// How far each row, and each hospital, is from a road. `None` for one whose way there is estimated.
    pub metres: [Vec<Option<f32>>; 2],
    /// What a reader must know of the hospitals beyond the map, if there are any.
    pub remark: Option<String>,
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

/// A test of whether a point is by a road, or else within the box of all the roads.
fn extent_of(network: &RoadNetwork) -> impl Fn(&Point, Standing) -> bool {
    let roads = &network.roads;
    let nodes = || network.edges.iter().flat_map(|edge| roads.positions(edge));
    let [lats, lons] = [|node: Position| node.0, |node: Position| node.1]
        .map(|part| nodes().map(part).minmax().into_option().unwrap_or_default());
    let (low, high) = (Position(lats.0, lons.0).point(), Position(lats.1, lons.1).point());
    move |point, standing| {
        standing.metres() <= EDGE_METRES
            || ((low.lat..=high.lat).contains(&point.lat) && (low.lon..=high.lon).contains(&point.lon))
    }
}

fn is_too_many(off: usize, all: usize) -> bool {
    off as f64 > (MOST_OFF * all as f64).max(f64::from(all > 1))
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
    let (is_on_map, standings) = (extent_of(&network), Snapper::new(&network).place_all(&points));
    let is_out = |(point, standing): (&Point, Option<Standing>)| {
        !is_boxed(point) && standing.is_some_and(|standing| !is_on_map(point, standing))
    };
    let is_out = points.iter().zip(standings).map(is_out).collect_vec();
    let count = is_out.iter().filter(|&&is_out| is_out).count();
    if count > 0 && !is_too_many(count, points.len()) {
        area.leave_out(&is_out);
        let rows = counted(points.len(), "demand row");
        area.cautions.push(format!(
            "Left out for lying outside the map: {count} of {rows}. The rest are scaled up to stand for them."
        ));
    }
    Ok(())
}

impl Map {
    pub fn read(&self) -> Result<RoadNetwork> {
        let start = Instant::now();
        let network = RoadNetwork::new(read(&self.files, &self.speeds)?);
        if start.elapsed() > SLOW_READ {
            tracing::info!(
                "read {} in {:.0} s",
                counted(network.roads.ways.len(), "road"),
                start.elapsed().as_secs_f64()
            );
        }
        Ok(network)
    }

    /// Refuses a map that misses much of the demand, or one of the area's own hospitals. The way beyond its edge to an
    /// outside hospital is estimated at `speeds`. With `keeps_far`, points are placed however far they are from a road.
    pub fn place(&self, network: &RoadNetwork, area: &Area, speeds: Speeds, keeps_far: bool) -> Result<Placed> {
        let (snapper, is_in_extent) = (Snapper::new(network), extent_of(network));
        let is_near = |standing: &Standing| f64::from(standing.metres()) <= self.max_snap_m;
        let (rows, sites) = (area.demand_points(), area.hospital_points());
        let mut placed = Placed { origins: Vec::new(), targets: Vec::new(), metres: Default::default(), remark: None };
        let (mut beyond, mut estimated, mut missed) = (Vec::new(), Vec::new(), Vec::new());
        for (site, standing) in area.hospitals.values().zip(snapper.place_all(&sites)) {
            // A hospital stands by a road, so one that does not is off the map, unless its position is rough.
            let is_on_map = standing.is_some_and(|standing| match standing {
                Standing::Island(_) if site.profile.is_outside => false,
                _ if standing.metres() <= EDGE_METRES => is_near(&standing),
                _ => {
                    !site.profile.is_outside
                        && is_near(&standing)
                        && snapper.surrounds(site.point, 2.0 * self.max_snap_m)
                }
            });
            let exits = (!is_on_map && site.profile.is_outside)
                .then(|| snapper.exits(site.point, speeds.ground_kmh / speeds.detour));
            if let Some((nearest, exits)) = exits.flatten() {
                beyond.push((site.point, nearest));
                estimated.push(printable(&site.name));
                placed.targets.push(exits);
                placed.metres[1].push(None);
                continue;
            }
            missed.extend((!is_on_map && !keeps_far).then(|| printable(&site.name)));
            placed.targets.push(standing.and_then(Standing::snap).into_iter().collect());
            placed.metres[1].push(standing.map(Standing::metres));
        }
        let mut rows_off = 0;
        for (point, standing) in rows.iter().zip(snapper.place_all(&rows)) {
            // In a matrix between hospitals, the rows are hospitals too.
            let estimated = beyond.iter().find(|(site, _)| site == point).map(|&(_, nearest)| nearest);
            let is_off = estimated.is_none()
                && !standing.is_some_and(|standing| is_near(&standing) && is_in_extent(point, standing));
            rows_off += usize::from(is_off);
            placed.origins.push(estimated.or(standing.filter(|_| keeps_far || !is_off).and_then(Standing::snap)));
            placed.metres[0].push(standing.filter(|_| estimated.is_none()).map(Standing::metres));
        }
        let (files, most) = (self.files.iter().map(|path| path.display()).join(", "), self.max_snap_m);
        if is_too_many(rows_off, rows.len()) {
            let rows = counted(rows.len(), "demand row");
            let cause =
                format!("the map misses the area: {rows_off} of {rows} lie off it, or over {most} m from a road");
            let remedy = "give extracts that together cover the area; where roads are that sparse, raise `travel.max_snap_m` or --max-snap";
            return Err(Error::input(files, cause, remedy));
        }
        if !missed.is_empty() {
            let cause = format!(
                "the map has no road to {} of the area's own: {}",
                counted(missed.len(), "hospital"),
                some_of(&missed, 6)
            );
            let remedy = "add the extract that has each, or correct its position; for one that is beyond the area, set `outside` to 1; where roads are that sparse, raise `travel.max_snap_m` or --max-snap";
            return Err(Error::input(files, cause, remedy));
        }
        placed.remark = (!estimated.is_empty()).then(|| {
            format!(
                "Drives to {} beyond the map follow its roads to the edge, and are estimated from there: {}. The neighbours' extracts would give the whole drive.",
                counted(estimated.len(), "outside hospital"),
                some_of(&estimated, 8)
            )
        });
        Ok(placed)
    }
}

/// Makes the searches from `first` on. Every member of the team calls this, and the one that has `columns` keeps them.
pub fn search(
    router: &Router<impl Borrow<Turns> + Sync>,
    first: usize,
    team: &Team,
    should_stop: &dyn Fn() -> bool,
    mut columns: Option<&mut SearchedColumns>,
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

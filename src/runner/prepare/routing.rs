//! The work on a job's travel times that all ranks share: searches of a map, which rank 0 reads, and near lists.

use std::cell::RefCell;
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use crate::algorithms::team::Team;
use crate::area::{Area, Leg, Matrix, NearLists, Point, Speeds};
use crate::base::error::{Error, Result};
use crate::base::text::{counted, some_of};
use crate::io::roads::{Map, RoadNetwork, Router, SearchedColumns, Turns, search};
use crate::io::store::{Target, write_atomically};
use crate::runner::host::Host;

/// A matrix that is not dense keeps only the drives of up to two hours.
pub const NEAR: Leg = Leg(7200);
/// The most pieces of road that a page draws for an area.
const ROAD_PIECES: usize = 20_000;

/// Lines of longitudes and latitudes.
pub type MainRoads = Vec<Vec<[f64; 2]>>;

#[derive(Default)]
pub struct Routing<'a> {
    host: Option<&'a dyn Host>,
    /// The folder for finished searches and main roads, if they are kept.
    pub dir: RefCell<Option<Target>>,
    /// The map that was last read.
    network: RefCell<Option<(Map, Rc<RoadNetwork>)>>,
}

fn whole_team(host: Option<&dyn Host>) -> Team {
    let mut team = Team::default();
    if let Some(world) = host.map(Host::world).filter(|world| world.size() > 1) {
        team.set_group(world.subgroup(&(0..world.size()).collect::<Vec<_>>()));
    }
    team
}

/// What rank 0 asks the others to join in. It sends references, and they receive values.
#[derive(Serialize, Deserialize)]
enum Errand<R, L> {
    /// The searches from some hospital on.
    Search(R, usize),
    List(L),
}

fn list(lists: &NearLists, host: Option<&dyn Host>) -> Vec<Vec<u16>> {
    whole_team(host).map(lists.tasks(), |task| lists.task(task))
}

/// The part of every other rank: it joins each errand, until rank 0 says that there are no more.
pub fn help(host: &dyn Host) {
    while let Some(errand) = host.world().hear::<Option<Errand<Router<Turns>, NearLists>>>() {
        match errand {
            // Rank 0 reports a stop or a failure.
            Errand::Search(router, first) => {
                _ = search(&router, first, &whole_team(Some(host)), &|| host.stop_requested(), None)
            }
            Errand::List(lists) => _ = list(&lists, Some(host)),
        }
    }
}

impl<'a> Routing<'a> {
    /// The other ranks must be in [`help`].
    pub fn with(host: &'a dyn Host) -> Self {
        Self { host: Some(host), ..Self::default() }
    }

    pub fn near_lists(&self, lists: &NearLists) -> Vec<Vec<u16>> {
        self.host.inspect(|host| host.world().tell(&Some(Errand::<(), _>::List(lists))));
        list(lists, self.host)
    }

    pub fn network(&self, map: &Map) -> Result<Rc<RoadNetwork>> {
        let last = self.network.take().filter(|(known, _)| known == map);
        let network = last.map_or_else(|| map.read().map(Rc::new), |(_, network)| Ok(network))?;
        self.network.replace(Some((map.clone(), network.clone())));
        Ok(network)
    }

    fn file(&self, key: &str, ending: &str) -> Option<Target> {
        self.dir.borrow().as_ref().map(|dir| Target::new(dir.path.join(format!("{key}.{ending}")), dir.readers))
    }

    /// The matrix with some key, taking up any searches that are stored.
    pub fn matrix(&self, map: &Map, area: &Area, speeds: Speeds, key: &str, is_dense: bool) -> Result<Matrix> {
        let mut columns = SearchedColumns::open(self.file(key, "columns").as_ref())?;
        let (first, mut remarks) = (columns.len(), String::new());
        if first < area.hospitals.len() {
            (first > 0).then(|| tracing::info!("drive times resume after {}", counted(first, "hospital")));
            let network = self.network(map)?;
            let placed = map.place(&network, area, speeds, false)?;
            let router =
                Router::new(&network, placed.origins, placed.targets, if is_dense { Leg::LONGEST } else { NEAR });
            remarks.extend(placed.remark);
            if let Some(target) = self.file(key, "roads.json") {
                let roads = serde_json::to_vec(&network.main_roads(frame(area), ROAD_PIECES));
                write_atomically(&target, &roads.map_err(|cause| Error::unwritable(&target.path, cause))?)?;
            }
            self.host.inspect(|host| host.world().tell(&Some(Errand::<_, ()>::Search(&router, first))));
            let should_stop = || self.host.is_some_and(Host::stop_requested);
            search(&router, first, &whole_team(self.host), &should_stop, Some(&mut columns))?;
        }
        Ok(columns.matrix(area.demand.len(), is_dense).with_remarks(remarks))
    }

    /// Forgets a matrix's searches, once it is stored.
    pub fn discard(&self, key: &str) {
        let _ = self.file(key, "columns").map(|target| std::fs::remove_file(target.path));
    }

    /// The main roads that were stored with a matrix. A page can do without them.
    pub fn main_roads(&self, key: &str) -> Option<MainRoads> {
        serde_json::from_slice(&std::fs::read(self.file(key, "roads.json")?.path).ok()?).ok()
    }
}

/// The box of an area's sites and patients, to the half degree, so that it shows no patient's place.
fn frame(area: &Area) -> [Point; 2] {
    let points = [area.hospital_points(), area.demand_points()].concat();
    [(f64::min as fn(f64, f64) -> f64, f64::floor as fn(f64) -> f64), (f64::max, f64::ceil)].map(|(pick, round)| {
        let edge = |part: fn(&Point) -> f64| round(2.0 * points.iter().map(part).reduce(pick).unwrap_or(0.0)) / 2.0;
        Point { lat: edge(|point| point.lat), lon: edge(|point| point.lon) }
    })
}

/// What a reader must know of the points that a map's matrix gives no drive.
pub fn cautions(area: &Area, matrix: &Matrix, is_dense: bool) -> Vec<String> {
    let (mut is_reached, mut stranded) = (vec![false; area.hospitals.len()], 0);
    let mut unreached = is_reached.len();
    for row in 0..area.demand.len() {
        if is_dense && unreached == 0 {
            stranded += usize::from(matrix.row(row).iter().all(|&leg| leg == Leg::UNREACHABLE));
            continue;
        }
        let reached = matrix.within(row, Leg::LONGEST.seconds());
        stranded += usize::from(reached.is_empty());
        unreached -=
            reached.iter().filter(|(at, _)| !std::mem::replace(&mut is_reached[usize::from(*at)], true)).count();
    }
    let names: Vec<String> =
        area.hospitals.values().zip(is_reached).filter(|(_, is)| !is).map(|(site, _)| site.name.clone()).collect();
    let rows = format!(
        "No drive reaches a hospital from {}: each is on an island with no car ferry, or far from the map's connected roads. Those patients can only be flown.",
        counted(stranded, "demand row")
    );
    let sites = format!(
        "No drive reaches {}: {}. If a road does, add the extract that has it.",
        counted(names.len(), "hospital"),
        some_of(&names, 3)
    );
    let near = "Drives of over two hours count as unreachable, since the matrix is not held whole.".to_owned();
    [(stranded > 0, rows), (!names.is_empty(), sites), (!is_dense, near)]
        .into_iter()
        .filter_map(|(holds, text)| holds.then_some(text))
        .chain(matrix.remarks.lines().map(str::to_owned))
        .collect()
}

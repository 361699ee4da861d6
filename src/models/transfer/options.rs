//! The routes that each demand row might use, less those dominated by a drive to the nearest major centre. Air routes
//! are not enumerated: each row lists its bases and its centres, and pricing pairs them as needed.

use super::params::TransferParams;
use crate::area::{Kind, Leg, Point, curve_order, nearest};
use crate::planning::StudyData;
use crate::planning::transport::{Chances, Links};

/// The most groups into which neighbouring demand rows are gathered.
const GROUPS: usize = 24;

#[derive(Clone, Copy)]
pub struct Destination {
    pub centre: u16,
    /// With the ambulance's drive from its depot, if there are depots.
    pub drive: Leg,
    /// `None` where flying to this centre is dominated.
    pub flight: Option<Leg>,
}

pub struct Scene {
    pub row: usize,
    /// Severe patients a day.
    pub patients: f64,
    /// The chance by ground to the nearest major centre, and that centre, if any has a road.
    pub fallback: Option<(f64, usize)>,
    pub centres: Vec<Destination>,
    /// Each useful base with its flight to the scene, nearest first.
    pub bases: Vec<(Leg, u16)>,
}

/// Costs, in patients on time, that choose among flows of nearly equal value: by ground before by air, direct before by
/// transfer, and the shortest way for a transfer.
#[derive(Clone, Default)]
pub struct Margins {
    pub flight: f64,
    /// The positions of the bases and then the hospitals. It is empty where there are no margins.
    points: Vec<Point>,
}

impl Margins {
    pub fn new(flight: f64, study: StudyData<'_>) -> Self {
        let bases = study.area.bases.values().map(|base| base.point);
        Self { flight, points: bases.chain(study.area.hospital_points()).collect() }
    }

    /// The cost of a transfer between two sites, apart from that of any flight: a tenth of a flight's, and as much
    /// again for each 100 km that its helicopter flies.
    pub fn transfer(&self, base: Option<usize>, from: usize, to: usize) -> f64 {
        let km = |base: usize| [(base, from), (from, to)].map(|(a, b)| self.points[a].km_to(self.points[b]));
        let flown = base.filter(|_| self.flight > 0.0).map_or(0.0, |base| km(base).iter().sum());
        0.1 * self.flight * (1.0 + flown / 100.0)
    }
}

pub struct TransferOptions {
    pub kinds: Vec<Kind>,
    pub bases: usize,
    /// For each base and then each hospital, whether it can have a helicopter or be upgraded.
    pub is_candidate: Vec<bool>,
    pub allows_transfers: bool,
    pub chances: Chances,
    pub links: Links,
    pub margins: Margins,
    pub groups: Vec<Vec<Scene>>,
}

impl TransferOptions {
    /// With `transfers` false, patients may go only to centres that are major or might become so.
    pub fn new(
        params: &TransferParams,
        study: StudyData<'_>,
        kinds: &[Kind],
        is_candidate: Vec<bool>,
        transfers: bool,
    ) -> Self {
        let (area, bases, transport) = (study.area, study.area.bases.len(), &params.transport);
        let receives = |hospital: usize| kinds[hospital] == Kind::Major || is_candidate[bases + hospital];
        let admits = |&at: &usize| receives(at) || (transfers && kinds[at] == Kind::Intermediate);
        let centres: Vec<usize> = (0..kinds.len()).filter(admits).collect();
        let majors: Vec<usize> = centres.iter().copied().filter(|&at| kinds[at] == Kind::Major).collect();
        let open: Vec<usize> = (0..bases).filter(|&base| is_candidate[base]).collect();
        let timing =
            params.depots.as_ref().map_or(transport.timing, |(_, chute)| transport.timing.with_response(*chute));
        let chances = Chances::new(&timing);

        let origin = |row: usize| {
            let mut drives = study.travel.drive.row(row);
            if let Some((depots, _)) = &params.depots {
                let response = depots.drive_to(area.demand[row].point, study.speeds);
                let roads = drives.to_mut().iter_mut().filter(|drive| **drive != Leg::UNREACHABLE);
                roads.for_each(|drive| *drive = Leg::from_seconds((drive.seconds() + response).0.into()));
            }
            let (drives, flights) = (&*drives, &*study.travel.flight.row(row));
            let approaches = &*study.travel.approach.row(row);
            let by_road = nearest(drives, &majors).filter(|&(drive, _)| drive != Leg::UNREACHABLE);
            let fallback = by_road.map(|(drive, centre)| (chances.by_ground(drive), centre));
            let floor = fallback.map_or(Chances::NO_ROUTE, |(chance, _)| chance);
            let (first_base, first_major) = (nearest(approaches, &open), nearest(flights, &majors));
            let destination = |&centre: &usize| {
                let (drive, flight) = (drives[centre], flights[centre]);
                let is_near = first_major.is_none_or(|(leg, major)| centre == major || flight < leg);
                let beats_driving = |approach| chances.by_air(approach, flight) > floor.max(chances.by_ground(drive));
                let pays = is_near && first_base.is_some_and(|(approach, _)| beats_driving(approach));
                let to = Destination { centre: centre as u16, drive, flight: pays.then_some(flight) };
                (pays || chances.by_ground(drive) > floor).then_some(to)
            };
            let centres: Vec<Destination> = centres.iter().filter_map(destination).collect();
            let shortest = centres.iter().filter_map(|to| to.flight).min();
            let mut bases: Vec<(Leg, u16)> = open.iter().map(|&base| (approaches[base], base as u16)).collect();
            bases.retain(|&(approach, _)| shortest.is_some_and(|flight| chances.by_air(approach, flight) > floor));
            bases.sort_unstable();
            bases.shrink_to_fit();
            Scene { row, patients: area.demand[row].weight / study.days, fallback, centres, bases }
        };

        let rows: Vec<usize> =
            (0..area.demand.len()).filter(|&row| area.demand[row].severe && area.demand[row].weight > 0.0).collect();
        let size = rows.len().div_ceil(GROUPS).max(1);
        let order = curve_order(&rows.iter().map(|&row| area.demand[row].point).collect::<Vec<_>>(), size);
        let groups = order.chunks(size).map(|group| group.iter().map(|&at| origin(rows[at])).collect()).collect();
        let links = Links::new(study, kinds, receives, transport.ranges);
        let (kinds, margins) = (kinds.to_vec(), Margins::default());
        Self { kinds, bases, is_candidate, allows_transfers: transfers, chances, links, margins, groups }
    }

    pub fn origins(&self) -> impl Iterator<Item = &Scene> {
        self.groups.iter().flatten()
    }

    pub fn patients(&self) -> f64 {
        self.origins().map(|origin| origin.patients).sum()
    }

    /// For each base, whether any of a group's options might use it.
    pub fn bases_of(&self, group: &[Scene]) -> Vec<bool> {
        let (mut uses, mut is_reached) = (vec![false; self.bases], vec![false; self.kinds.len()]);
        for origin in group {
            origin.bases.iter().for_each(|&(_, base)| uses[usize::from(base)] = true);
            origin.centres.iter().for_each(|to| is_reached[usize::from(to.centre)] = true);
        }
        for from in (0..is_reached.len()).filter(|&from| is_reached[from] && self.allows_transfers) {
            let bases = self.links.by_air[from].iter().flat_map(|&to| self.links.bases(from, to));
            bases.for_each(|base| uses[base] = true);
        }
        uses
    }
}

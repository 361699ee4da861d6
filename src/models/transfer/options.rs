//! The routes that each demand row might use, less those dominated by a drive to the nearest major centre. Air routes
//! are not enumerated: each row lists its bases and its centres, and pricing pairs them as needed.

use itertools::Itertools;
use rayon::prelude::*;

use super::params::TransferParams;
use crate::area::{Kind, Leg, Matrix, Point, Seconds, Travel, curve_order};
use crate::planning::StudyData;
use crate::planning::transport::{Chances, Links};

/// Neighbouring demand rows are gathered into this many groups, or more if each would have over this many rows.
const GROUPS: (usize, usize) = (24, 1000);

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
        let majors: Vec<usize> = (0..kinds.len()).filter(|&at| kinds[at] == Kind::Major).collect();
        let open: Vec<usize> = (0..bases).filter(|&base| is_candidate[base]).collect();
        let timing =
            params.depots.as_ref().map_or(transport.timing, |(_, chute)| transport.timing.with_response(*chute));
        let chances = Chances::new(&timing);

        let origin = |row: usize| {
            let Travel { drive: drives, flight: flights, approach: approaches, .. } = study.travel;
            let depots = params.depots.as_ref();
            let response =
                depots.map_or(Seconds(0), |(depots, _)| depots.drive_to(area.demand[row].point, study.speeds));
            let with_response = |drive: Leg| match drive {
                Leg::UNREACHABLE => drive,
                _ => Leg::from_seconds((drive.seconds() + response).0.into()),
            };
            let by_road = drives.nearest(row, &majors).filter(|&(drive, _)| drive != Leg::UNREACHABLE);
            let fallback = by_road.map(|(drive, centre)| (chances.by_ground(with_response(drive)), centre));
            let floor = fallback.map_or(Chances::NO_ROUTE, |(chance, _)| chance);
            let (first_base, first_major) = (approaches.nearest(row, &open), flights.nearest(row, &majors));
            let destination = |centre: usize| {
                let (drive, flight) = (with_response(drives.leg(row, centre)), flights.leg(row, centre));
                let is_near = first_major.is_none_or(|(leg, major)| centre == major || flight < leg);
                let beats_driving = |approach| chances.by_air(approach, flight) > floor.max(chances.by_ground(drive));
                let pays = is_near && first_base.is_some_and(|(approach, _)| beats_driving(approach));
                let to = Destination { centre: centre as u16, drive, flight: pays.then_some(flight) };
                (pays || chances.by_ground(drive) > floor).then_some(to)
            };
            // Only a centre that is no further than the nearest major one, by ground or by air, can do better.
            let up_to = |matrix: &Matrix, major: Option<(Leg, usize)>| {
                matrix
                    .up_to(row, major.map_or(Leg::UNREACHABLE, |(leg, _)| leg).seconds())
                    .into_iter()
                    .map(|it| it.0.into())
            };
            let near = up_to(drives, by_road).merge(up_to(flights, first_major)).dedup();
            let centres: Vec<Destination> = near.filter(admits).filter_map(destination).collect();
            let shortest = centres.iter().filter_map(|to| to.flight).min();
            let longest = if fallback.is_some() { timing.standard } else { Leg::UNREACHABLE.seconds() };
            let mut bases = Vec::new();
            if let Some(flight) = shortest {
                let near = approaches.up_to(row, longest).into_iter().map(|(base, approach)| (approach, base));
                bases.extend(near.filter(|it| is_candidate[usize::from(it.1)] && chances.by_air(it.0, flight) > floor));
            }
            bases.sort_unstable();
            bases.shrink_to_fit();
            Scene { row, patients: area.demand[row].weight / study.days, fallback, centres, bases }
        };
        let rows: Vec<usize> =
            (0..area.demand.len()).filter(|&row| area.demand[row].severe && area.demand[row].weight > 0.0).collect();
        let size = rows.len().div_ceil(GROUPS.0).clamp(1, GROUPS.1);
        let order = curve_order(&rows.iter().map(|&row| area.demand[row].point).collect::<Vec<_>>(), size);
        let groups = order.par_chunks(size).map(|group| group.iter().map(|&at| origin(rows[at])).collect()).collect();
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

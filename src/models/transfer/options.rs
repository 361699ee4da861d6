//! The ways that each demand row might use, less those that a drive to today's nearest major centre beats. Air options
//! are not built: each row lists its bases and its centres, and pricing pairs them as needed.

use crate::area::nearest;
use crate::area::{Kind, Leg, curve_order};
use crate::models::Study;
use crate::models::transport::{Chances, Onward, Transport};

/// Groups of neighbouring rows, at most.
const GROUPS: usize = 24;

#[derive(Clone, Copy)]
pub struct Reach {
    pub centre: u16,
    pub drive: Leg,
    /// `None` past the nearest major centre by air.
    pub flight: Option<Leg>,
}

pub struct Place {
    pub row: usize,
    /// p: patients a day.
    pub patients: f64,
    /// The chance by ground to the nearest major centre, and that centre, if any has a road.
    pub fallback: Option<(f64, usize)>,
    pub centres: Vec<Reach>,
    /// Nearest first.
    pub bases: Vec<(Leg, u16)>,
}

pub struct Options {
    pub kinds: Vec<Kind>,
    pub bases: usize,
    /// For each base and then each hospital, whether it can have a helicopter or be upgraded.
    pub is_candidate: Vec<bool>,
    pub allows_transfers: bool,
    pub chances: Chances,
    pub onward: Onward,
    pub groups: Vec<Vec<Place>>,
}

impl Options {
    pub fn new(
        transport: &Transport,
        study: Study<'_>,
        kinds: &[Kind],
        is_candidate: Vec<bool>,
        allows_transfers: bool,
    ) -> Self {
        let (area, bases) = (study.area, study.area.bases.len());
        let receives = |hospital: usize| kinds[hospital] == Kind::Major || is_candidate[bases + hospital];
        let centres: Vec<usize> = (0..kinds.len())
            .filter(|&at| receives(at) || (allows_transfers && kinds[at] == Kind::Intermediate))
            .collect();
        let majors: Vec<usize> = centres.iter().copied().filter(|&at| kinds[at] == Kind::Major).collect();
        let open: Vec<usize> = (0..bases).filter(|&base| is_candidate[base]).collect();
        let chances = Chances::new(&transport.timing);

        let place = |row: usize| {
            let (drives, flights) = (&*study.travel.drive.row(row), &*study.travel.flight.row(row));
            let approaches = &*study.travel.approach.row(row);
            let by_road = nearest(drives, &majors).filter(|&(drive, _)| drive != Leg::UNREACHABLE);
            let fallback = by_road.map(|(drive, centre)| (chances.by_ground(drive), centre));
            let floor = fallback.map_or(Chances::NO_WAY, |(chance, _)| chance);
            let (first_base, first_major) = (nearest(approaches, &open), nearest(flights, &majors));
            let reach = |&centre: &usize| {
                let (drive, flight) = (drives[centre], flights[centre]);
                let pays = first_major.is_none_or(|(leg, major)| centre == major || flight < leg)
                    && first_base.is_some_and(|(approach, _)| {
                        chances.by_air(approach, flight) > floor.max(chances.by_ground(drive))
                    });
                (pays || chances.by_ground(drive) > floor).then(|| Reach {
                    centre: centre as u16,
                    drive,
                    flight: pays.then_some(flight),
                })
            };
            let centres: Vec<Reach> = centres.iter().filter_map(reach).collect();
            let shortest = centres.iter().filter_map(|reach| reach.flight).min();
            let mut bases: Vec<(Leg, u16)> = open.iter().map(|&base| (approaches[base], base as u16)).collect();
            bases.retain(|&(approach, _)| shortest.is_some_and(|flight| chances.by_air(approach, flight) > floor));
            bases.sort_unstable();
            bases.shrink_to_fit();
            Place { row, patients: area.demand[row].weight / study.days, fallback, centres, bases }
        };

        let rows: Vec<usize> =
            (0..area.demand.len()).filter(|&row| area.demand[row].severe && area.demand[row].weight > 0.0).collect();
        let size = rows.len().div_ceil(GROUPS).max(1);
        let order = curve_order(&rows.iter().map(|&row| area.demand[row].point).collect::<Vec<_>>(), size);
        let groups = order.chunks(size).map(|group| group.iter().map(|&at| place(rows[at])).collect()).collect();
        let onward = Onward::new(area, kinds, receives, transport.ranges, study.speeds.detour);
        Self { kinds: kinds.to_vec(), bases, is_candidate, allows_transfers, chances, onward, groups }
    }

    pub fn places(&self) -> impl Iterator<Item = &Place> {
        self.groups.iter().flatten()
    }

    /// For each base, whether any of a group's options might use it.
    pub fn bases_of(&self, group: &[Place]) -> Vec<bool> {
        let (mut uses, mut is_reached) = (vec![false; self.bases], vec![false; self.kinds.len()]);
        for place in group {
            place.bases.iter().for_each(|&(_, base)| uses[usize::from(base)] = true);
            place.centres.iter().for_each(|reach| is_reached[usize::from(reach.centre)] = true);
        }
        for from in (0..is_reached.len()).filter(|&from| is_reached[from] && self.allows_transfers) {
            self.onward.by_air[from]
                .iter()
                .flat_map(|&to| self.onward.bases(from, to))
                .for_each(|base| uses[base] = true);
        }
        uses
    }
}

//! The centres of a plan, and the undominated trips in a scenario.
//!
//! Bed constraints are added lazily, as in DuBois and others. A major centre is assumed to have room until a solve
//! overfills it. Then it is listed as full, its beds become a constraint, and the trips that it dominated come back.

use super::params::SurgeParams;
use super::scenario_model::{PatientGroup, ScenarioModel};
use crate::algorithms::outcome::Violation;
use crate::area::{Kind, Leg, Travel};
use crate::base::text::quoted;
use crate::planning::StudyData;
use crate::planning::transport::{Chances, Links};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Trip {
    /// From the scene to a centre: by air from `base`, or else by ground.
    Carry { group: usize, base: Option<usize>, centre: usize },
    /// Between centres. With no `to`, it is to any major centre in range that is not full.
    Transfer { from: usize, base: Option<usize>, to: Option<usize> },
    /// A patient is left behind, which only a relaxation allows.
    Strand { group: usize },
}

impl Trip {
    pub fn base(self) -> Option<usize> {
        match self {
            Self::Carry { base, .. } | Self::Transfer { base, .. } => base,
            Self::Strand { .. } => None,
        }
    }

    /// A number that identifies the trip from one solve to the next.
    pub fn key(self) -> u64 {
        let site = |site: Option<usize>| site.map_or(0, |site| site as u64 + 1);
        let (kind, first, base, last) = match self {
            Self::Carry { group, base, centre } => (0, group, base, Some(centre)),
            Self::Transfer { from, base, to } => (1, from, base, to),
            Self::Strand { group } => (2, group, None, None),
        };
        (first as u64) << 34 | site(base) << 18 | site(last) << 2 | kind
    }
}

/// A trip, with its chance of being on time.
pub type TimedTrip = (Trip, f64);
/// A trip, with its chance of being on time and its patients.
pub type TripFlow = (Trip, f64, f64);

pub struct TripNetwork<'a> {
    travel: &'a Travel,
    pub is_major: Vec<bool>,
    centres: Vec<usize>,
    /// The patients that each hospital can admit.
    pub beds: Vec<f64>,
    pub bases: usize,
    /// The flights that one helicopter can make.
    pub flights: f64,
    chances: Chances,
    links: Links,
}

impl<'a> TripNetwork<'a> {
    pub fn new(params: &SurgeParams, study: StudyData<'a>, kinds: &[Kind]) -> Self {
        let (area, is_major) = (study.area, kinds.iter().map(|&kind| kind == Kind::Major).collect::<Vec<_>>());
        Self {
            travel: study.travel,
            centres: (0..kinds.len()).filter(|&hospital| kinds[hospital] != Kind::Plain).collect(),
            beds: area.hospitals.values().map(|hospital| hospital.capacity.beds.unwrap_or(params.beds)).collect(),
            bases: area.bases.len(),
            flights: params.flights,
            chances: Chances::new(&params.transport.timing),
            links: Links::new(study, kinds, |at| is_major[at], params.transport.ranges),
            is_major,
        }
    }

    pub fn major_beds(&self) -> f64 {
        self.centres.iter().filter(|&&centre| self.is_major[centre]).map(|&centre| self.beds[centre]).sum()
    }

    /// The violation by the largest scenario, if it has more patients than the major centres have beds.
    pub fn bed_violation(&self, scenarios: &[ScenarioModel]) -> Option<Violation> {
        let (largest, beds) = (scenarios.iter().rev().max_by_key(|scenario| scenario.patients)?, self.major_beds());
        let (name, value) = (quoted(&largest.name), f64::from(largest.patients));
        let message = format!("scenario {name} has {value} patients, and the major centres have {beds} beds");
        (value > beds).then(|| Violation { limit: "beds".into(), site: None, value, allowed: beds, message })
    }

    /// The undominated trips, with or without `transfers`. `bases` are those to consider, in table order.
    pub fn trips(&self, scenario: &ScenarioModel, full: &[usize], bases: &[usize], transfers: bool) -> Vec<TimedTrip> {
        let mut has_room = self.is_major.clone();
        full.iter().for_each(|&centre| has_room[centre] = false);
        let takes = |centre: &usize| self.beds[*centre] > 0.0 && (transfers || self.is_major[*centre]);
        let centres: Vec<usize> = self.centres.iter().copied().filter(takes).collect();
        let mut trips = Vec::new();
        for (index, group) in scenario.groups.iter().enumerate() {
            self.carry(index, group, &centres, &has_room, bases, &mut trips);
        }
        let mut is_reached = vec![false; has_room.len()];
        for (trip, _) in &trips {
            if let Trip::Carry { centre, .. } = *trip {
                is_reached[centre] = true;
            }
        }
        for from in centres.into_iter().filter(|&centre| is_reached[centre] && !self.is_major[centre]) {
            trips.extend(self.transfers(from, &has_room, bases).into_iter().map(|trip| (trip, 0.0)));
        }
        trips
    }

    fn carry(
        &self,
        index: usize,
        group: &PatientGroup,
        centres: &[usize],
        has_room: &[bool],
        bases: &[usize],
        trips: &mut Vec<TimedTrip>,
    ) {
        let (drives, flights) = (&*self.travel.drive.row(group.row), &*self.travel.flight.row(group.row));
        let with_room = || centres.iter().copied().filter(|&centre| has_room[centre]);
        let fallback = with_room().min_by_key(|&at| drives[at]).filter(|&at| drives[at] != Leg::UNREACHABLE);
        let by_ground = |centre: usize| self.chances.by_ground(drives[centre]);
        let floor = fallback.map_or(Chances::NO_ROUTE, by_ground);
        let driven = centres.iter().copied().filter(|&centre| Some(centre) == fallback || by_ground(centre) > floor);
        trips.extend(driven.map(|centre| (Trip::Carry { group: index, base: None, centre }, by_ground(centre))));
        if fallback.is_none() {
            trips.push((Trip::Strand { group: index }, 0.0));
        }
        if group.windows.is_none() {
            return;
        }
        let furthest = with_room().min_by_key(|&centre| flights[centre]);
        let is_near = |centre: &usize| furthest.is_none_or(|last| *centre == last || flights[*centre] < flights[last]);
        let approaches = &*self.travel.approach.row(group.row);
        for centre in centres.iter().copied().filter(is_near) {
            let floor = floor.max(by_ground(centre));
            let chances = bases.iter().map(|&base| (base, self.chances.by_air(approaches[base], flights[centre])));
            let paying = chances.filter(|&(_, chance)| chance > floor);
            trips.extend(paying.map(|(base, chance)| (Trip::Carry { group: index, base: Some(base), centre }, chance)));
        }
    }

    fn transfers(&self, from: usize, has_room: &[bool], bases: &[usize]) -> Vec<Trip> {
        let by_ground = &self.links.by_ground[from];
        if by_ground.iter().any(|&to| has_room[to]) {
            return vec![Trip::Transfer { from, base: None, to: None }];
        }
        let mut trips: Vec<_> = by_ground.iter().map(|&to| Trip::Transfer { from, base: None, to: Some(to) }).collect();
        let mut is_wanted = vec![false; self.bases];
        bases.iter().for_each(|&base| is_wanted[base] = true);
        let (with_room, full): (Vec<usize>, Vec<usize>) = self.links.by_air[from].iter().partition(|&&to| has_room[to]);
        for base in with_room.into_iter().flat_map(|to| self.links.bases(from, to)) {
            if std::mem::take(&mut is_wanted[base]) {
                trips.push(Trip::Transfer { from, base: Some(base), to: None });
            }
        }
        for to in full.into_iter().filter(|to| !by_ground.contains(to)) {
            let bases = self.links.bases(from, to).filter(|&base| is_wanted[base]);
            trips.extend(bases.map(|base| Trip::Transfer { from, base: Some(base), to: Some(to) }));
        }
        trips
    }

    /// Sends each transfer with no destination to the nearest centre with room. If any centre is then overfilled, adds
    /// all that are full to `full` and gives `None`.
    pub fn settle(&self, used: impl Iterator<Item = TripFlow>, full: &mut Vec<usize>) -> Option<Vec<TripFlow>> {
        let (open_ended, mut settled): (Vec<_>, Vec<_>) =
            used.partition(|(trip, ..)| matches!(trip, Trip::Transfer { to: None, .. }));
        let mut room = self.beds.clone();
        for &(trip, _, patients) in &settled {
            if let Trip::Carry { centre, .. } | Trip::Transfer { to: Some(centre), .. } = trip {
                room[centre] -= patients;
            }
        }
        for (trip, _, mut patients) in open_ended {
            let Trip::Transfer { from, base, .. } = trip else { continue };
            let in_range = if base.is_some() { &self.links.by_air[from] } else { &self.links.by_ground[from] };
            let is_served = |to: usize| base.is_none_or(|base| self.links.bases(from, to).any(|other| other == base));
            let mut ends = in_range.iter().copied().filter(|&to| !full.contains(&to) && is_served(to)).peekable();
            while let Some(to) = ends.next().filter(|_| patients > 0.0) {
                let sent = if ends.peek().is_some() { patients.min(room[to].max(0.0)) } else { patients };
                (room[to], patients) = (room[to] - sent, patients - sent);
                settled.extend((sent > 0.0).then_some((Trip::Transfer { from, base, to: Some(to) }, 0.0, sent)));
            }
        }
        let is_unlisted = |centre: &usize| self.is_major[*centre] && !full.contains(centre);
        let filled: Vec<_> = self.centres.iter().copied().filter(is_unlisted).filter(|&at| room[at] < 1e-6).collect();
        if !filled.iter().any(|&centre| room[centre] < -1e-6) {
            return Some(settled);
        }
        full.extend(filled);
        None
    }

    /// The major centres with no bed, which are full from the start.
    pub fn bedless(&self) -> Vec<usize> {
        self.centres.iter().copied().filter(|&centre| self.is_major[centre] && self.beds[centre] == 0.0).collect()
    }
}

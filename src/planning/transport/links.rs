//! The transfers that are possible from an intermediate centre to a major one.

use crate::area::{Kind, Point, Seconds, squared_km};
use crate::base::settings::{Keys, Range, declare};
use crate::planning::StudyData;

declare! {
    /// The longest transfer by road.
    GROUND_TRANSFER = "params.ground_transfer_km", Travel, "Longest transfer by road", unit: "km";
    /// The longest transfer by air.
    AIR_TRANSFER = "params.air_transfer_km", Travel, "Longest transfer by air", unit: "km";
    /// A base may fly a transfer if it is this near to either of the two centres.
    BASE_TRANSFER = "params.base_transfer_km", Travel, "Furthest base that may fly a transfer", unit: "km";
}

#[derive(Clone, Copy, Debug)]
pub struct Ranges {
    pub ground_km: f64,
    pub air_km: f64,
    pub base_km: f64,
}

impl Ranges {
    pub fn read(keys: &mut Keys<'_>) -> Self {
        let mut km = |key, default| keys.number(key, default, Range::new(0.0, 1e5));
        Self { ground_km: km(GROUND_TRANSFER, 30.0), air_km: km(AIR_TRANSFER, 220.0), base_km: km(BASE_TRANSFER, 55.0) }
    }

    /// Whether an ambulance may transfer between two hospitals. Where their drive is known, the range is the time that
    /// it takes at the job's ground speed.
    pub fn is_by_ground(self, study: StudyData<'_>, from: usize, to: usize) -> bool {
        match &study.travel.between {
            Some(drives) => {
                drives.leg(from, to).within(Seconds::from_minutes(60.0 * self.ground_km / study.speeds.ground_kmh))
            }
            None => {
                study.area.hospitals[from].point.km_to(study.area.hospitals[to].point) * study.speeds.detour
                    <= self.ground_km
            }
        }
    }
}

/// Each field has a list for every hospital. Lists of receiving hospitals are nearest first.
pub struct Links {
    /// The hospitals to which an ambulance may transfer its patients.
    pub by_ground: Vec<Vec<usize>>,
    /// The hospitals to which a helicopter may transfer them.
    pub by_air: Vec<Vec<usize>>,
    /// The bases that serve transfers to and from the hospital, in table order.
    near: Vec<Vec<usize>>,
}

impl Links {
    /// `receives` says which hospitals are major, or might become so.
    pub fn new(study: StudyData<'_>, kinds: &[Kind], receives: impl Fn(usize) -> bool, ranges: Ranges) -> Self {
        let area = study.area;
        let (points, hospitals) = (area.hospital_points(), 0..kinds.len());
        let receivers: Vec<usize> = hospitals.clone().filter(|&hospital| receives(hospital)).collect();
        let positions = area.hospital_positions();
        let furthest_km = ranges.air_km.max(ranges.ground_km / study.speeds.detour) + 1e-3;
        let in_range = |from: usize| {
            let others = receivers.iter().filter(|&&to| to != from && kinds[from] == Kind::Intermediate);
            // A chord is no longer than the way over the ground. Only a matrix may have a short drive to a far hospital.
            let may_be_near = |&&to: &&usize| {
                study.travel.between.is_some()
                    || squared_km(positions[from], positions[to]) <= furthest_km * furthest_km
            };
            let others = others.filter(may_be_near);
            let mut others: Vec<(f64, usize)> = others.map(|&to| (points[from].km_to(points[to]), to)).collect();
            others.sort_by(|a, b| a.0.total_cmp(&b.0));
            let by_ground = others.iter().map(|&(_, to)| to).filter(|&to| ranges.is_by_ground(study, from, to));
            (by_ground.collect(), others.iter().take_while(|(km, _)| *km <= ranges.air_km).map(|&(_, to)| to).collect())
        };
        let (by_ground, by_air) = hospitals.clone().map(in_range).unzip();
        let near_bases = |point: Point| {
            (0..area.bases.len()).filter(|&base| area.bases[base].point.km_to(point) <= ranges.base_km).collect()
        };
        let near = hospitals.map(|at| if kinds[at] == Kind::Plain { Vec::new() } else { near_bases(points[at]) });
        Self { by_ground, by_air, near: near.collect() }
    }

    /// The bases that may fly a patient between two hospitals that are in range of each other.
    pub fn bases(&self, from: usize, to: usize) -> impl Iterator<Item = usize> {
        let at_the_end = self.near[to].iter().filter(move |base| self.near[from].binary_search(base).is_err());
        self.near[from].iter().chain(at_the_end).copied()
    }
}

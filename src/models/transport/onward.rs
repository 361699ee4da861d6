//! The ways from a centre that is not major to one that is.

use crate::area::{Area, Kind, Point};
use crate::base::settings::{Keys, Range};

#[derive(Clone, Copy, Debug)]
pub struct Ranges {
    ground_km: f64,
    air_km: f64,
    base_km: f64,
}

impl Ranges {
    pub fn read(keys: &mut Keys<'_>) -> Self {
        let mut km = |key: &str, default: f64| keys.number(key, default, Range::new(0.0, 1e5));
        Self {
            ground_km: km("params.ground_transfer_km", 30.0),
            air_km: km("params.air_transfer_km", 220.0),
            base_km: km("params.base_transfer_km", 55.0),
        }
    }
}

/// Lists for each hospital. Those of hospitals are nearest first.
pub struct Onward {
    /// F: where an ambulance may take its patients.
    pub by_ground: Vec<Vec<usize>>,
    /// F′: where a helicopter may.
    pub by_air: Vec<Vec<usize>>,
    /// D′: the bases that serve transfers to it and from it, in table order.
    near: Vec<Vec<usize>>,
}

impl Onward {
    /// `receives` says which hospitals are major, or might become so.
    pub fn new(area: &Area, kinds: &[Kind], receives: impl Fn(usize) -> bool, ranges: Ranges, detour: f64) -> Self {
        let (points, hospitals) = (area.hospital_points(), 0..kinds.len());
        let receivers: Vec<usize> = hospitals.clone().filter(|&hospital| receives(hospital)).collect();
        let (by_ground, by_air) = (hospitals.clone())
            .map(|from| {
                let others = receivers.iter().filter(|&&to| to != from && kinds[from] == Kind::Intermediate);
                let mut others: Vec<(f64, usize)> = others.map(|&to| (points[from].km_to(points[to]), to)).collect();
                others.sort_by(|a, b| a.0.total_cmp(&b.0));
                let within = |stretch: f64, most: f64| {
                    others.iter().take_while(|(km, _)| km * stretch <= most).map(|&(_, to)| to).collect()
                };
                (within(detour, ranges.ground_km), within(1.0, ranges.air_km))
            })
            .unzip();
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

/// For the reference evaluators: each base that may transfer between two hospitals, and `None` if an ambulance may.
#[cfg(test)]
pub fn transfer_bases(ranges: Ranges, study: crate::models::Study<'_>, from: usize, to: usize) -> Vec<Option<usize>> {
    let ends = [from, to].map(|hospital| study.area.hospitals[hospital].point);
    let km = ends[0].km_to(ends[1]);
    let serves = |base: &usize| {
        km <= ranges.air_km && ends.iter().any(|end| study.area.bases[*base].point.km_to(*end) <= ranges.base_km)
    };
    let by_ground = (km * study.speeds.detour <= ranges.ground_km).then_some(None);
    (0..study.area.bases.len()).filter(serves).map(Some).chain(by_ground).collect()
}

//! Cuts for the volume limits. Opening a centre never raises another's volume, so:
//!
//! - if some neighbours leave a centre too few patients, they and it are not all open;
//! - if a centre has too many patients unless one of some neighbours takes a share, it is open only with one of them.
//!
//! Flights can send a patient to a centre other than the nearest by ground. Each cut counts only what is sure whoever
//! is flown.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::params::Params;
use crate::models::Study;
use crate::models::siting::Volumes;
use crate::numerics::lp::{Row, each};
use crate::numerics::simd::ones;

/// The neighbours that a centre's cuts can name: one bit each.
const RIVALS: usize = 64;
const VIOLATED: f64 = 1e-3;

/// Patients, and a bit for each rival that matters to them.
type Group = (u64, i64);

/// One hospital's severe patients, as its nearest rivals see them.
struct Catchment {
    limits: Volumes,
    rivals: Vec<usize>,
    /// It cannot have these if any of the rivals is open.
    at_most: Vec<Group>,
    /// It has these if none of the rivals is open.
    at_least: Vec<Group>,
}

pub struct VolumeCuts {
    catchments: Vec<Catchment>,
}

impl VolumeCuts {
    pub fn new(params: &Params, study: Study<'_>) -> Self {
        let area = study.area;
        let severe: Vec<usize> =
            (0..area.demand.len()).filter(|&row| area.demand[row].severe && area.demand[row].weight > 0.0).collect();
        let points = area.hospital_points();
        let catchment = |hospital: usize| {
            let mut rivals: Vec<usize> = (0..points.len()).filter(|&other| other != hospital).collect();
            rivals.sort_by_cached_key(|&other| points[hospital].km_to(points[other]).to_bits());
            let far = rivals.split_off(rivals.len().min(RIVALS));
            let (mut at_most, mut at_least) = (IndexMap::<u64, i64>::new(), IndexMap::<u64, i64>::new());
            for &row in &severe {
                let (drives, flights) = (&*study.travel.drive.row(row), &*study.travel.flight.row(row));
                let drivable = |site: usize| drives[site].within(params.access);
                let flyable =
                    |site: usize| params.flights() > 0 && flights[site].within(params.access - params.air_overhead);
                let by_ground = |site: usize| (drives[site], site) < (drives[hospital], hospital);
                let by_air = |site: usize| (flights[site], site) < (flights[hospital], hospital);
                let takes = |site: usize| by_ground(site) && (!flyable(hospital) || by_air(site) || drivable(site));
                let may_take = |site: usize| by_ground(site) || (!drivable(hospital) && flyable(site) && by_air(site));
                let bits = |holds: &dyn Fn(usize) -> bool| {
                    rivals.iter().enumerate().fold(0, |bits, (bit, &site)| bits | u64::from(holds(site)) << bit)
                };
                *at_most.entry(bits(&takes)).or_default() += area.demand[row].weight as i64;
                if !far.iter().any(|&site| may_take(site)) {
                    *at_least.entry(bits(&may_take)).or_default() += area.demand[row].weight as i64;
                }
            }
            Catchment {
                limits: *params.limits(hospital),
                rivals,
                at_most: at_most.into_iter().collect(),
                at_least: at_least.into_iter().collect(),
            }
        };
        Self {
            catchments: (0..points.len())
                .into_par_iter()
                .filter(|_| params.volumes.is_limited())
                .map(catchment)
                .collect(),
        }
    }

    pub fn separate(&self, point: &[f64]) -> Vec<Row> {
        let mut cuts = Vec::new();
        for (hospital, catchment) in
            self.catchments.iter().enumerate().filter(|&(hospital, _)| point[hospital] > VIOLATED)
        {
            let open: Vec<f64> = catchment.rivals.iter().map(|&rival| point[rival].clamp(0.0, 1.0)).collect();
            if let Some(starving) = catchment.starving(&open, point[hospital], catchment.limits.least) {
                let columns = ones(starving).map(|bit| catchment.rivals[bit]).chain([hospital]);
                cuts.push(Row::at_most(f64::from(starving.count_ones()), each(columns, 1.0)));
            }
            if let Some(shares) = catchment.relieving(&open, point[hospital], catchment.limits.most) {
                cuts.push(Row::at_least(0.0, catchment.rivals.iter().copied().zip(shares).chain([(hospital, -1.0)])));
            }
        }
        cuts
    }
}

impl Catchment {
    /// Rivals that leave fewer than `least` patients, and that are between them closed by less than `own`.
    fn starving(&self, open: &[f64], own: f64, least: i64) -> Option<u64> {
        let usable =
            (0..open.len()).filter(|&bit| 1.0 - open[bit] < own - VIOLATED).fold(0, |bits, bit| bits | 1 << bit);
        let left = |chosen: u64| {
            self.at_most.iter().map(|&(takers, patients)| if takers & chosen == 0 { patients } else { 0 }).sum::<i64>()
        };
        if left(usable) >= least {
            return None;
        }
        // Leaves out what it can, the least open first, and of equals the furthest.
        let mut order: Vec<usize> = ones(usable).collect();
        order.sort_by(|&a, &b| open[a].total_cmp(&open[b]).then(b.cmp(&a)));
        let chosen = order
            .into_iter()
            .fold(usable, |chosen, bit| if left(chosen & !(1 << bit)) < least { chosen & !(1 << bit) } else { chosen });
        (ones(chosen).map(|bit| 1.0 - open[bit]).sum::<f64>() < own - VIOLATED).then_some(chosen)
    }

    /// For some patients who are too many, the share of the excess that each rival could take, if the open rivals
    /// between them take less than `own`.
    fn relieving(&self, open: &[f64], own: f64, most: i64) -> Option<Vec<f64>> {
        let support = (0..open.len()).filter(|&bit| open[bit] > 1e-9).fold(0, |bits, bit| bits | 1 << bit);
        let exposure = |takers: u64| ones(takers & support).map(|bit| open[bit]).sum::<f64>();
        let mut groups: Vec<(f64, Group)> = self
            .at_least
            .iter()
            .map(|&group| (exposure(group.0), group))
            .filter(|&(exposure, _)| exposure < own)
            .collect();
        if groups.iter().map(|(_, (_, patients))| patients).sum::<i64>() <= most {
            return None;
        }
        groups.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.0.count_ones().cmp(&b.1.0.count_ones())));
        let (mut total, mut taken) = (0, [0_i64; RIVALS]);
        let mut best: Option<(f64, Vec<f64>)> = None;
        for (_, (takers, patients)) in groups {
            total += patients;
            ones(takers).for_each(|bit| taken[bit] += patients);
            if total > most {
                let share = |bit: usize| (taken[bit] as f64 / (total - most) as f64).min(1.0);
                // Of cuts that are violated alike, the one with the smallest shares is the strongest.
                let relief = ones(support).map(|bit| share(bit) * open[bit]).sum::<f64>()
                    + 1e-5 * (0..open.len()).map(share).sum::<f64>();
                if relief < best.as_ref().map_or(own - VIOLATED, |(least, _)| *least) {
                    best = Some((relief, (0..open.len()).map(share).collect()));
                }
            }
        }
        best.map(|(_, shares)| shares)
    }
}

//! Cutting planes for the volume constraints. Opening a centre never raises another's volume, so:
//!
//! - if some neighbours leave a centre too few patients, they and it are not all open;
//! - if a centre has too many patients unless one of some neighbours takes a share, it is open only with one of them.
//!
//! Flights can send a patient to a centre other than the nearest by ground. Each cut counts only the patients for whom
//! it holds whoever is flown.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::params::MistriageParams;
use crate::algorithms::branch_and_cut::BoundChange;
use crate::area::{Leg, Point, nearest_among};
use crate::numerics::lp::{Row, each};
use crate::numerics::simd::ones;
use crate::planning::StudyData;
use crate::planning::siting::VolumeBounds;

/// The neighbours that a centre's cuts can name: one bit each.
const NEIGHBOURS: usize = 64;
const MIN_VIOLATION: f64 = 1e-3;
/// Grouping the patients compares each one's drives to each pair of hospitals. Past this many, there are no cuts.
const MOST_COMPARISONS: usize = 100_000_000_000;

/// A bit for each neighbour that can take some patients, and the number of those patients.
type NeighbourSet = (u64, i64);

/// The severe patients that one hospital may have, grouped by the neighbours that can take them.
struct Catchment {
    bounds: VolumeBounds,
    neighbours: Vec<usize>,
    /// The hospital cannot have a group if any of the group's neighbours is open.
    at_most: Vec<NeighbourSet>,
    /// The hospital is sure to have a group if none of the group's neighbours is open.
    at_least: Vec<NeighbourSet>,
}

pub struct VolumeCuts {
    catchments: Vec<Catchment>,
}

impl VolumeCuts {
    pub fn new(params: &MistriageParams, study: StudyData<'_>) -> Self {
        let area = study.area;
        let severe: Vec<usize> =
            (0..area.demand.len()).filter(|&row| area.demand[row].severe && area.demand[row].weight > 0.0).collect();
        let points: Vec<[f64; 3]> = study.hospital_layout().into_iter().map(Point::position_km).collect();
        let catchment = |hospital: usize| {
            let neighbours = nearest_among(&points, hospital, 0..points.len(), NEIGHBOURS);
            let mut is_far = vec![true; points.len()];
            neighbours.iter().chain([&hospital]).for_each(|&site| is_far[site] = false);
            let (mut at_most, mut at_least) = (IndexMap::<u64, i64>::new(), IndexMap::<u64, i64>::new());
            for &row in &severe {
                let (drives, flights) = (&*study.travel.drive.row(row), &*study.travel.flight.row(row));
                let drivable = |site: usize| drives[site].within(params.access);
                let flyable =
                    |site: usize| params.flights() > 0 && flights[site].within(params.access - params.air_overhead);
                let order = (drives[hospital] == Leg::UNREACHABLE).then(|| study.drive_order(row));
                let by_ground = |site: usize| match order {
                    Some(order) => order.key(site, drives[site]) < order.key(hospital, drives[hospital]),
                    None => (drives[site], site) < (drives[hospital], hospital),
                };
                let by_air = |site: usize| (flights[site], site) < (flights[hospital], hospital);
                let takes = |site: usize| by_ground(site) && (!flyable(hospital) || by_air(site) || drivable(site));
                let may_take = |site: usize| by_ground(site) || (!drivable(hospital) && flyable(site) && by_air(site));
                let bits = |holds: &dyn Fn(usize) -> bool| {
                    neighbours.iter().enumerate().fold(0, |bits, (bit, &site)| bits | u64::from(holds(site)) << bit)
                };
                *at_most.entry(bits(&takes)).or_default() += area.parts(row);
                if !(0..points.len()).any(|site| is_far[site] && may_take(site)) {
                    *at_least.entry(bits(&may_take)).or_default() += area.parts(row);
                }
            }
            let [at_most, at_least] = [at_most, at_least].map(|groups| groups.into_iter().collect());
            Catchment { bounds: *params.bounds(hospital), neighbours, at_most, at_least }
        };
        let has_cuts = params.volumes.is_bounded() && severe.len() * points.len().pow(2) <= MOST_COMPARISONS;
        let hospitals = (0..points.len()).into_par_iter().filter(|_| has_cuts);
        Self { catchments: hospitals.map(catchment).collect() }
    }

    pub fn separate(&self, point: &[f64]) -> Vec<Row> {
        let mut cuts = Vec::new();
        for (hospital, catchment) in self.catchments.iter().enumerate().filter(|&(at, _)| point[at] > MIN_VIOLATION) {
            let open: Vec<f64> = catchment.neighbours.iter().map(|&site| point[site].clamp(0.0, 1.0)).collect();
            if let Some(cover) = catchment.min_volume_cover(&open, point[hospital], catchment.bounds.least) {
                let columns = ones(cover).map(|bit| catchment.neighbours[bit]).chain([hospital]);
                cuts.push(Row::at_most(f64::from(cover.count_ones()), each(columns, 1.0)));
            }
            if let Some(shares) = catchment.max_volume_shares(&open, point[hospital], catchment.bounds.most) {
                let terms = catchment.neighbours.iter().copied().zip(shares);
                cuts.push(Row::at_least(0.0, terms.chain([(hospital, -1.0)])));
            }
        }
        cuts
    }

    /// Fixes each hospital that, the other way, would put itself or an open neighbour outside its volume bounds.
    pub fn probe(&self, bounds: &[(f64, f64)]) -> Vec<BoundChange> {
        let mut fixed = Vec::new();
        for (hospital, catchment) in self.catchments.iter().enumerate().filter(|&(at, _)| bounds[at].1 > 0.0) {
            let those = |holds: fn((f64, f64)) -> bool| {
                let neighbours = catchment.neighbours.iter().enumerate();
                neighbours.fold(0, |bits, (bit, &site)| bits | u64::from(holds(bounds[site])) << bit)
            };
            let (open, possible) = (those(|(lower, _)| lower > 0.0), those(|(_, upper)| upper > 0.0));
            let may_keep = |open: u64| untaken(&catchment.at_most, open) >= catchment.bounds.least;
            let may_shed = |possible: u64| untaken(&catchment.at_least, possible) <= catchment.bounds.most;
            if !may_keep(open) || !may_shed(possible) {
                fixed.push((hospital as u32, 0, 0));
            } else if bounds[hospital].0 > 0.0 {
                for (bit, site) in ones(possible & !open).map(|bit| (1 << bit, catchment.neighbours[bit] as u32)) {
                    fixed.extend((!may_keep(open | bit)).then_some((site, 0, 0)));
                    fixed.extend((!may_shed(possible & !bit)).then_some((site, 1, 1)));
                }
            }
        }
        fixed
    }
}

/// The patients of the groups that none of some neighbours can take.
fn untaken(groups: &[NeighbourSet], neighbours: u64) -> i64 {
    groups.iter().map(|&(takers, patients)| if takers & neighbours == 0 { patients } else { 0 }).sum()
}

impl Catchment {
    /// Separates a cover inequality: neighbours that, all open, leave the hospital fewer than `least` patients. `open`
    /// holds the neighbours' LP values, and `own` is the hospital's.
    fn min_volume_cover(&self, open: &[f64], own: f64, least: i64) -> Option<u64> {
        let usable =
            (0..open.len()).filter(|&bit| 1.0 - open[bit] < own - MIN_VIOLATION).fold(0, |bits, bit| bits | 1 << bit);
        let left = |chosen: u64| untaken(&self.at_most, chosen);
        if left(usable) >= least {
            return None;
        }
        // Makes the cover minimal, dropping the least open neighbour first, and of equals the furthest.
        let mut order: Vec<usize> = ones(usable).collect();
        order.sort_by(|&a, &b| open[a].total_cmp(&open[b]).then(b.cmp(&a)));
        let is_cover = |chosen: &u64| left(*chosen) < least;
        let chosen = order.iter().fold(usable, |all, bit| Some(all & !(1 << bit)).filter(is_cover).unwrap_or(all));
        (ones(chosen).map(|bit| 1.0 - open[bit]).sum::<f64>() < own - MIN_VIOLATION).then_some(chosen)
    }

    /// Separates Σ share × neighbour ≥ hospital. For a set of more than `most` patients, a neighbour's share is the
    /// part of the excess that it could take. Returns the shares, if the LP values violate the cut.
    fn max_volume_shares(&self, open: &[f64], own: f64, most: i64) -> Option<Vec<f64>> {
        let support = (0..open.len()).filter(|&bit| open[bit] > 1e-9).fold(0, |bits, bit| bits | 1 << bit);
        let exposure = |takers: u64| ones(takers & support).map(|bit| open[bit]).sum::<f64>();
        let groups = self.at_least.iter().map(|&group| (exposure(group.0), group));
        let mut groups: Vec<(f64, NeighbourSet)> = groups.filter(|&(exposure, _)| exposure < own).collect();
        if groups.iter().map(|(_, (_, patients))| patients).sum::<i64>() <= most {
            return None;
        }
        groups.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.0.count_ones().cmp(&b.1.0.count_ones())));
        let (mut total, mut taken) = (0, [0_i64; NEIGHBOURS]);
        let mut best: Option<(f64, Vec<f64>)> = None;
        for (_, (takers, patients)) in groups {
            total += patients;
            ones(takers).for_each(|bit| taken[bit] += patients);
            if total > most {
                let share = |bit: usize| (taken[bit] as f64 / (total - most) as f64).min(1.0);
                // Of cuts that are violated alike, the one with the smallest shares is the strongest.
                let relief = ones(support).map(|bit| share(bit) * open[bit]).sum::<f64>()
                    + 1e-5 * (0..open.len()).map(share).sum::<f64>();
                if relief < best.as_ref().map_or(own - MIN_VIOLATION, |(least, _)| *least) {
                    best = Some((relief, (0..open.len()).map(share).collect()));
                }
            }
        }
        best.map(|(_, shares)| shares)
    }
}

//! A smooth estimate of where patients come from, as a table of several copies of each patient.
//!
//! A copy is severe with the share among the nearest rows, and is moved by a normal kernel whose bandwidth follows the
//! distance to the fifth-nearest place. The number of rows and the bandwidth are both chosen by leaving one patient out.

use std::collections::HashMap;

use itertools::Itertools;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::resample::DrawnTable;
use crate::area::{Area, Demand, Index, Journey, Matrix, Point, Speeds, Travel};
use crate::numerics::random::Generator;

/// Copies of each patient: as many as give about `SEVERE_COPIES` severe ones, within this range.
const COPIES: (f64, f64) = (4.0, 10.0);
const SEVERE_COPIES: f64 = 25_000.0;
/// A row's other copies move together in at most three groups, and in fewer where that would make more rows than this.
const OTHER_ROWS: usize = 20_000;
/// The numbers of nearest rows that are tried for the severe share.
const NEIGHBOURHOODS: [usize; 9] = [2, 4, 8, 16, 32, 64, 128, 256, 512];
/// The multiples of the distance to the fifth-nearest place that are tried as the bandwidth.
const BANDWIDTHS: [f64; 7] = [0.18, 0.25, 0.35, 0.5, 0.7, 1.0, 1.4];
/// The share of the best bandwidth for the density that is used, since a sum over patients needs less smoothing.
const UNDERSMOOTHING: f64 = 0.5;
const NTH_PLACE: usize = 5;
/// Places whose kernels count in the density at a point.
const KERNELS: usize = 40;
/// Rows that are left out in turn, at most.
const TRIALS: usize = 4000;
/// Where rows × neighbours would pass this, the share is worked out at some rows, and lent to those around them.
const MOST_VISITS: usize = 3_000_000;

/// Where a copy may be put.
#[derive(Clone, Copy)]
pub enum Placement<'a> {
    /// Anywhere, with these journeys' times estimated afresh.
    Free(&'a [Journey], Speeds),
    /// Only at a row of the table, since the user's matrix has times for no other point.
    AtRows,
}

pub struct Smoothed {
    pub drawn: DrawnTable,
    /// The copies of each patient, which is the number of periods that the estimate covers.
    pub copies: f64,
    /// The nearest rows that set a copy's chance of being severe.
    pub neighbours: usize,
    /// The median bandwidth; 0 if no row's copies move.
    pub bandwidth_km: f64,
}

/// Evenly spaced items, no more than `most`.
fn spaced(items: &[usize], most: usize) -> Vec<usize> {
    items.iter().copied().step_by(items.len().div_ceil(most).max(1)).collect()
}

/// The first index of the least total, where each trial gives a loss for each choice.
fn least_loss<const N: usize>(trials: &[usize], losses: impl Fn(usize) -> [f64; N] + Sync) -> usize {
    let losses: Vec<[f64; N]> = trials.par_iter().map(|&trial| losses(trial)).collect();
    let totals = (0..N).map(|choice| losses.iter().map(|losses| losses[choice]).sum::<f64>());
    totals.position_min_by(f64::total_cmp).unwrap_or(0)
}

/// The share of severe patients around each row, and the number of rows that it is taken over.
fn severe_shares(demand: &[Demand], points: &[Point], unit: f64) -> (Vec<f64>, usize) {
    let used = (0..demand.len()).filter(|&row| demand[row].weight > 0.0).collect_vec();
    if used.iter().map(|&row| demand[row].severe).all_equal() {
        return (vec![used.first().map_or(0.0, |&row| f64::from(demand[row].severe)); demand.len()], used.len());
    }
    let index = Index::new(used.iter().map(|&row| (row, points[row])));
    // The severe patients and all the patients of the nearest rows, at each size. Rows at one distance count together.
    let sums = |row: usize, sizes: &[usize]| {
        let (mut near, mut sums, mut taken, mut reach) = (index.around(points[row]).peekable(), (0.0, 0.0), 0, -1.0);
        let up_to = |&size: &usize| {
            while let Some((other, km)) = near.next_if(|&(_, km)| taken < size || (km == reach && taken < 8 * size)) {
                let Demand { weight, severe, .. } = demand[other];
                (sums, taken, reach) = ((sums.0 + f64::from(severe) * weight, sums.1 + weight), taken + 1, km);
            }
            sums
        };
        sizes.iter().map(up_to).collect_vec()
    };
    let brier_scores = |row: usize| {
        let (Demand { weight, severe, .. }, sums) = (demand[row].clone(), sums(row, &NEIGHBOURHOODS));
        let (left_out, outcome) = (weight.min(unit), f64::from(severe));
        std::array::from_fn::<_, { NEIGHBOURHOODS.len() }, _>(|at| {
            let share = (sums[at].0 - outcome * left_out) / (sums[at].1 - left_out).max(f64::MIN_POSITIVE);
            weight * (outcome - share.clamp(0.0, 1.0)).powi(2)
        })
    };
    let size = NEIGHBOURHOODS[least_loss(&spaced(&used, TRIALS), brier_scores)].min(used.len());
    let anchors = spaced(&used, MOST_VISITS / size);
    let shares: Vec<f64> =
        anchors.par_iter().map(|&row| sums(row, &[size])[0]).map(|(severe, all)| severe / all).collect();
    let anchors = Index::new(anchors.iter().map(|&row| points[row]).enumerate());
    (points.par_iter().map(|&point| anchors.around(point).next().map_or(0.0, |(at, _)| shares[at])).collect(), size)
}

/// Each row's bandwidth in km. It is 0 unless the row is the only patient at its place: a place that recurs, such as the
/// middle of a postal area, will recur next period too.
fn bandwidths(demand: &[Demand], points: &[Point], unit: f64) -> Vec<f64> {
    let mut places: HashMap<[u64; 2], (usize, f64)> = HashMap::new();
    for (row, point) in points.iter().enumerate().filter(|&(row, _)| demand[row].weight > 0.0) {
        places.entry([point.lat, point.lon].map(f64::to_bits)).or_insert((row, 0.0)).1 += demand[row].weight;
    }
    let places = places.into_values().sorted_by_key(|&(row, _)| row).collect_vec();
    let (index, mut reach) = (Index::new(places.iter().map(|&(row, _)| (row, points[row]))), vec![0.0; demand.len()]);
    let lone = places.iter().filter(|&&(_, weight)| weight == unit).map(|&(row, _)| row).collect_vec();
    let nth = |&row: &usize| index.around(points[row]).nth(NTH_PLACE).map_or(0.0, |(_, km)| km);
    lone.iter().zip(lone.par_iter().map(nth).collect::<Vec<_>>()).for_each(|(&row, km)| reach[row] = km);
    let log_losses = |row: usize| {
        let near =
            index.around(points[row]).skip(1).take(KERNELS).filter(|&(other, _)| reach[other] > 0.0).collect_vec();
        BANDWIDTHS.map(|factor| {
            let kernel = |&(other, km): &(usize, f64)| {
                (-0.5 * (km / (factor * reach[other])).powi(2)).exp() / (factor * reach[other]).powi(2)
            };
            // The floor keeps a few remote patients from deciding the bandwidth.
            -(near.iter().map(kernel).sum::<f64>() + 0.1 / reach[row].max(1e-6).powi(2)).ln()
        })
    };
    let factor = UNDERSMOOTHING * BANDWIDTHS[least_loss(&spaced(&lone, TRIALS), log_losses)];
    reach.into_iter().map(|km| factor * km).collect()
}

/// `unit` is the weight of one observed patient: 1, or 2 in a half sample.
pub fn smooth(area: &Area, travel: &Travel, placement: Placement<'_>, unit: f64, random: &mut Generator) -> Smoothed {
    let (points, severe) = (area.demand_points(), area.severe_patients().max(1.0));
    let ((shares, neighbours), bandwidths) =
        (severe_shares(&area.demand, &points, unit), bandwidths(&area.demand, &points, unit));
    let copies = (SEVERE_COPIES / severe).floor().clamp(COPIES.0, COPIES.1);
    let groups = [
        (OTHER_ROWS / points.len()).clamp(1, 3) * unit as usize,
        ((SEVERE_COPIES / severe) as usize).max(1) * unit as usize,
    ];
    let rows = matches!(placement, Placement::AtRows).then(|| Index::new(points.iter().copied().enumerate()));
    let (mut demand, mut sources) = (Vec::new(), Vec::new());
    for (row, own) in area.demand.iter().enumerate() {
        let (all, bandwidth) = (own.weight * copies, bandwidths[row]);
        let expected = all * shares[row];
        let severe =
            if own.weight.fract() == 0.0 { (expected + random.random::<f64>()).floor().min(all) } else { expected };
        for (is_severe, patients) in [(true, severe), (false, all - severe)] {
            let parts = if bandwidth > 0.0 {
                groups[usize::from(is_severe)].min(patients as usize)
            } else {
                usize::from(patients > 0.0)
            };
            for part in 0..parts {
                let edge = |part: usize| {
                    if part == parts { patients } else { (patients * part as f64 / parts as f64).floor() }
                };
                let (mut source, mut point) = (row, own.point);
                if bandwidth > 0.0 {
                    let [east, north] = [(); 2].map(|()| bandwidth * random.sample::<f64, _>(StandardNormal));
                    point = points[row].toward(east.atan2(north).to_degrees(), east.hypot(north));
                    if let Some((nearest, _)) = rows.as_ref().and_then(|rows| rows.around(point).next()) {
                        (source, point) = (nearest, area.demand[nearest].point);
                    }
                }
                demand.push(Demand { point, weight: edge(part + 1) - edge(part), severe: is_severe, ..own.clone() });
                sources.push(source);
            }
        }
    }
    if demand.is_empty() {
        (demand, sources) = (area.demand[..1].to_vec(), vec![0]);
    }
    let moved = bandwidths.into_iter().filter(|&km| km > 0.0).sorted_by(f64::total_cmp).collect_vec();
    let (area, mut travel) = (area.with_demand(demand), travel.of_rows(sources.into()));
    if let (Placement::Free(journeys, speeds), false) = (placement, moved.is_empty()) {
        for &journey in journeys {
            let is_dense = area.demand.len() * journey.site_count(&area) <= Matrix::MOST_DENSE / 4;
            travel.set(
                journey,
                match is_dense {
                    true => Matrix::estimate(&area, journey, speeds),
                    false => Matrix::estimate_near(&area, journey, speeds, crate::area::NearLists::alone),
                },
            );
        }
    }
    Smoothed {
        drawn: DrawnTable { area, travel },
        copies,
        neighbours,
        bandwidth_km: moved.get(moved.len() / 2).copied().unwrap_or(0.0),
    }
}

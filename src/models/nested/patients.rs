//! Each patient's criterion: from the table, or drawn.

use rand::RngExt;

use super::params::NestedParams;
use crate::area::Criterion;
use crate::numerics::random::stream;
use crate::planning::StudyData;

/// The label of the random streams that draw criteria, which keeps them apart from a search's.
const CRITERIA: u64 = u64::MAX;
/// Of a heavier row, this many patients are drawn one by one and the rest are split in proportion. So are
/// all of a table with fractional weights, which are means and not single patients.
const MOST_DRAWN: i64 = 1000;

/// The patients of one demand row who share a criterion.
#[derive(Clone, Copy, Debug)]
pub struct Cohort {
    pub row: usize,
    /// In parts of the area's grain.
    pub patients: i64,
    pub criterion: Criterion,
    pub severe: bool,
    pub region: usize,
}

/// The cohorts, in table order. Drawn criteria meet the mix in each region as nearly as integers allow.
pub fn cohorts(params: &NestedParams, study: StudyData<'_>) -> Vec<Cohort> {
    let area = study.area;
    let mut totals = vec![0; area.regions.len()];
    area.demand
        .iter()
        .for_each(|row| totals[row.region as usize] += params.grain.parts(row.weight) / params.drawn_together);
    let most_drawn = if params.grain.is_whole() { MOST_DRAWN } else { 0 };
    let urn = |(total, region): (i64, u64)| {
        (quotas(total, params.mix.unwrap_or_default()), stream(study.seed, &[CRITERIA, region]))
    };
    let mut urns: Vec<_> = totals.into_iter().zip(0..).map(urn).collect();
    let mut cohorts = Vec::new();
    for (row, demand) in area.demand.iter().enumerate() {
        let (patients, region, mut split) = (area.parts(row), demand.region as usize, [0; 3]);
        if let Some(criterion) = demand.criterion.filter(|_| params.mix.is_none()) {
            split[criterion as usize] = patients;
        } else {
            let ((left, random), patients) = (&mut urns[region], patients / params.drawn_together);
            let (in_proportion, all) =
                (i128::from((patients - most_drawn).max(0)), i128::from(left.iter().sum::<i64>().max(1)));
            split = left.map(|left| (i128::from(left) * in_proportion / all) as i64);
            left.iter_mut().zip(split).for_each(|(left, taken)| *left -= taken);
            for _ in split.iter().sum()..patients {
                let draw = random.random_range(0..left.iter().sum::<i64>());
                let drawn = usize::from(draw >= left[0]) + usize::from(draw >= left[0] + left[1]);
                left[drawn] -= 1;
                split[drawn] += 1;
            }
            split = split.map(|draws| draws * params.drawn_together);
        }
        let present = Criterion::ALL.into_iter().zip(split).filter(|&(_, patients)| patients > 0);
        let severe = demand.severe;
        cohorts.extend(present.map(|(criterion, patients)| Cohort { row, patients, criterion, severe, region }));
    }
    cohorts
}

/// Splits a total by rounding the running sum of the shares.
fn quotas(total: i64, mix: [f64; 3]) -> [i64; 3] {
    let [first, second] = [mix[0], mix[0] + mix[1]].map(|share| ((share * total as f64).round() as i64).min(total));
    [first, second - first, total - second]
}

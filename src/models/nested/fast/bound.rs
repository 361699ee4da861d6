//! A lower bound on the objective when there are too few flights for all who could use one.

use super::fate::CLASSES;
use crate::models::nested::params::NestedParams;

/// `counts` are the regions' counts if every such patient flew, `flights` those patients by region and class, and
/// `too_many` the flights that must be given up. The worst region and the mean are each bounded on their own.
pub fn with_rationed_flights(params: &NestedParams, counts: &[f64], flights: &[[i64; 3]], too_many: i64) -> f64 {
    let loss = |class: usize| params.part_cost(CLASSES[class].1) - params.part_cost(CLASSES[class].0);
    let mut cheapest_first = [0, 1, 2];
    cheapest_first.sort_by(|&a, &b| loss(a).total_cmp(&loss(b)));

    let (mut sum, mut left) = (counts.iter().sum::<f64>(), too_many.max(0));
    for class in cheapest_first {
        let grounded = left.min(flights.iter().map(|flights| flights[class]).sum());
        (sum, left) = (sum + loss(class) * grounded as f64, left - grounded);
    }

    // The most flights that can be given up with no region's count above a level.
    let most_grounded = |level: f64| {
        let mut grounded = 0.0;
        for ((count, flights), scale) in counts.iter().zip(flights).zip(&params.region_scales) {
            let mut room = level / scale - count;
            for class in cheapest_first {
                let fit = if loss(class) > 0.0 { (room / loss(class)).max(0.0) } else { f64::INFINITY };
                let patients = fit.min(flights[class] as f64);
                (grounded, room) = (grounded + patients, room - patients * loss(class));
            }
        }
        grounded
    };
    let with = |more: f64| params.worst(counts.iter().map(|count| count + more));
    let (mut low, mut high) = (with(0.0), with(too_many.max(0) as f64));
    for _ in 0..40 {
        let middle = f64::midpoint(low, high);
        (low, high) = if most_grounded(middle) + 1e-6 >= too_many as f64 { (low, middle) } else { (middle, high) };
    }
    params.equity_weight * low + (1.0 - params.equity_weight) * sum / counts.len() as f64
}

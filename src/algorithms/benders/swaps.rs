//! A local search for plans, by giving one site's helicopter or upgrade to another site.

use itertools::Itertools;

use super::{Subproblem, as_point};
use crate::algorithms::team::Team;
use crate::base::error::Result;

/// The sites that are tried in place of each one, at most.
const CANDIDATES: usize = 3;
/// A smaller gain may be the relaxation's error.
pub const MIN_GAIN: f64 = 1e-5;

/// Swaps until no swap improves. Plans are compared by their LP relaxations, which also lead towards feasibility.
pub fn hill_climb<S: Subproblem>(
    subproblem: &S,
    mut counts: Vec<u32>,
    warm_start: &mut S::WarmStart,
    team: &Team,
) -> Result<Vec<u32>> {
    let (shape, sites) = (subproblem.shape(), &subproblem.shape().sites);
    let mut value = subproblem.cuts(&as_point(&counts), warm_start, team)?.1;
    // Each site in turn gives up one unit; `None` is a pure addition. The search ends after a cycle with no gain.
    let (mut turns, mut idle) = ((0..counts.len()).map(Some).chain([None]).rev().cycle(), 0);
    while let Some(from) = turns.next().filter(|_| idle <= counts.len()) {
        idle += 1;
        if from.is_some_and(|from| counts[from] <= sites.lower[from]) {
            continue;
        }
        let mut rest = counts.clone();
        from.into_iter().for_each(|from| rest[from] -= 1);
        let with = |to: usize| rest.iter().enumerate().map(|(site, count)| count + u32::from(site == to)).collect_vec();
        let targets = (0..rest.len()).filter(|&to| Some(to) != from && sites.allows(&with(to))).collect_vec();
        if targets.is_empty() {
            continue;
        }
        if team.any(team.deadline.has_passed()) {
            break;
        }
        let (cuts, without) = subproblem.cuts(&as_point(&rest), warm_start, team)?;
        let mut bounds = vec![without; rest.len()];
        cuts.iter().flat_map(|cut| &cut.gains).for_each(|&(site, gain)| bounds[site] += gain / shape.patients());
        let prices = cuts.iter().flat_map(|cut| &cut.flight_prices).unique_by(|(base, _)| *base);
        prices.for_each(|&(base, price)| bounds[base] += price * shape.flights / shape.patients());
        for to in targets.into_iter().sorted_by(|&a, &b| bounds[b].total_cmp(&bounds[a])).take(CANDIDATES) {
            if bounds[to] > value + MIN_GAIN {
                let found = subproblem.cuts(&as_point(&with(to)), warm_start, team)?.1;
                if found > value + MIN_GAIN {
                    (counts, value, idle) = (with(to), found, 0);
                }
            }
        }
    }
    Ok(counts)
}

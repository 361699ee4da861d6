//! A local search for plans, by giving one site's helicopter or upgrade to another site.

use itertools::Itertools;

use super::{Subproblem, as_point};
use crate::algorithms::team::Team;
use crate::base::error::Result;

/// The sites that are tried in place of each one, at most.
const TRIES: usize = 3;
/// A smaller gain may be the relaxation's error.
const LEAST_GAIN: f64 = 1e-5;

/// Swaps while that gains. Plans are compared by their relaxations, which also lead a plan towards meeting the limits.
pub fn climb<S: Subproblem>(
    stage: &S,
    mut counts: Vec<u32>,
    memory: &mut S::WarmStart,
    team: &Team,
) -> Result<Vec<u32>> {
    let (shape, sites) = (stage.shape(), &stage.shape().sites);
    let mut value = stage.cuts(&as_point(&counts), memory, team)?.1;
    // Each site gives one up in turn, and then none does. It ends when a whole turn has gained nothing.
    let (mut turns, mut idle) = ((0..counts.len()).map(Some).chain([None]).rev().cycle(), 0);
    while let Some(giver) = turns.next().filter(|_| idle <= counts.len()) {
        idle += 1;
        if giver.is_some_and(|giver| counts[giver] <= sites.least[giver]) {
            continue;
        }
        let mut rest = counts.clone();
        giver.into_iter().for_each(|giver| rest[giver] -= 1);
        let with =
            |taker: usize| rest.iter().enumerate().map(|(site, count)| count + u32::from(site == taker)).collect_vec();
        let takers = (0..rest.len()).filter(|&taker| Some(taker) != giver && sites.allows(&with(taker))).collect_vec();
        if takers.is_empty() {
            continue;
        }
        if team.any(team.deadline.has_passed()) {
            break;
        }
        let (cuts, without) = stage.cuts(&as_point(&rest), memory, team)?;
        let mut hopes = vec![without; rest.len()];
        cuts.iter().flat_map(|cut| &cut.gains).for_each(|&(site, gain)| hopes[site] += gain / shape.patients());
        let prices = cuts.iter().flat_map(|cut| &cut.flight_prices).unique_by(|(base, _)| *base);
        prices.for_each(|&(base, price)| hopes[base] += price * shape.flights / shape.patients());
        for taker in takers.into_iter().sorted_by(|&a, &b| hopes[b].total_cmp(&hopes[a])).take(TRIES) {
            if hopes[taker] > value + LEAST_GAIN {
                let found = stage.cuts(&as_point(&with(taker)), memory, team)?.1;
                if found > value + LEAST_GAIN {
                    (counts, value, idle) = (with(taker), found, 0);
                }
            }
        }
    }
    Ok(counts)
}

//! Partition crossover. Distant parts of a map hardly affect each other, so a plan can take another's better parts.

use serde::{Deserialize, Serialize};

use super::space::differences;
use super::{DeltaEvaluator, Score, Space};
use crate::area::Kind;

/// Differences are grouped coarsely, then finely: a site joins those among this many of its nearest neighbours.
pub const CLUSTER_NEIGHBOURS: [usize; 2] = [24, 8];

/// New kinds for a cluster of sites, which have improved some plan.
#[derive(Clone, Debug, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Patch {
    /// What it added to that plan's score, so the best patch is the least.
    effect: Score,
    pub changes: Vec<(usize, Kind)>,
}

/// Makes some changes if they improve the current plan.
pub fn try_changes(delta: &mut impl DeltaEvaluator, changes: Vec<(usize, Kind)>) -> Option<Patch> {
    let undo: Vec<_> = changes.iter().map(|&(site, _)| (site, delta.kinds()[site])).collect();
    let before = delta.score();
    delta.shift(&changes);
    let after = delta.score();
    if after >= before {
        delta.shift(&undo);
        return None;
    }
    let effect = Score { violation: after.violation - before.violation, objective: after.objective - before.objective };
    Some(Patch { effect, changes })
}

/// Takes from `donor` each cluster of differences that improves the current plan, and gives those.
pub fn crossover(space: &Space, delta: &mut impl DeltaEvaluator, donor: &[Kind]) -> Vec<Patch> {
    let mut patches = Vec::new();
    for neighbours in CLUSTER_NEIGHBOURS {
        let sites: Vec<usize> = differences(delta.kinds(), donor).into_iter().map(|(site, _)| site).collect();
        for cluster in clusters(space, &sites, neighbours) {
            patches.extend(try_changes(delta, cluster.into_iter().map(|site| (site, donor[site])).collect()));
        }
    }
    patches
}

pub fn clusters(space: &Space, sites: &[usize], neighbours: usize) -> Vec<Vec<usize>> {
    let mut is_unclustered = vec![false; space.start.len()];
    sites.iter().for_each(|&site| is_unclustered[site] = true);
    let mut clusters = Vec::new();
    for &first in sites {
        if !std::mem::take(&mut is_unclustered[first]) {
            continue;
        }
        let mut cluster = vec![first];
        let mut next = 0;
        while let Some(&site) = cluster.get(next) {
            let near = space.neighbours(site).iter().take(neighbours).map(|&other| usize::from(other));
            cluster.extend(near.filter(|&other| std::mem::take(&mut is_unclustered[other])));
            next += 1;
        }
        clusters.push(cluster);
    }
    clusters
}

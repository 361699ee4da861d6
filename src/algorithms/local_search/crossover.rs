//! Partition crossover. Distant parts of a map hardly affect each other, so a plan can take another's better parts.

use super::space::differences;
use super::{DeltaEvaluator, Space};
use crate::area::Kind;

/// Differences are grouped coarsely, then finely: a site joins those among this many of its nearest neighbours.
const CLUSTER_NEIGHBOURS: [usize; 2] = [24, 8];

/// Takes from `donor` each cluster of differences that improves the current plan.
pub fn crossover(space: &Space, delta: &mut impl DeltaEvaluator, donor: &[Kind]) {
    for neighbours in CLUSTER_NEIGHBOURS {
        for cluster in clusters(space, &differences(delta.kinds(), donor), neighbours) {
            let changes = |kinds: &[Kind]| cluster.iter().map(|&site| (site, kinds[site])).collect::<Vec<_>>();
            let (before, undo) = (delta.score(), changes(delta.kinds()));
            delta.shift(&changes(donor));
            if delta.score() >= before {
                delta.shift(&undo);
            }
        }
    }
}

fn clusters(space: &Space, changes: &[(usize, Kind)], neighbours: usize) -> Vec<Vec<usize>> {
    let mut is_unclustered = vec![false; space.start.len()];
    changes.iter().for_each(|&(site, _)| is_unclustered[site] = true);
    let mut clusters = Vec::new();
    for &(first, _) in changes {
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

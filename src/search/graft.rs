//! Combines plans. Far parts of a map hardly affect each other, so a plan can take the better parts of another.

use super::{Space, Walker, differences};
use crate::area::Kind;

/// Differences are grouped coarsely, then finely: a site joins those among this many of its nearest neighbours.
const REACHES: [usize; 2] = [24, 8];

/// Takes from `donor` each cluster of differences that improves the walker's plan.
pub fn graft(space: &Space, walker: &mut impl Walker, donor: &[Kind]) {
    for reach in REACHES {
        for cluster in clusters(space, &differences(walker.kinds(), donor), reach) {
            let changes = |kinds: &[Kind]| cluster.iter().map(|&site| (site, kinds[site])).collect::<Vec<_>>();
            let (before, undo) = (walker.score(), changes(walker.kinds()));
            walker.shift(&changes(donor));
            if walker.score() >= before {
                walker.shift(&undo);
            }
        }
    }
}

fn clusters(space: &Space, changes: &[(usize, Kind)], reach: usize) -> Vec<Vec<usize>> {
    let mut is_left = vec![false; space.start.len()];
    changes.iter().for_each(|&(site, _)| is_left[site] = true);
    let mut clusters = Vec::new();
    for &(first, _) in changes {
        if !std::mem::take(&mut is_left[first]) {
            continue;
        }
        let mut cluster = vec![first];
        let mut next = 0;
        while let Some(&site) = cluster.get(next) {
            let near = space.neighbours(site).iter().take(reach).map(|&other| usize::from(other));
            cluster.extend(near.filter(|&other| std::mem::take(&mut is_left[other])));
            next += 1;
        }
        clusters.push(cluster);
    }
    clusters
}

//! The paper's iterative switching: improve the depots one exchange at a time with the centres held, then the centres
//! with the depots held, until neither gains.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::params::{CENTRES, Choice, DEPOTS, Side, count, listed};
use super::reach::Reach;
use crate::algorithms::local_search::Hits;
use crate::numerics::random::Generator;

/// Attempts in a random walk from a plan that meets the rules.
const WALK: usize = 128;

/// A random plan within the limits, which must allow some.
pub fn random_choice(reach: &Reach<'_>, random: &mut Generator) -> Choice {
    let sides = &reach.params.sides;
    let Some(mut choice) = reach.start.clone() else { return sides.each_ref().map(|side| random_sites(side, random)) };
    let free =
        sides.each_ref().map(|side| (0..side.fixed.len()).filter(|&at| side.fixed[at].is_none()).collect::<Vec<_>>());
    for _ in 0..WALK {
        // One random site changes state, and half the time an open one closes too.
        let [side, other] = [(); 2].map(|()| random.random_range(0..2));
        let leavers: Vec<usize> = free[other].iter().copied().filter(|&site| choice[other][site]).collect();
        let leaver = leavers.choose(random).filter(|_| random.random_bool(0.5));
        let flips = [free[side].choose(random).map(|&site| (side, site)), leaver.map(|&site| (other, site))];
        let flip = |choice: &mut Choice| flips.iter().flatten().for_each(|&(side, site)| choice[side][site] ^= true);
        flip(&mut choice);
        if !reach.params.allows(reach.study.area, &choice) {
            flip(&mut choice);
        }
    }
    choice
}

fn random_sites(side: &Side, random: &mut Generator) -> Vec<bool> {
    let mut free: Vec<usize> = (0..side.today.len()).filter(|&site| side.fixed[site].is_none()).collect();
    free.shuffle(random);
    // The fewest changes that give an allowed number.
    let mut open = side.forced();
    let mut number = count(&open);
    for &site in &free {
        if if open[site] { number > side.most() } else { number < side.least } {
            open[site] ^= true;
            number = if open[site] { number + 1 } else { number - 1 };
        }
    }
    // Then the first of the shuffled sites come in, for as long as changes are left.
    let mut changes_left = side.most_changes() - side.changes(&open);
    let kept = number - free.iter().filter(|&&site| open[site]).count();
    let (wanted, unwanted) = free.split_at(free.len().min(side.most() - kept));
    let mut leaving: Vec<usize> = unwanted.iter().copied().filter(|&site| open[site]).collect();
    for &site in wanted {
        let cost = 1 + usize::from(number == side.most());
        if !open[site] && changes_left >= cost {
            open[site] = true;
            changes_left -= cost;
            match leaving.pop_if(|_| cost == 2) {
                Some(left) => open[left] = false,
                None => number += 1,
            }
        }
    }
    open
}

/// Makes a few random exchanges on one side, within the limits, and lets the other side answer first. That moves a centre
/// and its depots together, which switching alone cannot.
pub fn shake(reach: &Reach<'_>, choice: &mut Choice, random: &mut Generator) {
    let side = if random.random_bool(0.7) { CENTRES } else { DEPOTS };
    for _ in 0..random.random_range(1..=2) {
        let Some(&leaver) = listed(&choice[side]).choose(random) else { return };
        let (before, joiner) = (choice[side].clone(), random.random_range(0..choice[side].len()));
        choice[side].swap(leaver, joiner);
        // Under a budget, a site that closes may pay for one on the other side.
        if reach.params.rules.budget.is_some() && random.random_bool(0.5) {
            choice[side][joiner] = false;
        }
        if !reach.params.allows(reach.study.area, choice) {
            choice[side] = before;
        }
    }
    exchange(reach, 1 - side, choice);
}

/// Switches until no single exchange or addition gains, and gives the weight covered.
pub fn switch(reach: &Reach<'_>, choice: &mut Choice) -> f64 {
    let mut settled = 0;
    for side in [DEPOTS, CENTRES].into_iter().cycle() {
        settled = if exchange(reach, side, choice) { 1 } else { settled + 1 };
        if settled == 2 {
            break;
        }
    }
    reach.covered(choice)
}

/// Makes the best exchange for each open site in turn, and the best addition, until none gains. Says whether any did.
fn exchange(reach: &Reach<'_>, side: usize, choice: &mut Choice) -> bool {
    let limits = &reach.params.sides[side];
    if limits.most() == 0 {
        return false;
    }
    let (covers, _) = reach.covers(side, &choice[1 - side]);
    let params = reach.params;
    let mut tally = params.rules.is_coupled().then(|| params.tally(reach.study.area, choice));
    let open = &mut choice[side];
    let mut hits = Hits::new(covers.words(), open.len());
    listed(open).into_iter().for_each(|site| hits.count_all(covers.of(Some(site)), true));
    let least_gain = 1e-12 * reach.total;
    let common = |a: &[u64], b: &[u64]| reach.weight(a.iter().zip(b).map(|(a, b)| a & b));
    let (mut changes, mut has_gained) = (limits.changes(open), false);
    let mut alone = vec![0; covers.words()];
    // What each closed site would add, while no site has moved.
    let mut additions: Vec<(usize, f64)> = Vec::new();
    loop {
        let leavers = listed(open).into_iter().filter(|&site| limits.fixed[site].is_none()).map(Some);
        let mut has_moved = false;
        for leaver in leavers.chain((count(open) < limits.most()).then_some(None)) {
            if additions.is_empty() {
                let closed = (0..open.len()).filter(|&site| !open[site] && limits.fixed[site].is_none());
                additions.extend(
                    closed
                        .map(|site| (site, common(covers.of(Some(site)), &hits.none)))
                        .filter(|&(_, gain)| gain > least_gain),
                );
            }
            alone
                .iter_mut()
                .zip(covers.of(leaver).iter().zip(&hits.once))
                .for_each(|(alone, (cover, once))| *alone = cover & once);
            let loss = reach.weight(alone.iter().copied());
            let flipped =
                |changes: usize, site: usize| if open[site] == limits.today[site] { changes + 1 } else { changes - 1 };
            let after = |joiner: usize| flipped(leaver.map_or(changes, |site| flipped(changes, site)), joiner);
            let retallied = |joiner: usize| tally.map(|tally| params.retallied(tally, side, open, (leaver, joiner)));
            let meets_rules = |joiner: usize| retallied(joiner).is_none_or(|tally| params.rules.excess(&tally) == 0.0);
            let mut best = (least_gain, None);
            for &(joiner, addition) in &additions {
                // An exchange gains at most what the joiner would add.
                if addition > best.0 && after(joiner) <= limits.most_changes() {
                    let gain = addition + common(covers.of(Some(joiner)), &alone) - loss;
                    best = if gain > best.0 && meets_rules(joiner) { (gain, Some(joiner)) } else { best };
                }
            }
            let Some(joiner) = best.1 else { continue };
            (changes, tally) = (after(joiner), retallied(joiner));
            for (site, is_open) in leaver.map(|site| (site, false)).into_iter().chain([(joiner, true)]) {
                open[site] = is_open;
                hits.count_all(covers.of(Some(site)), is_open);
            }
            additions.clear();
            has_moved = true;
        }
        if !has_moved {
            return has_gained;
        }
        has_gained = true;
    }
}

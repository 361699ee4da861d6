//! Vertex substitution: improve the depots one exchange at a time with the centres held, then the centres with the depots
//! held, until neither gains. The paper makes one pass over a side in each turn, and interchange repeats it while it gains.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::fast::FastCoverage;
use super::params::{CENTRES, DEPOTS, OpenSites, Side, count, listed};
use crate::algorithms::local_search::Hits;
use crate::numerics::random::Generator;

/// Steps of the random walk that leads from a feasible solution to a random start.
const WALK: usize = 128;

/// A random feasible solution. The problem must have one.
pub fn random_solution(fast: &FastCoverage<'_>, random: &mut Generator) -> OpenSites {
    let sides = &fast.params.sides;
    let Some(mut solution) = fast.start.clone() else { return sides.each_ref().map(|side| random_sites(side, random)) };
    let free =
        sides.each_ref().map(|side| (0..side.fixed.len()).filter(|&at| side.fixed[at].is_none()).collect::<Vec<_>>());
    for _ in 0..WALK {
        // One random site changes state, and half the time an open one closes too.
        let [side, other] = [(); 2].map(|()| random.random_range(0..2));
        let closable: Vec<usize> = free[other].iter().copied().filter(|&site| solution[other][site]).collect();
        let closes = closable.choose(random).filter(|_| random.random_bool(0.5));
        let flips = [free[side].choose(random).map(|&site| (side, site)), closes.map(|&site| (other, site))];
        let flip =
            |solution: &mut OpenSites| flips.iter().flatten().for_each(|&(side, site)| solution[side][site] ^= true);
        flip(&mut solution);
        if !fast.params.allows(fast.study.area, &solution) {
            flip(&mut solution);
        }
    }
    solution
}

fn random_sites(side: &Side, random: &mut Generator) -> Vec<bool> {
    let mut free: Vec<usize> = (0..side.today.len()).filter(|&site| side.fixed[site].is_none()).collect();
    free.shuffle(random);
    // First makes the fewest changes that give a feasible number of open sites.
    let mut open = side.forced();
    let mut number = count(&open);
    for &site in &free {
        if if open[site] { number > side.most() } else { number < side.least } {
            open[site] ^= true;
            number = if open[site] { number + 1 } else { number - 1 };
        }
    }
    // Then opens the first of the shuffled sites, for as long as changes are left.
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

/// Makes a few random feasible swaps on one side, and then reoptimises the other side. That moves a centre and its
/// depots together, which switching alone cannot.
pub fn perturb(fast: &FastCoverage<'_>, solution: &mut OpenSites, random: &mut Generator) {
    let side = if random.random_bool(0.7) { CENTRES } else { DEPOTS };
    for _ in 0..random.random_range(1..=2) {
        let Some(&closes) = listed(&solution[side]).choose(random) else { return };
        let (before, opens) = (solution[side].clone(), random.random_range(0..solution[side].len()));
        solution[side].swap(closes, opens);
        // Under a budget, a site that closes may pay for one on the other side.
        if fast.params.rules.budget.is_some() && random.random_bool(0.5) {
            solution[side][opens] = false;
        }
        if !fast.params.allows(fast.study.area, solution) {
            solution[side] = before;
        }
    }
    exchange(fast, 1 - side, solution, Passes::UntilSettled);
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Passes {
    One,
    UntilSettled,
}

/// The iterative switching of Branas and ReVelle (Figure 2), from a random solution. The centres that the first depots
/// were fitted to are dropped for other random ones. Gives the weight covered.
pub fn switch_as_published(fast: &FastCoverage<'_>, solution: &mut OpenSites, random: &mut Generator) -> f64 {
    exchange(fast, DEPOTS, solution, Passes::One);
    let [centres, _] = random_solution(fast, random);
    let restarted = [centres, solution[DEPOTS].clone()];
    if fast.params.allows(fast.study.area, &restarted) {
        *solution = restarted;
    }
    exchange(fast, CENTRES, solution, Passes::One);
    while [DEPOTS, CENTRES].map(|side| exchange(fast, side, solution, Passes::One)).contains(&true) {}
    fast.covered(solution)
}

/// Interchange: switches until no single exchange or addition gains, and gives the weight covered.
pub fn switch(fast: &FastCoverage<'_>, solution: &mut OpenSites) -> f64 {
    let mut settled = 0;
    for side in [DEPOTS, CENTRES].into_iter().cycle() {
        settled = if exchange(fast, side, solution, Passes::UntilSettled) { 1 } else { settled + 1 };
        if settled == 2 {
            break;
        }
    }
    fast.covered(solution)
}

/// A pass makes the best exchange for each open site in turn, and the best addition. Says whether any gained.
fn exchange(fast: &FastCoverage<'_>, side: usize, solution: &mut OpenSites, passes: Passes) -> bool {
    let constraints = &fast.params.sides[side];
    if constraints.most() == 0 {
        return false;
    }
    let (covers, _) = fast.covers(side, &solution[1 - side]);
    let params = fast.params;
    let mut tally = params.rules.is_coupled().then(|| params.tally(fast.study.area, solution));
    let open = &mut solution[side];
    let mut hits = Hits::new(covers.words(), open.len());
    listed(open).into_iter().for_each(|site| hits.count_all(covers.of(Some(site)), true));
    let least_gain = 1e-12 * fast.total;
    let common = |a: &[u64], b: &[u64]| fast.weight(a.iter().zip(b).map(|(a, b)| a & b));
    let (mut changes, mut has_gained) = (constraints.changes(open), false);
    let mut alone = vec![0; covers.words()];
    // What each closed site would add, while no site has moved.
    let mut additions: Vec<(usize, f64)> = Vec::new();
    loop {
        let closable = listed(open).into_iter().filter(|&site| constraints.fixed[site].is_none()).map(Some);
        let mut has_moved = false;
        for closes in closable.chain((count(open) < constraints.most()).then_some(None)) {
            if additions.is_empty() {
                let closed = (0..open.len()).filter(|&site| !open[site] && constraints.fixed[site].is_none());
                let gains = closed.map(|site| (site, common(covers.of(Some(site)), &hits.none)));
                additions.extend(gains.filter(|&(_, gain)| gain > least_gain));
            }
            let words = alone.iter_mut().zip(covers.of(closes).iter().zip(&hits.once));
            words.for_each(|(alone, (cover, once))| *alone = cover & once);
            let loss = fast.weight(alone.iter().copied());
            let flipped = |changes: usize, site: usize| {
                if open[site] == constraints.today[site] { changes + 1 } else { changes - 1 }
            };
            let after = |opens: usize| flipped(closes.map_or(changes, |site| flipped(changes, site)), opens);
            let retallied = |opens: usize| tally.map(|tally| params.retallied(tally, side, open, (closes, opens)));
            let meets_rules = |opens: usize| retallied(opens).is_none_or(|tally| params.rules.excess(&tally) == 0.0);
            let mut best = (least_gain, None);
            for &(opens, addition) in &additions {
                // An exchange gains at most what the opening would add alone.
                if addition > best.0 && after(opens) <= constraints.most_changes() {
                    let gain = addition + common(covers.of(Some(opens)), &alone) - loss;
                    best = if gain > best.0 && meets_rules(opens) { (gain, Some(opens)) } else { best };
                }
            }
            let Some(opens) = best.1 else { continue };
            (changes, tally) = (after(opens), retallied(opens));
            for (site, is_open) in closes.map(|site| (site, false)).into_iter().chain([(opens, true)]) {
                open[site] = is_open;
                hits.count_all(covers.of(Some(site)), is_open);
            }
            additions.clear();
            has_moved = true;
        }
        has_gained |= has_moved;
        if !has_moved || passes == Passes::One {
            return has_gained;
        }
    }
}

//! The most that some raises can be worth together, under the budget and the limits on their numbers. It is a
//! relaxation: each limit on numbers is taken apart from the budget, and a hospital may be raised twice.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::fast::{Change, FastMortality, State};
use crate::planning::siting::gcd;

/// The budget is divided into at most this many cells, and costs are rounded down to those.
const MOST_CELLS: i64 = 4096;

/// Which limit on numbers a raise counts towards.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Opening,
    Helicopter,
    /// A further raise of a hospital that the rules have raised already.
    Uncounted,
}

pub struct Knapsack {
    /// Each raise's cost in cells.
    items: Vec<(usize, Sort)>,
    cells: usize,
    /// By sort.
    counts: [usize; 3],
}

/// The best of some raises, for any room that is left.
pub struct Table<'a> {
    knapsack: &'a Knapsack,
    by_cells: Vec<f64>,
    /// For each sort, the sum of its best raises, and the least of those if no more may be taken.
    by_count: [(f64, f64); 3],
}

impl Knapsack {
    /// Keeps the raises that may be part of a feasible plan. There is no such plan if it gives `None`.
    pub fn new(fast: &FastMortality<'_>, state: &State, raises: &[Change]) -> Option<(Self, Vec<usize>)> {
        let (rules, now) = (&fast.instance.params.rules, state.usage.tally);
        let (slack, helicopters) = (rules.slack(&now), fast.helicopters_left(&state.usage));
        let openings = i64::from(slack.openings.min(slack.changes));
        let counts = [openings, helicopters, i64::MAX].map(|left| usize::try_from(left).ok());
        let counts = [counts[0]?, counts[1]?, counts[2]?];
        let item = |(at, &raise): (usize, &Change)| {
            let after = fast.usage_after(state, raise).tally;
            let sort = match after.openings > now.openings {
                _ if raise.site >= fast.blocks.hospitals => Sort::Helicopter,
                true => Sort::Opening,
                false => Sort::Uncounted,
            };
            let cost = rules.budget.map_or(0, |_| after.cost - now.cost);
            (after.crowded == 0 && counts[sort as usize] > 0).then_some((at, cost, sort))
        };
        let mut items = raises.iter().enumerate().filter_map(item).collect_vec();
        // A raise that saves money is taken to have done so already.
        let room = rules.budget.map_or(0, |_| slack.cost - items.iter().map(|item| item.1.min(0)).sum::<i64>());
        (room >= 0 && now.crowded == 0 && slack.closings >= 0).then_some(())?;
        items.retain(|item| item.1 <= room);
        let room = room.min(items.iter().map(|item| item.1.max(0)).sum());
        let unit = items.iter().fold(0, |unit, item| gcd(unit, item.1.max(0))).max(1);
        let unit = unit * (1 + room / unit / MOST_CELLS);
        let (kept, items) =
            items.into_iter().map(|(at, cost, sort)| (at, ((cost.max(0) / unit) as usize, sort))).unzip();
        Some((Self { items, cells: (room / unit) as usize, counts }, kept))
    }

    /// `order` has the raises to choose among, best first.
    pub fn table(&self, order: &[usize], values: &[f64]) -> Table<'_> {
        let (mut by_cells, mut by_count) = (vec![0.0; self.cells + 1], [(0.0, 0.0); 3]);
        let (mut seen, mut alike) = ([0; 3], FxHashMap::<(usize, usize), usize>::default());
        for &at in order.iter().take_while(|&&at| values[at] > 0.0) {
            let ((cost, sort), value) = (self.items[at], values[at]);
            let (sort, most) = (sort as usize, self.counts[sort as usize]);
            seen[sort] += 1;
            if seen[sort] <= most {
                by_count[sort] = (by_count[sort].0 + value, if seen[sort] == most { value } else { 0.0 });
            }
            // Of the raises of one sort and cost, only the best can be wanted.
            let rank = *alike.entry((sort, cost)).and_modify(|rank| *rank += 1).or_insert(1);
            if rank <= most && rank * cost <= self.cells {
                (cost..=self.cells)
                    .rev()
                    .for_each(|room| by_cells[room] = f64::max(by_cells[room], by_cells[room - cost] + value));
            }
        }
        Table { knapsack: self, by_cells, by_count }
    }

    /// Raises that fit, by their value for their cost.
    pub fn greedy(&self, values: &[f64]) -> Vec<usize> {
        let (mut room, mut counts) = (self.cells, self.counts);
        let ratio = |at: usize| values[at] / (self.items[at].0 as f64 + 1e-6);
        let fits = |&at: &usize| {
            let (cost, sort) = self.items[at];
            let fits = cost <= room && counts[sort as usize] > 0 && values[at] > 0.0;
            if fits {
                (room, counts[sort as usize]) = (room - cost, counts[sort as usize] - 1);
            }
            fits
        };
        (0..values.len()).sorted_by(|&a, &b| ratio(b).total_cmp(&ratio(a))).filter(fits).collect()
    }
}

impl Table<'_> {
    fn counted(&self) -> f64 {
        self.by_count.iter().map(|sort| sort.0).sum()
    }

    pub fn best(&self) -> f64 {
        self.by_cells[self.knapsack.cells].min(self.counted())
    }

    /// The best in the room that one raise leaves.
    pub fn beside(&self, raise: usize) -> f64 {
        let (cost, sort) = self.knapsack.items[raise];
        self.by_cells[self.knapsack.cells - cost].min(self.counted() - self.by_count[sort as usize].1)
    }
}

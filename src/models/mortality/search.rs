//! Large neighbourhood search: disturb a few sites, mend the limits, and spend what is left on the best raises.

use std::collections::BinaryHeap;
use std::sync::Arc;

use itertools::Itertools;
use rand::RngExt;
use rand::seq::IndexedRandom;
use serde::{Deserialize, Serialize};

use super::blocks::Level;
use super::fast::{Change, FastMortality, State};
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::{Plan, squared_km};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::{Generator, stream};

pub const TASKS: usize = 4;
const MOST_ROUNDS: u64 = 60;
/// A task's trials for each change in its plan, and the most.
const TRIALS: (usize, usize) = (4, 400);
/// The hospitals around a lowered centre whose gains are found afresh.
const NEIGHBOURS: usize = 10;
/// The moves that are compared for one step of a repair, and the most steps.
const REPAIR: (usize, usize) = (6, 12);

#[derive(Clone, Serialize, Deserialize)]
pub struct Found {
    levels: Vec<Level>,
    pub averted: f64,
    violation: f64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SearchState {
    round: u64,
    /// The rounds since the last gain.
    idle: u64,
    best: Option<Found>,
}

pub struct MortalitySearch<'a> {
    fast: Arc<FastMortality<'a>>,
    starts: Vec<Vec<Level>>,
    /// Each level of each site that has a choice, with what it gains alone. Later gains are seldom greater. Best first.
    moves: Vec<(Change, f64)>,
    rounds: u64,
    /// It ends after this many rounds with no gain.
    patience: u64,
}

impl<'a> MortalitySearch<'a> {
    pub fn new<'p>(
        fast: Arc<FastMortality<'a>>,
        starts: impl Iterator<Item = &'p Plan>,
        rounds: Option<u64>,
        patience: u64,
    ) -> Self {
        let starts = starts.filter_map(|plan| fast.levels(plan)).chain([fast.origin.clone()]).unique().collect();
        let origin = fast.state(&fast.origin);
        let singles = fast.changes.iter().map(|&change| (change, fast.gain(&origin, change)));
        let back = fast
            .changes
            .iter()
            .map(|change| change.site)
            .dedup()
            .map(|site| (Change { site, level: fast.origin[site] }, 0.0));
        let moves = singles.chain(back).sorted_by(|a, b| b.1.total_cmp(&a.1)).collect();
        Self { starts, moves, rounds: rounds.unwrap_or(MOST_ROUNDS), patience, fast }
    }

    fn found(&self, state: &State) -> Found {
        Found { levels: state.levels.clone(), averted: state.averted, violation: self.fast.violation(state) }
    }

    fn is_better(&self, one: &Found, other: &Found) -> bool {
        let is_as_sound = one.violation <= other.violation;
        one.violation < other.violation - 1e-12 || (is_as_sound && one.averted > other.averted + self.fast.tie)
    }

    /// Lazy greedy: makes the raise with the most gain for its cost to the power `thrift`, for as long as one fits. The
    /// sites in `fresh` may gain more than they would alone, and `barred` is not made.
    fn fill(&self, state: &mut State, thrift: f64, fresh: &[usize], barred: Option<Change>) {
        let (fast, has_budget) = (&*self.fast, self.fast.instance.params.rules.budget.is_some());
        // Positive numbers are ordered as their bits are.
        let rank = |state: &State, raise: Change, gain: &dyn Fn() -> f64| {
            let after = (raise.level > state.levels[raise.site]).then(|| fast.usage_after(state, raise))?;
            let [now, then] = [&state.usage, &after].map(|usage| fast.excess(usage));
            let price = if has_budget { (after.tally.cost - state.usage.tally.cost).max(1) as f64 } else { 1.0 };
            Some((then <= now).then(gain)?)
                .filter(|&gain| gain > fast.tie)
                .map(|gain| (gain / price.powf(thrift)).to_bits())
        };
        let first = |(at, &(raise, alone)): (usize, &(Change, f64))| {
            let is_fresh = state.levels[raise.site] < fast.origin[raise.site] || fresh.contains(&raise.site);
            Some((
                rank(state, raise, &|| if is_fresh { f64::INFINITY } else { alone })
                    .filter(|_| Some(raise) != barred)?,
                at,
                0,
            ))
        };
        let mut queue: BinaryHeap<(u64, usize, usize)> = self.moves.iter().enumerate().filter_map(first).collect();
        let (mut made, mut violation) = (1, fast.violation(state));
        while let Some((_, at, known_at)) = queue.pop() {
            let raise = self.moves[at].0;
            if known_at < made {
                queue.extend(rank(state, raise, &|| fast.gain(state, raise)).map(|rank| (rank, at, made)));
                continue;
            }
            let back = Change { level: state.levels[raise.site], ..raise };
            fast.apply(state, raise);
            match fast.violation(state) {
                after if after > violation => fast.apply(state, back),
                after => (made, violation) = (made + 1, after),
            }
        }
    }

    /// Makes moves that lessen the excess over the limits on change, at any site but one.
    fn repair(&self, state: &mut State, held: usize, random: &mut Generator) -> Vec<usize> {
        let (fast, mut moved) = (&*self.fast, Vec::new());
        while fast.excess(&state.usage) > 0.0 && moved.len() < REPAIR.1 {
            let helps = |change: &Change| {
                change.site != held
                    && change.level != state.levels[change.site]
                    && fast.excess(&fast.usage_after(state, *change)) < fast.excess(&state.usage)
            };
            let helpful = self.moves.iter().map(|it| it.0).filter(helps).collect_vec();
            let count = random.random_range(1..=REPAIR.0);
            let tried = helpful.sample(random, count).map(|&change| (fast.gain(state, change), change));
            let Some((_, change)) = tried.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            fast.apply(state, change);
            moved.push(change.site);
        }
        moved
    }

    fn disturb(&self, state: &mut State, random: &mut Generator) {
        let (fast, mut moved, mut barred) = (&*self.fast, Vec::new(), None);
        for _ in 0..random.random_range(1..=3) {
            let changed = state.levels.iter().zip(&fast.origin).positions(|(now, origin)| now != origin).collect_vec();
            let change = match changed.choose(random) {
                Some(&site) if random.random_bool(0.6) => Change { site, level: fast.origin[site] },
                _ => {
                    self.moves[(random.random::<f64>().powi(*[1, 3].choose(random).unwrap_or(&1))
                        * self.moves.len() as f64) as usize]
                        .0
                }
            };
            let back = Change { level: state.levels[change.site], ..change };
            if back != change {
                fast.apply(state, change);
                barred = barred.or(Some(back));
                moved.push(change.site);
                moved.extend(self.repair(state, change.site, random));
            }
        }
        let places = fast.instance.study.area.hospital_positions();
        let around = |site: usize| {
            let distance = move |other: usize| squared_km(places[site], places[other]);
            (0..places.len()).k_smallest_by_key(NEIGHBOURS, move |&other| distance(other).to_bits())
        };
        let lowered = moved.into_iter().filter(|&site| state.levels[site] < fast.origin[site]);
        let fresh = lowered.flat_map(around).collect_vec();
        self.fill(state, random.random::<f64>().sqrt(), &fresh, barred);
    }

    /// One task's work. In the first round it fills a start, and later it disturbs the best plan.
    fn improve(&self, known: &SearchState, task: usize, deadline: &Deadline) -> Found {
        let (fast, random) = (&*self.fast, &mut stream(self.fast.instance.study.seed, &[known.round, task as u64]));
        let Some(mut best) = known.best.clone() else {
            let mut state = fast.state(&self.starts[task / 2]);
            self.fill(&mut state, (task % 2) as f64, &[], None);
            return self.found(&state);
        };
        let (mut state, lowerings) =
            (fast.state(&best.levels), fast.changes.iter().filter(|it| it.level < fast.origin[it.site]));
        let changes = best.levels.iter().zip(&fast.origin).filter(|(now, origin)| now != origin).count();
        let trials = (TRIALS.0 * (changes + 2) + lowerings.count()).min(TRIALS.1);
        for _ in (0..trials).take_while(|_| !self.moves.is_empty() && !deadline.has_passed()) {
            self.disturb(&mut state, random);
            let is_promising = best.violation > 0.0 || state.averted > best.averted;
            match is_promising.then(|| self.found(&state)).filter(|found| self.is_better(found, &best)) {
                Some(found) => best = found,
                None => fast.go_to(&mut state, &best.levels),
            }
        }
        best
    }
}

impl Algorithm for MortalitySearch<'_> {
    type State = SearchState;

    fn start(&self) -> SearchState {
        SearchState::default()
    }

    fn step(&self, state: &mut SearchState, team: &Team) -> Result<()> {
        let (tasks, deadline) = (if state.best.is_some() { TASKS } else { 2 * self.starts.len() }, &team.deadline);
        (state.round, state.idle) = (state.round + 1, state.idle + 1);
        for found in team.map(tasks, |task| self.improve(state, task, deadline)) {
            if state.best.as_ref().is_none_or(|best| self.is_better(&found, best)) {
                (state.best, state.idle) = (Some(found), 0);
            }
        }
        Ok(())
    }

    fn progress(&self, state: &SearchState) -> SolverProgress {
        SolverProgress {
            objective: state.best.as_ref().filter(|best| best.violation == 0.0).map(|best| best.averted),
            bound: None,
            progress: state.round as f64 / (state.round + self.patience + 1) as f64,
            is_finished: state.best.is_some() && (state.round > self.rounds || state.idle >= self.patience),
        }
    }

    fn result(&self, state: &SearchState) -> SolveResult {
        match &state.best {
            Some(best) if best.violation == 0.0 => SolveResult::Plan(self.fast.plan(&best.levels)),
            Some(best) => SolveResult::Nearest(self.fast.plan(&best.levels)),
            None => SolveResult::Missing("the search had not begun".into()),
        }
    }
}

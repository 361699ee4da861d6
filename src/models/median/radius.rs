//! The proof for the longest drive: a bisection over covering problems. Each asks for a plan that has a centre within some
//! radius of every row. It starts from a few rows, and takes in those that its plans leave too far.

use std::sync::Arc;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::search::MedianSearch;
use crate::algorithms::branch_and_cut::no_good;
use crate::algorithms::districts::DistrictProblem;
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::{Kind, Leg, Plan};
use crate::base::error::Result;
use crate::numerics::lp::{Row, Session, each};
use crate::planning::search::Proof;

/// A table of this few rows is covered whole from the start.
const FEW_ROWS: usize = 1000;
/// The nodes of one covering problem, and those that its set-up counts as.
const NODES: (u64, u64) = (50_000, 50);
/// The usual limit on work, in nodes × rows.
const MOST_WORK: u64 = 200_000_000;

pub struct RadiusSearch<'a, M> {
    pub search: M,
    pub problem: Arc<MedianSearch<'a>>,
    pub proof: Proof,
    pub excluded: Vec<Plan>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct RadiusState<S> {
    search: S,
    /// The best plan, with its longest drive in seconds.
    best: Option<(u16, Plan)>,
    /// No plan's longest drive is shorter. It is `None` until the search has ended.
    least: Option<u16>,
    /// The rows that the covering problems have, by their places among those that count.
    critical: Vec<usize>,
    work: u64,
    is_stuck: bool,
}

impl<M: Algorithm> RadiusSearch<'_, M> {
    /// Keeps a plan if it is the best, and takes in the furthest row past `radius` around each candidate.
    fn learn(&self, plan: Plan, radius: u16, state: &mut RadiusState<M::State>) {
        let (lists, legs) = (self.problem.drives.lists(), self.problem.drives.under(&plan).collect_vec());
        let far = (0..legs.len()).filter(|&at| legs[at].0 > radius).sorted_by_key(|&at| std::cmp::Reverse(legs[at]));
        state.critical = state.critical.iter().copied().chain(far.unique_by(|&at| lists[at][0].0)).unique().collect();
        let longest = legs.into_iter().max().map_or(0, |leg| leg.0);
        if longest < state.best.as_ref().map_or(Leg::UNREACHABLE.0, |best| best.0) {
            state.best = Some((longest, plan));
        }
    }

    fn begin(&self, state: &mut RadiusState<M::State>) {
        let lists = self.problem.drives.lists();
        state.least = Some(lists.iter().map(|list| list[0].1.0).max().unwrap_or(0));
        state.critical = (0..lists.len()).filter(|_| lists.len() <= FEW_ROWS).collect();
        if let SolveResult::Plan(plan) = self.search.result(&state.search) {
            self.learn(plan, state.least.unwrap_or(0), state);
        }
    }
}

impl<M: Algorithm> Algorithm for RadiusSearch<'_, M> {
    type State = RadiusState<M::State>;

    fn start(&self) -> Self::State {
        RadiusState {
            search: self.search.start(),
            best: None,
            least: None,
            critical: Vec::new(),
            work: 0,
            is_stuck: false,
        }
    }

    fn step(&self, state: &mut Self::State, team: &Team) -> Result<()> {
        if !self.search.progress(&state.search).is_finished {
            return self.search.step(&mut state.search, team);
        }
        let Some(least) = state.least else {
            self.begin(state);
            return Ok(());
        };
        let drives = &self.problem.drives;
        let radius = state.best.as_ref().map_or(Leg::LONGEST.0, |(longest, _)| u16::midpoint(least, longest - 1));
        let near =
            |&at: &usize| drives.within(drives.rows[at].0, Leg(radius)).into_iter().map(|it| it.0.into()).collect_vec();
        let (mut program, nodes) = (drives.site_program(), self.proof.budget.max_nodes.unwrap_or(NODES.0));
        program.columns.iter_mut().for_each(|column| column.cost = 1.0);
        program.rows.extend(state.critical.iter().map(near).unique().map(|sites| Row::at_least(1.0, each(sites, 1.0))));
        let decisions = |plan: &Plan| plan.kinds.iter().map(|&kind| kind == Kind::Major).collect_vec();
        program.rows.extend(self.excluded.iter().map(|plan| no_good(&decisions(plan))));
        // Any plan will do, so the gap is as wide as can be.
        let searched = team.once(|deadline| Session::of(&program, deadline).search(f64::INFINITY, 1.0, Some(nodes)));
        state.work += (searched.nodes + NODES.1) * program.rows.len() as u64;
        match searched.point.map(|point| drives.plan(|at| point[at] > 0.5)) {
            Some(plan) if self.problem.permits(&plan) => self.learn(plan, radius, state),
            // The covering problem stays the same until the radius takes in another candidate.
            None if searched.is_complete => {
                let next = |&at: &usize| {
                    let list = &drives.lists()[at];
                    let past_list = if list.len() < drives.length() { Leg::UNREACHABLE.0 } else { radius + 1 };
                    list.iter().map(|it| it.1.0).find(|&seconds| seconds > radius).unwrap_or(past_list)
                };
                state.least = Some(state.critical.iter().map(next).min().unwrap_or(Leg::UNREACHABLE.0));
            }
            _ => state.is_stuck = true,
        }
        Ok(())
    }

    fn progress(&self, state: &Self::State) -> SolverProgress {
        let searched = self.search.progress(&state.search);
        let Some(least) = state.least else {
            return SolverProgress { progress: 0.2 * searched.progress, is_finished: false, ..searched };
        };
        let longest = state.best.as_ref().map(|best| f64::from(best.0) / 60.0);
        let bound = longest.into_iter().fold(f64::from(least) / 60.0, f64::min);
        let is_closed =
            longest.map_or(least == Leg::UNREACHABLE.0, |longest| bound >= longest * (1.0 - self.proof.budget.gap));
        let spent = if self.proof.budget.time_limit_s.is_some() { 0.0 } else { state.work as f64 / MOST_WORK as f64 };
        SolverProgress {
            objective: searched.objective.filter(|_| !self.proof.is_exact).or(longest),
            bound: Some(bound),
            progress: 0.2 + 0.8 * spent.min(1.0),
            is_finished: is_closed || state.is_stuck || spent >= 1.0,
        }
    }

    fn result(&self, state: &Self::State) -> SolveResult {
        match (self.search.result(&state.search), &state.best) {
            (SolveResult::Plan(plan), _) if !self.proof.is_exact => SolveResult::Plan(plan),
            (_, Some((_, plan))) => SolveResult::Plan(plan.clone()),
            _ if state.least == Some(Leg::UNREACHABLE.0) => {
                SolveResult::Impossible("no plan within the limits gives every row a drive to a centre".into(), None)
            }
            (searched, None) => searched,
        }
    }
}

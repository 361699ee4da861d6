//! The search by districts. A round first moves sites to wherever on the map they are worth most. Each district is then
//! annealed with the rest of the plan held, and its changes are kept if the whole plan gains by them. The borders are
//! drawn anew in each round, so no place is always on one.

use rand::seq::IndexedRandom;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::annealing::Annealing;
use super::exchange::Current;
use super::sites::{SiteMoves, Sites};
use crate::algorithms::local_search::Convergence;
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::{Plan, Point, curve_order, squared_km};
use crate::base::error::Result;
use crate::numerics::random::{Generator, stream};

/// The most rounds, and the first that refines.
const ROUNDS: (u64, u64) = (12, 5);
/// The search has converged after this many rounds that together gain under this share.
const PATIENCE: (u64, f64) = (3, 1e-4);

/// A model as a search by districts sees it. Its value is maximised.
pub trait DistrictProblem: Send + Sync {
    /// The prices of any limits that its moves leave out.
    type Prices: Clone + Default + Serialize + DeserializeOwned + Send + Sync + 'static;
    type Moves<'a>: SiteMoves + Clone + Sync
    where
        Self: 'a;

    /// Whether its fine moves value a plan as [`Self::appraise`] does.
    const MOVES_APPRAISE: bool = true;

    fn sites(&self) -> &Sites;

    /// Whether a plan that is within the sites' ranges meets the constraints that tie them together.
    fn allows(&self, plan: &Plan) -> bool;

    /// Whether any plan does.
    fn permits(&self, plan: &Plan) -> bool {
        Sites::counts(plan).all(|count| self.sites().is_in_range(count)) && self.allows(plan)
    }

    /// A plan that it allows.
    fn start(&self, random: &mut Generator) -> Option<Plan>;

    /// Moves that are not fine may work on grid cells in place of rows.
    fn moves(&self, plan: &Plan, prices: &Self::Prices, is_fine: bool) -> Self::Moves<'_>;

    /// A value that a plan reaches, or `None` if it is infeasible. The prices learn from the plan.
    fn appraise(&self, plan: &Plan, prices: &mut Self::Prices, _: &Team) -> Result<Option<f64>> {
        Ok(Some(self.moves(plan, prices, true).value()))
    }

    /// An upper bound on every plan's value, given the best that is known.
    fn bound(&self, best: &(f64, Plan), prices: &Self::Prices, districts: usize, team: &Team) -> Option<f64>;

    /// The model's objective for a value.
    fn objective(&self, value: f64) -> f64 {
        value
    }
}

pub struct DistrictSearch<P> {
    pub problem: std::sync::Arc<P>,
    pub districts: usize,
    pub seed: u64,
    pub rounds: Option<u64>,
    /// Whether a bound is wanted.
    pub is_bounded: bool,
    /// A plan to start from, if the problem permits it.
    pub start: Option<Plan>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct DistrictState<Prices> {
    rounds_made: u64,
    /// The last round's plan, and the best that is feasible, with its value.
    latest: Option<Plan>,
    champion: Option<(f64, Plan)>,
    prices: Prices,
    gains: Convergence,
    upper_bound: Option<f64>,
    has_ended: bool,
}

impl<P: DistrictProblem> DistrictSearch<P> {
    /// Each district's free sites. They lie around middles that are drawn evenly from the sites in use.
    fn draw_borders(&self, plan: &Plan, random: &mut Generator) -> Vec<[Vec<u16>; 2]> {
        let sites = self.problem.sites();
        let used = Sites::counts(plan).filter(|&(side, site, count)| count > sites.ranges[side][site].0);
        let mut points: Vec<Point> = used.map(|(side, site, _)| sites.points[side][site]).collect();
        if points.len() < self.districts {
            points = sites.points.concat();
        }
        let size = points.len().div_ceil(self.districts);
        let order = curve_order(&points, size);
        let middles: Vec<_> =
            order.chunks(size).filter_map(|near| Some(points[*near.choose(random)?].position_km())).collect();
        let mut districts = vec![[Vec::new(), Vec::new()]; middles.len()];
        for (side, free) in sites.free().into_iter().enumerate() {
            for &site in free {
                let position = sites.points[side][usize::from(site)].position_km();
                let nearest = (0..middles.len()).min_by_key(|&at| squared_km(position, middles[at]).to_bits());
                districts[nearest.unwrap_or(0)][side].push(site);
            }
        }
        districts
    }

    fn improve(&self, plan: Plan, state: &DistrictState<P::Prices>, team: &Team) -> Plan {
        let (problem, round, deadline) = (&*self.problem, state.rounds_made, &team.deadline);
        let (sites, allows) = (problem.sites(), &|plan: &Plan| problem.allows(plan));
        let is_fine = round >= ROUNDS.1.min(self.rounds.unwrap_or(ROUNDS.0) / 2);
        let mut current = Current { sites, allows, moves: problem.moves(&plan, &state.prices, is_fine), plan };
        let random = &mut stream(self.seed, &[round]);

        let districts = self.draw_borders(&current.plan, random);
        let margins = team.map(districts.len(), |at| current.margins(&districts[at], deadline)).concat();
        if deadline.is_set() {
            // The clock may stop each member at another exchange, so all follow the leader.
            let exchanged = team.agree(|| {
                let mut own = Current { plan: current.plan.clone(), moves: current.moves.clone(), ..current };
                own.exchange(&margins, deadline);
                Sites::changes(&current.moves, &own.plan)
            });
            current.offer(&exchanged);
        } else {
            current.exchange(&margins, deadline);
        }

        let districts = self.draw_borders(&current.plan, random);
        let found = team.map(districts.len(), |at| {
            let free = districts[at].each_ref().map(Vec::as_slice);
            let (random, annealing) =
                (&mut stream(self.seed, &[round, at as u64]), Annealing { sites, free, allows, is_fine, share: 1.0 });
            Sites::changes(
                &current.moves,
                &annealing.run(current.plan.clone(), current.moves.clone(), random, deadline),
            )
        });
        found.iter().for_each(|changes| _ = current.offer(changes));
        current.plan
    }

    fn searched(&self, state: &DistrictState<P::Prices>) -> f64 {
        let has_converged = state.gains.is_reached(state.rounds_made.saturating_sub(ROUNDS.1), PATIENCE.0);
        let rounds = self.rounds.unwrap_or(if has_converged { state.rounds_made } else { ROUNDS.0 });
        state.rounds_made as f64 / rounds as f64
    }
}

impl<P: DistrictProblem> Algorithm for DistrictSearch<P> {
    type State = DistrictState<P::Prices>;

    fn start(&self) -> Self::State {
        DistrictState::default()
    }

    /// The first step only appraises a start, and the last gives the bound.
    fn step(&self, state: &mut Self::State, team: &Team) -> Result<()> {
        let plan = match state.latest.clone() {
            None => {
                let given = self.start.clone().filter(|plan| self.problem.permits(plan));
                given.or_else(|| self.problem.start(&mut stream(self.seed, &[])))
            }
            Some(plan) if self.searched(state) < 1.0 => Some(self.improve(plan, state, team)),
            Some(_) => None,
        };
        let Some(plan) = plan else {
            let best = state.champion.as_ref().filter(|_| self.is_bounded);
            state.upper_bound = best.and_then(|best| self.problem.bound(best, &state.prices, self.districts, team));
            state.has_ended = true;
            return Ok(());
        };
        let mut prices = state.prices.clone();
        let value = self.problem.appraise(&plan, &mut prices, team)?;
        if let Some(value) = value.filter(|&value| state.champion.as_ref().is_none_or(|best| value > best.0)) {
            state.champion = Some((value, plan.clone()));
        }
        state.rounds_made += u64::from(state.latest.is_some());
        (state.latest, state.prices) = (Some(plan), prices);
        if let Some(((best, _), round)) = state.champion.as_ref().zip(state.rounds_made.checked_sub(ROUNDS.1)) {
            state.gains.note(round, -best, PATIENCE.1);
        }
        Ok(())
    }

    fn progress(&self, state: &Self::State) -> SolverProgress {
        let best = state.champion.as_ref().map(|(value, _)| *value);
        SolverProgress {
            objective: best.map(|value| self.problem.objective(value)),
            bound: state.upper_bound.zip(best).map(|(bound, best)| self.problem.objective(bound.max(best))),
            progress: if state.has_ended { 1.0 } else { 0.8 * self.searched(state) },
            is_finished: state.has_ended,
        }
    }

    fn result(&self, state: &Self::State) -> SolveResult {
        match (&state.champion, &state.latest) {
            (Some((_, plan)), _) => SolveResult::Plan(plan.clone()),
            (None, Some(plan)) => SolveResult::Nearest(plan.clone()),
            (None, None) => SolveResult::Missing("no network was found that meets the rules on change".into()),
        }
    }
}

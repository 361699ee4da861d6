//! A round at the master's integer solutions. With several candidates a round, the leader finds the next ones while the
//! team tries the last.

use serde::{Deserialize, Serialize};

use super::master::{Master, MasterResult};
use super::{Benders, BendersState, Subproblem, TIE_TOLERANCE, as_counts, as_point};
use crate::algorithms::team::Team;
use crate::base::deadline::Deadline;
use crate::base::error::Result;

/// What a round leaves of a master's plans.
#[derive(Serialize, Deserialize)]
pub struct Proposal {
    /// An upper bound on those that have not been evaluated.
    pub bound: f64,
    /// The best, in order.
    pub plans: Vec<Vec<u32>>,
    pub work: u64,
}

impl<S: Subproblem> Benders<S> {
    /// Solves a master again and again, each time without the plans before.
    fn propose(&self, mut master: Master, solve: impl Fn(&Master) -> MasterResult) -> Proposal {
        let mut proposal = Proposal { bound: f64::NEG_INFINITY, plans: Vec::new(), work: 0 };
        while proposal.plans.len() < self.candidates {
            let solved = solve(&master);
            (proposal.bound, proposal.work) = (proposal.bound.max(solved.bound), proposal.work + solved.work);
            let Some(plan) = solved.point.as_deref().map(as_counts) else { break };
            master.exclude(std::slice::from_ref(&plan));
            proposal.plans.push(plan);
        }
        proposal
    }

    /// What the cuts allow a plan to be worth.
    pub(super) fn bound_at(&self, plan: &[u32], state: &BendersState<S::WarmStart>, deadline: &Deadline) -> f64 {
        self.master(state, false).around(&as_point(plan)).solve_lp(deadline).bound
    }

    /// Tries those of some plans that the newest cuts leave in the running. Gives each that is not evaluated, with its bound.
    fn try_waiting(
        &self,
        plans: Vec<Vec<u32>>,
        state: &mut BendersState<S::WarmStart>,
        team: &Team,
    ) -> Result<Vec<(Vec<u32>, f64)>> {
        for plan in &plans {
            if team.once(|deadline| self.bound_at(plan, state, deadline)) > state.lower_bound() + TIE_TOLERANCE {
                self.try_candidate(plan, state, team)?;
            }
        }
        let left: Vec<Vec<u32>> = plans.into_iter().filter(|plan| !state.evaluated.contains(plan)).collect();
        let bounds =
            team.once(|deadline| left.iter().map(|plan| self.bound_at(plan, state, deadline)).collect::<Vec<_>>());
        Ok(left.into_iter().zip(bounds).collect())
    }

    fn try_candidate(&self, plan: &[u32], state: &mut BendersState<S::WarmStart>, team: &Team) -> Result<()> {
        self.try_plan(&as_point(plan), state, team)?;
        if self.subproblem.shape().sites.is_mixed() { self.try_swaps(&as_point(plan), state, team) } else { Ok(()) }
    }

    /// Solves a master for plans worth over `cutoff`, and tries them: at once if there is one a round, and else in the next.
    pub(super) fn candidates_round(
        &self,
        mut master: Master,
        (cutoff, gap, work): (f64, f64, u64),
        state: &mut BendersState<S::WarmStart>,
        team: &Team,
    ) -> Result<Proposal> {
        let (waiting, deadline) = (std::mem::take(&mut state.waiting), &team.deadline);
        master.exclude(&waiting);
        let propose = || self.propose(master.clone(), |master| master.solve_mip(cutoff, gap, work, deadline));
        let (mut proposal, left) = match waiting.is_empty() {
            true => (team.once(|_| propose()), Ok(Vec::new())),
            false => team.beside(propose, || self.try_waiting(waiting, state, team)),
        };
        for (plan, bound) in left? {
            proposal.bound = proposal.bound.max(bound);
            proposal.plans.extend((bound > cutoff.max(state.lower_bound()) + TIE_TOLERANCE).then_some(plan));
        }
        proposal.plans.retain(|_| proposal.bound > cutoff);
        if self.candidates == 1 {
            proposal.plans.iter().try_for_each(|plan| self.try_candidate(plan, state, team))?;
        } else {
            // A plan that overspends within HiGHS's tolerance has no bound of its own, so it must not be left out of a master.
            let sites = &self.subproblem.shape().sites;
            state.waiting = proposal.plans.iter().filter(|plan| sites.meets_rows(plan)).cloned().collect();
        }
        Ok(proposal)
    }
}

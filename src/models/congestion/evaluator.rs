//! The optimal flows for one plan. The objective is not concave, so flows come with an upper bound.

use super::envelopes::{Envelope, Formulation};
use super::flows::Flows;
use super::master::Master;
use super::network::{Network, Rows, all_rows};
use super::params::Params;
use super::sites::Domain;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::models::Study;
use crate::models::idle::{AcceptanceTest, PlanComparer, TIE_TOLERANCE};
use crate::numerics::lp::{Session, SolveStatus};

/// The most rounds of refinement on a network of up to `SMALL_NETWORK` routes. A larger one gets fewer.
const MAX_ROUNDS: usize = 16;
const SMALL_NETWORK: usize = 5000;
const NODES_PER_ROUND: u64 = 300;
/// The part of `solve.gap` that evaluation may use, which leaves the rest for the search.
const SHARE_OF_GAP: f64 = 0.8;
/// A smaller gap takes far longer to prove, and finds no better flows.
const MIN_GAP: f64 = 2e-5;

/// The flow problem of one plan.
pub struct Evaluator<'a> {
    pub network: Network,
    domain: Domain,
    fleet: &'a [u32],
    gap: f64,
}

pub struct Evaluated {
    pub flows: Flows,
    /// An upper bound on the objective of any flows for this plan.
    pub bound: f64,
}

/// The greatest upper bound that leaves `value` within a relative gap.
pub fn cutoff(value: f64, gap: f64) -> f64 {
    value / (1.0 - gap.min(0.999))
}

impl<'a> Evaluator<'a> {
    pub fn new(params: &Params, study: Study<'_>, rows: &Rows, plan: &'a Plan) -> Self {
        let domain = Domain::of(plan);
        let network = Network::full(params, study, rows, &domain);
        Self { network, domain, fleet: &plan.helicopters, gap: (SHARE_OF_GAP * params.gap).max(MIN_GAP) }
    }

    /// Refines the envelopes until the upper bound, which it returns, is at most what `target_at` gives for a solution.
    pub fn tighten(&self, envelopes: &mut [Envelope], mut target_at: impl FnMut(&[f64]) -> f64) -> f64 {
        let (mut bound, mut target) = (f64::INFINITY, -1.0);
        let rounds = (MAX_ROUNDS * SMALL_NETWORK / self.network.routes.len().max(SMALL_NETWORK)).max(2);
        for _ in 0..rounds {
            let master = Master::new(&self.network, &self.domain, Formulation::Sqrt, envelopes);
            let mut session = Session::of(&master.program, &Deadline::default()).without_heuristics();
            let searched = session.search(-target, self.gap / 10.0, Some(NODES_PER_ROUND));
            bound = bound.min(-searched.bound);
            let Some(point) = searched.point else { break };
            target = target_at(&point);
            if bound <= target {
                break;
            }
            master.refine(&point, 0.5 * self.gap * target, envelopes);
        }
        bound
    }

    /// Whether the LP relaxation allows an objective of `floor`.
    fn may_reach(&self, floor: f64) -> bool {
        let floor = floor - 1e-6 * (1.0 + floor.abs());
        let routes = self.network.routes.chunk_by(|a, b| a.zone == b.zone);
        if routes.map(|routes| self.network.patients[routes[0].zone]).sum::<f64>() < floor {
            return false;
        }
        let master =
            Master::new(&self.network, &self.domain, Formulation::Sqrt, &vec![Envelope::default(); self.fleet.len()]);
        let mut session = Session::of(&master.program.relaxed(), &Deadline::default());
        session.solve() != SolveStatus::Optimal || -session.objective() >= floor
    }

    /// The same plan always gets the same flows, except that work stops once the objective is proved below `floor`.
    pub fn evaluate(&self, floor: f64) -> Result<Evaluated> {
        if self.network.routes.is_empty() {
            return Ok(Evaluated { flows: Flows::new(&self.network, self.fleet, &[]), bound: 0.0 });
        }
        let (mut incumbent, mut was_floored) = (None::<Flows>, false);
        let bound = self.tighten(&mut vec![Envelope::default(); self.fleet.len()], |point| {
            let flows = Flows::new(&self.network, self.fleet, point).improve(&self.network, &self.domain, self.fleet);
            let value = incumbent.as_ref().map_or(flows.value, |incumbent| incumbent.value.max(flows.value));
            incumbent = incumbent.take().filter(|incumbent| incumbent.value >= flows.value).or(Some(flows));
            was_floored |= cutoff(value, self.gap) < floor;
            cutoff(value, self.gap).max(floor)
        });
        match incumbent {
            Some(flows) if was_floored && flows.value > floor => self.evaluate(0.0),
            // Adding 0 turns −0 into 0.
            Some(flows) => Ok(Evaluated { bound: bound.max(flows.value) + 0.0, flows }),
            None => Err(Error::Failed("HiGHS could not solve for a plan's flows".into())),
        }
    }
}

/// Compares plans on the full demand, as they are scored.
pub struct FullAppraiser<'a> {
    pub params: &'a Params,
    pub study: Study<'a>,
}

impl PlanComparer for FullAppraiser<'_> {
    fn acceptance_test(&self, incumbent: Option<&Plan>) -> Result<AcceptanceTest<'_>> {
        let (&Self { params, study }, rows) = (self, all_rows(self.params, self.study));
        let evaluated = incumbent.map(|plan| Evaluator::new(params, study, &rows, plan).evaluate(0.0)).transpose()?;
        let mut to_match = evaluated.map_or(0.0, |evaluated| evaluated.flows.value);
        Ok(Box::new(move |plan: &Plan| {
            if !params.constraints.violations(study.area, plan).is_empty() {
                return Ok(false);
            }
            let (evaluator, floor) = (Evaluator::new(params, study, &rows, plan), to_match * (1.0 - TIE_TOLERANCE));
            if !evaluator.may_reach(floor) {
                return Ok(false);
            }
            let found = evaluator.evaluate(floor)?.flows.value;
            to_match = if found >= floor { found } else { to_match };
            Ok(found >= floor)
        }))
    }
}

//! The optimal flows for one plan. The objective is not concave, so flows come with an upper bound.

use super::envelopes::{Envelope, Formulation};
use super::flows::RouteFlows;
use super::master::CongestionMaster;
use super::network::{Network, Rows, all_rows};
use super::params::CongestionParams;
use super::sites::Domain;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::numerics::lp::{Session, SolveStatus};
use crate::planning::StudyData;
use crate::planning::idle::{AcceptanceTest, PlanComparer, TIE_TOLERANCE};

/// The most rounds of refinement on a network of up to `SMALL_NETWORK` routes. A larger one gets fewer.
const MAX_ROUNDS: usize = 16;
const SMALL_NETWORK: usize = 5000;
const NODES_PER_ROUND: u64 = 300;
/// The part of `solve.gap` that evaluation may use, which leaves the rest for the search.
const SHARE_OF_GAP: f64 = 0.8;
/// A smaller gap takes far longer to prove, and finds no better flows.
const MIN_GAP: f64 = 2e-5;

/// The flow problem of one plan.
pub struct FlowEvaluator<'a> {
    pub network: Network,
    domain: Domain,
    fleet: &'a [u32],
    gap: f64,
    deadline: &'a Deadline,
}

pub struct Evaluated {
    pub flows: RouteFlows,
    /// An upper bound on the objective of any flows for this plan.
    pub bound: f64,
}

/// The greatest upper bound that leaves `value` within a relative gap.
pub fn cutoff(value: f64, gap: f64) -> f64 {
    value / (1.0 - gap.min(0.999))
}

impl<'a> FlowEvaluator<'a> {
    pub fn new(
        params: &CongestionParams,
        study: StudyData<'_>,
        rows: &Rows,
        plan: &'a Plan,
        deadline: &'a Deadline,
    ) -> Self {
        let domain = Domain::of(plan);
        let network = Network::full(params, study, rows, &domain);
        Self { network, domain, fleet: &plan.helicopters, gap: (SHARE_OF_GAP * params.gap).max(MIN_GAP), deadline }
    }

    /// Refines the envelopes until the upper bound, which it returns, is at most what `target_at` gives for a solution.
    pub fn tighten(&self, envelopes: &mut [Envelope], mut target_at: impl FnMut(&[f64]) -> f64) -> f64 {
        let (mut bound, mut target) = (f64::INFINITY, -1.0);
        let rounds = (MAX_ROUNDS * SMALL_NETWORK / self.network.routes.len().max(SMALL_NETWORK)).max(2);
        for _ in 0..rounds {
            let master = CongestionMaster::new(&self.network, &self.domain, Formulation::Sqrt, envelopes);
            let mut session = Session::of(&master.program, self.deadline).without_heuristics();
            let searched = session.search(-target, self.gap / 10.0, Some(NODES_PER_ROUND));
            bound = bound.min(-searched.bound);
            let Some(point) = searched.point else { break };
            target = target_at(&point);
            if bound <= target || self.deadline.has_passed() {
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
        let master = CongestionMaster::new(
            &self.network,
            &self.domain,
            Formulation::Sqrt,
            &vec![Envelope::default(); self.fleet.len()],
        );
        let mut session = Session::of(&master.program.relaxed(), self.deadline);
        session.solve() != SolveStatus::Optimal || -session.objective() >= floor
    }

    /// The same plan always gets the same flows, except that work stops once the objective is proved below `floor`,
    /// or at the deadline.
    pub fn evaluate(&self, floor: f64) -> Result<Evaluated> {
        if self.network.routes.is_empty() {
            return Ok(Evaluated { flows: RouteFlows::new(&self.network, self.fleet, &[]), bound: 0.0 });
        }
        let (mut incumbent, mut was_floored) = (None::<RouteFlows>, false);
        let bound = self.tighten(&mut vec![Envelope::default(); self.fleet.len()], |point| {
            let flows = RouteFlows::new(&self.network, self.fleet, point).improve(
                &self.network,
                &self.domain,
                self.fleet,
                self.deadline,
            );
            let value = incumbent.as_ref().map_or(flows.value, |incumbent| incumbent.value.max(flows.value));
            incumbent = incumbent.take().filter(|incumbent| incumbent.value >= flows.value).or(Some(flows));
            was_floored |= cutoff(value, self.gap) < floor;
            cutoff(value, self.gap).max(floor)
        });
        match incumbent {
            Some(flows) if was_floored && flows.value > floor => self.evaluate(0.0),
            // Adding 0 turns −0 into 0.
            Some(flows) => Ok(Evaluated { bound: bound.max(flows.value) + 0.0, flows }),
            None if self.deadline.has_passed() => Err(Error::Stopped),
            None => Err(Error::Failed("HiGHS could not solve for a plan's flows".into())),
        }
    }
}

/// Compares plans on the full demand, as they are scored.
pub struct FullAppraiser<'a> {
    pub params: &'a CongestionParams,
    pub study: StudyData<'a>,
}

/// The plan to match, with its objective and each base's flights a day.
struct PlanToMatch {
    plan: Plan,
    value: f64,
    flights: Vec<f64>,
}

impl PlanToMatch {
    fn of(plan: &Plan, evaluator: &FlowEvaluator<'_>, floor: f64) -> Result<Self> {
        let flows = evaluator.evaluate(floor)?.flows;
        let flights = (0..plan.helicopters.len()).map(|base| evaluator.network.load(base, &flows.patients).0);
        Ok(Self { plan: plan.clone(), value: flows.value, flights: flights.collect() })
    }

    /// Whether a plan differs only at bases that fly no one, so that the same flows serve it. Solving for its flows
    /// afresh could give a slightly worse answer, and keep an idle helicopter for that.
    fn shares_flows_with(&self, plan: &Plan) -> bool {
        let mut bases = plan.helicopters.iter().zip(&self.plan.helicopters).zip(&self.flights);
        plan.kinds == self.plan.kinds && bases.all(|((new, old), &flights)| new == old || flights <= 1e-9)
    }
}

impl PlanComparer for FullAppraiser<'_> {
    fn acceptance_test(&self, incumbent: Option<&Plan>, deadline: &Deadline) -> Result<AcceptanceTest<'_>> {
        let (&Self { params, study }, rows) = (self, all_rows(self.params, self.study));
        let deadline = deadline.clone();
        let first = |plan| PlanToMatch::of(plan, &FlowEvaluator::new(params, study, &rows, plan, &deadline), 0.0);
        let mut incumbent = incumbent.map(first).transpose()?;
        Ok(Box::new(move |plan: &Plan| {
            if !params.constraints.violations(study.area, plan).is_empty() {
                return Ok(false);
            }
            if let Some(incumbent) = incumbent.as_mut().filter(|incumbent| incumbent.shares_flows_with(plan)) {
                incumbent.plan.clone_from(plan);
                return Ok(true);
            }
            let floor = incumbent.as_ref().map_or(0.0, |incumbent| incumbent.value * (1.0 - TIE_TOLERANCE));
            let evaluator = FlowEvaluator::new(params, study, &rows, plan, &deadline);
            if !evaluator.may_reach(floor) {
                return Ok(false);
            }
            let found = Some(PlanToMatch::of(plan, &evaluator, floor)?).filter(|found| found.value >= floor);
            Ok(found.map(|found| incumbent = Some(found)).is_some())
        }))
    }
}

//! The best flows for one plan. The objective is not concave, so flows come with a proof of how good they are.

use super::Params;
use super::envelopes::{Envelope, Style};
use super::flows::Flows;
use super::master::Master;
use super::network::{Network, Rows, all_rows};
use super::sites::Domain;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::{Error, Result};
use crate::models::Study;
use crate::models::idle::{Appraiser, Judge, TIE};
use crate::numerics::lp::{Session, Solved};

/// Rounds of refinement at most, each of at most so many nodes, on a network of some routes. A larger one gets fewer.
const ROUNDS: (usize, u64, usize) = (16, 300, 5000);
/// A score is proved to this part of the gap, which leaves the rest for the search.
const SHARE_OF_GAP: f64 = 0.8;
/// A closer proof takes far longer, and finds no better flows.
const LEAST_GAP: f64 = 2e-5;

/// One plan, with its routes.
pub struct Fixed<'a> {
    pub network: Network,
    domain: Domain,
    fleet: &'a [u32],
    gap: f64,
}

pub struct Evaluated {
    pub flows: Flows,
    /// No flows for this plan are worth more.
    pub bound: f64,
}

/// The most that a value may be beaten by, within a gap.
pub fn ceiling(value: f64, gap: f64) -> f64 {
    value / (1.0 - gap.min(0.999))
}

impl<'a> Fixed<'a> {
    pub fn new(params: &Params, study: Study<'_>, rows: &Rows, plan: &'a Plan) -> Self {
        let domain = Domain::of(plan);
        let network = Network::whole(params, study, rows, &domain);
        Self { network, domain, fleet: &plan.helicopters, gap: (SHARE_OF_GAP * params.gap).max(LEAST_GAP) }
    }

    /// Refines some envelopes until they prove that no flows are worth more than `enough`, which sees each solution.
    pub fn tighten(&self, envelopes: &mut [Envelope], mut enough: impl FnMut(&[f64]) -> f64) -> f64 {
        let (mut bound, mut target) = (f64::INFINITY, -1.0);
        let rounds = (ROUNDS.0 * ROUNDS.2 / self.network.routes.len().max(ROUNDS.2)).max(2);
        for _ in 0..rounds {
            let master = Master::new(&self.network, &self.domain, Style::Root, envelopes);
            let mut session = Session::of(&master.program, Deadline::default()).without_heuristics();
            let searched = session.search(-target, self.gap / 10.0, Some(ROUNDS.1));
            bound = bound.min(-searched.bound);
            let Some(point) = searched.point else { break };
            target = enough(&point);
            if bound <= target {
                break;
            }
            master.refine(&point, 0.5 * self.gap * target, envelopes);
        }
        bound
    }

    /// Whether the LP relaxation leaves room for flows that are worth `floor`.
    fn may_reach(&self, floor: f64) -> bool {
        let floor = floor - 1e-6 * (1.0 + floor.abs());
        let routes = self.network.routes.chunk_by(|a, b| a.place == b.place);
        if routes.map(|routes| self.network.patients[routes[0].place]).sum::<f64>() < floor {
            return false;
        }
        let master =
            Master::new(&self.network, &self.domain, Style::Root, &vec![Envelope::default(); self.fleet.len()]);
        let mut session = Session::of(&master.program.relaxed(), Deadline::default());
        session.solve() != Solved::Optimal || -session.objective() >= floor
    }

    /// The same plan always gets the same flows, but that the work stops once it is sure to be worth under `floor`.
    pub fn evaluate(&self, floor: f64) -> Result<Evaluated> {
        if self.network.routes.is_empty() {
            return Ok(Evaluated { flows: Flows::new(&self.network, self.fleet, &[]), bound: 0.0 });
        }
        let (mut best, mut was_floored) = (None::<Flows>, false);
        let bound = self.tighten(&mut vec![Envelope::default(); self.fleet.len()], |point| {
            let flows = Flows::new(&self.network, self.fleet, point).climb(&self.network, &self.domain, self.fleet);
            let value = best.as_ref().map_or(flows.value, |best| best.value.max(flows.value));
            best = best.take().filter(|best| best.value >= flows.value).or(Some(flows));
            was_floored |= ceiling(value, self.gap) < floor;
            ceiling(value, self.gap).max(floor)
        });
        match best {
            Some(flows) if was_floored && flows.value > floor => self.evaluate(0.0),
            // Adding 0 turns −0 into 0.
            Some(flows) => Ok(Evaluated { bound: bound.max(flows.value) + 0.0, flows }),
            None => Err(Error::Failed("HiGHS could not solve for a plan's flows".into())),
        }
    }
}

/// Compares plans on all the demand, as they are scored.
pub struct Whole<'a> {
    pub params: &'a Params,
    pub study: Study<'a>,
}

impl Appraiser for Whole<'_> {
    fn judge(&self, incumbent: Option<&Plan>) -> Result<Judge<'_>> {
        let (&Self { params, study }, rows) = (self, all_rows(self.params, self.study));
        let evaluated = incumbent.map(|plan| Fixed::new(params, study, &rows, plan).evaluate(0.0)).transpose()?;
        let mut best = evaluated.map_or(0.0, |evaluated| evaluated.flows.value);
        Ok(Box::new(move |plan: &Plan| {
            if !params.limits.broken(study.area, plan).is_empty() {
                return Ok(false);
            }
            let (fixed, floor) = (Fixed::new(params, study, &rows, plan), best * (1.0 - TIE));
            let found =
                fixed.may_reach(floor).then(|| fixed.evaluate(floor)).transpose()?.map(|found| found.flows.value);
            Ok(found.filter(|&found| found >= floor).inspect(|&found| best = found).is_some())
        }))
    }
}

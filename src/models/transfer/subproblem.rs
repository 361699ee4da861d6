//! The flow problem as the subproblem of Benders decomposition.

use super::flows::{EXACT_TOLERANCE, FlowProblem, Flows};
use super::options::TransferOptions;
use super::params::TransferParams;
use super::pricing::Prices;
use crate::algorithms::benders::{Cut, FirstStage, MasterData, PlanValue, Subproblem, as_point};
use crate::algorithms::team::Team;
use crate::area::{Area, Plan};
use crate::base::error::Result;
use crate::planning::StudyData;
use crate::planning::transport::Changes;

/// The optimality gap at which column generation stops for a cut, as a share of all patients.
const CUT_TOLERANCE: f64 = 2e-6;

pub struct FlowSubproblem<'a> {
    area: &'a Area,
    pub options: TransferOptions,
    shape: MasterData,
    /// For each group and base, whether any route of the group might use the base.
    bases_used: Vec<Vec<bool>>,
}

impl<'a> FlowSubproblem<'a> {
    pub fn new(params: &TransferParams, study: StudyData<'a>, sites: FirstStage) -> Self {
        let share = params.transport.direct_share;
        let is_candidate = sites.upper.iter().map(|&most| most > 0).collect();
        let options = TransferOptions::new(params, study, &study.area.today().kinds, is_candidate, share < 1.0);
        let groups: Vec<f64> =
            options.groups.iter().map(|group| group.iter().map(|origin| origin.patients).sum()).collect();
        // Without transfers every patient is direct, and there is nothing to price.
        let direct = if share < 1.0 { share * groups.iter().sum::<f64>() } else { 0.0 };
        let bases_used = options.groups.iter().map(|group| options.bases_of(group)).collect();
        let shape = MasterData { sites, groups, direct, flights: params.flights_per_day };
        Self { area: study.area, options, shape, bases_used }
    }

    /// The flows at a point, as closely as a cut needs them, and whether they carry every patient as asked.
    pub fn solve_closely(&self, point: &[f64], start: &Prices, team: &Team) -> Result<(Flows, bool)> {
        let flows = self.problem(point).solve(start, CUT_TOLERANCE, team)?;
        let is_feasible = self.problem(point).is_feasible(&flows);
        Ok((flows, is_feasible))
    }

    fn problem<'t>(&'t self, point: &'t [f64]) -> FlowProblem<'t> {
        FlowProblem { options: &self.options, point, flights: self.shape.flights, direct: self.shape.direct }
    }
}

impl Subproblem for FlowSubproblem<'_> {
    type WarmStart = Prices;
    const IS_QUICK: bool = true;

    fn shape(&self) -> &MasterData {
        &self.shape
    }

    fn warm_start(&self) -> Prices {
        Prices::none(self.options.bases)
    }

    fn cuts(&self, point: &[f64], prices: &mut Prices, team: &Team) -> Result<(Vec<Cut>, f64)> {
        let flows = self.problem(point).solve(prices, CUT_TOLERANCE, team)?;
        *prices = flows.prices;
        Ok((self.problem(point).cuts(prices, &self.bases_used), flows.bound / self.shape.patients()))
    }

    fn value(&self, counts: &[u32], prices: &mut Prices, team: &Team) -> Result<Option<PlanValue>> {
        let (point, patients) = (as_point(counts), self.shape.patients());
        let flows = self.problem(&point).solve(prices, EXACT_TOLERANCE, team)?;
        let valued = PlanValue { value: flows.value / patients, upper: flows.bound.max(flows.value) / patients };
        Ok(self.problem(&point).is_feasible(&flows).then_some(valued))
    }

    fn plan(&self, counts: &[u32]) -> Plan {
        Changes::plan(self.area, counts)
    }
}

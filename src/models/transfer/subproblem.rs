//! The flows as the second stage of Benders' method.

use super::flows::Task;
use super::market::Prices;
use super::options::Options;
use super::{EXACT_WITHIN, Params, is_met};
use crate::algorithms::benders::{Cut, Shape, Sites, Subproblem, Valued, as_point};
use crate::algorithms::team::Team;
use crate::area::{Area, Plan};
use crate::base::error::Result;
use crate::models::Study;
use crate::models::transport::Changes;

/// How near to the best the prices of a cut must be, as a share of all patients.
const CUT_WITHIN: f64 = 2e-6;

pub struct Everyday<'a> {
    area: &'a Area,
    options: Options,
    shape: Shape,
    /// For each group and base.
    bases_used: Vec<Vec<bool>>,
}

impl<'a> Everyday<'a> {
    pub fn new(params: &Params, study: Study<'a>, sites: Sites) -> Self {
        let share = params.transport.direct_share;
        let is_candidate = sites.most.iter().map(|&most| most > 0).collect();
        let options = Options::new(&params.transport, study, &study.area.today().kinds, is_candidate, share < 1.0);
        let groups: Vec<f64> =
            options.groups.iter().map(|group| group.iter().map(|place| place.patients).sum()).collect();
        // Without transfers every patient is direct, and there is nothing to price.
        let direct = if share < 1.0 { share * groups.iter().sum::<f64>() } else { 0.0 };
        let bases_used = options.groups.iter().map(|group| options.bases_of(group)).collect();
        Self {
            area: study.area,
            shape: Shape { sites, groups, direct, flights: params.flights_per_day },
            options,
            bases_used,
        }
    }

    fn task<'t>(&'t self, point: &'t [f64]) -> Task<'t> {
        Task { options: &self.options, point, flights: self.shape.flights, direct: self.shape.direct }
    }
}

impl Subproblem for Everyday<'_> {
    type WarmStart = Prices;

    fn shape(&self) -> &Shape {
        &self.shape
    }

    fn memory(&self) -> Prices {
        Prices::none(self.options.bases)
    }

    fn cuts(&self, point: &[f64], prices: &mut Prices, _: &Team) -> Result<(Vec<Cut>, f64)> {
        let flows = self.task(point).solve(prices, CUT_WITHIN)?;
        *prices = flows.prices;
        Ok((self.task(point).cuts(prices, &self.bases_used), flows.bound / self.shape.patients()))
    }

    fn value(&self, counts: &[u32], prices: &mut Prices, _: &Team) -> Result<Option<Valued>> {
        let (point, patients) = (as_point(counts), self.shape.patients());
        let flows = self.task(&point).solve(prices, EXACT_WITHIN)?;
        let valued = Valued { value: flows.value / patients, most: flows.bound.max(flows.value) / patients };
        Ok(is_met(self.task(&point), &flows).then_some(valued))
    }

    fn plan(&self, counts: &[u32]) -> Plan {
        Changes::plan(self.area, counts)
    }
}

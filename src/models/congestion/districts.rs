//! The model as a [search by districts](crate::algorithms::districts) sees it.

use super::annealing::SiteAnnealing;
use super::cover_bound::by_districts;
use super::greedy::GreedyFlows;
use crate::algorithms::districts::{DistrictProblem, Sites};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;
use crate::numerics::random::Generator;

impl DistrictProblem for SiteAnnealing<'_> {
    type Prices = ();
    type Moves<'m>
        = GreedyFlows<'m>
    where
        Self: 'm;

    fn sites(&self) -> &Sites {
        &self.sites
    }

    fn allows(&self, plan: &Plan) -> bool {
        self.params.constraints.allows(self.study.area, plan)
    }

    /// The search holds every centre open where nothing limits their number, and a plan need not.
    fn permits(&self, plan: &Plan) -> bool {
        self.params.constraints.violations(self.study.area, plan).is_empty()
    }

    fn start(&self, random: &mut Generator) -> Option<Plan> {
        self.random_plan(true, random).filter(|plan| self.allows(plan))
    }

    fn moves(&self, plan: &Plan, (): &(), is_fine: bool) -> GreedyFlows<'_> {
        GreedyFlows::new(self.catchment(is_fine), plan)
    }

    fn appraise(&self, plan: &Plan, (): &mut (), _: &Team) -> Result<Option<f64>> {
        Ok(Some(self.value(plan)))
    }

    fn bound(&self, (_, plan): &(f64, Plan), (): &(), districts: usize, team: &Team) -> Option<f64> {
        by_districts(self, plan, districts, team)
    }
}

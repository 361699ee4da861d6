//! What Benders decomposition needs of a model's second stage.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::FirstStage;
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;

/// A Benders cut for one group, in patients:
/// on time + `direct_price` × direct − Σ price × flights ≤ `constant` + Σ gain × site.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Cut {
    pub group: usize,
    pub constant: f64,
    pub gains: Vec<(usize, f64)>,
    pub direct_price: f64,
    /// The dual price of a flight, by base.
    pub flight_prices: Vec<(usize, f64)>,
}

/// The data of the master problem.
pub struct MasterData {
    pub sites: FirstStage,
    /// The patients of each group. A group has cuts of its own.
    pub groups: Vec<f64>,
    /// Patients who must go straight to a major centre.
    pub direct: f64,
    /// Flights per helicopter, where the groups share that capacity.
    pub flights: f64,
}

impl MasterData {
    pub fn patients(&self) -> f64 {
        self.groups.iter().sum()
    }
}

/// A plan's share of patients on time, and an upper bound on it. They differ only if the evaluation stopped early.
#[derive(Clone, Copy, Debug)]
pub struct PlanValue {
    pub value: f64,
    pub upper: f64,
}

/// A second stage to maximise, whose value never falls when a site's count rises.
pub trait Subproblem: Sync {
    /// What one round leaves for the next to start from.
    type WarmStart: Clone + Serialize + DeserializeOwned + Send + Sync + 'static;

    /// Whether its relaxation is exact and quick, so that a search should end with swaps.
    const IS_QUICK: bool = false;

    fn shape(&self) -> &MasterData;

    fn warm_start(&self) -> Self::WarmStart;

    /// Makes the leader's warm start whole, if parts of it stay on their ranks.
    fn gather(&self, _: &mut Self::WarmStart, _: &Team) {}

    /// Globally valid cuts that are tight for the LP relaxation at a point, and the relaxation's value there.
    fn cuts(&self, point: &[f64], warm_start: &mut Self::WarmStart, team: &Team) -> Result<(Vec<Cut>, f64)>;

    /// The exact value of a plan, or `None` if it is infeasible.
    fn value(&self, counts: &[u32], warm_start: &mut Self::WarmStart, team: &Team) -> Result<Option<PlanValue>>;

    fn plan(&self, counts: &[u32]) -> Plan;
}

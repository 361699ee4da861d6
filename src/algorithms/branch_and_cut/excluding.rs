//! A relaxation without some plans, whose optimum is then the next best.

use super::node::BoundChange;
use super::relaxation::Relaxation;
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::error::Result;
use crate::numerics::lp::{Program, Row};

/// The constraint that the first columns differ from some decisions in at least one place.
pub fn no_good(decisions: &[bool]) -> Row {
    let ones = decisions.iter().filter(|&&is_one| is_one).count();
    Row::at_least(1.0 - ones as f64, decisions.iter().map(|&is_one| if is_one { -1.0 } else { 1.0 }).enumerate())
}

/// Every node is bounded by its linear program, which must keep the plans that others dominate.
pub struct Excluding<R> {
    whole: R,
    excluded: Vec<Vec<bool>>,
}

impl<R: Relaxation> Excluding<R> {
    pub fn new(whole: R, plans: &[Plan]) -> Self {
        Self { excluded: plans.iter().map(|plan| whole.decisions_of(plan)).collect(), whole }
    }
}

impl<R: Relaxation> Relaxation for Excluding<R> {
    fn separate(&self, point: &[f64], tolerance: f64, team: &Team) -> Vec<Row> {
        let cuts =
            self.excluded.iter().map(|decisions| no_good(decisions)).filter(|cut| cut.violation(point) > tolerance);
        cuts.chain(self.whole.separate(point, tolerance, team)).collect()
    }

    fn value(&self, decisions: &[bool]) -> Result<Option<f64>> {
        if self.excluded.iter().any(|known| known == decisions) { Ok(None) } else { self.whole.value(decisions) }
    }

    delegate::delegate! {
        to self.whole {
            fn program(&self) -> &Program;
            fn decisions(&self) -> usize;
            fn revision(&self) -> u32;
            fn is_first_order(&self) -> bool;
            fn is_degenerate(&self) -> bool;
            fn branches_first(&self, column: usize) -> bool;
            fn probe(&self, bounds: &[(f64, f64)]) -> Vec<BoundChange>;
            fn least(&self) -> f64;
            fn separation_work(&self) -> u64;
            fn evaluation_work(&self) -> u64;
            fn objective(&self, value: f64) -> f64;
            fn has_integer_objective(&self) -> bool;
            fn decisions_of(&self, plan: &Plan) -> Vec<bool>;
            fn plan(&self, decisions: &[bool]) -> Plan;
        }
    }
}

//! The tuned evaluator. Over-triage, and all patients who have no choice, it counts exactly. For the choices that the
//! protocol leaves open it finds a good assignment ([`greedy`]), not always the best. So a plan that it finds feasible
//! is feasible, and scores no worse than it says.

mod bound;
mod delta;
mod greedy;
mod memo;
mod tables;

use rand::RngExt;

use super::params::Params;
use super::patients::cohorts;
use crate::algorithms::local_search::{Cover, DeltaEvaluator, Score, SearchProblem, Space};
use crate::area::{Kind, Plan};
use crate::models::Study;
use crate::numerics::random::stream;
use delta::FastDelta;
pub use tables::{Rule, Tables};

pub struct Fast<'a> {
    params: Params,
    study: Study<'a>,
    space: Space,
    tables: Tables,
    /// For each hospital, the groups whose rule names it.
    watchers: Vec<Vec<u32>>,
    /// Over [`Tables::attracted`] and [`Tables::bypassed`].
    attracted: Cover,
    bypassed: Cover,
    /// By hospital, then by group: the drive and the hospital in one number, which is least for the nearest.
    keys: Vec<u32>,
    marks: Vec<memo::Marks>,
}

impl<'a> Fast<'a> {
    pub fn new(params: Params, study: Study<'a>) -> Self {
        let (area, hospitals) = (study.area, study.area.hospitals.len());
        let tables = Tables::new(&params, study, &cohorts(&params, study));
        let mut watchers = vec![Vec::new(); hospitals];
        let mut keys = vec![0; hospitals * tables.groups.len()];
        for (index, group) in tables.groups.iter().enumerate() {
            group.rule.hospitals().into_iter().for_each(|hospital| watchers[usize::from(hospital)].push(index as u32));
            for (hospital, drive) in study.travel.drive.row(group.row).iter().enumerate() {
                keys[hospital * tables.groups.len() + index] = u32::from(drive.0) << 16 | hospital as u32;
            }
        }
        let space = Space::new(&area.hospital_points(), params.allowed(), area.today().kinds);
        let (attracted, bypassed) =
            (Cover::new(&tables.attracted, 2 * hospitals), Cover::new(&tables.bypassed, hospitals));
        let marks = stream(0, &[]).random_iter().take(hospitals).collect();
        Self { params, study, space, tables, watchers, attracted, bypassed, keys, marks }
    }

    /// Whether a plan might meet every limit and score `objective` or better. If not, its exact score is not needed.
    pub fn may_reach(&self, kinds: &[Kind], objective: f64) -> bool {
        let at_best = self.delta_evaluator(kinds).at_best();
        at_best.is_feasible() && at_best.objective <= objective
    }

    #[inline]
    fn keys(&self, hospital: usize) -> &[u32] {
        &self.keys[hospital * self.tables.groups.len()..][..self.tables.groups.len()]
    }
}

impl SearchProblem for Fast<'_> {
    type Delta<'w>
        = FastDelta<'w>
    where
        Self: 'w;

    fn space(&self) -> &Space {
        &self.space
    }

    fn score(&self, kinds: &[Kind]) -> Score {
        self.delta_evaluator(kinds).score()
    }

    fn delta_evaluator(&self, kinds: &[Kind]) -> FastDelta<'_> {
        FastDelta::new(self, kinds)
    }

    fn plan(&self, kinds: &[Kind]) -> Plan {
        Plan { kinds: kinds.to_vec(), ..self.study.area.today() }
    }
}

//! A run's problem on one table of demand.

use crate::algorithms::demand::DrawnTable;
use crate::algorithms::outcome::Evaluation;
use crate::algorithms::team::Team;
use crate::area::{Area, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::planning::{Problem, Sample, StudyData};

/// Builds a run's problem, with the job's keys, for another table of demand.
pub type Configure<'a> = &'a (dyn Fn(&Area, Sample) -> Box<dyn Problem> + Sync);

/// A problem and what it works on.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub problem: &'a dyn Problem,
    pub study: StudyData<'a>,
}

impl Subject<'_> {
    /// Scores a plan on this thread alone, as a task must.
    pub fn score(self, plan: &Plan) -> Result<Evaluation> {
        self.problem.score(self.study, plan, &Team::serial(Deadline::default()))
    }
}

/// A problem on a table that was made from the job's.
pub struct DerivedProblem {
    drawn: DrawnTable,
    problem: Box<dyn Problem>,
    days: f64,
}

impl DerivedProblem {
    /// `days` is the job's period.
    pub fn new(drawn: DrawnTable, configure: Configure<'_>, sample: Sample, days: f64) -> Self {
        Self { problem: configure(&drawn.area, sample), drawn, days: days * sample.periods }
    }

    /// `base` gives the seed, the speeds and the warm starts.
    pub fn subject<'a>(&'a self, base: StudyData<'a>) -> Subject<'a> {
        let study = StudyData { area: &self.drawn.area, travel: &self.drawn.travel, days: self.days, ..base };
        Subject { problem: &*self.problem, study }
    }
}

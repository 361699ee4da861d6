//! A run's problem on one table of demand.

use crate::algorithms::demand::{DrawnTable, merged};
use crate::algorithms::outcome::Evaluation;
use crate::algorithms::team::Team;
use crate::area::{Area, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::planning::{Problem, Sample, StudyData};

/// A table of more rows than this is searched and resampled by its classes of rows, if the model has them.
const MANY_ROWS: usize = 20_000;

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

    /// A large table with its rows merged by class, if the model has classes. Each plan that the rules allow has the same
    /// objective on it, and so have today's and `given`. `periods` is the table's period over the job's.
    pub fn merged(table: Subject<'_>, given: Option<&Plan>, configure: Configure<'_>, periods: f64) -> Option<Self> {
        let (StudyData { area, travel, days, .. }, today) = (table.study, table.study.area.today());
        (area.demand.len() > MANY_ROWS).then_some(())?;
        let classes = table.problem.row_classes(table.study, &[&today, given.unwrap_or(&today)])?;
        Some(Self::new(merged(area, travel, &classes), configure, Sample { periods, ..Sample::ROWS }, days / periods))
    }

    /// `base` gives the seed, the speeds and the warm starts.
    pub fn subject<'a>(&'a self, base: StudyData<'a>) -> Subject<'a> {
        let study = StudyData { area: &self.drawn.area, travel: &self.drawn.travel, days: self.days, ..base };
        Subject { problem: &*self.problem, study }
    }
}

//! Runs a plan's replications in batches, and those of today's plan on the same calls.

use std::time::Duration;

use super::calls::Calls;
use super::evaluation::Replications;
use super::options::CallOptions;
use super::params::SimulationParams;
use super::replication::{Series, replicate};
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::error::Result;
use crate::planning::{Evaluation, StudyData};

/// How long after the deadline the first replication may end, since there is no result without it.
const FIRST_GRACE: Duration = Duration::from_millis(700);

pub struct Trials<'a> {
    calls: Calls<'a>,
    /// The options of the plan, and then of today's plan if that is compared.
    options: Vec<CallOptions>,
}

impl<'a> Trials<'a> {
    pub fn new(params: &'a SimulationParams, study: StudyData<'a>, plan: Plan) -> Self {
        let calls = Calls::new(params, study);
        let today = Some(study.area.today())
            .filter(|today| params.compare_today && *today != plan && today.kinds.contains(&Kind::Major));
        let options =
            [plan].into_iter().chain(today).map(|plan| CallOptions::new(params, study, &calls.rows, plan)).collect();
        Self { calls, options }
    }

    pub fn evaluation(&self, state: &[Series]) -> Evaluation {
        let (Calls { params, study, rows, .. }, options) = (&self.calls, &self.options[0]);
        Replications { params, area: study.area, rows, options, series: &state[0] }.evaluate(state.get(1))
    }
}

impl Algorithm for Trials<'_> {
    type State = Vec<Series>;

    fn start(&self) -> Vec<Series> {
        vec![Series { records: Vec::new(), tallies: vec![[0; 2]; self.calls.rows.len()] }; self.options.len()]
    }

    fn step(&self, state: &mut Vec<Series>, team: &Team) -> Result<()> {
        let done = state[0].records.len();
        let count = self.calls.params.batch.min(self.calls.params.replications - done);
        let (plans, deadline) = (self.options.len(), &team.deadline);
        let run = |task: usize| {
            let (options, number) = (&self.options[task % plans], done + task / plans);
            let grace = if number == 0 { FIRST_GRACE } else { Duration::ZERO };
            replicate(&self.calls, options, number, &deadline.extended(grace))
        };
        let mut results: Vec<_> = team.map(count * plans, run).into_iter().map_while(|result| result).collect();
        // Every plan keeps the same replications.
        results.truncate(results.len() / plans * plans);
        for (task, (record, tallies)) in results.into_iter().enumerate() {
            let series = &mut state[task % plans];
            series.records.push(record);
            for (sum, tally) in series.tallies.iter_mut().zip(tallies) {
                *sum = [sum[0] + u64::from(tally[0]), sum[1] + u64::from(tally[1])];
            }
        }
        Ok(())
    }

    fn progress(&self, state: &Vec<Series>) -> SolverProgress {
        let (done, all) = (state[0].records.len(), self.calls.params.replications);
        SolverProgress { progress: done as f64 / all as f64, is_finished: done >= all, ..SolverProgress::default() }
    }

    fn result(&self, state: &Vec<Series>) -> SolveResult {
        if state[0].records.is_empty() {
            let reason = "the time limit passed before one replication had ended; raise `solve.time_limit_s`";
            return SolveResult::Missing(reason.into());
        }
        SolveResult::Evaluated(self.options[0].plan.clone(), Box::new(self.evaluation(state)))
    }
}

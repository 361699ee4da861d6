//! A job's evaluators, for benchmarks.

use std::time::{Duration, Instant};

use super::matrices;
use super::run_list::RunList;
use crate::area::Travel;
use crate::base::error::Result;
use crate::base::settings::Keys;
use crate::job::JobSource;
use crate::models::{self, Benchmark};
use crate::numerics::simd::Isa;

/// Lends `visit` each evaluator, with the settings of the job's first run.
pub fn with_evaluators<T>(source: JobSource, visit: impl FnOnce(Vec<Benchmark<'_>>) -> T) -> Result<T> {
    let run_list = RunList::read(source)?;
    let run = run_list.run(0)?;
    let mut travel = Travel::default();
    for &journey in run.problem.journeys() {
        travel.set(journey, matrices::make(&run, journey, &Default::default())?);
    }
    let study = run.study(&travel, Isa::chosen()?);
    models::with_evaluators(&mut Keys::new(&run_list.job.name, &run_list.job.run(0).settings), study, visit)
}

/// Seconds for one evaluation by each evaluator. They take turns, and each keeps its fastest turn, so that a noisy
/// machine treats them alike.
pub fn time_evaluators(source: JobSource) -> Result<Vec<(String, f64)>> {
    with_evaluators(source, |mut benchmarks| {
        let mut fastest = vec![f64::INFINITY; benchmarks.len()];
        for _ in 0..10 {
            for ((_, evaluate), fastest) in benchmarks.iter_mut().zip(&mut fastest) {
                let (start, mut count) = (Instant::now(), 0);
                while start.elapsed() < Duration::from_millis(50) {
                    (0..32).for_each(|_| evaluate());
                    count += 32;
                }
                *fastest = fastest.min(start.elapsed().as_secs_f64() / f64::from(count));
            }
        }
        // Callers know the evaluators by the values of `solve.evaluator`.
        let name = |(name, _): Benchmark<'_>| name.replace("reference", "plain").replace("fast", "tuned");
        benchmarks.into_iter().map(name).zip(fastest).collect()
    })
}

//! `solve.smoothing`: the search runs on an estimate of where patients come from, and its plan must also meet the job's
//! limits on the rows themselves.

use std::sync::Arc;

use serde::Serialize;

use super::instance::{Configure, DerivedProblem, Subject};
use crate::algorithms::demand::{Placement, Smoothed, smooth};
use crate::algorithms::local_search::{AcceptanceThreshold, Aggregate, Ensemble, Lns, Member, SearchProblem, Swarm};
use crate::algorithms::outcome::Evaluation;
use crate::algorithms::solver::{Known, Snapshot, SolveResult, Solver, SolverProgress, solver};
use crate::algorithms::tables::{BY_CENTER, load};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::stream;
use crate::planning::idle::{AcceptanceTest, PlanComparer, TIE_TOLERANCE, without_idle_changes};
use crate::planning::siting::VolumeConstraints;
use crate::planning::{Model, Sample, StudyData, metrics};

/// The label of the random stream that makes the copies.
const COPIES: u64 = u64::MAX - 1;

pub struct SmoothedDemand {
    instance: DerivedProblem,
    copies: f64,
    bandwidths: Bandwidths,
}

#[derive(Clone, Copy, Serialize)]
struct Bandwidths {
    smoothing_km: f64,
    smoothing_rows: usize,
}

impl SmoothedDemand {
    /// `has_matrix` says that the drives are the user's, so that no new point has a time.
    pub fn new(rows: Subject<'_>, configure: Configure<'_>, has_matrix: bool, is_resample: bool) -> Self {
        let StudyData { area, travel, seed, speeds, days, .. } = rows.study;
        let placement = if has_matrix { Placement::AtRows } else { Placement::Free(rows.problem.journeys(), speeds) };
        let Smoothed { drawn, copies, neighbours, bandwidth_km } =
            smooth(area, travel, placement, if is_resample { 2.0 } else { 1.0 }, &mut stream(seed, &[COPIES]));
        let instance = DerivedProblem::new(
            drawn,
            configure,
            Sample { periods: copies, gives_means: true, is_estimate: true, is_resample, ..Sample::ROWS },
            days,
        );
        Self { instance, copies, bandwidths: Bandwidths { smoothing_km: bandwidth_km, smoothing_rows: neighbours } }
    }

    pub fn subject<'a>(&'a self, base: StudyData<'a>) -> Subject<'a> {
        self.instance.subject(base)
    }

    /// Scores a plan on the estimate, and adds to its evaluation on the rows the expected volumes, the bandwidths and any
    /// violation of `volume_confidence`.
    pub fn score(&self, model: &Model, base: StudyData<'_>, plan: &Plan, on_rows: &mut Evaluation) -> Result<()> {
        let subject = self.subject(base);
        let own = subject.score(plan)?;
        if subject.problem.volumes().is_some_and(|volumes| volumes.confidence.is_some()) {
            let is_new =
                |site: &Option<String>| site.is_some() && on_rows.violations.iter().all(|known| known.site != *site);
            let of_volumes =
                own.violations.iter().filter(|found| VolumeConstraints::sets(found) && is_new(&found.site));
            on_rows.violations.extend(of_volumes.cloned().collect::<Vec<_>>());
        }
        if subject.problem.volumes().is_some() {
            let expected = |id: &str| f64::from(load(&own.metrics, false, id).unwrap_or(0.0)) / self.copies;
            BY_CENTER.add_column(&mut on_rows.metrics, "expected_volume", |id, _| Some(expected(id).into()));
        }
        let objective =
            own.objective.map(|objective| objective / if model.counts_patients { self.copies } else { 1.0 });
        on_rows.metrics.insert("smoothed_objective".into(), objective.into());
        on_rows.metrics.extend(metrics(self.bandwidths));
        Ok(())
    }
}

impl PlanComparer for Ensemble<'_> {
    fn acceptance_test(&self, incumbent: Option<&Plan>, _: &Deadline) -> Result<AcceptanceTest<'_>> {
        let mut least = incumbent.map_or(f64::MAX, |plan| self.score(&plan.kinds).objective);
        Ok(Box::new(move |plan: &Plan| {
            let allowed = |(site, kind)| {
                Some(kind)
                    .filter(|kind| self.space().allowed(site).contains(kind))
                    .unwrap_or(self.space().allowed(site)[0])
            };
            let score = self.score(&plan.kinds.iter().copied().enumerate().map(allowed).collect::<Vec<_>>());
            let is_taken = score.is_feasible()
                && AcceptanceThreshold::new(0.0, least + TIE_TOLERANCE * least.abs()).accepts(score);
            least = if is_taken { score.objective } else { least };
            Ok(is_taken)
        }))
    }
}

/// The method that chooses a plan, on the rows or on their estimate. Where volumes are limited, the local search takes
/// the objective from the estimate and the limits from the rows, and no proof follows it.
pub fn design<'a>(rows: Subject<'a>, estimate: Option<&'a SmoothedDemand>) -> Result<Box<dyn Solver + 'a>> {
    let area = rows.study.area;
    if rows.problem.volumes().is_some_and(|volumes| volumes.leaves_no_volume(area)) {
        return Ok(solver(Known(SolveResult::Impossible("no volume meets both limits".into(), None))));
    }
    let Some(estimate) = estimate else { return Ok(rows.problem.solver(rows.study)) };
    let smooth = estimate.subject(rows.study);
    let on_estimate = || Box::new(OnEstimate(smooth.problem.solver(smooth.study)));
    let on_rows = rows.problem.solver(rows.study);
    // A method that ends before its first step has proved the rows' problem infeasible.
    if on_rows.progress().is_finished {
        return Ok(on_rows);
    }
    let Some(rules) = rows.problem.rules().filter(|_| rows.problem.constrains_patients()) else {
        return Ok(on_estimate());
    };
    let (Some((first, effort)), Some((second, _))) =
        (smooth.problem.search_problem(smooth.study)?, rows.problem.search_problem(rows.study)?)
    else {
        return Ok(on_estimate());
    };
    let members = vec![
        Member { problem: first, best: 0.0, weight: 1.0 },
        Member { problem: second, best: 0.0, weight: estimate.copies },
    ];
    let Some(both) =
        Ensemble::new(members, Aggregate::First, &area.hospital_points(), area.today().kinds).map(Arc::new)
    else {
        return Ok(on_rows);
    };
    let StudyData { seed, starts, .. } = rows.study;
    let search = match effort.is_swarm {
        true => solver(Swarm::new(both.clone(), seed, effort).starting_from(starts)),
        false => solver(Lns::new(both.clone(), seed, effort).starting_from(starts)),
    };
    Ok(Box::new(OnEstimate(without_idle_changes(search, rules, area.today(), both))))
}

/// A method whose objective and bound are those of the estimate, and say nothing of the rows.
struct OnEstimate<'a>(Box<dyn Solver + 'a>);

impl Solver for OnEstimate<'_> {
    fn step(&mut self, team: &Team) -> Result<()> {
        self.0.step(team)
    }

    fn progress(&self) -> SolverProgress {
        SolverProgress { objective: None, bound: None, ..self.0.progress() }
    }

    fn conclude(&self, team: &Team) -> Result<SolveResult> {
        Ok(match self.0.conclude(team)? {
            SolveResult::Plan(plan) | SolveResult::Evaluated(plan, _) => SolveResult::Nearest(plan),
            SolveResult::Impossible(reason, _) => {
                SolveResult::Missing(format!("on the smoothed estimate, {reason}; there may be one without smoothing"))
            }
            other => other,
        })
    }

    fn gather(&mut self, team: &Team) {
        self.0.gather(team);
    }

    fn snapshot(&self) -> Snapshot {
        self.0.snapshot()
    }

    fn restore(&mut self, encoded: &[u8]) -> Result<(), String> {
        self.0.restore(encoded)
    }
}

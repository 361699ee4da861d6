//! The two stages of a run: its method finds a plan, and then the plan may be validated.

use std::sync::OnceLock;

use super::messages::Earlier;
use super::verdict::{Judge, verdict};
use crate::algorithms::outcome::Outcome;
use crate::algorithms::solver::{Known, Running, SolveResult, Solver, solver};
use crate::algorithms::team::Team;
use crate::area::{Area, Kind};
use crate::base::error::Result;
use crate::io::store::checkpoint::History;
use crate::numerics::simd::Isa;
use crate::planning::alternatives::{Alternatives, no_worse_than};
use crate::planning::staging::{Period, staged_solver};
use crate::planning::uncertainty::{
    Assumption, DerivedProblem, SmoothedDemand, Subject, Validator, design, robust_solver,
};
use crate::planning::{Role, Sample, StudyData};
use crate::runner::prepare::matrices::Matrices;
use crate::runner::prepare::spec::ResolvedRun;

/// Steps a solver on the ranks of a run, saving its work, until it ends or the clock cuts it off.
pub trait Driver {
    /// Says whether the clock cut the solver off, and leaves the team with the deadline for scoring.
    fn drive(&mut self, solver: &mut dyn Solver) -> Result<bool>;
    fn team(&self) -> &Team;
    fn history(&self) -> &History;
}

pub struct Stages<'a> {
    pub run: &'a ResolvedRun<'a>,
    pub matrices: &'a Matrices,
    pub isa: Isa,
    /// The table that the plan was designed on, if its rows were merged. Validation takes it over.
    pub merged: OnceLock<Option<DerivedProblem>>,
}

impl Stages<'_> {
    /// `earlier` are the runs that [`ResolvedRun::earlier`] names.
    pub fn solve(&self, earlier: &[&Earlier], driver: &mut dyn Driver) -> Result<Outcome> {
        let (run, travel) = (self.run, self.matrices.of(self.run));
        let earlier_plan = earlier.first().and_then(|earlier| earlier.plan.as_ref());
        let start = run.start.as_ref().and_then(|start| start.plan(run.area(), earlier_plan).ok());
        let start = start.zip(run.problem.rules()).map(|(plan, rules)| rules.within_scope(&plan));
        let start = start.filter(|plan| plan.kinds.contains(&Kind::Major));
        let study = StudyData { starts: start.as_slice(), start: start.as_ref(), ..run.study(&travel, self.isa) };
        let rows = Subject { problem: &*run.problem, study };
        run.problem.learn(study);
        let configure = |area: &Area, sample: Sample| run.configure(area, sample);
        let estimate =
            run.uncertainty.is_smoothed.then(|| SmoothedDemand::new(rows, &configure, run.has_own_drives(), false));
        let spanned = run
            .spanned()
            .map(|one| one.map(|one| (one.configure(one.area(), Sample::ROWS), self.matrices.shared(&one), one)));
        let spanned = spanned.collect::<Result<Vec<_>>>()?;
        let missing = |reason: String| solver(Known(SolveResult::Missing(reason)));
        let mut solver = match (&run.given, run.uncertainty.criterion) {
            (Some(given), _) => {
                let plan = given.plan(run.area(), earlier_plan);
                plan.map_or_else(missing, |plan| run.problem.scorer(rows.study, plan))
            }
            (None, criterion) if !spanned.is_empty() => {
                let assumptions = spanned.iter().zip(earlier).map(|((problem, travel, one), earlier)| {
                    let plan = earlier.plan.as_ref().and_then(|plan| plan.resolve(one.area()).ok());
                    let subject = Subject { problem: &**problem, study: one.study(travel, self.isa) };
                    Ok(Assumption { label: one.assumption(), subject, plan: plan.ok_or_else(|| one.assumption())? })
                });
                match (assumptions.collect::<Result<Vec<_>, String>>(), criterion) {
                    (Err(label), _) => missing(format!("there is none for {label} alone")),
                    (Ok(assumptions), Some(criterion)) => {
                        robust_solver(assumptions, criterion, run.model.sense, run.budget)?
                    }
                    (Ok(alone), None) => {
                        let periods = itertools::izip!(alone, &run.periods.all, &spanned, earlier);
                        let periods = periods.map(|(alone, (name, weight), (.., one), earlier)| Period {
                            alone: Assumption { label: name.clone(), ..alone },
                            weight: *weight,
                            bound: earlier.bound,
                            narrowed: Box::new(|fixings| one.narrowed(fixings)),
                        });
                        staged_solver(periods.collect(), run.model.sense, run.budget.gap, run.periods.max_solves)?
                    }
                }
            }
            (None, _) if run.method.role == Role::Design => {
                let merge = || estimate.is_none().then(|| DerivedProblem::merged(rows, None, &configure, 1.0))?;
                let merged = self.merged.get_or_init(merge).as_ref();
                let mut search = design(merged.map_or(rows, |merged| merged.subject(rows.study)), estimate.as_ref())?;
                if let Some(start) = &start {
                    let judged = estimate.as_ref().map_or(rows, |estimate| estimate.subject(study));
                    search = no_worse_than(start, search, [rows, judged], run.model.sense);
                }
                match run.alternatives {
                    0 => search,
                    count => Box::new(Alternatives::after(search, rows, run.model.sense, count, run.budget.gap)),
                }
            }
            (None, _) => run.problem.solver(rows.study),
        };
        let cut_off_by_clock = driver.drive(&mut *solver)?;
        let judge = Judge { run, rows, estimate: estimate.as_ref(), team: driver.team() };
        let (outcome, team) = (run.disclosed(verdict(&judge, &*solver, driver.history().clone())?), driver.team());
        Ok(Outcome { cut_off_by_clock: team.any(cut_off_by_clock || team.deadline.has_cut()), ..outcome })
    }

    pub fn validate(self, outcome: &mut Outcome, driver: &mut dyn Driver) -> Result<()> {
        let (run, asked) = (self.run, self.run.uncertainty);
        let Some(plan) = outcome.plan.as_ref().and_then(|plan| plan.resolve(run.area()).ok()) else { return Ok(()) };
        let (travel, held_out) = (self.matrices.of(run), run.held_out()?);
        run.problem.learn(run.study(&travel, self.isa));
        let held_out = held_out.map(|(later, periods)| (self.matrices.fitted_on(&later, run), later, periods));
        let validator = Validator {
            model: run.model,
            plan,
            rows: Subject { problem: &*run.problem, study: run.study(&travel, self.isa) },
            configure: &|area, sample| run.configure(area, sample),
            held_out: held_out.as_ref().map(|(travel, later, periods)| {
                (Subject { problem: &*later.problem, study: later.study(travel, self.isa) }, *periods)
            }),
            resamples: if run.given.is_none() { asked.resamples } else { 0 },
            smoothing: asked.is_smoothed.then(|| run.has_own_drives()),
            time_limit_s: run.budget.time_limit_s,
            merged: if held_out.is_none() { self.merged } else { OnceLock::new() },
        };
        let mut running = Running::new(validator);
        driver.drive(&mut running)?;
        running.method.report(&running.state, outcome)
    }
}

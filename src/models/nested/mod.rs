//! Which hospitals should be major centres, and which intermediate? Minimises the worst and the mean regional count of
//! under-triage, where patients reach hospitals by protocol, by choice or as the closest (the NTNDP of Hirpara and
//! others, 2023).

mod assignment;
mod calibrate;
mod evaluation;
mod fast;
mod params;
mod patients;
mod redispatch;
mod reference;
mod relaxation;
#[cfg(test)]
mod tests;
mod three_phase;

use std::sync::{Arc, OnceLock};

use super::fitting::Targets;
use super::idle::{AcceptanceTest, PlanComparer, TIE_TOLERANCE, without_idle_changes};
use super::impact::{self, impact};
use super::siting::{Rules, VolumeConstraints, require_a_major_centre};
use super::{
    Budget, CALIBRATE, EVALUATE, EXACT, Evaluation, IMPACT, Measure, Model, Problem, Request, Searchable, Sense, Study,
};
use crate::algorithms::branch_and_cut::Limits;
use crate::algorithms::local_search::{Effort, Lns};
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Plan, Seconds};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::base::settings::Keys;
use fast::Fast;
use params::Params;
use patients::{Cohort, cohorts};
use redispatch::Redispatcher;
use relaxation::LpRelaxation;
use three_phase::ThreePhase;

/// The search's default rounds. They are few, since each takes several times as long as one of `mistriage`.
const ROUNDS: u64 = 20;
/// The worst region's count has long plateaus, so the search waits this many rounds for a gain.
const PATIENCE: u64 = 10;
const THREE_PHASE: &str = "three-phase";

pub const MODEL: Model = Model {
    name: "nested",
    revision: 2,
    sense: Sense::Minimise,
    methods: &["bpso", THREE_PHASE, EXACT, CALIBRATE, IMPACT, EVALUATE],
    configure,
    headlines: &[
        ("fitted_access_min", "Access"),
        ("fitted_bypass_min", "Bypass"),
        ("fitted_attraction_weight", "Attraction weight"),
        ("worst_region", "Worst region"),
        ("over_rate", "Over-triage"),
        ("intermediate_centers", "Intermediate"),
    ],
    regional_rate: "under_rate",
    measure: Measure {
        name: "under-triaged patients, weighing the worst region and the mean",
        meaning: "Under-triage is a severe patient who is not taken first to a major centre, and over-triage another \
                  patient who is taken to a centre. \
                  The score counts a hospital's place, not its staff or its finances.",
        is_share: false,
        served: "being taken first to a major centre, with an intermediate one counting in part",
        unit: Measure::OVER_THE_TABLE,
    },
    counts_patients: true,
    page_metrics: &["under_rate", "mean_region"],
    is_triage: true,
    ..Model::USUAL
};

struct Nested {
    /// The parameters as the job gives them.
    params: Params,
    /// The parameters with the volume bounds that depend on today's volumes.
    complete: OnceLock<Params>,
    targets: Targets,
    method: &'static str,
    budget: Budget,
    effort: Effort,
    tries_proof: bool,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    require_a_major_centre(request, keys);
    let effort = Effort::read(keys, request.budget.max_rounds);
    let (rounds, patience) = (effort.rounds.or(Some(ROUNDS)), effort.patience.map(|_| PATIENCE));
    let (method, effort) = request.search("bpso", Effort { rounds, patience, ..effort });
    let params = Params::read(keys, request.area, request.sample);
    Box::new(Nested {
        tries_proof: request.tries_proof(&params.rules),
        params,
        complete: OnceLock::new(),
        targets: Targets::read(keys, request.area, request.method == CALIBRATE),
        method,
        budget: request.budget.with_width(keys, Limits::USUAL_WIDTH),
        effort,
    })
}

impl Nested {
    fn params(&self, study: Study<'_>, cohorts: &[Cohort]) -> Result<&Params> {
        if let Some(params) = self.complete.get() {
            return Ok(params);
        }
        let complete = evaluation::with_todays_volumes(&self.params, study, cohorts)?;
        Ok(self.complete.get_or_init(|| complete))
    }
}

/// Compares plans by the reference evaluator, unless the fast evaluator's lower bound rules one out.
struct ExactAppraiser<'a> {
    params: &'a Params,
    study: Study<'a>,
    cohorts: Vec<Cohort>,
    fast: Arc<Fast<'a>>,
}

impl PlanComparer for ExactAppraiser<'_> {
    fn acceptance_test(&self, incumbent: Option<&Plan>, _: &Deadline) -> Result<AcceptanceTest<'_>> {
        let value = |plan: &Plan| evaluation::value(self.params, self.study, &self.cohorts, &plan.kinds);
        let mut incumbent = incumbent.map(value).transpose()?.flatten().unwrap_or(f64::INFINITY);
        Ok(Box::new(move |plan: &Plan| {
            let ceiling = incumbent * (1.0 + TIE_TOLERANCE);
            let found = if self.fast.may_reach(&plan.kinds, ceiling + 1e-9) { value(plan)? } else { None };
            Ok(found.filter(|&found| found <= ceiling).inspect(|&found| incumbent = found).is_some())
        }))
    }
}

impl Problem for Nested {
    fn journeys(&self) -> &'static [Journey] {
        &[Journey::Drive, Journey::Flight]
    }

    fn need_of_positions(&self) -> Option<&'static str> {
        (self.params.flights() > 0).then_some("set `max_flights = 0`, and go by the matrix alone")
    }

    fn clash(&self, study: Study<'_>) -> Option<String> {
        // Limits that today's volumes will widen may yet be met.
        self.params.impossible(study.area).filter(|_| !self.params.volumes.needs_todays_volumes(study.area))
    }

    fn memory(&self, area: &Area, threads: usize) -> usize {
        let severe = area.demand.iter().filter(|row| row.severe).count();
        severe * (4 * area.hospitals.len() + 2000 + 200 * threads) + area.demand.len() * 200
    }

    fn core_seconds(&self, area: &Area) -> f64 {
        let (rows, sites) = (area.demand.len() as f64, area.hospitals.len());
        let search = match self.method {
            EVALUATE => 1e-5 * rows,
            CALIBRATE | IMPACT => 3e-7 * rows * sites as f64,
            _ => self.effort.likely_work(sites) * (4e-7 + 2.7e-8 * rows / sites as f64),
        };
        search + self.budget.proof_seconds(self.method, &self.params.rules)
    }

    fn width(&self) -> usize {
        match self.method {
            EVALUATE | CALIBRATE => 1,
            IMPACT => impact::BATCH,
            _ => self.budget.width_after(self.method, self.effort.width()),
        }
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        let mut cohorts = cohorts(&self.params, study);
        let params = match self.params(study, &cohorts) {
            Ok(params) => params,
            Err(error) => return solver(Known(SolveResult::Failed(error.to_string()))),
        };
        // From here on, the other patients matter only to the constraint on over-triage.
        cohorts.retain(|cohort| cohort.severe || params.max_over_rate < 1.0);
        if self.method == IMPACT {
            let quick = Redispatcher::new(params, study, &cohorts);
            let plan_score =
                move |plan: &Plan| evaluation::plan_score(params, study, &quick.dispatch(&plan.kinds), plan);
            return impact(self, (&params.rules, params.access), study, plan_score);
        }
        if let Some(reason) = params.impossible(study.area) {
            return solver(Known(SolveResult::Impossible(reason, None)));
        }
        let relaxation = move || LpRelaxation::new(params.clone(), study);
        if self.method == THREE_PHASE {
            let phases = ThreePhase::new(params, study, self.effort, self.budget.limits());
            return self.budget.solver((self.method, false), phases, relaxation);
        }
        let fast = Arc::new(Fast::new(params.clone(), study));
        let search = self.budget.solver(
            (self.method, self.tries_proof),
            Lns::new(fast.clone(), study.seed, self.effort).starting_from(study.starts),
            relaxation,
        );
        let appraiser = Arc::new(ExactAppraiser { params, study, cohorts, fast });
        without_idle_changes(search, &params.rules, study.area.today(), appraiser)
    }

    fn volumes(&self) -> Option<&VolumeConstraints> {
        Some(&self.complete.get().unwrap_or(&self.params).volumes)
    }

    fn constrains_patients(&self) -> bool {
        self.params.volumes.is_bounded() || self.params.max_over_rate < 1.0
    }

    fn search_problem<'a>(&'a self, study: Study<'a>) -> Result<Option<Searchable<'a>>> {
        let params = self.params(study, &cohorts(&self.params, study))?;
        Ok(Some((Box::new(Fast::new(params.clone(), study)), self.effort)))
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.params.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.params.access)
    }

    fn score(&self, study: Study<'_>, plan: &Plan, _: &Team) -> Result<Evaluation> {
        if self.method == CALIBRATE {
            return calibrate::calibrate(&self.params, self.targets, study, plan);
        }
        let cohorts = cohorts(&self.params, study);
        evaluation::evaluate(self.params(study, &cohorts)?, study, &cohorts, plan)
    }
}

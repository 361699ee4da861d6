//! Which hospitals should be trauma centres? Minimises weighted under- and over-triage (the TCLP of Hirpara and
//! others, 2022). A plan is the set of major centres.

mod calibrate;
mod cuts;
mod evaluation;
mod fast;
mod impossible;
mod params;
mod reference;
mod relaxation;
#[cfg(test)]
mod tests;
mod timing;

use std::sync::{Arc, OnceLock};

pub use timing::{Benchmark, with_evaluators};

use super::fitting::Targets;
use super::idle::{AcceptanceTest, PlanComparer, TIE_TOLERANCE, without_idle_changes};
use super::impact::{self, impact};
use super::siting::{Rules, VolumeConstraints, require_a_major_centre};
use super::{
    Budget, CALIBRATE, EVALUATE, EXACT, Evaluation, IMPACT, Measure, Model, Problem, Request, Searchable, Sense, Study,
};
use crate::algorithms::branch_and_cut::Limits;
use crate::algorithms::local_search::{
    AcceptanceThreshold, DeltaEvaluator, Effort, Evaluator, Lns, Move, Published, SearchProblem,
};
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Kind, Plan, Seconds};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::base::settings::Keys;
use fast::Fast;
use params::Params;
use relaxation::LpRelaxation;

const PUBLISHED: &str = "bpso-published";

pub const MODEL: Model = Model {
    name: "mistriage",
    revision: 2,
    sense: Sense::Minimise,
    methods: &["bpso", PUBLISHED, EXACT, CALIBRATE, IMPACT, EVALUATE],
    configure,
    headlines: &[
        ("fitted_access_min", "Access"),
        ("fitted_bypass_min", "Bypass"),
        ("under_rate", "Under-triage"),
        ("over_rate", "Over-triage"),
    ],
    regional_rate: "under_rate",
    measure: Measure {
        name: "weighted under- and over-triage",
        meaning: "Under-triage is a severe patient who does not reach a major centre in time, and over-triage another \
                  patient who is taken to one. \
                  The score counts a hospital's place, not its staff or its finances.",
        is_share: true,
        served: "reaching a major centre in time, by ground or by air",
        unit: Measure::OVER_THE_TABLE,
    },
    has_stages: true,
    is_triage: true,
    ..Model::USUAL
};

struct Mistriage {
    /// The parameters as the job gives them.
    params: Params,
    /// The parameters with the volume bounds that depend on today's volumes.
    complete: OnceLock<Params>,
    targets: Targets,
    method: &'static str,
    budget: Budget,
    effort: Effort,
    tries_proof: bool,
    /// Whether the published swarm uses the reference evaluator, as the paper did. The answer is the same.
    uses_reference: bool,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    require_a_major_centre(request, keys);
    let (method, effort) = request.search("bpso", Effort::read(keys, request.budget.max_rounds));
    let params = Params::read(keys, request.area, request.sample);
    Box::new(Mistriage {
        tries_proof: request.tries_proof(&params.rules),
        params,
        complete: OnceLock::new(),
        targets: Targets::read(keys, request.area, request.method == CALIBRATE),
        method,
        budget: request.budget.with_width(keys, Limits::USUAL_WIDTH),
        effort,
        uses_reference: keys.choice("solve.evaluator", &["tuned", "plain"]) == "plain",
    })
}

impl Mistriage {
    fn params(&self, study: Study<'_>) -> &Params {
        self.complete.get_or_init(|| reference::with_todays_volumes(&self.params, study))
    }
}

impl PlanComparer for Fast<'_> {
    /// A plan one move from the incumbent gets a delta evaluation, and any other a full one.
    fn acceptance_test(&self, incumbent: Option<&Plan>, _: &Deadline) -> Result<AcceptanceTest<'_>> {
        let mut delta = incumbent.map(|plan| self.delta_evaluator(&plan.kinds));
        Ok(Box::new(move |plan: &Plan| {
            let kinds: Vec<Kind> =
                plan.kinds.iter().map(|&kind| if kind == Kind::Major { kind } else { Kind::Plain }).collect();
            let ceiling = delta.as_ref().map_or(1.0, |delta| delta.score().objective) * (1.0 + TIE_TOLERANCE);
            // Under this penalty, no infeasible plan is accepted.
            let threshold = AcceptanceThreshold::new(1e30, ceiling);
            if let Some(delta) = &mut delta
                && let Some(step) = Move::between(delta.kinds(), &kinds)
            {
                return Ok(delta.attempt(step, &threshold));
            }
            let is_taken = threshold.accepts(self.score(&kinds));
            if is_taken {
                delta = Some(self.delta_evaluator(&kinds));
            }
            Ok(is_taken)
        }))
    }
}

impl Problem for Mistriage {
    fn journeys(&self) -> &'static [Journey] {
        &[Journey::Drive, Journey::Flight]
    }

    fn need_of_positions(&self) -> Option<&'static str> {
        (self.params.flights() > 0).then_some("set `max_flights = 0`, and go by the matrix alone")
    }

    fn clash(&self, study: Study<'_>) -> Option<String> {
        impossible::reason(self.params(study), study)
    }

    fn memory(&self, area: &Area, threads: usize) -> usize {
        if self.width() == 1 { 0 } else { fast::memory(&self.params, area, threads) }
    }

    fn core_seconds(&self, area: &Area) -> f64 {
        let (rows, sites) = (area.demand.len() as f64, area.hospitals.len());
        let plans = self.effort.published_particles() as f64 * self.effort.published_rounds() as f64;
        let search = match self.method {
            EVALUATE => 0.0,
            CALIBRATE | IMPACT => 1e-7 * rows * sites as f64,
            PUBLISHED => plans * rows * if self.uses_reference { 3e-7 } else { 5e-9 },
            _ => self.effort.likely_work(sites) * (1e-7 + 1e-9 * rows / sites as f64),
        };
        search + self.budget.proof_seconds(self.method, &self.params.rules)
    }

    fn width(&self) -> usize {
        match self.method {
            EVALUATE | CALIBRATE => 1,
            IMPACT => impact::BATCH,
            PUBLISHED => self.budget.width_after(self.method, self.effort.published_particles()),
            _ => self.budget.width_after(self.method, self.effort.width()),
        }
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        let params = self.params(study);
        if let Some(reason) = (self.method != IMPACT).then(|| self.clash(study)).flatten() {
            return solver(Known(SolveResult::Impossible(reason, None)));
        }
        let fast = Arc::new(Fast::new(params, study));
        let shared = fast.clone();
        let relaxation = move || LpRelaxation::new(params, study, shared);
        match self.method {
            IMPACT => {
                let severe: Vec<usize> =
                    (0..study.area.demand.len()).filter(|&row| study.area.demand[row].severe).collect();
                let plan_score = move |plan: &Plan| Ok(evaluation::plan_score(params, study, &fast, &severe, plan));
                impact(self, (&params.rules, params.access), study, plan_score)
            }
            PUBLISHED => {
                let score = move |kinds: &[Kind]| reference::score(params, study, kinds);
                let score: Option<Evaluator<'a>> = if self.uses_reference { Some(Box::new(score)) } else { None };
                let swarm = Published::new(fast.clone(), score, study.seed, self.effort);
                self.budget.solver((self.method, false), swarm, relaxation)
            }
            _ => {
                let search = self.budget.solver(
                    (self.method, self.tries_proof),
                    Lns::new(fast.clone(), study.seed, self.effort).starting_from(study.starts),
                    relaxation,
                );
                without_idle_changes(search, &params.rules, study.area.today(), fast)
            }
        }
    }

    fn volumes(&self) -> Option<&VolumeConstraints> {
        Some(&self.complete.get().unwrap_or(&self.params).volumes)
    }

    fn search_problem<'a>(&'a self, study: Study<'a>) -> Result<Option<Searchable<'a>>> {
        Ok(Some((Box::new(Fast::new(self.params(study), study)), self.effort)))
    }

    fn mapped(&self, study: Study<'_>, plan: &Plan) -> Option<Vec<f32>> {
        (self.method != CALIBRATE).then(|| evaluation::mapped(&self.params, study, plan))?
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.params.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.params.access)
    }

    fn score(&self, study: Study<'_>, plan: &Plan, _: &Team) -> Result<Evaluation> {
        Ok(match self.method {
            CALIBRATE => calibrate::calibrate(&self.params, self.targets, study, plan),
            _ => evaluation::evaluate(self.params(study), study, plan),
        })
    }
}

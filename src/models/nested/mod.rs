//! Which hospitals should be major centres, and which intermediate? Minimises the worst and the mean regional count of
//! under-triage, where patients reach hospitals by protocol, by choice or as the closest (the NTNDP of Hirpara and
//! others, 2023).

mod assignment;
mod calibrate;
mod params;
mod patients;
mod plain;
mod relaxation;
mod scored;
#[cfg(test)]
mod tests;
mod three_phase;
mod tuned;

use super::fitting::Targets;
use super::siting::{require_a_major_centre, require_column};
use super::{Budget, CALIBRATE, EVALUATE, EXACT, Measure, Model, Problem, Request, Scored, Sense, Study};
use crate::area::{Area, Journey, Plan};
use crate::cluster::Team;
use crate::error::Result;
use crate::method::{Finding, Known, Solver, solver};
use crate::search::{Effort, Swarm};
use crate::settings::Keys;
use params::Params;
use relaxation::Relaxed;
use three_phase::ThreePhase;
use tuned::Tuned;

/// A round here takes several times as long as one of `mistriage`.
const ROUNDS: u64 = 24;
const THREE_PHASE: &str = "three-phase";

pub const MODEL: Model = Model {
    name: "nested",
    sense: Sense::Minimise,
    methods: &["bpso", THREE_PHASE, EXACT, CALIBRATE, EVALUATE],
    configure,
    headlines: &[
        ("fitted_access_min", "Access"),
        ("fitted_bypass_min", "Bypass"),
        ("fitted_attraction_weight", "Attraction weight"),
        ("worst_region", "Worst region"),
        ("over_rate", "Over-triage"),
        ("intermediate_centers", "Intermediate"),
    ],
    measure: Measure {
        name: "under-triaged patients, weighing the worst region and the mean",
        meaning: "Under-triage is a severe patient who is not taken first to a major centre, and over-triage another \
                  patient who is taken to a centre. \
                  A hospital is judged by its place alone, not by its size or staff.",
        is_share: false,
        served: "being taken first to a major centre, with an intermediate one counting in part",
        unit: "over the period of the table",
    },
    ..Model::USUAL
};

struct Nested {
    params: Params,
    targets: Targets,
    method: &'static str,
    budget: Budget,
    effort: Effort,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    require_column(request.area, keys, "weight");
    require_a_major_centre(request, keys);
    Box::new(Nested {
        params: Params::read(keys, request.area),
        targets: Targets::read(keys, request.area, request.method == CALIBRATE),
        method: request.method,
        budget: request.budget,
        effort: Effort::read(keys, request.budget.max_rounds.or(Some(ROUNDS))),
    })
}

impl Problem for Nested {
    fn journeys(&self) -> &'static [Journey] {
        &[Journey::Drive, Journey::Flight]
    }

    fn memory(&self, area: &Area, threads: usize) -> usize {
        let severe = area.demand.iter().filter(|row| row.severe).count();
        severe * (4 * area.hospitals.len() + 2000 + 200 * threads) + area.demand.len() * 200
    }

    fn width(&self) -> usize {
        if [EVALUATE, CALIBRATE].contains(&self.method) { 1 } else { self.effort.particles() }
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        if let Some(reason) = self.params.impossible(study.area) {
            return solver(Known(Finding::Impossible(reason, None)));
        }
        let relaxation = || Relaxed::new(self.params.clone(), study);
        if self.method == THREE_PHASE {
            return self.budget.solver(
                self.method,
                ThreePhase::new(&self.params, study, self.effort, self.budget.limits()),
                relaxation,
            );
        }
        self.budget.solver(
            self.method,
            Swarm::new(Tuned::new(self.params.clone(), study), study.seed, self.effort),
            relaxation,
        )
    }

    fn score(&self, study: Study<'_>, plan: &Plan, _: &Team) -> Result<Scored> {
        match self.method {
            CALIBRATE => calibrate::calibrate(&self.params, self.targets, study, &plan.kinds),
            _ => scored::describe(&self.params, study, &patients::cohorts(&self.params, study), &plan.kinds),
        }
    }
}

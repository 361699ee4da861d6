//! Which hospitals should be trauma centres? Minimises weighted under- and over-triage (the TCLP of Hirpara and
//! others, 2022). A plan is the set of major centres.

mod calibrate;
mod cuts;
mod impossible;
mod params;
mod plain;
mod relaxation;
mod scored;
#[cfg(test)]
mod tests;
mod timing;
mod tuned;

pub use timing::time_evaluators;

use super::fitting::Targets;
use super::siting::{require_a_major_centre, require_column};
use super::{Budget, CALIBRATE, EVALUATE, EXACT, Measure, Model, Problem, Request, Scored, Sense, Study};
use crate::area::{Area, Journey, Kind, Plan};
use crate::cluster::Team;
use crate::error::Result;
use crate::method::{Finding, Known, Solver, solver};
use crate::search::{Effort, Evaluator, Published, Swarm};
use crate::settings::Keys;
use params::Params;
use relaxation::Relaxed;
use tuned::Tuned;

const PUBLISHED: &str = "bpso-published";

pub const MODEL: Model = Model {
    name: "mistriage",
    sense: Sense::Minimise,
    methods: &["bpso", PUBLISHED, EXACT, CALIBRATE, EVALUATE],
    configure,
    headlines: &[
        ("fitted_access_min", "Access"),
        ("fitted_bypass_min", "Bypass"),
        ("under_rate", "Under-triage"),
        ("over_rate", "Over-triage"),
    ],
    measure: Measure {
        name: "weighted under- and over-triage",
        meaning: "Under-triage is a severe patient who does not reach a major centre in time, and over-triage another \
                  patient who is taken to one. \
                  A hospital is judged by its place alone, not by its size or staff.",
        is_share: true,
        served: "reaching a major centre in time, by ground or by air",
        unit: "over the period of the table",
    },
    ..Model::USUAL
};

struct Mistriage {
    params: Params,
    targets: Targets,
    method: &'static str,
    budget: Budget,
    effort: Effort,
    /// Whether the published swarm scores with the plain evaluator, as the paper did. The answer is the same.
    is_plain: bool,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    require_column(request.area, keys, "weight");
    require_a_major_centre(request, keys);
    Box::new(Mistriage {
        params: Params::read(keys, request.area),
        targets: Targets::read(keys, request.area, request.method == CALIBRATE),
        method: request.method,
        budget: request.budget,
        effort: Effort::read(keys, request.budget.max_rounds),
        is_plain: keys.choice("solve.evaluator", &["tuned", "plain"]) == "plain",
    })
}

impl Problem for Mistriage {
    fn journeys(&self) -> &'static [Journey] {
        &[Journey::Drive, Journey::Flight]
    }

    fn memory(&self, area: &Area, threads: usize) -> usize {
        if self.width() == 1 { 0 } else { tuned::memory(&self.params, area, threads) }
    }

    fn width(&self) -> usize {
        match self.method {
            EVALUATE | CALIBRATE => 1,
            PUBLISHED => self.effort.published_particles(),
            _ => self.effort.particles(),
        }
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        if let Some(reason) = impossible::reason(&self.params, study.area) {
            return solver(Known(Finding::Impossible(reason, None)));
        }
        let (tuned, relaxation) = (Tuned::new(&self.params, study), || Relaxed::new(&self.params, study));
        if self.method != PUBLISHED {
            return self.budget.solver(self.method, Swarm::new(tuned, study.seed, self.effort), relaxation);
        }
        let plain = move |kinds: &[Kind]| plain::score(&self.params, study, kinds);
        let plain: Option<Evaluator<'a>> = if self.is_plain { Some(Box::new(plain)) } else { None };
        self.budget.solver(self.method, Published::new(tuned, plain, study.seed, self.effort), relaxation)
    }

    fn score(&self, study: Study<'_>, plan: &Plan, _: &Team) -> Result<Scored> {
        Ok(match self.method {
            CALIBRATE => calibrate::calibrate(&self.params, self.targets, study, &plan.kinds),
            _ => scored::describe(&self.params, study, &plan.kinds),
        })
    }
}

//! Which hospitals should be trauma centres? Minimises weighted under- and over-triage (the TCLP of Hirpara and
//! others, 2022). A plan is the set of major centres.

mod impossible;
mod params;
mod plain;
mod scored;
#[cfg(test)]
mod tests;
mod timing;
mod tuned;

pub use timing::time_evaluators;

use super::siting::{require_a_major_centre, require_whole_weights};
use super::{EVALUATE, Model, Problem, Request, Scored, Study};
use crate::area::{Area, Journey, Kind, Plan};
use crate::cluster::Team;
use crate::error::Result;
use crate::method::{Finding, Known, Solver, solver};
use crate::search::{Effort, Evaluator, Published, Swarm};
use crate::settings::Keys;
use params::Params;
use tuned::Tuned;

pub const MODEL: Model = Model {
    name: "mistriage",
    methods: &["bpso", "bpso-published", EVALUATE],
    configure,
    headlines: &[("under_rate", "Under-triage"), ("over_rate", "Over-triage")],
};

struct Mistriage {
    params: Params,
    method: &'static str,
    effort: Effort,
    /// Whether the published swarm scores with the plain evaluator, as the paper did. The answer is the same.
    is_plain: bool,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    require_whole_weights(request.area, keys, MODEL.name);
    require_a_major_centre(request, keys);
    Box::new(Mistriage {
        params: Params::read(keys, request.area),
        method: request.method,
        effort: Effort::read(keys, request.budget.max_rounds),
        is_plain: keys.choice("solve.evaluator", &["tuned", "plain"]) == "plain",
    })
}

impl Problem for Mistriage {
    fn journeys(&self) -> &'static [Journey] {
        &[Journey::Drive, Journey::Flight]
    }

    fn memory(&self, area: &Area, threads: usize) -> usize {
        if self.method == EVALUATE { 0 } else { tuned::memory(area, threads) }
    }

    fn width(&self) -> usize {
        match self.method {
            EVALUATE => 1,
            "bpso" => self.effort.particles(),
            _ => self.effort.published_particles(),
        }
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        if let Some(reason) = impossible::reason(&self.params, study.area) {
            return solver(Known(Finding::Impossible(reason)));
        }
        let tuned = Tuned::new(&self.params, study);
        if self.method == "bpso" {
            return solver(Swarm::new(tuned, study.seed, self.effort));
        }
        let plain = move |kinds: &[Kind]| plain::score(&self.params, study, kinds);
        let plain: Option<Evaluator<'a>> = if self.is_plain { Some(Box::new(plain)) } else { None };
        solver(Published::new(tuned, plain, study.seed, self.effort))
    }

    fn score(&self, study: Study<'_>, plan: &Plan, _: &Team) -> Result<Scored> {
        Ok(scored::describe(&self.params, study, &plan.kinds))
    }
}

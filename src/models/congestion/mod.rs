//! Where should centres and helicopters go, when helicopters are often busy and centres fill? Maximises the patients a
//! day who are served with no delay (Cho and others, 2014).

mod envelopes;
mod evaluation;
mod evaluator;
mod flows;
mod heuristics;
mod linking;
mod master;
mod network;
mod params;
mod reduction;
mod restricted;
mod search;
mod sites;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::idle::without_idle_changes;
use super::siting::Rules;
use super::{Budget, EVALUATE, Evaluation, Measure, Model, Problem, Request, Sense, Study};
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Plan, Seconds};
use crate::base::error::{Error, Result};
use crate::base::settings::{Keys, Range, as_number};
use envelopes::Formulation;
use heuristics::Heuristic;
use params::Params;
use reduction::Instance;
use search::Search;

pub const MODEL: Model = Model {
    name: "congestion",
    revision: 2,
    sense: Sense::Maximise,
    methods: &["sqrt", "sqe", "sqe-published", "gbd", "mccormick", "no-congestion", "decoupled", EVALUATE],
    default_method: |keys| (as_number(&keys.given("params.per_base")?.value)? > 1.0).then_some("sqe"),
    configure,
    headlines: &[("served_share", "Served"), ("flown", "Flown a day"), ("helicopters", "Helicopters")],
    regional_rate: "served_share",
    measure: Measure {
        name: "patients a day served with no delay",
        meaning: "",
        is_share: false,
        served: "reaching a major centre in time, with no wait for a helicopter",
        unit: "a day",
    },
    has_stages: true,
    counts_daily: true,
    ..Model::USUAL
};

struct Congestion {
    params: Params,
    method: &'static str,
    budget: Budget,
    /// With more routes than this, a reduced instance is solved. Default 30,000.
    max_routes: Option<u64>,
    can_fly: bool,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    let params = Params::read(request, keys);
    if request.method == "gbd" && params.constraints.max_per_base() > 1 {
        keys.refuse("method", "the cuts of `gbd` hold for one helicopter a base", "use `sqe`, or set `per_base = 1`");
    }
    if keys.given("stages.weights").is_some() && params.constraints.max_per_base() > 1 {
        keys.refuse("params.per_base", "[stages] places one helicopter at a base", "set `per_base = 1`");
    }
    Box::new(Congestion {
        params,
        method: request.method,
        budget: request.budget.with_width(keys, search::USUAL_WIDTH),
        max_routes: keys.limit_or("solve.max_routes", Some(30_000.0), Range::new(1000.0, 1e9)).map(|most| most as u64),
        can_fly: !request.area.bases.is_empty(),
    })
}

impl Problem for Congestion {
    fn journeys(&self) -> &'static [Journey] {
        if self.can_fly { &Journey::ALL } else { &[Journey::Drive] }
    }

    fn memory(&self, area: &Area, threads: usize) -> usize {
        let rows = area.demand.iter().filter(|row| row.severe).count();
        let solving = if self.method == EVALUATE { 0 } else { threads.min(self.width()) * (50 << 20) };
        (20 << 20) + rows * 2000 + solving
    }

    fn core_seconds(&self, area: &Area) -> f64 {
        let pairs = area.demand.iter().filter(|row| row.severe).count() * area.bases.len().max(1);
        let size = (pairs as f64 / 10_000.0).min(3.0);
        size * if self.width() > 1 { 5.0 * self.budget.width as f64 } else { 0.5 }
    }

    fn width(&self) -> usize {
        let is_parallel = ["sqrt", "sqe", "sqe-published", "gbd", "mccormick"].contains(&self.method);
        if is_parallel { self.budget.width + search::NEIGHBOURHOODS } else { 1 }
    }

    fn clash(&self, study: Study<'_>) -> Option<String> {
        self.params.constraints.infeasibility(study.area)
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        if let Some(reason) = self.clash(study) {
            return solver(Known(SolveResult::Impossible(reason, None)));
        }
        let (instance, budget) = (Instance::new(&self.params, study, self.max_routes), self.budget);
        let form = match self.method {
            "sqe" if self.params.constraints.max_per_base() <= 1 => Formulation::Quadratic,
            "sqe-published" => Formulation::Quadratic,
            "sqrt" | "sqe" => Formulation::Sqrt,
            "gbd" => Formulation::Benders,
            "mccormick" => Formulation::McCormick,
            method => {
                return solver(Heuristic {
                    instance,
                    budget,
                    is_decoupled: method == "decoupled",
                    failure: Default::default(),
                });
            }
        };
        let search = solver(Search { instance, budget, form });
        let appraiser = Arc::new(evaluator::FullAppraiser { params: &self.params, study });
        without_idle_changes(search, &self.params.constraints.rules, study.area.today(), appraiser)
    }

    fn notes(&self) -> Vec<String> {
        let note =
            "With `per_base` above 1, `sqe` uses the tighter bound of `sqrt`. The paper's own is `sqe-published`.";
        (self.method == "sqe" && self.params.constraints.max_per_base() > 1).then(|| note.into()).into_iter().collect()
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.params.constraints.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.params.circuit.standard)
    }

    fn scores_slowly(&self) -> bool {
        true
    }

    fn score(&self, study: Study<'_>, plan: &Plan, team: &Team) -> Result<Evaluation> {
        let evaluation = evaluation::evaluate(&self.params, study, plan, &team.deadline);
        // Members must go on together, though the deadline has stopped only some.
        if team.any(matches!(evaluation, Err(Error::Stopped))) { Err(Error::Stopped) } else { evaluation }
    }
}

//! Where should centres and helicopter depots go? Maximises the share of severe patients within a standard time of a
//! centre, by ground or by air (the TRAMAH of Branas and ReVelle, 2001).

mod annealing;
mod concentration;
mod covering;
mod enumeration;
mod fast;
mod lagrangian;
mod params;
mod reference;
mod relaxation;
mod switching;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::idle::without_idle_changes;
use super::impact::{self, impact};
use super::siting::{Rules, require_a_major_centre};
use super::{Budget, EVALUATE, EXACT, Evaluation, IMPACT, Measure, Model, Problem, Request, Sense, Study};
use crate::algorithms::branch_and_cut::{BranchAndCut, Limits};
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Plan, Seconds};
use crate::base::error::Result;
use crate::base::settings::{Keys, Range};
use concentration::{Heuristic, Search};
use fast::Fast;
use params::{Params, plan_of, solution_of};
use relaxation::LpRelaxation;

/// Multi-start interchange. `interchange` is its alias.
const SWITCHING: &str = "switching";
const PUBLISHED: &str = "switching-published";
/// The work that the default method spends on a proof, in about nanoseconds.
const CHEAP_PROOF: u64 = 200_000_000;
/// With flights and more than a few groups, that work does not close a wider Lagrangian gap than this.
const CHEAP_GAP: f64 = 0.015;
const FEW_GROUPS: usize = 100;

pub const MODEL: Model = Model {
    name: "coverage",
    revision: 2,
    sense: Sense::Maximise,
    methods: &["concentration", SWITCHING, PUBLISHED, EXACT, IMPACT, EVALUATE],
    configure,
    headlines: &[("ground_share", "By ground"), ("air_share", "By air"), ("depots", "Depots")],
    regional_rate: "covered_share",
    measure: Measure {
        name: "severe patients covered in time",
        meaning: "The score counts a hospital's place, not its staff or its finances.",
        is_share: true,
        served: "being within the standard of a major centre, by ground or by air",
        unit: Measure::OVER_THE_TABLE,
    },
    has_stages: true,
    ..Model::USUAL
};

struct Coverage {
    params: Params,
    method: &'static str,
    budget: Budget,
    /// Random starts in each round.
    restarts: usize,
    /// Whether a bound is wanted. It is not on a resample.
    is_bounded: bool,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    require_a_major_centre(request, keys);
    let params = Params::read(keys, request.area);
    let restarts = keys.whole("solve.restarts", 100, Range::new(1.0, 1e6)) as usize;
    let (method, restarts) = match (request.sample.is_resample, request.method) {
        (true, method) => (if method == EXACT { MODEL.methods[0] } else { method }, restarts.div_ceil(6)),
        (false, method) => (method, restarts),
    };
    let budget = request.budget.with_width(keys, Limits::USUAL_WIDTH);
    Box::new(Coverage { params, method, budget, restarts, is_bounded: !request.sample.is_resample })
}

impl Problem for Coverage {
    fn need_of_positions(&self) -> Option<&'static str> {
        (self.params.sides[params::DEPOTS].most() > 0).then_some("set `depots = 0`, and go by the matrix alone")
    }

    fn journeys(&self) -> &'static [Journey] {
        if self.params.can_fly { &Journey::ALL } else { &[Journey::Drive] }
    }

    fn memory(&self, area: &Area, threads: usize) -> usize {
        let pairs = area.demand.iter().filter(|row| row.severe).count() * (area.hospitals.len() + area.bases.len());
        if [EVALUATE, IMPACT].contains(&self.method) { 0 } else { 3 * pairs + threads * (pairs / 8 + (20 << 20)) }
    }

    fn core_seconds(&self, area: &Area) -> f64 {
        let pairs = area.demand.iter().filter(|row| row.severe).count() * (area.hospitals.len() + area.bases.len());
        let starts = self.restarts as f64 * self.budget.max_rounds.unwrap_or(4) as f64;
        let search = if [EVALUATE, IMPACT].contains(&self.method) { 0.0 } else { 2e-9 * starts * pairs as f64 };
        // Its proofs mostly close long before their limit.
        search + self.budget.proof_seconds(self.method, &self.params.rules) / 20.0
    }

    fn width(&self) -> usize {
        match self.method {
            EVALUATE => 1,
            IMPACT => impact::BATCH,
            _ => self.budget.width_after(self.method, self.restarts),
        }
    }

    fn clash(&self, study: Study<'_>) -> Option<String> {
        self.params.impossible(study.area)
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        let (area, params) = (study.area, &self.params);
        if self.method == IMPACT {
            let plan_score = move |plan: &Plan| Ok(reference::plan_score(params, study, plan));
            return impact(self, (&params.rules, params.standard), study, plan_score);
        }
        if let Some(reason) = self.clash(study) {
            return solver(Known(SolveResult::Impossible(reason, None)));
        }
        let fast = Arc::new(Fast::new(params, study));
        if params.rules.is_coupled() && fast.start.is_none() {
            return solver(Known(SolveResult::Missing("no network was found that meets the rules on change".into())));
        }
        // The tree soon proves a small study with no flights, so it needs only a start from the search.
        let is_small = fast.simplex_work() <= CHEAP_PROOF;
        let is_start = self.method == EXACT && is_small && params.sides[params::DEPOTS].most() == 0;
        let (shared, rounds) = (fast.clone(), self.budget.max_rounds.or(is_start.then_some(1)));
        let heuristic = match self.method {
            SWITCHING => Heuristic::Interchange,
            PUBLISHED => Heuristic::Published,
            _ => Heuristic::Concentration,
        };
        let mut search = Search::new(fast.clone(), study.seed, self.restarts, rounds, heuristic);
        search.is_bounded = self.is_bounded;
        let relaxation = move || LpRelaxation::new(shared, |_, _| true);
        let is_default = self.method == MODEL.methods[0] && self.is_bounded && !self.budget.bound;
        if self.method == PUBLISHED {
            return self.budget.solver((self.method, false), search, relaxation);
        }
        let search = if is_default && is_small {
            let mut proof = BranchAndCut::new(search, relaxation, Limits { work: CHEAP_PROOF, ..self.budget.limits() });
            // A side of one site is enumerated, whatever the gap.
            if params.sides.iter().all(|side| side.most() > 1) && fast.groups.len() > FEW_GROUPS {
                proof.max_gap = CHEAP_GAP;
            }
            solver(proof)
        } else {
            self.budget.solver((self.method, false), search, relaxation)
        };
        without_idle_changes(search, &params.rules, plan_of(area, &solution_of(&area.today())), fast)
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.params.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.params.standard)
    }

    fn score(&self, study: Study<'_>, plan: &Plan, _: &Team) -> Result<Evaluation> {
        Ok(reference::evaluate(&self.params, study, plan))
    }
}

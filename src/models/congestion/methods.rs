//! The model's methods: five that prove a bound, each with its own envelopes, and the paper's two heuristics.

use std::sync::Arc;

use super::Congestion;
use super::envelopes::Formulation;
use super::evaluator::FullAppraiser;
use super::heuristics::PaperHeuristic;
use super::reduction::Instance;
use super::search::{BoundingSearch, NEIGHBOURHOODS};
use crate::algorithms::solver::{Solver, solver};
use crate::planning::idle::without_idle_changes;
use crate::planning::method::{Method, impossible, own};
use crate::planning::{Problem, StudyData};

/// The bytes of one HiGHS model of a state.
const MASTER_BYTES: usize = 50 << 20;

pub const SQRT: Method = Method {
    name: "sqrt",
    label: "Proof by square-root bounds",
    width: |problem| own::<Congestion>(problem).budget.width + NEIGHBOURHOODS,
    core_seconds: |problem, area| 10.0 * own::<Congestion>(problem).budget.width as f64 * problem.scoring_seconds(area),
    memory: |problem, _, threads| threads.min(problem.width()) * MASTER_BYTES,
    solver: |problem, study| bounding(own(problem), study, Formulation::Sqrt),
    ..Method::USUAL
};

pub const SQE: Method = Method {
    name: "sqe",
    label: "Proof by shifting envelopes",
    note: |problem| {
        let note =
            "With `per_base` above 1, `sqe` uses the tighter bound of `sqrt`. The paper's own is `sqe-published`.";
        shares_bases(problem).then(|| note.into())
    },
    solver: |problem, study| {
        bounding(own(problem), study, if shares_bases(problem) { Formulation::Sqrt } else { Formulation::Quadratic })
    },
    ..SQRT
};

pub const SQE_PUBLISHED: Method = Method {
    name: "sqe-published",
    label: "Proof by shifting envelopes, as published",
    solver: |problem, study| bounding(own(problem), study, Formulation::Quadratic),
    ..SQRT
};

pub const GBD: Method = Method {
    name: "gbd",
    label: "Proof by generalised Benders cuts",
    check: |problem, keys| {
        if shares_bases(problem) {
            keys.refuse(
                "method",
                "the cuts of `gbd` hold for one helicopter a base",
                "use `sqe`, or set `per_base = 1`",
            );
        }
    },
    solver: |problem, study| bounding(own(problem), study, Formulation::Benders),
    ..SQRT
};

pub const MCCORMICK: Method = Method {
    name: "mccormick",
    label: "Proof by McCormick envelopes",
    solver: |problem, study| bounding(own(problem), study, Formulation::McCormick),
    ..SQRT
};

pub const NO_CONGESTION: Method = Method {
    name: "no-congestion",
    label: "Planning as if no one waited",
    core_seconds: |problem, area| problem.scoring_seconds(area),
    memory: SQRT.memory,
    solver: |problem, study| heuristic(own(problem), study, false),
    ..Method::USUAL
};

pub const DECOUPLED: Method = Method {
    name: "decoupled",
    label: "Centres first, then helicopters",
    solver: |problem, study| heuristic(own(problem), study, true),
    ..NO_CONGESTION
};

/// Whether a base may have several helicopters.
fn shares_bases(problem: &dyn Problem) -> bool {
    own::<Congestion>(problem).params.constraints.max_per_base() > 1
}

fn bounding<'a>(problem: &'a Congestion, study: StudyData<'a>, form: Formulation) -> Box<dyn Solver + 'a> {
    let Congestion { params, budget, max_routes, .. } = problem;
    if let Some(reason) = problem.clash(study) {
        return impossible(reason);
    }
    let search = solver(BoundingSearch { instance: Instance::new(params, study, *max_routes), budget: *budget, form });
    without_idle_changes(
        search,
        &params.constraints.rules,
        study.area.today(),
        Arc::new(FullAppraiser { params, study }),
    )
}

fn heuristic<'a>(problem: &'a Congestion, study: StudyData<'a>, is_decoupled: bool) -> Box<dyn Solver + 'a> {
    if let Some(reason) = problem.clash(study) {
        return impossible(reason);
    }
    let instance = Instance::new(&problem.params, study, problem.max_routes);
    solver(PaperHeuristic { instance, budget: problem.budget, is_decoupled, failure: Default::default() })
}

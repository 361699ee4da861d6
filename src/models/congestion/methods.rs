//! The model's methods: four that prove a bound, each with its own envelopes, and the paper's two heuristics.

use std::sync::Arc;

use itertools::Itertools;

use super::Congestion;
use super::annealing::{CHAINS, SiteAnnealing};
use super::cover_bound::CoverBound;
use super::envelopes::Formulation;
use super::evaluator::FullAppraiser;
use super::heuristics::PaperHeuristic;
use super::reduction::Instance;
use super::relaxation::SqrtRelaxation;
use super::search::{BoundingSearch, NEIGHBOURHOODS};
use super::sites::allowed;
use crate::algorithms::branch_and_cut::{BranchAndCut, Limits};
use crate::algorithms::districts::DistrictSearch;
use crate::algorithms::solver::{Solver, solver};
use crate::area::{Area, Journey, Seconds};
use crate::planning::districts::MoveComparer;
use crate::planning::idle::without_idle_changes;
use crate::planning::method::{Method, impossible, own};
use crate::planning::{Problem, StudyData};

/// The work spent on the bound of a problem with too many routes, in about nanoseconds.
const COVER_WORK: u64 = 6_000_000_000;
/// The work that branch and cut may do for each of `solve.max_rounds`.
const WORK_A_ROUND: u64 = 4_000_000_000;
/// Integer masters solve a problem of this few routes at once. Only they can prove a gap under this.
const FEW_ROUTES: usize = 2000;
const SQRT_GAP: f64 = 1e-3;
/// The bytes of one HiGHS model: its least, and what each route adds.
const MASTER_BYTES: (usize, usize) = (20 << 20, 2500);
/// The bytes that annealing and its bound need for each pair of a severe row and a site in its reach, on one thread.
const BYTES_A_PAIR: usize = 40;
/// The rows from which the routes are estimated.
const SAMPLE: usize = 100;

pub const SQRT: Method = Method {
    name: "sqrt",
    label: "Proof by square-root bounds",
    width: |problem| {
        (own::<Congestion>(problem).budget.width + NEIGHBOURHOODS).max(CHAINS).max(own::<Congestion>(problem).districts)
    },
    core_seconds: |problem, area| 5.0 * own::<Congestion>(problem).budget.width as f64 * problem.scoring_seconds(area),
    memory: |problem, area, threads| memory(own(problem), area, threads.min(problem.width()), true),
    solver: |problem, study| bounding(own(problem), study, Formulation::Sqrt),
    ..Method::USUAL
};

/// What the paper's methods share.
const PUBLISHED: Method =
    Method { memory: |problem, area, threads| memory(own(problem), area, threads.min(problem.width()), false), ..SQRT };

pub const SQE: Method = Method {
    name: "sqe",
    label: "Proof by shifting envelopes",
    alias: Some("sqe-published"),
    // What earlier releases stored there as `sqe` was `sqrt`.
    stored_as: |problem| shares_bases(problem).then_some("sqe-published"),
    solver: |problem, study| bounding(own(problem), study, Formulation::Quadratic),
    ..PUBLISHED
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
    ..PUBLISHED
};

pub const MCCORMICK: Method = Method {
    name: "mccormick",
    label: "Proof by McCormick envelopes",
    solver: |problem, study| bounding(own(problem), study, Formulation::McCormick),
    ..PUBLISHED
};

pub const NO_CONGESTION: Method = Method {
    name: "no-congestion",
    label: "Planning as if no one waited",
    core_seconds: |problem, area| problem.scoring_seconds(area),
    memory: PUBLISHED.memory,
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

/// Whether our own branch and cut should solve a problem of some routes, in place of HiGHS's integer masters.
fn suits_tree(problem: &Congestion, routes: usize) -> bool {
    routes > FEW_ROUTES && problem.budget.gap >= SQRT_GAP && !shares_bases(problem)
}

/// The bytes for some threads, from the straight lines of a sample of the rows. With too many routes, a method either anneals
/// or lists as many as it may.
fn memory(problem: &Congestion, area: &Area, threads: usize, anneals: bool) -> usize {
    let Congestion { params, speeds, max_routes, .. } = problem;
    let (domain, (longest_drive, longest_flights)) = (params.constraints.domain(area), params.circuit.limits());
    let severe = area.demand.iter().filter(|row| row.severe && row.weight > 0.0).collect_vec();
    let km = |limit: Seconds, journey| f64::from(limit.0) / 3600.0 * speeds.of(journey).1 / speeds.of(journey).0;
    let (by_ground, by_air) = (km(longest_drive, Journey::Drive), km(longest_flights, Journey::Flight));
    let (centres, bases, stride) =
        (allowed(&domain.centres), allowed(&domain.fleet), severe.len().div_ceil(SAMPLE).max(1));
    let (mut routes, mut pairs) = (0, 0);
    for row in severe.iter().step_by(stride) {
        let approaches = bases.iter().map(|&at| row.point.km_to(area.bases[at].point)).filter(|&km| km <= by_air);
        let approaches = approaches.sorted_by(f64::total_cmp).collect_vec();
        for km in centres
            .iter()
            .map(|&at| row.point.km_to(area.hospitals[at].point))
            .filter(|&km| km <= by_air.max(by_ground))
        {
            routes +=
                stride * if km <= by_ground { 1 } else { approaches.partition_point(|other| km + other <= by_air) };
            pairs += stride;
        }
        pairs += stride * approaches.len();
    }
    let listed = max_routes.map_or(routes, |most| routes.min(most as usize));
    threads * if anneals && listed < routes { BYTES_A_PAIR * pairs } else { MASTER_BYTES.0 + MASTER_BYTES.1 * listed }
}

fn bounding<'a>(problem: &'a Congestion, study: StudyData<'a>, form: Formulation) -> Box<dyn Solver + 'a> {
    let Congestion { params, budget, max_routes, .. } = problem;
    if let Some(reason) = problem.clash(study) {
        return impossible(reason);
    }
    let (rules, districts) = (&params.constraints.rules, problem.districts);
    if districts > 1 && form == Formulation::Sqrt {
        let problem = Arc::new(SiteAnnealing::new(params, study, None).in_districts(districts));
        let comparer = Arc::new(MoveComparer(problem.clone()));
        let search = DistrictSearch {
            problem,
            districts,
            seed: study.seed,
            rounds: budget.max_rounds,
            is_bounded: true,
            start: study.start.cloned(),
        };
        return without_idle_changes(solver(search), rules, study.area.today(), comparer);
    }
    let instance = match form {
        Formulation::Sqrt => Instance::full(params, study, *max_routes),
        _ => Some(Instance::new(params, study, *max_routes)),
    };
    let limits = Limits { is_timed: budget.time_limit_s.is_some(), ..budget.limits() };
    let search = match instance {
        Some(instance) if form == Formulation::Sqrt && suits_tree(problem, instance.network.routes.len()) => {
            let search = SiteAnnealing::new(params, study, budget.max_rounds).brief();
            let work = budget.max_rounds.map_or(limits.work, |rounds| rounds.saturating_mul(WORK_A_ROUND));
            solver(BranchAndCut::new(search, move || SqrtRelaxation::new(instance), Limits { work, ..limits }))
        }
        Some(instance) => solver(BoundingSearch { instance, budget: *budget, form }),
        None => {
            let search = Arc::new(SiteAnnealing::new(params, study, budget.max_rounds));
            let limits = Limits { work: COVER_WORK, width: budget.width.max(Limits::USUAL_WIDTH), ..limits };
            solver(BranchAndCut::new(search.clone(), move || CoverBound::new(search), limits))
        }
    };
    without_idle_changes(search, rules, study.area.today(), Arc::new(FullAppraiser { params, study }))
}

fn heuristic<'a>(problem: &'a Congestion, study: StudyData<'a>, is_decoupled: bool) -> Box<dyn Solver + 'a> {
    if let Some(reason) = problem.clash(study) {
        return impossible(reason);
    }
    let instance = Instance::new(&problem.params, study, problem.max_routes);
    solver(PaperHeuristic { instance, budget: problem.budget, is_decoupled, failure: Default::default() })
}

//! The methods `lns`, `bpso` and `exact`, for any model: a heuristic search, and the branch and cut that may follow it.

use std::sync::Arc;

use super::districts::is_vast;
use super::idle::{PlanComparer, without_idle_changes};
use super::method::{Exclusion, Method, known, own};
use super::siting::Rules;
use super::{Budget, Problem, Request, StudyData};
use crate::algorithms::branch_and_cut::{BranchAndCut, Excluding, Limits, Relaxation};
use crate::algorithms::local_search::{Effort, Lns, SearchProblem, Swarm};
use crate::algorithms::solver::{Algorithm, SolveResult, Solver, solver};
use crate::area::Area;
use crate::base::settings::Keys;

/// The proof that may follow a heuristic search.
#[derive(Clone, Copy)]
pub struct Proof {
    pub budget: Budget,
    /// Whether it may replace the search's plan with a better one, and not only bound it.
    pub is_exact: bool,
    /// Whether limits on change leave so few plans that it is likely to be quick.
    is_quick: bool,
}

impl Proof {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>, method: &Method, rules: &Rules) -> Self {
        let mut budget = request.budget.with_width(keys, Limits::USUAL_WIDTH);
        // On a vast area a round of branching takes minutes, and hardly moves the root's bound.
        if budget.bound && !method.is_exact && budget.time_limit_s.is_none() && is_vast(request.area) {
            budget.max_nodes = budget.max_nodes.or(Some(1));
        }
        Self { budget, is_exact: method.is_exact, is_quick: rules.leave_few_plans() }
    }

    pub fn is_asked(self) -> bool {
        self.is_exact || self.budget.bound
    }

    /// The most tasks in a step, given the search's.
    pub fn width_after(self, search: usize) -> usize {
        if self.is_asked() { search.max(self.budget.width) } else { search }
    }

    /// Its core-seconds, if it is asked for. One among many plans is taken to run to its limit.
    pub fn core_seconds(self) -> f64 {
        match self.budget.max_nodes {
            _ if !self.is_asked() => 0.0,
            _ if self.is_quick => 1e-9 * Limits::BRIEF_WORK as f64 / 16.0,
            Some(nodes) => 0.05 * nodes as f64,
            None if self.budget.time_limit_s.is_some() => f64::INFINITY,
            None => 1e-9 * self.budget.limits().total_work() as f64,
        }
    }

    /// A search, followed by branch and cut if that is asked for.
    pub fn after<'a, R: Relaxation + 'a>(
        self,
        search: impl Algorithm + 'a,
        relaxation: impl FnOnce() -> R + 'a,
    ) -> Box<dyn Solver + 'a> {
        if !self.is_asked() {
            return solver(search);
        }
        let mut proof = BranchAndCut::new(search, relaxation, self.limits());
        proof.keeps_plan = !self.is_exact;
        solver(proof)
    }

    pub fn limits(self) -> Limits {
        Limits { is_timed: self.budget.time_limit_s.is_some(), ..self.budget.limits() }
    }

    /// Branch and cut among all plans but some, if the method is exact.
    pub fn without<'a, R: Relaxation + 'a>(
        self,
        exclusion: Exclusion,
        relaxation: impl FnOnce() -> R + 'a,
    ) -> Option<Box<dyn Solver + 'a>> {
        self.is_exact.then(|| self.after(exclusion.search(), move || Excluding::new(relaxation(), &exclusion.plans)))
    }
}

/// How a run of a [`LocalSearch`] model searches.
#[derive(Clone, Copy)]
pub struct Search {
    pub method: &'static Method,
    pub effort: Effort,
    pub proof: Proof,
    /// Whether the default search goes on to a brief proof unasked.
    pub tries_proof: bool,
}

impl Search {
    /// On a resample the local search is brief, and stands in for `exact`.
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>, mut effort: Effort, rules: &Rules) -> Self {
        let (sample, method) = (request.sample, request.method);
        effort.is_swarm = method.is_swarm;
        if sample.is_estimate && request.budget.max_rounds.is_none() {
            effort.rounds = Some(effort.rounds().div_ceil(4));
        }
        let mut proof = Proof::read(request, keys, method, rules);
        if sample.is_resample && method.searches_locally {
            // Among few plans, the smallest population finds the best.
            effort = Effort {
                population: Some(2).filter(|_| proof.is_quick).or(effort.brief().population),
                ..effort.brief()
            };
            proof.is_exact = false;
        }
        Self { method, effort, proof, tries_proof: proof.is_quick && !sample.is_resample && !sample.is_estimate }
    }
}

/// A model that has a fast evaluator of moves, and an LP relaxation.
pub trait LocalSearch: Problem + Sized {
    type Fast<'a>: SearchProblem + Send + 'a;
    type Relaxation<'a>: Relaxation + 'a;

    fn search(&self) -> Search;

    /// The core-seconds of one unit of a search's work.
    fn seconds_a_move(area: &Area) -> f64;

    /// The bytes that the fast evaluator needs on some threads, beyond those for scoring a plan.
    fn search_memory(&self, _: &Area, _threads: usize) -> usize {
        0
    }

    /// Builds what a search needs, or gives the answer if that shows without one.
    fn prepare<'a>(&'a self, study: StudyData<'a>) -> Result<Prepared<'a, Self>, SolveResult>;
}

pub struct Prepared<'a, P: LocalSearch> {
    pub fast: Arc<P::Fast<'a>>,
    /// It is built only if a proof starts.
    pub relaxation: Box<dyn FnOnce() -> P::Relaxation<'a> + 'a>,
    pub comparer: Arc<dyn PlanComparer + 'a>,
    pub rules: &'a Rules,
}

/// The large neighbourhood search.
pub const fn lns<P: LocalSearch>() -> Method {
    Method {
        name: "lns",
        stored_as: |_| Some("bpso"),
        label: "Large neighbourhood search",
        searches_locally: true,
        width: |problem| {
            let search = own::<P>(problem).search();
            search.proof.width_after(search.effort.width())
        },
        core_seconds: |problem, area| {
            let search = own::<P>(problem).search();
            search.effort.likely_work(area.hospitals.len()) * P::seconds_a_move(area) + search.proof.core_seconds()
        },
        memory: |problem, area, threads| own::<P>(problem).search_memory(area, threads),
        solver: |problem, study| {
            let start = |fast, effort| Lns::new(fast, study.seed, effort).starting_from(study.starts);
            searching(own::<P>(problem), study, start)
        },
        proof_without: |problem, study, exclusion| {
            let problem = Some(own::<P>(problem)).filter(|problem| problem.search().proof.is_exact)?;
            problem.search().proof.without(exclusion, problem.prepare(study).ok()?.relaxation)
        },
        ..Method::USUAL
    }
}

/// The particle swarm.
pub const fn bpso<P: LocalSearch>() -> Method {
    Method {
        name: "bpso",
        stored_as: |_| Some("swarm"),
        label: "Swarm search",
        is_swarm: true,
        solver: |problem, study| {
            let start = |fast, effort| Swarm::new(fast, study.seed, effort).starting_from(study.starts);
            searching(own::<P>(problem), study, start)
        },
        ..lns::<P>()
    }
}

fn searching<'a, P: LocalSearch, M: Algorithm + 'a>(
    problem: &'a P,
    study: StudyData<'a>,
    start: impl FnOnce(Arc<P::Fast<'a>>, Effort) -> M,
) -> Box<dyn Solver + 'a> {
    let Prepared { fast, relaxation, comparer, rules } = match problem.prepare(study) {
        Ok(prepared) => prepared,
        Err(result) => return known(result),
    };
    let Search { effort, proof, tries_proof, .. } = problem.search();
    let search = start(fast, effort);
    let search = if tries_proof && !proof.is_asked() {
        solver(BranchAndCut::new(search, relaxation, Limits { work: Limits::BRIEF_WORK, ..proof.budget.limits() }))
    } else {
        proof.after(search, relaxation)
    };
    without_idle_changes(search, rules, study.area.today(), comparer)
}

/// Branch and cut, from the plan of a heuristic whose solver ends with [`Proof::after`].
pub const fn exact(heuristic: Method) -> Method {
    Method { name: "exact", stored_as: |_| None, label: "Search with proof", is_exact: true, ..heuristic }
}

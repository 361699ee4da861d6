//! The paper's own binary particle swarm, as a baseline.

use super::{Mistriage, reference};
use crate::algorithms::local_search::{PublishedSwarm, SwarmScorer};
use crate::algorithms::solver::Solver;
use crate::area::{Area, Kind};
use crate::planning::StudyData;
use crate::planning::method::{Method, known, own};
use crate::planning::search::{LocalSearch, Prepared, lns};

pub const METHOD: Method = Method {
    name: "bpso-published",
    label: "Swarm search, as published",
    width: |problem| {
        let search = own::<Mistriage>(problem).search;
        search.proof.width_after(search.effort.published_particles())
    },
    core_seconds: |problem, area| core_seconds(own(problem), area),
    memory: lns::<Mistriage>().memory,
    solver: |problem, study| solver(own(problem), study),
    ..Method::USUAL
};

fn core_seconds(Mistriage { search, uses_reference, .. }: &Mistriage, area: &Area) -> f64 {
    let plans = search.effort.published_particles() as f64 * search.effort.published_rounds() as f64;
    let seconds_a_row = if *uses_reference { 3e-7 } else { 5e-9 };
    plans * area.demand.len() as f64 * seconds_a_row + search.proof.core_seconds()
}

fn solver<'a>(problem: &'a Mistriage, study: StudyData<'a>) -> Box<dyn Solver + 'a> {
    let Prepared { fast, relaxation, .. } = match problem.prepare(study) {
        Ok(prepared) => prepared,
        Err(result) => return known(result),
    };
    let params = problem.params(study);
    let score = move |kinds: &[Kind]| reference::score(params, study, kinds);
    let score = problem.uses_reference.then(|| Box::new(score) as SwarmScorer<'a>);
    problem.search.proof.after(PublishedSwarm::new(fast, score, study.seed, problem.search.effort), relaxation)
}

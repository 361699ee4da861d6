use rand::RngExt;

use super::*;
use crate::area::Kind;
use crate::base::property::{check, seeds};
use crate::numerics::random::stream;
use crate::planning::fixtures::{Fixture, check_resuming, check_tree, every_plan, pick, random_rules, some_lines};

#[test]
fn every_method_and_the_program_are_true_to_enumeration() {
    let (mut solved, mut matched) = (0, 0);
    check(300, (2..8_usize, 1..40_usize, seeds()), |(hospitals, rows, seed)| {
        let random = &mut stream(seed, &[]);
        let mut fixture = Fixture::random(random, hospitals, rows);
        let lines = [(0.9, format!("centers = {}", random.random_range(1..=3))), (0.4, "measure = 'worst'".into())];
        let rules =
            if pick(random, &[true, false]) { random_rules(&mut fixture.area, seed, random) } else { String::new() };
        let keys = some_lines(random, &lines) + &rules;
        let (params, study, today) =
            (fixture.read_params(&keys, MedianParams::read), fixture.study(), fixture.area.today());
        let plans = every_plan(hospitals, &[Kind::Plain, Kind::Major])
            .map(|kinds| today.clone().with_majors(|at| kinds[at] == Kind::Major));
        let optimum = fixture.check_against(&MODEL, &*fixture.problem(&MODEL, "exact", &keys), plans);
        fixture.check_exact(&MODEL, &keys, optimum);
        if !params.is_worst {
            check_tree(&MedianRelaxation::new(Arc::new(MedianSearch::new(Drives::new(&params, study), None))), optimum);
        }
        for districts in [1, 3] {
            let problem = fixture.problem(&MODEL, "lns", &format!("{keys}'solve.districts' = {districts}"));
            let found = fixture.check(&MODEL, &*problem, optimum);
            solved += usize::from(optimum.is_some());
            matched += usize::from(found.zip(optimum).is_some_and(|(found, optimum)| found <= optimum + 1e-9));
        }
    });
    assert!(10 * matched > 9 * solved, "{matched} of {solved}");
}

#[test]
fn every_method_resumes_from_its_saved_state() {
    let fixture = Fixture::state(3);
    for (method, measure) in itertools::iproduct!(["exact", "lns"], ["mean", "worst"]) {
        let problem = fixture.problem(&MODEL, method, &format!("centers = 6\nmeasure = '{measure}'"));
        check_resuming(|| problem.solver(fixture.study()));
    }
}

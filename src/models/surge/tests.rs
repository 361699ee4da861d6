use std::sync::Arc;

use proptest::strategy::Strategy;
use rand::RngExt;

use super::*;
use crate::algorithms::benders::{Subproblem, as_point};
use crate::area::{Kind, Scenario};
use crate::base::property::{check, seeds};
use crate::models::surge::storms::Emergencies;
use crate::numerics::random::stream;
use crate::planning::fixtures::{Fixture, check_resuming, pick, solve};
use crate::planning::transport::fixtures::{assert_same, case, every_plan};

/// The demand rows of a case, and a seed for the rest.
fn cases() -> impl Strategy<Value = (usize, u64)> {
    (4..12_usize, seeds())
}

/// Three scenarios, mostly of unequal probability, on centres with few beds.
fn surge((rows, seed): (usize, u64), has_budget: bool, method: &'static str) -> (Fixture, Surge, String) {
    let random = &mut stream(seed, &[7]);
    let (mut fixture, mut keys) = case(random, rows);
    let majors = fixture.area.today().of_kind(Kind::Major).count();
    fixture.area.hospitals[1].capacity.beds = pick(random, &[None, Some(0.0), Some(2.0)]);
    keys += &format!("beds = {}\n", 7 / majors + pick(random, &[1, 2, 30]));
    keys += &format!(
        "flights = {}\nbusy_min = {}\nair_hold_min = 60\n",
        random.random_range(1..4),
        pick(random, &[0, 30, 60, 150])
    );
    let weights = pick(random, &[[1.0; 3], [0.5, 0.3, 0.2], [0.7, 0.0, 0.3], [0.113, 0.59, 0.297], [0.21, 0.47, 0.32]]);
    let scenario = |weight: f64| Scenario {
        name: "s".into(),
        probability: weight / weights.iter().sum::<f64>(),
        calls: (0..random.random_range(3..8))
            .map(|_| (random.random_range(0..rows), Seconds(1800 * random.random_range(0..8))))
            .collect(),
    };
    let emergencies = Emergencies { scenarios: Some(Arc::new(weights.map(scenario).into())), ..Emergencies::default() };
    let tables = crate::io::own_tables::OwnTables::default().holding(&emergencies);
    if has_budget {
        fixture.area.bases.values_mut().for_each(|base| base.cost = Some(pick(random, &[1.0, 2.0, 3.5])));
        keys += &format!("budget = {}\n", pick(random, &[-1.0, 0.0, 1.0, 2.0]));
    }
    let request = fixture.request(MODEL.method(method).unwrap(), &tables);
    let problem = Surge {
        params: fixture.read(&keys, |keys| SurgeParams::read(&request, keys)),
        method: request.method,
        budget: request.budget,
        candidates: 1,
    };
    (fixture, problem, keys)
}

fn score(fixture: &Fixture, problem: &Surge, plan: &Plan) -> Option<f64> {
    let evaluation = problem.score(fixture.study(), plan, &Team::default()).unwrap();
    evaluation.objective.filter(|_| evaluation.violations.is_empty())
}

#[test]
fn the_score_equals_the_reference() {
    let (mut full, mut binding) = (0, 0);
    check(250, cases(), |(rows, seed)| {
        let (fixture, problem, keys) = surge((rows, seed), false, EVALUATE.name);
        let plans = every_plan(&fixture.area, &keys, false);
        let Some(plan) = plans.get(seed as usize % plans.len().max(1)) else { return };
        let expected = reference::value(&problem.params, fixture.study(), plan);
        assert_same(score(&fixture, &problem, plan), expected, 1e-7, &format!("seed {seed}\n{keys}"));
        if let Some(expected) = expected {
            let metrics = problem.score(fixture.study(), plan, &Team::default()).unwrap().metrics;
            assert_same(metrics["on_time_share"].as_f64(), Some(expected), 1e-7, &keys);
            assert!(metrics["direct_share"].as_f64().unwrap() > problem.params.transport.direct_share - 1e-8);
            let mut loose = surge((rows, seed), false, EVALUATE.name).1;
            loose.params.transport.direct_share = 0.0;
            binding += usize::from(score(&fixture, &loose, plan) > Some(expected + 1e-6));
            (loose.params.transport.direct_share, loose.params.beds) = (problem.params.transport.direct_share, 100.0);
            full += usize::from(score(&fixture, &loose, plan) > Some(expected + 1e-6));
        }
    });
    assert!(full > 15 && binding > 15, "{full} and {binding}");
}

#[test]
fn every_cut_holds_at_every_plan() {
    check(60, cases(), |(rows, seed)| {
        let (fixture, problem, keys) = surge((rows, seed), false, "benders");
        let (params, study, area) = (&problem.params, fixture.study(), &fixture.area);
        let sites = params.transport.changes.sites(area);
        let random = &mut stream(seed, &[8]);
        let point: Vec<f64> =
            sites.upper.iter().map(|&most| f64::from(most.min(2)) * pick(random, &[0.0, 0.0, 0.4, 1.0])).collect();
        let stage = SecondStage::new(params, study, sites);
        let (cuts, _) = stage.cuts(&point, &mut stage.warm_start(), &Team::default()).unwrap();
        for plan in every_plan(area, &keys, false).iter().step_by(2) {
            let (at, value) = (as_point(&plan.helicopters), score(&fixture, &problem, plan));
            for cuts in cuts.chunks(3) {
                let gains: f64 = cuts
                    .iter()
                    .map(|cut| cut.constant + cut.gains.iter().map(|&(site, gain)| gain * at[site]).sum::<f64>())
                    .sum();
                let bound = (gains - cuts[0].direct_price * stage.shape().direct) / stage.shape().patients();
                assert!(value.is_none_or(|value| value <= bound + 1e-8), "seed {seed}");
            }
        }
    });
}

#[test]
fn the_alternatives_and_the_program_are_true_to_enumeration() {
    check(60, (cases(), proptest::bool::weighted(1.0 / 3.0)), |(case, has_budget)| {
        let (fixture, problem, keys) = surge(case, has_budget, "benders");
        fixture.check_against(&MODEL, &problem, every_plan(&fixture.area, &keys, false));
    });
}

#[test]
fn both_methods_equal_enumeration_of_fleets() {
    check(150, (cases(), proptest::bool::weighted(1.0 / 3.0)), |((rows, seed), has_budget)| {
        let (fixture, problem, keys) = surge((rows, seed), has_budget, EVALUATE.name);
        let optimum = every_plan(&fixture.area, &keys, false)
            .iter()
            .filter_map(|plan| score(&fixture, &problem, plan))
            .reduce(f64::max);
        for (method, candidates) in [("benders", 1), ("benders", 3), ("extensive", 1)] {
            let problem = Surge { candidates, ..surge((rows, seed), has_budget, method).1 };
            let case = format!("{method} with {candidates}, seed {seed}\n{keys}");
            assert_same(fixture.check(&MODEL, &problem, optimum), optimum, 1e-7, &case);
            if seed % 10 == 0 {
                check_resuming(|| (&problem as &dyn Problem).solver(fixture.study()));
            }
            let mut solver = (&problem as &dyn Problem).solver(fixture.study());
            solve(&mut *solver);
            assert_same(solver.progress().bound, optimum, 1e-5, &case);
        }
    });
}

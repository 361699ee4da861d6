use rand::RngExt;

use super::*;
use crate::algorithms::benders::Subproblem;
use crate::algorithms::solver::SolveResult;
use crate::base::property::{check, seeds};
use crate::numerics::random::stream;
use crate::planning::fixtures::{Fixture, check_resuming, pick, result, solve};
use crate::planning::transport::fixtures::{assert_same, case, every_plan};

fn transfer(seed: u64, rows: usize) -> (Fixture, Transfer, String) {
    let random = &mut stream(seed, &[5]);
    let (fixture, mut keys) = case(random, rows);
    let flights = fixture.severe() * pick(random, &[0.02, 0.1, 0.3, 2.0]);
    keys += &format!("flights_per_day = {flights:?}\nupgrade = {}\n", random.random_range(0..3));
    let none = Default::default();
    let request = fixture.request(&EXACT, &none);
    let mut params = fixture.read(&keys, |keys| TransferParams::read(&request, keys));
    let depots = depots::Depots::new(fixture.area.demand.iter().step_by(7).map(|row| row.point).collect());
    params.depots = seed.is_multiple_of(3).then(|| (depots.into(), Seconds(120)));
    let problem = Transfer { params, method: &EXACT, budget: request.budget, districts: 1, is_reported: true };
    (fixture, problem, keys)
}

#[test]
fn the_score_equals_the_reference_and_its_shares_add_up() {
    let (mut binding, mut unmet) = (0, 0);
    check(600, (40..100_usize, seeds()), |(rows, seed)| {
        let (fixture, problem, keys) = transfer(seed, rows);
        let (study, plans) = (fixture.study(), every_plan(&fixture.area, &keys, true));
        let Some(plan) = plans.get(seed as usize % plans.len().max(1)) else { return };
        let evaluation = problem.score(study, plan, &Team::default()).unwrap();
        let expected = reference::value(&problem.params, study, plan);
        assert_same(
            evaluation.objective.filter(|_| evaluation.violations.is_empty()),
            expected,
            1e-8,
            &format!("seed {seed}"),
        );
        unmet += usize::from(expected.is_none());
        if expected.is_some() {
            let metric = |name: &str| evaluation.metrics[name].as_f64().unwrap();
            let indirect = metric("ground_indirect_share") + metric("air_indirect_share");
            let (margins, lost) =
                (2.5 * problem.params.flight_margin, metric("on_time_share") - metric("pathways_on_time_share"));
            assert!((-1e-8..margins).contains(&lost), "seed {seed}: {lost}");
            let total = |table: &str| {
                let flows = evaluation.metrics[table].as_object().unwrap().values();
                flows.map(|flow| flow["patients"].as_f64().unwrap()).sum::<f64>() / metric("patients")
            };
            assert!((total("by_flow") - 1.0).abs() < 1e-6 && (total("by_transfer") - indirect).abs() < 1e-6);
            assert!((metric("direct_share") + indirect - 1.0).abs() < 1e-8);
            assert!((metric("ground_transfer_share") + metric("air_transfer_share") - indirect).abs() < 1e-8);
            assert!(
                evaluation.metrics["by_base"]
                    .as_object()
                    .unwrap()
                    .values()
                    .all(|base| base["utilization"].as_f64().unwrap() < 1.0 + 1e-7)
            );
            binding += usize::from(
                indirect > 0.0 && (metric("direct_share") - problem.params.transport.direct_share).abs() < 1e-8,
            );
        }
    });
    assert!(binding > 10 && unmet > 5, "{binding} and {unmet}");
}

#[test]
fn every_cut_holds_at_every_plan() {
    check(60, (10..40_usize, seeds()), |(rows, seed)| {
        let (fixture, problem, keys) = transfer(seed, rows);
        let (study, sites) = (fixture.study(), problem.params.transport.changes.sites(&fixture.area));
        let random = &mut stream(seed, &[6]);
        let point: Vec<f64> =
            sites.upper.iter().map(|&most| f64::from(most) * pick(random, &[0.0, 0.3, 0.55, 1.0])).collect();
        let stage = FlowSubproblem::new(&problem.params, study, sites);
        let (cuts, _) = stage.cuts(&point, &mut stage.warm_start(), &Team::default()).unwrap();
        for plan in every_plan(&fixture.area, &keys, true).iter().step_by(3) {
            let upgrades =
                plan.kinds.iter().zip(fixture.area.today().kinds).map(|(now, before)| f64::from(*now != before));
            let at: Vec<f64> = as_point(&plan.helicopters).into_iter().chain(upgrades).collect();
            let mut prices = vec![0.0; plan.helicopters.len()];
            cuts.iter().flat_map(|cut| &cut.flight_prices).for_each(|&(base, price)| prices[base] = price);
            let gains: f64 = cuts
                .iter()
                .map(|cut| cut.constant + cut.gains.iter().map(|&(site, gain)| gain * at[site]).sum::<f64>())
                .sum();
            let flights: f64 = prices.iter().zip(&at).map(|(price, count)| price * count * stage.shape().flights).sum();
            let bound = (gains + flights - cuts[0].direct_price * stage.shape().direct) / fixture.severe();
            assert!(
                reference::value(&problem.params, study, plan).is_none_or(|value| value <= bound + 1e-8),
                "seed {seed}"
            );
        }
    });
}

#[test]
fn exact_equals_enumeration_and_makes_no_idle_change() {
    check(120, (8..25_usize, seeds()), |(rows, seed)| {
        let (fixture, problem, keys) = transfer(seed, rows);
        let (study, case) = (fixture.study(), format!("seed {seed}\n{keys}"));
        let values: Vec<(f64, Plan)> = every_plan(&fixture.area, &keys, true)
            .into_iter()
            .filter_map(|plan| Some((reference::value(&problem.params, study, &plan)?, plan)))
            .collect();
        let optimum = values.iter().map(|(value, _)| *value).reduce(f64::max);
        assert_same(fixture.check(&MODEL, &problem, optimum), optimum, 1e-7, &case);
        if seed % 10 == 0 {
            check_resuming(|| (&problem as &dyn Problem).solver(study));
        }
        let mut solver = (&problem as &dyn Problem).solver(study);
        solve(&mut *solver);
        assert_same(solver.progress().bound, optimum, 1e-6, &case);
        if values.iter().any(|(value, plan)| *plan == fixture.area.today() && Some(value + 1e-10) >= optimum) {
            assert!(matches!(result(&*solver), SolveResult::Plan(plan) if plan == fixture.area.today()), "{case}");
        }
    });
}

#[test]
fn the_alternatives_and_the_program_are_true_to_enumeration() {
    check(60, (8..25_usize, seeds()), |(rows, seed)| {
        let (fixture, problem, keys) = transfer(seed, rows);
        fixture.check_against(
            &MODEL,
            &Transfer { is_reported: false, ..problem },
            every_plan(&fixture.area, &keys, true),
        );
    });
}

#[test]
fn districts_give_a_true_bound_and_mostly_the_optimum() {
    let (mut solved, mut matched) = (0, 0);
    check(120, (8..25_usize, seeds()), |(rows, seed)| {
        let (fixture, problem, keys) = transfer(seed, rows);
        let (study, problem) = (fixture.study(), Transfer { districts: 3, ..problem });
        let plans = every_plan(&fixture.area, &keys, true);
        let optimum = plans.iter().filter_map(|plan| reference::value(&problem.params, study, plan)).reduce(f64::max);
        let found = fixture.check(&MODEL, &problem, optimum);
        solved += usize::from(optimum.is_some());
        matched += usize::from(found.zip(optimum).is_some_and(|(found, optimum)| found > optimum - 1e-3));
        if seed % 10 == 0 {
            check_resuming(|| (&problem as &dyn Problem).solver(study));
        }
    });
    assert!(10 * matched > 7 * solved, "{matched} of {solved}");
}

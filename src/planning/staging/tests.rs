use itertools::Itertools;
use rand::RngExt;

use super::node::sites;
use super::*;
use crate::area::Kind;
use crate::base::property::{check, seeds};
use crate::numerics::random::{Generator, stream};
use crate::planning::fixtures::{Fixture, check_resuming, every_plan, pick, result, solve};
use crate::planning::uncertainty::Subject;
use crate::planning::{Budget, Model, Request};

/// Each period's keys, with limits that mostly grow.
fn keys_of(model: &str, fixture: &Fixture, random: &mut Generator) -> Vec<String> {
    let (by_budget, volume) = (random.random_bool(0.3), (pick(random, &[0.0, 0.0, 0.15]) * fixture.severe()).ceil());
    let keys = |period: u32| {
        let (centres, fleet) = (1 + period.min(random.random_range(1..4)), period.min(random.random_range(1..3)));
        let limits = match (model, by_budget) {
            (_, true) => format!("cost_major = 2\ncost_intermediate = 0\ncost_helicopter = 1\nbudget = {}", 2 * period),
            ("mistriage", _) => format!("max_centers = {centres}"),
            ("coverage", _) => format!("centers = {centres}\ndepots = {fleet}"),
            _ => format!("centers = {centres}\nhelicopters = {fleet}"),
        };
        let own = match model {
            "mistriage" => format!("access_min = 18\nmax_flights = 0\nmin_volume = {volume}"),
            "coverage" => "standard_min = 14".to_owned(),
            _ => format!(
                "standard_min = {}\nair_overhead_min = 6\ncapacity_per_day = {}\ndemand_scale = 1.{period}",
                [22, 13, 18][period as usize],
                [1000, 1000, 25][period as usize]
            ),
        };
        format!("{limits}\n{own}\n")
    };
    (0..3).map(keys).collect()
}

/// Gives the trees that had to branch, and checks each against every nested series of plans.
fn check_against_enumeration(
    name: &str,
    method: &'static str,
    (hospitals, bases, rows): (usize, usize, usize),
    cases: u32,
    gap: f64,
) -> usize {
    let (model, mut branched) = (Model::named(name).unwrap(), 0);
    check(cases, seeds(), |seed| {
        let random = &mut stream(seed, &[]);
        let mut fixture = Fixture::random(random, hospitals, rows).with_bases(random, bases);
        fixture.area.demand.iter_mut().for_each(|row| row.weight = f64::from(random.random_range(1..9)));
        let (keys, weights, sign) =
            (keys_of(name, &fixture, random), pick(random, &[[0.25, 0.25, 0.5], [0.6, 0.3, 0.1]]), model.sense.sign());
        let (fixture, tables) = (&fixture, &Default::default());
        let configure = move |keys: &str, fixings: &[(usize, bool)]| {
            let request = fixture.request(model.method(method).unwrap(), tables);
            let budget = Budget { gap, max_rounds: Some(if name == "congestion" { 30 } else { 1 }), ..request.budget };
            fixture.read(keys, |keys| (model.configure)(&Request { budget, fixings, ..request }, keys))
        };
        let (problems, today) = (keys.iter().map(|keys| configure(keys, &[])).collect_vec(), fixture.area.today());
        let subject = |period: usize| Subject { problem: &*problems[period], study: fixture.study() };

        // The least loss of a series that ends at each plan, period by period.
        let fleets = (0..1_u32 << bases).map(|bits| (0..bases).map(|base| bits >> base & 1).collect_vec());
        let plans = every_plan(hospitals, &[Kind::Plain, Kind::Major]).cartesian_product(fleets);
        let plans = plans
            .map(|(kinds, helicopters)| Plan {
                helicopters,
                ..today.clone().with_majors(|at| kinds[at] == Kind::Major)
            })
            .collect_vec();
        let mut least = vec![0.0; plans.len()];
        for (period, weight) in weights.into_iter().enumerate() {
            let ending = |plan: &Plan| {
                let is_within = |other: &Plan| period == 0 || sites(other).zip(sites(plan)).all(|(was, is)| is || !was);
                let before = plans
                    .iter()
                    .zip(&least)
                    .filter(|(other, _)| is_within(other))
                    .fold(f64::INFINITY, |a, b| a.min(*b.1));
                let score = subject(period).score(plan).unwrap();
                if score.violations.is_empty() {
                    before + weight * sign * score.objective.unwrap()
                } else {
                    f64::INFINITY
                }
            };
            least = plans.iter().map(ending).collect();
        }
        let optimum = least.into_iter().fold(f64::INFINITY, f64::min);

        let alone = problems.iter().map(|problem| {
            let mut solver = problem.solver(fixture.study());
            solve(&mut *solver);
            if let SolveResult::Plan(plan) = result(&*solver) { Some((plan, solver.progress().bound)) } else { None }
        });
        let Some(alone) = alone.collect::<Option<Vec<_>>>() else { return assert_eq!(optimum, f64::INFINITY) };
        let start = || {
            let period = |(at, (plan, bound)): (usize, &(Plan, Option<f64>))| {
                let keys = &keys[at];
                Period {
                    alone: Assumption { label: at.to_string(), subject: subject(at), plan: plan.clone() },
                    weight: weights[at],
                    bound: *bound,
                    narrowed: Box::new(move |fixings| configure(keys, fixings)),
                }
            };
            staged_solver(alone.iter().enumerate().map(period).collect(), model.sense, gap, 5000).unwrap()
        };
        let mut solver = start();
        solve(&mut *solver);
        branched += usize::from(solver.progress().progress > 0.0);
        match result(&*solver) {
            SolveResult::Evaluated(_, evaluation) => {
                let [found, bound] =
                    ["staged_objective", "staged_bound"].map(|name| sign * evaluation.metrics[name].as_f64().unwrap());
                let slack = 1e-8 + 2.0 * gap * optimum.abs();
                assert!(
                    (found - optimum).abs() <= slack && bound <= optimum + 1e-6 && bound >= found - slack,
                    "seed {seed}: {found}, {bound}, {optimum}"
                );
            }
            other => assert!(matches!(other, SolveResult::Impossible(..)) && optimum == f64::INFINITY, "seed {seed}"),
        }
        if seed.is_multiple_of(8) {
            check_resuming(start);
        }
    });
    branched
}

#[test]
fn staged_plans_equal_enumeration() {
    let branched = [
        check_against_enumeration("mistriage", "exact", (7, 0, 80), 50, 0.0),
        check_against_enumeration("coverage", "exact", (5, 3, 60), 50, 0.0),
        check_against_enumeration("congestion", "sqrt", (5, 2, 30), 16, 1e-4),
    ];
    assert!(branched.iter().all(|&count| count > 0), "{branched:?}");
}

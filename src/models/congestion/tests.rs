use itertools::Itertools;
use rand::RngExt;

use super::annealing::SiteAnnealing;
use super::cover_bound::CoverBound;
use super::envelopes::{chord, flight_cost, price_at};
use super::greedy::{Catchment, GreedyFlows};
use super::reduction::Instance;
use super::relaxation::SqrtRelaxation;
use super::{CongestionParams, MODEL};
use crate::algorithms::branch_and_cut::BranchAndCut;
use crate::algorithms::districts::SiteMoves;
use crate::algorithms::solver::SolveResult;
use crate::algorithms::solver::solver;
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::property::{check, seeds};
use crate::numerics::queueing::erlang_c;
use crate::numerics::random::{Generator, stream};
use crate::planning::circuit::DAY;
use crate::planning::fixtures::{Fixture, check_resuming, check_tree, every_plan, pick, result, solve, some_lines};
use crate::planning::{Budget, EVALUATE, Problem, Request};

const GAP: f64 = 1e-4;

fn tiny(random: &mut Generator, hospitals: usize, rows: usize, bases: usize) -> Fixture {
    let mut fixture = Fixture::random(random, hospitals, rows).with_bases(random, bases);
    fixture.area.demand.iter_mut().for_each(|row| (row.weight, row.severe) = (random.random_range(0.5..12.0), true));
    fixture.area.bases[0].roof = pick(random, &[None, Some(0)]);
    fixture.area.hospitals[1].capacity.per_day = pick(random, &[None, Some(6.0)]);
    fixture
}

fn problem(fixture: &Fixture, method: &'static str, keys: &str) -> Box<dyn Problem> {
    let tables = Default::default();
    let request = fixture.request(MODEL.method(method).unwrap(), &tables);
    // A wide search gets masters that run out of nodes, so that it splits its subproblems.
    let max_nodes = keys.contains("subproblems").then_some(1);
    let max_rounds = Some(if method == "sqrt" { 30 } else { 5 });
    let budget = Budget { gap: GAP, max_rounds, max_nodes, ..request.budget };
    fixture.read(keys, |keys| (MODEL.configure)(&Request { budget, ..request }, keys))
}

/// The reference evaluator: the best flows that a seeded hill climb finds, straight from the model's definition.
fn reference_value(fixture: &Fixture, keys: &str, plan: &Plan, seed: u64) -> f64 {
    let (params, study) = (
        fixture.read(keys, |keys| CongestionParams::read(&fixture.request(&EVALUATE, &Default::default()), keys)),
        fixture.study(),
    );
    let bases = (0..plan.helicopters.len()).filter(|&base| plan.helicopters[base] > 0).collect_vec();
    let mut routes = Vec::new();
    for (row, centre) in (0..fixture.area.demand.len()).cartesian_product(plan.of_kind(Kind::Major).collect_vec()) {
        match params.circuit.can_drive(fixture.travel.drive.leg(row, centre)) {
            true => routes.push((row, centre, None)),
            false => routes
                .extend(params.circuit.flights(study, row, centre, &bases).map(|flight| (row, centre, Some(flight)))),
        }
    }
    // Cuts flows back to within each row's patients and each centre's room, and gives their value.
    let value = |flows: &mut [f64]| {
        for side in 0..2 {
            let zone = |route: &(usize, usize, _)| [route.0, route.1][side];
            let mut sums = vec![0.0; fixture.area.demand.len() + plan.kinds.len()];
            routes.iter().zip(&*flows).for_each(|(route, flow)| sums[zone(route)] += flow);
            for (route, flow) in routes.iter().zip(&mut *flows) {
                let most = [fixture.area.demand[route.0].weight, params.capacities[route.1]][side];
                *flow *= (most / sums[zone(route)]).min(1.0);
            }
        }
        let (mut driven, mut loads) = (0.0, vec![(0.0, 0.0); plan.helicopters.len()]);
        for (&(_, _, flight), flow) in routes.iter().zip(&*flows) {
            match flight {
                Some(flight) => {
                    loads[flight.base] =
                        (loads[flight.base].0 + flow, loads[flight.base].1 + flow * f64::from(flight.busy) / DAY)
                }
                None => driven += flow,
            }
        }
        driven
            + loads
                .iter()
                .zip(&plan.helicopters)
                .map(|(load, &count)| load.0 * (1.0 - erlang_c(count, load.1)))
                .sum::<f64>()
    };
    let (random, mut flows, mut best) = (&mut stream(seed, &[]), vec![0.0; routes.len()], 0.0);
    for step in (0..if routes.is_empty() { 0 } else { 60_000 }).map(|step| 3.0 * 0.9998_f64.powi(step)) {
        let (mut next, size) = (flows.clone(), step * 10.0_f64.powf(random.random_range(-2.0..0.5)));
        for _ in 0..random.random_range(1..5) {
            let at = random.random_range(0..routes.len());
            next[at] = (next[at] + pick(random, &[size, -size])).max(0.0);
        }
        let found = value(&mut next);
        if found >= best {
            (best, flows) = (found, next);
        }
    }
    best
}

const SCALE: &str = "standard_min = 30\nair_overhead_min = 10\nturnaround_min = 20\n";

#[test]
fn the_evaluator_agrees_with_a_reference_hill_climb() {
    check(30, (3..7_usize, seeds()), |(rows, seed)| {
        let random = &mut stream(seed, &[]);
        let fixture = tiny(random, 3, rows, 2);
        let plan = Plan {
            helicopters: vec![pick(random, &[1, 2]), pick(random, &[0, 1, 3])],
            ..fixture.area.today().with_majors(|at| at < 2)
        };
        let keys = format!("{SCALE}capacity_per_day = {}", pick(random, &[10, 50]));
        let evaluation =
            problem(&fixture, EVALUATE.name, &keys).score(fixture.study(), &plan, &Team::default()).unwrap();
        let (found, bound, reference) = (
            evaluation.objective.unwrap(),
            evaluation.metrics["flows_bound"].as_f64().unwrap(),
            (0..3).map(|start| reference_value(&fixture, &keys, &plan, start)).fold(0.0, f64::max),
        );
        assert!(
            reference <= bound + 1e-6 && bound <= found * (1.0 + GAP) + 1e-6 && found <= 1.01 * reference,
            "seed {seed}: {found}, {bound}, {reference}"
        );
    });
}

#[test]
fn no_bound_cuts_off_the_optimum_and_sqrt_proves_it() {
    check(24, (5..11_usize, seeds()), |(rows, seed)| {
        let random = &mut stream(seed, &[1]);
        let (fixture, per_base) = (tiny(random, 4, rows, 3), pick(random, &[1, 1, 2]));
        let lines = [
            (0.8, "centers = 2"),
            (0.8, "helicopters = 2"),
            (0.5, "capacity_per_day = 15"),
            (0.2, "keep = [\"B0\"]"),
            (0.3, "forbid = [\"H0\"]"),
            (0.3, "max_changes = 1"),
        ];
        let keys = format!(
            "{SCALE}per_base = {per_base}\n{}",
            some_lines(random, &lines.map(|(chance, line)| (chance, line.to_owned())))
        );
        let (evaluator, today) = (problem(&fixture, EVALUATE.name, &keys), fixture.area.today());
        let constraints = fixture
            .read(&keys, |keys| CongestionParams::read(&fixture.request(&EVALUATE, &Default::default()), keys))
            .constraints;
        let fleets = (0..3).map(|_| 0..=per_base).multi_cartesian_product();
        let plans = every_plan(4, &[Kind::Plain, Kind::Major]).cartesian_product(fleets.collect_vec()).map(
            |(kinds, helicopters)| Plan { helicopters, ..today.clone().with_majors(|at| kinds[at] == Kind::Major) },
        );
        let allowed = plans.filter(|plan| constraints.violations(&fixture.area, plan).is_empty());
        let optimum = allowed
            .map(|plan| evaluator.score(fixture.study(), &plan, &Team::default()).unwrap().objective.unwrap())
            .reduce(f64::max);
        if let Some(optimum) = optimum {
            let (tables, study) = (Default::default(), fixture.study());
            let request = fixture.request(&MODEL.methods[0], &tables);
            let request = Request { budget: Budget { gap: GAP, ..request.budget }, ..request };
            let params = fixture.read(&keys, |keys| CongestionParams::read(&request, keys));
            if per_base == 1 {
                check_tree(&SqrtRelaxation::new(Instance::full(&params, study, None).unwrap()), Some(optimum));
            }
            let search = std::sync::Arc::new(SiteAnnealing::new(&params, study, Some(2)));
            let whole = solver(BranchAndCut::new(search.clone(), || CoverBound::new(search), request.budget.limits()));
            let by_districts = problem(&fixture, "sqrt", &format!("{keys}\n'solve.districts' = 2"));
            for (mut large, least) in [(whole, 0.98), (by_districts.solver(study), 0.9)] {
                solve(&mut *large);
                let SolveResult::Plan(plan) = result(&*large) else { panic!("seed {seed}: no plan") };
                let (found, progress) = (evaluator.score(study, &plan, &Team::default()).unwrap(), large.progress());
                let (value, most) = (found.objective.unwrap(), found.metrics["flows_bound"].as_f64().unwrap());
                let context = format!("seed {seed}: {value}, {progress:?} against {optimum}");
                assert!(found.violations.is_empty() && value >= least * optimum, "{context}");
                assert!(
                    progress.objective.unwrap() <= most + 1e-6 && progress.bound.unwrap() >= optimum - 1e-6,
                    "{context}"
                );
            }
        }
        for method in MODEL
            .methods
            .iter()
            .map(|method| method.name)
            .filter(|&method| method != EVALUATE.name && (method, per_base) != ("gbd", 2))
        {
            let width = if rows % 2 == 0 { "\n'solve.subproblems' = 5" } else { "" };
            let problem = problem(&fixture, method, &format!("{keys}{width}"));
            let mut solver = problem.solver(fixture.study());
            solve(&mut *solver);
            let (SolveResult::Plan(plan), Some(optimum)) = (result(&*solver), optimum) else {
                assert!(
                    optimum.is_none() && matches!(result(&*solver), SolveResult::Impossible(..)),
                    "seed {seed}, {method}"
                );
                continue;
            };
            let (evaluation, bound) =
                (problem.score(fixture.study(), &plan, &Team::default()).unwrap(), solver.progress().bound);
            let found = evaluation.objective.unwrap();
            let context = format!("seed {seed}, {method}: {found}, {bound:?} against {optimum}");
            assert!(evaluation.violations.is_empty() && found <= optimum + 1e-9, "{context}");
            assert!(bound.map_or(method == "decoupled", |bound| bound >= optimum - 1e-6), "{context}");
            assert!(solver.progress().objective.is_none_or(|claimed| claimed <= found + 1e-9), "{context}");
            assert!(method != "sqrt" || bound.unwrap() * (1.0 - GAP) <= found + 1e-6, "{context}");
        }
    });
}

#[test]
fn greedy_flows_stay_near_the_evaluator_and_never_above_it_and_an_undone_move_leaves_no_trace() {
    let (mut tried, mut near) = (0, 0);
    check(20, (20..60_usize, seeds()), |(rows, seed)| {
        let random = &mut stream(seed, &[]);
        let fixture = tiny(random, 6, rows, 5);
        let keys = format!("{SCALE}per_base = 2\ndemand_scale = 0.2\ncapacity_per_day = {}", pick(random, &[8, 500]));
        let (params, study) = (fixture.read_params(&keys, CongestionParams::read), fixture.study());
        let search = SiteAnnealing::new(&params, study, None);
        let catchment = Catchment::new(&params, study, &search.rows, &search.domain);
        let mut plan = Plan { helicopters: vec![0; 5], ..fixture.area.today().with_majors(|at| at < 2) };
        let mut flows = GreedyFlows::new(&catchment, &plan);
        for _ in 0..6 {
            let (centre, base, before) = (random.random_range(2..6), random.random_range(0..5), flows.value);
            let changes = [(0, centre, 1 - flows.count(0, centre)), (1, base, (flows.count(1, base) + 1) % 3)];
            flows.change(&changes);
            flows.undo();
            assert!((flows.value - before).abs() < 1e-9);
            flows.change(&changes);
            plan = plan.with_majors(|at| flows.count(0, at) > 0);
            plan.helicopters[base] = changes[1].2;
            let evaluation = problem(&fixture, EVALUATE.name, &keys).score(study, &plan, &Team::default()).unwrap();
            assert!(flows.value <= evaluation.metrics["flows_bound"].as_f64().unwrap() + 1e-6);
            (tried, near) = (tried + 1, near + usize::from(flows.value >= 0.98 * evaluation.objective.unwrap()));
        }
    });
    assert!(10 * near >= 9 * tried, "{near} of {tried}");
}

#[test]
fn flight_costs_and_chords_never_overstate_delay_and_meet_it_at_their_price() {
    check(2000, (1..5_u32, 0.0..20.0, 0.01..0.05, seeds()), |(count, price, low, seed): (u32, f64, f64, u64)| {
        let random = &mut stream(seed, &[]);
        let routes =
            [(); 3].map(|()| (random.random_range(0.0..3.0) * f64::from(count), low * random.random_range(1.0..2.0)));
        let (flights, workload) =
            routes.iter().fold((0.0, 0.0), |sum, (flow, busy)| (sum.0 + flow, sum.1 + flow * busy));
        let (delayed, [constant, slope]) = (flights * erlang_c(count, workload), chord(count, price, (low, 2.0 * low)));
        assert!(
            routes.iter().map(|&(flow, busy)| flow * flight_cost(count, price, busy)).sum::<f64>() - price
                <= delayed + 1e-9
        );
        assert!(constant * flights + slope * workload - price <= delayed + 1e-9);
        let own = price_at(count, flights, workload);
        assert!((flights * flight_cost(count, own, workload / flights) - own - delayed).abs() < 1e-8);
    });
}

#[test]
fn every_method_resumes_from_its_saved_state() {
    let fixture = tiny(&mut stream(3, &[]), 6, 14, 4);
    for method in MODEL.methods[..7].iter().map(|method| method.name) {
        let problem = problem(&fixture, method, &format!("{SCALE}centers = 2\nhelicopters = 2"));
        check_resuming(|| problem.solver(fixture.study()));
    }
}

#[test]
fn a_problem_with_too_many_routes_gets_a_plan_and_no_bound() {
    let fixture = Fixture::state(1).with_bases(&mut stream(1, &[]), 12);
    let problem = problem(
        &fixture,
        "no-congestion",
        "centers = 4\nhelicopters = 3\ndemand_scale = 0.1\n\"solve.max_routes\" = 1000\nkeep = [\"H7\"]",
    );
    let mut solver = problem.solver(fixture.study());
    solve(&mut *solver);
    let SolveResult::Plan(plan) = result(&*solver) else { panic!("no plan") };
    let evaluation = problem.score(fixture.study(), &plan, &Team::default()).unwrap();
    assert!(
        solver.progress().bound.is_none() && evaluation.violations.is_empty() && evaluation.objective.unwrap() > 30.0
    );
}

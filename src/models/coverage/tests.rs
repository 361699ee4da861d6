use proptest::prelude::Strategy;
use proptest::sample::select;
use rand::RngExt;

use super::*;
use crate::algorithms::branch_and_cut::{Relaxation, Tree};
use crate::algorithms::districts::{DistrictProblem, SiteMoves, Sites};
use crate::base::deadline::Deadline;
use crate::base::property::{check, seeds};
use crate::numerics::random::{Generator, stream};
use crate::planning::fixtures::{Fixture, check_tree, pick, some_lines};

/// Hospitals, bases, rows and a seed.
type Size = (usize, usize, usize, u64);

fn sizes(most_sites: usize, rows: usize) -> impl Strategy<Value = Size> {
    (2..=most_sites, 0..=most_sites, rows / 2..=3 * rows / 2, seeds())
}

fn random_problem((hospitals, bases, rows, seed): Size) -> (Fixture, String, Generator) {
    let mut generator = stream(seed, &[]);
    let random = &mut generator;
    let mut fixture = Fixture::random(random, hospitals, rows).with_bases(random, bases);
    if seed.is_multiple_of(2) {
        fixture.area.demand.iter_mut().for_each(|row| row.weight *= random.random::<f64>());
    }
    let base = |id: &str| if bases > 1 { format!(", \"{id}\"") } else { String::new() };
    let lines = [
        (1.0, format!("standard_min = {}", pick(random, &[8, 12, 15, 20]))),
        (0.9, format!("centers = {}", random.random_range(1..=3))),
        (0.9, format!("depots = {}", random.random_range(0..=bases.min(3)))),
        (0.3, format!("max_changes = {}", random.random_range(0..4))),
        (0.3, format!("max_depot_changes = {}", random.random_range(0..4))),
        (0.2, format!("keep = [\"H0\"{}]", base("B0"))),
        (0.2, format!("forbid = [\"H1\"{}]", base("B1"))),
    ];
    (fixture, some_lines(random, &lines), generator)
}

#[test]
fn the_reference_evaluator_is_the_definition_over_all_pairs_and_the_fast_one_equals_it() {
    check(120, select(vec![6, 40, 300]).prop_flat_map(|most_sites| sizes(most_sites, 200)), |size| {
        let (fixture, text, mut random) = random_problem(size);
        let (params, travel) = (fixture.read_params(&text, CoverageParams::read), &fixture.travel);
        if params.impossible(&fixture.area).is_some() {
            return;
        }
        let fast = Arc::new(FastCoverage::new(&params, fixture.study()));
        let by_districts = CoverageDistricts::new(fast.clone());
        for _ in 0..5 {
            let mut solution = switching::random_solution(&fast, &mut random);
            let [centres, depots] = solution.each_ref().map(|open| params::listed(open));
            let is_covered = |row: usize| {
                let flies = |centre: usize, depot: usize| {
                    travel.approach.leg(row, depot).seconds() + travel.flight.leg(row, centre).seconds()
                        <= params.standard
                };
                centres.iter().any(|&centre| {
                    travel.drive.leg(row, centre).within(params.standard)
                        || depots.iter().any(|&depot| flies(centre, depot))
                })
            };
            let rows = fixture.area.demand.iter().enumerate().filter(|&(row, demand)| demand.severe && is_covered(row));
            let defined = fast.share(rows.map(|(_, demand)| demand.weight).sum());
            let evaluation = reference::evaluate(&params, fixture.study(), &plan_of(&fixture.area, &solution));
            assert_eq!(evaluation.violations, []);
            assert!((evaluation.objective.unwrap() - defined).abs() < 1e-12);
            assert!((fast.share(fast.covered(&solution)) - defined).abs() < 1e-12);
            let mut moves = by_districts.moves(&fast.plan(&switching::random_solution(&fast, &mut random)), &(), true);
            let (before, changes) = (moves.value(), Sites::changes(&moves, &fast.plan(&solution)));
            assert!((fast.share(before + moves.gain(&changes)) - defined).abs() < 1e-12 && moves.value() == before);
            for (row, letter) in evaluation.pathways.chars().enumerate() {
                assert_eq!("ga".contains(letter), fixture.area.demand[row].severe && is_covered(row));
            }
            assert!(fast.share(switching::switch(&fast, &mut solution)) >= defined - 1e-12);
            assert!(params.sides.iter().zip(&solution).all(|(side, open)| side.allows(open)));
            // The paper's procedure also ends where no exchange gains.
            let published = switching::switch_as_published(&fast, &mut solution, &mut random);
            assert!(params.allows(&fixture.area, &solution));
            assert_eq!(switching::switch(&fast, &mut solution), published);
        }
    });
}

#[test]
fn every_method_is_true_to_enumeration() {
    let (mut solved, mut matched) = (0, 0);
    check(200, sizes(5, 80), |size| {
        let (fixture, text, _) = random_problem(size);
        let params = fixture.read_params(&text, CoverageParams::read);
        let subsets = |sites: usize| {
            (0..1 << sites).map(move |bits: usize| (0..sites).map(|site| bits >> site & 1 == 1).collect::<Vec<bool>>())
        };
        let choices = subsets(fixture.area.hospitals.len())
            .skip(1)
            .flat_map(|centres| subsets(fixture.area.bases.len()).map(move |depots| [centres.clone(), depots]));
        let exact = fixture.problem(&MODEL, "exact", &format!("{text}\"solve.restarts\" = 1"));
        let optimum = fixture.check_against(&MODEL, &*exact, choices.map(|solution| plan_of(&fixture.area, &solution)));

        assert_eq!(params.impossible(&fixture.area).is_some(), optimum.is_none());
        fixture.check_exact(&MODEL, &format!("{text}\"solve.restarts\" = 1"), optimum);
        let Some(optimum) = optimum else { return };
        let fast = Arc::new(FastCoverage::new(&params, fixture.study()));
        assert!(fast.share(fast.splits().upper_bound(0.0, false, &Deadline::default())) >= optimum - 1e-12);
        check_tree(&CoverageRelaxation::new(fast, None), Some(optimum));
        // Districts of a few rows each, so that most patients go to a site in another.
        let by_districts = fixture.problem(&MODEL, "concentration", &format!("{text}\"solve.districts\" = 3"));
        assert!(fixture.check(&MODEL, &*by_districts, Some(optimum)).is_some());
        let [published, switched, concentrated] = ["switching-published", "switching", "concentration"].map(|method| {
            let problem = fixture.problem(&MODEL, method, &text);
            let mut solver = problem.solver(fixture.study());
            crate::planning::fixtures::solve(&mut *solver);
            assert!(solver.progress().bound.unwrap() >= optimum - 1e-12);
            fixture.check(&MODEL, &*problem, Some(optimum)).unwrap()
        });
        assert!(published <= optimum + 1e-12 && switched <= concentrated + 1e-12 && concentrated <= optimum + 1e-12);
        solved += 1;
        matched += usize::from(concentrated > optimum - 1e-9);
    });
    assert!(solved > 120 && matched + 3 >= solved, "{matched} of {solved}");
}

#[test]
fn the_lagrangian_tree_proves_what_the_linear_programs_do() {
    check(40, (6..=14_usize, 6..=20_usize, 60..=200_usize, seeds()), |size| {
        let (fixture, _, mut random) = random_problem(size);
        let [centres, depots] = [(); 2].map(|()| random.random_range(1..=4));
        let text = format!("standard_min = {}\ncenters = {centres}\ndepots = {depots}", pick(&mut random, &[10, 16]));
        let params = fixture.read_params(&text, CoverageParams::read);
        let fast = Arc::new(FastCoverage::new(&params, fixture.study()));
        let solution = switching::random_solution(&fast, &mut random);
        assert!((fast.splits().covered(|side, site| solution[side][site]) - fast.covered(&solution)).abs() < 1e-9);
        let linear = CoverageRelaxation::new(fast.clone(), Some(solution.map(|sites| vec![true; sites.len()])));
        let (mut tree, limits) = (
            Tree::new(&linear, None).unwrap(),
            Limits { gap: 0.0, nodes: None, work: u64::MAX, width: 1, is_timed: false },
        );
        tree.solve_serially(&linear, limits, &Deadline::default()).unwrap();
        check_tree(&CoverageRelaxation::new(fast, None), tree.incumbent().map(|(value, _)| linear.objective(value)));
    });
}

#[test]
fn swaps_keep_the_sparse_gains_equal_to_the_evaluator_and_annealing_reaches_the_optimum() {
    let mut searched = 0;
    check(60, (15..=40_usize, 150..=400_usize, seeds()), |(hospitals, rows, seed)| {
        let (fixture, _, mut random) = random_problem((hospitals, 0, rows, seed));
        let text = format!("standard_min = 12\ndepots = 0\ncenters = {}\nforbid = [\"H1\"]", random.random_range(2..6));
        let params = fixture.read_params(&text, CoverageParams::read);
        let fast = FastCoverage::new(&params, fixture.study());
        let Some(covering) = covering::Covering::new(&fast) else { return };
        let mut openings = covering::Openings::new(&covering, &vec![0; covering.room]);
        for _ in 0..50 {
            let (slot, site) = (random.random_range(0..covering.room), random.random_range(0..covering.sites()));
            let promised = openings.covered + f64::from(openings.change(slot, site));
            openings.swap(slot, site as u16);
            let covered = fast.covered(&covering.solution(&fast, &openings.sites));
            assert!((openings.covered - covered).abs() < 1e-6 && (promised - covered).abs() < 1e-2);
        }
        let [best, _] = annealing::improve(&covering, None, &[], &mut random, &Deadline::default());
        let annealed = fast.share(fast.covered(&covering.solution(&fast, &best)));
        check_tree(&CoverageRelaxation::new(Arc::new(fast), None), Some(annealed));
        searched += 1;
    });
    assert!(searched > 30, "{searched}");
}

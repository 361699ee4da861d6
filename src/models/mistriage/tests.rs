use proptest::prelude::{Just, Strategy, any, prop_oneof};
use rand::RngExt;

use super::params::TriageCounts;
use super::*;
use crate::algorithms::local_search::{AcceptanceThreshold, DeltaEvaluator, Move, SearchProblem};
use crate::area::Kind;
use crate::area::{Demand, Hospital, Leg, Matrix, Point, Seconds, Travel};
use crate::base::property::{check, seeds};
use crate::numerics::random::{Generator, stream};
use crate::numerics::simd::Isa;
use crate::planning::fixtures::{Fixture, assert_recovered, check_tree, every_plan, pick, random_rules, solve};
use crate::planning::siting::{Scope, VolumeBounds, VolumeConstraints};

const PLAIN_OR_MAJOR: [Kind; 2] = [Kind::Plain, Kind::Major];

fn params(fixture: &Fixture, access: f64, bypass: f64, overhead: f64) -> MistriageParams {
    let keys = format!(
        "access_min = {access:?}\nbypass_min = {bypass:?}\nair_overhead_min = {overhead:?}\nmax_flight_share = inf"
    );
    fixture.read_params(&keys, MistriageParams::read)
}

fn rules(fixture: &Fixture, keys: &str) -> Rules {
    fixture.read(keys, |keys| Rules::read(keys, &fixture.area, Scope::Majors))
}

fn plan_of(fixture: &Fixture, kinds: &[Kind]) -> Plan {
    fixture.area.today().with_majors(|hospital| kinds[hospital] == Kind::Major)
}

fn random_params(random: &mut Generator, fixture: &Fixture) -> MistriageParams {
    let (severe, hospitals) = (fixture.severe(), fixture.area.hospitals.len());
    let least = pick(random, &[0.0, 0.0, 0.05, 0.2]) * severe;
    let most = pick(random, &[None, None, Some(0.35), Some(0.6)]).map(|share| share * severe);
    MistriageParams {
        under_weight: pick(random, &[0.0, 0.5, 0.8, 0.8, 1.0]),
        max_flights: pick(random, &[None, Some(0.0), Some(0.03), Some(0.1), Some(0.3)])
            .map(|share| (share * severe) as u64),
        volumes: VolumeConstraints::new(
            &fixture.area,
            [VolumeBounds::NONE, VolumeBounds::NONE, VolumeBounds::new(least, most)],
        ),
        max_centers: pick(random, &[None, None, Some(2), Some(hospitals as u64 / 3)]),
        rules: rules(fixture, pick(random, &["", "", "max_changes = 1", "max_changes = 3"])),
        ..params(
            fixture,
            pick(random, &[0.0, 15.0, 25.0, 30.0, 45.0, 5000.0]),
            pick(random, &[-10.0, -5.0, -0.02, 0.0, 5.0]),
            pick(random, &[0.0, 5.0, 15.0]),
        )
    }
}

/// Hospitals, rows and a seed, for problems small enough to enumerate.
fn small_sizes() -> impl Strategy<Value = (usize, usize, u64)> {
    (2..=10_usize, 40..=80_usize, seeds())
}

/// A problem with every kind of constraint.
fn small_problem((hospitals, rows, seed): (usize, usize, u64)) -> (Fixture, MistriageParams) {
    let random = &mut stream(seed, &[7]);
    let fixture = Fixture::random(random, hospitals, rows);
    let mut params = random_params(random, &fixture);
    let [keep, forbid] = [(0..1, 0.3), (1..hospitals, 0.1)].map(|(some, chance)| {
        some.filter(|_| random.random_bool(chance)).map(|at| format!("H{at}")).collect::<Vec<_>>()
    });
    let changes = params.rules.max_changes.map_or("inf".into(), |most| most.to_string());
    params.rules = rules(&fixture, &format!("keep = {keep:?}\nforbid = {forbid:?}\nmax_changes = {changes}"));
    (fixture, params)
}

/// The same, with weights that are not whole, rules on change, and volume bounds that differ by hospital.
fn small_problem_with_rules((hospitals, rows, seed): (usize, usize, u64)) -> (Fixture, MistriageParams) {
    let random = &mut stream(seed, &[8]);
    let mut fixture = Fixture::random(random, hospitals, rows);
    fixture.area.demand.iter_mut().for_each(|row| row.weight *= pick(random, &[1.0, 1.0, 0.25, 2.7]));
    let keys = random_rules(&mut fixture.area, seed, random);
    let mut params = MistriageParams { rules: rules(&fixture, &keys), ..random_params(random, &fixture) };
    params.volumes = params.volumes.widened(&fixture.area, |hospital| (hospital * hospital) as i64 % 5);
    (fixture, params)
}

fn enumerated_optimum(fixture: &Fixture, params: &MistriageParams) -> Option<f64> {
    let scores = every_plan(fixture.area.hospitals.len(), &PLAIN_OR_MAJOR)
        .map(|kinds| evaluation::evaluate(params, fixture.study(), &plan_of(fixture, &kinds)));
    scores
        .filter(|evaluation| evaluation.violations.is_empty())
        .filter_map(|evaluation| evaluation.objective)
        .reduce(f64::min)
}

/// An area from rows of (severe, weight, drives, flights), in minutes.
fn by_hand<const N: usize>(rows: &[(bool, f64, [u16; N], [u16; N])]) -> Fixture {
    let point = Point { lat: 0.0, lon: 0.0 };
    let hospital = |index| {
        (
            format!("H{index}"),
            Hospital {
                name: format!("H{index}"),
                point,
                kind: Kind::Plain,
                capacity: Default::default(),
                profile: Default::default(),
            },
        )
    };
    let demand =
        rows.iter().map(|&(severe, weight, ..)| Demand { point, weight, severe, ..Demand::default() }).collect();
    let area =
        Area { hospitals: (0..N).map(hospital).collect(), demand, regions: vec!["all".into()], ..Area::default() };
    let matrix =
        |minutes: Vec<u16>| Matrix::new(minutes.into_iter().map(|minutes| Leg(60 * minutes)).collect::<Vec<_>>(), N);
    let (drive, flight) =
        (matrix(rows.iter().flat_map(|row| row.2).collect()), matrix(rows.iter().flat_map(|row| row.3).collect()));
    Fixture { area, travel: Travel { drive, flight, ..Travel::default() } }
}

#[test]
fn table_9_of_the_paper() {
    // Severe; to the centre by road and by air; to the non-centre by road; then driven, flown, under- or over-triaged.
    // The table's fifth row is over-triaged, but only its 14 minutes survive in our copy; the last row stands in for it.
    let table = [
        (true, 25, 10, 45, [1, 0, 0, 0]),
        (true, 40, 15, 55, [0, 1, 0, 0]),
        (true, 80, 35, 24, [0, 0, 1, 0]),
        (false, 30, 0, 16, [0, 0, 0, 0]),
        (false, 14, 0, 30, [0, 0, 0, 1]),
    ];
    for (severe, road, air, elsewhere, expected) in table {
        let fixture = by_hand(&[(severe, 1.0, [road, elsewhere], [air, 0])]);
        let triage =
            reference::triage(&params(&fixture, 30.0, 15.0, 10.0), fixture.study(), &[Kind::Major, Kind::Plain]);
        assert_eq!(
            [triage.centres[0].driven, triage.centres[0].flown, triage.total.under, triage.total.over],
            expected
        );
    }
}

#[test]
fn thresholds_include_their_ends_and_ties_go_to_the_earlier_row() {
    let fixture = by_hand(&[
        (true, 1.0, [30, 30, 5], [99; 3]),
        (true, 1.0, [31, 31, 5], [20, 20, 1]),
        (false, 1.0, [5, 5, 20], [0; 3]),
    ]);
    let triage = reference::triage(
        &params(&fixture, 30.0, 15.0, 10.0),
        fixture.study(),
        &[Kind::Major, Kind::Major, Kind::Plain],
    );
    assert_eq!((triage.centres[0].driven, triage.centres[0].flown, triage.centres[1].volume()), (1, 1, 0));
    assert_eq!(triage.total, TriageCounts { severe: 2, others: 1, under: 0, over: 0 });
}

#[test]
fn flights_run_out_in_table_order_and_within_a_row() {
    let fixture = by_hand(&[
        (true, 2.0, [50, 60, 5], [19, 18, 1]),
        (true, 5.0, [50, 60, 5], [19, 18, 1]),
        (true, 1.0, [60, 50, 5], [1; 3]),
    ]);
    let params = MistriageParams { max_flights: Some(4), ..params(&fixture, 30.0, 0.0, 10.0) };
    let triage = reference::triage(&params, fixture.study(), &[Kind::Major, Kind::Major, Kind::Plain]);
    assert_eq!(
        triage.centres.iter().map(|intake| (intake.flown, intake.transferred)).collect::<Vec<_>>(),
        [(0, 3), (4, 1), (0, 0)]
    );
    assert_eq!(params.objective(&triage.total), 0.8 * 0.5);
}

/// Checks a property on areas of 2 to 600 hospitals, with each instruction set.
fn on_random_areas(
    property: impl Fn(
        &FastMistriage<'_>,
        &dyn Fn(&[Kind], &[i64], crate::algorithms::local_search::Score),
        Vec<Kind>,
        &mut Generator,
    ),
) {
    // A rank is one byte, so sizes near 256 hospitals matter. Over 4,096 severe rows make a second group of blocks.
    let sizes = prop_oneof![
        10 => (2..10_usize, 1..=65_usize),
        15 => (10..=60_usize, 120..=700_usize),
        10 => (254..=258_usize, 120..=140_usize),
        5 => (500..=600_usize, 120..=150_usize),
        1 => (Just(30_usize), Just(9000_usize)),
    ];
    check(160, (sizes, any::<bool>(), seeds()), |((hospitals, rows), has_rules, seed)| {
        let random = &mut stream(seed, &[]);
        let mut fixture = Fixture::random(random, hospitals, rows);
        let keys = has_rules.then(|| random_rules(&mut fixture.area, seed, random));
        let mut params = random_params(random, &fixture);
        // Cases with rules on change also have volume bounds that differ from hospital to hospital.
        if let Some(keys) = keys {
            params.rules = rules(&fixture, &keys);
            params.volumes = params.volumes.widened(&fixture.area, |hospital| (hospital * hospital) as i64 % 97);
        }
        for isa in Isa::available() {
            let study = StudyData { isa, ..fixture.study() };
            let equals_reference = |kinds: &[Kind], volumes: &[i64], score| {
                let centres = reference::triage(&params, study, kinds).centres;
                let expected: Vec<i64> =
                    centres.iter().map(|intake| i64::from(params.volumes.is_bounded()) * intake.volume()).collect();
                assert_eq!(
                    (volumes, score),
                    (&expected[..], reference::score(&params, study, kinds)),
                    "{}",
                    isa.name()
                );
            };
            let share = pick(random, &[0.0, 0.005, 0.1, 0.3, 0.95]);
            let mut kinds: Vec<Kind> =
                (0..hospitals).map(|_| PLAIN_OR_MAJOR[usize::from(random.random_bool(share))]).collect();
            kinds[random.random_range(0..hospitals)] = Kind::Major;
            if params.rules.domains().iter().all(|kinds| !kinds.is_empty()) {
                property(&FastMistriage::new(&params, study), &equals_reference, kinds, random);
            }
        }
    });
}

#[test]
fn the_fast_evaluator_equals_the_reference() {
    on_random_areas(|fast, equals_reference, mut kinds, random| {
        for _ in 0..10 {
            equals_reference(&kinds, &fast.evaluate(&kinds, |_, _, volumes| volumes.to_vec()), fast.score(&kinds));
            let site = random.random_range(0..kinds.len());
            kinds[site] = Kind::Major;
        }
    });
}

#[test]
fn accepted_and_rejected_moves_leave_the_delta_evaluator_equal_to_the_reference() {
    on_random_areas(|fast, equals_reference, kinds, random| {
        let mut delta = fast.delta_evaluator(&kinds);
        for _ in 0..60 {
            equals_reference(delta.kinds(), delta.volumes(), delta.score());
            let kinds = delta.kinds().to_vec();
            let centres: Vec<usize> = (0..kinds.len()).filter(|&site| kinds[site] == Kind::Major).collect();
            let (centre, other) = (pick(random, &centres), random.random_range(0..kinds.len()));
            let step = match (kinds[other], random.random_range(0..4)) {
                (Kind::Major, _) | (_, 0) => Move::set(&kinds, centre, Kind::Plain),
                (_, 1) => Move::set(&kinds, other, Kind::Major),
                _ => Move::exchange(&kinds, centre, other),
            };
            let mut after = kinds.clone();
            step.apply(&mut after);
            let no_worse = AcceptanceThreshold::new(0.01, delta.score().objective + 0.01 * delta.score().violation);
            let threshold = pick(random, &[AcceptanceThreshold::ANY, AcceptanceThreshold::ANY, no_worse]);
            let should_pass = after.contains(&Kind::Major) && threshold.accepts(fast.score(&after));
            assert_eq!(delta.attempt(step, &threshold), should_pass);
            assert_eq!(delta.kinds(), if should_pass { &after } else { &kinds });
        }
    });
}

fn problem(params: &MistriageParams, method: &'static str, uses_reference: bool) -> Mistriage {
    let (fixture, tables) = (Fixture::random(&mut stream(0, &[]), 2, 1), Default::default());
    let request = fixture.request(MODEL.method(method).unwrap(), &tables);
    let effort = Effort { population: Some(8), rounds: Some(4), attraction: 2.0, ..Effort::default() };
    let mut search = fixture.read("", |keys| Search::read(&request, keys, effort, &params.rules));
    (search.tries_proof, search.proof.budget.width) = (false, 8);
    let targets = Targets { under_rate: None, over_rate: None };
    Mistriage { params: params.clone(), complete: OnceLock::new(), targets, search, uses_reference }
}

#[test]
fn exact_equals_enumeration_and_a_small_search_nearly_always_does() {
    let (mut solved, mut impossible, mut missed) = (0, 0, [0; 2]);
    check(300, (small_sizes(), any::<bool>()), |(size, is_first_order)| {
        let (fixture, params) = small_problem(size);
        let optimum = enumerated_optimum(&fixture, &params);
        let is_optimal = |method: &'static str| {
            let found = fixture.check(&MODEL, &problem(&params, method, false), optimum);
            found.zip(optimum).map_or(found == optimum, |(found, optimum)| (found - optimum).abs() < 1e-12)
        };
        assert!(is_optimal("exact"));
        missed.iter_mut().zip(["lns", "bpso"]).for_each(|(missed, method)| *missed += usize::from(!is_optimal(method)));
        if impossible::reason(&params, fixture.study()).is_none() {
            let mut relaxation = MistriageRelaxation::new(
                &params,
                fixture.study(),
                Arc::new(FastMistriage::new(&params, fixture.study())),
            );
            relaxation.is_first_order = is_first_order;
            check_tree(&relaxation, optimum);
            *if optimum.is_some() { &mut solved } else { &mut impossible } += 1;
        }
    });
    assert!(
        solved > 100 && impossible > 5 && missed.iter().all(|&missed| missed <= 1),
        "{solved} solved, {impossible} impossible, {missed:?} missed"
    );
}

#[test]
fn the_tree_equals_enumeration_under_every_rule_with_either_engine() {
    let mut solved = 0;
    check(400, (small_sizes(), any::<bool>()), |(size, is_first_order)| {
        let (fixture, params) = small_problem_with_rules(size);
        if impossible::reason(&params, fixture.study()).is_none() {
            let (study, optimum) = (fixture.study(), enumerated_optimum(&fixture, &params));
            let mut relaxation = MistriageRelaxation::new(&params, study, Arc::new(FastMistriage::new(&params, study)));
            relaxation.is_first_order = is_first_order;
            check_tree(&relaxation, optimum);
            solved += usize::from(optimum.is_some());
        }
    });
    assert!(solved > 100, "{solved}");
}

#[test]
fn the_quick_scorer_the_alternatives_and_the_program_are_true_to_enumeration() {
    check(200, (small_sizes(), any::<bool>()), |(size, has_rules)| {
        let (fixture, params) = if has_rules { small_problem_with_rules(size) } else { small_problem(size) };
        let plan = |kinds: Vec<Kind>| fixture.area.today().with_majors(|at| kinds[at] == Kind::Major);
        fixture.check_against(&MODEL, &problem(&params, "exact", false), every_plan(size.0, &PLAIN_OR_MAJOR).map(plan));
    });
}

#[test]
fn probing_keeps_every_feasible_plan() {
    let mut fixings = 0;
    check(300, (small_sizes(), any::<bool>()), |(size, has_rules)| {
        let (fixture, params) = if has_rules { small_problem_with_rules(size) } else { small_problem(size) };
        let (cuts, random) = (cuts::VolumeCuts::new(&params, fixture.study()), &mut stream(size.2, &[]));
        for kinds in every_plan(size.0, &PLAIN_OR_MAJOR) {
            if reference::score(&params, fixture.study(), &kinds).is_feasible() {
                let open: Vec<i32> = kinds.iter().map(|&kind| i32::from(kind == Kind::Major)).collect();
                let node = open.iter().map(|&open| pick(random, &[(0.0, 1.0), (open.into(), open.into())]));
                for (column, lower, upper) in cuts.probe(&node.collect::<Vec<_>>()) {
                    assert!((lower..=upper).contains(&open[column as usize]));
                    fixings += 1;
                }
            }
        }
    });
    assert!(fixings > 300, "{fixings}");
}

#[test]
fn no_cut_removes_a_feasible_plan() {
    let mut cuts = 0;
    check(300, small_sizes(), |size| {
        let ((fixture, params), random) = (small_problem(size), &mut stream(size.2, &[]));
        let (hospitals, separator) = (fixture.area.hospitals.len(), cuts::VolumeCuts::new(&params, fixture.study()));
        let rows: Vec<_> = (0..30)
            .flat_map(|_| {
                separator
                    .separate(&(0..hospitals).map(|_| pick(random, &[0.0, 0.0, 0.1, 0.9, 1.0])).collect::<Vec<_>>())
            })
            .collect();
        for kinds in every_plan(hospitals, &PLAIN_OR_MAJOR)
            .filter(|kinds| reference::score(&params, fixture.study(), kinds).is_feasible())
        {
            let point: Vec<f64> = kinds.iter().map(|&kind| f64::from(kind == Kind::Major)).collect();
            assert!(rows.iter().all(|row| row.violation(&point) < 1e-9));
            cuts += rows.len();
        }
    });
    assert!(cuts > 10_000);
}

#[test]
fn calibration_recovers_the_thresholds_that_made_the_destinations() {
    for (seed, access, bypass, flights) in [(1, 25.0, -6.0, None), (2, 38.0, 4.0, Some(20)), (3, 18.0, 0.0, Some(0))] {
        let mut fixture = Fixture::state(seed);
        let (truth, today) =
            (MistriageParams { max_flights: flights, ..params(&fixture, access, bypass, 10.0) }, fixture.area.today());
        let [centre, other] =
            [Kind::Major, Kind::Plain].map(|kind| today.of_kind(kind).next().map(|hospital| hospital as u16));
        // A row's fate is what it adds to the rows before it.
        let mut before = TriageCounts::default();
        fixture.area.demand.iter_mut().for_each(|row| row.weight = 0.0);
        for row in 0..fixture.area.demand.len() {
            fixture.area.demand[row].weight = 1.0;
            let after = reference::triage(&truth, fixture.study(), &today.kinds).total;
            let demand = &mut fixture.area.demand[row];
            demand.destination =
                if (demand.severe && after.under == before.under) || after.over > before.over { centre } else { other };
            before = after;
        }
        let start = MistriageParams { access: Seconds(2700), bypass: Seconds(600), ..truth.clone() };
        let from_rates = Targets { under_rate: Some(before.under_rate()), over_rate: Some(before.over_rate()) };
        for targets in [Targets { under_rate: None, over_rate: None }, from_rates] {
            let evaluation = calibrate::calibrate(&start, targets, fixture.study(), &today);
            assert_recovered(&evaluation, &[("access_min", access, 1.5), ("bypass_min", bypass, 1.5)]);
            assert_eq!(evaluation.objective, Some(truth.objective(&before)));
        }
    }
}

#[test]
fn the_published_swarm_gives_the_same_plan_with_either_evaluator() {
    check(20, small_sizes(), |size| {
        let (fixture, params) = small_problem(size);
        let [fast, reference] = [false, true].map(|uses_reference| {
            let problem = problem(&params, "bpso-published", uses_reference);
            let mut solver = (&problem as &dyn Problem).solver(fixture.study());
            solve(&mut *solver);
            solver.snapshot()()
        });
        assert_eq!(fast, reference);
    });
}

#[test]
fn merging_the_rows_of_each_class_changes_the_objective_of_no_plan_that_is_allowed_or_named() {
    let mut rows = [0, 0];
    for seed in 0..200 {
        let random = &mut crate::numerics::random::stream(seed, &[]);
        let fixture = Fixture::random(random, 7, 150);
        let fixings = pick(random, &["", "max_closings = 0", "max_openings = 0"]);
        let params = MistriageParams { rules: rules(&fixture, fixings), ..random_params(random, &fixture) };
        let plans =
            (1..1 << 7).map(|bits| fixture.area.today().with_majors(|at| bits >> at & 1 == 1)).collect::<Vec<_>>();
        let named = &plans[random.random_range(0..plans.len())];
        let classes = super::classes::row_classes(&params, fixture.study(), &[named]);
        let merged = crate::algorithms::demand::merged(&fixture.area, &fixture.travel, &classes);
        let on_classes = crate::planning::StudyData { area: &merged.area, travel: &merged.travel, ..fixture.study() };
        let is_allowed = |plan: &&Plan| {
            let fits = |at: usize| params.rules.fixed_major(at) != Some(plan.kinds[at] != Kind::Major);
            (0..7).all(fits)
        };
        for plan in plans.iter().filter(is_allowed).chain([named]) {
            let [whole, merged] =
                [fixture.study(), on_classes].map(|study| reference::triage(&params, study, &plan.kinds));
            assert_eq!(whole.total, merged.total, "seed {seed}");
        }
        rows = [rows[0] + classes.len(), rows[1] + merged.area.demand.len()];
    }
    assert!(2 * rows[1] < rows[0], "{rows:?}");
}

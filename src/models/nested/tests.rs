use proptest::bool::weighted;
use proptest::sample::select;
use rand::RngExt;

use super::patients::cohorts;
use super::reference::{Choices, TriageRoute};
use super::*;
use crate::algorithms::local_search::{AcceptanceThreshold, DeltaEvaluator, Move, SearchProblem};
use crate::area::{Criterion, Demand, Hospital, Kind, Leg, Matrix, Point, Travel};
use crate::base::property::{check, seeds};
use crate::numerics::random::{Generator, stream};
use crate::planning::fixtures::{Fixture, assert_recovered, check_tree, every_plan, pick, some_lines};
use crate::planning::siting::{Scope, VolumeBounds, VolumeConstraints};

const KINDS: [Kind; 3] = [Kind::Plain, Kind::Intermediate, Kind::Major];

fn read(fixture: &Fixture, text: &str) -> NestedParams {
    fixture.read_params(text, NestedParams::read)
}

/// Every kind of constraint, each with some chance.
fn random_params(random: &mut Generator, fixture: &Fixture, chance: f64) -> String {
    let part = |random: &mut Generator, shares: &[f64]| (pick(random, shares) * fixture.severe()).ceil();
    let lines = [
        (1.0, "max_flight_share = inf".into()),
        (1.0, format!("access_min = {}\nbypass_min = {}", pick(random, &[15, 20, 30]), pick(random, &[-10, -3, 0, 5]))),
        (1.0, format!("air_overhead_min = {}", pick(random, &[5, 10]))),
        (0.6, format!("criterion_mix = {}", pick(random, &["[1, 0, 0]", "[0.7, 0.2, 0.1]", "[0, 0.5, 0.5]"]))),
        (0.3, format!("attraction = {}", pick(random, &["[5, 5, 1]", "[9, 1, 1]", "[6, 3.5, 1]"]))),
        (0.4, format!("equity_weight = {}", pick(random, &[0.0, 0.9, 1.0]))),
        (0.3, format!("stabilized_weight = {}", pick(random, &[0.0, 0.3, 1.0]))),
        (chance, format!("min_volume = {}", part(random, &[0.1, 0.3]))),
        (chance, format!("max_volume = {}", part(random, &[0.4, 0.7]))),
        (chance, format!("min_volume_intermediate = {}", part(random, &[0.05, 0.1]))),
        (chance, format!("max_volume_intermediate = {}", part(random, &[0.1, 0.3]))),
        (chance, format!("max_flights = {}", part(random, &[0.0, 0.03, 0.1]))),
        (chance, format!("max_over_rate = {}", pick(random, &[0.3, 0.6]))),
        (
            chance,
            format!(
                "max_centers = {}\nintermediate_share = {}",
                pick(random, &[1.5, 2.0, 3.0]),
                pick(random, &[0.1, 0.5])
            ),
        ),
        (chance / 2.0, format!("min_intermediate_ratio = {}", pick(random, &[0.5, 1.0]))),
        (chance / 2.0, format!("max_changes = {}", pick(random, &[1, 3]))),
        (chance / 2.0, "keep = [\"H0\"]".into()),
        (chance / 2.0, "forbid = [\"H1\"]".into()),
        (0.4, "equity = \"rates\"".into()),
    ];
    some_lines(random, &lines)
}

/// One severe patient, and hospitals of the given kinds at some minutes by ground and by air.
fn routes(criterion: Criterion, hospitals: &[(Kind, u16, u16)]) -> Vec<(Option<usize>, bool)> {
    let point = Point::default();
    let named = hospitals.iter().enumerate().map(|(index, &(kind, ..))| {
        (
            format!("H{index}"),
            Hospital { name: String::new(), point, kind, capacity: Default::default(), profile: Default::default() },
        )
    });
    let demand = vec![Demand { weight: 1.0, severe: true, criterion: Some(criterion), ..Demand::default() }];
    let area = Area { hospitals: named.collect(), demand, regions: vec!["all".into()], ..Area::default() };
    let matrix = |minutes: fn(&(Kind, u16, u16)) -> u16| {
        Matrix::new(hospitals.iter().map(|row| Leg(60 * minutes(row))).collect::<Vec<_>>(), hospitals.len())
    };
    let fixture = Fixture {
        area,
        travel: Travel { drive: matrix(|row| row.1), flight: matrix(|row| row.2), ..Travel::default() },
    };
    let params = read(&fixture, "");
    let dispatch =
        reference::dispatch(&params, fixture.study(), &cohorts(&params, fixture.study()), &fixture.area.today().kinds);
    dispatch.severe.keys().flat_map(|choices| &choices.routes).map(|route| (route.centre, route.is_flown)).collect()
}

#[test]
fn the_five_steps_of_the_protocol() {
    use Kind::{Intermediate as I, Major as M};
    let protocol = |hospitals: &[(Kind, u16, u16)]| routes(Criterion::Protocol, hospitals);
    assert_eq!(protocol(&[(M, 30, 5), (M, 10, 5), (M, 31, 5), (I, 1, 1)]), [(Some(0), false), (Some(1), false)]);
    assert_eq!(protocol(&[(M, 31, 15), (I, 30, 1), (I, 31, 1)]), [(Some(0), true), (Some(1), false)]);
    assert_eq!(protocol(&[(M, 31, 15), (I, 31, 1)]), [(Some(0), true), (None, false)]);
    assert_eq!(protocol(&[(M, 31, 16), (I, 31, 15)]), [(Some(1), true), (None, false)]);
    assert_eq!(protocol(&[(M, 31, 16), (I, 31, 16)]), [(None, false)]);
}

#[test]
fn a_choice_gives_head_starts_of_eight_and_four_minutes_and_ties_go_to_the_earlier_row() {
    use Kind::{Intermediate as I, Major as M, Plain as P};
    let goes = |criterion, hospitals: &[(Kind, u16, u16)]| routes(criterion, hospitals)[0].0;
    assert_eq!(goes(Criterion::Choice, &[(P, 10, 0), (I, 14, 0), (M, 18, 0)]), None);
    assert_eq!(goes(Criterion::Choice, &[(I, 14, 0), (M, 18, 0), (P, 10, 0)]), Some(0));
    assert_eq!(goes(Criterion::Choice, &[(P, 10, 0), (I, 14, 0), (M, 17, 0)]), Some(2));
    assert_eq!(goes(Criterion::Closest, &[(M, 11, 0), (I, 10, 0), (P, 10, 0)]), Some(1));
}

#[test]
fn a_major_centre_keeps_its_lead_however_little_time_counts() {
    let [plain, intermediate, major] = read(&Fixture::state(1), "time_weight = 1e-9").head_starts();
    assert!((major - intermediate).min(intermediate - plain) > Leg::UNREACHABLE.seconds());
}

#[test]
fn drawn_criteria_meet_the_mix_in_each_region_and_follow_the_seed() {
    let mut fixture = Fixture::state(1);
    fixture.area.demand[7].weight = 1e9;
    let params = read(&fixture, "criterion_mix = [0.2, 0.5, 0.3]");
    let [first, again, other] = [1, 1, 2].map(|seed| cohorts(&params, StudyData { seed, ..fixture.study() }));
    for region in 0..3 {
        let count = |holds: &dyn Fn(Criterion) -> bool| {
            first.iter().filter(|c| c.region == region && holds(c.criterion)).map(|c| c.patients as f64).sum::<f64>()
        };
        for (criterion, share) in Criterion::ALL.into_iter().zip([0.2, 0.5, 0.3]) {
            assert!((count(&|drawn| drawn == criterion) - share * count(&|_| true)).abs() <= 1.0);
        }
    }
    assert!(format!("{first:?}") == format!("{again:?}") && format!("{first:?}") != format!("{other:?}"));
}

#[test]
fn following_only_the_affected_cohorts_gives_the_full_dispatch() {
    check(200, (2..=30_usize, 1..=150_usize, 0..=2_usize, seeds()), |(hospitals, rows, changes, seed)| {
        let random = &mut stream(seed, &[]);
        let fixture = Fixture::random(random, hospitals, rows);
        let (params, study) = (read(&fixture, &random_params(random, &fixture, 0.0)), fixture.study());
        let cohorts = cohorts(&params, study);
        let redispatcher = Redispatcher::new(&params, study, &cohorts);
        for _ in 0..10 {
            let mut kinds = fixture.area.today().kinds;
            (0..changes).for_each(|_| kinds[random.random_range(0..hospitals)] = pick(random, &KINDS));
            let (quick, full) = (redispatcher.dispatch(&kinds), reference::dispatch(&params, study, &cohorts, &kinds));
            assert_eq!((quick.severe.as_slice(), quick.others), (full.severe.as_slice(), full.others));
        }
    });
}

/// The best objective over every way to route the patients, one by one.
fn best_by_enumeration(
    params: &NestedParams,
    kinds: &[Kind],
    patients: &[&Choices],
    taken: &mut Vec<TriageRoute>,
) -> Option<f64> {
    if let Some(choices) = patients.get(taken.len()) {
        let each = choices.routes.iter().filter_map(|&route| {
            taken.push(route);
            (best_by_enumeration(params, kinds, patients, taken), taken.pop()).0
        });
        return each.reduce(f64::min);
    }
    let (mut counts, mut volumes) = ([0.0; 3], vec![0; kinds.len()]);
    for (choices, route) in patients.iter().zip(&*taken) {
        let kind = route.centre.map_or(Kind::Plain, |centre| kinds[centre]);
        counts[choices.region] += params.cost(kind);
        route.centre.inspect(|&centre| volumes[centre] += 1);
        volumes[choices.nearest_major] += i64::from(kind != Kind::Major);
    }
    let fits =
        kinds.iter().zip(volumes).all(|(&kind, volume)| params.volumes.nominal[kind as usize].excess(volume) == 0);
    (fits && taken.iter().filter(|route| route.is_flown).count() as i64 <= params.flights())
        .then(|| params.objective(counts.into_iter()))
}

#[test]
fn the_exact_score_is_the_best_of_all_assignments() {
    let mut feasible = 0;
    check(300, (6..=8_usize, seeds()), |(rows, seed)| {
        let random = &mut stream(seed, &[]);
        let mut fixture = Fixture::random(random, 4, rows);
        fixture.area.demand.iter_mut().for_each(|row| (row.weight, row.severe) = (1.0, true));
        let params = read(&fixture, &random_params(random, &fixture, 0.5));
        let kinds = [Kind::Major, pick(random, &KINDS), pick(random, &KINDS), pick(random, &KINDS)];
        let (cohorts, plan) = (cohorts(&params, fixture.study()), Plan { kinds: kinds.into(), ..fixture.area.today() });
        let dispatch = reference::dispatch(&params, fixture.study(), &cohorts, &kinds);
        let patients: Vec<&Choices> =
            dispatch.severe.iter().flat_map(|(choices, &count)| std::iter::repeat_n(choices, count as usize)).collect();
        let within = best_by_enumeration(&params, &kinds, &patients, &mut Vec::new())
            .filter(|_| params.design_violations(&fixture.area, &plan).is_empty());
        let none = VolumeConstraints::new(&fixture.area, [VolumeBounds::NONE; 3]);
        let without =
            best_by_enumeration(&NestedParams { volumes: none, ..params.clone() }, &kinds, &patients, &mut Vec::new());

        let evaluation = evaluation::evaluate(&params, fixture.study(), &cohorts, &plan).unwrap();
        assert_eq!(evaluation.violations.is_empty(), within.is_some());
        assert!((evaluation.objective.unwrap() - within.or(without).unwrap()).abs() < 1e-9);
        feasible += usize::from(within.is_some());
    });
    assert!((30..270).contains(&feasible));
}

#[test]
fn the_fast_evaluator_is_never_better_than_the_reference_and_equals_it_where_no_constraint_binds() {
    let (mut feasible, mut equal) = (0, 0);
    let sizes = (select(vec![3_usize, 6, 12, 40, 300]), 80..=160_usize);
    check(
        150,
        (sizes, weighted(0.67), weighted(0.25), seeds()),
        |((hospitals, rows), is_limited, is_widened, seed)| {
            let random = &mut stream(seed, &[]);
            let fixture = Fixture::random(random, hospitals, rows);
            let mut params = read(&fixture, &random_params(random, &fixture, if is_limited { 0.25 } else { 0.0 }));
            let changes = params.rules.max_changes.map_or("inf".into(), |most| most.to_string());
            params.rules = fixture
                .read(&format!("max_changes = {changes}"), |keys| Rules::read(keys, &fixture.area, Scope::Kinds));
            params.max_over_rate = pick(random, &[1.0, 0.7]);
            if is_widened {
                params.volumes = params.volumes.widened(&fixture.area, |hospital| (hospital * hospital) as i64 % 31);
            }
            let cohorts = cohorts(&params, fixture.study());
            let fast = FastNested::new(params.clone(), fixture.study(), &cohorts);
            let mut delta = fast.delta_evaluator(
                &[
                    vec![Kind::Major],
                    (1..hospitals).map(|_| pick(random, &[KINDS[0], KINDS[0], KINDS[1], KINDS[2]])).collect(),
                ]
                .concat(),
            );
            for turn in 0..40 {
                let kinds = delta.kinds().to_vec();
                let [a, b] = [(); 2].map(|()| random.random_range(0..hospitals));
                let step = if kinds[a] == kinds[b] {
                    Move::set(&kinds, a, KINDS[(kinds[a] as usize + 1 + turn % 2) % 3])
                } else {
                    Move::exchange(&kinds, a, b)
                };
                let mut after = kinds.clone();
                step.apply(&mut after);
                let no_worse =
                    AcceptanceThreshold::new(0.3, delta.score().objective + 0.3 * delta.score().violation + 1e-9);
                let threshold = pick(random, &[AcceptanceThreshold::ANY, no_worse]);
                let should_pass = after.contains(&Kind::Major) && threshold.accepts(fast.score(&after));
                assert_eq!(delta.attempt(step, &threshold), should_pass);
                assert_eq!(delta.score(), fast.score(if should_pass { &after } else { &kinds }));
                if turn % 8 == 0 {
                    let exact = evaluation::value(&params, fixture.study(), &cohorts, delta.kinds()).unwrap();
                    assert!(exact.is_none_or(|exact| fast.may_reach(delta.kinds(), exact + 1e-9)));
                    let claimed = Some(delta.score()).filter(|score| score.is_feasible()).map(|score| score.objective);
                    assert!(claimed.is_none_or(|claimed| exact.is_some_and(|exact| exact <= claimed + 1e-9)));
                    let is_equal =
                        claimed.zip(exact).map_or(claimed == exact, |(claimed, exact)| (claimed - exact).abs() < 1e-9);
                    assert!(is_equal || is_limited);
                    feasible += usize::from(exact.is_some() && is_limited);
                    equal += usize::from(exact.is_some() && is_limited && is_equal);
                }
            }
        },
    );
    assert!(feasible > 50 && 10 * equal >= 8 * feasible, "{equal} of {feasible}");
}

#[test]
fn every_method_is_true_to_enumeration() {
    let (mut solved, mut matched) = (0, 0);
    check(120, (2..=4_usize, 30..=50_usize, seeds()), |(hospitals, rows, seed)| {
        let random = &mut stream(seed, &[]);
        let fixture = Fixture::random(random, hospitals, rows);
        let text = random_params(random, &fixture, 0.45);
        let params = read(&fixture, &text);
        let cohorts = cohorts(&params, fixture.study());
        let optimum = every_plan(hospitals, &KINDS)
            .filter_map(|kinds| evaluation::value(&params, fixture.study(), &cohorts, &kinds).unwrap())
            .reduce(f64::min);

        fixture.check_exact(&MODEL, &format!("{text}\"solve.particles\" = 1"), optimum);
        let plans = every_plan(hospitals, &KINDS).map(|kinds| Plan { kinds, helicopters: Vec::new() });
        fixture.check_against(
            &MODEL,
            &*fixture.problem(&MODEL, "exact", &format!("{text}\"solve.particles\" = 1")),
            plans,
        );
        if params.impossible(&fixture.area).is_none() {
            let mut relaxation = NestedRelaxation::new(params, fixture.study());
            for is_first_order in [false, true] {
                relaxation.is_first_order = is_first_order;
                check_tree(&relaxation, optimum);
            }
        }
        let [by_lns, by_swarm, _] = ["lns", "bpso", "three-phase"]
            .map(|method| fixture.check(&MODEL, &*fixture.problem(&MODEL, method, &text), optimum));
        solved += usize::from(optimum.is_some());
        let matches = |found: Option<f64>| found.zip(optimum).is_some_and(|(found, optimum)| found < optimum + 1e-9);
        matched += usize::from(matches(by_lns) && matches(by_swarm));
    });
    assert!(solved > 40 && 10 * matched >= 9 * solved, "{matched} of {solved}");
}

#[test]
fn calibration_recovers_the_settings_that_made_the_destinations() {
    for (seed, access, bypass, weight) in [(1, 25.0, -6.0, 0.1), (2, 35.0, 3.0, 0.23)] {
        let mut fixture = Fixture::state(seed);
        let truth = read(
            &fixture,
            &format!(
                "access_min = {access}\nbypass_min = {bypass}\nattraction_weight = {weight}\nmax_flight_share = inf"
            ),
        );
        let today = fixture.area.today();
        let [plain, centre] = [Kind::Plain, Kind::Major].map(|kind| today.of_kind(kind).next());
        for cohort in cohorts(&truth, fixture.study()) {
            // Only a patient by protocol who is not severe has no route of their own.
            let followed =
                patients::Cohort { severe: cohort.severe || cohort.criterion != Criterion::Protocol, ..cohort };
            let dispatch = reference::dispatch(&truth, fixture.study(), &[followed], &today.kinds);
            let unrouted = if dispatch.others[cohort.region].1 > 0 { centre } else { plain };
            let went = dispatch.severe.keys().next().map_or(unrouted, |choices| choices.routes[0].centre.or(plain));
            fixture.area.demand[cohort.row].destination = went.map(|hospital| hospital as u16);
        }
        let start = read(&fixture, "access_min = 60\nbypass_min = 20\nattraction_weight = 1\nmax_flight_share = inf");
        let evaluation =
            calibrate::calibrate(&start, Targets { under_rate: None, over_rate: None }, fixture.study(), &today)
                .unwrap();
        assert_recovered(
            &evaluation,
            &[("access_min", access, 1.5), ("bypass_min", bypass, 1.5), ("attraction_weight", weight, 0.02)],
        );
    }
}

#[test]
fn equity_by_rates_weighs_the_worst_rate_and_the_whole_areas() {
    check(40, seeds(), |seed| {
        let fixture = Fixture::random(&mut stream(seed, &[]), 6, 120);
        let plan = fixture.area.today().with_majors(|hospital| hospital == 0);
        let problem = fixture.problem(&MODEL, EVALUATE.name, "equity = \"rates\"\nequity_weight = 0.7");
        let evaluation = problem.score(fixture.study(), &plan, &Team::default()).unwrap();
        let regions = evaluation.metrics["by_region"].as_object().unwrap();
        let worst = regions.values().map(|region| region["under_rate"].as_f64().unwrap()).fold(0.0, f64::max);
        let rates = 0.7 * worst + 0.3 * evaluation.metrics["under_rate"].as_f64().unwrap();
        assert!((evaluation.objective.unwrap() - rates * fixture.severe() / regions.len() as f64).abs() < 1e-9);
    });
}

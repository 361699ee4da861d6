use itertools::Itertools;
use rand::RngExt;
use rand_distr::{Distribution, StandardNormal, weighted::WeightedIndex};

use super::bound::{Bounds, slopes};
use super::fast::Change;
use super::knapsack::Knapsack;
use super::params::{Behaviour, NEGLIGIBLE};
use super::reference::{Network, Scenes};
use super::*;
use crate::base::property::{check, seeds};
use crate::numerics::random::{Generator, stream};
use crate::numerics::simd::Isa;
use crate::planning::fixtures::{Fixture, check_resuming, check_tree, every_plan, pick, random_rules, some_lines};

/// An area with bases and own pulls, and keys for the assumptions, some of them perverse.
fn awkward(random: &mut Generator, hospitals: usize, rows: usize, bases: usize) -> (Fixture, String) {
    let mut fixture = Fixture::random(random, hospitals, rows).with_bases(random, bases);
    fixture
        .area
        .hospitals
        .values_mut()
        .for_each(|site| site.profile.pull = pick(random, &[None, None, Some(-1.0), Some(2.0)]));
    let lines = [
        (0.4, format!("decay_min = {}", pick(random, &[0.5, 3.0, 30.0]))),
        (0.3, format!("pull_major = {}", pick(random, &[-1.0, 0.0, 1.0, 7.0]))),
        (0.3, format!("pull_intermediate = {}", pick(random, &[-2.0, 0.0, 5.0]))),
        (0.5, format!("air_use = {}", pick(random, &[0.0, 0.6, 1.0]))),
        (0.6, format!("air_overhead_min = {}", pick(random, &[0, 3]))),
        (0.3, format!("air_limit_min = {}", pick(random, &[12, 25, 200]))),
        (0.3, format!("base_mortality = {}", pick(random, &[0.01, 0.7]))),
        (0.3, format!("odds_per_10_min = {}", pick(random, &[1.0, 1.5]))),
        (0.3, format!("odds_undertriage = {}", pick(random, &[1.0, 4.0]))),
        (0.7, format!("max_new_helicopters = {}", random.random_range(1..3))),
    ];
    (fixture, some_lines(random, &lines))
}

#[test]
fn every_method_is_true_to_enumeration() {
    let (mut solved, mut matched) = (0, 0);
    check(400, (2..6_usize, 1..70_usize, seeds()), |(hospitals, rows, seed)| {
        let (random, bases) = (&mut stream(seed, &[]), seed as usize % 3);
        let (mut fixture, mut keys) = awkward(random, hospitals, rows, bases);
        keys += &random_rules(&mut fixture.area, seed, random);
        let volume = fixture.severe() * pick(random, &[0.13, 0.31]);
        keys += &some_lines(random, &["min_volume", "protect_volume"].map(|key| (0.25, format!("{key} = {volume}"))));
        let fleets = (0..1 << bases).map(|code: u32| (0..bases).map(|at| code >> at & 1).collect_vec()).collect_vec();
        let plans = every_plan(hospitals, &Kind::ALL).cartesian_product(fleets);
        let problem = fixture.problem(&MODEL, "exact", &keys);
        let optimum =
            fixture.check_against(&MODEL, &*problem, plans.map(|(kinds, helicopters)| Plan { kinds, helicopters }));
        fixture.check_exact(&MODEL, &keys, optimum);
        let fast = own::<Mortality>(&*problem).fast(fixture.study(), false);
        if fast.domains.iter().all(|domain| !domain.is_empty()) {
            check_tree(&MortalityTree::new(fast, &[]), optimum);
        }
        let found = fixture.check(&MODEL, &*fixture.problem(&MODEL, "lns", &keys), optimum);
        solved += usize::from(optimum.is_some());
        matched += usize::from(found.zip(optimum).is_some_and(|(found, optimum)| found >= optimum - 1e-7));
    });
    assert!(10 * matched > 9 * solved, "{matched} of {solved}");
}

#[test]
fn no_set_of_raises_averts_more_than_its_shares_or_the_priced_bound() {
    check(600, (2..12_usize, 1..4_usize, seeds()), |(hospitals, rows, seed)| {
        let random = &mut stream(seed, &[]);
        let (fixture, keys) = awkward(random, hospitals, rows, 3);
        let problem = fixture.problem(&MODEL, "exact", &(keys + "max_closings = 0"));
        let fast = own::<Mortality>(&*problem).fast(fixture.study(), false);
        let (bounds, today) = (Bounds { fast: &fast, slopes: &slopes(&fast.blocks) }, &fast.today);
        let raises = fast.changes.iter().copied().filter(|_| random.random_bool(0.6)).collect_vec();
        let (shares, _) = bounds.shares(today, &raises, None);
        let (knapsack, _) = Knapsack::new(&fast, today, &raises).unwrap();
        let (priced, _) = bounds.priced(today, &raises, &knapsack, 0.0, &Deadline::default());
        for _ in 0..40 {
            let (mut state, chance) = (today.clone(), pick(random, &[0.15, 0.5]));
            let set =
                (0..raises.len()).filter(|_| random.random_bool(chance)).unique_by(|&at| raises[at].site).collect_vec();
            set.iter().for_each(|&at| fast.apply(&mut state, raises[at]));
            assert!(state.averted <= set.iter().map(|&at| shares[at]).sum::<f64>() + 1e-9, "{set:?} of {raises:?}");
            assert!(state.averted <= priced + 1e-9 || fast.helicopters_left(&state.usage) < 0);
        }
    });
}

#[test]
fn single_changes_are_scored_as_the_reference_scores_them_with_any_vectors() {
    check(60, (2..12_usize, 1..150_usize, seeds()), |(hospitals, rows, seed)| {
        let (fixture, keys) = awkward(&mut stream(seed, &[]), hospitals, rows, 3);
        let problem = fixture.problem(&MODEL, "impact", &format!("{keys}min_volume = {}", 0.21 * fixture.severe()));
        let of_isa = |isa: Isa| own::<Mortality>(&*problem).fast(StudyData { isa, ..fixture.study() }, true);
        let all = Isa::available().into_iter().map(of_isa).collect_vec();
        for &Change { site, level } in all[0].changes.iter().filter(|change| change.site < hospitals) {
            let mut plan = fixture.area.today();
            plan.kinds[site] = Kind::ALL[usize::from(level)];
            let (quick, plain) =
                (all[0].single_change(&plan), problem.score(fixture.study(), &plan, &Team::default()).unwrap());
            assert!((quick.objective.unwrap() - plain.objective.unwrap()).abs() < 1e-9);
            assert!(
                quick.volumes.iter().zip(&plain.intakes).all(|(quick, plain)| (quick - plain.unwrap()).abs() <= 1e-3)
            );
            assert_eq!(quick.breaks, plain.violations.len());
            assert!(all.iter().all(|fast| fast.single_change(&plan).objective == quick.objective));
        }
    });
}

#[test]
fn every_method_resumes_from_its_saved_state() {
    let fixture = Fixture::state(3).with_bases(&mut stream(1, &[]), 6);
    for method in ["exact", "lns"] {
        let problem = fixture.problem(&MODEL, method, "max_openings = 3\nmax_closings = 1\nmax_new_helicopters = 1");
        check_resuming(|| problem.solver(fixture.study()));
    }
}

/// A state whose patients choose by known pulls, with that behaviour and the volumes that it expects.
fn registry(seed: u64) -> (Fixture, Behaviour, Vec<f64>) {
    let (mut fixture, random) = (Fixture::state(seed), &mut stream(seed, &[1]));
    let rows = fixture.area.demand.len();
    fixture.area.demand = (0..8 * rows)
        .map(|at| crate::area::Demand { severe: true, ..fixture.area.demand[at % rows].clone() })
        .collect();
    fixture.travel = fixture.travel.of_rows((0..8 * rows).map(|at| at % rows).collect());
    let own = (0..40).map(|_| 0.5 * random.sample::<f64, _>(StandardNormal)).collect();
    let (truth, today) =
        (Behaviour { decay_min: 12.0, pulls: [0.0, 1.2, 3.0], own, air_use: 0.2 }, fixture.area.today());
    let params = fixture.read_params("", MortalityParams::read);
    let (study, network, mut shares) = (fixture.study(), Network::new(&today), Vec::new());
    let scenes = Scenes::new(study, truth.reach(NEGLIGIBLE));
    let taken = (0..8 * rows).map(|row| {
        let scene = scenes.of(row).unwrap();
        scene.risk((&today.kinds, network.ways(study, params.flights, row)), &truth, params.odds.risk(), &mut shares);
        scene.drives[WeightedIndex::new(&shares).unwrap().sample(random)].0
    });
    let (taken, volumes) =
        (taken.collect_vec(), Instance { params: &params, behaviour: &truth, study }.follow(&today).volumes());
    fixture.area.demand.iter_mut().zip(taken).for_each(|(row, taken)| row.destination = Some(taken));
    (fixture, truth, volumes)
}

#[test]
fn known_pulls_are_recovered_from_destinations_and_a_set_key_is_not_fitted() {
    for seed in 1..4 {
        let (fixture, truth, volumes) = registry(seed);
        let problem = fixture.problem(&MODEL, "calibrate", "");
        let (mortality, study) = (own::<Mortality>(&*problem), fixture.study());
        let (fitted, modelled) = (mortality.fitted(study), mortality.today(study).volumes());
        let error = fitted.behaviour.decay_min - truth.decay_min;
        assert!(error.abs() < (0.05 * truth.decay_min).min(4.0 * fitted.decay_min_se.unwrap()), "{error}");
        assert!((fitted.behaviour.pulls[2] - truth.pulls[2]).abs() < 4.0 * fitted.pull_major_se.unwrap());
        assert!(fixture.area.today().of_kind(Kind::Major).all(|at| (modelled[at] / volumes[at] - 1.0).abs() < 0.15));
        assert!(3.0 * fitted.left_out.unwrap().volume_error < fitted.nearest.unwrap().volume_error);

        let problem = fixture.problem(&MODEL, "evaluate", "decay_min = 8.5");
        let fitted = own::<Mortality>(&*problem).fitted(study);
        assert_eq!((fitted.behaviour.decay_min, fitted.decay_min_se), (8.5, None));
    }
}

#[test]
fn volumes_alone_are_matched() {
    let (mut fixture, _, volumes) = registry(2);
    fixture.area.demand.iter_mut().for_each(|row| row.destination = None);
    for has_all in [false, true] {
        for (site, &volume) in fixture.area.hospitals.values_mut().zip(&volumes) {
            site.profile.observed_volume = (has_all || site.kind != Kind::Plain).then_some(volume);
        }
        let problem = fixture.problem(&MODEL, "evaluate", "");
        let modelled = own::<Mortality>(&*problem).today(fixture.study()).volumes();
        for (site, modelled) in fixture.area.hospitals.values().zip(modelled) {
            assert!(
                site.profile.observed_volume.is_none_or(|observed| (observed - modelled).abs() < 0.01),
                "{modelled}"
            );
        }
    }
}

#[test]
fn the_range_holds_the_figure_and_closes_when_the_job_sets_every_assumption() {
    let (fixture, team) = (Fixture::state(5), Team::default());
    let plan = fixture.area.today().with_majors(|at| at % 3 == 0 || fixture.area.hospitals[at].kind == Kind::Major);
    let set =
        "decay_min = 8.5\npull_major = 3.9\npull_intermediate = 1.95\nodds_per_10_min = 1.04\nodds_undertriage = 1.24";
    let [open, closed] = ["", set].map(|keys| {
        let problem = fixture.problem(&MODEL, "evaluate", keys);
        let mut evaluation = problem.score(fixture.study(), &plan, &team).unwrap();
        problem.complete(fixture.study(), &plan, &mut evaluation, &team.deadline);
        ["averted_low", "averted_high"]
            .map(|end| evaluation.metrics[end].as_f64().unwrap() / evaluation.objective.unwrap())
    });
    assert!((0.2..0.9).contains(&open[0]) && (1.1..2.0).contains(&open[1]), "{open:?}");
    assert!(closed.iter().all(|end| (end - 1.0).abs() < 1e-9), "{closed:?}");
}

use proptest::sample::select;
use rand::RngExt;

use super::selection::groups;
use crate::algorithms::local_search::{
    AcceptanceThreshold, Aggregate, DeltaEvaluator, Ensemble, Member, Move, SearchProblem,
};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan, Point};
use crate::base::property::{check, seeds};
use crate::numerics::random::stream;
use crate::planning::Model;
use crate::planning::fixtures::Fixture;

#[test]
fn an_ensemble_scores_moves_as_its_members_reference_evaluators_do() {
    let aggregates = select(vec![Aggregate::First, Aggregate::Mean, Aggregate::Worst]);
    check(150, (4..12_usize, 5..80_usize, aggregates, seeds()), |(hospitals, rows, aggregate, seed)| {
        let random = &mut stream(seed, &[]);
        let (fixture, model) = (Fixture::random(random, hospitals, rows), Model::named("mistriage").unwrap());
        let keys = [
            "access_min = 20",
            "access_min = 40\nunder_weight = 0.3\nmin_volume = 2",
            "max_centers = 3\nmax_flights = 1",
        ];
        let (problems, study) = (keys.map(|keys| fixture.problem(model, "lns", keys)), fixture.study());
        let member = |at: usize| Member {
            problem: problems[at].search_problem(study).unwrap().unwrap().0,
            best: 0.0,
            weight: 1.0,
        };
        let (area, members) = (&fixture.area, (0..3).map(member).collect());
        let ensemble = Ensemble::new(members, aggregate, &area.hospital_points(), area.today().kinds).unwrap();
        let start: Vec<Kind> = (0..hospitals).map(|at| if at == 0 { Kind::Major } else { Kind::Plain }).collect();
        let mut delta = ensemble.delta_evaluator(&start);
        for _ in 0..30 {
            let (mut kinds, site) = (delta.kinds().to_vec(), random.random_range(1..hospitals));
            let step = Move::set(&kinds, site, if kinds[site] == Kind::Major { Kind::Plain } else { Kind::Major });
            let (before, threshold) = (kinds.clone(), AcceptanceThreshold::new(0.01, random.random_range(0.0..1.0)));
            step.apply(&mut kinds);
            let (score, plan) = (ensemble.score(&kinds), Plan { kinds: kinds.clone(), helicopters: Vec::new() });
            let found = problems.each_ref().map(|problem| problem.score(study, &plan, &Team::default()).unwrap());
            let objectives = found.each_ref().map(|one| one.objective.unwrap());
            let mean = objectives.iter().sum::<f64>() / 3.0;
            let expected =
                [objectives[0], mean, objectives.into_iter().fold(0.0, f64::max) + 1e-4 * mean][aggregate as usize];
            assert!((score.objective - expected).abs() < 1e-12);
            assert_eq!(score.is_feasible(), found.iter().all(|one| one.violations.is_empty()));

            assert_eq!(delta.attempt(step, &threshold), threshold.accepts(score));
            assert_eq!(delta.kinds(), if threshold.accepts(score) { &kinds } else { &before });
            assert_eq!(delta.score(), ensemble.score(delta.kinds()));
        }
    });
}

#[test]
fn only_near_hospitals_that_replace_each_other_form_a_group() {
    let mut area = Fixture::random(&mut stream(1, &[]), 6, 1).area;
    for (hospital, lat) in area.hospitals.values_mut().zip([40.0, 40.1, 41.0, 41.1, 42.0, 43.0]) {
        hospital.point = Point { lat, lon: -83.0 };
    }
    // 0 and 1 replace each other; 2 and 3 come together; 4 and 5 replace each other from afar.
    let plan = |at: usize| {
        let open = [at < 6, (6..9).contains(&at), at < 7, at < 7, at < 5, at >= 5];
        area.today().with_majors(|site| open[site])
    };
    let plans: Vec<Plan> = (0..10).map(plan).collect();
    let found = groups(&area, &plans.iter().collect::<Vec<_>>());
    assert!(found.len() == 1 && found[0].sites == ["H0", "H1"] && found[0].chosen == 0.9, "{found:?}");
}

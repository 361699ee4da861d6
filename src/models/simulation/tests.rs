use rand::RngExt;

use super::calls::Calls;
use super::options::CallOptions;
use super::replication::replicate;
use super::{SimulationParams, reference};
use crate::algorithms::team::Team;
use crate::area::{CallTime, Kind, Plan};
use crate::base::property::{check, seeds};
use crate::numerics::queueing::erlang_c;
use crate::numerics::random::stream;
use crate::planning::fixtures::{Fixture, check_resuming, pick};
use crate::planning::{EVALUATE, Problem};

fn params(fixture: &Fixture, keys: &str) -> SimulationParams {
    fixture.read(keys, |keys| SimulationParams::read(&fixture.request(&EVALUATE, &Default::default()), keys))
}

/// Thirty severe rows of one patient a day, and a plan with some centres and helicopters.
fn small(seed: u64) -> (Fixture, Plan) {
    let random = &mut stream(seed, &[]);
    let mut fixture = Fixture::random(random, 5, 30).with_bases(random, 3);
    fixture.area.demand.iter_mut().for_each(|row| (row.weight, row.severe) = (1.0, true));
    let majors = [0, random.random_range(0..5), random.random_range(0..5)];
    let plan = fixture.area.today().with_majors(|hospital| majors.contains(&hospital));
    (fixture, Plan { helicopters: (0..3).map(|_| random.random_range(0..3)).collect(), ..plan })
}

#[test]
fn the_simulator_agrees_with_the_reference() {
    let mut seen = [0.0; 5];
    check(200, (3..10_u32, seeds()), |(days, seed)| {
        let ((fixture, plan), random) = (small(seed), &mut stream(seed, &[1]));
        let keys = format!(
            "standard_min = {}\nwarmup_days = 2\nsimulated_days = {days}\nemergency_beds = {}\nintensive_beds = {}\nward_beds = {}\n\
             intensive_days = 1\nrecovery_days = 1\nward_days = 1\nalways_wait = {}\nair_overhead_min = 10\n\
             diversion = {:?}\nchain_flights = {}",
            pick(random, &[25, 35, 60]),
            pick(random, &[2, 5, 30]),
            pick(random, &[0, 1, 3]),
            pick(random, &[2, 6]),
            seed % 3 == 0,
            pick(random, &["anywhere", "anywhere", "in-reach", "never"]),
            seed % 2 == 0,
        );
        let (params, study) = (params(&fixture, &keys), fixture.study());
        let calls = Calls::new(&params, study);
        let (record, _) =
            replicate(&calls, &CallOptions::new(&params, study, &calls.rows, plan.clone()), 3, &Default::default())
                .unwrap();
        let [flown, delayed] =
            record.bases.iter().fold([0.0; 2], |sum, base| [sum[0] + base.flights, sum[1] + base.delayed]);
        let found = [record.in_time, record.diverted, flown, delayed, record.flights.unwrap().in_time];
        assert_eq!(found, reference::simulate(&params, study, &plan, 3), "seed {seed}");
        (0..5).for_each(|at| seen[at] += found[at]);
    });
    assert!(seen.iter().all(|&count| count > 200.0), "{seen:?}");
}

/// No one can be driven, so every patient in reach waits for one base.
const FLOWN: &str = "always_wait = true\nground_overhead_min = 100\nstandard_min = 90\nsimulated_days = 300\n";

#[test]
fn the_share_delayed_is_the_workload_and_beds_obey_littles_law() {
    let (fixture, plan) = small(4);
    let plan = Plan { helicopters: vec![1, 0, 0], ..plan.with_majors(|hospital| hospital == 0) };
    let evaluation = params(&fixture, &format!("{FLOWN}demand_scale = 0.4"))
        .score(fixture.study(), &plan, &Team::default())
        .unwrap();
    let base = |name: &str| evaluation.metrics["by_base"]["B0"][name].as_f64().unwrap();
    assert!((0.2..0.9).contains(&base("workload")), "{}", base("workload"));
    assert!((base("delayed_share_low")..base("delayed_share_high")).contains(&base("workload")));
    let centre = |name: &str| evaluation.metrics["by_center"]["H0"][name].as_f64().unwrap();
    let expected = [0.921 * 9.24 / 24.0 / 30.0, 0.79 / 50.0, (0.79 + 0.286 * 10.6) / 220.0];
    for (name, share) in ["emergency_occupancy", "intensive_occupancy", "ward_occupancy"].into_iter().zip(expected) {
        assert!((centre(name) / (centre("volume") * share) - 1.0).abs() < 0.04, "{name}");
    }
    assert_eq!(evaluation.violations, []);
}

#[test]
fn flying_from_one_call_to_the_next_shortens_the_waits() {
    let (fixture, plan) = small(4);
    let plan = Plan { helicopters: vec![1, 0, 0], ..plan.with_majors(|hospital| hospital == 0) };
    let [home, chained] = [false, true].map(|chains| {
        let params = params(&fixture, &format!("{FLOWN}demand_scale = 0.4\nchain_flights = {chains}"));
        let metrics = params.score(fixture.study(), &plan, &Team::default()).unwrap().metrics;
        ["flights_in_time", "flights_late", "delay_min"].map(|name| metrics[name].as_f64().unwrap())
    });
    assert!((home[0] + home[1] - chained[0] - chained[1]).abs() < 1e-6);
    assert!(chained[0] > home[0] && chained[2] < home[2] && chained[2] > 0.0, "{home:?} {chained:?}");
}

#[test]
fn one_emergency_room_is_an_erlang_queue() {
    let (fixture, plan) = small(4);
    let keys = "standard_min = 1000\nemergency_share = 1\nintensive_share = 0\nward_share = 0\nemergency_beds = 15\nsimulated_days = 500";
    let plan = Plan { helicopters: vec![0; 3], ..plan.with_majors(|hospital| hospital == 0) };
    let evaluation = params(&fixture, keys).score(fixture.study(), &plan, &Team::default()).unwrap();
    let [waited, volume] =
        ["waited", "volume"].map(|name| evaluation.metrics["by_center"]["H0"][name].as_f64().unwrap());
    assert!((waited / volume - erlang_c(15, volume * 9.24 / 24.0)).abs() < 0.01);
}

#[test]
fn queues_that_grow_without_end_are_unstable() {
    let (fixture, plan) = small(4);
    let plan = Plan { helicopters: vec![1, 0, 0], ..plan };
    for (keys, site) in
        [(format!("{FLOWN}demand_scale = 3"), "B0"), ("ward_beds = 1\nsimulated_days = 900".into(), "H0")]
    {
        let evaluation = params(&fixture, &format!("{keys}\nreplications = 2"))
            .score(fixture.study(), &plan, &Team::default())
            .unwrap();
        assert!(
            evaluation
                .violations
                .iter()
                .any(|violation| violation.limit == "unstable" && violation.site.as_deref() == Some(site))
        );
    }
}

#[test]
fn dated_calls_are_replayed_in_order_and_each_once() {
    let (mut fixture, _) = small(1);
    fixture.area.times = (0..30)
        .map(|row| CallTime { seconds: 86_400 * (20_000 + row * 7 % 10) + 60 * row, has_clock: row > 0 })
        .collect();
    let params = params(&fixture, "warmup_days = 15");
    let (calls, mut made) = (Calls::new(&params, fixture.study()), Vec::new());
    calls.each(0, &Default::default(), |call| made.push((call.time, calls.rows[call.source])));
    assert!(made.is_sorted_by(|a, b| a.0 <= b.0) && params.period.note.is_some());
    let measured: Vec<_> = made.iter().filter(|call| call.0 >= 15.0 * 86_400.0).collect();
    assert_eq!((made.len(), measured.len()), (75, 30));
    assert!(measured.contains(&&((15.0 + 1.0) * 86_400.0 + 180.0, 3)));
}

#[test]
fn today_is_compared_on_the_same_calls_and_a_run_resumes() {
    let (mut fixture, plan) = small(2);
    fixture.area.hospitals[4].kind = Kind::Major;
    let params =
        SimulationParams { batch: 2, ..params(&fixture, "replications = 5\nsimulated_days = 20\nstandard_min = 30") };
    let [planned, today] =
        [&plan, &fixture.area.today()].map(|plan| params.score(fixture.study(), plan, &Team::default()).unwrap());
    assert_eq!(planned.metrics["today_objective"].as_f64(), today.objective);
    assert!(
        (planned.metrics["gain"].as_f64().unwrap() - planned.objective.unwrap() + today.objective.unwrap()).abs()
            < 1e-12
    );
    check_resuming(|| params.scorer(fixture.study(), plan.clone()));
}

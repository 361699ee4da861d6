//! The public Rust interface, against the command line.

use std::time::Duration;

use goldenhour::params::{Congestion, Coverage, Mistriage, Nested, Params, Simulation, Surge, Transfer};
use goldenhour::{Area, Cancel, Control, Demand, Error, FaultKind, Hospital, Job, Results, Run, Status, Study};

use crate::QUICK;
use crate::support::{ALONE, Layout, Scratch, assert_mentions};

fn timeless(runs: &[Run]) -> Vec<Run> {
    let mut runs = runs.to_vec();
    runs.iter_mut().for_each(|run| run.seconds = 0.0);
    runs
}

fn three_towns() -> Area {
    let hospitals =
        [Hospital::new("A", 40.0, -83.0).level(1), Hospital::new("B", 41.0, -83.0), Hospital::new("C", 39.0, -83.0)];
    let demand = [("a", 40.0, 6.0), ("b", 41.0, 1.0), ("c", 39.0, 3.0)]
        .map(|(id, lat, count)| Demand::new(id, lat, -83.1).weight(count));
    Area::new(&hospitals, &demand, &[]).unwrap()
}

#[test]
fn a_job_gives_the_same_results_in_memory_in_a_folder_and_under_mpirun() {
    let scratch = Scratch::new();
    let (path, control) = (scratch.example("every-model"), Control::default());
    let job = Job::read(&path).unwrap();
    let (in_memory, in_folder) = (job.solve(&control).unwrap(), job.run(scratch.path("library"), &control).unwrap());
    scratch.run_job(&path, Layout(2, 1), "command").exits(0);
    let by_command = Results::read(scratch.path("command")).unwrap();
    assert!(by_command.complete && by_command.runs.len() == 7 && scratch.path("library/report.html").exists());
    for results in [in_memory, in_folder] {
        assert_eq!((timeless(&results.runs), &results.notes), (timeless(&by_command.runs), &by_command.notes));
    }
}

#[test]
fn a_study_equals_its_job_reports_progress_and_evaluates_its_plan() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    scratch.run(ALONE, "out").exits(0);
    let params = Mistriage::default().access_min(30.0).min_volume(10.0).max_volume(40.0).max_flights(8);
    let study = Study::new(&Area::read(scratch.path("area")).unwrap(), params).set("solve.max_rounds", 3);
    let mut steps = Vec::new();
    let run = study.solve(&Control::default().on_progress(|progress| steps.push(progress.steps))).unwrap();
    assert_eq!(timeless(std::slice::from_ref(&run)), timeless(&Results::read(scratch.path("out")).unwrap().runs));
    assert!(steps.len() >= 3 && steps.iter().copied().eq(1..=steps.len() as u64), "{steps:?}");

    let scored = study.evaluate(run.plan.as_ref(), &Control::default()).unwrap();
    assert_eq!((scored.objective, scored.plan, scored.status), (run.objective, run.plan, Status::Feasible));
    assert_eq!(study.evaluate(None, &Control::default()).unwrap().objective, run.metrics["today_objective"].as_f64());
}

#[test]
fn drive_times_from_memory_replace_the_estimate() {
    let solve = |area: &Area| {
        let run = Study::new(area, Coverage::default().depots(0).centers(1)).solve(&Control::default()).unwrap();
        (run.plan.unwrap().major, run.objective.unwrap())
    };
    assert_eq!(solve(&three_towns()), (vec!["A".to_owned()], 0.6));
    let minutes = [10.0, 25.0, f64::NAN, 90.0, 10.0, f64::INFINITY, 90.0, 29.0, 10.0];
    assert_eq!(solve(&three_towns().with_drive_minutes(&minutes).unwrap()), (vec!["B".to_owned()], 1.0));
    assert_mentions(&three_towns().with_drive_minutes(&[1.0]).unwrap_err().to_string(), &["1 times", "give 9"]);
}

#[test]
fn bad_input_comes_back_as_faults_of_a_kind() {
    let faults = |error: Error| match error {
        Error::Input(faults) => faults,
        other => panic!("{other}"),
    };
    let study = Study::new(&three_towns(), Mistriage::default().under_weight(2.0)).set("solve.gapp", 0.1);
    let kinds: Vec<_> = faults(study.solve(&Control::default()).unwrap_err()).iter().map(|fault| fault.kind).collect();
    assert_eq!(kinds, [FaultKind::InvalidValue, FaultKind::UnknownKey]);

    let twins = [Hospital::new("A", 40.0, -83.0), Hospital::new("A", 41.0, -83.0)];
    let found = faults(Area::new(&twins, &[Demand::new("a", 40.0, -83.0).iss(88)], &[]).unwrap_err());
    assert_mentions(&found[0].place, &["hospitals.csv, row 3"]);
    assert_mentions(&found[1].place, &["demand.csv, row 2"]);
    assert_eq!(faults(Area::new(&[], &[], &[]).unwrap_err()).len(), 2);
}

#[test]
fn a_cancelled_job_returns_and_the_command_resumes_it() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", &QUICK.replace("max_rounds = 3", "max_rounds = 6"));
    let (job, cancel) = (Job::read(scratch.path("job.toml")).unwrap(), Cancel::default());
    let control = Control::default().cancel_with(&cancel).on_progress(|progress| {
        if progress.steps == 2 {
            cancel.cancel();
        }
    });
    assert!(matches!(job.run(scratch.path("out"), &control), Err(Error::Stopped)));
    assert!(matches!(job.solve(&control), Err(Error::Stopped)));
    assert_mentions(&scratch.run(Layout(2, 1), "out").exits(0).err, &["resumes after step 2"]);
    let (resumed, unbroken) = (Results::read(scratch.path("out")).unwrap(), job.solve(&Control::default()).unwrap());
    assert_eq!(timeless(&resumed.runs), timeless(&unbroken.runs));
}

#[test]
fn another_thread_cancels_a_search_that_would_not_end() {
    let scratch = Scratch::with_area();
    let study = Study::new(&Area::read(scratch.path("area")).unwrap(), Mistriage::default());
    let cancel = Cancel::default();
    let result = std::thread::scope(|scope| {
        scope.spawn(|| (std::thread::sleep(Duration::from_millis(200)), cancel.cancel()));
        study.set("solve.max_rounds", 1_000_000_000).solve(&Control::default().cancel_with(&cancel))
    });
    assert!(matches!(result, Err(Error::Stopped)));
}

#[test]
fn a_folder_that_cannot_be_written_is_an_error_and_not_an_exit() {
    let scratch = Scratch::with_area();
    scratch.job("mistriage", QUICK);
    let control = Control::default().on_progress(|_| _ = std::fs::remove_dir_all(scratch.path("out")));
    let error = Job::read(scratch.path("job.toml")).unwrap().run(scratch.path("out"), &control).unwrap_err();
    assert!(matches!(error, Error::Failed(_)), "{error}");
}

#[test]
fn the_typed_parameters_are_exactly_those_that_each_model_reads() {
    let scratch = Scratch::with_rural_area();
    let area = Area::read(scratch.path("area")).unwrap();
    let models: [(&str, Params); 7] = [
        ("Mistriage", Mistriage::default().into()),
        ("Nested", Nested::default().into()),
        ("Coverage", Coverage::default().into()),
        ("Transfer", Transfer::default().into()),
        ("Surge", Surge::default().scenarios(2).fresh_scenarios(0).into()),
        ("Congestion", Congestion::default().into()),
        ("Simulation", Simulation::default().replications(2).into()),
    ];
    let blocks = include_str!("../../src/api/params/generated.rs")
        .split("\nsetters!(")
        .skip(1)
        .filter_map(|block| block.split_once("=>"));
    for (name, params) in models {
        let lines = blocks.clone().filter(|(models, _)| models.contains(name)).flat_map(|(_, body)| body.lines());
        let mut typed: Vec<&str> = lines
            .filter(|line| !line.contains("///") && !line.contains("#["))
            .filter_map(|line| Some(line.split_once(':')?.0.trim()))
            .collect();
        let run = Study::new(&area, params).evaluate(None, &Control::default()).unwrap();
        let mut read: Vec<&str> = run.params.keys().map(String::as_str).collect();
        typed.sort_unstable();
        read.sort_unstable();
        assert_eq!(typed, read, "{name}");
    }
}

#[test]
fn a_study_that_is_used_again_gives_what_a_fresh_one_does() {
    let (area, control) = (three_towns(), Control::default());
    let fresh = || Study::new(&area, Coverage::default().depots(0).centers(1));
    let used = fresh();
    for (kmh, covered) in [(70.0, 0.6), (700.0, 1.0), (70.0, 0.6)] {
        let runs = [used.clone(), fresh()].map(|study| study.set("travel.ground_kmh", kmh).solve(&control).unwrap());
        assert_eq!(timeless(&runs[..1]), timeless(&runs[1..]));
        assert_eq!(runs[0].objective, Some(covered));
    }
}

#[test]
fn a_job_from_values_equals_the_file_that_records_it() {
    let (scratch, control) = (Scratch::with_area(), Control::default());
    let values = serde_json::json!({
        "area": {"dir": "area"},
        "model": "coverage",
        "sweep": {"centers": {"from": 2, "to": 3, "step": 1}, "travel.detour": [1.2, 1.4]},
        "case": [{"name": "by \"ground\"\n", "depots": 0}],
    });
    let job = Job::from_values(scratch.path("job.toml"), &values).unwrap();
    let runs = job.solve(&control).unwrap().runs;
    assert_eq!(runs.iter().map(|run| run.params["centers"].clone()).collect::<Vec<_>>(), [2, 2, 3, 3]);
    assert_eq!(
        timeless(&runs),
        timeless(&Job::new(scratch.path("job.toml"), job.text()).solve(&control).unwrap().runs)
    );
}

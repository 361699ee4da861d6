use super::*;
use crate::base::error::Result;

fn parse(text: &str, overrides: &[&str]) -> Result<ParsedJob> {
    let overrides = overrides.iter().map(ToString::to_string).collect();
    ParsedJob::parse(&JobSource { path: "job.toml".into(), text: text.into(), overrides, ..JobSource::default() })
}

fn value(run: &RunSettings, key: &str) -> String {
    run.settings[key].value.to_string()
}

const SWEPT: &str = r#"model = "mistriage"
[params]
access_min = 30
[sweep]
under_weight = [1.0, 0.8]
"travel.detour" = [1.2, 1.3, 1.4]
[[case]]
name = "a"
[[case]]
name = "b"
access_min = 15
solve.max_rounds = 3
"#;

#[test]
fn cases_change_slowest_then_the_first_key() {
    let job = parse(SWEPT, &[]).unwrap();
    assert_eq!(job.run_count(), 12);
    let describe = |index| {
        let run = job.run(index);
        let values = ["params.access_min", "params.under_weight", "travel.detour"].map(|key| value(&run, key));
        format!("{} {}", run.case.unwrap(), values.join(" "))
    };
    assert_eq!(
        [0, 1, 3, 6, 11].map(describe),
        ["a 30 1.0 1.2", "a 30 1.0 1.3", "a 30 0.8 1.2", "b 15 1.0 1.2", "b 15 0.8 1.4"]
    );
}

#[test]
fn settings_remember_their_lines() {
    let run = parse(SWEPT, &[]).unwrap().run(6);
    let origins = ["model", "travel.detour", "params.access_min", "solve.max_rounds"]
        .map(|key| run.settings[key].origin.to_string());
    assert_eq!(origins, [1, 6, 11, 12].map(|line| format!("job.toml, line {line}")));
}

#[test]
fn set_overrides_a_key_narrows_a_sweep_and_adds_one() {
    let job = parse(SWEPT, &["access_min=45", "travel.detour=2", "sweep.seed=[1,2]", "method=bpso", "area.dir=2024"])
        .unwrap();
    assert_eq!(job.run_count(), 8);
    let keys = ["params.access_min", "travel.detour", "seed", "method", "area.dir"];
    assert_eq!(keys.map(|key| value(&job.run(1), key)), ["45", "2", "2", "\"bpso\"", "\"2024\""]);
    assert_eq!(value(&job.run(4), "params.access_min"), "15");
}

#[test]
fn malformed_jobs_name_line_and_cause() {
    let fault = |text: &str| parse(text, &[]).unwrap_err().to_string();
    assert!(fault("seed = 1\nmodel = mistriage").starts_with("job.toml, line 2: this is not valid TOML"));
    assert!(fault("[parms]\na = 1").contains("did you mean `params`"));
    assert!(fault("[sweep]\nseed = []").contains("line 2: the sweep gives `seed` no list"));
    assert!(
        fault("[sweep]\nseed = [1]\n[[case]]\nseed = 2").contains("line 4: `seed` is set by a case and also swept")
    );
    assert!(fault("[case]\nseed = 2").contains("[[case]]"));
}

#[test]
fn a_sweep_past_the_limit_is_refused() {
    let values = format!("{:?}", (0..1000).collect::<Vec<_>>());
    let axes: String = "abcdefgh".chars().map(|key| format!("{key} = {values}\n")).collect();
    assert!(parse(&format!("[sweep]\n{axes}"), &[]).unwrap_err().to_string().contains("over the limit of 1000000"));
}

#[test]
fn a_range_has_both_ends_and_the_values_that_a_list_would() {
    let values = |range: &str| {
        let job = parse(&format!("[sweep]\nx = {{ {range} }}"), &[]).map_err(|error| error.to_string())?;
        Ok::<_, String>((0..job.run_count()).map(|run| value(&job.run(run), "params.x")).collect::<Vec<_>>().join(" "))
    };
    assert_eq!(values("from = 10, to = 25, step = 5").unwrap(), "10 15 20 25");
    assert_eq!(values("from = 0.3, to = -0.1, step = -0.1").unwrap(), "0.3 0.2 0.1 0.0 -0.1");
    assert_eq!(values("from = 1, to = 3").unwrap(), "1 2 3");
    for (range, cause) in [
        ("from = 1, to = 0", "does not lead"),
        ("from = 0, to = 1, step = 0", "does not lead"),
        ("from = 0, to = 1, step = 0.3", "land"),
        ("to = 1", "no numbers"),
    ] {
        assert!(values(range).unwrap_err().contains(cause), "{range}");
    }
}

#[test]
fn a_sobol_design_of_4096_points_gives_the_ishigami_functions_indices() {
    let range = format!("[{}, {}]", -std::f64::consts::PI, std::f64::consts::PI);
    for seed in 1..=5 {
        let text =
            format!("seed = {seed}\n[sample]\npoints = 4096\nranges = {{ a = {range}, b = {range}, c = {range} }}");
        let job = parse(&text, &[]).unwrap();
        let ishigami = |index: usize| {
            let [a, b, c] =
                ["params.a", "params.b", "params.c"].map(|key| job.run(index).settings[key].value.as_float().unwrap());
            a.sin() + 7.0 * b.sin().powi(2) + 0.1 * c.powi(4) * a.sin()
        };
        let found =
            crate::numerics::sensitivity::sobol_indices(&(0..job.run_count()).map(ishigami).collect::<Vec<_>>(), 3);
        let known = [[0.3139, 0.5576], [0.4424, 0.4424], [0.0, 0.2437]];
        for (&[index, low, high], known) in found.as_flattened().iter().zip(known.as_flattened()) {
            println!("seed {seed}: {:.4}", index - known);
            assert!((index - known).abs() < 0.02 && (low..high).contains(known), "{index} for {known}");
        }
    }
}

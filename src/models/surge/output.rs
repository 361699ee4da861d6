//! What the runs drew: `tracks.geojson` for maps, and each run's scenarios as a table that a job can name.

use serde_json::{Value, json};

use crate::base::text::spreadsheet_text;
use crate::planning::output::{Finished, Output, OwnFile};

pub const FILES: [&str; 2] = ["tracks.geojson", "scenarios/*.scenarios.csv"];

#[derive(Default)]
pub struct Tracks(Vec<Value>);

impl Output for Tracks {
    fn add(&mut self, run: &mut Finished<'_>) -> Option<OwnFile> {
        let metric = |name: &str| run.outcome.metrics.get(name);
        if metric("track_lat").is_some() {
            let ends = [["track_lon", "track_lat"], ["track_end_lon", "track_end_lat"]].map(|end| end.map(metric));
            let properties = json!({
                "run": run.run, "case": run.case, "tornado": run.params.get("tornado"), "width_km": metric("track_width_km"),
                "mean_injuries": metric("mean_injuries"), "synthetic": run.area.about.synthetic,
            });
            self.0.push(json!({"type": "Feature", "geometry": {"type": "LineString", "coordinates": ends}, "properties": properties}));
        }
        let table = (!run.outcome.scenarios.is_empty()).then(|| scenario_table(run).expect("a table in memory"))?;
        Some(OwnFile::Bytes(FILES[1].replace('*', &format!("run-{}", run.run)), table))
    }

    fn finish(&mut self, notes: &[String]) -> Option<OwnFile> {
        let all = json!({"type": "FeatureCollection", "format": 1, "notes": notes, "features": self.0});
        (!self.0.is_empty()).then(|| OwnFile::Bytes(FILES[0].into(), format!("{all}\n").into()))
    }
}

fn scenario_table(run: &Finished<'_>) -> csv::Result<Vec<u8>> {
    let mut table = csv::Writer::from_writer(Vec::new());
    table.write_record(["scenario", "demand", "minute", "probability"])?;
    for scenario in &run.outcome.scenarios {
        let calls = scenario.calls.iter().map(|(id, minute)| (spreadsheet_text(id.clone()), format!("{minute:.3}")));
        for (id, minute) in calls.chain(scenario.calls.is_empty().then(Default::default)) {
            table.write_record([&scenario.name, &id, &minute, &scenario.probability.to_string()])?;
        }
    }
    table.into_inner().map_err(|cause| cause.into_error().into())
}

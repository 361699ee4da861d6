//! What runs of `surge` drew: `tracks.geojson` for maps, and each run's scenarios as a table that a job can name.

use serde_json::{Value, json};

use super::{Finished, Heading};
use crate::base::error::{Error, Result};
use crate::base::text::spreadsheet_text;
use crate::io::store::{Folder, write_atomically};

#[derive(Default)]
pub struct Tornadoes {
    tracks: Vec<Value>,
}

impl Tornadoes {
    pub fn add(&mut self, run: &Finished<'_>, folder: &Folder) -> Result<()> {
        let metric = |name: &str| run.outcome.metrics.get(name);
        if metric("track_lat").is_some() {
            let ends = [["track_lon", "track_lat"], ["track_end_lon", "track_end_lat"]].map(|end| end.map(metric));
            let properties = json!({
                "run": run.run, "case": run.case, "tornado": run.params.get("tornado"), "width_km": metric("track_width_km"),
                "mean_injuries": metric("mean_injuries"), "synthetic": run.area.about.synthetic,
            });
            self.tracks.push(json!({"type": "Feature", "geometry": {"type": "LineString", "coordinates": ends}, "properties": properties}));
        }
        if run.outcome.scenarios.is_empty() {
            return Ok(());
        }
        let path = folder.scenarios(run.run);
        let table = scenario_table(run).map_err(|cause| Error::unwritable(&path, cause))?;
        if std::fs::read(&path).is_ok_and(|stored| stored == table) {
            return Ok(());
        }
        path.parent().map_or(Ok(()), std::fs::create_dir_all).map_err(|cause| Error::unwritable(&path, cause))?;
        write_atomically(&path, &table)
    }

    pub fn write(self, folder: &Folder, heading: &Heading) -> Result<()> {
        if self.tracks.is_empty() {
            return Ok(());
        }
        let all = json!({"type": "FeatureCollection", "format": 1, "notes": heading.notes, "features": self.tracks});
        write_atomically(&folder.file(Folder::TRACKS), format!("{all}\n").as_bytes())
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

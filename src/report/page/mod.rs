//! `report.html`: one file with its data, its style, and the scripts of `web/`.

mod atlas;
mod detail;
mod disclosure;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Map, Value, json};

pub use atlas::{Extra, Sheet};

use super::chosen::Chosen;
use crate::algorithms::outcome::Outcome;
use crate::area::Kind;
use crate::base::error::{Error, Result};
use crate::io::input::read_bytes;
use crate::io::store::{Folder, Readers, TempFile};
use crate::models::output::Finished;
use crate::models::{MODELS, Model, Sense, designs};
use atlas::Atlas;

macro_rules! web {
    ($($file:literal),*) => { concat!($(include_str!(concat!("../../../web/", $file)), "\n"),*) };
}

const TEMPLATE: &str = web!("page.html");
const STYLE: &str = web!("page.css");
const LICENCES: &str = web!("vendor/LICENSES.txt");
const SCRIPTS: &str = web!(
    "vendor/d3.min.js",
    "vendor/plot.umd.min.js",
    "src/common.js",
    "src/words.js",
    "src/answer.js",
    "src/map.js",
    "src/layers.js",
    "src/plots.js",
    "src/charts.js",
    "src/gains.js",
    "src/impact.js",
    "src/validation.js",
    "src/bets.js",
    "src/volumes.js",
    "src/regret.js",
    "src/sweeps.js",
    "src/cases.js",
    "src/fronts.js",
    "src/methods.js",
    "src/simulation.js",
    "src/stages.js",
    "src/flows.js",
    "src/fits.js",
    "src/overview.js",
    "src/page.js"
);

/// Bytes for the runs' plans and maps, and for their scores. Later runs go without.
const ROOM: (usize, usize) = (15_000_000, 7_000_000);
/// The starts of the metrics that the page uses, beside those that each model names.
const METRICS: [&str; 9] = [
    "centers",
    "intermediate_centers",
    "stag",
    "today_objective",
    "objective_",
    "gain",
    "mean_objective",
    "mean_regret",
    "worst_regret",
];

/// The starts of those that go only with a run's plan and maps.
const DETAILED_METRICS: [&str; 15] = [
    "expected_misses",
    "smoothing_",
    "lost",
    "faster",
    "slower",
    "timely_min",
    "severe",
    "within_",
    "today_",
    "openings",
    "closings",
    "cost",
    "added_cost",
    "region_gap",
    "flights",
];

/// A run of `results.json`.
#[derive(Deserialize)]
struct Stored {
    run: usize,
    case: Option<String>,
    model: String,
    method: String,
    params: Map<String, Value>,
    #[serde(flatten)]
    outcome: Outcome,
    stale: Option<String>,
}

/// What the page takes from `record.json`.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Record {
    job: Value,
    runs: usize,
    common_settings: Map<String, Value>,
    swept: Vec<String>,
    notes: Vec<String>,
}

pub struct Entry<'a> {
    pub run: usize,
    pub case: Option<&'a str>,
    pub model: &'a Model,
    pub method: &'a str,
    pub params: &'a Map<String, Value>,
    pub outcome: &'a Outcome,
    pub stale: Option<&'a str>,
}

pub struct Page {
    record: Record,
    atlas: Atlas,
    /// For each area, the place of each hospital and each base by its id.
    places: Vec<[HashMap<String, usize>; 2]>,
    chosen: Vec<Chosen>,
    /// Each run, as JSON.
    runs: Vec<String>,
    finished: usize,
    used: (usize, usize),
}

fn without_folders(value: &Value) -> Value {
    if let Value::Array(items) = value {
        return items.iter().map(without_folders).collect();
    }
    value.as_str().map_or_else(|| value.clone(), |text| crate::base::text::without_folders(text).into())
}

impl Page {
    pub fn of_folder(folder: &Folder, areas: Vec<Sheet>) -> Self {
        Self::new(&std::fs::read(folder.file(Folder::RECORD)).unwrap_or_default(), areas)
    }

    /// `record` is the job's `record.json`.
    pub fn new(record: &[u8], areas: Vec<Sheet>) -> Self {
        let record = serde_json::from_slice(record).unwrap_or_default();
        let places = |sheet: &Sheet| {
            [&sheet.hospitals, &sheet.bases].map(|sites| sites.iter().map(|site| site.0.clone()).zip(0..).collect())
        };
        let chosen = |sheet: &Sheet| Chosen {
            plans: 0,
            hospitals: vec![0; sheet.hospitals.len()],
            bases: vec![0; sheet.bases.len()],
        };
        let (places, chosen) = (areas.iter().map(places).collect(), areas.iter().map(chosen).collect());
        Self { record, atlas: Atlas::new(areas), places, chosen, runs: Vec::new(), finished: 0, used: (0, 0) }
    }

    fn add(&mut self, entry: &Entry<'_>, mut extra: Extra) {
        let (outcome, area) = (entry.outcome, extra.area);
        let regions = self.atlas.areas.get(area).map_or(&[][..], |area| &area.regions);
        let hides_regions = disclosure::hide_small_regions(regions, &outcome.metrics, &mut extra);
        self.finished += 1;
        let is_joint = ["by_assumption", "by_period"].iter().any(|&table| outcome.metrics.contains_key(table));
        if outcome.plan.is_some() && designs(entry.method) && !is_joint {
            let ([centres, bases], chosen) = (self.choices(outcome, area), &mut self.chosen[area]);
            chosen.plans += 1;
            centres
                .iter()
                .filter(|choice| choice.1 == Kind::Major as u32)
                .for_each(|choice| chosen.hospitals[choice.0] += 1);
            bases.iter().for_each(|choice| chosen.bases[choice.0] += 1);
        }
        let has_scores = self.used.1 < ROOM.1;
        let has_detail = has_scores && self.used.0 < ROOM.0;
        if has_scores {
            let is_used = |name: &str| {
                METRICS.iter().chain(entry.model.page_metrics).any(|start| name.starts_with(start))
                    || entry.model.headlines.iter().any(|headline| headline.0 == name)
            };
            let is_detailed = |name: &str| {
                has_detail && !is_used(name) && DETAILED_METRICS.iter().any(|start| name.starts_with(start))
            };
            let numbers = || outcome.metrics.iter().filter(|(_, value)| value.is_number());
            let metrics = numbers().filter(|(name, _)| is_used(name) || is_detailed(name));
            let mut metrics: Map<String, Value> = metrics.map(|(name, value)| (name.clone(), value.clone())).collect();
            if hides_regions {
                let today = extra.today.as_ref().map(|today| &today.served).or(extra.served.as_ref());
                for (name, served) in [("region_gap", extra.served.as_ref()), ("today_region_gap", today)] {
                    let gap = metrics.shift_remove(name).and(served.and_then(disclosure::shown_gap));
                    metrics.extend(gap.map(|gap| (name.to_owned(), gap)));
                }
            }
            let reason = outcome.reason.clone().or_else(|| super::impact::shortfall(outcome));
            let stale = entry.stale.map(|reason| format!("This result is stale: {reason}."));
            let warnings: Vec<&String> = stale.iter().chain(outcome.warnings.iter().filter(|_| has_detail)).collect();
            let detailed = numbers()
                .filter(|(name, _)| is_detailed(name))
                .map(|(name, value)| name.len() + value.to_string().len() + 4);
            let detailed: usize = detailed.chain(warnings.iter().map(|warning| warning.len())).sum();
            let is_own = |key: &&String| !self.record.common_settings.contains_key(&format!("params.{key}"));
            let params = entry
                .params
                .iter()
                .filter(|(key, _)| is_own(key))
                .map(|(key, value)| (key.clone(), without_folders(value)));
            let validation = outcome.validation.as_ref().map(|found| {
                let mut shown: Map<String, Value> =
                    found.figures().into_iter().map(|(name, value)| (name.into(), value.into())).collect();
                let more = [
                    ("resamples", found.resamples.into()),
                    ("breaks", found.violations.len().into()),
                    ("notes", found.notes.clone().into()),
                ];
                shown.extend(more.map(|(name, value)| (name.into(), value)));
                shown
            });
            let scores = json!({
                "validation": validation,
                "run": entry.run, "area": area, "case": entry.case, "model": entry.model.name, "method": entry.method, "status": outcome.status,
                "objective": outcome.objective, "bound": outcome.bound, "gap": outcome.gap, "reason": reason, "warnings": warnings,
                "cut_off": outcome.cut_off_by_clock, "has_plan": outcome.plan.is_some(), "params": Value::Object(params.collect()),
                "metrics": metrics,
            })
            .to_string();
            let detail = if has_detail { self.detail(entry.model, outcome, &extra) } else { "null".into() };
            self.used = (self.used.0 + detail.len() + detailed, self.used.1 + scores.len() - detailed);
            self.runs.push(format!("[{scores},{detail}]"));
        }
        if has_detail {
            self.atlas.runs.insert(entry.run, extra);
        } else if area > 0 {
            self.atlas.later_runs.push((entry.run as u32, area as u32));
        }
    }

    /// Adds a finished run, and takes from it the long parts that `results.json` goes without.
    pub fn take_in(&mut self, run: &mut Finished<'_>) {
        let extra = Extra::take(run.sheet, &mut run.outcome);
        (run.outcome.pathways, run.outcome.scenarios) = Default::default();
        let Finished { case, model, method, params, outcome, .. } = &*run;
        self.add(&Entry { run: run.run, case: case.as_deref(), model, method, params, outcome, stale: None }, extra);
    }

    pub fn chosen_tables(&self) -> Vec<String> {
        let table = |(chosen, sheet): (&Chosen, &Sheet)| {
            let [hospitals, bases] = sheet.own_sites();
            chosen.table(&hospitals, &bases)
        };
        self.chosen.iter().zip(&self.atlas.areas).filter_map(table).collect()
    }

    /// All the page's data but the runs.
    fn head(&self) -> Value {
        let Record { job, runs, common_settings, swept, notes } = &self.record;
        let comment = job["text"].as_str().and_then(|text| text.lines().next()?.strip_prefix("# "));
        let name = Path::new(job["file"].as_str().unwrap_or_default())
            .file_stem()
            .map(|name| format!("Trauma system plans: {}", name.display()));
        let short = |key: &String| key.trim_start_matches("params.").to_owned();
        let is_shown = |key: &&String| {
            (!key.starts_with("area.") || *key == "area.days") && *key != "travel.cache" && !key.starts_with("results.")
        };
        let settings = common_settings
            .iter()
            .filter(|(key, _)| is_shown(key))
            .map(|(key, value)| (short(key), without_folders(value)));
        let model = |model: &Model| {
            (
                model.name.to_owned(),
                json!({"minimises": model.sense == Sense::Minimise, "measure": model.measure, "headlines": model.headlines, "plans_on_rows": model.plans_on_rows}),
            )
        };
        json!({
            "title": comment.map(str::to_owned).or(name).unwrap_or_else(|| "Trauma system plans".into()),
            "version": env!("CARGO_PKG_VERSION"),
            "notes": notes,
            "swept": swept.iter().map(short).collect::<Vec<_>>(),
            "settings": Value::Object(settings.collect()),
            "total_runs": runs,
            "finished_runs": self.finished,
            "models": Value::Object(MODELS.iter().map(model).collect()),
            "areas": self.atlas.areas,
            "chosen": self.chosen,
        })
    }

    pub fn write_html(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        let (start, end) = TEMPLATE.split_once("/*DATA*/").unwrap_or_default();
        // With no `<` in it, no user's text can end the element that holds it.
        let escaped = |json: &str| json.replace('<', "\\u003c");
        write!(out, "{}[{},[", start.replace("/*STYLE*/", STYLE), escaped(&self.head().to_string()))?;
        for (at, run) in self.runs.iter().enumerate() {
            write!(out, "{}{}", if at > 0 { ",\n" } else { "" }, escaped(run))?;
        }
        write!(out, "]]{}", end.replace("/*SCRIPTS*/", &format!("/*\n{LICENCES}*/\n{SCRIPTS}")))
    }

    fn file(&self, folder: &Folder) -> Result<TempFile> {
        let mut file = TempFile::new(&folder.target(Folder::REPORT))?;
        file.write_with(|out| self.write_html(out)).map(|()| file)
    }

    /// The atlas and the page, left to be committed.
    pub fn write(self, folder: &Folder) -> Result<[TempFile; 2]> {
        let mut atlas = TempFile::new(&folder.target(Folder::ATLAS))?;
        atlas.write_with(|out| Ok(serde_json::to_writer(out, &self.atlas)?))?;
        Ok([atlas, self.file(folder)?])
    }
}

/// `report`: writes a folder's page again from its stored results, and gives its path.
pub fn rebuild(dir: &Path) -> Result<PathBuf> {
    let path = dir.join(Folder::RESULTS);
    let folder = Folder::new(dir, Readers::of_file(&path).and(Readers::of_file(&dir.join(Folder::RECORD))));
    if !path.exists() && !folder.file(Folder::RECORD).exists() {
        return Err(Error::input(dir.display(), "there are no results here", "give the folder that was a job's --out"));
    }
    let Atlas { areas, runs: mut extras, later_runs, .. } = Atlas::read(&folder)?;
    extras.extend(
        later_runs.into_iter().map(|(run, area)| (run as usize, Extra { area: area as usize, ..Extra::default() })),
    );
    let mut page = Page::of_folder(&folder, areas);
    if path.exists() {
        let (heading, runs) =
            super::json::read::<Stored>(&path, &read_bytes(&path)?, "run the job again, which writes it afresh")?;
        page.record.runs = heading.total_runs.max(runs.len());
        page.record.notes = heading.notes;
        for Stored { run, case, model, method, params, outcome, stale } in &runs {
            let Some(model) = Model::named(model) else {
                let cause =
                    format!("run {run} is of the model {}, which this release lacks", crate::base::text::quoted(model));
                return Err(Error::input(path.display(), cause, "use the release of goldenhour that wrote it"));
            };
            page.add(
                &Entry { run: *run, case: case.as_deref(), model, method, params, outcome, stale: stale.as_deref() },
                extras.remove(run).unwrap_or_default(),
            );
        }
    }
    page.file(&folder)?.commit().map(|()| folder.file(Folder::REPORT))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_is_kept_of_a_run_for_whose_scores_there_is_no_room() {
        let outcome = json!({"status": "no_plan", "metrics": {}, "broken_limits": [], "cut_off_by_clock": false, "steps": 0, "seconds": 0});
        let (outcome, params) = (&serde_json::from_value(outcome).unwrap(), &Map::new());
        let mut page = Page { used: (0, ROOM.1), ..Page::new(&[], Vec::new()) };
        let model = Model::named("mistriage").unwrap();
        page.add(&Entry { run: 0, case: None, model, method: "lns", params, outcome, stale: None }, Extra::default());
        assert!(page.finished == 1 && page.runs.is_empty() && page.atlas.runs.is_empty());
    }
}

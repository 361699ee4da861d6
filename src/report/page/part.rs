//! What the page shows of one run: its scores, and its detail if there is room.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::atlas::{Extra, Sheet};
use super::disclosure;
use crate::algorithms::outcome::Outcome;
use crate::area::{Area, Kind};
use crate::planning::output::Finished;
use crate::planning::{Method, Model, Role};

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

pub struct Entry<'a> {
    pub run: usize,
    pub case: Option<&'a str>,
    pub model: &'a Model,
    pub method: &'a str,
    pub params: &'a Map<String, Value>,
    pub outcome: &'a Outcome,
    pub stale: Option<&'a str>,
}

impl Entry<'_> {
    /// A stored run's method may be one that this release lacks.
    fn method(&self) -> &'static Method {
        self.model.method(self.method).unwrap_or(&Method::USUAL)
    }
}

/// What a run's part refers to.
pub struct Legend {
    /// For each area, the place of each hospital and each base by its id, and its regions.
    pub(super) places: Vec<[HashMap<String, usize>; 2]>,
    pub(super) regions: Vec<Vec<String>>,
    /// The keys that have one value in every run.
    common: HashSet<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Part {
    pub(super) run: usize,
    pub(super) area: usize,
    /// The places of the major centres and the bases that a method chose.
    pub(super) chosen: Option<[Vec<usize>; 2]>,
    /// As JSON: its scores alone, its scores and detail together, and its [`Extra`].
    pub(super) brief: String,
    pub(super) whole: String,
    pub(super) extra: String,
}

pub(super) fn without_folders(value: &Value) -> Value {
    if let Value::Array(items) = value {
        return items.iter().map(without_folders).collect();
    }
    value.as_str().map_or_else(|| value.clone(), |text| crate::base::text::without_folders(text).into())
}

fn places<'a>(ids: impl Iterator<Item = &'a String>) -> HashMap<String, usize> {
    ids.cloned().zip(0..).collect()
}

impl Legend {
    pub fn of_areas<'a>(areas: impl Iterator<Item = &'a Area>, common: HashSet<String>) -> Self {
        let sites = |area: &Area| [places(area.hospitals.keys()), places(area.bases.keys())];
        let (places, regions) = areas.map(|area| (sites(area), area.regions.clone())).unzip();
        Self { places, regions, common }
    }

    pub(super) fn of_sheets(sheets: &[Sheet], common: HashSet<String>) -> Self {
        let sites =
            |sheet: &Sheet| [&sheet.hospitals, &sheet.bases].map(|sites| places(sites.iter().map(|site| &site.0)));
        let (places, regions) = sheets.iter().map(|sheet| (sites(sheet), sheet.regions.clone())).unzip();
        Self { places, regions, common }
    }

    /// A finished run's part. It takes from the run the long parts that `results.json` goes without.
    pub fn part_of(&self, run: &mut Finished<'_>) -> Part {
        let extra = Extra::take(run.sheet, &mut run.outcome);
        (run.outcome.pathways, run.outcome.scenarios) = Default::default();
        let Finished { case, model, method, params, outcome, .. } = &*run;
        self.part(&Entry { run: run.run, case: case.as_deref(), model, method, params, outcome, stale: None }, extra)
    }

    pub(super) fn part(&self, entry: &Entry<'_>, mut extra: Extra) -> Part {
        let (outcome, area) = (entry.outcome, extra.area);
        let regions = self.regions.get(area).map_or(&[][..], Vec::as_slice);
        let hides_regions = disclosure::hide_small_regions(regions, &outcome.metrics, &mut extra);
        let is_joint = ["by_assumption", "by_period"].iter().any(|&table| outcome.metrics.contains_key(table));
        let chosen = (outcome.plan.is_some() && entry.method().role == Role::Design && !is_joint).then(|| {
            let [centres, bases] = self.choices(outcome, area);
            let majors = centres.iter().filter(|choice| choice.1 == Kind::Major as u32);
            [majors.map(|choice| choice.0).collect(), bases.iter().map(|choice| choice.0).collect()]
        });
        let [brief, scores] = [false, true].map(|has_detail| self.scores(entry, &extra, has_detail, hides_regions));
        let whole = format!("[{scores},{}]", self.detail(entry.model, outcome, &extra));
        let (brief, extra) = (format!("[{brief},null]"), serde_json::to_string(&extra).unwrap_or_default());
        Part { run: entry.run, area, chosen, brief, whole, extra }
    }

    fn scores(&self, entry: &Entry<'_>, extra: &Extra, has_detail: bool, hides_regions: bool) -> Value {
        let outcome = entry.outcome;
        let is_used = |name: &str| {
            let detailed = DETAILED_METRICS.iter().filter(|_| has_detail);
            METRICS.iter().chain(entry.model.page_metrics).chain(detailed).any(|start| name.starts_with(start))
                || entry.model.headlines.iter().any(|headline| headline.0 == name)
        };
        let metrics = outcome.metrics.iter().filter(|(name, value)| value.is_number() && is_used(name));
        let mut metrics: Map<String, Value> = metrics.map(|(name, value)| (name.clone(), value.clone())).collect();
        if hides_regions {
            let today = extra.today.as_ref().map(|today| &today.served).or(extra.served.as_ref());
            for (name, served) in [("region_gap", extra.served.as_ref()), ("today_region_gap", today)] {
                let gap = metrics.shift_remove(name).and(served.and_then(disclosure::shown_gap));
                metrics.extend(gap.map(|gap| (name.to_owned(), gap)));
            }
        }
        let reason = outcome.reason.clone().or_else(|| crate::report::impact::shortfall(outcome));
        let stale = entry.stale.map(|reason| format!("This result is stale: {reason}."));
        let warnings: Vec<&String> = stale.iter().chain(outcome.warnings.iter().filter(|_| has_detail)).collect();
        let params = entry.params.iter().filter(|(key, _)| !self.common.contains(&format!("params.{key}")));
        let params = params.map(|(key, value)| (key.clone(), without_folders(value)));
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
        json!({
            "validation": validation, "role": entry.method().role, "is_exact": entry.method().is_exact,
            "run": entry.run, "area": extra.area, "case": entry.case, "model": entry.model.name, "method": entry.method, "status": outcome.status,
            "objective": outcome.objective, "bound": outcome.bound, "gap": outcome.gap, "reason": reason, "warnings": warnings,
            "cut_off": outcome.cut_off_by_clock, "has_plan": outcome.plan.is_some(), "params": Value::Object(params.collect()),
            "metrics": metrics,
        })
    }
}

//! A plan beside today's network, in the terms that every model shares: who gains and loses, what it costs, how evenly
//! it serves the regions, and what a planner should be warned of.

use itertools::Itertools;
use serde::Serialize;
use serde_json::Value;

use super::access::Access;
use super::{Evaluation, Metrics, Model, Problem, Study, count, metrics};
use crate::area::{Area, Kind, Plan};
use crate::base::text::{counted, some_of};

/// A hospital is far smaller than today's centres if it has under this share of their median size, and under this
/// many beds. Of the Level I and II centres in HIFLD's list, 95% have at least that many.
const FAR_SMALLER: (f64, f64) = (0.5, 150.0);
/// The same threshold in beds for a major centre, where none of today's has a size. It excludes 1.4% of HIFLD's.
const SMALL_MAJOR_BEDS: f64 = 100.0;
/// Hospitals named in one warning.
const MOST_NAMED: usize = 3;

pub struct Comparison<'a> {
    pub model: &'a Model,
    pub problem: &'a dyn Problem,
    pub study: Study<'a>,
    pub plan: &'a Plan,
    /// Today's evaluation, if today's network was evaluated and is not the plan.
    pub today: Option<&'a Evaluation>,
}

/// How a plan differs from today's network.
#[derive(Serialize)]
struct ChangeCounts {
    openings: usize,
    closings: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    outside_centers: Option<usize>,
}

/// The best region's rate less the worst's, among those that have severe patients.
fn region_gap(model: &Model, area: &Area, metrics: &Metrics) -> Option<f64> {
    let mut has_patients = vec![false; area.regions.len()];
    area.demand.iter().for_each(|row| has_patients[row.region as usize] |= row.severe && row.weight > 0.0);
    let regions = metrics.get("by_region")?.as_object()?.values().zip(has_patients);
    // A model with patients of its own, such as a tornado's, says how many each region has.
    let is_used = |region: &Value| ["patients", "calls"].iter().all(|name| region[name].as_f64() != Some(0.0));
    let rates = regions.filter(|&(region, has)| has && is_used(region));
    let (least, most) = rates.filter_map(|(region, _)| region[model.regional_rate].as_f64()).minmax().into_option()?;
    Some(most - least)
}

impl Comparison<'_> {
    /// Adds the shared metrics to a plan's evaluation, and returns the warnings.
    pub fn complete(&self, evaluation: &mut Evaluation) -> Vec<String> {
        self.add_access(evaluation);
        self.add_changes(&mut evaluation.metrics);
        self.add_todays(&mut evaluation.metrics);
        let shared =
            [self.small_openings(), self.unsized_openings(), self.closed_level_one(), self.unfair_today(evaluation)];
        shared.into_iter().flatten().chain(self.problem.warnings(evaluation)).collect()
    }

    fn add_access(&self, evaluation: &mut Evaluation) {
        let (area, Some(standard)) = (self.study.area, self.problem.standard()) else { return };
        let access_metrics = Access::new(self.study, standard).describe(self.plan);
        let all = &mut evaluation.metrics;
        all.entry("severe").or_insert_with(|| count(area.severe_patients()));
        all.insert("timely_min".into(), count(f64::from(standard.0) / 60.0));
        all.extend(access_metrics.overall);
        (evaluation.faster, evaluation.slower) = (access_metrics.faster, access_metrics.slower);

        let mut centres = vec![[0_u32; 2]; area.regions.len()];
        for (side, plan) in [self.plan, &area.today()].into_iter().enumerate() {
            let regions = plan.of_kind(Kind::Major).filter_map(|hospital| area.hospital_regions()[hospital]);
            regions.for_each(|region| centres[region as usize][side] += 1);
        }
        let mut severe = vec![0.0; area.regions.len()];
        area.demand.iter().filter(|row| row.severe).for_each(|row| severe[row.region as usize] += row.weight);
        let by_region = all.entry("by_region").or_insert_with(|| Metrics::new().into());
        for (at, access) in access_metrics.regions.into_iter().enumerate() {
            let region = &mut by_region[&area.regions[at]];
            if region["severe"].is_null() {
                region["severe"] = count(severe[at]);
            }
            (region["centers"], region["today_centers"]) = (centres[at][0].into(), centres[at][1].into());
            access.into_iter().for_each(|(name, value)| region[name] = value);
        }
    }

    fn add_changes(&self, all: &mut Metrics) {
        let area = self.study.area;
        let (openings, closings) = self.plan.openings_and_closings(&area.today());
        let outside = self.plan.of_kind(Kind::Major).count() - area.own_centres(&self.plan.kinds, Kind::Major);
        all.extend(metrics(ChangeCounts { openings, closings, outside_centers: (outside > 0).then_some(outside) }));
        if let Some(cost) = self.problem.rules().and_then(|rules| rules.costs(self.plan)) {
            let amounts = [("cost", cost.planned), ("today_cost", cost.today), ("added_cost", cost.added)];
            all.extend(amounts.map(|(name, amount)| (name.to_owned(), count(amount))));
        }
    }

    /// Adds the gap between regions, and today's values of that gap and of each headline metric.
    fn add_todays(&self, all: &mut Metrics) {
        let gap = |metrics: &Metrics| region_gap(self.model, self.study.area, metrics).map(Value::from);
        all.extend(gap(all).map(|gap| ("region_gap".to_owned(), gap)));
        let own = Some(&*all).filter(|_| *self.plan == self.study.area.today());
        let Some(today) = self.today.map(|today| &today.metrics).or(own) else { return };
        let headlines = self.model.headlines.iter().filter(|(name, _)| !name.starts_with("fitted_"));
        let values = headlines.filter_map(|&(name, _)| Some((name, today.get(name)?.clone())));
        let values = values.chain(gap(today).map(|gap| ("region_gap", gap)));
        let named = values.map(|(name, value)| (format!("today_{name}"), value)).collect_vec();
        all.extend(named);
    }

    fn small_openings(&self) -> Option<String> {
        let hospitals = || self.study.area.hospitals.values();
        let median = |kind: Kind| {
            let peers = hospitals().filter(|hospital| hospital.kind == kind && !hospital.profile.is_outside);
            let sizes =
                peers.filter_map(|hospital| hospital.profile.licensed_beds).sorted_by(f64::total_cmp).collect_vec();
            Some((sizes[sizes.len().checked_sub(1)? / 2] + sizes[sizes.len() / 2]) / 2.0)
        };
        let medians = Kind::ALL.map(median);
        let opened = hospitals().zip(&self.plan.kinds).filter(|(hospital, kind)| **kind > hospital.kind);
        let least = |kind: Kind| {
            let fallback = if kind == Kind::Major { SMALL_MAJOR_BEDS } else { 0.0 };
            medians[kind as usize].map_or(fallback, |median| (FAR_SMALLER.0 * median).min(FAR_SMALLER.1))
        };
        let sized = opened.filter_map(|(hospital, &kind)| Some((hospital.profile.licensed_beds?, hospital, kind)));
        let small =
            sized.filter(|&(beds, _, kind)| beds < least(kind)).sorted_by(|a, b| a.0.total_cmp(&b.0)).collect_vec();
        let kind = small.iter().map(|&(.., kind)| kind).max()?;
        let benchmark = match medians[kind as usize] {
            Some(median) => format!("today's {} centres, whose median is {median} beds", kind.name()),
            None => format!("nearly all major centres, which have {SMALL_MAJOR_BEDS} beds or more"),
        };
        let names = some_of(&small.iter().map(|(_, hospital, _)| hospital.describe()).collect_vec(), MOST_NAMED);
        Some(format!("The plan opens {} far smaller than {benchmark}: {names}.", counted(small.len(), "hospital")))
    }

    fn unsized_openings(&self) -> Option<String> {
        let hospitals = || self.study.area.hospitals.values();
        let opened = hospitals().zip(&self.plan.kinds).filter(|(hospital, kind)| **kind > hospital.kind);
        let unknown = opened.filter(|(hospital, _)| hospital.profile.licensed_beds.is_none());
        let names = unknown.map(|(hospital, _)| hospital.describe()).collect_vec();
        let remedy = "Add `licensed_beds` to the hospitals' table, and set `min_beds`.";
        (!names.is_empty()).then(|| {
            if hospitals().all(|hospital| hospital.profile.licensed_beds.is_none()) {
                return format!(
                    "No hospital's size is known, so the plan may open one that is far too small. {remedy}"
                );
            }
            let (what, names) = (counted(names.len(), "hospital"), some_of(&names, MOST_NAMED));
            format!("The plan opens {what} whose size is not known: {names}. {remedy}")
        })
    }

    fn closed_level_one(&self) -> Option<String> {
        let pairs = self.study.area.hospitals.values().zip(&self.plan.kinds);
        let closed = pairs.filter(|(hospital, kind)| hospital.profile.level == 1 && **kind != Kind::Major);
        let names = closed.map(|(hospital, _)| hospital.describe()).collect_vec();
        let what = counted(names.len(), "Level I centre");
        (!names.is_empty()).then(|| format!("The plan closes {what}: {}.", some_of(&names, MOST_NAMED)))
    }

    /// The warning that today's network beats the plan only by being infeasible.
    fn unfair_today(&self, evaluation: &Evaluation) -> Option<String> {
        let (area, today_objective) = (self.study.area, evaluation.metrics.get("today_objective")?.as_f64()?);
        if !evaluation.violations.is_empty() || !self.model.sense.is_better(today_objective, evaluation.objective?) {
            return None;
        }
        let of_rules = self.problem.rules().map(|rules| rules.violations(area, &area.today())).unwrap_or_default();
        let of_model = self.today.map(|today| &today.violations);
        let violations = of_model.filter(|violations| !violations.is_empty()).unwrap_or(&of_rules);
        Some(format!(
            "Today's network scores better only because it breaks {} that the plan must meet: {}{}.",
            counted(violations.len(), "limit"),
            violations.first()?.message,
            if violations.len() > 1 { "; and so on" } else { "" }
        ))
    }
}

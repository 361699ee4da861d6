//! A plan beside today's network, in the terms that every model shares: who gains and loses, what it costs, how evenly
//! it serves the regions, and what a planner should be warned of.

use itertools::Itertools;
use serde::Serialize;
use serde_json::Value;

use super::access::Access;
use super::metric::TODAY_OBJECTIVE;
use super::remarks::{Hospitals, PlanWarning, SMALL_MAJOR_BEDS};
use super::reproduction::compare;
use super::{Evaluation, Metrics, Model, Problem, StudyData, count, metrics};
use crate::algorithms::outcome::Warning;
use crate::algorithms::tables::{BY_CENTER, BY_REGION, volume};
use crate::area::{Area, Kind, Plan};
use crate::base::deadline::Deadline;

/// A hospital is far smaller than today's centres if it has under this share of their median size, and under this
/// many beds. Of the Level I and II centres in HIFLD's list, 95% have at least that many.
const FAR_SMALLER: (f64, f64) = (0.5, 150.0);

pub struct Comparison<'a> {
    pub model: &'a Model,
    pub problem: &'a dyn Problem,
    pub study: StudyData<'a>,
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
    let regions = BY_REGION.whole(metrics)?.as_object()?.values().zip(has_patients);
    // A model with patients of its own, such as a tornado's, says how many each region has.
    let is_used = |region: &Value| ["patients", "calls"].iter().all(|name| region[name].as_f64() != Some(0.0));
    let rates = regions.filter(|&(region, has)| has && is_used(region));
    let (least, most) = rates.filter_map(|(region, _)| region[model.regional_rate].as_f64()).minmax().into_option()?;
    Some(most - least)
}

impl Comparison<'_> {
    /// Adds the shared metrics to a plan's evaluation, and returns the warnings.
    pub fn complete(&self, evaluation: &mut Evaluation, deadline: &Deadline) -> Vec<Warning> {
        let own = (*self.plan == self.study.area.today()).then_some(&evaluation.intakes);
        let intakes = self.today.map(|today| &today.intakes).or(own);
        let far_out = intakes.and_then(|intakes| compare(self.study.area, intakes, &mut evaluation.metrics));
        self.add_access(evaluation);
        self.add_changes(&mut evaluation.metrics);
        self.add_todays(&mut evaluation.metrics);
        let shared =
            [self.small_openings(), self.unsized_openings(), self.closed_level_one(), self.unfair_today(evaluation)];
        let own = self.problem.complete(self.study, self.plan, evaluation, deadline);
        far_out.into_iter().chain(shared.into_iter().flatten()).chain(own).collect()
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
        let by_region = all.entry(BY_REGION.name).or_insert_with(|| Metrics::new().into());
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
        if let Some(today) = self.today.filter(|today| BY_CENTER.whole(&today.metrics).is_some()) {
            BY_CENTER.add_column(all, "today_volume", |id, own| {
                own.volume.map(|_| count(volume(&today.metrics, id).unwrap_or(0.0)))
            });
        }
        all.extend(gap(all).map(|gap| ("region_gap".to_owned(), gap)));
        let own = Some(&*all).filter(|_| *self.plan == self.study.area.today());
        let Some(today) = self.today.map(|today| &today.metrics).or(own) else { return };
        let headlines = self.model.headlines().filter(|metric| metric.is_compared);
        let values = headlines.filter_map(|metric| Some((metric.name, today.get(metric.name)?.clone())));
        let values = values.chain(gap(today).map(|gap| ("region_gap", gap)));
        let named = values.map(|(name, value)| (format!("today_{name}"), value)).collect_vec();
        all.extend(named);
    }

    /// The hospitals that the plan raises, each with its size and its new kind.
    fn openings(&self) -> impl Iterator<Item = (usize, Option<f64>, Kind)> {
        let hospitals = self.study.area.hospitals.values().zip(&self.plan.kinds).enumerate();
        let opened = hospitals.filter(|(_, (hospital, kind))| **kind > hospital.kind);
        opened.map(|(at, (hospital, &kind))| (at, hospital.profile.licensed_beds, kind))
    }

    fn small_openings(&self) -> Option<Warning> {
        let area = self.study.area;
        let median = |kind: Kind| {
            let peers = area.hospitals.values().filter(|peer| peer.kind == kind && !peer.profile.is_outside);
            let sizes = peers.filter_map(|peer| peer.profile.licensed_beds).sorted_by(f64::total_cmp).collect_vec();
            Some((sizes[sizes.len().checked_sub(1)? / 2] + sizes[sizes.len() / 2]) / 2.0)
        };
        let medians = Kind::ALL.map(median);
        let least = |kind: Kind| {
            let fallback = if kind == Kind::Major { SMALL_MAJOR_BEDS } else { 0.0 };
            medians[kind as usize].map_or(fallback, |median| (FAR_SMALLER.0 * median).min(FAR_SMALLER.1))
        };
        let sized = self.openings().filter_map(|(at, beds, kind)| Some((beds?, at, kind)));
        let small =
            sized.filter(|&(beds, _, kind)| beds < least(kind)).sorted_by(|a, b| a.0.total_cmp(&b.0)).collect_vec();
        let opened_as = small.iter().map(|&(.., kind)| kind).max()?;
        let hospitals = Hospitals(area, small.iter().map(|&(_, at, _)| at).collect());
        Some(PlanWarning::SmallOpenings { hospitals, opened_as, median_beds: medians[opened_as as usize] }.into())
    }

    fn unsized_openings(&self) -> Option<Warning> {
        let area = self.study.area;
        let unknown = self.openings().filter(|(_, beds, _)| beds.is_none()).map(|(at, ..)| at).collect_vec();
        match area.hospitals.values().any(|hospital| hospital.profile.licensed_beds.is_some()) {
            _ if unknown.is_empty() => None,
            true => Some(PlanWarning::UnsizedOpenings { hospitals: Hospitals(area, unknown) }.into()),
            false => Some(PlanWarning::NoSizes.into()),
        }
    }

    fn closed_level_one(&self) -> Option<Warning> {
        let pairs = self.study.area.hospitals.values().zip(&self.plan.kinds);
        let closed = pairs.positions(|(site, &kind)| site.profile.level == 1 && kind != Kind::Major).collect_vec();
        let hospitals = Hospitals(self.study.area, closed);
        (!hospitals.1.is_empty()).then(|| PlanWarning::ClosedLevelOne { hospitals }.into())
    }

    fn unfair_today(&self, evaluation: &Evaluation) -> Option<Warning> {
        let (area, today_objective) = (self.study.area, TODAY_OBJECTIVE.of(&evaluation.metrics)?);
        if !evaluation.violations.is_empty() || !self.model.sense.is_better(today_objective, evaluation.objective?) {
            return None;
        }
        let of_rules = self.problem.rules().map(|rules| rules.violations(area, &area.today())).unwrap_or_default();
        let of_model = self.today.map(|today| &today.violations);
        let violations = of_model.filter(|violations| !violations.is_empty()).unwrap_or(&of_rules);
        Some(PlanWarning::TodayBreaksLimits { limits: violations.len(), first: &violations.first()?.message }.into())
    }
}

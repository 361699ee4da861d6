//! What a planner is told of a plan beyond its score: its range, its cost for each death, and what the rules on size cost.

use std::fmt;
use std::sync::Arc;

use itertools::Itertools;
use serde::Serialize;

use super::evaluation::YEARLY_VOLUME;
use super::fast::FastMortality;
use super::fit::{Evidence, Fitted};
use super::params::MortalityParams;
use super::range::range;
use super::reference::{Followed, Instance};
use super::search::MortalitySearch;
use crate::algorithms::solver::{Running, SolveResult, Solver};
use crate::algorithms::tables::{BY_CENTER, BY_HOSPITAL};
use crate::algorithms::team::Team;
use crate::area::Plan;
use crate::base::deadline::Deadline;
use crate::base::text::counted;
use crate::planning::districts::is_vast;
use crate::planning::remarks::{Hospitals, PlanWarning};
use crate::planning::{Evaluation, Warning, metrics};

pub const OWN_MODEL: &str = "`mortality` is goldenhour's own model, and has not been through peer review. Its odds of death are \
    observational, and the effect of time is disputed. The range of deaths averted covers those odds and where patients go. It does \
    not cover error in the patients' places or drives, a centre's skill at low volume, or a hospital that fails to meet its level.";
/// The rules on size are remarked on if a plan would avert this many times as much without them.
const COSTLY: f64 = 1.25;

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum MortalityWarning<'a> {
    FallsShort { hospitals: Hospitals<'a> },
    SizeFloor { averted: f64, averted_at_any_size: f64, hospitals: Hospitals<'a> },
}

impl fmt::Display for MortalityWarning<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::FallsShort { hospitals } => {
                let centres = counted(hospitals.1.len(), "major centre");
                write!(f, "The plan takes {centres} under {YEARLY_VOLUME} severe patients a year: {hospitals}.")
            }
            Self::SizeFloor { averted, averted_at_any_size, hospitals } => write!(
                f,
                "The rules on size hold this plan back. Without `min_beds` and `min_beds_intermediate`, the model has \
                 {averted_at_any_size:.2} deaths averted in place of {averted:.2}, by raising {hospitals}."
            ),
        }
    }
}

pub struct Remarks<'a> {
    pub instance: Instance<'a>,
    pub fitted: &'a Fitted,
    pub today: &'a Followed,
    /// Whether a search chose the plan.
    pub is_designed: bool,
}

impl Remarks<'_> {
    /// The best plan that a brief search finds with no rules on size, and what it averts.
    fn at_any_size(&self, plan: &Plan, deadline: &Deadline) -> Option<(Plan, f64)> {
        let study = self.instance.study;
        (self.is_designed && !is_vast(study.area) && !deadline.has_passed()).then_some(())?;
        let params = MortalityParams {
            rules: self.instance.params.rules.without_sizes(study.area)?,
            ..self.instance.params.clone()
        };
        let (instance, today) = (Instance { params: &params, ..self.instance }, self.today);
        let fast = Arc::new(FastMortality::new(instance, today.volumes(), false));
        let (mut search, team) =
            (Running::new(MortalitySearch::new(fast, [plan].into_iter(), Some(1), 1)), Team::serial(deadline.clone()));
        while !search.progress().is_finished {
            search.step(&team).ok()?;
        }
        let SolveResult::Plan(found) = search.conclude(&team).ok()? else { return None };
        Some((found, search.progress().objective?))
    }

    pub fn complete(&self, plan: &Plan, evaluation: &mut Evaluation, deadline: &Deadline) -> Vec<Warning> {
        let &Self { instance: instance @ Instance { study, .. }, fitted, today, .. } = self;
        let (area, averted) = (study.area, evaluation.objective.unwrap_or(0.0));
        let (all, [low, high]) = (&mut evaluation.metrics, range(instance, fitted, plan, today, averted));
        all.extend([("averted_low".to_owned(), low.into()), ("averted_high".to_owned(), high.into())]);
        if let Some(cost) = self
            .instance
            .params
            .rules
            .costs(plan)
            .map(|cost| cost.added * study.days / 365.0)
            .filter(|&cost| cost > 0.0)
        {
            let each = [("", averted), ("_low", high), ("_high", low)]
                .into_iter()
                .filter(|&(_, deaths)| deaths > 0.0 && averted > 0.0);
            all.extend(each.map(|(end, deaths)| (format!("cost_per_death{end}"), (cost / deaths).into())));
        }
        let has_own_air_use = fitted.behaviour.air_use != instance.params.behaviour.air_use;
        if matches!(fitted.to, Evidence::Destinations | Evidence::Volumes) || has_own_air_use {
            all.insert("fit".into(), metrics(fitted).into());
        }
        BY_HOSPITAL
            .add_column(all, "pull", |id, _| Some(fitted.behaviour.own[area.hospitals.get_index_of(id)?].into()));
        let falls = |id: &String| BY_CENTER.whole(all).is_some_and(|centres| centres[id]["falls_short"] == true);
        let short =
            Some(Hospitals(area, area.hospitals.keys().positions(falls).collect())).filter(|short| !short.1.is_empty());
        let mut warnings: Vec<Warning> =
            short.map(|hospitals| MortalityWarning::FallsShort { hospitals }.into()).into_iter().collect();
        if let Some((other, averted_at_any_size)) = self.at_any_size(plan, deadline) {
            all.insert("averted_at_any_size".into(), averted_at_any_size.max(averted).into());
            let small = (0..plan.kinds.len()).filter(|&at| !self.instance.params.rules.permits(at, other.kinds[at]));
            let hospitals = Hospitals(area, small.sorted_by_key(|&at| std::cmp::Reverse(other.kinds[at])).collect());
            if !hospitals.1.is_empty() && averted_at_any_size > COSTLY * averted {
                warnings.push(MortalityWarning::SizeFloor { averted, averted_at_any_size, hospitals }.into());
            }
        }
        warnings.extend(PlanWarning::left_out(evaluation, "any hospital"));
        warnings
    }
}

//! A plan's exact score, metrics and broken limits.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::assignment::{Assigner, Assignment};
use super::params::Params;
use super::patients::Cohort;
use super::reference::{Dispatch, dispatch};
use crate::algorithms::outcome::Violation;
use crate::area::{Kind, Plan};
use crate::base::error::Result;
use crate::models::impact::Brief;
use crate::models::siting::{VolumeLimits, Volumes};
use crate::models::{Evaluation, Study, metrics, rate};

/// The limits that a plan breaks whichever way its patients are assigned.
fn broken_outright(params: &Params, study: Study<'_>, dispatch: &Dispatch, plan: &Plan) -> Vec<Violation> {
    let mut broken = params.broken_by_shape(study.area, plan);
    let (others, over) = sum_others(&dispatch.others);
    if over > params.most_over(others) {
        let (value, allowed) = (rate(over as f64, others as f64), params.max_over_rate);
        let message =
            format!("{over} of {others} other patients are over-triaged ({value:.4}), above max_over_rate {allowed}");
        broken.push(Violation { limit: "max_over_rate".into(), site: None, value, allowed, message });
    }
    broken
}

fn sum_others(regions: &[(i64, i64)]) -> (i64, i64) {
    regions.iter().fold((0, 0), |sum, region| (sum.0 + region.0, sum.1 + region.1))
}

/// The objective of a plan that meets every limit.
pub fn value(params: &Params, study: Study<'_>, cohorts: &[Cohort], kinds: &[Kind]) -> Result<Option<f64>> {
    let (dispatch, plan) =
        (dispatch(params, study, cohorts, kinds), Plan { kinds: kinds.to_vec(), ..study.area.today() });
    if !broken_outright(params, study, &dispatch, &plan).is_empty() {
        return Ok(None);
    }
    let mut assigner = Assigner::new(params, &dispatch, kinds);
    if !assigner.broken_volumes(study.area)?.is_empty() {
        return Ok(None);
    }
    Ok(Some(assigner.best(true)?.objective(params)))
}

/// The best assignment, and the limits that the plan breaks. A plan that breaks any is assigned without its volume
/// limits. The volumes listed as broken are those of the assignment that breaks them least.
fn assign(params: &Params, study: Study<'_>, dispatch: &Dispatch, plan: &Plan) -> Result<(Assignment, Vec<Violation>)> {
    let mut assigner = Assigner::new(params, dispatch, &plan.kinds);
    let mut broken_limits = broken_outright(params, study, dispatch, plan);
    broken_limits.extend(assigner.broken_volumes(study.area)?);
    Ok((assigner.best(broken_limits.is_empty())?, broken_limits))
}

/// The parameters with their volume limits complete, which under `no-worse` takes today's volumes: those of its best
/// assignment with no limit on them.
pub fn with_todays_volumes(params: &Params, study: Study<'_>, cohorts: &[Cohort]) -> Result<Params> {
    let (area, mut complete) = (study.area, params.clone());
    if params.volumes.needs_todays_volumes(area) {
        let kinds = area.today().kinds;
        let unlimited = Params { volumes: VolumeLimits::new(area, [Volumes::NONE; 3]), ..params.clone() };
        let today = Assigner::new(&unlimited, &dispatch(params, study, cohorts, &kinds), &kinds).best(false)?;
        complete.volumes = params.volumes.widened(area, |hospital| today.volume(hospital));
    }
    Ok(complete)
}

pub fn brief(params: &Params, study: Study<'_>, cohorts: &[Cohort], plan: &Plan) -> Result<Brief> {
    let (best, broken) = assign(params, study, &dispatch(params, study, cohorts, &plan.kinds), plan)?;
    let volumes = (0..plan.kinds.len()).map(|hospital| best.volume(hospital) as f64).collect();
    Ok(Brief { objective: Some(best.objective(params)), volumes, breaks: broken.len() })
}

pub fn describe(params: &Params, study: Study<'_>, cohorts: &[Cohort], plan: &Plan) -> Result<Evaluation> {
    let (area, kinds, dispatch) = (study.area, &plan.kinds, dispatch(params, study, cohorts, &plan.kinds));
    let (best, broken_limits) = assign(params, study, &dispatch, plan)?;

    let rates = |taken: [i64; 3], (others, over): (i64, i64)| {
        let (severe, count) = (taken.iter().sum::<i64>(), params.count(&taken));
        json!({
            "under_count": count, "under_rate": rate(count, severe as f64), "over_rate": rate(over as f64, others as f64),
            "to_major": taken[2], "to_intermediate": taken[1], "to_plain": taken[0],
            "over_triaged": over, "severe": severe, "others": others,
        })
    };
    let by_region = area
        .regions
        .iter()
        .zip(best.regions.iter().zip(&dispatch.others).map(|(&taken, &others)| rates(taken, others)));
    let by_centre = (0..kinds.len()).filter(|&hospital| kinds[hospital] != Kind::Plain).map(|hospital| {
        let ([driven, flown, transferred], name) = (best.intakes[hospital], &area.hospitals[hospital].name);
        let load = json!({"name": name, "kind": kinds[hospital], "volume": best.volume(hospital), "driven": driven, "flown": flown, "transferred": transferred});
        (area.hospital_id(hospital), load)
    });
    let total = [0, 1, 2].map(|kind| best.regions.iter().map(|taken| taken[kind]).sum());
    let mut all = metrics(rates(total, sum_others(&dispatch.others)));
    all.extend(metrics(json!({
        "worst_region": best.regions.iter().map(|taken| params.count(taken)).fold(0.0, f64::max),
        "mean_region": params.count(&total) / area.regions.len() as f64,
        "flights": best.intakes.iter().map(|intake| intake[1]).sum::<i64>(),
        "centers": area.own_centres(kinds, Kind::Major), "intermediate_centers": area.own_centres(kinds, Kind::Intermediate),
        "changes": params.rules.changes(kinds),
        "by_region": by_region.collect::<IndexMap<_, Value>>(),
        "by_center": by_centre.collect::<IndexMap<_, Value>>(),
    })));
    let mut served: Vec<f32> = area.demand.iter().map(|row| if row.severe { 1.0 } else { f32::NAN }).collect();
    for &(Cohort { row, patients, .. }, group) in &dispatch.members {
        served[row] -= (rate(best.missed[group], dispatch.severe[group] as f64)
            * rate(patients as f64, area.demand[row].weight)) as f32;
    }
    let mut over: Vec<f32> = area.demand.iter().map(|row| if row.severe { f32::NAN } else { 0.0 }).collect();
    dispatch
        .over
        .iter()
        .for_each(|cohort| over[cohort.row] += rate(cohort.patients as f64, area.demand[cohort.row].weight) as f32);
    Ok(Evaluation {
        objective: Some(best.objective(params)),
        metrics: all,
        broken_limits,
        served,
        over,
        ..Evaluation::default()
    })
}

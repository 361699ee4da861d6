//! A plan's score, metrics and broken limits, as results give them.

use serde_json::{Value, json};

use super::fast::Fast;
use super::params::{Counts, Params};
use super::reference::{Fate, Intake, Triage, triage, triage_rows};
use crate::algorithms::outcome::Violation;
use crate::area::{Area, Kind, Plan};
use crate::base::text::counted;
use crate::models::impact::Brief;
use crate::models::siting::above;
use crate::models::{Evaluation, Study, count, metrics, rate};

fn broken_limits(params: &Params, area: &Area, plan: &Plan, intakes: &[Intake]) -> Vec<Violation> {
    let volumes = plan.of_kind(Kind::Major).filter_map(|at| params.limits(at).broken(area, at, intakes[at].volume()));
    let (mut broken, centres) = (volumes.collect::<Vec<_>>(), area.own_centres(&plan.kinds, Kind::Major));
    let has = format!("the plan has {}", counted(centres, "centre"));
    broken.extend(above("max_centers", centres as f64, params.max_centers.map(|most| most as f64), &has));
    if plan.kinds.iter().all(|&kind| kind == Kind::Major) {
        let message = "every hospital is a centre, and at least one must not be".to_owned();
        broken.push(Violation { limit: "non_centers".into(), site: None, value: 0.0, allowed: 1.0, message });
    }
    broken.extend(params.rules.broken(area, plan));
    broken
}

/// Follows the `severe` rows one by one, and takes over-triage from the tuned evaluator.
pub fn brief(params: &Params, study: Study<'_>, fast: &Fast<'_>, severe: &[usize], plan: &Plan) -> Brief {
    let centres = triage_rows(params, study, &plan.kinds, severe.iter().copied()).centres;
    Brief {
        objective: Some(fast.evaluate(&plan.kinds, |counts, _, _| params.objective(&counts))),
        volumes: centres.iter().map(|intake| intake.volume() as f64).collect(),
        breaks: broken_limits(params, study.area, plan, &centres).len(),
    }
}

/// The model flies patients in table order. The regions' figures and the map share the flights evenly among the flyable
/// patients instead, so that they do not depend on that order.
pub fn describe(params: &Params, study: Study<'_>, plan: &Plan) -> Evaluation {
    let area = study.area;
    let Triage { total, regions, centres, fates } = triage(params, study, &plan.kinds);
    let [mut flyable, mut remote] = [(); 2].map(|()| vec![0.0; regions.len()]);
    for (row, fate) in area.demand.iter().zip(&fates) {
        match fate {
            Fate::Flyable => flyable[row.region as usize] += row.weight,
            Fate::Remote => remote[row.region as usize] += row.weight,
            _ => {}
        }
    }
    let (flights, all_flyable) = (centres.iter().map(|intake| intake.flown).sum::<i64>(), flyable.iter().sum::<f64>());
    let grounded = |patients: f64| rate(patients * (all_flyable - flights as f64), all_flyable);

    let by_region = (area.regions.iter().zip(&regions).enumerate())
        .map(|(at, (name, counts))| (name.clone(), rates(counts, remote[at] + grounded(flyable[at]))));
    let by_centre = plan.of_kind(Kind::Major).map(|hospital| {
        let intake = &centres[hospital];
        let load = json!({
            "name": area.hospitals[hospital].name, "volume": intake.volume(),
            "driven": intake.driven, "flown": intake.flown, "transferred": intake.transferred,
        });
        (area.hospital_id(hospital).to_owned(), load)
    });
    let mut all = metrics(rates(&total, total.under as f64));
    all.extend(metrics(json!({
        "flights": flights,
        "centers": area.own_centres(&plan.kinds, Kind::Major),
        "changes": params.rules.changes(&plan.kinds),
        "by_region": Value::Object(by_region.collect()),
        "by_center": Value::Object(by_centre.collect()),
    })));
    let shares = |fate: &Fate| match fate {
        Fate::Driven => (1.0, f32::NAN),
        Fate::Flyable => (1.0 - grounded(1.0) as f32, f32::NAN),
        Fate::Remote => (0.0, f32::NAN),
        Fate::Over => (f32::NAN, 1.0),
        Fate::Spared => (f32::NAN, 0.0),
    };
    let (served, over) = fates.iter().map(shares).unzip();
    let broken_limits = broken_limits(params, area, plan, &centres);
    Evaluation {
        objective: Some(params.objective(&total)),
        metrics: all,
        broken_limits,
        served,
        over,
        ..Evaluation::default()
    }
}

fn rates(counts: &Counts, under: f64) -> Value {
    json!({
        "under_rate": rate(under, counts.severe as f64), "over_rate": counts.over_rate(),
        "under_triaged": count(under), "over_triaged": counts.over,
        "severe": counts.severe, "others": counts.others,
    })
}

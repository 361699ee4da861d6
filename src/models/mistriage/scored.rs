//! A plan's score, metrics and broken limits, as results give them.

use serde_json::{Value, json};

use super::params::{Counts, Params, Shape};
use super::plain::{Triage, triage};
use crate::area::Kind;
use crate::models::siting::above;
use crate::models::{Scored, Study, metrics};
use crate::outcome::BrokenLimit;
use crate::text::counted;

pub fn describe(params: &Params, study: Study<'_>, kinds: &[Kind]) -> Scored {
    let area = study.area;
    let Triage { total, regions, centres, missed } = triage(params, study, kinds);
    let is_centre = |hospital: usize| kinds[hospital] == Kind::Major;
    let open = || centres.iter().enumerate().filter(|&(hospital, _)| is_centre(hospital));
    let shape = Shape::of(area, kinds);

    let mut broken_limits: Vec<BrokenLimit> =
        open().filter_map(|(hospital, intake)| params.volumes.broken(area, hospital, intake.volume())).collect();
    let has = format!("the plan has {}", counted(shape.centres, "centre"));
    broken_limits.extend(above("max_centers", shape.centres as f64, params.max_centers.map(|most| most as f64), &has));
    if shape.centres == shape.hospitals {
        let message = "every hospital is a centre, and at least one must not be".to_owned();
        broken_limits.push(BrokenLimit { limit: "non_centers".into(), site: None, value: 0.0, allowed: 1.0, message });
    }
    broken_limits.extend(params.fixed.broken(area, is_centre, is_centre, shape.changes));

    let by_region = area.regions.iter().zip(&regions).map(|(name, counts)| (name.clone(), rates(counts)));
    let by_centre = open().map(|(hospital, intake)| {
        let load = json!({
            "name": area.hospitals[hospital].name, "volume": intake.volume(),
            "driven": intake.driven, "flown": intake.flown, "transferred": intake.transferred,
        });
        (area.hospital_id(hospital).to_owned(), load)
    });
    let mut all = metrics(rates(&total));
    all.extend(metrics(json!({
        "flights": centres.iter().map(|intake| intake.flown).sum::<i64>(),
        "centers": shape.centres,
        "changes": shape.changes,
        "by_region": Value::Object(by_region.collect()),
        "by_center": Value::Object(by_centre.collect()),
    })));
    let mut served: Vec<f32> = area.demand.iter().map(|row| if row.severe { 1.0 } else { f32::NAN }).collect();
    missed.into_iter().for_each(|(row, under)| served[row] = (1.0 - under as f64 / area.demand[row].weight) as f32);
    Scored { objective: Some(params.objective(&total)), metrics: all, broken_limits, served, ..Scored::default() }
}

fn rates(counts: &Counts) -> Value {
    json!({
        "under_rate": counts.under_rate(), "over_rate": counts.over_rate(),
        "under_triaged": counts.under, "over_triaged": counts.over,
        "severe": counts.severe, "others": counts.others,
    })
}

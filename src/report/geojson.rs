//! `plans.geojson`: a point for each run and each site that is in its plan or in today's. It holds no demand.

use serde::Serialize;
use serde_json::{Value, json};

use super::json::Heading;
use crate::area::{Kind, Point};
use crate::planning::Count;
use crate::planning::output::Finished;

#[derive(Serialize)]
struct SiteProperties<'a> {
    run: usize,
    case: Option<&'a str>,
    id: &'a str,
    name: &'a str,
    /// A hospital's kind in the plan, or "base".
    kind: &'a str,
    change: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    today: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    volume: Option<Count>,
    #[serde(skip_serializing_if = "Option::is_none")]
    helicopters: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    helicopters_today: Option<u32>,
    /// Set for a hospital beyond the border.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    outside: bool,
    synthetic: bool,
    modelled_demand: bool,
}

#[derive(Serialize)]
#[serde(tag = "type")]
pub struct Feature<'a> {
    /// `None` where positions are withheld.
    geometry: Option<Geometry>,
    properties: SiteProperties<'a>,
}

#[derive(Serialize)]
#[serde(tag = "type")]
enum Geometry {
    Point { coordinates: [f64; 2] },
}

fn change<T: Ord>(today: T, planned: T) -> &'static str {
    match planned.cmp(&today) {
        std::cmp::Ordering::Less => "down",
        std::cmp::Ordering::Equal => "same",
        std::cmp::Ordering::Greater => "up",
    }
}

/// The members of the collection, but for its features.
pub fn collection(heading: &Heading) -> Value {
    json!({"type": "FeatureCollection", "format": 1, "complete": heading.complete, "notes": heading.notes})
}

pub fn features<'a>(run: &'a Finished<'_>) -> Vec<Feature<'a>> {
    let (Some(plan), mut features) = (run.is_mapped.then(|| run.plan()).flatten(), Vec::new()) else {
        return Vec::new();
    };
    let site = |id: &'a str, name: &'a str, kind: &'a str, change: &'a str| SiteProperties {
        run: run.run,
        case: run.case.as_deref(),
        id,
        name,
        kind,
        change,
        today: None,
        volume: None,
        helicopters: None,
        helicopters_today: None,
        outside: false,
        synthetic: run.area.about.synthetic,
        modelled_demand: run.area.about.modelled_demand,
    };
    let mut push = |point: Point, properties| {
        features.push(Feature {
            geometry: point.is_placed().then_some(Geometry::Point { coordinates: [point.lon, point.lat] }),
            properties,
        })
    };
    for ((id, hospital), &kind) in run.area.hospitals.iter().zip(&plan.kinds) {
        if kind.max(hospital.kind) > Kind::Plain {
            let (today, volume) = (Some(hospital.kind.name()), run.volume(id).map(Count));
            push(
                hospital.point,
                SiteProperties {
                    today,
                    volume,
                    outside: hospital.profile.is_outside,
                    ..site(id, &hospital.name, kind.name(), change(hospital.kind, kind))
                },
            );
        }
    }
    for ((id, base), &count) in run.area.bases.iter().zip(&plan.helicopters) {
        if count.max(base.helicopters) > 0 {
            let (helicopters, helicopters_today) = (Some(count), Some(base.helicopters));
            push(
                base.point,
                SiteProperties {
                    helicopters,
                    helicopters_today,
                    ..site(id, &base.name, "base", change(base.helicopters, count))
                },
            );
        }
    }
    features
}

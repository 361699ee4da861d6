//! Each centre's chance of meeting its volume limits next period, when its severe patients are Poisson.

use serde_json::Value;

use super::instance::Subject;
use crate::algorithms::outcome::Metrics;
use crate::area::{Kind, Plan};
use crate::base::text::counted;
use crate::planning::Problem;

/// Adds `within_limits` to each of `by_center`. A problem with no limits gets it only if `is_wanted`.
pub fn add_chances(metrics: &mut Metrics, plan: &Plan, subject: Subject<'_>, is_wanted: bool) {
    let volumes = subject.problem.volumes().filter(|volumes| volumes.is_bounded());
    let Some(Value::Object(centres)) = metrics.get_mut("by_center").filter(|_| is_wanted || volumes.is_some()) else {
        return;
    };
    let mut misses = 0.0;
    for (id, centre) in centres {
        let Some(at) = subject.study.area.hospitals.get_index_of(id) else { continue };
        let volume = centre["expected_volume"].as_f64().or(centre["volume"].as_f64()).unwrap_or(0.0);
        let chance = volumes.map_or(1.0, |volumes| volumes.chance_within(at, plan.kinds[at], volume));
        centre["within_limits"] = chance.into();
        misses += 1.0 - chance;
    }
    metrics.extend(volumes.map(|_| ("expected_misses".to_owned(), misses.into())));
}

/// The warning for a plan that was held to volume limits with no allowance for chance.
pub fn likely_misses(problem: &dyn Problem, plan: &Plan, metrics: &Metrics) -> Option<String> {
    let volumes = problem.volumes().filter(|volumes| volumes.confidence.is_none())?;
    let misses = Some(metrics.get("expected_misses")?.as_f64()?.round()).filter(|&misses| misses > 0.0)?;
    let is_limited = |&(at, &kind): &(usize, &Kind)| kind != Kind::Plain && volumes.of(at, kind).is_bounded();
    let centres = counted(plan.kinds.iter().enumerate().filter(is_limited).count(), "centre");
    Some(format!(
        "Volumes vary by chance: about {misses} of {centres} {} likely to miss a volume limit next period. Set \
         `volume_confidence = 0.95` to allow for that.",
        if misses > 1.0 { "are" } else { "is" }
    ))
}

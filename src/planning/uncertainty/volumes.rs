//! Each centre's chance of meeting its volume limits next period, when its severe patients are Poisson.

use super::instance::Subject;
use crate::algorithms::outcome::{Metrics, Warning};
use crate::algorithms::tables::BY_CENTER;
use crate::area::{Kind, Plan};
use crate::planning::Problem;
use crate::planning::metric::EXPECTED_MISSES;
use crate::planning::remarks::PlanWarning;

/// Adds `within_limits` to each of `by_center`. A problem with no limits gets it only if `is_wanted`.
pub fn add_chances(metrics: &mut Metrics, plan: &Plan, subject: Subject<'_>, is_wanted: bool) {
    let volumes = subject.problem.volumes().filter(|volumes| volumes.is_bounded());
    if BY_CENTER.whole(metrics).is_none() || (!is_wanted && volumes.is_none()) {
        return;
    }
    let mut misses = 0.0;
    BY_CENTER.add_column(metrics, "within_limits", |id, centre| {
        let at = subject.study.area.hospitals.get_index_of(id)?;
        let volume = centre.expected_volume.or(centre.volume).unwrap_or(0.0);
        let chance = volumes.map_or(1.0, |volumes| volumes.chance_within(at, plan.kinds[at], volume));
        misses += 1.0 - chance;
        Some(chance.into())
    });
    metrics.extend(volumes.map(|_| (EXPECTED_MISSES.name.to_owned(), misses.into())));
}

/// The warning for a plan that was held to volume limits with no allowance for chance.
pub fn likely_misses(problem: &dyn Problem, plan: &Plan, metrics: &Metrics) -> Option<Warning> {
    let volumes = problem.volumes().filter(|volumes| volumes.confidence.is_none())?;
    let misses = Some(EXPECTED_MISSES.of(metrics)?.round() as usize).filter(|&misses| misses > 0)?;
    let is_limited = |&(at, &kind): &(usize, &Kind)| kind != Kind::Plain && volumes.of(at, kind).is_bounded();
    let centers = plan.kinds.iter().enumerate().filter(is_limited).count();
    Some(PlanWarning::LikelyMisses { misses, centers }.into())
}

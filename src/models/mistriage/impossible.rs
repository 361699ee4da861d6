//! Quick proofs of infeasibility.

use super::params::MistriageParams;
use super::reference::triage;
use crate::area::{Area, Kind};
use crate::base::text::counted;
use crate::planning::StudyData;
use crate::planning::siting::PlanColumns;

/// Why there is no plan, if that shows without a search.
pub fn reason(params: &MistriageParams, study: StudyData<'_>) -> Option<String> {
    let (area, severe) = (study.area, study.area.severe_parts());
    let is_countable = params.volumes.is_uniform() && area.hospitals.values().all(|site| !site.profile.is_outside);
    let counted = is_countable.then(|| by_counting(params, area, severe)).flatten();
    if counted.is_some() || (is_countable && !params.rules.is_extended()) {
        return counted;
    }
    by_rules(params, area, severe).or_else(|| by_fixed_volumes(params, study))
}

fn by_rules(params: &MistriageParams, area: &Area, severe: i64) -> Option<String> {
    let own_rows = |columns: &PlanColumns| {
        let majors = |_, kind: Kind| f64::from(kind == Kind::Major);
        let own = |at: usize, kind: Kind| f64::from(!area.hospitals[at].profile.is_outside) * majors(at, kind);
        let one_stays = columns.between(0.0, area.hospitals.len() as f64 - 1.0, majors);
        let most =
            params.max_centers.map(|most| (format!("max_centers is {most}"), columns.between(0.0, most as f64, own)));
        let counts = most.into_iter().chain([("one hospital must stay a non-centre".to_owned(), one_stays)]);
        params.volumes.rows(columns, severe).into_iter().chain(counts).collect()
    };
    params.rules.feasibility(area, &[], own_rows).clash()
}

/// Bounds the volume of each centre that is fixed open: it is highest when only the fixed centres are open, and lowest
/// when every permitted one is. A flyable patient counts at both centres for the first, and at neither for the second.
fn by_fixed_volumes(params: &MistriageParams, study: StudyData<'_>) -> Option<String> {
    let (area, rules) = (study.area, &params.rules);
    let [fixed, possible] = [[Some(true); 2], [Some(true), None]].map(|states| {
        (0..area.hospitals.len()).filter(|&at| states.contains(&rules.fixed_major(at))).collect::<Vec<_>>()
    });
    let [mut most, mut least] = [(); 2].map(|()| vec![0; area.hospitals.len()]);
    for (row, demand) in area.demand.iter().enumerate().filter(|(_, row)| row.severe && params.volumes.is_bounded()) {
        let nearest = |open: &[usize]| {
            let (drive, by_ground) = study.nearest(row, open)?;
            let (flight, by_air) = study.travel.flight.nearest(row, open)?;
            let may_fly = params.flights() > 0 && flight.within(params.access - params.air_overhead);
            let is_diverted = by_air != by_ground && may_fly && !drive.within(params.access);
            Some((by_ground, is_diverted.then_some(by_air)))
        };
        let (by_ground, by_air) = nearest(&fixed)?;
        by_air.into_iter().chain([by_ground]).for_each(|centre| most[centre] += params.grain.parts(demand.weight));
        if let Some((centre, None)) = nearest(&possible) {
            least[centre] += params.grain.parts(demand.weight);
        }
    }
    let shown = |parts: i64| params.grain.shown(parts);
    let (centre, problem) = fixed.iter().find_map(|&at| match params.bounds(at) {
        bounds if most[at] < bounds.least => {
            Some((at, format!("at most {} severe patients, below min_volume {}", shown(most[at]), shown(bounds.least))))
        }
        bounds if least[at] > bounds.most => Some((
            at,
            format!("at least {} severe patients, above max_volume {}", shown(least[at]), shown(bounds.most)),
        )),
        _ => None,
    })?;
    let today = area.today().kinds;
    let volume_today = (today[centre] == Kind::Major).then(|| triage(params, study, &today).centres[centre].volume());
    let could_keep = volume_today.is_some_and(|volume| (least[centre]..=most[centre]).contains(&volume));
    Some(format!(
        "{} must be a centre, and has {problem}, under any plan within these rules: {}{}",
        area.hospital_label(centre),
        rules.statements(area).join("; "),
        if could_keep { "; `volume_rule = \"no-worse\"` lets today's centres keep their volumes" } else { "" }
    ))
}

fn by_counting(params: &MistriageParams, area: &Area, severe: i64) -> Option<String> {
    let (hospitals, pinned) = (area.hospitals.len() as i64, &params.rules.pinned);
    let (kept, forbidden) = (pinned.count(true) as i64, pinned.count(false) as i64);

    // Each constraint gives a lower or an upper bound on the number of centres.
    let mut least = vec![(kept, format!("keep lists {kept}"))];
    let mut most = vec![
        (hospitals - 1, format!("one of the {} must stay a non-centre", counted(hospitals as usize, "hospital"))),
        (hospitals - forbidden, format!("forbid rules out {forbidden} of {hospitals} hospitals")),
    ];
    most.extend(params.max_centers.map(|limit| (limit as i64, format!("max_centers is {limit}"))));
    if let Some(limit) = params.rules.max_changes.map(|limit| limit as i64) {
        let [opened, closed] = [true, false].map(|is_keep| {
            let pairs = pinned.hospitals.iter().zip(area.hospitals.values());
            pairs.filter(|(state, today)| **state == Some(is_keep) && (today.kind == Kind::Major) != is_keep).count()
                as i64
        });
        let spare = limit - opened - closed;
        if spare < 0 {
            let forced = counted((opened + closed) as usize, "change");
            return Some(format!("keep and forbid force {forced} from today, above max_changes {limit}"));
        }
        let today = area.today().of_kind(Kind::Major).count() as i64;
        let why = format!("max_changes is {limit}, and today there are {today}");
        least.push((today + opened - closed - spare, why.clone()));
        most.push((today + opened - closed + spare, why));
    }
    params.volumes.conflict(severe, least, most)
}

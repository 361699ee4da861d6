//! Fits `access_min` and `bypass_min` to the patients who went by protocol, and the choice weights to those who chose
//! (the paper's Appendix A). A patient is misclassified when the model sends them to another kind of hospital.

use super::evaluation;
use super::params::NestedParams;
use super::patients::{Cohort, cohorts};
use super::reference::by_kind;
use crate::area::{Criterion, Kind, Leg, Plan, Seconds, nearest, shortest};
use crate::base::error::Result;
use crate::planning::fitting::{DetourGroup, Fit, Targets, fit_bypass};
use crate::planning::siting::bypass_detour;
use crate::planning::{Evaluation, StudyData, rate};

/// The sweep over the choice weights ends at this head start for a major centre, in seconds.
const LONGEST_HEAD_START: i32 = 3 * 3600;

/// A cohort's times to the nearest hospital of each kind, plain first, and the kind that it went to.
struct Observation {
    cohort: Cohort,
    drives: [Option<(Leg, usize)>; 3],
    flights: [Option<Leg>; 3],
    went: Option<Kind>,
}

pub fn calibrate(params: &NestedParams, targets: Targets, study: StudyData<'_>, plan: &Plan) -> Result<Evaluation> {
    let kinds = &plan.kinds;
    let (cohorts, hospitals) = (cohorts(params, study), by_kind(kinds));
    let observe = |&cohort: &Cohort| Observation {
        cohort,
        drives: hospitals.each_ref().map(|hospitals| nearest(&study.travel.drive.row(cohort.row), hospitals)),
        flights: hospitals.each_ref().map(|hospitals| shortest(&study.travel.flight.row(cohort.row), hospitals)),
        went: study.area.demand[cohort.row].destination.map(|hospital| kinds[usize::from(hospital)]),
    };
    let those = |holds: fn(&Cohort) -> bool| {
        cohorts.iter().filter(|cohort| holds(cohort)).map(observe).collect::<Vec<Observation>>()
    };
    let severe_by_protocol = those(|cohort| cohort.criterion == Criterion::Protocol && cohort.severe);
    let access = fit_access(params, &severe_by_protocol, targets.under_rate);
    let detours = those(|cohort| cohort.criterion == Criterion::Protocol && !cohort.severe).into_iter().map(|seen| {
        let [plain, intermediate, major] =
            seen.drives.map(|nearest| nearest.map_or(Leg::UNREACHABLE, |(drive, _)| drive));
        DetourGroup {
            detour: bypass_detour(intermediate.min(major), plain),
            patients: seen.cohort.patients as f64,
            went_to_centre: seen.went.map(|kind| kind != Kind::Plain),
        }
    });
    let bypass = fit_bypass(detours.collect(), targets.over_rate, params.bypass);
    let weight = fit_attraction_weight(params, those(|cohort| cohort.criterion == Criterion::Choice));

    let or_own = |fit: Option<Fit>, own: Seconds| fit.map_or(own, |fit| Seconds::from_minutes(fit.value));
    let attraction_weight = weight.map_or(params.attraction_weight, |fit| fit.value);
    let (fitted_access, fitted_bypass) = (or_own(access, params.access), or_own(bypass, params.bypass));
    let fitted = NestedParams { access: fitted_access, bypass: fitted_bypass, attraction_weight, ..params.clone() };
    let fitted = evaluation::with_todays_volumes(&fitted, study, &cohorts)?;
    let mut evaluation = evaluation::evaluate(&fitted, study, &cohorts, plan)?;
    for (fit, name) in [(access, "access_min"), (bypass, "bypass_min"), (weight, "attraction_weight")] {
        Fit::report(fit, name, &mut evaluation.metrics);
    }
    Ok(evaluation)
}

/// Patients are flown in table order, wherever that reaches a higher kind, while flights last.
fn fit_access(params: &NestedParams, rows: &[Observation], observed_rate: Option<f64>) -> Option<Fit> {
    let counted = rows.iter().filter(|row| observed_rate.is_some() || row.went.is_some());
    let all = Some(counted.map(|row| row.cohort.patients).sum::<i64>()).filter(|&all| all > 0)? as f64;
    let changes = rows.iter().flat_map(|row| {
        let flights = row.flights[1..].iter().flatten().map(|flight| flight.seconds() + params.air_overhead);
        row.drives[1..].iter().flatten().map(|(drive, _)| drive.seconds()).chain(flights)
    });
    Fit::threshold(0.0, changes, params.access, |access| {
        let (mut flights, mut count, mut wrong) = (params.flights(), 0.0, 0);
        for row in rows {
            let best = |is_near: &dyn Fn(usize) -> bool| Kind::ALL[(1..3).rfind(|&kind| is_near(kind)).unwrap_or(0)];
            let driven = best(&|kind| row.drives[kind].is_some_and(|(drive, _)| drive.within(access)));
            let by_air =
                best(&|kind| row.flights[kind].is_some_and(|flight| flight.within(access - params.air_overhead)));
            let flown = if by_air > driven { row.cohort.patients.min(flights) } else { 0 };
            flights -= flown;
            for (kind, patients) in [(by_air, flown), (driven, row.cohort.patients - flown)] {
                count += params.cost(kind) * patients as f64;
                wrong += if row.went.is_some_and(|went| went != kind) { patients } else { 0 };
            }
        }
        observed_rate.map_or(rate(wrong as f64, all), |observed| (rate(count, all) - observed).abs())
    })
}

/// Only the ratio of the two weights matters, so this fits `attraction_weight` at the job's `time_weight`. The error
/// changes only where a head start rounds to another second.
fn fit_attraction_weight(params: &NestedParams, mut rows: Vec<Observation>) -> Option<Fit> {
    rows.retain(|row| row.went.is_some());
    let all = Some(rows.iter().map(|row| row.cohort.patients).sum::<i64>()).filter(|&all| all > 0)? as f64;
    let seconds_a_weight =
        params.attraction.map(|attraction| 60.0 * (attraction - params.attraction[0]) / params.time_weight);
    let end = Some(f64::from(LONGEST_HEAD_START) / seconds_a_weight[2]).filter(|end| end.is_finite())?;
    let half_seconds = || (0..LONGEST_HEAD_START).map(|second| f64::from(second) + 0.5);
    let roundings = seconds_a_weight.iter().flat_map(|&scale| half_seconds().map(move |seconds| seconds / scale));
    let mut edges: Vec<f64> = roundings.filter(|&edge| edge < end).chain([0.0, end]).collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup_by(|next, kept| *next - *kept < 1e-12 * end);
    let steps = edges.windows(2).map(|edges| {
        let head_starts = params.head_starts_at(f64::midpoint(edges[0], edges[1]));
        let chosen = |row: &Observation| {
            let offers = row.drives.into_iter().zip(head_starts).zip(Kind::ALL);
            let ranks =
                offers.filter_map(|((nearest, start), kind)| Some((nearest?.0.seconds() - start, nearest?.1, kind)));
            ranks.min()
        };
        let misclassified = rows.iter().filter(|row| chosen(row).map(|(.., kind)| kind) != row.went);
        let wrong: i64 = misclassified.map(|row| row.cohort.patients).sum();
        (edges[0], if edges[1] < end { edges[1] } else { f64::INFINITY }, rate(wrong as f64, all))
    });
    // Picks the shortest decimal inside the best range.
    Fit::best(steps, |low, high| {
        let aim = if high.is_finite() { f64::midpoint(low, high) } else { params.attraction_weight.max(low * 1.01) };
        let mut roundings = (1..12).map(|digits| (aim * 10_f64.powi(digits)).round() / 10_f64.powi(digits));
        roundings.find(|value| low < *value && *value < high).unwrap_or(aim)
    })
}

//! Fits `access_min` and `bypass_min` to what happened under today's network.

use super::params::MistriageParams;
use super::{evaluation, reference};
use crate::area::{Kind, Leg, Plan, Seconds, shortest};
use crate::planning::fitting::{DetourGroup, Fit, Targets, fit_bypass};
use crate::planning::siting::bypass_detour;
use crate::planning::{Evaluation, StudyData, rate};

/// A severe demand row, with its times to the nearest centre.
struct Severe {
    drive: Leg,
    flight: Leg,
    patients: f64,
    went_to_centre: Option<bool>,
}

/// The plan's evaluation under the fitted thresholds, with the fits among its metrics.
pub fn calibrate(params: &MistriageParams, targets: Targets, study: StudyData<'_>, plan: &Plan) -> Evaluation {
    let kinds = &plan.kinds;
    let (open, closed): (Vec<usize>, Vec<usize>) =
        (0..kinds.len()).partition(|&hospital| kinds[hospital] == Kind::Major);
    let (mut severe, mut others) = (Vec::new(), Vec::new());
    for (row, demand) in study.area.demand.iter().enumerate() {
        let to = |legs: &[Leg], hospitals: &[usize]| shortest(legs, hospitals).unwrap_or(Leg::UNREACHABLE);
        let (drives, patients) = (&*study.travel.drive.row(row), demand.weight);
        let went_to_centre = demand.destination.map(|hospital| kinds[usize::from(hospital)] == Kind::Major);
        if demand.severe {
            let (drive, flight) = (to(drives, &open), to(&study.travel.flight.row(row), &open));
            severe.push(Severe { drive, flight, patients, went_to_centre });
        } else {
            let detour = bypass_detour(to(drives, &open), to(drives, &closed));
            others.push(DetourGroup { detour, patients, went_to_centre });
        }
    }
    let (access, bypass) =
        (fit_access(params, &severe, targets.under_rate), fit_bypass(others, targets.over_rate, params.bypass));
    let or_own = |fit: Option<Fit>, own: Seconds| fit.map_or(own, |fit| Seconds::from_minutes(fit.value));
    let fitted = MistriageParams {
        access: or_own(access, params.access),
        bypass: or_own(bypass, params.bypass),
        ..params.clone()
    };
    let mut evaluation = evaluation::evaluate(&reference::with_todays_volumes(&fitted, study), study, plan);
    Fit::report(access, "access_min", &mut evaluation.metrics);
    Fit::report(bypass, "bypass_min", &mut evaluation.metrics);
    evaluation
}

fn fit_access(params: &MistriageParams, rows: &[Severe], observed_rate: Option<f64>) -> Option<Fit> {
    let counted = rows.iter().filter(|row| observed_rate.is_some() || row.went_to_centre.is_some());
    let all = Some(counted.map(|row| row.patients).sum::<f64>()).filter(|&all| all > 0.0)?;
    let changes = rows.iter().flat_map(|row| [row.drive.seconds(), row.flight.seconds() + params.air_overhead]);
    Fit::threshold(0.0, changes, params.access, |access| {
        let (mut flights, mut under, mut wrong) = (params.grain.patients(params.flights()), 0.0, 0.0);
        for row in rows {
            let mut served = row.patients;
            if !row.drive.within(access) {
                served = if row.flight.within(access - params.air_overhead) { served.min(flights) } else { 0.0 };
                flights -= served;
            }
            under += row.patients - served;
            wrong += row.went_to_centre.map_or(0.0, |went| if went { row.patients - served } else { served });
        }
        observed_rate.map_or(rate(wrong, all), |observed| (rate(under, all) - observed).abs())
    })
}

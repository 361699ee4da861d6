//! The reference evaluator: patient by patient, as the model is defined. Every reported score comes from here.

use super::params::{Counts, Params, Shape};
use crate::area::Kind;
use crate::models::Study;
use crate::search::Score;

/// What happens to the patients under one plan.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Triage {
    pub total: Counts,
    pub regions: Vec<Counts>,
    pub centres: Vec<Intake>,
    /// Each row that has under-triaged patients, and their number.
    pub missed: Vec<(usize, i64)>,
}

/// The severe patients of one hospital, by how they come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Intake {
    pub driven: i64,
    pub flown: i64,
    /// Under-triaged, and moved here later.
    pub transferred: i64,
}

impl Intake {
    pub fn volume(&self) -> i64 {
        self.driven + self.flown + self.transferred
    }
}

/// Follows every patient under a plan that has at least one major centre.
pub fn triage(params: &Params, study: Study<'_>, kinds: &[Kind]) -> Triage {
    let (open, closed): (Vec<usize>, Vec<usize>) =
        (0..kinds.len()).partition(|&hospital| kinds[hospital] == Kind::Major);
    let mut regions = vec![Counts::default(); study.area.regions.len()];
    let mut centres = vec![Intake::default(); kinds.len()];
    let (mut flights_left, mut missed) = (params.flights(), Vec::new());
    for (row, demand) in study.area.demand.iter().enumerate() {
        let (patients, region) = (demand.weight as i64, &mut regions[demand.region as usize]);
        let Some((drive, by_ground)) = study.travel.drive.nearest(row, &open) else { continue };
        if !demand.severe {
            region.others += patients;
            if study
                .travel
                .drive
                .nearest(row, &closed)
                .is_none_or(|(other, _)| other.seconds() - drive.seconds() > params.bypass)
            {
                region.over += patients;
            }
            continue;
        }
        region.severe += patients;
        if drive.within(params.access) {
            centres[by_ground].driven += patients;
            continue;
        }
        let mut flown = 0;
        if let Some((flight, by_air)) = study.travel.flight.nearest(row, &open)
            && flight.within(params.access - params.air_overhead)
        {
            flown = patients.min(flights_left);
            flights_left -= flown;
            centres[by_air].flown += flown;
        }
        region.under += patients - flown;
        missed.extend((patients > flown).then_some((row, patients - flown)));
        centres[by_ground].transferred += patients - flown;
    }
    let sum = |field: fn(&Counts) -> i64| regions.iter().map(field).sum();
    let total =
        Counts { severe: sum(|c| c.severe), others: sum(|c| c.others), under: sum(|c| c.under), over: sum(|c| c.over) };
    Triage { total, regions, centres, missed }
}

/// The score as a search sees it. `keep` and `forbid` are no part of it, since a search never breaks them.
pub fn score(params: &Params, study: Study<'_>, kinds: &[Kind]) -> Score {
    let Triage { total, centres, .. } = triage(params, study, kinds);
    let open = centres.iter().zip(kinds).filter(|(_, kind)| **kind == Kind::Major);
    let excess = open.map(|(intake, _)| params.volumes.excess(intake.volume())).sum();
    let violation = params.violation(Shape::of(study.area, kinds), total.severe, excess);
    Score { objective: params.objective(&total), violation }
}

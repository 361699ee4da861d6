//! The dispatch of a plan that differs from today's at few hospitals. Only the cohorts near those are followed again.

use super::params::NestedParams;
use super::patients::Cohort;
use super::reference::{Dispatch, by_kind, dispatch};
use crate::area::{Criterion, Kind, Leg};
use crate::planning::StudyData;

pub struct Redispatcher<'a> {
    params: &'a NestedParams,
    study: StudyData<'a>,
    todays_kinds: Vec<Kind>,
    today: Dispatch,
    /// Each cohort, with the drive beyond which no hospital's kind matters to it, the protocol's reach aside.
    radii: Vec<(Cohort, Leg)>,
}

impl<'a> Redispatcher<'a> {
    /// No kind has a longer head start than major, so no patient chooses a hospital beyond the nearest major centre.
    /// The bypass rule also depends on the nearest plain hospital.
    pub fn new(params: &'a NestedParams, study: StudyData<'a>, cohorts: &[Cohort]) -> Self {
        let todays_kinds = study.area.today().kinds;
        let [plain, _, major] = by_kind(&todays_kinds);
        let radius = |cohort: &Cohort| {
            let to = |hospitals: &[usize]| {
                study.travel.drive.nearest(cohort.row, hospitals).map_or(Leg::UNREACHABLE, |it| it.0)
            };
            if cohort.criterion == Criterion::Protocol && !cohort.severe {
                to(&major).max(to(&plain))
            } else {
                to(&major)
            }
        };
        let radii = cohorts.iter().map(|cohort| (*cohort, radius(cohort))).collect();
        Self { params, study, today: dispatch(params, study, cohorts, &todays_kinds), todays_kinds, radii }
    }

    /// The same groups and totals as [`dispatch`] gives, without its lists of cohorts.
    pub fn dispatch(&self, kinds: &[Kind]) -> Dispatch {
        let (params, travel) = (self.params, self.study.travel);
        let changed: Vec<usize> = (0..kinds.len()).filter(|&at| kinds[at] != self.todays_kinds[at]).collect();
        let matters = |&(cohort, radius): &(Cohort, Leg), hospital: usize| {
            let drive = travel.drive.leg(cohort.row, hospital);
            let is_flyable = || travel.flight.leg(cohort.row, hospital).within(params.access - params.air_overhead);
            let has_routes = cohort.severe && cohort.criterion == Criterion::Protocol;
            drive <= radius || (has_routes && (drive.within(params.access) || is_flyable()))
        };
        let affected = self.radii.iter().filter(|entry| changed.iter().any(|&hospital| matters(entry, hospital)));
        let affected: Vec<Cohort> = affected.map(|&(cohort, _)| cohort).collect();
        let (mut severe, mut others) = (self.today.severe.clone(), self.today.others.clone());
        for (kinds, sign) in [(&self.todays_kinds[..], -1), (kinds, 1)] {
            let part = dispatch(params, self.study, &affected, kinds);
            for (choices, patients) in part.severe {
                *severe.entry(choices).or_default() += sign * patients;
            }
            others.iter_mut().zip(part.others).for_each(|((_, all), (_, over))| *all += sign * over);
        }
        severe.retain(|_, patients| *patients > 0);
        severe.sort_unstable_keys();
        Dispatch { severe, members: Vec::new(), others, over: Vec::new() }
    }
}

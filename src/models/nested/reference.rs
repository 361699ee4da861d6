//! The reference evaluator's first half: where each patient goes, or may go, as the model is defined.

use indexmap::IndexMap;

use super::params::NestedParams;
use super::patients::Cohort;
use crate::area::{Criterion, Kind, Leg, Matrix, Seconds};
use crate::planning::StudyData;

/// One way to take a severe patient.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TriageRoute {
    /// The centre first taken to, or none for a plain hospital.
    pub centre: Option<usize>,
    pub is_flown: bool,
}

/// Severe patients who have the same choices.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Choices {
    pub region: usize,
    pub routes: Vec<TriageRoute>,
    /// The centre to which these patients are transferred, if first taken anywhere but a major centre.
    pub nearest_major: usize,
    /// The nearest by ground of the intermediate centres on those routes, if there are several.
    pub nearest_intermediate: Option<usize>,
}

pub struct Dispatch {
    /// The patients with each set of choices. They are sorted, so that the order of rows cannot break ties.
    pub severe: IndexMap<Choices, i64>,
    /// Each severe cohort, with its place in `severe`.
    pub members: Vec<(Cohort, usize)>,
    /// For each region, its other patients, and those of them who are over-triaged.
    pub others: Vec<(i64, i64)>,
    /// The cohorts that are over-triaged.
    pub over: Vec<Cohort>,
}

/// The hospitals of each kind, plain first.
pub fn by_kind(kinds: &[Kind]) -> [Vec<usize>; 3] {
    Kind::ALL.map(|kind| (0..kinds.len()).filter(|&hospital| kinds[hospital] == kind).collect())
}

/// The hospital of highest utility. On a tie the earlier row wins, whatever its kind. No one chooses a
/// hospital to which there is no drive.
pub fn chosen(drives: &Matrix, row: usize, hospitals: &[Vec<usize>; 3], head_starts: [Seconds; 3]) -> Option<usize> {
    let nearest_of_each = hospitals.iter().zip(head_starts).filter_map(|(hospitals, head_start)| {
        let (drive, hospital) = drives.nearest(row, hospitals).filter(|(drive, _)| *drive != Leg::UNREACHABLE)?;
        Some((drive.seconds() - head_start, hospital))
    });
    nearest_of_each.min().map(|(_, hospital)| hospital)
}

/// Follows every patient under a plan that has a major centre.
pub fn dispatch(params: &NestedParams, study: StudyData<'_>, cohorts: &[Cohort], kinds: &[Kind]) -> Dispatch {
    let hospitals = by_kind(kinds);
    let [plain, intermediate, major] = &hospitals;
    let (drives, head_starts) = (&study.travel.drive, params.head_starts());
    let mut dispatch = Dispatch {
        severe: IndexMap::new(),
        members: Vec::new(),
        others: vec![(0, 0); study.area.regions.len()],
        over: Vec::new(),
    };
    for cohort in cohorts {
        let (row, drive) = (cohort.row, |hospital: usize| drives.leg(cohort.row, hospital));
        let shortest = |hospitals: &[usize]| drives.nearest(row, hospitals).map(|(drive, _)| drive);
        let by_air = || study.nearest_by_air(cohort.row, 0..kinds.len());
        let goes_to = match cohort.criterion {
            Criterion::Protocol => None,
            Criterion::Choice => chosen(drives, row, &hospitals, head_starts).or_else(by_air),
            Criterion::Closest => chosen(drives, row, &hospitals, [Seconds(0); 3]).or_else(by_air),
        };
        if !cohort.severe {
            let is_bypassed = || {
                let centre =
                    shortest(intermediate).into_iter().chain(shortest(major)).min().unwrap_or(Leg::UNREACHABLE);
                centre != Leg::UNREACHABLE
                    && shortest(plain).is_none_or(|other| other.seconds() - centre.seconds() > params.bypass)
            };
            let is_over =
                goes_to.map_or_else(is_bypassed, |at| kinds[at] != Kind::Plain && drive(at) != Leg::UNREACHABLE);
            let (others, over) = &mut dispatch.others[cohort.region];
            *others += cohort.patients;
            *over += if is_over { cohort.patients } else { 0 };
            dispatch.over.extend(is_over.then_some(*cohort));
            continue;
        }
        let routes = match goes_to {
            Some(hospital) => {
                vec![TriageRoute { centre: (kinds[hospital] != Kind::Plain).then_some(hospital), is_flown: false }]
            }
            None => protocol_routes(params, study, row, &hospitals),
        };
        let nearest_major = study.nearest(cohort.row, major).map_or(0, |(_, hospital)| hospital);
        let stabilisers =
            || routes.iter().filter_map(|route| route.centre).filter(|&at| kinds[at] == Kind::Intermediate);
        let nearest_intermediate = stabilisers().nth(1).and_then(|_| stabilisers().min_by_key(|&at| drive(at)));
        let entry =
            dispatch.severe.entry(Choices { region: cohort.region, routes, nearest_major, nearest_intermediate });
        dispatch.members.push((*cohort, entry.index()));
        *entry.or_default() += cohort.patients;
    }
    let unsorted: Vec<Choices> = dispatch.severe.keys().cloned().collect();
    dispatch.severe.sort_unstable_keys();
    let places: Vec<usize> = unsorted.iter().filter_map(|choices| dispatch.severe.get_index_of(choices)).collect();
    dispatch.members.iter_mut().for_each(|(_, group)| *group = places[*group]);
    dispatch
}

/// The routes that the protocol allows a severe patient: to a major centre by ground if one is in reach. Otherwise to a
/// major centre by air, or to an intermediate centre by ground. An intermediate centre by air is the last resort.
fn protocol_routes(
    params: &NestedParams,
    study: StudyData<'_>,
    row: usize,
    hospitals: &[Vec<usize>; 3],
) -> Vec<TriageRoute> {
    let [_, intermediate, major] = hospitals;
    let in_reach = |centres: &[usize], is_flown: bool| -> Vec<TriageRoute> {
        let (legs, limit) = if is_flown {
            (&study.travel.flight, params.access - params.air_overhead)
        } else {
            (&study.travel.drive, params.access)
        };
        let near = centres.iter().filter(|&&centre| legs.leg(row, centre).within(limit));
        near.map(|&centre| TriageRoute { centre: Some(centre), is_flown }).collect()
    };
    let driven = in_reach(major, false);
    if !driven.is_empty() {
        return driven;
    }
    let (mut routes, stabilised) = (in_reach(major, true), in_reach(intermediate, false));
    if stabilised.is_empty() {
        if routes.is_empty() {
            routes = in_reach(intermediate, true);
        }
        routes.push(TriageRoute { centre: None, is_flown: false });
    }
    [routes, stabilised].concat()
}

//! What decides each patient's fate, as short lists of hospitals. The relaxation reads the same lists.

use crate::algorithms::local_search::Sets;
use crate::area::{Criterion, Kind, Leg, Seconds, curve_order};
use crate::models::nested::params::NestedParams;
use crate::models::nested::patients::Cohort;
use crate::planning::StudyData;
use crate::planning::siting::bypass_limit;

/// How some severe patients reach a hospital.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    /// To the first hospital in the list that has the kind beside it. The last entry is the nearest hospital, as plain.
    Preference(Vec<(u16, Kind)>),
    /// By protocol: the hospitals in reach by ground, and by air.
    Protocol([Vec<u16>; 2]),
}

impl Rule {
    pub fn in_ground_reach(&self) -> &[u16] {
        if let Self::Protocol([ground, _]) = self { ground } else { &[] }
    }
}

/// A severe cohort, with the rule that routes it.
pub struct RoutedCohort {
    pub row: usize,
    pub patients: i64,
    pub region: usize,
    pub rule: Rule,
}

pub struct Tables {
    /// The groups, in spatial order.
    pub groups: Vec<RoutedCohort>,
    pub severe: i64,
    pub others: i64,
    /// Other patients, over-triaged if any of a set holds. Member 2h is "h is a centre", and 2h + 1 "h is major".
    pub attracted: Sets,
    /// Other patients who are over-triaged if all hospitals of a set are centres.
    pub bypassed: Sets,
}

impl Tables {
    pub fn new(params: &NestedParams, study: StudyData<'_>, cohorts: &[Cohort]) -> Self {
        let mut tables =
            Self { groups: Vec::new(), severe: 0, others: 0, attracted: Sets::default(), bypassed: Sets::default() };
        let points: Vec<_> = cohorts.iter().map(|cohort| study.area.demand[cohort.row].point).collect();
        let (hospitals, head_starts) = ((0..study.area.hospitals.len()).collect::<Vec<_>>(), params.head_starts());
        for at in curve_order(&points, 16) {
            let Cohort { row, patients, criterion, severe, region } = cohorts[at];
            let (drive, flight) = (&study.travel.drive, &study.travel.flight);
            let sites = |pairs: Vec<(u16, Leg)>| pairs.into_iter().map(|(site, _)| site).collect::<Vec<u16>>();
            let head_starts = if criterion == Criterion::Choice { head_starts } else { [Seconds(0); 3] };
            let (nearest, first) = study.nearest(row, &hospitals).unwrap_or((Leg::UNREACHABLE, 0));
            let preference = || match nearest {
                Leg::UNREACHABLE => Kind::ALL.into_iter().rev().map(|kind| (first as u16, kind)).collect(),
                _ => preference(&drive.within(row, nearest.seconds() + head_starts[2]), head_starts),
            };
            *if severe { &mut tables.severe } else { &mut tables.others } += patients;
            match (severe, criterion) {
                (true, Criterion::Protocol) => {
                    let ground = sites(drive.within(row, params.access));
                    let air = sites(flight.within(row, params.access - params.air_overhead));
                    tables.groups.push(RoutedCohort { row, patients, region, rule: Rule::Protocol([ground, air]) });
                }
                (true, _) => {
                    tables.groups.push(RoutedCohort { row, patients, region, rule: Rule::Preference(preference()) })
                }
                (false, _) if nearest == Leg::UNREACHABLE => {}
                (false, Criterion::Protocol) => {
                    let set = sites(drive.up_to(row, bypass_limit(nearest, params.bypass)));
                    if params.bypass < Seconds(0) {
                        tables.attracted.add(&set.iter().map(|hospital| 2 * hospital).collect::<Vec<_>>(), patients);
                    } else {
                        tables.bypassed.add(&set, patients);
                    }
                }
                (false, _) => {
                    let centres = preference().into_iter().filter(|&(_, kind)| kind != Kind::Plain);
                    let mut set: Vec<u16> =
                        centres.map(|(hospital, kind)| 2 * hospital + u16::from(kind == Kind::Major)).collect();
                    set.sort_unstable();
                    set.dedup_by_key(|member| *member / 2);
                    tables.attracted.add(&set, patients);
                }
            }
        }
        tables
    }
}

/// Pairs of a hospital and a kind by falling utility, down to the nearest hospital as plain. Every plan matches one.
fn preference(drives: &[(u16, Leg)], head_starts: [Seconds; 3]) -> Vec<(u16, Kind)> {
    let ranked = |head_start: Seconds| drives.iter().map(move |&(at, drive)| (drive.seconds() - head_start, at));
    let last = ranked(Seconds(0)).min().unwrap_or((Seconds(0), 0));
    let mut list = Vec::new();
    for kind in [Kind::Major, Kind::Intermediate, Kind::Plain] {
        list.extend(ranked(head_starts[kind as usize]).filter(|&rank| rank <= last).map(|rank| (rank, kind)));
    }
    list.sort_by_key(|&(rank, _)| rank);
    list.into_iter().map(|((_, hospital), kind)| (hospital, kind)).collect()
}

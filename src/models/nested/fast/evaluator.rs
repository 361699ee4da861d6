//! What the fast evaluator computes once, for all plans.

use itertools::Itertools;
use rand::RngExt;

use super::memo::ZobristKeys;
use super::tables::Tables;
use crate::algorithms::local_search::{Cover, Space};
use crate::area::Leg;
use crate::models::nested::params::NestedParams;
use crate::models::nested::patients::cohorts;
use crate::numerics::random::stream;
use crate::planning::StudyData;

pub struct FastNested<'a> {
    pub(super) params: NestedParams,
    pub(super) study: StudyData<'a>,
    pub(super) space: Space,
    pub(super) tables: Tables,
    /// For each hospital, the groups whose rule names it.
    pub(super) dependents: Vec<Vec<u32>>,
    /// The sets of [`Tables::attracted`] and [`Tables::bypassed`], as bitsets.
    pub(super) attracted: Cover,
    pub(super) bypassed: Cover,
    /// By hospital, then by group: the drive and the hospital in one number, which is least for the nearest.
    keys: Vec<u32>,
    /// For each group, whether some hospital has no drive. Its keys then hold ranks in place of drives.
    pub(super) has_gaps: Vec<bool>,
    pub(super) zobrist: Vec<ZobristKeys>,
}

impl<'a> FastNested<'a> {
    pub fn new(params: NestedParams, study: StudyData<'a>) -> Self {
        let (area, hospitals) = (study.area, study.area.hospitals.len());
        let tables = Tables::new(&params, study, &cohorts(&params, study));
        let mut dependents = vec![Vec::new(); hospitals];
        let (mut keys, mut has_gaps) = (vec![0; hospitals * tables.groups.len()], Vec::new());
        for (index, group) in tables.groups.iter().enumerate() {
            for hospital in group.rule.hospitals() {
                dependents[usize::from(hospital)].push(index as u32);
            }
            let drives = study.travel.drive.row(group.row);
            let mut measures = drives.iter().map(|drive| drive.0).collect_vec();
            has_gaps.push(drives.contains(&Leg::UNREACHABLE));
            if has_gaps[index] {
                let order = study.drive_order(group.row);
                let sorted = drives.iter().enumerate().map(|(at, &drive)| order.key(at, drive)).sorted_unstable();
                sorted.zip(0..).for_each(|(key, rank)| measures[usize::from(key as u16)] = rank);
            }
            for (hospital, measure) in measures.into_iter().enumerate() {
                keys[hospital * tables.groups.len() + index] = u32::from(measure) << 16 | hospital as u32;
            }
        }
        let space = Space::new(&study.hospital_layout(), params.allowed(), area.today().kinds);
        let (attracted, bypassed) =
            (Cover::new(&tables.attracted, 2 * hospitals), Cover::new(&tables.bypassed, hospitals));
        let zobrist = stream(0, &[]).random_iter().take(hospitals).collect();
        Self { params, study, space, tables, dependents, attracted, bypassed, keys, has_gaps, zobrist }
    }

    #[inline]
    pub(super) fn keys(&self, hospital: usize) -> &[u32] {
        &self.keys[hospital * self.tables.groups.len()..][..self.tables.groups.len()]
    }
}

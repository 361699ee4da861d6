//! What the fast evaluator computes once, for all plans.

use std::ops::Range;

use indexmap::IndexMap;
use itertools::Itertools;
use rand::RngExt;
use rustc_hash::FxBuildHasher;

use super::memo::ZobristKeys;
use super::tables::{RoutedCohort, Rule, Tables};
use crate::algorithms::local_search::{Cover, Space};
use crate::area::Kind;
use crate::models::nested::params::NestedParams;
use crate::models::nested::patients::Cohort;
use crate::numerics::random::stream;
use crate::planning::StudyData;
use crate::planning::districts::is_vast;
use crate::planning::siting::Ranks;

/// The hospitals that are listed in order of drive for a patient by protocol.
const NEAREST_LISTED: usize = 16;

/// The severe patients of one region who go by choice or to the closest, and rank the hospitals alike.
pub struct Choosers {
    /// As in [`Rule::Preference`].
    pub list: Vec<(u16, Kind)>,
    pub patients: i64,
    pub region: usize,
    /// Their places in [`FastNested::ranks`].
    pub lanes: Range<usize>,
}

/// A severe cohort that goes by protocol. Its place in [`FastNested::ranks`] is its number.
pub struct ByProtocol {
    /// The hospitals in reach by ground, and by air.
    pub reach: [Vec<u16>; 2],
    pub patients: i64,
    pub region: usize,
    row: usize,
    nearest: Vec<u16>,
}

pub struct FastNested<'a> {
    pub(super) params: NestedParams,
    pub(super) study: StudyData<'a>,
    pub(super) space: Space,
    pub(super) severe: i64,
    /// Whether a move cannot afford to look at every flight, for one that would help an intermediate centre's volume.
    pub is_vast: bool,
    /// The most other patients who may be over-triaged, and those who are when every hospital is a centre by bypass.
    pub(super) most_over: i64,
    pub(super) bypassing: i64,
    pub(super) choosers: Vec<Choosers>,
    pub(super) by_protocol: Vec<ByProtocol>,
    /// For each hospital, the choosers who list it, with its place in their list as each kind, or `u32::MAX`.
    pub(super) listed_by: Vec<Vec<(u32, [u32; 3])>>,
    /// For each hospital, the cohorts by protocol that have it in reach, and whether by ground and by air.
    pub(super) reached_by: Vec<Vec<(u32, [bool; 2])>>,
    /// The sets of [`Tables::attracted`] and [`Tables::bypassed`], as bitsets.
    pub(super) attracted: Cover,
    pub(super) bypassed: Cover,
    /// It has no patients if no volume is bounded.
    pub(super) ranks: Ranks<'a>,
    pub(super) zobrist: Vec<ZobristKeys>,
}

impl<'a> FastNested<'a> {
    pub fn new(params: NestedParams, study: StudyData<'a>, cohorts: &[Cohort]) -> Self {
        let (area, hospitals) = (study.area, study.area.hospitals.len());
        let tables = Tables::new(&params, study, cohorts);
        let (mut by_protocol, mut alike) = (Vec::new(), IndexMap::<_, Vec<_>, FxBuildHasher>::default());
        for RoutedCohort { row, patients, region, rule } in tables.groups {
            match rule {
                Rule::Preference(list) => alike.entry((list, region)).or_default().push((row, patients)),
                Rule::Protocol(reach) => {
                    let nearest = study.nearest_few(row, NEAREST_LISTED, |_| true);
                    by_protocol.push(ByProtocol { reach, patients, region, row, nearest });
                }
            }
        }
        let (mut lanes, mut choosers) = (by_protocol.iter().map(|it| (it.row, it.patients)).collect_vec(), Vec::new());
        for ((list, region), rows) in alike {
            let patients = rows.iter().map(|&(_, patients)| patients).sum();
            choosers.push(Choosers { list, patients, region, lanes: lanes.len()..lanes.len() + rows.len() });
            lanes.extend(rows);
        }
        let listed = choosers.iter().map(|group| group.list.iter().zip(0..));
        let listed_by =
            by_hospital(hospitals, listed, [u32::MAX; 3], |(&(at, kind), place)| (at, kind as usize, place));
        let reached =
            by_protocol.iter().map(|it| (0..2).flat_map(|way| it.reach[way].iter().map(move |&at| (at, way))));
        let reached_by = by_hospital(hospitals, reached, [false; 2], |(at, way)| (at, way, true));
        Self {
            space: Space::new(&study.hospital_layout(), params.allowed(), area.today().kinds),
            severe: tables.severe,
            is_vast: is_vast(area),
            most_over: params.most_over(tables.others),
            bypassing: tables.bypassed.iter().map(|(_, patients)| patients).sum(),
            attracted: Cover::new(&tables.attracted, 2 * hospitals),
            bypassed: Cover::new(&tables.bypassed, hospitals),
            ranks: Ranks::new(study, lanes.into_iter().filter(|_| params.volumes.is_bounded())),
            zobrist: stream(0, &[]).random_iter().take(hospitals).collect(),
            params,
            study,
            choosers,
            by_protocol,
            listed_by,
            reached_by,
        }
    }

    /// The major centre that is nearest by ground to a cohort by protocol.
    pub(super) fn nearest_major(&self, cohort: usize, kinds: &[Kind]) -> u16 {
        let ByProtocol { row, nearest, .. } = &self.by_protocol[cohort];
        nearest.iter().copied().find(|&at| kinds[usize::from(at)] == Kind::Major).unwrap_or_else(|| {
            let majors = kinds.iter().positions(|&kind| kind == Kind::Major).collect_vec();
            self.study.nearest(*row, &majors).map_or(0, |(_, hospital)| hospital as u16)
        })
    }
}

/// Turns groups' lists into hospitals' lists. `entry` gives an item's hospital, and which field it sets to what.
fn by_hospital<Item, T: Copy, const N: usize>(
    hospitals: usize,
    groups: impl Iterator<Item = impl Iterator<Item = Item>>,
    blank: [T; N],
    entry: impl Fn(Item) -> (u16, usize, T),
) -> Vec<Vec<(u32, [T; N])>> {
    let mut lists: Vec<Vec<(u32, [T; N])>> = vec![Vec::new(); hospitals];
    for (items, group) in groups.zip(0..) {
        for (hospital, field, value) in items.map(&entry) {
            let list = &mut lists[usize::from(hospital)];
            let (_, mut fields) = list.pop_if(|last| last.0 == group).unwrap_or((group, blank));
            fields[field] = value;
            list.push((group, fields));
        }
    }
    lists
}

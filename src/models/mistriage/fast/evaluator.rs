//! The fast evaluator's tables, and full evaluation of a plan from them.

use std::cell::RefCell;

use itertools::Itertools;

use super::flights::Flights;
use crate::algorithms::local_search::{Cover, Sets, Space};
use crate::area::{Area, Kind, Leg, Seconds, Travel, curve_order};
use crate::models::mistriage::params::{MistriageParams, TriageCounts};
use crate::numerics::simd::{Kernel, LANES, Lanes};
use crate::planning::StudyData;
use crate::planning::siting::{Ranks, bypass_limit};

/// The sets of hospitals that decide each patient's triage.
pub struct Reach {
    /// For each severe patient, the hospitals within reach by ground.
    pub driven: Sets,
    /// For each severe patient, the hospitals within reach by ground or by air.
    pub reached: Sets,
    /// For each other patient, the hospitals up to the [`bypass_limit`].
    pub bypassed: Sets,
}

/// One row's part of [`Reach`].
pub enum RowSets {
    Severe {
        driven: Vec<u16>,
        reached: Vec<u16>,
    },
    Other {
        bypassed: Vec<u16>,
    },
    /// It is not severe, and has no drive to any hospital.
    Unrouted,
}

/// `hospitals` lists them all.
pub fn sets_of_row(params: &MistriageParams, study: StudyData<'_>, row: usize, hospitals: &[usize]) -> RowSets {
    let Travel { drive, flight, .. } = study.travel;
    let sites = |pairs: Vec<(u16, Leg)>| pairs.into_iter().map(|(site, _)| site).collect_vec();
    if study.area.demand[row].severe {
        let driven = sites(drive.within(row, params.access));
        let flyable = sites(flight.within(row, params.access - params.air_overhead));
        let reached = driven.iter().copied().merge(flyable).dedup().collect();
        return RowSets::Severe { driven, reached };
    }
    match drive.nearest(row, hospitals) {
        None | Some((Leg::UNREACHABLE, _)) => RowSets::Unrouted,
        Some((nearest, _)) => {
            RowSets::Other { bypassed: sites(drive.up_to(row, bypass_limit(nearest, params.bypass))) }
        }
    }
}

impl Reach {
    /// `rows` are demand rows. Spatial order makes the sets' bitsets more compact.
    pub fn new(params: &MistriageParams, study: StudyData<'_>, rows: impl Iterator<Item = usize>) -> Self {
        let mut reach = Self { driven: Sets::default(), reached: Sets::default(), bypassed: Sets::default() };
        let hospitals = (0..study.area.hospitals.len()).collect_vec();
        for row in rows {
            let weight = study.area.parts(row);
            match sets_of_row(params, study, row, &hospitals) {
                RowSets::Severe { driven, reached } => {
                    reach.driven.add(&driven, weight);
                    reach.reached.add(&reached, weight);
                }
                RowSets::Other { bypassed } => reach.bypassed.add(&bypassed, weight),
                RowSets::Unrouted => {}
            }
        }
        reach
    }
}

pub struct FastMistriage<'a> {
    pub(super) params: &'a MistriageParams,
    pub(super) study: StudyData<'a>,
    pub(super) space: Space,
    pub severe: i64,
    pub others: i64,
    /// The other patients who have a drive to some hospital. The rest are never over-triaged.
    routed: i64,
    pub(super) driven: Cover,
    pub(super) reached: Cover,
    pub(super) bypassed: Cover,
    pub(super) ranks: Ranks<'a>,
    pub(super) flights: Flights,
}

/// For each family of sets in [`Reach`], the patients whose set a plan intersects.
#[derive(Clone, Copy, Debug, Default)]
pub struct HitWeights {
    pub driven: i64,
    pub reached: i64,
    pub bypassed: i64,
}

/// Bytes of tables and working state.
pub fn memory(params: &MistriageParams, area: &Area, threads: usize) -> usize {
    let (rows, hospitals) = (area.demand.len(), area.hospitals.len());
    let severe = area.demand.iter().filter(|row| row.severe).count();
    usize::from(params.volumes.is_bounded()) * severe * hospitals * 5 / 4
        + severe * hospitals.min(200)
        + rows * 100
        + hospitals * 2048
        + threads * (severe * 32 + hospitals * 64)
}

impl<'a> FastMistriage<'a> {
    pub fn new(params: &'a MistriageParams, study: StudyData<'a>) -> Self {
        let area = study.area;
        let in_spatial_order = |severe: bool| {
            let rows = (0..area.demand.len())
                .filter(|&row| area.demand[row].severe == severe && area.demand[row].weight > 0.0);
            let (rows, points): (Vec<usize>, Vec<_>) = rows.map(|row| (row, area.demand[row].point)).unzip();
            curve_order(&points, LANES).into_iter().map(|at| rows[at]).collect::<Vec<usize>>()
        };
        let (severe, others) = (in_spatial_order(true), in_spatial_order(false));
        let patients = |rows: &[usize]| rows.iter().map(|&row| area.parts(row)).sum();
        let reach = Reach::new(params, study, severe.iter().chain(&others).copied());
        let cover = |sets: &Sets| Cover::new(sets, area.hospitals.len());

        // With no volume constraints, no patient's nearest centre is needed.
        let ranked = severe.iter().filter(|_| params.volumes.is_bounded()).map(|&row| (row, area.parts(row)));
        let today =
            area.hospitals.values().map(|site| if site.kind == Kind::Major { Kind::Major } else { Kind::Plain });
        Self {
            params,
            study,
            space: Space::new(&study.hospital_layout(), params.rules.domains(), today.collect()),
            severe: patients(&severe),
            others: patients(&others),
            routed: reach.bypassed.iter().map(|(_, weight)| weight).sum(),
            driven: cover(&reach.driven),
            reached: cover(&reach.reached),
            bypassed: cover(&reach.bypassed),
            ranks: Ranks::new(study, ranked),
            flights: Flights::new(params, study),
        }
    }

    /// Whether centres hit the bypass sets. If not, non-centres do, and a set that is missed means over-triage.
    #[inline(always)]
    pub(super) fn centres_hit_bypass(&self) -> bool {
        self.params.bypass < Seconds(0)
    }

    #[inline(always)]
    pub(super) fn counts(&self, hit: HitWeights) -> TriageCounts {
        let flown = (hit.reached - hit.driven).min(self.params.flights());
        let over = if self.centres_hit_bypass() { hit.bypassed } else { self.routed - hit.bypassed };
        TriageCounts { severe: self.severe, others: self.others, under: self.severe - hit.driven - flown, over }
    }

    /// The violation of the volume bounds, in patients, summed over some centres.
    #[inline(always)]
    pub fn excess(&self, centres: &[u16], volumes: &[i64]) -> i64 {
        centres.iter().map(|&centre| self.params.bounds(centre.into()).excess(volumes[usize::from(centre)])).sum()
    }

    /// Evaluates a plan in full. `read` gets its counts, its centres and, if volumes are constrained, the volumes.
    pub fn evaluate<T>(&self, kinds: &[Kind], read: impl FnOnce(TriageCounts, &[u16], &[i64]) -> T) -> T {
        thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());
        SCRATCH.with_borrow_mut(|scratch| {
            let counts = self.study.isa.run(FullEvaluation { fast: self, kinds, scratch });
            read(counts, &scratch.centres, &scratch.volumes)
        })
    }
}

#[derive(Default)]
struct Scratch {
    centres: Vec<u16>,
    non_centres: Vec<u16>,
    is_open: Vec<bool>,
    words: Vec<u64>,
    volumes: Vec<i64>,
}

struct FullEvaluation<'e> {
    fast: &'e FastMistriage<'e>,
    kinds: &'e [Kind],
    scratch: &'e mut Scratch,
}

/// Lists the hospitals whose flag is `wanted`, without a branch on each.
#[inline(always)]
fn list(flags: &[bool], wanted: bool, hospitals: &mut Vec<u16>) {
    hospitals.resize(flags.len(), 0);
    let mut count = 0;
    for (hospital, &flag) in flags.iter().enumerate() {
        hospitals[count] = hospital as u16;
        count += usize::from(flag == wanted);
    }
    hospitals.truncate(count);
}

impl Kernel for FullEvaluation<'_> {
    type Output = TriageCounts;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> TriageCounts {
        let (fast, Scratch { centres, non_centres, is_open, words, volumes }) = (self.fast, self.scratch);
        is_open.clear();
        is_open.extend(self.kinds.iter().map(|&kind| kind == Kind::Major));
        list(is_open, true, centres);
        if !fast.centres_hit_bypass() {
            list(is_open, false, non_centres);
        }
        let hit = HitWeights {
            driven: fast.driven.weight_hit(centres, words),
            reached: fast.reached.weight_hit(centres, words),
            bypassed: fast.bypassed.weight_hit(if fast.centres_hit_bypass() { centres } else { non_centres }, words),
        };
        volumes.clear();
        volumes.resize(is_open.len(), 0);
        fast.ranks.add_volumes(lanes, centres, volumes);
        fast.flights.correct_volumes(centres, is_open, words, volumes);
        fast.counts(hit)
    }
}

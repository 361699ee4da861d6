//! Each severe patient's nearest centre by ground, 64 patients at a time.
//!
//! A patient ranks the hospitals in the study's order of drives, and a rank is one byte. Ranks past 254 all
//! read [`FAR`]; the rare patient with no centre nearer than that is looked up in the matrix.

use std::ops::Range;

use rayon::prelude::*;

use super::pending::PendingVolumes;
use crate::algorithms::local_search::Weights;
use crate::numerics::simd::{Block, LANES, Lanes, ones};
use crate::planning::StudyData;

const FAR: u8 = u8::MAX;
const ALL_FAR: Block = Block::splat(FAR);
/// Blocks that a full evaluation takes together.
const RUN: usize = 4;

pub struct Ranks<'a> {
    study: StudyData<'a>,
    hospitals: usize,
    /// The demand row of each lane.
    rows: Vec<usize>,
    weights: Weights,
    /// By block of patients, then by hospital.
    ranks: Vec<Block>,
    /// For each block, the hospitals that some lane ranks, with their lowest rank, lowest first.
    near: Vec<Vec<(u16, u8)>>,
    /// The same lowest ranks by hospital, then by block, 64 blocks at a time.
    floors: Vec<Block>,
}

impl<'a> Ranks<'a> {
    /// `patients` are demand rows, each with a weight, in an order that keeps each block's rows near each other.
    pub fn new(study: StudyData<'a>, patients: impl Iterator<Item = (usize, i64)>) -> Self {
        let hospitals = study.area.hospitals.len();
        let (mut rows, weights): (Vec<usize>, Vec<i64>) = patients.unzip();
        let weights = Weights::new(&weights);
        // Spare lanes repeat the last patient, with no weight.
        rows.resize(rows.len().next_multiple_of(LANES), rows.last().copied().unwrap_or(0));
        let blocks = rows.len() / LANES;
        let mut ranks = vec![ALL_FAR; blocks * hospitals];
        let chunks = ranks.par_chunks_mut(hospitals).zip(rows.par_chunks(LANES));
        let near: Vec<Vec<(u16, u8)>> = chunks.map(|(ranks, rows)| rank_block(study, rows, ranks)).collect();
        let groups = blocks.div_ceil(LANES);
        let mut floors = vec![ALL_FAR; hospitals * groups];
        for (block, near) in near.iter().enumerate() {
            for &(hospital, floor) in near {
                floors[usize::from(hospital) * groups + block / LANES].0[block % LANES] = floor;
            }
        }
        Self { study, hospitals, rows, weights, ranks, near, floors }
    }

    #[inline(always)]
    fn block(&self, block: usize) -> &[Block] {
        &self.ranks[block * self.hospitals..][..self.hospitals]
    }

    #[cold]
    fn nearest_far(&self, block: usize, lane: usize, centres: &[u16]) -> u16 {
        let row = self.rows[block * LANES + lane];
        let (order, drive) = (self.study.drive_order(row), &self.study.travel.drive);
        centres.iter().map(|&centre| order.key(centre.into(), drive.leg(row, centre.into()))).min().unwrap_or(0) as u16
    }

    /// Adds each patient to the volume of the nearest of `centres`.
    #[inline(always)]
    pub fn add_volumes(&self, lanes: impl Lanes, centres: &[u16], volumes: &mut [i64]) {
        let runs = self.near.len() / RUN;
        for run in 0..runs {
            self.add_run::<RUN>(lanes, run * RUN, centres, volumes);
        }
        for block in runs * RUN..self.near.len() {
            self.add_run::<1>(lanes, block, centres, volumes);
        }
    }

    /// Adds the patients of `N` consecutive blocks, whose minima stay in registers.
    #[inline(always)]
    fn add_run<const N: usize>(&self, lanes: impl Lanes, first: usize, centres: &[u16], volumes: &mut [i64]) {
        let ranks: [&[Block]; N] = std::array::from_fn(|offset| self.block(first + offset));
        let mut lowest = [ALL_FAR; N];
        for &centre in centres {
            for offset in 0..N {
                lowest[offset] = lanes.min(&lowest[offset], &ranks[offset][usize::from(centre)]);
            }
        }
        let (mut far, mut counted) = ([0; N], [0; N]);
        for offset in 0..N {
            far[offset] = lanes.equal(&lowest[offset], &ALL_FAR);
            for lane in ones(far[offset]) {
                volumes[usize::from(self.nearest_far(first + offset, lane, centres))] +=
                    self.weights.of(first + offset, 1 << lane);
            }
            counted[offset] = self.weights.units(first + offset) & !far[offset];
        }
        for &centre in centres {
            let mut volume = 0;
            for offset in 0..N {
                let own = lanes.equal(&lowest[offset], &ranks[offset][usize::from(centre)]);
                volume += if self.weights.are_units() {
                    i64::from((own & counted[offset]).count_ones())
                } else {
                    self.weights.of(first + offset, own & !far[offset])
                };
            }
            volumes[usize::from(centre)] += volume;
        }
    }

    /// Finds the nearest and second nearest centres of a block's patients.
    #[inline(always)]
    fn scan(&self, lanes: impl Lanes, block: usize, open: &Open, out: &mut Scan) {
        let ranks = self.block(block);
        let (mut lowest, mut second) = (ALL_FAR, ALL_FAR);
        out.shares.clear();
        for &(hospital, floor) in &self.near[block] {
            if open.flags[usize::from(hospital)] {
                if lanes.less(&Block::splat(floor), &second) == 0 {
                    break;
                }
                let rank = &ranks[usize::from(hospital)];
                second = lanes.min(&second, &lanes.max(&lowest, rank));
                lowest = lanes.min(&lowest, rank);
                out.shares.push(Share { centre: hospital, first: 0, second: 0 });
            }
        }
        let far = lanes.equal(&lowest, &ALL_FAR);
        let mut kept = 0;
        for index in 0..out.shares.len() {
            let centre = out.shares[index].centre;
            let rank = &ranks[usize::from(centre)];
            let share = Share { centre, first: lanes.equal(rank, &lowest) & !far, second: lanes.equal(rank, &second) };
            out.shares[kept] = share;
            kept += usize::from(share.first | share.second != 0);
        }
        out.shares.truncate(kept);
        for lane in ones(far) {
            let centre = self.nearest_far(block, lane, &open.centres);
            out.shares.push(Share { centre, first: 1 << lane, second: 0 });
        }
        (out.lowest, out.second, out.has_seconds) = (lowest, second, lanes.equal(&second, &ALL_FAR) == 0);
    }
}

/// Ranks the hospitals for each of 64 rows, and lists them by their lowest rank.
fn rank_block(study: StudyData<'_>, rows: &[usize], ranks: &mut [Block]) -> Vec<(u16, u8)> {
    for (lane, &row) in rows.iter().enumerate() {
        let nearest = study.nearest_few(row, FAR.into(), |_| true);
        nearest.into_iter().zip(0..FAR).for_each(|(hospital, rank)| ranks[usize::from(hospital)].0[lane] = rank);
    }
    let floors = ranks.iter().zip(0..).map(|(ranks, hospital)| (hospital, ranks.0.into_iter().fold(FAR, u8::min)));
    let mut near: Vec<(u16, u8)> = floors.filter(|&(_, floor)| floor != FAR).collect();
    near.sort_by_key(|&(_, floor)| floor);
    near
}

/// The open hospitals, as flags and as a list.
#[derive(Clone)]
pub struct Open {
    pub flags: Vec<bool>,
    pub centres: Vec<u16>,
    /// Where each centre stands in the list.
    slots: Vec<u16>,
}

impl Open {
    pub fn none(hospitals: usize) -> Self {
        Self { flags: vec![false; hospitals], centres: Vec::new(), slots: vec![0; hospitals] }
    }

    #[inline(always)]
    pub fn apply(&mut self, closes: Option<usize>, opens: Option<usize>) {
        if let Some(hospital) = opens {
            self.flags[hospital] = true;
            self.slots[hospital] = self.centres.len() as u16;
            self.centres.push(hospital as u16);
        }
        if let Some(hospital) = closes {
            let slot = self.slots[hospital];
            self.flags[hospital] = false;
            self.centres.swap_remove(usize::from(slot));
            if let Some(&moved) = self.centres.get(usize::from(slot)) {
                self.slots[usize::from(moved)] = slot;
            }
        }
    }
}

/// The lanes of a block for which a centre is nearest, and second nearest.
#[derive(Clone, Copy)]
struct Share {
    centre: u16,
    first: u64,
    second: u64,
}

/// The ranks of the nearest and second nearest centres of one block's patients.
#[derive(Clone)]
struct Scan {
    lowest: Block,
    second: Block,
    shares: Vec<Share>,
    /// Whether every lane has two centres nearer than [`FAR`]. If not, a move scans the block afresh.
    has_seconds: bool,
}

/// The two nearest centres of every block under one plan.
#[derive(Clone)]
pub struct Nearest {
    scans: Vec<Scan>,
    /// For each block, the highest rank of a nearest centre. A hospital that every lane ranks higher takes no patient.
    first_ceilings: Vec<Block>,
    /// For each block, the highest rank of a second nearest centre.
    second_ceilings: Vec<Block>,
    /// For each block, the lanes that count at their nearest centre. At first all do.
    counted: Vec<u64>,
    spare: Scan,
}

impl Nearest {
    /// Scans every block, and adds each patient to the volume of the nearest centre.
    #[inline(always)]
    pub fn new(lanes: impl Lanes, ranks: &Ranks<'_>, open: &Open, pending: &mut PendingVolumes) -> Self {
        let spare = Scan { lowest: ALL_FAR, second: ALL_FAR, shares: Vec::new(), has_seconds: false };
        let ceilings = vec![ALL_FAR; ranks.near.len().div_ceil(LANES)];
        let (scans, counted) = (vec![spare.clone(); ranks.near.len()], vec![!0; ranks.near.len()]);
        let mut nearest = Self { scans, first_ceilings: ceilings.clone(), second_ceilings: ceilings, counted, spare };
        for block in 0..ranks.near.len() {
            nearest.scan(lanes, ranks, open, block);
            for share in &nearest.scans[block].shares {
                pending.add(share.centre, ranks.weights.of(block, share.first));
            }
        }
        nearest
    }

    #[inline(always)]
    fn scan(&mut self, lanes: impl Lanes, ranks: &Ranks<'_>, open: &Open, block: usize) {
        let scan = &mut self.scans[block];
        ranks.scan(lanes, block, open, scan);
        let highest = |block: &Block| block.0.into_iter().fold(0, u8::max);
        self.first_ceilings[block / LANES].0[block % LANES] = highest(&scan.lowest);
        self.second_ceilings[block / LANES].0[block % LANES] = highest(&scan.second);
    }

    /// Makes some patients count if they did not, and cease to if they did. They must all be alike in that.
    #[inline(always)]
    pub fn toggle(&mut self, ranks: &Ranks<'_>, patients: Range<usize>, mut pending: Option<&mut PendingVolumes>) {
        for block in patients.start / LANES..patients.end.div_ceil(LANES) {
            let (before, after) = (patients.start.saturating_sub(block * LANES), (block + 1) * LANES);
            let lanes = (!0 << before) & (!0 >> after.saturating_sub(patients.end));
            self.counted[block] ^= lanes;
            if let Some(pending) = &mut pending {
                let sign = if self.counted[block] & lanes == 0 { -1 } else { 1 };
                for share in self.scans[block].shares.iter().filter(|share| share.first & lanes != 0) {
                    pending.add(share.centre, sign * ranks.weights.of(block, share.first & lanes));
                }
            }
        }
    }

    /// Which of a group of 64 blocks rank either hospital at or under their ceiling.
    #[inline(always)]
    fn affected(lanes: impl Lanes, ranks: &Ranks<'_>, ceilings: &[Block], group: usize, pair: [usize; 2]) -> u64 {
        let [a, b] = pair.map(|hospital| hospital * ceilings.len() + group);
        let blocks = (ranks.near.len() - group * LANES).min(LANES);
        !lanes.less(&ceilings[group], &lanes.min(&ranks.floors[a], &ranks.floors[b])) & (!0 >> (LANES - blocks))
    }

    /// Records the changes in volume that a move makes. `open` is the plan after the move.
    #[inline(always)]
    pub fn record_shifts(
        &mut self,
        lanes: impl Lanes,
        ranks: &Ranks<'_>,
        open: &Open,
        closes: Option<usize>,
        opens: Option<usize>,
        pending: &mut PendingVolumes,
    ) {
        let Some(either) = closes.or(opens) else { return };
        let (pair, mut gained) = ([either, opens.unwrap_or(either)], 0);
        for group in 0..self.first_ceilings.len() {
            for offset in ones(Self::affected(lanes, ranks, &self.first_ceilings, group, pair)) {
                let block = group * LANES + offset;
                let (scan, weights, rank) = (&self.scans[block], &ranks.weights, ranks.block(block));
                let counted = self.counted[block];
                if !scan.has_seconds {
                    ranks.scan(lanes, block, open, &mut self.spare);
                    for (shares, sign) in [(&scan.shares, -1), (&self.spare.shares, 1)] {
                        for share in shares {
                            pending.add(share.centre, sign * weights.of(block, share.first & counted));
                        }
                    }
                    continue;
                }
                let mut lost = 0;
                if let Some(hospital) = closes {
                    lost = lanes.equal(&rank[hospital], &scan.lowest);
                }
                let mut taken = 0;
                if let Some(hospital) = opens {
                    taken =
                        lanes.less(&rank[hospital], &scan.lowest) | lost & lanes.less(&rank[hospital], &scan.second);
                }
                (lost, taken) = (lost & counted, taken & counted);
                if lost | taken == 0 {
                    continue;
                }
                gained += weights.of(block, taken);
                for share in &scan.shares {
                    let change = weights.of(block, share.second & lost & !taken)
                        - weights.of(block, share.first & (lost | taken));
                    pending.add(share.centre, change);
                }
            }
        }
        if let Some(hospital) = opens {
            pending.add(hospital as u16, gained);
        }
    }

    /// Rescans the blocks that an accepted move affects.
    #[inline(always)]
    pub fn apply(
        &mut self,
        lanes: impl Lanes,
        ranks: &Ranks<'_>,
        open: &Open,
        closes: Option<usize>,
        opens: Option<usize>,
    ) {
        let Some(either) = closes.or(opens) else { return };
        let pair = [either, opens.unwrap_or(either)];
        for group in 0..self.second_ceilings.len() {
            for offset in ones(Self::affected(lanes, ranks, &self.second_ceilings, group, pair)) {
                self.scan(lanes, ranks, open, group * LANES + offset);
            }
        }
    }
}

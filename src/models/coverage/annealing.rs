//! The search for maximal covering. Each island perturbs one region of its plan, anneals the region, and keeps the
//! result if it is about as good. A perturbation copies the region from another island, or sends a site that is little
//! needed to an uncovered row. The rows are drawn by weights that grow while they stay uncovered.

use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};

use super::covering::{Covering, Openings};
use crate::algorithms::local_search::{EXPONENTIAL, log_uniform};
use crate::base::deadline::Deadline;
use crate::numerics::random::Generator;

/// An island's work in a round, for each site, and the most sites that count.
const WORK_PER_SITE: (u64, usize) = (30_000, 5000);
/// The range of the number of open sites in a region.
const REGION_SIZE: (f64, f64) = (8.0, 28.0);
/// Attempts for each slot, at most, and for each site of a small study.
const ATTEMPTS: (usize, usize) = (1000, 2);
/// Temperatures, as shares of what an average open site covers: the range of the first, and the last.
const FIRST_TEMPERATURE: (f64, f64) = (0.012, 0.05);
const LAST_TEMPERATURE: f64 = 0.002;
/// The same for accepting a region that is worse.
const TOLERANCE: f64 = 0.006;
const COPY_SHARE: f64 = 0.25;
const JUMP_SHARE: f64 = 0.6;

struct Island<'a> {
    covering: &'a Covering,
    openings: Openings<'a>,
    /// For each row, how many of the plans so far have left it uncovered since a site was last sent there.
    neglect: Vec<u32>,
    random: &'a mut Generator,
}

impl Island<'_> {
    /// Simulated annealing of some slots, from one temperature to another.
    fn anneal(&mut self, slots: &[usize], (first, last): (f64, f64), attempts: usize) {
        const EPOCH: usize = 64;
        let (openings, covering, exponential) = (&mut self.openings, self.covering, &*EXPONENTIAL);
        let epochs = (attempts * slots.len()).div_ceil(EPOCH);
        let (mut temperature, cooling) =
            (first * openings.covered / covering.room as f64, (last / first).powf(1.0 / epochs as f64));
        openings.work += 8 * (epochs * EPOCH) as u64;
        for _ in 0..epochs {
            let heat = -temperature as f32;
            for attempt in 0..EPOCH {
                let bits = self.random.next_u64();
                let draw = |shift: u32, count: usize| ((bits >> shift & 0xff_ffff) as usize * count) >> 24;
                let slot = slots[draw(0, slots.len())];
                let near = &covering.neighbours[usize::from(openings.sites[slot])];
                let site = if attempt % 8 == 0 || near.is_empty() {
                    draw(24, covering.sites())
                } else {
                    near[draw(24, near.len())].into()
                };
                if openings.change(slot, site) > heat * exponential[(bits >> 56) as usize] {
                    openings.swap(slot, site as u16);
                }
            }
            temperature *= cooling;
        }
    }

    /// Adds slots to a region, breadth first from around some sites, until it has `size`.
    fn grow(&mut self, slots: &mut Vec<usize>, mut sites: Vec<u16>, size: usize) {
        let mut next = 0;
        while let Some(&site) = sites.get(next).filter(|_| slots.len() < size) {
            let outskirts = self.covering.neighbours[usize::from(site)].iter().rev().take(12);
            for &row in outskirts.flat_map(|&near| self.covering.rows_of[usize::from(near)].iter().step_by(2)) {
                if let Some(slot) = self.openings.owner(row).filter(|slot| slots.len() < size && !slots.contains(slot))
                {
                    slots.push(slot);
                    sites.push(self.openings.sites[slot]);
                }
            }
            next += 1;
        }
    }

    /// A slot whose loss is the least of a few.
    fn spare_slot(&mut self, draws: usize) -> usize {
        let slots = (0..draws).map(|_| self.random.random_range(0..self.covering.room));
        slots.min_by(|&a, &b| self.openings.losses[a].total_cmp(&self.openings.losses[b])).unwrap_or(0)
    }

    /// Sends a spare slot to the best site for a long uncovered row, and gives the region around both places.
    fn jump(&mut self, size: usize) -> Option<Vec<usize>> {
        let (covering, slot) = (self.covering, self.spare_slot(4));
        let uncovered = (0..self.neglect.len()).filter(|&row| !self.openings.is_covered(row)).collect_vec();
        uncovered.iter().for_each(|&row| self.neglect[row] += 1);
        self.openings.work += 2 * self.neglect.len() as u64;
        let &row =
            uncovered.choose_weighted(self.random, |&row| f64::from(self.neglect[row]) * covering.weights[row]).ok()?;
        let gain = |site: u16| self.openings.gains[usize::from(site)];
        let site = covering.sites_of[row].iter().copied().max_by(|&a, &b| gain(a).total_cmp(&gain(b)))?;
        covering.rows_of[usize::from(site)].iter().for_each(|&row| self.neglect[row as usize] = 0);
        let (left, mut slots) = (self.openings.sites[slot], vec![slot]);
        self.openings.swap(slot, site);
        self.grow(&mut slots, vec![left, site], size);
        Some(slots)
    }

    /// Replaces a region's sites with those of a donor that mostly cover the region. Spare slots make up any difference.
    fn copy(&mut self, slots: &mut Vec<usize>, donor: &[u16]) {
        let (covering, openings) = (self.covering, &self.openings);
        let is_inside = |&site: &u16| {
            let owners = covering.rows_of[usize::from(site)].iter().filter_map(|&row| openings.owner(row));
            owners.map(|slot| if slots.contains(&slot) { 1 } else { -1 }).sum::<i32>() > 0
        };
        let (taken, size) = (donor.iter().copied().filter(is_inside).collect_vec(), slots.len());
        self.openings.work += 300 * donor.len() as u64;
        for (place, &site) in taken.iter().enumerate() {
            if place >= size {
                let spare = self.spare_slot(16);
                slots.push(spare);
            }
            self.openings.swap(slots[place], site);
        }
        for &slot in slots.iter().skip(taken.len()) {
            let change = |site: usize| self.openings.change(slot, site);
            let best = (0..covering.sites()).max_by(|&a, &b| change(a).total_cmp(&change(b))).unwrap_or(0);
            self.openings.swap(slot, best as u16);
        }
        let (around, size) = (slots.iter().map(|&slot| self.openings.sites[slot]).rev().collect(), slots.len());
        self.grow(slots, around, size + size / 2);
    }
}

/// One island's round, which gives the best plan that it met and the one that it ends at. With no plan it starts at random.
pub fn improve(
    covering: &Covering,
    own: Option<&[u16]>,
    donors: &[Vec<u16>],
    random: &mut Generator,
    deadline: &Deadline,
) -> [Vec<u16>; 2] {
    let start = own.map_or_else(
        || (0..covering.room).map(|_| random.random_range(0..covering.sites() as u16)).collect(),
        <[u16]>::to_vec,
    );
    let mut island = Island {
        covering,
        openings: Openings::new(covering, &start),
        neglect: vec![0; covering.weights.len()],
        random,
    };
    let (attempts, budget) = (
        (ATTEMPTS.1 * covering.sites()).min(ATTEMPTS.0),
        WORK_PER_SITE.0 * covering.sites().min(WORK_PER_SITE.1) as u64,
    );
    if own.is_none() {
        island.anneal(&(0..covering.room).collect_vec(), (FIRST_TEMPERATURE.1, LAST_TEMPERATURE), 10 * attempts);
    }
    let mut kept = (island.openings.covered, island.openings.sites.clone());
    let mut best = kept.clone();
    while island.openings.work < budget && !deadline.has_passed() {
        let (size, choice) = (log_uniform(REGION_SIZE, island.random) as usize, island.random.random::<f64>());
        let mut temperature = log_uniform(FIRST_TEMPERATURE, island.random);
        let mut slots = (choice > 1.0 - JUMP_SHARE).then(|| island.jump(size)).flatten().unwrap_or_else(|| {
            let middle = island.spare_slot(1);
            let mut slots = vec![middle];
            island.grow(&mut slots, vec![kept.1[middle]], size);
            slots
        });
        if let Some(donor) = donors.choose(island.random).filter(|_| choice < COPY_SHARE) {
            island.copy(&mut slots, donor);
            temperature = 2.0 * LAST_TEMPERATURE;
        }
        island.anneal(
            &slots,
            (temperature, LAST_TEMPERATURE),
            if temperature < 4.0 * LAST_TEMPERATURE { attempts / 4 } else { attempts },
        );
        island.anneal(&slots, (LAST_TEMPERATURE, 0.01 * LAST_TEMPERATURE), attempts / 4);
        let slack =
            TOLERANCE * kept.0 / covering.room as f64 * f64::from(EXPONENTIAL[island.random.random_range(0..256)]);
        if island.openings.covered >= kept.0 - slack {
            kept = (island.openings.covered, island.openings.sites.clone());
            if kept.0 > best.0 {
                best.clone_from(&kept);
            }
        }
        kept.1.iter().enumerate().for_each(|(slot, &site)| island.openings.swap(slot, site));
    }
    [best.1, kept.1]
}

//! Maximal covering as sparse lists, for a study in which nothing flies and only the number of centres ties sites together.

use indexmap::IndexMap;
use itertools::Itertools;
use rayon::prelude::*;

use super::fast::FastCoverage;
use super::params::{CENTRES, DEPOTS, OpenSites};

/// The sites that may take a site's place in one move.
const NEIGHBOURS: usize = 40;
/// The most pairs of an open site and any site, for each of which [`Openings`] holds a number.
const MOST_PAIRS: usize = 1 << 24;

/// The undominated free sites, and the rows that no kept centre covers.
pub struct Covering {
    /// How many sites may open.
    pub room: usize,
    hospitals: Vec<usize>,
    pub rows_of: Vec<Vec<u32>>,
    pub sites_of: Vec<Vec<u16>>,
    pub weights: Vec<f64>,
    /// For each site, the others that share the most weight with it.
    pub neighbours: Vec<Vec<u16>>,
}

fn transposed(sites_of: &[Vec<u16>], sites: usize) -> Vec<Vec<u32>> {
    let mut rows_of = vec![Vec::new(); sites];
    sites_of
        .iter()
        .zip(0..)
        .for_each(|(sites, row)| sites.iter().for_each(|&site| rows_of[usize::from(site)].push(row)));
    rows_of
}

impl Covering {
    /// `None` if the study is not of this kind, or leaves no choice to search.
    pub fn new(fast: &FastCoverage<'_>) -> Option<Self> {
        let centres = fast.params.is_maximal_covering().then_some(&fast.params.sides[CENTRES])?;
        let room = centres.most().saturating_sub(centres.fixed.iter().filter(|&&fixed| fixed == Some(true)).count());
        let is_wanted = |sites: &[u32]| sites.iter().all(|&site| centres.fixed[site as usize].is_none());
        let wanted = fast.groups.iter().zip(&fast.weights).filter(|(group, _)| is_wanted(&group.drivable));
        let (sites_of, weights): (Vec<Vec<u16>>, Vec<f64>) =
            wanted.map(|(group, &weight)| (group.drivable.iter().map(|&site| site as u16).collect(), weight)).unzip();
        let rows_of = transposed(&sites_of, centres.today.len());
        // Of two sites that cover the same, today's stays.
        let rank = |site: usize| (rows_of[site].len(), centres.today[site], site);
        let is_undominated = |&site: &usize| {
            let dominates = |other: usize| {
                rank(other) > rank(site)
                    && rows_of[site].iter().rev().all(|row| rows_of[other].binary_search(row).is_ok())
            };
            rows_of[site]
                .first()
                .is_some_and(|&row| !sites_of[row as usize].iter().any(|&other| dominates(other.into())))
        };
        let hospitals: Vec<usize> = (0..rows_of.len()).into_par_iter().filter(is_undominated).collect();
        ((2..hospitals.len()).contains(&room) && room * hospitals.len() <= MOST_PAIRS).then_some(())?;

        let mut numbers = vec![None; rows_of.len()];
        hospitals.iter().zip(0..).for_each(|(&hospital, site)| numbers[hospital] = Some(site));
        let mut merged: IndexMap<Vec<u16>, f64> = IndexMap::new();
        for (sites, weight) in sites_of.iter().zip(weights) {
            *merged.entry(sites.iter().filter_map(|&site| numbers[usize::from(site)]).collect()).or_default() += weight;
        }
        let (sites_of, weights): (Vec<Vec<u16>>, Vec<f64>) = merged.into_iter().unzip();
        let rows_of = transposed(&sites_of, hospitals.len());
        let neighbours_of = |shared: &mut Vec<f64>, (site, rows): (usize, &Vec<u32>)| {
            for &row in rows {
                sites_of[row as usize].iter().for_each(|&other| shared[usize::from(other)] += weights[row as usize]);
            }
            let others = shared.iter_mut().map(std::mem::take).zip(0_u16..);
            let others = others.filter(|&(shared, other)| shared > 0.0 && usize::from(other) != site);
            others
                .map(|(shared, other)| (shared.to_bits(), other))
                .k_largest(NEIGHBOURS)
                .map(|(_, other)| other)
                .collect()
        };
        let neighbours =
            rows_of.par_iter().enumerate().map_init(|| vec![0.0; hospitals.len()], neighbours_of).collect();
        Some(Self { room, hospitals, rows_of, sites_of, weights, neighbours })
    }

    pub fn sites(&self) -> usize {
        self.hospitals.len()
    }

    /// The plan that opens some sites, and the kept centres.
    pub fn solution(&self, fast: &FastCoverage<'_>, sites: &[u16]) -> OpenSites {
        let mut solution = [CENTRES, DEPOTS]
            .map(|side| fast.params.sides[side].fixed.iter().map(|&fixed| fixed == Some(true)).collect_vec());
        sites.iter().for_each(|&site| solution[CENTRES][self.hospitals[usize::from(site)]] = true);
        solution
    }
}

/// A site in each of `room` slots, with the effect of every swap kept up to date (Resende and Werneck, 2007).
pub struct Openings<'a> {
    covering: &'a Covering,
    pub sites: Vec<u16>,
    pub covered: f64,
    /// For each row, how many slots cover it, and the sum of their numbers.
    cover: Vec<(u32, u32)>,
    /// The uncovered weight in each site's reach, and the weight that each slot alone covers.
    pub gains: Vec<f32>,
    pub losses: Vec<f32>,
    /// By slot and then by site, how much of the slot's loss the site covers too.
    shared: Vec<f32>,
    is_marked: Vec<bool>,
    /// In units of about a nanosecond.
    pub work: u64,
}

impl<'a> Openings<'a> {
    pub fn new(covering: &'a Covering, sites: &[u16]) -> Self {
        let weight = |rows: &Vec<u32>| rows.iter().map(|&row| covering.weights[row as usize]).sum::<f64>() as f32;
        let mut openings = Self {
            covering,
            sites: sites.to_vec(),
            covered: 0.0,
            cover: vec![(0, 0); covering.weights.len()],
            gains: covering.rows_of.iter().map(weight).collect(),
            losses: vec![0.0; sites.len()],
            shared: vec![0.0; sites.len() * covering.sites()],
            is_marked: vec![false; covering.weights.len()],
            work: 0,
        };
        for (slot, &site) in sites.iter().enumerate() {
            covering.rows_of[usize::from(site)].iter().for_each(|&row| openings.enter(row as usize, slot));
        }
        openings
    }

    /// The change in the weight covered if a slot took another site.
    #[inline(always)]
    pub fn change(&self, slot: usize, site: usize) -> f32 {
        self.gains[site] - self.losses[slot] + self.shared[slot * self.gains.len() + site]
    }

    /// The slot that alone covers a row.
    pub fn owner(&self, row: u32) -> Option<usize> {
        let (count, slot) = self.cover[row as usize];
        (count == 1).then_some(slot as usize)
    }

    pub fn is_covered(&self, row: usize) -> bool {
        self.cover[row].0 > 0
    }

    /// Counts a slot in or, with `sign` −1, out of a row, whose `cover` is that of the other slots.
    #[inline(always)]
    fn count(&mut self, row: usize, slot: usize, sign: f64) {
        let ((others, other), all) = (self.cover[row], self.gains.len());
        if others > 1 {
            return;
        }
        let (sites, weight) = (&self.covering.sites_of[row], sign * self.covering.weights[row]);
        let (owner, change) = if others == 0 { (slot, weight as f32) } else { (other as usize, -weight as f32) };
        let shared = &mut self.shared[owner * all..][..all];
        self.losses[owner] += change;
        self.work += sites.len() as u64;
        if others == 0 {
            self.covered += weight;
            for &site in sites {
                self.gains[usize::from(site)] -= change;
                shared[usize::from(site)] += change;
            }
        } else {
            sites.iter().for_each(|&site| shared[usize::from(site)] += change);
        }
    }

    #[inline(always)]
    fn enter(&mut self, row: usize, slot: usize) {
        self.count(row, slot, 1.0);
        self.cover[row] = (self.cover[row].0 + 1, self.cover[row].1 + slot as u32);
    }

    /// Gives a slot another site. Only the rows that one of the two sites covers are counted again.
    pub fn swap(&mut self, slot: usize, site: u16) {
        let old = std::mem::replace(&mut self.sites[slot], site);
        if old == site {
            return;
        }
        let [leaving, joining] = [old, site].map(|site| &self.covering.rows_of[usize::from(site)]);
        self.work += 60 + 2 * (leaving.len() + joining.len()) as u64;
        joining.iter().for_each(|&row| self.is_marked[row as usize] = true);
        for row in leaving.iter().map(|&row| row as usize) {
            if !std::mem::take(&mut self.is_marked[row]) {
                self.cover[row] = (self.cover[row].0 - 1, self.cover[row].1 - slot as u32);
                self.count(row, slot, -1.0);
            }
        }
        for row in joining.iter().map(|&row| row as usize) {
            if std::mem::take(&mut self.is_marked[row]) {
                self.enter(row, slot);
            }
        }
    }
}

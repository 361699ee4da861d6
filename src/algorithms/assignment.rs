//! Rows that each take the best of the open sites that they list, as in the p-median problem.

use std::sync::Arc;

use super::districts::{PricedRows, Replaced, SiteChange, SiteMoves, Sites};
use crate::area::Plan;

/// A site or a row, and the profit of one patient who goes from the row to the site.
type Profit = (u32, f32);

/// In place of a site, this says that a row takes its fallback.
const NO_SITE: u32 = u32::MAX;

/// Each row's patients, and its sites with their profits. Its last choice is a fallback, which needs no site.
#[derive(Default)]
pub struct Choices {
    patients: Vec<f64>,
    ends: Vec<usize>,
    /// By row, best first.
    profits: Vec<Profit>,
}

impl Choices {
    /// Adds a row, which lists each site at most once. Profits are rounded up, so that a bound holds.
    pub fn push(&mut self, patients: f64, fallback: f64, sites: impl Iterator<Item = (usize, f64)>) {
        let up = |profit: f64| {
            Some(profit as f32).filter(|&it| f64::from(it) >= profit).unwrap_or((profit as f32).next_up())
        };
        let first = self.profits.len();
        self.profits
            .extend(sites.filter(|&(_, profit)| profit > fallback).map(|(site, profit)| (site as u32, up(profit))));
        self.profits[first..].sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        self.profits.push((NO_SITE, up(fallback)));
        self.ends.push(self.profits.len());
        self.patients.push(patients);
    }

    #[inline(always)]
    fn of(&self, row: usize) -> &[Profit] {
        &self.profits[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    #[inline(always)]
    fn best(&self, row: usize, counts: &[u32]) -> Profit {
        let is_open = |&&(site, _): &&Profit| counts.get(site as usize).is_none_or(|&count| count > 0);
        self.of(row).iter().find(is_open).copied().unwrap_or_default()
    }
}

/// How a model numbers its sites: where each side starts.
#[derive(Clone, Copy)]
pub struct Numbering(pub [usize; 2]);

impl Numbering {
    pub fn counts(self, plan: &Plan) -> Vec<u32> {
        let mut counts = vec![0; plan.kinds.len() + plan.helicopters.len()];
        Sites::counts(plan).for_each(|(side, site, count)| counts[self.0[side] + site] = count);
        counts
    }
}

/// The choices, each site's rows, and what each unit at a site adds to the value.
type Tables = Arc<(Choices, Vec<Vec<Profit>>, Vec<f64>)>;

/// Each row's best choice under a plan.
#[derive(Clone)]
pub struct Assignment {
    tables: Tables,
    numbering: Numbering,
    counts: Vec<u32>,
    taken: Vec<Profit>,
    value: f64,
    work: u64,
    /// What the last change replaced.
    old: Replaced<(usize, u32), Profit>,
}

impl Assignment {
    pub fn new(choices: Choices, bonuses: Vec<f64>, numbering: Numbering, plan: &Plan) -> Self {
        let mut takers = vec![Vec::new(); bonuses.len()];
        let rows = 0..choices.patients.len();
        for (row, &(site, profit)) in rows.flat_map(|row| choices.of(row).iter().map(move |it| (row, it))) {
            takers.get_mut(site as usize).into_iter().for_each(|rows| rows.push((row as u32, profit)));
        }
        Self::of_tables(Arc::new((choices, takers, bonuses)), numbering, plan)
    }

    /// The same rows under another plan.
    pub fn at(&self, plan: &Plan) -> Self {
        Self::of_tables(self.tables.clone(), self.numbering, plan)
    }

    fn of_tables(tables: Tables, numbering: Numbering, plan: &Plan) -> Self {
        let ((choices, _, bonuses), counts) = (&*tables, numbering.counts(plan));
        let taken: Vec<Profit> = (0..choices.patients.len()).map(|row| choices.best(row, &counts)).collect();
        let of_rows = taken.iter().zip(&choices.patients).map(|(taken, patients)| patients * f64::from(taken.1));
        let value = of_rows.chain(bonuses.iter().zip(&counts).map(|(bonus, &count)| bonus * f64::from(count))).sum();
        Self { tables, numbering, counts, taken, value, work: 0, old: Default::default() }
    }
}

impl SiteMoves for Assignment {
    fn value(&self) -> f64 {
        self.value
    }

    fn count(&self, side: usize, site: usize) -> u32 {
        self.counts[self.numbering.0[side] + site]
    }

    fn work(&self) -> u64 {
        self.work
    }

    fn change(&mut self, changes: &[SiteChange]) {
        let ((choices, takers, bonuses), (old_value, old_counts, old_taken)) = (&*self.tables, &mut self.old);
        *old_value = self.value;
        old_counts.clear();
        old_taken.clear();
        for &(side, site, count) in changes {
            let site = self.numbering.0[side] + site;
            old_counts.push((site, self.counts[site]));
            self.value +=
                bonuses[site] * (f64::from(count) - f64::from(std::mem::replace(&mut self.counts[site], count)));
        }
        for &(site, _) in &*old_counts {
            let is_open = self.counts[site] > 0;
            for &(row, profit) in &takers[site] {
                let old = self.taken[row as usize];
                let new = match is_open {
                    true if profit > old.1 => (site as u32, profit),
                    false if old.0 as usize == site => choices.best(row as usize, &self.counts),
                    _ => continue,
                };
                self.value += choices.patients[row as usize] * (f64::from(new.1) - f64::from(old.1));
                self.taken[row as usize] = new;
                old_taken.push((row, old));
            }
            self.work += 2 * takers[site].len() as u64;
        }
        self.work += 20 * old_taken.len() as u64;
    }

    fn undo(&mut self) {
        self.value = self.old.0;
        self.old.1.drain(..).rev().for_each(|(site, count)| self.counts[site] = count);
        self.old.2.drain(..).rev().for_each(|(row, taken)| self.taken[row as usize] = taken);
    }
}

/// The Lagrangian of "each row takes one choice". A row is worth its multiplier, and offers each site the rest of its
/// profit there.
pub struct PricedChoices {
    choices: Choices,
    /// For each row, its multiplier and its direction.
    multipliers: Vec<(f64, f64)>,
}

impl PricedChoices {
    /// Each multiplier starts at the row's profit under some counts.
    pub fn new(choices: Choices, counts: &[u32]) -> Self {
        let multipliers = (0..choices.patients.len()).map(|row| (choices.best(row, counts).1.into(), 0.0)).collect();
        Self { choices, multipliers }
    }
}

impl PricedRows for PricedChoices {
    fn price(&mut self, stride: f64, offers: &mut [f64]) -> f64 {
        let mut worth = 0.0;
        for (row, (multiplier, direction)) in self.multipliers.iter_mut().enumerate() {
            let (list, patients) = (self.choices.of(row), self.choices.patients[row]);
            *multiplier = (*multiplier - stride * *direction).clamp(list[list.len() - 1].1.into(), list[0].1.into());
            for &(site, profit) in list.iter().take_while(|it| f64::from(it.1) > *multiplier) {
                offers[site as usize] += patients * (f64::from(profit) - *multiplier);
            }
            worth += patients * *multiplier;
        }
        worth
    }

    fn deflect(&mut self, sites: &[f64], share: f64) -> f64 {
        let mut slope = 0.0;
        for (row, (multiplier, direction)) in self.multipliers.iter_mut().enumerate() {
            let list = self.choices.of(row);
            let offered = list.iter().take_while(|it| f64::from(it.1) > *multiplier);
            *direction += share * (1.0 - offered.map(|it| sites[it.0 as usize]).sum::<f64>() - *direction);
            if *direction < 0.0 || *multiplier > list[list.len() - 1].1.into() {
                slope += self.choices.patients[row] * direction.powi(2);
            }
        }
        slope
    }
}

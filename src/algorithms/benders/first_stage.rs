//! The first stage: a count for each base, then a 0 or 1 for each hospital that might be upgraded.

use crate::numerics::lp::{Column, Program, Row, each};

#[derive(Clone, Debug)]
pub struct FirstStage {
    /// How many of the sites are bases. They come first.
    pub bases: usize,
    pub today: Vec<u32>,
    pub lower: Vec<u32>,
    pub upper: Vec<u32>,
    /// Helicopters that the fleet may gain.
    pub add: u32,
    /// Today's helicopters that may leave their bases.
    pub relocate: u32,
    pub upgrade: u32,
    /// Further constraints on the counts, such as a budget. Their activities are exact at integer points.
    pub rows: Vec<Row>,
    /// Whether giving up a helicopter can pay for something else.
    pub may_scrap: bool,
}

impl FirstStage {
    fn fleet(&self, counts: &[u32]) -> u32 {
        counts[..self.bases].iter().sum()
    }

    fn departures(&self, counts: &[u32]) -> u32 {
        (0..self.bases).map(|base| self.today[base].saturating_sub(counts[base])).sum()
    }

    /// No helicopter does harm, so none is scrapped while a base has room for it, unless that saves money.
    fn least_fleet(&self) -> u32 {
        if self.may_scrap { 0 } else { self.fleet(&self.today).min(self.fleet(&self.upper)) }
    }

    pub fn allows(&self, counts: &[u32]) -> bool {
        (0..counts.len()).all(|site| (self.lower[site]..=self.upper[site]).contains(&counts[site]))
            && (self.least_fleet()..=self.fleet(&self.today) + self.add).contains(&self.fleet(counts))
            && self.departures(counts) <= self.relocate
            && counts[self.bases..].iter().sum::<u32>() <= self.upgrade
            && self.meets_rows(counts)
    }

    pub fn meets_rows(&self, counts: &[u32]) -> bool {
        self.rows.is_empty() || {
            let point = as_point(counts);
            self.rows.iter().all(|row| row.violation(&point) <= 0.0)
        }
    }

    /// Today's counts, clamped to each site's bounds.
    pub fn start(&self) -> Vec<u32> {
        (0..self.today.len()).map(|site| self.today[site].clamp(self.lower[site], self.upper[site])).collect()
    }

    /// Whether [`Self::start`] dominates every other plan, since every count is at its upper bound.
    pub fn is_settled(&self) -> bool {
        self.start() == self.upper && self.allows(&self.upper)
    }

    /// Whether both helicopters and upgrades may change. A flight to an upgraded centre then needs two fractional
    /// sites, and the cuts are much weaker.
    pub fn is_mixed(&self) -> bool {
        let is_free = |site: usize| self.lower[site] < self.upper[site];
        self.add + self.relocate > 0 && (0..self.bases).any(is_free) && (self.bases..self.upper.len()).any(is_free)
    }

    /// Why the first stage is infeasible, if it is.
    pub fn impossible(&self) -> Option<String> {
        let (start, room) = (self.start(), self.fleet(&self.today) + self.add);
        let moved = self.departures(&start) + self.fleet(&start).saturating_sub(room);
        let (kept, upgrades) = (self.fleet(&self.lower), self.lower[self.bases..].iter().sum::<u32>());
        let Self { relocate, upgrade, .. } = *self;
        Some(match () {
            () if kept > room => format!("keep needs {kept} helicopters, and today's fleet plus add is {room}"),
            () if moved > relocate => {
                format!("keep and forbid move {moved} of today's helicopters, above relocate {relocate}")
            }
            () if upgrades > upgrade => format!("keep needs {upgrades} upgrades, and {upgrade} are allowed"),
            () => return None,
        })
    }

    /// A program whose first columns are the sites, with the first-stage constraints.
    pub fn program(&self, is_integer: bool) -> Program {
        let mut program = Program::default();
        for (&least, &most) in self.lower.iter().zip(&self.upper) {
            program.column(Column { cost: 0.0, lower: least.into(), upper: most.into(), is_integer });
        }
        let mut departures = Vec::new();
        for base in (0..self.bases).filter(|&base| self.today[base] > 0) {
            let gone = program.column(Column::real(0.0, self.today[base].into()));
            program.row(Row::at_least(self.today[base].into(), each([base, gone], 1.0)));
            departures.push(gone);
        }
        program.row(Row::at_most(self.relocate.into(), each(departures, 1.0)));
        let most_fleet = self.fleet(&self.today) + self.add;
        program.row(Row::between(self.least_fleet().into(), most_fleet.into(), each(0..self.bases, 1.0)));
        program.row(Row::at_most(self.upgrade.into(), each(self.bases..self.today.len(), 1.0)));
        program.rows.extend(self.rows.iter().cloned());
        program
    }

    /// The feasible plans that undo one of a plan's changes from today.
    pub fn reversions(&self, counts: &[u32]) -> Vec<Vec<u32>> {
        let emptied: Vec<usize> = (0..self.bases).filter(|&base| counts[base] < self.today[base]).collect();
        let mut plans = Vec::new();
        for site in (0..counts.len()).filter(|&site| counts[site] > self.today[site]) {
            for home in emptied.iter().filter(|_| site < self.bases).map(Some).chain([None]) {
                let mut plan = counts.to_vec();
                plan[site] -= 1;
                home.into_iter().for_each(|&home| plan[home] += 1);
                plans.push(plan);
            }
        }
        for &home in &emptied {
            plans.push(counts.iter().enumerate().map(|(site, count)| count + u32::from(site == home)).collect());
        }
        plans.retain(|plan| self.allows(plan));
        plans
    }
}

pub fn as_point(counts: &[u32]) -> Vec<f64> {
    counts.iter().copied().map(f64::from).collect()
}

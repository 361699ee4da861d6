//! Changes to the whole plan: those that the districts found, and moves of sites from one district to another.

use std::collections::BinaryHeap;

use super::sites::{SiteChange, SiteMoves, Sites};
use crate::area::Plan;
use crate::base::deadline::Deadline;

/// For each opening, the most closings that are checked against the limits, and the most of those that are scored.
const CLOSINGS: (usize, usize) = (48, 3);

/// A free site, with what one more there would gain and what one fewer would lose, where its range allows them.
pub type Margin = (usize, usize, Option<f64>, Option<f64>);

/// A plan, with its evaluator.
pub struct Current<'a, M> {
    pub sites: &'a Sites,
    pub allows: &'a (dyn Fn(&Plan) -> bool + Sync),
    pub plan: Plan,
    pub moves: M,
}

impl<M: SiteMoves + Clone> Current<'_, M> {
    fn tie(&self) -> f64 {
        1e-10 * self.moves.value().abs()
    }

    fn step(&self, side: usize, site: usize, by: i32) -> Option<SiteChange> {
        let change = (side, site, self.moves.count(side, site).checked_add_signed(by)?);
        self.sites.is_in_range(change).then_some(change)
    }

    fn is_allowed(&mut self, changes: &[SiteChange]) -> bool {
        changes.iter().for_each(|&change| self.sites.set(&mut self.plan, change));
        let is_allowed = (self.allows)(&self.plan);
        for &(side, site, _) in changes {
            self.sites.set(&mut self.plan, (side, site, self.moves.count(side, site)));
        }
        is_allowed
    }

    /// Makes some changes if they are allowed and gain.
    pub fn offer(&mut self, changes: &[SiteChange]) -> bool {
        if !self.is_allowed(changes) {
            return false;
        }
        let floor = self.moves.value() + self.tie();
        self.moves.change(changes);
        let gains = self.moves.value() > floor;
        match gains {
            true => changes.iter().for_each(|&change| self.sites.set(&mut self.plan, change)),
            false => self.moves.undo(),
        }
        gains
    }

    pub fn margins(&self, free: &[Vec<u16>; 2], deadline: &Deadline) -> Vec<Margin> {
        let mut moves = self.moves.clone();
        let margin = |(side, site): (usize, usize)| {
            let [gain, loss] = [1, -1].map(|by| self.step(side, site, by).map(|change| moves.gain(&[change])));
            (side, site, gain, loss.map(|gain| -gain))
        };
        let free = (0..2).flat_map(|side| free[side].iter().map(move |&site| (side, usize::from(site))));
        free.take_while(|_| !deadline.has_passed()).map(margin).collect()
    }

    /// Greedy interchange: makes the opening that gains most, alone or in place of a site that is little missed, for as
    /// long as one pays. A gain is worked out afresh only when it comes first.
    pub fn exchange(&mut self, margins: &[Margin], deadline: &Deadline) {
        let tie = self.tie();
        // Positive numbers are in the order of their bits.
        let opening = |&(side, site, gain, _): &Margin| Some((gain.filter(|&gain| gain > tie)?.to_bits(), side, site));
        let mut openings: BinaryHeap<(u64, usize, usize)> = margins.iter().filter_map(opening).collect();
        let mut closings: Vec<_> =
            margins.iter().filter_map(|&(side, site, _, loss)| Some((loss?, side, site))).collect();
        closings.sort_by(|a, b| a.0.total_cmp(&b.0));
        while let Some((bits, side, site)) = openings.pop().filter(|_| !deadline.has_passed()) {
            let Some(opening) = self.step(side, site, 1) else { continue };
            let pays = |gain: f64, &(loss, other, at): &(f64, usize, usize)| {
                loss < gain && (other == side || self.sites.has_budget) && (other, at) != (side, site)
            };
            if !closings.iter().any(|it| pays(f64::from_bits(bits), it)) && !self.is_allowed(&[opening]) {
                continue;
            }
            let gain = self.moves.gain(&[opening]);
            if gain <= tie || openings.peek().is_some_and(|next| next.0 > gain.to_bits()) {
                openings.extend((gain > tie).then_some((gain.to_bits(), side, site)));
                continue;
            }
            let rivals: Vec<usize> =
                (0..closings.len()).filter(|&at| pays(gain, &closings[at])).take(CLOSINGS.0).collect();
            let (mut is_made, mut scored) = (self.offer(&[opening]), 0);
            for at in rivals {
                let (loss, other, closed) = &mut closings[at];
                let closing = self.step(*other, *closed, -1).filter(|_| !is_made && scored < CLOSINGS.1);
                if let Some(closing) = closing.filter(|&closing| self.is_allowed(&[closing, opening])) {
                    (is_made, scored) = (self.offer(&[closing, opening]), scored + 1);
                    *loss = if is_made { f64::INFINITY } else { gain };
                }
            }
            if scored > 0 {
                closings.sort_by(|a, b| a.0.total_cmp(&b.0));
            }
            openings.extend(is_made.then_some((gain.to_bits(), side, site)));
        }
    }
}

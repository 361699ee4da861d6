//! Each row's best ways once flights and direct patients have prices.
//!
//! A way needs up to three sites: its pick-up's base, its transfer's base, and an upgrade. It is tied to whichever is
//! least open, and a row sends no greater share along the ways tied to a site than that site is open. That is exact for
//! a whole plan, and far tighter than the bases' capacities for a fractional one.

use serde::{Deserialize, Serialize};

use super::options::{Options, Place};
use crate::area::{Kind, Leg};

/// What the relaxation loses for a patient who is not carried, or for a direct patient too few.
pub const PENALTY: f64 = 100.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Prices {
    /// Of a flight from each base.
    pub flights: Vec<f64>,
    /// The reward for a direct patient.
    pub direct: f64,
}

/// What becomes of a patient at a centre.
#[derive(Clone, Copy)]
struct Ending {
    worth: f64,
    tie: Option<usize>,
    transfer: Option<Transfer>,
}

#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub base: Option<usize>,
    pub to: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Way {
    /// The chance, with the prices.
    pub worth: f64,
    pub tie: Option<usize>,
    pub chance: f64,
    pub base: Option<usize>,
    /// `None` for a patient who is not carried.
    pub centre: Option<usize>,
    pub transfer: Option<Transfer>,
}

pub struct Market<'a> {
    options: &'a Options,
    point: &'a [f64],
    prices: &'a Prices,
    /// Whether to offer ways through sites that are shut, as a cut must.
    has_shut_sites: bool,
    /// For each hospital.
    endings: Vec<Vec<Ending>>,
}

impl<'a> Market<'a> {
    pub fn new(options: &'a Options, point: &'a [f64], prices: &'a Prices, has_shut_sites: bool) -> Self {
        let mut market = Self { options, point, prices, has_shut_sites, endings: Vec::new() };
        market.endings = (0..options.kinds.len()).map(|centre| market.endings_at(centre)).collect();
        market
    }

    fn offers(&self, site: usize) -> bool {
        self.point[site] > 0.0 || (self.has_shut_sites && self.options.is_candidate[site])
    }

    /// The less open of a tie and a site. A site that is fully open ties nothing.
    fn tied(&self, tie: Option<usize>, site: usize) -> Option<usize> {
        if self.point[site] < tie.map_or(1.0, |tie| self.point[tie]) { Some(site) } else { tie }
    }

    /// The tie of ending at a hospital, if it is major or on offer as an upgrade.
    fn as_major(&self, hospital: usize) -> Option<Option<usize>> {
        let site = self.options.bases + hospital;
        if self.options.kinds[hospital] == Kind::Major {
            Some(None)
        } else {
            self.offers(site).then(|| self.tied(None, site))
        }
    }

    /// The best ending for each tie, down to the first that has none.
    fn endings_at(&self, centre: usize) -> Vec<Ending> {
        let onward = &self.options.onward;
        let mut endings: Vec<Ending> = Vec::new();
        let mut add = |ending: Ending| {
            if !endings
                .iter()
                .any(|known| known.worth >= ending.worth && (known.tie.is_none() || known.tie == ending.tie))
            {
                endings.retain(|known| known.worth > ending.worth || (ending.tie.is_some() && known.tie != ending.tie));
                endings.push(ending);
            }
        };
        self.as_major(centre)
            .into_iter()
            .for_each(|tie| add(Ending { worth: self.prices.direct, tie, transfer: None }));
        let receivers = |list: &'a [usize]| {
            list.iter().filter(|_| self.options.allows_transfers).filter_map(|&to| Some((to, self.as_major(to)?)))
        };
        for (to, tie) in receivers(&onward.by_ground[centre]) {
            add(Ending { worth: 0.0, tie, transfer: Some(Transfer { base: None, to }) });
        }
        for (to, tie) in receivers(&onward.by_air[centre]) {
            for base in onward.bases(centre, to).filter(|&base| self.offers(base)) {
                let transfer = Some(Transfer { base: Some(base), to });
                add(Ending { worth: -self.prices.flights[base], tie: self.tied(tie, base), transfer });
            }
        }
        endings
    }

    /// A place with only the sites on offer, which is quicker to price many times.
    pub fn narrowed(&self, place: &Place) -> Place {
        let centres = place.centres.iter().filter(|reach| !self.endings[usize::from(reach.centre)].is_empty());
        let bases = place.bases.iter().filter(|(_, base)| self.offers(usize::from(*base)));
        Place { centres: centres.copied().collect(), bases: bases.copied().collect(), ..*place }
    }

    /// Fills `ways` with the best way for each tie, best first. The last has no tie.
    pub fn ways(&self, place: &Place, ways: &mut Vec<Way>) {
        let chances = &self.options.chances;
        let stranded = Way { worth: -PENALTY, tie: None, chance: -PENALTY, base: None, centre: None, transfer: None };
        let mut free = place.fallback.map_or(stranded, |(chance, centre)| Way {
            worth: chance + self.prices.direct,
            chance,
            centre: Some(centre),
            ..stranded
        });
        ways.clear();
        let mut add = |way: Way, free: &mut Way| {
            if way.tie.is_none() {
                return *free = way;
            }
            match ways.iter_mut().find(|known| known.tie == way.tie) {
                Some(known) if known.worth < way.worth => *known = way,
                Some(_) => {}
                None => ways.push(way),
            }
        };
        let offered =
            |&(approach, base): &(Leg, u16)| Some((approach, usize::from(base))).filter(|&(_, base)| self.offers(base));
        let bases = || place.bases.iter().filter_map(offered);
        let cheapest = bases().map(|(_, base)| self.prices.flights[base]).fold(f64::INFINITY, f64::min);
        for reach in &place.centres {
            let (centre, by_ground) = (usize::from(reach.centre), chances.by_ground(reach.drive));
            let mut best_base = None;
            for &Ending { worth, tie, transfer } in &self.endings[centre] {
                let driven = Way {
                    worth: by_ground + worth,
                    tie,
                    chance: by_ground,
                    base: None,
                    centre: Some(centre),
                    transfer,
                };
                if by_ground >= 0.0 && driven.worth > free.worth {
                    add(driven, &mut free);
                }
                let Some(flight) = reach.flight else { continue };
                // No base is less open than a shut site, so all would share its tie, and only the best can count.
                if tie.is_some_and(|site| self.point[site] == 0.0) {
                    let best = *best_base.get_or_insert_with(|| {
                        let flown = bases().map(|(approach, base)| (chances.by_air(approach, flight), base));
                        let flown = flown.take_while(|&(chance, _)| chance > by_ground);
                        let priced = flown.map(|(chance, base)| (chance - self.prices.flights[base], chance, base));
                        priced.max_by(|a, b| a.0.total_cmp(&b.0))
                    });
                    if let Some((net, chance, base)) = best.filter(|(net, ..)| net + worth > free.worth) {
                        add(Way { worth: net + worth, chance, base: Some(base), ..driven }, &mut free);
                    }
                    continue;
                }
                for (approach, base) in bases() {
                    let chance = chances.by_air(approach, flight);
                    if chance <= by_ground || chance + worth - cheapest <= free.worth {
                        break;
                    }
                    let worth = chance + worth - self.prices.flights[base];
                    if worth > free.worth {
                        add(Way { worth, tie: self.tied(tie, base), chance, base: Some(base), ..driven }, &mut free);
                    }
                }
            }
        }
        ways.retain(|way| way.worth > free.worth);
        ways.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        ways.push(free);
    }

    /// Shares a row's patients among its ways, best first. The last share completes the row.
    pub fn shares<'w>(&self, ways: &'w [Way]) -> impl Iterator<Item = (f64, &'w Way)> {
        ways.iter().scan(1.0, |left: &mut f64, way| {
            let share = way.tie.map_or(*left, |site| self.point[site].min(*left));
            (std::mem::replace(left, *left - share) > 0.0).then_some((share, way))
        })
    }
}

impl Prices {
    pub fn none(bases: usize) -> Self {
        Self { flights: vec![0.0; bases], direct: 0.0 }
    }
}

//! The pricing problem: each demand row's best routes, given dual prices on flights and on direct patients.
//!
//! A route needs up to three sites: its pick-up's base, its transfer's base, and an upgrade. It is linked to the least
//! open of them, and the share of a row on routes linked to a site is at most that site's variable. These linking
//! constraints are exact for an integer plan, and far tighter than the bases' capacities for a fractional one.

use serde::{Deserialize, Serialize};

use super::options::{Scene, TransferOptions};
use crate::area::Kind;

/// The penalty for each patient who is not carried, and for each direct patient short of the number required.
pub const PENALTY: f64 = 100.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Prices {
    /// The price of a flight from each base.
    pub flights: Vec<f64>,
    /// The reward for a direct patient.
    pub direct: f64,
}

/// What follows a patient's arrival at a centre: a stay there, or a transfer.
#[derive(Clone, Copy)]
pub struct Ending {
    pub profit: f64,
    pub link: Option<usize>,
    transfer: Option<TransferLeg>,
}

#[derive(Clone, Copy, Debug)]
pub struct TransferLeg {
    pub base: Option<usize>,
    pub to: usize,
    /// Its margin, apart from that of any flight.
    pub margin: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct PricedRoute {
    /// The chance of being on time, plus any reward and less the prices of its flights.
    pub profit: f64,
    pub link: Option<usize>,
    pub chance: f64,
    pub base: Option<usize>,
    /// `None` for a patient who is not carried.
    pub centre: Option<usize>,
    pub transfer: Option<TransferLeg>,
}

pub struct Pricer<'a> {
    options: &'a TransferOptions,
    point: &'a [f64],
    /// With the margin on flights.
    prices: Prices,
    /// Whether to offer routes through closed candidate sites, which a valid cut must allow for.
    offers_closed: bool,
    /// Each hospital's undominated endings.
    pub endings: Vec<Vec<Ending>>,
}

impl<'a> Pricer<'a> {
    pub fn new(options: &'a TransferOptions, point: &'a [f64], prices: &Prices, offers_closed: bool) -> Self {
        let flights = prices.flights.iter().map(|price| price + options.margins.flight).collect();
        let prices = Prices { flights, direct: prices.direct };
        let mut pricer = Self { options, point, prices, offers_closed, endings: Vec::new() };
        pricer.endings = (0..options.kinds.len()).map(|centre| pricer.endings_at(centre)).collect();
        pricer
    }

    fn offers(&self, site: usize) -> bool {
        self.point[site] > 0.0 || (self.offers_closed && self.options.is_candidate[site])
    }

    /// The less open of the current link and another site. A fully open site is never a link.
    fn linked(&self, link: Option<usize>, site: usize) -> Option<usize> {
        if self.point[site] < link.map_or(1.0, |link| self.point[link]) { Some(site) } else { link }
    }

    /// The link of a route that ends at a hospital, if that is major or on offer as an upgrade.
    fn as_major(&self, hospital: usize) -> Option<Option<usize>> {
        let site = self.options.bases + hospital;
        let is_major = self.options.kinds[hospital] == Kind::Major;
        if is_major { Some(None) } else { self.offers(site).then(|| self.linked(None, site)) }
    }

    /// The best ending for each link, less those that an unlinked ending dominates.
    fn endings_at(&self, centre: usize) -> Vec<Ending> {
        let links = &self.options.links;
        let mut endings: Vec<Ending> = Vec::new();
        let dominates = |a: &Ending, b: &Ending| a.profit >= b.profit && (a.link.is_none() || a.link == b.link);
        let mut add = |ending: Ending| {
            if !endings.iter().any(|known| dominates(known, &ending)) {
                endings.retain(|known| !dominates(&ending, known));
                endings.push(ending);
            }
        };
        if let Some(link) = self.as_major(centre) {
            add(Ending { profit: self.prices.direct, link, transfer: None });
        }
        let receivers = |list: &'a [usize]| {
            list.iter().filter(|_| self.options.allows_transfers).filter_map(|&to| Some((to, self.as_major(to)?)))
        };
        let transfer = |base: Option<usize>, to: usize| {
            let margin = self.options.margins.transfer(base, self.options.bases + centre, self.options.bases + to);
            (0.0 - margin, Some(TransferLeg { base, to, margin }))
        };
        for (to, link) in receivers(&links.by_ground[centre]) {
            let (profit, transfer) = transfer(None, to);
            add(Ending { profit, link, transfer });
        }
        for (to, link) in receivers(&links.by_air[centre]) {
            for base in links.bases(centre, to).filter(|&base| self.offers(base)) {
                let (profit, transfer) = transfer(Some(base), to);
                add(Ending { profit: profit - self.prices.flights[base], link: self.linked(link, base), transfer });
            }
        }
        endings
    }

    /// A copy of an origin with only the sites on offer, which is quicker to price many times.
    pub fn narrowed(&self, origin: &Scene) -> Scene {
        let centres = origin.centres.iter().filter(|to| !self.endings[usize::from(to.centre)].is_empty());
        let bases = origin.bases.iter().filter(|(_, base)| self.offers(usize::from(*base)));
        Scene { centres: centres.copied().collect(), bases: bases.copied().collect(), ..*origin }
    }

    /// Fills `routes` with the best route for each link, best first. The last, `free`, has no link.
    pub fn routes(&self, origin: &Scene, routes: &mut Vec<PricedRoute>) {
        let chances = &self.options.chances;
        let stranded =
            PricedRoute { profit: -PENALTY, link: None, chance: -PENALTY, base: None, centre: None, transfer: None };
        let drive =
            |(chance, to)| PricedRoute { profit: chance + self.prices.direct, chance, centre: Some(to), ..stranded };
        let mut free = origin.fallback.map_or(stranded, drive);
        routes.clear();
        let mut add = |route: PricedRoute, free: &mut PricedRoute| {
            if route.link.is_none() {
                return *free = route;
            }
            match routes.iter_mut().find(|known| known.link == route.link) {
                Some(known) if known.profit < route.profit => *known = route,
                Some(_) => {}
                None => routes.push(route),
            }
        };
        let all_bases = || origin.bases.iter().map(|&(approach, base)| (approach, usize::from(base)));
        let bases = || all_bases().filter(|&(_, base)| self.offers(base));
        let cheapest = bases().map(|(_, base)| self.prices.flights[base]).fold(f64::INFINITY, f64::min);
        for to in &origin.centres {
            let (centre, by_ground) = (usize::from(to.centre), chances.by_ground(to.drive));
            let mut best_base = None;
            for &Ending { profit, link, transfer } in &self.endings[centre] {
                let (chance, centre) = (by_ground, Some(centre));
                let driven = PricedRoute { profit: chance + profit, link, chance, base: None, centre, transfer };
                if by_ground >= 0.0 && driven.profit > free.profit {
                    add(driven, &mut free);
                }
                let Some(flight) = to.flight else { continue };
                // No base is less open than a closed site, so all would share its link, and only the best counts.
                if link.is_some_and(|site| self.point[site] == 0.0) {
                    let best = *best_base.get_or_insert_with(|| {
                        let flown = bases().map(|(approach, base)| (chances.by_air(approach, flight), base));
                        let flown = flown.take_while(|&(chance, _)| chance > by_ground);
                        let priced = flown.map(|(chance, base)| (chance - self.prices.flights[base], chance, base));
                        priced.max_by(|a, b| a.0.total_cmp(&b.0))
                    });
                    if let Some((net, chance, base)) = best.filter(|(net, ..)| net + profit > free.profit) {
                        add(PricedRoute { profit: net + profit, chance, base: Some(base), ..driven }, &mut free);
                    }
                    continue;
                }
                for (approach, base) in bases() {
                    let chance = chances.by_air(approach, flight);
                    if chance <= by_ground || chance + profit - cheapest <= free.profit {
                        break;
                    }
                    let profit = chance + profit - self.prices.flights[base];
                    if profit > free.profit {
                        let link = self.linked(link, base);
                        add(PricedRoute { profit, link, chance, base: Some(base), ..driven }, &mut free);
                    }
                }
            }
        }
        routes.retain(|route| route.profit > free.profit);
        routes.sort_by(|a, b| b.profit.total_cmp(&a.profit));
        routes.push(free);
    }

    /// Shares a row's patients greedily among its routes, best first. The last share completes the row.
    pub fn shares<'w>(&self, routes: &'w [PricedRoute]) -> impl Iterator<Item = (f64, &'w PricedRoute)> {
        routes.iter().scan(1.0, |left: &mut f64, route| {
            let share = route.link.map_or(*left, |site| self.point[site].min(*left));
            (std::mem::replace(left, *left - share) > 0.0).then_some((share, route))
        })
    }
}

impl Prices {
    pub fn none(bases: usize) -> Self {
        Self { flights: vec![0.0; bases], direct: 0.0 }
    }
}

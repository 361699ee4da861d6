//! Quick flows for a local search. Each zone goes whole by the route that adds most, and a change of site moves only the
//! zones in that site's reach. A centre may take too many, at a penalty that is at least their number. So the flows'
//! value is at most the plan's.

use super::network::Rows;
use super::params::CongestionParams;
use super::sites::Domain;
use crate::algorithms::covering::{CENTRES, DEPOTS};
use crate::algorithms::districts::{SiteChange, SiteMoves};
use crate::area::{Kind, Plan};
use crate::numerics::queueing::erlang_c;
use crate::planning::StudyData;
use crate::planning::circuit::{DAY, flight_home};

/// A row is split into equal zones, so that none has more than one in this many of the patients.
const LEAST_ZONES: f64 = 600.0;
/// A centre's penalty sets in gradually, from this share under its capacity to as much over it. That gives it a price,
/// by which zones make room for each other.
const SOFTNESS: f64 = 0.03;
/// When a centre's price changes by this much, all in its reach are rerouted.
const NOTABLE_PRICE: f64 = 0.1;
/// In place of a flight's seconds, this says that a centre is in reach by ground. In place of a site, that there is none.
const NONE: u16 = u16::MAX;

/// Who is in reach of each site.
pub struct Catchment {
    patients: Vec<f64>,
    /// For each side and site, its zones with the seconds of their flights, the nearest first.
    pub zones: [Vec<Vec<(u32, u16)>>; 2],
    /// For each centre, the seconds of the flight home to each base.
    home: Vec<Vec<u16>>,
    capacities: Vec<f64>,
    /// Whether any centre could be full.
    may_fill: bool,
    longest_flights: i32,
    overhead: i32,
}

impl Catchment {
    pub fn new(params: &CongestionParams, study: StudyData<'_>, rows: &Rows, domain: &Domain) -> Self {
        let ((longest_drive, longest_flights), travel) = (params.circuit.limits(), study.travel);
        let (total, can_fly) = (rows.iter().map(|row| row.1).sum::<f64>(), domain.fleet.iter().any(|it| it.1 > 0));
        let ranges = [&domain.centres, &domain.fleet];
        let (mut patients, mut zones) = (Vec::new(), ranges.map(|ranges| vec![Vec::new(); ranges.len()]));
        for &(row, daily) in rows {
            let mut reach = [travel.drive.within(row, longest_drive), Vec::new()];
            let driven = reach[CENTRES].len();
            if can_fly {
                let mut flights = travel.flight.within(row, longest_flights);
                flights.retain(|(site, _)| reach[CENTRES].binary_search_by_key(site, |pair| pair.0).is_err());
                reach[CENTRES].extend(flights);
                reach[DEPOTS] = travel.approach.within(row, longest_flights);
            }
            let parts = (LEAST_ZONES * daily / total).ceil().max(1.0);
            for _ in 0..parts as usize {
                for side in [CENTRES, DEPOTS] {
                    for (at, &(site, leg)) in reach[side].iter().enumerate() {
                        let (site, seconds) =
                            (usize::from(site), if side == CENTRES && at < driven { NONE } else { leg.0 });
                        zones[side][site]
                            .extend((ranges[side][site].1 > 0).then_some((patients.len() as u32, seconds)));
                    }
                }
                patients.push(daily / parts);
            }
        }
        zones.iter_mut().flatten().for_each(|zones| zones.sort_by_key(|&(_, seconds)| seconds.wrapping_add(1)));
        let bases = if can_fly { domain.fleet.len() } else { 0 };
        let home = |centre: usize| {
            (0..bases * domain.centres[centre].1 as usize).map(|base| flight_home(study, centre, base).0).collect()
        };
        let in_reach = |zones: &Vec<(u32, u16)>| zones.iter().map(|&(zone, _)| patients[zone as usize]).sum::<f64>();
        Self {
            may_fill: zones[CENTRES]
                .iter()
                .zip(&params.capacities)
                .any(|(zones, &most)| in_reach(zones) > (1.0 - SOFTNESS) * most),
            home: (0..domain.centres.len()).map(home).collect(),
            capacities: params.capacities.clone(),
            longest_flights: longest_flights.0,
            overhead: params.circuit.overhead().0,
            patients,
            zones,
        }
    }
}

/// How a zone is carried.
#[derive(Clone, Copy, PartialEq)]
struct Carriage {
    centre: u16,
    base: u16,
    /// Seconds.
    busy: i32,
}

const UNSERVED: Carriage = Carriage { centre: NONE, base: NONE, busy: 0 };

#[derive(Clone, Copy, Default)]
struct BaseLoad {
    helicopters: u32,
    flights: f64,
    workload: f64,
    /// Its flights with no delay.
    prompt: f64,
}

impl BaseLoad {
    #[inline(always)]
    fn with(self, patients: f64, busy: i32) -> Self {
        let (flights, workload) = (self.flights + patients, self.workload + patients * f64::from(busy) * DAY.recip());
        let delay =
            if self.helicopters == 1 { workload.min(1.0) } else { erlang_c(self.helicopters, workload.max(0.0)) };
        Self { flights, workload, prompt: flights * (1.0 - delay), ..self }
    }
}

#[derive(Clone, Copy)]
struct CentreLoad {
    /// Its patients beyond its capacity, which is negative while it has room, and half the range over which the penalty sets in.
    excess: f64,
    softness: f64,
    /// The penalty's slope.
    price: f64,
}

impl CentreLoad {
    #[inline(always)]
    fn penalty(self, more: f64) -> f64 {
        let excess = self.excess + more;
        if excess.abs() < self.softness {
            (excess + self.softness).powi(2) / (4.0 * self.softness)
        } else {
            excess.max(0.0)
        }
    }

    /// What some more patients add to the penalty.
    #[inline(always)]
    fn cost(self, patients: f64) -> f64 {
        if self.excess + patients.max(0.0) <= -self.softness { 0.0 } else { self.penalty(patients) - self.penalty(0.0) }
    }

    #[inline(always)]
    fn add(&mut self, patients: f64) {
        self.excess += patients;
        self.price =
            if self.excess <= -self.softness { 0.0 } else { (0.5 + 0.5 * self.excess / self.softness).min(1.0) };
    }
}

#[derive(Clone)]
pub struct GreedyFlows<'a> {
    catchment: &'a Catchment,
    /// For each zone and side, the open sites in its reach.
    open: Vec<[Vec<(u16, u16)>; 2]>,
    counts: [Vec<u32>; 2],
    carriages: Vec<Carriage>,
    intakes: Vec<CentreLoad>,
    loads: Vec<BaseLoad>,
    /// Patients a day who are served with no delay.
    pub value: f64,
    /// What the last change replaced.
    old_carriages: Vec<(u32, Carriage)>,
    old_counts: Vec<SiteChange>,
    /// In about nanoseconds.
    work: u64,
}

impl<'a> GreedyFlows<'a> {
    pub fn new(catchment: &'a Catchment, plan: &Plan) -> Self {
        let softness = |most: f64| if catchment.may_fill { SOFTNESS * most } else { 0.0 };
        let intake = |most: f64| CentreLoad { excess: -most, softness: softness(most), price: 0.0 };
        let mut flows = Self {
            catchment,
            open: vec![Default::default(); catchment.patients.len()],
            counts: catchment.zones.each_ref().map(|sites| vec![0; sites.len()]),
            carriages: vec![UNSERVED; catchment.patients.len()],
            intakes: catchment.capacities.iter().map(|&most| intake(most.min(1e12))).collect(),
            loads: vec![BaseLoad::default(); plan.helicopters.len()],
            value: 0.0,
            old_carriages: Vec::new(),
            old_counts: Vec::new(),
            work: 0,
        };
        plan.of_kind(Kind::Major).for_each(|centre| _ = flows.set((CENTRES, centre, 1)));
        plan.helicopters.iter().enumerate().for_each(|(base, &count)| _ = flows.set((DEPOTS, base, count)));
        // Those who can be driven take a centre's room first, and of them those who have the fewest centres.
        let drives = |zone: &u32| flows.open[*zone as usize][CENTRES].iter().filter(|it| it.1 == NONE).count();
        let mut zones: Vec<u32> = (0..catchment.patients.len() as u32).collect();
        zones.sort_by_cached_key(|zone| drives(zone).wrapping_sub(1));
        zones
            .iter()
            .cycle()
            .take(if catchment.may_fill { 12 } else { 4 } * zones.len())
            .for_each(|&zone| flows.reroute(zone));
        flows
    }

    /// Gives a site another count, and returns the one that it had. No zone moves.
    fn set(&mut self, (side, site, count): SiteChange) -> u32 {
        let old = std::mem::replace(&mut self.counts[side][site], count);
        if side == DEPOTS {
            let load = BaseLoad { helicopters: count, ..self.loads[site] }.with(0.0, 0);
            self.value += load.prompt - std::mem::replace(&mut self.loads[site], load).prompt;
        }
        for &(zone, seconds) in self.catchment.zones[side][site].iter().take_while(|_| (old == 0) != (count == 0)) {
            let open = &mut self.open[zone as usize][side];
            match count {
                0 => _ = open.iter().position(|it| usize::from(it.0) == site).map(|at| open.swap_remove(at)),
                _ => open.push((site as u16, seconds)),
            }
            self.work += 6;
        }
        old
    }

    /// Counts a zone's patients in, or with `sign` −1 out.
    #[inline(always)]
    fn carry(&mut self, zone: u32, Carriage { centre, base, busy }: Carriage, sign: f64) {
        let patients = sign * self.catchment.patients[zone as usize];
        let Some(intake) = self.intakes.get_mut(usize::from(centre)) else { return };
        if self.catchment.may_fill {
            self.value -= intake.cost(patients);
            intake.add(patients);
        }
        self.value += self.loads.get_mut(usize::from(base)).map_or(patients, |load| {
            let before = std::mem::replace(load, load.with(patients, busy));
            load.prompt - before.prompt
        });
    }

    /// Gives a zone its best route, given those of all the others.
    fn reroute(&mut self, zone: u32) {
        let (old, catchment) = (self.carriages[zone as usize], self.catchment);
        self.carry(zone, old, -1.0);
        let ([centres, bases], patients) = (&self.open[zone as usize], catchment.patients[zone as usize]);
        let (mut new, mut gain, intake) = (UNSERVED, -1e-12, |centre: u16| self.intakes[usize::from(centre)]);
        for &(centre, _) in centres.iter().filter(|it| it.1 == NONE) {
            let own = patients - intake(centre).cost(patients);
            if own > gain || (own == gain && centre == old.centre) {
                (new, gain) = (Carriage { centre, ..UNSERVED }, own);
            }
        }
        let may_fly = gain < patients;
        for &(base, approach) in bases.iter().take_while(|_| may_fly) {
            let (load, mut best) = (self.loads[usize::from(base)], (f64::INFINITY, UNSERVED));
            let (longest, delay_a_second) =
                (catchment.longest_flights - i32::from(approach), (load.flights + patients) / DAY);
            for &(centre, onward) in centres.iter().filter(|it| it.1 != NONE && i32::from(it.1) <= longest) {
                let home = catchment.home[usize::from(centre)][usize::from(base)];
                let busy = [approach, onward, home].map(i32::from).iter().sum::<i32>() + catchment.overhead;
                let cost = intake(centre).price + delay_a_second * f64::from(busy);
                best = if cost < best.0 { (cost, Carriage { centre, base, busy }) } else { best };
            }
            if best.1 != UNSERVED {
                let own = load.with(patients, best.1.busy).prompt - load.prompt - intake(best.1.centre).cost(patients);
                (new, gain) = if own > gain.max(0.0) { (best.1, own) } else { (new, gain) };
            }
        }
        self.work += 40 + if may_fly { 3 * (bases.len() * centres.len()) as u64 } else { 0 };
        self.carry(zone, new, 1.0);
        if new != old {
            self.carriages[zone as usize] = new;
            self.old_carriages.push((zone, old));
        }
    }
}

impl SiteMoves for GreedyFlows<'_> {
    fn value(&self) -> f64 {
        self.value
    }

    fn count(&self, side: usize, site: usize) -> u32 {
        self.counts[side][site]
    }

    fn work(&self) -> u64 {
        self.work
    }

    /// Reroutes the zones that may gain or must move.
    fn change(&mut self, changes: &[SiteChange]) {
        self.old_carriages.clear();
        let may_fill = self.catchment.may_fill;
        let mut prices: Vec<f64> = self.intakes.iter().take_while(|_| may_fill).map(|intake| intake.price).collect();
        self.old_counts = changes.iter().map(|&change| (change.0, change.1, self.set(change))).collect();
        let catchment = self.catchment;
        for is_raised in [false, true] {
            for (at, &(side, site, count)) in changes.iter().enumerate() {
                let is_due = (count > self.old_counts[at].2) == is_raised;
                for &(zone, _) in catchment.zones[side][site].iter().take_while(|_| is_due) {
                    let Carriage { centre, base, .. } = self.carriages[zone as usize];
                    let may_gain =
                        centre == NONE || base != NONE || (may_fill && self.intakes[usize::from(centre)].price > 0.0);
                    if if is_raised { may_gain } else { usize::from([centre, base][side]) == site } {
                        self.reroute(zone);
                    }
                }
            }
        }
        for centre in (0..prices.len()).cycle().take(2 * prices.len()) {
            if self.counts[CENTRES][centre] > 0 && (self.intakes[centre].price - prices[centre]).abs() > NOTABLE_PRICE {
                catchment.zones[CENTRES][centre].iter().for_each(|&(zone, _)| self.reroute(zone));
                prices[centre] = self.intakes[centre].price;
            }
        }
    }

    fn undo(&mut self) {
        while let Some((zone, old)) = self.old_carriages.pop() {
            let new = std::mem::replace(&mut self.carriages[zone as usize], old);
            self.carry(zone, new, -1.0);
            self.carry(zone, old, 1.0);
        }
        while let Some(change) = self.old_counts.pop() {
            self.set(change);
        }
    }
}

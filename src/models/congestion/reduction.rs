//! The instance that a method solves: the full one or, if that has too many routes, one with demand aggregated into
//! grid cells and a short list of sites.

use super::envelopes::{Envelope, Formulation};
use super::evaluator::FlowEvaluator;
use super::master::CongestionMaster;
use super::network::{Network, all_rows};
use super::params::CongestionParams;
use super::sites::{Domain, allowed};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan, Point, squares};
use crate::base::deadline::Deadline;
use crate::planning::StudyData;

/// A reduced instance of 30,000 routes starts from this many cells, and this many sites of each kind.
const CELLS: f64 = 250.0;
const SITES: f64 = 40.0;
const MIN_CELLS: f64 = 30.0;

pub struct Instance<'a> {
    pub params: &'a CongestionParams,
    pub study: StudyData<'a>,
    pub rows: Vec<(usize, f64)>,
    pub domain: Domain,
    pub network: Network,
    /// False if the instance is reduced, so that its values and bounds do not hold for the real problem.
    pub is_full: bool,
}

/// Closes every free site but the one of greatest `merit` in each grid square, and those for which `stays` holds.
fn shortlist(
    ranges: &mut [(u32, u32)],
    points: &[Point],
    most: usize,
    merit: impl Fn(usize) -> f64,
    stays: impl Fn(usize) -> bool,
) {
    let free: Vec<usize> = allowed(ranges).into_iter().filter(|&site| ranges[site].0 == 0).collect();
    for members in squares(&free.iter().map(|&site| points[site]).collect::<Vec<_>>(), most) {
        let sites = || members.iter().map(|&at| free[at]);
        let best = sites().map(|site| (site, merit(site))).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(site, _)| site);
        sites().filter(|&site| Some(site) != best && !stays(site)).for_each(|site| ranges[site].1 = 0);
    }
}

impl<'a> Instance<'a> {
    /// The full instance, unless it has too many routes.
    pub fn full(params: &'a CongestionParams, study: StudyData<'a>, max_routes: Option<u64>) -> Option<Self> {
        let (rows, domain) = (all_rows(params, study), params.constraints.domain(study.area));
        let network = Network::new(params, study, &rows, &domain, max_routes.map_or(usize::MAX, |most| most as usize))?;
        Some(Self { params, study, rows, domain, network, is_full: true })
    }

    pub fn new(params: &'a CongestionParams, study: StudyData<'a>, max_routes: Option<u64>) -> Self {
        if let Some(full) = Self::full(params, study, max_routes) {
            return full;
        }
        let (area, constraints, all) = (study.area, &params.constraints, all_rows(params, study));
        let (most, full) = (max_routes.map_or(usize::MAX, |most| most as usize), constraints.domain(area));
        let mut scale = (most as f64 / 30_000.0).cbrt();
        loop {
            let (rows, mut domain) = (study.cells(&all, (scale * CELLS).max(MIN_CELLS) as usize), full.clone());
            let count = |cap: Option<u64>| ((scale * SITES) as usize).max(cap.unwrap_or(0).saturating_mul(2) as usize);
            let can_drive = |row: usize, centre: usize| params.circuit.can_drive(study.travel.drive.leg(row, centre));
            let driven = |centre: usize| rows.iter().filter(|row| can_drive(row.0, centre)).map(|row| row.1).sum();
            let is_held = |centre: usize| constraints.counts_closings() && area.hospitals[centre].kind == Kind::Major;
            shortlist(&mut domain.centres, &area.hospital_points(), count(constraints.centres), driven, is_held);
            for (range, base) in domain.fleet.iter_mut().zip(area.bases.values()) {
                range.1 *= base.roof.map_or(1, |roof| domain.centres[roof].1);
            }
            let points: Vec<Point> = area.bases.values().map(|base| base.point).collect();
            let based = |base: usize| area.bases[base].helicopters.into();
            shortlist(&mut domain.fleet, &points, count(constraints.helicopters), based, |_| false);
            let most = if scale * CELLS > MIN_CELLS { most } else { usize::MAX };
            if let Some(network) = Network::new(params, study, &rows, &domain, most) {
                return Self { params, study, rows, domain, network, is_full: false };
            }
            scale *= 0.85;
        }
    }

    pub fn warn_if_reduced(&self, team: &Team) {
        if !self.is_full && team.is_leader() {
            tracing::warn!(
                "this run has more routes than `solve.max_routes`, so its method searches grid cells and a short list of \
                 sites, and gives no bound; `sqrt` gives one at any size"
            );
        }
    }

    /// The routes of a narrower domain.
    pub fn network_of(&self, domain: &Domain) -> Network {
        Network::full(self.params, self.study, &self.rows, domain)
    }

    pub fn master(
        &self,
        network: &Network,
        domain: &Domain,
        form: Formulation,
        envelopes: &[Envelope],
    ) -> CongestionMaster {
        let mut master = CongestionMaster::new(network, domain, form, envelopes);
        self.params.constraints.add_rows(self.study.area, &master.sites, &mut master.program);
        master
    }

    pub fn initial_envelopes(&self) -> Vec<Envelope> {
        vec![Envelope::default(); self.domain.fleet.len()]
    }

    pub fn evaluator<'p>(&self, plan: &'p Plan, deadline: &'p Deadline) -> FlowEvaluator<'p> {
        FlowEvaluator::new(self.params, self.study, &self.rows, plan, deadline)
    }

    /// A master's plan, less the sites that it does not use and need not have.
    pub fn plan_at(&self, network: &Network, master: &CongestionMaster, point: &[f64]) -> Plan {
        let (area, constraints) = (self.study.area, &self.params.constraints);
        let mut plan = master.sites.plan(area, point);
        let must_stay =
            |centre: usize| constraints.rules.fixed_major(centre) == Some(true) || constraints.counts_closings();
        let mut is_needed: Vec<bool> = (0..plan.kinds.len()).map(must_stay).collect();
        network.routes.iter().zip(point).for_each(|(route, &flow)| is_needed[route.centre] |= flow > 1e-9);
        for (base, count) in plan.helicopters.iter_mut().enumerate() {
            if network.load(base, point).0 <= 1e-9 {
                *count = self.domain.fleet[base].0;
            }
            area.bases[base].roof.inspect(|&roof| is_needed[roof] |= *count > 0);
        }
        let is_kept = |centre: usize| plan.kinds[centre] == Kind::Major && is_needed[centre];
        if !(0..is_needed.len()).any(is_kept) {
            return plan;
        }
        Plan { helicopters: plan.helicopters.clone(), ..area.today().with_majors(is_kept) }
    }
}

//! A bound for a problem with too many routes to list: a [covering problem](crate::algorithms::covering) that charges
//! each flown patient for delay.
//!
//! With one price β on every base, the delayed flights are at least Σ φ(τ) × flow, less β for each base in use (see
//! [`super::envelopes`]). A helicopter flies from its base to the scene, to the centre and home, so by the triangle
//! inequality τ is at least the overheads plus twice the flight to the nearest centre. A row is therefore worth 1 − φ if it
//! is covered at all, with more for a centre that is near, and the rest for one in ground reach. Of the centres'
//! capacities only their sum counts.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::annealing::SiteAnnealing;
use super::envelopes::flight_cost;
use super::sites::allowed;
use crate::algorithms::branch_and_cut::{LpExplorer, Relaxation, Subtree, SubtreeResult};
use crate::algorithms::covering::{CENTRES, CoverTree, DEPOTS, RowGroup, SplitCover};
use crate::algorithms::team::Team;
use crate::area::{Kind, Matrix, Plan};
use crate::base::error::Result;
use crate::numerics::lp::{Program, Row};
use crate::planning::circuit::DAY;

/// The prices that are tried, as powers of √2 times that at which each base would have an equal share of the flights.
const PRICES: std::ops::Range<i32> = -24..24;

/// A row's flights are charged at this many levels, and their seconds are rounded down to a multiple of this.
const LEVELS: i32 = 4;
const ROUNDING: i32 = 10;

pub struct CoverBound<'a> {
    pub search: Arc<SiteAnnealing<'a>>,
    /// The cover, and the incumbent's value in it. The price suits the incumbent, which the tree never replaces.
    priced: OnceLock<(SplitCover, f64)>,
    /// The tree solves no program.
    program: Program,
}

impl<'a> CoverBound<'a> {
    pub fn new(search: Arc<SiteAnnealing<'a>>) -> Self {
        Self { search, priced: OnceLock::new(), program: Program::default() }
    }

    fn group(&self, row: usize) -> RowGroup {
        let SiteAnnealing { params, study, domain, .. } = &*self.search;
        let (longest_drive, longest_flights) = params.circuit.limits();
        let near = |matrix: &Matrix, limit, ranges: &[(u32, u32)]| {
            let usable = matrix.within(row, limit).into_iter().filter(|&(site, _)| ranges[usize::from(site)].1 > 0);
            usable.map(|(site, leg)| (u32::from(site), leg.seconds().0)).collect_vec()
        };
        let drivable = near(&study.travel.drive, longest_drive, &domain.centres).into_iter().map(|(site, _)| site);
        let flyable = [(&study.travel.flight, &domain.centres), (&study.travel.approach, &domain.fleet)].map(
            |(matrix, ranges)| if domain.fleet.is_empty() { Vec::new() } else { near(matrix, longest_flights, ranges) },
        );
        RowGroup::new(drivable.collect(), flyable, longest_flights.0)
    }

    fn price(&self, incumbent: Option<Plan>) -> (SplitCover, f64) {
        let SiteAnnealing { params, study, domain, rows, .. } = &*self.search;
        let (most, longest) = (params.constraints.most_sites(study.area, domain), params.circuit.limits().1.0);
        let is_open = |side: usize, site: usize| {
            incumbent.as_ref().is_some_and(|it| {
                if side == CENTRES { it.kinds[site] == Kind::Major } else { it.helicopters[site] > 0 }
            })
        };
        // Each of three legs is rounded.
        let least_busy = |flight: i32| f64::from((params.circuit.overhead().0 + 2 * flight - 2).max(0)) / DAY;
        let per_base = self.per_base();
        let charge = |price: f64, flight: i32| flight_cost(per_base, price, least_busy(flight)).clamp(0.0, 1.0);
        // A row's flights by level: how many of its centres are nearer, and the least seconds of the rest.
        let levels = |group: &RowGroup| {
            let centres = &group.flyable[CENTRES];
            let start = |level: i32| {
                let (first, last) = (centres.first()?.1, centres.last()?.1);
                let nearer = centres.partition_point(|&(_, flight)| flight < first + (last - first) * level / LEVELS);
                Some((nearer, centres[nearer].1 / ROUNDING * ROUNDING))
            };
            (0..LEVELS).filter_map(start).collect_vec()
        };
        let groups = rows.iter().map(|&(row, patients)| (self.group(row), patients)).collect_vec();

        let mut flown: IndexMap<i32, f64> = IndexMap::new();
        for (group, patients) in
            groups.iter().filter(|it| !it.0.drivable.iter().any(|&at| is_open(CENTRES, at as usize)))
        {
            let first = |side: usize| group.flyable[side].iter().position(|&(site, _)| is_open(side, site as usize));
            if let Some((centre, _)) = first(CENTRES).zip(first(DEPOTS))
                && let Some((_, flight)) = levels(group).into_iter().rfind(|&(nearer, _)| nearer <= centre)
            {
                *flown.entry(flight).or_default() += patients;
            }
        }
        let delayed = |price: f64| {
            flown.iter().map(|(&flight, patients)| patients * charge(price, flight)).sum::<f64>()
                - price * most[DEPOTS] as f64
        };
        let root: f64 = flown.iter().map(|(&flight, patients)| patients * least_busy(flight).sqrt()).sum();
        let even = (root / most[DEPOTS].max(1) as f64).powi(2);
        let prices = PRICES.map(|power| even * 2.0_f64.powf(f64::from(power) / 2.0)).chain([0.0]);
        let price = prices.map(|price| (delayed(price), price)).fold((0.0, 0.0), |a, b| if b > a { b } else { a }).1;

        let charges = (0..=longest.max(0) / ROUNDING).map(|step| charge(price, ROUNDING * step)).collect_vec();
        let mut merged: IndexMap<RowGroup, f64, FxBuildHasher> = IndexMap::default();
        for (group, patients) in groups {
            let mut charged = 0.0;
            for (nearer, flight) in levels(&group) {
                let share = charges[(flight / ROUNDING) as usize] - charged;
                if share > 0.0 {
                    let nearer = group.flyable[CENTRES][..nearer].iter().map(|&(site, _)| site);
                    let drivable = group.drivable.iter().copied().chain(nearer).sorted_unstable().collect();
                    *merged.entry(RowGroup { drivable, ..RowGroup::default() }).or_default() += patients * share;
                    charged += share;
                }
            }
            *merged.entry(group).or_default() += patients * (1.0 - charged).max(0.0);
        }
        let state = |&(least, most): &(u32, u32)| (least > 0 || most == 0).then_some(least > 0);
        let states = [&domain.centres, &domain.fleet].map(|ranges| ranges.iter().map(state).collect());
        let cover = SplitCover::new(merged.iter().map(|(group, &weight)| (group, weight)), longest, states, most)
            .with_constant(price * most[DEPOTS] as f64)
            .with_roofs(
                study.area.bases.values().enumerate().filter_map(|(at, base)| Some((at, base.roof?))).collect(),
            );
        let floor = cover.covered(is_open);
        (cover, floor)
    }

    /// The decisions that a base has: whether it has at least one helicopter, at least two, and so on.
    fn per_base(&self) -> u32 {
        self.search.params.constraints.max_per_base().max(1)
    }
}

impl Relaxation for CoverBound<'_> {
    fn program(&self) -> &Program {
        &self.program
    }

    fn decisions(&self) -> usize {
        self.search.domain.centres.len() + self.search.domain.fleet.len() * self.per_base() as usize
    }

    fn separate(&self, _: &[f64], _: f64, _: &Team) -> Vec<Row> {
        Vec::new()
    }

    fn least(&self) -> f64 {
        let SiteAnnealing { params, study, domain, rows, .. } = &*self.search;
        let capacities = allowed(&domain.centres).into_iter().map(|centre| params.capacities[centre]);
        let largest = capacities
            .sorted_by(|a, b| b.total_cmp(a))
            .take(params.constraints.most_sites(study.area, domain)[CENTRES]);
        -largest.sum::<f64>().min(rows.iter().map(|row| row.1).sum())
    }

    fn explore(&self, task: Subtree<'_>, _: LpExplorer<'_>) -> Result<SubtreeResult> {
        let incumbent = task.shared.incumbent.as_ref().map(|(_, decisions)| self.plan(decisions));
        let (root, floor) = self.priced.get_or_init(|| self.price(incumbent));
        Ok(CoverTree { root, is_whole: false, floor: Some(*floor) }.explore(task))
    }

    fn value(&self, decisions: &[bool]) -> Result<Option<f64>> {
        Ok(Some(-self.search.value(&self.plan(decisions))))
    }

    fn objective(&self, value: f64) -> f64 {
        0.0 - value
    }

    fn decisions_of(&self, plan: &Plan) -> Vec<bool> {
        let fleet = plan.helicopters.iter().flat_map(|&count| (0..self.per_base()).map(move |nth| nth < count));
        plan.kinds.iter().map(|&kind| kind == Kind::Major).chain(fleet).collect()
    }

    fn plan(&self, decisions: &[bool]) -> Plan {
        let (centres, fleet) = decisions.split_at(self.search.domain.centres.len());
        let helicopters = fleet.chunks(self.per_base() as usize).map(|own| own.iter().map(|&has| u32::from(has)).sum());
        Plan { helicopters: helicopters.collect(), ..self.search.study.area.today().with_majors(|at| centres[at]) }
    }
}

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
use super::network::Rows;
use super::sites::{Domain, SiteColumns, allowed};
use crate::algorithms::branch_and_cut::{LpExplorer, Relaxation, Subtree, SubtreeResult};
use crate::algorithms::covering::{CENTRES, CoverTree, DEPOTS, PricedCover, RowGroup, SplitCover};
use crate::algorithms::districts::{lagrangian_bound, row_districts};
use crate::algorithms::team::Team;
use crate::area::{Kind, Matrix, Plan};
use crate::base::error::Result;
use crate::numerics::lp::{Column, Program, Row};
use crate::planning::circuit::DAY;

/// The prices that are tried, as powers of √2 times that at which each base would have an equal share of the flights.
const PRICES: std::ops::Range<i32> = -24..24;

/// Where the rows are spread over districts, the price is chosen on about this many.
const PRICED_ROWS: usize = 10_000;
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

    fn price(&self, incumbent: Option<Plan>) -> (SplitCover, f64) {
        let charges = Charges::new(&self.search, incumbent.as_ref(), 1);
        let roofs = self.search.study.area.bases.values().enumerate().filter_map(|(at, base)| Some((at, base.roof?)));
        let cover = charges.cover(&self.search.rows).with_constant(charges.refund()).with_roofs(roofs.collect());
        let floor = cover.covered(|side, site| is_open(incumbent.as_ref(), side, site));
        (cover, floor)
    }

    /// The decisions that a base has: whether it has at least one helicopter, at least two, and so on.
    fn per_base(&self) -> u32 {
        self.search.params.constraints.max_per_base().max(1)
    }
}

fn is_open(plan: Option<&Plan>, side: usize, site: usize) -> bool {
    plan.is_some_and(|it| if side == CENTRES { it.kinds[site] == Kind::Major } else { it.helicopters[site] > 0 })
}

/// A row's flights by level: how many of its centres are nearer, and the least seconds of the rest.
fn levels(group: &RowGroup) -> Vec<(usize, i32)> {
    let centres = &group.flyable[CENTRES];
    let start = |level: i32| {
        let (first, last) = (centres.first()?.1, centres.last()?.1);
        let nearer = centres.partition_point(|&(_, flight)| flight < first + (last - first) * level / LEVELS);
        Some((nearer, centres[nearer].1 / ROUNDING * ROUNDING))
    };
    (0..LEVELS).filter_map(start).collect()
}

/// The most patients that the centres can take, or all if they are fewer.
fn most_served(SiteAnnealing { params, study, domain, rows, .. }: &SiteAnnealing<'_>) -> f64 {
    let capacities = allowed(&domain.centres).into_iter().map(|centre| params.capacities[centre]);
    let largest =
        capacities.sorted_by(|a, b| b.total_cmp(a)).take(params.constraints.most_sites(study.area, domain)[CENTRES]);
    largest.sum::<f64>().min(rows.iter().map(|row| row.1).sum())
}

/// The price on bases, and the charges for delay that go with it.
struct Charges<'s, 'a> {
    search: &'s SiteAnnealing<'a>,
    /// The most centres and bases.
    most: [usize; 2],
    price: f64,
}

impl<'s, 'a> Charges<'s, 'a> {
    /// The price that suits a plan, judged by one row in every `stride`.
    fn new(search: &'s SiteAnnealing<'a>, plan: Option<&Plan>, stride: usize) -> Self {
        let most = search.params.constraints.most_sites(search.study.area, &search.domain);
        let (charges, mut flown) = (Self { search, most, price: 0.0 }, IndexMap::<i32, f64>::new());
        for &(row, patients) in search.rows.iter().step_by(stride) {
            let group = charges.group(row);
            let first =
                |side: usize| group.flyable[side].iter().position(|&(site, _)| is_open(plan, side, site as usize));
            if !group.drivable.iter().any(|&at| is_open(plan, CENTRES, at as usize))
                && let Some((centre, _)) = first(CENTRES).zip(first(DEPOTS))
                && let Some((_, flight)) = levels(&group).into_iter().rfind(|&(nearer, _)| nearer <= centre)
            {
                *flown.entry(flight).or_default() += patients * stride as f64;
            }
        }
        let delayed = |price: f64| {
            let priced = Self { price, ..charges };
            flown.iter().map(|(&flight, patients)| patients * priced.charge(flight)).sum::<f64>() - priced.refund()
        };
        let root: f64 = flown.iter().map(|(&flight, patients)| patients * charges.least_busy(flight).sqrt()).sum();
        let even = (root / most[DEPOTS].max(1) as f64).powi(2);
        let prices = PRICES.map(|power| even * 2.0_f64.powf(f64::from(power) / 2.0)).chain([0.0]);
        let best = prices.map(|price| (delayed(price), price)).fold((0.0, 0.0), |a, b| if b > a { b } else { a });
        Self { price: best.1, ..charges }
    }

    /// Each of three legs is rounded.
    fn least_busy(&self, flight: i32) -> f64 {
        f64::from((self.search.params.circuit.overhead().0 + 2 * flight - 2).max(0)) / DAY
    }

    fn charge(&self, flight: i32) -> f64 {
        let per_base = self.search.params.constraints.max_per_base().max(1);
        flight_cost(per_base, self.price, self.least_busy(flight)).clamp(0.0, 1.0)
    }

    /// What the bases give back of the charges.
    fn refund(&self) -> f64 {
        self.price * self.most[DEPOTS] as f64
    }

    fn group(&self, row: usize) -> RowGroup {
        let SiteAnnealing { params, study, domain, .. } = self.search;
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

    /// The covering problem of some rows, less the refund.
    fn cover(&self, rows: &Rows) -> SplitCover {
        let (domain, longest) = (&self.search.domain, self.search.params.circuit.limits().1.0);
        let charges = (0..=longest.max(0) / ROUNDING).map(|step| self.charge(ROUNDING * step)).collect_vec();
        let mut merged: IndexMap<RowGroup, f64, FxBuildHasher> = IndexMap::default();
        for &(row, patients) in rows {
            let (group, mut charged) = (self.group(row), 0.0);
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
        SplitCover::new(merged.iter().map(|(group, &weight)| (group, weight)), longest, states, self.most)
    }
}

/// The same bound with no tree, and with the rows spread over districts.
pub fn by_districts(search: &SiteAnnealing<'_>, plan: &Plan, districts: usize, team: &Team) -> Option<f64> {
    let SiteAnnealing { params, study, domain, rows, .. } = search;
    let charges = Charges::new(search, Some(plan), rows.len().div_ceil(PRICED_ROWS).max(1));
    let members = row_districts(&rows.iter().map(|row| study.area.demand[row.0].point).collect_vec(), districts);
    let priced = |at: usize| PricedCover::new(charges.cover(&members[at].iter().map(|&row| rows[row]).collect_vec()));
    // Only whether a base is used counts here. That it may hold fewer helicopters than it has breaks no limit.
    let used = Domain {
        fleet: domain.fleet.iter().map(|&(least, most)| (least.min(1), most.min(1))).collect(),
        ..domain.clone()
    };
    let mut program = Program::default();
    for &(least, most) in used.centres.iter().chain(&used.fleet) {
        program.column(Column { lower: least.into(), ..Column::real(0.0, most.into()) });
    }
    let (centres, fleet) = ((0..used.centres.len()).collect(), (used.centres.len()..program.columns.len()));
    params.constraints.add_rows(
        study.area,
        &SiteColumns { centres, fleet: fleet.map(|at| vec![(1, at)]).collect() },
        &mut program,
    );
    let bound = lagrangian_bound((members.len(), priced), program, search.value(plan) - charges.refund(), team);
    Some(bound.map_or(f64::INFINITY, |bound| bound + charges.refund()).min(most_served(search)))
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
        -most_served(&self.search)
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

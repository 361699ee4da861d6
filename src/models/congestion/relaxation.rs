//! The square-root relaxation for our own branch and cut, with one helicopter a base. Its linear program keeps its basis
//! from node to node, and gets linking rows and tangents only as they are violated.
//!
//! A base's delayed flights are at least q² / x, where q = Σ √τ × flow and x says whether it is open.

use std::sync::{Mutex, PoisonError};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::reduction::Instance;
use super::sites::SiteColumns;
use crate::algorithms::branch_and_cut::{Relaxation, add_cluster_counts};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::lp::{Column, Program, Row, each};

/// The tangents that each base starts with.
const TANGENTS: u32 = 4;
/// A row is added when it is violated by this share of all the patients.
const MIN_VIOLATION: f64 = 5e-5;

pub struct SqrtRelaxation<'a> {
    instance: Instance<'a>,
    program: Program,
    sites: SiteColumns,
    decisions: usize,
    links: Vec<Row>,
    /// For each base that could fly anyone, the columns of x, of q, and of its delayed flights.
    bases: Vec<[usize; 3]>,
    /// The plans evaluated so far, since the tree meets each several times.
    values: Mutex<FxHashMap<Vec<bool>, Option<f64>>>,
}

fn tangent([open, root, delayed]: [usize; 3], at: f64) -> Row {
    Row::at_most(0.0, [(root, 2.0 * at), (open, -at * at), (delayed, -1.0)])
}

impl<'a> SqrtRelaxation<'a> {
    pub fn new(instance: Instance<'a>) -> Self {
        let Instance { network, domain, params, study, .. } = &instance;
        let (mut program, mut links, mut bases) = (Program::default(), Vec::new(), Vec::new());
        let sites = SiteColumns::add(domain, &mut program);
        let decisions = program.columns.len();
        params.constraints.add_rows(study.area, &sites, &mut program);
        add_cluster_counts(&mut program, &sites.centres.iter().copied().zip(study.hospital_layout()).collect_vec());
        let first = program.columns.len();
        program.columns.extend(network.routes.iter().map(|route| Column::real(-1.0, network.patients[route.zone])));
        let within = |routes: &[usize], site: usize, most: f64| {
            Row::at_most(0.0, each(routes.iter().map(|at| first + at), 1.0).chain([(site, -most)]))
        };
        let [zones, centres] = network.groups();
        for (routes, &patients) in zones.iter().zip(&network.patients) {
            program.row(Row::at_most(patients, each(routes.iter().map(|at| first + at), 1.0)));
            for routes in routes.chunk_by(|&a, &b| network.routes[a].centre == network.routes[b].centre) {
                links.push(within(routes, sites.centres[network.routes[routes[0]].centre], patients));
            }
        }
        for ((routes, &open), &most) in centres.iter().zip(&sites.centres).zip(&network.intakes) {
            program.row(within(routes, open, most));
        }
        for (base, routes) in network.flights.iter().enumerate().filter(|(_, routes)| !routes.is_empty()) {
            let (open, mut most) = (sites.fleet[base][0].1, 0.0);
            for routes in routes.chunk_by(|&a, &b| network.routes[a].zone == network.routes[b].zone) {
                let patients = network.patients[network.routes[routes[0]].zone];
                links.push(within(routes, open, patients));
                most += patients * routes.iter().map(|&at| network.routes[at].busy.sqrt()).fold(0.0, f64::max);
            }
            // Some optimal flows keep each workload to a half, and q is at most that over the least √τ.
            let least_busy = routes.iter().map(|&at| network.routes[at].busy).fold(f64::INFINITY, f64::min);
            let most = f64::min(most, 0.5 / least_busy.sqrt());
            let [root, delayed] =
                [Column::real(0.0, most), Column::real(1.0, most * most)].map(|it| program.column(it));
            let flights = routes.iter().map(|&at| (first + at, network.routes[at].busy.sqrt()));
            program.row(Row::at_most(0.0, flights.chain([(root, -1.0)])));
            program.row(Row::at_most(0.0, [(root, 1.0), (open, -most)]));
            let columns = [open, root, delayed];
            program
                .rows
                .extend((1..=TANGENTS).map(|step| tangent(columns, most * f64::from(step) / f64::from(TANGENTS + 1))));
            bases.push(columns);
        }
        Self { instance, program, sites, decisions, links, bases, values: Mutex::default() }
    }
}

impl Relaxation for SqrtRelaxation<'_> {
    fn program(&self) -> &Program {
        &self.program
    }

    fn decisions(&self) -> usize {
        self.decisions
    }

    fn least(&self) -> f64 {
        -self.instance.network.patients.iter().sum::<f64>()
    }

    fn is_degenerate(&self) -> bool {
        true
    }

    /// The centres, and the counts of their clusters.
    fn branches_first(&self, column: usize) -> bool {
        !(self.sites.centres.len()..self.decisions).contains(&column)
    }

    fn separate(&self, point: &[f64], _: f64, _: &Team) -> Vec<Row> {
        let least = -MIN_VIOLATION * self.least();
        let in_use = self.bases.iter().filter(|&&[open, ..]| point[open] > 1e-3);
        let tangents = in_use.map(|&columns| tangent(columns, point[columns[1]] / point[columns[0]])).collect_vec();
        let violated = |row: &&Row, least: f64| row.violation(point) > least;
        let links = self.links.iter().filter(|row| violated(row, least));
        links.chain(tangents.iter().filter(|row| violated(row, 0.3 * least))).cloned().collect()
    }

    fn value(&self, decisions: &[bool]) -> Result<Option<f64>> {
        let values = || self.values.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&value) = values().get(decisions) {
            return Ok(value);
        }
        let (Instance { params, study, .. }, plan, mut value) = (&self.instance, self.plan(decisions), None);
        if params.constraints.allows(study.area, &plan) {
            value = Some(-self.instance.evaluator(&plan, &Deadline::default()).evaluate(0.0)?.flows.value);
        }
        values().insert(decisions.to_vec(), value);
        Ok(value)
    }

    fn evaluation_work(&self) -> u64 {
        2000 * self.instance.network.routes.len() as u64
    }

    fn objective(&self, value: f64) -> f64 {
        0.0 - value
    }

    fn decisions_of(&self, plan: &Plan) -> Vec<bool> {
        let fleet = plan.helicopters.iter().zip(&self.sites.fleet).filter(|(_, counts)| !counts.is_empty());
        plan.kinds.iter().map(|&kind| kind == Kind::Major).chain(fleet.map(|(&count, _)| count > 0)).collect()
    }

    fn plan(&self, decisions: &[bool]) -> Plan {
        self.sites.plan(self.instance.study.area, &decisions.iter().map(|&is_open| f64::from(is_open)).collect_vec())
    }
}

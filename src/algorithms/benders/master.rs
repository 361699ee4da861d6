//! The master problem: the first-stage counts, and each group's patients on time, which the cuts bound from above.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Cut, MasterData};
use crate::base::deadline::Deadline;
use crate::numerics::lp::{Column, Program, Row, Session, SolveStatus, each};

/// HiGHS drops far smaller coefficients, so those below this are replaced by their greatest effect.
const NEGLIGIBLE: f64 = 1e-7;
/// The most nodes of one integer solve, and the nodes that its set-up counts as.
const NODES: (u64, u64) = (5000, 50);

/// The result of one solve. Values are shares of all patients.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct MasterResult {
    /// An upper bound on the master's optimum; infinite if the solve proved none.
    pub bound: f64,
    pub point: Option<Vec<f64>>,
    /// For each cut, whether its dual is not 0. Empty after an integer solve.
    pub is_binding: Vec<bool>,
    /// Nodes × the master's non-zeros; 0 after an LP solve.
    pub work: u64,
}

#[derive(Clone)]
pub struct Master {
    program: Program,
    sites: usize,
    cuts: std::ops::Range<usize>,
    /// The objective of a plan that has every patient on time, with its sign changed.
    scale: f64,
}

impl Master {
    pub fn new<'c>(shape: &MasterData, cuts: impl Iterator<Item = &'c Cut>, is_integer: bool) -> Self {
        let (sites, mut program) = (&shape.sites, shape.sites.program(is_integer));
        let scale = shape.groups.len() as f64;
        let unit = scale / shape.patients();
        let columns: Vec<[usize; 2]> = (shape.groups.iter())
            .map(|patients| {
                let on_time = Column { lower: f64::NEG_INFINITY, ..Column::real(-1.0, patients * unit) };
                [on_time, Column::real(0.0, patients * unit)].map(|column| program.column(column))
            })
            .collect();
        program.row(Row::at_least(shape.direct * unit, each(columns.iter().map(|&[_, direct]| direct), 1.0)));

        let mut flights: IndexMap<usize, IndexMap<usize, usize>> = IndexMap::new();
        let first = program.rows.len();
        for cut in cuts {
            let [on_time, direct] = columns[cut.group];
            let (mut terms, mut constant) = (vec![(on_time, 1.0), (direct, cut.direct_price)], cut.constant * unit);
            for &(site, gain) in &cut.gains {
                if gain * unit < NEGLIGIBLE {
                    constant += gain.max(0.0) * unit * f64::from(sites.upper[site]);
                } else {
                    terms.push((site, -gain * unit));
                }
            }
            for &(base, price) in &cut.flight_prices {
                let used = flights.entry(base).or_default().entry(cut.group);
                let used = *used.or_insert_with(|| program.column(Column::real(0.0, f64::INFINITY)));
                terms.push((used, -(price * unit).max(NEGLIGIBLE)));
            }
            program.row(Row::at_most(constant, terms));
        }
        let cuts = first..program.rows.len();
        for (base, used) in flights {
            program.row(Row::at_most(0.0, each(used.into_values(), 1.0).chain([(base, -shape.flights)])));
        }
        Self { program, sites: sites.today.len(), cuts, scale }
    }

    /// Adds a no-good cut for each plan. It also excludes the plans with no more at any site, which are worth no more.
    pub fn exclude(&mut self, plans: &[Vec<u32>]) {
        let program = &mut self.program;
        let mut exceeds: IndexMap<(usize, u32), usize> = IndexMap::new();
        for plan in plans {
            let mut terms = Vec::new();
            for (site, &count) in plan.iter().enumerate() {
                match count {
                    _ if f64::from(count) >= program.columns[site].upper => {}
                    0 => terms.push(site),
                    _ => terms.push(*exceeds.entry((site, count)).or_insert_with(|| {
                        let has_more = program.column(Column::integer(0.0, 1.0));
                        program.row(Row::at_most(0.0, [(has_more, f64::from(count + 1)), (site, -1.0)]));
                        has_more
                    })),
                }
            }
            program.row(Row::at_least(1.0, each(terms, 1.0)));
        }
    }

    /// Restricts each site's count to the integers next to its value at a point.
    pub fn around(mut self, point: &[f64]) -> Self {
        for (column, at) in self.program.columns.iter_mut().zip(point) {
            (column.lower, column.upper) = (at.floor().max(column.lower), at.ceil().min(column.upper));
        }
        self
    }

    pub fn solve_lp(&self, deadline: &Deadline) -> MasterResult {
        let mut session = Session::of(&self.program, deadline).for_resolving(f64::INFINITY);
        match (session.solve(), session.solution()) {
            (SolveStatus::Optimal, Some(solution)) => MasterResult {
                bound: -session.objective() / self.scale,
                point: Some(solution.values[..self.sites].to_vec()),
                is_binding: solution.row_duals[self.cuts.clone()].iter().map(|&dual| dual != 0.0).collect(),
                work: 0,
            },
            (SolveStatus::Infeasible, _) => MasterResult { bound: f64::NEG_INFINITY, ..MasterResult::default() },
            _ => MasterResult { bound: f64::INFINITY, ..MasterResult::default() },
        }
    }

    /// Looks for the best plan that is worth more than `cutoff`, to a relative gap or until `work` is spent.
    pub fn solve_mip(&self, cutoff: f64, gap: f64, work: u64, deadline: &Deadline) -> MasterResult {
        let entries: u64 = self.program.rows.iter().map(|row| row.len() as u64).sum();
        let mut session = Session::of(&self.program, deadline).without_heuristics();
        let searched = session.search(-cutoff * self.scale, gap, Some((work / entries.max(1)).clamp(NODES.1, NODES.0)));
        let point = searched.point.map(|point| point[..self.sites].to_vec());
        let work = (searched.nodes + NODES.1) * entries;
        MasterResult { bound: -searched.bound / self.scale, point, is_binding: Vec::new(), work }
    }
}

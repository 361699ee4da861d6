//! The rows that count, and each one's candidates in order of drive.

use std::sync::OnceLock;

use indexmap::IndexSet;
use itertools::Itertools;
use rayon::prelude::*;

use super::params::MedianParams;
use crate::area::{Kind, Leg, Plan};
use crate::numerics::lp::{Column, Program, Row, each};
use crate::planning::siting::{Feasibility, PlanColumns};
use crate::planning::{StudyData, rate};

/// The lists of all rows together hold at most this many drives.
pub const MOST_ENTRIES: usize = 24_000_000;

/// A row's nearest candidates with their drives, up to the first that must be a centre.
pub type List = Vec<(u16, Leg)>;

pub struct Drives<'a> {
    pub params: &'a MedianParams,
    pub study: StudyData<'a>,
    /// Each hospital's state, where the rules fix it.
    pub fixed: Vec<Option<bool>>,
    /// The severe rows that can drive to some candidate, with their patients.
    pub rows: Vec<(usize, f64)>,
    pub total: f64,
    lists: OnceLock<Vec<List>>,
}

impl<'a> Drives<'a> {
    pub fn new(params: &'a MedianParams, study: StudyData<'a>) -> Self {
        let fixed = (0..study.area.hospitals.len()).map(|at| params.rules.fixed_major(at)).collect_vec();
        let candidates = fixed.iter().positions(|&state| state != Some(false)).collect_vec();
        let is_routed =
            |row| study.travel.drive.nearest(row, &candidates).is_some_and(|(leg, _)| leg != Leg::UNREACHABLE);
        let severe = study.area.demand.par_iter().enumerate().filter(|(_, row)| row.severe && row.weight > 0.0);
        let rows: Vec<(usize, f64)> =
            severe.filter(|&(row, _)| is_routed(row)).map(|(at, row)| (at, row.weight)).collect();
        Self { params, study, fixed, total: rows.iter().map(|row| row.1).sum(), rows, lists: OnceLock::new() }
    }

    /// The candidates within some drive of a row, in table order.
    pub fn within(&self, row: usize, limit: Leg) -> List {
        let mut near = self.study.travel.drive.within(row, limit.seconds());
        near.retain(|&(site, _)| self.fixed[usize::from(site)] != Some(false));
        near
    }

    /// A row's list, of at most some length.
    pub fn list(&self, row: usize, length: usize) -> List {
        let nearest = self.study.nearest_few(row, length, |site| self.fixed[usize::from(site)] != Some(false));
        let drives = nearest.into_iter().map(|site| (site, self.study.travel.drive.leg(row, site.into())));
        let drives = drives.take_while(|(_, leg)| *leg != Leg::UNREACHABLE);
        drives.take_while_inclusive(|&(site, _)| self.fixed[usize::from(site)].is_none()).collect()
    }

    /// The longest that a list may be.
    pub fn length(&self) -> usize {
        (MOST_ENTRIES / self.rows.len().max(1)).max(8)
    }

    /// Each row's list. In a feasible plan, a row that has no centre in its list drives at least as far as its last.
    pub fn lists(&self) -> &[List] {
        self.lists.get_or_init(|| self.rows.par_iter().map(|&(row, _)| self.list(row, self.length())).collect())
    }

    /// The sets of candidates, other than all, of which a plan must have one so that every row can drive to a centre.
    pub fn reaches(&self) -> IndexSet<Vec<usize>> {
        let candidates = self.fixed.iter().filter(|&&state| state != Some(false)).count();
        let rows = if self.study.travel.drive.gaps() > 0 { &self.rows[..] } else { &[] };
        let reach =
            |&(row, _): &(usize, f64)| self.within(row, Leg::LONGEST).iter().map(|it| it.0.into()).collect_vec();
        let binds =
            |sites: &Vec<usize>| sites.len() < candidates && sites.iter().all(|&site| self.fixed[site].is_none());
        rows.iter().map(reach).filter(binds).collect()
    }

    /// A feasible plan with few changes from today, or why there is none.
    pub fn feasibility(&self) -> Feasibility {
        self.params.rules.feasibility(self.study.area, &[], |columns| {
            let reach = |sites: Vec<usize>| Row::at_least(1.0, each(sites.iter().map(|&at| columns.major[at]), 1.0));
            let reaches =
                self.reaches().into_iter().map(|it| ("every row must have a drive to a centre".into(), reach(it)));
            let count = self.params.centres.map(|most| (format!("centers is {most}"), self.params.count_row(columns)));
            count.into_iter().chain(reaches).collect()
        })
    }

    /// A column for each hospital, and the limits on the whole plan.
    pub fn site_program(&self) -> Program {
        let mut program = Program::default();
        let column = |state: &Option<bool>| Column {
            lower: f64::from(*state == Some(true)),
            ..Column::integer(0.0, f64::from(*state != Some(false)))
        };
        let major = self.fixed.iter().map(|state| program.column(column(state))).collect();
        let columns = PlanColumns { major, ..PlanColumns::default() };
        program.row(Row::between(1.0, self.params.most(), each(0..self.fixed.len(), 1.0)));
        self.params.rules.add_rows(&columns, &mut program);
        program
    }

    pub fn plan(&self, is_major: impl Fn(usize) -> bool) -> Plan {
        self.study.area.today().with_majors(is_major)
    }

    /// Each row's drive under a plan.
    pub fn under(&self, plan: &Plan) -> impl Iterator<Item = Leg> {
        let centres = plan.of_kind(Kind::Major).collect_vec();
        let drive = move |row| self.study.travel.drive.nearest(row, &centres).map_or(Leg::UNREACHABLE, |(leg, _)| leg);
        self.rows.iter().map(move |&(row, _)| drive(row))
    }

    /// A plan's objective, unless some row can drive to none of its centres.
    pub fn minutes(&self, plan: &Plan) -> Option<f64> {
        let (mut seconds, mut longest) = (0.0, Leg(0));
        for (leg, (_, patients)) in self.under(plan).zip(&self.rows) {
            (seconds, longest) = (seconds + patients * f64::from(leg.0), longest.max(leg));
        }
        let seconds = if self.params.is_worst { longest.0.into() } else { rate(seconds, self.total) };
        (longest != Leg::UNREACHABLE).then_some(seconds / 60.0)
    }
}

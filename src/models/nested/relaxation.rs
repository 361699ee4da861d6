//! The LP relaxation. Column 2h says that hospital h is a centre, and 2h + 1 that it is major.
//!
//! Where patients are first taken, and where they are moved later, is linear in one family of [`Unions`]. Their member 2h
//! says that hospital h is intermediate, and 2h + 1 that it is major.

use indexmap::IndexMap;
use itertools::Itertools;

use super::evaluation;
use super::fast::{Rule, Tables};
use super::params::NestedParams;
use super::patients::{Cohort, cohorts};
use crate::algorithms::branch_and_cut::{Relaxation, Unions, add_cluster_counts};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::error::Result;
use crate::numerics::lp::{Column, Program, Row, each};
use crate::planning::StudyData;
use crate::planning::siting::{Catchments, PlanColumns, Terms, VolumeBounds};

pub struct NestedRelaxation<'a> {
    params: NestedParams,
    study: StudyData<'a>,
    cohorts: Vec<Cohort>,
    program: Program,
    /// Lazy constraints, which are added when violated.
    lazy: Vec<Row>,
    unions: Unions,
    pub is_first_order: bool,
}

/// The member that says whether a hospital is a centre of exactly this kind.
fn member(hospital: u16, kind: Kind) -> u16 {
    2 * hospital + u16::from(kind == Kind::Major)
}

struct Builder<'a> {
    params: &'a NestedParams,
    program: Program,
    lazy: Vec<Row>,
    unions: Unions,
    /// For each region, what it would count if all went to plain hospitals, and the terms that lower that.
    counts: Vec<(f64, Terms)>,
    /// For each hospital, those first taken there as an intermediate centre, and by protocol as a major one.
    intakes: Vec<[Terms; 2]>,
    /// Those flown to an intermediate centre, and to a major one.
    flights: [Terms; 2],
}

/// Adds the columns and the constraints of the hospitals' kinds.
fn add_sites(program: &mut Program, params: &NestedParams, study: StudyData<'_>) -> Unions {
    let area = study.area;
    let hospitals = 0..area.hospitals.len();
    for allowed in params.allowed() {
        for level in [Kind::Intermediate, Kind::Major] {
            let reaches = |kind: Option<&Kind>| f64::from(kind.is_some_and(|&kind| kind >= level));
            program.column(Column { lower: reaches(allowed.first()), ..Column::integer(0.0, reaches(allowed.last())) });
        }
    }
    let mut members = Vec::new();
    for (allowed, major) in params.allowed().into_iter().zip((1..).step_by(2)) {
        let (lower, upper) = (allowed == [Kind::Intermediate], allowed.contains(&Kind::Intermediate));
        let intermediate = program.column(Column { lower: lower.into(), ..Column::integer(0.0, upper.into()) });
        program.row(Row::between(0.0, 0.0, [(major - 1, 1.0), (major, -1.0), (intermediate, -1.0)]));
        members.extend([intermediate, major]);
    }
    let mut unions = Unions::new(program, members);
    hospitals
        .clone()
        .for_each(|hospital| unions.name(&[0, 1].map(|level| (2 * hospital + level) as u16), 2 * hospital));
    let [centre, major] = [0, 1].map(|level| hospitals.clone().map(|hospital| 2 * hospital + level).collect());
    let columns = PlanColumns { major, centre, fleet: Vec::new() };
    program.row(Row::at_least(1.0, each(columns.major.iter().copied(), 1.0)));
    params.count_rows(area, &columns).into_iter().for_each(|(_, row)| program.row(row));
    params.rules.add_rows(&columns, program);
    for level in 0..2 {
        let columns = (level..).step_by(2).zip(study.hospital_layout());
        add_cluster_counts(program, &columns.collect::<Vec<_>>());
    }
    unions
}

impl Builder<'_> {
    fn union(&mut self, members: impl IntoIterator<Item = u16>) -> usize {
        self.unions.of(&mut self.program, &members.into_iter().collect_vec())
    }

    /// Counts the share of a group that is first taken to a hospital, as a centre of one kind.
    fn take(
        &mut self,
        (region, patients): (usize, f64),
        (hospital, kind): (u16, Kind),
        share: &[(usize, f64)],
        is_intake: bool,
    ) {
        let times = |factor: f64| share.iter().map(move |&(column, sign)| (column, sign * factor));
        self.counts[region].1.extend(times(patients * (self.params.cost(kind) - 1.0)));
        self.intakes[usize::from(hospital)][usize::from(kind == Kind::Major)]
            .extend(times(patients).filter(|_| is_intake));
    }

    fn by_preference(&mut self, group: (usize, f64), list: &[(u16, Kind)]) {
        let centres = list.iter().copied().filter(|&(_, kind)| kind != Kind::Plain).collect_vec();
        let members = centres.iter().map(|&(hospital, kind)| member(hospital, kind)).collect_vec();
        let chain = self.unions.chain(&mut self.program, &members);
        for (centre, pair) in centres.into_iter().zip(chain.windows(2)) {
            // A major centre that they go to is the nearest, and `volumes` counts them there.
            self.take(group, centre, &[(pair[1], 1.0), (pair[0], -1.0)], centre.1 != Kind::Major);
        }
    }

    /// The routes are in the protocol's order. A centre in ground reach must be used; a flight is optional.
    fn by_protocol(&mut self, group: (usize, f64), [ground, air]: &[Vec<u16>; 2]) {
        let (mut shares, mut reached, mut driven) = (Vec::new(), Vec::new(), Vec::new());
        for (kind, is_flown) in [Kind::Major, Kind::Intermediate].into_iter().cartesian_product([false, true]) {
            let before = shares.len();
            for &hospital in
                if is_flown { air } else { ground }.iter().filter(|hospital| !is_flown || !ground.contains(hospital))
            {
                if self.unions.fixed(member(hospital, kind)) != Some(false) {
                    let (share, is_open) =
                        (self.program.column(Column::real(0.0, 1.0)), self.union([member(hospital, kind)]));
                    self.lazy.push(Row::at_least(0.0, [(is_open, 1.0), (share, -1.0)]));
                    self.take(group, (hospital, kind), &[(share, 1.0)], true);
                    reached.push(member(hospital, kind));
                    driven.extend((!is_flown).then_some(member(hospital, kind)));
                    shares.push(share);
                }
            }
            if shares.len() == before {
                continue;
            }
            let [most, least] = [&reached, &driven].map(|members| self.union(members.iter().copied()));
            self.program.row(Row::at_most(0.0, each(shares.iter().copied(), 1.0).chain([(most, -1.0)])));
            if is_flown {
                self.flights[usize::from(kind == Kind::Major)].extend(each(shares[before..].iter().copied(), group.1));
            } else {
                self.program.row(Row::at_least(0.0, each(shares.iter().copied(), 1.0).chain([(least, -1.0)])));
            }
        }
    }

    /// All count at the nearest major centre, but for those whom the protocol takes to another.
    fn volumes(&mut self, study: StudyData<'_>, tables: &Tables) {
        let (params, grain, severe) = (self.params, self.params.grain, self.params.grain.patients(tables.severe));
        let rows = tables.groups.iter().map(|group| group.row).collect_vec();
        let mut catchments = Catchments::new(study, &rows, (params.access, VolumeBounds::NONE), &self.unions, |at| {
            member(at, Kind::Major)
        });
        let mut leaving = vec![Vec::new(); self.intakes.len()];
        for (at, group) in tables.groups.iter().enumerate() {
            let may_fly = matches!(&group.rule, Rule::Protocol([_, air]) if !air.is_empty());
            for (hospital, share) in
                catchments.shares(&mut self.program, &mut self.unions, at, grain.patients(group.patients))
            {
                if !group.rule.in_ground_reach().contains(&(hospital as u16)) {
                    catchments.intakes[hospital].extend(share);
                    leaving[hospital].extend(share.into_iter().filter(|_| may_fly));
                }
            }
        }
        let left =
            catchments.add_flights(&mut self.program, leaving, grain.patients(params.flights()).min(severe), -1.0);
        self.program.row(Row::at_least(0.0, each(left, -1.0).chain(self.flights[1].iter().copied())));
        for (hospital, [intermediate, major]) in std::mem::take(&mut self.intakes).into_iter().enumerate() {
            catchments.intakes[hospital].extend(major);
            let (bounds, is_open) =
                (params.volumes.of(hospital, Kind::Intermediate), self.union([2 * hospital as u16]));
            let beyond = |limit: f64| intermediate.iter().copied().chain([(is_open, -limit)]);
            self.program.row(Row::at_least(0.0, beyond(grain.patients(bounds.least))));
            self.program.row(Row::at_most(0.0, beyond(grain.patients(bounds.most).min(severe))));
        }
        catchments.constrain(&mut self.program, severe, grain, |at| (2 * at + 1, *params.volumes.of(at, Kind::Major)));
    }

    fn over_triage(&mut self, tables: &Tables) {
        let mut over = Vec::new();
        for (set, patients) in tables.attracted.iter() {
            // In these sets 2h stands for a centre of either kind.
            let is_over = self.union(set.iter().flat_map(|&member| [member, member | 1]));
            over.push((is_over, self.params.grain.patients(patients)));
        }
        for (set, patients) in tables.bypassed.iter() {
            let is_over = self.program.column(Column::real(0.0, 1.0));
            let centres = each(set.iter().map(|&hospital| 2 * usize::from(hospital)), 1.0);
            self.lazy.push(Row::at_most(set.len() as f64 - 1.0, centres.chain([(is_over, -1.0)])));
            over.push((is_over, self.params.grain.patients(patients)));
        }
        self.program.row(Row::at_most(self.params.grain.patients(self.params.most_over(tables.others)), over));
    }

    fn objective(&mut self) {
        let (equity, regions) = (self.params.equity_weight, self.counts.len() as f64);
        let worst =
            self.program.column(Column::real(equity, self.params.worst(self.counts.iter().map(|count| count.0))));
        for ((most, terms), scale) in std::mem::take(&mut self.counts).into_iter().zip(&self.params.region_scales) {
            let count = self.program.column(Column::real((1.0 - equity) / regions, most));
            self.program.row(Row::between(-most, -most, terms.into_iter().chain([(count, -1.0)])));
            self.program.row(Row::at_least(0.0, [(worst, 1.0), (count, -scale)]));
        }
    }
}

impl<'a> NestedRelaxation<'a> {
    pub fn new(params: NestedParams, study: StudyData<'a>) -> Self {
        let cohorts = cohorts(&params, study);
        let tables = Tables::new(&params, study, &cohorts);
        let (counts, intakes) =
            (vec![Default::default(); study.area.regions.len()], vec![Default::default(); study.area.hospitals.len()]);
        let (mut program, lazy, flights) = Default::default();
        let unions = add_sites(&mut program, &params, study);
        let mut builder = Builder { params: &params, program, lazy, unions, counts, intakes, flights };
        let mut merged: IndexMap<(usize, &Rule), f64> = IndexMap::new();
        for group in &tables.groups {
            *merged.entry((group.region, &group.rule)).or_default() += params.grain.patients(group.patients);
        }
        for ((region, rule), patients) in merged {
            builder.counts[region].0 += patients;
            match rule {
                Rule::Preference(list) => builder.by_preference((region, patients), list),
                Rule::Protocol(reach) => builder.by_protocol((region, patients), reach),
            }
        }
        let max_flights = params.max_flights.map_or(f64::INFINITY, |most| params.grain.patients(most as i64));
        builder.program.row(Row::at_most(max_flights, builder.flights.concat()));
        if params.volumes.is_bounded() {
            builder.volumes(study, &tables);
        }
        if params.max_over_rate < 1.0 {
            builder.over_triage(&tables);
        }
        builder.objective();
        let Builder { mut program, lazy, unions, .. } = builder;
        unions.make_integer(&mut program);
        Self { params, study, cohorts, program, lazy, is_first_order: unions.is_large(), unions }
    }
}

fn kinds(decisions: &[bool]) -> Vec<Kind> {
    decisions.chunks(2).map(|levels| Kind::ALL[usize::from(levels[0]) + usize::from(levels[1])]).collect()
}

impl Relaxation for NestedRelaxation<'_> {
    fn program(&self) -> &Program {
        &self.program
    }

    fn decisions(&self) -> usize {
        2 * self.study.area.hospitals.len()
    }

    fn revision(&self) -> u32 {
        1
    }

    fn is_first_order(&self) -> bool {
        self.is_first_order
    }

    fn separate(&self, point: &[f64], tolerance: f64, team: &Team) -> Vec<Row> {
        let lazy = self.lazy.iter().filter(|row| row.violation(point) > tolerance).cloned();
        lazy.chain(self.unions.separate(point, tolerance, team)).collect()
    }

    fn separation_work(&self) -> u64 {
        self.unions.separation_work()
    }

    fn value(&self, decisions: &[bool]) -> Result<Option<f64>> {
        let kinds = kinds(decisions);
        let is_allowed = kinds.contains(&Kind::Major)
            && self.params.allowed().iter().zip(&kinds).all(|(allowed, kind)| allowed.contains(kind));
        if is_allowed { evaluation::value(&self.params, self.study, &self.cohorts, &kinds) } else { Ok(None) }
    }

    fn evaluation_work(&self) -> u64 {
        2_000_000 + 3000 * self.cohorts.len() as u64
    }

    fn decisions_of(&self, plan: &Plan) -> Vec<bool> {
        plan.kinds.iter().flat_map(|&kind| [kind != Kind::Plain, kind == Kind::Major]).collect()
    }

    fn plan(&self, decisions: &[bool]) -> Plan {
        Plan { kinds: kinds(decisions), ..self.study.area.today() }
    }
}

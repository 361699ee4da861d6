//! The LP relaxation. Column 2h says that hospital h is a centre, and 2h + 1 that it is major.
//!
//! It models exactly where patients are first taken. Transfers are relaxed to count at any major centre.

use indexmap::IndexMap;

use super::evaluation;
use super::fast::{Rule, Tables};
use super::params::Params;
use super::patients::{Cohort, cohorts};
use crate::algorithms::branch_and_cut::{Relaxation, add_cluster_counts};
use crate::area::{Kind, Plan};
use crate::base::error::Result;
use crate::models::Study;
use crate::models::siting::Columns;
use crate::numerics::lp::{Column, Program, Row, each};

type Terms = Vec<(usize, f64)>;

pub struct LpRelaxation<'a> {
    params: Params,
    study: Study<'a>,
    cohorts: Vec<Cohort>,
    program: Program,
    /// Lazy constraints, which are added when violated.
    lazy: Vec<Row>,
}

/// Terms that are `factor` when a hospital is a centre of exactly this kind, and otherwise 0.
fn is(hospital: usize, kind: Kind, factor: f64) -> Terms {
    let [centre, major] = [2 * hospital, 2 * hospital + 1];
    if kind == Kind::Major { vec![(major, factor)] } else { vec![(centre, factor), (major, -factor)] }
}

struct Builder<'a> {
    params: &'a Params,
    program: Program,
    lazy: Vec<Row>,
    /// For each region, what it would count if all went to plain hospitals, and the terms that lower that.
    counts: Vec<(f64, Terms)>,
    /// For each hospital, those first taken there as an intermediate centre, and as a major one.
    intakes: Vec<[Terms; 2]>,
    flights: Terms,
}

impl Builder<'_> {
    fn sites(&mut self, study: Study<'_>) {
        let (params, area, program) = (self.params, study.area, &mut self.program);
        let hospitals = 0..area.hospitals.len();
        for allowed in params.allowed() {
            let [centre, major] = [Kind::Intermediate, Kind::Major].map(|level| {
                let reaches = |kind: Option<&Kind>| f64::from(kind.is_some_and(|&kind| kind >= level));
                program
                    .column(Column { lower: reaches(allowed.first()), ..Column::integer(0.0, reaches(allowed.last())) })
            });
            // A hospital that may not be intermediate is a centre only if it is major.
            let most = if allowed.contains(&Kind::Intermediate) { f64::INFINITY } else { 0.0 };
            program.row(Row::between(0.0, most, [(centre, 1.0), (major, -1.0)]));
        }
        let [centre, major] = [0, 1].map(|level| hospitals.clone().map(|hospital| 2 * hospital + level).collect());
        let columns = Columns { major, centre, fleet: Vec::new() };
        program.row(Row::at_least(1.0, each(columns.major.iter().copied(), 1.0)));
        params.count_rows(area, &columns).into_iter().for_each(|(_, row)| program.row(row));
        params.rules.add_rows(&columns, program);
        for level in 0..2 {
            let columns = (level..).step_by(2).zip(study.hospital_layout());
            add_cluster_counts(program, &columns.collect::<Vec<_>>());
        }
    }

    /// The share of a group that is first taken to a hospital, as a centre of one kind.
    fn share(&mut self, (region, patients): (usize, f64), hospital: u16, kind: Kind) -> usize {
        let share = self.program.column(Column::real(0.0, 1.0));
        self.lazy.push(Row::at_least(0.0, is(hospital.into(), kind, 1.0).into_iter().chain([(share, -1.0)])));
        self.counts[region].1.push((share, patients * (self.params.cost(kind) - 1.0)));
        self.intakes[usize::from(hospital)][usize::from(kind == Kind::Major)].push((share, patients));
        share
    }

    /// Adds the constraint that the shares sum to 1 if the hospital is of this kind.
    fn force(&mut self, hospital: u16, kind: Kind, shares: &[usize]) {
        self.lazy.push(Row::at_least(0.0, each(shares.iter().copied(), 1.0).chain(is(hospital.into(), kind, -1.0))));
    }

    fn group(&mut self, group: (usize, f64), rule: &Rule) {
        self.counts[group.0].0 += group.1;
        let mut shares = Vec::new();
        match rule {
            Rule::Preference(list) => {
                for &(hospital, kind) in list.iter().filter(|(_, kind)| *kind != Kind::Plain) {
                    shares.push(self.share(group, hospital, kind));
                    self.force(hospital, kind, &shares);
                }
            }
            Rule::Protocol([ground, air]) => {
                // The routes are in the protocol's order. A centre in ground reach must be used; a flight is optional.
                for (hospitals, kind, is_flown) in [
                    (ground, Kind::Major, false),
                    (air, Kind::Major, true),
                    (ground, Kind::Intermediate, false),
                    (air, Kind::Intermediate, true),
                ] {
                    let before = shares.len();
                    for &hospital in hospitals.iter().filter(|hospital| !is_flown || !ground.contains(hospital)) {
                        shares.push(self.share(group, hospital, kind));
                    }
                    if is_flown {
                        self.flights.extend(each(shares[before..].iter().copied(), group.1));
                    } else {
                        hospitals.iter().for_each(|&hospital| self.force(hospital, kind, &shares));
                    }
                }
            }
        }
        self.program.row(Row::at_most(1.0, each(shares, 1.0)));
    }

    fn volumes(&mut self, severe: f64) {
        let mut at_majors = Vec::new();
        for (hospital, [intermediate, mut major]) in std::mem::take(&mut self.intakes).into_iter().enumerate() {
            let moved_here = self.program.column(Column::real(0.0, severe));
            major.push((moved_here, 1.0));
            at_majors.extend(&major);
            for (kind, intake) in [(Kind::Intermediate, intermediate), (Kind::Major, major)] {
                let bounds = self.params.volumes.of(hospital, kind);
                let beyond = |limit: f64| intake.iter().copied().chain(is(hospital, kind, -limit));
                self.program.row(Row::at_least(0.0, beyond(self.params.grain.patients(bounds.least))));
                self.program.row(Row::at_most(0.0, beyond(self.params.grain.patients(bounds.most).min(severe))));
            }
        }
        self.program.row(Row::between(severe, severe, at_majors));
    }

    fn over_triage(&mut self, tables: &Tables) {
        let mut over = Vec::new();
        for (set, patients) in tables.attracted.iter() {
            let is_over =
                if let [only] = set { usize::from(*only) } else { self.program.column(Column::real(0.0, 1.0)) };
            let implied = |&member: &u16| Row::at_least(0.0, [(is_over, 1.0), (member.into(), -1.0)]);
            self.lazy.extend(set.iter().filter(|_| set.len() > 1).map(implied));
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
        let worst = self.program.column(Column::real(equity, f64::INFINITY));
        for (most, terms) in std::mem::take(&mut self.counts) {
            let count = self.program.column(Column::real((1.0 - equity) / regions, most));
            self.program.row(Row::between(-most, -most, terms.into_iter().chain([(count, -1.0)])));
            self.program.row(Row::at_least(0.0, [(worst, 1.0), (count, -1.0)]));
        }
    }
}

impl<'a> LpRelaxation<'a> {
    pub fn new(params: Params, study: Study<'a>) -> Self {
        let cohorts = cohorts(&params, study);
        let tables = Tables::new(&params, study, &cohorts);
        let (counts, intakes) =
            (vec![Default::default(); study.area.regions.len()], vec![Default::default(); study.area.hospitals.len()]);
        let (program, lazy, flights) = Default::default();
        let mut builder = Builder { params: &params, program, lazy, counts, intakes, flights };
        builder.sites(study);
        let mut merged: IndexMap<(usize, &Rule), f64> = IndexMap::new();
        for group in &tables.groups {
            *merged.entry((group.region, &group.rule)).or_default() += params.grain.patients(group.patients);
        }
        merged.into_iter().for_each(|((region, rule), patients)| builder.group((region, patients), rule));
        let max_flights = params.max_flights.map_or(f64::INFINITY, |most| params.grain.patients(most as i64));
        builder.program.row(Row::at_most(max_flights, builder.flights.drain(..)));
        builder.volumes(params.grain.patients(tables.severe));
        if params.max_over_rate < 1.0 {
            builder.over_triage(&tables);
        }
        builder.objective();
        let Builder { program, lazy, .. } = builder;
        Self { params, study, cohorts, program, lazy }
    }
}

fn kinds(decisions: &[bool]) -> Vec<Kind> {
    decisions.chunks(2).map(|levels| Kind::ALL[usize::from(levels[0]) + usize::from(levels[1])]).collect()
}

impl Relaxation for LpRelaxation<'_> {
    fn program(&self) -> &Program {
        &self.program
    }

    fn decisions(&self) -> usize {
        2 * self.study.area.hospitals.len()
    }

    fn separate(&self, point: &[f64]) -> Vec<Row> {
        self.lazy.iter().filter(|row| row.violation(point) > 1e-5).cloned().collect()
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

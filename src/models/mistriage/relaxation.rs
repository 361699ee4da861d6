//! The LP relaxation. The sets of [`Reach`] model both rates exactly; volume constraints enter as flows and as cuts.

use std::sync::Arc;

use super::cuts::VolumeCuts;
use super::fast::{Fast, Reach};
use super::params::Params;
use crate::algorithms::branch_and_cut::{Relaxation, root_bound};
use crate::algorithms::local_search::{SearchProblem, Sets};
use crate::area::{Area, Grain, Kind, Plan, Seconds};
use crate::base::error::Result;
use crate::models::siting::Columns;
use crate::models::{Study, rate};
use crate::numerics::lp::{Column, Program, Row, each};

/// Past this many columns for patients' shares, the linear programs get too slow to repay them.
const MAX_SHARE_COLUMNS: usize = 20_000;
/// The factor by which flows must raise the root's lower bound to be kept.
const MIN_GAIN_FROM_FLOWS: f64 = 1.1;

pub struct LpRelaxation<'a> {
    fast: Arc<Fast<'a>>,
    program: Program,
    hospitals: usize,
    /// Columns that are at least each of some hospitals' columns. These constraints are lazy.
    maxima: Vec<(usize, Vec<usize>)>,
    cuts: VolumeCuts,
    /// Other lazy constraints, which are added when violated.
    lazy: Vec<Row>,
}

fn columns(set: &[u16]) -> impl Iterator<Item = usize> {
    set.iter().map(|&hospital| usize::from(hospital))
}

/// Linear terms for the weight of the sets that hold a centre. They are valid only where more weight is better.
fn hit(program: &mut Program, sets: &Sets, grain: Grain) -> Vec<(usize, f64)> {
    let mut term = |set: &[u16]| match set {
        [only] => usize::from(*only),
        _ => {
            let is_hit = program.column(Column::real(0.0, 1.0));
            program.row(Row::at_least(0.0, each(columns(set), 1.0).chain([(is_hit, -1.0)])));
            is_hit
        }
    };
    sets.iter().map(|(set, weight)| (term(set), grain.patients(weight))).collect()
}

/// Adds flows that give each centre a volume within its bounds. Patients in ground reach of some centres count at one
/// of those, and the rest at any. `hits` are the terms of [`hit`] for the same sets.
fn add_volumes(
    program: &mut Program,
    lazy: &mut Vec<Row>,
    params: &Params,
    sets: &Sets,
    hits: &[(usize, f64)],
    (hospitals, severe): (usize, f64),
) {
    let mut intakes: Vec<Vec<(usize, f64)>> =
        (0..hospitals).map(|_| vec![(program.column(Column::real(0.0, severe)), 1.0)]).collect();
    for ((set, _), &(is_hit, patients)) in sets.iter().zip(hits) {
        let first = program.columns.len();
        for hospital in columns(set) {
            let share = program.column(Column::real(0.0, 1.0));
            intakes[hospital].push((share, patients));
            lazy.push(Row::at_least(0.0, [(hospital, 1.0), (share, -1.0)]));
        }
        program.row(Row::between(0.0, 0.0, each(first..first + set.len(), 1.0).chain([(is_hit, -1.0)])));
    }
    let first = program.columns.len();
    for (hospital, intake) in intakes.into_iter().enumerate() {
        let volume = program.column(Column::real(0.0, severe));
        program.row(Row::between(0.0, 0.0, intake.into_iter().chain([(volume, -1.0)])));
        let [least, most] =
            [params.bounds(hospital).least, params.bounds(hospital).most].map(|parts| params.grain.patients(parts));
        program.row(Row::at_least(0.0, [(volume, 1.0), (hospital, -least)]));
        program.row(Row::at_most(0.0, [(volume, 1.0), (hospital, -most.min(severe))]));
    }
    program.row(Row::between(severe, severe, each(first..first + hospitals, 1.0)));
}

/// Bounds the number of centres, by `max_centers` and by the patients that each can and must have.
fn add_counts(program: &mut Program, params: &Params, area: &Area, sites: &Columns, severe: i64) {
    let (hospitals, job) = (area.hospitals.len(), &params.volumes.nominal[Kind::Major as usize]);
    let (mut fewest, mut most) = (1.0, hospitals as f64 - 1.0);
    if params.volumes.is_uniform() {
        fewest = (severe as f64 / job.most.max(1) as f64).ceil().max(1.0);
        most = if job.least > 0 { most.min((severe / job.least) as f64) } else { most };
    } else {
        params.volumes.rows(sites, severe).into_iter().for_each(|(_, row)| program.row(row));
    }
    let outside = area.hospitals.values().filter(|site| site.profile.is_outside && site.kind == Kind::Major).count();
    let allowed = params.max_centers.map_or(f64::INFINITY, |limit| limit as f64 + outside as f64);
    program.row(Row::between(fewest, most.min(allowed), each(0..hospitals, 1.0)));
}

impl<'a> LpRelaxation<'a> {
    /// Flows make each node several times slower. They pay where cities have so many hospitals that the cuts miss their
    /// load, which shows in the root's lower bound.
    pub fn new(params: &Params, study: Study<'_>, fast: Arc<Fast<'a>>) -> Self {
        let reach =
            Reach::new(params, study, (0..study.area.demand.len()).filter(|&row| study.area.demand[row].weight > 0.0));
        let with = |has_flows: bool| Self::with(params, study, fast.clone(), &reach, has_flows);
        if !params.volumes.is_bounded() {
            return with(false);
        }
        let [lean, full] = [false, true].map(with);
        if full.lazy.is_empty() || root_bound(&full) <= MIN_GAIN_FROM_FLOWS * root_bound(&lean) { lean } else { full }
    }

    pub fn with(params: &Params, study: Study<'_>, fast: Arc<Fast<'a>>, reach: &Reach, has_flows: bool) -> Self {
        let (area, hospitals) = (study.area, study.area.hospitals.len());
        let (grain, [severe, others]) =
            (params.grain, [fast.severe, fast.others].map(|parts| params.grain.patients(parts)));
        let (under_cost, over_cost) = (rate(params.under_weight, severe), rate(1.0 - params.under_weight, others));

        let mut program = Program::default();
        for hospital in 0..hospitals {
            let bound = |kind: Option<&Kind>| f64::from(kind == Some(&Kind::Major));
            let allowed = fast.space().allowed(hospital);
            program.column(Column { lower: bound(allowed.first()), ..Column::integer(0.0, bound(allowed.last())) });
        }
        let sites = Columns { major: (0..hospitals).collect(), ..Columns::default() };
        add_counts(&mut program, params, area, &sites, fast.severe);
        params.rules.add_rows(&sites, &mut program);

        // Those served are at most those in reach, and at most those in ground reach plus the flights.
        let (under, mut lazy) = (program.column(Column::real(under_cost, severe)), Vec::new());
        if under_cost > 0.0 {
            let [reached, driven] = [&reach.reached, &reach.driven].map(|sets| hit(&mut program, sets, grain));
            let shares: usize = reach.driven.iter().map(|(set, _)| set.len()).sum();
            if has_flows && params.volumes.is_bounded() && shares <= MAX_SHARE_COLUMNS {
                add_volumes(&mut program, &mut lazy, params, &reach.driven, &driven, (hospitals, severe));
            }
            for (served, flights) in [(reached, 0.0), (driven, grain.patients(params.flights()).min(severe))] {
                program.row(Row::at_least(severe - flights, served.into_iter().chain([(under, 1.0)])));
            }
        }
        let mut maxima = Vec::new();
        for (set, weight) in reach.bypassed.iter().filter(|_| over_cost > 0.0) {
            if let [only] = set {
                program.columns[usize::from(*only)].cost += over_cost * grain.patients(weight);
                continue;
            }
            let is_over = program.column(Column::real(over_cost * grain.patients(weight), 1.0));
            if params.bypass < Seconds(0) {
                maxima.push((is_over, columns(set).collect()));
            } else {
                program.row(Row::at_most(set.len() as f64 - 1.0, each(columns(set), 1.0).chain([(is_over, -1.0)])));
            }
        }
        let cuts = VolumeCuts::new(params, study);
        Self { fast, program, hospitals, maxima, cuts, lazy }
    }
}

fn kinds(decisions: &[bool]) -> Vec<Kind> {
    decisions.iter().map(|&is_open| if is_open { Kind::Major } else { Kind::Plain }).collect()
}

impl Relaxation for LpRelaxation<'_> {
    fn program(&self) -> &Program {
        &self.program
    }

    fn decisions(&self) -> usize {
        self.hospitals
    }

    fn separate(&self, point: &[f64]) -> Vec<Row> {
        let violated = self.maxima.iter().filter_map(|(column, hospitals)| {
            let largest = hospitals.iter().copied().max_by(|&a, &b| point[a].total_cmp(&point[b]))?;
            (point[largest] > point[*column] + 1e-6).then(|| Row::at_least(0.0, [(*column, 1.0), (largest, -1.0)]))
        });
        let lazy = self.lazy.iter().filter(|row| row.violation(point) > 1e-4).cloned();
        violated.chain(lazy).chain(self.cuts.separate(point)).collect()
    }

    fn value(&self, decisions: &[bool]) -> Result<Option<f64>> {
        let score = decisions.contains(&true).then(|| self.fast.score(&kinds(decisions)));
        Ok(score.filter(|score| score.is_feasible()).map(|score| score.objective))
    }

    fn decisions_of(&self, plan: &Plan) -> Vec<bool> {
        plan.kinds.iter().map(|&kind| kind == Kind::Major).collect()
    }

    fn plan(&self, decisions: &[bool]) -> Plan {
        self.fast.plan(&kinds(decisions))
    }
}

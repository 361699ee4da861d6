//! The LP relaxation. Reach, over-triage and each severe patient's nearest centre are all linear in one family of
//! [`Unions`] of hospitals. Volume constraints also enter as cuts and by probing.

use std::sync::Arc;

use itertools::Itertools;

use super::cuts::VolumeCuts;
use super::fast::{FastMistriage, Reach};
use super::params::MistriageParams;
use crate::algorithms::branch_and_cut::{BoundChange, Relaxation, Unions};
use crate::algorithms::local_search::SearchProblem;
use crate::algorithms::team::Team;
use crate::area::{Area, Kind, Plan, Seconds};
use crate::base::error::Result;
use crate::numerics::lp::{Column, Program, Row, each};
use crate::planning::siting::{Catchments, PlanColumns};
use crate::planning::{StudyData, rate};

pub struct MistriageRelaxation<'a> {
    fast: Arc<FastMistriage<'a>>,
    program: Program,
    hospitals: usize,
    unions: Unions,
    cuts: VolumeCuts,
    pub is_first_order: bool,
}

/// Counts each severe patient at the nearest centre by ground. A flight may move one from there, if that centre is out of
/// ground reach, to a centre that is nearer by air.
fn add_volumes(
    program: &mut Program,
    unions: &mut Unions,
    params: &MistriageParams,
    study: StudyData<'_>,
    severe: f64,
) {
    let (area, travel) = (study.area, study.travel);
    let rows = (0..area.demand.len()).filter(|&row| area.demand[row].severe && area.parts(row) > 0).collect_vec();
    let limits = (params.access, params.volumes.nominal[Kind::Major as usize]);
    let mut catchments = Catchments::new(study, &rows, limits, unions, |hospital| hospital);
    let [mut leaving, mut arriving] = [(); 2].map(|()| vec![Vec::new(); area.hospitals.len()]);
    for (at, &row) in rows.iter().enumerate() {
        let mut flyable = travel.flight.within(row, params.access - params.air_overhead);
        flyable.retain(|&(site, _)| params.flights() > 0 && unions.fixed(site) != Some(false));
        for (hospital, share) in catchments.shares(program, unions, at, params.grain.patients(area.parts(row))) {
            catchments.intakes[hospital].extend(share);
            flyable.retain(|&(site, _)| usize::from(site) != hospital);
            if !travel.drive.leg(row, hospital).within(params.access) {
                let own = (travel.flight.leg(row, hospital), hospital as u16);
                let nearer = flyable.iter().filter(|&&(site, flight)| (flight, site) < own).collect_vec();
                nearer.iter().for_each(|&&(site, _)| arriving[usize::from(site)].extend(share));
                leaving[hospital].extend(share.into_iter().filter(|_| !nearer.is_empty()));
            }
        }
    }
    let flights = params.grain.patients(params.flights()).min(severe);
    let [left, arrived] =
        [(leaving, -1.0), (arriving, 1.0)].map(|(limits, sign)| catchments.add_flights(program, limits, flights, sign));
    program.row(Row::between(0.0, 0.0, each(left, -1.0).chain(each(arrived, 1.0))));
    catchments.constrain(program, severe, params.grain, |hospital| (hospital, *params.bounds(hospital)));
}

/// Bounds the number of centres, by `max_centers` and by the patients that each can and must have.
fn add_counts(program: &mut Program, params: &MistriageParams, area: &Area, sites: &PlanColumns, severe: i64) {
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

impl<'a> MistriageRelaxation<'a> {
    pub fn new(params: &MistriageParams, study: StudyData<'_>, fast: Arc<FastMistriage<'a>>) -> Self {
        let reach =
            Reach::new(params, study, (0..study.area.demand.len()).filter(|&row| study.area.demand[row].weight > 0.0));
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
        let sites = PlanColumns { major: (0..hospitals).collect(), ..PlanColumns::default() };
        add_counts(&mut program, params, area, &sites, fast.severe);
        params.rules.add_rows(&sites, &mut program);

        let mut unions = Unions::new(&mut program, 0..hospitals);
        if params.volumes.is_bounded() {
            add_volumes(&mut program, &mut unions, params, study, severe);
        }
        // Those served are at most those in reach, and at most those in ground reach plus the flights.
        let under = program.column(Column::real(under_cost, severe));
        let flights = grain.patients(params.flights()).min(severe);
        for (sets, flights) in [(&reach.reached, 0.0), (&reach.driven, flights)] {
            if under_cost > 0.0 && flights < severe {
                let served = sets.iter().map(|(set, weight)| (unions.of(&mut program, set), grain.patients(weight)));
                let row = Row::at_least(severe - flights, served.chain([(under, 1.0)]));
                program.row(row);
            }
        }
        for (set, weight) in reach.bypassed.iter().filter(|_| over_cost > 0.0) {
            let is_over = if params.bypass < Seconds(0) || set.len() == 1 {
                unions.of(&mut program, set)
            } else {
                let (all, centres) = (program.column(Column::real(0.0, 1.0)), set.iter().map(|&site| site.into()));
                program.row(Row::at_most(set.len() as f64 - 1.0, each(centres, 1.0).chain([(all, -1.0)])));
                all
            };
            program.columns[is_over].cost += over_cost * grain.patients(weight);
        }
        unions.make_integer(&mut program);
        let (cuts, is_first_order) = (VolumeCuts::new(params, study), unions.is_large());
        Self { fast, program, hospitals, unions, cuts, is_first_order }
    }
}

fn kinds(decisions: &[bool]) -> Vec<Kind> {
    decisions.iter().map(|&is_open| if is_open { Kind::Major } else { Kind::Plain }).collect()
}

impl Relaxation for MistriageRelaxation<'_> {
    fn program(&self) -> &Program {
        &self.program
    }

    fn decisions(&self) -> usize {
        self.hospitals
    }

    fn revision(&self) -> u32 {
        2
    }

    fn is_first_order(&self) -> bool {
        self.is_first_order
    }

    fn separate(&self, point: &[f64], tolerance: f64, team: &Team) -> Vec<Row> {
        let rounded = point[..self.hospitals].iter().map(|&open| if open < tolerance { 0.0 } else { open });
        let of_volumes = self.cuts.separate(&rounded.collect_vec()).into_iter();
        of_volumes
            .filter(|cut| cut.violation(point) > tolerance)
            .chain(self.unions.separate(point, tolerance, team))
            .collect()
    }

    fn separation_work(&self) -> u64 {
        self.unions.separation_work()
    }

    fn probe(&self, bounds: &[(f64, f64)]) -> Vec<BoundChange> {
        self.cuts.probe(bounds)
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

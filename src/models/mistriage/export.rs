//! The compact program. Both rates are linear in whether some sets of hospitals hold a centre. Volumes also need each
//! severe row's nearest centre, and the flights in table order.

use indexmap::IndexMap;
use itertools::Itertools;

use super::fast::{Reach, RowSets, sets_of_row};
use super::params::MistriageParams;
use crate::area::{Kind, Seconds};
use crate::numerics::lp::{Column, NamedProgram, Row, each};
use crate::planning::export::{add_centres, row_name};
use crate::planning::siting::Terms;
use crate::planning::{StudyData, rate};

struct Builder<'a> {
    params: &'a MistriageParams,
    study: StudyData<'a>,
    /// Its first columns are the hospitals.
    program: NamedProgram,
    sets: IndexMap<Vec<u16>, usize>,
}

impl Builder<'_> {
    /// The column that says whether some hospitals hold a centre. It is tied to that of all but the last.
    fn holds_centre(&mut self, hospitals: &[u16]) -> usize {
        let (mut set, mut column) = (Vec::new(), self.sets[&Vec::new()]);
        for &hospital in hospitals {
            set.insert(set.partition_point(|&other| other < hospital), hospital);
            let (before, own, name) = (column, usize::from(hospital), format!("set{}", self.sets.len()));
            column = *self.sets.entry(set.clone()).or_insert_with(|| {
                let column = self.program.column(format!("centre_in_{name}"), Column::real(0.0, 1.0));
                self.program.row(format!("{name}_by_rest"), Row::at_least(0.0, [(column, 1.0), (before, -1.0)]));
                self.program.row(format!("{name}_by_last"), Row::at_least(0.0, [(column, 1.0), (own, -1.0)]));
                self.program
                    .row(format!("{name}_by_none"), Row::at_least(0.0, [(before, 1.0), (own, 1.0), (column, -1.0)]));
                column
            });
        }
        column
    }

    /// For each of some hospitals in order, terms that are `patients` if it is the first centre among them, and else 0.
    fn first_centre(&mut self, hospitals: &[u16], patients: f64) -> Vec<(usize, [(usize, f64); 2])> {
        let candidates = hospitals.iter().copied().filter(|&at| self.params.rules.permits(at.into(), Kind::Major));
        let list =
            candidates.take_while_inclusive(|&at| self.params.rules.fixed_major(at.into()).is_none()).collect_vec();
        self.holds_centre(&list);
        let prefix = |length: usize| self.sets[&list[..length].iter().copied().sorted_unstable().collect_vec()];
        let share = |(at, &site): (usize, &u16)| (site.into(), [(prefix(at + 1), patients), (prefix(at), -patients)]);
        list.iter().enumerate().map(share).collect()
    }

    fn add_rates(&mut self, severe: f64, others: f64) {
        let (params, area, grain) = (self.params, self.study.area, self.params.grain);
        let reach = Reach::new(params, self.study, (0..area.demand.len()).filter(|&row| area.demand[row].weight > 0.0));
        let under = self.program.column("under_triaged", Column::real(rate(params.under_weight, severe), severe));
        let flights = grain.patients(params.flights()).min(severe);
        for (name, sets, flights) in
            [("out_of_reach", &reach.reached, 0.0), ("too_few_flights", &reach.driven, flights)]
        {
            let served = sets.iter().map(|(set, parts)| (self.holds_centre(set), grain.patients(parts))).collect_vec();
            self.program.row(name, Row::at_least(severe - flights, served.into_iter().chain([(under, 1.0)])));
        }
        let over = self.program.column("over_triaged", Column::real(rate(1.0 - params.under_weight, others), others));
        let mut terms = vec![(over, 1.0)];
        for ((set, parts), number) in reach.bypassed.iter().zip(1..) {
            let is_over = if params.bypass < Seconds(0) {
                self.holds_centre(set)
            } else {
                let all = self.program.column(format!("bypassed_group{number}"), Column::real(0.0, 1.0));
                let centres = each(set.iter().map(|&site| site.into()), 1.0).chain([(all, -1.0)]);
                self.program.row(format!("all_centres_group{number}"), Row::at_most(set.len() as f64 - 1.0, centres));
                all
            };
            terms.push((is_over, -grain.patients(parts)));
        }
        self.program.row("count_over_triaged", Row::at_least(0.0, terms));
    }

    /// A row's flown patients, who leave its nearest centre by ground for its nearest by air. `spent` says whether the flights
    /// had run out before this row, and is left saying whether they have after it.
    fn add_flights(&mut self, row: usize, flyable: Terms, spent: &mut Option<usize>) -> usize {
        let (name, patients) = (row_name(self.study.area, row), self.params.grain.patients(self.study.area.parts(row)));
        let flown = self.program.column(format!("flown_{name}"), Column::real(0.0, patients));
        let grounded = || flyable.iter().map(|&(column, sign)| (column, sign * patients)).chain([(flown, -1.0)]);
        let after = self.program.column(format!("flights_spent_by_{name}"), Column::integer(0.0, 1.0));
        self.program.row(format!("{name}_is_flyable"), Row::at_least(0.0, grounded()));
        self.program.row(format!("{name}_flies_if_it_can"), Row::at_most(0.0, grounded().chain([(after, -patients)])));
        if let Some(before) = spent.replace(after) {
            self.program
                .row(format!("{name}_needs_a_flight"), Row::at_most(patients, [(flown, 1.0), (before, patients)]));
            self.program.row(format!("{name}_in_order"), Row::at_least(0.0, [(after, 1.0), (before, -1.0)]));
        }
        flown
    }

    fn add_volumes(&mut self, severe: f64) {
        let (params, study, area) = (self.params, self.study, self.study.area);
        let (hospitals, most_flights) =
            ((0..area.hospitals.len()).collect_vec(), params.grain.patients(params.flights()));
        let (mut volumes, mut flights, mut spent) = (vec![Terms::new(); hospitals.len()], Vec::new(), None);
        for row in (0..area.demand.len()).filter(|&row| area.parts(row) > 0) {
            let RowSets::Severe { driven, reached } = sets_of_row(params, study, row, &hospitals) else { continue };
            let (name, patients) = (row_name(area, row), params.grain.patients(area.parts(row)));
            let by_ground = self.first_centre(&study.nearest_few(row, usize::MAX, |_| true), patients);
            by_ground.iter().for_each(|(hospital, share)| volumes[*hospital].extend(share));
            if most_flights == 0.0 || driven == reached {
                continue;
            }
            let flyable = vec![(self.holds_centre(&reached), 1.0), (self.holds_centre(&driven), -1.0)];
            let flown = self.add_flights(row, flyable, &mut spent);
            let in_reach = study.travel.flight.within(row, params.access - params.air_overhead).into_iter();
            let by_air =
                self.first_centre(&in_reach.sorted_by_key(|it| (it.1, it.0)).map(|it| it.0).collect_vec(), patients);
            for (way, shares, sign) in [("from", by_ground, -1.0), ("to", by_air, 1.0)] {
                let mut parts = vec![(flown, -1.0)];
                for (hospital, share) in shares.into_iter().filter(|it| !driven.contains(&(it.0 as u16))) {
                    let label = format!("flown_{name}_{way}_{}", area.hospital_id(hospital));
                    let moved = self.program.column(&label, Column::real(0.0, patients));
                    self.program
                        .row(label + "_if_nearest", Row::at_least(0.0, share.into_iter().chain([(moved, -1.0)])));
                    volumes[hospital].push((moved, sign));
                    parts.push((moved, 1.0));
                }
                self.program.row(format!("flown_{name}_{way}_one"), Row::between(0.0, 0.0, parts));
            }
            flights.push(flown);
        }
        let all = || each(flights.iter().copied(), 1.0);
        self.program.row("max_flights", Row::at_most(most_flights.min(severe), all()));
        let needed = spent.map(|spent| (spent, -most_flights.min(severe + 1.0)));
        self.program.row("flights_are_spent", Row::at_least(0.0, all().chain(needed)));
        for (hospital, volume) in volumes.into_iter().enumerate() {
            let (id, bounds) = (area.hospital_id(hospital), params.bounds(hospital));
            let beyond = |limit: f64| volume.iter().copied().chain([(hospital, -limit)]);
            self.program
                .row(format!("min_volume_{id}"), Row::at_least(0.0, beyond(params.grain.patients(bounds.least))));
            self.program.row(
                format!("max_volume_{id}"),
                Row::at_most(0.0, beyond(params.grain.patients(bounds.most).min(severe))),
            );
        }
    }
}

pub fn program(params: &MistriageParams, study: StudyData<'_>) -> NamedProgram {
    let (area, mut program) = (study.area, NamedProgram::minimising());
    let hospitals = add_centres(&mut program, area, &params.rules, &[]).major;
    program.row("some_non_centre", Row::at_most(hospitals.len() as f64 - 1.0, each(hospitals.iter().copied(), 1.0)));
    let own = hospitals.iter().copied().filter(|&at| !area.hospitals[at].profile.is_outside);
    program
        .row("max_centers", Row::at_most(params.max_centers.map_or(f64::INFINITY, |most| most as f64), each(own, 1.0)));
    let empty = (Vec::new(), program.column("centre_in_empty_set", Column::real(0.0, 0.0)));
    let sets = hospitals.iter().map(|&at| (vec![at as u16], at)).chain([empty]).collect();
    let mut builder = Builder { params, study, program, sets };
    let [severe, others] = [true, false].map(|is_severe| {
        let rows = (0..area.demand.len()).filter(|&row| area.demand[row].severe == is_severe);
        params.grain.patients(rows.map(|row| area.parts(row)).sum())
    });
    builder.add_rates(severe, others);
    if params.volumes.is_bounded() {
        builder.add_volumes(severe);
    }
    builder.program
}

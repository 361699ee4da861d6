//! The reference evaluator: row by row, as the model is defined. Every reported score comes from here.

use itertools::Itertools;
use rayon::prelude::*;

use super::params::{Behaviour, FlightRule, MortalityParams, NEGLIGIBLE};
use crate::area::{Kind, Leg, Plan, Seconds};
use crate::planning::{ROWS_A_TASK, StudyData};

/// The model on one table, with the behaviour that was fitted.
#[derive(Clone, Copy)]
pub struct Instance<'a> {
    pub params: &'a MortalityParams,
    pub behaviour: &'a Behaviour,
    pub study: StudyData<'a>,
}

/// The hospitals that a row's patients may be driven to.
pub struct Scene {
    pub drives: Vec<(u16, Leg)>,
    pub nearest: Leg,
}

/// Finds the scenes of rows.
pub struct Scenes<'a> {
    study: StudyData<'a>,
    hospitals: Vec<usize>,
    reach: Seconds,
}

impl<'a> Scenes<'a> {
    /// `reach` is the drive beyond the nearest hospital's.
    pub fn new(study: StudyData<'a>, reach: Seconds) -> Self {
        Self { study, hospitals: (0..study.area.hospitals.len()).collect(), reach }
    }

    /// A row that can drive to no hospital has none.
    pub fn of(&self, row: usize) -> Option<Scene> {
        let drives = &self.study.travel.drive;
        let (nearest, _) = drives.nearest(row, &self.hospitals).filter(|&(leg, _)| leg != Leg::UNREACHABLE)?;
        Some(Scene { drives: drives.within(row, nearest.seconds() + self.reach), nearest })
    }
}

#[derive(Clone, Copy)]
pub struct Flight {
    pub seconds: i32,
    pub base: usize,
    pub centre: usize,
}

/// A row's ways to a major centre under one plan.
#[derive(Clone, Copy)]
pub struct Ways {
    pub drive: Leg,
    /// The flight, if some of its patients take one.
    pub flight: Option<Flight>,
}

/// A plan's major centres and staffed bases.
pub struct Network {
    pub majors: Vec<usize>,
    bases: Vec<usize>,
}

impl Network {
    pub fn new(plan: &Plan) -> Self {
        let bases = plan.helicopters.iter().positions(|&count| count > 0).collect();
        Self { majors: plan.of_kind(Kind::Major).collect(), bases }
    }

    pub fn ways(&self, study: StudyData<'_>, rule: FlightRule, row: usize) -> Ways {
        let drive = study.travel.drive.nearest(row, &self.majors).map_or(Leg::UNREACHABLE, |(leg, _)| leg);
        let flight = || {
            let (approach, base) = study.travel.approach.nearest(row, &self.bases)?;
            let (onward, centre) = study.travel.flight.nearest(row, &self.majors)?;
            let seconds = rule.seconds(approach.0, onward.0);
            rule.is_flown(seconds, drive.0).then_some(Flight { seconds, base, centre })
        };
        Ways { drive, flight: flight() }
    }
}

impl Scene {
    /// A patient's chance of death. It leaves in `shares` the share of all the row's patients who take each drive.
    pub fn risk(
        &self,
        (kinds, ways): (&[Kind], Ways),
        behaviour: &Behaviour,
        risk: impl Fn(Kind, i32) -> f64,
        shares: &mut Vec<f64>,
    ) -> f64 {
        let draw = |&(hospital, drive): &(u16, Leg)| {
            let (at, minutes) = (usize::from(hospital), f64::from(drive.0 - self.nearest.0) / 60.0);
            (behaviour.pulls[kinds[at] as usize] + behaviour.own[at] - minutes / behaviour.decay_min).exp()
        };
        shares.clear();
        shares.extend(self.drives.iter().map(draw));
        let flown = ways.flight.map_or(0.0, |_| behaviour.air_use);
        let (scale, delayed) =
            ((1.0 - flown) / shares.iter().sum::<f64>(), Kind::ALL.map(|kind| risk(kind, ways.drive.0.into())));
        let mut chance = ways.flight.map_or(0.0, |flight| flown * risk(Kind::Major, flight.seconds));
        for (&(hospital, drive), share) in self.drives.iter().zip(shares) {
            *share *= scale;
            chance += *share
                * match kinds[usize::from(hospital)] {
                    Kind::Major => risk(Kind::Major, drive.0.into()),
                    kind => delayed[kind as usize],
                };
        }
        chance
    }
}

/// What becomes of one severe row's patients.
#[derive(Clone, Copy)]
pub struct Fate {
    pub row: usize,
    pub patients: f64,
    pub risk: f64,
    /// The shares who go straight to a major centre, and who are flown there.
    pub direct: f64,
    pub flown: f64,
}

/// Where a plan sends the patients.
pub struct Followed {
    /// In table order. A row that can drive to no hospital has none.
    pub fates: Vec<Fate>,
    /// By hospital.
    pub driven: Vec<f64>,
    pub flown: Vec<f64>,
    /// By base.
    pub flights: Vec<f64>,
}

impl Followed {
    fn empty(plan: &Plan) -> Self {
        let [driven, flown, flights] =
            [plan.kinds.len(), plan.kinds.len(), plan.helicopters.len()].map(|n| vec![0.0; n]);
        Self { fates: Vec::new(), driven, flown, flights }
    }

    pub fn volumes(&self) -> Vec<f64> {
        self.driven.iter().zip(&self.flown).map(|(driven, flown)| driven + flown).collect()
    }
}

impl Instance<'_> {
    pub fn severe_rows(&self) -> Vec<usize> {
        self.study.area.demand.iter().positions(|row| row.severe && row.weight > 0.0).collect()
    }

    pub fn follow(&self, plan: &Plan) -> Followed {
        let &Self { params, behaviour, study } = self;
        let (scenes, network) = (Scenes::new(study, behaviour.reach(NEGLIGIBLE)), Network::new(plan));
        let follow = |rows: &[usize]| {
            let (mut it, mut shares, risk) = (Followed::empty(plan), Vec::new(), params.odds.risk());
            for (row, scene) in rows.iter().filter_map(|&row| Some((row, scenes.of(row)?))) {
                let (patients, ways) = (study.area.demand[row].weight, network.ways(study, params.flights, row));
                let risk = scene.risk((&plan.kinds, ways), behaviour, risk, &mut shares);
                let flown = ways.flight.map_or(0.0, |Flight { base, centre, .. }| {
                    it.flown[centre] += patients * behaviour.air_use;
                    it.flights[base] += patients * behaviour.air_use;
                    behaviour.air_use
                });
                let mut direct = flown;
                for (hospital, share) in scene.drives.iter().map(|drive| usize::from(drive.0)).zip(&shares) {
                    it.driven[hospital] += patients * share;
                    direct += share * f64::from(plan.kinds[hospital] == Kind::Major);
                }
                it.fates.push(Fate { row, patients, risk, direct, flown });
            }
            it
        };
        let parts: Vec<Followed> = self.severe_rows().par_chunks(ROWS_A_TASK / 4).map(follow).collect();
        parts.into_iter().fold(Followed::empty(plan), |mut all, part| {
            all.fates.extend(part.fates);
            for (sums, own) in
                [(&mut all.driven, part.driven), (&mut all.flown, part.flown), (&mut all.flights, part.flights)]
            {
                sums.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
            }
            all
        })
    }
}

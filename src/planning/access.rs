//! Who gains and who loses: each severe patient's drive to the nearest major centre, under a plan and today.

use serde_json::Value;

use super::{Metrics, StudyData, count, rate};
use crate::area::{Kind, Leg, Plan, Seconds};
use crate::base::settings::declare;

declare! {
    /// The time within which a patient should reach a centre.
    pub STANDARD = "params.standard_min", Scoring, "Time standard", unit: "minutes";
}

/// A drive that changes by more than this is faster or slower.
const NOTICEABLE: Seconds = Seconds(300);
/// The drives, in minutes, within which shares of patients are reported.
const BANDS: [i32; 4] = [15, 30, 45, 60];

/// Severe patients, by what a plan does to their drive.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Shifts {
    /// Those who come within the standard, and those who fall out of it.
    pub gained: f64,
    pub lost: f64,
    pub faster: f64,
    pub slower: f64,
}

impl Shifts {
    fn add(&mut self, patients: f64, (before, after): (Leg, Leg), standard: Seconds) {
        let saved = before.seconds() - after.seconds();
        let those = |holds: bool| if holds { patients } else { 0.0 };
        self.gained += those(after.within(standard) && !before.within(standard));
        self.lost += those(before.within(standard) && !after.within(standard));
        self.faster += those(saved > NOTICEABLE);
        self.slower += those(Seconds(0) - saved > NOTICEABLE);
    }

    pub fn metrics(&self) -> Metrics {
        let named = [("gained", self.gained), ("lost", self.lost), ("faster", self.faster), ("slower", self.slower)];
        named.into_iter().map(|(name, patients)| (name.to_owned(), count(patients))).collect()
    }
}

/// The drives of an area's or a region's severe patients.
#[derive(Clone, Copy, Debug, Default)]
struct AccessSummary {
    patients: f64,
    shifts: Shifts,
    /// Patients within each of [`BANDS`], today and under the plan.
    within: [[f64; 4]; 2],
}

impl AccessSummary {
    fn add(&mut self, patients: f64, drives: (Leg, Leg), standard: Seconds) {
        self.patients += patients;
        self.shifts.add(patients, drives, standard);
        for (within, drive) in self.within.iter_mut().zip([drives.0, drives.1]) {
            let reached = within.iter_mut().zip(BANDS).filter(|&(_, minutes)| drive.within(Seconds(60 * minutes)));
            reached.for_each(|(within, _)| *within += patients);
        }
    }

    fn metrics(&self, has_today: bool) -> Metrics {
        let shares = |prefix: &'static str, within: [f64; 4]| {
            BANDS.into_iter().zip(within).map(move |(minutes, patients)| {
                (format!("{prefix}within_{minutes}_share"), Value::from(rate(patients, self.patients)))
            })
        };
        let mut metrics: Metrics = shares("", self.within[1]).collect();
        if has_today {
            metrics.extend(shares("today_", self.within[0]).chain(self.shifts.metrics()));
        }
        metrics
    }
}

/// Today's drives, from which those of any plan follow quickly.
pub struct Access<'a> {
    study: StudyData<'a>,
    standard: Seconds,
    today: Plan,
    /// Each severe row, with its drive today and the centre that it leads to.
    rows: Vec<(usize, Option<(Leg, usize)>)>,
}

/// The metrics on access of one plan, for the area and for each region.
pub struct AccessMetrics {
    pub overall: Metrics,
    pub regions: Vec<Metrics>,
    /// For each demand row, 1 if it is faster, 0 if not, and NaN if it is not severe. Empty if no drive can change.
    pub faster: Vec<f32>,
    pub slower: Vec<f32>,
}

impl<'a> Access<'a> {
    pub fn new(study: StudyData<'a>, standard: Seconds) -> Self {
        let (area, today) = (study.area, study.area.today());
        let majors: Vec<usize> = today.of_kind(Kind::Major).collect();
        let severe = (0..area.demand.len()).filter(|&row| area.demand[row].severe);
        let rows = severe.map(|row| (row, study.travel.drive.nearest(row, &majors))).collect();
        Self { study, standard, today, rows }
    }

    /// Each severe row, with its drive today and under a plan. Only a row whose centre closes needs a full search.
    fn drives(&self, plan: &Plan) -> impl Iterator<Item = (usize, (Leg, Leg))> {
        let (drive, majors) = (&self.study.travel.drive, plan.of_kind(Kind::Major).collect::<Vec<_>>());
        let opened: Vec<usize> = majors.iter().copied().filter(|&at| self.today.kinds[at] != Kind::Major).collect();
        self.rows.iter().map(move |&(row, today)| {
            let shortest = |sites: &[usize]| drive.nearest(row, sites).map_or(Leg::UNREACHABLE, |(leg, _)| leg);
            match today {
                Some((before, centre)) if plan.kinds[centre] == Kind::Major => {
                    (row, (before, before.min(shortest(&opened))))
                }
                _ => (row, (today.map_or(Leg::UNREACHABLE, |(leg, _)| leg), shortest(&majors))),
            }
        })
    }

    pub fn shifts(&self, plan: &Plan) -> Shifts {
        let mut shifts = Shifts::default();
        self.drives(plan)
            .for_each(|(row, drives)| shifts.add(self.study.area.demand[row].weight, drives, self.standard));
        shifts
    }

    pub fn describe(&self, plan: &Plan) -> AccessMetrics {
        let (area, has_today) = (self.study.area, self.today.kinds.contains(&Kind::Major));
        let is_changed = has_today && !plan.of_kind(Kind::Major).eq(self.today.of_kind(Kind::Major));
        let (mut overall, mut regions) = (AccessSummary::default(), vec![AccessSummary::default(); area.regions.len()]);
        let [mut faster, mut slower] = [(); 2].map(|()| vec![f32::NAN; if is_changed { area.demand.len() } else { 0 }]);
        for (row, drives) in self.drives(plan) {
            let demand = &area.demand[row];
            overall.add(demand.weight, drives, self.standard);
            regions[demand.region as usize].add(demand.weight, drives, self.standard);
            if is_changed {
                let mut one = Shifts::default();
                one.add(1.0, drives, self.standard);
                (faster[row], slower[row]) = (one.faster as f32, one.slower as f32);
            }
        }
        let regions = regions.iter().map(|region| region.metrics(has_today)).collect();
        AccessMetrics { overall: overall.metrics(has_today), regions, faster, slower }
    }
}

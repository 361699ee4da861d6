//! The account of where patients went, and how.

use indexmap::IndexMap;
use serde_json::json;

use crate::algorithms::outcome::{Evaluation, Metrics};
use crate::area::{Area, Kind, Plan};
use crate::models::{metrics, rate};

pub struct Tally<'a> {
    area: &'a Area,
    plan: &'a Plan,
    /// By whether they went straight to a major centre, then by whether they flew.
    carried: [[f64; 2]; 2],
    /// By whether they flew.
    transferred: [f64; 2],
    /// For each demand row, its patients and those on time.
    rows: Vec<[f64; 2]>,
    /// For each hospital, its patients from the scene and by transfer.
    intakes: Vec<[f64; 2]>,
    /// For each base, its pick-ups and transfers.
    flights: Vec<[f64; 2]>,
}

impl<'a> Tally<'a> {
    pub fn new(area: &'a Area, plan: &'a Plan) -> Self {
        let [rows, intakes, flights] =
            [area.demand.len(), area.hospitals.len(), area.bases.len()].map(|count| vec![[0.0; 2]; count]);
        Self { area, plan, carried: [[0.0; 2]; 2], transferred: [0.0; 2], rows, intakes, flights }
    }

    /// Patients go from the scene to a centre, flown from a base or driven.
    pub fn carry(&mut self, patients: f64, row: usize, base: Option<usize>, centre: usize, chance: f64) {
        self.carried[usize::from(self.plan.kinds[centre] == Kind::Major)][usize::from(base.is_some())] += patients;
        self.rows[row] = [self.rows[row][0] + patients, self.rows[row][1] + patients * chance];
        self.intakes[centre][0] += patients;
        base.into_iter().for_each(|base| self.flights[base][0] += patients);
    }

    pub fn transfer(&mut self, patients: f64, base: Option<usize>, to: usize) {
        self.transferred[usize::from(base.is_some())] += patients;
        self.intakes[to][1] += patients;
        base.into_iter().for_each(|base| self.flights[base][1] += patients);
    }

    fn sum(&self, part: usize) -> f64 {
        self.rows.iter().fold(0.0, |sum, row| sum + row[part])
    }

    pub fn on_time_share(&self) -> f64 {
        rate(self.sum(1), self.sum(0))
    }

    /// Each demand row's chance of being on time; NaN for a row with no patients.
    pub fn served(&self) -> Vec<f32> {
        self.rows.iter().map(|[patients, on_time]| (on_time / patients) as f32).collect()
    }

    pub fn patients(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row[0]).collect()
    }

    pub fn scored(&self, flights: f64) -> Evaluation {
        Evaluation {
            objective: Some(self.on_time_share()),
            metrics: self.metrics(flights),
            served: self.served(),
            patients: self.patients(),
            ..Evaluation::default()
        }
    }

    /// `flights` is what one helicopter may fly.
    pub fn metrics(&self, flights: f64) -> Metrics {
        let (area, patients) = (self.area, self.sum(0));
        let share = |count: f64| rate(count, patients);
        let [[driven_on, flown_on], [driven, flown]] = self.carried;
        let mut regions = vec![[0.0; 2]; area.regions.len()];
        for (demand, row) in area.demand.iter().zip(&self.rows) {
            (0..2).for_each(|part| regions[demand.region as usize][part] += row[part]);
        }
        let by_region = (area.regions.iter().zip(regions))
            .map(|(name, [all, on_time])| (name, json!({"patients": all, "on_time_share": rate(on_time, all)})));
        let by_centre = (area.hospitals.iter().zip(&self.intakes).zip(&self.plan.kinds))
            .filter(|((_, intake), kind)| **kind == Kind::Major || intake[0] > 0.0)
            .map(|(((id, hospital), [first, moved]), _)| {
                (
                    id,
                    json!({"name": hospital.name, "volume": first + moved, "from_scene": first, "transfers_in": moved}),
                )
            });
        let by_base = (area.bases.iter().zip(&self.flights).zip(&self.plan.helicopters))
            .filter(|(_, count)| **count > 0)
            .map(|(((id, base), [pickups, transfers]), &count)| {
                let (flown, most) = (pickups + transfers, flights * f64::from(count));
                let load = json!({
                    "name": base.name, "helicopters": count, "flown": flown, "pickups": pickups, "transfers": transfers,
                    "utilization": rate(flown, most),
                });
                (id, load)
            });
        metrics(json!({
            "on_time_share": self.on_time_share(), "patients": patients,
            "direct_share": share(driven + flown), "flown_share": share(flown + flown_on),
            "ground_direct_share": share(driven), "air_direct_share": share(flown),
            "ground_indirect_share": share(driven_on), "air_indirect_share": share(flown_on),
            "ground_transfer_share": share(self.transferred[0]), "air_transfer_share": share(self.transferred[1]),
            "by_region": by_region.collect::<IndexMap<_, _>>(),
            "by_center": by_centre.collect::<IndexMap<_, _>>(),
            "by_base": by_base.collect::<IndexMap<_, _>>(),
        }))
    }
}

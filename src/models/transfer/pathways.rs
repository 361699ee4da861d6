//! Where a plan's patients go: by region, between hospitals, and in town and country. Flows of equal value abound, so
//! these are the ones that `Margins` prefer.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::Serialize;

use super::pricing::PricedRoute;
use crate::algorithms::outcome::{Flow, Metrics};
use crate::area::{Area, is_enough};
use crate::base::text::spreadsheet_text;
use crate::planning::output::{Finished, Output, OwnFile};
use crate::planning::{StudyData, metrics, rate};

pub const FILE: &str = "flows/*.flows.csv";
/// A flow of less than this share of all patients is rounding.
const LEAST_SHARE: f64 = 1e-9;

#[derive(Serialize)]
struct PathwayMetrics<'a> {
    pathways_on_time_share: f64,
    by_setting: IndexMap<&'static str, SettingMetrics>,
    by_flow: IndexMap<usize, LegMetrics<'a>>,
    by_transfer: IndexMap<usize, LegMetrics<'a>>,
}

#[derive(Serialize)]
struct SettingMetrics {
    patients: f64,
    on_time_share: f64,
    direct_share: f64,
    flown_share: f64,
    air_transfer_share: f64,
}

/// Patients a day from a region or a hospital to a centre.
#[derive(Serialize)]
struct LegMetrics<'a> {
    from: &'a str,
    to: &'a str,
    /// `None` by ground.
    base: Option<&'a str>,
    patients: f64,
}

/// Patients by where they come from, the centre that they go to, and the base that flies them.
type LegFlows = BTreeMap<(usize, usize, Option<usize>), f64>;

pub struct Pathways<'a> {
    area: &'a Area,
    urban: Vec<bool>,
    /// For rural and urban rows: the patients, and those on time, direct, flown from the scene, and transferred by air.
    settings: [[f64; 5]; 2],
    from_regions: LegFlows,
    transfers: LegFlows,
    pub flows: Vec<Flow>,
}

impl<'a> Pathways<'a> {
    pub fn new(study: StudyData<'a>) -> Self {
        let (settings, from_regions, transfers, flows) = Default::default();
        Self { area: study.area, urban: study.area.urban_rows(study.days), settings, from_regions, transfers, flows }
    }

    /// `share` is the part of the row that its `patients` are.
    pub fn add(&mut self, row: usize, centre: usize, (patients, share): (f64, f64), route: &PricedRoute) {
        let is_flown_on = route.transfer.is_some_and(|transfer| transfer.base.is_some());
        let parts =
            [1.0, route.chance, route.transfer.is_none().into(), route.base.is_some().into(), is_flown_on.into()];
        let setting = &mut self.settings[usize::from(self.urban[row])];
        setting.iter_mut().zip(parts).for_each(|(sum, part)| *sum += patients * part);
        *self.from_regions.entry((self.area.demand[row].region as usize, centre, route.base)).or_default() += patients;
        if let Some(transfer) = route.transfer {
            *self.transfers.entry((centre, transfer.to, transfer.base)).or_default() += patients;
        }
        self.flows.push(Flow { row, centre, is_flown: route.base.is_some(), share });
    }

    pub fn metrics(&self) -> Metrics {
        let (area, total) = (self.area, |part: usize| self.settings[0][part] + self.settings[1][part]);
        let legs = |legs: &LegFlows, name: &dyn Fn(usize) -> &'a str| {
            let used = legs.iter().filter(|(_, patients)| **patients > LEAST_SHARE * total(0));
            let leg = |(&(from, to, base), &patients): (&(_, _, Option<usize>), _)| LegMetrics {
                from: name(from),
                to: area.hospital_id(to),
                base: base.map(|base| area.base_id(base)),
                patients,
            };
            used.map(leg).enumerate().collect()
        };
        let setting = |(name, is_urban): (&'static str, bool)| {
            let rows = area.demand.iter().zip(&self.urban).filter(|(row, own)| row.severe && **own == is_urban);
            let [patients, parts @ ..] = self.settings[usize::from(is_urban)];
            let [on_time_share, direct_share, flown_share, air_transfer_share] = parts.map(|part| rate(part, patients));
            let setting = SettingMetrics { patients, on_time_share, direct_share, flown_share, air_transfer_share };
            is_enough(rows.map(|(row, _)| row.weight)).1.then_some((name, setting))
        };
        metrics(PathwayMetrics {
            pathways_on_time_share: rate(total(1), total(0)),
            by_setting: [("urban", true), ("rural", false)].into_iter().filter_map(setting).collect(),
            by_flow: legs(&self.from_regions, &|region| &area.regions[region]),
            by_transfer: legs(&self.transfers, &|hospital| area.hospital_id(hospital)),
        })
    }
}

/// Writes each run's flows as a table.
pub struct FlowTables;

impl Output for FlowTables {
    fn add(&mut self, run: &mut Finished<'_>) -> Option<OwnFile> {
        let mut table = csv::Writer::from_writer(Vec::new());
        table.write_record(["leg", "from", "to", "to_name", "mode", "base", "patients_a_day"]).ok()?;
        for (leg, name) in [("scene", "by_flow"), ("transfer", "by_transfer")] {
            for flow in run.outcome.metrics.get(name)?.as_object()?.values() {
                let [from, to, base] = ["from", "to", "base"].map(|end| flow[end].as_str().unwrap_or_default());
                let to_name = run.area.hospitals.get(to).map_or("", |hospital| &hospital.name);
                let cells = [leg, from, to, to_name, if base.is_empty() { "ground" } else { "air" }, base];
                let cells = cells.map(|cell| spreadsheet_text(cell.into())).into_iter();
                table.write_record(cells.chain([format!("{:.6}", flow["patients"].as_f64()?)])).ok()?;
            }
        }
        Some(OwnFile::Bytes(FILE.replace('*', &format!("run-{}", run.run)), table.into_inner().ok()?))
    }

    fn finish(&mut self, _: &[String]) -> Option<OwnFile> {
        None
    }
}

//! `impact.csv`, and the changes of an `impact` run as the page and the summary read them.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use serde::Deserialize;
use serde_json::Value;

use super::table::write_aside;
use crate::algorithms::outcome::{Metrics, Outcome};
use crate::area::Kind;
use crate::base::error::Result;
use crate::io::store::{Spool, Target};
use crate::planning::impact::BY_CHANGE;
use crate::planning::output::Finished;

/// One entry of `metrics.by_change`.
#[derive(Clone, Debug, Deserialize)]
pub struct ScoredChange {
    #[serde(skip)]
    pub id: String,
    /// `open` or `close`.
    pub change: String,
    pub to: Kind,
    pub objective: Option<f64>,
    pub volume: f64,
    pub today_volume: f64,
    pub gained: f64,
    pub lost: f64,
    pub faster: f64,
    pub slower: f64,
    pub added_cost: Option<f64>,
    pub breaks: usize,
    /// By each other centre's id, the largest first.
    pub volume_changes: IndexMap<String, f64>,
}

/// Every change in some metrics, with a hospital's further changes after its first.
pub fn changes(metrics: &Metrics) -> Vec<ScoredChange> {
    let entries = BY_CHANGE.whole(metrics).and_then(Value::as_object).into_iter().flatten();
    let all = entries.flat_map(|(id, entry)| {
        let own = [entry].into_iter().chain(entry["others"].as_array().into_iter().flatten());
        own.filter_map(move |entry| Some(ScoredChange { id: id.clone(), ..ScoredChange::deserialize(entry).ok()? }))
    });
    all.collect()
}

/// What to say in place of a ranking, if the clock cut an `impact` run off before it had scored every change.
pub fn shortfall(outcome: &Outcome) -> Option<String> {
    BY_CHANGE.whole(&outcome.metrics)?;
    let scored = changes(&outcome.metrics).len() as u64;
    let all = match outcome.metrics.get("changes_allowed").and_then(Value::as_u64) {
        Some(allowed) => (scored < allowed).then(|| allowed.to_string())?,
        None => outcome.cut_off_by_clock.then(|| "the".to_owned())?,
    };
    Some(format!(
        "The clock stopped it after {scored} of {all} single changes, so none is ranked. Raise `solve.time_limit_s`."
    ))
}

const HEADER: [&str; 22] = [
    "run",
    "case",
    "id",
    "name",
    "city",
    "licensed_beds",
    "level",
    "change",
    "to",
    "objective",
    "today_objective",
    "volume",
    "today_volume",
    "gained",
    "lost",
    "faster",
    "slower",
    "added_cost",
    "breaks",
    "synthetic",
    "modelled_demand",
    "complete",
];

/// The cells under [`HEADER`], and each change in volume by its centre's column.
type ImpactRow = (Vec<String>, Vec<(usize, f64)>);

/// A row for each change, with a column for each centre whose volume some change moves.
pub struct ImpactTable {
    target: Target,
    centres: IndexSet<String>,
    rows: Spool<ImpactRow>,
}

impl ImpactTable {
    pub fn new(target: Target) -> Self {
        Self { centres: IndexSet::new(), rows: Spool::new(&target.path), target }
    }

    pub fn add(&mut self, run: &Finished<'_>) -> Result<()> {
        let (area, number) = (run.area, |value: Option<f64>| value.map_or_else(String::new, |value| value.to_string()));
        let (today, is_complete) = (run.outcome.objective, shortfall(&run.outcome).is_none());
        for change in changes(&run.outcome.metrics) {
            let Some(hospital) = area.hospitals.get(&change.id) else { continue };
            let ScoredChange { objective, volume, today_volume, gained, lost, faster, slower, added_cost, .. } = change;
            let mut cells = vec![
                run.run.to_string(),
                run.case.clone().unwrap_or_default(),
                change.id,
                hospital.name.clone(),
                hospital.profile.city.clone(),
                number(hospital.profile.licensed_beds),
                hospital.profile.level.to_string(),
                change.change,
                change.to.name().to_owned(),
            ];
            let counts = [volume, today_volume, gained, lost, faster, slower].map(Some);
            cells.extend([objective, today].into_iter().chain(counts).chain([added_cost]).map(number));
            cells.push(change.breaks.to_string());
            cells.extend([area.about.synthetic, area.about.modelled_demand, is_complete].map(|flag| flag.to_string()));
            let mut column = |id: &String| {
                let name = area.hospitals.get(id).map(|centre| &centre.name).filter(|&name| name != id);
                let heading =
                    name.map_or_else(|| format!("volume_change.{id}"), |name| format!("volume_change.{id} ({name})"));
                self.centres.insert_full(heading).0
            };
            self.rows.push(&(cells, change.volume_changes.iter().map(|(id, &by)| (column(id), by)).collect()))?;
        }
        Ok(())
    }

    pub fn write(self) -> Result<()> {
        if self.rows.is_empty() {
            return Ok(());
        }
        let header: Vec<&str> = HEADER.into_iter().chain(self.centres.iter().map(String::as_str)).collect();
        let whole = |(mut cells, moved): ImpactRow| {
            cells.resize(header.len(), "0".into());
            moved.into_iter().for_each(|(column, by)| cells[HEADER.len() + column] = by.to_string());
            cells
        };
        self.rows.read()?.process_results(|rows| write_aside(&self.target, &header, rows.map(whole)))??.commit()
    }
}

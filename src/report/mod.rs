//! Results as people and their programs read them: JSON, CSV, HDF5, GeoJSON, a page, and a summary for the terminal.

mod advice;
mod arrays;
mod comparisons;
mod geojson;
mod impact;
mod json;
mod page;
mod replicates;
mod summary;
mod table;
mod tornadoes;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

pub use json::read_plans;
pub use page::{Sheet, rebuild};
pub use summary::{Summary, plain_table};

use crate::algorithms::outcome::Outcome;
use crate::area::{Area, Plan};
use crate::base::error::Result;
use crate::io::store::Folder;
use crate::models::Sense;

/// What holds for a job's results as a whole.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Heading {
    /// Whether every run of the job is here.
    pub complete: bool,
    pub total_runs: usize,
    /// Whether any run's area is synthetic.
    pub synthetic: bool,
    /// Whether `import` made any run's patients.
    pub modelled_demand: bool,
    /// What a reader must know about the inputs.
    pub notes: Vec<String>,
}

/// A finished run. Its serialised form is its entry in `results.json`.
#[derive(Serialize)]
pub struct Finished<'a> {
    /// Its place in the sweep, from 0.
    pub run: usize,
    pub case: Option<&'a str>,
    pub model: &'a str,
    pub method: &'a str,
    pub seed: u64,
    /// The model's parameters, and any other key that the job sweeps.
    pub params: Map<String, Value>,
    #[serde(flatten)]
    pub outcome: Outcome,
    #[serde(skip)]
    pub area: &'a Area,
    /// Its area's place among the job's sheets.
    #[serde(skip)]
    pub sheet: usize,
    #[serde(skip)]
    pub headlines: &'a [(&'a str, &'a str)],
    #[serde(skip)]
    pub sense: Sense,
}

impl Finished<'_> {
    /// "3: today", or "Run 3".
    fn label(&self) -> String {
        self.case.map_or_else(|| format!("Run {}", self.run), |case| format!("{}: {case}", self.run))
    }

    /// "Run 3 (today)", or "Run 3".
    fn name(&self) -> String {
        self.case.map_or_else(|| format!("Run {}", self.run), |case| format!("Run {} ({case})", self.run))
    }

    fn plan(&self) -> Option<Plan> {
        self.outcome.plan.as_ref()?.resolve(self.area).ok()
    }

    /// What the metrics say of one site.
    fn site_metric(&self, table: &str, id: &str, name: &str) -> Option<&Value> {
        self.outcome.metrics.get(table)?.get(id)?.get(name)
    }
}

/// The result files of a folder, taking one run at a time. None replaces its old version until all are on the disk.
pub struct Files<'a> {
    folder: &'a Folder,
    heading: &'a Heading,
    json: json::Results,
    geojson: geojson::Plans,
    table: table::Table,
    impact: impact::ImpactTable,
    arrays: arrays::Arrays,
    tornadoes: tornadoes::Tornadoes,
    page: page::Page,
}

impl<'a> Files<'a> {
    pub fn new(folder: &'a Folder, heading: &'a Heading, sheets: Vec<Sheet>) -> Result<Self> {
        Ok(Self {
            folder,
            heading,
            json: json::Results::new(&folder.file(Folder::RESULTS), heading)?,
            geojson: geojson::Plans::new(&folder.file(Folder::MAP), heading)?,
            table: table::Table::default(),
            impact: impact::ImpactTable::default(),
            arrays: arrays::Arrays::default(),
            tornadoes: tornadoes::Tornadoes::default(),
            page: page::Page::new(folder, sheets),
        })
    }

    pub fn add(&mut self, run: &mut Finished<'_>) -> Result<()> {
        self.arrays.add(run);
        self.tornadoes.add(run, self.folder)?;
        // These are long, so results.json goes without them.
        let extra = page::Extra::take(run.sheet, &mut run.outcome);
        (run.outcome.pathways, run.outcome.scenarios) = Default::default();
        let Finished { case, model, method, params, outcome, .. } = &*run;
        self.page.add(&page::Entry { run: run.run, case: *case, model, method, params, outcome }, extra);
        self.table.add(run);
        self.impact.add(run);
        self.geojson.add(run)?;
        self.json.add(run)
    }

    pub fn commit(self, summary: &Summary) -> Result<()> {
        table::write_extra(&self.folder.file(Folder::ACROSS), &replicates::HEADER, summary.replicates.rows())?;
        table::write_extra(
            &self.folder.file(Folder::COMPARISONS),
            &comparisons::HEADER,
            summary.comparisons.rows.clone(),
        )?;
        self.impact.write(&self.folder.file(Folder::IMPACT))?;
        self.tornadoes.write(self.folder, self.heading)?;
        let [atlas, page] = self.page.write()?;
        let mut files = [
            atlas,
            page,
            self.arrays.write(&self.folder.file(Folder::ARRAYS), self.heading)?,
            self.table.write(&self.folder.file(Folder::TABLE))?,
            self.geojson.finish()?,
            self.json.finish()?,
        ];
        files.iter_mut().try_for_each(|file| file.sync())?;
        files.into_iter().try_for_each(|file| file.commit())
    }
}

//! `results.json`, written a run to a line.

use std::collections::BTreeMap;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::area::PlanIds;
use crate::base::error::{Error, Result};
use crate::io::store::{Target, TempFile, Versioned, check_format};

const FORMAT: u32 = 1;

/// What holds for a job's results as a whole.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Heading {
    /// Whether every run of the job is here.
    pub complete: bool,
    pub total_runs: usize,
    /// The runs that are here. Earlier releases did not say.
    pub finished_runs: Option<usize>,
    /// The runs that failed when they were last tried.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failed: Vec<Failure>,
    /// Whether any run's area is synthetic.
    pub synthetic: bool,
    /// Whether `import` made any run's patients.
    pub modelled_demand: bool,
    /// What a reader must know about the inputs.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    pub run: usize,
    pub id: String,
    pub cause: String,
}

impl Heading {
    /// That of a `results.json`, from its first line alone.
    pub fn read(path: &Path) -> Option<Self> {
        let mut line = String::new();
        std::io::BufRead::read_line(&mut std::io::BufReader::new(std::fs::File::open(path).ok()?), &mut line).ok()?;
        serde_json::from_str(&(line + "]}")).ok()
    }
}

/// A JSON object whose last member is a list, which is written an item at a time.
pub struct Stream {
    file: TempFile,
    is_empty: bool,
}

impl Stream {
    /// `members` must serialise as an object that is not empty.
    pub fn new(target: &Target, members: &impl Serialize, list: &str) -> Result<Self> {
        let mut file = TempFile::new(target)?;
        file.write_with(|out| {
            let object = serde_json::to_string(members)?;
            write!(out, "{},\"{list}\":[", &object[..object.len() - 1])
        })?;
        Ok(Self { file, is_empty: true })
    }

    /// Adds an item, which is JSON.
    pub fn push(&mut self, item: &str) -> Result<()> {
        let separator = if std::mem::take(&mut self.is_empty) { "\n" } else { ",\n" };
        self.file.write_with(|out| out.write_all(separator.as_bytes()).and_then(|()| out.write_all(item.as_bytes())))
    }

    pub fn finish(mut self) -> Result<TempFile> {
        self.file.write_with(|out| out.write_all(b"\n]}\n"))?;
        Ok(self.file)
    }
}

/// Starts `results.json`.
pub fn start(target: &Target, heading: &Heading) -> Result<Stream> {
    #[derive(Serialize)]
    struct Members<'a> {
        format: u32,
        #[serde(flatten)]
        heading: &'a Heading,
    }
    Stream::new(target, &Members { format: FORMAT, heading }, "runs")
}

/// Gives a run of a release before 0.3 the name of the algorithm that it ran.
fn rename_method(run: &mut Value) {
    let shares_bases = run["params"]["per_base"].as_f64().is_some_and(|most| most > 1.0);
    match run["method"].as_str() {
        Some("bpso") => run["method"] = "lns".into(),
        Some("sqe") if shares_bases => run["method"] = "sqrt".into(),
        _ => {}
    }
}

/// A `results.json`, with each run as some type.
pub fn read<Run: DeserializeOwned>(path: &Path, bytes: &[u8], remedy: &str) -> Result<(Heading, Vec<Run>)> {
    #[derive(Deserialize)]
    struct Runs<Run> {
        runs: Vec<Run>,
    }
    let not_results = |cause: serde_json::Error| {
        Error::input(format!("{}, line {}", path.display(), cause.line()), "this is not a results.json", remedy)
    };
    check_format(path, "results", serde_json::from_slice::<Versioned>(bytes).map_err(not_results)?.format, FORMAT)?;
    let heading: Heading = serde_json::from_slice(bytes).unwrap_or_default();
    let Runs { mut runs } = serde_json::from_slice(bytes).map_err(not_results)?;
    if heading.finished_runs.is_none() {
        let Runs::<Value> { runs: mut stored } = serde_json::from_slice(bytes).map_err(not_results)?;
        stored.iter_mut().for_each(rename_method);
        runs = serde_json::from_value(stored.into()).map_err(not_results)?;
    }
    Ok((heading, runs))
}

/// A run's plan, as a `results.json` has it.
#[derive(Clone, Serialize, Deserialize)]
pub struct StoredPlan {
    /// The run's id, which is empty if its release gave none.
    pub id: String,
    pub plan: Option<PlanIds>,
}

/// The plan of each run in a `results.json`, by the run's number.
pub fn read_plans(path: &Path, bytes: &[u8]) -> Result<BTreeMap<usize, StoredPlan>> {
    #[derive(Deserialize)]
    struct Run {
        run: Option<usize>,
        #[serde(default)]
        id: String,
        plan: Option<PlanIds>,
    }
    let (_, runs) = read(path, bytes, "give `plan.from` the results.json of an earlier job")?;
    let numbered = |(position, Run { run, id, plan })| (run.unwrap_or(position), StoredPlan { id, plan });
    Ok(runs.into_iter().enumerate().map(numbered).collect())
}

//! The runs of a `results.json`, as the page is rebuilt from them.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::algorithms::outcome::{Outcome, Validation};
use crate::planning::output::Purpose;

#[derive(Deserialize)]
pub struct StoredRun {
    pub run: usize,
    pub case: Option<String>,
    pub purpose: Option<Purpose>,
    pub model: String,
    pub method: String,
    pub params: Map<String, Value>,
    #[serde(flatten)]
    pub outcome: Outcome,
    pub stale: Option<String>,
}

/// Adds what releases before 0.3 did not store: each validation's verdict, and each run's purpose, which they gave only
/// at the end of its case's name.
pub fn migrate(runs: &mut [StoredRun]) {
    let cases: Vec<(usize, String)> = runs.iter().map(|one| (one.run, one.case.clone().unwrap_or_default())).collect();
    let stem = |case: &str, ending: &str| match case.strip_suffix(ending)? {
        "" => Some(String::new()),
        start => start.strip_suffix(": ").map(str::to_owned),
    };
    let mut staged = cases.iter().filter(|(_, case)| stem(case, "in stages").is_some()).map(|&(run, _)| run);
    let mut staged_run = None;
    for (one, (_, case)) in runs.iter_mut().zip(&cases) {
        one.outcome.validation = one.outcome.validation.take().map(Validation::with_verdict);
        let period = case.strip_suffix(" alone").and_then(|start| start.rsplit_once("period ")?.1.parse::<u32>().ok());
        if let Some(period) = period {
            staged_run = if period == 1 { staged.next() } else { staged_run };
            one.purpose = Some(Purpose::Period { staged_run });
        } else if stem(case, "in stages").is_some() {
            one.purpose = Some(Purpose::InStages);
        } else if let Some(own) = stem(case, "one plan for all") {
            let spanned: Vec<usize> = cases.iter().filter(|(_, case)| *case == own).map(|&(run, _)| run).collect();
            let runs = spanned.first().zip(spanned.last()).map(|(&first, &last)| first..last + 1);
            one.purpose = Some(Purpose::ForAll { runs: runs.unwrap_or_default() });
        }
    }
}

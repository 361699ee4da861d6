//! The summary across a sweep's random draws: runs that differ only in the seed, or in a draw's number, are taken together.

use indexmap::IndexMap;

use crate::models::MODELS;
use crate::numerics::statistics::margin;
use crate::planning::Sense;
use crate::planning::metric::TODAY_OBJECTIVE;
use crate::planning::output::Finished;

pub const HEADER: [&str; 9] =
    ["setting", "runs", "with_plan", "mean", "margin", "least", "most", "mean_gain", "mean_seconds"];

#[derive(Default)]
struct Draws {
    runs: usize,
    objectives: Vec<f64>,
    gains: Vec<f64>,
    seconds: f64,
}

#[derive(Default)]
pub struct Replicates {
    /// The swept keys that tell groups apart; `None` if the job sweeps no draw.
    choices: Option<Vec<String>>,
    /// By their case, and their setting in words.
    groups: IndexMap<(Option<usize>, String), Draws>,
}

impl Replicates {
    pub fn new(swept: &[String]) -> Self {
        let is_draw = |key: &String| key == "seed" || MODELS.iter().any(|model| model.draws.contains(&key.as_str()));
        let (draws, choices): (Vec<String>, Vec<String>) = swept.iter().cloned().partition(is_draw);
        Self { choices: (!draws.is_empty()).then_some(choices), groups: IndexMap::new() }
    }

    pub fn add(&mut self, run: &Finished<'_>) {
        let Some(choices) = &self.choices else { return };
        let values = choices.iter().filter_map(|key| Some(format!("{key} {}", run.params.get(key)?)));
        let case = run.case.clone().or_else(|| run.case_index.map(|index| format!("case {}", index + 1)));
        let setting: Vec<String> = case.into_iter().chain(values).collect();
        let setting = if setting.is_empty() { "all".into() } else { setting.join(", ") };
        let group = self.groups.entry((run.case_index, setting)).or_default();
        let today = TODAY_OBJECTIVE.of(&run.outcome.metrics);
        group.runs += 1;
        group.seconds += run.outcome.seconds;
        group.objectives.extend(run.outcome.objective);
        let gain =
            |(plan, today): (f64, f64)| if run.model.sense == Sense::Minimise { today - plan } else { plan - today };
        group.gains.extend(run.outcome.objective.zip(today).map(gain));
    }

    /// A row for each group of several runs, under [`HEADER`]. The margin is that of a 95% interval on the mean.
    pub fn rows(&self) -> Vec<Vec<String>> {
        let mean = |values: &[f64]| (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64);
        let row = |((_, setting), group): (&(_, String), &Draws)| {
            let (values, middle) = (|| group.objectives.iter().copied(), mean(&group.objectives));
            let margin = middle
                .and_then(|middle| margin(values().map(|value| (value - middle) / group.objectives.len() as f64)));
            let figures = [middle, margin, values().reduce(f64::min), values().reduce(f64::max), mean(&group.gains)];
            let figures = figures.map(|figure| figure.map_or_else(String::new, |figure| format!("{figure:.6}")));
            let counts = [setting.clone(), group.runs.to_string(), group.objectives.len().to_string()];
            counts.into_iter().chain(figures).chain([format!("{:.1}", group.seconds / group.runs as f64)]).collect()
        };
        self.groups.iter().filter(|(_, group)| group.runs > 1).map(row).collect()
    }
}

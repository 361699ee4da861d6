//! The job that `what-if` runs: today's network and then some changes to it, under another job's model and settings.

use itertools::Itertools;
use toml::{Table, Value};

use super::keys::{flatten, full_key, lowered};
use super::source::JobSource;
use super::sweep::ParsedJob;
use crate::base::error::Result;
use crate::base::text::printable;

/// What says which plans a job seeks, and not how plans are scored.
const LEFT_OUT: [&str; 8] =
    ["method", "plan", "sweep", "sample", "stages", "robust", "solve.start", "solve.alternatives"];

fn is_left_out(key: &str) -> bool {
    LEFT_OUT.iter().any(|name| key.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('.')))
}

impl JobSource {
    /// `changes` has keys of `[plan]`, each with its sites and the words for it. A job's only case counts as its settings.
    /// Of several, the first gives the model if nothing else does.
    pub fn what_if(self, changes: &[(&str, &[String], &str)]) -> Result<Self> {
        let model = ParsedJob::parse(&self)?.run(0).settings.get("model").map(|setting| setting.value.clone());
        let mut file = lowered(self.text.trim_start_matches('\u{feff}').parse().unwrap_or_default());
        let cases: Vec<Table> = file.remove("case").and_then(|cases| cases.try_into().ok()).unwrap_or_default();
        let own = cases
            .into_iter()
            .exactly_one()
            .map(flatten)
            .unwrap_or_default()
            .into_iter()
            .filter(|(key, _)| key != "name");
        let mut job = Table::new();
        for (key, value) in flatten(file).into_iter().chain(own.map(|(key, value)| (full_key(&key), value))) {
            match key.split_once('.') {
                _ if is_left_out(&key) => {}
                Some((section, name)) => {
                    let section = job.entry(section).or_insert(Table::new().into()).as_table_mut();
                    section.map(|section| section.insert(name.into(), value));
                }
                None => _ = job.insert(key, value),
            }
        }
        model.map(|model| job.entry("model").or_insert(model));
        let changes = changes.iter().filter(|(_, sites, _)| !sites.is_empty());
        let plan: Table =
            changes.clone().map(|&(key, sites, _)| (key.to_owned(), Value::from(sites.to_vec()))).collect();
        let cases = [
            toml::toml! { name = "today" method = "evaluate" },
            toml::toml! { name = "what if" method = "evaluate" plan = plan },
        ];
        job.insert("case".into(), cases.to_vec().into());
        let question = changes.map(|(_, sites, words)| words.replace("{}", &sites.join(" and "))).join(", and ");
        let source = Self::of_values(self.path, &job)?;
        Ok(Self {
            text: format!("# What if {}?\n{}", printable(&question), source.text),
            overrides: self.overrides,
            ..source
        })
    }
}

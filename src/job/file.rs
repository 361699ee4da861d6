//! Turns TOML and `--set` into settings under their full keys, remembering the line of each.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::sweep::{Case, Job};
use crate::base::error::{Error, Fault, Faults, Result};
use crate::base::settings::{Setting, Settings};
use crate::base::text::{nearest, quoted};
use crate::models::{Model, designs};

const TOP_KEYS: [&str; 3] = ["model", "method", "seed"];
const SECTIONS: [&str; 7] = ["area", "travel", "params", "solve", "plan", "validation", "robust"];

const CRITERION: &str = "robust.criterion";
/// A larger sweep is refused.
const MOST_RUNS: usize = 1_000_000;

/// A job as the user gave it. Every rank parses the same one.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct JobSource {
    pub path: PathBuf,
    pub text: String,
    /// Each `--set KEY=VALUE`.
    pub overrides: Vec<String>,
}

impl JobSource {
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::unreadable(path, cause))?;
        let text = String::from_utf8(bytes)
            .map_err(|_| Error::input(path.display(), "this is not UTF-8 text", "save the job as UTF-8"))?;
        Ok(Self { path: path.to_owned(), text, overrides: overrides.to_vec() })
    }
}

impl Job {
    pub fn parse(source: &JobSource) -> Result<Self> {
        let mut job = parse(source)?;
        let runs = job.sweep.values().fold(job.cases.len() as f64, |runs, values| runs * values.len() as f64);
        if runs > MOST_RUNS as f64 {
            let cause = format!("the cases and sweep make {runs} runs, over the limit of {MOST_RUNS}");
            return Err(Error::input(&job.name, cause, "sweep fewer values, or split the job"));
        }
        job.robust = job.robust_cases()?;
        Ok(job)
    }

    /// The cases that have a `robust.criterion` and design their plans.
    fn robust_cases(&self) -> Result<Vec<usize>> {
        let first_runs = (0..self.cases.len()).map(|case| self.run(case * self.sweep_size()).settings);
        let asking: Vec<_> = first_runs.enumerate().filter(|(_, settings)| settings.contains_key(CRITERION)).collect();
        let Some(place) = asking.first().map(|(_, settings)| settings[CRITERION].origin.clone()) else {
            return Ok(Vec::new());
        };
        let is_designed = |settings: &Settings| {
            let text = |key: &str| settings.get(key)?.value.as_str();
            let method = text("method").or_else(|| Some(Model::named(text("model")?)?.methods[0]));
            method.is_none_or(|method| designs(&method.trim().to_lowercase()))
        };
        let cases: Vec<usize> =
            asking.iter().filter(|(_, settings)| is_designed(settings)).map(|&(case, _)| case).collect();
        let (cause, remedy) = match () {
            () if self.sweep.contains_key(CRITERION) => {
                ("`robust.criterion` is swept", "give each criterion a [[case]]")
            }
            () if self.sweep_size() < 2 => {
                ("[robust] has no sweep to plan over", "add a [sweep] with at least two values")
            }
            () if cases.is_empty() => {
                ("[robust] needs a method that designs plans", "choose another `method`, or take [robust] out")
            }
            () => return Ok(cases),
        };
        Err(Error::input(place, cause, remedy))
    }
}

fn parse(source: &JobSource) -> Result<Job> {
    let name = source.path.display().to_string();
    let text = source.text.trim_start_matches('\u{feff}');
    let line_starts: Vec<usize> = text.match_indices('\n').map(|(at, _)| at + 1).collect();
    let place = |offset: usize| format!("{name}, line {}", line_starts.partition_point(|&start| start <= offset) + 1);
    let not_toml = |error: toml::de::Error| {
        let at = error.span().map_or_else(|| name.clone(), |span| place(span.start));
        Error::input(at, format!("this is not valid TOML: {}", error.message()), "mend the line; text needs quotes")
    };
    let table: Table = text.parse().map_err(not_toml)?;
    let mut offsets = HashMap::new();
    find_offsets(DeTable::parse(text).map_err(not_toml)?.get_ref(), "", &mut offsets);
    let origin =
        |path: &str| Arc::from(offsets.get(&path.to_lowercase()).map_or_else(|| name.clone(), |&offset| place(offset)));

    let mut reader = Reader::default();
    for (key, value) in table {
        reader.top_level(&key.to_lowercase(), value, &origin);
    }
    for text in &source.overrides {
        reader.set(text);
    }
    reader.check_cases_against_sweep();
    let Reader { base, mut cases, sweep, mut faults } = reader;
    faults.check()?;
    if cases.is_empty() {
        cases.push(Case::default());
    }
    let dir = source.path.parent().map(Into::into).unwrap_or_default();
    Ok(Job { name, dir, base, cases, sweep, robust: Vec::new() })
}

/// Notes where each key stands, by a path such as `params.access_min` or `case.0.name`.
fn find_offsets(table: &DeTable<'_>, prefix: &str, offsets: &mut HashMap<String, usize>) {
    for (key, value) in table {
        let path = format!("{prefix}{}", key.get_ref()).to_lowercase();
        match value.get_ref() {
            DeValue::Table(inner) => find_offsets(inner, &format!("{path}."), offsets),
            DeValue::Array(items) if path == "case" => {
                for (index, inner) in items.iter().filter_map(|item| item.get_ref().as_table()).enumerate() {
                    find_offsets(inner, &format!("case.{index}."), offsets);
                }
            }
            _ => {}
        }
        offsets.insert(path, key.span().start);
    }
}

/// In a case, a sweep or `--set`, a bare key is a parameter.
fn full_key(key: &str) -> String {
    if key.contains('.') || TOP_KEYS.contains(&key) { key.to_owned() } else { format!("params.{key}") }
}

/// Keys may be in any letter case.
fn lowered(table: Table) -> Table {
    table.into_iter().map(|(key, value)| (key.to_lowercase(), value)).collect()
}

/// The entries of a table as written, with those of a section inside it under `section.key`.
fn flatten(table: Table) -> Vec<(String, Value)> {
    let entries = lowered(table).into_iter().flat_map(|(key, value)| match value {
        Value::Table(inner) if SECTIONS.contains(&key.as_str()) => {
            lowered(inner).into_iter().map(|(name, value)| (format!("{key}.{name}"), value)).collect()
        }
        value => vec![(key, value)],
    });
    entries.collect()
}

#[derive(Default)]
struct Reader {
    base: Settings,
    cases: Vec<Case>,
    sweep: IndexMap<String, Vec<Setting>>,
    faults: Faults,
}

impl Reader {
    fn top_level(&mut self, key: &str, value: Value, origin: &dyn Fn(&str) -> Arc<str>) {
        match (key, value) {
            ("sweep", Value::Table(table)) => {
                for (key, value) in flatten(table) {
                    let origin = origin(&format!("sweep.{key}"));
                    if self.sweep.contains_key(&full_key(&key)) {
                        self.faults.push(Fault::new(&origin, format!("{} is swept twice", quoted(&key)), "keep one"));
                    }
                    self.sweep_over(&key, Setting::new(value, origin));
                }
            }
            ("case", Value::Array(items)) if items.iter().all(Value::is_table) => {
                for table in items.into_iter().filter_map(|item| item.try_into().ok()) {
                    self.case(table, origin);
                }
            }
            ("case", _) => {
                self.faults.push(Fault::new(origin(key), "`case` is not a list", "start each case with [[case]]"))
            }
            (section, Value::Table(table)) if SECTIONS.contains(&section) => {
                let mut table = lowered(table);
                // These two sections ask for something just by being there.
                match section {
                    "robust" => _ = table.entry("criterion").or_insert("regret".into()),
                    "validation" if table.is_empty() => _ = table.insert("resamples".into(), 50.into()),
                    _ => {}
                }
                for (name, value) in table {
                    let key = format!("{section}.{name}");
                    self.base.insert(key.clone(), Setting::new(value, origin(&key)));
                }
            }
            (section, _) if SECTIONS.contains(&section) || section == "sweep" => {
                let remedy = format!("write [{section}] on a line of its own, and its keys below");
                self.faults.push(Fault::new(origin(key), format!("`{section}` is a section, not a key"), remedy));
            }
            (_, Value::Table(_) | Value::Array(_)) if !TOP_KEYS.contains(&key) => {
                let near = nearest(key, SECTIONS.into_iter().chain(["sweep", "case"])).unwrap_or_default();
                let remedy = format!("take it out, or did you mean `{near}`?");
                self.faults.push(Fault::new(origin(key), format!("unknown key {}", quoted(key)), remedy));
            }
            (_, value) => drop(self.base.insert(key.to_owned(), Setting::new(value, origin(key)))),
        }
    }

    fn case(&mut self, table: Table, origin: &dyn Fn(&str) -> Arc<str>) {
        let mut case = Case::default();
        for (key, value) in flatten(table) {
            let origin = origin(&format!("case.{}.{key}", self.cases.len()));
            if key == "name" {
                case.name = Some(value.as_str().map_or_else(|| value.to_string(), str::to_owned));
            } else {
                case.settings.insert(full_key(&key), Setting::new(value, origin));
            }
        }
        self.cases.push(case);
    }

    fn sweep_over(&mut self, key: &str, Setting { value, origin, is_override }: Setting) {
        match value {
            Value::Array(values) if !values.is_empty() => {
                let values = values.into_iter().map(|value| Setting { value, origin: origin.clone(), is_override });
                self.sweep.insert(full_key(key), values.collect());
            }
            _ => {
                let cause = format!("the sweep gives {} no list of values", quoted(key));
                self.faults.push(Fault::new(origin, cause, "give at least one, in brackets, such as [15, 30]"));
            }
        }
    }

    /// Applies one `--set`. It narrows a swept key to the one value; a case's own value stands.
    fn set(&mut self, text: &str) {
        let origin: Arc<str> = format!("--set {}", crate::base::text::printable(text)).into();
        let Some((key, value)) = text.split_once('=') else {
            return self.faults.push(Fault::new(origin, "no `=`", "write KEY=VALUE, such as params.access_min=45"));
        };
        let (typed, value) = (key.trim().replace('"', ""), value.trim());
        let key = typed.to_ascii_lowercase();
        // A whole section means what its keys would, one by one.
        if let (true, Ok(Value::Table(table))) = (SECTIONS.contains(&&*key) || key == "sweep", value.parse()) {
            return flatten(table).into_iter().for_each(|(name, value)| self.set(&format!("{key}.{name}={value}")));
        }
        let paths = [
            "area.dir",
            "area.hospitals",
            "area.demand",
            "area.bases",
            "travel.cache",
            "travel.ground_minutes",
            "plan.from",
            "travel.hospital_minutes",
            "validation.demand",
        ];
        let in_table = |table: &'static str| {
            Some((table, &typed[typed.len() - key.strip_prefix(table)?.strip_prefix('.')?.len()..]))
        };
        let entry = in_table("area.columns").or_else(|| in_table("area.sheets"));
        let is_path = paths.contains(&&*key) || entry.is_some();
        let entry = entry.or_else(|| in_table("travel.road_kmh")).or_else(|| in_table("plan.helicopters"));
        let value = match value.parse::<Value>() {
            Ok(parsed) if parsed.is_str() || parsed.is_table() || !is_path => parsed,
            _ => value.into(),
        };
        if let Some((table, name)) = entry {
            let mut entries =
                self.base.get(table).and_then(|given| given.value.as_table()).cloned().unwrap_or_default();
            entries.retain(|known, _| known != name && !known.starts_with(&format!("{name}.")));
            entries.insert(name.into(), value);
            return drop(self.base.insert(table.into(), Setting::new(entries.into(), origin)));
        }
        let setting = Setting { value, origin, is_override: true };
        if let Some(key) = key.strip_prefix("sweep.") {
            return self.sweep_over(key, setting);
        }
        let key = full_key(&key);
        if let Some(values) = self.sweep.get_mut(&key) {
            *values = vec![setting.clone()];
        }
        self.base.insert(key, setting);
    }

    fn check_cases_against_sweep(&mut self) {
        for (key, setting) in self.cases.iter().flat_map(|case| &case.settings) {
            if let Some(values) = self.sweep.get(key) {
                let cause = format!("{} is set by a case and also swept ({})", quoted(key), values[0].origin);
                self.faults.push(Fault::new(&setting.origin, cause, "take it out of the case or out of the sweep"));
            }
        }
    }
}

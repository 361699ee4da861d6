//! Turns TOML and `--set` into settings under their full keys, remembering the line of each.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;
use itertools::Itertools;
use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use super::keys::{MOST_RUNS, SECTIONS, TOP_KEYS, flatten, full_key, lowered};
use super::sample::Design;
use super::source::JobSource;
use super::sweep::{Case, ParsedJob};
use crate::base::error::{Error, Fault, Faults, Result};
use crate::base::settings::{Setting, Settings};
use crate::base::text::{nearest, quoted};
use crate::planning::{Model, Role};

const CRITERION: &str = "robust.criterion";
/// The keys of `[stages]` that are about the periods together. Every other key there has a value for each period.
const STAGE_KEYS: [&str; 3] = ["stages.weights", "stages.names", "stages.max_solves"];
const MOST_PERIODS: usize = 50;

impl ParsedJob {
    pub fn parse(source: &JobSource) -> Result<Self> {
        let mut job = parse(source)?;
        let runs = job
            .sweep
            .values()
            .fold((job.cases.len() * job.periods().max(1) * job.sample_size()) as f64, |runs, values| {
                runs * values.len() as f64
            });
        if runs > MOST_RUNS as f64 {
            let cause = format!(
                "the {} make {runs} runs, over the limit of {MOST_RUNS}",
                if job.sample.is_some() { "cases, sweep and sample" } else { "cases and sweep" }
            );
            return Err(Error::input(&job.name, cause, "sweep fewer values, or split the job"));
        }
        job.joint = job.joint_cases()?;
        let differs = |key: &&String| {
            !job.cases
                .iter()
                .map(|case| case.settings.get(*key).or(job.base.get(*key)).map(|setting| &setting.value))
                .all_equal()
        };
        job.case_keys =
            job.cases.iter().flat_map(|case| case.settings.keys()).unique().filter(differs).cloned().collect();
        Ok(job)
    }

    /// The cases that have `[stages]` or a `robust.criterion`, and design their plans.
    fn joint_cases(&self) -> Result<Vec<usize>> {
        let (is_staged, first_runs) =
            (self.periods() > 0, (0..self.cases.len()).map(|case| self.run(case * self.case_size()).settings));
        let key = if is_staged { STAGE_KEYS[0] } else { CRITERION };
        let asking: Vec<_> = first_runs.enumerate().filter(|(_, settings)| settings.contains_key(key)).collect();
        let Some(place) = asking.first().map(|(_, settings)| settings[key].origin.clone()) else {
            return Ok(Vec::new());
        };
        let is_designed = |settings: &Settings| {
            let text = |key: &str| settings.get(key)?.value.as_str();
            // An unknown model or method is refused later, with its own remedy.
            let method = || {
                Model::named(text("model")?)
                    .and_then(|model| text("method").map_or(model.methods.first(), |name| model.method(name)))
            };
            method().is_none_or(|method| method.role == Role::Design)
        };
        let cases: Vec<usize> =
            asking.iter().filter(|(_, settings)| is_designed(settings)).map(|&(case, _)| case).collect();
        let (cause, remedy) = match () {
            () if is_staged && asking.iter().any(|(_, settings)| settings.contains_key(CRITERION)) => {
                ("the job has both [stages] and [robust]", "keep one")
            }
            () if is_staged && cases.is_empty() => {
                ("[stages] needs a method that designs plans", "choose another `method`, or sweep those keys instead")
            }
            () if self.sweep.contains_key(CRITERION) => {
                ("`robust.criterion` is swept", "give each criterion a [[case]]")
            }
            () if self.case_size() < 2 => {
                ("[robust] has no sweep to plan over", "add a [sweep] with at least two values, or a [sample]")
            }
            () if cases.is_empty() => {
                ("[robust] needs a method that designs plans", "choose another `method`, or take [robust] out")
            }
            () => return Ok(cases),
        };
        Err(Error::input(place, cause, remedy))
    }
}

fn parse(source: &JobSource) -> Result<ParsedJob> {
    let name = source.path.display().to_string();
    let text = source.text.trim_start_matches('\u{feff}');
    let line_starts: Vec<usize> = text.match_indices('\n').map(|(at, _)| at + 1).collect();
    let place = |offset: usize| format!("{name}, line {}", line_starts.partition_point(|&start| start <= offset) + 1);
    let not_toml = |error: toml::de::Error| {
        let at = error.span().map_or_else(|| name.clone(), |span| place(span.start));
        Error::input(at, format!("this is not valid TOML: {}", error.message()), "mend the line; text needs quotes")
    };
    let mut offsets = HashMap::new();
    let table: Table = match &source.values {
        Some(values) => values.clone(),
        None => {
            find_offsets(DeTable::parse(text).map_err(not_toml)?.get_ref(), "", &mut offsets);
            text.parse().map_err(not_toml)?
        }
    };
    let origin =
        |path: &str| Arc::from(offsets.get(&path.to_lowercase()).map_or_else(|| name.clone(), |&offset| place(offset)));

    let mut reader = Reader::default();
    for (key, value) in table {
        reader.top_level(&key.to_lowercase(), value, &origin);
    }
    for text in &source.overrides {
        reader.set(text);
    }
    let stages = reader.take_stages();
    let sample = reader.faults.absorb(Design::take(&mut reader.base, source, &name))?.flatten();
    reader.check_each_key_varies_once(&stages, sample.as_ref());
    let Reader { base, mut cases, sweep, mut faults } = reader;
    faults.check()?;
    if cases.is_empty() {
        cases.push(Case::default());
    }
    let dir = source.path.parent().map(Into::into).unwrap_or_default();
    Ok(ParsedJob { name, dir, base, cases, sweep, sample, stages, joint: Vec::new(), case_keys: Vec::new() })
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
                // These sections ask for something just by being there.
                match section {
                    "robust" => _ = table.entry("criterion").or_insert("regret".into()),
                    "validation" if table.is_empty() => _ = table.insert("resamples".into(), 50.into()),
                    "sample" if table.is_empty() => _ = table.insert("ranges".into(), Table::new().into()),
                    "stages" => table = flatten(table).into_iter().collect(),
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

    fn sweep_over(&mut self, key: &str, Setting { value, origin, is_override, drawn }: Setting) {
        match value {
            Value::Table(range) => match super::range::values(&lowered(range), MOST_RUNS) {
                Ok(values) => self.sweep_over(key, Setting { value: values.into(), origin, is_override, drawn }),
                Err(cause) => {
                    let remedy = "give a list, or a range such as { from = 10, to = 25, step = 5 }";
                    self.faults.push(Fault::new(origin, format!("the sweep gives {} {cause}", quoted(key)), remedy));
                }
            },
            Value::Array(values) if !values.is_empty() => {
                let values =
                    values.into_iter().map(|value| Setting { value, origin: origin.clone(), is_override, drawn });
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
            "sample.file",
            "solve.start.from",
            "travel.hospital_minutes",
            "validation.demand",
        ];
        let in_table = |table: &'static str| {
            Some((table, &typed[typed.len() - key.strip_prefix(table)?.strip_prefix('.')?.len()..]))
        };
        let entry = in_table("area.columns").or_else(|| in_table("area.sheets"));
        // A run's id may happen to look like a number.
        let is_path = paths.contains(&&*key) || entry.is_some() || (key.ends_with(".run") && value.len() > 20);
        let entry = entry.or_else(|| {
            ["travel.road_kmh", "plan.helicopters", "sample.ranges", "solve.start"].into_iter().find_map(in_table)
        });
        let value = match value.parse::<Value>() {
            Ok(parsed) if parsed.is_str() || parsed.is_table() || !is_path => parsed,
            _ => value.into(),
        };
        if let Some((table, name)) = entry {
            let mut entries =
                self.base.get(table).and_then(|given| given.value.as_table()).cloned().unwrap_or_default();
            entries.retain(|known, _| known != name && !known.starts_with(&format!("{name}.")));
            entries.insert(name.into(), value);
            return drop(
                self.base.insert(table.into(), Setting { is_override: true, ..Setting::new(entries.into(), origin) }),
            );
        }
        let setting = Setting { is_override: true, ..Setting::new(value, origin) };
        if let Some(key) = key.strip_prefix("sweep.") {
            return self.sweep_over(key, setting);
        }
        let key = full_key(&key);
        // It holds in every period too.
        self.base.retain(|known, _| known.strip_prefix("stages.").is_none_or(|staged| full_key(staged) != key));
        if let Some(values) = self.sweep.get_mut(&key) {
            *values = vec![setting.clone()];
        }
        self.base.insert(key, setting);
    }

    /// Takes out of the settings the keys that have a value for each period. A job with any has `stages.weights`.
    fn take_stages(&mut self) -> IndexMap<String, Vec<Setting>> {
        let own: Vec<String> = self.base.keys().filter(|key| key.starts_with("stages.")).cloned().collect();
        let Some(place) = own.first().map(|key| self.base[key].origin.clone()) else { return IndexMap::new() };
        let mut stages: IndexMap<String, Vec<Setting>> = IndexMap::new();
        for staged in own.iter().filter(|key| !STAGE_KEYS.contains(&key.as_str())) {
            let (key, setting) = (full_key(&staged["stages.".len()..]), self.base[staged].clone());
            self.base.retain(|known, _| known != staged);
            let (values, periods) =
                (setting.value.as_array().cloned().unwrap_or_default(), stages.values().next().map(Vec::len));
            let (cause, remedy) = match periods {
                _ if !(2..=MOST_PERIODS).contains(&values.len()) => (
                    format!("no list of 2 to {MOST_PERIODS} values"),
                    "give one for each period, such as [1, 2, 3]".into(),
                ),
                Some(periods) if periods != values.len() => {
                    (format!("{} values", values.len()), format!("give {periods}, as for its other keys"))
                }
                _ => {
                    stages.insert(key, values.into_iter().map(|value| Setting { value, ..setting.clone() }).collect());
                    continue;
                }
            };
            self.faults.push(Fault::new(setting.origin, format!("[stages] gives {} {cause}", quoted(&key)), remedy));
        }
        match stages.values().next().map(Vec::len) {
            Some(periods) => {
                _ = self.base.entry(STAGE_KEYS[0].into()).or_insert(Setting::new(vec![1; periods].into(), place))
            }
            None if own.iter().all(|key| STAGE_KEYS.contains(&key.as_str())) => {
                let remedy = "give a limit or a budget for each, such as `max_openings = [1, 2, 3]`";
                self.faults.push(Fault::new(place, "[stages] has no periods", remedy));
            }
            None => {}
        }
        stages
    }

    fn check_each_key_varies_once(&mut self, stages: &IndexMap<String, Vec<Setting>>, sample: Option<&Design>) {
        let of_cases = || self.cases.iter().flat_map(|case| &case.settings);
        if let Some(Design { keys, origin, .. }) = sample {
            let swept = self.sweep.iter().map(|(key, values)| (key, &values[0], "swept"));
            let varied = swept.chain(of_cases().map(|(key, setting)| (key, setting, "set by a case")));
            for (key, setting, how) in varied.filter(|it| keys.contains(it.0)) {
                let cause = format!("{} is sampled and also {how} ({})", quoted(key), setting.origin);
                self.faults.push(Fault::new(origin, cause, "take it out of one of them"));
            }
            if !stages.is_empty() {
                self.faults.push(Fault::new(origin, "the job has both [stages] and [sample]", "keep one"));
            }
        }
        for (key, setting) in of_cases() {
            if let Some(values) = self.sweep.get(key) {
                let cause = format!("{} is set by a case and also swept ({})", quoted(key), values[0].origin);
                self.faults.push(Fault::new(&setting.origin, cause, "take it out of the case or out of the sweep"));
            }
        }
        for (key, setting) in of_cases().chain(self.sweep.iter().map(|(key, values)| (key, &values[0]))) {
            if let Some(values) = stages.get(key) {
                let cause = format!("{} also has a value for each period ({})", quoted(key), values[0].origin);
                self.faults.push(Fault::new(&setting.origin, cause, "take it out of here or out of [stages]"));
            }
        }
    }
}

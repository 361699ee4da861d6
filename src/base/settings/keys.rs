//! Reads a run's keys by name. The reader notes every key asked for, so the same calls give the defaults, the list of
//! known keys and the resolved job. A bad value is noted and replaced by its default, so all faults show at once.

use std::fmt;

use indexmap::IndexMap;
use serde_json::Value as Json;
use toml::Value;

use super::declaration::{Key, Range, Shape};
use super::setting::{Draw, Setting, Settings};
use crate::base::error::{Fault, FaultKind, Faults, Result};
use crate::base::text::{is_alike, nearest, quoted, some_of};

/// A key that was read.
#[derive(Clone, Debug)]
pub struct Read {
    pub key: &'static Key,
    pub shape: Shape,
    /// The value in force.
    pub value: Json,
    is_default: bool,
}

/// Every key that was read, by its name.
#[derive(Clone, Debug, Default)]
pub struct Resolved(IndexMap<&'static str, Read>);

impl Resolved {
    pub fn get(&self, key: &str) -> Option<&Json> {
        self.0.get(key).map(|read| &read.value)
    }

    pub fn all(&self) -> impl Iterator<Item = (&str, &Json)> {
        self.those(|_| true)
    }

    /// The keys that are at their defaults.
    pub fn defaults(&self) -> impl Iterator<Item = (&str, &Json)> {
        self.those(|read| read.is_default)
    }

    /// The keys whose value is not their default. A key that a later release adds is not among them, so they identify
    /// a run across releases.
    pub fn chosen(&self) -> impl Iterator<Item = (&str, &Json)> {
        self.those(|read| !read.is_default)
    }

    fn those(&self, is_wanted: fn(&Read) -> bool) -> impl Iterator<Item = (&str, &Json)> {
        self.0.values().filter(move |read| is_wanted(read)).map(|read| (read.key.name, &read.value))
    }
}

pub struct Keys<'a> {
    job: &'a str,
    settings: &'a Settings,
    resolved: Resolved,
    faults: Faults,
}

impl<'a> Keys<'a> {
    /// `job` names the job file, for faults in keys that it leaves out.
    pub fn new(job: &'a str, settings: &'a Settings) -> Self {
        Self { job, settings, resolved: Resolved::default(), faults: Faults::default() }
    }

    pub fn given(&self, key: &str) -> Option<&'a Setting> {
        self.settings.get(key)
    }

    pub fn read_so_far(&self) -> impl Iterator<Item = &Read> {
        self.resolved.0.values()
    }

    pub fn was_read(&self, key: &str) -> bool {
        self.resolved.0.contains_key(key)
    }

    /// Puts a key that the job sets in the run's identity, even at its default. A key whose default has changed needs this,
    /// so that a job which sets it names the same runs as before.
    pub fn count_as_chosen(&mut self, key: &str) {
        if let Some(read) = self.resolved.0.get_mut(key).filter(|_| self.settings.contains_key(key)) {
            read.is_default = false;
        }
    }

    /// Where a key was set.
    pub fn place(&self, key: &str) -> &'a str {
        self.given(key).map_or(self.job, |setting| &setting.origin)
    }

    /// Notes a fault at the place where `key` was set.
    pub fn refuse(&mut self, key: &str, cause: impl Into<String>, remedy: impl Into<String>) {
        self.faults.push(Fault::new(self.place(key), cause, remedy));
    }

    fn refuse_as(&mut self, kind: FaultKind, key: &str, cause: String, remedy: impl Into<String>) {
        self.faults.push(Fault { kind, ..Fault::new(self.place(key), cause, remedy) });
    }

    fn refuse_unknown(&mut self, key: &str, remedy: String) {
        self.refuse_as(FaultKind::UnknownKey, key, format!("unknown key {}", quoted(key)), remedy);
    }

    /// Notes that a key is missing, and points to a key that may be its misspelling.
    pub fn require(&mut self, key: &str, remedy: &str) {
        let similar = self.settings.keys().find(|other| strsim::damerau_levenshtein(other, key) <= 2);
        match similar {
            Some(other) => self.refuse_unknown(other, format!("did you mean `{key}`?")),
            None => self.refuse(key, format!("`{key}` is missing"), remedy),
        }
    }

    /// Notes a fault that lies elsewhere, such as in a table.
    pub fn note(&mut self, fault: Fault) {
        self.faults.push(fault);
    }

    /// The value that a sample drew for a key, unless the key cannot take all of its range.
    fn drawn_value(&mut self, key: &str, shape: &Shape, draw: Draw, drawn: &Value) -> Option<Value> {
        let (range, is_whole) = match *shape {
            Shape::Number(range) | Shape::Limit(range) => (range, false),
            Shape::Whole(range) | Shape::WholeLimit(range) => (range, true),
            _ => {
                self.refuse(key, format!("`{key}` is sampled, and is not a number"), "sweep it, or give it cases");
                return None;
            }
        };
        let [low, high] = draw.ends;
        if low < range.least || high > range.most || (is_whole && (low.fract(), high.fract()) != (0.0, 0.0)) {
            let remedy = format!("give two {}numbers {range}", if is_whole { "whole " } else { "" });
            self.refuse_as(FaultKind::InvalidValue, key, format!("`{key}` cannot range from {low} to {high}"), remedy);
            return None;
        }
        Some(if is_whole { draw.whole().into() } else { drawn.clone() })
    }

    /// Reads a key with `parse`, which gives `None` for a value that is not `expected`.
    pub fn read<T: PartialEq>(
        &mut self,
        key: &'static Key,
        shape: Shape,
        default: T,
        expected: impl fmt::Display,
        parse: impl FnOnce(&Value) -> Option<T>,
        show: impl FnOnce(&T) -> Json,
    ) -> T {
        let given = self.given(key).and_then(|setting| {
            if let Some(draw) = setting.drawn {
                return parse(&self.drawn_value(key, &shape, draw, &setting.value)?);
            }
            let parsed = parse(&setting.value);
            if parsed.is_none() {
                let cause = format!("`{key}` cannot be {}", quoted(&setting.value.to_string()));
                self.refuse_as(FaultKind::InvalidValue, key, cause, format!("give {expected}"));
            }
            parsed
        });
        let is_default = given.as_ref().is_none_or(|value| *value == default);
        let value = given.unwrap_or(default);
        self.resolved.0.insert(key.name, Read { key, shape, value: show(&value), is_default });
        value
    }

    pub fn number(&mut self, key: &'static Key, default: f64, range: Range) -> f64 {
        self.read(
            key,
            Shape::Number(range),
            default,
            format_args!("a number {range}"),
            |value| number(value, range),
            |&x| json_number(x),
        )
    }

    pub fn whole(&mut self, key: &'static Key, default: u64, range: Range) -> u64 {
        self.read(
            key,
            Shape::Whole(range),
            default,
            format_args!("a whole number {range}"),
            |value| whole(value, range),
            |&n| n.into(),
        )
    }

    /// A number that may be left out. `inf` leaves it out too, so that a sweep can lift a limit.
    pub fn limit(&mut self, key: &'static Key, range: Range) -> Option<f64> {
        self.limit_or(key, None, range)
    }

    /// A limit with a default, which `inf` lifts.
    pub fn limit_or(&mut self, key: &'static Key, default: Option<f64>, range: Range) -> Option<f64> {
        let parse = |value: &Value| if is_infinite(value) { Some(None) } else { number(value, range).map(Some) };
        self.read(key, Shape::Limit(range), default, format_args!("a number {range}"), parse, |x| {
            x.map_or(Json::Null, json_number)
        })
    }

    /// A whole number that may be left out, or be `inf`.
    pub fn whole_limit(&mut self, key: &'static Key, range: Range) -> Option<u64> {
        self.whole_limit_or(key, None, range)
    }

    /// A whole limit with a default, which `inf` lifts.
    pub fn whole_limit_or(&mut self, key: &'static Key, default: Option<u64>, range: Range) -> Option<u64> {
        let parse = |value: &Value| if is_infinite(value) { Some(None) } else { whole(value, range).map(Some) };
        self.read(key, Shape::WholeLimit(range), default, format_args!("a whole number {range}"), parse, |&n| n.into())
    }

    pub fn flag(&mut self, key: &'static Key, default: bool) -> bool {
        let parse = |value: &Value| value.as_bool().or_else(|| value.as_str()?.trim().to_lowercase().parse().ok());
        self.read(key, Shape::Flag, default, "true or false", parse, |&flag| flag.into())
    }

    /// A list of three numbers, which may be left out.
    pub fn triple(&mut self, key: &'static Key, default: Option<[f64; 3]>, range: Range) -> Option<[f64; 3]> {
        let parse = |value: &Value| {
            let numbers: Vec<f64> = value.as_array()?.iter().map(|item| number(item, range)).collect::<Option<_>>()?;
            numbers.try_into().ok().map(Some)
        };
        let show = |numbers: &Option<[f64; 3]>| {
            numbers.map_or(Json::Null, |numbers| numbers.into_iter().map(json_number).collect())
        };
        self.read(
            key,
            Shape::Triple(range),
            default,
            format_args!("a list of three numbers, each {range}"),
            parse,
            show,
        )
    }

    pub fn text(&mut self, key: &'static Key) -> Option<String> {
        let parse = |value: &Value| value.as_str().map(|text| Some(text.to_owned()));
        self.read(key, Shape::Text, None, "text in quotes", parse, |text| text.clone().into())
    }

    /// A file's name, or a list of them.
    pub fn files(&mut self, key: &'static Key, expected: &str) -> Vec<String> {
        let parse = |value: &Value| {
            let files = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            files.iter().map(|file| file.as_str().map(str::to_owned)).collect::<Option<Vec<_>>>()
        };
        self.read(key, Shape::Files, Vec::new(), expected, parse, |files| {
            Some(files.clone()).filter(|files| !files.is_empty()).into()
        })
    }

    /// One of the key's own words.
    pub fn choice(&mut self, key: &'static Key) -> &'static str {
        self.one_of(key, &key.words.iter().map(|&(word, _)| word).collect::<Vec<_>>())
    }

    /// One of some words, in any letter case; the first is the default.
    pub fn one_of(&mut self, key: &'static Key, words: &[&'static str]) -> &'static str {
        let parse =
            |value: &Value| words.iter().copied().find(|word| value.as_str().is_some_and(|text| is_word(text, word)));
        let expected = fmt::from_fn(|f| write!(f, "one of {}", words.join(", ")));
        self.read(key, Shape::Choice { choices: words.into() }, words[0], expected, parse, |&word| word.into())
    }

    /// A list of ids, sorted and without repeats. Ids are text, but a whole number is taken as its digits.
    pub fn ids(&mut self, key: &'static Key) -> Option<Vec<String>> {
        let id =
            |value: &Value| value.as_str().map(str::to_owned).or_else(|| value.as_integer().map(|n| n.to_string()));
        let is_flag = |value: &Value| value.is_bool() || as_number(value).is_some_and(|x| x == 0.0 || x == 1.0);
        if self
            .given(key)
            .and_then(|setting| setting.value.as_array())
            .is_some_and(|list| list.len() > 2 && list.iter().all(is_flag))
        {
            let cause = format!("`{key}` is a list of 0 and 1, with a flag for each site, and it takes ids");
            self.refuse_as(FaultKind::InvalidValue, key, cause, "list only the ids of the sites that are meant");
            self.resolved.0.insert(key.name, Read { key, shape: Shape::Ids, value: Json::Null, is_default: true });
            return None;
        }
        let parse = |value: &Value| {
            let mut ids = value.as_array()?.iter().map(id).collect::<Option<Vec<String>>>()?;
            ids.sort();
            ids.dedup();
            Some(Some(ids))
        };
        self.read(key, Shape::Ids, None, "a list of ids, such as [\"H1\", \"H2\"]", parse, |ids| ids.clone().into())
    }

    /// Notes a fault if a minimum is above its maximum.
    pub fn ordered(&mut self, (min_key, min): (&str, f64), (max_key, max): (&str, Option<f64>)) {
        if let Some(max) = max.filter(|&max| min > max) {
            let cause = format!("`{min_key}` is {min}, above `{max_key}`, which is {max} ({})", self.place(max_key));
            self.refuse_as(FaultKind::InvalidValue, min_key, cause, "lower the minimum or raise the maximum");
        }
    }

    /// Whether no fault has been noted so far.
    pub fn is_sound(&self) -> bool {
        self.faults.is_empty()
    }

    /// Fails if a fault has been noted so far.
    pub fn check(&mut self) -> Result<()> {
        self.faults.check()
    }

    /// Ends the reading. A key that nothing asked for is a fault.
    pub fn finish(&mut self) -> Result<Resolved> {
        let unknown: Vec<&String> =
            self.settings.keys().filter(|key| !self.resolved.0.contains_key(key.as_str())).collect();
        for key in unknown {
            let last = |key: &'_ str| key.rsplit('.').next().unwrap_or_default().to_owned();
            let known: Vec<(String, &str)> = self.resolved.0.keys().map(|&known| (last(known), known)).collect();
            let is_near = |near: &&str| {
                is_alike(&last(key), near) || last(key).split('_').any(|word| word.len() > 4 && near.contains(word))
            };
            let near = nearest(&last(key), known.iter().map(|(name, _)| name.as_str())).filter(is_near);
            let model = self.resolved.get("model").and_then(Json::as_str).unwrap_or_default();
            let section = |key: &'_ str| key.split_once('.').map(|(section, _)| section.to_owned());
            let beside =
                known.iter().filter(|(_, full)| section(full) == section(key)).map(|(name, _)| format!("`{name}`"));
            let remedy = match (known.iter().find(|(name, _)| Some(name.as_str()) == near), beside.collect::<Vec<_>>())
            {
                (Some((_, full)), _) => format!(", or did you mean `{full}`?"),
                (_, beside) if beside.is_empty() => String::new(),
                (_, beside) => format!("; the keys there are {}", some_of(&beside, 40)),
            };
            self.refuse_unknown(key, format!("`{model}` has no such key: take it out{remedy}"));
        }
        self.faults.check()?;
        Ok(std::mem::take(&mut self.resolved))
    }
}

/// Whether a job's text is some word, whatever its letter case.
pub fn is_word(text: &str, word: &str) -> bool {
    text.trim().replace('_', "-").eq_ignore_ascii_case(&word.replace('_', "-"))
}

/// A number, which may be in quotes.
pub fn as_number(value: &Value) -> Option<f64> {
    let quoted = || value.as_str()?.trim().replace('_', "").parse().ok();
    value.as_float().or_else(|| value.as_integer().map(|n| n as f64)).or_else(quoted)
}

/// A whole number of 0 or more, which may be in quotes.
pub fn as_whole(value: &Value) -> Option<u64> {
    let exact = value.as_integer().and_then(|n| u64::try_from(n).ok()).or_else(|| value.as_str()?.trim().parse().ok());
    exact.or_else(|| as_number(value).filter(|x| x.fract() == 0.0 && *x >= 0.0).map(|x| x as u64))
}

fn is_infinite(value: &Value) -> bool {
    as_number(value) == Some(f64::INFINITY)
}

fn number(value: &Value, range: Range) -> Option<f64> {
    as_number(value).filter(|x| (range.least..=range.most).contains(x))
}

fn whole(value: &Value, range: Range) -> Option<u64> {
    number(value, range).and(as_whole(value))
}

/// Writes 30 and 30.0 alike, so that both name the same run.
pub fn json_number(x: f64) -> Json {
    if x.fract() == 0.0 && x.abs() < 1e15 { (x as i64).into() } else { x.into() }
}

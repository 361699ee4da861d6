//! `[sample]`: runs at points spread over the ranges of some keys, or at the rows of the user's own table.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use rand::RngExt;
use rand::seq::SliceRandom;
use toml::Value;

use super::keys::{MOST_RUNS, flatten, full_key};
use super::source::JobSource;
use crate::base::error::{Error, Result};
use crate::base::settings::{Draw, Keys, Range, Setting, Settings, Shape, as_number, declare};
use crate::base::text::{joined, quoted};
use crate::io::input::{Reading, Table, read_bytes};
use crate::numerics::random::stream;

declare! {
    /// `sobol` gives first-order and total indices. `latin` spreads fewer runs evenly along each key.
    DESIGN = "sample.design", Chance, "Design of the sample", words: &[("sobol", "Sobol"), ("latin", "Latin hypercube")];
    /// The runs of a Latin hypercube. A Sobol design has this × (keys + 2), and is best at a power of 2. Raising it then
    /// solves only the new runs.
    POINTS = "sample.points", Chance, "Points of the sample";
    /// The least and the greatest value of each key, as in `{ bypass_min = [-10, 10] }`. A key that takes whole numbers gets
    /// each of them equally often.
    RANGES = "sample.ranges", Chance, "Ranges of the sample";
    /// Your own design, relative to the job file: a table with a column for each key and a row for each run.
    FILE = "sample.file", Chance, "Table of your own design";
}

/// The most points and keys that the Sobol sequence has room for.
const MOST_SOBOL: (usize, usize) = (1 << 16, sobol_burley::NUM_DIMENSIONS as usize / 2);
/// The label of the random streams of a Latin hypercube.
const LATIN: u64 = u64::MAX - 7;

#[derive(Clone, Debug)]
enum Points {
    /// Each point is a run A, then A with each key in turn from B, and then B (Saltelli and others, 2010).
    Sobol { count: usize, seed: u32 },
    /// For each key, each run's share of the way along its range.
    Latin(Vec<Vec<f64>>),
    /// For each run, its values and its place in the file.
    Table(Vec<(Vec<Value>, Arc<str>)>),
}

#[derive(Clone, Debug)]
pub struct Design {
    pub keys: Vec<String>,
    ranges: Vec<[f64; 2]>,
    /// Where the job gives the keys.
    pub(super) origin: Arc<str>,
    points: Points,
    /// The user's table, which other ranks must be sent.
    pub file: Option<(PathBuf, Arc<[u8]>)>,
}

/// The values of the section's keys: the design, its points, the ranges and the file.
pub fn read_keys(keys: &mut Keys<'_>) -> (&'static str, usize, toml::Table, Option<String>) {
    let expected = "a table of keys and ranges, such as { bypass_min = [-10, 10] }";
    let ranges =
        keys.read(RANGES, Shape::Table, None, expected, |value| value.as_table().cloned().map(Some), |_| ().into());
    (
        keys.choice(DESIGN),
        keys.whole(POINTS, 256, Range::POSITIVE_COUNT) as usize,
        ranges.unwrap_or_default(),
        keys.text(FILE),
    )
}

impl Design {
    /// Takes the section out of a job's settings. A key that `--set` gives is no longer sampled.
    pub(super) fn take(base: &mut Settings, source: &JobSource, job: &str) -> Result<Option<Self>> {
        let own: Settings = base.extract_if(.., |key, _| key.starts_with("sample.")).collect();
        let Some(first) = own.values().next() else { return Ok(None) };
        let keys = &mut Keys::new(job, &own);
        let (design, count, ranges, file) = read_keys(keys);
        keys.finish()?;
        if let Some(file) = file {
            let remedy = "keep `file` alone, or take it out";
            own.keys()
                .filter(|key| *key != FILE.name)
                .for_each(|key| keys.refuse(key, format!("[sample] has a `file`, and also `{key}`"), remedy));
            keys.check()?;
            let path = joined(source.path.parent().unwrap_or(Path::new("")), &file);
            let path = if own[FILE.name].is_override && !path.exists() { file.into() } else { path };
            return Self::of_table(path, source, own[FILE.name].origin.clone()).map(Some);
        }
        let (mut sampled, origin) = (Vec::new(), own.get(RANGES.name).unwrap_or(first).origin.clone());
        for (key, range) in flatten(ranges) {
            let ends = range.as_array().and_then(|ends| ends.iter().map(as_number).collect::<Option<Vec<f64>>>());
            let mut refuse =
                |cause: &str, remedy| keys.refuse(RANGES, format!("the range of {} {cause}", quoted(&key)), remedy);
            match ends.as_deref() {
                Some(&[low, high]) if low > high => {
                    refuse(&format!("is reversed: {low} is above {high}"), "give the least value first")
                }
                Some(&[low, high]) if (high - low).is_finite() => sampled.push((full_key(&key), [low, high])),
                _ => refuse("is not two numbers", "give the least value and the greatest, such as [-10, 10]"),
            }
        }
        keys.check()?;
        sampled.retain(|(key, _)| !base.get(key).is_some_and(|setting| setting.is_override));
        let runs = count as f64 * if design == "sobol" { sampled.len() as f64 + 2.0 } else { 1.0 };
        let (cause, remedy) = match () {
            () if sampled.is_empty() => {
                ("[sample] has no key to vary".into(), "give `ranges`, such as { bypass_min = [-10, 10] }, or a `file`")
            }
            () if !sampled.iter().map(|(key, _)| key).all_unique() => ("a key has two ranges".into(), "keep one"),
            () if runs > MOST_RUNS as f64 => {
                (format!("the design has {runs} runs, over the limit of {MOST_RUNS}"), "lower `sample.points`")
            }
            () if design == "sobol" && (count > MOST_SOBOL.0 || sampled.len() > MOST_SOBOL.1) => (
                format!("a Sobol design has at most {} points and {} keys", MOST_SOBOL.0, MOST_SOBOL.1),
                "ask for fewer",
            ),
            () => {
                let seed = base.get("seed").and_then(|seed| crate::base::settings::as_whole(&seed.value)).unwrap_or(1);
                let (keys, ranges): (Vec<_>, Vec<_>) = sampled.into_iter().unzip();
                let points = match design {
                    "sobol" => Points::Sobol { count, seed: stream(seed, &[]).random() },
                    _ => Points::Latin((0..keys.len() as u64).map(|key| strata(count, seed, key)).collect()),
                };
                return Ok(Some(Self { keys, ranges, origin, points, file: None }));
            }
        };
        Err(Error::input(origin, cause, remedy))
    }

    fn of_table(path: PathBuf, source: &JobSource, origin: Arc<str>) -> Result<Self> {
        let bytes: Arc<[u8]> = source.held.get(&path).cloned().map_or_else(|| read_bytes(&path).map(Into::into), Ok)?;
        let (reading, mut rows) = (Reading::default(), Vec::new());
        let is_key = |cell: &str| cell.starts_with(char::is_alphabetic);
        let mut table = Table::open_knowing(&path, &bytes, "design", &reading, &is_key)?;
        let (places, keys): (Vec<usize>, Vec<String>) =
            table.unused_at().map(|(at, key)| (at, full_key(&key.to_lowercase()))).unzip();
        if let Some(key) = keys.iter().duplicates().next() {
            return Err(Error::input(table.header_place(), format!("two columns are {}", quoted(key)), "keep one"));
        }
        let columns = places.into_iter().map(|at| table.column_at(at, "value")).collect_vec();
        table.limit_rows(MOST_RUNS);
        table.each_row(|row| {
            let mut value = |&column| match row.try_number(column, &(f64::NEG_INFINITY..=f64::INFINITY)) {
                Some(number) if number.fract() == 0.0 && number.abs() < 1e15 => Value::Integer(number as i64),
                Some(number) => Value::Float(number),
                None if row.text(column).is_empty() => {
                    row.refuse(column, "", "give every key a value in every row");
                    Value::Integer(0)
                }
                None => row.text(column).parse().unwrap_or_else(|_| row.text(column).into()),
            };
            let values = columns.iter().map(&mut value).collect();
            rows.push((values, format!("{}, row {}", path.display(), row.line).into()));
        })?;
        if rows.is_empty() {
            return Err(Error::input(
                path.display(),
                "the design has no rows",
                "give a row for each run, under a header of keys",
            ));
        }
        Ok(Self { keys, ranges: Vec::new(), origin, points: Points::Table(rows), file: Some((path, bytes)) })
    }

    pub fn is_sobol(&self) -> bool {
        matches!(self.points, Points::Sobol { .. })
    }

    pub fn runs(&self) -> usize {
        match &self.points {
            Points::Sobol { count, .. } => count * (self.keys.len() + 2),
            Points::Latin(shares) => shares[0].len(),
            Points::Table(rows) => rows.len(),
        }
    }

    /// The settings of one of its runs.
    pub(super) fn settings(&self, run: usize) -> impl Iterator<Item = (String, Setting)> {
        let setting = move |key: usize| {
            let share = match &self.points {
                Points::Table(rows) => return Setting::new(rows[run].0[key].clone(), rows[run].1.clone()),
                Points::Latin(shares) => shares[key][run],
                Points::Sobol { seed, .. } => {
                    let (point, place) = (run / (self.keys.len() + 2), run % (self.keys.len() + 2));
                    let is_from_b = place == key + 1 || place == self.keys.len() + 1;
                    sobol_burley::sample(point as u32, (key + usize::from(is_from_b) * self.keys.len()) as u32, *seed)
                        .into()
                }
            };
            Draw { ends: self.ranges[key], share }.setting(self.origin.clone())
        };
        self.keys.iter().enumerate().map(move |(at, key)| (key.clone(), setting(at)))
    }
}

/// A share from each of some equal strata, in a random order.
fn strata(count: usize, seed: u64, key: u64) -> Vec<f64> {
    let random = &mut stream(seed, &[LATIN, key]);
    let mut shares =
        (0..count).map(|stratum| (stratum as f64 + random.random_range(0.001..0.999)) / count as f64).collect_vec();
    shares.shuffle(random);
    shares
}

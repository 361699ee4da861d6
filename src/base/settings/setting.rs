//! One value of a job.

use std::sync::Arc;

use indexmap::IndexMap;

#[derive(Clone, Debug)]
pub struct Setting {
    pub value: toml::Value,
    /// Where the user wrote it, as messages show that: "job.toml, line 7" or "--set seed=2".
    pub origin: Arc<str>,
    /// Whether it comes from `--set`, and not from the job's file.
    pub is_override: bool,
    /// Where in a range a sample drew it.
    pub drawn: Option<Draw>,
}

impl Setting {
    pub fn new(value: toml::Value, origin: Arc<str>) -> Self {
        Self { value, origin, is_override: false, drawn: None }
    }
}

/// A place in the range of a sampled key.
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    pub ends: [f64; 2],
    /// From 0 up to 1.
    pub share: f64,
}

impl Draw {
    /// Its value is that for a key which takes any number, rounded to a millionth of the range.
    pub fn setting(self, origin: Arc<str>) -> Setting {
        let [low, high] = self.ends;
        let (exact, decimals) =
            (low + self.share * (high - low), (6.0 - (high - low).log10().floor()).clamp(0.0, 300.0) as usize);
        let rounded = format!("{exact:.decimals$}").parse().unwrap_or(exact).clamp(low, high);
        Setting { drawn: Some(self), ..Setting::new((rounded + 0.0).into(), origin) }
    }

    /// Its value for a key that takes whole numbers, each of which has an equal share of the range.
    pub(super) fn whole(self) -> i64 {
        let [low, high] = self.ends;
        (low + (self.share * (high - low + 1.0)).floor()).min(high) as i64
    }
}

/// Settings by full key, such as `seed` or `params.access_min`.
pub type Settings = IndexMap<String, Setting>;

/// A TOML value as results show it. Infinity, which lifts a limit, becomes null.
pub fn to_json(value: &toml::Value) -> serde_json::Value {
    match value {
        toml::Value::Datetime(time) => time.to_string().into(),
        other => serde_json::to_value(other).unwrap_or_default(),
    }
}

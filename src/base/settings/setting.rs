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
}

impl Setting {
    pub fn new(value: toml::Value, origin: Arc<str>) -> Self {
        Self { value, origin, is_override: false }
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

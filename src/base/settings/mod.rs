//! The keys of one run, each with the place that set it, and a reader that checks them.

mod keys;

use std::sync::Arc;

use indexmap::IndexMap;

pub use keys::{Keys, Range, Resolved, json_number};

/// A value, and where the user wrote it: "job.toml, line 7" or "--set seed=2".
#[derive(Clone, Debug)]
pub struct Setting {
    pub value: toml::Value,
    pub origin: Arc<str>,
}

impl Setting {
    pub fn is_from_command_line(&self) -> bool {
        self.origin.starts_with("--set")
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

//! The names of a job's sections, and how its keys may be written.

use toml::{Table, Value};

pub const TOP_KEYS: [&str; 3] = ["model", "method", "seed"];
pub const SECTIONS: [&str; 10] =
    ["sample", "results", "area", "travel", "params", "solve", "plan", "validation", "robust", "stages"];
/// A larger sweep is refused.
pub const MOST_RUNS: usize = 1_000_000;

/// In a case, a sweep or `--set`, a bare key is a parameter.
pub fn full_key(key: &str) -> String {
    if key.contains('.') || TOP_KEYS.contains(&key) { key.to_owned() } else { format!("params.{key}") }
}

/// Keys may be in any letter case.
pub fn lowered(table: Table) -> Table {
    table.into_iter().map(|(key, value)| (key.to_lowercase(), value)).collect()
}

/// The entries of a table as written, with those of a section inside it under `section.key`.
pub fn flatten(table: Table) -> Vec<(String, Value)> {
    let entries = lowered(table).into_iter().flat_map(|(key, value)| match value {
        Value::Table(inner) if SECTIONS.contains(&key.as_str()) => {
            lowered(inner).into_iter().map(|(name, value)| (format!("{key}.{name}"), value)).collect()
        }
        value => vec![(key, value)],
    });
    entries.collect()
}

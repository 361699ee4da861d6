//! A job as the user gave it: the text of a file, or a library caller's values.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::base::error::{Error, Result};
use crate::io::input::Held;

/// Every rank parses the same one.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct JobSource {
    pub path: PathBuf,
    pub text: String,
    /// A library caller's values. The job is read from these, and `text` is only the record of them.
    #[serde(skip)]
    pub values: Option<Table>,
    /// Each `--set KEY=VALUE`.
    pub overrides: Vec<String>,
    pub held: Held,
}

/// The files in memory are left out, since they hold patients' locations.
impl std::fmt::Debug for JobSource {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("JobSource")
            .field("path", &self.path)
            .field("overrides", &self.overrides)
            .finish_non_exhaustive()
    }
}

impl JobSource {
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|cause| Error::unreadable(path, cause))?;
        let text = String::from_utf8(bytes)
            .map_err(|_| Error::input(path.display(), "this is not UTF-8 text", "save the job as UTF-8"))?;
        Ok(Self { path: path.to_owned(), text, overrides: overrides.to_vec(), ..Self::default() })
    }

    pub fn of_values(path: PathBuf, values: &impl Serialize) -> Result<Self> {
        let remedy = "give a table of numbers, text, truth values, lists and tables";
        let values =
            Table::try_from(values).map_err(|cause| Error::input(path.display(), cause.to_string(), remedy))?;
        Ok(Self { path, text: as_file(&values), values: Some(values), ..Self::default() })
    }
}

/// A job's file. Each key stays in its place, on one line, since the order of a sweep's keys is the order of its runs.
fn as_file(values: &Table) -> String {
    let line = |(key, value): (&String, &Value)| {
        let is_bare = !key.is_empty() && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
        format!("{} = {value}\n", if is_bare { key.clone() } else { Value::from(&**key).to_string() })
    };
    let lines = |table: &Table| table.iter().map(line).collect::<String>();
    let (mut top, mut sections) = (String::new(), String::new());
    for (key, value) in values {
        match value {
            Value::Table(table) => sections += &format!("\n[{key}]\n{}", lines(table)),
            Value::Array(cases) if cases.iter().all(Value::is_table) => {
                sections.extend(
                    cases.iter().filter_map(Value::as_table).map(|case| format!("\n[[{key}]]\n{}", lines(case))),
                );
            }
            _ => top += &line((key, value)),
        }
    }
    top + &sections
}

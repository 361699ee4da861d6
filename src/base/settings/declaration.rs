//! What is said of a key, once. Its type, range and default are given where it is read, beside its declaration.
//! `describe`, the manual's tables, the typed libraries and the page's words all come from the two.

use std::fmt;
use std::ops::Deref;

use serde::Serialize;

/// A key of a job. It stands for its name wherever text is wanted.
#[derive(Debug, Serialize)]
pub struct Key {
    /// With its section, as in `params.access_min`.
    pub name: &'static str,
    pub topic: Topic,
    /// What a planner would call it.
    pub label: &'static str,
    /// In Markdown, with links relative to `docs/`.
    pub meaning: &'static str,
    /// `%` marks a share, which a job gives from 0 to 1.
    pub unit: &'static str,
    /// Its default in words, where that depends on the data or the method.
    pub default: &'static str,
    /// The words that it takes, each with its label. For a choice, the first is the default.
    pub words: &'static [(&'static str, &'static str)],
}

/// The headings under which a report lists its assumptions.
#[derive(Clone, Copy, Debug, Serialize)]
pub enum Topic {
    #[serde(rename = "What may change")]
    Changes,
    #[serde(rename = "Limits on care")]
    Limits,
    #[serde(rename = "How plans are scored")]
    Scoring,
    Patients,
    #[serde(rename = "Allowing for chance")]
    Chance,
    Travel,
    #[serde(rename = "The tornado")]
    Tornado,
    #[serde(rename = "The computation")]
    Computation,
}

impl Topic {
    /// In the order that a report has them.
    pub const ALL: [Self; 8] = {
        use Topic::*;
        [Changes, Limits, Scoring, Patients, Chance, Travel, Tornado, Computation]
    };
}

impl Key {
    /// The fields that a declaration may leave out.
    pub const USUAL: Self =
        Self { name: "", topic: Topic::Scoring, label: "", meaning: "", unit: "", default: "", words: &[] };

    /// Its name as a job may shorten it, without `params.`.
    pub fn short_name(&self) -> &'static str {
        self.name.trim_start_matches("params.")
    }
}

impl Deref for Key {
    type Target = str;

    fn deref(&self) -> &str {
        self.name
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// Declares keys as constants. Each has its meaning as a doc comment, then its name, topic and label, and any other field.
macro_rules! declare {
    ($($(#[doc = $meaning:literal])+ $visible:vis $constant:ident = $name:literal, $topic:ident, $label:literal $(, $field:ident: $value:expr)*;)+) => {$(
        $visible const $constant: &$crate::base::settings::Key = &$crate::base::settings::Key {
            name: $name,
            topic: $crate::base::settings::Topic::$topic,
            label: $label,
            meaning: concat!($($meaning),+).trim_ascii(),
            $($field: $value,)*
            ..$crate::base::settings::Key::USUAL
        };
    )+};
}
pub(crate) use declare;

/// The numbers that a key accepts.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Range {
    pub(super) least: f64,
    pub(super) most: f64,
}

impl Range {
    pub const SHARE: Self = Self::new(0.0, 1.0);
    pub const COUNT: Self = Self::new(0.0, 1e15);
    pub const POSITIVE_COUNT: Self = Self::new(1.0, 1e15);
    pub const MINUTES: Self = Self::new(0.0, 1e6);
    pub const SIGNED_MINUTES: Self = Self::new(-1e6, 1e6);

    pub const fn new(least: f64, most: f64) -> Self {
        Self { least, most }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "from {} to {}", self.least, self.most)
    }
}

/// The type of a key's value.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub enum Shape {
    Number(Range),
    Whole(Range),
    /// A number, or `inf` for no limit.
    Limit(Range),
    WholeLimit(Range),
    /// Three numbers.
    Triple(Range),
    Flag,
    Text,
    /// A file's name, or a list of them.
    Files,
    Choice {
        choices: Vec<&'static str>,
    },
    Ids,
    /// A list of trauma levels.
    Levels,
    /// A value for each period.
    List,
    Table,
}

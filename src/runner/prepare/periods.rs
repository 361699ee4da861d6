//! The keys of `[stages]` that are about its periods together.

use itertools::Itertools;

use crate::area::Area;
use crate::base::settings::{Keys, Range, Shape, as_number, declare, json_number};
use crate::models::MODELS;
use crate::planning::{Model, Role};

declare! {
    /// Each period's weight in the objective.
    WEIGHTS = "stages.weights", Changes, "Weight of each period", default: "equal";
    /// Each period's name.
    NAMES = "stages.names", Changes, "Periods", default: "numbered";
    /// The most periods that the search for a series may solve. The default is 50 million over the number of pairs of a
    /// demand row and a hospital, and from 8 to 5,000.
    MAX_SOLVES = "stages.max_solves", Computation, "Most solves for a plan in stages", default: "by the area's size";
}

/// By default the search for a series may solve for this many pairs of a patient's row and a hospital, in all its periods,
/// within a range of periods. Changing these changes answers.
const PAIRS: usize = 50_000_000;
const SOLVES: (usize, usize) = (8, 5000);

#[derive(Clone, Debug, Default)]
pub struct Periods {
    /// Each period's name and its share of the objective. It is empty without `[stages]`.
    pub all: Vec<(String, f64)>,
    /// The most plans for one period that the search for a series solves for.
    pub max_solves: u64,
}

impl Periods {
    pub fn read(keys: &mut Keys<'_>, model: &Model, role: Role, area: &Area, periods: usize) -> Self {
        if periods == 0 {
            return Self::default();
        }
        if !model.has_stages && role == Role::Design {
            let able =
                MODELS.iter().filter(|model| model.has_stages).map(|model| format!("`{}`", model.name)).join(", ");
            keys.refuse(WEIGHTS, format!("`{}` cannot plan in stages", model.name), format!("use one of {able}"));
        }
        let list = |value: &toml::Value| value.as_array().filter(|list| list.len() == periods).cloned();
        let weights = keys.read(
            WEIGHTS,
            Shape::List,
            vec![1.0; periods],
            format!("a positive number for each of the {periods} periods"),
            |value| {
                list(value)?.iter().map(|one| as_number(one).filter(|weight| (1e-9..=1e9).contains(weight))).collect()
            },
            |weights| weights.iter().copied().map(json_number).collect(),
        );
        let name = |one: &toml::Value| one.as_str().map_or_else(|| one.to_string(), str::to_owned);
        let names = keys.read(
            NAMES,
            Shape::List,
            (1..=periods).map(|period| format!("Period {period}")).collect_vec(),
            format!("a different name for each of the {periods} periods"),
            |value| Some(list(value)?.iter().map(name).collect_vec()).filter(|names| names.iter().all_unique()),
            |names| names.clone().into(),
        );
        let total: f64 = weights.iter().sum();
        let all = names.into_iter().zip(weights.iter().map(|weight| weight / total)).collect();
        let rows =
            if model.is_triage { area.demand.len() } else { area.demand.iter().filter(|row| row.severe).count() };
        let usual = (PAIRS / (rows * area.hospitals.len()).max(1)).clamp(SOLVES.0, SOLVES.1) as u64;
        let max_solves = keys.whole_limit_or(MAX_SOLVES, Some(usual), Range::new(0.0, 1e5));
        keys.count_as_chosen(MAX_SOLVES);
        Self { all, max_solves: max_solves.unwrap_or(u64::MAX) }
    }
}

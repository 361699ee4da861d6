//! This model's own tables: the area's tornado records, or the user's scenarios with a row for each patient.

use std::path::Path;
use std::sync::Arc;

use indexmap::IndexMap;

use super::storms::{Climate, Emergencies};
use crate::area::{Area, Scenario, Seconds};
use crate::base::error::{Error, Faults, Result};
use crate::base::settings::{Key, declare};
use crate::base::text::quoted;
use crate::io::input::{Reading, Table, read_tornadoes};
use crate::io::own_tables::{OwnFiles, OwnTables};

declare! {
    /// Your own scenarios, relative to `area.dir`: a row for each patient, with `scenario`, `demand`, `minute` and, if
    /// they are unequal, `probability`.
    SCENARIO_FILE = "params.scenario_file", Tornado, "File of scenarios";
    /// Your own further scenarios, on which the plan is judged.
    FRESH_FILE = "params.fresh_file", Tornado, "File of fresh scenarios";
}

pub const FILE_KEYS: [&Key; 2] = [SCENARIO_FILE, FRESH_FILE];

pub fn read(area: &Area, files: &OwnFiles) -> Result<OwnTables> {
    let (mut tables, mut faults, reading) = (OwnTables::default(), Faults::default(), &files.area.reading);
    let mut listed = |role: &str, key: &str| {
        let file = tables.open(files, role, Some(key))?;
        file.map(|(path, bytes)| read_scenarios(&path, &bytes, area, reading).map(Arc::new)).transpose()
    };
    let scenarios = faults.absorb(listed("scenarios", FILE_KEYS[0]))?.flatten();
    let fresh = faults.absorb(listed("fresh", FILE_KEYS[1]))?.flatten();
    faults.check()?;
    let mut climate = None;
    if scenarios.is_none() {
        area.column_faults.get("population").map_or(Ok(()), |fault| Err(Error::from(fault.clone())))?;
        let file = tables.open(files, "tornadoes", None)?;
        let records = file.map_or(Ok(Vec::new()), |(path, bytes)| read_tornadoes(&path, &bytes, reading))?;
        climate = Some(Arc::new(Climate::new(area, records)));
    }
    Ok(tables.holding(&Emergencies { climate, scenarios, fresh }))
}

/// A scenario as it is read.
#[derive(Default)]
struct ListedScenario {
    /// With the row that gave it.
    probability: Option<(f64, u32)>,
    calls: Vec<(usize, Seconds)>,
}

pub fn read_scenarios(path: &Path, bytes: &[u8], area: &Area, reading: &Reading) -> Result<Vec<Scenario>> {
    let mut table = Table::open(path, bytes, "scenarios", reading)?;
    let [scenario, demand, minute] = table.required(["scenario", "demand", "minute"])?;
    let probability = table.optional("probability");
    let mut listed: IndexMap<String, ListedScenario> = IndexMap::new();
    table.each_row(|row| {
        if row.text(scenario).is_empty() {
            return row.refuse(scenario, "", "name or number the scenario in every row");
        }
        let entry = listed.entry(row.text(scenario).to_owned()).or_default();
        let given =
            row.optional_number(probability, 0.0..=1e12, "give the scenario's probability, which cannot be negative");
        match (given, entry.probability, probability) {
            (Some(given), None, _) => entry.probability = Some((given, row.line)),
            (Some(given), Some((first, line)), Some(column)) if given != first => {
                let problem = format!("differs from {first}, which row {line} gives the same scenario");
                row.refuse(column, &problem, "give every row of a scenario the same probability");
            }
            _ => {}
        }
        // A row with no patient stands for a scenario that has none.
        if row.text(demand).is_empty() && row.text(minute).is_empty() {
            return;
        }
        let time =
            Seconds::from_minutes(row.number(minute, 0.0..=1e6, "give the minutes from the incident to the call"));
        match row.find(demand, |id| area.demand_ids.get_index_of(id)) {
            Some(index) => entry.calls.push((index, time)),
            None => row.refuse(
                demand.secret(),
                "is not in the demand table",
                "use the id of a row of it that has a position",
            ),
        }
    })?;

    let refuse = |cause: String, remedy: &str| Err(Error::input(path.display(), cause, remedy));
    let is_weighted = listed.values().any(|scenario| scenario.probability.is_some());
    if let Some((name, _)) = listed.iter().find(|(_, scenario)| is_weighted && scenario.probability.is_none()) {
        return refuse(
            format!("scenario {} has no probability, and others have", quoted(name)),
            "give one to all or to none",
        );
    }
    let weight = |scenario: &ListedScenario| scenario.probability.map_or(1.0, |(probability, _)| probability);
    let total: f64 = listed.values().map(weight).sum();
    if !listed.values().any(|scenario| weight(scenario) > 0.0 && !scenario.calls.is_empty()) {
        return refuse("no scenario has both a patient and a probability above 0".into(), "add a row for each patient");
    }
    if is_weighted && (total - 1.0).abs() > 1e-3 {
        tracing::warn!("{}: the probabilities sum to {total}, and are scaled to sum to 1", path.display());
    }
    let scenario = |(name, listed): (String, ListedScenario)| Scenario {
        name,
        probability: weight(&listed) / total,
        calls: listed.calls,
    };
    Ok(listed.into_iter().map(scenario).collect())
}

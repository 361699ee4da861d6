//! A scenario as the solvers see it: groups of identical patients, and the time windows in which pick-ups compete.

use std::ops::Range;

use indexmap::IndexMap;

use crate::algorithms::team::{Deal, Seating};
use crate::area::{Scenario, Seconds};

pub struct PatientGroup {
    pub row: usize,
    pub patients: u32,
    /// The windows that its calls fall in; `None` if they come too early to be flown.
    pub windows: Option<Range<usize>>,
}

pub struct ScenarioModel {
    pub name: String,
    pub probability: f64,
    pub patients: u32,
    pub groups: Vec<PatientGroup>,
    pub windows: usize,
}

impl ScenarioModel {
    pub fn new(scenario: &Scenario, air_hold: Seconds, busy: Seconds) -> Self {
        let mut times: Vec<Seconds> =
            scenario.calls.iter().map(|&(_, time)| time).filter(|&time| time >= air_hold).collect();
        times.sort_unstable();
        times.dedup();
        // A window is redundant if the next one still holds its first call.
        let first_in = |end: Seconds| times.partition_point(|&time| time <= end - busy);
        let is_widest = |index: usize| times.get(index + 1).is_none_or(|&next| first_in(next) > first_in(times[index]));
        let ends: Vec<Seconds> =
            (0..times.len()).filter(|&index| busy.0 > 0 && is_widest(index)).map(|index| times[index]).collect();

        let mut groups: IndexMap<(usize, Option<Range<usize>>), u32> = IndexMap::new();
        for &(row, time) in &scenario.calls {
            let windows = ends.partition_point(|&end| end < time)..ends.partition_point(|&end| end - busy < time);
            *groups.entry((row, (time >= air_hold).then_some(windows))).or_default() += 1;
        }
        let groups = groups.into_iter().map(|((row, windows), patients)| PatientGroup { row, patients, windows });
        let (name, patients) = (scenario.name.clone(), scenario.calls.len() as u32);
        Self { name, probability: scenario.probability, patients, groups: groups.collect(), windows: ends.len() }
    }
}

/// The rank that each scenario stays on.
pub fn deal(scenarios: &[ScenarioModel]) -> Deal {
    Deal::new(scenarios.iter().map(|scenario| scenario.groups.len()), Seating::SparingLeader)
}

/// The expectation of a function of the scenario's index.
pub fn expected(scenarios: &[ScenarioModel], of: impl Fn(usize) -> f64) -> f64 {
    scenarios.iter().enumerate().fold(0.0, |sum, (index, scenario)| sum + scenario.probability * of(index))
}

pub fn expected_patients(scenarios: &[ScenarioModel]) -> f64 {
    expected(scenarios, |index| scenarios[index].patients.into())
}

/// The expected patients who must go straight to a major centre.
pub fn least_direct(scenarios: &[ScenarioModel], share: f64) -> f64 {
    let (least, unit) =
        (share * expected_patients(scenarios), scenarios.first().map_or(1.0, |scenario| scenario.probability));
    // Patients are integer, so over equally likely scenarios the expectation moves in steps and can be rounded up.
    let is_uniform = scenarios.iter().all(|scenario| scenario.probability == unit);
    if is_uniform { (least / unit - 1e-7).ceil().max(0.0) * unit } else { least }
}

//! A scenario as the solvers see it: parties of patients who are alike, and the windows in which pick-ups compete.

use std::ops::Range;

use indexmap::IndexMap;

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
    pub parties: Vec<PatientGroup>,
    pub windows: usize,
}

impl ScenarioModel {
    pub fn new(scenario: &Scenario, air_hold: Seconds, busy: Seconds) -> Self {
        let mut times: Vec<Seconds> =
            scenario.calls.iter().map(|&(_, time)| time).filter(|&time| time >= air_hold).collect();
        times.sort_unstable();
        times.dedup();
        // A window matters unless the next still holds its first call.
        let first_in = |end: Seconds| times.partition_point(|&time| time <= end - busy);
        let is_widest = |index: usize| times.get(index + 1).is_none_or(|&next| first_in(next) > first_in(times[index]));
        let ends: Vec<Seconds> =
            (0..times.len()).filter(|&index| busy.0 > 0 && is_widest(index)).map(|index| times[index]).collect();

        let mut parties: IndexMap<(usize, Option<Range<usize>>), u32> = IndexMap::new();
        for &(row, time) in &scenario.calls {
            let windows = ends.partition_point(|&end| end < time)..ends.partition_point(|&end| end - busy < time);
            *parties.entry((row, (time >= air_hold).then_some(windows))).or_default() += 1;
        }
        Self {
            name: scenario.name.clone(),
            probability: scenario.probability,
            patients: scenario.calls.len() as u32,
            parties: parties
                .into_iter()
                .map(|((row, windows), patients)| PatientGroup { row, patients, windows })
                .collect(),
            windows: ends.len(),
        }
    }
}

/// The expectation of something over scenes.
pub fn expected(scenes: &[ScenarioModel], of: impl Fn(usize) -> f64) -> f64 {
    scenes.iter().enumerate().fold(0.0, |sum, (index, scene)| sum + scene.probability * of(index))
}

pub fn expected_patients(scenes: &[ScenarioModel]) -> f64 {
    expected(scenes, |index| scenes[index].patients.into())
}

/// The expected patients who must go straight to a major centre.
pub fn least_direct(scenes: &[ScenarioModel], share: f64) -> f64 {
    let (least, step) = (share * expected_patients(scenes), scenes.first().map_or(1.0, |scene| scene.probability));
    // Patients are whole, so among equally likely scenes the expectation moves in steps.
    if scenes.iter().all(|scene| scene.probability == step) {
        (least / step - 1e-7).ceil().max(0.0) * step
    } else {
        least
    }
}

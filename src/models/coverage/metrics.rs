//! The model's own metrics.

use crate::planning::{Metric, declare_metrics};

pub const METRICS: &[Metric] = declare_metrics! {
    /// The severe patients who are covered, which is the objective.
    "covered_share", Share, More;
    /// Those covered by ground.
    "ground_share", Share, Neither, heading: "By ground", label: "Covered by ground";
    /// Those covered only by air.
    "air_share", Share, Neither, heading: "By air", label: "Covered by air";
    /// Those not covered.
    "uncovered_share", Share, Less;
    /// The count behind `covered_share`.
    "covered", Patients, More;
    /// The count behind `ground_share`.
    "by_ground", Patients, Neither;
    /// The count behind `air_share`.
    "by_air", Patients, Neither;
    /// The count behind `uncovered_share`.
    "uncovered", Patients, Less;
    /// The bases that have a helicopter.
    "depots", Count, Neither, heading: "Depots", label: "Helicopter bases";
    /// The bases that differ from today in having one.
    "depot_changes", Count, Neither;
};

//! The model's own metrics.

use crate::planning::{Metric, declare_metrics};

pub const METRICS: &[Metric] = declare_metrics! {
    /// All the severe patients.
    "patients", Patients, Neither;
    /// The objective over `patients`.
    "served_share", Share, More, heading: "Served";
    /// Those who are driven to a centre in time.
    "driven", Patients, Neither;
    /// Those who are flown, whether or not they wait.
    "flown", Patients, Neither, heading: "Flown a day";
    /// Those of them who wait for a helicopter.
    "delayed", Patients, Less;
    /// Those who are neither driven nor flown.
    "unserved", Patients, Less;
    /// A proved limit to the plan's score, over all flows.
    "flows_bound", Score, More;
    /// The plan's fleet.
    "helicopters", Count, Neither, heading: "Helicopters";
};

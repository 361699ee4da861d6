//! The model's own metrics.

use crate::planning::{Metric, declare_metrics};

pub const METRICS: &[Metric] = declare_metrics! {
    /// The severe patients who do not reach a major centre in time.
    "under_rate", Share, Less, heading: "Under-triage";
    /// The other patients who are taken to a major centre.
    "over_rate", Share, Less, heading: "Over-triage";
    /// The count behind `under_rate`.
    "under_triaged", Patients, Less;
    /// The count behind `over_rate`.
    "over_triaged", Patients, Less;
    /// All the patients who are not severe.
    "others", Patients, Neither;
    /// The severe patients who are flown.
    "flights", Patients, Neither, on_page: WithPlan;
};

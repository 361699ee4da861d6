//! The model's own metrics.

use crate::planning::{Metric, declare_metrics};

pub const METRICS: &[Metric] = declare_metrics! {
    /// The score of the [reported pathways](models/transfer.md#pathways), which is a little under the objective.
    "pathways_on_time_share", Share, More, on_page: Always;
    /// The patients a day from each region to each centre, by mode and base.
    "by_flow", Table, Neither;
    /// The patients a day between centres, by mode and base.
    "by_transfer", Table, Neither, on_page: WithPlan;
    /// The shares on each pathway, for rural and urban rows. A row is urban by its `urban` cell, or else if 50,000
    /// people live within 10 km.
    "by_setting", Table, Neither, on_page: WithPlan;
    /// Each base's `pickups` and `transfers` a day, and its `utilization`.
    "by_base", Table, Neither, on_page: WithPlan;
};

//! Each model's parameters, under the names that a job's `[params]` gives them. One that is not set keeps its default.
//!
//! Every model also has the rules on what a plan may change, which `docs/changes.md` defines.

use std::collections::BTreeMap;

/// Any model's parameters. Each of this module's other types converts to it.
#[derive(Clone, Debug)]
pub struct Params {
    pub(super) model: &'static str,
    pub(super) values: BTreeMap<&'static str, toml::Value>,
}

/// A value of a job key: a number, a truth value, text, or a list of those.
pub trait ToValue {
    #[doc(hidden)]
    fn to_value(self) -> sealed::Value;
}

mod sealed {
    pub struct Value(pub toml::Value);
}

macro_rules! to_value {
    ($($kind:ty),*) => {$(
        impl ToValue for $kind {
            fn to_value(self) -> sealed::Value {
                sealed::Value(self.into())
            }
        }
    )*};
}
to_value!(f64, i32, u32, u8, bool, &str);

impl<T: ToValue + Copy> ToValue for &[T] {
    fn to_value(self) -> sealed::Value {
        sealed::Value(toml::Value::Array(self.iter().map(|item| item.to_value().0).collect()))
    }
}

impl<T: ToValue + Copy, const N: usize> ToValue for [T; N] {
    fn to_value(self) -> sealed::Value {
        self[..].to_value()
    }
}

/// Gives some models a setter for each of some parameters.
macro_rules! setters {
    ($($model:ident)+ => $all:tt) => { $(setters!(@one $model $all);)+ };
    (@one $model:ident { $($(#[$doc:meta])+ $name:ident: $kind:ty,)* }) => {
        impl $model {$(
            $(#[$doc])+
            pub fn $name(mut self, value: $kind) -> Self {
                self.0.insert(stringify!($name), value.to_value().0);
                self
            }
        )*}
    };
}

macro_rules! models {
    ($($(#[$doc:meta])+ $model:ident = $name:literal,)*) => {$(
        $(#[$doc])+
        #[derive(Clone, Debug, Default)]
        #[must_use]
        pub struct $model(BTreeMap<&'static str, toml::Value>);

        impl From<$model> for Params {
            fn from(params: $model) -> Self {
                Self { model: $name, values: params.0 }
            }
        }
    )*};
}

models! {
    /// Chooses major centres to minimise a weighted sum of the under-triage and over-triage rates.
    Mistriage = "mistriage",
    /// Chooses major and intermediate centres to minimise under-triaged patients, weighing the worst region and the mean.
    Nested = "nested",
    /// Chooses centres and helicopter depots to maximise the share of severe patients covered by ground or air.
    Coverage = "coverage",
    /// Places helicopters and upgrades centres to maximise the expected share of severe patients on time.
    Transfer = "transfer",
    /// Places helicopters to maximise the expected share of a tornado's patients on time. It reads the area's
    /// `tornadoes` table, or a `scenario_file`.
    Surge = "surge",
    /// Chooses centres and helicopters to maximise the patients a day served with no delay, when both can be busy.
    Congestion = "congestion",
    /// Scores a plan by simulating it call by call.
    Simulation = "simulation",
}

setters!(Mistriage Nested Coverage Transfer Surge Congestion Simulation => {
    /// The most hospitals that may be raised. No limit by default.
    max_openings: u32,
    /// The most centres that may be lowered. No limit by default.
    max_closings: u32,
    /// The most hospitals that may differ from today. No limit by default.
    max_changes: u32,
    /// The licensed beds that a hospital needs to be raised to major. None by default.
    min_beds: u32,
    /// The licensed beds that a hospital needs to be raised to intermediate. None by default.
    min_beds_intermediate: u32,
    /// The trauma levels whose centres are not lowered. None by default.
    keep_levels: &[u8],
    /// The least distance in km from a new major centre to any other. None by default.
    min_spacing_km: f64,
    /// The most by which a plan's yearly cost may exceed today's. No limit by default.
    budget: f64,
    /// The yearly cost of a major centre, where its row gives none.
    cost_major: f64,
    /// The yearly cost of an intermediate centre, where its row gives none.
    cost_intermediate: f64,
    /// The yearly cost of a helicopter, where its base's row gives none.
    cost_helicopter: f64,
    /// The ids of hospitals or bases that every plan must use. None by default.
    keep: &[&str],
    /// The ids of hospitals or bases that no plan may use. None by default.
    forbid: &[&str],
});

setters!(Mistriage Nested => {
    /// Minutes within which a severe patient should reach a major centre: by default 45 in [`Mistriage`], 30 in [`Nested`].
    access_min: f64,
    /// The extra minutes' drive at which other patients still go to a major centre. It may be negative; the default is 0.
    bypass_min: f64,
    /// Minutes for a helicopter to reach the scene and load. The default is 15.
    air_overhead_min: f64,
    /// The fewest severe patients at a major centre, over the period. The default is 0.
    min_volume: f64,
    /// The most severe patients at a major centre, over the period. No limit by default.
    max_volume: f64,
    /// `all`, the default, or `no-worse`, which widens the volume limits of a centre that stays to take in its volume today.
    volume_rule: &str,
    /// The least chance with which a centre must meet each volume limit next period, from 0 to 1. None by default.
    volume_confidence: f64,
    /// The most severe patients who may be flown, over the period. No limit by default.
    max_flights: u32,
    /// The same as a share of the severe patients.
    max_flight_share: f64,
    /// For the method `calibrate`, the under-triage rate to fit. By default it fits the `destination` column.
    observed_under_rate: f64,
    /// For the method `calibrate`, the over-triage rate to fit.
    observed_over_rate: f64,
});

setters!(Mistriage => {
    /// The weight of under-triage, from 0 to 1; over-triage has the rest. The default is 0.8.
    under_weight: f64,
    /// The most major centres. No limit by default.
    max_centers: u32,
});

setters!(Nested => {
    /// The shares of patients sent by protocol, by choice and to the closest hospital. The default is the `criterion`
    /// column, or else 0.4, 0.4 and 0.2.
    criterion_mix: [f64; 3],
    /// The attraction of a major centre, an intermediate one and any other hospital. The default is 5, 3 and 1.
    attraction: [f64; 3],
    /// The utility of a unit of attraction, to a patient who chooses. The default is 0.1.
    attraction_weight: f64,
    /// The disutility of a minute's drive, to a patient who chooses. The default is 0.05.
    time_weight: f64,
    /// How much a patient who is first stabilised at an intermediate centre counts as under-triaged. The default is 0.5.
    stabilized_weight: f64,
    /// The weight of the worst region, from 0 to 1; the mean over regions has the rest. The default is 0.5.
    equity_weight: f64,
    /// Whether the worst region is found by `counts` of under-triage, the default, or by `rates`.
    equity: &str,
    /// The fewest severe patients at an intermediate centre, over the period. The default is 0.
    min_volume_intermediate: f64,
    /// The most severe patients at an intermediate centre, over the period. No limit by default.
    max_volume_intermediate: f64,
    /// The highest over-triage rate. The default is 1.
    max_over_rate: f64,
    /// The most major centres, plus `intermediate_share` of the intermediate ones. No limit by default.
    max_centers: f64,
    /// What an intermediate centre counts for in `max_centers`. The default is 0.5.
    intermediate_share: f64,
    /// The fewest intermediate centres for each major one. The default is 0.
    min_intermediate_ratio: f64,
});

setters!(Coverage Transfer Surge Congestion Simulation => {
    /// Minutes within which a patient should reach a centre: by default 30 in [`Coverage`], and 60 in the others.
    standard_min: f64,
});

setters!(Coverage Congestion => {
    /// The most major centres. No limit by default.
    centers: u32,
});

setters!(Coverage => {
    /// The most helicopter depots. No limit by default; with 0 the model is maximal covering.
    depots: u32,
    /// The most bases that may differ from today in having a helicopter. No limit by default.
    max_depot_changes: u32,
});

setters!(Transfer Surge => {
    /// Minutes on the scene. The default is 15.
    scene_min: f64,
    /// The median minutes from a call to an ambulance's arrival. The default is 9.
    response_min: f64,
    /// The standard deviation of the logarithm of a ground time. The default, 0.3, is an assumption.
    ground_sigma: f64,
    /// The median minutes for a helicopter to launch. The default, 8, is an assumption.
    launch_min: f64,
    /// The standard deviation of the logarithm of the launch time. The default, 0.4, is an assumption.
    launch_sigma: f64,
    /// The longest transfer by road, in km. The default is 30.
    ground_transfer_km: f64,
    /// The longest transfer by air, in km. The default is 220.
    air_transfer_km: f64,
    /// The furthest base that may fly a transfer, in km. The default is 55.
    base_transfer_km: f64,
    /// Helicopters that the fleet may gain. The default is 0.
    #[expect(clippy::should_implement_trait, reason = "the job key has this name")]
    add: u32,
    /// Helicopters that may leave today's bases. The default is 0.
    relocate: u32,
    /// The least share of patients who go straight to a major centre. The default is 0.
    direct_share: f64,
});

setters!(Transfer => {
    /// Intermediate centres that may become major. The default is 0.
    upgrade: u32,
    /// The most flights a day for one helicopter. The default is 3.
    flights_per_day: f64,
    /// The least gain in the chance of being on time for which the reported pathways use a flight. The default is 0.01.
    flight_margin: f64,
    /// A table of ambulance depots, relative to the area's folder. By default the response takes `response_min` everywhere.
    ambulance_file: &str,
    /// With such a table, the minutes from a call until the ambulance leaves. The default is 2.
    chute_min: f64,
});

setters!(Surge => {
    /// Minutes after the tornado before any caller may be picked up by air. The default is 120.
    air_hold_min: f64,
    /// The most pick-ups and transfers for one helicopter. The default is 3.
    flights: u32,
    /// Minutes for which a pick-up keeps a helicopter. The default is 150.
    busy_min: f64,
    /// Patients that a centre can admit, where its row gives no `beds`. The default is 30.
    beds: u32,
    /// A table of scenarios to plan on, relative to the area's folder. By default they are drawn.
    scenario_file: &str,
    /// A table of further scenarios to judge the plan on.
    fresh_file: &str,
    /// The number of the seeded draw of a track. The default is 1.
    tornado: u32,
    /// Scenarios to draw and plan on. The default is 100.
    scenarios: u32,
    /// Further scenarios to draw and judge the plan on. The default is 200.
    fresh_scenarios: u32,
    /// The latitude of the track's start, in degrees. Drawn by default.
    track_lat: f64,
    /// The longitude of the track's start, in degrees. Drawn by default.
    track_lon: f64,
    /// The track's bearing, in degrees from north. Drawn by default.
    track_bearing: f64,
    /// The track's length in km. Drawn by default.
    track_length_km: f64,
    /// The track's width in km. Drawn by default.
    track_width_km: f64,
    /// The mean number of injuries. By default it is fitted to the area's tornado records.
    mean_injuries: f64,
    /// The dispersion of the negative binomial number of injuries. The default is 4.
    dispersion: f64,
    /// The chance that an injury makes a severe patient. The default is 0.11.
    severe_share: f64,
    /// Minutes from the tornado until its patients start to call. The default is 60.
    first_call_min: f64,
    /// Minutes from the tornado until they stop. The default is 240.
    last_call_min: f64,
});

setters!(Congestion Simulation => {
    /// Minutes added to each drive. The default is 5.
    ground_overhead_min: f64,
    /// Minutes added to each flight. The default is 20.
    air_overhead_min: f64,
    /// Minutes before a helicopter that has returned can fly again. The default is 5.
    turnaround_min: f64,
    /// A factor on every weight. The default is 1.
    demand_scale: f64,
});

setters!(Congestion => {
    /// The most helicopters. No limit by default.
    helicopters: u32,
    /// The most helicopters at one base. The default is 1, or no limit when a plan is evaluated.
    per_base: u32,
    /// Patients a day that a centre can take, where its row gives none. The default is 50.
    capacity_per_day: f64,
});

setters!(Simulation => {
    /// Independent replications. The default is 30.
    replications: u32,
    /// Days before counting starts. The default is 60.
    warmup_days: f64,
    /// Days counted in each replication. The default is the table's period.
    simulated_days: f64,
    /// Whether to replay the `time` column, if there is one, in place of Poisson calls. The default is true.
    replay: bool,
    /// Whether a flown patient always waits for the quickest base. The default is false.
    always_wait: bool,
    /// Where a patient may go whose nearest centre is full: `anywhere`, the default, `in-reach` or `never`.
    diversion: &str,
    /// Whether a helicopter flies from a centre straight to a patient who is waiting. The default is false.
    chain_flights: bool,
    /// Whether to simulate today's plan too, on the same calls. The default is true.
    compare_today: bool,
    /// A centre's emergency beds, where its row gives none. The default is 30.
    emergency_beds: u32,
    /// A centre's intensive care beds, where its row gives none. The default is 50.
    intensive_beds: u32,
    /// A centre's ward beds, where its row gives none. The default is 220.
    ward_beds: u32,
    /// The share of patients who go home from emergency. The default is 0.635; the three shares must sum to 1.
    emergency_share: f64,
    /// The share of patients who need intensive care, and then the ward. The default is 0.079.
    intensive_share: f64,
    /// The share of patients who go from emergency to the ward. The default is 0.286.
    ward_share: f64,
    /// The mean stay in emergency, in hours. The default is 9.24.
    emergency_hours: f64,
    /// The mean stay in intensive care, in days. The default is 10.
    intensive_days: f64,
    /// The mean stay on the ward after intensive care, in days. The default is 10.
    recovery_days: f64,
    /// The mean stay on the ward otherwise, in days. The default is 10.6.
    ward_days: f64,
});

//! The model's parameters.

use crate::area::Area;
use crate::base::settings::{Keys, Range};
use crate::numerics::queueing::{Care, DEPARTMENTS};
use crate::planning::Request;
use crate::planning::circuit::{Circuit, DAY};
use crate::planning::siting::{Rules, Scope, require_a_major_centre, require_column};

/// Dated calls are taken to fill `area.days` if they span this share of it.
const FILLED: f64 = 0.9;
/// The most calls in one replication.
const MAX_CALLS: f64 = 1e9;
/// A step has at least this many replications, and more if they make fewer than `BATCH_CALLS` calls.
const MIN_BATCH: usize = 16;
const BATCH_CALLS: f64 = 3e7;

/// Where a patient goes whose nearest centre is full.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Diversion {
    /// To the nearest centre with room, by ambulance if it is beyond the standard.
    Anywhere,
    /// To the nearest with room that is within the standard, and else to wait at the nearest.
    InReach,
    /// To wait there.
    Never,
}

pub struct Params {
    pub circuit: Circuit,
    pub rules: Rules,
    pub care: Care,
    pub period: Period,
    /// The number of independent replications. Default 30.
    pub replications: usize,
    /// Whether a flown patient waits for the quickest base, even if another or an ambulance is sooner. Default false.
    pub always_wait: bool,
    pub diversion: Diversion,
    /// Whether a helicopter whose next patient is waiting flies there from the centre, and not by way of its base.
    /// Default false.
    pub chain_flights: bool,
    /// Whether today's plan is simulated on the same calls. Default true.
    pub compare_today: bool,
    pub can_fly: bool,
    /// Replications in a step.
    pub batch: usize,
}

fn read_care(area: &Area, keys: &mut Keys<'_>) -> Care {
    let (usual, stay) = (Care::DEFAULT, Range::new(1e-3, 1e4));
    let care = Care {
        beds: std::array::from_fn(|at| {
            let name = format!("{}_beds", DEPARTMENTS[at]);
            require_column(area, keys, &name);
            keys.whole(&format!("params.{name}"), usual.beds[at].into(), Range::new(0.0, 1e6)) as u32
        }),
        shares: std::array::from_fn(|at| {
            keys.number(&format!("params.{}_share", DEPARTMENTS[at]), usual.shares[at], Range::SHARE)
        }),
        emergency_hours: keys.number("params.emergency_hours", usual.emergency_hours, stay),
        intensive_days: keys.number("params.intensive_days", usual.intensive_days, stay),
        recovery_days: keys.number("params.recovery_days", usual.recovery_days, stay),
        ward_days: keys.number("params.ward_days", usual.ward_days, stay),
    };
    if let Some(sum) = care.wrong_sum() {
        let given = DEPARTMENTS.iter().map(|name| format!("params.{name}_share")).find(|key| keys.given(key).is_some());
        let remedy = "give `emergency_share`, `intensive_share` and `ward_share` that sum to 1";
        keys.refuse(&given.unwrap_or_default(), format!("the patient shares sum to {sum:.6}"), remedy);
    }
    care
}

impl Params {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        require_a_major_centre(request, keys);
        let (area, circuit, period) = (request.area, Circuit::read(keys), Period::read(request, keys));
        let calls = area.severe_patients() * circuit.demand_scale * (period.warmup + period.measured) / period.table;
        if calls > MAX_CALLS {
            let cause = format!("a replication would have {calls:.0} calls, over the limit of {MAX_CALLS}");
            keys.refuse("params.simulated_days", cause, "simulate fewer days, and check `area.days` and the weights");
        }
        Self {
            circuit,
            rules: Rules::read(keys, area, Scope::MajorsAndFleet),
            care: read_care(area, keys),
            period,
            replications: keys.whole("params.replications", 30, Range::new(1.0, 1e4)) as usize,
            always_wait: keys.flag("params.always_wait", false),
            diversion: match keys.choice("params.diversion", &["anywhere", "in-reach", "never"]) {
                "anywhere" => Diversion::Anywhere,
                "in-reach" => Diversion::InReach,
                _ => Diversion::Never,
            },
            chain_flights: keys.flag("params.chain_flights", false),
            compare_today: keys.flag("params.compare_today", true),
            can_fly: !area.bases.is_empty(),
            batch: MIN_BATCH.max((BATCH_CALLS / calls.max(1.0)) as usize),
        }
    }
}

/// The time that a replication covers.
pub struct Period {
    /// The days before measurement starts. Default 60.
    pub warmup: f64,
    /// The days that are measured (`simulated_days`). Default `table`.
    pub measured: f64,
    /// The days that the demand table's calls cover.
    pub table: f64,
    /// The midnight before the first dated call, in seconds, if calls are replayed (`replay`, default true).
    pub replay_from: Option<i64>,
    pub note: Option<String>,
}

/// The first and last days of the dated calls. Outliers are refused, since one mistyped year would add decades.
fn dated_days(area: &Area, keys: &mut Keys<'_>) -> Option<(i64, i64)> {
    let days = area.times.iter().map(|time| time.seconds.div_euclid(DAY as i64));
    let mut calls: Vec<(i64, usize)> = days.zip(0..).collect();
    let (&first, &last) = calls.iter().min().zip(calls.iter().max())?;
    let (strays, end) = (calls.len() / 50, calls.len() - 1);
    let [low, high] = [strays, end - strays].map(|at| calls.select_nth_unstable(at).1.0);
    let (span, most) = (last.0 - first.0 + 1, high - low + 1);
    if span > 2 * most + 60 {
        let line = area.lines[1][if low - first.0 > last.0 - high { first.1 } else { last.1 }];
        let cause = format!(
            "the calls span {span} days, but 96% of them lie within {most}; the furthest is at {}, row {line}",
            area.demand_file
        );
        keys.refuse("params.replay", cause, "correct or remove the stray dates, or set `replay = false`");
    }
    Some((first.0, last.0))
}

impl Period {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        let (area, days) = (request.area, request.days);
        let mut dated = None;
        if keys.flag("params.replay", true) {
            require_column(area, keys, "time");
            dated = dated_days(area, keys);
        }
        let span = dated.map(|(first, last)| (last - first + 1) as f64);
        let table = span.filter(|span| !(FILLED * days..=days).contains(span)).unwrap_or(days);
        let note =
            format!("The dated calls span {table} days, which the simulation takes in place of `area.days`, {days}.");
        Self {
            warmup: keys.number("params.warmup_days", 60.0, Range::new(0.0, 1e6)),
            measured: keys.limit("params.simulated_days", Range::new(1e-6, 1e6)).unwrap_or(table),
            table,
            replay_from: dated.map(|(first, _)| first * DAY as i64),
            note: (table != days).then_some(note),
        }
    }

    pub fn is_replayed(&self) -> bool {
        self.replay_from.is_some()
    }
}

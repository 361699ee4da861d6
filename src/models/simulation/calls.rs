//! The calls of one replication. They depend on the seed and not on the plan, so plans meet the same patients.

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1};

use super::Params;
use crate::area::{Area, CallTime};
use crate::base::settings::{Keys, Range};
use crate::models::circuit::DAY;
use crate::models::siting::require_column;
use crate::models::{Request, Study};
use crate::numerics::random::{Generator, stream};

const CALL_STREAM: u64 = 0x6361_6c6c;
/// Dated calls are taken to fill `area.days` if they span this share of it.
const FILLED: f64 = 0.9;

/// Lengths of time, in days.
pub struct Period {
    pub warmup: f64,
    pub measured: f64,
    /// What the table's calls cover.
    pub table: f64,
    /// The midnight before the first dated call, if calls are replayed.
    replay_from: Option<i64>,
    pub note: Option<String>,
}

/// The first and last days of the dated calls. Strays are refused, since one mistyped year would spread them over decades.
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
        let is_replayed = keys.flag("params.replay", true);
        let mut dated = None;
        if is_replayed {
            require_column(area, keys, "time");
            dated = dated_days(area, keys);
        }
        let span = dated.map(|(first, last)| (last - first + 1) as f64);
        let table = span.filter(|span| !(FILLED * days..=days).contains(span)).unwrap_or(days);
        Self {
            warmup: keys.number("params.warmup_days", 60.0, Range::new(0.0, 1e6)),
            measured: keys.limit("params.simulated_days", Range::new(1e-6, 1e6)).unwrap_or(table),
            table,
            replay_from: dated.map(|(first, _)| first * DAY as i64),
            note: (table != days).then(|| {
                format!(
                    "The dated calls span {table} days, which the simulation takes in place of `area.days`, {days}."
                )
            }),
        }
    }

    pub fn is_replayed(&self) -> bool {
        self.replay_from.is_some()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    Emergency,
    Intensive,
    Ward,
}

#[derive(Clone, Copy, Debug)]
pub struct Call {
    /// Seconds from the start of the warm-up.
    pub time: f64,
    /// An index into [`Calls::rows`].
    pub source: usize,
    pub need: Need,
    /// Seconds in emergency or intensive care, and then on the ward.
    pub stays: [f32; 2],
}

pub struct Calls<'a> {
    params: &'a Params,
    study: Study<'a>,
    /// The demand rows that have severe patients, in the order of their times if they are replayed.
    pub rows: Vec<usize>,
    /// Each one's patients in the table's period.
    weights: Vec<f64>,
    chooser: Option<WeightedAliasIndex<f64>>,
}

impl<'a> Calls<'a> {
    pub fn new(params: &'a Params, study: Study<'a>) -> Self {
        let area = study.area;
        let mut rows: Vec<usize> =
            (0..area.demand.len()).filter(|&row| params.circuit.daily(study, row) > 0.0).collect();
        if params.period.is_replayed() {
            rows.sort_by_key(|&row| (area.times[row].seconds, &area.demand_ids[row]));
        }
        let weights: Vec<f64> = rows.iter().map(|&row| area.demand[row].weight * params.circuit.demand_scale).collect();
        Self { params, study, rows, chooser: WeightedAliasIndex::new(weights.clone()).ok(), weights }
    }

    /// Visits a replication's calls in the order of their times.
    #[inline]
    pub fn each(&self, replication: usize, mut visit: impl FnMut(Call)) {
        let Params { care, period, .. } = self.params;
        let Some(chooser) = &self.chooser else { return };
        let random = &mut stream(self.study.seed, &[CALL_STREAM, replication as u64]);
        let mut call = |time: f64, source: usize, random: &mut Generator| {
            let (need, means) = match random.random::<f64>() {
                draw if draw < care.shares[0] => (Need::Emergency, [care.emergency_hours / 24.0, 0.0]),
                draw if draw < care.shares[0] + care.shares[1] => {
                    (Need::Intensive, [care.intensive_days, care.recovery_days])
                }
                _ => (Need::Ward, [care.emergency_hours / 24.0, care.ward_days]),
            };
            let mut stay =
                |mean: f64| if mean > 0.0 { (mean * DAY * random.sample::<f64, _>(Exp1)) as f32 } else { 0.0 };
            let stays = [stay(means[0]), stay(means[1])];
            visit(Call { time, source, need, stays });
        };
        let end = (period.warmup + period.measured) * DAY;
        if let Some(origin) = period.replay_from {
            return self.replay(origin, end, random, call);
        }
        let (gap, mut time) = (period.table * DAY / self.weights.iter().sum::<f64>(), 0.0);
        loop {
            time += gap * random.sample::<f64, _>(Exp1);
            if time >= end {
                return;
            }
            call(time, chooser.sample(random), random);
        }
    }

    /// The table's calls over and over, so that the warm-up is the end of the period before. A row makes its weight in
    /// calls, rounded at random, and those with no time of day, or added by `demand_scale`, come at random in its day.
    fn replay(&self, origin: i64, end: f64, random: &mut Generator, mut call: impl FnMut(f64, usize, &mut Generator)) {
        let (period, times) = (&self.params.period, &self.study.area.times);
        let day_of = |source: usize| times[self.rows[source]].seconds.div_euclid(DAY as i64);
        let sources: Vec<usize> = (0..self.rows.len()).collect();
        let days: Vec<&[usize]> = sources.chunk_by(|&a, &b| day_of(a) == day_of(b)).collect();
        let cycles = (-(period.warmup / period.table).ceil() as i64..)
            .map(|cycle| (period.warmup + cycle as f64 * period.table) * DAY);
        let mut due: Vec<(f64, usize)> = Vec::new();
        for start in cycles.take_while(|&start| start < end) {
            for &day in &days {
                let midnight = start + (day_of(day[0]) * DAY as i64 - origin) as f64;
                for &source in day.iter().filter(|_| midnight + DAY > 0.0 && midnight < end) {
                    let CallTime { seconds, has_clock } = times[self.rows[source]];
                    let recorded =
                        if has_clock { self.weights[source] / self.params.circuit.demand_scale.max(1.0) } else { 0.0 };
                    let draw = random.random::<f64>();
                    for call in 0..(self.weights[source] + draw) as usize {
                        let is_recorded = call < (recorded + draw) as usize;
                        let time = if is_recorded {
                            start + (seconds - origin) as f64
                        } else {
                            midnight + DAY * random.random::<f64>()
                        };
                        due.push((time, source));
                    }
                }
                due.sort_by(|a, b| a.0.total_cmp(&b.0));
                due.drain(..)
                    .filter(|(time, _)| (0.0..end).contains(time))
                    .for_each(|(time, source)| call(time, source, random));
            }
        }
    }
}

//! The calls of one replication. They do not depend on the plan, so plans are compared on common random numbers.

use rand::RngExt;
use rand_distr::weighted::WeightedAliasIndex;
use rand_distr::{Distribution, Exp1};

use super::params::SimulationParams;
use crate::area::CallTime;
use crate::base::deadline::Deadline;
use crate::numerics::random::{Generator, stream};
use crate::planning::StudyData;
use crate::planning::circuit::DAY;

const CALLS_BETWEEN_CHECKS: usize = 4096;
const CALL_STREAM: u64 = 0x6361_6c6c;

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
    /// Set once a helicopter is sent.
    pub is_flown: bool,
}

pub struct Calls<'a> {
    pub params: &'a SimulationParams,
    pub study: StudyData<'a>,
    /// The demand rows that have severe patients, in the order of their times if they are replayed.
    pub rows: Vec<usize>,
    /// The patients of each of those rows in the table's period.
    weights: Vec<f64>,
    chooser: Option<WeightedAliasIndex<f64>>,
}

impl<'a> Calls<'a> {
    pub fn new(params: &'a SimulationParams, study: StudyData<'a>) -> Self {
        let area = study.area;
        let mut rows: Vec<usize> =
            (0..area.demand.len()).filter(|&row| params.circuit.daily(study, row) > 0.0).collect();
        if params.period.is_replayed() {
            rows.sort_by_key(|&row| (area.times[row].seconds, &area.demand_ids[row]));
        }
        let weights: Vec<f64> = rows.iter().map(|&row| area.demand[row].weight * params.circuit.demand_scale).collect();
        Self { params, study, rows, chooser: WeightedAliasIndex::new(weights.clone()).ok(), weights }
    }

    /// Visits a replication's calls in the order of their times, and says whether it did so before the deadline.
    #[inline]
    pub fn each(&self, replication: usize, deadline: &Deadline, mut visit: impl FnMut(Call)) -> bool {
        let SimulationParams { care, period, .. } = self.params;
        let Some(chooser) = &self.chooser else { return true };
        let random = &mut stream(self.study.seed, &[CALL_STREAM, replication as u64]);
        let intensive_stays = [care.intensive_days, care.recovery_days];
        let mut call = |time: f64, source: usize, random: &mut Generator| {
            let (need, means) = match random.random::<f64>() {
                draw if draw < care.shares[0] => (Need::Emergency, [care.emergency_hours / 24.0, 0.0]),
                draw if draw < care.shares[0] + care.shares[1] => (Need::Intensive, intensive_stays),
                _ => (Need::Ward, [care.emergency_hours / 24.0, care.ward_days]),
            };
            let mut stay =
                |mean: f64| if mean > 0.0 { (mean * DAY * random.sample::<f64, _>(Exp1)) as f32 } else { 0.0 };
            let stays = [stay(means[0]), stay(means[1])];
            visit(Call { time, source, need, stays, is_flown: false });
        };
        let end = (period.warmup + period.measured) * DAY;
        if let Some(origin) = period.replay_from {
            return self.replay(origin, end, random, deadline, call);
        }
        let (gap, mut time) = (period.table * DAY / self.weights.iter().sum::<f64>(), 0.0);
        while !deadline.has_passed() {
            for _ in 0..CALLS_BETWEEN_CHECKS {
                time += gap * random.sample::<f64, _>(Exp1);
                if time >= end {
                    return true;
                }
                call(time, chooser.sample(random), random);
            }
        }
        false
    }

    /// Repeats the table's calls in cycles, so that the warm-up is the end of the cycle before. A row makes its weight
    /// in calls, rounded at random. Those with no time of day, or added by `demand_scale`, come at random in its day.
    fn replay(
        &self,
        origin: i64,
        end: f64,
        random: &mut Generator,
        deadline: &Deadline,
        mut call: impl FnMut(f64, usize, &mut Generator),
    ) -> bool {
        let (period, times) = (&self.params.period, &self.study.area.times);
        let day_of = |source: usize| times[self.rows[source]].seconds.div_euclid(DAY as i64);
        let sources: Vec<usize> = (0..self.rows.len()).collect();
        let days: Vec<&[usize]> = sources.chunk_by(|&a, &b| day_of(a) == day_of(b)).collect();
        let cycles = (-(period.warmup / period.table).ceil() as i64..)
            .map(|cycle| (period.warmup + cycle as f64 * period.table) * DAY);
        let mut due: Vec<(f64, usize)> = Vec::new();
        for start in cycles.take_while(|&start| start < end) {
            for &day in &days {
                if deadline.has_passed() {
                    return false;
                }
                let midnight = start + (day_of(day[0]) * DAY as i64 - origin) as f64;
                for &source in day.iter().filter(|_| midnight + DAY > 0.0 && midnight < end) {
                    let CallTime { seconds, has_clock } = times[self.rows[source]];
                    let recorded =
                        if has_clock { self.weights[source] / self.params.circuit.demand_scale.max(1.0) } else { 0.0 };
                    let (draw, timed) = (random.random::<f64>(), start + (seconds - origin) as f64);
                    for call in 0..(self.weights[source] + draw) as usize {
                        let is_timed = call < (recorded + draw) as usize;
                        let time = if is_timed { timed } else { midnight + DAY * random.random::<f64>() };
                        due.push((time, source));
                    }
                }
                due.sort_by(|a, b| a.0.total_cmp(&b.0));
                due.retain(|(time, _)| (0.0..end).contains(time));
                due.drain(..).for_each(|(time, source)| call(time, source, random));
            }
        }
        true
    }
}

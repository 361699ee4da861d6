//! One replication of one plan: each call is given a centre, and then a helicopter or an ambulance.

use serde::{Deserialize, Serialize};

use super::calls::{Call, Calls};
use super::centre::Centre;
use super::options::{CallOptions, CentreInReach, drive_seconds};
use super::params::{Diversion, SimulationParams};
use crate::base::deadline::Deadline;
use crate::planning::circuit::DAY;

/// What happened to the calls that came after the warm-up.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ReplicationRecord {
    pub calls: f64,
    pub in_time: f64,
    /// Calls with no centre in reach.
    pub uncovered: f64,
    /// Patients who were not sent to their nearest centre.
    pub diverted: f64,
    /// Patients who were driven, since that was quicker than waiting for a helicopter.
    pub driven_late: f64,
    /// `None` in a record of format 1.
    #[serde(default)]
    pub flights: Option<FlightRecord>,
    pub bases: Vec<BaseRecord>,
    pub centres: Vec<CentreRecord>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FlightRecord {
    /// Flown patients who were admitted in time.
    pub in_time: f64,
    /// The seconds that flown patients waited for a helicopter to set out for them.
    pub waited: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct BaseRecord {
    pub flights: f64,
    pub delayed: f64,
    /// The seconds for which its helicopters were busy.
    pub busy: f64,
    /// The part of `busy` for patients with no alternative, who would wait however long it took.
    pub unavoidable: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CentreRecord {
    pub sent: f64,
    pub flown: f64,
    /// Patients whose nearest centre this was, and who were sent to another.
    pub turned_away: f64,
    pub waited: f64,
    /// Bed seconds used in each department.
    pub occupied: [f64; 3],
    pub is_swamped: bool,
}

/// For each source of calls, its calls and those admitted in time.
pub type Tallies = Vec<[u32; 2]>;

/// One plan's replications so far.
#[derive(Clone, Serialize, Deserialize)]
pub struct Series {
    pub records: Vec<ReplicationRecord>,
    /// For each source of calls, its calls and those admitted in time.
    pub tallies: Vec<[u64; 2]>,
}

#[derive(Clone, Copy, Default)]
struct Helicopter {
    /// When it is next ready at its base.
    ready: f64,
    /// When it delivers its last patient, and to which hospital.
    delivery: (f64, usize),
}

struct Replication<'a> {
    params: &'a SimulationParams,
    calls: &'a Calls<'a>,
    options: &'a CallOptions,
    /// The end of the warm-up.
    start: f64,
    centres: Vec<Centre>,
    /// Each base's helicopters.
    fleet: Vec<Vec<Helicopter>>,
    flights: FlightRecord,
    record: ReplicationRecord,
    tallies: Tallies,
}

/// `None` if the deadline passes first.
pub fn replicate(
    calls: &Calls<'_>,
    options: &CallOptions,
    number: usize,
    deadline: &Deadline,
) -> Option<(ReplicationRecord, Tallies)> {
    let &Calls { params, study, .. } = calls;
    let (start, end) = (params.period.warmup * DAY, (params.period.warmup + params.period.measured) * DAY);
    let centre = |&hospital: &usize| Centre::new(study.area.hospitals[hospital].capacity.beds_or(params.care.beds));
    let bases = vec![BaseRecord::default(); options.plan.helicopters.len()];
    let centres = vec![CentreRecord::default(); options.centres.len()];
    let mut run = Replication {
        params,
        calls,
        options,
        start,
        centres: options.centres.iter().map(centre).collect(),
        fleet: options.plan.helicopters.iter().map(|&count| vec![Helicopter::default(); count as usize]).collect(),
        flights: FlightRecord::default(),
        record: ReplicationRecord { bases, centres, ..ReplicationRecord::default() },
        tallies: vec![[0; 2]; calls.rows.len()],
    };
    let mut is_warm = false;
    let is_whole = calls.each(number, deadline, |call| {
        if !is_warm && call.time >= start {
            run.end_warmup();
            is_warm = true;
        }
        run.dispatch(call);
    });
    if !is_whole {
        return None;
    }
    if !is_warm {
        run.end_warmup();
    }
    for at in 0..run.centres.len() {
        run.advance(at, end);
        run.record.centres[at].occupied = run.centres[at].take_occupied();
        run.record.centres[at].is_swamped = run.centres[at].is_swamped_since(f64::midpoint(start, end));
        run.advance(at, end + f64::from(params.circuit.standard.0));
    }
    [run.record.calls, run.record.in_time] =
        [0, 1].map(|part| run.tallies.iter().fold(0.0, |sum, tally| sum + f64::from(tally[part])));
    Some((ReplicationRecord { flights: Some(run.flights), ..run.record }, run.tallies))
}

impl Replication<'_> {
    fn end_warmup(&mut self) {
        for at in 0..self.centres.len() {
            self.advance(at, self.start);
            self.centres[at].take_occupied();
        }
    }

    #[inline]
    fn advance(&mut self, centre: usize, until: f64) {
        let standard = f64::from(self.params.circuit.standard.0);
        self.centres[centre].advance(until, &mut |call, now| {
            if call.time >= self.start {
                let is_in_time = now.is_some_and(|now| now <= call.time + standard);
                self.tallies[call.source][1] += u32::from(is_in_time);
                self.flights.in_time += f64::from(is_in_time && call.is_flown);
                self.record.centres[centre].waited += f64::from(now.is_none());
            }
        });
    }

    fn has_room(&mut self, centre: usize, call: &Call) -> bool {
        self.advance(centre, call.time);
        self.centres[centre].has_room(call.need)
    }

    /// The nearest centre with room, however far. Only an ambulance goes beyond the standard.
    fn beyond_reach(&mut self, call: &Call) -> Option<CentreInReach> {
        let mut nearest: Option<CentreInReach> = None;
        for (centre, &hospital) in self.options.centres.iter().enumerate() {
            let drive = drive_seconds(self.params, self.calls.study, self.calls.rows[call.source], hospital);
            if drive < nearest.as_ref().map_or(f64::INFINITY, |nearest| nearest.drive) && self.has_room(centre, call) {
                nearest = Some(CentreInReach { centre, drive, flights: 0..0 });
            }
        }
        nearest
    }

    fn dispatch(&mut self, call: Call) {
        let (weight, in_reach) = (f64::from(call.time >= self.start), self.options.of(call.source));
        self.tallies[call.source][0] += weight as u32;
        let Some(nearest) = in_reach.first() else { return self.record.uncovered += weight };
        let rule = self.params.diversion;
        let further;
        let to = match in_reach.iter().find(|to| self.has_room(to.centre, &call) || rule == Diversion::Never) {
            Some(to) => to,
            None if rule == Diversion::InReach => nearest,
            None => {
                further = self.beyond_reach(&call);
                further.as_ref().unwrap_or(nearest)
            }
        };
        if to.centre != nearest.centre {
            self.record.diverted += weight;
            self.record.centres[nearest.centre].turned_away += weight;
        }
        let flown = self.fly(to, &call, weight);
        let arrival = flown.unwrap_or(call.time + to.drive);
        self.record.driven_late += weight * f64::from(flown.is_none() && !to.flights.is_empty());
        self.record.centres[to.centre].sent += weight;
        self.record.centres[to.centre].flown += weight * f64::from(flown.is_some());
        self.centres[to.centre].expect(Call { is_flown: flown.is_some(), ..call }, arrival);
    }

    /// Sends the helicopter that would arrive soonest, unless an ambulance is quicker, and gives the time of arrival.
    /// `weight` is 0 in the warm-up and 1 after it.
    fn fly(&mut self, to: &CentreInReach, call: &Call, weight: f64) -> Option<f64> {
        let (flights, now) = (&self.options.flights[to.flights.clone()], call.time);
        let must_wait = self.params.always_wait || to.drive.is_infinite();
        let (mut best, mut arrival) = (None, if must_wait { f64::INFINITY } else { now + to.drive });
        for flight in flights.iter().take(if self.params.always_wait { 1 } else { usize::MAX }) {
            for (at, helicopter) in self.fleet[flight.base].iter().enumerate() {
                let (start, detour) = self.departure(helicopter, flight.base, call);
                let there = start + f64::from(flight.delivery) + detour;
                if there < arrival {
                    (best, arrival) = (Some((flight, at, start, detour)), there);
                }
            }
        }
        let (flight, at, start, detour) = best?;
        let (helicopter, record) = (&mut self.fleet[flight.base][at], &mut self.record.bases[flight.base]);
        // A flight from a centre replaces the way home from there, which has been counted.
        let busy = f64::from(flight.busy) + detour - (helicopter.ready - start).max(0.0);
        record.flights += weight;
        record.delayed += weight * f64::from(start > now);
        record.busy += weight * busy;
        record.unavoidable += weight * busy * f64::from(must_wait);
        self.flights.waited += weight * (start - now);
        let delivery = (arrival, self.options.centres[to.centre]);
        *helicopter = Helicopter { ready: start + f64::from(flight.busy) + detour, delivery };
        Some(arrival)
    }

    /// When a helicopter could set out for a call, and how many seconds longer its way there is than from its base.
    #[inline]
    fn departure(&self, helicopter: &Helicopter, base: usize, call: &Call) -> (f64, f64) {
        let (delivered, hospital) = helicopter.delivery;
        if !self.params.chain_flights || delivered <= call.time {
            return (helicopter.ready.max(call.time), 0.0);
        }
        let (travel, row) = (self.calls.study.travel, self.calls.rows[call.source]);
        let detour = travel.flight.leg(row, hospital).seconds() - travel.approach.leg(row, base).seconds();
        (delivered + f64::from(self.params.circuit.turnaround.0), detour.0.into())
    }
}

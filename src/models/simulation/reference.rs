//! The reference simulator: one list of patients, searched at every event. It is slow, and shares no state or shortcut
//! with the fast one.

use super::calls::{Call, Calls, Need};
use super::options::drive_seconds;
use super::params::{Diversion, SimulationParams};
use crate::area::{Kind, Plan};
use crate::planning::StudyData;
use crate::planning::circuit::DAY;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Travelling,
    /// In a department's bed until the patient's time.
    Staying(usize),
    /// Since the patient's time, in a department's bed or in none, for the next department.
    Waiting(Option<usize>, usize),
    Gone,
}

struct Patient {
    call: Call,
    centre: usize,
    stage: Stage,
    time: f64,
    admitted: f64,
}

struct World {
    beds: Vec<[u32; 3]>,
    patients: Vec<Patient>,
}

impl World {
    fn count(&self, centre: usize, holds: impl Fn(&Patient) -> bool) -> i64 {
        self.patients.iter().filter(|patient| patient.centre == centre && holds(patient)).count() as i64
    }

    fn free(&self, centre: usize, department: usize) -> i64 {
        let is_in = |patient: &Patient| matches!(patient.stage, Stage::Staying(at) | Stage::Waiting(Some(at), _) if at == department);
        i64::from(self.beds[centre][department]) - self.count(centre, is_in)
    }

    fn has_room(&self, centre: usize, need: Need) -> bool {
        self.free(centre, 0) > 0 || (need == Need::Intensive && self.free(centre, 1) > 0)
    }

    /// Moves the patient who has waited longest of those who can move, those in beds first.
    fn move_one(&mut self, now: f64) -> Option<()> {
        let moves = self.patients.iter().enumerate().filter_map(|(at, patient)| {
            let Stage::Waiting(bed, wanted) = patient.stage else { return None };
            let stage = match () {
                () if self.free(patient.centre, wanted) > 0 => Stage::Staying(wanted),
                () if bed.is_none() && self.free(patient.centre, 0) > 0 => Stage::Waiting(Some(0), wanted),
                () => return None,
            };
            Some(((bed.is_none(), patient.time), at, stage))
        });
        let (_, at, stage) = moves.min_by(|a, b| a.0.partial_cmp(&b.0).unwrap())?;
        let patient = &mut self.patients[at];
        let stay = if let Stage::Staying(department) = stage { patient.call.stays[department / 2] } else { 0.0 };
        (patient.stage, patient.time, patient.admitted) = (stage, now + f64::from(stay), patient.admitted.min(now));
        Some(())
    }

    fn run_until(&mut self, end: f64) {
        let is_due = |patient: &&mut Patient| {
            matches!(patient.stage, Stage::Travelling | Stage::Staying(_)) && patient.time <= end
        };
        while let Some(patient) = self.patients.iter_mut().filter(is_due).min_by(|a, b| a.time.total_cmp(&b.time)) {
            patient.stage = match (patient.stage, patient.call.need) {
                (Stage::Travelling, need) => Stage::Waiting(None, usize::from(need == Need::Intensive)),
                (Stage::Staying(bed @ 0..=1), Need::Intensive | Need::Ward) => Stage::Waiting(Some(bed), 2),
                _ => Stage::Gone,
            };
            let now = patient.time;
            while self.move_one(now).is_some() {}
        }
    }
}

/// After the warm-up: the calls admitted in time, diverted, flown, flown after a wait, and flown in time.
pub fn simulate(params: &SimulationParams, study: StudyData<'_>, plan: &Plan, number: usize) -> [f64; 5] {
    let (calls, circuit, travel) = (Calls::new(params, study), &params.circuit, study.travel);
    let beds = study.area.hospitals.values().map(|hospital| hospital.capacity.beds_or(params.care.beds)).collect();
    let mut world = World { beds, patients: Vec::new() };
    let bases: Vec<usize> = (0..plan.helicopters.len()).filter(|&base| plan.helicopters[base] > 0).collect();
    // Each helicopter's base, when it is ready there, and when and where it delivers its last patient.
    let mut fleet: Vec<(usize, f64, f64, usize)> =
        bases.iter().flat_map(|&base| vec![(base, 0.0, 0.0, 0); plan.helicopters[base] as usize]).collect();
    let (mut counts, start) = ([0.0; 5], params.period.warmup * DAY);
    calls.each(number, &Default::default(), |call| {
        world.run_until(call.time);
        let (row, now) = (calls.rows[call.source], call.time);
        let drive = |centre: usize| drive_seconds(params, study, row, centre);
        let rank = |&centre: &usize| match () {
            () if circuit.can_drive(travel.drive.leg(row, centre)) => (0, travel.drive.leg(row, centre)),
            () if circuit.flights(study, row, centre, &bases).next().is_some() => (1, travel.flight.leg(row, centre)),
            () => (2, travel.drive.leg(row, centre)),
        };
        let Some(nearest) = plan.of_kind(Kind::Major).min_by_key(rank).filter(|centre| rank(centre).0 < 2) else {
            return;
        };
        let may_go = |centre: usize| match params.diversion {
            Diversion::Anywhere => rank(&centre).0 < 2 || drive(centre).is_finite(),
            Diversion::InReach => rank(&centre).0 < 2,
            Diversion::Never => false,
        };
        let can_take = |&centre: &usize| world.has_room(centre, call.need) && may_go(centre);
        let centre = plan.of_kind(Kind::Major).filter(can_take).min_by_key(rank).unwrap_or(nearest);
        let mut flights: Vec<_> =
            circuit.flights(study, row, centre, &bases).filter(|_| rank(&centre).0 == 1).collect();
        flights.sort_by_key(|flight| flight.delivery);
        flights.truncate(if params.always_wait { 1 } else { usize::MAX });
        let offers = flights.iter().flat_map(|flight| {
            let own = fleet.iter().enumerate().filter(|(_, (base, ..))| *base == flight.base);
            own.map(|(at, &(base, ready, delivered, hospital))| {
                let from_base = travel.approach.leg(row, base).seconds().0;
                let (leaves, approach) = match params.chain_flights && now < delivered {
                    true => (delivered + f64::from(circuit.turnaround.0), travel.flight.leg(row, hospital).seconds().0),
                    false => (ready.max(now), from_base),
                };
                let [there, home] = [flight.delivery, flight.busy]
                    .map(|seconds| leaves + f64::from(seconds) + f64::from(approach - from_base));
                (there, at, home, leaves)
            })
        });
        let flight = offers
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|offer| params.always_wait || offer.0 < now + drive(centre));
        let mut happened = [false, centre != nearest, flight.is_some(), false];
        if let Some((there, at, home, leaves)) = flight {
            (happened[3], fleet[at]) = (leaves > now, (fleet[at].0, home, there, centre));
        }
        (0..4).for_each(|at| counts[at] += f64::from(happened[at] && now >= start));
        let time = flight.map_or(now + drive(centre), |flight| flight.0);
        let call = Call { is_flown: flight.is_some(), ..call };
        world.patients.push(Patient { call, centre, stage: Stage::Travelling, time, admitted: f64::INFINITY });
    });
    let standard = f64::from(circuit.standard.0);
    world.run_until(start + params.period.measured * DAY + standard);
    let is_in_time =
        |patient: &&Patient| patient.call.time >= start && patient.admitted <= patient.call.time + standard;
    counts[0] = world.patients.iter().filter(is_in_time).count() as f64;
    counts[4] = world.patients.iter().filter(is_in_time).filter(|patient| patient.call.is_flown).count() as f64;
    counts
}

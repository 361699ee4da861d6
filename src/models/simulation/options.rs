//! For one plan, the centres that each row can reach in time, nearest first, and the flights to them.

use std::ops::Range;

use super::params::SimulationParams;
use crate::area::{Kind, Leg, Plan};
use crate::planning::StudyData;
use crate::planning::circuit::Flight;

pub struct CentreInReach {
    /// An index into [`CallOptions::centres`].
    pub centre: usize,
    /// Seconds from the call to the door by ground; infinite with no road.
    pub drive: f64,
    /// A range of [`CallOptions::flights`], quickest first. It is empty where the drive is in time.
    pub flights: Range<usize>,
}

pub struct CallOptions {
    pub plan: Plan,
    /// The hospitals that are major centres.
    pub centres: Vec<usize>,
    pub flights: Vec<Flight>,
    destinations: Vec<CentreInReach>,
    /// Where each row's destinations start, and where the last row's end.
    starts: Vec<usize>,
}

/// Seconds from a call to a hospital's door by ground.
pub fn drive_seconds(params: &SimulationParams, study: StudyData<'_>, row: usize, hospital: usize) -> f64 {
    match study.travel.drive.leg(row, hospital) {
        Leg::UNREACHABLE => f64::INFINITY,
        leg => (leg.seconds() + params.circuit.ground_overhead).0.into(),
    }
}

impl CallOptions {
    pub fn new(params: &SimulationParams, study: StudyData<'_>, rows: &[usize], plan: Plan) -> Self {
        let (circuit, travel) = (&params.circuit, study.travel);
        let centres: Vec<usize> = plan.of_kind(Kind::Major).collect();
        let bases: Vec<usize> = (0..plan.helicopters.len()).filter(|&base| plan.helicopters[base] > 0).collect();
        let (mut flights, mut destinations, mut starts) = (Vec::new(), Vec::new(), vec![0]);
        for &row in rows {
            let first = destinations.len();
            for (centre, &hospital) in centres.iter().enumerate() {
                let (can_drive, start) = (circuit.can_drive(travel.drive.leg(row, hospital)), flights.len());
                if !can_drive {
                    flights.extend(circuit.flights(study, row, hospital, &bases));
                    flights[start..].sort_by_key(|flight| flight.delivery);
                }
                if can_drive || flights.len() > start {
                    let drive = drive_seconds(params, study, row, hospital);
                    destinations.push(CentreInReach { centre, drive, flights: start..flights.len() });
                }
            }
            destinations[first..].sort_by_key(|to| {
                let is_flown = !to.flights.is_empty();
                (is_flown, if is_flown { &travel.flight } else { &travel.drive }.leg(row, centres[to.centre]))
            });
            starts.push(destinations.len());
        }
        Self { plan, centres, flights, destinations, starts }
    }

    pub fn of(&self, source: usize) -> &[CentreInReach] {
        &self.destinations[self.starts[source]..self.starts[source + 1]]
    }
}

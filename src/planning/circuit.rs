//! What `congestion` and `simulation` share: who can be driven or flown in time, and how long a flight keeps its
//! helicopter (Cho and others, 2014).

use super::StudyData;
use crate::algorithms::outcome::Violation;
use crate::area::{Area, Kind, Leg, Plan, Seconds};
use crate::base::settings::{Keys, Range, declare};
use crate::planning::access::STANDARD;

declare! {
    /// The time that is added to each drive.
    GROUND_OVERHEAD = "params.ground_overhead_min", Travel, "Time added to a drive", unit: "minutes";
    /// The time that is added to each flight.
    AIR_OVERHEAD = "params.air_overhead_min", Travel, "Time added to a flight", unit: "minutes";
    /// The time before a helicopter that has returned can fly again.
    TURNAROUND = "params.turnaround_min", Travel, "Time to ready a helicopter again", unit: "minutes";
    /// Multiplies every weight.
    DEMAND_SCALE = "params.demand_scale", Patients, "Demand, against the table's", unit: "%";
}

pub const DAY: f64 = 86_400.0;

#[derive(Clone, Copy, Debug)]
pub struct Circuit {
    pub standard: Seconds,
    pub ground_overhead: Seconds,
    air_overhead: Seconds,
    pub turnaround: Seconds,
    pub demand_scale: f64,
}

/// One base's flight from a scene to a centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flight {
    pub base: usize,
    /// Seconds from take-off to the centre's door.
    pub delivery: i32,
    /// Seconds from take-off until the helicopter is ready again (τ in Cho and others).
    pub busy: i32,
}

impl Circuit {
    pub fn read(keys: &mut Keys<'_>) -> Self {
        let mut minutes = |key, default| Seconds::from_minutes(keys.number(key, default, Range::MINUTES));
        Self {
            standard: minutes(STANDARD, 60.0),
            ground_overhead: minutes(GROUND_OVERHEAD, 5.0),
            air_overhead: minutes(AIR_OVERHEAD, 20.0),
            turnaround: minutes(TURNAROUND, 5.0),
            demand_scale: keys.number(DEMAND_SCALE, 1.0, Range::new(0.0, 1e6)),
        }
    }

    /// A row's severe patients a day.
    pub fn daily(&self, study: StudyData<'_>, row: usize) -> f64 {
        let demand = &study.area.demand[row];
        if demand.severe { demand.weight * self.demand_scale / study.days } else { 0.0 }
    }

    pub fn can_drive(&self, drive: Leg) -> bool {
        drive.within(self.standard - self.ground_overhead)
    }

    /// The longest drive that is in time, and the longest that the flight to the scene and that on to a centre may take.
    pub fn limits(&self) -> (Seconds, Seconds) {
        (self.standard - self.ground_overhead, self.standard - self.air_overhead)
    }

    /// The part of a flight's busy time that is not spent flying.
    pub fn overhead(&self) -> Seconds {
        self.air_overhead + self.turnaround
    }

    /// The flights from some bases that bring a row to a centre in time, whether or not it could be driven.
    pub fn flights<'a>(
        &'a self,
        study: StudyData<'a>,
        row: usize,
        centre: usize,
        bases: &'a [usize],
    ) -> impl Iterator<Item = Flight> + 'a {
        let travel = study.travel;
        let onward = bases.first().map(|_| travel.flight.leg(row, centre).seconds() + self.air_overhead);
        let onward = onward.filter(|&onward| onward <= self.standard);
        onward.into_iter().flat_map(move |onward| {
            bases.iter().filter_map(move |&base| {
                let delivery =
                    Some(travel.approach.leg(row, base).seconds() + onward).filter(|&all| all <= self.standard)?;
                let busy = delivery + flight_home(study, centre, base).seconds() + self.turnaround;
                Some(Flight { base, delivery: delivery.0, busy: busy.0 })
            })
        })
    }
}

pub fn flight_home(StudyData { area, speeds, .. }: StudyData<'_>, centre: usize, base: usize) -> Leg {
    Leg::from_seconds(area.hospitals[centre].point.km_to(area.bases[base].point) / speeds.air_kmh * 3600.0)
}

/// The roof bases that a plan uses though their hospitals are not major centres.
pub fn closed_roofs(area: &Area, plan: &Plan) -> impl Iterator<Item = Violation> {
    area.bases.iter().zip(&plan.helicopters).filter_map(|((id, base), &count)| {
        let roof = base.roof.filter(|&roof| count > 0 && plan.kinds[roof] != Kind::Major)?;
        let message = format!("base {id} is on the roof of {}, which is not a major centre", area.hospital_label(roof));
        Some(Violation { limit: "roof".into(), site: Some(id.clone()), value: count.into(), allowed: 0.0, message })
    })
}

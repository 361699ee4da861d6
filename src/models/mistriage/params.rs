//! The model's parameters, and the arithmetic that both evaluators share.

use crate::area::{Area, Kind, Seconds};
use crate::models::rate;
use crate::models::siting::{Fixed, Volumes};
use crate::settings::{Keys, Range};

#[derive(Clone, Debug)]
pub struct Params {
    /// α: a severe patient should reach a centre within this.
    pub access: Seconds,
    /// β: the longest detour past a centre to take another patient elsewhere. It may be negative.
    pub bypass: Seconds,
    /// T_in + T_load: the helicopter's way to the scene, and loading.
    pub air_overhead: Seconds,
    /// ω₁, from 0 to 1.
    pub under_weight: f64,
    /// Z: severe patients who may be flown.
    pub max_flights: Option<u64>,
    /// V_min and V_max.
    pub volumes: Volumes,
    /// C.
    pub max_centers: Option<u64>,
    pub fixed: Fixed,
}

/// Patients of an area or a region, and how many of them are mistriaged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub severe: i64,
    pub others: i64,
    pub under: i64,
    pub over: i64,
}

impl Counts {
    pub fn under_rate(&self) -> f64 {
        rate(self.under as f64, self.severe as f64)
    }

    pub fn over_rate(&self) -> f64 {
        rate(self.over as f64, self.others as f64)
    }
}

impl Params {
    pub fn read(keys: &mut Keys<'_>, area: &Area) -> Self {
        let mut minutes = |key, default, range| Seconds::from_minutes(keys.number(key, default, range));
        Self {
            access: minutes("params.access_min", 45.0, Range::MINUTES),
            bypass: minutes("params.bypass_min", 0.0, Range::SIGNED_MINUTES),
            air_overhead: minutes("params.air_overhead_min", 15.0, Range::MINUTES),
            under_weight: keys.number("params.under_weight", 0.8, Range::SHARE),
            max_flights: keys.whole_limit("params.max_flights", Range::COUNT),
            volumes: Volumes::read(keys, ""),
            max_centers: keys.whole_limit("params.max_centers", Range::COUNT),
            fixed: Fixed::read(keys, area),
        }
    }

    #[inline(always)]
    pub fn objective(&self, counts: &Counts) -> f64 {
        self.under_weight * counts.under_rate() + (1.0 - self.under_weight) * counts.over_rate()
    }

    pub fn flights(&self) -> i64 {
        self.max_flights.map_or(i64::MAX, |flights| flights as i64)
    }

    /// The most centres of a plan. One hospital must stay a non-centre.
    pub fn most_centres(&self, hospitals: usize) -> usize {
        self.max_centers.map_or(usize::MAX, |most| most as usize).min(hospitals - 1)
    }

    /// How far a plan is from meeting its limits. A centre or a change too many counts as much as `volume_excess` does
    /// for a tenth of an average centre's patients, so that a search can trade them at any size of area.
    #[inline(always)]
    pub fn violation(&self, shape: Shape, severe: i64, volume_excess: i64) -> f64 {
        let too_many = shape.centres.saturating_sub(self.most_centres(shape.hospitals))
            + shape.changes.saturating_sub(self.fixed.max_changes.map_or(usize::MAX, |most| most as usize));
        if too_many == 0 {
            return volume_excess as f64;
        }
        volume_excess as f64 + too_many as f64 * (1.0 + severe as f64 / (10 * shape.centres) as f64)
    }
}

/// What the limits on counts look at.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub hospitals: usize,
    pub centres: usize,
    /// Hospitals that are major in the plan or today, and not in both.
    pub changes: usize,
}

impl Shape {
    pub fn of(area: &Area, kinds: &[Kind]) -> Self {
        let pairs = kinds.iter().zip(area.hospitals.values());
        Self {
            hospitals: kinds.len(),
            centres: kinds.iter().filter(|&&kind| kind == Kind::Major).count(),
            changes: pairs.filter(|(kind, today)| (**kind == Kind::Major) != (today.kind == Kind::Major)).count(),
        }
    }
}

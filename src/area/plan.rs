//! A network of centres and a fleet: the one plan type that every model reads and writes.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Area, Kind};

/// A kind for each hospital and a count for each base, in table order.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    pub kinds: Vec<Kind>,
    pub helicopters: Vec<u32>,
}

impl Area {
    /// Today's network and fleet.
    pub fn today(&self) -> Plan {
        Plan {
            kinds: self.hospitals.values().map(|hospital| hospital.kind).collect(),
            helicopters: self.bases.values().map(|base| base.helicopters).collect(),
        }
    }
}

impl Plan {
    /// The hospitals of one kind.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(move |&hospital| self.kinds[hospital] == kind)
    }

    /// This plan with exactly the given major centres. Other intermediate centres, and the fleet, stay.
    pub fn with_majors(mut self, is_major: impl Fn(usize) -> bool) -> Self {
        for (hospital, kind) in self.kinds.iter_mut().enumerate() {
            if is_major(hospital) {
                *kind = Kind::Major;
            } else if *kind == Kind::Major {
                *kind = Kind::Plain;
            }
        }
        self
    }

    /// How many hospitals it raises above their kind in another plan, and how many it lowers.
    pub fn openings_and_closings(&self, today: &Self) -> (usize, usize) {
        let pairs = || self.kinds.iter().zip(&today.kinds);
        (pairs().filter(|(now, before)| now > before).count(), pairs().filter(|(now, before)| now < before).count())
    }

    pub fn ids(&self, area: &Area) -> PlanIds {
        let ids = |kind| self.of_kind(kind).map(|hospital| area.hospital_id(hospital).to_owned()).collect();
        let fleet = area.bases.keys().zip(&self.helicopters).filter(|(_, count)| **count > 0);
        PlanIds {
            major: ids(Kind::Major),
            intermediate: ids(Kind::Intermediate),
            helicopters: fleet.map(|(id, &count)| (id.clone(), count)).collect(),
        }
    }
}

/// A plan by id, as results hold it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PlanIds {
    pub major: Vec<String>,
    #[serde(default)]
    pub intermediate: Vec<String>,
    #[serde(default)]
    pub helicopters: IndexMap<String, u32>,
}

impl PlanIds {
    /// The plan in `area`, or the first id that the area lacks.
    pub fn resolve(&self, area: &Area) -> Result<Plan, &str> {
        let mut plan = Plan { kinds: vec![Kind::Plain; area.hospitals.len()], helicopters: vec![0; area.bases.len()] };
        for (ids, kind) in [(&self.intermediate, Kind::Intermediate), (&self.major, Kind::Major)] {
            for id in ids {
                plan.kinds[area.hospitals.get_index_of(id).ok_or(id.as_str())?] = kind;
            }
        }
        for (id, &count) in &self.helicopters {
            plan.helicopters[area.bases.get_index_of(id).ok_or(id.as_str())?] = count;
        }
        Ok(plan)
    }
}

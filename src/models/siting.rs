//! Limits and checks that the models which choose hospitals share.

use super::Request;
use crate::area::{Area, Kind};
use crate::error::Fault;
use crate::outcome::BrokenLimit;
use crate::settings::{Keys, Range};
use crate::text::{counted, quoted};

/// Hospitals fixed in or out, and how many may change.
#[derive(Clone, Debug, Default)]
pub struct Fixed {
    pub keep: Vec<usize>,
    pub forbid: Vec<usize>,
    pub max_changes: Option<u64>,
}

impl Fixed {
    pub fn read(keys: &mut Keys<'_>, area: &Area) -> Self {
        let keep = keys.hospitals("params.keep", area).unwrap_or_default();
        let forbid = keys.hospitals("params.forbid", area).unwrap_or_default();
        for &hospital in keep.iter().filter(|hospital| forbid.contains(hospital)) {
            let cause = format!("{} is in both `keep` and `forbid`", quoted(area.hospital_id(hospital)));
            keys.refuse("params.forbid", cause, "take it out of one list");
        }
        Self { keep, forbid, max_changes: keys.whole_limit("params.max_changes", Range::COUNT) }
    }

    /// The limits that a plan breaks, given which hospitals it keeps and opens, and how many it changes.
    pub fn broken(
        &self,
        area: &Area,
        is_kept: impl Fn(usize) -> bool,
        is_open: impl Fn(usize) -> bool,
        changes: usize,
    ) -> Vec<BrokenLimit> {
        let at = |limit: &str, hospital: usize, value: f64, what: &str| BrokenLimit {
            limit: limit.into(),
            site: Some(area.hospital_id(hospital).into()),
            value,
            allowed: 1.0 - value,
            message: format!("{} {what}", area.hospital_label(hospital)),
        };
        let dropped = self.keep.iter().filter(|&&hospital| !is_kept(hospital));
        let opened = self.forbid.iter().filter(|&&hospital| is_open(hospital));
        let dropped = dropped.map(|&hospital| at("keep", hospital, 0.0, "is in `keep`, and the plan does not keep it"));
        let opened =
            opened.map(|&hospital| at("forbid", hospital, 1.0, "is in `forbid`, and the plan makes it a centre"));
        let what = format!("the plan changes {}", counted(changes, "hospital"));
        dropped
            .chain(opened)
            .chain(above("max_changes", changes as f64, self.max_changes.map(|most| most as f64), &what))
            .collect()
    }
}

/// A broken upper limit on the plan as a whole.
pub fn above(limit: &str, value: f64, most: Option<f64>, what: &str) -> Option<BrokenLimit> {
    let allowed = most.filter(|&most| value > most)?;
    Some(BrokenLimit {
        limit: limit.into(),
        site: None,
        value,
        allowed,
        message: format!("{what}, above {limit} {allowed}"),
    })
}

/// The severe patients that one centre may have.
#[derive(Clone, Copy, Debug)]
pub struct Volumes {
    /// The parameters' names end with this.
    suffix: &'static str,
    pub least: i64,
    pub most: i64,
}

impl Volumes {
    /// More than any area holds, and safe to multiply by a number of hospitals in 128 bits or to subtract in 64.
    const UNLIMITED: i64 = 1 << 60;

    pub fn new(suffix: &'static str, least: f64, most: Option<f64>) -> Self {
        Self { suffix, least: least.ceil() as i64, most: most.map_or(Self::UNLIMITED, |most| most.floor() as i64) }
    }

    /// Reads `min_volume` and `max_volume`, with a suffix on their names.
    pub fn read(keys: &mut Keys<'_>, suffix: &'static str) -> Self {
        let (min_key, max_key) = (format!("params.min_volume{suffix}"), format!("params.max_volume{suffix}"));
        let (least, most) = (keys.number(&min_key, 0.0, Range::new(0.0, 1e12)), keys.limit(&max_key, Range::COUNT));
        keys.ordered((&min_key, least), (&max_key, most));
        Self::new(suffix, least, most)
    }

    /// Patients too few or too many.
    #[inline(always)]
    pub fn excess(&self, volume: i64) -> i64 {
        (self.least - volume).max(0) + (volume - self.most).max(0)
    }

    pub fn broken(&self, area: &Area, hospital: usize, volume: i64) -> Option<BrokenLimit> {
        let (side, relation, allowed) = match volume {
            _ if volume < self.least => ("min", "below", self.least),
            _ if volume > self.most => ("max", "above", self.most),
            _ => return None,
        };
        let limit = format!("{side}_volume{}", self.suffix);
        let patients = counted(volume as usize, "severe patient");
        let message = format!("{} has {patients}, {relation} {limit} {allowed}", area.hospital_label(hospital));
        Some(BrokenLimit {
            limit,
            site: Some(area.hospital_id(hospital).into()),
            value: volume as f64,
            allowed: allowed as f64,
            message,
        })
    }
}

/// Notes a fault if a row's weight is not a whole number of patients.
pub fn require_whole_weights(area: &Area, keys: &mut Keys<'_>, model: &str) {
    if let Some(row) = area.first_fraction.map(|row| &area.demand[row]) {
        keys.note(Fault::new(
            format!("{}, row {}, column `weight`", area.demand_file, row.line),
            format!("`{}` is not a whole number, and `{model}` counts patients one by one", row.weight),
            "round the weights, after scaling them to a longer period if they are small",
        ));
    }
}

/// Notes a fault if the plan to score has no major centre.
pub fn require_a_major_centre(request: &Request<'_>, keys: &mut Keys<'_>) {
    if request.given.is_some_and(|plan| plan.of_kind(Kind::Major).next().is_none()) {
        let key = if keys.given("plan.major").is_some() { "plan.major" } else { "method" };
        let remedy = "list some as `major = [\"id\"]` under [plan], or give them `level` 1 or 2 in hospitals.csv";
        keys.refuse(key, "the network to score has no major centre", remedy);
    }
}

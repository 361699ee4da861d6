//! Limits and checks that the models which choose hospitals share.

use super::Request;
use crate::area::{Area, Kind, Leg, Plan, Seconds};
use crate::outcome::BrokenLimit;
use crate::settings::{Keys, Range};
use crate::solver::{Program, Row};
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
        let at = |hospital: usize, is_keep: bool| {
            broken_fixing(area.hospital_id(hospital), &area.hospital_label(hospital), is_keep)
        };
        let dropped = self.keep.iter().filter(|&&hospital| !is_kept(hospital)).map(|&hospital| at(hospital, true));
        let opened = self.forbid.iter().filter(|&&hospital| is_open(hospital)).map(|&hospital| at(hospital, false));
        let what = format!("the plan changes {}", counted(changes, "hospital"));
        dropped
            .chain(opened)
            .chain(above("max_changes", changes as f64, self.max_changes.map(|most| most as f64), &what))
            .collect()
    }
}

/// For each hospital and base, whether `keep` or `forbid` fixes it in or out.
#[derive(Clone, Debug)]
pub struct Pinned {
    pub hospitals: Vec<Option<bool>>,
    pub bases: Vec<Option<bool>>,
}

impl Pinned {
    pub fn read(keys: &mut Keys<'_>, area: &Area) -> Self {
        let mut sides = [vec![None; area.hospitals.len()], vec![None; area.bases.len()]];
        for (key, state) in [("params.keep", true), ("params.forbid", false)] {
            for id in keys.ids(key).unwrap_or_default() {
                let prefixed = |prefix: &str| id.strip_prefix(prefix).unwrap_or(&id);
                let sites =
                    [area.hospitals.get_index_of(prefixed("hospital:")), area.bases.get_index_of(prefixed("base:"))];
                if sites.iter().all(Option::is_some) {
                    let cause = format!("{} is the id of both a hospital and a base", quoted(&id));
                    keys.refuse(key, cause, "put `hospital:` or `base:` before it");
                }
                if sites == [None, None] {
                    keys.refuse_id(
                        key,
                        &id,
                        "hospitals.csv or bases.csv",
                        area.hospitals.keys().chain(area.bases.keys()),
                    );
                }
                for (side, site) in sides.iter_mut().zip(sites).filter_map(|(side, site)| Some((side, site?))) {
                    if side[site].replace(state).is_some() {
                        keys.refuse(
                            key,
                            format!("{} is in both `keep` and `forbid`", quoted(&id)),
                            "take it out of one list",
                        );
                    }
                }
            }
        }
        let [hospitals, bases] = sides;
        Self { hospitals, bases }
    }

    /// The sites that a plan has against the lists. A hospital is in if it is major, and a base if it has a helicopter.
    pub fn broken(&self, area: &Area, plan: &Plan) -> Vec<BrokenLimit> {
        let hospitals = (0..self.hospitals.len()).filter_map(|at| {
            let is_keep = self.hospitals[at].filter(|&is_keep| is_keep != (plan.kinds[at] == Kind::Major))?;
            Some(broken_fixing(area.hospital_id(at), &area.hospital_label(at), is_keep))
        });
        let bases = (0..self.bases.len()).filter_map(|at| {
            let is_keep = self.bases[at].filter(|&is_keep| is_keep != (plan.helicopters[at] > 0))?;
            Some(broken_fixing(area.base_id(at), &format!("base {}", area.base_id(at)), is_keep))
        });
        hospitals.chain(bases).collect()
    }
}

/// A site that is in `keep` and not kept, or in `forbid` and used.
pub fn broken_fixing(id: &str, label: &str, is_keep: bool) -> BrokenLimit {
    let (limit, what) = if is_keep { ("keep", "does not keep it") } else { ("forbid", "uses it") };
    let message = format!("{label} is in `{limit}`, and the plan {what}");
    BrokenLimit {
        limit: limit.into(),
        site: Some(id.into()),
        value: f64::from(!is_keep),
        allowed: f64::from(is_keep),
        message,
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

    pub fn is_limited(&self) -> bool {
        self.least > 0 || self.has_most()
    }

    pub fn has_most(&self) -> bool {
        self.most < Self::UNLIMITED
    }

    /// Patients too few or too many.
    #[inline(always)]
    pub fn excess(&self, volume: i64) -> i64 {
        (self.least - volume).max(0) + (volume - self.most).max(0)
    }

    /// Why no number of major centres will do, if none will. `least` and `most` are what other limits ask, and why.
    pub fn conflict(&self, severe: i64, mut least: Vec<(i64, String)>, mut most: Vec<(i64, String)>) -> Option<String> {
        if self.least > self.most {
            return Some("no whole number of patients lies between min_volume and max_volume".into());
        }
        if self.most == 0 && severe > 0 {
            return Some(format!("max_volume is 0, and there are {severe} severe patients"));
        }
        least.push((1, "a plan needs a centre".to_owned()));
        if self.most > 0 {
            least.push((
                (severe + self.most - 1) / self.most,
                format!("{severe} severe patients must fit under max_volume {}", self.most),
            ));
        }
        if self.least > 0 {
            most.push((
                severe / self.least,
                format!("{severe} severe patients must give each min_volume {}", self.least),
            ));
        }
        let (least, why_least) = least.into_iter().min_by_key(|(count, _)| -count)?;
        let (most, why_most) = most.into_iter().min_by_key(|(count, _)| *count)?;
        (least > most).then(|| {
            format!(
                "the limits need at least {} ({why_least}) and allow at most {most} ({why_most})",
                counted(least as usize, "major centre")
            )
        })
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

/// Notes the fault in a demand column that this model reads strictly, if it has one.
pub fn require_column(area: &Area, keys: &mut Keys<'_>, column: &str) {
    if let Some(fault) = area.doubts.get(column) {
        keys.note(fault.clone());
    }
}

/// The hospitals that decide the bypass rule for a patient are those up to this drive. With a negative `bypass` the
/// patient is over-triaged when any of them is a centre, and otherwise when all are.
pub fn bypass_limit(nearest: Leg, bypass: Seconds) -> Seconds {
    if bypass < Seconds(0) { nearest.seconds() - bypass - Seconds(1) } else { nearest.seconds() + bypass }
}

/// Limits how many 0/1 columns differ from today's values, which come with them.
pub fn add_change_limit(program: &mut Program, limit: Option<u64>, today: impl Iterator<Item = (usize, bool)> + Clone) {
    if let Some(limit) = limit {
        let ones = today.clone().filter(|&(_, is_one)| is_one).count();
        program.row(Row::at_most(
            limit as f64 - ones as f64,
            today.map(|(column, is_one)| (column, if is_one { -1.0 } else { 1.0 })),
        ));
    }
}

/// Notes a fault if the plan to score has no major centre.
pub fn require_a_major_centre(request: &Request<'_>, keys: &mut Keys<'_>) {
    if request.given.is_some_and(|plan| plan.of_kind(Kind::Major).next().is_none()) {
        let key = if keys.given("plan.major").is_some() { "plan.major" } else { "method" };
        let remedy = "list some as `major = [\"id\"]` under [plan], or give them `level` 1 or 2 in hospitals.csv";
        let remedy = request.area.about.unknown_codes().map_or(remedy.into(), |codes| format!("{codes}; or {remedy}"));
        keys.refuse(key, "the network to score has no major centre", remedy);
    }
}

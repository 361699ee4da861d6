//! Constraints on each centre's volume: the number of severe patients that it takes.

use super::constraints::Columns;
use super::violations::at_site;
use crate::algorithms::outcome::Violation;
use crate::area::{Area, Kind};
use crate::base::settings::{Keys, Range};
use crate::base::text::counted;
use crate::numerics::lp::Row;

/// The bounds on one centre's volume, in severe patients over the period of the table. By default there are none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VolumeBounds {
    /// The parameters' names end with this.
    suffix: &'static str,
    pub least: i64,
    pub most: i64,
}

impl VolumeBounds {
    /// More than any area holds, and safe to multiply by a number of hospitals in 128 bits or to subtract in 64.
    const UNLIMITED: i64 = 1 << 60;

    pub const NONE: Self = Self { suffix: "", least: 0, most: Self::UNLIMITED };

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

    pub fn is_bounded(&self) -> bool {
        self.least > 0 || self.has_most()
    }

    pub fn has_most(&self) -> bool {
        self.most < Self::UNLIMITED
    }

    /// The violation of the bounds by a volume, in patients.
    #[inline(always)]
    pub fn excess(&self, volume: i64) -> i64 {
        (self.least - volume).max(0) + (volume - self.most).max(0)
    }

    /// Why no number of major centres is feasible, if none is. `least` and `most` are other bounds on it, with reasons.
    pub fn conflict(&self, severe: i64, mut least: Vec<(i64, String)>, mut most: Vec<(i64, String)>) -> Option<String> {
        if self.least > self.most {
            return Some("no whole number of patients lies between min_volume and max_volume".into());
        }
        if self.most == 0 && severe > 0 {
            return Some(format!("max_volume is 0, and there are {severe} severe patients"));
        }
        least.push((1, "a plan needs a centre".to_owned()));
        if self.most > 0 {
            let why = format!("{severe} severe patients must fit under max_volume {}", self.most);
            least.push(((severe + self.most - 1) / self.most, why));
        }
        if self.least > 0 {
            let why = format!("{severe} severe patients must give each min_volume {}", self.least);
            most.push((severe / self.least, why));
        }
        let (least, why_least) = least.into_iter().min_by_key(|(count, _)| -count)?;
        let (most, why_most) = most.into_iter().min_by_key(|(count, _)| *count)?;
        let needed = counted(least as usize, "major centre");
        let conflict = format!("the limits need at least {needed} ({why_least}) and allow at most {most} ({why_most})");
        (least > most).then_some(conflict)
    }

    pub fn violation(&self, area: &Area, hospital: usize, volume: i64) -> Option<Violation> {
        let (side, relation, allowed) = match volume {
            _ if volume < self.least => ("min", "below", self.least),
            _ if volume > self.most => ("max", "above", self.most),
            _ => return None,
        };
        let limit = format!("{side}_volume{}", self.suffix);
        let patients = counted(volume as usize, "severe patient");
        let message = format!("{} has {patients}, {relation} {limit} {allowed}", area.hospital_label(hospital));
        Some(at_site(&limit, area.hospital_id(hospital), (volume as f64, allowed as f64), message))
    }
}

/// The volume bounds of every hospital. They are the job's, except that hospitals beyond the border have none, and
/// that those of today's centres are widened under `volume_rule = "no-worse"`.
#[derive(Clone, Debug)]
pub struct VolumeConstraints {
    /// The job's bounds for each kind, plain first.
    pub nominal: [VolumeBounds; 3],
    /// Whether a centre that stays may keep today's volume.
    is_no_worse: bool,
    by_hospital: Vec<[VolumeBounds; 3]>,
    is_uniform: bool,
}

impl VolumeConstraints {
    /// Reads the bounds of major centres, and of intermediate ones if the model has them.
    pub fn read(keys: &mut Keys<'_>, area: &Area, has_intermediate: bool) -> Self {
        let major = VolumeBounds::read(keys, "");
        let intermediate =
            if has_intermediate { VolumeBounds::read(keys, "_intermediate") } else { VolumeBounds::NONE };
        let is_no_worse = keys.choice("params.volume_rule", &["all", "no-worse"]) == "no-worse";
        Self { is_no_worse, ..Self::new(area, [VolumeBounds::NONE, intermediate, major]) }
    }

    pub fn new(area: &Area, nominal: [VolumeBounds; 3]) -> Self {
        let of = |is_outside: bool| if is_outside { [VolumeBounds::NONE; 3] } else { nominal };
        let by_hospital: Vec<_> = area.hospitals.values().map(|hospital| of(hospital.profile.is_outside)).collect();
        let is_uniform = by_hospital.iter().all(|bounds| *bounds == nominal);
        Self { nominal, is_no_worse: false, by_hospital, is_uniform }
    }

    pub fn is_bounded(&self) -> bool {
        self.nominal.iter().any(VolumeBounds::is_bounded)
    }

    /// Whether every hospital has the job's own bounds.
    pub fn is_uniform(&self) -> bool {
        self.is_uniform
    }

    /// Whether the bounds are incomplete until [`Self::widened`] has been given today's volumes.
    pub fn needs_todays_volumes(&self, area: &Area) -> bool {
        self.is_no_worse && self.is_bounded() && area.hospitals.values().any(|hospital| hospital.kind == Kind::Major)
    }

    /// The job's bounds, widened for each of today's centres to take in its volume today.
    pub fn widened(&self, area: &Area, volume_today: impl Fn(usize) -> i64) -> Self {
        let mut widened = Self { is_no_worse: self.is_no_worse, ..Self::new(area, self.nominal) };
        for (hospital, today) in area.hospitals.values().enumerate() {
            let (bounds, volume) = (&mut widened.by_hospital[hospital][today.kind as usize], volume_today(hospital));
            widened.is_uniform &= bounds.excess(volume) == 0;
            (bounds.least, bounds.most) = (bounds.least.min(volume), bounds.most.max(volume));
        }
        widened
    }

    #[inline(always)]
    pub fn of(&self, hospital: usize, kind: Kind) -> &VolumeBounds {
        &self.by_hospital[hospital][kind as usize]
    }

    /// The constraints on the choice of major centres that follow from every severe patient counting at one of them.
    pub fn rows(&self, columns: &Columns, severe: i64) -> Vec<(String, Row)> {
        let (job, all) = (&self.nominal[Kind::Major as usize], severe as f64);
        let of_majors = |limit: fn(&VolumeBounds) -> i64, most: f64| {
            move |at: usize, kind: Kind| f64::from(kind == Kind::Major) * (limit(self.of(at, kind)) as f64).min(most)
        };
        let fit = job.has_most().then(|| {
            let statement = format!("{severe} severe patients must fit under max_volume {}", job.most);
            (statement, columns.between(all, f64::INFINITY, of_majors(|bounds| bounds.most, all)))
        });
        let fill = (job.least > 0).then(|| {
            let statement = format!("{severe} severe patients must give each centre min_volume {}", job.least);
            (statement, columns.between(f64::NEG_INFINITY, all, of_majors(|bounds| bounds.least, all + 1.0)))
        });
        fit.into_iter().chain(fill).collect()
    }
}

//! The model's parameters. Centres and depots have limits of the same kinds, so each is a [`Side`].

use crate::area::{Area, Kind, Seconds};
use crate::models::siting::Pinned;
use crate::settings::{Keys, Range};
use crate::text::counted;

pub const CENTRES: usize = 0;
pub const DEPOTS: usize = 1;

/// For each side, whether each site is open.
pub type Choice = [Vec<bool>; 2];

#[derive(Clone, Debug)]
pub struct Params {
    /// S.
    pub standard: Seconds,
    pub sides: [Side; 2],
    /// Whether the area has bases.
    pub can_fly: bool,
}

/// The limits on hospitals, or on bases.
#[derive(Clone, Debug)]
pub struct Side {
    /// What an open site is called, and the parameters for their number and their changes.
    pub names: [&'static str; 3],
    pub least: usize,
    pub most: Option<u64>,
    pub max_changes: Option<u64>,
    /// Each site's state, where `keep` or `forbid` fixes it.
    pub fixed: Vec<Option<bool>>,
    pub today: Vec<bool>,
}

impl Side {
    fn new(keys: &mut Keys<'_>, names: [&'static str; 3], least: usize, today: Vec<bool>) -> Self {
        let [most, max_changes] =
            [names[1], names[2]].map(|name| keys.whole_limit(&format!("params.{name}"), Range::COUNT));
        Self { names, least, most, max_changes, fixed: vec![None; today.len()], today }
    }

    pub fn most(&self) -> usize {
        self.most.map_or(usize::MAX, |most| most as usize).min(self.today.len())
    }

    pub fn most_changes(&self) -> usize {
        self.max_changes.map_or(usize::MAX, |most| most as usize)
    }

    pub fn changes(&self, open: &[bool]) -> usize {
        open.iter().zip(&self.today).filter(|(open, today)| open != today).count()
    }

    /// Today's sites, with `keep` and `forbid` applied.
    pub fn forced(&self) -> Vec<bool> {
        self.fixed.iter().zip(&self.today).map(|(fixed, &today)| fixed.unwrap_or(today)).collect()
    }

    pub fn allows(&self, open: &[bool]) -> bool {
        let is_fixed_so = self.fixed.iter().zip(open).all(|(fixed, &open)| fixed.is_none_or(|fixed| fixed == open));
        is_fixed_so && (self.least..=self.most()).contains(&count(open)) && self.changes(open) <= self.most_changes()
    }

    fn impossible(&self) -> Option<String> {
        let [noun, most_name, changes_name] = self.names;
        let (kept, allowed) = (
            self.fixed.iter().filter(|&&fixed| fixed == Some(true)).count(),
            self.fixed.iter().filter(|&&fixed| fixed != Some(false)).count(),
        );
        let forced = self.forced();
        let changes = self.changes(&forced)
            + count(&forced).saturating_sub(self.most())
            + self.least.saturating_sub(count(&forced));
        match () {
            () if allowed < self.least => Some(format!("a plan needs a {noun}, and forbid rules out every site")),
            () if self.most() < self.least => Some(format!("a plan needs a {noun}, and {most_name} is 0")),
            () if self.most() < kept => {
                Some(format!("keep lists {}, above {most_name} {}", counted(kept, noun), self.most()))
            }
            () if changes > self.most_changes() => Some(format!(
                "any plan within the other limits makes {} from today, above {changes_name} {}",
                counted(changes, "change"),
                self.most_changes()
            )),
            () => None,
        }
    }
}

pub fn count(open: &[bool]) -> usize {
    open.iter().filter(|&&is_open| is_open).count()
}

pub fn listed(open: &[bool]) -> Vec<usize> {
    (0..open.len()).filter(|&site| open[site]).collect()
}

impl Params {
    pub fn read(keys: &mut Keys<'_>, area: &Area) -> Self {
        let standard = Seconds::from_minutes(keys.number("params.standard_min", 30.0, Range::MINUTES));
        let centres = Side::new(
            keys,
            ["centre", "centers", "max_changes"],
            1,
            area.hospitals.values().map(|hospital| hospital.kind == Kind::Major).collect(),
        );
        let depots = Side::new(
            keys,
            ["depot", "depots", "max_depot_changes"],
            0,
            area.bases.values().map(|base| base.helicopters > 0).collect(),
        );
        if area.bases.is_empty() && depots.most.is_some_and(|most| most > 0) {
            keys.refuse(
                "params.depots",
                "there are depots to place, and the area has no bases",
                "add bases.csv, or set `depots = 0`",
            );
        }
        let mut sides = [centres, depots];
        let pinned = Pinned::read(keys, area);
        (sides[CENTRES].fixed, sides[DEPOTS].fixed) = (pinned.hospitals, pinned.bases);
        Self { standard, sides, can_fly: !area.bases.is_empty() }
    }

    /// Why no plan meets the limits, if none does.
    pub fn impossible(&self) -> Option<String> {
        self.sides.iter().find_map(Side::impossible)
    }
}

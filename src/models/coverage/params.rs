//! The model's parameters. Centres and depots have limits of the same kinds, so each is a [`Side`].

use crate::area::{Area, Kind, Plan, Seconds};
use crate::base::settings::{Keys, Range};
use crate::base::text::counted;
use crate::models::siting::{Columns, Feasibility, Rules, Scope, Tally};
use crate::numerics::lp::{Row, each};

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
    pub rules: Rules,
}

/// The limits on hospitals, or on bases.
#[derive(Clone, Debug)]
pub struct Side {
    /// What an open site is called, and the parameters for their number and their changes.
    pub names: [&'static str; 3],
    pub least: usize,
    pub most: Option<u64>,
    /// Open sites beyond the border, which do not count towards `most`.
    outside: usize,
    pub max_changes: Option<u64>,
    /// Each site's state, where the rules fix it.
    pub fixed: Vec<Option<bool>>,
    pub today: Vec<bool>,
}

impl Side {
    pub fn most(&self) -> usize {
        self.most.map_or(usize::MAX, |most| most as usize + self.outside).min(self.today.len())
    }

    pub fn most_changes(&self) -> usize {
        self.max_changes.map_or(usize::MAX, |most| most as usize)
    }

    pub fn changes(&self, open: &[bool]) -> usize {
        open.iter().zip(&self.today).filter(|(open, today)| open != today).count()
    }

    /// Today's sites, with those that the rules fix put in or out.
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
        let rules = Rules::read(keys, area, Scope::MajorsAndFleet);
        let mut limit = |key: &str| keys.whole_limit(key, Range::COUNT);
        let hospitals = || area.hospitals.values();
        let centres = Side {
            names: ["centre", "centers", "max_changes"],
            least: 1,
            most: limit("params.centers"),
            outside: hospitals().filter(|site| site.profile.is_outside && site.kind == Kind::Major).count(),
            max_changes: rules.max_changes,
            fixed: (0..area.hospitals.len()).map(|hospital| rules.fixed_major(hospital)).collect(),
            today: hospitals().map(|hospital| hospital.kind == Kind::Major).collect(),
        };
        let depots = Side {
            names: ["depot", "depots", "max_depot_changes"],
            least: 0,
            most: limit("params.depots"),
            outside: 0,
            max_changes: limit("params.max_depot_changes"),
            fixed: rules.pinned.bases.clone(),
            today: area.bases.values().map(|base| base.helicopters > 0).collect(),
        };
        if area.bases.is_empty() && depots.most.is_some_and(|most| most > 0) {
            keys.refuse(
                "params.depots",
                "there are depots to place, and the area has no bases",
                "add bases.csv, or set `depots = 0`",
            );
        }
        rules.require_prices(keys, area, true, depots.most() > 0 && depots.most_changes() > 0);
        Self { standard, sides: [centres, depots], can_fly: !area.bases.is_empty(), rules }
    }

    /// What the rules count in a plan.
    pub fn tally(&self, area: &Area, choice: &Choice) -> Tally {
        let mut tally = self.rules.tally(&choice[CENTRES].iter().map(|&is_open| kind(is_open)).collect::<Vec<_>>());
        for (at, (base, &is_open)) in area.bases.values().zip(&choice[DEPOTS]).enumerate() {
            self.rules.retally_fleet(&mut tally, at, i64::from(is_open) - i64::from(base.helicopters));
        }
        tally
    }

    /// A tally after one of a side's `open` sites closes, if any does, and another opens.
    pub fn retallied(
        &self,
        mut tally: Tally,
        side: usize,
        open: &[bool],
        (leaver, joiner): (Option<usize>, usize),
    ) -> Tally {
        for (site, opens) in leaver.map(|site| (site, false)).into_iter().chain([(joiner, true)]) {
            if side == CENTRES {
                self.rules.retally(&mut tally, site, (kind(!opens), kind(opens)), |other| {
                    open[other] && Some(other) != leaver
                });
            } else {
                self.rules.retally_fleet(&mut tally, site, if opens { 1 } else { -1 });
            }
        }
        tally
    }

    /// Whether a plan meets every limit.
    pub fn allows(&self, area: &Area, choice: &Choice) -> bool {
        self.sides.iter().zip(choice).all(|(side, open)| side.allows(open))
            && (!self.rules.is_coupled() || self.rules.excess(&self.tally(area, choice)) == 0.0)
    }

    /// A plan that meets every limit, or why there is none.
    pub fn feasibility(&self, area: &Area) -> Feasibility {
        let own_limits = |columns: &Columns| {
            let depots: Vec<usize> = columns.fleet.iter().map(|terms| terms[0].0).collect();
            let counts = self.sides.iter().zip([&columns.major, &depots]).filter_map(|(side, sites)| {
                let row = Row::at_most(side.most() as f64, each(sites.iter().copied(), 1.0));
                Some((format!("{} is {}", side.names[1], side.most?), row))
            });
            let Side { max_changes, today, .. } = &self.sides[DEPOTS];
            let moves = max_changes.map(|most| {
                (
                    format!("max_depot_changes is {most}"),
                    change_limit(most, depots.iter().copied().zip(today.iter().copied())),
                )
            });
            counts.chain(moves).collect()
        };
        self.rules.feasibility(area, &vec![1; area.bases.len()], own_limits)
    }

    /// Why no plan meets the limits, if none does.
    pub fn impossible(&self, area: &Area) -> Option<String> {
        if self.rules.is_extended() {
            self.feasibility(area).clash()
        } else {
            self.sides.iter().find_map(Side::impossible)
        }
    }
}

fn kind(is_open: bool) -> Kind {
    if is_open { Kind::Major } else { Kind::Plain }
}

pub fn choice_of(plan: &Plan) -> Choice {
    [
        plan.kinds.iter().map(|&kind| kind == Kind::Major).collect(),
        plan.helicopters.iter().map(|&count| count > 0).collect(),
    ]
}

/// A depot has one helicopter.
pub fn plan_of(area: &Area, choice: &Choice) -> Plan {
    let helicopters = choice[DEPOTS].iter().map(|&is_open| u32::from(is_open)).collect();
    Plan { helicopters, ..area.today().with_majors(|hospital| choice[CENTRES][hospital]) }
}

/// The constraint that at most some 0/1 columns differ from today's values, which come with them.
pub fn change_limit(most: u64, today: impl Iterator<Item = (usize, bool)> + Clone) -> Row {
    let ones = today.clone().filter(|&(_, is_one)| is_one).count();
    Row::at_most(most as f64 - ones as f64, today.map(|(column, is_one)| (column, if is_one { -1.0 } else { 1.0 })))
}

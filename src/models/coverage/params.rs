//! The model's parameters. Centres and depots have constraints of the same kinds, so each is a [`Side`].

pub use crate::algorithms::covering::{CENTRES, DEPOTS};
use crate::area::{Area, Kind, Plan, Seconds};
use crate::base::settings::{Keys, Range, declare};
use crate::base::text::counted;
use crate::numerics::lp::{Row, each};
use crate::planning::Request;
use crate::planning::access::STANDARD;
use crate::planning::siting::{CENTERS, Feasibility, PlanColumns, Rules, Scope, Tally};

declare! {
    /// The most helicopter depots. With 0 this is maximal covering, and needs no bases.
    DEPOT_COUNT = "params.depots", Changes, "Most helicopter bases";
    /// How many bases may differ from today in having a helicopter.
    MAX_DEPOT_CHANGES = "params.max_depot_changes", Changes, "Most helicopter bases changed";
}

/// For each side, whether each site is open.
pub type OpenSites = [Vec<bool>; 2];

#[derive(Clone, Debug)]
pub struct CoverageParams {
    pub standard: Seconds,
    /// The constraints on centres, and on depots.
    pub sides: [Side; 2],
    /// Whether the area has bases.
    pub can_fly: bool,
    /// The rules on what may change from today.
    pub rules: Rules,
}

/// The constraints on hospitals, or on bases.
#[derive(Clone, Debug)]
pub struct Side {
    /// What an open site is called, and the parameters for their number and their changes.
    pub names: [&'static str; 3],
    /// The fewest open sites: one centre, or no depot.
    pub least: usize,
    /// The most open sites: `centers` or `depots`.
    pub most: Option<u64>,
    /// Open sites beyond the border, which do not count towards `most`.
    outside: usize,
    /// The most sites that differ from today: `max_changes` or `max_depot_changes`.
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

    /// Each site's state, where the rules fix it or allow no change.
    pub fn states(&self) -> Vec<Option<bool>> {
        let held = |today: bool| (self.max_changes == Some(0)).then_some(today);
        self.fixed.iter().zip(&self.today).map(|(fixed, &today)| fixed.or(held(today))).collect()
    }

    /// Today's sites, with those that the rules fix put in or out.
    pub fn forced(&self) -> Vec<bool> {
        self.fixed.iter().zip(&self.today).map(|(fixed, &today)| fixed.unwrap_or(today)).collect()
    }

    pub fn allows(&self, open: &[bool]) -> bool {
        // A fold with no early exit is done in vectors.
        let is_fixed_so =
            self.fixed.iter().zip(open).fold(true, |so_far, (&fixed, &open)| so_far & (fixed != Some(!open)));
        is_fixed_so && (self.least..=self.most()).contains(&count(open)) && self.changes(open) <= self.most_changes()
    }

    fn impossible(&self) -> Option<String> {
        let [noun, most_name, changes_name] = self.names;
        let kept = self.fixed.iter().filter(|&&fixed| fixed == Some(true)).count();
        let allowed = self.fixed.iter().filter(|&&fixed| fixed != Some(false)).count();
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

impl CoverageParams {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        let &Request { area, .. } = request;
        let standard = Seconds::from_minutes(keys.number(STANDARD, 30.0, Range::MINUTES));
        let rules = request.rules(keys, Scope::MajorsAndFleet);
        let mut limit = |key| keys.whole_limit(key, Range::COUNT);
        let hospitals = || area.hospitals.values();
        let centres = Side {
            names: ["centre", "centers", "max_changes"],
            least: 1,
            most: limit(CENTERS),
            outside: hospitals().filter(|site| site.profile.is_outside && site.kind == Kind::Major).count(),
            max_changes: rules.max_changes,
            fixed: (0..area.hospitals.len()).map(|hospital| rules.fixed_major(hospital)).collect(),
            today: hospitals().map(|hospital| hospital.kind == Kind::Major).collect(),
        };
        let depots = Side {
            names: ["depot", "depots", "max_depot_changes"],
            least: 0,
            most: limit(DEPOT_COUNT),
            outside: 0,
            max_changes: limit(MAX_DEPOT_CHANGES),
            fixed: rules.pinned.bases.clone(),
            today: area.bases.values().map(|base| base.helicopters > 0).collect(),
        };
        if area.bases.is_empty() && depots.most.is_some_and(|most| most > 0) {
            let cause = "there are depots to place, and the area has no bases";
            keys.refuse(DEPOT_COUNT, cause, "add bases.csv, or set `depots = 0`");
        }
        rules.require_prices(keys, area, true, depots.most() > 0 && depots.most_changes() > 0);
        Self { standard, sides: [centres, depots], can_fly: !area.bases.is_empty(), rules }
    }

    /// Whether there are flights, and only their numbers tie the sites together. A Lagrangian then bounds a node far
    /// sooner than a linear program does.
    pub fn suits_lagrangian(&self) -> bool {
        let has_limits_on_change = self.sides.iter().any(|side| side.max_changes.is_some_and(|most| most > 0));
        self.sides[DEPOTS].most() > 0 && !has_limits_on_change && !self.rules.is_coupled()
    }

    /// Whether nothing flies, and only the number of centres ties the sites together.
    pub fn is_maximal_covering(&self) -> bool {
        self.sides[DEPOTS].most() == 0 && self.sides[CENTRES].max_changes.is_none() && !self.rules.is_coupled()
    }

    /// What the rules count in a plan.
    pub fn tally(&self, area: &Area, solution: &OpenSites) -> Tally {
        let mut tally = self.rules.tally(&solution[CENTRES].iter().map(|&is_open| kind(is_open)).collect::<Vec<_>>());
        for (at, (base, &is_open)) in area.bases.values().zip(&solution[DEPOTS]).enumerate() {
            self.rules.retally_fleet(&mut tally, at, i64::from(is_open) - i64::from(base.helicopters));
        }
        tally
    }

    /// A tally after one of a side's `open` sites closes, if any does, and another opens.
    pub fn retallied(&self, mut tally: Tally, side: usize, open: &[bool], swap: (Option<usize>, usize)) -> Tally {
        let (closes, opens) = swap;
        for (site, is_open) in closes.map(|site| (site, false)).into_iter().chain([(opens, true)]) {
            if side == CENTRES {
                let is_major = |other: usize| open[other] && Some(other) != closes;
                self.rules.retally(&mut tally, site, (kind(!is_open), kind(is_open)), is_major);
            } else {
                self.rules.retally_fleet(&mut tally, site, if is_open { 1 } else { -1 });
            }
        }
        tally
    }

    /// Whether a solution is feasible.
    pub fn allows(&self, area: &Area, solution: &OpenSites) -> bool {
        self.sides.iter().zip(solution).all(|(side, open)| side.allows(open))
            && (!self.rules.is_coupled() || self.rules.excess(&self.tally(area, solution)) == 0.0)
    }

    /// A feasible plan, or why there is none.
    pub fn feasibility(&self, area: &Area) -> Feasibility {
        let own_rows = |columns: &PlanColumns| {
            let depots: Vec<usize> = columns.fleet.iter().map(|terms| terms[0].0).collect();
            let counts = self.sides.iter().zip([&columns.major, &depots]).filter_map(|(side, sites)| {
                let row = Row::at_most(side.most() as f64, each(sites.iter().copied(), 1.0));
                Some((format!("{} is {}", side.names[1], side.most?), row))
            });
            let Side { max_changes, today, .. } = &self.sides[DEPOTS];
            let moves = max_changes.map(|most| {
                let row = change_limit(most, depots.iter().copied().zip(today.iter().copied()));
                (format!("max_depot_changes is {most}"), row)
            });
            counts.chain(moves).collect()
        };
        self.rules.feasibility(area, &vec![1; area.bases.len()], own_rows)
    }

    /// Why no plan is feasible, if none is.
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

pub fn solution_of(plan: &Plan) -> OpenSites {
    let centres = plan.kinds.iter().map(|&kind| kind == Kind::Major).collect();
    [centres, plan.helicopters.iter().map(|&count| count > 0).collect()]
}

/// A depot has one helicopter.
pub fn plan_of(area: &Area, solution: &OpenSites) -> Plan {
    let helicopters = solution[DEPOTS].iter().map(|&is_open| u32::from(is_open)).collect();
    Plan { helicopters, ..area.today().with_majors(|hospital| solution[CENTRES][hospital]) }
}

/// The constraint that at most `most` binary columns differ from today. `today` gives each column and its value.
pub fn change_limit(most: u64, today: impl Iterator<Item = (usize, bool)> + Clone) -> Row {
    let ones = today.clone().filter(|&(_, is_one)| is_one).count();
    Row::at_most(most as f64 - ones as f64, today.map(|(column, is_one)| (column, if is_one { -1.0 } else { 1.0 })))
}

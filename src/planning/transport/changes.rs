//! How far a plan may differ from today: helicopters added and moved, and centres upgraded.

use itertools::{EitherOrBoth, Itertools};
use serde::Serialize;

use crate::algorithms::benders::{Benders, FirstStage};
use crate::algorithms::outcome::{Metrics, Violation};
use crate::area::{Area, Kind, Plan};
use crate::base::settings::{Keys, Range, declare};
use crate::base::text::{counted, quoted};
use crate::numerics::lp::{NamedProgram, Row};
use crate::planning::method::Exclusion;
use crate::planning::siting::{PlanColumns, Rules, Scope, upper_bound_violation};
use crate::planning::{Budget, Request, metrics};

declare! {
    /// The helicopters that the fleet may gain.
    ADD = "params.add", Changes, "Most helicopters added", default: "0, or no limit for `evaluate`";
    /// The helicopters that may leave today's bases.
    RELOCATE = "params.relocate", Changes, "Most helicopters moved", default: "0, or no limit for `evaluate`";
    /// The intermediate centres that may become major.
    UPGRADE = "params.upgrade", Changes, "Most upgrades to major", default: "0, or no limit for `evaluate`";
}

#[derive(Clone, Debug)]
pub struct Changes {
    add: Option<u64>,
    /// The most of today's helicopters that leave their bases.
    relocate: Option<u64>,
    /// The most intermediate centres that become major.
    upgrade: Option<u64>,
    pub rules: Rules,
    /// Whether a base holds at most one helicopter, or today's number if that is more.
    one_per_base: bool,
}

#[derive(Serialize)]
struct RedeploymentMetrics<'a> {
    moved: usize,
    added: usize,
    relocated: usize,
    upgraded: usize,
    helicopters: u32,
    moves: Vec<Redeployment<'a>>,
}

#[derive(Serialize)]
#[serde(tag = "change", rename_all = "lowercase")]
enum Redeployment<'a> {
    Relocate { from: NamedSite<'a>, to: NamedSite<'a> },
    Remove { from: NamedSite<'a> },
    Add { to: NamedSite<'a> },
    Upgrade { to: NamedSite<'a> },
}

#[derive(Serialize)]
struct NamedSite<'a> {
    id: &'a str,
    name: &'a str,
}

impl Changes {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>, can_upgrade: bool) -> Self {
        let range = Range::new(0.0, 1000.0);
        let mut count =
            |key| if request.is_scoring() { keys.whole_limit(key, range) } else { Some(keys.whole(key, 0, range)) };
        let (add, relocate) = (count(ADD), count(RELOCATE));
        let upgrade = if can_upgrade { count(UPGRADE) } else { None };
        let (area, rules) =
            (request.area, request.rules(keys, if can_upgrade { Scope::UpgradesAndFleet } else { Scope::Fleet }));
        rules.require_prices(keys, area, can_upgrade && upgrade != Some(0), add != Some(0) || relocate != Some(0));
        if area.bases.is_empty() && add.is_some_and(|add| add > 0) {
            keys.refuse(ADD, "there are helicopters to add, and the area has no bases", "add bases.csv");
        }
        for (index, (id, hospital)) in area.hospitals.iter().enumerate().filter(|_| !request.is_scoring()) {
            let (key, cause) = match (rules.pinned.hospitals[index], hospital.kind) {
                (Some(false), Kind::Major) => ("params.forbid", "is a major centre, and this model closes none"),
                (Some(true), Kind::Plain) => ("params.keep", "has no level, and this model opens no centre"),
                (Some(true), Kind::Intermediate) if !can_upgrade => {
                    ("params.keep", "is not major, and this model upgrades none")
                }
                _ => continue,
            };
            keys.refuse(key, format!("{} {cause}", quoted(id)), "take it out of the list, or change its `level`");
        }
        Self { add, relocate, upgrade, rules, one_per_base: can_upgrade }
    }

    /// The first-stage variables and their bounds: each base's helicopters, then each hospital's upgrade.
    pub fn sites(&self, area: &Area) -> FirstStage {
        let fleet: u32 = area.bases.values().map(|base| base.helicopters).sum();
        let [add, relocate, upgrade] = [self.add, self.relocate, self.upgrade].map(|count| count.unwrap_or(0) as u32);
        let (relocate, upgrade) =
            (relocate.min(fleet), self.rules.max_changes.unwrap_or(u64::MAX).min(upgrade.into()) as u32);
        let bases = area.bases.values().zip(&self.rules.pinned.bases).map(|(base, pinned)| {
            let today = base.helicopters;
            let most = today + add + relocate.min(fleet - today);
            let most = if self.one_per_base { most.min(today.max(1)) } else { most };
            match pinned {
                Some(true) => (today, 1, most.max(1)),
                Some(false) => (today, 0, 0),
                None => (today, 0, most),
            }
        });
        let hospitals = area.hospitals.values().enumerate().map(|(at, hospital)| {
            let (is_low, fixed) = (hospital.kind == Kind::Intermediate, self.rules.fixed_major(at));
            (0, u32::from(is_low && fixed == Some(true)), u32::from(is_low && fixed.unwrap_or(upgrade > 0)))
        });
        let (today, least, most) = bases.chain(hospitals).multiunzip();
        let may_scrap = self.rules.budget.is_some();
        FirstStage {
            bases: area.bases.len(),
            today,
            lower: least,
            upper: most,
            add,
            relocate,
            upgrade,
            rows: self.rows(area),
            may_scrap,
        }
    }

    /// The siting rules that couple sites, as constraints on the variables of [`Self::sites`].
    fn rows(&self, area: &Area) -> Vec<Row> {
        if !self.rules.is_coupled() {
            return Vec::new();
        }
        let bases = area.bases.len();
        let fleet = (0..bases).map(|base| vec![(base, 1.0)]).collect();
        let columns = PlanColumns { major: (bases..bases + area.hospitals.len()).collect(), centre: Vec::new(), fleet };
        // A hospital's variable means an upgrade, so it is 0 at a centre that is major today.
        let is_major_today =
            |column: usize| column.checked_sub(bases).is_some_and(|at| area.hospitals[at].kind == Kind::Major);
        let rows = self.rules.rows(&columns).into_iter();
        rows.map(|(_, row)| row.without(|column| is_major_today(column).then_some(1.0))).collect()
    }

    /// Why no plan satisfies the constraints on change, if none does.
    pub fn infeasibility(&self, area: &Area, sites: &FirstStage) -> Option<String> {
        let fleet: u32 = sites.today[..sites.bases].iter().sum();
        let own_rows = |columns: &PlanColumns| {
            let is_upgrade = |at: usize, kind: Kind| f64::from(kind == Kind::Major && area.hospitals[at].kind != kind);
            let size = |least: f64, most: f64| Row::between(least, most, columns.fleet.concat());
            vec![
                (format!("upgrade is {}", sites.upgrade), columns.between(0.0, sites.upgrade.into(), is_upgrade)),
                (format!("add is {}", sites.add), size(0.0, f64::from(fleet + sites.add))),
                (format!("relocate is {}", sites.relocate), size(f64::from(fleet - sites.relocate), f64::INFINITY)),
            ]
        };
        let most = vec![fleet + sites.add; sites.bases];
        let conflict = || self.rules.feasibility(area, &most, own_rows).clash();
        sites.impossible().or_else(|| self.rules.is_extended().then(conflict).flatten())
    }

    /// The plan that values of the variables of [`Self::sites`] stand for.
    pub fn plan(area: &Area, counts: &[u32]) -> Plan {
        let (helicopters, upgrades) = counts.split_at(area.bases.len());
        let kinds =
            area.hospitals.values().zip(upgrades).map(|(today, &up)| if up > 0 { Kind::Major } else { today.kind });
        Plan { kinds: kinds.collect(), helicopters: helicopters.to_vec() }
    }

    /// The values of those variables in a plan.
    pub fn counts(area: &Area, plan: &Plan) -> Vec<u32> {
        let upgrades = area.hospitals.values().zip(&plan.kinds).map(|(today, &kind)| u32::from(kind > today.kind));
        plan.helicopters.iter().copied().chain(upgrades).collect()
    }

    /// Benders decomposition over those variables, with one candidate a round.
    pub fn benders<S>(
        area: &Area,
        subproblem: S,
        Budget { gap, max_rounds, .. }: Budget,
        exclusion: &Exclusion,
    ) -> Benders<S> {
        let counts = |plan: &Plan| Self::counts(area, plan);
        let (start, excluded) = (exclusion.start.as_ref().map(counts), exclusion.plans.iter().map(counts).collect());
        Benders { subproblem, gap, max_rounds, candidates: 1, start, excluded }
    }

    /// A program to maximise, whose first columns are those variables.
    pub fn named_program(&self, area: &Area) -> NamedProgram {
        let (plain, mut program) = (self.sites(area).program(true), NamedProgram::maximising());
        let staffed = || area.bases.iter().filter(|(_, base)| base.helicopters > 0).map(|(id, _)| id);
        let fleet = area.bases.keys().map(|id| format!("helicopters_{id}"));
        let columns = fleet.chain(area.hospitals.keys().map(|id| format!("upgrade_{id}")));
        for (name, column) in columns.chain(staffed().map(|id| format!("leaving_{id}"))).zip(plain.columns) {
            program.column(name, column);
        }
        let limits = ["relocate", "add", "upgrade"].into_iter().chain(std::iter::repeat("rule")).map(String::from);
        let rows = staffed().map(|id| format!("count_leaving_{id}")).chain(limits);
        rows.zip(plain.rows).for_each(|(name, row)| program.row(name, row));
        program
    }

    /// The metrics that list a plan's changes, and the constraints that those changes violate.
    pub fn describe(&self, area: &Area, plan: &Plan) -> (Metrics, Vec<Violation>) {
        let today = area.today();
        let surplus = |more: &Plan, fewer: &Plan| -> Vec<usize> {
            let extra = |base: usize| more.helicopters[base].saturating_sub(fewer.helicopters[base]) as usize;
            (0..area.bases.len()).flat_map(|base| std::iter::repeat_n(base, extra(base))).collect()
        };
        let (left, arrived) = (surplus(&today, plan), surplus(plan, &today));
        let upgraded: Vec<usize> = plan.of_kind(Kind::Major).filter(|&at| today.kinds[at] != Kind::Major).collect();
        let added = arrived.len().saturating_sub(left.len());

        let base = |&at: &usize| NamedSite { id: area.base_id(at), name: &area.bases[at].name };
        let hospital = |&at: &usize| NamedSite { id: area.hospital_id(at), name: &area.hospitals[at].name };
        let moves = left.iter().zip_longest(&arrived).map(|pair| match pair {
            EitherOrBoth::Both(from, to) => Redeployment::Relocate { from: base(from), to: base(to) },
            EitherOrBoth::Left(from) => Redeployment::Remove { from: base(from) },
            EitherOrBoth::Right(to) => Redeployment::Add { to: base(to) },
        });
        let moves = moves.chain(upgraded.iter().map(|at| Redeployment::Upgrade { to: hospital(at) })).collect_vec();
        let (relocated, upgraded, helicopters) = (left.len(), upgraded.len(), plan.helicopters.iter().sum());

        let constraints = [
            ("add", added, self.add, "adds", "helicopter"),
            ("relocate", relocated, self.relocate, "moves", "helicopter"),
            ("upgrade", upgraded, self.upgrade, "upgrades", "hospital"),
        ];
        let exceeded = constraints.into_iter().filter_map(|(key, count, most, verb, noun)| {
            let subject = format!("the plan {verb} {}", counted(count, noun));
            upper_bound_violation(key, count as f64, most.map(|most| most as f64), &subject)
        });
        let capped = area.bases.iter().zip(&plan.helicopters).filter(|_| self.one_per_base);
        let crowded = capped.filter_map(|((id, base), &count)| {
            let subject = format!("base {} has {}", quoted(id), counted(count as usize, "helicopter"));
            let violation =
                upper_bound_violation("per_base", count.into(), Some(base.helicopters.max(1).into()), &subject)?;
            Some(Violation { site: Some(id.clone()), ..violation })
        });
        let changes = RedeploymentMetrics { moved: moves.len(), added, relocated, upgraded, helicopters, moves };
        (metrics(changes), exceeded.chain(crowded).chain(self.rules.violations(area, plan)).collect())
    }
}

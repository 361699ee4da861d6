//! The constraints on a plan, the bounds on each site's variable, and both as rows and columns of a program.

use serde::{Deserialize, Serialize};

use crate::algorithms::outcome::Violation;
use crate::area::{Area, Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::settings::{Keys, Range, declare};
use crate::base::text::counted;
use crate::numerics::lp::{Column, Program, Row, Session, each};
use crate::planning::Request;
use crate::planning::circuit::closed_roofs;
use crate::planning::siting::{CENTERS, PlanColumns, Rules, Scope, upper_bound_violation};

declare! {
    /// The most helicopters that a plan may have.
    HELICOPTERS = "params.helicopters", Changes, "Most helicopters";
    /// The most helicopters at one base.
    PER_BASE = "params.per_base", Changes, "Most helicopters at a base", default: "1, or no limit for `evaluate`";
}

pub struct Constraints {
    pub centres: Option<u64>,
    pub helicopters: Option<u64>,
    per_base: Option<u64>,
    pub rules: Rules,
}

/// Lower and upper bounds on each hospital's variable (1 for a major centre) and on each base's helicopters.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Domain {
    pub centres: Vec<(u32, u32)>,
    pub fleet: Vec<(u32, u32)>,
}

impl Domain {
    pub fn of(plan: &Plan) -> Self {
        let fixed = |count: u32| (count, count);
        Self {
            centres: plan.kinds.iter().map(|&kind| fixed(u32::from(kind == Kind::Major))).collect(),
            fleet: plan.helicopters.iter().copied().map(fixed).collect(),
        }
    }
}

/// The sites that may be used.
pub fn allowed(ranges: &[(u32, u32)]) -> Vec<usize> {
    (0..ranges.len()).filter(|&site| ranges[site].1 > 0).collect()
}

impl Constraints {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        let helicopters = keys.whole_limit(HELICOPTERS, Range::COUNT);
        if request.area.bases.is_empty() && !request.is_scoring() && helicopters.is_some_and(|most| most > 0) {
            let remedy = "add bases.csv, or set `helicopters = 0`";
            keys.refuse(HELICOPTERS, "there are helicopters to place, and the area has no bases", remedy);
        }
        let (range, rules) = (Range::new(1.0, 30.0), request.rules(keys, Scope::MajorsAndFleet));
        rules.require_prices(keys, request.area, true, helicopters != Some(0));
        Self {
            centres: keys.whole_limit(CENTERS, Range::COUNT),
            helicopters,
            per_base: match request.is_scoring() {
                true => keys.whole_limit(PER_BASE, range),
                false => Some(keys.whole(PER_BASE, 1, range)),
            },
            rules,
        }
    }

    pub fn max_per_base(&self) -> u32 {
        self.per_base.unwrap_or(1).min(self.helicopters.unwrap_or(u64::MAX)) as u32
    }

    /// The bounds that follow from the rules on single sites and from roof bases. A range may be empty.
    fn pinned_domain(&self, area: &Area) -> Domain {
        let range = |pin: Option<bool>, most: u32| (u32::from(pin == Some(true)), most * u32::from(pin != Some(false)));
        let mut centres: Vec<_> = (0..area.hospitals.len()).map(|at| range(self.rules.fixed_major(at), 1)).collect();
        let mut fleet: Vec<_> = self.rules.pinned.bases.iter().map(|&pin| range(pin, self.max_per_base())).collect();
        for (count, base) in fleet.iter_mut().zip(area.bases.values()) {
            let Some(roof) = base.roof else { continue };
            centres[roof].0 |= count.0;
            count.1 *= centres[roof].1;
        }
        Domain { centres, fleet }
    }

    /// The domain to search. Another centre never harms, so if nothing constrains their number all are fixed open.
    pub fn domain(&self, area: &Area) -> Domain {
        let mut domain = self.pinned_domain(area);
        let is_free = self.rules.max_changes.is_none() && !self.rules.is_coupled();
        if is_free && self.max_centres(area) >= allowed(&domain.centres).len() as f64 {
            domain.centres.iter_mut().for_each(|range| range.0 = range.1);
        }
        domain
    }

    /// The most major centres, with those beyond the border, which `centers` does not count.
    fn max_centres(&self, area: &Area) -> f64 {
        let outside =
            area.hospitals.values().filter(|site| site.profile.is_outside && site.kind == Kind::Major).count();
        self.centres.map_or(f64::INFINITY, |most| most as f64 + outside as f64)
    }

    /// Whether closing one of today's centres counts against a constraint.
    pub fn counts_closings(&self) -> bool {
        self.rules.max_changes.or(self.rules.max_closings).is_some()
    }

    /// Why no plan satisfies the constraints, if none does.
    pub fn infeasibility(&self, area: &Area) -> Option<String> {
        if !self.rules.is_extended() {
            return self.infeasibility_by_counting(area);
        }
        let most = self.max_per_base();
        let own_rows = |columns: &PlanColumns| {
            let centres = Row::at_most(self.max_centres(area), each(columns.major.iter().copied(), 1.0));
            let fleet =
                |most: u64| (format!("helicopters is {most}"), Row::at_most(most as f64, columns.fleet.concat()));
            let roofs = area.bases.values().zip(&columns.fleet).filter_map(|(base, helicopters)| {
                let terms = helicopters.iter().copied().chain([(columns.major[base.roof?], -f64::from(most.max(1)))]);
                Some(("a base on a roof needs its hospital to be major".to_owned(), Row::at_most(0.0, terms)))
            });
            let centres = self.centres.map(|most| (format!("centers is {most}"), centres));
            centres.into_iter().chain(self.helicopters.map(fleet)).chain(roofs).collect()
        };
        self.rules.feasibility(area, &vec![most.max(1); area.bases.len()], own_rows).clash()
    }

    fn infeasibility_by_counting(&self, area: &Area) -> Option<String> {
        let Domain { centres, fleet } = self.pinned_domain(area);
        let [kept, based] = [&centres, &fleet].map(|ranges| ranges.iter().filter(|range| range.0 > 0).count());
        let most = self.centres.map_or(usize::MAX, |most| most as usize);
        let forced = centres.iter().zip(area.hospitals.values()).map(|(&(least, most), hospital)| {
            let today = u32::from(hospital.kind == Kind::Major);
            (today.min(most).max(least), today)
        });
        let (open, changed) = forced
            .fold((0, 0), |(open, changed), (now, today)| (open + now as usize, changed + usize::from(now != today)));
        let changes = changed + open.saturating_sub(most) + usize::from(open == 0);
        if let Some(helicopters) = self.helicopters.filter(|&most| based as u64 > most) {
            return Some(format!("keep lists {}, above helicopters {helicopters}", counted(based, "base")));
        }
        if let Some(base) = fleet.iter().position(|(least, most)| least > most) {
            let id = area.base_id(base);
            return Some(format!("keep lists base {id}, and forbid lists the hospital whose roof it is"));
        }
        if allowed(&centres).is_empty() {
            return Some("a plan needs a centre, and forbid rules out every hospital".into());
        }
        if kept.max(1) > most {
            return Some(format!("a plan needs {}, above centers {most}", counted(kept.max(1), "centre")));
        }
        let (most, changes) =
            (self.rules.max_changes.filter(|&most| changes as u64 > most)?, counted(changes, "change"));
        Some(format!("any plan within the other limits makes {changes} from today, above max_changes {most}"))
    }

    /// Whether a plan that is within the [domain](Self::domain) meets the constraints that tie its sites together.
    pub fn allows(&self, area: &Area, plan: &Plan) -> bool {
        let (mut tally, mut fleet) = (self.rules.tally(&plan.kinds), 0);
        for (at, (base, &count)) in area.bases.values().zip(&plan.helicopters).enumerate() {
            if count > 0 && base.roof.is_some_and(|roof| plan.kinds[roof] != Kind::Major) {
                return false;
            }
            fleet += u64::from(count);
            self.rules.retally_fleet(&mut tally, at, i64::from(count) - i64::from(base.helicopters));
        }
        (1.0..=self.max_centres(area)).contains(&tally.majors.into())
            && self.helicopters.is_none_or(|most| fleet <= most)
            && self.rules.excess(&tally) == 0.0
    }

    /// The plan of a domain whose [`SiteColumns`] have the most merit, where there is one.
    pub fn most_meritorious(&self, area: &Area, domain: &Domain, mut merit: impl FnMut(usize) -> f64) -> Option<Plan> {
        let mut program = Program::default();
        let sites = SiteColumns::add(domain, &mut program);
        self.add_rows(area, &sites, &mut program);
        program.columns.iter_mut().enumerate().for_each(|(at, column)| column.cost = 1e-6 - merit(at));
        let point = Session::of(&program, &Deadline::default()).search(f64::INFINITY, 1e-3, None).point?;
        Some(sites.plan(area, &point))
    }

    /// The most centres, and the most bases, that a plan of a domain can use.
    pub fn most_sites(&self, area: &Area, domain: &Domain) -> [usize; 2] {
        let todays = allowed(&domain.centres).into_iter().filter(|&at| area.hospitals[at].kind == Kind::Major).count();
        let openings = self.rules.max_openings.into_iter().chain(self.rules.max_changes);
        let centres = openings.fold(self.max_centres(area), |most, new| most.min(todays as f64 + new as f64));
        let bases = self.helicopters.map_or(usize::MAX, |most| most as usize);
        [(centres as usize).min(allowed(&domain.centres).len()), bases.min(allowed(&domain.fleet).len())]
    }

    pub fn violations(&self, area: &Area, plan: &Plan) -> Vec<Violation> {
        let over = |key: &str, count: usize, most: Option<u64>, what: &str, noun: &str| {
            upper_bound_violation(
                key,
                count as f64,
                most.map(|most| most as f64),
                &format!("{what} {}", counted(count, noun)),
            )
        };
        let fleet = plan.helicopters.iter().sum::<u32>() as usize;
        let crowded = area.bases.keys().zip(&plan.helicopters).filter_map(|(id, &count)| {
            let violation = over("per_base", count as usize, self.per_base, &format!("base {id} has"), "helicopter")?;
            Some(Violation { site: Some(id.clone()), ..violation })
        });
        let counts = [
            over("centers", area.own_centres(&plan.kinds, Kind::Major), self.centres, "the plan has", "centre"),
            over("helicopters", fleet, self.helicopters, "the plan has", "helicopter"),
        ];
        let own = counts.into_iter().flatten().chain(crowded);
        own.chain(closed_roofs(area, plan)).chain(self.rules.violations(area, plan)).collect()
    }

    pub fn add_rows(&self, area: &Area, sites: &SiteColumns, program: &mut Program) {
        let fleet: Vec<Vec<_>> = (0..sites.fleet.len()).map(|base| sites.helicopters(base).collect()).collect();
        program.row(Row::between(1.0, self.max_centres(area), each(sites.centres.iter().copied(), 1.0)));
        program.row(Row::at_most(self.helicopters.map_or(f64::INFINITY, |most| most as f64), fleet.concat()));
        for (base, roof) in area.bases.values().enumerate().filter_map(|(at, base)| Some((at, base.roof?))) {
            program.row(Row::at_most(0.0, each(sites.used(base), 1.0).chain([(sites.centres[roof], -1.0)])));
        }
        self.rules.add_rows(&PlanColumns { major: sites.centres.clone(), centre: Vec::new(), fleet }, program);
    }
}

/// The columns that choose a plan.
pub struct SiteColumns {
    /// Each hospital's binary column, which is 1 for a major centre.
    pub centres: Vec<usize>,
    /// For each base, each positive number of helicopters that it may have, with its binary column.
    pub fleet: Vec<Vec<(u32, usize)>>,
}

impl SiteColumns {
    pub fn add(domain: &Domain, program: &mut Program) -> Self {
        let choice =
            |low: u32, high: u32| Column { cost: 0.0, lower: low.into(), upper: high.into(), is_integer: low < high };
        let centres = domain.centres.iter().map(|&(least, most)| program.column(choice(least, most))).collect();
        let counts = |&(least, most): &(u32, u32)| {
            let column = choice(u32::from(least == most), 1);
            let counts: Vec<_> = (least.max(1)..=most).map(|count| (count, program.column(column))).collect();
            if counts.len() > 1 {
                program.row(Row::between(least.min(1).into(), 1.0, counts.iter().map(|&(_, column)| (column, 1.0))));
            }
            counts
        };
        Self { centres, fleet: domain.fleet.iter().map(counts).collect() }
    }

    /// The columns that sum to 1 if a base has any helicopter.
    pub fn used(&self, base: usize) -> impl Iterator<Item = usize> {
        self.fleet[base].iter().map(|&(_, column)| column)
    }

    /// The terms that sum to a base's helicopters.
    pub fn helicopters(&self, base: usize) -> impl Iterator<Item = (usize, f64)> {
        self.fleet[base].iter().map(|&(count, column)| (column, f64::from(count)))
    }

    /// A diving heuristic: fixes the largest fractional site of an LP solution, centres first, and solves again.
    pub fn dive(
        &self,
        session: &mut Session,
        mut point: Vec<f64>,
        mut solve: impl FnMut(&mut Session) -> Option<Vec<f64>>,
    ) -> Option<Vec<f64>> {
        let sides = [self.centres.clone(), (0..self.fleet.len()).flat_map(|base| self.used(base)).collect()];
        loop {
            let most_open = |columns: &Vec<usize>| {
                let fractional = columns.iter().copied().filter(|&column| (1e-6..1.0 - 1e-6).contains(&point[column]));
                fractional.max_by(|&a, &b| point[a].total_cmp(&point[b]))
            };
            let Some(column) = sides.iter().find_map(most_open) else { return Some(point) };
            point = [1.0, 0.0].into_iter().find_map(|value| {
                session.set_bounds(column, value, value);
                solve(session)
            })?;
        }
    }

    pub fn plan(&self, area: &Area, point: &[f64]) -> Plan {
        let count = |base: usize| self.fleet[base].iter().find(|(_, column)| point[*column] > 0.5);
        let helicopters = (0..self.fleet.len()).map(|base| count(base).map_or(0, |chosen| chosen.0)).collect();
        Plan { helicopters, ..area.today().with_majors(|hospital| point[self.centres[hospital]] > 0.5) }
    }
}

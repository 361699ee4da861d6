//! The limits on a plan, the sites that are still open to choice, and both as part of a program.

use serde::{Deserialize, Serialize};

use crate::algorithms::outcome::Violation;
use crate::area::{Area, Kind, Plan};
use crate::base::settings::{Keys, Range};
use crate::base::text::counted;
use crate::models::Request;
use crate::models::circuit::closed_roofs;
use crate::models::siting::{Columns, Rules, Scope, above};
use crate::numerics::lp::{Column, Program, Row, Session, Solved, each};

const MOST_AT_A_BASE: f64 = 30.0;

pub struct Limits {
    /// k.
    pub centres: Option<u64>,
    /// m.
    pub helicopters: Option<u64>,
    /// A given plan has no such limit unless the job sets one.
    per_base: Option<u64>,
    pub rules: Rules,
}

/// For each hospital and base, the least and most that it may be given. A major centre is 1.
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

impl Limits {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        let helicopters = keys.whole_limit("params.helicopters", Range::COUNT);
        if request.area.bases.is_empty() && !request.is_scoring() && helicopters.is_some_and(|most| most > 0) {
            let remedy = "add bases.csv, or set `helicopters = 0`";
            keys.refuse("params.helicopters", "there are helicopters to place, and the area has no bases", remedy);
        }
        let (range, rules) = (Range::new(1.0, MOST_AT_A_BASE), Rules::read(keys, request.area, Scope::MajorsAndFleet));
        rules.require_prices(keys, request.area, true, helicopters != Some(0));
        Self {
            centres: keys.whole_limit("params.centers", Range::COUNT),
            helicopters,
            per_base: match request.is_scoring() {
                true => keys.whole_limit("params.per_base", range),
                false => Some(keys.whole("params.per_base", 1, range)),
            },
            rules,
        }
    }

    pub fn most_at_a_base(&self) -> u32 {
        self.per_base.unwrap_or(1).min(self.helicopters.unwrap_or(u64::MAX)) as u32
    }

    /// What the rules on single sites, and roofs, leave open. A range may be empty.
    fn pinned_domain(&self, area: &Area) -> Domain {
        let range = |pinned: Option<bool>, most: u32| {
            (u32::from(pinned == Some(true)), most * u32::from(pinned != Some(false)))
        };
        let mut centres: Vec<_> = (0..area.hospitals.len()).map(|at| range(self.rules.fixed_major(at), 1)).collect();
        let mut fleet: Vec<_> =
            self.rules.pinned.bases.iter().map(|&pinned| range(pinned, self.most_at_a_base())).collect();
        for (count, roof) in
            fleet.iter_mut().zip(area.bases.values()).filter_map(|(count, base)| Some((count, base.roof?)))
        {
            centres[roof].0 |= count.0;
            count.1 *= centres[roof].1;
        }
        Domain { centres, fleet }
    }

    /// Where to look for the best plan. Another centre never harms, so with no limit on them all are open.
    pub fn domain(&self, area: &Area) -> Domain {
        let mut domain = self.pinned_domain(area);
        let is_free = self.rules.max_changes.is_none() && !self.rules.is_coupled();
        if is_free && self.most_centres(area) >= allowed(&domain.centres).len() as f64 {
            domain.centres.iter_mut().for_each(|range| range.0 = range.1);
        }
        domain
    }

    /// The most major centres, with those beyond the border, which `centers` does not count.
    fn most_centres(&self, area: &Area) -> f64 {
        let outside =
            area.hospitals.values().filter(|site| site.profile.is_outside && site.kind == Kind::Major).count();
        self.centres.map_or(f64::INFINITY, |most| most as f64 + outside as f64)
    }

    /// Whether closing one of today's centres counts against a limit.
    pub fn limits_closings(&self) -> bool {
        self.rules.max_changes.or(self.rules.max_closings).is_some()
    }

    /// Why no plan meets the limits, if none does.
    pub fn impossible(&self, area: &Area) -> Option<String> {
        if !self.rules.is_extended() {
            return self.impossible_by_counting(area);
        }
        let most = self.most_at_a_base();
        let own_limits = |columns: &Columns| {
            let centres = Row::at_most(self.most_centres(area), each(columns.major.iter().copied(), 1.0));
            let fleet =
                |most: u64| (format!("helicopters is {most}"), Row::at_most(most as f64, columns.fleet.concat()));
            let roofs = area.bases.values().zip(&columns.fleet).filter_map(|(base, helicopters)| {
                let terms = helicopters.iter().copied().chain([(columns.major[base.roof?], -f64::from(most.max(1)))]);
                Some(("a base on a roof needs its hospital to be major".to_owned(), Row::at_most(0.0, terms)))
            });
            let centres = self.centres.map(|most| (format!("centers is {most}"), centres));
            centres.into_iter().chain(self.helicopters.map(fleet)).chain(roofs).collect()
        };
        self.rules.feasibility(area, &vec![most.max(1); area.bases.len()], own_limits).clash()
    }

    fn impossible_by_counting(&self, area: &Area) -> Option<String> {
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
            return Some(format!(
                "keep lists base {}, and forbid lists the hospital whose roof it is",
                area.base_id(base)
            ));
        }
        match self.rules.max_changes {
            _ if allowed(&centres).is_empty() => {
                Some("a plan needs a centre, and forbid rules out every hospital".into())
            }
            _ if kept.max(1) > most => {
                Some(format!("a plan needs {}, above centers {most}", counted(kept.max(1), "centre")))
            }
            Some(most) if changes as u64 > most => Some(format!(
                "any plan within the other limits makes {} from today, above max_changes {most}",
                counted(changes, "change")
            )),
            _ => None,
        }
    }

    pub fn broken(&self, area: &Area, plan: &Plan) -> Vec<Violation> {
        let over = |limit: &str, count: usize, most: Option<u64>, what: &str, noun: &str| {
            above(limit, count as f64, most.map(|most| most as f64), &format!("{what} {}", counted(count, noun)))
        };
        let fleet = plan.helicopters.iter().sum::<u32>() as usize;
        let crowded = area.bases.keys().zip(&plan.helicopters).filter_map(|(id, &count)| {
            let broken = over("per_base", count as usize, self.per_base, &format!("base {id} has"), "helicopter")?;
            Some(Violation { site: Some(id.clone()), ..broken })
        });
        let counts = [
            over("centers", area.own_centres(&plan.kinds, Kind::Major), self.centres, "the plan has", "centre"),
            over("helicopters", fleet, self.helicopters, "the plan has", "helicopter"),
        ];
        counts
            .into_iter()
            .flatten()
            .chain(crowded)
            .chain(closed_roofs(area, plan))
            .chain(self.rules.broken(area, plan))
            .collect()
    }

    pub fn add_rows(&self, area: &Area, sites: &Sites, program: &mut Program) {
        let most = |limit: Option<u64>| limit.map_or(f64::INFINITY, |most| most as f64);
        program.row(Row::between(1.0, self.most_centres(area), each(sites.centres.iter().copied(), 1.0)));
        program
            .row(Row::at_most(most(self.helicopters), (0..sites.fleet.len()).flat_map(|base| sites.helicopters(base))));
        for (base, roof) in area.bases.values().enumerate().filter_map(|(at, base)| Some((at, base.roof?))) {
            program.row(Row::at_most(0.0, each(sites.used(base), 1.0).chain([(sites.centres[roof], -1.0)])));
        }
        let fleet = (0..sites.fleet.len()).map(|base| sites.helicopters(base).collect()).collect();
        self.rules.add_rows(&Columns { major: sites.centres.clone(), centre: Vec::new(), fleet }, program);
    }
}

/// The columns that choose a plan.
pub struct Sites {
    /// y.
    pub centres: Vec<usize>,
    /// x: for each base, each number of helicopters above 0 that it may have, with its column.
    pub fleet: Vec<Vec<(u32, usize)>>,
}

impl Sites {
    pub fn add(domain: &Domain, program: &mut Program) -> Self {
        let choice = |least: u32, most: u32| Column {
            cost: 0.0,
            lower: least.into(),
            upper: most.into(),
            is_integer: least < most,
        };
        let centres = domain.centres.iter().map(|&(least, most)| program.column(choice(least, most))).collect();
        let counts = |&(least, most): &(u32, u32)| {
            let counts: Vec<(u32, usize)> = (least.max(1)..=most)
                .map(|count| (count, program.column(choice(u32::from(least == most), 1))))
                .collect();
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

    /// From a linear solution to whole sites: opens the most open of those in doubt, centres first, and solves again.
    pub fn dive(&self, session: &mut Session, mut point: Vec<f64>) -> Option<Vec<f64>> {
        let sides = [self.centres.clone(), (0..self.fleet.len()).flat_map(|base| self.used(base)).collect()];
        loop {
            let most_open = |columns: &Vec<usize>| {
                let doubtful = columns.iter().copied().filter(|&column| (1e-6..1.0 - 1e-6).contains(&point[column]));
                doubtful.max_by(|&a, &b| point[a].total_cmp(&point[b]))
            };
            let Some(column) = sides.iter().find_map(most_open) else { return Some(point) };
            [1.0, 0.0].into_iter().find(|&value| {
                session.set_bounds(column, value, value);
                session.solve() == Solved::Optimal
            })?;
            point = session.solution()?.values;
        }
    }

    pub fn plan(&self, area: &Area, point: &[f64]) -> Plan {
        let count = |counts: &Vec<(u32, usize)>| {
            counts.iter().find(|(_, column)| point[*column] > 0.5).map_or(0, |found| found.0)
        };
        let helicopters = self.fleet.iter().map(count).collect();
        Plan { helicopters, ..area.today().with_majors(|hospital| point[self.centres[hospital]] > 0.5) }
    }
}

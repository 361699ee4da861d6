//! How far a plan may differ from today: helicopters added and moved, and centres upgraded.

use itertools::{EitherOrBoth, Itertools};
use serde_json::{Value, json};

use crate::area::{Area, Kind, Plan};
use crate::benders::Sites;
use crate::models::siting::{Pinned, above};
use crate::models::{Request, metrics};
use crate::outcome::{BrokenLimit, Metrics};
use crate::settings::{Keys, Range};
use crate::text::{counted, quoted};

const MOST: Range = Range::new(0.0, 1000.0);

#[derive(Clone, Debug)]
pub struct Changes {
    /// n, m and u. `None` is no limit, as in scoring a plan without them.
    add: Option<u64>,
    relocate: Option<u64>,
    upgrade: Option<u64>,
    max_changes: Option<u64>,
    pinned: Pinned,
    /// Whether a base holds only one helicopter, or today's number.
    is_one_a_base: bool,
}

impl Changes {
    pub fn read(request: &Request<'_>, keys: &mut Keys<'_>, can_upgrade: bool) -> Self {
        let mut count =
            |key: &str| if request.is_scoring() { keys.whole_limit(key, MOST) } else { Some(keys.whole(key, 0, MOST)) };
        let (add, relocate) = (count("params.add"), count("params.relocate"));
        let upgrade = if can_upgrade { count("params.upgrade") } else { None };
        let max_changes = keys.whole_limit("params.max_changes", Range::COUNT);
        let (area, pinned) = (request.area, Pinned::read(keys, request.area));
        if area.bases.is_empty() && add.is_some_and(|add| add > 0) {
            keys.refuse("params.add", "there are helicopters to add, and the area has no bases", "add bases.csv");
        }
        for (index, (id, hospital)) in area.hospitals.iter().enumerate().filter(|_| !request.is_scoring()) {
            let (key, cause) = match (pinned.hospitals[index], hospital.kind) {
                (Some(false), Kind::Major) => ("params.forbid", "is a major centre, and this model closes none"),
                (Some(true), Kind::Plain) => ("params.keep", "has no level, and this model opens no centre"),
                (Some(true), Kind::Intermediate) if !can_upgrade => {
                    ("params.keep", "is not major, and this model upgrades none")
                }
                _ => continue,
            };
            keys.refuse(key, format!("{} {cause}", quoted(id)), "take it out of the list, or change its `level`");
        }
        Self { add, relocate, upgrade, max_changes, pinned, is_one_a_base: can_upgrade }
    }

    /// The choices of a search: the bases, then the hospitals.
    pub fn sites(&self, area: &Area) -> Sites {
        let fleet: u32 = area.bases.values().map(|base| base.helicopters).sum();
        let [add, relocate, upgrade] = [self.add, self.relocate, self.upgrade].map(|count| count.unwrap_or(0) as u32);
        let (relocate, upgrade) =
            (relocate.min(fleet), self.max_changes.unwrap_or(u64::MAX).min(upgrade.into()) as u32);
        let bases = area.bases.values().zip(&self.pinned.bases).map(|(base, pinned)| {
            let today = base.helicopters;
            let most = today + add + relocate.min(fleet - today);
            let most = if self.is_one_a_base { most.min(today.max(1)) } else { most };
            match pinned {
                Some(true) => (today, 1, most.max(1)),
                Some(false) => (today, 0, 0),
                None => (today, 0, most),
            }
        });
        let hospitals = area.hospitals.values().zip(&self.pinned.hospitals).map(|(hospital, pinned)| {
            let is_low = hospital.kind == Kind::Intermediate;
            (0, u32::from(is_low && *pinned == Some(true)), u32::from(is_low && pinned.unwrap_or(upgrade > 0)))
        });
        let (today, least, most) = bases.chain(hospitals).multiunzip();
        Sites { bases: area.bases.len(), today, least, most, add, relocate, upgrade }
    }

    /// The plan that some counts of [`Self::sites`] stand for.
    pub fn plan(area: &Area, counts: &[u32]) -> Plan {
        let (helicopters, upgrades) = counts.split_at(area.bases.len());
        let kinds =
            area.hospitals.values().zip(upgrades).map(|(today, &up)| if up > 0 { Kind::Major } else { today.kind });
        Plan { kinds: kinds.collect(), helicopters: helicopters.to_vec() }
    }

    /// The changes by name, and the limits that they break.
    pub fn describe(&self, area: &Area, plan: &Plan) -> (Metrics, Vec<BrokenLimit>) {
        let today = area.today();
        let surplus = |more: &Plan, fewer: &Plan| -> Vec<usize> {
            let extra = |base: usize| more.helicopters[base].saturating_sub(fewer.helicopters[base]) as usize;
            (0..area.bases.len()).flat_map(|base| std::iter::repeat_n(base, extra(base))).collect()
        };
        let (left, arrived) = (surplus(&today, plan), surplus(plan, &today));
        let upgraded: Vec<usize> = plan.of_kind(Kind::Major).filter(|&at| today.kinds[at] != Kind::Major).collect();
        let changed = plan.kinds.iter().zip(&today.kinds).filter(|(planned, today)| planned != today).count();
        let added = arrived.len().saturating_sub(left.len());

        let base = |base: &usize| json!({"id": area.base_id(*base), "name": area.bases[*base].name});
        let moves = left.iter().zip_longest(&arrived).map(|pair| match pair {
            EitherOrBoth::Both(from, to) => json!({"change": "relocate", "from": base(from), "to": base(to)}),
            EitherOrBoth::Left(from) => json!({"change": "remove", "from": base(from)}),
            EitherOrBoth::Right(to) => json!({"change": "add", "to": base(to)}),
        });
        let upgrades = (upgraded.iter()).map(
            |&at| json!({"change": "upgrade", "to": {"id": area.hospital_id(at), "name": area.hospitals[at].name}}),
        );
        let moves: Vec<Value> = moves.chain(upgrades).collect();

        let limits = [
            ("add", added, self.add, "adds", "helicopter"),
            ("relocate", left.len(), self.relocate, "moves", "helicopter"),
            ("upgrade", upgraded.len(), self.upgrade, "upgrades", "hospital"),
            ("max_changes", changed, self.max_changes, "changes", "hospital"),
        ];
        let broken = limits.into_iter().filter_map(|(limit, count, most, verb, noun)| {
            above(
                limit,
                count as f64,
                most.map(|most| most as f64),
                &format!("the plan {verb} {}", counted(count, noun)),
            )
        });
        let crowded = area.bases.iter().zip(&plan.helicopters).filter(|_| self.is_one_a_base).filter_map(
            |((id, base), &count)| {
                let subject = format!("base {} has {}", quoted(id), counted(count as usize, "helicopter"));
                let limit = above("per_base", count.into(), Some(base.helicopters.max(1).into()), &subject)?;
                Some(BrokenLimit { site: Some(id.clone()), ..limit })
            },
        );
        let described = json!({
            "moved": moves.len(), "added": added, "relocated": left.len(), "upgraded": upgraded.len(),
            "helicopters": plan.helicopters.iter().sum::<u32>(), "moves": moves,
        });
        (metrics(described), broken.chain(crowded).chain(self.pinned.broken(area, plan)).collect())
    }
}

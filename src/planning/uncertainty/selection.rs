//! Which sites are a safe bet: how often the resamples' plans choose each, and which neighbours stand in for each other.

use indexmap::IndexMap;
use itertools::Itertools;

use crate::algorithms::outcome::SiteGroup;
use crate::algorithms::tables::SiteRow;
use crate::area::{Area, Kind, Plan};

/// The hospitals of a group lie within this many km of the one that is chosen most often.
const NEAR_KM: f64 = 30.0;
/// A hospital joins a group if at least this share of resamples choose it and no other member,
const LEAST_ADDED: f64 = 0.1;
/// and if no more than this share of those that choose it also choose another member.
const MOST_OVERLAP: f64 = 0.25;
const MOST_MEMBERS: usize = 4;
/// A group that fewer resamples use is not listed.
const LEAST_CHOSEN: f64 = 0.5;

fn share(plans: &[&Plan], holds: impl Fn(&Plan) -> bool) -> f64 {
    plans.iter().filter(|plan| holds(plan)).count() as f64 / plans.len() as f64
}

/// Every hospital of the area, and the bases too if any plan changes the fleet. A base with a hospital's id is `base:ID`.
pub fn by_site(area: &Area, plans: &[&Plan]) -> IndexMap<String, SiteRow> {
    let today = area.today();
    let is_new = |plan: &&Plan| plan.of_kind(Kind::Intermediate).any(|at| today.kinds[at] != Kind::Intermediate);
    let (has_intermediates, has_fleet) =
        (plans.iter().any(is_new), plans.iter().any(|plan| plan.helicopters != today.helicopters));
    let hospitals =
        area.hospitals.iter().enumerate().filter(|(_, (_, site))| !site.profile.is_outside).map(|(at, (id, site))| {
            let of_kind = |kind: Kind| share(plans, |plan| plan.kinds[at] == kind);
            let intermediate = has_intermediates.then(|| of_kind(Kind::Intermediate));
            (id.clone(), SiteRow { name: site.name.clone(), chosen: of_kind(Kind::Major), intermediate })
        });
    let bases = area.bases.iter().enumerate().filter(|_| has_fleet).map(|(at, (id, base))| {
        let id = if area.hospitals.contains_key(id) { format!("base:{id}") } else { id.clone() };
        (
            id,
            SiteRow {
                name: base.name.clone(),
                chosen: share(plans, |plan| plan.helicopters[at] > 0),
                intermediate: None,
            },
        )
    });
    hospitals.chain(bases).collect()
}

/// Grows a group around each hospital in turn, the most often chosen first, by the neighbour that adds most resamples.
pub fn groups(area: &Area, plans: &[&Plan]) -> Vec<SiteGroup> {
    let has_any = |plan: &Plan, sites: &[usize]| sites.iter().any(|&site| plan.kinds[site] == Kind::Major);
    let chosen = (0..area.hospitals.len()).map(|site| share(plans, |plan| has_any(plan, &[site]))).collect_vec();
    let contested = (0..chosen.len()).filter(|&site| (LEAST_ADDED..1.0).contains(&chosen[site]));
    let (mut left, mut groups) =
        (contested.sorted_by(|&a, &b| chosen[b].total_cmp(&chosen[a])).collect_vec(), Vec::new());
    while !left.is_empty() {
        let mut members = vec![left.remove(0)];
        let first = &area.hospitals[members[0]];
        let is_near = |site: usize| area.hospitals[site].point.km_to(first.point) <= NEAR_KM;
        while members.len() < MOST_MEMBERS {
            let added = |site: usize| share(plans, |plan| has_any(plan, &[site]) && !has_any(plan, &members));
            let candidates =
                left.iter().enumerate().filter(|&(_, &site)| is_near(site)).map(|(at, &site)| (at, added(site)));
            let fitting = candidates
                .filter(|&(at, added)| added >= LEAST_ADDED && added >= (1.0 - MOST_OVERLAP) * chosen[left[at]]);
            let Some((at, _)) = fitting.min_by(|a, b| b.1.total_cmp(&a.1)) else { break };
            members.push(left.remove(at));
        }
        let chosen = share(plans, |plan| has_any(plan, &members));
        if members.len() > 1 && chosen >= LEAST_CHOSEN {
            let place = Some(first.profile.city.clone()).filter(|city| !city.is_empty());
            groups.push(SiteGroup {
                sites: members.iter().map(|&site| area.hospital_id(site).into()).collect(),
                place,
                chosen,
            });
        }
    }
    groups.sort_by(|a, b| b.chosen.total_cmp(&a.chosen));
    groups
}

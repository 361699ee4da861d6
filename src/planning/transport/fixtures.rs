//! Small seeded cases for the tests of both models.

use itertools::Itertools;
use rand::RngExt;

use super::Ranges;
use crate::area::{Area, Kind, Plan};
use crate::numerics::random::Generator;
use crate::planning::StudyData;
use crate::planning::fixtures::{Fixture, pick, some_lines};

/// An area with a major centre and a severe patient, and the keys that both models have. Its times are tight enough
/// for helicopters and transfers to matter.
pub fn case(random: &mut Generator, rows: usize) -> (Fixture, String) {
    let mut fixture = Fixture::random(random, 6, rows).with_bases(random, 4);
    for (index, hospital) in fixture.area.hospitals.values_mut().enumerate() {
        hospital.kind = if index == 0 {
            Kind::Major
        } else {
            pick(random, &[Kind::Plain, Kind::Intermediate, Kind::Intermediate, Kind::Major])
        };
    }
    (fixture.area.demand[0].severe, fixture.area.demand[0].weight) = (true, 1.0);
    fixture.area.bases[0].helicopters = pick(random, &[0, 1, 1, 2]);
    let lines = [
        (1.0, format!("standard_min = {}", pick(random, &[38, 45, 60]))),
        (0.7, format!("direct_share = {}", pick(random, &[0.5, 0.83, 0.9, 0.97, 1.0]))),
        (0.8, format!("ground_transfer_km = {}", random.random_range(0..40))),
        (0.3, "air_transfer_km = 35".into()),
        (0.6, "base_transfer_km = 20".into()),
        (0.4, "add = 1".into()),
        (0.6, format!("relocate = {}", random.random_range(1..3))),
        (0.1, "keep = [\"B1\"]".into()),
        (0.1, "forbid = [\"B0\"]".into()),
    ];
    let params = some_lines(random, &lines);
    (fixture, params)
}

/// Every plan that satisfies the constraints which some keys set, enumerated from their definition.
pub fn every_plan(area: &Area, params: &str, one_per_base: bool) -> Vec<Plan> {
    let (today, keys) = (area.today(), params.parse::<toml::Table>().unwrap());
    let [add, relocate, upgrade] =
        ["add", "relocate", "upgrade"].map(|key| keys.get(key).map_or(0, |count| count.as_integer().unwrap() as u32));
    let fleet: u32 = today.helicopters.iter().sum();
    let counts = today.helicopters.iter().map(|&count| 0..=if one_per_base { count.max(1) } else { fleet + add });
    let fleets = counts.multi_cartesian_product().filter(|counts| {
        let left: u32 = counts.iter().zip(&today.helicopters).map(|(now, before)| before.saturating_sub(*now)).sum();
        (counts.iter().sum::<u32>() <= fleet + add && left <= relocate)
            && (!keys.contains_key("keep") || counts[1] > 0)
            && (!keys.contains_key("forbid") || counts[0] == 0)
    });
    let upgrades: Vec<Vec<usize>> =
        today.of_kind(Kind::Intermediate).powerset().filter(|some| some.len() as u32 <= upgrade).collect();
    let plan = |(helicopters, upgrades): (Vec<u32>, Vec<usize>)| {
        Plan { helicopters, ..today.clone() }.with_majors(|at| today.kinds[at] == Kind::Major || upgrades.contains(&at))
    };
    fleets.cartesian_product(upgrades).map(plan).collect()
}

#[track_caller]
pub fn assert_same(found: Option<f64>, expected: Option<f64>, within: f64, case: &str) {
    let is_same = found.zip(expected).map_or(found == expected, |(found, expected)| (found - expected).abs() <= within);
    assert!(is_same, "{found:?} against {expected:?} in {case}");
}

/// For the reference evaluators: each base that may transfer between two hospitals, and `None` if an ambulance may.
pub fn transfer_bases(ranges: Ranges, study: StudyData<'_>, from: usize, to: usize) -> Vec<Option<usize>> {
    let ends = [from, to].map(|hospital| study.area.hospitals[hospital].point);
    let km = ends[0].km_to(ends[1]);
    let serves = |base: &usize| {
        km <= ranges.air_km && ends.iter().any(|end| study.area.bases[*base].point.km_to(*end) <= ranges.base_km)
    };
    let by_ground = (km * study.speeds.detour <= ranges.ground_km).then_some(None);
    (0..study.area.bases.len()).filter(serves).map(Some).chain(by_ground).collect()
}

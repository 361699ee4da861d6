//! The reference evaluator: row by row, as the model is defined. Every reported score comes from here.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::params::{CENTRES, Choice, DEPOTS, Params, count, listed};
use crate::area::{Area, Kind, Plan};
use crate::models::siting::{above, broken_fixing};
use crate::models::{Scored, Study, metrics, rate};
use crate::outcome::BrokenLimit;
use crate::text::counted;

/// Severe patients, by how they are covered.
#[derive(Clone, Copy, Default)]
struct Shares {
    ground: f64,
    air: f64,
    none: f64,
}

impl Shares {
    fn covered(&self) -> f64 {
        rate(self.ground + self.air, self.ground + self.air + self.none)
    }

    fn to_json(self) -> Value {
        let all = self.ground + self.air + self.none;
        json!({
            "covered_share": self.covered(), "ground_share": rate(self.ground, all), "air_share": rate(self.air, all),
            "uncovered_share": rate(self.none, all),
            "covered": self.ground + self.air, "by_ground": self.ground, "by_air": self.air, "uncovered": self.none, "severe": all,
        })
    }
}

pub fn choice_of(plan: &Plan) -> Choice {
    [
        plan.kinds.iter().map(|&kind| kind == Kind::Major).collect(),
        plan.helicopters.iter().map(|&count| count > 0).collect(),
    ]
}

pub fn describe(params: &Params, study: Study<'_>, plan: &Plan) -> Scored {
    let (area, travel, choice) = (study.area, study.travel, choice_of(plan));
    let (centres, depots) = (listed(&choice[CENTRES]), listed(&choice[DEPOTS]));
    let (mut total, mut regions) = (Shares::default(), vec![Shares::default(); area.regions.len()]);
    let (mut intakes, mut flights) = (vec![Shares::default(); area.hospitals.len()], vec![0.0; area.bases.len()]);
    let mut pathways = String::new();
    for (row, demand) in area.demand.iter().enumerate() {
        if !demand.severe {
            pathways.push('.');
            continue;
        }
        let by_ground = travel.drive.nearest(row, &centres).filter(|(drive, _)| drive.within(params.standard));
        let by_air = || {
            let ((approach, depot), (flight, centre)) =
                (travel.approach.nearest(row, &depots)?, travel.flight.nearest(row, &centres)?);
            (approach.seconds() + flight.seconds() <= params.standard).then_some((depot, centre))
        };
        let (letter, share, centre): (char, fn(&mut Shares) -> &mut f64, _) = if let Some((_, centre)) = by_ground {
            ('g', |shares| &mut shares.ground, Some(centre))
        } else if let Some((depot, centre)) = by_air() {
            flights[depot] += demand.weight;
            ('a', |shares| &mut shares.air, Some(centre))
        } else {
            ('n', |shares| &mut shares.none, None)
        };
        pathways.push(letter);
        for shares in [&mut total, &mut regions[demand.region as usize]]
            .into_iter()
            .chain(centre.map(|centre| &mut intakes[centre]))
        {
            *share(shares) += demand.weight;
        }
    }

    let by_centre = centres.iter().map(|&centre| {
        let Shares { ground, air, .. } = intakes[centre];
        (
            area.hospital_id(centre),
            json!({"name": area.hospitals[centre].name, "volume": ground + air, "driven": ground, "flown": air}),
        )
    });
    let by_base = depots
        .iter()
        .map(|&depot| (area.base_id(depot), json!({"name": area.bases[depot].name, "flown": flights[depot]})));
    let mut all = metrics(total.to_json());
    all.extend(metrics(json!({
        "centers": centres.len(), "depots": depots.len(),
        "changes": params.sides[CENTRES].changes(&choice[CENTRES]), "depot_changes": params.sides[DEPOTS].changes(&choice[DEPOTS]),
        "by_region": area.regions.iter().zip(regions.into_iter().map(Shares::to_json)).collect::<IndexMap<_, _>>(),
        "by_center": by_centre.collect::<IndexMap<_, _>>(),
        "by_base": by_base.collect::<IndexMap<_, _>>(),
    })));
    Scored {
        objective: Some(total.covered()),
        metrics: all,
        broken_limits: broken_limits(params, area, &choice),
        served: pathways
            .bytes()
            .map(|letter| if letter == b'.' { f32::NAN } else { f32::from(letter != b'n') })
            .collect(),
        pathways,
        ..Scored::default()
    }
}

fn broken_limits(params: &Params, area: &Area, choice: &Choice) -> Vec<BrokenLimit> {
    let mut broken = Vec::new();
    for (index, (side, open)) in params.sides.iter().zip(choice).enumerate() {
        let [noun, most_name, changes_name] = side.names;
        let limit = |most: Option<u64>| most.map(|most| most as f64);
        broken.extend(above(
            most_name,
            count(open) as f64,
            limit(side.most),
            &format!("the plan has {}", counted(count(open), noun)),
        ));
        let changes = side.changes(open);
        broken.extend(above(
            changes_name,
            changes as f64,
            limit(side.max_changes),
            &format!("the plan changes {}", counted(changes, "site")),
        ));
        for site in (0..open.len()).filter(|&site| side.fixed[site] == Some(!open[site])) {
            let (id, label) = if index == CENTRES {
                (area.hospital_id(site), area.hospital_label(site))
            } else {
                (area.base_id(site), format!("base {}", area.base_id(site)))
            };
            broken.push(broken_fixing(id, &label, !open[site]));
        }
    }
    broken
}

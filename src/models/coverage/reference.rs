//! The reference evaluator: row by row, as the model is defined. Every reported score comes from here.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::params::{CENTRES, DEPOTS, Params, choice_of, listed};
use crate::algorithms::outcome::Violation;
use crate::area::{Area, Kind, Plan};
use crate::base::text::counted;
use crate::models::siting::above;
use crate::models::{Evaluation, Study, metrics, rate};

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

pub fn describe(params: &Params, study: Study<'_>, plan: &Plan) -> Evaluation {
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
        "centers": area.own_centres(&plan.kinds, Kind::Major), "depots": depots.len(),
        "changes": params.sides[CENTRES].changes(&choice[CENTRES]), "depot_changes": params.sides[DEPOTS].changes(&choice[DEPOTS]),
        "by_region": area.regions.iter().zip(regions.into_iter().map(Shares::to_json)).collect::<IndexMap<_, _>>(),
        "by_center": by_centre.collect::<IndexMap<_, _>>(),
        "by_base": by_base.collect::<IndexMap<_, _>>(),
    })));
    Evaluation {
        objective: Some(total.covered()),
        metrics: all,
        broken_limits: broken_limits(params, area, plan),
        served: pathways
            .bytes()
            .map(|letter| if letter == b'.' { f32::NAN } else { f32::from(letter != b'n') })
            .collect(),
        pathways,
        ..Evaluation::default()
    }
}

fn broken_limits(params: &Params, area: &Area, plan: &Plan) -> Vec<Violation> {
    let ([centres, depots], open) = (&params.sides, &choice_of(plan)[DEPOTS]);
    let counts = [
        ("centers", area.own_centres(&plan.kinds, Kind::Major), centres.most, "has", "centre"),
        ("depots", listed(open).len(), depots.most, "has", "depot"),
        ("max_depot_changes", depots.changes(open), depots.max_changes, "changes", "site"),
    ];
    let too_many = counts.into_iter().filter_map(|(limit, count, most, verb, noun)| {
        above(limit, count as f64, most.map(|most| most as f64), &format!("the plan {verb} {}", counted(count, noun)))
    });
    too_many.chain(params.rules.broken(area, plan)).collect()
}

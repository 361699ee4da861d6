//! A plan's score, metrics and broken limits, as results give them.

use indexmap::IndexMap;
use serde_json::json;

use super::Params;
use super::evaluator::{Evaluated, Fixed};
use super::network::all_rows;
use crate::area::{Kind, Plan};
use crate::base::error::Result;
use crate::models::{Evaluation, Study, metrics, rate};
use crate::numerics::queueing::erlang_c;

pub fn describe(params: &Params, study: Study<'_>, plan: &Plan) -> Result<Evaluation> {
    let (area, rows) = (study.area, all_rows(params, study));
    let fixed = Fixed::new(params, study, &rows, plan);
    let (Evaluated { flows, bound }, network) = (fixed.evaluate(0.0)?, &fixed.network);
    let loads: Vec<(f64, f64)> = (0..area.bases.len()).map(|base| network.load(base, &flows.patients)).collect();
    let delay = |base: usize| erlang_c(plan.helicopters[base], loads[base].1);

    // For each centre its patients by ground and by air, and for each place those served with no delay.
    let (mut intakes, mut prompt) = (vec![[0.0; 2]; area.hospitals.len()], vec![0.0; network.patients.len()]);
    for (route, flow) in network.routes.iter().zip(&flows.patients) {
        intakes[route.centre][usize::from(route.base.is_some())] += flow;
        prompt[route.place] += flow * (1.0 - route.base.map_or(0.0, delay));
    }
    let (mut served, mut regions) = (vec![f32::NAN; area.demand.len()], vec![(0.0, 0.0); area.regions.len()]);
    for (&(row, patients), &place) in rows.iter().zip(&network.places) {
        let (share, region) = (prompt[place] / network.patients[place], &mut regions[area.demand[row].region as usize]);
        (served[row], *region) = (share as f32, (region.0 + patients, region.1 + patients * share));
    }

    let by_region = (area.regions.iter().zip(&regions)).map(|(name, &(patients, prompt))| {
        (name, json!({"patients": patients, "served_share": rate(prompt, patients)}))
    });
    let by_centre = plan.of_kind(Kind::Major).map(|at| {
        let ([driven, flown], name) = (intakes[at], &area.hospitals[at].name);
        let utilization = rate(driven + flown, params.capacities[at]);
        (area.hospital_id(at), json!({"name": name, "volume": driven + flown, "driven": driven, "flown": flown, "utilization": utilization}))
    });
    let by_base = (0..loads.len()).filter(|&at| plan.helicopters[at] > 0).map(|at| {
        let ((flown, workload), count) = (loads[at], plan.helicopters[at]);
        let load = json!({
            "name": area.bases[at].name, "helicopters": count, "flown": flown, "workload": workload,
            "utilization": workload / f64::from(count), "delayed_share": delay(at),
        });
        (area.base_id(at), load)
    });
    let patients = rows.iter().fold(0.0, |sum, row| sum + row.1);
    let [driven, flown] = [0, 1].map(|mode| intakes.iter().map(|intake| intake[mode]).sum::<f64>());
    let all = json!({
        "patients": patients, "served_share": rate(flows.value, patients), "driven": driven, "flown": flown,
        "delayed": (driven + flown - flows.value).max(0.0), "unserved": (patients - driven - flown).max(0.0),
        "flows_bound": bound, "centers": area.own_centres(&plan.kinds, Kind::Major), "helicopters": plan.helicopters.iter().sum::<u32>(),
        "by_region": by_region.collect::<IndexMap<_, _>>(),
        "by_center": by_centre.collect::<IndexMap<_, _>>(),
        "by_base": by_base.collect::<IndexMap<_, _>>(),
    });
    let broken_limits = params.limits.broken(area, plan);
    Ok(Evaluation {
        objective: Some(flows.value),
        metrics: metrics(all),
        broken_limits,
        served,
        ..Evaluation::default()
    })
}

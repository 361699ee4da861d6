//! What the replications show, each figure with its 95% interval.

use indexmap::IndexMap;
use serde_json::{Value, json};

use super::replication::Record;
use super::trials::{Series, Trials};
use crate::algorithms::outcome::{Metrics, Violation};
use crate::area::Kind;
use crate::models::circuit::{DAY, closed_roofs};
use crate::models::{Evaluation, metrics, rate};
use crate::numerics::queueing::DEPARTMENTS;
use crate::numerics::statistics::Estimate;

/// The ratio of two totals over the replications.
fn ratio(records: &[Record], of: impl Fn(&Record) -> (f64, f64)) -> Estimate {
    Estimate::of_ratio(&records.iter().map(of).collect::<Vec<_>>())
}

fn served(trials: &Trials<'_>, series: &Series) -> Vec<f32> {
    let mut served = vec![f32::NAN; trials.study.area.demand.len()];
    trials
        .calls
        .rows
        .iter()
        .zip(&series.tallies)
        .for_each(|(&row, tally)| served[row] = tally[1] as f32 / tally[0] as f32);
    served
}

fn unstable(site: &str, value: f64, allowed: f64, message: String) -> Violation {
    Violation { limit: "unstable".into(), site: Some(site.into()), value, allowed, message }
}

fn by_base(trials: &Trials<'_>, records: &[Record], broken: &mut Vec<Violation>) -> Value {
    let (days, fleet) = (trials.params.period.measured, &trials.options[0].plan.helicopters);
    let bases = trials.study.area.bases.iter().zip(fleet).enumerate().filter(|(_, (_, count))| **count > 0);
    let describe = |(at, ((id, base), &count)): (usize, ((&String, &crate::area::Base), &u32))| {
        let workload = ratio(records, |record| (record.bases[at].busy, days * DAY));
        let unavoidable = ratio(records, |record| (record.bases[at].unavoidable, days * DAY)).value;
        let (count, is_unstable) = (f64::from(count), unavoidable >= count.into());
        let message = format!(
            "base {id} is unstable: its patients need {unavoidable:.2} helicopters and it has {count}, so its queue grows without end"
        );
        broken.extend(is_unstable.then(|| unstable(id, unavoidable, count, message)));
        let mut load = metrics(json!({
            "name": base.name, "helicopters": count, "flown": ratio(records, |record| (record.bases[at].flights, days)).value,
            "utilization": (workload.value / count).min(1.0), "unstable": is_unstable,
        }));
        load.extend(workload.named("workload"));
        load.extend(
            ratio(records, |record| (record.bases[at].delayed, record.bases[at].flights)).named("delayed_share"),
        );
        (id.clone(), Value::Object(load))
    };
    Value::Object(bases.map(describe).collect())
}

fn by_centre(trials: &Trials<'_>, records: &[Record], broken: &mut Vec<Violation>) -> Value {
    let (area, days) = (trials.study.area, trials.params.period.measured);
    let describe = |(at, &hospital): (usize, &usize)| {
        let daily = |count: fn(&super::replication::CentreRecord) -> f64| {
            ratio(records, |record| (count(&record.centres[at]), days)).value
        };
        let swamped = ratio(records, |record| (record.centres[at].is_swamped.into(), 1.0)).value;
        let (id, label) = (area.hospital_id(hospital), area.hospital_label(hospital));
        let message = format!(
            "{label} is unstable: the queue for its beds grows without end in {:.0}% of replications",
            100.0 * swamped
        );
        broken.extend((swamped >= 0.5).then(|| unstable(id, swamped, 0.0, message)));
        let mut load = metrics(json!({
            "name": area.hospitals[hospital].name, "volume": daily(|centre| centre.sent), "flown": daily(|centre| centre.flown),
            "diverted": daily(|centre| centre.turned_away), "waited": daily(|centre| centre.waited), "unstable": swamped >= 0.5,
        }));
        let beds = area.hospitals[hospital].capacity.beds_or(trials.params.care.beds);
        for (department, name) in DEPARTMENTS.iter().enumerate() {
            let occupancy = ratio(records, |record| {
                (record.centres[at].occupied[department], f64::from(beds[department]) * days * DAY)
            });
            load.extend(occupancy.named(&format!("{name}_occupancy")));
        }
        (id.to_owned(), Value::Object(load))
    };
    Value::Object(trials.options[0].centres.iter().enumerate().map(describe).collect())
}

fn by_region(trials: &Trials<'_>, series: &Series) -> Value {
    let area = trials.study.area;
    let mut regions = vec![[0.0; 2]; area.regions.len()];
    for (&row, tally) in trials.calls.rows.iter().zip(&series.tallies) {
        (0..2).for_each(|part| regions[area.demand[row].region as usize][part] += tally[part] as f64);
    }
    let region = |[calls, in_time]: [f64; 2]| json!({"calls": calls / series.records.len() as f64, "in_time_share": rate(in_time, calls)});
    Value::Object(area.regions.iter().cloned().zip(regions.into_iter().map(region)).collect())
}

/// `all` are the plan's series, and today's if it was compared.
pub fn describe(trials: &Trials<'_>, all: &[Series]) -> Evaluation {
    let (records, plan, period) = (&all[0].records[..], &trials.options[0].plan, &trials.params.period);
    let share = |count: fn(&Record) -> f64| ratio(records, |record| (count(record), record.calls));
    let flights = |record: &Record| record.bases.iter().map(|base| base.flights).sum::<f64>();
    let in_time = share(|record| record.in_time);
    let mut found: Metrics = [
        ("in_time_share", in_time),
        (
            "delayed_share",
            ratio(records, |record| (record.bases.iter().map(|base| base.delayed).sum(), flights(record))),
        ),
        ("diverted_share", share(|record| record.diverted)),
        ("flown_share", share(flights)),
        ("driven_late_share", share(|record| record.driven_late)),
        ("waited_share", share(|record| record.centres.iter().map(|centre| centre.waited).sum())),
        ("uncovered_share", share(|record| record.uncovered)),
    ]
    .into_iter()
    .flat_map(|(name, estimate)| estimate.named(name))
    .collect();
    if let Some(today) = all.get(1) {
        let gains = records.iter().zip(&today.records).map(|(plan, today)| (plan.in_time - today.in_time, plan.calls));
        found.extend(ratio(&today.records, |record| (record.in_time, record.calls)).named("today_objective"));
        found.extend(Estimate::of_ratio(&gains.collect::<Vec<_>>()).named("gain"));
    }
    let mut broken = Vec::new();
    let (bases, centres) = (by_base(trials, records, &mut broken), by_centre(trials, records, &mut broken));
    let replications = records
        .iter()
        .enumerate()
        .map(|(at, record)| (at.to_string(), json!({"calls": record.calls, "in_time": record.in_time})));
    found.extend(metrics(json!({
        "objective_margin": in_time.margin, "unstable": !broken.is_empty(), "replayed": period.is_replayed(), "days": period.measured,
        "calls": records.iter().map(|record| record.calls).sum::<f64>(),
        "diversions": records.iter().map(|record| record.diverted).sum::<f64>() / records.len() as f64,
        "centers": trials.study.area.own_centres(&plan.kinds, Kind::Major), "helicopters": plan.helicopters.iter().sum::<u32>(),
        "by_region": by_region(trials, &all[0]), "by_center": centres, "by_base": bases,
        "by_replication": replications.collect::<IndexMap<_, _>>(),
    })));
    broken.extend(closed_roofs(trials.study.area, plan).chain(trials.params.rules.broken(trials.study.area, plan)));
    Evaluation {
        objective: Some(in_time.value),
        metrics: found,
        broken_limits: broken,
        served: served(trials, &all[0]),
        today: Some(Box::new(Evaluation {
            served: all.get(1).map_or_else(Vec::new, |today| served(trials, today)),
            ..Evaluation::default()
        })),
        ..Evaluation::default()
    }
}

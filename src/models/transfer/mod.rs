//! Which upgrades and helicopter moves help every day, given transfers? Maximises the expected share of severe patients
//! who reach a centre on time (the planning model of DuBois and others, 2021).

mod flows;
mod market;
mod options;
#[cfg(test)]
mod reference;
mod subproblem;
#[cfg(test)]
mod tests;

use super::siting::Rules;
use super::transport::{HEADLINES, Tally, Transport};
use super::{Budget, EVALUATE, EXACT, Evaluation, Measure, Model, Problem, Request, Sense, Study};
use crate::algorithms::benders::{Benders, as_point};
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::outcome::Violation;
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Kind, Plan, Seconds};
use crate::base::error::Result;
use crate::base::settings::{Keys, Range};
use crate::base::text::quoted;
use flows::{Flows, Task};
use market::Prices;
use options::Options;
use subproblem::Everyday;

pub const MODEL: Model = Model {
    name: "transfer",
    sense: Sense::Maximise,
    methods: &[EXACT, EVALUATE],
    configure,
    headlines: HEADLINES,
    regional_rate: "on_time_share",
    measure: Measure {
        name: "severe patients expected on time",
        meaning: "",
        is_share: true,
        served: "reaching a centre on time",
        unit: "a day",
    },
    ..Model::USUAL
};

/// How near a score is to the best that the plan allows, as a share of all patients.
const EXACT_WITHIN: f64 = 1e-10;

struct Params {
    transport: Transport,
    /// c, for one helicopter.
    flights_per_day: f64,
}

impl Params {
    fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        Self {
            transport: Transport::read(request, keys, true),
            flights_per_day: keys.number("params.flights_per_day", 3.0, Range::new(0.0, 1e6)),
        }
    }
}

struct Transfer {
    params: Params,
    budget: Budget,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    Box::new(Transfer { params: Params::read(request, keys), budget: request.budget })
}

/// The patients a day whom some flows leave where they are, and the first such row.
fn stranded(task: Task<'_>, flows: &Flows) -> (f64, Option<usize>) {
    let (mut count, mut first) = (0.0, None);
    if task.options.places().any(|place| place.fallback.is_none()) {
        task.each_way(flows, |patients, place, way| {
            if way.centre.is_none() && patients > 1e-9 * place.patients {
                (count, first) = (count + patients, first.min(Some(place.row)).or(Some(place.row)));
            }
        });
    }
    (count, first)
}

/// Whether some flows carry everyone, and enough of them directly.
fn is_met(task: Task<'_>, flows: &Flows) -> bool {
    flows.shortfall <= 1e-9 * task.direct && stranded(task, flows).1.is_none()
}

/// How a plan's flows came out.
enum Carried<'a> {
    All(Tally<'a>),
    /// This share of the patients could go straight to a major centre, or fewer.
    TooFewDirect(f64),
    Stranded(Violation),
}

impl Transfer {
    fn carry<'a>(&self, study: Study<'a>, plan: &'a Plan, direct_share: f64) -> Result<Carried<'a>> {
        let mut point = as_point(&plan.helicopters);
        point.resize(point.len() + plan.kinds.len(), 0.0);
        let is_open = point.iter().map(|&count| count > 0.0).collect();
        let options = Options::new(&self.params.transport, study, &plan.kinds, is_open, true);
        let (patients, mut tally) =
            (options.places().map(|place| place.patients).sum::<f64>(), Tally::new(study.area, plan));
        if options.groups.is_empty() {
            return Ok(Carried::All(tally));
        }
        let task = Task {
            options: &options,
            point: &point,
            flights: self.params.flights_per_day,
            direct: direct_share * patients,
        };
        let flows = task.solve(&Prices::none(options.bases), EXACT_WITHIN)?;
        if let (count, Some(row)) = stranded(task, &flows) {
            let message = format!(
                "{count:.4} patients a day have no road or flight that ends at a major centre, such as those of row {}",
                quoted(&study.area.demand_ids[row])
            );
            let limit = "flights_per_day".into();
            return Ok(Carried::Stranded(Violation { limit, site: None, value: count, allowed: 0.0, message }));
        }
        if !is_met(task, &flows) {
            return Ok(Carried::TooFewDirect(direct_share - flows.shortfall / patients));
        }
        task.each_way(&flows, |patients, place, way| {
            way.centre.into_iter().for_each(|centre| tally.carry(patients, place.row, way.base, centre, way.chance));
            way.transfer.into_iter().for_each(|transfer| tally.transfer(patients, transfer.base, transfer.to));
        });
        Ok(Carried::All(tally))
    }
}

impl Problem for Transfer {
    fn journeys(&self) -> &'static [Journey] {
        &Journey::ALL
    }

    fn memory(&self, area: &Area, _: usize) -> usize {
        let centres = area.hospitals.values().filter(|hospital| hospital.kind != Kind::Plain).count();
        (40 << 20) + area.demand.len() * (150 + 4 * area.bases.len().min(60) + 8 * centres.min(20))
    }

    fn width(&self) -> usize {
        1
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        let sites = self.params.transport.changes.sites(study.area);
        if let Some(reason) = self.params.transport.changes.impossible(study.area, &sites) {
            return solver(Known(SolveResult::Impossible(reason, None)));
        }
        let stage = Everyday::new(&self.params, study, sites);
        solver(Benders { stage, gap: self.budget.gap, max_rounds: self.budget.max_rounds })
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.params.transport.changes.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.params.transport.timing.standard)
    }

    fn score(&self, study: Study<'_>, plan: &Plan, _: &Team) -> Result<Evaluation> {
        let transport = &self.params.transport;
        let (changes, broken_limits) = transport.changes.describe(study.area, plan);
        let mut scored = Evaluation { broken_limits, ..Evaluation::default() };
        let mut carried = self.carry(study, plan, transport.direct_share)?;
        if !matches!(carried, Carried::All(_)) {
            let strict = std::mem::replace(&mut carried, self.carry(study, plan, 0.0)?);
            if let (Carried::All(_), Carried::TooFewDirect(most)) = (&carried, strict) {
                scored.broken_limits.push(transport.broken_direct_share(most));
            }
        }
        match carried {
            Carried::All(tally) => {
                (scored.objective, scored.served) = (Some(tally.on_time_share()), tally.served());
                scored.metrics = tally.metrics(self.params.flights_per_day);
            }
            Carried::Stranded(limit) => scored.broken_limits.push(limit),
            Carried::TooFewDirect(_) => {}
        }
        scored.metrics.extend(changes);
        let today = study.area.today();
        scored.today = Some(Box::default());
        if today.kinds.contains(&Kind::Major)
            && let Carried::All(tally) = self.carry(study, &today, transport.direct_share)?
        {
            scored.metrics.insert("today_objective".into(), tally.on_time_share().into());
            scored.today = Some(Box::new(tally.scored(self.params.flights_per_day)));
        }
        Ok(scored)
    }
}

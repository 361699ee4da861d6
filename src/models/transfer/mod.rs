//! Which upgrades and helicopter moves help every day, given transfers? Maximises the expected share of severe patients
//! who reach a centre on time (the planning model of DuBois and others, 2021).

mod flows;
mod options;
mod params;
mod pricing;
#[cfg(test)]
mod reference;
mod subproblem;
#[cfg(test)]
mod tests;

use super::siting::Rules;
use super::transport::{HEADLINES, Tally};
use super::{Budget, EVALUATE, EXACT, Evaluation, Measure, Model, Problem, Request, Sense, Study};
use crate::algorithms::benders::{Benders, as_point};
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::outcome::Violation;
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Kind, Plan, Seconds};
use crate::base::error::{Result, if_in_time};
use crate::base::settings::Keys;
use crate::base::text::quoted;
use flows::{EXACT_TOLERANCE, FlowProblem};
use options::Options;
use params::Params;
use pricing::Prices;
use subproblem::FlowSubproblem;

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
    transfers: true,
    ..Model::USUAL
};

struct Transfer {
    params: Params,
    budget: Budget,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    Box::new(Transfer { params: Params::read(request, keys), budget: request.budget })
}

/// The outcome of routing the patients under a plan.
enum Outcome<'a> {
    Feasible(Tally<'a>),
    /// At most this share of the patients can go straight to a major centre.
    TooFewDirect(f64),
    Stranded(Violation),
}

impl Transfer {
    fn route_all<'a>(&self, study: Study<'a>, plan: &'a Plan, direct_share: f64, team: &Team) -> Result<Outcome<'a>> {
        let mut point = as_point(&plan.helicopters);
        point.resize(point.len() + plan.kinds.len(), 0.0);
        let is_open = point.iter().map(|&count| count > 0.0).collect();
        let options = Options::new(&self.params, study, &plan.kinds, is_open, true);
        let (patients, mut tally) = (options.patients(), Tally::new(study.area, plan));
        if options.groups.is_empty() {
            return Ok(Outcome::Feasible(tally));
        }
        let flights = self.params.flights_per_day;
        let problem = FlowProblem { options: &options, point: &point, flights, direct: direct_share * patients };
        let flows = problem.solve(&Prices::none(options.bases), EXACT_TOLERANCE, team)?;
        if let (count, Some(row)) = problem.stranded(&flows) {
            let message = format!(
                "{count:.4} patients a day have no road or flight that ends at a major centre, such as those of row {}",
                quoted(study.area.demand_ids.get_index(row).map_or("", |id| id))
            );
            let limit = "flights_per_day".into();
            return Ok(Outcome::Stranded(Violation { limit, site: None, value: count, allowed: 0.0, message }));
        }
        if !problem.is_feasible(&flows) {
            return Ok(Outcome::TooFewDirect(direct_share - flows.shortfall / patients));
        }
        problem.each_route(&flows, |patients, origin, route| {
            let Some(centre) = route.centre else { return };
            tally.carry(patients, origin.row, route.base, centre, route.chance);
            route.transfer.into_iter().for_each(|transfer| tally.transfer(patients, transfer.base, transfer.to));
        });
        Ok(Outcome::Feasible(tally))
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

    fn core_seconds(&self, area: &Area) -> f64 {
        // A least direct share couples the rows, which makes the subproblem and the proof far harder.
        let hardness = if (f64::MIN_POSITIVE..1.0).contains(&self.params.transport.direct_share) { 10.0 } else { 1.0 };
        1e-6 * hardness * (area.demand.len() * area.bases.len().max(1)) as f64
    }

    fn width(&self) -> usize {
        1
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        let sites = self.params.transport.changes.sites(study.area);
        if let Some(reason) = self.params.transport.changes.infeasibility(study.area, &sites) {
            return solver(Known(SolveResult::Impossible(reason, None)));
        }
        let stage = FlowSubproblem::new(&self.params, study, sites);
        solver(Benders { subproblem: stage, gap: self.budget.gap, max_rounds: self.budget.max_rounds })
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.params.transport.changes.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.params.transport.timing.standard)
    }

    fn score(&self, study: Study<'_>, plan: &Plan, team: &Team) -> Result<Evaluation> {
        let transport = &self.params.transport;
        let (changes, violations) = transport.changes.describe(study.area, plan);
        let mut evaluation = Evaluation { violations, ..Evaluation::default() };
        let mut outcome = self.route_all(study, plan, transport.direct_share, team)?;
        if !matches!(outcome, Outcome::Feasible(_)) {
            let strict = std::mem::replace(&mut outcome, self.route_all(study, plan, 0.0, team)?);
            if let (Outcome::Feasible(_), Outcome::TooFewDirect(most)) = (&outcome, strict) {
                evaluation.violations.push(transport.direct_share_violation(most));
            }
        }
        match outcome {
            Outcome::Feasible(tally) => {
                (evaluation.objective, evaluation.served) = (Some(tally.on_time_share()), tally.served());
                evaluation.metrics = tally.metrics(self.params.flights_per_day);
            }
            Outcome::Stranded(violation) => evaluation.violations.push(violation),
            Outcome::TooFewDirect(_) => {}
        }
        evaluation.metrics.extend(changes);
        let today = study.area.today();
        evaluation.today = Some(Box::default());
        if today.kinds.contains(&Kind::Major)
            && let Some(Outcome::Feasible(tally)) =
                if_in_time(self.route_all(study, &today, transport.direct_share, team))?
        {
            evaluation.metrics.insert("today_objective".into(), tally.on_time_share().into());
            evaluation.today = Some(Box::new(tally.evaluation(self.params.flights_per_day)));
        }
        Ok(evaluation)
    }
}

//! Where should helicopters go once a tornado has struck? Maximises the expected share of patients who reach a centre on
//! time, over scenarios of who calls when (the response model of DuBois and others, 2021).

mod block;
mod evaluation;
mod extensive;
mod incident;
mod knapsack;
mod network;
mod output;
mod params;
mod recourse;
#[cfg(test)]
mod reference;
mod scenario_model;
mod storms;
mod subproblem;
pub(super) mod tables;
#[cfg(test)]
mod tests;
mod valuation;

use super::siting::Rules;
use super::transport::HEADLINES;
use super::{Budget, EVALUATE, Evaluation, Measure, Model, Problem, Request, Sense, Study};
use crate::algorithms::benders::Benders;
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Plan, Seconds, Tornado};
use crate::base::error::Result;
use crate::base::settings::Keys;
use evaluation::PlanEvaluator;
use extensive::Extensive;
use params::Params;
use scenario_model::expected_patients;
use subproblem::SecondStage;

const EXTENSIVE: &str = "extensive";

pub const MODEL: Model = Model {
    name: "surge",
    revision: 2,
    sense: Sense::Maximise,
    methods: &["benders", EXTENSIVE, EVALUATE],
    configure,
    headlines: HEADLINES,
    regional_rate: "on_time_share",
    measure: Measure {
        name: "patients expected on time after a tornado",
        meaning: "",
        is_share: true,
        served: "reaching a centre on time, among those who call after the tornado",
        unit: "in an average scenario",
    },
    plans_on_rows: false,
    page_metrics: &["fresh_", "track_", "people_in_path", "mean_injuries"],
    draws: &["tornado"],
    file_keys: &tables::FILE_KEYS,
    read_tables: Some(tables::read),
    files: &output::FILES,
    output: Some(|| Box::new(output::Tracks::default())),
    transfers: true,
    counts_daily: true,
    ..Model::USUAL
};

struct Surge {
    params: Params,
    method: &'static str,
    budget: Budget,
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    Box::new(Surge { params: Params::read(request, keys), method: request.method, budget: request.budget })
}

impl Problem for Surge {
    fn journeys(&self) -> &'static [Journey] {
        &Journey::ALL
    }

    fn memory(&self, area: &Area, threads: usize) -> usize {
        let a_scenario =
            if self.method == EXTENSIVE { 60_000 * area.bases.len().min(150) } else { 12_000 + 50 * area.bases.len() };
        ((15 + 5 * threads) << 20) + self.params.incident.count() * a_scenario
    }

    fn clash(&self, study: Study<'_>) -> Option<String> {
        let changes = &self.params.transport.changes;
        changes.infeasibility(study.area, &changes.sites(study.area))
    }

    fn warnings(&self, _: &Evaluation) -> Vec<String> {
        self.params.incident.warning().into_iter().collect()
    }

    fn notes(&self) -> Vec<String> {
        let factor = Tornado::MEAN_OVER_GREATEST;
        let note =
            || format!("Tornado records from 1995 on give the greatest width. The mean is taken as {factor} of it.");
        self.params.incident.has_scaled_widths().then(note).into_iter().chain(self.params.incident.notes()).collect()
    }

    fn core_seconds(&self, area: &Area) -> f64 {
        let scenarios = self.params.incident.count() as f64;
        let passes = match self.method {
            EVALUATE => 4.0,
            EXTENSIVE => 20.0 + scenarios / 4.0,
            _ => 14.0,
        };
        4e-5 * passes * scenarios * area.bases.len().max(1) as f64
    }

    fn width(&self) -> usize {
        self.params.incident.count()
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        let changes = &self.params.transport.changes;
        let sites = changes.sites(study.area);
        let conflict = changes.infeasibility(study.area, &sites);
        let stage = SecondStage::new(&self.params, study, sites);
        if let Some(reason) = conflict.or_else(|| Some(stage.network.bed_violation(&stage.scenarios)?.message)) {
            return solver(Known(SolveResult::Impossible(reason, None)));
        }
        if expected_patients(&stage.scenarios) <= 0.0 {
            return solver(Known(SolveResult::Missing("no scenario has a patient".into())));
        }
        if self.method == EXTENSIVE {
            return solver(Extensive { stage, budget: self.budget });
        }
        solver(Benders { subproblem: stage, gap: self.budget.gap, max_rounds: self.budget.max_rounds })
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.params.transport.changes.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.params.transport.timing.standard)
    }

    fn scores_slowly(&self) -> bool {
        true
    }

    fn score(&self, study: Study<'_>, plan: &Plan, team: &Team) -> Result<Evaluation> {
        PlanEvaluator { params: &self.params, study, team }.score(plan)
    }
}

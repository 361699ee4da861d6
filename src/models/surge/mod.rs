//! Where should helicopters go once a tornado has struck? Maximises the expected share of patients who reach a centre on
//! time, over scenarios of who calls when (the response model of DuBois and others, 2021).

mod block;
mod extensive;
mod incident;
mod knapsack;
mod network;
mod output;
mod recourse;
#[cfg(test)]
mod reference;
mod scenario_model;
mod scored;
mod storms;
mod subproblem;
mod tables;
#[cfg(test)]
mod tests;
mod valuation;

use super::siting::{Rules, require_column};
use super::transport::{HEADLINES, Transport};
use super::{Budget, EVALUATE, Evaluation, Measure, Model, Problem, Request, Sense, Study};
use crate::algorithms::benders::Benders;
use crate::algorithms::method::{Known, SolveResult, Solver, solver};
use crate::algorithms::outcome::Violation;
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Plan, Scenario, Seconds};
use crate::base::error::Result;
use crate::base::settings::{Keys, Range};
use crate::base::text::quoted;
use extensive::Extensive;
use incident::Incident;
use network::Network;
use scenario_model::{ScenarioModel, expected_patients};
use scored::Judge;
use subproblem::Responses;

const EXTENSIVE: &str = "extensive";

pub const MODEL: Model = Model {
    name: "surge",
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
    page_metrics: &["fresh_", "track_"],
    draws: &["tornado"],
    file_keys: &tables::FILE_KEYS,
    read_tables: Some(tables::read),
    files: &output::FILES,
    output: Some(|| Box::new(output::Tracks::default())),
    ..Model::USUAL
};

struct Params {
    transport: Transport,
    incident: Incident,
    /// No one who calls before this may be picked up by air.
    air_hold: Seconds,
    /// How long a pick-up keeps a helicopter.
    busy: Seconds,
    /// c, for one helicopter.
    flights: f64,
    /// e, where a hospital has no number of its own.
    beds: f64,
}

impl Params {
    fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        require_column(request.area, keys, "beds");
        Self {
            transport: Transport::read(request, keys, false),
            incident: Incident::read(request, keys),
            air_hold: Seconds::from_minutes(keys.number("params.air_hold_min", 120.0, Range::MINUTES)),
            busy: Seconds::from_minutes(keys.number("params.busy_min", 150.0, Range::MINUTES)),
            flights: keys.whole("params.flights", 3, Range::new(0.0, 1000.0)) as f64,
            beds: keys.whole("params.beds", 30, Range::new(0.0, 1e6)) as f64,
        }
    }

    fn scenes(&self, scenarios: &[Scenario]) -> Vec<ScenarioModel> {
        scenarios.iter().map(|scenario| ScenarioModel::new(scenario, self.air_hold, self.busy)).collect()
    }
}

/// The largest scene, if it has more patients than the major centres have beds.
fn overflow(network: &Network<'_>, scenes: &[ScenarioModel]) -> Option<Violation> {
    let (scene, beds) = (scenes.iter().rev().max_by_key(|scene| scene.patients)?, network.major_beds());
    let message = format!(
        "scenario {} has {} patients, and the major centres have {beds} beds",
        quoted(&scene.name),
        scene.patients
    );
    let value = f64::from(scene.patients);
    (value > beds).then(|| Violation { limit: "beds".into(), site: None, value, allowed: beds, message })
}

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

    fn width(&self) -> usize {
        self.params.incident.count()
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        let (params, area) = (&self.params, study.area);
        let sites = params.transport.changes.sites(area);
        let network = Network::new(params, study, &area.today().kinds);
        let scenes = params.scenes(&params.incident.scenarios(study));
        let clash = params.transport.changes.impossible(area, &sites);
        if let Some(reason) = clash.or_else(|| overflow(&network, &scenes).map(|limit| limit.message)) {
            return solver(Known(SolveResult::Impossible(reason, None)));
        }
        let has_patients = expected_patients(&scenes) > 0.0;
        if !has_patients {
            return solver(Known(SolveResult::Missing("no scenario has a patient".into())));
        }
        let stage = Responses::new(area, network, scenes, params.transport.direct_share, sites);
        if self.method == EXTENSIVE {
            return solver(Extensive { stage, budget: self.budget });
        }
        solver(Benders { stage, gap: self.budget.gap, max_rounds: self.budget.max_rounds })
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.params.transport.changes.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.params.transport.timing.standard)
    }

    fn score(&self, study: Study<'_>, plan: &Plan, team: &Team) -> Result<Evaluation> {
        Judge { params: &self.params, study, team }.score(plan)
    }
}

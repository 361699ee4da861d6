//! How does a plan fare, call by call? A discrete-event model of helicopters and beds, which gives the share of severe
//! patients who are admitted within the standard (Cho and others, 2014, section 5.2 and Appendices C and J).

mod calls;
mod centre;
mod options;
mod output;
#[cfg(test)]
mod reference;
mod replication;
mod scored;
#[cfg(test)]
mod tests;
mod trials;

use super::circuit::Circuit;
use super::siting::{Rules, Scope, require_a_major_centre, require_column};
use super::{EVALUATE, Evaluation, Measure, Model, Problem, Request, Sense, Study};
use crate::algorithms::method::{Method, SolveResult, Solver, solver};
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Plan, Seconds};
use crate::base::error::Result;
use crate::base::settings::{Keys, Range};
use crate::numerics::queueing::{Care, DEPARTMENTS};
use calls::Period;
use trials::Trials;

pub const MODEL: Model = Model {
    name: "simulation",
    sense: Sense::Maximise,
    methods: &[EVALUATE],
    configure,
    headlines: &[
        ("objective_margin", "95% margin"),
        ("delayed_share", "Flights delayed"),
        ("diverted_share", "Diverted"),
        ("helicopters", "Helicopters"),
    ],
    regional_rate: "in_time_share",
    measure: Measure {
        name: "severe patients admitted in time",
        meaning: "",
        is_share: true,
        served: "being admitted within the standard",
        unit: "a day",
    },
    page_metrics: &["in_time_share"],
    files: &[output::FILE],
    output: Some(|| Box::new(output::Comparisons::default())),
    ..Model::USUAL
};

/// Calls in one replication, at most.
const MOST_CALLS: f64 = 1e9;
/// A step has at least so many replications, and as many more as make so many calls.
const STEP: (usize, f64) = (16, 3e7);

struct Params {
    circuit: Circuit,
    rules: Rules,
    care: Care,
    period: Period,
    replications: usize,
    always_wait: bool,
    compare_today: bool,
    can_fly: bool,
    /// Replications in a step.
    batch: usize,
}

fn read_care(area: &Area, keys: &mut Keys<'_>) -> Care {
    let (usual, stay) = (Care::DEFAULT, Range::new(1e-3, 1e4));
    let care = Care {
        beds: std::array::from_fn(|at| {
            let name = format!("{}_beds", DEPARTMENTS[at]);
            require_column(area, keys, &name);
            keys.whole(&format!("params.{name}"), usual.beds[at].into(), Range::new(0.0, 1e6)) as u32
        }),
        shares: std::array::from_fn(|at| {
            keys.number(&format!("params.{}_share", DEPARTMENTS[at]), usual.shares[at], Range::SHARE)
        }),
        emergency_hours: keys.number("params.emergency_hours", usual.emergency_hours, stay),
        intensive_days: keys.number("params.intensive_days", usual.intensive_days, stay),
        recovery_days: keys.number("params.recovery_days", usual.recovery_days, stay),
        ward_days: keys.number("params.ward_days", usual.ward_days, stay),
    };
    if let Some(sum) = care.wrong_sum() {
        let given = DEPARTMENTS.iter().map(|name| format!("params.{name}_share")).find(|key| keys.given(key).is_some());
        let remedy = "give `emergency_share`, `intensive_share` and `ward_share` that sum to 1";
        keys.refuse(&given.unwrap_or_default(), format!("the patient shares sum to {sum:.6}"), remedy);
    }
    care
}

impl Params {
    fn read(request: &Request<'_>, keys: &mut Keys<'_>) -> Self {
        require_a_major_centre(request, keys);
        let (area, circuit, period) = (request.area, Circuit::read(keys), Period::read(request, keys));
        let calls = area.severe_patients() * circuit.demand_scale * (period.warmup + period.measured) / period.table;
        if calls > MOST_CALLS {
            let cause = format!("a replication would have {calls:.0} calls, over the limit of {MOST_CALLS}");
            keys.refuse("params.simulated_days", cause, "simulate fewer days, and check `area.days` and the weights");
        }
        Self {
            circuit,
            rules: Rules::read(keys, area, Scope::MajorsAndFleet),
            care: read_care(area, keys),
            period,
            replications: keys.whole("params.replications", 30, Range::new(1.0, 1e4)) as usize,
            always_wait: keys.flag("params.always_wait", false),
            compare_today: keys.flag("params.compare_today", true),
            can_fly: !area.bases.is_empty(),
            batch: STEP.0.max((STEP.1 / calls.max(1.0)) as usize),
        }
    }
}

fn configure(request: &Request<'_>, keys: &mut Keys<'_>) -> Box<dyn Problem> {
    Box::new(Params::read(request, keys))
}

impl Problem for Params {
    fn journeys(&self) -> &'static [Journey] {
        if self.can_fly { &Journey::ALL } else { &[Journey::Drive] }
    }

    fn memory(&self, area: &Area, _: usize) -> usize {
        area.demand.iter().filter(|row| row.severe).count() * (600 + 8 * self.width())
    }

    fn width(&self) -> usize {
        self.replications.min(self.batch)
    }

    fn notes(&self) -> Vec<String> {
        let replayed =
            "Every replication replays the same calls, so the intervals leave out chance in when and where calls come.";
        self.period.note.iter().cloned().chain(self.period.is_replayed().then(|| replayed.into())).collect()
    }

    fn solver<'a>(&'a self, study: Study<'a>) -> Box<dyn Solver + 'a> {
        self.scorer(study, study.area.today())
    }

    fn scorer<'a>(&'a self, study: Study<'a>, plan: Plan) -> Box<dyn Solver + 'a> {
        solver(Trials::new(self, study, plan))
    }

    fn rules(&self) -> Option<&Rules> {
        Some(&self.rules)
    }

    fn standard(&self) -> Option<Seconds> {
        Some(self.circuit.standard)
    }

    fn score(&self, study: Study<'_>, plan: &Plan, team: &Team) -> Result<Evaluation> {
        let trials = Trials::new(self, study, plan.clone());
        let mut state = trials.start();
        while !trials.progress(&state).is_finished {
            trials.step(&mut state, team)?;
        }
        Ok(match trials.result(&state) {
            SolveResult::Evaluated(_, scored) => *scored,
            _ => Evaluation::default(),
        })
    }
}

//! The `impact` method: what each single opening or closing would do, with all else as today.

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::access::{Access, Shifts};
use super::siting::Rules;
use super::{Evaluation, Metrics, Problem, Study, count, metrics};
use crate::algorithms::method::{Method, Progress, SolveResult, Solver, solver};
use crate::algorithms::team::Team;
use crate::area::{Area, Kind, Plan, Seconds};
use crate::base::error::Result;

/// Changes scored in one step.
pub const BATCH: usize = 64;

/// As much of a plan's score as the method reports. It must be what the model's evaluator gives.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Brief {
    pub objective: Option<f64>,
    /// Each hospital's severe patients.
    pub volumes: Vec<f64>,
    /// The number of limits that the plan breaks.
    pub breaks: usize,
}

impl Brief {
    pub fn of(area: &Area, scored: &Evaluation) -> Self {
        let volume = |id: &String| scored.metrics.get("by_center")?.get(id)?["volume"].as_f64();
        let volumes = area.hospitals.keys().map(|id| volume(id).unwrap_or(0.0)).collect();
        Self { objective: scored.objective, volumes, breaks: scored.broken_limits.len() }
    }
}

/// What one change does.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Effect {
    objective: Option<f64>,
    /// The hospitals that have patients, with their volumes.
    volumes: Vec<(usize, f64)>,
    breaks: usize,
    shifts: Shifts,
}

struct Impact<'a, F> {
    problem: &'a dyn Problem,
    rules: &'a Rules,
    study: Study<'a>,
    access: Access<'a>,
    today: Plan,
    /// Each change's hospital and new kind. Of one hospital's changes, the one that a planner asks about first comes first.
    changes: Vec<(usize, Kind)>,
    brief: F,
}

fn changed(today: &Plan, (hospital, kind): (usize, Kind)) -> Plan {
    let mut plan = today.clone();
    plan.kinds[hospital] = kind;
    plan
}

/// `brief` scores one plan, and `standard` is the drive within which a patient has timely access.
pub fn impact<'a>(
    problem: &'a dyn Problem,
    (rules, standard): (&'a Rules, Seconds),
    study: Study<'a>,
    brief: impl Fn(&Plan) -> Result<Brief> + Sync + 'a,
) -> Box<dyn Solver + 'a> {
    let today = study.area.today();
    let (tally, is_major) = (rules.tally(&today.kinds), |at: usize| today.kinds[at] == Kind::Major);
    let is_allowed = |&(hospital, kind): &(usize, Kind)| {
        let mut after = tally;
        rules.retally(&mut after, hospital, (today.kinds[hospital], kind), is_major);
        kind != today.kinds[hospital]
            && rules.permits(hospital, kind)
            && after.majors > 0
            && rules.excess(&after) == 0.0
    };
    let asked = |hospital: usize| {
        let [plain, intermediate, major] = Kind::ALL.map(|kind| (hospital, kind));
        if is_major(hospital) { [plain, intermediate, major] } else { [major, intermediate, plain] }
    };
    let changes = (0..today.kinds.len()).flat_map(asked).filter(is_allowed).collect();
    solver(Impact { problem, rules, study, access: Access::new(study, standard), today, changes, brief })
}

impl<F> Impact<'_, F> {
    fn describe(&self, (hospital, kind): (usize, Kind), effect: &Effect, volumes_today: &[f64]) -> Metrics {
        let area = self.study.area;
        let mut volumes = vec![0.0; volumes_today.len()];
        effect.volumes.iter().for_each(|&(centre, volume)| volumes[centre] = volume);
        let others = (0..volumes.len()).filter(|&other| other != hospital);
        let moved =
            others.map(|other| (other, volumes[other] - volumes_today[other])).filter(|(_, by)| by.abs() > 1e-9);
        let neighbours = moved.sorted_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let mut described = metrics(json!({
            "name": area.hospitals[hospital].name,
            "change": if kind > self.today.kinds[hospital] { "open" } else { "close" },
            "to": kind, "objective": effect.objective,
            "volume": count(volumes[hospital]), "today_volume": count(volumes_today[hospital]),
        }));
        described.extend(effect.shifts.metrics());
        let cost = self.rules.costs(&changed(&self.today, (hospital, kind)));
        described.extend(cost.map(|cost| ("added_cost".to_owned(), count(cost.added))));
        described.insert("breaks".into(), effect.breaks.into());
        let neighbours = neighbours.map(|(other, by)| (area.hospital_id(other).to_owned(), count(by)));
        described.insert("volume_changes".into(), Value::Object(neighbours.collect()));
        described
    }
}

impl<F: Fn(&Plan) -> Result<Brief> + Sync> Method for Impact<'_, F> {
    /// The effects of the first changes.
    type State = Vec<Effect>;

    fn start(&self) -> Vec<Effect> {
        Vec::new()
    }

    fn step(&self, effects: &mut Vec<Effect>, team: &Team) -> Result<()> {
        let (due, brief, access, today) = (&self.changes[effects.len()..], &self.brief, &self.access, &self.today);
        effects.extend(team.try_map(due.len().min(BATCH), |task| {
            let plan = changed(today, due[task]);
            let Brief { objective, volumes, breaks } = brief(&plan)?;
            let volumes = volumes.into_iter().enumerate().filter(|&(_, volume)| volume > 0.0).collect();
            Ok(Effect { objective, volumes, breaks, shifts: access.shifts(&plan) })
        })?);
        Ok(())
    }

    fn progress(&self, effects: &Vec<Effect>) -> Progress {
        let (done, all) = (effects.len(), self.changes.len());
        Progress { progress: (done + 1) as f64 / (all + 1) as f64, is_finished: done >= all, ..Progress::default() }
    }

    fn result(&self, _: &Vec<Effect>) -> SolveResult {
        SolveResult::Given(self.today.clone())
    }

    /// Today's score, with `by_change`. A hospital's further changes are listed in its entry, under `others`.
    fn conclude(&self, effects: &Vec<Effect>, team: &Team) -> Result<SolveResult> {
        let mut scored = self.problem.score(self.study, &self.today, team)?;
        let volumes_today = Brief::of(self.study.area, &scored).volumes;
        let mut by_change = Metrics::new();
        for (hospital, own) in &self.changes.iter().zip(effects).chunk_by(|((hospital, _), _)| *hospital) {
            let mut described =
                own.map(|(&change, effect)| self.describe(change, effect, &volumes_today)).collect_vec();
            let mut entry = described.remove(0);
            entry.extend((!described.is_empty()).then(|| ("others".to_owned(), described.into())));
            by_change.insert(self.study.area.hospital_id(hospital).to_owned(), entry.into());
        }
        scored.metrics.insert("by_change".into(), by_change.into());
        Ok(SolveResult::Evaluated(self.today.clone(), Box::new(scored)))
    }
}

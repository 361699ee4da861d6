//! A second opinion: what other models make of a plan, beside today's network.

use std::fmt;

use indexmap::IndexMap;
use serde::Serialize;

use crate::algorithms::outcome::{Metrics, Warning};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::error::{Result, if_in_time};
use crate::planning::{Model, StudyData, metrics};
use crate::runner::prepare::spec::ResolvedRun;

#[derive(Clone, Copy, Serialize)]
struct Opinion {
    objective: f64,
    today: f64,
    /// It is above 0 where the plan is better.
    gain: f64,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename = "models_disagree")]
struct Disagreement {
    model: &'static str,
    #[serde(skip)]
    measure: &'static str,
    #[serde(flatten)]
    opinion: Opinion,
}

impl fmt::Display for Disagreement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { model, measure, opinion: Opinion { objective, today, .. } } = self;
        write!(
            f,
            "`{model}` disagrees: by {measure} the plan is worse than today, at {objective:.4} against {today:.4}."
        )
    }
}

/// Adds `by_model`, and warns of each model that thinks the plan worse than today's network.
pub fn second_opinions(
    study: StudyData<'_>,
    run: &ResolvedRun<'_>,
    team: &Team,
    plan: &Plan,
    all: &mut Metrics,
) -> Result<Vec<Warning>> {
    let today = study.area.today();
    let (mut opinions, mut warnings) = (IndexMap::new(), Vec::new());
    let names = run.model.second_opinions.iter().filter(|_| *plan != today && today.kinds.contains(&Kind::Major));
    for (model, problem) in
        names.filter_map(|name| Model::named(name)).filter_map(|model| Some((model, run.scored_by(model)?)))
    {
        let score = |plan: &Plan| {
            let scored = if_in_time(team.check_clock().and_then(|()| problem.score(study, plan, team)));
            scored.map(|it| it.and_then(|it| it.objective))
        };
        let Some((objective, today)) = score(plan)?.zip(score(&today)?) else { continue };
        let opinion = Opinion { objective, today, gain: model.sense.sign() * (today - objective) + 0.0 };
        warnings.extend(
            (opinion.gain < 0.0)
                .then(|| Disagreement { model: model.name, measure: model.measure.name, opinion }.into()),
        );
        opinions.insert(model.name, opinion);
    }
    all.extend((!opinions.is_empty()).then(|| ("by_model".to_owned(), metrics(opinions).into())));
    Ok(warnings)
}

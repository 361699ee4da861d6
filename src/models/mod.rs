//! The planning models. A model sees an area, its parameters and a team; it opens no file and knows no other model.

mod access;
mod circuit;
mod comparison;
mod congestion;
mod coverage;
mod fitting;
#[cfg(test)]
mod fixtures;
mod idle;
mod impact;
mod mistriage;
mod nested;
pub mod output;
mod proximity;
mod simulation;
mod siting;
pub mod staging;
mod surge;
mod transfer;
mod transport;
pub mod uncertainty;

use crate::algorithms::branch_and_cut::{BranchAndCut, Limits, Relaxation};
use crate::algorithms::local_search::{AnyProblem, Effort};
use crate::algorithms::method::{Known, Method, SolveResult, Solver, solver};
use crate::algorithms::outcome::{Evaluation, Measure, Metrics};
use crate::algorithms::team::Team;
use crate::area::{Area, Journey, Plan, Seconds, Speeds, Travel};
use crate::base::error::Result;
use crate::base::settings::{Keys, Range, json_number as count};
use crate::io::own_tables::{OwnFiles, OwnTables};
use crate::numerics::simd::Isa;

pub use comparison::Comparison;
pub use mistriage::{Benchmark, with_evaluators};
use siting::{Rules, VolumeConstraints};
#[cfg(any(test, feature = "fuzzing"))]
pub use surge::tables::read_scenarios;

/// Every model. Adding one takes a folder beside this file, declared above and listed here.
pub const MODELS: &[Model] = &[
    mistriage::MODEL,
    nested::MODEL,
    coverage::MODEL,
    transfer::MODEL,
    surge::MODEL,
    congestion::MODEL,
    simulation::MODEL,
];

/// The method that scores a given plan. Every model has it.
pub const EVALUATE: &str = "evaluate";
const EXACT: &str = "exact";

/// Other names that a job may give a method, each with the name that models use. Both name the same run.
pub const ALIASES: [(&str, &str); 2] = [("lns", "bpso"), ("interchange", "switching")];

/// The method that fits thresholds. Like `evaluate` it takes a given plan, and it does its work in scoring it.
pub const CALIBRATE: &str = "calibrate";

/// The method that scores each single opening and closing. Its own plan is today's.
pub const IMPACT: &str = "impact";

/// Whether a method chooses its plan.
pub fn designs(method: &str) -> bool {
    ![EVALUATE, CALIBRATE, IMPACT].contains(&method)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Minimise,
    Maximise,
}

impl Sense {
    /// The factor that turns an objective into a loss, of which less is better.
    pub fn sign(self) -> f64 {
        if self == Self::Minimise { 1.0 } else { -1.0 }
    }

    pub fn is_better(self, a: f64, b: f64) -> bool {
        if self == Self::Minimise { a < b } else { a > b }
    }
}

pub struct Model {
    pub name: &'static str,
    /// Raise this when a release corrects the model's answers, so that its stored results and checkpoints are retired.
    pub revision: u32,
    pub sense: Sense,
    /// Its methods, the default first.
    pub methods: &'static [&'static str],
    /// The default method, where the job's keys make it another than the first.
    pub default_method: fn(&Keys<'_>) -> Option<&'static str>,
    /// Reads and checks the model's keys, noting faults in `Keys`.
    pub configure: fn(&Request<'_>, &mut Keys<'_>) -> Box<dyn Problem>,
    /// Metrics that the summary shows for each run, with their headings.
    pub headlines: &'static [(&'static str, &'static str)],
    /// The rate in `by_region` that says how well a region is served.
    pub regional_rate: &'static str,
    pub measure: Measure,
    /// Whether its objective is a count over the table's period, and so grows with that period.
    pub counts_patients: bool,
    /// Whether it counts patients a day, and so needs the table's period, and patients in place of people.
    pub counts_daily: bool,
    /// Whether it also follows patients who are not severe, and counts all in parts of the area's grain.
    pub is_triage: bool,
    /// Whether it chooses plans for the demand table's patients, so that validation and smoothing apply.
    pub plans_on_rows: bool,
    /// Whether its plans can be built in stages.
    pub has_stages: bool,
    /// Whether it moves patients between hospitals by road, and so reads those drives where a job has them.
    pub transfers: bool,
    /// The starts of the names of further metrics that the page needs.
    pub page_metrics: &'static [&'static str],
    /// The tables of metrics that the page needs whole.
    pub page_tables: &'static [&'static str],
    /// Parameters that number a random draw, as `seed` does. A sweep over one is summarised across its values.
    pub draws: &'static [&'static str],
    /// Keys that name a table of its own, relative to the area's folder.
    pub file_keys: &'static [&'static str],
    /// Parses its own tables, once for all the runs that share them, for [`Request::tables`].
    pub read_tables: Option<ReadTables>,
    /// The paths of its own result files. A `*` stands for the start of a file's name.
    pub files: &'static [&'static str],
    pub output: Option<fn() -> Box<dyn output::Output>>,
}

type ReadTables = fn(&Area, &OwnFiles) -> Result<OwnTables>;

impl Model {
    /// The fields that a model may leave out, with `..Model::USUAL`.
    const USUAL: Self = Self {
        name: "",
        revision: 1,
        sense: Sense::Maximise,
        methods: &[EVALUATE],
        default_method: |_| None,
        configure: |_, _| unreachable!("every model has its own"),
        headlines: &[],
        regional_rate: "",
        measure: Measure {
            name: "objective",
            meaning: "",
            is_share: false,
            served: "being on time",
            unit: Measure::OVER_THE_TABLE,
        },
        counts_patients: false,
        counts_daily: false,
        is_triage: false,
        plans_on_rows: true,
        has_stages: false,
        transfers: false,
        page_metrics: &[],
        page_tables: &[],
        draws: &[],
        file_keys: &[],
        read_tables: None,
        files: &[],
        output: None,
    };

    pub fn named(name: &str) -> Option<&'static Self> {
        MODELS.iter().find(|model| crate::base::settings::is_word(name, model.name))
    }
}

/// What a run asks of a model.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub area: &'a Area,
    pub method: &'static str,
    /// The plan to score, where it is known before solving.
    pub given: Option<&'a Plan>,
    pub budget: Budget,
    pub seed: u64,
    /// The period that the weights cover.
    pub days: f64,
    pub sample: Sample,
    pub tables: &'a OwnTables,
}

/// What a table of demand stands for.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    /// Its period over the job's. Limits on patients scale with it.
    pub periods: f64,
    /// Whether its volumes are taken as next period's means, which `volume_confidence` constrains.
    pub gives_means: bool,
    /// Whether it is a smooth estimate, which has many rows and needs fewer rounds of search.
    pub is_estimate: bool,
    /// Whether it is one of many resamples, each of which gets a brief search.
    pub is_resample: bool,
}

impl Sample {
    /// The job's own rows.
    pub const ROWS: Self = Self { periods: 1.0, gives_means: true, is_estimate: false, is_resample: false };
}

impl Request<'_> {
    /// The method and its effort. On a resample, the model's local `search` is brief and stands in for `exact`.
    fn search(&self, search: &'static str, mut effort: Effort) -> (&'static str, Effort) {
        if self.sample.is_estimate && self.budget.max_rounds.is_none() {
            effort.rounds = Some(effort.rounds().div_ceil(4));
        }
        let is_brief = self.sample.is_resample && [search, EXACT].contains(&self.method);
        if is_brief { (search, effort.brief()) } else { (self.method, effort) }
    }

    /// Whether the default search should go on to a brief proof.
    fn tries_proof(&self, rules: &Rules) -> bool {
        !self.sample.is_resample && !self.sample.is_estimate && rules.leave_few_plans()
    }

    fn is_scoring(&self) -> bool {
        self.method == EVALUATE
    }
}

/// The keys of `[solve]` that every method shares.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub time_limit_s: Option<f64>,
    pub max_rounds: Option<u64>,
    pub max_nodes: Option<u64>,
    pub gap: f64,
    /// Whether a search should prove a bound for its plan as well.
    pub bound: bool,
    /// The subproblems that a round of a proof works on.
    pub width: usize,
}

impl Budget {
    /// Takes the width from the job, for a model whose proof is a tree.
    fn with_width(self, keys: &mut Keys<'_>, usual: usize) -> Self {
        Self { width: keys.whole("solve.subproblems", usual as u64, Range::new(1.0, 16_384.0)) as usize, ..self }
    }

    fn asks_for_proof(self, method: &str) -> bool {
        method == EXACT || self.bound
    }

    /// The most tasks in a step of [`Self::solver`], given its search's.
    fn width_after(self, method: &str, search: usize) -> usize {
        if self.asks_for_proof(method) { search.max(self.width) } else { search }
    }

    /// The core-seconds of any proof that is asked for. One among many plans is taken to run to its limit.
    fn proof_seconds(self, method: &str, rules: &Rules) -> f64 {
        match self.max_nodes {
            _ if !self.asks_for_proof(method) => 0.0,
            _ if rules.leave_few_plans() => 1e-9 * Limits::BRIEF_WORK as f64 / 16.0,
            Some(nodes) => 0.05 * nodes as f64,
            None if self.time_limit_s.is_some() => f64::INFINITY,
            None => 1e-9 * self.limits().total_work() as f64,
        }
    }

    fn limits(self) -> Limits {
        Limits { gap: self.gap, nodes: self.max_nodes, work: Limits::DEFAULT_WORK, width: self.width, is_timed: false }
    }

    /// A heuristic search, followed by branch and cut if the method is `exact` or the job asks for a bound, and else by a
    /// brief one if it `tries_proof`.
    fn solver<'a, R: Relaxation + 'a>(
        self,
        (method, tries_proof): (&str, bool),
        search: impl Method + 'a,
        relaxation: impl FnOnce() -> R + 'a,
    ) -> Box<dyn Solver + 'a> {
        if !self.asks_for_proof(method) {
            let brief = Limits { work: Limits::BRIEF_WORK, ..self.limits() };
            return if tries_proof { solver(BranchAndCut::new(search, relaxation, brief)) } else { solver(search) };
        }
        let mut proof =
            BranchAndCut::new(search, relaxation, Limits { is_timed: self.time_limit_s.is_some(), ..self.limits() });
        proof.keeps_plan = method != EXACT;
        solver(proof)
    }
}

/// What a run works on.
#[derive(Clone, Copy)]
pub struct Study<'a> {
    pub area: &'a Area,
    pub travel: &'a Travel,
    pub seed: u64,
    pub days: f64,
    pub speeds: Speeds,
    pub isa: Isa,
    /// Plans that a search may start from.
    pub starts: &'a [Plan],
}

/// A model as a local search sees it, and the work that the search should do.
pub type Searchable<'a> = (Box<dyn AnyProblem + Send + 'a>, Effort);

/// A model with its parameters and method.
pub trait Problem: Sync {
    /// The matrices that it reads.
    fn journeys(&self) -> &'static [Journey];

    /// If it needs positions even with a ground matrix, how to do without them.
    fn need_of_positions(&self) -> Option<&'static str> {
        Some("use a model that can go by the matrix alone, such as `coverage`")
    }

    /// Why no plan can meet its limits, if that shows without a search.
    fn clash(&self, _: Study<'_>) -> Option<String> {
        None
    }

    /// Bytes that a rank needs beyond the area and the matrices.
    fn memory(&self, _: &Area, _threads: usize) -> usize {
        0
    }

    /// Roughly how long its method takes on one core, from the sizes alone. It is infinite if only the clock ends it.
    fn core_seconds(&self, _: &Area) -> f64 {
        0.0
    }

    /// The most tasks in one step. More threads than this would stand idle.
    fn width(&self) -> usize {
        1
    }

    /// The method, ready to step. The runner handles `evaluate` and `calibrate` itself.
    fn solver<'a>(&'a self, _: Study<'a>) -> Box<dyn Solver + 'a> {
        solver(Known(SolveResult::Missing("this model only scores plans".into())))
    }

    /// What a reader of its results must know.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }

    /// What a planner should be warned of in one plan, beyond what holds for every model.
    fn warnings(&self, _: &Evaluation) -> Vec<String> {
        Vec::new()
    }

    /// Each row's share that is served under a plan, if the map is to show other shares than its evaluation has.
    fn mapped(&self, _: Study<'_>, _: &Plan) -> Option<Vec<f32>> {
        None
    }

    /// Its rules on what may change.
    fn rules(&self) -> Option<&Rules> {
        None
    }

    /// Its limits on the centres' volumes. They are complete once it has scored a plan.
    fn volumes(&self) -> Option<&VolumeConstraints> {
        None
    }

    /// Whether any of its constraints depends on the patients, so that a plan may meet it in one table and not another.
    fn constrains_patients(&self) -> bool {
        self.volumes().is_some_and(VolumeConstraints::is_bounded)
    }

    /// What lets a search take this problem together with others, for a model that has a local search.
    fn search_problem<'a>(&'a self, _: Study<'a>) -> Result<Option<Searchable<'a>>> {
        Ok(None)
    }

    /// The drive within which a severe patient has timely access. With it, results say who gains and who loses.
    fn standard(&self) -> Option<Seconds> {
        None
    }

    /// The method for a given plan. A model whose scoring is long does it here, in steps that are saved.
    fn scorer<'a>(&'a self, _: Study<'a>, plan: Plan) -> Box<dyn Solver + 'a> {
        solver(Known(SolveResult::Given(plan)))
    }

    /// Whether scoring a plan takes about as long as a step of the search, which must then leave time for it.
    fn scores_slowly(&self) -> bool {
        false
    }

    /// Scores a plan afresh, with no help from the method that found it. If the team's deadline passes first, this may
    /// leave out comparisons, or fail with `Error::Stopped`.
    fn score(&self, study: Study<'_>, plan: &Plan, team: &Team) -> Result<Evaluation>;
}

/// A rate over no patients is 0.
fn rate(count: f64, total: f64) -> f64 {
    if total > 0.0 { count / total } else { 0.0 }
}

/// A struct of metrics as results store it: a JSON object whose fields keep their order.
fn metrics(fields: impl serde::Serialize) -> Metrics {
    match serde_json::to_value(fields) {
        Ok(serde_json::Value::Object(metrics)) => metrics,
        _ => Metrics::new(),
    }
}

/// A number of patients, flights or dollars in a struct of metrics. A whole one is written without a decimal point.
#[derive(Clone, Copy, Debug, Default)]
struct Count(f64);

impl serde::Serialize for Count {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        count(self.0).serialize(serializer)
    }
}

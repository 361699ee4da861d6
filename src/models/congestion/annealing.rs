//! Finds good plans quickly, by simulated annealing on [greedy flows](super::greedy). The early rounds work on grid cells
//! and from random plans. The later ones refine the best of those plans on every row.

use std::sync::OnceLock;

use itertools::Itertools;
use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::greedy::{Catchment, GreedyFlows};
use super::network::all_rows;
use super::params::CongestionParams;
use super::search::ValuedPlan;
use super::sites::{Domain, allowed};
use crate::algorithms::covering::{CENTRES, DEPOTS};
use crate::algorithms::districts::{Annealing, DistrictProblem, Sites};
use crate::algorithms::local_search::Convergence;
use crate::algorithms::solver::{Algorithm, SolveResult, SolverProgress};
use crate::algorithms::team::Team;
use crate::area::{Kind, Plan};
use crate::base::deadline::Deadline;
use crate::base::error::Result;
use crate::numerics::random::{Generator, stream};
use crate::planning::StudyData;

/// The annealings in a round.
pub const CHAINS: usize = 8;
/// The grid cells of the early rounds, for each district.
const CELLS: usize = 700;
/// The rounds on cells, the most rounds in all, and those that the search waits for a gain.
const COARSE_ROUNDS: u64 = 3;
const ROUNDS: u64 = 12;
const PATIENCE: u64 = 2;
pub struct SiteAnnealing<'a> {
    pub params: &'a CongestionParams,
    pub study: StudyData<'a>,
    pub domain: Domain,
    pub rows: Vec<(usize, f64)>,
    rounds: Option<u64>,
    /// The share of the usual moves that an annealing makes.
    share: f64,
    /// Of the cells, and of the rows.
    catchments: [OnceLock<Catchment>; 2],
    cells: usize,
    pub sites: Sites,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct AnnealingState {
    /// The incumbent of a search by integer masters, if one stored this state. The annealing goes on from it.
    #[serde(rename = "best", skip_serializing_if = "Option::is_none")]
    inherited: Option<ValuedPlan>,
    annealed: u64,
    /// The best distinct plans, best first, with the values of their greedy flows on every row.
    elite: Vec<(f64, Plan)>,
    convergence: Convergence,
}

impl<'a> SiteAnnealing<'a> {
    pub fn new(params: &'a CongestionParams, study: StudyData<'a>, rounds: Option<u64>) -> Self {
        let (area, domain) = (study.area, params.constraints.domain(study.area));
        let (rules, ranges) = (&params.constraints.rules, [domain.centres.clone(), domain.fleet.clone()]);
        let mut sites = Sites::new(area, study.hospital_layout(), ranges).with_roofs(area);
        (sites.is_coupled, sites.has_budget) = (rules.is_coupled(), rules.budget.is_some());
        let rows = all_rows(params, study);
        Self { params, study, domain, rows, rounds, share: 1.0, catchments: Default::default(), cells: CELLS, sites }
    }

    pub fn in_districts(self, districts: usize) -> Self {
        Self { cells: CELLS * districts, ..self }
    }

    /// About a tenth of the work, for a plan that a proof will go on to improve.
    pub fn brief(self) -> Self {
        Self {
            rounds: Some(self.rounds.map_or(COARSE_ROUNDS, |rounds| rounds.min(COARSE_ROUNDS))),
            share: 0.33,
            ..self
        }
    }

    pub fn catchment(&self, is_fine: bool) -> &Catchment {
        let is_fine = is_fine || self.rows.len() <= 2 * self.cells;
        self.catchments[usize::from(is_fine)].get_or_init(|| {
            let cells = (!is_fine).then(|| self.study.cells(&self.rows, self.cells));
            Catchment::new(self.params, self.study, cells.as_ref().unwrap_or(&self.rows), &self.domain)
        })
    }

    /// What a plan's greedy flows serve with no delay, on every row.
    pub fn value(&self, plan: &Plan) -> f64 {
        GreedyFlows::new(self.catchment(true), plan).value * (1.0 - 1e-9)
    }

    /// A random plan with as many sites as it may have, and with today's centres first if `prefers_today`.
    pub fn random_plan(&self, prefers_today: bool, random: &mut Generator) -> Option<Plan> {
        let (area, constraints, domain) = (self.study.area, &self.params.constraints, &self.domain);
        let is_todays = |column: usize| area.hospitals.get_index(column).is_some_and(|it| it.1.kind == Kind::Major);
        let mut merit = |column: usize| random.random_range(1.0..2.0) + f64::from(prefers_today && is_todays(column));
        let most = constraints.most_sites(area, domain);
        // The sites that must open, and then those of most merit.
        let mut best = |ranges: &[(u32, u32)], is_usable: &dyn Fn(usize) -> bool, side: usize| {
            let usable = allowed(ranges).into_iter().filter(|&site| is_usable(site));
            let ranked = usable.map(|site| (ranges[site].0, merit(side * domain.centres.len() + site).to_bits(), site));
            let mut is_open = vec![false; ranges.len()];
            ranked.k_largest(most[side]).for_each(|(.., site)| is_open[site] = true);
            is_open
        };
        let centres = best(&domain.centres, &|_| true, CENTRES);
        let bases = best(&domain.fleet, &|base| area.bases[base].roof.is_none_or(|roof| centres[roof]), DEPOTS);
        let helicopters = bases.into_iter().map(u32::from).collect();
        let plan = Plan { helicopters, ..area.today().with_majors(|hospital| centres[hospital]) };
        // Rules that tie the sites together take an integer program.
        Some(plan)
            .filter(|plan| constraints.allows(area, plan))
            .or_else(|| constraints.most_meritorious(area, domain, merit))
    }

    /// The best plan that one annealing meets. `share` is that of the usual number of moves.
    fn anneal(&self, plan: Plan, is_fine: bool, share: f64, random: &mut Generator, deadline: &Deadline) -> Plan {
        let (sites, allows, flows) = (&self.sites, &|plan: &Plan| self.allows(plan), self.moves(&plan, &(), is_fine));
        Annealing { sites, free: sites.free(), allows, is_fine, share }.run(plan, flows, random, deadline)
    }
}

impl Algorithm for SiteAnnealing<'_> {
    type State = AnnealingState;

    fn start(&self) -> AnnealingState {
        AnnealingState::default()
    }

    /// The first round is brief, so that there is soon a plan. Its first annealing starts as near to today as it can.
    fn step(&self, state: &mut AnnealingState, team: &Team) -> Result<()> {
        state.elite.extend(state.inherited.take().map(|found| (self.value(&found.plan), found.plan)));
        let given = self.study.start.filter(|plan| state.annealed == 0 && self.allows(plan));
        state.elite.extend(given.map(|plan| (self.value(plan), plan.clone())));
        let (round, elite, deadline) = (state.annealed, &state.elite, &team.deadline);
        let is_fine = round >= COARSE_ROUNDS.min(self.rounds.unwrap_or(ROUNDS).div_ceil(2));
        let (area, constraints) = (self.study.area, &self.params.constraints);
        // Tasks may run on one another's threads, so none must wait for another to make these.
        [true, is_fine].into_iter().for_each(|is_fine| _ = self.catchment(is_fine));
        let found = team.map(CHAINS, |chain| {
            let random = &mut stream(self.study.seed, &[round, chain as u64]);
            let known = elite.get(chain / 2).or(elite.first()).filter(|_| is_fine || chain % 2 == 0);
            let start = match known {
                _ if chain > 0 && deadline.has_passed() => return None,
                Some((_, plan)) => plan.clone(),
                None => self.random_plan(chain == 0, random)?,
            };
            let plan =
                self.anneal(start, is_fine, if round == 0 { 0.3 * self.share } else { self.share }, random, deadline);
            // HiGHS may overspend a budget within its tolerance.
            constraints.allows(area, &plan).then(|| (self.value(&plan), plan))
        });
        state.elite.extend(found.into_iter().flatten());
        state.elite.sort_by(|a, b| b.0.total_cmp(&a.0));
        state.elite.dedup_by_key(|(value, _)| *value);
        state.elite.truncate(CHAINS / 2);
        state.annealed += 1;
        if let Some((value, _)) = state.elite.first().filter(|_| is_fine) {
            state.convergence.note(state.annealed.saturating_sub(COARSE_ROUNDS), -value, 1e-4);
        }
        Ok(())
    }

    fn progress(&self, state: &AnnealingState) -> SolverProgress {
        let (objective, patients) =
            (state.elite.first().map(|best| best.0), self.rows.iter().map(|row| row.1).sum::<f64>());
        let has_converged = state.convergence.is_reached(state.annealed.saturating_sub(COARSE_ROUNDS), PATIENCE);
        let serves_all = objective.is_some_and(|value| value >= patients * (1.0 - 0.4 * self.params.gap - 1e-8));
        let progress = match self.rounds {
            None if has_converged || serves_all => 1.0,
            rounds => state.annealed as f64 / rounds.unwrap_or(ROUNDS) as f64,
        };
        SolverProgress { objective, bound: Some(patients + 0.0), progress, is_finished: progress >= 1.0 }
    }

    fn result(&self, state: &AnnealingState) -> SolveResult {
        let missing = || SolveResult::Missing("HiGHS found no plan within the limits".into());
        state.elite.first().map_or_else(missing, |(_, plan)| SolveResult::Plan(plan.clone()))
    }
}
